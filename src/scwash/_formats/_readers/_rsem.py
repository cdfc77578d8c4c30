"""RSEM's ``genes.results`` and ``isoforms.results``."""

from .._cells._table import Table
from .._layout import Layout

SUPERSEDED = r"isoforms\.results", "genes.results"


def read(table: Table) -> Layout | None:
    gene = "transcript_id" if table.row(table.top)[0] == "transcript_id" else "gene_id"
    annotations = ["gene_id", "transcript_id(s)", "length"]
    return Layout.of_sample("RSEM output", table, gene=gene, values="expected_count", annotations=annotations)
