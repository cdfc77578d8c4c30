"""Formulas, design matrices and contrasts."""

import numpy as np
import pandas as pd
import pytest
from builders import assert_same, assert_untouched, bulk, fit, logged, tables

import scwash as sw

INTERACTION = "group[T.b]:batch[T.late]"


def matrix(adata):
    obs = adata.obs
    return pd.DataFrame({"one": 1, "years": obs["age"], "b": obs["group"] == "b"})


@pytest.fixture(scope="module")
def expected():
    return fit(bulk(), covariates="age")


@pytest.mark.parametrize(
    ("test", "design"),
    [
        ("group", "~ age + group"),
        ("group", "group + age"),
        ("group", "~ age"),
        ("group", "~ 0 + group + age"),
        ("group", "~ scale(age) + C(group, contr.sum)"),
        ("group", "~ I(age / 10) + C(group, contr.treatment('a'))"),
        ("group", "~ Q('age') + Q('group')"),
        ("group[T.b]", "~ age + group"),
        ({"b": [0, 0, 1]}, "~ age + group"),
        ({"b": {"group[b]": 1, "group[a]": -1}}, "~ 0 + group + age"),
    ],
)
def test_formulas_equal_covariates(test, design, expected):
    assert_same(fit(bulk(), test, design=design), expected)


@pytest.mark.parametrize("test", ["b", "group", {"x": np.array([0, 0, 1])}, {"x": pd.Series({"b": 1, "one": 0})}])
def test_a_matrix_is_matched_by_name_and_equals_covariates(test, expected):
    adata = bulk()
    assert_same(fit(adata, test, design=matrix(adata)[::-1]), expected)


def test_a_missing_intercept_is_added(expected):
    adata = bulk()
    with pytest.warns(sw.ScwashWarning, match="no intercept"):
        assert_same(fit(adata, {"b": [0, 1]}, design=matrix(adata).drop(columns="one")), expected)


@pytest.mark.parametrize("name", ["age (y)", "age.years", "âge/2", "a|b", "a~b", "scale", "C"])
@pytest.mark.parametrize("term", ["`{}`", "center(`{}`)"])
def test_odd_column_names_work_in_formulas(name, term, expected):
    adata = bulk()
    adata.obs[name] = adata.obs.pop("age")
    assert_same(fit(adata, design=f"~ {term.format(name)} + group"), expected)


def test_products_of_small_integers_do_not_overflow():
    adata, design = bulk(), "~ age + I(age**2) + group"
    adata.obs["age"] = adata.obs["age"].round()
    expected = fit(adata, design=design)
    adata.obs["age"] = adata.obs["age"].astype(np.int8)
    assert_same(fit(adata, design=design), expected)


def test_a_number_is_not_made_labels_by_a_longer_name():
    adata = bulk()
    adata.obs["age_group"] = adata.obs["batch"]
    table = fit(adata, "age", "ols", design="~ C(age_group) + age")
    assert_same(table, fit(adata, "age", "ols", covariates="batch"))


def test_an_interaction_is_the_difference_of_differences():
    adata = logged()
    means = adata.to_df().groupby([adata.obs["batch"], adata.obs["group"]], observed=True).mean().to_numpy()
    table = fit(adata, INTERACTION, "ols", design="~ group * batch")
    np.testing.assert_allclose(table["estimate"], [1, -1, -1, 1] @ means)
    with pytest.warns(sw.ScwashWarning, match="its average is tested"):
        table = fit(adata, "group", "ols", design="~ group * batch")
    np.testing.assert_allclose(table["estimate"], [-0.5, 0.5, -0.5, 0.5] @ means)


@pytest.mark.parametrize("method", ["mouthwash", "backwash", "voom", "cate", "ruv"])
def test_a_contrast_equals_the_model_refitted_in_other_coordinates(method):
    adata = bulk(n=18, levels="abc")
    table = fit(adata, {"b-c": {"group[T.b]": 1, "group[T.c]": -1}}, method, design="~ age + group", key_added="x")
    fit(adata, method=method, covariates="age", reference="c")
    assert_same(table, adata.varm[f"{method}_b"], 1e-5)


def test_several_contrasts_equal_each_alone_and_are_stored():
    adata, design = bulk(), "~ group * batch"
    contrasts = {"in early": {"group[T.b]": 1}, "in late": {"group[T.b]": 1, INTERACTION: 1}}
    together = fit(adata, contrasts, design=design)
    record = adata.uns["mouthwash"]
    assert list(record["fits"]["fit"]) == ["mouthwash_in_early", "mouthwash_in_late"]
    assert list(record["params"]["contrasts"]["column"]) == ["group[T.b]", "group[T.b]", INTERACTION]
    assert_same(
        together, pd.concat([fit(adata, {name: weights}, design=design) for name, weights in contrasts.items()])
    )


@pytest.mark.parametrize("as_matrix", [False, True])
def test_contrasts_from_formulaic_contrasts(as_matrix):
    package = pytest.importorskip("formulaic_contrasts")
    adata, formula = bulk(n=18, levels="abc"), "~ age + group"
    model = package.FormulaicContrasts(adata.obs, formula)
    contrasts = {level: model.contrast("group", "c", level) for level in "ab"}
    sw.tl.mouthwash(adata, contrasts, design=model.design_matrix if as_matrix else formula)
    assert_same(tables(adata), fit(adata, covariates="age", reference="c"), 1e-5)


def test_a_contrast_on_an_empty_cell_is_named():
    adata = bulk(n=24)
    adata = adata[(adata.obs["group"] == "a") | (adata.obs["batch"] == "early")].copy()
    with pytest.raises(ValueError, match=r"no sample informs 'group\[T.b\]:batch\[T.late\]'"):
        fit(adata, INTERACTION, design="~ group * batch")


@pytest.mark.parametrize(
    ("test", "design", "error", "message"),
    [
        ("group", "y ~ group", ValueError, "one right-hand side"),
        ("group", "~ group + 1 | batch", ValueError, "one right-hand side"),
        ("group", "~ group +* (", ValueError, "could not be evaluated"),
        ("group", "~ group + unknown(age)", ValueError, "could not be evaluated"),
        ("group", "~ group + np.log(age - 50)", ValueError, "could not be evaluated"),
        ("group", "~ group + I(1 / (0 * age))", ValueError, "not finite"),
        ({"x": [0, 1, 0]}, "~ group", ValueError, "a number for each of 2 columns"),
        ({"x": [0, [1]]}, "~ group", ValueError, "a number for each of 2 columns"),
        ({"x": "b - a"}, "~ group", ValueError, "a number for each of 2 columns"),
        ({"x": [0, 0]}, "~ group", ValueError, "not all zero"),
        ({"x": [0, np.nan]}, "~ group", ValueError, "must be finite"),
        ({"x": {"group[b]": 1}}, "~ group", KeyError, r"Did you mean 'group\[T.b\]'"),
        ({}, "~ group", ValueError, "at least one contrast"),
        ("b", matrix(bulk())[1:], ValueError, "lacks 's0'"),
        ("b", matrix(bulk()).reset_index(drop=True), ValueError, "indexed like adata.obs"),
        ("b", matrix(bulk()).assign(text="x"), ValueError, "'text' do not"),
    ],
)
def test_unusable_designs_are_refused(test, design, error, message):
    adata = bulk()
    with pytest.raises(error, match=message):
        fit(adata, test, design=design)
    assert_untouched(adata)
