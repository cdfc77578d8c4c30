"""A PDF of a call's summary and main plots. Importing this imports matplotlib, but never pyplot or a display."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from tqdm import tqdm

from .. import get
from .._inputs._anndata._var import gene_names
from .._messages import InputError, MissingNameError
from .._rebuild._samples import Samples
from .._results._format import SHARE
from .._results._load import StoredFit
from .._results._select import stored_fits
from .._version import __version__
from ..stats._calls import THRESHOLD
from ._across import across
from ._associations import associations
from ._effects import draw_effects
from ._genes import call_rule, gene_table, tested
from ._heatmap import draw_heatmap
from ._ma import draw_ma
from ._obs import before_and_after
from ._pvalues import draw_pvalues
from ._samples import draw_samples, samples_caption
from ._sharing import sharing
from ._style import (
    BLUE,
    INK,
    RED,
    blank,
    caption,
    factors_title,
    fit_facts,
    fit_name,
    headline,
    name_ticks,
    panel,
    set_title,
    top_legend,
    wrapped,
    zero_line,
)
from ._variance import draw_variance
from ._volcano import draw_volcano

_PAGE = (16.54, 11.69)  # A3 in inches, which still reads when printed on A4
_DPI = 130  # of the point clouds; all else is drawn as vectors
_LINES = 40
_GENES = 40
_ROWS = (("volcano", "ma", "pvalues"), ("before", "after", "weights"), ("effects", "variance", "factors"))
_TITLES = {
    "volcano": "Which genes change, and how surely?",
    "ma": "Do changes depend on expression?",
    "pvalues": "Is there more than chance would give?",
    "effects": "How large are the most certain changes?",
    "variance": "How does noise depend on expression?",
}
_TERMS = {
    "Called": "On the list of genes that change.",
    "lfsr": "The chance that a gene does not change in the direction shown.",
    "svalue": "The share of such errors to expect in a list that ends at this gene.",
    "qvalue": "The share of genes with no change to expect in such a list.",
    "Hidden factor": "A pattern that moves many genes at once and is not in the design, such as an unrecorded batch.",
    "Adjusted": "With the part that the hidden factors explain taken out.",
    "Shrunk": "Pulled towards zero as far as the data leave doubt. Noisy genes are pulled most.",
}


def write_report(
    adata: AnnData,
    key: str | None,
    path: str | os.PathLike[str],
    *,
    threshold: float = THRESHOLD,
    min_effect: float = 0,
    gene_symbols: str | None = None,
) -> None:
    """Write the summary, a page that sets several fits side by side, and a page of plots for each fit."""
    fits = stored_fits(adata, key)
    summary = str(get.summary(adata, key, threshold=threshold, min_effect=min_effect))
    gene_names(adata, gene_symbols)  # fails before the file is opened
    with PdfPages(path, metadata={"Creator": f"scwash {__version__}", "CreationDate": None}) as pdf:
        for page in _text_pages(summary):
            pdf.savefig(page)
        if len(fits) > 1:
            pdf.savefig(_joint_page(fits, threshold, min_effect, gene_symbols), dpi=_DPI)
        if fits[0].record["method"] == SHARE:
            for page in _sharing_pages(fits, threshold):
                pdf.savefig(page)
        for fit in tqdm(fits, "Drawing the report", leave=False, delay=2, disable=None):
            pdf.savefig(_laid_out(_fit_page(fit, threshold, min_effect, gene_symbols)), dpi=_DPI)


def _text_pages(text: str) -> Iterator[Figure]:
    lines = text.splitlines()
    for start in range(0, len(lines), _LINES):
        page = Figure(_PAGE)
        page.text(0.06, 0.94, "Summary" + ", continued" * bool(start), fontsize=22)
        part = "\n".join(lines[start : start + _LINES])
        page.text(0.06, 0.91, part, va="top", family="monospace", fontsize=13, linespacing=1.3, parse_math=False)
        if not start:
            terms = "\n\n".join(wrapped(f"{term}: {meaning}", 44) for term, meaning in _TERMS.items())
            page.text(0.7, 0.94, "Terms", fontsize=22)
            page.text(0.7, 0.91, terms, va="top", fontsize=13, color=INK)
        yield page


def _page() -> Figure:
    return Figure(_PAGE, layout=ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.08, rect=(0.015, 0.015, 0.97, 0.97)))


def _laid_out(page: Figure) -> Figure:
    """Fix the layout now. Otherwise saving draws the page once more to find it, which takes a third longer."""
    if (engine := page.get_layout_engine()) is not None:
        engine.execute(page)
    page.set_layout_engine(None)
    return page


def _joint_page(fits: list[StoredFit], threshold: float, min_effect: float, gene_symbols: str | None) -> Figure:
    page, adata, key = _page(), fits[0].adata, fits[0].key
    counts, genes = map(panel, page.subplots(1, 2, width_ratios=[2, 3]))
    tables = [fit.results(threshold, min_effect).query("called") for fit in fits]
    for sign, word, color in ((-1, "down", BLUE), (1, "up", RED)):
        calls = np.array([(sign * table["effect"] > 0).sum() for table in tables])
        counts.barh(range(len(fits)), sign * calls, color=color, label=word)
        for row, count in enumerate(calls):
            counts.text(sign * count, row, f" {count:,} ", ha="left" if sign > 0 else "right", va="center")
    reach = 1.2 * max(*np.abs(counts.dataLim.intervalx), 1)
    counts.set(xlim=(-reach, reach), xticks=[])
    zero_line(counts)
    name_ticks(counts.yaxis, [fit.label for fit in fits])
    top_legend(counts, call_rule(fits[0], threshold, min_effect))
    set_title(counts, "Genes called. A fit with more data finds more.")
    across(adata, key, genes=_GENES, threshold=threshold, min_effect=min_effect, gene_symbols=gene_symbols, ax=genes)
    return headline(page, "All fits")


def _sharing_pages(fits: list[StoredFit], threshold: float) -> Iterator[Figure]:
    across_groups = fits[0].params["across"] == "group"
    for contrast in dict.fromkeys(fit.info["contrast"] if across_groups else None for fit in fits):
        page = _page()
        sharing(fits[0].adata, fits[0].key, contrast=contrast, threshold=threshold, ax=page.add_subplot())
        yield headline(
            caption(page, "Each row counts its calls of any size, in brackets."), "How far are changes shared?"
        )


def _panels(page: Figure) -> dict[str, Axes]:
    """Lay each row out on its own, so that long names in one do not squeeze the others."""
    grid = page.add_gridspec(len(_ROWS), 2, width_ratios=[7, 3])
    axes = {"heatmap": page.add_subfigure(grid[:, 1]).add_subplot()}
    for row, names in enumerate(_ROWS):
        axes |= zip(names, page.add_subfigure(grid[row, 0]).subplots(1, len(names)), strict=True)
    return {name: panel(ax) for name, ax in axes.items()}


def _fit_page(fit: StoredFit, threshold: float, min_effect: float, gene_symbols: str | None) -> Figure:
    page = _page()
    axes = _panels(page)
    table = tested(gene_table(fit, gene_symbols, threshold, min_effect))
    which: dict[str, Any] = {name: fit.info[name] or None for name in ("group", "contrast")}
    for name, draw, labels in (("volcano", draw_volcano, 8), ("ma", draw_ma, 0)):
        draw(axes[name], fit, threshold=threshold, min_effect=min_effect, labels=labels, gene_symbols=gene_symbols)
    draw_pvalues(axes["pvalues"], fit, threshold=threshold)
    draw_variance(axes["variance"], fit)
    draw_effects(axes["effects"], fit, table.head(12))
    about_samples = [axes[name] for name in ("before", "after", "weights", "heatmap", "factors")]
    try:
        samples = Samples.of(fit)
        stages = before_and_after(samples, table.index.to_numpy(), None)
    except (InputError, MissingNameError) as error:  # no samples, or their values are gone
        for ax in about_samples:
            blank(ax, "", str(error) if ax is axes["after"] else "")
    else:
        draw_samples(about_samples[:3], samples, stages)
        top = np.argsort(-table["estimate"].to_numpy()[:_GENES])
        rule = call_rule(fit, threshold, min_effect)
        draw_heatmap(axes["heatmap"], samples, table.iloc[top], stages.after[:, top], rule=rule, note=stages.removed)
        associations(fit.adata, fit.key, **which, ax=axes["factors"])
        caption(page, f"Middle row: {samples_caption(stages)}")
        set_title(axes["heatmap"], "The top genes in each sample")
        set_title(axes["factors"], factors_title(fit, "Do recorded variables explain the factors?"))
    for name, title in _TITLES.items():
        set_title(axes[name], title)
    if min_effect:
        set_title(axes["pvalues"], "Changes of any size: more than chance?")
    if not table["called"].any():
        set_title(axes["effects"], "The best candidates. None is called.")
    return headline(page, f"{fit_name(fit)}\n{fit_facts(fit)}")
