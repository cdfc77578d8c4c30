"""A count table: which columns are samples or annotations, and which rows are genes."""

import re

import numpy as np
import pandas as pd

from .._messages import InputError, logger, warn
from .._names import listed
from ..stats._types import Floats
from ._join import Join
from ._table import GENE_ID, SEPARATOR, Table, counts_up, is_named, is_note
from ._values import MISSING, NO_NUMBER, decimal_mark, is_number, mostly_numbers, narrow, parse, read_frame, read_matrix

TOTAL = re.compile(
    r"((grand|column|sub) ?)?(totals?|sum|summe|gesamt|mean|average)([ _](counts|reads))?:?|library[ _]size",
    re.IGNORECASE,
)
SUMMARY = re.compile(  # of HTSeq and STAR
    r"(__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_PROPERTY = (
    r"(gene|transcript|tx|exon|exonic|feature|cds|eff|effective|merged|percent|percentage|percentagegene)?"
    r"(chr|chrom|chromosome|seqnames?|start|end|stop|strand|length|len|width|gc|version|description|biotype|type)"
    r"(name|position|pos|content|percent|bp|kb)?"
)
ANNOTATION = f"{_PROPERTY}|{GENE_ID}"
_MONTH = "(jan|feb|m[aä]r|mrz|apr|may|jun|jul|aug|sept?|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d\d?[-. /]+{_MONTH}([-. /]+\d+)?|{_MONTH}[- ]\d\d|\d{{4}}-\d\d-\d\d|\d\d?([./])\d\d?[./](\d\d){{1,2}}"
    r"|\d[.,]\d+E\+\d\d",  # RIKEN names such as 2310009E13 become numbers
    re.IGNORECASE,
)


def read_genes(join: Join, decimal: str | None) -> tuple[Floats, pd.DataFrame, list[str]]:
    """Return `X` and `var`, and the names of the columns that look like samples and are not in the sheet."""
    header, body, samples = _turned(join) if join.turned else _upright(join)
    decimal = decimal_mark(body, samples, decimal)
    matrix = read_matrix(body, samples, decimal or ".")
    gaps = np.flatnonzero(np.isnan(matrix).any(axis=1)).tolist()
    body, matrix = _without(_notes(body, gaps, samples, decimal or "."), body, matrix)
    body.check_fields(join.counts.lines[0 if join.turned else join.line], samples[-1])
    gene, annotations, unmatched = _roles(header, body, samples)
    body, matrix = _without(_summaries(body, gene, matrix), body, matrix)
    if gaps and (missing := np.isnan(matrix)).any():
        i, j = divmod(int(missing.argmax()), len(samples))
        warn(
            f"{body.where(i, samples[j])}: a count is missing ({missing.sum():,} in all). "
            "They were read as NaN, so their genes cannot be tested. If they are zeros, write 0."
        )
    _check_names(names := body.column(gene), body.source)
    return narrow(matrix.T), read_frame(body, annotations, names, decimal, sheet=False), unmatched


def _upright(join: Join) -> tuple[list[str], Table, list[int]]:
    table, header, samples = join.counts, join.counts.row(join.line), list(join.pairs)
    heading = table.records[join.line]
    body = table.take([i for i, record in enumerate(table.records) if i > join.line and record != heading])
    if table.is_padded(join.line) and samples[0] == 0 and not mostly_numbers(body.column(0)[:100]):
        return ["", *header[:-1]], body, [j + 1 for j in samples]
    return header, body, samples


def _turned(join: Join) -> tuple[list[str], Table, list[int]]:
    """Turn samples by genes, passing over row numbers and any column of the sheet that is repeated beside them."""
    table, top = join.counts, join.counts.top
    table.take(join.pairs).check_fields(table.lines[top], max(j for j, name in enumerate(table.row(top)) if name))
    table = table.take(range(top, len(table)))
    if join.line == 0 and table.is_padded(0):
        table.records[0] = SEPARATOR + table.records[0].removesuffix(SEPARATOR)
    table = table.turn()
    names, described = table.column(0), set(join.sheet.row(join.sheet.top)) - {""}
    rows = [i for i, name in enumerate(names) if i > join.line or (i < join.line and name)]
    if repeated := [names[i] for i in rows if names[i] in described]:
        warn(f"Left out {listed(repeated)} of {table.source} as columns of the sheet. If they are genes, rename them.")
    body = table.take([i for i in rows if names[i] not in described])
    return ["gene", *table.row(join.line)[1:]], body, [j - top for j in join.pairs]


def _without(rows: list[int], body: Table, matrix: Floats) -> tuple[Table, Floats]:
    if len(rows) == len(body):
        raise InputError(f"{body.source} has the sample names but no counts of genes. Pass the count table first.")
    kept = np.delete(np.arange(len(body)), rows)
    return (body.take(kept), matrix.T.take(kept, axis=1).T) if rows else (body, matrix)


