"""A sample sheet: its header, its samples and its notes."""

import re
from collections import Counter

import pandas as pd

from ..._messages import InputError, arg, logger
from ..._names import listed
from .._cells._numbers import NO_NUMBER, is_number, read_frame
from .._cells._table import MOST, Table, counts_up, is_note
from .._headings import SAMPLE_ID, TOTAL, is_named
from .._reading import Choices
from ._join import Join

_WORD = re.compile(r"(?i:md5|flow.?cell|r[12]\b)|[A-Z]?[a-z]+|[A-Z]+(?![a-z])")  # also of AvgSpotLen
_OF_A_LANE = re.compile(  # whole words only: a pathology is no path
    r"(lane|fastq|fq|file|path|url|ftp|md5|flow.?cell|bases|bytes|spot|run|unit|read|r[12]|bam)s?(name|path|id|file)?",
    re.IGNORECASE,
)
_OF_AN_UPLOAD = "(create|release|load)date"  # SRA dates each run


def read_obs(join: Join, choices: Choices) -> tuple[pd.DataFrame, list[str]]:
    """Return `obs` in the order of the count table, and the names that only the sheet has."""
    sheet, column, joined = join.sheet, join.column, set(join.names)
    names = sheet.column(column)
    rows = [row for row, name in enumerate(names) if name in joined]
    top = _find_header(sheet, column, rows[0])
    header, body = sheet.row(top), sheet.take(rows)
    body.check_fields(sheet.lines[top])
    if sheet.overhang(top) > MOST and _starts_early(sheet, top, column, choices.sample_column):
        header = ["", *header[:-1]]
    left_out = {column, *_of_lanes(header, body, column)}
    columns = {
        j: name
        for j, name in enumerate(header)
        if j not in left_out and (name or (any(body.column(j)) and not counts_up(sheet.column(j)[top + 1 :])))
    }
    unmatched = [
        name or f"no name at {sheet.where(row, column)}"
        for row, name in enumerate(names[top + 1 :], top + 1)
        if name not in joined and not name == names[top] != ""
        if not is_named(TOTAL, sheet.row(row)[0]) and not is_note(sheet.row(row))
    ]
    obs = read_frame(sheet.take(join.pairs.values()), columns, join.names, choices.decimal, sheet=True)
    return obs, list(dict.fromkeys(unmatched))


def _starts_early(sheet: Table, top: int, column: int, sample_column: str | None) -> bool:
    """Tell R's short header, filled up at the wrong end, from a last column that lacks a name."""
    header, numbered = sheet.row(top), counts_up(sheet.column(0)[top + 1 :])
    named = next((j for j, heading in enumerate(header) if is_named(SAMPLE_ID, heading)), None)
    if sample_column == "" or (numbered and (named, column) == (0, 1)):
        return True
    if column == 0 and not numbered:
        if sample_column or sheet.heads_names(top):
            return False
        fix = (
            f"Pass {arg('sample_column', header[0])} if that heads the names, or {arg('sample_column', '')} if they "
            "have no heading, as R writes them."
        )
    elif column > 0 and (sample_column or column == named):
        return False
    else:
        fix = "Name every column, or move the header one column to the right."
    raise InputError(f"The header of {sheet.source} ends a column before its rows do. {fix}")


def _of_lanes(header: list[str], body: Table, column: int) -> list[int]:
    """Find the columns that differ between the rows of one sample. They must describe lanes, and not samples."""
    names, first = body.column(column), dict[str, int]()
    repeats = [(i, first[name]) for i, name in enumerate(names) if first.setdefault(name, i) != i]
    columns = [body.column(j) for j in range(len(header))] if repeats else []
    clashes = {j: rows for j, cells in enumerate(columns) if (rows := [i for i, k in repeats if cells[i] != cells[k]])}
    lanes = [j for j in clashes if _describes_lanes(header[j], columns[j][0])]
    for j, (i, *_) in clashes.items():
        if j not in lanes and not (lanes and len(set(columns[j])) == len(names)):
            raise InputError(
                f"{body.where(i, j)}: the sample {names[i]!r} is listed again, with another {header[j]!r}. "
                "Make its rows agree, or remove the column if it only describes a lane."
            )
    if clashes:
        logger.info("%s has a row for each lane. Left out %s.", body.source, listed(header[j] for j in clashes))
    return list(clashes)


def _describes_lanes(heading: str, cell: str) -> bool:
    words = _WORD.findall(heading.replace("_", " "))
    is_file = bool(re.search(r"\.(f(ast)?q|bam)\b", cell))
    return is_file or any(map(_OF_A_LANE.fullmatch, words)) or is_named(_OF_AN_UPLOAD, heading)


def _find_header(sheet: Table, column: int, first: int) -> int:
    """Tell the header from the titles, and the samples without counts, that also lie above the first joined row."""
    if first == 0:
        raise InputError(f"{sheet.where(0, column)}: the samples start here. Add a header that names the columns.")
    tallies = [Counter(cells) for cells in zip(*map(sheet.row, range(len(sheet))), strict=True)]

    def likeness(row: int) -> tuple[float, int]:
        cells = sheet.row(row)
        blank_corner = len(cells) == 2 and column == 0 and not cells[0]
        if (sum(map(bool, cells)) == 1 and not blank_corner) or is_note(cells):  # a title, unless no better follows
            return 0.5, row
        words = [j for j, cell in enumerate(cells) if j != column and cell not in NO_NUMBER and not is_number(cell)]
        return sum(tallies[j][cells[j]] == 1 for j in words) + is_named(SAMPLE_ID, cells[column]) * len(cells), -row

    return max(range(first), key=likeness)
