"""Marginal densities and posteriors against numerical integration, and derivatives against differences."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from scwash.stats import Prior
from scwash.stats._methods._backwash import g_prior
from scwash.stats._results import Account
from scwash.stats._shrink import _quadrature
from scwash.stats._shrink._interval import credible_interval
from scwash.stats._shrink._noise import Noise
from scwash.stats._shrink._objective import Objective
from scwash.stats._shrink._posterior import running_mean, summarise
from scwash.stats._shrink._priors import FAMILIES, on_grid

every_model = pytest.mark.parametrize(
    ("family", "df"), [(family, df) for family in FAMILIES for df in (1.0, 2.0, 5.5, 40.0, 3000.0, np.inf)]
)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)


def make_prior(family, df):
    scales = on_grid(family, [0.05, 1.0, 25.0], Noise(df)).scales
    weights = np.append(0.6, np.arange(1.0, len(scales)))
    weights[1:] *= 0.4 / weights[1:].sum()
    return Prior(family=family, scales=scales, weights=weights, df=df)


def log_error_density(x, df):
    if np.isinf(df):
        return -(x**2 + np.log(2 * np.pi)) / 2
    constant = special.gammaln((df + 1) / 2) - special.gammaln(df / 2) - np.log(df * np.pi) / 2
    return constant - (df + 1) / 2 * np.log1p(x**2 / df)


def integrated(r, s, prior, cuts=()):
    """The posterior by brute force: points, their masses, the mass at zero, and the log marginal density."""
    scales, weights = prior.scales[1:, None], prior.weights[1:, None]
    rings = np.append(0, np.geomspace(1e-3, 400, 60))
    edges = np.unique([*rings, *-rings, *(r + s * rings), *(r - s * rings), *prior.scales, *-prior.scales, *cuts])
    x = np.concatenate([(a + b) / 2 + (b - a) / 2 * NODES for a, b in pairwise(edges)])
    dx = np.concatenate([(b - a) / 2 * WEIGHTS for a, b in pairwise(edges)])
    if prior.family == "normal":
        slab = np.exp(-((x / scales) ** 2) / 2) / (scales * np.sqrt(2 * np.pi))
    elif prior.family == "uniform":
        slab = (np.abs(x) < scales) / (2 * scales)
    else:
        slab = ((x / scales > 0) & (x / scales < 1)) / np.abs(scales)
    mass = (weights * slab).sum(0) * np.exp(log_error_density((r - x) / s, prior.df)) * dx / s
    null = prior.weights[0] * np.exp(log_error_density(r / s, prior.df)) / s
    total = mass.sum() + null
    return x, mass / total, null / total, np.log(total)


OBSERVATIONS = [(0.0, 1.0), (0.4, 0.2), (-2.9, 1.0), (3.3, 1.0), (-2.0, 0.2), (6.0, 0.25), (30.0, 2.0), (3.0, 50.0)]


@every_model
def test_posterior_matches_integration_far_into_the_tails(family, df):
    prior = make_prior(family, df)
    r, s = np.array(OBSERVATIONS).T
    for j, ours in enumerate(zip(*summarise(r, s, prior), strict=True)):
        x, mass, null, _ = integrated(r[j], s[j], prior)
        mean = mass @ x
        sd = np.sqrt(mass @ (x - mean) ** 2 + null * mean**2)
        assert_allclose(ours[:2], [mean, sd], rtol=1e-3, atol=1e-6)
        assert_allclose(ours[2:], [null, null + min(mass[x < 0].sum(), mass[x > 0].sum())], rtol=1e-3)


@every_model
def test_marginal_density_matches_integration(family, df):
    prior = make_prior(family, df)
    r, s = np.array(OBSERVATIONS).T
    for genes, components in FAMILIES[family](prior.scales, Noise(df)).batches(r / s):
        log_scale, density = components.density(r[genes], s[genes])
        expected = [integrated(r[j], s[j], prior)[3] for j in genes]
        assert_allclose(log_scale + np.log(prior.weights @ density), expected, atol=2 * _quadrature.ACCURACY)


@every_model
@pytest.mark.parametrize("level", [0.9, 0.99999])
def test_intervals_leave_the_right_tails(family, df, level):
    prior, tail = make_prior(family, df), (1 - level) / 2
    r, s = np.array(OBSERVATIONS).T
    for j, ends in enumerate(credible_interval([Account(1, r, s, prior, 1)], s > 0, level).T):
        x, mass, null, _ = integrated(r[j], s[j], prior, ends)
        for end, side in zip(ends, (-1, 1), strict=True):
            beyond = mass[side * (x - end) > 0].sum()
            if end == 0:
                assert beyond <= tail <= beyond + null
            else:
                assert beyond + null * (side * end < 0) == pytest.approx(tail, rel=0.02)


@every_model
@pytest.mark.parametrize("with_prior_on_z", [False, True])
def test_derivatives_match_differences(family, df, with_prior_on_z):
    rng, prior = np.random.default_rng(0), make_prior(family, df)
    loadings, se = rng.normal(size=(2, 60)), rng.uniform(0.5, 2, 60)
    objective = Objective(
        estimate=3 * rng.standard_t(3, 60),
        se=se,
        loadings=loadings,
        controls=np.arange(60) < 6,
        multiplicity=rng.uniform(1, 3, 60),
        components=FAMILIES[family](prior.scales, Noise(df)),
        null_weight=10,
        xi_penalty=4,
        penalty=g_prior(loadings.T, se, Noise(df)).penalty if with_prior_on_z else None,
    )
    point, step = np.concatenate([[0.7, -0.4, 0.3], prior.weights]), 1e-5

    def expand(x):
        return objective.expand(x[:3], x[3:])

    pairs = [(expand(point + nudge), expand(point - nudge)) for nudge in step * np.eye(len(point))]
    here = expand(point)
    assert_allclose(here.gradient, [(up.value - down.value) / (2 * step) for up, down in pairs], rtol=1e-4, atol=1e-3)
    if not with_prior_on_z:  # whose Hessian holds φ fixed
        differences = [(up.gradient - down.gradient) / (2 * step) for up, down in pairs]
        assert_allclose(here.curvature - here.outer, differences, rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize("df", [1.0, 7.0, 500.0, 1e5])
def test_log_tail_of_t_survives_underflow(df):
    x = np.array([5.0, 34.9, 35.1, 300.0, 1e6])
    # Integrate the density, relative to its value at x, over a variable in which it decays exponentially.
    rate = (df + 1) * x**2 / (df + x**2)
    nodes, weights = special.roots_laguerre(120)
    v = nodes[:, None] / np.maximum(rate - 1, 0.5)
    relative = np.exp(log_error_density(x * np.exp(v / 4), df) - log_error_density(x, df) + v / 4 + nodes[:, None])
    expected = log_error_density(x, df) + np.log(weights @ relative * x / (4 * np.maximum(rate - 1, 0.5)))
    assert_allclose(Noise(df).log_sf(x), expected, rtol=1e-6)


def test_running_mean_treats_ties_alike():
    assert_allclose(running_mean(np.array([0.5, 0.1, 0.5, 0.9])), [1.1 / 3, 0.1, 1.1 / 3, 0.5])
