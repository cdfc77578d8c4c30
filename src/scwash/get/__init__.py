"""Read results, and hand them on to other tools."""

from ._adjusted import adjusted
from ._anywhere import anywhere
from ._associations import associations
from ._comparison import comparison
from ._contrast_matrix import contrast_matrix
from ._factors import factors
from ._gene_sets import gene_sets
from ._joint import joint
from ._rank_genes_groups import rank_genes_groups
from ._results import results
from ._sharing import sharing
from ._specific import specific
from ._summary import summary

__all__ = [
    "adjusted",
    "anywhere",
    "associations",
    "comparison",
    "contrast_matrix",
    "factors",
    "gene_sets",
    "joint",
    "rank_genes_groups",
    "results",
    "sharing",
    "specific",
    "summary",
]
