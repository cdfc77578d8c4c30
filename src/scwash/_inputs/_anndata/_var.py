"""What genes are called."""

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._messages import arg, slot
from ..._names import require
from ._matrix import loaded
from ._obs import labels


def gene_names(adata: AnnData, gene_symbols: str | None) -> pd.Index:
    """Return the symbols in a column of `var`, with a gene's own name where it has none."""
    names = adata.var_names.to_numpy(object)
    if gene_symbols is not None:
        var = loaded(adata.var)
        require(gene_symbols, var.columns, arg("gene_symbols"), slot("var"))
        symbols = labels(var[gene_symbols])
        names = np.where(symbols.isna(), names, symbols.to_numpy(object))
    return pd.Index(names, dtype=object)
