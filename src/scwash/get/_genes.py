"""What genes are called in tables and plots."""

import pandas as pd
from anndata import AnnData

from .._inputs._anndata._var import gene_names


def gene_labels(adata: AnnData, gene_symbols: str | None) -> pd.DataFrame:
    """Return the first columns of a table of genes: `gene`, and `symbol` if it is asked for."""
    symbols = {} if gene_symbols is None else {"symbol": gene_names(adata, gene_symbols)}
    return pd.DataFrame({"gene": adata.var_names} | symbols)
