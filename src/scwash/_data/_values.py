"""Tell counts from log values, and find the base of the logarithm."""

import math
from typing import Any, NamedTuple

import numpy as np
from anndata import AnnData

from .._messages import InputError, logger, warn
from ..stats._expression import dense
from ..stats._types import Floats, Values
from ._matrix import is_loaded, layer_names, place, plain, source

_PROBE_VALUES = 50_000
_LARGEST_LOG = 35.0
_BASES = (2.0, math.e, 10.0)


class Scale(NamedTuple):
    """What a matrix holds."""

    values: Values
    log_base: float = math.nan
    """The base of the input's logarithm; NaN for counts, or where nothing shows it."""

    @property
    def to_log2(self) -> float:
        return 1.0 if math.isnan(self.log_base) else math.log2(self.log_base)


def read_scale(adata: AnnData, matrix: Any, layer: str | None, values: str, *, summed: bool) -> Scale:
    """Decide what `matrix` holds, check it against `values`, and insist on counts where they are to be summed."""
    if values not in ("auto", "counts", "log"):
        raise InputError(f"`values` must be 'auto', 'counts' or 'log'; got {values!r}.")
    rows = probe(matrix)
    guess = _guess(rows)
    base = _evident_base(rows) if guess == "log" else math.nan
    if summed and (values == "log" or (values == "auto" and guess == "log")):
        raise not_counts(adata, layer, "holds log or scaled values, and only counts can be summed")
    if values == "counts" and ((rows < 0).any() or not math.isnan(base)):
        raise not_counts(adata, layer, f"holds {'negative' if math.isnan(base) else 'log'} values, not counts")

    if values == "counts" or (values == "auto" and guess == "counts"):
        logger.info("%s is read as counts.", place(layer))
        if not _whole(rows) and _equal_totals(rows):
            warn(f"{place(layer)} looks normalised, as every row has the same total. Raw counts are a better input.")
        return Scale("counts")
    if math.isnan(base) and guess == "log":
        base = _recorded_base(adata, layer, rows)
    unit = "Its base is unknown, so effects are in its units" if math.isnan(base) else f"Its base is {base:.3g}"
    logger.info("%s is read as log values. %s.", place(layer), unit)
    return Scale("log", base)


def not_counts(adata: AnnData, layer: str | None, problem: str) -> InputError:
    """Make the error for a matrix that should hold counts, pointing to one that does."""
    for other in [name for name in [*layer_names(adata), None] if name != layer]:
        try:
            rows = probe(source(adata, other)[0])
        except InputError:
            continue
        if _guess(rows) == "counts" and _whole(rows):
            return InputError(f"{place(layer)} {problem}. {place(other)} holds counts: pass layer={other!r}.")
    return InputError(f"{place(layer)} {problem}. Pass raw counts with `layer`; if they are counts, values='counts'.")


def probe(matrix: Any) -> Floats:
    """Return a few rows, dense, with zeros for whatever is not finite."""
    n, p = matrix.shape
    count = min(max(_PROBE_VALUES // p, 5), 200, n)
    if is_loaded(matrix):
        rows = matrix[np.linspace(0, n - 1, count).astype(int)]
    elif getattr(matrix, "format", None) == "csc":  # a row would take a pass over the whole file
        rows = plain(matrix[:, : min(p, 200)])[:200]
    else:
        rows = matrix[:count]
    return np.nan_to_num(dense(plain(rows)).astype(float), copy=False, posinf=0, neginf=0)


def _guess(rows: Floats) -> Values:
    if rows.min() < 0:
        return "log"
    positive = rows[rows > 0]
    if _whole(positive):
        return "counts"
    # High quantiles, not the maximum, so that one wild value decides nothing.
    middle, top = np.quantile(positive[:: max(len(positive) // 10_000, 1)], [0.5, 0.995], method="lower")
    if top > _LARGEST_LOG:
        return "log" if middle > 1e4 and top < 5 * middle else "counts"  # counts this large would be skewed
    if not math.isnan(_evident_base(rows)):
        return "log"
    return "counts" if np.mean(positive == np.round(positive)) > 0.5 else "log"


def _whole(values: Floats, tolerance: float = 0.0) -> bool:
    return bool((np.abs(values - np.round(values)) <= tolerance * (1 + np.abs(values))).all())


def _equal_totals(rows: Floats) -> bool:
    totals = rows.sum(1)
    totals = totals[totals > 0]
    return len(totals) > 2 and np.ptp(totals) < 1e-4 * totals.mean()


def _evident_base(rows: Floats) -> float:
    """Find a base in which `rows` is log(x + 1) of counts, of multiples of counts, or of rows with equal totals."""
    if rows.min() < 0 or not 0 < rows.max() <= _LARGEST_LOG:
        return math.nan
    for base in _BASES:
        linear = np.expm1(rows * math.log(base))
        units = np.where(linear > 0, linear, np.inf).min(1, keepdims=True)
        if _equal_totals(linear) or _small_counts(linear[:, :2000]) or _small_counts(linear[:, :2000] / units):
            return base
    return math.nan


def _small_counts(values: Floats) -> bool:
    """Say whether the values small enough to tell, and there are some besides 0 and 1, are whole."""
    small = values[(values > 1.001) & (values < 1000)]
    return len(small) >= 10 and _whole(small, 1e-5)


def _recorded_base(adata: AnnData, layer: str | None, rows: Floats) -> float:
    """Return the base that scanpy's log1p noted, unless the note is about another matrix or scaling followed."""
    note = adata.uns.get("log1p")
    if note is None or rows.min() < 0:
        return math.nan
    if layer is not None and adata.X is not None:
        main = probe(adata.X)
        if _guess(main) == "log" and main.min() >= 0 and not np.array_equal(main, rows):
            return math.nan
    return float(note.get("base") or math.e)
