"""Slopes, terms, the rest as a reference, and the same model written in different ways."""

import numpy as np
import pandas as pd
import pytest
from builders import assert_same, assert_untouched, bulk, fit, ignoring, logged

import scwash as sw

AVERAGED = "In this design the effect"


def estimates(adata, test, **arguments):
    """Fits by genes."""
    with ignoring(AVERAGED):
        return fit(adata, test, "ols", fdr="bh", **arguments)["estimate"].to_numpy().reshape(-1, adata.n_vars)


def contrasts(adata):
    return list(adata.uns["ols"]["fits"]["contrast"])


@pytest.mark.parametrize("design", ["~ dose + age", "~ Q('dose') + age", "~ C(dose) + age", "~ age"])
def test_a_reference_makes_labels_of_numbers(design):
    adata = logged(n=18)
    adata.obs["dose"] = np.resize([0, 1, 5], 18)
    expected = estimates(adata, "dose", reference=1, covariates="age")
    np.testing.assert_allclose(estimates(adata, "dose", reference=1, design=design), expected, atol=1e-9)


def test_a_reference_on_a_curve_is_warned_of():
    adata = logged(n=18)
    adata.obs["dose"] = np.resize([0, 1, 5], 18)
    with pytest.warns(sw.ScwashWarning, match=r"treats 'dose' as a number.*write C\(dose\)"):
        estimates(adata, "dose", reference=0, design="~ np.log1p(dose)")


@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
@pytest.mark.parametrize(
    ("term", "curve", "slope"),
    [
        ("poly(x, 3)", lambda u: u**3, lambda u: 3 * u**2),
        ("bs(x, df=5)", lambda u: u**3, lambda u: 3 * u**2),
        ("cr(x, df=3, constraints='center')", lambda u: 2 * u, lambda u: 2),
        ("np.log(x)", np.log, lambda u: 1 / u),
        ("x + I((x - x.mean())**2)", lambda u: u**2, lambda u: 2 * u),
        ("I(x - x.mean())", lambda u: 2 * u, lambda u: 2),
    ],
)
def test_a_curve_gives_its_average_slope_in_any_unit(term, curve, slope, unit):
    adata, u = logged(n=24, p=20), np.geomspace(1e-3, 1, 24)
    adata.obs["x"], adata.X[:, 0] = u * unit, 7 + curve(u)
    assert estimates(adata, "x", design=f"~ {term}")[0, 0] * unit == pytest.approx(np.mean(slope(u)), 1e-4)


@pytest.mark.parametrize("term", ["I(x > 3.5)", "I(x >= 3)", "np.sqrt(x)", "I(x.rank())"])
def test_a_curve_with_no_slope_is_refused(term):
    adata = logged()
    adata.obs["x"] = np.arange(16) ** 2 / 3
    with pytest.raises(ValueError, match="no plain effect"):
        estimates(adata, "x", design=f"~ {term}")


def test_methods_of_columns_are_understood():
    adata = logged()
    adata.obs["old"], adata.obs["age (y)"] = adata.obs["age"] > 45, adata.obs["age"]
    for term in ("I((age > 45).astype(int))", "I(`age (y)`.gt(45))"):
        np.testing.assert_allclose(
            estimates(adata, "group", design=f"~ group + {term}"), estimates(adata, "group", covariates="old")
        )


@pytest.mark.parametrize(
    ("test", "design"),
    [
        ("group", "~ group * age"),
        ("group", "~ group + bs(age, df=4)"),
        ("age", "~ group + poly(age, 2)"),
        ("group[T.b]", "~ group * center(age) + C(plate)"),
    ],
)
def test_each_level_of_within_equals_its_own_fit(test, design):
    adata = logged(n=32, p=30)
    adata.obs["age"] += 40 * (adata.obs["batch"] == "late")
    adata.obs["plate"] = np.repeat([1, 2, 3, 4], 8)
    alone = [estimates(adata[rows].copy(), test, design=design)[0] for rows in (np.s_[:16], np.s_[16:])]
    np.testing.assert_allclose(estimates(adata, test, design=design, within="batch"), alone, atol=1e-7)


