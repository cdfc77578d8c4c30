"""Decide what the values are, by one table of evidence and verdicts."""

import math
from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from anndata import AnnData

from ..._messages import InputError, arg, logger, warn
from ...stats._types import Floats, Values
from .._anndata._matrix import loaded, main_matrix, matrix_names, place, source
from .._pooling._pools import Pools
from .._pooling._sums import sum_rows
from ._evidence import Evidence
from ._reads import MIN_READS, finer_than_reads, flattened, least_log, least_normalised, like_fpkm


class Verdict(Enum):
    """What a matrix may turn out to hold: how it is analysed, and its name in the log."""

    COUNTS = "counts", "counts"
    NORMALISED = "counts", "normalised counts"
    INTENSITIES = "counts", "intensities"
    PERHAPS_COUNTS = "counts", "counts, in doubt"
    LOGS = "log", "log values"
    LOG_INTENSITIES = "log", "log intensities"
    PERHAPS_LOGS = "log", "log values, in doubt"

    def __init__(self, values: Values, words: str) -> None:
        self.values, self.words = values, words


class Rule(NamedTuple):
    verdict: Verdict
    applies: Callable[[Evidence], bool]
    weak: bool = False
    """Whether it gives way to the user's word."""


# The first rule that applies decides. If the user has said what the values are, only the rules that agree are tried.
_RULES = (
    Rule(Verdict.LOGS, lambda seen: seen.signed or not math.isnan(seen.base)),
    Rule(Verdict.COUNTS, lambda seen: seen.negative),  # to be refused
    Rule(Verdict.NORMALISED, lambda seen: seen.rescaled),
    Rule(Verdict.INTENSITIES, lambda seen: not seen.small and seen.gap_above_zero),
    Rule(Verdict.PERHAPS_COUNTS, lambda seen: seen.small and seen.integers and seen.steadier_than_counts, weak=True),
    Rule(Verdict.COUNTS, lambda seen: seen.integers or seen.often_whole),
    Rule(Verdict.LOG_INTENSITIES, lambda seen: seen.small and seen.gap_above_zero),
    Rule(Verdict.PERHAPS_LOGS, lambda seen: (seen.small and seen.lopsided) or seen.huge_and_even, weak=True),
    Rule(Verdict.LOGS, lambda seen: seen.small),
    Rule(Verdict.NORMALISED, finer_than_reads),
    Rule(Verdict.NORMALISED, like_fpkm, weak=True),
    Rule(Verdict.PERHAPS_COUNTS, lambda seen: bool(seen.values.all()) and not seen.skewed, weak=True),
    Rule(Verdict.COUNTS, lambda seen: True),
    Rule(Verdict.PERHAPS_LOGS, lambda seen: seen.skewed),  # against the user's word, as they are too large as well
    Rule(Verdict.LOGS, lambda seen: True),
)


class Scale(NamedTuple):
    """What a matrix holds."""

    values: Values
    log_base: float = math.nan
    """The base of the input's logarithm; NaN for counts, or where nothing shows it."""
    least: float = math.nan
    """The value from which a gene counts as seen in a sample; NaN if anything but zero does."""
    zeros_missing: bool = False

    @property
    def to_log2(self) -> float:
        return 1.0 if math.isnan(self.log_base) else math.log2(self.log_base)


