"""Join the counts to the sample sheet.

Invariant: row i of ``X`` and row i of ``obs`` come from a label of the counts and a cell of the sheet that spell one
name. No name has two labels, no label has two names, and position never decides. If another join fits as well and
would give any sample other values, neither is taken.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from ..._messages import InputError, arg
from ..._names import listed, require
from .._cells._numbers import is_number
from .._cells._table import Table, counts_up
from .._headings import ANNOTATION, SAMPLE_ID, is_named
from .._reading import Choices, Counts, Reading
from ._mismatch import why_no_join
from ._spellings import Spellings, match

_NUMBERED = re.compile(r"^\[\d+\] ")  # as Spectronaut numbers its runs


@dataclass(frozen=True)
class Join:
    """The labels of a reading, paired with a column of the sheet."""

    reading: Reading
    sheet: Table
    column: int
    pairs: dict[int, int]  # from a position among the labels to a row of the sheet

    @cached_property
    def names(self) -> list[str]:
        return self.sheet.take(self.pairs.values()).column(self.column)

    @cached_property
    def score(self) -> tuple[bool, int, int]:
        """Names before groups and numbers, which match by chance; then more in common; then more spelt just so."""
        names = set(self.names)
        literal = {name for name, j in zip(self.names, self.pairs, strict=True) if name in self.reading.labels[j]}
        return _identifies(self.sheet, self.column) and not all(map(is_number, names)), len(names), len(literal)

    @property
    def is_exact(self) -> bool:
        return self.names == [self.reading.labels[j] for j in self.pairs]

    @property
    def width(self) -> int:
        return len(self.reading.labels)

    def load(self) -> Counts:
        """Read the values of the paired samples, in the order of the labels."""
        header, rows = self.sheet.row(self.sheet.top), map(self.sheet.row, self.pairs.values())
        columns = zip(header, zip(*rows, strict=True), strict=True)
        return self.reading.load(list(self.pairs), {heading: list(cells) for heading, cells in columns if heading})


def find_join(readings: Iterable[Reading], sheets: list[Table], choices: Choices) -> Join:
    """Choose the reading, the worksheet and its column that have the most names in common."""
    columns = [(sheet, j, Spellings(sheet.column(j))) for sheet in sheets for j in _name_columns(sheet, choices)]
    if not columns:
        require(choices.sample_column, sheets[0].row(sheets[0].top), arg("sample_column"), sheets[0].source)
    tried, joins = list[Reading](), list[Join]()
    for reading in readings:
        if reading.axis == "rows" and any(_is_plain(join, len(reading.labels)) for join in joins):
            break
        tried.append(reading)
        for labels in map(Spellings, [*reading.short_labels, *_families(reading, choices)]):
            for sheet, j, names in (column for column in columns if column[0].records != reading.cells):
                loosely = reading.may_trim and _identifies(sheet, j)
                pairs = _without_headings(match(labels, names, loosely=loosely), reading, sheet)
                if len(rows := set(pairs.values())) > 1 or (len(sheet) == 2 and rows == {1}):  # else it may be chance
                    joins.append(Join(reading, sheet, j, pairs))
    if not joins:
        raise why_no_join(tried, sheets, choices)
    best = _best(joins)
    _check_one_label_each(best)
    return best


def _name_columns(sheet: Table, choices: Choices) -> list[int]:
    """List the columns that may hold the names. Row numbers do not, if another column is headed as the names."""
    if (name := choices.sample_column) is not None:
        return [row.index(name) for row in map(sheet.row, range(len(sheet))) if name in row][:1] if name else [0]
    header, body = sheet.row(sheet.top), sheet.take(range(sheet.top + 1, len(sheet)))
    named = [j for j, heading in enumerate(header) if is_named(SAMPLE_ID, heading)]

    def holds_row_numbers(j: int) -> bool:
        unnamed = not header[j] or is_named(r"x|unnamed\d|\d|index|row", header[j])
        return "".join(body.column(j)).isdecimal() and (unnamed or counts_up(body.column(j)))

    return [j for j in range(len(header)) if not named or j in named or not holds_row_numbers(j)]


def _identifies(sheet: Table, column: int) -> bool:
    """Tell a column of names from one of groups, which are also the start or end of many a sample's name."""
    cells = [cell for cell in sheet.column(column) if cell]
    return 2 * len(set(cells[1:])) > len(cells) or any(is_named(SAMPLE_ID, cell) for cell in cells[: sheet.top + 2])


