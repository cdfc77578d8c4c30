import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from support import simulate

import scwash as sw
from scwash.stats._prepare._expression import size_factors
from scwash.stats._prepare._rotate import Rotation

Y, DESIGN, _ = simulate(p=300)


def pca(residuals, q):
    m = len(residuals)
    u = np.linalg.svd(residuals, full_matrices=False)[0][:, :q]
    return np.sqrt(m) * u, residuals.T @ u / np.sqrt(m), ((residuals - u @ u.T @ residuals) ** 2).sum(0) / (m - q)


def fitted(analysis, method=sw.stats.mouthwash):
    return method(Y, DESIGN, [0, 1], n_factors=2, options=sw.Options(factor_analysis=analysis))[0]


@pytest.mark.parametrize("method", [sw.stats.mouthwash, sw.stats.backwash, sw.stats.cate])
def test_a_callable_may_return_any_basis_of_the_factors(method):
    def mixed(residuals, q):
        factors, loadings, variances = pca(residuals, q)
        mix = np.array([[3.0, 1.0], [0.2, -0.1]])
        return factors @ mix, loadings @ np.linalg.inv(mix).T, variances

    assert_allclose(fitted(mixed, method).lfsr, fitted("pca", method).lfsr, atol=1e-5)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f, a, v: a, r"must return \(factors, loadings, variances\)"),
        (lambda f, a, v: (f, a.T, v), r"loadings as numbers of shape \(300, 2\); got \(2, 300\)"),
        (lambda f, a, v: (f * np.nan, a, v), "factors that are not finite"),
        (lambda f, a, v: (f, a, -v), "positive variances"),
        (lambda f, a, v: (f[:, [0, 0]], a, v), "linearly independent"),
    ],
)
def test_a_callable_is_checked(spoil, message):
    with pytest.raises(ValueError, match=message):
        fitted(lambda residuals, q: spoil(*pca(residuals, q)))


def test_gene_specific_noise_finds_the_factor_that_pca_misses():
    rng = np.random.default_rng(0)
    factor, sd = rng.normal(size=(20, 1)), np.where(np.arange(300) < 5, 20, 0.3)
    y = factor @ rng.normal(0, 0.3, (1, 300)) + sd * rng.normal(size=(20, 300))

    def angle(analysis):
        options = sw.Options.paper(factor_analysis=analysis)
        (fit,) = sw.stats.cate(y, DESIGN, [0, 1], n_factors=1, options=options)
        return linalg.subspace_angles(np.hstack([DESIGN, fit.factors]), np.hstack([DESIGN, factor])).max()

    assert angle("ml") < 0.15 < 0.8 < angle("pca")


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_implicit_residuals_equal_explicit_ones(form):
    rng = np.random.default_rng(1)
    weights, scale = rng.uniform(0.5, 2, 20), rng.uniform(0.5, 2, 300)
    root = np.sqrt(weights)[:, None]
    coefficients = np.linalg.lstsq(root * DESIGN, root * Y)[0]
    residuals = root * (Y - DESIGN @ coefficients)
    rotation = Rotation.of(form(Y), DESIGN).weighted(weights)
    assert_allclose(rotation.contrasts(np.array([[0.0, 1.0]]))[0].estimate, coefficients[1], atol=1e-10)
    assert_allclose(rotation.sum_squares, (residuals**2).sum(0))
    assert_allclose(rotation.sample_squares(scale), ((residuals / scale) ** 2).sum(1))
    assert_allclose(rotation.project(np.eye(20)), residuals.T, atol=1e-10)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_size_factors_ignore_a_minority_of_changed_genes_and_zeros(form):
    rng, sizes = np.random.default_rng(2), np.array([0.25, 0.5, 1, 1, 2, 4])
    counts = rng.poisson(np.outer(sizes, rng.uniform(100, 1000, 1000)))
    counts[0, :30] *= 100
    counts[rng.integers(6, size=1000), np.arange(1000)] = 0  # no gene is seen in every sample
    assert_allclose(size_factors(form(counts)), sizes, rtol=0.03)
