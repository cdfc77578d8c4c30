"""Genes in rows under a header: the shape that every reader of tables brings its file to."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._messages import InputError, arg, logger, warn
from .._names import require
from ._cells._numbers import decimal_mark, narrow, numeric_columns, read_frame, read_matrix
from ._cells._table import Table, counts_up, is_note
from ._headings import ANNOTATION, GENE_ID, PROPERTY, TOTAL, is_named
from ._reading import Choices, Counts, Reading
from ._rows import check_names, notes, summaries

# The share of a column's cells that must differ for it to hold names and not classes. Under a heading such as
# "symbol" fewer will do, since a gene may have many probes.
_DISTINCT, _DISTINCT_IF_HEADED = 0.5, 0.1


@dataclass(frozen=True)
class Layout:
    """What a reader knows of a table. Columns are given by position."""

    kind: str
    header: list[str]
    line: int  # of the header, in the file
    body: Table
    samples: Sequence[int]  # the columns that may hold a sample's values
    annotations: Sequence[int] = ()  # those that are known to describe genes
    gene: int | None = 0  # None if the format leaves it open
    values: str = ""
    decimal: str | None = None
    aliases: Sequence[str] = ()  # a second label for each column

    @classmethod
    def under(cls, kind: str, table: Table, row: int) -> Self:
        """Start from a header in this row, with the genes in the first column and samples in all the others."""
        header, heading = table.row(row), table.records[row]
        body = table.take(i for i, record in enumerate(table.records) if i > row and record != heading)
        return cls(kind, header, table.lines[row], body, range(1, len(header)))

    @classmethod
    def of_sample(cls, kind: str, table: Table, gene: str, values: str, annotations: Collection[str]) -> Self | None:
        """Recognise one sample's file by the headings of its genes and its values."""
        if (header := table.row(table.top))[0] != gene or values not in header:
            return None
        described = [j for j, name in enumerate(header) if j and name in annotations]
        layout = cls.under(kind, table, table.top)
        return replace(layout, samples=[header.index(values)], annotations=described, values=values, decimal=".")

    def chosen(self, choices: Choices) -> Self:
        """Put the user's choice of columns before the format's own."""
        layout = self
        if choices.gene_column is not None:
            require(choices.gene_column, self.header, arg("gene_column"), self.body.source)
            kept = [*self.annotations, *([] if self.gene is None else [self.gene])]
            layout = replace(layout, gene=self.header.index(choices.gene_column), annotations=kept)
        if choices.columns is not None:
            wanted = [j for j, name in enumerate(self.header) if choices.columns in name and j != layout.gene]
            layout = replace(layout, samples=wanted, values=choices.columns)
        return layout

    def readings(self, choices: Choices) -> Iterator[Reading]:
        """Offer the columns of a table with several samples, under each of their labels."""
        samples = set(self.chosen(choices).samples)
        for names in filter(None, (self.header, self.aliases)):
            labels = [name if j in samples else "" for j, name in enumerate(names)]
            yield Reading(self.body.source, self.kind, "columns", labels, lambda at, _: self.read(at, choices))

    def read(self, samples: list[int], choices: Choices) -> Counts:
        """Read these columns as the samples."""
        layout, body = self.chosen(choices), self.body
        decimal = decimal_mark(body, samples, choices.decimal or self.decimal)
        matrix = read_matrix(body, samples, decimal or ".")
        if gaps := matrix.dtype.kind == "f":
            body, matrix = _without(notes(body, np.isnan(matrix), samples, decimal or "."), body, matrix)
        body.check_fields(self.line, samples[-1])
        gene, annotations, others = replace(layout, body=body)._sort(samples, family=choices.columns is not None)
        names = body.column(gene)
        body, matrix = _without(dropped := summaries(names, matrix, body.source), body, matrix)
        if gaps and (missing := np.isnan(matrix)).any():
            i, j = divmod(int(missing.argmax()), len(samples))
            warn(
                f"{body.where(i, samples[j])}: a count is missing ({missing.sum():,} in all). "
                "They were read as NaN, which means not measured. If they are zeros, write 0."
            )
        check_names(names := body.column(gene) if dropped else names, body.source)
        var = read_frame(body, annotations, names, decimal, sheet=False)
        return Counts(narrow(matrix.T), var, self.header[gene], layout.values, others)

    def _sort(self, samples: list[int], *, family: bool) -> tuple[int, dict[int, str], list[str]]:
        """Sort the other columns into the gene names, annotations, and samples that the sheet lacks."""
        body, numeric, possible = self.body, numeric_columns(self.body), set(self.samples)
        rest = {j: self.header[j] for j in sorted(set(range(len(self.header))) - set(samples))}
        gene = _gene_column(body, rest, numeric) if self.gene is None else self.gene
        probe, annotations, others = body.take(body.sample(200)), {}, []
        for j, name in rest.items():
            if j == gene or (not name and (j < gene or not any(probe.column(j)))):
                continue
            described = is_named(ANNOTATION, name) and (family or not samples[0] < j < samples[-1])
            if is_named(TOTAL, name) or (body.turned and is_note([name, *probe.column(j)])):
                logger.info("%r of %s is not a sample.", name, body.source)
            elif j in self.annotations or j not in numeric or described:
                annotations[j] = name
            elif j in possible:
                others.append(name or f"no name above {body.where(0, j)}")
        return gene, annotations, others


def _gene_column(body: Table, rest: dict[int, str], numeric: set[int]) -> int:
    """Take the first column that tells genes apart, passing over row numbers, positions and classes."""
    candidates = [j for j, name in rest.items() if not is_named(PROPERTY, name)]
    words = [j for j in candidates if j not in numeric or is_named(GENE_ID, rest[j])]
    if 0 in candidates and 0 not in words:
        numbers = body.column(0)
        if (not rest[0] and not counts_up(numbers)) or (not words and len(set(numbers)) == len(numbers)):
            if rest[0]:
                warn(f"The numbers in {rest[0]!r} of {body.source} were taken as gene names. Check that they are.")
            return 0
    if len(words) == 1 and (not rest[words[0]] or is_named(GENE_ID, rest[words[0]])):
        return words[0]
    for j in words:
        if len(set(body.column(j))) > len(body) * (_DISTINCT_IF_HEADED if is_named(GENE_ID, rest[j]) else _DISTINCT):
            return j
    raise InputError(
        f"{body.source} has no column of gene names that tells its rows apart. "
        f"Add one, headed 'gene', or pass its heading as {arg('gene_column')}."
    )


def _without(rows: list[int], body: Table, matrix: np.ndarray) -> tuple[Table, np.ndarray]:
    if len(rows) == len(body):
        raise InputError(f"{body.source} has the sample names but no counts of genes. Pass the count table first.")
    kept = np.delete(np.arange(len(body)), rows)
    return (body.take(kept), matrix.T.take(kept, axis=1).T) if rows else (body, matrix)
