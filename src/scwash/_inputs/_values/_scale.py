"""Tell counts from log values, and find the base of the logarithm."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from anndata import AnnData

from ..._messages import InputError, arg, logger, warn
from ...stats._prepare._expression import dense
from ...stats._types import Floats, Values
from .._anndata._matrix import is_dask, is_loaded, loaded, main_matrix, matrix_names, place, plain, source
from .._pooling._pools import Pools
from .._pooling._sums import sum_rows
from ._units import (
    MIN_READS,
    all_whole,
    least_log,
    least_normalised,
    multiples,
    small_counts,
    squeezed,
    zeros_are_missing,
)

_PROBE_VALUES, _PROBE_GENES = 50_000, 500
_SMALLEST_LOG, _LARGEST_LOG = 0.1, 35.0
_BASES = (2.0, math.e, 10.0)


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
    rows = probe(matrix)
    guess = _guess(rows)
    if summed and (values == "log" or (values == "auto" and guess.values == "log")):
        or_counts = f" If these are counts, pass {arg('values', 'counts')}."
        doubt = or_counts if rows.min() >= 0 and math.isnan(guess.log_base) else ""
        raise not_counts(adata, layer, "holds log or scaled values, and only counts can be summed", doubt)
    if (guess.values if values == "auto" else values) == "counts":
        _check_counts(adata, layer, rows, guess)
        logger.info("%s is read as counts.", place(layer))
        return _count_scale(adata, layer, rows, doubt=values == "auto" and not summed, summed=summed)
    return _log_scale(adata, layer, rows, guess)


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
        if found == other and _raw_counts(matrix):
            return f"{place(other)} holds counts: pass {arg('layer', other)}."
    return f"Pass raw counts with {arg('layer')}.{otherwise}"


def probe(matrix: Any) -> Floats:
    """Return a few rows, dense, with zeros for whatever is not finite."""
    n, p = matrix.shape
    count = min(max(_PROBE_VALUES // p, 5), 200, n)
    spread = np.linspace(0, n - 1, count).astype(int)
    if is_dask(matrix):  # rows from all over would compute every chunk
        runs = (plain(matrix[start : start + count]) for start in np.unique(spread[:: -(-count // 4)]))
        rows = next((run for run in runs if run.sum()), np.zeros((1, p)))
    elif not is_loaded(matrix) and getattr(matrix, "format", None) == "csc":  # a row would take a pass over the file
        rows = plain(matrix[:, : min(p, _PROBE_GENES)])[spread]
    else:
        rows = plain(matrix[spread])
    return np.nan_to_num(dense(rows).astype(float), copy=False, posinf=0, neginf=0)


def _check_counts(adata: AnnData, layer: str | None, rows: Floats, guess: Scale) -> None:
    if rows.min() < 0:
        or_log = f" If these are log values, pass {arg('values', 'log')}."
        raise not_counts(adata, layer, "holds negative values, not counts", or_log * (guess.values == "counts"))
    if not math.isnan(guess.log_base):
        raise not_counts(adata, layer, "holds log values, not counts")


def _count_scale(adata: AnnData, layer: str | None, rows: Floats, *, doubt: bool, summed: bool) -> Scale:
    """Describe what is read as counts, and warn if it is unlike them. With `doubt`, the user has not said."""
    integers = all_whole(rows)
    rescaled = not integers and (_equal_totals(rows) or multiples(rows))
    if not (summed or rescaled) and zeros_are_missing(rows, logs=False):
        return Scale("counts", least=MIN_READS, zeros_missing=True)
    least = math.nan if integers or summed else least_normalised(rows, doubt=doubt)
    if rescaled or not math.isnan(least):
        warn(
            f"{place(layer)} looks normalised, as CPM, TPM and FPKM are, and is read as counts. That hides how well "
            f"each gene was measured, and can cost calls. {_way_to_counts(adata, layer)}"
        )
    elif doubt and not integers and rows.min() > 0 and not _skewed(rows.ravel()):
        warn(
            f"{place(layer)} is read as counts, being too large for logs, but is unlike them. Say which with "
            f"{arg('values')}."
        )
    return Scale("counts", least=MIN_READS if math.isnan(least) else least)


def _log_scale(adata: AnnData, layer: str | None, rows: Floats, guess: Scale) -> Scale:
    """Describe what is read as log values, and warn if they are unlike logs, or logs that hide changes."""
    base = guess.log_base
    if guess.values == "log" and math.isnan(base):
        base = _recorded_base(adata, layer, rows)
    unit = "Its base is unknown, so effects are in its units" if math.isnan(base) else f"Its base is {base:.3g}"
    logger.info("%s is read as log values. %s.", place(layer), unit)
    if math.isnan(guess.log_base) and zeros_are_missing(rows, logs=True):
        return Scale("log", base, zeros_missing=True)

    middle, top = _middle_and_top(rows[rows > 0]) if rows.min() >= 0 and rows.any() else (0, 0)
    if top > 5 * middle and (guess.values == "counts" or top < _SMALLEST_LOG):
        warn(f"{place(layer)} is read as log values, but looks like counts or proportions. If so, pass raw counts.")
    if np.abs(rows).max() > _LARGEST_LOG:
        return Scale("log", base)
    if not math.isnan(base) and squeezed(rows, base):
        otherwise = " Or scale each sample to a million before taking logs."
        warn(
            f"{place(layer)} holds deep libraries that were scaled to a small total, as single cells are, and then "
            f"logged. That flattens most genes, so effects come out too small and many are missed. "
            f"{_way_to_counts(adata, layer, otherwise)}"
        )
    return Scale("log", base, least_log(rows, 2 if math.isnan(base) else base))


def _guess(rows: Floats) -> Scale:
    positive = rows[rows > 0]
    if rows.min() < 0:  # among counts, a few negative values are codes for gaps, or left by a correction
        stray = (rows < 0).mean() < 0.1 and positive.size and (all_whole(rows) or _skewed(positive))
        return Scale("counts" if stray else "log")
    if all_whole(positive):
        return Scale("counts")
    middle, top = _middle_and_top(positive)
    if top > _LARGEST_LOG:
        return Scale("log" if middle > 1e4 and not _skewed(positive) else "counts")
    if top < _SMALLEST_LOG:  # so close to zero, log(x + 1) is x in every base
        return Scale("log")
    if not math.isnan(base := _evident_base(rows)):
        return Scale("log", base)
    linear = np.mean(positive == np.round(positive)) > 0.5 or multiples(rows) or _round_totals(rows)
    return Scale("counts" if linear else "log")


def _raw_counts(matrix: Any) -> bool:
    rows = probe(matrix)
    return bool(rows.min() >= 0 and rows.any() and all_whole(rows))


def _middle_and_top(positive: Floats) -> Floats:
    """Return the median and a high quantile: not the maximum, so that one wild value decides nothing."""
    return np.quantile(positive[:: max(len(positive) // 10_000, 1)], [0.5, 0.995], method="lower")


def _skewed(positive: Floats) -> bool:
    """Say whether the values reach too high for logs, and far above their median, as counts do."""
    middle, top = _middle_and_top(positive) if positive.size else (0, 0)
    return bool(top > max(_LARGEST_LOG, 5 * middle))


def _equal_totals(rows: Floats) -> bool:
    totals = rows.sum(1)
    totals = totals[totals > 0]
    return bool(len(totals) > 2 and np.ptp(totals) < 1e-4 * totals.mean())


def _round_totals(rows: Floats) -> bool:
    """Say whether every row adds up to one power of ten, as after scaling to 10,000."""
    return _equal_totals(rows) and all_whole(np.log10(rows.sum(1).max(keepdims=True)), 1e-5)


def _evident_base(rows: Floats) -> float:
    """Find a base in which `rows` is log(x + 1) of counts, of multiples of counts, or of rows with equal totals."""
    if rows.min() < 0 or not 0 < rows.max() <= _LARGEST_LOG:
        return math.nan
    for base in _BASES:
        linear = np.expm1(rows * math.log(base))
        if _equal_totals(linear) or small_counts(linear[:, :2000]) or multiples(linear):
            return base
    return math.nan


def _recorded_base(adata: AnnData, layer: str | None, rows: Floats) -> float:
    """Return the base that scanpy's log1p noted of `X`, unless this is another matrix or scaling followed."""
    note = adata.uns.get("log1p")
    if not isinstance(note, Mapping) or rows.min() < 0:
        return math.nan
    if layer is not None and ((x := main_matrix(adata)) is None or not np.array_equal(probe(x), rows)):
        return math.nan
    return float(loaded(note.get("base")) or math.e)
