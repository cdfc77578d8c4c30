"""Covariates, aliasing, and designs that cannot be fitted."""

import numpy as np
import pytest
from builders import assert_finds_the_effects, assert_same, assert_untouched, bulk, fit, logged

import scwash as sw
from scwash._inputs._read import read
from scwash._inputs._request import Request


def test_estimates_are_those_of_least_squares():
    adata = logged()
    obs = adata.obs
    x = np.column_stack([obs["group"] == "b", obs["age"], obs["batch"] == "late", np.ones(16)])
    coefficients = np.linalg.lstsq(x, adata.X)[0]
    np.testing.assert_allclose(fit(adata, method="ols", covariates=["age", "batch"])["estimate"], coefficients[0])
    np.testing.assert_allclose(fit(adata, "age", "ols", covariates=["group", "batch"])["estimate"], coefficients[1])


def test_levels_share_one_factor_analysis():
    adata, calls = bulk(n=18, levels="abc"), []

    def pca(residuals, rank):
        calls.append(residuals.shape)
        factors = np.linalg.svd(residuals, full_matrices=False)[0][:, :rank]
        return factors, residuals.T @ factors, (residuals - factors @ factors.T @ residuals).var(0)

    fit(adata, n_factors=1, options=sw.Options(factor_analysis=pca))
    assert calls == [(15, 200)]
    assert list(adata.uns["mouthwash"]["fits"]["contrast"]) == ["b", "c"]
    np.testing.assert_array_equal(adata.varm["mouthwash_b_alpha"], adata.varm["mouthwash_c_alpha"])
    assert_finds_the_effects(adata.varm["mouthwash_b"])
    assert adata.varm["mouthwash_c"]["qvalue"].min() > 0.05


@pytest.mark.parametrize("way", [{"covariates": ["age", "copy"]}, {"design": "~ age + copy + group"}])
@pytest.mark.parametrize("copy", [["x", "y"] * 8, [0.5, 3.0] * 8])
def test_a_copy_of_the_tested_variable_is_named(copy, way):
    adata = bulk()
    adata.obs["copy"] = copy
    with pytest.raises(ValueError, match="these terms are confounded: 'copy', 'group'"):
        fit(adata, **way)
    assert_untouched(adata)


@pytest.mark.parametrize("way", [{"covariates": ["age", "months"]}, {"design": "~ age + months + group"}])
def test_aliased_nuisance_terms_are_dropped_with_a_warning(way):
    adata = bulk()
    adata.obs["months"] = 12 * adata.obs["age"] + 9
    with pytest.warns(sw.ScwashWarning, match="'age', 'months' are aliased"):
        table = fit(adata, **way)
    assert_same(table, fit(adata, covariates="age"))


@pytest.mark.parametrize("value", [3.5, "x"])
def test_a_constant_covariate_is_dropped_with_a_warning(value):
    adata = bulk()
    adata.obs["same"] = value
    with pytest.warns(sw.ScwashWarning, match="'same' takes only one value"):
        table = fit(adata, covariates="same")
    assert_same(table, fit(adata))


@pytest.mark.parametrize("way", [{"covariates": "site"}, {"design": "~ site + group"}])
def test_a_level_absent_from_one_group_is_no_aliasing(way):
    adata = bulk(n=24)
    adata.obs["site"] = np.repeat(list("pqrs"), 6)
    table = fit(adata, within="batch", **way)
    assert_same(table[200:], fit(adata[12:].copy(), covariates="site"))


def test_a_level_without_replicates_is_skipped_and_the_rest_finish():
    adata = bulk()
    adata.obs["group"] = [*adata.obs["group"][:-1], "c"]
    with pytest.warns(sw.ScwashWarning, match="c: This fit is skipped.* 1 samples of 'c' and 8 of 'a'"):
        assert_finds_the_effects(fit(adata))


@pytest.mark.parametrize(
    ("rows", "arguments", "message"),
    [
        (np.s_[::2], {}, "'group' has only one level, 'a', in 8 rows"),
        (np.s_[:2], {}, "1 samples of 'b' and 1 of 'a', and at least 2"),
        (np.s_[6:10], {"covariates": ["age", "batch"]}, "4 samples for 4 independent design columns"),
        (np.s_[:6], {"n_factors": 4}, "`n_factors` is 4, but 6 samples and 2 design columns allow 3"),
        (np.s_[:], {"covariates": ["group"]}, "cannot also be in `covariates`"),
        (np.s_[:], {"within": "group"}, "cannot also be in `within`"),
        (np.s_[:], {"covariates": "age", "design": "~ age"}, "not both"),
        (np.s_[:], {"covariates": np.ones((16, 2))}, "names of obs columns"),
        (np.s_[:], {"sample": ["batch", "age"]}, "`sample` must be one column"),
        (np.s_[:], {"test": ["group"]}, "`test` must be a column's name"),
        (np.s_[:], {"test": {"x": [0, 1]}}, "need a `design`"),
        (np.s_[:], {"design": np.ones((16, 2))}, "a formula, or a DataFrame"),
        (np.s_[:], {"n_factors": -1}, "`n_factors` must be"),
        (np.s_[:], {"options": {"xi": 1}}, "must be a sw.Options"),
        (np.s_[:], {"rng": "seed"}, "`rng` must be"),
    ],
)
def test_impossible_requests_say_what_is_missing(rows, arguments, message):
    adata = bulk()[rows].copy()
    with pytest.raises(ValueError, match=message):
        fit(adata, **arguments)
    assert_untouched(adata)


def test_too_many_levels_are_refused():
    adata = bulk(n=2100, p=10)
    adata.obs["barcode"] = adata.obs_names
    with pytest.raises(ValueError, match="a design may have 2,000"):
        fit(adata, covariates="barcode")


def test_too_many_fits_are_refused():
    adata = bulk(n=300, p=10)
    adata.obs["x"], adata.obs["y"] = adata.obs_names, adata.obs_names
    with pytest.raises(ValueError, match="89,700 fits, and a call may make 10,000"):
        fit(adata, "x", within="y")


@pytest.mark.parametrize("arguments", [{}, {"design": "~ batch + group"}, {"block": "batch"}, {"reference": "rest"}])
def test_a_screen_is_read_without_factorising_its_design(arguments, monkeypatch):
    adata = bulk(n=160, levels=[f"t{i}" for i in range(80)])
    for name in ("qr", "svd", "lstsq", "pinv"):
        monkeypatch.delattr(np.linalg, name)
    unset = dict.fromkeys(["reference", "covariates", "design", "layer", "sample", "within", "mask"])
    (analysis,) = read(adata, Request(test="group", **unset | arguments)).analyses()
    assert len(analysis.design.contrasts) == 79 + ("reference" in arguments)


@pytest.mark.parametrize("offset", [1, 1e2, 1e4])
def test_a_relation_with_large_weights_is_not_lost_to_rounding(offset):
    adata = logged()
    age, noise = adata.obs["age"], np.random.default_rng(0).normal(size=16)
    adata.obs["near"], adata.obs["gap"] = offset * age + noise, noise
    with pytest.warns(sw.ScwashWarning, match="are aliased"):
        table = fit(adata, method="ols", covariates=["age", "near", "gap"])
    assert_same(table, fit(adata, method="ols", covariates=["age", "gap"]), 1e-4)
