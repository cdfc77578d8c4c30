"""One fit at a glance."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from anndata import AnnData

from .._results._load import StoredFit, one_fit
from ._docs import doc
from ._effects import effects
from ._factors import factors
from ._ma import ma
from ._prior import prior
from ._shrinkage import shrinkage
from ._spectrum import spectrum
from ._style import figure, fit_name, headline, set_title
from ._volcano import volcano

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@doc
def overview(
    adata: AnnData,
    key: str = "mouthwash",
    *,
    group: object = None,
    contrast: object = None,
    threshold: float = 0.05,
    gene_symbols: str | None = None,
) -> Figure:
    """Draw :func:`volcano`, :func:`ma`, :func:`shrinkage`, :func:`prior`, :func:`spectrum` and :func:`factors`.

    A fit with no factors to draw gets :func:`effects` in their place.

    Parameters
    ----------
    $fit
    $threshold
    $gene_symbols

    $figure

    Examples
    --------
    $fitted
    >>> fig = sw.pl.overview(adata, gene_symbols="symbol")
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    panels: dict[str, Callable[..., Axes]] = {
        "Certainty": partial(volcano, threshold=threshold, labels=8, gene_symbols=gene_symbols),
        "Expression": partial(ma, threshold=threshold, labels=0, gene_symbols=gene_symbols),
        "Shrinkage": shrinkage,
        "Prior": prior,
        "Number of factors": spectrum,
    }
    if fit.has_samples and fit.factor_names:
        panels["Factors"] = factors
    else:
        panels["Top effects"] = partial(effects, genes=12, gene_symbols=gene_symbols)
    fig, axes = figure(2, 3, (13, 8))
    for ax, (title, draw) in zip(axes, panels.items(), strict=True):
        set_title(draw(adata, key, group=group, contrast=contrast, ax=ax), title, raised=True)
    return headline(fig, f"{fit_name(fit)}\n{_summary(fit)}")


def _summary(fit: StoredFit) -> str:
    info = fit.info
    facts = [
        fit.record["method"],
        f"{info['n_samples']:,} samples" * fit.has_samples,
        f"{info['n_genes']:,} genes",
        f"factors: {info['n_factors']}",
        f"π0 = {info['pi0']:.3f}",
        f"ξ = {info['xi']:.3g}",
        f"fallback: {info['fallback']}" * bool(info["fallback"]),
        "not converged" * (not info["converged"]),
    ]
    return ", ".join(filter(None, facts))
