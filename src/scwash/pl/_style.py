"""The look that all plots share. Whatever may come from the data is set as plain text, never as mathematics."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._results._format import SHARE
from .._results._load import StoredFit
from ..stats._types import Bools

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.collections import PathCollection
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage
    from matplotlib.legend import Legend

# Okabe and Ito's colours, which stay distinct under every common kind of colour blindness.
PALETTE = BLUE, RED, GREEN, ORANGE, PINK, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
GREY, INK = "#B4B4B4", "#333333"
DASHED: dict[str, Any] = {"color": INK, "linewidth": 0.8, "linestyle": "--"}

NO_FACTORS = "The fit has no hidden factors."

_PANEL = (5.2, 4.2)
_TOP = "top legend"
_UNNAMED = re.compile(r"_(child|container|nolegend)")
_LONGEST_NAME = 32
_MOST_SLANTED = 12
MOST_VECTOR_POINTS = 1000
_NUMBER_WIDTH = 0.3  # inches, with its star


def sheet(size: tuple[float, float]) -> Figure:
    """Open an empty figure in pyplot."""
    import matplotlib.pyplot as plt

    from ._notebook import ShownOnce

    return plt.figure(figsize=size, layout="constrained", FigureClass=ShownOnce)


def figure(rows: int, columns: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    fig = sheet(size)
    return fig, [panel(ax) for ax in fig.subplots(rows, columns, squeeze=False).flat]


def panel(ax: Axes | None, size: tuple[float, float] = _PANEL) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    if ax is None:
        return figure(1, 1, size)[1][0]
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(visible=False)
    return ax


def tall(names: Collection[object], width: float = 4.6, height: float = 1.8, row: float = 0.22) -> tuple[float, float]:
    """Return a figure's size, with room for a row of each name beyond `width` and `height`."""
    return width + 0.07 * max((len(shortened(name)) for name in names), default=0), height + row * max(len(names), 4)


def describe(ax: Axes, title: str, x: str = "", y: str = "") -> Axes:
    """Write the title and the names of the axes."""
    set_title(ax, title)
    ax.set_xlabel(wrapped(x), parse_math=False)
    ax.set_ylabel(wrapped(y), parse_math=False)
    return ax


def set_title(ax: Axes, title: str) -> None:
    """Write the title, above the legend if that is on top."""
    key, pad = ax.get_legend(), None
    if key is not None and key.get_gid() == _TOP:
        pad = 22 + 13 * len(key.get_title().get_text().splitlines()) + 16 * _has_long_entry(ax)
    ax.set_title(wrapped(title), pad=pad, fontsize="medium", parse_math=False)


def headline(fig: Figure, title: str) -> Figure:
    fig.suptitle(wrapped(title, int(9 * fig.get_figwidth())), parse_math=False)
    return fig


def caption(fig: Figure, text: str) -> Figure:
    """Explain the marks, below the panels."""
    fig.supxlabel(wrapped(text, int(14 * fig.get_figwidth())), fontsize="small", color=INK, parse_math=False)
    return fig


def legend(ax: Axes, corner: Any, at: tuple[float, float], columns: int, title: str | None = None) -> Legend:
    """Add a legend of whatever has a label. Matplotlib's own choice would drop names that start with an underscore."""
    handles = _labelled(ax)
    key = ax.legend(
        handles,
        [""] * len(handles),
        loc=corner,
        bbox_to_anchor=at,
        ncols=columns,
        title=title,
        frameon=False,
        fontsize="small",
        title_fontsize="small",
        borderaxespad=0,
        columnspacing=0.8,
        labelspacing=0.3,
        handletextpad=0.3,
        handlelength=1.3,
    )
    key.get_title().set_parse_math(False)
    for text, handle in zip(key.get_texts(), handles, strict=True):
        text.set(text=handle.get_label(), parse_math=False)
    return key


def top_legend(ax: Axes, title: str | None = None) -> None:
    """Put the legend between the axes and the title, where it hides nothing: in one row, or two beside a long entry."""
    legend(ax, "lower center", (0.5, 1), 3 if _has_long_entry(ax) else 4, title).set_gid(_TOP)


