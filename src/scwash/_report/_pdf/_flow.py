"""Set words and tables in two columns, over as many pages as they take. Lengths are in points."""

import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D

from ...pl._style import BLUE, GREY, INK, shortened
from .._contents import CODE

PAGE = (16.54, 11.69)  # A3 in inches, which still reads when printed on A4
_WIDTH, _HEIGHT = (72 * side for side in PAGE)
_MARGIN, _GUTTER = 56, 44
_COLUMN = (_WIDTH - 2 * _MARGIN - _GUTTER) / 2
_TOP = _HEIGHT - _MARGIN - 36  # below the title
_TITLE, _HEADING, _TEXT, _CELL = 22, 15, 11.5, 10
_LEADING = 1.45
_LETTER, _PROSE_LETTER = 0.6, 0.53  # of the font's size: the width of a letter in names, and in sentences
_NUMBER = 65  # the width of a table's column of numbers
_TERM = 122  # the width of the longest term


class Flow:
    """Add text from the top left onwards. `pages` then holds the figures."""

    def __init__(self, title: str) -> None:
        self.title, self.pages = title, list[Figure]()
        self._column, self._y = 1, 0.0
        self.next_column()

    def next_column(self) -> None:
        self._column, self._y = 1 - self._column, _TOP
        if not self._column:
            self.pages.append(Figure(PAGE))
            title = self.title + ", continued" * (len(self.pages) > 1)
            self._write(0, _HEIGHT - _MARGIN, _cut(title, _WIDTH - 2 * _MARGIN, _TITLE), _TITLE)

    def heading(self, text: str) -> None:
        self._y -= _HEADING * (self._y < _TOP)
        self._write(0, self._line(_HEADING, keep=4), text, _HEADING, color=BLUE, weight="bold")
        self._y -= _TEXT / 2

    def paragraph(self, text: str, term: str = "") -> None:
        """Write `text`, beside a `term` if there is one."""
        indent = _TERM * bool(term)
        lines = [each for line in CODE.sub(r"\1\2", text).splitlines() for each in _wrapped(line, _COLUMN - indent)]
        for k, line in enumerate(lines):
            y = self._line(_TEXT)
            if term and not k:
                self._write(0, y, term, _TEXT, weight="bold")
            self._write(indent, y, line, _TEXT)
        self._y -= _TEXT / 2

    def table(self, table: pd.DataFrame) -> None:
        """Write a table of text. Its first column holds names, and takes the room that the numbers leave."""
        width = int(_NUMBER / (_LETTER * _CELL))
        headings = [textwrap.wrap(name, width, break_long_words=False) for name in table.columns]
        depth = max(map(len, headings))
        for k, row in enumerate(table.to_numpy()):
            if not k or self._y - _LEADING * _CELL < _MARGIN:  # each column of the page repeats the headings
                for line in range(-depth, 0):
                    cells = [lines[line] if -line <= len(lines) else "" for lines in headings]
                    self._row(cells, keep=2 - line, weight="bold", size=_CELL - 1)
                self._rule()
            self._row(row)
        self._y -= _TEXT

    def _row(self, cells: Sequence[str], keep: int = 1, size: float = _CELL, **style: Any) -> None:
        y, (name, *numbers) = self._line(_CELL, keep), cells
        self._write(0, y, _cut(name, _COLUMN - _NUMBER * len(numbers), size), size, **style)
        for k, cell in enumerate(numbers, 1 - len(numbers)):
            self._write(_COLUMN + k * _NUMBER, y, cell, size, ha="right", **style)

    def _rule(self) -> None:
        self._y -= _CELL / 2
        self.pages[-1].add_artist(Line2D([0, _COLUMN], [self._y] * 2, lw=0.8, color=GREY, transform=self._place()))

    def _line(self, size: float, keep: int = 1) -> float:
        """Move down a line, or to the next column unless `keep` lines fit. Return the baseline."""
        if self._y - keep * _LEADING * size < _MARGIN:
            self.next_column()
        self._y -= _LEADING * size
        return self._y

    def _write(self, x: float, y: float, text: str, size: float, color: str = INK, **style: Any) -> None:
        self.pages[-1].text(x, y, text, size=size, color=color, transform=self._place(), parse_math=False, **style)

    def _place(self) -> Any:
        """Measure from the current column's left edge."""
        left = _MARGIN + self._column * (_COLUMN + _GUTTER)
        return Affine2D().translate(left, 0).scale(1 / _WIDTH, 1 / _HEIGHT) + self.pages[-1].transFigure


def _wrapped(text: str, width: float) -> list[str]:
    return textwrap.wrap(text, int(width / (_PROSE_LETTER * _TEXT)), break_on_hyphens=False)


def _cut(text: str, width: float, size: float) -> str:
    return shortened(" ".join(text.split()), int(width / (_LETTER * size)))
