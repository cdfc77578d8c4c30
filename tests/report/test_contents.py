"""What a report says, and what `write_report` refuses. No browser is needed."""

import html
import re
import sys
from datetime import date
from pathlib import Path

import anndata as ad
import numpy as np
import pytest
from builders import bulk, cells, unadvised
from numpy.testing import assert_array_equal

import scwash as sw
from scwash._report._contents import Report
from scwash.cli import main

BOTH = ("median-ratio", "log2(count + 1)")
CALLS = [
    ("mouthwash", {}, [*BOTH, "MOUTHWASH", "up to 65%", "weighted", "false sign rate of 5%"], ["default settings"]),
    (
        "backwash",
        {"options": sw.Options.paper(grid=[0.1, 1]), "n_factors": 2, "key_added": "mine"},
        ["BACKWASH", "factors was 2", "up to 100%", "sw.Options.paper(grid=[0.1, 1.0])"],
        ["median-ratio", "weighted", "outlying", "normalisation"],
    ),
    ("mouthwash", {"design": "~ group + age", "confounding": 0}, ["design ~ group + age", "up to 0%"], []),
    ("ols", {"block": "pair", "fdr": "bh"}, [*BOTH, "random intercept for each pair", "Hochberg"], ["sign rate"]),
    ("voom", {"size_factors": "age"}, ["per million", "factors in age", "adaptive shrinkage"], BOTH),
    ("sva", {"covariates": ["age", "batch"], "fdr": "qvalue"}, ["SVA", "voom", "age and batch", "Storey's"], []),
    ("cate", {"calibration": "mad", "reference": "b"}, ["CATE", "median size", "a against b"], ["controls"]),
    ("ruv", {"controls": "control", "version": 2, "n_factors": 1}, ["RUV2", "marked in control"], ["batches"]),
    ("leapp", {"options": sw.Options(moderate=False)}, ["LEAPP", "sw.Options(moderate=False)"], ["moderated"]),
]


