"""The report as a PDF."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from builders import bulk, cells, unadvised
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.text import Text
from pypdf import PdfReader

import scwash as sw
from scwash._report._contents import Report
from scwash._report._pdf._flow import Flow


def words(page):
    return " ".join(" ".join(text.get_text() for text in page.findobj(Text)).split())


@pytest.fixture
def pages(monkeypatch):
    """The words on each page, which is not drawn."""
    found = []
    monkeypatch.setattr("scwash._report._pdf._plots._laid_out", lambda page: page)
    monkeypatch.setattr(PdfPages, "savefig", lambda _, page, **__: found.append(words(page)))
    return found


def test_a_report_is_a_small_pdf_made_without_pyplot(tmp_path):
    sw.tl.mouthwash(adata := bulk(), "group")
    adata.var["symbol"] = "$\\bad{$" + adata.var_names
    sw.write_report(adata, path := tmp_path / "x.pdf", gene_symbols="symbol")
    first, _, genes = ("".join(page.extract_text().split()) for page in PdfReader(path).pages)
    for fact in ("16observationsof200genes", "sw.tl.mouthwash(adata,", "Written20", f"scwash{sw.__version__}"):
        assert fact in first
    assert sw.get.results(adata, gene_symbols="symbol")["symbol"][0] in genes
    assert path.stat().st_size < 300_000
    assert not plt.get_fignums()


def test_each_fit_has_pages_with_its_own_calls(tmp_path, pages):
    adata = bulk(n=25)
    adata.obs["half"] = ["lone", *np.repeat(["first", "second"], 12)]
    with unadvised():
        sw.tl.voom(adata, "group", within="half", fdr="bh")
        sw.tl.gene_sets(adata, {"rising": adata.var_names[:20:2]})
    rule = {"threshold": 0.01, "min_effect": 1}
    sw.write_report(adata, tmp_path / "x.pdf", **rule)
    summary, joint, *own = pages
    assert "lone: Skipped" in summary
    assert Report.of(adata, None, **rule).methods in summary
    assert "called beyond ±1 at qvalue ≤ 0.01" in joint
    results = sw.get.results(adata, **rule).groupby("group")
    for plots, tables, (group, rows) in zip(own[::2], own[1::2], results, strict=True):
        assert f"{group}: b vs a" in plots
        assert f" {len(rows.query('called and effect > 0'))} up" in plots
        assert "called beyond ±1 at qvalue ≤ 0.01" in plots
        gene, pathway = rows.iloc[0], sw.get.gene_sets(adata, group=group).iloc[0]
        assert f"{gene['gene']} {'up' if gene['effect'] > 0 else 'down'} {gene['effect']:.3g} " in tables
        assert f"rising up 10 {pathway['effect']:.3g} {pathway['qvalue']:.3g}" in tables


def test_many_pathways_stay_on_the_page_of_their_genes(tmp_path, pages):
    with unadvised():
        sw.tl.ols(adata := bulk(p=500), "group")
        sw.tl.gene_sets(adata, {f"set{k}": adata.var_names[k::50] for k in range(50)})
    sw.write_report(adata, tmp_path / "x.pdf")
    assert "The most certain pathways" in pages[-1]


def test_a_page_says_why_it_lacks_the_samples(tmp_path, pages):
    sw.tl.mouthwash(adata := bulk(), "group")
    sw.tl.ash(adata, adata.varm["mouthwash"][["estimate", "estimate_se"]])
    sw.write_report(adata, tmp_path / "x.pdf", "ash")
    assert "has no samples" in pages[-2]
    adata.X = adata.X * 2
    sw.write_report(adata, tmp_path / "x.pdf", "mouthwash")
    assert "b against a" in pages[-3]
    assert "no longer holds the values" in pages[-2]


def test_a_shared_result_gains_a_page_on_sharing(tmp_path, pages):
    with unadvised():
        sw.tl.ols(adata := cells(), "group", sample="donor", within="cell_type")
        sw.tl.share(adata, "ols")
    sw.write_report(adata, tmp_path / "x.pdf", "shared")
    assert ["How far are changes shared?" in page for page in pages[-5:]] == [True, False, False, False, False]


def test_a_long_table_runs_on_under_its_headings():
    flow = Flow("Title")
    flow.table((table := bulk(p=120).var).astype(str).reset_index())
    assert [words(page).count("index effect control") for page in flow.pages] == [2, 1]
    assert [word for page in flow.pages for word in words(page).split() if word in table.index] == list(table.index)
    assert all(text.get_position()[1] > 0 for page in flow.pages for text in page.texts)
