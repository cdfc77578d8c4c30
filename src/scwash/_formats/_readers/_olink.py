"""Olink's long table: a row for each sample and assay, whose NPX is on the scale of log2."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ..._messages import InputError, arg, logger, warn
from ..._names import listed, require
from .._cells._numbers import read_frame
from .._cells._table import Table
from .._measured import measured, rows_under_header, tool_decimal
from .._proteins import find
from .._reading import Choices, Counts, Reading, SheetColumns, no_such_columns

_CONTROL_ASSAY = re.compile(r"(inc|ext|amp|det)(ubation|ension|lification|ection)?[ _](ctrl|control)\b", re.IGNORECASE)
_CONTROL_SAMPLE = re.compile(r"control|(?<![a-z])(ctrl|ipc)(?![a-z])", re.IGNORECASE)
_FLAGGED = ("warn", "warning", "manual_warn", "fail")


@dataclass(frozen=True)
class Long:
    """A long table. Columns are given by position."""

    header: list[str]
    line: int
    body: Table
    sample: int
    assay: int

    def readings(self, choices: Choices) -> Iterator[Reading]:
        labels = list(dict.fromkeys(self.body.column(self.sample)))
        yield Reading(self.body.source, "Olink output", "rows", labels, partial(self._read, labels, choices))

    def _read(self, labels: list[str], choices: Choices, chosen: list[int], _: SheetColumns) -> Counts:
        values, name = self._values(choices), self.assay
        if choices.gene_column is not None:
            require(choices.gene_column, self.header, arg("gene_column"), self.body.source)
            name = self.header.index(choices.gene_column)
        self.body.check_fields(self.line, max(values, self.sample, self.assay))
        position = {labels[i]: at for at, i in enumerate(chosen)}
        body = self._without_controls(self._where(self.body, self.sample, set(position)))
        rows = np.array([position[label] for label in body.column(self.sample)])
        assays = _codes(body.column(self.assay))
        if find(self.header, "OlinkID") is None:  # then only the panel tells two assays of one protein apart
            assays = pd.factorize(assays * len(body) + _codes(self._cells(body, "Panel")))[0]
        first = np.unique(assays, return_index=True)[1]
        self._check_once_each(body, rows * len(first) + assays)
        x = np.full((len(chosen), len(first)), np.nan)
        x[rows, assays] = measured(body, [values], choices)[:, 0]
        self._warn_of_quality(body)

        def describes_assays(j: int) -> bool:
            codes = _codes(body.column(j))
            return bool((codes == codes[first][assays]).all())

        rest = {j: heading for j, heading in enumerate(self.header) if heading and j not in (name, values, self.sample)}
        annotations, top = {j: heading for j, heading in rest.items() if describes_assays(j)}, body.take(first)
        var = read_frame(top, annotations, top.column(name), tool_decimal(body, choices), sheet=False)
        return Counts(x, var, self.header[name], self.header[values], self._others(position), "proteins", "values")

    def _values(self, choices: Choices) -> int:
        text = choices.columns or "NPX"
        if (exact := find(self.header, text)) is not None:
            return exact
        if len(found := [heading for heading in self.header if text in heading]) == 1:
            return self.header.index(found[0])
        if not found and choices.columns:
            raise no_such_columns(text, self.body.source, self.header)
        options = listed(found or self.header[::-1])
        raise InputError(f"{self.body.source} has no column {text!r}. Name one of {options} as {arg('columns')}.")

    def _cells(self, body: Table, *headings: str) -> list[str]:
        return [""] * len(body) if (j := find(self.header, *headings)) is None else body.column(j)

    def _where(self, body: Table, column: int, wanted: set[str]) -> Table:
        return body.take(i for i, cell in enumerate(body.column(column)) if cell in wanted)

    def _without_controls(self, body: Table) -> Table:
        """Leave out the assays that check the steps of the method, and measure nothing in the sample."""
        cells = self._cells(body, "AssayType", "Assay")
        if controls := sorted(filter(_CONTROL_ASSAY.match, set(cells))):
            logger.info("Left out the control assays %s of %s.", listed(controls), body.source)
        if len(controls) == len(set(cells)):
            raise InputError(f"{body.source} has only control assays for these samples. Export the proteins too.")
        return body.take(i for i, cell in enumerate(cells) if cell not in controls)

    def _check_once_each(self, body: Table, cells: np.ndarray) -> None:
        for i in np.flatnonzero(pd.Index(cells).duplicated())[:1].tolist():
            row = body.row(i)
            raise InputError(
                f"{body.where(i, self.sample)}: the sample {row[self.sample]!r} has a second value for "
                f"{row[self.assay]!r}. If it was run twice, as bridging samples are, keep one run or name them apart."
            )

    def _warn_of_quality(self, body: Table) -> None:
        verdicts = zip(body.column(self.sample), self._cells(body, "SampleQC", "QC_Warning"), strict=True)
        if flagged := dict.fromkeys(sample for sample, verdict in verdicts if verdict.lower() in _FLAGGED):
            warn(
                f"In {body.source}, {listed(flagged)} did not pass Olink's quality control in every panel. "
                "Their values were kept. To leave a sample out, take it from the sheet."
            )

    def _others(self, chosen: dict[str, int]) -> list[str]:
        """List the samples that the sheet lacks, but not those that the table calls controls."""
        kinds = dict(zip(self.body.column(self.sample), self._cells(self.body, "SampleType"), strict=True))
        return [
            name for name, kind in kinds.items() if name and name not in chosen and not _CONTROL_SAMPLE.search(kind)
        ]


def read(table: Table) -> Long | None:
    header = table.row(table.top)
    sample, assay = find(header, "SampleID"), find(header, "OlinkID", "Assay", "UniProt")
    if sample is None or assay is None or find(header, "NPX", "OlinkID") is None or table.overhang(table.top):
        return None
    return Long(header, table.lines[table.top], rows_under_header(table), sample, assay)


def _codes(cells: list[str]) -> np.ndarray:
    """Give each distinct cell a number, in the order in which they come."""
    return pd.factorize(np.array(cells, object))[0]
