"""The tutorials run, and give what their prose says."""

from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

TUTORIALS = sorted((Path(__file__).parents[1] / "tutorials").glob("*.ipynb"))
STRICT = "import warnings, scwash; warnings.simplefilter('error', scwash.ScwashWarning)"
CLAIMS = {
    "bulk": """
fit = adata.uns["mouthwash"]["fits"].iloc[0]
assert fit["pi0"] > 0.99 and 8 <= fit["n_factors"] <= 13 and 30 < len(gene_list) < 60
assert "".join(results["chromosome"][:12]) == "Y" * 8 + "X" * 4
assert {"KDM6A", "DDX3X"} <= set(results["symbol"][:20])
assert counts.loc["X or Y", "mouthwash"] > counts.loc["X or Y", "voom"] and fit["calls"] > fit["unadjusted_calls"]
links = sw.get.associations(adata).sort_values("r2").iloc[-1]
assert links["r2"] < 0.3 and (links["column"], links["factor"]) == ("sex", f"factor_{fit['n_factors']}")
""",
    "single_cell": """
assert list((truth != 0).sum(axis=1)) == [120, 120, 120, 60]
assert scores["shared", "wrong"].sum() < 0.08 * scores["shared", "right"].sum()
assert scores.loc["DC", ("shared", "right")] > 30 > 2 * scores.loc["DC", ("mouthwash", "right")]
same = sw.get.sharing(cells).pivot(index="group", columns="other", values="same")
assert min(same.loc["T", "NK"], same.loc["DC"].min()) > 0.85 and same["DC"].drop("DC").between(0.35, 0.65).all()
assert (called_once == "T").sum() > 10 and len(specific["T"]) <= 2 and 40 < len(specific["Monocyte"]) <= 62
strong = activity.stack()[lambda score: score.abs() > 5]
planted = {(kind, "set 0"): 1 for kind in truth.index} | {("T", "set 1"): -1, ("NK", "set 1"): -1}
assert np.sign(strong).to_dict() == planted | {("Monocyte", "set 2"): 1}
assert metadata["factor_1"].notna().all()
""",
    "checking": """
ours, theirs = (each.query("scenario == 'spiked' and nominal == 0.05").iloc[0] for each in (table, unadjusted))
assert ours["fdp"] < 0.07 < 0.2 < theirs["fdp"] and ours["power"] < 0.8 and ours["coverage"] > 0.95
assert levels["calls"].nunique() == 1
assert len(agreed) > 5 and agreed["chromosome"].isin(["X", "Y"]).all()
assert by_rank["calls"].max() < 1.6 * by_rank["calls"].min()
""",
}


def has_a_figure(notebook):
    return any("image/png" in output.get("data", ()) for cell in notebook.cells for output in cell.get("outputs", ()))


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_tutorial(path, tmp_path, monkeypatch):
    notebook = nbformat.read(path, 4)
    assert has_a_figure(notebook), "Tutorials carry their outputs: run `make tutorials`."
    notebook.cells = [nbformat.v4.new_code_cell(STRICT), *notebook.cells, nbformat.v4.new_code_cell(CLAIMS[path.stem])]
    monkeypatch.delenv("MPLBACKEND", raising=False)  # so that figures are drawn, as a reader would see them
    # With no folders to search, the only kernel is this interpreter's.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    NotebookClient(notebook, kernel, timeout=300).execute(cwd=tmp_path, cleanup_kc=True)
    assert has_a_figure(notebook)
    assert not any(tmp_path.iterdir())
