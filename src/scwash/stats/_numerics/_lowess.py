"""Robust locally linear smoothing (Cleveland 1979)."""

import numpy as np

from .._types import Floats

_ANCHORS = 60
_ROBUST_PASSES = 3


def lowess(x: Floats, y: Floats, span: float) -> tuple[Floats, Floats]:
    """Smooth `y` on `x` with this share of the points in each window. Return a polyline to interpolate."""
    order = np.argsort(x)
    x, y = x[order], y[order]
    size = max(int(span * len(x)), 2)
    anchors = np.unique(np.linspace(x[0], x[-1], _ANCHORS))
    # Each window is the run of points whose midpoint lies nearest its anchor.
    starts = np.searchsorted((x[:-size] + x[size:]) / 2, anchors)
    windows = []
    for anchor, start in zip(anchors, starts, strict=True):
        offset = x[start : start + size] - anchor
        distance = np.abs(offset) / (np.abs(offset).max() or 1)
        nearness = 1 - distance * distance * distance
        windows.append((slice(start, start + size), offset, nearness * nearness * nearness + 1e-12))

    robustness: Floats = np.ones(len(x))
    for _ in range(1 + _ROBUST_PASSES):
        curve = np.array([_intercept(offset, y[at], near * robustness[at]) for at, offset, near in windows])
        miss = np.abs(y - np.interp(x, anchors, curve))
        robustness = (1 - np.minimum(miss / (6 * np.median(miss) or 1), 1) ** 2) ** 2 + 1e-12
    return anchors, curve


def _intercept(x: Floats, y: Floats, weights: Floats) -> float:
    """Return the weighted least-squares line's value at x = 0."""
    weights = weights / weights.sum()
    centre = weights @ x
    lever = weights * (x - centre)
    spread = lever @ (x - centre)
    return float(weights @ y - (centre * (lever @ y) / spread if spread > 1e-10 else 0))
