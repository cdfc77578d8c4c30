"""The Newton solver against the paper's two EM algorithms, and its invariances."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import simulate

import scwash as sw

GRID = np.array([0.1, 0.4, 1.6])
VARIANCES = np.append(0, GRID**2)
PAPER = sw.Options.paper(grid=GRID)


def second_step_data(p=300, seed=0):
    rng = np.random.default_rng(seed)
    alpha, se = rng.normal(size=(p, 2)), rng.uniform(0.1, 0.4, p)
    effects = rng.normal(size=p) * (rng.random(p) < 0.3)
    return effects + alpha @ [0.3, -0.2] + 1.2 * se * rng.normal(size=p), se, alpha


def responsibilities(r, variance, pi):
    joint = pi * stats.norm.pdf(r[:, None], scale=np.sqrt(variance[:, None] + VARIANCES))
    return joint / joint.sum(1, keepdims=True), np.log(joint.sum(1)).sum() + 9 * np.log(pi[0])


def updated_weights(share):
    counts = share.sum(0) + np.array([9, 0, 0, 0])
    return counts / counts.sum()


def em(estimate, se, alpha, steps):
    pi, z, xi = np.array([0.7, 0.1, 0.1, 0.1]), np.zeros(2), 1.0
    for _ in range(steps):
        share, _ = responsibilities(estimate - alpha @ z, xi * se**2, pi)
        pi = updated_weights(share)
        weighted = alpha.T * (share / (xi * se[:, None] ** 2 + VARIANCES)).sum(1)
        z = np.linalg.solve(weighted @ alpha, weighted @ estimate)

        def loss(xi, share=share, z=z):
            total = xi * se[:, None] ** 2 + VARIANCES
            return (share * ((estimate - alpha @ z)[:, None] ** 2 / total + np.log(total))).sum()

        xi = optimize.minimize_scalar(loss, bounds=(0.1, 20), options={"xatol": 1e-8}).x
    share, objective = responsibilities(estimate - alpha @ z, xi * se**2, pi)
    return objective, z, xi, share[:, 0]


@pytest.mark.parametrize("seed", range(3))
def test_newton_reaches_the_objective_of_em(seed):
    data = second_step_data(seed=seed)
    result = sw.stats.ash(*data[:2], alpha=data[2], options=PAPER)
    objective, z, xi, lfdr = em(*data, steps=600)
    assert -1e-6 < result.objective - objective < 0.01
    assert_allclose([*result.z, result.xi], [*z, xi], atol=0.01)
    assert_allclose(result.lfdr, lfdr, atol=0.02)


def variational_em(estimate, se, alpha, steps):
    """Yield the evidence lower bound, term by term as the paper has it, after each round of updates."""
    a, p, q = np.linalg.qr(alpha)[0], len(se), alpha.shape[1]
    information = a.T / se**2 @ a
    pi, xi, phi, mu = np.array([0.7, 0.1, 0.1, 0.1]), 1.0, 1.0, a.T @ estimate
    for _ in range(steps):
        r, noise = estimate - phi * a @ mu, xi * se[:, None] ** 2
        share, _ = responsibilities(r, noise[:, 0], pi)
        spread = noise * VARIANCES / (noise + VARIANCES)
        centre = r[:, None] * spread / noise
        mean, square = (share * centre).sum(1), (share * (centre**2 + spread)).sum(1)
        pi, pull = updated_weights(share), a.T @ ((estimate - mean) / se**2)
        covariance = np.linalg.inv(phi**2 / xi * information + np.eye(q))
        mu = phi / xi * covariance @ pull
        moment = np.trace(information @ (np.outer(mu, mu) + covariance))
        phi = mu @ pull / moment
        xi = (((estimate**2 - 2 * estimate * mean + square) / se**2).sum() + phi**2 * moment - 2 * phi * mu @ pull) / p

        ratio = spread[:, 1:] / VARIANCES[1:]
        slab_kl = (ratio + centre[:, 1:] ** 2 / VARIANCES[1:] - 1 - np.log(ratio)) / 2
        effects_kl = stats.entropy(share, pi[None], axis=1).sum() + (share[:, 1:] * slab_kl).sum()
        z_kl = (mu @ mu + np.trace(covariance) - q - np.linalg.slogdet(covariance)[1]) / 2
        yield -(np.log(2 * np.pi * xi * se**2) + 1).sum() / 2 - effects_kl - z_kl + 9 * np.log(pi[0]), phi


def test_backwash_reaches_the_elbo_of_variational_em():
    y, design, _ = simulate(p=200)
    (fit,) = sw.stats.backwash(y, design, [0, 1], n_factors=2, options=PAPER)
    elbo, phi = np.array(list(variational_em(fit.estimate_ols, fit.estimate_se / np.sqrt(fit.xi), fit.alpha, 3000))).T
    assert np.diff(elbo).min() > -1e-9
    assert -1e-6 < fit.objective - elbo[-1] < 0.01
    assert fit.phi == pytest.approx(phi[-1], rel=0.02)


@pytest.mark.filterwarnings("ignore:The fit did not converge")
@pytest.mark.parametrize("method", [sw.stats.mouthwash, sw.stats.backwash])
@pytest.mark.parametrize("options", [sw.Options(), sw.Options.paper(), sw.Options(prior="halfuniform")])
def test_the_objective_never_falls(method, options):
    y, design, _ = simulate(p=300)
    path = [method(y, design, [0, 1], n_factors=2, options=replace(options, max_iter=k))[0] for k in range(1, 9)]
    values = [fit.objective for fit in path]
    assert np.diff(values).min() >= 0
    assert values[-1] > values[0]


def test_an_unfinished_fit_warns():
    y, design, _ = simulate(p=300)
    with pytest.warns(sw.ScwashWarning, match="did not converge"):
        (fit,) = sw.stats.mouthwash(y, design, [0, 1], options=sw.Options(max_iter=1))
    assert not fit.converged


@pytest.mark.parametrize("prior", ["normal", "uniform", "halfuniform"])
def test_results_depend_on_the_loadings_only_through_their_span(prior):
    estimate, se, alpha = second_step_data()
    mixed = alpha @ np.array([[2.0, 300.0], [-1.0, 0.01]])
    options = sw.Options.paper(prior=prior, tol=1e-10)
    first, second = (sw.stats.ash(estimate, se, alpha=a, options=options) for a in (alpha, mixed))
    assert_allclose(first.lfsr, second.lfsr, atol=1e-6)
    assert_allclose(alpha @ first.z, mixed @ second.z, atol=1e-6)


def test_the_coarse_start_loses_nothing(monkeypatch):
    estimate, se, alpha = second_step_data(p=5000)
    estimate[0] = 400  # a component that only one gene needs
    quick = sw.stats.ash(estimate, se, alpha=alpha, options=sw.Options.paper())
    monkeypatch.setattr("scwash.stats._shrink._fit.sketch", lambda objective, start, search: start)
    full = sw.stats.ash(estimate, se, alpha=alpha, options=sw.Options.paper())
    assert quick.objective == pytest.approx(full.objective, abs=1e-4)
    assert_allclose(quick.lfsr, full.lfsr, atol=1e-3)


def test_a_subsample_gives_z_and_all_genes_give_the_prior():
    estimate, se, alpha = second_step_data(p=3000)
    result = sw.stats.ash(estimate, se, alpha=alpha, options=replace(PAPER, subsample=500))
    refitted = sw.stats.ash(result.estimate, result.estimate_se, options=PAPER)
    assert_allclose(result.z, [0.3, -0.2], atol=0.05)
    assert result.objective < sw.stats.ash(estimate, se, alpha=alpha, options=PAPER).objective
    assert_allclose(result.prior.weights, refitted.prior.weights, atol=1e-3)


def test_gamma_is_a_change_of_scale():
    estimate, se, alpha = second_step_data()
    options = replace(PAPER, gamma=1, xi_penalty=5)
    scaled = sw.stats.ash(estimate, se, alpha=alpha, options=options)
    plain = sw.stats.ash(estimate / se, se / se, alpha=alpha / se[:, None], options=replace(options, gamma=0))
    assert_allclose(scaled.effect, plain.effect * se, atol=1e-9)
    assert_allclose(sw.stats.interval(scaled), np.array(sw.stats.interval(plain)) * se, atol=1e-8)
    assert scaled.objective == pytest.approx(plain.objective - np.log(se).sum())
