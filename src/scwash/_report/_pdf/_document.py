"""The pages of the PDF, in order."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from tqdm import tqdm

from ..._results._format import SHARE
from ..._results._load import StoredFit
from ..._version import __version__
from ...pl._genes import call_rule, tested
from ...pl._style import fit_name
from .._contents import Report
from .._glossary import gene_headings, set_headings, terms
from ._flow import Flow
from ._plots import fit_page, joint_page, sharing_pages

_DPI = 130  # of the point clouds; all else is drawn as vectors
_ROWS = 37  # as many as fill a column below the deepest headings, which are the pathways'


def write(report: Report, path: Path) -> None:
    metadata = {"Title": report.title, "Creator": f"scwash {__version__}"}
    with PdfPages(path, metadata=metadata) as pdf:
        for page in _pages(report):
            pdf.savefig(page, dpi=_DPI)


def _pages(report: Report) -> Iterator[Figure]:
    yield from _summary(report)
    if len(report.fits) > 1:
        yield joint_page(report)
    if report.fits[0].record["method"] == SHARE:
        yield from sharing_pages(report)
    for fit in tqdm(report.fits, "Drawing the report", leave=False, delay=2, disable=None):
        yield fit_page(report, fit)
        yield from _tables(report, fit)


def _summary(report: Report) -> list[Figure]:
    flow = Flow(report.title)
    for name, fact in report.facts.items():
        flow.paragraph(fact, name)
    flow.heading("Summary")
    for part in report.paragraphs:
        if isinstance(part, str):
            flow.paragraph(part)
        else:
            flow.table(part)
    if warnings := report.warnings:
        flow.heading("Warnings")
        for warning in warnings:
            flow.paragraph(warning)
    flow.heading("Methods")
    flow.paragraph(report.methods)
    flow.heading("Terms")
    for term, meaning in terms(report.fits[0], report.min_effect).items():
        flow.paragraph(meaning, term)
    return flow.pages


def _tables(report: Report, fit: StoredFit) -> list[Figure]:
    """List a fit's most certain genes, and beside them its pathways, or else more genes."""
    flow, sets, genes = Flow(fit_name(fit)), report.sets, tested(report.genes(fit))
    flow.heading("The most certain genes")
    rule = call_rule(fit, report.threshold, report.min_effect)
    flow.paragraph(f"{genes['called'].sum():,} of {len(genes):,} are {rule}.")
    flow.table(_listed(genes.head(_ROWS * (1 if sets else 2)), "name", "gene", gene_headings(fit)))
    if sets:
        pathways = report.pathways(sets, fit)
        flow.next_column()
        flow.heading("The most certain pathways")
        flow.paragraph(
            f"{pathways['called'].sum():,} of {len(pathways):,} are called at qvalue ≤ {report.threshold:g}. Of those "
            "with mostly the same genes, only the most certain is listed."
        )
        flow.table(_listed(pathways[pathways["same_as"] == ""].head(_ROWS), "set", "pathway", set_headings(fit)))
    return flow.pages


def _listed(table: pd.DataFrame, names: str, noun: str, headings: Mapping[str, str]) -> pd.DataFrame:
    calls = np.where(table["called"], np.where(table["effect"] > 0, "up", "down"), "no")
    numbers = {heading: list(map(_number, table[name])) for name, heading in headings.items()}
    return pd.DataFrame({noun: list(map(str, table[names])), "called": calls, **numbers})


def _number(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else "–" if np.isnan(value) else f"{value:.3g}"
