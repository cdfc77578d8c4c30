"""A file's cells as text, before any meaning is given to them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._memory import available_memory
from .._messages import InputError

MAX_CELLS = 100_000_000
MAX_SIDE = 2_000_000

Cells = NDArray[Any]
Positions = NDArray[np.intp]


@dataclass(frozen=True)
class Table:
    """Trimmed cells without blank rows or columns, each of which knows where it was in the file."""

    source: str
    cells: Cells
    lines: Positions
    columns: Positions
    widths: Positions  # fields on each line of the file, blank ones included
    delimiter: str = ""  # none in a workbook
    transposed: bool = False

    @classmethod
    def from_rows(cls, source: str, rows: Iterable[tuple[int, list[str]]], delimiter: str = "") -> Self:
        """Gather numbered rows of any length."""
        packed, lines, widths, n_columns = [], [], [], 0
        for line, row in rows:
            # One string a row until the shape is known: a string a cell would take ten times the memory.
            if text := "\0".join(map(str.strip, row)).rstrip("\0"):
                packed.append(text)
                lines.append(line)
                widths.append(len(row))
                n_columns = max(n_columns, text.count("\0") + 1)
                check_size(source, len(packed), n_columns)
        cells = np.zeros((len(packed), n_columns), dtype=np.dtypes.StringDType())
        for target in cells[::-1]:
            row = packed.pop().split("\0")
            target[: len(row)] = row
        used = np.array([j for j in range(n_columns) if cells[0, j] or (cells[:, j] != "").any()], dtype=np.intp)
        cells = cells if len(used) == n_columns else cells[:, used]
        return cls(source, cells, np.array(lines), used + 1, np.array(widths), delimiter)

    def transpose(self) -> Self:
        """Swap rows and columns. The cells are shared."""
        return replace(self, cells=self.cells.T, transposed=not self.transposed)

    def where(self, row: int, column: int) -> str:
        """Name a cell's place in the file."""
        i, j = (column, row) if self.transposed else (row, column)
        return f"{self.source}, {'line' if self.delimiter else 'row'} {self.lines[i]}, column {self.columns[j]}"

    def header(self, row: int, *, shifted: bool) -> list[str]:
        """Return the names in a row, moved one to the right if R left out the one above its row names."""
        names = self.cells[row].tolist()
        return ["", *names[:-1]] if shifted else names

    def is_short(self, row: int) -> bool:
        """Tell whether a header has one field fewer than the lines below it, as R writes it."""
        below = self.cells[row + 1 :, -1] != ""
        fits = self.widths[row] == self.columns[-1] - 1 and not self.cells[row, -1]
        return bool(fits and below.size and below[0] and below.mean() > 0.5)

    def check_overflow(self, header: int, rows: Iterable[int], *, shifted: bool) -> None:
        """Refuse a line that runs past the header, since its values may all be one column off."""
        beyond = np.flatnonzero(self.columns > self.widths[header] + shifted)
        for row in rows if self.delimiter and beyond.size else ():
            for column in beyond[self.cells[row, beyond] != ""]:
                raise InputError(
                    f"{self.where(row, column)}: {self.cells[row, column]!r} lies beyond the last column name. "
                    f"Name every column, and put quotes around values that hold {self.delimiter!r}."
                )


def check_size(source: str, n_rows: int, n_columns: int) -> None:
    """Refuse a table beyond the limits."""
    if max(n_rows, n_columns) > MAX_SIDE:
        raise too_large(source, f"it has more than {MAX_SIDE:,} rows or columns")
    if n_rows * n_columns > MAX_CELLS:
        raise too_large(source, f"it has more than {MAX_CELLS:,} cells")


def check_memory(source: str, n_cells: int, n_characters: int) -> None:
    """Refuse a table that would not fit in the memory that is free."""
    needed, free = 32 * n_cells + 2 * n_characters, available_memory()
    if needed > free:
        raise too_large(source, f"it needs about {needed / 1e9:.1f} GB of memory and {free / 1e9:.1f} GB are free")


def too_large(source: str, reason: str) -> InputError:
    """Make the refusal of a file that is beyond a limit."""
    return InputError(
        f"{source} is too large to read as a table: {reason}. Keep only the samples you need, or store it as h5ad."
    )


def listing(names: Iterable[str], limit: int = 10) -> str:
    """Quote the first names, and count the others."""
    names = list(names)
    shown = ", ".join(repr(name if len(name) <= 80 else f"{name[:30]}…{name[-45:]}") for name in names[:limit])
    return f"{shown} and {len(names) - limit:,} more" if len(names) > limit else shown or "none"
