"""The samples, before and after adjustment."""

from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._messages import InputError, MissingNameError
from .._names import hint, listed
from .._rebuild._covariates import Remove
from .._rebuild._samples import Samples
from .._results._select import one_fit
from ..stats._types import Indices
from ._components import principal_components, samples_caption
from ._docs import doc
from ._labels import Labels
from ._obs import STAGES, Stages, before_and_after, sample_names, scatter_samples, tested_values
from ._style import DASHED, caption, describe, figure, fit_name, headline, name_ticks, shortened

_MOST_WEIGHTS = 20


@doc
def samples(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    color: str | None = None,
    remove: Remove | None = None,
    labels: int | Iterable[str] | None = None,
) -> Figure:
    """Plot the samples' principal components before and after adjustment, and the weight that each sample got.

    Look for a sample that lies apart or among the wrong group, and for clusters that are not the groups. The values
    are those of :func:`scwash.get.adjusted`, and each panel uses its own 500 most variable genes.

    Parameters
    ----------
    $fit
    $color
    $remove
    labels
        How many samples to name, the lowest weights first; or their names. Default: all of up to 20, else 8.

    $figure

    $example
    >>> fig = sw.pl.samples(adata)
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    found = Samples.of(fit)
    stages = before_and_after(found, np.flatnonzero(fit.table["status"] == "tested"), remove)
    fig, axes = figure(1, 3, (13, 4.8))
    draw_samples(axes, found, stages, color=color, labels=labels)
    return headline(caption(fig, samples_caption(stages)), fit_name(fit))


def draw_samples(
    axes: Sequence[Axes],
    found: Samples,
    stages: Stages,
    *,
    color: str | None = None,
    labels: int | Iterable[str] | None = None,
) -> None:
    """Draw the two `stages` of the expression in the first two axes, and the weights in the third."""
    colors = tested_values(found) if color is None else found.annotation(color, "`color`")
    names, weights = sample_names(found), found.table["weight"].to_numpy(float)
    for k, (ax, y, title) in enumerate(zip(axes[:2], stages[:2], STAGES, strict=True)):
        scores, explained = principal_components(y)
        if k == 0:  # among equal weights, those furthest out come first
            order = np.lexsort((-np.hypot(*scores.T), weights))
            named = _named(names, order, labels)
        scatter_samples(ax, scores[:, 0], scores[:, 1], colors, explained=k == 1)
        ax.margins(0.15)
        Labels(ax, map(shortened, names[named]), scores[named], scores)
        describe(ax, title, *(f"PC{j + 1} ({share:.0%} of the variance)" for j, share in enumerate(explained)))

    ax, lowest = axes[2], order[:_MOST_WEIGHTS]
    place = np.full(len(order), np.nan)
    place[lowest] = np.arange(len(lowest))
    scatter_samples(ax, weights, place, colors, explained=False)
    name_ticks(ax.yaxis, names[lowest])
    ax.axvline(typical := np.median(weights), **DASHED)
    ax.set_xlim(0, 1.1 * max(typical, weights[lowest].max()))
    title = "weights" if len(lowest) == len(order) else f"the {len(lowest)} lowest of {len(order):,} weights"
    describe(ax, title if np.ptp(weights) else "all samples have the same weight", "weight (dashed: the median)")


def _named(names: pd.Index, order: Indices, labels: int | Iterable[str] | None) -> Indices:
    """Return the positions of the first so many samples in `order`, or of the named ones."""
    if labels is None:
        return order if len(order) <= _MOST_WEIGHTS else order[:8]
    if isinstance(labels, Integral) and int(labels) >= 0:
        return order[: int(labels)]
    if not isinstance(labels, Iterable):
        raise InputError(f"`labels` must be a whole number from 0 up, or names of samples; got {labels!r}.")
    wanted = [labels] if isinstance(labels, str) else list(labels)
    if unknown := [name for name in wanted if name not in names]:
        raise MissingNameError(
            f"`labels` names samples that the fit lacks: {listed(unknown)}. {hint(unknown[0], names)}"
        )
    return np.flatnonzero(names.isin(wanted))
