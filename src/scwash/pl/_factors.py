"""Samples along the hidden factors."""

from collections.abc import Sequence

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes

from .._messages import InputError
from .._rebuild._samples import Samples
from .._results._select import one_fit
from ._docs import doc
from ._obs import MOST_NAMED_SAMPLES, sample_names, scatter_samples, tested_values
from ._style import NO_FACTORS, blank, describe, factors_title, fit_name, name_ticks, panel


@doc
def factors(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    color: str | None = None,
    factors: int | Sequence[int] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the samples along two hidden factors, or along one.

    Parameters
    ----------
    $fit
    $color
    factors
        One or two factors, counted from 1. Default: the first two.
    $ax

    $example
    >>> ax = sw.pl.factors(adata, color="sex", factors=(1, 3))
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    if not fit.factor_names:
        return blank(panel(ax), fit_name(fit), NO_FACTORS)
    samples = Samples.of(fit)
    names = fit.factor_names[:2] if factors is None else [fit.factor_name(k) for k in np.ravel(factors).tolist()]
    if len(names) not in (1, 2):
        raise InputError(f"`factors` must be one or two numbers; got {factors!r}.")
    colors = tested_values(samples) if color is None else samples.annotation(color, "`color`")
    x, y = ["sample", *names][-2:]
    table = samples.factors.assign(sample=np.arange(len(samples.table)))

    ax = panel(ax, (6, 4.2))
    scatter_samples(ax, table[x].to_numpy(), table[y].to_numpy(), colors)
    if x == "sample" and len(table) <= MOST_NAMED_SAMPLES:
        name_ticks(ax.xaxis, sample_names(samples))
    return describe(ax, factors_title(fit), *(name.replace("factor_", "hidden factor ") for name in (x, y)))