@pytest.mark.parametrize("test", ["group[T.b]", "group:batch", {"x": [0, 1, 0, 0]}, {"x": {"group[T.b]": 1}}])
def test_unused_levels_change_nothing(test):
    adata = logged()
    expected = estimates(adata, test, design="~ group * batch")
    adata.obs["group"] = adata.obs["group"].cat.set_categories(["none", "a", "b", "z"])
    np.testing.assert_allclose(estimates(adata, test, design="~ group * batch"), expected)


def test_a_contrast_may_give_unused_levels_a_weight():
    adata = logged()
    expected = estimates(adata, "group")
    adata.obs["group"] = adata.obs["group"].cat.add_categories("z")
    np.testing.assert_allclose(estimates(adata, {"x": [0, 1, 0]}, design="~ group"), expected)


@pytest.mark.parametrize(
    ("test", "design"),
    [
        ("Intercept", "~ age"),
        ("group[b]", "~ 0 + group"),
        ({"x": [1, 1]}, "~ group"),
        ("group:batch", "~ 0 + group:batch"),
    ],
)
def test_a_mean_is_refused_for_counts_and_warned_of_for_logs(test, design):
    adata = bulk()
    with pytest.raises(ValueError, match="is a mean, not a difference"):
        fit(adata, test, design=design)
    assert_untouched(adata)
    with pytest.warns(sw.ScwashWarning, match="is a mean, not a difference"):
        estimates(logged(), test, design=design)


@pytest.mark.parametrize("test", ["group:C(day)", "C(day) : group", "day:group"])
def test_a_term_gives_a_fit_for_each_of_its_columns(test):
    adata = logged(n=18)
    adata.obs["day"] = np.repeat([0, 7, 14], 6)
    means = adata.to_df().groupby([adata.obs["day"], adata.obs["group"]], observed=True).mean().to_numpy()
    gaps = means[1::2] - means[::2]
    np.testing.assert_allclose(estimates(adata, test, design="~ group * C(day)"), gaps[1:] - gaps[0], atol=1e-9)
    assert contrasts(adata) == ["group[T.b]:C(day)[T.7]", "group[T.b]:C(day)[T.14]"]


@pytest.mark.parametrize(("test", "count"), [("bs(age,df=3)", 3), ("group + group:bs(age, df=3)", 4)])
def test_a_spline_or_a_sum_of_terms_can_be_tested(test, count):
    assert len(estimates(logged(n=24), test, design="~ group * bs(age, df=3)")) == count


@pytest.mark.parametrize(
    ("design", "message"), [("~ group + age", "Did you mean 'group'"), (None, r"'~ group \* age'")]
)
def test_a_term_that_the_design_lacks_is_refused(design, message):
    with pytest.raises(KeyError, match=message):
        fit(bulk(), "group:age", design=design)


@pytest.mark.parametrize("way", [{}, {"design": "~ group"}, {"design": "~ 0 + group"}])
def test_the_rest_is_the_mean_of_the_other_levels_however_large(way):
    adata = logged(n=20, levels="aabcc")
    means = adata.to_df().groupby(adata.obs["group"], observed=True).mean().to_numpy()
    np.testing.assert_allclose(estimates(adata, "group", reference="rest", **way), 1.5 * (means - means.mean(0)))
    assert contrasts(adata) == ["a", "b", "c"]


@pytest.mark.parametrize("way", [{}, {"design": "~ group"}])
def test_the_rest_is_the_levels_that_an_analysis_has(way):
    adata = logged(n=24)
    adata.obs["group"] = list("abc" * 4 + "bc" * 6)
    with pytest.warns(sw.ScwashWarning, match="late, a: This fit is skipped"):
        found = estimates(adata, "group", reference="rest", within="batch", **way)
    np.testing.assert_allclose(found[-1:], estimates(adata[12:].copy(), "group"))


def test_a_level_named_rest_is_that_level():
    adata = bulk(n=18, levels="abc")
    expected = fit(adata)
    adata.obs["group"] = pd.Categorical(adata.obs["group"]).rename_categories({"a": "rest"})
    assert_same(fit(adata, reference="rest"), expected)
