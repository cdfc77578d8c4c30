"""Draw each plotting function's own example, for its page and for any other that shows `generated/plots/`."""

import doctest
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from sphinx.application import Sphinx

import scwash as sw

FOLDER = "generated/plots"
_DPI = 130  # sharp on a dense screen, at the width of the text
_TIDYING = {">>> import matplotlib.pyplot as plt", ">>> plt.close()"}


def draw(app: Sphinx) -> None:
    """Save the figure that each example leaves in `fig` or `ax`."""
    plt.switch_backend("agg")
    sw.settings.summary = False
    (folder := Path(app.srcdir, FOLDER)).mkdir(parents=True, exist_ok=True)
    for name in sw.pl.__all__:
        names: dict[str, Any] = {}
        exec(doctest.script_from_examples(getattr(sw.pl, name).__doc__), names)
        (names.get("fig") or names["ax"]).figure.savefig(folder / f"{name}.png", dpi=_DPI)


def show(_app: Sphinx, _kind: str, name: str, _thing: object, _options: object, lines: list[str]) -> None:
    """Put a plot's picture under its first line, and leave its example open for a reader who copies it."""
    module, _, plot = name.rpartition(".")
    if module == sw.pl.__name__:
        picture = ["", f".. image:: /{FOLDER}/{plot}.png", f"   :alt: The example of pl.{plot}"]
        lines[1:] = [*picture, *(line for line in lines[1:] if line not in _TIDYING)]


def setup(app: Sphinx) -> dict[str, bool]:
    """Register with Sphinx."""
    app.connect("builder-inited", draw)
    app.connect("autodoc-process-docstring", show)
    return {"parallel_read_safe": True}
