"""Sums are exact, however the work is cut up and wherever it runs."""

import os
import tracemalloc

import h5py
import numpy as np
import pytest
from anndata.io import sparse_dataset
from builders import FORMS, assert_same, cells, dense, fit, with_x
from scipy import sparse

import scwash as sw
from scwash._inputs._pooling import _chunks, _sums


def by_donor(adata):
    counts = dense(adata.X).astype(np.int64)
    return np.array([counts[adata.obs["donor"] == donor].sum(0) for donor in adata.obs["donor"].cat.categories])


@pytest.mark.parametrize("form", FORMS)
def test_sums_are_exact_in_many_small_chunks(form, tmp_path, monkeypatch):
    monkeypatch.setattr(_chunks, "_CHUNK_ENTRIES", 8000)
    monkeypatch.setattr(_sums, "_PIECE_ENTRIES", 2000)
    adata = cells()
    np.testing.assert_array_equal(sw.pp.pseudobulk(FORMS[form](adata, tmp_path), "donor").X, by_donor(adata))


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.parametrize(("dtype", "offset"), [(np.float32, 2**23), (np.int32, 2**30), (np.uint8, 128)])
def test_sums_are_exact_beyond_the_range_of_the_dtype(convert, dtype, offset):
    adata = cells()
    adata.X = convert((dense(adata.X).astype(int) + offset).astype(dtype))
    np.testing.assert_array_equal(sw.pp.pseudobulk(adata, "donor").X, by_donor(adata))


def test_a_matrix_on_disk_is_summed_in_under_200_mib(tmp_path):
    """Its 760 MiB are never written: HDF5 makes them up from the fill value."""
    n, each = 50_000, 2000
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.attrs.update({"encoding-type": "csr_matrix", "encoding-version": "0.1.0", "shape": (n, 20_000)})
        file.create_dataset("data", (n * each,), np.float32, fillvalue=1)
        file.create_dataset("indices", (n * each,), np.int32, fillvalue=7)
        file["indptr"] = np.arange(n + 1) * each
        tracemalloc.start()
        try:
            total, _ = _sums.sum_rows(sparse_dataset(file), np.arange(n) % 100, 100)
            assert tracemalloc.get_traced_memory()[1] < 200 * 2**20
        finally:
            tracemalloc.stop()
    assert (total[:, 7] == n * each / 100).all()


def test_a_task_that_all_blocks_share_runs_once():
    dask, da = pytest.importorskip("dask"), pytest.importorskip("dask.array")
    adata, runs = cells(), []
    x = dense(adata.X)
    shared = da.from_delayed(dask.delayed(lambda: runs.append(1) or x)(), x.shape, x.dtype).rechunk((10, 100))
    total, _ = _sums.sum_rows(shared, adata.obs["donor"].cat.codes.to_numpy(), adata.obs["donor"].nunique())
    np.testing.assert_array_equal(total, by_donor(adata))
    assert len(runs) == 1


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(scheduler_port=0, silence_logs=50, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_sums_run_on_the_active_cluster(client, tmp_path):
    def note_process(block):
        (tmp_path / str(os.getpid())).touch()
        return block

    adata = cells()
    x = FORMS["dask_csr"](adata, None).X
    remote = with_x(adata, x.map_blocks(note_process, meta=x._meta))
    assert_same(fit(remote, sample="donor"), fit(adata, sample="donor"), 0)
    workers = set(client.run(os.getpid).values())
    assert set() < {int(path.name) for path in tmp_path.iterdir()} <= workers


def test_sums_survive_a_worker_that_dies_midway(client, tmp_path):
    marker, main = tmp_path / "died", os.getpid()

    def die_once(block, block_id=None):
        if block_id == (2, 1) and os.getpid() != main and not marker.exists():
            marker.touch()
            os._exit(1)
        return block

    adata = cells()
    x = FORMS["dask_dense"](adata, None).X
    summed = sw.pp.pseudobulk(with_x(adata, x.map_blocks(die_once, meta=x._meta)), "donor")
    assert marker.exists()
    np.testing.assert_array_equal(summed.X, by_donor(adata))
