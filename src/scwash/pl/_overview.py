"""One fit at a glance."""

from collections.abc import Callable
from functools import partial

from anndata import AnnData
from matplotlib.figure import Figure

from .._results._select import one_fit
from ..stats._calls import THRESHOLD
from ._calls import ma, volcano
from ._docs import doc
from ._effects import effects
from ._factors import factors, spectrum
from ._shrinkage import prior, shrinkage
from ._style import figure, fit_facts, fit_name, headline, set_title


@doc
def overview(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    threshold: float = THRESHOLD,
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

    $example
    >>> fig = sw.pl.overview(adata, gene_symbols="symbol")
    $close
    """
    fit = one_fit(adata, key, group, contrast)
    panels: dict[str, Callable[..., object]] = {
        "Certainty": partial(volcano, threshold=threshold, labels=8, gene_symbols=gene_symbols),
        "Expression": partial(ma, threshold=threshold, labels=0, gene_symbols=gene_symbols),
        "Shrinkage": shrinkage,
        "Sizes of the true effects": prior,
        "Number of factors": spectrum,
    }
    if fit.has_samples and fit.factor_names:
        panels["Hidden factors"] = factors
    else:
        panels["Top effects"] = partial(effects, genes=12, gene_symbols=gene_symbols)
    fig, axes = figure(2, 3, (13, 8))
    for ax, (title, draw) in zip(axes, panels.items(), strict=True):
        draw(adata, key, group=group, contrast=contrast, ax=ax)
        set_title(ax, title)
    return headline(fig, f"{fit_name(fit)}\n{fit_facts(fit)}")