def _labelled(ax: Axes) -> list[Any]:
    """Return what has a label, with the labels of two lines last."""
    drawn: list[Any] = [*ax.containers, *ax.collections, *ax.lines]
    handles = [each for each in drawn if not _UNNAMED.match(str(each.get_label()))]
    return sorted(handles, key=lambda each: "\n" in str(each.get_label()))


def _has_long_entry(ax: Axes) -> bool:
    return any("\n" in str(each.get_label()) for each in _labelled(ax))


def blank(ax: Axes, title: str, reason: str, width: int = 36) -> Axes:
    """Say why there is nothing to draw, so that a loop over fits or a grid of panels carries on."""
    ax.text(0.5, 0.5, wrapped(reason, width), ha="center", va="center", color=INK, transform=ax.transAxes)
    ax.set_axis_off()
    return describe(ax, title)


def points(
    ax: Axes, x: ArrayLike, y: ArrayLike, color: str, label: str | None = None, size: float = 8, marker: str = "o"
) -> PathCollection:
    many = np.size(x) > MOST_VECTOR_POINTS
    return ax.scatter(x, y, s=size, color=color, marker=marker, linewidths=0, label=label, rasterized=many)


def guide(ax: Axes, through: tuple[float, float], slope: float, label: str | None = None) -> None:
    """Draw a line of reference behind the data."""
    ax.axline(through, slope=slope, color=INK, linewidth=0.6, linestyle=":", zorder=0.5, label=label)


def zero_line(ax: Axes) -> None:
    ax.axvline(0, color=INK, linewidth=0.6, zorder=0.5)


def plain_log(axis: Axis) -> None:
    """Make an axis logarithmic, with ticks such as 0.1 and 20."""
    from matplotlib.ticker import LogLocator

    (axis.axes.set_xscale if axis is axis.axes.xaxis else axis.axes.set_yscale)("log")
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1,) if high > 1000 * low else (1, 2, 5)))
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_formatter("")


def name_ticks(axis: Axis, names: Iterable[object]) -> None:
    """Put `names` at 0, 1, 2 and so on: downwards, or rightwards and wrapped or slanted if they are long."""
    texts, upright = [shortened(name) for name in names], axis is axis.axes.yaxis
    pair = not upright and len(texts) <= 2
    texts = [wrapped(text, 14) for text in texts] if pair else texts
    axis.set_ticks(range(len(texts)), texts, parse_math=False, fontsize="small")
    if upright:
        axis.axes.set_ylim(max(len(texts), 1) - 0.5, -0.5)
    elif not pair and max(map(len, texts)) > max(36 / len(texts), 3):
        slant: dict[str, Any] = {"rotation": 40, "horizontalalignment": "right", "rotation_mode": "anchor"}
        for text in axis.get_ticklabels():
            text.set(**slant if len(texts) <= _MOST_SLANTED else {"rotation": 90, "fontsize": "x-small"})


def cells(
    ax: Axes, table: pd.DataFrame, cmap: str, limits: tuple[float, float], *, named_columns: bool = True
) -> AxesImage:
    """Draw `table` with its row and column names. Missing values are grey."""
    image = ax.imshow(table.to_numpy(float), cmap, vmin=limits[0], vmax=limits[1], aspect="auto", interpolation="none")
    ax.set_facecolor(GREY)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    name_ticks(ax.xaxis, table.columns if named_columns else [])
    name_ticks(ax.yaxis, table.index)
    return image


def shares(ax: Axes, table: pd.DataFrame, marked: ArrayLike = False) -> AxesImage:
    """Draw a table of values up to 1, each written in its cell if there is room, with a star where `marked`."""
    stars = np.broadcast_to(np.where(marked, "*", ""), table.shape)
    crowded = table.shape[1] * _NUMBER_WIDTH > ax.bbox.width / ax.figure.dpi
    for (row, column), value in np.ndenumerate(table.to_numpy(float)):
        number = "" if crowded else "–" if np.isnan(value) else f"{value:.2f}"
        color = "white" if value > 0.6 else "black"
        ax.text(column, row, f"{number}{stars[row, column]}", ha="center", va="center", color=color, size="x-small")
    return cells(ax, table, "Blues", (0, 1))


