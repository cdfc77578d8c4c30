import gzip
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import anndata as ad
import h5py
import numpy as np
import pandas as pd
import pytest
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import scwash as sw
from scwash._messages import arg, python_only, slot, worded
from scwash.cli import main
from scwash.cli._flags import parser
from scwash.cli._wording import InFlags

pytestmark = pytest.mark.filterwarnings("ignore:.*zarr")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


@pytest.fixture
def bulk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    adata = sw.datasets.geuvadis()
    adata = adata[::4, (adata.var["chromosome"] == "Y") | (np.arange(adata.n_vars) < 300)].copy()
    adata.var["control"] = adata.var["chromosome"].isin(["1", "2", "7"])
    adata.X = np.ascontiguousarray(adata.X)  # as in the file, so that both round alike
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


def read_backed(name):
    adata = ad.read_h5ad(name, backed="r")
    try:
        return adata.to_memory()
    finally:
        adata.file.close()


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
    assert printed.count(str(sw.get.summary(bulk)).splitlines()[0]) == 1
    assert table["called"].tolist() == expected["called"].tolist()
    assert table["symbol"][0] in printed


@pytest.mark.parametrize("form", ["h5ad", "zarr"])
def test_cells_are_summed_and_all_else_is_kept(cells, form, capsys):
    getattr(cells, f"write_{form}")(f"in.{form}")
    assert run(f"in.{form} --test state --sample donor --within type --layer counts -o o.h5ad --table o.tsv") == 0
    sw.tl.mouthwash(cells, "state", sample="donor", within="type", layer="counts")
    saved = ad.read_h5ad("o.h5ad")
    assert_array_equal(sw.get.results(saved)["effect"], sw.get.results(cells)["effect"])
    assert_array_equal(saved.layers["counts"].toarray(), cells.layers["counts"].toarray())
    assert_array_equal(saved.raw.X, cells.X)
    assert_array_equal(saved.obsm["X_pca"], cells.obsm["X_pca"])
    assert (saved.uns["note"], saved.obs["donor"].tolist()) == ("mine", cells.obs["donor"].tolist())
    assert set(pd.read_csv("o.tsv", sep="\t")["group"]) == {"'=T", "L2/3"}
    assert "to stay text" in capsys.readouterr().err