def read_scale(adata: AnnData, matrix: Any, layer: str | None, values: str, *, summed: bool) -> Scale:
    """Decide what `matrix` holds, check it against `values`, and insist on counts where they are to be summed."""
    if values not in ("auto", "counts", "log"):
        raise InputError(f"{arg('values')} must be 'auto', 'counts' or 'log'; got {values!r}.")
    seen = Evidence.of(matrix, cells=summed)
    rules = (rule for rule in _RULES if values == "auto" or (rule.verdict.values == values and not rule.weak))
    verdict = next(rule.verdict for rule in rules if rule.applies(seen))
    if verdict.values == "counts":
        _check_counts(adata, layer, seen)
    if summed and verdict.values == "log":
        or_counts = f" If these are counts, pass {arg('values', 'counts')}."
        problem = "holds log or scaled values, and only counts can be summed"
        raise not_counts(adata, layer, problem, or_counts * (not seen.negative and math.isnan(seen.base)))
    if summed and not seen.rescaled:  # the other doubts are about libraries, and cells give them false grounds
        verdict = Verdict.COUNTS
    logger.info("%s is read as %s.", place(layer), verdict.words)
    if verdict in (Verdict.PERHAPS_COUNTS, Verdict.PERHAPS_LOGS):
        other = "log values" if verdict.values == "counts" else "counts or proportions"
        read_as = verdict.words.removesuffix(", in doubt")
        warn(f"{place(layer)} is read as {read_as}, but looks like {other} too. Say which with {arg('values')}.")
    if verdict.values == "log":
        return _log_scale(adata, layer, seen, verdict)
    if verdict is Verdict.NORMALISED:
        warn(
            f"{place(layer)} looks normalised, as CPM, TPM and FPKM are, and is read as counts. That hides how well "
            f"each gene was measured, and can cost calls. {_way_to_counts(adata, layer)}"
        )
    least = least_normalised(seen) if verdict is Verdict.NORMALISED and not summed else MIN_READS
    return Scale("counts", least=least, zeros_missing=verdict is Verdict.INTENSITIES)


def summed_counts(adata: AnnData, matrix: Any, layer: str | None, pools: Pools) -> Floats:
    total, least = sum_rows(matrix, pools.codes, len(pools.first))
    if least < 0:
        raise not_counts(adata, layer, "holds negative values, and only counts can be summed")
    return total


def not_counts(adata: AnnData, layer: str | None, problem: str, otherwise: str = "") -> InputError:
    """Make the error for a matrix that should hold counts, pointing to one that does."""
    return InputError(f"{place(layer)} {problem}. {_way_to_counts(adata, layer, otherwise)}")


def _way_to_counts(adata: AnnData, layer: str | None, otherwise: str = "") -> str:
    for other in [name for name in [*matrix_names(adata), None] if name != layer]:
        try:
            matrix, found = source(adata, other)
        except InputError:
            continue
        if found == other and (seen := Evidence.of(matrix, cells=True)).integers and seen.top and not seen.negative:
            how = f"leave {arg('layer')} out" if other is None else f"pass {arg('layer', other)}"
            return f"{place(other)} holds counts: {how}."
    return f"Pass raw counts with {arg('layer')}.{otherwise}"


def _check_counts(adata: AnnData, layer: str | None, seen: Evidence) -> None:
    if seen.negative:
        or_log = f" If these are log values, pass {arg('values', 'log')}."
        raise not_counts(adata, layer, "holds negative values, not counts", or_log * (not seen.signed))
    if not math.isnan(seen.base):
        raise not_counts(adata, layer, "holds log values, not counts")


def _log_scale(adata: AnnData, layer: str | None, seen: Evidence, verdict: Verdict) -> Scale:
    base = _recorded_base(adata, layer, seen) if math.isnan(seen.base) else seen.base
    logger.info("Its base is %s.", "unknown, so effects are in its units" if math.isnan(base) else f"{base:.3g}")
    if verdict is Verdict.LOG_INTENSITIES:
        return Scale("log", base, zeros_missing=True)
    if not math.isnan(base) and flattened(seen, base):
        otherwise = " Or scale each sample to a million before taking logs."
        warn(
            f"{place(layer)} holds deep libraries that were scaled to a small total, as single cells are, and then "
            f"logged. That flattens most genes, so effects come out too small and many are missed. "
            f"{_way_to_counts(adata, layer, otherwise)}"
        )
    return Scale("log", base, least_log(seen))


def _recorded_base(adata: AnnData, layer: str | None, seen: Evidence) -> float:
    """Return the base that scanpy's log1p noted of `X`, unless this is another matrix or was changed since."""
    note = adata.uns.get("log1p")
    if not isinstance(note, Mapping) or seen.negative or seen.integers or not seen.small:
        return math.nan
    if layer is not None:
        x, own = main_matrix(adata), Evidence.of(source(adata, layer)[0], cells=True)
        if x is None or not np.array_equal(Evidence.of(x, cells=True).values, own.values):
            return math.nan
    return float(loaded(note.get("base")) or math.e)