def _is_plain(join: Join, n_rows: int) -> bool:
    """Tell whether the samples so plainly head the columns that the many rows need not be tried."""
    return join.score[0] and join.width <= min(2 * len(join.pairs), n_rows / 2)


def _families(reading: Reading, choices: Choices) -> list[list[str]]:
    """Keep the labels that hold `columns`: without that text and the mark that sets it off, and as they are."""
    if choices.columns is None or reading.axis != "columns":
        return [reading.labels]
    text = re.escape(choices.columns)
    marked = re.compile(rf"^{text}(?<=[^\W_])[\W_]|[\W_](?=[^\W_]){text}|{text}")
    labels = [label if choices.columns in label else "" for label in reading.labels]
    return [[_NUMBERED.sub("", marked.sub("", label, count=1)) for label in labels], labels]


def _without_headings(pairs: dict[int, int], reading: Reading, sheet: Table) -> dict[int, int]:
    """Drop the match of the sheet's own heading to that of the genes, as when both are ``ID``."""
    first = min(pairs.values(), default=0)

    def is_heading(j: int) -> bool:
        return (j, first) == (0, sheet.top) or is_named(f"{SAMPLE_ID}|{ANNOTATION}", reading.labels[j])

    headings = [j for j, row in pairs.items() if row == first and reading.axis == "columns" and is_heading(j)]
    return {j: row for j, row in pairs.items() if j not in headings}


def _best(joins: list[Join]) -> Join:
    joins = sorted(joins, key=lambda join: (join.score, -join.width), reverse=True)
    if len(leaders := {join.sheet.source: join for join in reversed(joins)}) > 1:  # a worksheet may list the genes
        axis = min(leaders.values(), key=lambda join: (join.width, join.reading.axis == "rows")).reading.axis
        joins = [join for join in joins if join.reading.axis == axis]
    equals = [join for join in joins if join.reading is joins[0].reading and join.score == joins[0].score]
    # "s1" is a better name than its file's, and labels that are the names are better than any that only hold them
    best = min(equals, key=lambda join: (len("".join(set(join.names))), not join.is_exact))
    for other in joins:
        _check_rival(best, other)
    return best


def _check_rival(best: Join, other: Join) -> None:
    ours, theirs, tied = best.reading, other.reading, other.score == best.score
    if tied and theirs.source != ours.source:
        raise InputError(f"Both {ours.source} and {theirs.source} hold the samples. Name one as {arg('worksheet')}.")
    if tied and other.sheet is not best.sheet:
        raise InputError(f"Both {best.sheet.source} and {other.sheet.source} list the samples. Hide one of them.")
    if tied and theirs.axis != ours.axis and other.width == best.width:
        raise InputError(f"The sample names label both the rows and the columns of {ours.source}. Rename one.")
    if other.score[:2] == best.score[:2] and ours.axis == "files" and theirs.kind != ours.kind:
        kinds = (f"{join.reading.kind}, such as {join.reading.labels[min(join.pairs)]!r}" for join in (best, other))
        raise InputError(f"{ours.source} holds both {', and '.join(kinds)}. Pass a list of the files to read.")
    if theirs is ours and other.sheet is best.sheet and other.column != best.column:
        one, two = (best.sheet.row(best.sheet.top)[join.column] for join in (best, other))
        numbered = not best.score[0] and 2 * other.score[1] > best.score[1] and not is_named(SAMPLE_ID, one)
        if (tied or numbered) and other.pairs.items() - best.pairs.items():
            raise InputError(
                f"The columns {one!r} and {two!r} of {best.sheet.source} both hold the sample names, in different "
                f"orders. Pass the name of the right one as {arg('sample_column')}."
            )


def _check_one_label_each(join: Join) -> None:
    sample, n = Counter(join.names).most_common(1)[0]
    if n == 1:
        return
    labels = [join.reading.labels[j] for j, name in zip(join.pairs, join.names, strict=True) if name == sample]
    fix = "Give each a name of its own in both files."
    if join.reading.axis == "files":
        fix = "Pass a list with one file for each sample."
    elif join.reading.axis == "rows" and len(set(labels)) == 1:
        fix = "A table with the samples in rows needs one row for each, and a column for each gene."
    elif join.reading.axis == "columns" and len(set(labels)) == n:
        fix = f"Pass the text that the names of the wanted columns share as {arg('columns')}, or rename them."
    raise InputError(f"{join.reading.source} has the sample {sample!r} {n} times: {listed(labels)}. {fix}")