@pytest.mark.parametrize("form", ["h5ad", "zarr"])
def test_no_matrix_is_ever_whole_in_memory(tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("scwash._inputs._pooling._chunks._CHUNK_ENTRIES", 50_000)
    monkeypatch.setattr("scwash._saving._container._SLAB_ELEMENTS", 50_000)
    donor = np.arange(6000) % 8
    x = np.tile(np.random.default_rng(0).poisson(3, (600, 400)), (10, 1)).astype(float)
    obs = pd.DataFrame({"donor": pd.Categorical(donor), "state": donor < 4}, np.arange(6000).astype(str))
    adata = ad.AnnData(x, obs=obs, layers={"counts": sparse.csr_matrix(x)}, obsm={"big": x}, raw={"X": x})
    adata.raw.var.index = adata.var_names
    getattr(adata, f"write_{form}")(f"in.{form}")
    line = f"in.{form} --test state --sample donor --layer counts --method ols --fdr bh"
    assert run(line) == 0  # imports would count as well
    tracemalloc.start()
    try:
        assert run(f"{line} -o out.h5ad") == 0
        assert tracemalloc.get_traced_memory()[1] < 0.7 * x.nbytes
    finally:
        tracemalloc.stop()


@pytest.mark.filterwarnings("ignore::scwash.ScwashWarning")
@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("--test sex --block pair", {"test": "sex", "block": "pair"}),
        ("--test sex --lengths length", {"test": "sex", "lengths": "length"}),
        ("--test sex --size-factors size", {"test": "sex", "size_factors": "size"}),
        ("--test site --reference rest", {"test": "site", "reference": "rest"}),
        ("--test sex:site --design ~sex*site", {"test": "sex:site", "design": "~sex*site"}),
    ],
)
def test_designs(bulk, flags, arguments):
    rng, row = np.random.default_rng(0), np.arange(bulk.n_obs)
    bulk.obs = bulk.obs.assign(pair=(row // 2).astype(str), site=np.resize([*"uvw"], len(row)), size=1 + row / 20)
    bulk.obsm["length"] = rng.uniform(900, 1100, bulk.shape)
    bulk.write_h5ad("in.h5ad")
    assert run(f"in.h5ad {flags} --table out.csv --joint joint.csv") == 0
    sw.tl.mouthwash(bulk, **arguments)
    assert_allclose(pd.read_csv("out.csv")["estimate"], sw.get.results(bulk)["estimate"], atol=1e-12)
    assert_allclose(pd.read_csv("joint.csv")["stat"], sw.get.joint(bulk)["stat"])


@pytest.mark.filterwarnings("ignore::scwash.ScwashWarning")
def test_cell_types_are_shared_from_raw_and_reported(cells):
    cells.raw = ad.AnnData(cells.layers.pop("counts"), var=cells.var)
    cells.obs.loc[cells.obs_names[:120:8], "state"] = None  # leaves one sample 15 cells
    cells.write_h5ad("in.h5ad")
    flags = "--test state --sample donor --within type --layer raw --min-cells 20 --share"
    assert run(f"in.h5ad {flags} -o out.h5ad --table out.csv --report out.pdf") == 0
    sw.tl.mouthwash(cells, "state", sample="donor", within="type", layer="raw", min_cells=20)
    sw.tl.share(cells)
    assert ad.read_h5ad("out.h5ad").uns["mouthwash"]["fits"]["n_samples"].tolist() == [7, 8]
    assert_allclose(pd.read_csv("out.csv")["effect"], sw.get.results(cells, "shared")["effect"], atol=1e-12)
    assert Path("out.pdf").read_bytes().startswith(b"%PDF")


def test_a_failed_report_changes_no_file(bulk, monkeypatch, capsys):
    def fail(report, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("scwash.cli._run.save_report", fail)
    Path("out.pdf").write_text("old")
    before = folder()
    assert run("in.h5ad --test sex --table out.csv --report out.pdf") == 1
    assert folder() == before
    assert "No space left" in capsys.readouterr().err


def test_threshold_and_least_effect_decide_the_calls(bulk, capsys):
    assert run("in.h5ad --test sex --threshold 0.001 --min-effect 1 --table out.csv") == 0
    sw.tl.mouthwash(bulk, "sex")
    expected = sw.get.results(bulk, threshold=0.001, min_effect=1)
    assert pd.read_csv("out.csv")["called"].tolist() == expected["called"].tolist()
    assert expected["called"].sum() < sw.get.results(bulk)["called"].sum()
    assert f"{expected['called'].sum()} genes" in capsys.readouterr().out


@posix_only
def test_a_replaced_file_keeps_its_permissions_and_its_symbolic_link(bulk):
    Path("in.h5ad").chmod(0o640)
    Path("link.h5ad").symlink_to("in.h5ad")
    assert run("link.h5ad --test sex -o link.h5ad --table new.csv") == 0
    Path("plain").touch()
    assert Path("link.h5ad").is_symlink()
    assert "mouthwash" in ad.read_h5ad("in.h5ad").uns
    assert Path("in.h5ad").stat().st_mode & 0o777 == 0o640
    assert Path("new.csv").stat().st_mode == Path("plain").stat().st_mode


@pytest.mark.parametrize("kind", ["link", "group link", "virtual"])
def test_the_output_holds_what_the_input_only_links_to(bulk, kind):
    bulk.layers["same"] = bulk.X
    bulk.write_h5ad("in.h5ad")
    shutil.copy("in.h5ad", "big.h5ad")
    name = "layers" if kind == "group link" else "X"
    with h5py.File("in.h5ad", "r+") as file:
        del file[name]
        if kind == "virtual":
            layout = h5py.VirtualLayout(bulk.shape, bulk.X.dtype)
            layout[:] = h5py.VirtualSource("big.h5ad", "X", bulk.shape)
            file.create_virtual_dataset("X", layout).attrs.update(file["layers/same"].attrs)
        else:
            file[name] = h5py.ExternalLink("big.h5ad", name)
    before = Path("big.h5ad").read_bytes()
    assert run("in.h5ad --test sex -o out.h5ad") == 0
    assert Path("big.h5ad").read_bytes() == before
    Path("big.h5ad").unlink()
    saved = ad.read_h5ad("out.h5ad")
    assert_array_equal(saved.X, bulk.X)
    assert_array_equal(saved.layers["same"], bulk.X)


def test_a_zarr_store_with_odd_attributes_becomes_a_small_file_that_opens_backed(cells):
    cells.raw, cells.obsm["zeros"] = None, np.zeros((480, 1000))
    cells.uns["log1p"] = {"base": None}
    cells.write_zarr("in.zarr")
    zarr.open_group("in.zarr", mode="r+", use_consolidated=False).attrs.update({"none": None, "nested": {"a": [1]}})
    zarr.consolidate_metadata("in.zarr")
    assert run("in.zarr --test state --sample donor --layer counts -o out.h5ad") == 0
    assert Path("out.h5ad").stat().st_size < cells.obsm["zeros"].nbytes / 4
    assert_array_equal((saved := read_backed("out.h5ad")).X, cells.X)
    assert saved.uns["log1p"] == {"base": None}


@posix_only
def test_a_closed_pipe_is_no_error(bulk):
    done = command("in.h5ad --test sex --table out.csv", "import os; r, w = os.pipe(); os.close(r); os.dup2(w, 1)")
    assert (done.returncode, "Error" in done.stderr) == (0, False)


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
    assert_allclose(read_backed("out.h5ad").varm["mouthwash"]["effect"], bulk.varm["mouthwash"]["effect"])
    assert len(pd.read_csv("out.csv.gz")) == bulk.n_vars
    assert not Path("out.csv.gz").read_bytes()[3] & gzip.FNAME  # it would be the draft's
    assert b"nullable-string-array" not in Path("out.h5ad").read_bytes()


def test_flags_settle_which_columns_are_read(bulk, capsys):
    counts = bulk.to_df().T
    table = pd.concat([counts.add_suffix("_reads"), (counts + 1).add_suffix("_padded")], axis=1)
    table.insert(0, "probe", [f"p{j}" for j in range(len(table))])
    table.to_csv("counts.csv", index_label="gene")
    bulk.obs.to_csv("sheet.csv")
    line = "counts.csv --sample-sheet sheet.csv --test sex -o out.h5ad"
    assert run(line) == 1
    assert "--columns" in capsys.readouterr().err
    assert run(f"{line} --columns _reads --gene-column probe") == 0
    assert "'probe'" in capsys.readouterr().err  # the line on what was read
    saved = ad.read_h5ad("out.h5ad")
    assert_array_equal(saved[bulk.obs_names].X, bulk.X)
    assert saved.var_names.tolist() == table["probe"].tolist()
    assert run("in.h5ad --test sex --columns _reads") == 0
    assert "have no effect: --columns" in capsys.readouterr().err


def test_a_count_file_for_each_sample(bulk):
    Path("counts").mkdir()
    for name, counts in bulk.to_df().iterrows():
        counts.to_csv(f"counts/{name}.txt", sep="\t", header=False)
    bulk.obs.to_csv("sheet.csv")
    files = " ".join(map(str, sorted(Path("counts").iterdir())))
    assert run("counts --sample-sheet sheet.csv --test sex -o out.h5ad --table a.csv") == 0
    assert run(f"{files} --sample-sheet sheet.csv --test sex --table b.csv") == 0
    assert_array_equal(ad.read_h5ad("out.h5ad")[bulk.obs_names].X, bulk.X)
    assert Path("a.csv").read_text() == Path("b.csv").read_text()


@pytest.mark.parametrize(
    ("flags", "method", "arguments"),
    [
        (
            "--paper --option grid=0.1,1 --n-factors 2",
            "backwash",
            {"n_factors": 2, "options": sw.Options.paper(grid=[0.1, 1])},
        ),
        ("--confounding 0", "mouthwash", {"confounding": 0}),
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
        ("in.h5ad --test sex --method ruv", "RUV needs --controls"),
        ("in.h5ad --test sex --layer count", "--layer 'count' is not in the input's"),
        ("in.h5ad --test sex --method voom --confounding 0", "voom has no use for --confounding"),
        ("in.h5ad --test sex --share", "--share needs several fits"),
        ("in.h5ad --test sex --report out.png", "must end in .html, .pdf"),
        ("junk.h5ad --test sex --report no/out.html", "missing or read-only"),
        ("in.h5ad --test sex --table a.csv --joint a.csv", "another output"),
        (". --test sex", "--sample-sheet must give"),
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


@pytest.mark.parametrize(
    "flag", ["--interval 95", "--threshold 5", "--min-effect -1", "--confounding 2", "--min-cells .5"]
)
def test_bad_flags_give_one_line_before_any_file_is_read(capsys, flag):
    with pytest.raises(SystemExit, match="2"):
        run(f"none.h5ad --test sex {flag}")
    (error,) = capsys.readouterr().err.splitlines()
    assert flag.split()[0] in error


@pytest.mark.parametrize(
    ("argument", "typed"),
    [
        (("n_factors",), "--n-factors"),
        (("rng",), "--seed"),
        (("confounding", 0), "--confounding 0"),
        (("sample", "mouse id"), "--sample 'mouse id'"),
        (("covariates", ["a", "b"]), "--covariates a b"),
        (("likelihood", "t"), "--option likelihood=t"),
        (("df",), "--option df"),
    ],
)
def test_messages_name_flags_as_they_are_typed(argument, typed):
    with worded(InFlags()):
        assert arg(*argument) == typed
        assert slot("obs") + python_only(" or sw.pl") == "the input's obs"
    parser().parse_args(shlex.split(f"run in.h5ad --test sex {typed}{'=1' * (len(argument) == 1)}"))
    assert arg(*argument).startswith(f"`{argument[0]}")


def test_what_users_wrote_is_printed_as_they_wrote_it(bulk, capsys):
    bulk.obs["day"] = np.resize([0, 1, 3, 7, 14, 28], bulk.n_obs)
    bulk.write_h5ad("in.h5ad")
    assert main(["run", "in.h5ad", "--test", "bs(day, df=3)", "--design", "~ bs(day, df=3)"]) == 0
    assert "the term bs(day, df=3)." in capsys.readouterr().out
    assert main(["run", "in.h5ad", "--test", "`layer`  of adata.obs"]) == 1
    assert "--test '`layer`  of adata.obs' is not in the input's obs" in capsys.readouterr().err


def test_a_failure_is_preceded_by_the_warning_that_explains_it(bulk, capsys):
    bulk.obs["age"] = np.where(bulk.obs["sex"] == "male", np.nan, np.arange(bulk.n_obs))
    bulk.write_h5ad("in.h5ad")
    assert run("in.h5ad --test sex --covariates age") == 1
    warning, error = capsys.readouterr().err.splitlines()
    assert warning.startswith("scwash: warning: ")
    assert "'age'" in warning
    assert error.startswith("scwash: error: ")


def test_the_command_can_be_called_from_a_thread(bulk):
    with ThreadPoolExecutor() as threads:
        assert threads.submit(run, "in.h5ad --test sex --table out.csv").result() == 0


@pytest.mark.parametrize("block", ["", "--block pair"])
def test_sharing_leaves_the_joint_test_as_it_is(bulk, block):
    row = np.arange(bulk.n_obs)
    bulk.obs = bulk.obs.assign(pair=(row // 2).astype(str), site=np.resize([*"uvw"], len(row)))
    bulk.write_h5ad("in.h5ad")
    assert run(f"in.h5ad --test site {block} --joint separate.csv") == 0
    assert run(f"in.h5ad --test site {block} --joint shared.csv --share -o out.h5ad") == 0
    assert Path("shared.csv").read_text() == Path("separate.csv").read_text()
    released = ad.read_h5ad("out.h5ad")
    del released.uns["shared"]["contrast_correlation"], released.varm["shared_v_joint"]
    with pytest.raises(ValueError, match="Test the separate fits") if block else nullcontext():
        sw.get.joint(released, "shared")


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
    setup = f"import os; scwash.cli._run.write_table = lambda *_, **__: os.kill(os.getpid(), {int(number)})"
    assert command("in.h5ad --test sex -o in.h5ad --table out.csv", setup).returncode in (-number, 128 + number)
    after = folder()
    assert {name: content for name, content in after.items() if not name.startswith(".")} == before
    assert name == "SIGKILL" or after == before
