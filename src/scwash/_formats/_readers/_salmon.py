"""salmon's ``quant.sf``, and the ``quant.genes.sf`` that it adds if it is given a map of genes."""

from .._cells._table import Table
from .._layout import Layout

SUPERSEDED = r"quant\.sf", "quant.genes.sf"


def read(table: Table) -> Layout | None:
    return Layout.of_sample("salmon output", table, gene="Name", values="NumReads", annotations=["Length"])
