"""Small regressions across genes."""

import numpy as np

from .._types import Floats

HUBER = 1.345
MAD_TO_SD = 1.4826


def whitening(columns: Floats) -> Floats:
    """Return T such that ``columns @ T`` is an orthonormal basis of the columns' span."""
    gram = columns.T @ columns
    lengths = np.sqrt(np.diag(gram))
    lengths = np.where(lengths > 0, lengths, 1)
    values, vectors = np.linalg.eigh(gram / np.outer(lengths, lengths))
    keep = values > 1e-13 * values.max(initial=0)
    return vectors[:, keep] / np.sqrt(values[keep]) / lengths[:, None]


def least_squares(response: Floats, columns: Floats, scale: Floats) -> Floats:
    """Regress `response` on `columns`, where each gene's error has this `scale`."""
    scaled = columns / scale[:, None]
    whiten = whitening(scaled)
    return whiten @ (whiten.T @ (scaled.T @ (response / scale)))


def huber(response: Floats, columns: Floats, scale: Floats, *, passes: int) -> Floats:
    """Regress by Huber's reweighting. The errors' `scale` is known up to a factor, which the median residual gives."""
    scaled, target = columns / scale[:, None], response / scale
    whiten = whitening(scaled)
    basis = whiten.T @ scaled.T
    solution = basis @ target
    for _ in range(passes if len(solution) else 0):
        size = np.abs(target - solution @ basis)
        corner = HUBER * MAD_TO_SD * np.median(size)
        if corner <= 1e-12 * size.max():
            break
        weighted = basis * (corner / np.maximum(size, corner))
        previous, solution = solution, np.linalg.lstsq(weighted @ basis.T, weighted @ target)[0]
        if np.linalg.norm(solution - previous) < 1e-7:
            break
    return whiten @ solution


def robust_variance(errors: Floats) -> float:
    """Estimate a normal's variance from the middle fifth of the sizes. Their median alone would move in steps."""
    sizes = np.sort(np.abs(errors))
    cut = 2 * len(sizes) // 5
    return float(MAD_TO_SD * sizes[cut : len(sizes) - cut].mean()) ** 2