def effect_cells(ax: Axes, effects: pd.DataFrame, called: Bools, reach: float, label: str, scale: str) -> None:
    """Draw a table of effects on a `scale` that goes to `reach` both ways, with a dot and its `label` on the calls."""
    image = cells(ax, effects, "RdBu_r", (-reach, reach))
    rows, columns = np.nonzero(called)
    points(ax, columns, rows, "black", label, size=22).set(edgecolor="white", linewidth=0.7)
    if effects.isna().to_numpy().any():
        points(ax, [], [], GREY, "not tested", size=50, marker="s")
    colorbar(ax, image, scale)


def colorbar(ax: Axes, artist: Any, name: str, extend: str = "neither") -> None:
    bar = ax.figure.colorbar(artist, ax=ax, fraction=0.05, pad=0.03, aspect=30, extend=extend)
    bar.set_label(wrapped(name, 34), parse_math=False)


def shortened(name: object, longest: int = _LONGEST_NAME) -> str:
    """Cut a long name in the middle, since names often differ only at one end."""
    text, half = str(name), longest // 2
    return text if len(text) <= 2 * half else f"{text[: half - 1]}…{text[-half:]}"


def wrapped(text: str, width: int = 48) -> str:
    return "\n".join(textwrap.fill(line, width) for line in text.splitlines())


def comparison_name(params: Any, group: str, contrast: str) -> str:
    """Say what was compared with what, and where. An empty `group` or `contrast` stands for all."""
    if contrast and contrast == params.get("test") and not params.get("reference"):
        return ": ".join(filter(None, (shortened(group), f"per unit of {shortened(contrast)}")))
    sides = (contrast or ("each level" if params.get("reference") else ""), params.get("reference"))
    return ": ".join(filter(None, (shortened(group), " vs ".join(map(shortened, filter(None, sides))))))


def fit_name(fit: StoredFit) -> str:
    return comparison_name(fit.params, fit.info["group"], fit.info["contrast"])


def fits_name(fits: Sequence[StoredFit]) -> str:
    """Name several fits by the group and the contrast that they have in common."""
    groups, contrasts = ({fit.info[name] for fit in fits} for name in ("group", "contrast"))
    return comparison_name(fits[0].params, *(min(names) if len(names) == 1 else "" for names in (groups, contrasts)))


def factors_unused(fit: StoredFit) -> bool:
    """Say whether the fit found hidden factors, but moved no effect for them."""
    return bool(fit.factor_names) and not fit.z.any()


def factors_title(fit: StoredFit, title: str = "") -> str:
    unused = "\nThe effects were not adjusted for these factors,\nwhich show only variation within groups."
    return (title or fit_name(fit)) + unused * factors_unused(fit)


def fit_facts(fit: StoredFit) -> str:
    """Say in a line what the fit was made from."""
    info, count = fit.info, len(fit.factor_names)
    partly = info["fallback"] == "partial adjustment"
    facts = [
        "shared between fits" if fit.record["method"] == SHARE else fit.record["method"],
        f"{info['n_samples']:,} samples" * fit.has_samples,
        f"{info['n_genes']:,} genes tested",
        f"{count or 'no'} hidden factor{'s' * (count != 1)}",
        "not adjusted for" if factors_unused(fit) else "partly adjusted for" * partly,
        "the fit did not converge" * (not info["converged"]),
    ]
    return ", ".join(filter(None, facts))


def in_log2(fit: StoredFit) -> bool:
    return fit.params.get("values") in ("counts", "intensities") or not np.isnan(fit.params.get("log_base", np.nan))


def effect_name(fit: StoredFit, *, shrunk: bool = True) -> str:
    """Name the scale of effects. Of a fit that shrinks, say so where they are not `shrunk`."""
    return ("log2 fold change" if in_log2(fit) else "effect") + ", not shrunk" * (fit.shrunk and not shrunk)


def expression_name(fit: StoredFit) -> str:
    return "log2 expression" if in_log2(fit) else "expression"