def words(path):
    """The text of a page, without its scripts."""
    markup = re.sub(r"<(script|style).*?</\1>", "", Path(path).read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", "", markup)).split())


@pytest.mark.parametrize(("method", "arguments", "said", "unsaid"), CALLS)
def test_the_methods_follow_the_fit_and_the_call_repeats_it(tmp_path, method, arguments, said, unsaid):
    adata = bulk()
    adata.obs["pair"] = (np.arange(adata.n_obs) // 2).astype(str)
    again = adata.copy()
    with unadvised():
        getattr(sw.tl, method)(adata, "group", **arguments)
        adata.write_h5ad(tmp_path / "saved.h5ad")
        sw.write_report(saved := ad.read_h5ad(tmp_path / "saved.h5ad"), tmp_path / "report.html")
        report = Report.of(saved, None)
        exec(report.facts["Call"], {"sw": sw, "adata": again})
    assert_array_equal(sw.get.results(again, report.fits[0].key)["lfsr"], sw.get.results(adata)["lfsr"])
    assert [part for part in [*said, *unsaid] if part in report.methods] == said
    assert report.methods in words(tmp_path / "report.html")


def test_the_methods_give_the_weight_of_a_real_difference():
    with unadvised():
        sw.tl.mouthwash(adata := bulk(n=24, levels="abc"), "group")
        sw.tl.mouthwash(adata, "group", confounding=1, key_added="batch")
    assert "averaged" not in Report.of(adata, "batch").methods
    for real, weight in (([0, 0], "0%"), ([0.92, 0.25], "25% to 92%")):
        adata.uns["mouthwash"]["fits"]["real_weight"] = real
        said = Report.of(adata, "mouthwash").methods
        assert "averaged with one that takes a broad difference as real" in said
        assert f"up to 65% of the tested variable, the second had a weight of {weight}." in said


def test_the_methods_say_which_genes_were_left_out():
    with unadvised():
        sw.tl.ols(adata := bulk(), "group", key_added="all")
        adata.X[:, 0] = np.arange(adata.n_obs) == 0
        sw.tl.ols(adata, "group", key_added="filtered")
        sw.tl.ols(adata, "group", mask=np.arange(adata.n_vars) < 150)
    assert "left out" not in Report.of(adata, "all").methods
    assert "Weakly expressed genes were left out." in Report.of(adata, "filtered").methods
    assert "Only a given set of genes" in Report.of(adata, "ols").methods


def test_a_slope_has_a_title_and_the_terms_follow_the_least_effect(tmp_path):
    with unadvised():
        sw.tl.ols(adata := bulk(), "age")
    sw.write_report(adata, tmp_path / "report.html", min_effect=0.5)
    text = words(tmp_path / "report.html")
    assert text.startswith("Change per unit of age")
    assert "changes only if its log2 fold change is beyond ±0.5" in text


def test_sharing_and_sets_are_in_the_call_and_the_methods():
    with unadvised():
        sw.tl.ols(adata := cells(paired=True), "group", sample="donor", within="cell_type", mask=np.ones(120, bool))
        sw.tl.share(adata, "ols")
        sw.tl.gene_sets(adata, {"first": adata.var_names[:20]}, "shared", min_size=5)
    report = Report.of(adata, "shared", threshold=0.1, min_effect=1)
    fit, *rest = report.facts["Call"].splitlines()
    assert re.fullmatch(r"sw\.tl\.ols\(adata, .*sample='donor', within='cell_type', mask=\.\.\.\)", fit)
    assert rest == ["sw.tl.share(adata, key='ols')", "sw.tl.gene_sets(adata, sets=..., key='shared', min_size=5)"]
    for part in ("summed by donor and group", "fewer than 10", "jointly", "5 to 500", "rate of 10%", "beyond ±1"):
        assert part in report.methods


def test_every_warning_and_skipped_fit_is_named(tmp_path):
    adata = bulk(n=60)
    adata.obs["site"] = ["lone", *np.repeat([*"vwxyz"], 12)[1:]]
    with unadvised():
        sw.tl.ols(adata, "group", within="site")
    adata.uns["ols"]["fits"]["notes"] = ["", *(f"Mind `qvalue_ols`, {k}." for k in range(5))]
    sw.write_report(adata, tmp_path / "report.html")
    text = words(tmp_path / "report.html")
    assert "lone: Skipped. Too few replicates" in text
    assert all(f"{site}: Mind qvalue_ols, {k}." in text for k, site in enumerate("vwxyz"))


def test_the_command_names_its_files_without_their_folders(tmp_path):
    bulk().write_h5ad(data := tmp_path / "a <b>.h5ad")
    days = [date.today()]
    assert main(["run", str(data), "--test", "group", "--columns=x", f"--report={tmp_path}/out.HTML"]) == 0
    text = words(tmp_path / "out.HTML")
    assert "scwash run 'a <b>.h5ad' --test group --columns=x --report=out.HTML" in text
    assert "a <b>.h5ad: 16 observations of 200 genes" in text
    assert "a <b>.h5ad is no count table" in text  # a warning that no fit stores
    assert f"scwash {sw.__version__}" in text
    assert any(str(day) in text for day in [*days, date.today()])
    assert tmp_path.name not in text


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("old.txt", {}, r"must end in \.html or \.pdf"),
        ("none/new.html", {}, "missing or read-only"),
        ("old.html", {"key": "voom"}, "no fit results under the key 'voom'"),
        ("old.html", {"key": "compare"}, "no fit results under the key 'compare'"),
        ("old.html", {"gene_symbols": "symbl"}, "Did you mean 'symbol'"),
        ("old.html", {"threshold": 5}, "between 0 and 1"),
        ("new.pdf", {"min_effect": -1}, "0 or more"),
    ],
)
def test_bad_arguments_change_no_file(adata, tmp_path, name, arguments, message):
    adata.uns["compare"] = {"format": 1, "version": "0", "params": {}, "method": "compare"}
    (tmp_path / "old.html").write_text("old")
    with pytest.raises((ValueError, KeyError), match=message):
        sw.write_report(adata, tmp_path / name, **arguments)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.html": "old"}


def test_a_failure_half_way_keeps_the_old_report(adata, tmp_path, monkeypatch):
    monkeypatch.setattr("scwash._report._html._data._sets", lambda *_: 1 / 0)
    (tmp_path / "old.html").write_text("old")
    with pytest.raises(ZeroDivisionError):
        sw.write_report(adata, tmp_path / "old.html")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.html": "old"}


def test_the_missing_extra_is_named_before_anything_is_read(adata, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "plotly", None)
    with pytest.raises(ImportError, match=r"needs plotly.*scwash\[report\]"):
        sw.write_report(adata, tmp_path / "x.html")
    (tmp_path / "junk.h5ad").write_text("text")
    assert main(["run", str(tmp_path / "junk.h5ad"), "--test", "a", "--report", str(tmp_path / "x.html")]) == 1
    assert "scwash[report]" in capsys.readouterr().err
