"""Effects in formulas with interactions, curves and empty cells, against differences of the cells' means."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from builders import assert_same, fit, logged, unadvised

import scwash as sw

DAYS = [0, 1, 3, 7]


def course(arms="ab", lacking=None):
    """Three samples for each arm and day, but for the cell that is `lacking`."""
    adata = logged(n=24, p=30)
    adata.obs["arm"], adata.obs["day"] = np.resize(list(arms), 24), np.repeat(DAYS, 6)
    return adata[[cell != lacking for cell in zip(adata.obs["arm"], adata.obs["day"], strict=True)]].copy()


def means(adata):
    return adata.to_df().groupby([adata.obs["arm"].astype(str), adata.obs["day"]]).mean()


def estimates(adata, test, **arguments):
    return fit(adata, test, "ols", fdr="bh", **arguments)["estimate"].to_numpy().reshape(-1, adata.n_vars)


def averaged(adata, test, partner, **arguments):
    with pytest.warns(sw.ScwashWarning, match=f"depends on '{partner}'.*so its average is tested"):
        return estimates(adata, test, **arguments)


@pytest.mark.parametrize("arms", ["ab", "ba"])
@pytest.mark.parametrize(
    "design", ["~ arm * C(day)", "~ C(day) + C(day):arm", "~ C(day) * C(arm, contr.sum)", "~ 0 + arm * C(day)"]
)
def test_a_term_beside_its_interaction_is_averaged_however_it_is_written(design, arms):
    adata = course(arms)
    by_day = means(adata).groupby("day").mean().to_numpy()
    np.testing.assert_allclose(averaged(adata, "C(day)", "arm", design=design), by_day[1:] - by_day[0], atol=1e-9)


@pytest.mark.parametrize("term", ["np.log1p(day)", "bs(day, df=3)", "cr(day, df=3)", "I(day - day.mean())"])
@pytest.mark.parametrize("origin", [0, 2000])
def test_a_curve_beside_its_interaction_is_the_curve_at_the_mean_of_the_partner(term, origin):
    adata = course()
    adata.obs["age"] += origin
    adata.obs["centred"] = adata.obs["age"] - adata.obs["age"].mean()
    found = averaged(adata, term, "age", design=f"~ age * {term}")
    columns = list(adata.uns["ols"]["fits"]["contrast"])
    expected = estimates(adata, {column: {column: 1} for column in columns}, design=f"~ centred * {term}")
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_an_interaction_under_a_higher_one_is_averaged():
    adata = course()
    adata.obs["late"], adata.obs["odd"] = adata.obs["day"] > 2, adata.obs["day"].isin([1, 7])
    gap = (means(adata).loc["b"] - means(adata).loc["a"]).to_numpy()
    found = averaged(adata, "arm:late", "odd", design="~ arm * late * odd")
    np.testing.assert_allclose(found[0], [-0.5, -0.5, 0.5, 0.5] @ gap)


def test_terms_tested_with_their_interaction_stay_as_they_are():
    adata = course()
    gap = (means(adata).loc["b"] - means(adata).loc["a"]).to_numpy()
    found = estimates(adata, "arm + arm:C(day)", design="~ arm * C(day)")
    np.testing.assert_allclose(found, [gap[0], *(gap[1:] - gap[0])], atol=1e-9)


def test_a_product_written_by_hand_equals_an_interaction():
    adata = course()
    by_hand = averaged(adata, "arm", "age", design="~ arm + age + I(age * (arm == 'b'))")
    np.testing.assert_allclose(by_hand, averaged(adata, "arm", "age", design="~ arm * age"))


@pytest.mark.parametrize("lacking", [(arm, day) for arm in "ab" for day in (0, 3)])
def test_with_an_empty_cell_the_days_that_both_arms_have_are_compared(lacking):
    adata = course(lacking=lacking)
    gap = (means(adata).loc["b"] - means(adata).loc["a"]).dropna().to_numpy()
    with pytest.warns(sw.ScwashWarning, match="cannot be estimated, because (some combination|no sample informs)"):
        found = estimates(adata, "arm:C(day)", design="~ arm * C(day)")
    np.testing.assert_allclose(found, gap[1:] - gap[0], atol=1e-9)
    assert ("as their baseline" in " ".join(adata.uns["ols"]["fits"]["status"])) == (lacking[1] == 0)
    np.testing.assert_allclose(averaged(adata, "arm", "day", design="~ arm * C(day)")[0], gap.mean(0))


def test_one_level_of_within_may_lack_the_first_day():
    whole, part = course(), course(lacking=("b", 0))
    both = ad.AnnData(
        np.vstack([whole.X, logged(n=21, p=30, seed=1).X]),
        obs=pd.concat([whole.obs.assign(site="x"), part.obs.assign(site="y").rename("y{}".format)]),
    )
    with unadvised():
        found = estimates(both, "arm:C(day)", design="~ arm * C(day)", within="site")
        np.testing.assert_allclose(found[3:], estimates(both[24:].copy(), "arm:C(day)", design="~ arm * C(day)"))


@pytest.mark.parametrize(("test", "design"), [("{}", "~ arm + {}"), ("arm:{}", "~ arm * {}")])
@pytest.mark.parametrize("spline", ["cr(day, df=4)", "cs(day, df=4)", "cr(day, df=3, constraints='center')"])
def test_a_spline_with_a_knot_on_each_day_tests_what_labels_do(spline, test, design):
    adata, found = course(), []
    for term in (spline, "C(day)"):
        assert len(estimates(adata, test.format(term), design=design.format(term))) == 3
        found.append(sw.get.joint(adata, "ols").set_index("gene").loc[adata.var_names, "stat"])
    np.testing.assert_allclose(*found, 1e-5)


def test_a_contrast_may_weight_every_column_of_a_spline():
    adata = course()
    by_day = means(adata).groupby("day").mean().to_numpy()
    found = estimates(adata, {"last": [0, -1, 0, 0, 1]}, design="~ cr(day, df=4)")
    np.testing.assert_allclose(found[0], by_day[-1] - by_day[0])


@pytest.mark.parametrize(
    "coding", ["contr.treatment('b')", "contr.treatment(base='b')", "Treatment('b')", "levels=['b', 'a']", "contr.SAS"]
)
def test_a_baseline_in_the_formula_is_the_reference_unless_one_is_passed(coding):
    adata, design = logged(), f"~ C(group, {coding})"
    assert_same(fit(adata, reference="b"), fit(adata, design=design))
    assert adata.uns["mouthwash"]["params"]["reference"] == "b"
    assert_same(fit(adata, design=design, reference="a"), fit(adata))


def test_a_reference_for_a_term_is_pointed_to_the_formula():
    adata = course()
    with pytest.raises(ValueError, match=r"is a term.*C\(x, contr.treatment\('b'\)\)"):
        fit(adata, "arm:day", design="~ arm * day", reference="b")
    turned = estimates(adata, "arm:day", design="~ C(arm, contr.treatment('b')) * day")
    np.testing.assert_allclose(turned, -estimates(adata, "arm:day", design="~ arm * day"))


@pytest.mark.parametrize("name", ["class", "lambda", "day (h)"])
def test_a_column_of_any_name_takes_a_reference(name):
    adata = course()
    expected = estimates(adata, "day", reference=3)
    adata.obs[name] = adata.obs.pop("day")
    np.testing.assert_allclose(estimates(adata, name, reference=3, design=f"~ `{name}`"), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("term", "hint"),
    [
        ("ns(day, df=3)", r"write cr\(\)"),
        ("splines::ns(day, 3)", r"write cr\(\)"),
        ("factor(day)", r"write C\(x\)"),
        ("as.factor(day)", r"write C\(x\)"),
        ("relevel(batch, ref='late')", "contr.treatment"),
        ("day + I(day^2)", r"Write \*\*"),
    ],
)
def test_spellings_from_r_get_a_hint(term, hint):
    with pytest.raises(ValueError, match=hint):
        fit(course(), "arm", design=f"~ arm + {term}")


def test_a_level_spelt_like_the_rest_is_pointed_out():
    adata = logged(n=18)
    adata.obs["state"] = np.resize(["Rest", "Run", "Walk"], 18)
    with pytest.warns(sw.ScwashWarning, match="pass `reference='Rest'`"):
        assert len(estimates(adata, "state", reference="rest")) == 3
