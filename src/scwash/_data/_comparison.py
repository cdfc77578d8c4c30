"""Turn several runs on the same data into the tables of a comparison."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from ..stats._ash import scatter
from ..stats._results import Fit
from ..stats._types import Bools
from ._format import OK
from ._store import Output, fit_names, text_as_objects


class Comparison(NamedTuple):
    """The runs that could be made for one contrast in one group."""

    group: str
    contrast: str
    genes: Bools
    fits: dict[str, Fit]


def compared_output(
    adata: AnnData, key: str, comparisons: Sequence[Comparison], methods: Mapping[str, str], threshold: float
) -> Output:
    """Store each gene's q-values, a column for each run in order, with a summary of each run and each pair."""
    output, rows = Output({}), {"fits": [], "runs": [], "pairs": []}  # type: ignore[var-annotated]
    names = fit_names(adata, key, [(each.group, each.contrast) for each in comparisons])
    for name, (group, contrast, genes, fits) in zip(names, comparisons, strict=True):
        labels = {"group": group, "contrast": contrast}
        rows["fits"].append({"fit": name, **labels, "status": OK if fits else "skipped: no run could be made."})
        if not fits:
            continue
        output.varm[name] = scatter(np.column_stack([fit.qvalue for fit in fits.values()]), genes)
        for run, fit in fits.items():
            summary = {"n_factors": fit.n_factors, "pi0": fit.pi0, "calls": int((fit.qvalue <= threshold).sum())}
            rows["runs"].append({**labels, "run": run, "method": methods[run], **summary, "notes": " ".join(fit.notes)})
        rows["pairs"] += [labels | pair for pair in _pairs(fits, threshold)]
    output.uns |= {name: text_as_objects(pd.DataFrame(table)) for name, table in rows.items()}
    return output


def _pairs(fits: Mapping[str, Fit], threshold: float) -> list[dict[str, Any]]:
    """Return, for every two runs, how many calls they share and Spearman's correlation of their rankings."""
    common = ~np.isnan([fit.lfsr for fit in fits.values()]).any(0)
    ranks = {run: np.lexsort((-np.abs(fit.stat[common]), fit.lfsr[common])).argsort() for run, fit in fits.items()}
    calls = {run: fit.qvalue <= threshold for run, fit in fits.items()}
    return [
        {
            "run": first,
            "other": second,
            "shared": (shared := int((calls[first] & calls[second]).sum())),
            "jaccard": shared / either if (either := int((calls[first] | calls[second]).sum())) else np.nan,
            "spearman": np.corrcoef(ranks[first], ranks[second])[0, 1],
        }
        for first, second in product(fits, repeat=2)
    ]
