import numpy as np
import pytest
from builders import cells, logged
from scipy import stats

import scwash as sw

PLAIN = sw.Options(xi=1.0, shift=False)


def nested_f(adata, key, full, reduced):
    """The drop in the weighted residual sum of squares, over the moderated variance that one contrast reveals."""
    fit = adata.uns[key]["fits"].iloc[0]
    samples, table = adata.uns[key]["samples"][fit["fit"]], adata.varm[fit["fit"]]
    root = np.sqrt(samples[["weight"]].to_numpy())
    full, reduced = (root * np.column_stack([np.ones(len(root)), *columns]) for columns in (full, reduced))
    drop = np.linalg.lstsq(reduced, root * adata.X)[1] - np.linalg.lstsq(full, root * adata.X)[1]
    variance = table["estimate_se"].to_numpy() ** 2 / np.linalg.inv(full.T @ full)[1, 1]
    rank = full.shape[1] - reduced.shape[1]
    return drop / rank / variance, stats.f(rank, fit["df"]).sf(drop / rank / variance)


@pytest.mark.parametrize("method", ["ols", "mouthwash"])
@pytest.mark.parametrize("contrasts", [None, ["b", "d"], "b"])
def test_with_no_factors_it_is_the_moderated_f_of_nested_models(method, contrasts):
    adata = logged(n=19, levels="abcd")
    adata.X[3] += np.random.default_rng(0).normal(0, 0.5, adata.n_vars)  # so that the weights matter
    extra = {"n_factors": 0} if method == "mouthwash" else {}
    getattr(sw.tl, method)(adata, "group", covariates="age", options=PLAIN, **extra)
    columns = {level: adata.obs["group"] == level for level in "bcd"} | {"age": adata.obs["age"]}
    kept = [values for name, values in columns.items() if name not in list(contrasts or "bcd")]
    stat, pvalue = nested_f(adata, method, columns.values(), kept)

    table = sw.get.joint(adata, contrasts=contrasts)
    assert list(table) == ["gene", "stat", "pvalue", "qvalue"]
    assert table["pvalue"].is_monotonic_increasing
    expected = np.column_stack([stat, pvalue, stats.false_discovery_control(pvalue)])
    np.testing.assert_allclose(table.set_index("gene").loc[adata.var_names], expected, rtol=1e-6)


def test_a_redundant_contrast_adds_nothing():
    adata = logged(n=18, levels="abc")
    two = {"b": [0, 1, 0], "c": [0, 0, 1]}
    sw.tl.ols(adata, two, design="~ group", key_added="two")
    sw.tl.ols(adata, two | {"c - b": [0, -1, 1]}, design="~ group", key_added="three")
    np.testing.assert_allclose(sw.get.joint(adata, "three")["pvalue"], sw.get.joint(adata, "two")["pvalue"], rtol=1e-6)


@pytest.mark.parametrize("size", [0, 0.15, 1])
def test_it_does_not_depend_on_how_the_term_is_written(size):
    """Whether the difference is sparse, broad, or in between."""
    adata, rng = logged(n=24, p=400, levels="abc"), np.random.default_rng(1)
    level = adata.obs["group"].cat.codes.to_numpy()
    adata.X += rng.normal(0, size, (3, 400))[level]
    adata.obs["t"] = level + 5.0
    found = []
    for call in ({"reference": "a"}, {"reference": "c"}, {"reference": "rest"}):
        sw.tl.mouthwash(adata, "group", **call)
        found.append(sw.get.joint(adata).set_index("gene").loc[adata.var_names, "stat"])
    sw.tl.mouthwash(adata, "t + I(t**2)", design="~ t + I(t**2)")
    curve = sw.get.joint(adata[:, ::-1]).set_index("gene").loc[adata.var_names, "stat"]
    np.testing.assert_allclose(found, [curve] * 3, rtol=1e-3, atol=1e-4)


def test_groups_are_tested_apart_and_untested_genes_come_last():
    adata = cells()
    sw.tl.ols(adata, "group", sample="donor", within="cell_type", mask=np.arange(120) > 0, fdr="bh")
    table = sw.get.joint(adata)
    assert list(table["gene"].tail(2)) == ["g0", "g0"]
    both = table.merge(sw.get.results(adata), on=["gene", "group"])
    np.testing.assert_allclose(both["qvalue_x"], both["qvalue_y"])
    with pytest.raises(KeyError, match="'z' is not in the contrasts"):
        sw.get.joint(adata, contrasts=["b", "z"])
    with pytest.raises(ValueError, match="No contrast is chosen"):
        sw.get.joint(adata, contrasts=[])


def test_collinear_contrasts_do_not_magnify_a_difference_in_inflation():
    adata = logged(n=20, p=1000)
    adata.obs["time"] = np.linspace(20, 21, 20)
    sw.tl.ols(adata, "time + I(time**2)", design="~ group + time + I(time**2)")
    before = sw.get.joint(adata)["pvalue"]
    fits = adata.uns["ols"]["fits"]
    fits.loc[0, "xi"] = 1.2
    adata.varm[fits["fit"][0]]["stat"] /= np.sqrt(1.2)
    assert (sw.get.joint(adata)["pvalue"] >= before).all()


def test_null_pvalues_are_uniform_with_blocks():
    rng, person = np.random.default_rng(0), np.repeat(np.arange(15), 3)
    adata = logged(n=45, p=2000, levels="abc")
    adata.X = rng.normal(8, 1, (15, 2000))[person] + rng.normal(0, 0.4, (45, 2000))
    adata.obs["person"] = person.astype(str)
    adata = adata[(adata.obs["group"] != "c") == (person < 10)].copy()  # b is compared within people, and c between
    sw.tl.ols(adata, "group", block="person", values="log")
    assert stats.kstest(sw.get.joint(adata)["pvalue"], "uniform").statistic < 0.05
