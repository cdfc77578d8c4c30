"""Counts in `adata.raw`."""

import anndata as ad
import numpy as np
import pytest
from builders import assert_same, cells, dense, fit, ignoring, save
from scipy import sparse

import scwash as sw

SOME = np.random.default_rng(0).permutation(120)[:90]


def published(convert=sparse.csr_matrix):
    adata = cells()
    adata.X = convert(dense(adata.X))
    adata.raw = adata.copy()
    adata.X = np.log1p(dense(adata.X))
    return adata


def reopened(adata, form, folder):
    if form == "memory":
        return adata
    path = save(adata, folder / "x.h5ad")
    return ad.read_h5ad(path, backed="r") if form == "backed" else ad.experimental.read_lazy(path)


@pytest.mark.parametrize("form", ["memory", "backed", "lazy"])
@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_raw_is_matched_to_the_genes_that_adata_kept(convert, form, tmp_path):
    adata, expected = reopened(published(convert)[:, SOME].copy(), form, tmp_path), cells()[:, SOME].copy()
    with pytest.warns(sw.ScwashWarning, match="30 genes that adata.var lacks"):
        table = fit(adata, sample="donor", layer="raw")
    assert_same(table, fit(expected, sample="donor"))
    np.testing.assert_allclose(sw.get.adjusted(adata).X, sw.get.adjusted(expected).X)


@pytest.mark.parametrize("form", ["memory", "backed"])
def test_raw_is_pointed_to_and_summed(form, tmp_path):
    adata = reopened(published(), form, tmp_path)
    with pytest.raises(ValueError, match="pass `layer='raw'"):
        fit(adata, sample="donor")
    np.testing.assert_array_equal(sw.pp.pseudobulk(adata, "donor", layer="raw").X, sw.pp.pseudobulk(cells(), "donor").X)


def test_a_layer_named_raw_wins():
    adata = published()
    adata.layers["raw"] = 2 * cells().X
    assert sw.pp.pseudobulk(adata, "donor", layer="raw").X.sum() == 2 * cells().X.sum()


def test_renamed_genes_are_found_by_their_old_names_or_refused():
    adata = published()[:, ::-1].copy()
    adata.var["id"], adata.var_names = adata.var_names, [f"S{j}" for j in range(120)]
    assert_same(fit(adata, sample="donor", layer="raw"), fit(cells(), sample="donor")[::-1])
    del adata.var["id"]
    with pytest.raises(ValueError, match=r"adata\.raw has no genes named 'S0'"):
        fit(adata, sample="donor", layer="raw")


def with_a_repeated_name():
    adata = cells()
    adata.var_names = [*adata.var_names[:-1], "g7"]
    with ignoring("Variable names are not unique"):
        adata.raw = adata.copy()
    adata.var_names_make_unique()
    return adata


@pytest.mark.parametrize("genes", [np.s_[:], np.s_[::-1], np.r_[20:40, :20, 40:120], np.s_[10:100]])
def test_genes_are_found_wherever_they_moved_though_a_name_repeats(genes):
    sums = sw.pp.pseudobulk(with_a_repeated_name()[:, genes].copy(), "donor", layer="raw")
    np.testing.assert_array_equal(sums.X, sw.pp.pseudobulk(cells()[:, genes].copy(), "donor").X)


def test_one_copy_of_a_repeated_name_is_not_guessed():
    with pytest.raises(ValueError, match="repeats gene names"):
        sw.pp.pseudobulk(with_a_repeated_name()[:, :100].copy(), "donor", layer="raw")
