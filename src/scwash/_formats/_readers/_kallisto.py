"""kallisto's ``abundance.tsv``."""

from .._cells._table import Table
from .._layout import Layout


def read(table: Table) -> Layout | None:
    return Layout.of_sample("kallisto output", table, gene="target_id", values="est_counts", annotations=["length"])
