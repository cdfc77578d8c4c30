"""The PDF that the command writes."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from builders import cells, unadvised
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.text import Text

import scwash as sw
from scwash.pl._report import write_report


@pytest.fixture
def pages(monkeypatch):
    """The words on each page, which is not drawn."""
    found = []
    monkeypatch.setattr("scwash.pl._report._laid_out", lambda page: page)

    def note(_, page, **__):
        found.append(" ".join(" ".join(text.get_text() for text in page.findobj(Text)).split()))

    monkeypatch.setattr(PdfPages, "savefig", note)
    return found


def test_a_report_is_a_small_pdf_made_without_pyplot(adata, tmp_path):
    adata.var["symbol"] = "$\\bad{$" + adata.var["symbol"].astype(str)
    write_report(adata, None, path := tmp_path / "draft", gene_symbols="symbol")
    assert len(re.findall(rb"/Type /Page\b", path.read_bytes())) == 2
    assert path.stat().st_size < 300_000
    assert not plt.get_fignums()


def test_each_fit_has_a_page_with_its_own_calls(adata, tmp_path, pages):
    adata.obs["half"] = np.where(np.arange(adata.n_obs) == 0, "lone", adata.obs["half"])
    with unadvised():
        sw.tl.voom(adata, "sex", within="half", fdr="bh")
    write_report(adata, "voom", tmp_path / "x.pdf", threshold=0.01, min_effect=1)
    summary, joint, *own = pages
    assert "lone" in summary
    called = sw.get.results(adata, "voom", threshold=0.01, min_effect=1).query("called and effect > 0")
    for page, (group, rows) in zip(own, called.groupby("group"), strict=True):
        assert f"{group}: male vs female" in page
        assert f" {len(rows)} up" in page
        assert "called beyond ±1 at qvalue ≤ 0.01" in page
    assert "called beyond ±1 at qvalue ≤ 0.01" in joint


def test_a_page_says_why_it_lacks_the_samples(adata, tmp_path, pages):
    sw.tl.ash(adata, adata.varm["mouthwash"][["estimate", "estimate_se"]])
    write_report(adata, "ash", tmp_path / "x.pdf")
    assert "has no samples" in pages[-1]
    adata.X = adata.X * 2
    write_report(adata, "mouthwash", tmp_path / "x.pdf")
    assert "male against female" in pages[-2]
    assert "no longer holds the values" in pages[-1]


def test_a_shared_result_gains_a_page_on_sharing(tmp_path, pages):
    with unadvised():
        sw.tl.ols(adata := cells(), "group", sample="donor", within="cell_type")
        sw.tl.share(adata, "ols")
    write_report(adata, "shared", tmp_path / "x.pdf")
    assert ["How far are changes shared?" in page for page in pages] == [False, False, True, False, False]
