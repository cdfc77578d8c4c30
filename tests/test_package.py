"""What holds for the package as a whole."""

import ast
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest

import scwash as sw

SOURCE = Path(sw.__file__).parent
# What each layer must not import. Data goes through _inputs, stats and _results; get loads it, and pl draws it.
FORBIDDEN = {
    "stats": {"anndata", "pandas", "_inputs", "_results", "_formats", "_saving", "pp", "tl", "get", "pl"},
    "_inputs": {"_results", "_formats", "_saving", "pp", "tl", "get", "pl"},
    "_results": {"_formats", "_saving", "pp", "tl", "get", "pl"},
    "pp": {"tl", "get", "pl"},
    "tl": {"get", "pl"},
    "get": {"pp", "tl", "pl"},
    "pl": {"pp", "tl"},
}


def imported(path):
    """The other packages, and the top-level parts of this one, that a file imports."""
    depth = len(path.relative_to(SOURCE).parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and 0 < node.level < depth:
            continue
        if isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.partition(".")[0]
        elif isinstance(node, ast.Import | ast.ImportFrom):
            yield from (alias.name.partition(".")[0] for alias in node.names)


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports_go_one_way(layer):
    names = {name for path in (SOURCE / layer).rglob("*.py") for name in imported(path)}
    assert names
    assert not names & FORBIDDEN[layer]


def test_import_leaves_the_heavy_packages_alone():
    script = "import sys, anndata; before = set(sys.modules); import scwash; print(*set(sys.modules) - before)"
    added = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "scwash.pl" in added
    assert not {"scanpy", "matplotlib", "formulaic", "openpyxl", "dask", "scipy.stats"} & set(added)


@pytest.mark.parametrize("module", [sw, sw.datasets, sw.get, sw.pl, sw.pp, sw.stats, sw.tl])
def test_only_the_listed_names_are_public(module):
    public = {name for name in vars(module) if not name.startswith("_")} - {"cli", "conftest"}
    assert public == set(module.__all__) - {"__version__"}
    assert all(getattr(module, name).__doc__ for name in public)


def test_the_bundled_data_ship_with_their_notice():
    adata = sw.datasets.geuvadis()
    assert adata.obs["sex"].value_counts().to_dict() == {"male": 44, "female": 41}
    assert "MIT" in (files("scwash.datasets") / "geuvadis.COPYRIGHT.txt").read_text()
