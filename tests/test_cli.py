import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import scwash as sw
from scwash.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*zarr")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


@pytest.fixture
def bulk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    adata = sw.datasets.geuvadis()
    adata = adata[::4, (adata.var["chromosome"] == "Y") | (np.arange(adata.n_vars) < 300)].copy()
    adata.var["control"] = adata.var["chromosome"].isin(["1", "2", "7"])
    adata.write_h5ad("in.h5ad")
    return adata


@pytest.fixture
def cells(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, donor = np.random.default_rng(0), np.arange(480) % 8
    counts = rng.poisson(rng.gamma(20, 0.1, (8, 60))[donor]).astype(np.float32)
    obs = {
        "donor": [f"d{d}" for d in donor],
        "state": np.where(donor < 4, "a", "b"),
        "type": np.repeat(["=T", "L2/3"], 240),
    }
    adata = ad.AnnData(np.log1p(counts), obs=pd.DataFrame(obs, index=np.arange(480).astype(str)))
    adata.layers["counts"] = sparse.csr_matrix(counts)
    adata.obsm["X_pca"], adata.uns["note"], adata.raw = counts[:, :2], "mine", adata
    return adata


def run(line):
    return main(["run", *line.split()])


def command(line, setup=""):
    script = f"import sys, scwash.cli; {setup}\nsys.exit(scwash.cli.main())"
    return subprocess.run([sys.executable, "-c", script, "run", *line.split()], capture_output=True, text=True)


def folder():
    return {entry.name: entry.read_bytes() for entry in Path().iterdir()}


def test_results_are_those_of_the_library(bulk, capsys):
    assert run("in.h5ad --test sex -o out.h5ad --table out.csv --interval 0.9 --gene-symbols symbol") == 0
    sw.tl.mouthwash(bulk, "sex")
    expected, saved, table = sw.get.results(bulk, interval=0.9), ad.read_h5ad("out.h5ad"), pd.read_csv("out.csv")
    assert_array_equal(saved.X, bulk.X)
    assert_array_equal(sw.get.results(saved)["lfsr"], expected["lfsr"])
    assert_allclose(table["lower"], expected["lower"])
    assert table["symbol"].tolist() == [bulk.var["symbol"][gene] or gene for gene in expected["gene"]]
    printed = capsys.readouterr().out
    assert f"{(expected['svalue'] <= 0.05).sum()} of {bulk.n_vars} genes" in printed
    assert table["symbol"][0] in printed


@pytest.mark.parametrize("form", ["h5ad", "zarr"])
def test_cells_are_summed_from_disk_and_all_else_is_kept(cells, form, monkeypatch, capsys):
    getattr(cells, f"write_{form}")(f"in.{form}")
    with monkeypatch.context() as patch:
        patch.setattr("scwash._inputs._read.load", None)  # the only way to a whole matrix
        assert run(f"in.{form} --test state --sample donor --within type --layer counts -o o.h5ad --table o.tsv") == 0
    sw.tl.mouthwash(cells, "state", sample="donor", within="type", layer="counts")
    saved = ad.read_h5ad("o.h5ad")
    assert_array_equal(sw.get.results(saved)["effect"], sw.get.results(cells)["effect"])
    assert_array_equal(saved.layers["counts"].toarray(), cells.layers["counts"].toarray())
    assert_array_equal(saved.raw.X, cells.X)
    assert_array_equal(saved.obsm["X_pca"], cells.obsm["X_pca"])
    assert (saved.uns["note"], saved.obs["donor"].tolist()) == ("mine", cells.obs["donor"].tolist())
    assert set(pd.read_csv("o.tsv", sep="\t")["group"]) == {"'=T", "L2/3"}
    assert "stay text" in capsys.readouterr().err


def test_a_rerun_in_place_replaces_the_last(cells):
    cells.write_h5ad("in.h5ad")
    assert run("in.h5ad --test state --sample donor --within type --layer counts -o in.h5ad") == 0
    assert run("in.h5ad --test state --sample donor --layer counts -o in.h5ad") == 0
    saved = ad.read_h5ad("in.h5ad")
    assert (set(saved.varm), set(saved.obsm)) == ({"mouthwash", "mouthwash_alpha"}, {"X_pca", "X_mouthwash"})


def test_count_table_and_sample_sheet(bulk):
    bulk.to_df().T.to_csv("counts.tsv.gz", sep="\t")
    bulk.obs[::-1].to_csv("sheet.csv", sep=";", encoding="utf-16")
    assert run("counts.tsv.gz --sample-sheet sheet.csv --test sex -o out.h5ad --table out.csv.gz") == 0
    sw.tl.mouthwash(bulk, "sex")
    assert_allclose(ad.read_h5ad("out.h5ad").varm["mouthwash"]["effect"], bulk.varm["mouthwash"]["effect"])
    assert len(pd.read_csv("out.csv.gz")) == bulk.n_vars


@pytest.mark.parametrize(
    ("flags", "method", "arguments"),
    [
        (
            "--paper --option grid=0.1,1 --n-factors 2",
            "backwash",
            {"n_factors": 2, "options": sw.Options.paper(grid=[0.1, 1])},
        ),
        ("--fdr bh --seed 1", "voom", {"fdr": "bh"}),
        ("--calibration mad --reference male", "cate", {"calibration": "mad", "reference": "male"}),
        (
            "--controls control --ruv-version 2 --n-factors 1",
            "ruv",
            {"controls": "control", "version": 2, "n_factors": 1},
        ),
    ],
)
def test_methods_and_their_flags(bulk, flags, method, arguments):
    assert run(f"in.h5ad --test sex --method {method} {flags} -o out.h5ad") == 0
    getattr(sw.tl, method)(bulk, "sex", **arguments)
    assert_allclose(ad.read_h5ad("out.h5ad").varm[method]["effect"], bulk.varm[method]["effect"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("in.h5ad --test sx", "Did you mean 'sex'"),
        ("none.h5ad --test sex", "none.h5ad does not exist"),
        ("junk.h5ad --test sex", "cannot be read as AnnData"),
        ("old.csv --test sex", "--sample-sheet must give"),
        ("in.h5ad --test sex --table no/out.csv", "missing or read-only"),
        ("in.h5ad --test sex --table in.h5ad", "must end in .csv"),
        ("old.csv --sample-sheet old.csv --test sex --table old.csv", "would overwrite the input"),
        ("in.h5ad --test sex --n-factors 99", "Too many factors"),
        ("in.h5ad --test sex --fdr bh", "mouthwash has no use for --fdr"),
        ("in.h5ad --test sex --method ruv", "needs --controls"),
        ("in.h5ad --test sex --option prio=uniform", "Did you mean 'prior'"),
        ("in.h5ad --test sex --design ~(sex", "could not be evaluated"),
    ],
)
def test_bad_input_gives_one_line_and_writes_nothing(bulk, tmp_path, capsys, line, message):
    for name in ("junk.h5ad", "old.csv"):
        (tmp_path / name).write_text("text")
    before = folder()
    assert run(f"{line} -o out.h5ad") == 1
    (error,) = capsys.readouterr().err.splitlines()
    assert error.startswith("scwash: error: ")
    assert message in error
    assert folder() == before


def test_bad_flags_give_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        run("in.h5ad --test sex --interval 95")
    assert len(capsys.readouterr().err.splitlines()) == 1


@posix_only
@pytest.mark.parametrize("room", [-10_000, 20_000])
def test_a_full_disk_changes_no_file(bulk, tmp_path, room):
    """The limit is met while the input is copied, or while HDF5 adds the results."""
    shutil.copy("in.h5ad", "out.h5ad")
    before, limit = folder(), (tmp_path / "in.h5ad").stat().st_size + room
    setup = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))"
    done = command("in.h5ad --test sex -o out.h5ad --table out.csv", setup)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "no file was changed" in done.stderr
    assert folder() == before


@posix_only
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_kill_while_writing_leaves_the_files_whole(bulk, name):
    before, number = folder(), getattr(signal, name)
    setup = f"import os; scwash.cli.write_table = lambda *_: os.kill(os.getpid(), {int(number)})"
    assert command("in.h5ad --test sex -o in.h5ad --table out.csv", setup).returncode in (-number, 128 + number)
    after = folder()
    assert {name: content for name, content in after.items() if not name.startswith(".")} == before
    assert name == "SIGKILL" or after == before
