"""Proteins in rows and runs in columns: the shape that the readers of mass spectrometry bring their files to."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from .._messages import InputError, arg
from .._names import listed, require
from ._cells._numbers import narrow, numeric_columns, read_frame
from ._cells._table import Table
from ._headings import letters
from ._measured import measured, tool_decimal
from ._reading import Choices, Counts, Reading, SheetColumns
from ._rows import check_names, summaries

# What search engines and databases put before an accession. The case matters: REV_HV1H2 is a protein of HIV.
_TAGS = {"decoy": "REV__|rev_|decoy_|DECOY_", "contaminant": "CON__|contam_|Cont_|cRAP"}


@dataclass(frozen=True)
class Run:
    """A column that belongs to one sample."""

    family: str  # the tool's name for what it holds, as the file spells it
    names: tuple[str, ...]  # what a sheet may call the sample; as many for every column of a table
    is_intensity: bool  # if so, zero means not seen. A count of zero is a count.


@dataclass(frozen=True)
class Proteins:
    """What a reader knows of a table. Columns are given by position, and those not given here describe proteins."""

    kind: str
    header: list[str]
    line: int  # of the header, in the file
    body: Table
    name: int
    runs: Mapping[int, Run]
    default: str = ""  # the family to read if the table has it
    accessions: int | None = None  # if not `name`
    marks: Mapping[str, int] = field(default_factory=dict)  # columns of "+", under their keys in `var`
    left_out: Collection[int] = ()
    noun: str = "proteins"

    def readings(self, choices: Choices) -> Iterator[Reading]:
        """Offer the likeliest columns first. If those hold a sample twice, the join refuses and asks for `columns`."""
        everything = range(len(self.header))
        if (text := choices.columns) is not None:
            offers = [self._family(text) or [j for j in everything if text in self.header[j]] or list(self.runs)]
        else:
            yield from self._renamed(choices)
            intensities = [j for j, run in self.runs.items() if run.is_intensity]
            offers = [self._family(self.default), intensities, list(self.runs)]
        for offer in filter(None, dict.fromkeys(map(frozenset, offers))):
            labels = [self.header[j] if j in offer else "" for j in everything]
            known = text is None or bool(self._family(text)) or text in labels[min(offer)]
            runs = {j: run for j, run in self.runs.items() if j in offer and known}
            n_names = max((len(run.names) for run in runs.values()), default=0)
            short = [[runs[j].names[k] if j in runs else "" for j in everything] for k in range(n_names)]
            load = partial(self._read, sorted(offer), choices)
            yield Reading(self.body.source, self.kind, "columns", labels, load, short_labels=short)

    def _renamed(self, choices: Choices) -> Iterator[Reading]:
        """Offer the other columns of numbers, in case someone has given some of them the samples' very names."""
        if offer := numeric_columns(self.body) - {self.name, *self.runs, *self.marks.values()}:
            labels = [heading if j in offer else "" for j, heading in enumerate(self.header)]
            load = partial(self._read, [], choices)
            yield Reading(self.body.source, self.kind, "columns", labels, load, may_trim=False)

    def _family(self, name: str) -> list[int]:
        return [j for j, run in self.runs.items() if run.family and letters(run.family) == letters(name)]

    def _read(self, offered: list[int], choices: Choices, samples: list[int], _: SheetColumns) -> Counts:
        source, unknown = self.body.source, Run(choices.columns or "", (), is_intensity=False)
        first, *rest = (self.runs.get(j, unknown) for j in samples)
        if len(families := dict.fromkeys(run.family for run in (first, *rest))) > 1:
            raise InputError(
                f"The samples of {source} are spread over {listed(families)}. Name one as {arg('columns')}."
            )
        if choices.gene_column is not None:
            require(choices.gene_column, self.header, arg("gene_column"), source)
        name = self.name if choices.gene_column is None else self.header.index(choices.gene_column)
        self.body.check_fields(self.line, max([*samples, *self.runs]))
        matrix = measured(self.body, samples, choices)
        names = self.body.column(self.name)
        empty = [i for i, cell in enumerate(names) if not cell and np.isnan(matrix[i]).all()]
        kept = np.delete(np.arange(len(names)), empty + summaries(names, matrix, source))
        body, x = self.body.take(kept), matrix[kept].T
        if not np.nan_to_num(x).any():
            fix = f"Name other columns as {arg('columns')}, or run the search again with quantification."
            raise InputError(f"{source} has no values in {listed(self.header[j] for j in samples)}. {fix}")
        check_names(body.column(name), source)
        return Counts(
            np.where(x == 0, np.nan, x) if first.is_intensity else narrow(x),
            self._describe(body, name, samples, choices),
            self.header[name],
            first.family,
            [self.header[j] for j in offered if j not in samples and self.runs.get(j, unknown).family == first.family],
            noun=self.noun,
            scale="intensities" if first.is_intensity else "",
            untested=tuple(_TAGS),
        )

    def _describe(self, body: Table, name: int, samples: list[int], choices: Choices) -> pd.DataFrame:
        """Make `var`. The tool's own marks come before the tags of the accessions."""
        taken = {name, *samples, *self.runs, *self.marks.values(), *self.left_out}
        annotations = {j: heading for j, heading in enumerate(self.header) if heading and j not in taken}
        var = read_frame(body, annotations, body.column(name), tool_decimal(body, choices), sheet=False)
        accessions = body.column(self.name if self.accessions is None else self.accessions)
        for key, tags in _TAGS.items():
            tagged = re.compile(rf"(^|;)(\w\w\|)?({tags})")
            var[key] = [bool(tagged.search(cell)) for cell in accessions]
        for key, j in self.marks.items():
            var[key] = [cell.lower() in ("+", "true", "1") for cell in body.column(j)]
        return var


def find(header: Sequence[str], *headings: str) -> int | None:
    """Find the first of these headings that is there, in any case and punctuation, since R rewrites them."""
    plain = [letters(heading) for heading in header]
    return next((plain.index(wanted) for wanted in map(letters, headings) if wanted in plain), None)
