"""Say why the counts and the sheet have no samples in common."""

import re

from ..._messages import InputError, arg
from ..._names import listed
from .._cells._table import Table
from .._headings import SAMPLE_ID, is_named
from .._reading import Choices, Reading, no_such_columns
from ._spellings import Spellings, match


def why_no_join(readings: list[Reading], sheets: list[Table], choices: Choices) -> InputError:
    """Name the cause if the files show it, and else put the names from both side by side."""
    sheet = min(sheets, key=lambda sheet: (_headed_as_names(sheet, choices) is None, len(sheet)))
    if not (readings := [reading for reading in readings if reading.cells != sheet.records]):
        return InputError(f"{sheet.source} is both the count table and the sample sheet. Save each on its own.")
    first, header = readings[0], Spellings(sheet.row(sheet.top))
    by_column = (match(Spellings(each.labels), header, loosely=False) for each in readings if each.axis != "barcodes")
    if any(len(pairs) > len(header.names) / 2 for pairs in by_column):
        return InputError(
            f"{sheet.source} has a column for each sample, where a sample sheet has a row. "
            "Pass the count table first and the sheet second, or swap the sheet's rows and columns."
        )
    labels: dict[str, list[str]] = {}
    for reading in (reading for reading in readings if reading.kind == first.kind and reading.may_trim):
        labels[reading.axis] = max(labels.get(reading.axis, []), list(filter(None, reading.labels)), key=len)
    headings, text = labels.get("columns", []), choices.columns
    if text is not None and headings and not any(text in heading for heading in headings):
        return no_such_columns(text, first.source, headings)
    names = sheet.column(_headed_as_names(sheet, choices) or 0)[sheet.top + 1 :]
    fix = "Pass the count table first, with a header, and spell the names alike in both."
    if len({word for heading in headings for word in re.split(r"[\W_]", heading)} & {*names} - {""}) > 1:
        fix = f"If the wanted columns add the same text to each name, pass it as {arg('columns')}."
    if first.axis in ("files", "barcodes"):
        fix = (
            f"Give the sheet a row for each of these {first.axis}, under that name, "
            "or pass the folder or the table that holds all the samples."
        )
    return InputError(
        f"Fewer than two sample names are in both files. {first.source}, read as {first.kind}, has "
        f"{' and '.join(f'the {axis} {listed(labels[axis])}' for axis in sorted(labels))}; "
        f"{sheet.source} has {listed(names)}. {fix}"
    )


def _headed_as_names(sheet: Table, choices: Choices) -> int | None:
    header = sheet.row(sheet.top)
    if choices.sample_column in header:
        return header.index(choices.sample_column)
    return next((j for j, name in enumerate(header) if is_named(SAMPLE_ID, name)), None)
