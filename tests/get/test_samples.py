"""The getters that find a fit's samples again: factors, associations and adjusted."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import scwash as sw

repeated_names = pytest.mark.filterwarnings("ignore:.* names are not unique:UserWarning")


def shuffled(adata):
    rng = np.random.default_rng(1)
    return adata[rng.permutation(adata.n_obs), rng.permutation(adata.n_vars)[:200]].copy()


def assert_same_values(part, whole):
    np.testing.assert_allclose(part.X, whole[part.obs_names, part.var_names].X, atol=1e-9)


def test_factors_follow_their_rows(bulk):
    whole = sw.get.factors(bulk)
    np.testing.assert_array_equal(whole, bulk.obsm["X_mouthwash"])
    part = shuffled(bulk)[:10]
    pd.testing.assert_frame_equal(sw.get.factors(part), whole.loc[part.obs_names])
    bulk.obs_names = "new_" + bulk.obs_names
    assert sw.get.factors(bulk).index.equals(bulk.obs_names)


def test_factors_as_covariates_give_the_adjusted_estimate(bulk):
    sw.tl.cate(bulk, "sex", n_factors=3)
    factors = sw.get.factors(bulk, "cate")
    bulk.obs = bulk.obs.join(factors)
    sw.tl.ols(bulk, "sex", covariates=list(factors))
    ours, theirs = (bulk.varm[key].eval("estimate + depth_bias") for key in ("ols", "cate"))
    np.testing.assert_allclose(ours, theirs, atol=1e-8)


@pytest.mark.parametrize(("test", "keys"), [("sex", "donor"), ("condition", ["donor", "condition"])])
def test_factors_join_onto_pseudobulk(cells, test, keys):
    covariates = None if test == "sex" else "donor"
    sw.tl.cate(cells, test, covariates=covariates, sample="donor", within="type", n_factors=2)
    sums = sw.pp.pseudobulk(cells, keys, within="type")
    sums = sums[sums.obs["type"] == "L2/3"].copy()
    sw.tl.cate(sums, test, covariates=covariates, n_factors=2)
    joined = sums.obs.join(sw.get.factors(shuffled(cells), "cate", group="L2/3"))
    np.testing.assert_allclose(joined[["factor_1", "factor_2"]], sums.obsm["X_cate"], atol=1e-8)


def test_no_factors_give_empty_tables_and_values_changed_only_for_depth(bulk):
    sw.tl.ols(bulk, "sex")
    assert sw.get.factors(bulk, "ols").shape == (bulk.n_obs, 0)
    assert sw.get.associations(bulk, "ols").shape == (0, 5)
    clean = sw.get.adjusted(bulk, "ols")
    depth = np.outer(bulk.uns["ols"]["samples"]["ols"]["direction"], bulk.varm["ols"]["depth_bias"].dropna())
    np.testing.assert_allclose(clean.X, clean.layers["unadjusted"] - depth)
    assert_same_values(sw.get.adjusted(shuffled(bulk), "ols"), clean)


@pytest.mark.parametrize("getter", [sw.get.factors, sw.get.associations, sw.get.adjusted])
def test_a_fit_to_estimates_has_no_samples(bulk, getter):
    sw.tl.ash(bulk, bulk.varm["mouthwash"])
    with pytest.raises(ValueError, match="fitted to estimates"):
        getter(bulk, "ash")


def test_associations_agree_with_scipy(bulk):
    factor = sw.get.factors(bulk)["factor_2"].to_numpy()
    age = factor + np.random.default_rng(0).normal(size=bulk.n_obs)
    age[:3] = np.nan
    bulk.obs = bulk.obs.assign(age=age, plate=np.resize(list("abc"), bulk.n_obs), name=bulk.obs_names, same=0.1)
    table = sw.get.associations(bulk).query("factor == 'factor_2'").set_index("column")
    assert list(table.index) == ["sex", "age", "plate"]
    line = stats.linregress(age[3:], factor[3:])
    assert list(table.loc["age"])[1:] == pytest.approx([line.rvalue**2, line.pvalue, bulk.n_obs - 3])
    assert table.loc["plate", "pvalue"] == pytest.approx(stats.f_oneway(*(factor[k::3] for k in range(3))).pvalue)
    assert sw.get.associations(bulk, columns=["name", "same"])["r2"].isna().all()


def test_associations_count_samples_not_cells(cells):
    cells.obs["same"] = 0.1
    table = sw.get.associations(cells[7:], group="B")
    assert set(table["column"]) == {"sex", "quality"}
    assert set(table["n_samples"]) == {cells.obs["donor"].nunique()}
    means = cells.obs.query("type == 'B'").groupby("donor", observed=True)["quality"].mean()
    factor = sw.get.factors(cells, group="B")["factor_1"][means.index.astype(str) + "_B"]
    r2 = sw.get.associations(cells, group="B", columns="quality")["r2"][0]
    assert r2 == pytest.approx(np.corrcoef(means, factor)[0, 1] ** 2)
    with pytest.raises(ValueError, match="'condition' varies within sample"):
        sw.get.associations(cells, group="B", columns="condition")


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_matrix, np.log1p])
@pytest.mark.parametrize("method", ["mouthwash", "backwash", "cate"])
def test_adjusted_groups_differ_by_the_estimate(people, method, form):
    adata = people.copy()
    adata.X = form(adata.X)
    getattr(sw.tl, method)(adata, "sex", n_factors=2)
    clean = sw.get.adjusted(adata, method)
    weights, male = adata.uns[method]["samples"][method]["weight"].to_numpy(), (clean.obs["sex"] == "male").to_numpy()
    table = adata.varm[method].query("status == 'tested'")
    assert clean.var_names.equals(table.index)
    table = table.assign(plain=table["estimate_ols"] + table.get("depth_bias", 0))
    for column, y in (("estimate", clean.X), ("plain", clean.layers["unadjusted"])):
        difference = np.average(y[male], 0, weights[male]) - np.average(y[~male], 0, weights[~male])
        np.testing.assert_allclose(difference[~table["outlier"]], table[column][~table["outlier"]], atol=1e-6)


def test_adjusted_follows_reordered_rows_and_genes(bulk, cells):
    assert_same_values(sw.get.adjusted(shuffled(bulk)), sw.get.adjusted(bulk))
    whole = sw.get.adjusted(cells, group="B")
    assert list(whole.obs) == ["donor", "sex", "type", "n_cells"]
    assert_same_values(sw.get.adjusted(shuffled(cells[cells.obs["type"] == "B"]), group="B"), whole)


@pytest.mark.parametrize("n_factors", [0, 2])
def test_rows_that_the_fit_left_out_stay_out(cells, n_factors):
    cells.obs["age"] = np.where(np.arange(cells.n_obs) % 9, cells.obs["donor"].str[-2:].astype(float) + 0.5, np.nan)
    with pytest.warns(sw.ScwashWarning, match="missing values"):
        sw.tl.mouthwash(cells, "sex", covariates="age", sample="donor", n_factors=n_factors)
    assert sw.get.adjusted(cells).obs["n_cells"].sum() == cells.obs["age"].count()


@repeated_names
def test_repeated_names_are_told_apart_or_refused(people, bulk):
    twins = people.copy()
    twins.obs_names, twins.var_names = ["s"] * twins.n_obs, ["g"] * twins.n_vars
    sw.tl.mouthwash(twins, "sex")
    np.testing.assert_allclose(sw.get.adjusted(twins[::-1, ::-1]).X, sw.get.adjusted(bulk).X[::-1, ::-1])
    sw.tl.ols(twins, "sex")
    assert sw.get.adjusted(twins, "ols").n_obs == twins.n_obs
    with pytest.raises(ValueError, match="no longer holds the values"):
        sw.get.adjusted(twins[::-1], "ols")
    with pytest.raises(ValueError, match="Observations repeat"):
        sw.get.factors(twins[1:], "ols")


def test_changed_data_are_refused(bulk, cells):
    with pytest.raises(ValueError, match=r"2 of the samples .* no longer in adata"):
        sw.get.adjusted(bulk[2:])
    with pytest.raises(ValueError, match="Cells were removed from or added to 'NA20502_B'"):
        sw.get.adjusted(cells[2:], group="B")
    with pytest.raises(ValueError, match="None of the samples"):
        sw.get.factors(cells[cells.obs["type"] != "B"], group="B")
    with pytest.raises(ValueError, match="None of the genes"):
        sw.get.adjusted(bulk[:, :1])
    for values in (np.log1p(bulk.X), bulk.X - 100.0):
        bulk.X = values
        with pytest.raises(ValueError, match=r"adata\.X no longer holds the values"):
            sw.get.adjusted(bulk)


@pytest.mark.filterwarnings("ignore:.*zarr:UserWarning", "ignore:Consolidated metadata:UserWarning")
@pytest.mark.parametrize(("data", "form"), [("bulk", "backed"), ("bulk", "zarr"), ("cells", "h5ad"), ("cells", "lazy")])
def test_getters_agree_after_saving(request, tmp_path, data, form):
    adata, group = request.getfixturevalue(data), "L2/3" if data == "cells" else None
    path = tmp_path / ("saved.zarr" if form == "zarr" else "saved.h5ad")
    with ad.settings.override(allow_write_nullable_strings=True):
        (adata.write_zarr if form == "zarr" else adata.write_h5ad)(path)
    readers = {"zarr": ad.read_zarr, "lazy": ad.experimental.read_lazy, "backed": lambda path: ad.read_h5ad(path, "r")}
    saved = readers.get(form, ad.read_h5ad)(path)
    for getter in (sw.get.results, sw.get.factors, sw.get.associations, sw.get.contrast_matrix):
        assert getter(saved, group=group).to_csv() == getter(adata, group=group).to_csv()
    assert_same_values(sw.get.adjusted(saved, group=group), sw.get.adjusted(adata, group=group))
    before, after = (sw.get.rank_genes_groups(each) for each in (adata, saved))
    assert after["params"] == before["params"]
    np.testing.assert_array_equal(after["names"], before["names"])
