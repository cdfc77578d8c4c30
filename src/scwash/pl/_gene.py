"""Single genes, before and after adjustment."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._inputs._anndata._obs import is_number
from .._rebuild._covariates import Remove
from .._results._load import StoredFit
from .._results._select import stored_fits
from .._words._sentences import untested
from ..stats._calls import THRESHOLD
from ..stats._types import Bools, Floats
from . import _style as style
from ._docs import doc
from ._gene_panels import MOST_CONTRASTS, MOST_LEVELS, Panel, gene_stages, gene_verdicts, panels
from ._genes import tested
from ._grid import unfitted
from ._obs import STAGES, along_contrast, partners_of, scatter_samples, tested_values
from ._set_scores import names_sets, set_stages, set_verdicts

_GOLDEN = 0.618034  # its multiples spread evenly, so the jitter needs no random numbers


@doc
def gene(
    adata: AnnData,
    gene: str | Iterable[str] | int,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    color: str | None = None,
    remove: Remove | None = False,
    pairs: str | bool = True,
    threshold: float = THRESHOLD,
    gene_symbols: str | None = None,
    as_set: bool = False,
) -> Figure:
    """Plot genes in each sample against the tested variable, before and after the hidden factors are removed.

    The reference comes first. For one contrast the values are those of :func:`scwash.get.adjusted`. After adjustment
    they look less noisy than they are. A gene that was not tested has its values and the reason, and no adjustment.

    Each level of `within` gets its own panel. Several contrasts share one, with their effects beside it: of many, the
    11 most certain. Each is then adjusted as in its own fit, so read only the differences that were tested.

    Parameters
    ----------
    $adata
    gene
        A gene's name or symbol, several of them, or how many of the most certain genes to show. A name that no gene has
        may be that of a set which :func:`scwash.tl.gene_sets` tested, to show its score.
    $key
    $all
    $color
    $remove
    pairs
        A column of `obs` whose samples to join by lines, or `False` for none. Default: the fit's `block`, or else a
        covariate that pairs the samples.
    $threshold
    $gene_symbols
    as_set
        Take `gene` for sets even where genes have the same names, as transcription factors do.

    $figure

    $example
    >>> fig = sw.pl.gene(adata, ["USP9X", "KDM6A"], gene_symbols="symbol")
    $close
    """
    fits = stored_fits(adata, key, group, contrast)
    gene = list(gene) if isinstance(gene, Iterable) and not isinstance(gene, str) else gene
    if as_set or names_sets(fits[0], gene, gene_symbols):
        drawn, scale = panels(fits, set_verdicts(fits, gene, threshold), set_stages, remove), "score of the set"
    else:
        drawn = panels(fits, gene_verdicts(fits, gene, gene_symbols, threshold), gene_stages, remove)
        scale = style.expression_name(fits[0])
    groups, contrasts = ({fit.info[name] for fit in fits} for name in ("group", "contrast"))
    several = len(contrasts) > 1

    columns = min(len(drawn), (2 if len(drawn) <= 4 else 3) - several)
    rows = math.ceil(len(drawn) / columns)
    width, height = (10, 3.8) if several else (7.5, 3.6) if len(drawn) == 1 else (4.8, 3)
    fig = style.sheet((width * columns, 0.8 + height * rows))
    grid, marks = fig.add_gridspec(rows, columns), ["Each point is a sample."]
    for k, each in enumerate(drawn):
        part, first = fig.add_subfigure(grid[k]), each.verdicts.iloc[0]
        name = style.shortened(first["name"]) + f" in {style.shortened(first['group'])}" * (len(groups) > 1)
        part.suptitle(f"{name}: {_verdict(each, several)}", fontsize="medium", parse_math=False)
        before, after, *third = map(style.panel, part.subplots(1, 2 + several, width_ratios=[3, 3, 2][: 2 + several]))
        marks += _draw_samples(before, after, each, scale, color, pairs, keyed=k == columns - 1)
        for ax in third:
            _draw_effects(ax, each)
    notes = [*dict.fromkeys(marks), *_adjustments(drawn), unfitted(fits[0]) * (group is None)]
    title = style.fits_name(fits) or fits[0].params.get("test") or ""
    return style.headline(style.caption(fig, " ".join(filter(None, notes))), title)


def _rate(fit: StoredFit, verdicts: pd.DataFrame) -> str:
    return "lfsr" if fit.shrunk and "lfsr" in verdicts else "qvalue"


def _verdict(each: Panel, several: bool) -> str:
    fit, rows = each.samples.fit, tested(each.verdicts)
    if rows.empty:
        return "not tested" + "\n" * (not several)
    if several:
        cut = f", of which the {MOST_CONTRASTS} most certain are shown" * (len(each.verdicts) > MOST_CONTRASTS)
        return f"called in {rows['called'].sum():,} of {len(each.verdicts):,} contrasts{cut}"
    row, rate = rows.iloc[0], _rate(fit, rows)
    called = "called" if row["called"] else "not called"
    return f"{called}\n{style.effect_name(fit)} {row['effect']:.3g}, {rate} {row[rate]:.2g}"


def _adjustments(drawn: Sequence[Panel]) -> list[str]:
    """Say what the adjustment removed, and in which groups if they differ in that."""
    groups: dict[str, dict[str, None]] = {}
    for each in drawn:
        if each.stages.removed:
            groups.setdefault(each.stages.removed, {})[style.shortened(each.samples.fit.info["group"])] = None
    said = [f"{', '.join(names)}: " * (len(groups) > 1) + removed for removed, names in groups.items()]
    if said and drawn[0].samples.fit.record["fits"]["contrast"].nunique() > 1:
        said.append("Each contrast named is adjusted as in its own fit. Other differences may keep a batch.")
    return said


def _draw_samples(
    before: Axes, after: Axes, each: Panel, scale: str, color: str | None, pairs: str | bool, *, keyed: bool
) -> list[str]:
    """Draw the values before and after adjustment, or why there are none, and return what the marks mean."""
    samples, adjusted = each.samples, len(tested(each.verdicts)) > 0
    if not adjusted:
        status = each.verdicts["status"].iloc[0]
        why = "The set has too few or too many genes here." if pd.isna(status) else untested(status)
        style.blank(after, "", f"No adjustment. {why}", width=20)
    if not np.isfinite(each.stages.before).any():
        style.blank(before, "", "No values.")
        return []
    x, kept = _axis(each)
    colors = tested_values(samples) if color is None else samples.annotation(color, "`color`")
    if color is None and colors is not None:
        colors = None if is_number(colors) else x if colors.name == x.name else colors
    keyed = keyed and colors is not None and colors.name != x.name  # else the ticks explain the colours
    partners = partners_of(samples, x, pairs)
    colors, partners = (None if values is None else values[kept] for values in (colors, partners))
    axes = [before, after][: 1 + adjusted]
    for ax, stage, values in zip(axes, STAGES, each.stages[:2], strict=False):
        y = np.where(np.isfinite(values), values, np.nan)[kept]
        scatter_samples(ax, _positions(ax, x[kept], y, partners), y, colors, explained=keyed and ax is axes[-1])
        style.describe(ax, "", style.shortened(x.name), scale * (ax is before))
        ax.set_title(stage if adjusted else "as measured", fontsize="small")
    if adjusted:
        after.sharey(before)
        after.tick_params(labelleft=False)
        before.autoscale(axis="y")
    marks = ["Black lines are means." * (not is_number(x)), "Missing values are not drawn." * bool(np.isnan(y).any())]
    return marks + (
        [] if partners is None else [f"Grey lines join samples of the same {style.shortened(partners.name)}."]
    )


def _axis(each: Panel) -> tuple[pd.Series, Bools]:
    """Return what to place the samples by, and which to draw. Of very many levels, only those of the contrasts stay."""
    x, reference = along_contrast(each.samples), each.samples.fit.params.get("reference")
    if reference is None or is_number(x) or len(x.cat.categories) <= MOST_LEVELS:
        return x, np.ones(len(x), bool)
    few = x.cat.set_categories([reference, *each.shown["contrast"]])
    if reference not in x.cat.categories:  # it is 'rest'
        few = few.fillna(reference)
    return few, few.notna().to_numpy()


def _draw_effects(ax: Axes, each: Panel) -> None:
    """Draw each contrast's effect as a bar, which is coloured if it is called, with its error rate."""
    fit, rows = each.samples.fit, each.shown
    if tested(rows).empty:
        ax.set_axis_off()
        return
    rate, places = _rate(fit, rows), np.arange(len(rows))
    colors = np.where(rows["called"].eq(True), np.where(rows["effect"] > 0, style.RED, style.BLUE), style.GREY)
    ax.barh(places, rows["effect"], 0.5, color=colors)
    style.zero_line(ax)
    style.name_ticks(ax.yaxis, rows["contrast"])
    words = [
        "not tested" if row["status"] != "tested" else f"{row[rate]:.2g}" + ", called" * bool(row["called"])
        for _, row in rows.iterrows()
    ]
    right = ax.secondary_yaxis("right")
    right.set_ticks(places, words, fontsize="small")
    right.tick_params(length=0)
    right.spines[:].set_visible(False)
    style.describe(ax, "", style.effect_name(fit))
    ax.set_title(f"each contrast, with its {rate}", fontsize="small")


def _positions(ax: Axes, x: pd.Series, y: Floats, partners: pd.Series | None) -> Floats:
    """Return where the samples go, and join `partners`. Levels get a named place each, with a bar at their mean."""
    if is_number(x):
        spots = x.to_numpy(float)
    else:
        codes, places = x.cat.codes.to_numpy(), np.arange(len(x.cat.categories))
        means = pd.Series(y).groupby(codes).mean().reindex(places)
        ax.hlines(means, places - 0.35, places + 0.35, color=style.INK, linewidth=1.2)
        style.name_ticks(ax.xaxis, x.cat.categories)
        ax.set_xlim(-0.5, len(places) - 0.5)  # a level with no values keeps its place
        turns = np.arange(len(x)) if partners is None else partners.cat.codes.to_numpy()
        spots = np.where(codes < 0, np.nan, codes + 0.4 * (turns * _GOLDEN % 1 - 0.5))
    if partners is not None:
        for _, line in pd.Series(y, spots).groupby(partners.to_numpy()):
            ax.plot(line.groupby(level=0).mean().dropna(), color=style.GREY, linewidth=0.7, zorder=0.5)
    return spots
