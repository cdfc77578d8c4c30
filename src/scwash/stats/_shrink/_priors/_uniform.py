"""Uniform components, symmetric about zero or ending at it.

With F the noise's distribution function, U[a, b] has the marginal density (F((r − a)/s) − F((r − b)/s))/(b − a), and
its posterior is the noise truncated to an interval. Everything is worked in logs, in units of s about r.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..._types import Floats
from .._noise import Noise
from ._base import Components, Marginal, Pieces

_NARROWEST = 1e-4
_HUGE_LOG = 100.0  # beyond any real ratio of density to mass, yet the ratio's square is finite
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(6)


@dataclass(frozen=True)
class Uniform(Components):
    """Components U[−scale, scale]."""

    def ends(self) -> tuple[Floats, Floats]:
        """Return the components' lower and upper ends, as columns."""
        return -self.scales[:, None], self.scales[:, None]

    def density(self, r: Floats, s: Floats) -> tuple[Floats, Floats]:
        lower, upper = self._errors(r, s)
        log_density = self.noise.log_between(lower, upper) - np.log((upper - lower) * s)
        log_scale = log_density.max(0)
        return log_scale, np.exp(log_density - log_scale)

    def marginal(self, r: Floats, s: Floats, weights: Floats) -> Marginal:
        log_scale, density = self.density(r, s)
        x = np.stack(self._errors(r, s))
        edge = np.exp(self.noise.log_pdf(x) - log_scale) / ((x[1] - x[0]) * s)
        edge[1] *= -1  # so that a sum over the first axis is lower minus upper, the sign of ∂/∂r
        w = self.noise.precision(x)
        bend = edge * (1 - w * x * x)
        return Marginal(
            log_scale,
            density=density,
            d_r=edge.sum(0) / s,
            d_u=0.5 * (edge * x).sum(0),
            d_rr=weights @ (edge * w * x).sum(0) / (s * s),
            d_ru=-0.5 * weights @ bend.sum(0) / s,
            d_uu=-0.25 * weights @ (bend * x).sum(0),
        )

    def pieces(self, r: Floats, s: Floats, weights: Floats) -> Pieces:
        lower, upper = self._errors(r, s)
        log_between = self.noise.log_between(lower, upper)
        position, variance = _truncated_moments(self.noise, lower, upper, log_between)
        start, end = self.ends()

        def tail(x: Floats, side: Floats) -> Floats:
            cut = lower + (upper - lower) * np.clip((x - start) / (end - start), 0, 1)
            part = self.noise.log_between(np.where(side < 0, lower, cut), np.where(side < 0, cut, upper))
            empty = np.where(side < 0, x <= start, x >= end)
            return np.where(empty, 0, np.exp(np.minimum(part - log_between, 0)))

        log_mass = np.log(weights)[:, None] + log_between - np.log((upper - lower) * s)
        return Pieces(log_mass, start + (end - start) * position, (end - start) ** 2 * variance, tail)

    def _errors(self, r: Floats, s: Floats) -> tuple[Floats, Floats]:
        """Return the components' ends as (β − r)/s.

        A component far narrower than the noise's own scale is widened until F's difference survives rounding. That
        changes its density by about 1e-9, and lets the point mass share the formulas.
        """
        start, end = self.ends()
        centre = ((start + end) / 2 - r) / s
        half = np.maximum((end - start) / 2 / s, _NARROWEST * _local_scale(self.noise, centre))
        half = np.maximum(half, 4 * np.spacing(np.abs(centre)))
        return centre - half, centre + half


@dataclass(frozen=True)
class HalfUniform(Uniform):
    """Components U[0, scale], or U[scale, 0] where the scale is negative."""

    signed: ClassVar[bool] = True

    def ends(self) -> tuple[Floats, Floats]:
        return np.minimum(self.scales, 0)[:, None], np.maximum(self.scales, 0)[:, None]


def _local_scale(noise: Noise, x: Floats) -> Floats:
    """Return roughly the distance over which the density at x changes by a factor of e."""
    return 1 / (noise.precision(x) * (1 + np.abs(x)))


def _truncated_moments(noise: Noise, lower: Floats, upper: Floats, log_between: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of the truncated noise, on a scale from 0 at `lower` to 1 at `upper`."""
    width = upper - lower
    # The closed forms have removable poles at 1 and 2 degrees of freedom.
    if min(abs(noise.df - 1), abs(noise.df - 2)) < 1e-5:
        noise = Noise(round(noise.df) + 1e-5)
        log_between = noise.log_between(lower, upper)
    x = np.stack([lower, upper])
    # Far out, rounding can leave the two logs any distance apart. Such a component has no mass, but must be finite.
    edge = np.exp(np.minimum(noise.log_pdf(x) - log_between, _HUGE_LOG)) * (1 + x * x / noise.df)
    mean = (edge[0] - edge[1]) / (1 - 1 / noise.df)
    square = (1 + lower * edge[0] - upper * edge[1]) / (1 - 2 / noise.df)
    position, variance = (mean - lower) / width, (square - mean * mean) / width**2

    # Over a narrow interval they cancel badly, but there the density is smooth enough for a few nodes.
    narrow = width < np.minimum(_local_scale(noise, lower), _local_scale(noise, upper))
    nodes = (1 + _NODES[:, None]) / 2
    log_pdf = noise.log_pdf(lower[narrow] + width[narrow] * nodes)
    mass = _NODE_WEIGHTS[:, None] * np.exp(log_pdf - log_pdf[0])
    mass /= mass.sum(0)
    position[narrow] = (mass * nodes).sum(0)
    variance[narrow] = (mass * (nodes - position[narrow]) ** 2).sum(0)
    return np.clip(position, 0, 1), np.clip(variance, 0, 0.25)
