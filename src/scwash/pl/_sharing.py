"""How far cell types share their effects."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData

from .. import get
from .._messages import InputError
from .._names import listed
from ..get._shared import shared_sets
from ..stats._calls import THRESHOLD
from ._docs import doc
from ._style import blank, colorbar, comparison_name, describe, name_ticks, panel, shares, tall

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@doc
def sharing(
    adata: AnnData,
    key: str | None = "shared",
    *,
    contrast: object = None,
    threshold: float = THRESHOLD,
    ax: Axes | None = None,
) -> Axes:
    """Plot the share of each cell type's calls that change the same way in each other type.

    These are the values of `same` in :func:`scwash.get.sharing`. A row is named with its number of calls. Grey means
    that the column's type tested none of them. The diagonal falls short of 1 by the expected share of false calls.

    Parameters
    ----------
    $shared
    contrast
        The tested level or named contrast, if there are several.
    threshold
        The share of errors to allow among the genes that are called.
    $ax

    Examples
    --------
    $types
    >>> sw.tl.share(adata)
    >>> ax = sw.pl.sharing(adata)
    $close
    """
    across, sets = shared_sets(adata, key, contrast)
    if len(sets) > 1:
        contrasts = listed(fits[0].info["contrast"] for fits in sets)
        raise InputError(f"{sets[0][0].key!r} holds several contrasts. Choose one with `contrast` ({contrasts}).")
    first, names = sets[0][0], [fit.info[across] for fit in sets[0]]
    title = comparison_name(first.params, *(first.info[name] * (name != across) for name in ("group", "contrast")))
    table = get.sharing(adata, key, contrast=contrast, threshold=threshold)
    if not table["n_genes"].any():
        return blank(panel(ax), title, "No gene is called, so there is nothing to share.")
    same, counts = (
        table.pivot(index=across, columns="other", values=name).loc[names, names] for name in ("same", "n_genes")
    )

    ax = panel(ax, tall(names, 3.8 + 0.36 * len(names), 2.6, 0.3))
    image = shares(ax, same)
    name_ticks(ax.yaxis, [f"{name} ({count:,})" for name, count in zip(names, np.diag(counts), strict=True)])
    colorbar(ax, image, "share of the calls")
    return describe(ax, title, "change the same way in", "genes called in")
