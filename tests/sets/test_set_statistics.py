import anndata as ad
import numpy as np
import pandas as pd
import pytest
from builders import bulk, cells, fit, unadvised
from numpy.testing import assert_allclose
from scipy import stats

import scwash as sw

PLAIN = sw.Options.paper(moderate=False)
SETS = {f"set{k}": [f"g{j}" for j in range(20 * k, 20 * k + 20)] for k in range(40)}


def study(n=20, seed=0, *, batch=0.0, effect=0.0, together=0.4):
    """Log values in which each set's genes vary together. A batch moves whole sets, and `effect` the first."""
    rng = np.random.default_rng(seed)
    in_b = np.arange(n) >= n // 2
    x = rng.normal(size=(n, 1000)) + together * np.repeat(rng.normal(size=(n, 50)), 20, axis=1)
    x *= np.sqrt(6 / rng.chisquare(6, 1000))
    x += batch * np.outer(1.5 * in_b + rng.normal(size=n), np.repeat(rng.normal(size=50), 20) + rng.normal(size=1000))
    x[:, :20] += effect * in_b[:, None]
    obs = pd.DataFrame({"group": np.where(in_b, "b", "a"), "age": rng.normal(size=n)}, [f"s{i}" for i in range(n)])
    return ad.AnnData(8 + 0.3 * x, obs=obs, var=pd.DataFrame(index=[f"g{j}" for j in range(1000)]))


def results(adata, sets=SETS, method="mouthwash", **arguments):
    with unadvised():
        fit(adata, method=method, **arguments)
    sw.tl.gene_sets(adata, sets, method)
    return sw.get.gene_sets(adata, method).set_index("set").sort_index()


def scores(adata, names, precision=None):
    x, a = adata.to_df(), pd.Series(1.0 if precision is None else precision, adata.var_names)
    sides = ([SETS[name], a.index.difference(SETS[name])] for name in names)
    return np.array([np.subtract(*(x[genes] @ a[genes] / a[genes].sum() for genes in both)) for both in sides]).T


def test_with_no_factors_it_is_a_t_test_of_the_scores():
    adata = study(effect=1)
    table = results(adata, method="ols", options=PLAIN)
    y = scores(adata, table.index)
    expected = stats.ttest_ind(y[10:], y[:10])
    assert_allclose(table["effect"], y[10:].mean(0) - y[:10].mean(0))
    assert_allclose(table["stat"], expected.statistic)
    assert (table["pvalue"] >= expected.pvalue * (1 - 1e-9)).all()
    assert_allclose(table.loc["set0", "pvalue"], expected.pvalue[0], rtol=0.2)  # few other genes change
    assert_allclose(table["qvalue"], stats.false_discovery_control(table["pvalue"]))


def test_by_default_it_stays_close_to_that_t_test():
    adata = study(60, effect=1)
    table = results(adata, method="ols")
    y = scores(adata, table.index, 2 / (adata.X[:30].var(0) + adata.X[30:].var(0)))
    assert_allclose(table["stat"], stats.ttest_ind(y[30:], y[:30]).statistic, rtol=0.12, atol=0.1)


def test_covariates_are_regressed_out_whatever_the_order_of_the_samples():
    adata = study()
    sw.tl.ols(adata, "group", covariates="age", options=PLAIN)
    adata = adata[np.random.default_rng(0).permutation(20)].copy()
    sw.tl.gene_sets(adata, SETS)
    table = sw.get.gene_sets(adata)
    x = np.column_stack([adata.obs["group"] == "b", adata.obs["age"], np.ones(20)])
    beta, squares, *_ = np.linalg.lstsq(x, scores(adata, table["set"]))
    assert_allclose(table["stat"], beta[0] / np.sqrt(squares / 17 * np.linalg.inv(x.T @ x)[0, 0]))


def test_between_blocks_it_is_a_t_test_of_their_means():
    adata = study(12, together=1)[np.repeat(np.arange(12), 3)].to_df()
    obs = pd.DataFrame({"person": adata.index, "group": np.repeat(["a", "b"], 18)}, np.arange(36).astype(str))
    noise = np.random.default_rng(1).normal(0, 0.2, adata.shape)
    adata = ad.AnnData(adata.to_numpy() + noise, obs=obs, var=pd.DataFrame(index=adata.columns))
    table = results(adata, method="ols", block="person", options=PLAIN)
    y = scores(adata, table.index).reshape(12, 3, -1).mean(1)
    expected = stats.ttest_ind(y[6:], y[:6])
    assert_allclose(table["stat"], expected.statistic, rtol=0.01)
    assert (table["pvalue"] / expected.pvalue).min() == pytest.approx(1, abs=0.01)
    assert (results(adata, block="person")["pvalue"] < 0.05).mean() < 0.15


