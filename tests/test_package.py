"""What holds for the package as a whole."""

import ast
import re
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.resources import files
from itertools import count
from pathlib import Path

import pytest

import scwash as sw
from scwash.cli._flags import FLAGS
from scwash.cli._wording import OPTIONS

SOURCE = Path(sw.__file__).parent
# Data goes from _inputs through stats to _results; get loads it, and pl draws it. Single files, such as _messages.py,
# are open to all.
MAY_IMPORT = {
    "stats": set(),
    "datasets": set(),
    "_formats": {"stats"},
    "_saving": {"_formats"},
    "_inputs": {"stats"},
    "pp": {"stats", "_inputs"},
    "_sets": {"stats", "_inputs"},
    "_results": {"stats", "_inputs"},
    "_rebuild": {"stats", "_inputs", "_results"},
    "_words": {"stats", "_inputs", "_results"},
    "tl": {"stats", "_inputs", "_sets", "_results", "_rebuild", "_words"},
    "get": {"stats", "_inputs", "_results", "_rebuild", "_words"},
    "pl": {"stats", "_inputs", "_results", "_rebuild", "_words", "get"},
    "_report": {"stats", "_inputs", "_saving", "_results", "_rebuild", "_words", "tl", "pl"},
    "cli": {"stats", "_formats", "_saving", "_sets", "_results", "_words", "_report", "tl", "get"},
}
MODULES = {
    path.relative_to(SOURCE.parent).with_suffix("").parts: ast.parse(path.read_text(encoding="utf-8"))
    for path in [*SOURCE.rglob("*.py"), *SOURCE.rglob("*.pyi")]  # a stub has the imports of a package that loads lazily
}


def imports():
    """Yield each module with each that it imports, as the parts of their paths. Lazy and typing imports count too."""
    for module, tree in MODULES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                yield from ((module, tuple(alias.name.split("."))) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
                for alias in node.names:
                    named = (*base, alias.name)
                    tried = (named, (*named, "__init__"), (*base, "__init__"))
                    yield module, next((each for each in tried if each in MODULES), base)


def test_imports_go_down_the_layers():
    assert {module[1] for module in MODULES if len(module) > 2} == set(MAY_IMPORT)
    edges = {(module[1], other[1]) for module, other in imports() if other in MODULES and module[1] != "__init__"}
    wrong = {(part, used) for part, used in edges if used in MAY_IMPORT.keys() - MAY_IMPORT.get(part, set()) - {part}}
    assert not wrong


def test_no_modules_or_rooms_import_each_other_in_a_circle():
    graph = defaultdict(set)
    for module, other in imports():
        if other in MODULES and other != module:  # the edge joins the two files or folders at which their paths part
            depth = next(k for k in count(1) if module[:k] != other[:k])
            graph["/".join(module[:depth])].add("/".join(other[:depth]))
    order = list(TopologicalSorter(graph).static_order())  # raises, and names the circle
    assert order.index("scwash/stats/_shrink") < order.index("scwash/stats/_methods")


def test_the_statistics_know_only_arrays():
    others = {other[0] for module, other in imports() if module[1] == "stats"}
    assert "numpy" in others
    assert not others & {"anndata", "pandas"}


def literal_text(node):
    """Yield the strings below `node` that the command could print: not docstrings, nor advice for Python alone."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "python_only":
        yield from (text for otherwise in node.args[1:] for text in literal_text(otherwise))
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        yield from (text for child in ast.iter_child_nodes(node) for text in literal_text(child))


def test_no_message_spells_out_an_argument_that_the_command_names_otherwise():
    names = "|".join([*FLAGS, *OPTIONS])
    spelt = re.compile(rf"`(Options\.)?({names})`|\b({names})=")
    in_formulas = re.compile(r"\b[a-z]+\([^()]*\)")  # as cr(x, df=4), which is typed alike everywhere
    found = [
        ("/".join(module), text)
        for module, tree in MODULES.items()
        for text in literal_text(tree)
        if module[-1] != "_docs" and module[1] != "cli" and spelt.search(in_formulas.sub("", text))
    ]
    assert not found, "Name these with _messages.arg."


def test_the_command_and_the_page_do_not_wait_for_matplotlib():
    script = "import sys, scwash.cli, scwash._report._html._document; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_import_leaves_the_heavy_packages_alone():
    script = "import sys, anndata; before = set(sys.modules); import scwash; print(*set(sys.modules) - before)"
    added = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "scwash.pl" in added
    heavy = {"scanpy", "matplotlib", "plotly", "jinja2", "formulaic", "openpyxl", "xlsxwriter", "dask", "scipy.stats"}
    assert not heavy & set(added)


@pytest.mark.parametrize("module", [sw, sw.datasets, sw.get, sw.pl, sw.pp, sw.stats, sw.tl])
def test_only_the_listed_names_are_public(module):
    public = {name for name in {*vars(module), *dir(module)} if not name.startswith("_")} - {"cli", "conftest"}
    assert public == set(module.__all__) - {"__version__"}
    assert all(getattr(module, name).__doc__ for name in public)


def test_the_bundled_data_ship_with_their_notice():
    adata = sw.datasets.geuvadis()
    assert adata.obs["sex"].value_counts().to_dict() == {"male": 44, "female": 41}
    assert "MIT" in (files("scwash.datasets") / "geuvadis.COPYRIGHT.txt").read_text()
