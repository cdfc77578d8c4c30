"""Error rates for the claim that an effect exceeds some size, in place of the claim that it is not zero."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy import special

from .._types import Floats
from ._noise import Noise
from ._posterior import Batch, running_mean
from ._significance import benjamini_hochberg


def rates_beyond(
    min_effect: float, columns: Mapping[str, Floats], df: float | Floats, posteriors: Iterable[Batch] | None
) -> dict[str, Floats]:
    """Restate every rate among a fit's `columns`, with all effects up to `min_effect` counted as none.

    The p-value is that of McCarthy and Smyth's TREAT. With no `posteriors`, a real effect has a flat prior, as in
    :func:`significance`, and the q-values are Benjamini and Hochberg's: these p-values say nothing of π₀.
    """
    near, far = _tails(columns["stat"], columns["estimate"], columns["estimate_se"], df, min_effect)
    pvalue = np.where(np.isnan(columns["lfsr"]), np.nan, np.minimum(near + far, 1))
    if posteriors is None:
        null = columns["lfdr"]
        lfdr, lfsr = null + (1 - null) * (near - far), null + (1 - null) * near
        qvalue = benjamini_hochberg(pvalue)
    else:
        own = columns["lfdr"], columns["lfsr"]  # the larger claim is never the surer one
        lfdr, lfsr = np.maximum(_local_rates(posteriors, columns["effect"], min_effect), own)
        qvalue = np.maximum(running_mean(lfdr), pvalue)
    return {"lfsr": lfsr, "lfdr": lfdr, "pvalue": pvalue, "svalue": running_mean(lfsr), "qvalue": qvalue}


def _local_rates(posteriors: Iterable[Batch], effect: Floats, bound: float) -> tuple[Floats, Floats]:
    """Return the chances that each effect is within ±`bound`, and that it is not beyond it with its stated sign."""
    lfdr, lfsr = np.tile(np.abs(effect) <= bound, (2, 1)).astype(float)  # right for the effects that are certain
    for batch in posteriors:
        side = np.where(effect[batch.genes] < 0, -1.0, 1.0)
        # The small tails are summed directly: one minus the large one would lose them to rounding.
        lfsr[batch.genes] = short = batch.null + batch.tail(side * bound, -side)
        lfdr[batch.genes] = short - batch.tail(-side * bound, -side)
    return lfdr.clip(0, 1), lfsr.clip(0, 1)


def _tails(stat: Floats, estimate: Floats, se: Floats, df: float | Floats, bound: float) -> tuple[Floats, Floats]:
    """Return the chances of so large a statistic on its own side and on the other, were the effect on the `bound`."""
    exact = se == 0
    size, margin = np.where(exact, 0, np.abs(stat)), bound / np.where(exact, 1, se)
    ends = (np.nan_to_num(size + shift) for shift in (-margin, margin))
    near, far = (special.stdtr(df, -x) if isinstance(df, np.ndarray) else np.exp(Noise(df).log_sf(x)) for x in ends)
    return np.where(exact, np.abs(estimate) <= bound, near), np.where(exact, 0, far)
