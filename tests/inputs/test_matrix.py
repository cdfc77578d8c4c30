"""Every way of storing the matrix gives the same result."""

import tracemalloc
from contextlib import nullcontext

import anndata as ad
import numpy as np
import pytest
from builders import FORMS, assert_same, assert_untouched, bulk, cells, dense, fit, ignoring, logged, save, with_x
from scipy import sparse

import scwash as sw

POOLED = {"sample": "donor", "within": "cell_type"}


def small_counts():
    adata = bulk()
    return with_x(adata, np.minimum(adata.X // 8, 127))


@pytest.fixture(scope="module", params=["samples", "cells"])
def case(request):
    adata, arguments = (small_counts(), {"covariates": "age"}) if request.param == "samples" else (cells(), POOLED)
    return adata, arguments, fit(with_x(adata, dense(adata.X).astype(float)), **arguments)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_result_and_is_left_as_it_was(form, case, tmp_path):
    adata, arguments, expected = case
    stored = FORMS[form](adata, tmp_path)
    with pytest.warns(sw.ScwashWarning, match="is a view") if form == "view" else nullcontext():
        assert_same(fit(stored, **arguments), expected, 1e-9)
    if sparse.issparse(stored.X) or isinstance(stored.X, np.ndarray):
        np.testing.assert_array_equal(dense(stored.X), dense(adata.X))


@pytest.mark.parametrize("form", ["csc", "backed_dense", "backed_csr", "backed_csc", "dask_csr"])
def test_log_values_are_not_summed_in_any_form(form, tmp_path):
    adata = cells()
    counts = dense(adata.X)
    counts[:200:2] = 0
    logs = np.log1p(counts)
    convert = {"dense": np.asarray, "csr": sparse.csr_matrix, "csc": sparse.csc_matrix}[form.split("_")[-1]]
    stored = with_x(adata, convert(logs))
    if form.startswith("backed"):
        stored = ad.read_h5ad(save(stored, tmp_path / "x.h5ad"), backed="r")
    elif form == "dask_csr":
        stored.X = pytest.importorskip("dask.array").from_array(stored.X, (50, -1), asarray=False)
    with pytest.raises(ValueError, match="only counts can be summed"):
        fit(stored, **POOLED)


def test_a_lazy_file_takes_lazy_masks_and_replaces_its_stored_fits(tmp_path):
    adata = bulk()
    fit(adata, within="batch")
    lazy = ad.experimental.read_lazy(save(adata, tmp_path / "x.h5ad"))
    assert_same(fit(lazy, mask=~lazy.var["control"]), fit(adata, mask=~adata.var["control"]))
    assert set(lazy.varm) == {"mouthwash", "mouthwash_alpha"}


def test_a_numpy_matrix_works():
    adata = bulk()
    expected = fit(adata)
    with ignoring("the matrix subclass", ".*np.matrix"):
        adata.layers["matrix"] = np.matrix(adata.X)
    assert_same(fit(adata, layer="matrix"), expected, 1e-12)


def test_masked_counts_are_missing():
    adata = bulk()
    adata.X = np.ma.masked_array(adata.X, np.arange(adata.X.size).reshape(adata.shape) == 5)
    with pytest.warns(sw.ScwashWarning, match="missing"):
        assert fit(adata)["status"].iloc[5] == "non_finite"


def test_a_view_leaves_its_parent_alone():
    parent = bulk()
    with pytest.warns(sw.ScwashWarning, match="The object it came from gets none"):
        fit(parent[:12, :150])
    assert_untouched(parent)


def test_a_view_of_a_backed_file_is_refused(tmp_path):
    with pytest.raises(ValueError, match="to_memory"):
        fit(FORMS["backed_dense"](bulk(), tmp_path)[:12])


def test_a_backed_file_may_have_only_a_layer(tmp_path):
    path = save(FORMS["layer_only"](bulk(), tmp_path), tmp_path / "x.h5ad")
    assert_same(fit(ad.read_h5ad(path, backed="r"), layer="counts"), fit(bulk()))


def test_without_x_an_ambiguous_layer_must_be_named():
    adata = FORMS["layer_only"](bulk(), None)
    adata.layers["other"] = adata.layers["counts"]
    with pytest.raises(ValueError, match="Pass `layer`, one of 'counts', 'other'"):
        fit(adata)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bulk().to_df(), "must be an AnnData; got DataFrame"),
        (lambda: bulk()[:0].copy(), "0 observations"),
        (lambda: with_x(bulk(), bulk().X.astype(complex)), "real numbers"),
        (lambda: with_x(bulk(), bulk().X * 0), "All 16 samples are empty"),
    ],
)
def test_unusable_containers_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        fit(make())


@pytest.mark.parametrize("method", ["mouthwash", "ols", "cate"])
def test_many_sparse_rows_equal_the_dense_result(method):
    adata = cells(donors=2, each=275, p=60)
    results = []
    for x in (adata.X, dense(adata.X)):
        with pytest.warns(sw.ScwashWarning, match="pseudoreplication"), ignoring("The hidden factors"):
            results.append(fit(with_x(adata, x), method=method))
    assert_same(*results)


def test_many_sparse_rows_stay_sparse():
    n, p = 4000, 2000
    rng = np.random.default_rng(0)
    x = sparse.random_array((n, p), density=0.01, rng=rng, data_sampler=lambda size: rng.integers(1, 9, size))
    adata = ad.AnnData(x.tocsr(), obs={"group": np.resize(["a", "b"], n)})
    tracemalloc.start()
    try:
        with pytest.warns(sw.ScwashWarning, match="look like cells"):
            table = fit(adata)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (table["status"] == "tested").sum() > p / 2
    assert peak < n * p * 4  # a dense copy in single precision


def test_log_values_in_single_precision_agree_to_that_precision():
    adata = logged()
    assert_same(fit(with_x(adata, adata.X.astype(np.float32))), fit(adata), 1e-3)
