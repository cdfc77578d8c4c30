"""Rows of a count table that are not genes, and names that a spreadsheet has spoilt."""

import re

import numpy as np

from .._messages import logger, warn
from .._names import listed
from ._cells._numbers import MISSING, NO_NUMBER, is_number, refuse_words
from ._cells._table import Table, is_note
from ._headings import TOTAL, is_named

UNASSIGNED = re.compile(  # the reads that HTSeq and STAR gave to no gene, which stay in tables merged from their files
    r"(__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_ROUNDING = 1e-3  # how far a total may be off, since tables are saved with few digits
_FEWEST_SUMMED = 4  # with fewer genes, one may be the sum of the others by chance
_MONTH = "(jan|feb|m[aä]r|mrz|apr|may|jun|jul|aug|sept?|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d\d?[-. /]+{_MONTH}([-. /]+\d+)?|{_MONTH}[- ]\d\d|\d{{4}}-\d\d-\d\d|\d\d?([./])\d\d?[./](\d\d){{1,2}}"
    r"|\d[.,]\d+E\+\d\d",  # RIKEN names such as 2310009E13 become numbers
    re.IGNORECASE,
)


def notes(body: Table, missing: np.ndarray, samples: list[int], mark: str) -> list[int]:
    """Tell notes and headings from genes that lack some counts, and refuse a word among numbers."""
    remarks, wordy = [], []
    for i in np.flatnonzero(missing.any(axis=1)).tolist():
        row = body.row(i)
        cells = {row[j] for j in samples}
        if is_note(row):
            remarks.append(i)
        elif not any(map(is_number, cells)) and (cells == {""} or not row[0] or not cells <= NO_NUMBER):
            wordy.append(i)
        else:
            refuse_words(body, i, [samples[k] for k in np.flatnonzero(missing[i]).tolist()], mark)
    if 0 < len(wordy) < len(body):
        place, names = body.where(wordy[0], 0), listed(body.take(wordy).column(0))
        warn(f"{place}: left out {names} for having no counts. If genes are meant, fill them in.")
    return remarks + wordy


def summaries(names: list[str], matrix: np.ndarray, source: str) -> list[int]:
    """Find the totals. SUM and MEAN could be gene symbols, so in capitals or amid the genes they must also add up."""
    words = {i: name for i, name in enumerate(names) if not name[-1:].isdigit()}
    found = {i: name for i, name in words.items() if UNASSIGNED.fullmatch(name) or is_named(TOTAL, name)}
    rows = [i for i in range(len(names)) if i not in found]
    total = np.nansum(matrix, axis=0) - np.nansum(matrix[list(found)], axis=0)
    for i in [i for i, name in found.items() if len(rows) and name.lower() in ("sum", "mean")]:
        is_sum = (matrix[i] >= (1 - _ROUNDING) * total).all()
        is_mean = np.allclose(matrix[i], total / len(rows), rtol=_ROUNDING, atol=0.5)
        if not (is_sum or is_mean) and (found[i].isupper() or rows[0] < i < rows[-1]):
            del found[i]
    if len(rows) > _FEWEST_SUMMED and matrix[last := rows[-1]].all() and np.allclose(2 * matrix[last], total, 1e-6):
        found[last] = names[last]
        warn(f"In {source}, {names[last]!r} is the sum of all genes, and was left out. Check that it is.")
    if found:
        logger.info("Left out the summaries %s of %s.", listed(found.values()), source)
    return list(found)


def check_names(names: list[str], source: str) -> None:
    """Warn of gene names that are dates, or blank."""
    if dates := [name for name in names if not name.isalnum() and _DATE.fullmatch(name)]:
        warn(
            f"A spreadsheet seems to have turned gene names in {source} into dates or numbers: {listed(dates)}. "
            "They are kept, as the originals are uncertain (1-Mar is MARCH1 or MARC1). Export the names again as text."
        )
    if n_blank := sum(name in MISSING and name != "nan" for name in names):  # nan is a fly gene
        warn(f"{source} has {n_blank:,} genes without a name. They are kept; name them to tell them apart.")