@pytest.mark.parametrize(("n", "together"), [(6, 0), (6, 0.4), (20, 0.4)])
def test_null_p_values_are_not_too_small(n, together):
    pvalues = pd.concat(results(study(n, seed, together=together))["pvalue"] for seed in range(10))
    assert 0.005 < (pvalues < 0.05).mean() < 0.075


def test_a_batch_is_not_called_and_a_pathway_beside_it_is():
    adata = study(40, batch=0.9, effect=1.5)
    assert results(adata, method="ols")["called"].sum() > 10
    table = results(adata)
    assert list(table.index[table["called"]]) == ["set0"]
    assert table.loc["set0", "effect"] == pytest.approx(0.45, abs=0.12)


def test_results_move_smoothly_from_one_account_to_the_other():
    adata = study(batch=0.7)
    results(adata)
    errors = []
    for probability in (0, 0.01, 0.5, 0.99, 1):
        adata.uns["mouthwash"]["fits"]["real_probability"] = probability
        sw.tl.gene_sets(adata, SETS)
        errors.append(sw.get.gene_sets(adata).set_index("set").sort_index()["effect_se"] ** 2)
    disagreement = 4 * (errors[2] - (errors[0] + errors[4]) / 2)  # a mixture's variance is a parabola in its weight
    assert (disagreement > -1e-12).all()
    assert_allclose(errors[1], 0.99 * errors[0] + 0.01 * errors[4] + 0.99 * 0.01 * disagreement)
    sw.tl.ols(adata, "group", options=sw.Options())
    sw.tl.gene_sets(adata, SETS, "ols")
    assert_allclose(errors[4], sw.get.gene_sets(adata, "ols").set_index("set").sort_index()["effect_se"] ** 2)
    assert not np.allclose(errors[0], errors[4], rtol=0.1)


def test_a_set_gains_no_certainty_from_being_alone_or_from_copies():
    adata = study(6, effect=2)
    for sets in ({"set0": SETS["set0"]}, {"set0": SETS["set0"]} | {str(k): SETS["set0"] for k in range(200)}):
        row = results(adata, sets, "ols").loc["set0"]
        assert row["pvalue"] >= 2 * stats.t.sf(abs(row["stat"]), 4) * (1 - 1e-9)


@pytest.mark.parametrize("method", ["mouthwash", "backwash", "ols", "voom", "sva", "cate", "ruv", "leapp"])
def test_every_method_gives_a_signed_sets_effect_in_log2(method):
    adata = bulk(p=400)
    signs = np.sign(adata.var["effect"][adata.var["effect"] != 0]).to_dict()
    sets = {"signed": signs, "reversed": {gene: -3 * sign for gene, sign in signs.items()}, "null": SETS["set5"]}
    table = results(adata, sets, method)
    assert table["called"].to_dict() == {"null": False, "reversed": True, "signed": True}
    assert_allclose(table["effect"], [0, -2, 2], atol=0.25)
    assert sorted(table["same_as"])[-1] in ("signed", "reversed")


def test_each_cell_type_and_contrast_is_tested_as_if_alone():
    adata, sets = cells(), {name: SETS[name] for name in ("set0", "set1", "set2")}
    both = results(adata, sets, sample="donor", within="cell_type")
    alone = results(adata[adata.obs["cell_type"] == "L2/3"].copy(), sets, sample="donor")
    assert_allclose(both.query("group == 'L2/3'")["pvalue"], alone["pvalue"], rtol=1e-4)

    adata = study(18)
    adata.obs["group"] = list("abc") * 6
    table = results(adata, method="ols", options=PLAIN).query("contrast == 'c'")
    y = scores(adata, table.index).reshape(6, 3, -1)
    assert_allclose(table["stat"], (y[:, 2] - y[:, 0]).mean(0) / np.sqrt(y.var(0, ddof=1).mean(0) / 3))


def test_the_genes_that_carry_a_set_and_the_sets_that_repeat_it_are_named():
    adata = study(40, effect=3, together=0)
    adata.X[20:, 20:40] += 0.9
    sets = SETS | {"half": SETS["set0"][:12] + SETS["set9"][:8], "wide": SETS["set0"] + SETS["set8"]}
    table = results(adata, sets, "ols")
    family = table.loc[["set0", "half", "wide"]]
    assert family["called"].all()
    assert family["same_as"].to_dict() == {"set0": "", "half": "set0", "wide": "set0"}
    assert table.loc["set1", "called"]
    assert table.loc["set1", "same_as"] == ""
    assert set() < set(table.loc["wide", "genes"].split(", ")) < set(SETS["set0"])
