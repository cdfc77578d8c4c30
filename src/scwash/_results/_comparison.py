"""Turn several runs on the same data into the tables of a comparison."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs._values._genes import CONTROL, TESTED
from ..stats._numerics._arrays import scatter
from ..stats._results import Fit
from ..stats._types import Bools, Indices
from ._format import OK, called_key
from ._write import Output, fit_names, text_as_objects


class Comparison(NamedTuple):
    """The runs that could be made for one contrast in one group."""

    group: str
    contrast: str
    status: Indices
    fits: dict[str, Fit]


class Run(NamedTuple):
    """What sets one run apart, as the table of runs records it."""

    method: str
    confounding: float
    """NaN for a method with no such setting."""
    fdr: str


def compared_output(
    adata: AnnData, key: str, comparisons: Sequence[Comparison], runs: Mapping[str, Run], threshold: float
) -> Output:
    """Store each gene's q-values and calls, a column for each run in order, and a summary of each run and pair."""
    output = Output({})
    rows: dict[str, list[dict[str, Any]]] = {"fits": [], "runs": [], "pairs": []}
    names = fit_names(adata, key, [(each.group, each.contrast) for each in comparisons])
    for name, (group, contrast, status, fits) in zip(names, comparisons, strict=True):
        labels = {"group": group, "contrast": contrast}
        rows["fits"].append({"fit": name, **labels, "status": OK if fits else "skipped: no run could be made."})
        if not fits:
            continue
        tested = status[np.isin(status, (TESTED, CONTROL))] == TESTED
        qvalues = np.column_stack([fit.qvalue[tested] for fit in fits.values()])
        output.varm[name] = scatter(qvalues, status == TESTED)
        calls = {run: fit.called(threshold)[tested] for run, fit in fits.items()}
        output.varm[called_key(name)] = scatter(1.0 * np.column_stack(list(calls.values())), status == TESTED) == 1
        for run, fit in fits.items():
            method, confounding, fdr = runs[run]
            row = {"run": run, "method": method, "n_factors": fit.n_factors, "pi0": fit.pi0}
            row |= {"calls": int(calls[run].sum()), "notes": " ".join(fit.notes)}
            rows["runs"].append(labels | row | {"confounding": confounding, "fdr": fdr})
        rows["pairs"] += [labels | pair for pair in _pairs(calls, _ranks(fits, tested))]
    output.uns |= {name: text_as_objects(pd.DataFrame(table)) for name, table in rows.items()}
    return output


def _ranks(fits: Mapping[str, Fit], tested: Bools) -> dict[str, Indices]:
    """Rank the genes that every run tested."""
    common = tested & ~np.isnan(np.stack([fit.lfsr for fit in fits.values()])).any(0)
    return {run: np.lexsort((-np.abs(fit.stat[common]), fit.lfsr[common])).argsort() for run, fit in fits.items()}


def _pairs(calls: Mapping[str, Bools], ranks: Mapping[str, Indices]) -> list[dict[str, Any]]:
    """Return, for every two runs, how many calls they share and Spearman's correlation of their rankings."""
    return [
        {
            "run": first,
            "other": second,
            "shared": (shared := int((calls[first] & calls[second]).sum())),
            "jaccard": shared / either if (either := int((calls[first] | calls[second]).sum())) else np.nan,
            "spearman": np.corrcoef(ranks[first], ranks[second])[0, 1] if len(ranks[first]) > 1 else np.nan,
        }
        for first, second in product(calls, repeat=2)
    ]
