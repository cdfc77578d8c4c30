"""Write a report in the format that its name asks for."""

import os
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from anndata import AnnData

from .._messages import InputError, arg
from .._saving._atomic import check_writable, write_all
from ..pl._docs import doc
from ..stats._calls import THRESHOLD
from ._contents import Report

SUFFIXES = (".html", ".pdf")
_EXTRA = ("jinja2", "plotly")


@doc
def write_report(
    adata: AnnData,
    path: str | os.PathLike[str],
    key: str | None = None,
    *,
    threshold: float = THRESHOLD,
    min_effect: float = 0,
    gene_symbols: str | None = None,
) -> None:
    """Write a result as one file for a colleague: a page to explore in a browser, or a PDF.

    Both give the summary, the warnings, the genes, the samples, any pathways, and a paragraph for a methods section.
    The page opens with no network, and writing it needs the extra `report`. See :doc:`/report`.

    Parameters
    ----------
    $adata
    path
        The file, ending in ``.html`` or ``.pdf``. One that exists is replaced only once the new one is complete.
    $key
    $threshold
    $min_effect
    $gene_symbols

    $example
    >>> sw.write_report(adata, "report.html", gene_symbols="symbol")  # doctest: +SKIP
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{arg('path')} must name a file, such as 'report.html'; got {type(path).__name__}.")
    path = Path(path).expanduser()
    check_format(path)
    check_writable(path)
    report = Report.of(adata, key, threshold=threshold, min_effect=min_effect, gene_symbols=gene_symbols)
    write_all({path: partial(save_report, report)})


def check_format(path: Path) -> None:
    """Raise unless a report of this name can be made with what is installed."""
    if not path.name.lower().endswith(SUFFIXES):
        raise InputError(f"The name of a report must end in {' or '.join(SUFFIXES)}; got {path.name!r}.")
    if _is_html(path) and (missing := [name for name in _EXTRA if find_spec(name) is None]):
        raise ModuleNotFoundError(
            f"An HTML report needs {' and '.join(missing)}. Install scwash with its extra, as 'scwash[report]', or "
            "write a .pdf.",
            name=missing[0],
        )


def save_report(report: Report, path: Path) -> None:
    """Write `report` straight to `path`. A format's libraries are slow to import, so each waits until it is wanted."""
    if _is_html(path):
        from ._html._document import write
    else:
        from ._pdf._document import write
    write(report, path)


def _is_html(path: Path) -> bool:
    return path.name.lower().endswith(".html")
