"""Act on the verdict about the values: refuse them, warn of them, and say how they are to be read."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from anndata import AnnData

from ..._messages import InputError, arg, logger, warn
from ...stats._types import Floats, Values
from .._anndata._matrix import loaded, main_matrix, matrix_names, place, source
from .._pooling._pools import Pools
from .._pooling._sums import sum_rows
from ._evidence import Evidence
from ._reads import MIN_READS, flattened, least_log, least_normalised
from ._verdicts import Verdict, judge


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


def read_scale(
    adata: AnnData, matrix: Any, layer: str | None, values: str, *, summed: bool, gaps: bool = False
) -> Scale:
    """Decide what `matrix` holds, check it against `values`, and insist on counts where they are to be summed.

    Intensities that were not declared are read as counts, unless the fit can go around `gaps`.
    """
    seen = Evidence.of(matrix, cells=summed)
    _check_word(values, layer, seen, summed)
    verdict = judge(seen, values)
    if verdict.values == "counts":
        _check_counts(adata, layer, seen)
    if summed and verdict.values == "log":
        or_counts = f" If these are counts, pass {arg('values', 'counts')}."
        problem = "holds log or scaled values, and only counts can be summed"
        raise not_counts(adata, layer, problem, or_counts * (not seen.negative and math.isnan(seen.base)))
    if summed and not seen.rescaled:  # the other doubts are about libraries, and cells give them false grounds
        verdict = Verdict.COUNTS
    logger.info("%s is read as %s.", place(layer), verdict.words)
    if verdict.rival:
        advice = f"Say which with {arg('values')}" if values == "auto" else f"Check {arg('values', values)}"
        warn(f"{place(layer)} is read as {verdict.words}, but looks like {verdict.rival} too. {advice}.")
    if verdict.values == "log":
        return _log_scale(adata, layer, seen, verdict)
    if values == "intensities" or (verdict is Verdict.INTENSITIES and values == "auto" and gaps):
        return Scale("intensities", zeros_missing=True)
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


def _check_word(values: str, layer: str | None, seen: Evidence, summed: bool) -> None:
    if values not in ("auto", "counts", "log", "intensities"):
        raise InputError(f"{arg('values')} must be 'auto', 'counts', 'log' or 'intensities'; got {values!r}.")
    if summed and values == "intensities":
        raise InputError(
            f"Only counts can be summed by {arg('sample')}, as a gap would pass for zero. For repeated runs of one "
            f"sample, pass that column as {arg('block')}."
        )
    if values == "intensities" and seen.negative:
        raise InputError(
            f"{place(layer)} holds negative values, not intensities. For logs, pass {arg('values', 'log')}."
        )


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
