"""The study's figure."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

_COLOURS = ("#E69F00", "#56B4E9", "#009E73", "#0072B2")
_MARKERS = "o^s+"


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
