"""Sums are exact, however the work is cut up and wherever it runs."""

import os

import numpy as np
import pytest
from builders import FORMS, assert_same, cells, dense, fit, with_x
from scipy import sparse

import scwash as sw
from scwash._inputs import _chunks, _sums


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
