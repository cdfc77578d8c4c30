import anndata as ad
import numpy as np
import pandas as pd
import pytest
from builders import assert_finds_the_effects, assert_same, assert_untouched, bulk, fit, ignoring, logged, with_x
from scipy import stats

import scwash as sw


@pytest.fixture
def given():
    """An AnnData with no values, and a table of estimates for its genes."""
    var = bulk().var
    estimate = var["effect"] + np.random.default_rng(0).normal(0, 0.2, 200)
    return ad.AnnData(obs=pd.DataFrame(index=["s"]), var=var), pd.DataFrame({"estimate": estimate, "estimate_se": 0.2})


def ash(adata, *table, **arguments):
    sw.tl.ash(adata, *table, **arguments)
    return adata.varm["ash"]


def test_a_pydeseq2_result_needs_no_column_names():
    dds, ds = (pytest.importorskip(f"pydeseq2.{name}") for name in ("dds", "ds"))
    adata = bulk(p=100)
    adata.X[:, -1] = 0
    with ignoring("The dispersion trend curve fitting did not converge"):
        model = dds.DeseqDataSet(adata=with_x(adata, adata.X), design="~ group", quiet=True, n_cpus=1)
        model.deseq2()
        test = ds.DeseqStats(model, contrast=["group", "b", "a"], quiet=True, n_cpus=1)
        test.summary()
    table = ash(adata, test.results_df.sort_values("pvalue"))
    assert_finds_the_effects(table)
    assert table["status"].iloc[-1] == "missing"
    np.testing.assert_allclose(table["estimate"][:-1], test.results_df["log2FoldChange"][:-1])
    assert (table["effect"].abs() <= table["estimate"].abs())[:-1].all()


def test_with_loadings_it_is_the_second_step_of_mouthwash():
    adata, options = logged(), sw.Options.paper()
    whole = fit(adata, n_factors=2, options=options)
    adata.var[["b", "a1", "a2"]] = np.column_stack([whole["estimate_ols"], adata.varm["mouthwash_alpha"]])
    adata.var["s"] = whole["estimate_se"] / np.sqrt(adata.uns["mouthwash"]["fits"]["xi"].item())
    step = ash(adata, estimate="b", se="s", alpha=np.array(["a1", "a2"]), options=options)
    assert_same(step.drop(columns=["mean_expression", "qvalue_ols"]), whole, 1e-4)
    np.testing.assert_allclose(adata.uns["ash"]["z"]["ash"], adata.uns["mouthwash"]["z"]["mouthwash"], atol=1e-4)


def test_zero_infinite_and_missing_errors_are_exact_uninformative_and_untested(given):
    adata, table = given
    table.loc[["g0", "g1", "g2"], "estimate_se"] = [0, np.inf, np.nan]
    exact, blind, missing = (row for _, row in ash(adata, table)[:3].iterrows())
    assert exact[["effect", "effect_sd", "lfsr"]].tolist() == [table["estimate"].iloc[0], 0, 0]
    assert (blind["effect"], blind["pvalue"]) == (0, 1)
    assert blind["lfdr"] == pytest.approx(adata.uns["ash"]["fits"]["pi0"].item())
    assert missing["status"] == "missing"
    assert missing.drop("status").isna().all()


def test_a_table_is_matched_by_name(given):
    adata, table = given
    expected = ash(adata, table.assign(estimate=table["estimate"].where(table.index != "g5")))
    with pytest.warns(sw.ScwashWarning, match="not in adata.var and are left out: 'other'"):
        assert_same(ash(adata, table.rename({"g5": "other"})[::-1].astype("Float64")), expected, 0)


def test_controls_have_no_effect(given):
    adata, table = given
    assert (ash(adata, table, controls="control")["effect"][100:] == 0).all()


@pytest.mark.parametrize(
    ("change", "arguments", "error", "message"),
    [
        (lambda t: t.reset_index(drop=True), {}, ValueError, "indexed by gene"),
        (lambda t: pd.concat([t, t]), {}, ValueError, "Gene names repeat"),
        (lambda t: pd.concat([t, t], axis=1), {}, ValueError, "Column names of the table repeat"),
        (lambda t: t.to_numpy(), {}, ValueError, "must be a DataFrame"),
        (lambda t: t.add_prefix("x"), {}, ValueError, "Name the columns"),
        (lambda t: t.astype(str), {}, ValueError, "must hold numbers"),
        (lambda t: -t, {}, ValueError, "cannot be negative"),
        (lambda t: t[:5], {}, ValueError, "At least 10 genes"),
        (lambda t: t, {"se": "estimate_sd"}, KeyError, "Did you mean 'estimate_se'"),
        (lambda t: t, {"estimate": np.ones(200)}, ValueError, "must name columns"),
        (lambda t: t, {"alpha": np.ones((200, 2))}, ValueError, "must name columns"),
    ],
)
def test_unusable_tables_are_refused(given, change, arguments, error, message):
    adata, table = given
    with pytest.raises(error, match=message):
        ash(adata, change(table), **arguments)
    assert_untouched(adata)


def test_what_another_tool_withdrew_is_not_called():
    adata = bulk()
    table = fit(adata, method="voom", fdr="bh")[["estimate", "estimate_se", "pvalue"]].assign(padj=np.nan)
    table.loc["g0", "pvalue"] = np.nan
    with pytest.warns(sw.ScwashWarning, match="withdraws outliers, so they are not tested: 'g0'"):
        sw.tl.ash(adata, table)
    results = sw.get.results(adata, "ash").set_index("gene")
    assert results.loc[["g0", "g1"], ["status", "called"]].to_numpy().tolist() == [
        ["withdrawn", False],
        ["tested", True],
    ]


def test_the_ordinary_test_is_that_of_the_estimates_as_given(given):
    adata, table = given
    expected = stats.false_discovery_control(2 * stats.norm.sf((table["estimate"] / table["estimate_se"]).abs()))
    np.testing.assert_allclose(ash(adata, table)["qvalue_ols"], expected)
    assert adata.uns["ash"]["fits"]["unadjusted_calls"].item() == (expected <= 0.05).sum() > 0
