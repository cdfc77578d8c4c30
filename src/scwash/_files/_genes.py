"""The layout of a count table: which columns are samples or annotations, and which rows are genes."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._messages import InputError, logger, warn
from ._frames import narrow, read_frame
from ._names import Join, first_full_row
from ._numbers import MISSING, NO_NUMBER, is_number, mostly_numbers, read_matrix
from ._table import Cells, Table, listing

TOTAL = re.compile(
    r"((grand|column|sub) ?)?(totals?|sum|summe|gesamt|mean|average)([ _](counts|reads))?:?|library[ _]size",
    re.IGNORECASE,
)
_SUMMARY = re.compile(  # of HTSeq and STAR
    r"(__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)
# These two are matched against a column's name in lower case, without punctuation.
_IDENTIFIER = re.compile(r"(ensembl|entrez|ncbi|hgnc|tax)?(gene|transcript|tx|feature|probe)?(ids?|name|symbol)?")
_PROPERTY = re.compile(
    r"(gene|transcript|tx|exon|exonic|feature|cds|eff|effective|merged|percent|percentage|percentagegene)?"
    r"(chr|chrom|chromosome|seqnames?|start|end|stop|strand|length|len|width|gc|version|description|biotype|type)"
    r"(name|position|pos|content|percent|bp|kb)?"
)
_MONTH = "(jan|feb|m[aä]r|mrz|apr|may|jun|jul|aug|sept?|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d\d?[-. /]+{_MONTH}([-. /]+\d+)?|{_MONTH}[- ]\d\d|\d{{4}}-\d\d-\d\d|\d\d?([./])\d\d?[./](\d\d){{1,2}}"
    r"|\d[.,]\d+E\+\d\d",  # RIKEN names such as 2310009E13 become numbers
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """The role of each column of a count table that has been turned to genes by samples."""

    table: Table
    body: list[int]
    gene: int
    samples: list[int]
    annotations: dict[int, str]
    unmatched: list[str]  # columns that look like samples and are not in the sheet


def find_layout(join: Join) -> Layout:
    """Sort the columns into gene names, samples and annotations."""
    table, samples = join.counts, [position for position, _ in join.pairs]
    body = list(range(join.header + 1, len(table.cells)))
    if table.transposed:
        table, start = _below_titles(table)
        header, samples = table.cells[join.header].tolist(), [j - start for j in samples]
        header[0] = ""
        body = _transposed_genes(table, join)
    else:
        shifted = _is_shifted(table, join.header, samples)
        header, samples = table.header(join.header, shifted=shifted), [j + shifted for j in samples]
        table.check_overflow(join.header, body, shifted=shifted)
    body = _rows_with_counts(table, body, samples, join.header)

    probe = body[:: len(body) // 500 + 1]
    others = {j: header[j] for j in sorted(set(range(len(header))) - set(samples))}
    numeric = {j for j in others if mostly_numbers(table.cells[probe, j].tolist())}
    gene = 0 if table.transposed else _gene_column(table, body, others, numeric)
    logger.info("The gene names start at %s.", table.where(body[0], gene))
    annotations, unmatched = {}, []
    for j, name in others.items():
        if j == gene or (not name and (j < gene or not any(table.cells[body, j]))):
            continue
        known = name and (_is(_PROPERTY, name) or _is(_IDENTIFIER, name))
        if TOTAL.fullmatch(name) or (table.transposed and is_note(table.cells[:, j])):
            logger.info("%s: %r is not a sample.", table.where(join.header, j), name)
        elif j not in numeric or (known and not samples[0] < j < samples[-1]):
            annotations[j] = name
        else:
            unmatched.append(name or f"no name at {table.where(join.header, j)}")
    return Layout(table, body, gene, samples, annotations, unmatched)


def read_genes(layout: Layout, decimal: str | None) -> tuple[Cells, pd.DataFrame]:
    """Return `X`, samples by genes, and `var`."""
    table, names = layout.table, layout.table.cells[:, layout.gene].tolist()
    summaries = {i for i in layout.body if _SUMMARY.fullmatch(names[i]) or TOTAL.fullmatch(names[i])}
    if summaries:
        logger.info("Left out the summaries %s of %s.", listing(names[i] for i in sorted(summaries)), table.source)
    rows = [i for i in layout.body if i not in summaries]
    if not rows:
        raise InputError(f"{table.source} holds summary rows only. Pass the table that has a row for each gene.")
    matrix, decimal = read_matrix(table, rows, layout.samples, decimal)
    if len(rows) > 4 and matrix[-1].all() and np.allclose(matrix[-1], matrix[:-1].sum(axis=0), rtol=1e-6):
        warn(f"{table.where(rows[-1], layout.gene)}: {names[rows[-1]]!r} is the sum of all genes, and was left out.")
        rows, matrix = rows[:-1], matrix[:-1]
    if (gaps := np.isnan(matrix)).any():
        i, j = np.unravel_index(gaps.argmax(), gaps.shape)
        warn(
            f"{table.where(rows[i], layout.samples[j])}: a count is missing ({gaps.sum():,} in all). "
            "They were read as NaN, so their genes cannot be tested. If they are zeros, write 0."
        )
    index = [names[i] for i in rows]
    _check_names(index, table.source)
    return narrow(matrix.T), read_frame(table, rows, layout.annotations, index, decimal, check=False)


def is_note(cells: Cells | list[str]) -> bool:
    """Tell whether a line is a comment or a lone sentence."""
    filled = [cell for cell in cells if cell]
    return filled[0].startswith("# ") or (len(filled) == 1 and bool(re.search(r"^#|:|\s\S+\s", filled[0])))


def _is(pattern: re.Pattern[str], name: str) -> bool:
    return bool(pattern.fullmatch(re.sub(r"[\W_]", "", name.lower())))


def _below_titles(turned: Table) -> tuple[Table, int]:
    """Cut a table of samples by genes so that it starts with its gene names."""
    table = turned.transpose()
    top = first_full_row(table)
    shifted = table.is_short(top)
    table.check_overflow(top, range(top + 1, len(table.cells)), shifted=shifted)
    table.cells[top] = table.header(top, shifted=shifted)
    return replace(table, cells=table.cells[top:], lines=table.lines[top:], widths=table.widths[top:]).transpose(), top


def _transposed_genes(table: Table, join: Join) -> list[int]:
    """Pass over the sample names, row numbers, and any column of the sheet that is repeated beside the counts."""
    names = table.cells[:, 0].tolist()
    rows = [i for i, name in enumerate(names) if i > join.header or (i < join.header and name)]
    described = set(join.sheet.cells[first_full_row(join.sheet)].tolist()) - {""}
    if repeated := [names[i] for i in rows if names[i] in described]:
        warn(f"Left out {listing(repeated)} of {table.source} as columns of the sheet. If they are genes, rename them.")
    return [i for i in rows if names[i] not in described]


def _is_shifted(table: Table, header: int, samples: list[int]) -> bool:
    below = table.cells[header + 1 : header + 100]
    if samples[0] == 0 and not table.cells[header, -1] and not mostly_numbers(below[:, 0].tolist()):
        return True  # also after a spreadsheet has padded the short header
    lacks_last_name = _is(_IDENTIFIER, table.cells[header, 0]) and mostly_numbers(below[:, 1:2].flat)
    return table.is_short(header) and not lacks_last_name


def _rows_with_counts(table: Table, body: list[int], samples: list[int], header: int) -> list[int]:
    """Leave out notes, repeated headers and other lines without a number, and refuse lines that were cut short."""
    rows, wordy = [], []
    cut = table.widths < table.columns[samples[-1]] if table.delimiter and not table.transposed else None
    for i in body:
        row = table.cells[i]
        if row[samples[-1]] == table.cells[header, samples[-1]] and (row == table.cells[header]).all():
            continue
        if not is_number(row[samples[-1]]):
            cells = {row[j] for j in samples}
            if is_note(row):
                logger.info("%s: %r is a note, not a gene.", table.where(i, 0), row[0])
                continue
            if not any(map(is_number, cells)) and (cells == {""} or not row[0] or not cells <= NO_NUMBER):
                wordy.append(i)
                continue
        if cut is not None and cut[i]:
            raise InputError(
                f"{table.where(i, 0)}: {row[0]!r} has {table.widths[i]} fields, too few for the samples. "
                "Complete or remove the line, and check that the file was not cut short."
            )
        rows.append(i)
    if not rows:
        raise InputError(f"{table.source} has the sample names but no counts. Pass the count table first.")
    if wordy:
        names = listing(table.cells[i, 0] for i in wordy)
        warn(f"{table.where(wordy[0], 0)}: left out {names} for having no counts. If genes are meant, fill them in.")
    return rows


def _gene_column(table: Table, body: list[int], others: dict[int, str], numeric: set[int]) -> int:
    """Take the first column that names genes, passing over row numbers and positions."""
    candidates = [j for j, name in others.items() if not _is(_PROPERTY, name)]
    words = [j for j in candidates if j not in numeric or (others[j] and _is(_IDENTIFIER, others[j]))]
    if 0 in candidates and 0 not in words:
        numbers = table.cells[body, 0].tolist()
        unnamed_ids = not others[0] and numbers[:3] not in (["0", "1", "2"], ["1", "2", "3"])
        if unnamed_ids or (not words and len(set(numbers)) == len(numbers)):
            if others[0]:
                warn(f"The numbers in {others[0]!r} of {table.source} were taken as gene names, not as a sample.")
            return 0
    if not words:
        raise InputError(f"{table.source} has no column of gene names. Add one before the counts, headed 'gene'.")
    return words[0]


def _check_names(names: list[str], source: str) -> None:
    if dates := [name for name in names if _DATE.fullmatch(name)]:
        warn(
            f"A spreadsheet seems to have turned gene names in {source} into dates or numbers: {listing(dates)}. "
            "They are kept, as the originals are uncertain (1-Mar is MARCH1 or MARC1). Export the names again as text."
        )
    if n_blank := sum(name in MISSING - {"nan"} for name in names):  # nan is a fly gene
        warn(f"{source} has {n_blank:,} genes without a name. They are kept; name them to tell them apart.")
    if repeated := [name for name, n in Counter(names).items() if n > 1]:
        logger.info("%s repeats the gene names %s. They stay in position.", source, listing(repeated))
