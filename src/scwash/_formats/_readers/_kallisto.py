"""kallisto's ``abundance.tsv``, and not the bootstraps that it writes alike."""

from .._cells._table import Table
from .._layout import Layout

SUPERSEDED = r"bs_abundance_\d+", "abundance"


def read(table: Table) -> Layout | None:
    return Layout.of_sample("kallisto output", table, gene="target_id", values="est_counts", annotations=["length"])