def _notes(body: Table, gaps: list[int], samples: list[int], mark: str) -> list[int]:
    """Tell notes and headings from genes that lack some counts, and refuse a word among numbers."""
    notes, wordy = [], []
    for i in gaps:
        row = body.row(i)
        cells = {row[j] for j in samples}
        if is_note(row):
            notes.append(i)
        elif not any(map(is_number, cells)) and (cells == {""} or not row[0] or not cells <= NO_NUMBER):
            wordy.append(i)
        elif (j := next((j for j in samples if parse(row[j], mark) is None), None)) is not None:
            problem = f"does not fit the decimal mark {mark!r}" if is_number(row[j]) else "is not a number"
            raise InputError(f"{body.where(i, j)}: {row[j]!r} {problem}. Correct it, or write NA.")
    if 0 < len(wordy) < len(body):
        place, names = body.where(wordy[0], 0), listed(body.take(wordy).column(0))
        warn(f"{place}: left out {names} for having no counts. If genes are meant, fill them in.")
    return notes + wordy


def _roles(header: list[str], body: Table, samples: list[int]) -> tuple[int, dict[int, str], list[str]]:
    """Sort the columns that are not in the sheet into the gene names, annotations, and other samples."""
    others = {j: header[j] for j in sorted(set(range(len(header))) - set(samples))}
    probe = list(zip(*map(body.row, body.sample(200)), strict=True))
    numeric = {j for j in others if mostly_numbers(probe[j])}
    gene = _gene_column(body, others, numeric)
    logger.info("The gene names start at %s, and run %s.", body.where(0, gene), "across" if body.turned else "down")
    annotations, unmatched = {}, []
    for j, name in others.items():
        if j == gene or (not name and (j < gene or not any(probe[j]))):
            continue
        if TOTAL.fullmatch(name) or (body.turned and is_note([name, *probe[j]])):
            logger.info("%r of %s is not a sample.", name, body.source)
        elif j not in numeric or (is_named(ANNOTATION, name) and not samples[0] < j < samples[-1]):
            annotations[j] = name
        else:
            unmatched.append(name or f"no name above {body.where(0, j)}")
    return gene, annotations, unmatched


def _gene_column(body: Table, others: dict[int, str], numeric: set[int]) -> int:
    """Take the first column that names genes, passing over row numbers and positions."""
    candidates = [j for j, name in others.items() if not is_named(_PROPERTY, name)]
    words = [j for j in candidates if j not in numeric or is_named(GENE_ID, others[j])]
    if 0 in candidates and 0 not in words:
        numbers = body.column(0)
        if (not others[0] and not counts_up(numbers)) or (not words and len(set(numbers)) == len(numbers)):
            if others[0]:
                warn(f"The numbers in {others[0]!r} of {body.source} were taken as gene names. Check that they are.")
            return 0
    if not words:
        raise InputError(f"{body.source} has no column of gene names. Add one before the counts, headed 'gene'.")
    return words[0]


def _summaries(body: Table, gene: int, matrix: Floats) -> list[int]:
    """Find the totals. SUM and MEAN could be gene symbols, so in capitals or amid the genes they must also add up."""
    words = {i: name for i, name in enumerate(body.column(gene)) if not name[-1:].isdigit()}
    found = {i: name for i, name in words.items() if SUMMARY.fullmatch(name) or TOTAL.fullmatch(name)}
    rows = np.delete(np.arange(len(body)), list(found))
    total = np.nansum(matrix, axis=0) - np.nansum(matrix[list(found)], axis=0)
    for i in [i for i, name in found.items() if len(rows) and name.lower() in ("sum", "mean")]:
        adds_up = (matrix[i] >= 0.999 * total).all() or np.allclose(matrix[i], total / len(rows), 1e-3, 0.5)
        if not adds_up and (found[i].isupper() or rows[0] < i < rows[-1]):
            del found[i]
    if len(rows) > 4 and matrix[last := rows[-1]].all() and np.allclose(2 * matrix[last], total, rtol=1e-6):
        found[last] = body.row(last)[gene]
        warn(f"{body.where(last, gene)}: {found[last]!r} is the sum of all genes, and was left out. Check that it is.")
    logger.info("Summaries left out of %s: %s.", body.source, listed(found.values()) or "none")
    return list(found)


def _check_names(names: list[str], source: str) -> None:
    if dates := [name for name in names if not name.isalnum() and _DATE.fullmatch(name)]:
        warn(
            f"A spreadsheet seems to have turned gene names in {source} into dates or numbers: {listed(dates)}. "
            "They are kept, as the originals are uncertain (1-Mar is MARCH1 or MARC1). Export the names again as text."
        )
    if n_blank := sum(name in MISSING and name != "nan" for name in names):  # nan is a fly gene
        warn(f"{source} has {n_blank:,} genes without a name. They are kept; name them to tell them apart.")
