"""Names beside points, kept clear of each other. Importing this imports matplotlib."""

from collections.abc import Iterable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text

from ..stats._types import Bools, Floats
from ._style import INK

_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_DISTANCES = np.array([3, 7, 12, 18, 25, 33, 42])  # lengths are in points
_PADDING = 1.5
_MOST_OBSTACLES = 2000
_ROOM = 10  # to leave around the points that still await their names
_CROWDING, _COVERING, _CROSSING = 8, 10, 300  # each is worth a detour of this length


class Labels(Artist):
    """Annotations that are placed whenever the axes are drawn, so that they survive layout, resizing and zoom."""

    zorder = 0  # drawn before the texts that it moves

    def __init__(self, ax: Axes, names: Iterable[str], anchors: Floats, obstacles: Floats) -> None:
        super().__init__()
        self._ax, self._anchors = ax, anchors
        self._obstacles = np.vstack([anchors, obstacles[:_MOST_OBSTACLES]])
        self._texts = [
            ax.annotate(
                name,
                anchor,
                (0, 0),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize="small",
                parse_math=False,
                in_layout=False,
                bbox={"boxstyle": "square,pad=0.05", "facecolor": "white", "alpha": 0.6, "linewidth": 0},
                arrowprops={"arrowstyle": "-", "color": INK, "linewidth": 0.4, "shrinkA": 0, "shrinkB": 1.5},
            )
            for name, anchor in zip(names, anchors, strict=True)
        ]
        self.set_in_layout(False)
        ax.add_artist(self)

    def draw(self, renderer: RendererBase) -> None:
        pixels = self._ax.figure.dpi / 72
        for text in self._texts:
            text.set_visible(True)
            text.xyann = (0, 0)
        sizes = np.array([Text.get_window_extent(text, renderer).size for text in self._texts]) / pixels
        anchors, obstacles = (self._ax.transData.transform(xy) / pixels for xy in (self._anchors, self._obstacles))
        centres = place(anchors, sizes / 2 + _PADDING, obstacles, self._ax.bbox.get_points() / pixels)
        for text, offset in zip(self._texts, centres - anchors, strict=True):
            text.set_visible(not np.isnan(offset).any())
            text.xyann = tuple(np.nan_to_num(offset))


def place(anchors: Floats, halves: Floats, obstacles: Floats, frame: Floats) -> Floats:
    """Give each box in turn the cheapest free centre near its anchor, or NaN. `halves` are half the boxes' sizes."""
    rays = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_DISTANCES), 1))
    distances = np.repeat(_DISTANCES, len(_ANGLES))
    centres, lines = np.full(anchors.shape, np.nan), np.empty((0, 2))
    for k, (anchor, half) in enumerate(zip(anchors, halves, strict=True)):
        options = anchor + rays * distances[:, None] + half * rays / np.abs(rays).max(1, keepdims=True)
        inside = ((options - half >= frame[0]) & (options + half <= frame[1])).all(1)
        free = inside & ~_within(options, centres, halves + half).any(1)
        if not free.any():
            continue
        leaders = np.linspace(anchor, options, 20, axis=1)[:, 1:]
        crosses = _within(leaders, centres, halves).any((1, 2)) | _within(options, lines, half).any(1)
        grazes = _within(leaders, np.delete(anchors, k, 0), _PADDING * 2).any((1, 2))
        covered = np.log2(1 + _within(options, obstacles, half + 1).sum(1))
        crowded = _within(options, anchors[k + 1 :], half + _ROOM).sum(1)
        cost = distances + _CROWDING * crowded + _COVERING * (covered + grazes) + _CROSSING * crosses
        best = np.where(free, cost, np.inf).argmin()
        centres[k], lines = options[best], np.vstack([lines, leaders[best]])
    return centres


def _within(spots: Floats, centres: Floats, halves: Floats | float) -> Bools:
    """Return whether each spot lies in each box, with the boxes along the last axis."""
    return np.asarray((np.abs(spots[..., None, :] - centres) < halves).all(-1))
