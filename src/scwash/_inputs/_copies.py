"""Find one library that was entered as two samples, which shrinks every gene's noise and so makes false calls."""

import numpy as np
import pandas as pd
from scipy import sparse

from .._messages import warn
from .._names import listed
from ..stats._options import MIN_GENES
from ..stats._prepare._expression import columns, dense
from ..stats._types import Floats, Indices, Matrix

_WITNESSES = 100  # genes: plenty for a majority to be no accident, and a hundredth of a usual study
_SAME = 0.01  # of the SD among samples: above what rounding leaves, and below the counting noise of a second library


def warn_of_copies(y: Matrix, rows: Indices, names: pd.Index, *, counts: bool) -> None:
    """Name the samples, among these `rows`, whose values are the same but for a scale."""
    pairs = _copies(_witnesses(y, rows, counts=counts))
    if len(pairs):
        warn(
            f"These samples hold the same values, or nearly, as when one library is entered twice: "
            f"{listed(f'{names[first]} = {names[second]}' for first, second in pairs)}. A copy is no replicate, and "
            "makes false calls. Keep one of each, or check how the table was put together."
        )


def _witnesses(y: Matrix, rows: Indices, *, counts: bool) -> Floats:
    """Return the logs of some genes from the stronger half. A sample's least value, which may be a floor, is NaN."""
    with np.errstate(invalid="ignore", over="ignore"):
        totals = np.asarray(y.sum(axis=0, dtype=float)).ravel()
        if not sparse.issparse(y) and (gapped := np.isnan(totals)).any():
            totals[gapped] = np.nansum(y[:, gapped], axis=0, dtype=float)
    usable = np.flatnonzero(np.isfinite(totals) & (totals != 0))
    stronger = usable[np.argsort(-totals[usable])][: max(len(usable) // 2, MIN_GENES)]
    values = dense(columns(y, stronger[:: len(stronger) // _WITNESSES + 1]))[rows].astype(float)
    values[values == np.fmin.reduce(values, axis=1, keepdims=True, initial=np.inf)] = np.nan
    return np.log(values) if counts else values


def _copies(logs: Floats) -> Indices:
    """Return the pairs of rows that agree in most ratios of one gene to the next.

    Rows that agree in a ratio are neighbours when sorted by it, so no table of all pairs is needed.
    """
    if logs.shape[1] < MIN_GENES:
        return np.empty((0, 2), np.intp)
    ratios = np.diff(logs, axis=1)
    order = ratios.argsort(axis=0, kind="stable")
    gaps = np.diff(np.take_along_axis(ratios, order, axis=0), axis=0)
    agree = gaps < _SAME * pd.DataFrame(ratios).std().to_numpy()
    first, second = np.sort([order[:-1][agree], order[1:][agree]], axis=0)
    pairs, votes = np.unique(first * len(logs) + second, return_counts=True)
    return np.column_stack(np.divmod(pairs[votes > ratios.shape[1] / 2], len(logs)))
