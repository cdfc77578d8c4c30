"""Where the unchanged genes lie: at the mode of the estimates, however many others have moved one way.

Each estimate is smoothed by a normal kernel, whose width is a share of its error and the spread of all together.
"""

import math

import numpy as np
import scipy

from ..._messages import ContrastError, arg
from .._constants import RIVAL_ERRORS, RIVAL_HEIGHT, RIVAL_KERNEL, RIVAL_SPREADS, RIVAL_SURE
from .._numerics._regression import MAD_TO_SD
from .._types import Floats

_SKETCH, _PLACES = 2000, 31  # enough genes and places to find the peaks


def mode(values: Floats, se: Floats) -> float:
    """Return the densest point of `values`. The kernels narrow at the rate that balances its bias and its noise."""
    widths = len(values) ** (-1 / 7) * np.hypot(se, _spread(values))
    places, kernels = _survey(values, widths)

    def slope(place: float) -> float:
        return float(_kernel(values - place, widths) @ ((values - place) / widths**2))

    near = float(places[kernels.sum(1).argmax()])
    step = math.copysign(float(np.median(widths)) / 4, slope(near))
    while slope(near + step) * step > 0:
        near += step
    return scipy.optimize.brentq(slope, near, near + step, xtol=1e-12 * abs(step))


def require_one_centre(values: Floats, se: Floats) -> None:
    """Refuse where either of two modes could be that of the unchanged genes."""
    spread = _spread(values)
    places, kernels = _survey(values, RIVAL_KERNEL * np.hypot(se, spread))
    peak = int(kernels.sum(1).argmax())
    distance, lead = np.abs(places - places[peak]), kernels - RIVAL_HEIGHT * kernels[peak]
    apart = distance > max(RIVAL_SPREADS * spread, RIVAL_ERRORS * float(np.median(se)))
    rivals = apart & (lead.mean(1) > RIVAL_SURE * lead.std(1) / np.sqrt(lead.shape[1]))
    if rivals.any():
        gap = distance[rivals][lead[rivals].sum(1).argmax()]
        raise ContrastError(
            f"The genes fall into two large sets, whose changes differ by {gap:.2g}. Either could be the unchanged "
            f"one, and the other would then be called. Name genes that do not change as {arg('controls')}, such as "
            "spike-ins or housekeeping genes."
        )


def _spread(values: Floats) -> float:
    return MAD_TO_SD * float(np.median(np.abs(values - np.median(values))))


def _survey(values: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Return places across the bulk of `values`, and at each the kernels of an even sample of the genes."""
    chosen = np.argsort(values)[np.linspace(0, len(values) - 1, min(len(values), _SKETCH)).astype(int)]
    places = np.quantile(values[chosen], np.linspace(0.05, 0.95, _PLACES))
    return places, _kernel(values[chosen] - places[:, None], widths[chosen])


def _kernel(distances: Floats, widths: Floats) -> Floats:
    return np.exp(-np.minimum((distances / widths) ** 2, 200) / 2) / widths  # subnormal numbers would be slow
