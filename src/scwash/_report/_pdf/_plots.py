"""The pages of plots: one that sets several fits side by side, those on sharing, and one for each fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ..._messages import InputError, MissingNameError
from ..._rebuild._samples import Samples
from ..._results._load import StoredFit
from ...pl import _style as style
from ...pl._across import across
from ...pl._calls import Calls
from ...pl._components import samples_caption
from ...pl._diagnostics import draw_pvalues, draw_variance
from ...pl._effects import draw_effects
from ...pl._factors import associations
from ...pl._genes import call_rule, tested
from ...pl._heatmap import draw_heatmap
from ...pl._obs import before_and_after
from ...pl._samples import draw_samples
from ...pl._sharing import sharing
from .._contents import Report
from ._flow import PAGE

_GENES = 40
_ROWS = (("volcano", "ma", "pvalues"), ("before", "after", "weights"), ("effects", "variance", "factors"))
_TITLES = {
    "volcano": "Which genes change, and how surely?",
    "ma": "Do changes depend on expression?",
    "pvalues": "Is there more than chance would give?",
    "effects": "How large are the most certain changes?",
    "variance": "How does noise depend on expression?",
}


def _page() -> Figure:
    return Figure(PAGE, layout=ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.08, rect=(0.015, 0.015, 0.97, 0.97)))


def _laid_out(page: Figure) -> Figure:
    """Fix the layout now. Otherwise saving draws the page once more to find it, which takes a third longer."""
    if (engine := page.get_layout_engine()) is not None:
        engine.execute(page)
    page.set_layout_engine(None)
    return page


def joint_page(report: Report) -> Figure:
    fits, threshold, min_effect, gene_symbols = report.fits, report.threshold, report.min_effect, report.gene_symbols
    page, adata, key = _page(), fits[0].adata, fits[0].key
    counts, genes = map(style.panel, page.subplots(1, 2, width_ratios=[2, 3]))
    tables = [fit.results(threshold, min_effect).query("called") for fit in fits]
    for sign, word, color in ((-1, "down", style.BLUE), (1, "up", style.RED)):
        calls = np.array([(sign * table["effect"] > 0).sum() for table in tables])
        counts.barh(range(len(fits)), sign * calls, color=color, label=word)
        for row, count in enumerate(calls):
            counts.text(sign * count, row, f" {count:,} ", ha="left" if sign > 0 else "right", va="center")
    reach = 1.2 * max(*np.abs(counts.dataLim.intervalx), 1)
    counts.set(xlim=(-reach, reach), xticks=[])
    style.zero_line(counts)
    style.name_ticks(counts.yaxis, [fit.label for fit in fits])
    style.top_legend(counts, call_rule(fits[0], threshold, min_effect))
    style.set_title(counts, "Genes called. A fit with more data finds more.")
    across(adata, key, genes=_GENES, threshold=threshold, min_effect=min_effect, gene_symbols=gene_symbols, ax=genes)
    return style.headline(page, "All fits")


def sharing_pages(report: Report) -> Iterator[Figure]:
    fits, threshold = report.fits, report.threshold
    across_groups = fits[0].params["across"] == "group"
    for contrast in dict.fromkeys(fit.info["contrast"] if across_groups else None for fit in fits):
        page = _page()
        sharing(fits[0].adata, fits[0].key, contrast=contrast, threshold=threshold, ax=page.add_subplot())
        yield style.headline(
            style.caption(page, "Each row counts its calls of any size, in brackets."), "How far are changes shared?"
        )


def _panels(page: Figure) -> dict[str, Axes]:
    """Lay each row out on its own, so that long names in one do not squeeze the others."""
    grid = page.add_gridspec(len(_ROWS), 2, width_ratios=[7, 3])
    axes = {"heatmap": page.add_subfigure(grid[:, 1]).add_subplot()}
    for row, names in enumerate(_ROWS):
        axes |= zip(names, page.add_subfigure(grid[row, 0]).subplots(1, len(names)), strict=True)
    return {name: style.panel(ax) for name, ax in axes.items()}


def fit_page(report: Report, fit: StoredFit) -> Figure:
    threshold, min_effect, gene_symbols = report.threshold, report.min_effect, report.gene_symbols
    page = _page()
    axes = _panels(page)
    table = tested(report.genes(fit))
    which: dict[str, Any] = {name: fit.info[name] or None for name in ("group", "contrast")}
    Calls(threshold, min_effect, gene_symbols, labels=8).volcano(axes["volcano"], fit)
    Calls(threshold, min_effect, gene_symbols, labels=0).ma(axes["ma"], fit)
    draw_pvalues(axes["pvalues"], fit, threshold=threshold)
    draw_variance(axes["variance"], fit)
    draw_effects(axes["effects"], fit, table.head(12))
    about_samples = [axes[name] for name in ("before", "after", "weights", "heatmap", "factors")]
    try:
        samples = Samples.of(fit)
        stages = before_and_after(samples, table.index.to_numpy(), None)
    except (InputError, MissingNameError) as error:  # no samples, or their values are gone
        for ax in about_samples:
            style.blank(ax, "", str(error) if ax is axes["after"] else "")
    else:
        draw_samples(about_samples[:3], samples, stages)
        top = np.argsort(-table["estimate"].to_numpy()[:_GENES])
        rule = call_rule(fit, threshold, min_effect)
        draw_heatmap(axes["heatmap"], samples, table.iloc[top], stages.after[:, top], rule=rule, note=stages.removed)
        associations(fit.adata, fit.key, **which, ax=axes["factors"])
        style.caption(page, f"Middle row: {samples_caption(stages)}")
        style.set_title(axes["heatmap"], "The top genes in each sample")
        style.set_title(axes["factors"], style.factors_title(fit, "Do recorded variables explain the factors?"))
    for name, title in _TITLES.items():
        style.set_title(axes[name], title)
    if min_effect:
        style.set_title(axes["pvalues"], "Changes of any size: more than chance?")
    if not table["called"].any():
        style.set_title(axes["effects"], "The best candidates. None is called.")
    return _laid_out(style.headline(page, f"{style.fit_name(fit)}\n{style.fit_facts(fit)}"))
