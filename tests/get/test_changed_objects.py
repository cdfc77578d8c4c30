"""Getters on a fitted object that was saved, opened another way, renamed or joined to another."""

import anndata as ad
import builders
import numpy as np
import pandas as pd
import pytest

import scwash as sw


def readings(adata):
    group = {"group": "B"} if adata.uns["mouthwash"]["params"].get("within") else {}
    clean = sw.get.adjusted(adata, **group)
    return [
        sw.get.results(adata, interval=0.9, min_effect=0.5, gene_symbols="symbol"),
        sw.get.joint(adata),
        sw.get.factors(adata, **group),
        sw.get.associations(adata, columns="age", **group),
        sw.get.contrast_matrix(adata),
        sw.get.comparison(adata, **group),
        sw.get.summary(adata).table,
        sw.get.summary(adata, "compare").table,
        pd.DataFrame(sw.get.rank_genes_groups(adata)["scores"]),
        clean.to_df(),
    ]


def assert_same_numbers(adata, expected):
    for table, other in zip(readings(adata), expected, strict=True):
        np.testing.assert_allclose(*(each.select_dtypes(["number", bool]).to_numpy(float) for each in (table, other)))


@pytest.fixture(scope="module", params=["samples", "cells"])
def fitted(request):
    adata = builders.cells(p=60) if request.param == "cells" else builders.bulk(p=60)
    adata.var["symbol"] = adata.var_names.str.upper()
    call = {"covariates": "age"} | ({"sample": "donor", "within": "cell_type"} if request.param == "cells" else {})
    sw.tl.mouthwash(adata, "group", n_factors=1, **call)
    sw.tl.compare(adata, "group", methods=["ols", "voom"], **call)
    return adata, readings(adata)


@pytest.mark.parametrize("mode", ["backed", "lazy"])
def test_a_file_need_not_be_loaded(fitted, tmp_path, mode):
    adata, expected = fitted
    path = builders.save(adata.copy(), tmp_path / "a.h5ad")
    opened = ad.read_h5ad(path, backed="r") if mode == "backed" else ad.experimental.read_lazy(path)
    assert_same_numbers(opened, expected)
    assert str(sw.get.summary(opened)) == str(sw.get.summary(adata))


def test_genes_and_observations_can_be_renamed(fitted):
    adata = fitted[0].copy()
    adata.var_names, adata.obs_names = "new " + adata.var_names, "new " + adata.obs_names
    assert_same_numbers(adata, fitted[1])
    assert sw.get.results(adata)["gene"].str.startswith("new").all()


def test_other_observations_can_be_joined_on(fitted):
    adata, expected = fitted
    other = adata[::-1].copy()
    other.obsm.clear()
    other.obs_names = "other " + other.obs_names
    assert_same_numbers(ad.concat([other, adata], join="outer", merge="first", uns_merge="first"), expected)
