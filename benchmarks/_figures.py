"""The study's figures, laid out as in the paper."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_COLOURS = ("#E69F00", "#56B4E9", "#009E73", "#0072B2")
_MARKERS = "o^s+"
_DPI = 90


def draw_means(means: pd.Series, order: list[str], label: str, nominal: float | None, path: Path) -> None:
    """Draw a score by method: a row for each scenario, a column for each number of controls, a symbol for each n."""
    scenarios, sizes, controls = (means.index.unique(level) for level in ("scenario", "n", "controls"))
    figure = Figure((12, 2.3 * len(scenarios) + 1.8), layout="constrained")
    axes = figure.subplots(len(scenarios), len(controls), sharex=True, sharey="row", squeeze=False)
    for (row, column), ax in np.ndenumerate(axes):
        panel = means.xs((scenarios[row], controls[column]), level=("scenario", "controls"))
        for n, colour, marker in zip(sizes, _COLOURS, _MARKERS, strict=False):
            values = panel.xs(n, level="n").reindex(order)
            ax.plot(values.to_numpy(), marker, color=colour, markersize=5, label=f"n = {n}")
            if label == "AUC":
                ax.axhline(values.max(), color=colour, linewidth=0.7)
        if nominal is not None:
            ax.axhline(nominal, color="black", linestyle="--", linewidth=0.8)
        _finish(ax, f"{scenarios[row]}; {controls[column]} controls", order)
    figure.supylabel(label)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=len(sizes), frameon=False)
    figure.savefig(path, dpi=_DPI)


def draw_headline(means: pd.DataFrame, names: dict[str, str], nominal: float, path: Path) -> None:
    """Draw the false share and the power of a few methods by sample size. `means` is indexed by method and n."""
    figure = Figure((8, 3.2), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    for ax, score, title in zip(axes, ("fdp", "power"), ("Calls that are false", "True effects found"), strict=True):
        for (method, name), colour, marker in zip(names.items(), _COLOURS[::-1], _MARKERS, strict=False):
            line = means.loc[method, score]
            ax.plot([f"{n // 2} v {n // 2}" for n in line.index], line, marker=marker, color=colour, label=name)
        ax.set(title=title, xlabel="Samples", ylim=(0, 1))
        ax.yaxis.set_major_formatter("{x:.0%}")
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].axhline(nominal, color="black", linestyle="--", linewidth=0.8, label="nominal")
    axes[0].legend(frameon=False, loc="upper left")
    figure.suptitle("Real counts, with the groups tied to a hidden factor")
    figure.savefig(path, dpi=110)


def draw_pi0(runs: pd.DataFrame, truth: float, path: Path) -> None:
    """Draw box plots of the estimated π₀, the methods ordered by their error at the largest n."""
    runs = runs[~runs["method"].str.endswith("BH")]  # Benjamini and Hochberg take π₀ to be 1
    sizes, controls = runs["n"].unique(), sorted(runs["controls"].unique())
    largest = runs[(runs["n"] == sizes.max()) & (runs["controls"] == controls[0])]
    order = list(((largest["pi0"] - truth) ** 2).groupby(largest["method"]).mean().sort_values().index)
    figure = Figure((12, 2 * len(sizes) + 1.6), layout="constrained")
    axes = figure.subplots(len(sizes), len(controls), sharex=True, sharey=True, squeeze=False)
    for (row, column), ax in np.ndenumerate(axes):
        panel = runs[(runs["n"] == sizes[row]) & (runs["controls"] == controls[column])]
        boxes = [panel["pi0"][panel["method"] == method] for method in order]
        ax.boxplot(boxes, positions=range(len(order)), manage_ticks=False, flierprops={"markersize": 1.5})
        ax.axhline(truth, color=_COLOURS[3], linestyle="--", linewidth=0.8)
        _finish(ax, f"n = {sizes[row]}; {controls[column]} controls", order)
    figure.supylabel("Estimated π₀")
    figure.savefig(path, dpi=_DPI)


def draw_lfdr_ranks(curves: dict[str, tuple[np.ndarray, np.ndarray]], path: Path) -> None:
    """Draw each method's smallest local false discovery rates by rank, with the sex chromosomes marked."""
    figure = Figure((11, 2 * -(-len(curves) // 4)), layout="constrained")
    axes = figure.subplots(-(-len(curves) // 4), 4, sharex=True, sharey=True, squeeze=False).ravel()
    for ax, (name, (lfdr, on_xy)) in zip(axes, curves.items(), strict=False):
        ranks = np.arange(1, len(lfdr) + 1)
        ax.scatter(ranks[~on_xy], lfdr[~on_xy], 5, "0.7", label="autosome")
        ax.scatter(ranks[on_xy], lfdr[on_xy], 5, "#D55E00", label="X or Y")
        ax.set_title(name, fontsize=9)
    for ax in axes[len(curves) :]:
        ax.remove()
    axes[0].legend(frameon=False, fontsize=8)
    figure.supxlabel("Rank")
    figure.supylabel("lfdr")
    figure.savefig(path, dpi=_DPI)


def _finish(ax: Axes, title: str, methods: list[str]) -> None:
    ax.set_title(title, fontsize=10)
    ax.set_xticks(range(len(methods)), methods, rotation=90, fontsize=8)
    ax.grid(axis="x", color="0.92")
    ax.set_axisbelow(True)
