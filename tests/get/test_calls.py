import builders
import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import integrate, stats

import scwash as sw


def shrunk(n=300, df=None, **options):
    rng = np.random.default_rng(0)
    se = rng.uniform(0.2, 0.5, n)
    truth = rng.normal(0.3, 1.5, n) * (rng.random(n) < 0.5)
    adata = AnnData(np.zeros((1, n)))
    given = pd.DataFrame({"b": truth + se * rng.normal(size=n), "s": se}, adata.var_names)
    sw.tl.ash(adata, given, estimate="b", se="s", options=sw.Options(df=df, **options))
    return adata


def chance_between(adata, row, lower, upper):
    """Integrate the prior times the likelihood, leaving the point mass out of the range but not of the total."""
    record = adata.uns["ash"]
    options, df = record["params"]["options"], record["fits"]["likelihood_df"].iloc[0]
    scales, weights = record["prior"]["ash"].to_numpy().T
    scales = scales[1:] * row.estimate_se ** options["gamma"]
    noise = (stats.norm if np.isinf(df) else stats.t(df)).pdf
    if options["prior"] == "normal":
        starts, ends = -9 * scales, 9 * scales
    else:
        starts, ends = (-scales, scales) if options["prior"] == "uniform" else np.sort([0 * scales, scales], axis=0)

    def mass(lower, upper):
        x = np.linspace(np.clip(lower, starts, ends), np.clip(upper, starts, ends), 4001)
        prior = stats.norm.pdf(x, 0, scales) if options["prior"] == "normal" else 1 / (ends - starts)
        return weights[1:] @ integrate.trapezoid(prior * noise((row.estimate - x) / row.estimate_se), x, axis=0)

    return mass(lower, upper) / (mass(-np.inf, np.inf) + weights[0] * noise(row.estimate / row.estimate_se))


@pytest.mark.parametrize(
    ("df", "options"),
    [(None, {}), (6, {"gamma": 1}), (6, {"prior": "uniform"}), (None, {"prior": "halfuniform", "gamma": 0.5})],
)
def test_min_effect_matches_numerical_integration(df, options):
    adata = shrunk(df=df, **options)
    table = sw.get.results(adata, min_effect=0.7)
    for row in table.iloc[::30].itertuples():
        up, down = chance_between(adata, row, 0.7, np.inf), chance_between(adata, row, -np.inf, -0.7)
        assert row.lfsr == pytest.approx(1 - (down if row.effect < 0 else up), abs=5e-4)
        assert row.lfdr == pytest.approx(1 - up - down, abs=5e-4)
    np.testing.assert_allclose(table["svalue"], table["lfsr"].expanding().mean(), atol=1e-9)
    assert 0 < table["called"].sum() < sw.get.results(adata)["called"].sum()


def test_sure_genes_do_not_carry_doubtful_ones_into_the_list():
    table = sw.get.results(shrunk(), threshold=0.1)
    assert ((table["svalue"] <= 0.1) & (table["lfsr"] > 0.2)).any()
    assert list(table["called"]) == list((table["svalue"] <= 0.1) & (table["lfsr"] <= 0.2))


def test_unshrunk_fits_are_called_by_qvalue_and_tested_against_min_effect(bulk):
    sw.tl.ols(bulk, "sex", fdr="bh")
    table = sw.get.results(bulk, "ols", threshold=0.3)
    assert list(table["called"]) == list(table["qvalue"] <= 0.3)
    table = sw.get.results(bulk, "ols", min_effect=0.2).dropna()
    null = stats.t(bulk.uns["ols"]["fits"]["df"].iloc[0], 0.2, table["estimate_se"])
    size = table["estimate"].abs()
    np.testing.assert_allclose(table["pvalue"], null.sf(size) + null.cdf(-size), rtol=1e-6)
    np.testing.assert_allclose(table["qvalue"], stats.false_discovery_control(table["pvalue"]))


@pytest.mark.parametrize("fdr", ["ash", "bh"])
def test_a_tiny_min_effect_changes_nothing(bulk, fdr):
    sw.tl.ols(bulk, "sex", fdr=fdr)
    plain, tiny = (sw.get.results(bulk, "ols", min_effect=size).set_index("gene") for size in (0, 1e-9))
    pd.testing.assert_frame_equal(tiny.loc[plain.index], plain, atol=1e-6)


def test_the_posterior_is_rebuilt_where_the_adjustment_was_given_back():
    adata = builders.logged(p=400)
    adata.X += np.outer(adata.obs["group"] == "b", 8 * (adata.X[0] - adata.X[2]))
    with builders.ignoring(""):
        sw.tl.mouthwash(adata, "group")
    assert adata.uns["mouthwash"]["fits"]["fallback"].item()
    plain, tiny = (sw.get.results(adata, min_effect=size).set_index("gene")["lfsr"] for size in (0, 1e-9))
    np.testing.assert_allclose(tiny[plain.index], plain, atol=1e-6)


def test_exact_uninformative_and_missing_estimates_with_min_effect():
    adata = shrunk()
    given = adata.varm["ash"][["estimate", "estimate_se"]].copy()
    given.iloc[:4] = [[2, 0], [0.5, 0], [9, np.inf], [np.nan, 1]]
    sw.tl.ash(adata, given, estimate="estimate", se="estimate_se")
    table = sw.get.results(adata, min_effect=1).set_index("gene").loc[adata.var_names[:4]]
    assert list(table["called"]) == [True, False, False, False]
    np.testing.assert_allclose(table["pvalue"], [0, 1, 1, np.nan])


@pytest.mark.parametrize("given", [{"threshold": 5}, {"threshold": "a"}, {"min_effect": -1}, {"min_effect": np.nan}])
def test_impossible_limits_are_refused(bulk, given):
    with pytest.raises(ValueError, match=f"`{next(iter(given))}` must"):
        sw.get.results(bulk, **given)


def test_no_key_means_mouthwash_or_else_the_only_result(bulk):
    sw.tl.ols(bulk, "sex")
    pd.testing.assert_frame_equal(sw.get.results(bulk), sw.get.results(bulk, "mouthwash"))
    del bulk.uns["mouthwash"]
    pd.testing.assert_frame_equal(sw.get.results(bulk), sw.get.results(bulk, "ols"))
    sw.tl.voom(bulk, "sex")
    with pytest.raises(KeyError, match=r"'ols', 'voom'\. Choose one with `key`"):
        sw.get.results(bulk)


def test_intervals_have_width_and_cover_where_nothing_is_found():
    rng = np.random.default_rng(0)
    truth = rng.normal(0, 0.2, 500)
    result = sw.stats.ash(truth + rng.normal(size=500), np.ones(500), options=sw.Options())
    assert result.pi0 > 1 - 2 / len(result.effect)
    lower, upper = sw.stats.interval(result)
    assert (upper > lower).all()
    assert ((lower < truth) & (truth < upper)).mean() > 0.95


def test_intervals_have_width_on_the_papers_grid_too():
    table = sw.get.results(shrunk(), interval=0.5)
    assert (table["lfdr"] > 0.8).any()
    assert (table["upper"] > table["lower"]).all()
