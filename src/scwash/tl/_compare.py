"""See how far methods, or numbers of factors, agree."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from anndata import AnnData
from tqdm import tqdm

from .._inputs._dataset import Dataset
from .._inputs._formula import Test
from .._inputs._genes import Genes
from .._inputs._read import nothing_fitted
from .._messages import InputError, warn
from .._results._comparison import Comparison, compared_output
from .._results._layout import call_params
from .._results._write import check_destination, store
from ..stats._options import Options
from ..stats._results import Fit
from ..stats._types import Rank, Seed
from ._docs import doc
from ._methods import Method, read_for
from ._run import split_call


@doc
def compare(
    adata: AnnData,
    test: Test,
    *,
    reference: object = None,
    covariates: str | Sequence[str] | None = None,
    design: str | pd.DataFrame | None = None,
    layer: str | None = None,
    values: Literal["auto", "counts", "log"] = "auto",
    sample: str | None = None,
    within: str | None = None,
    mask: Genes | None = None,
    controls: Genes | None = None,
    n_factors: Rank | Sequence[Rank] = "auto",
    options: Options | None = None,
    methods: str | Sequence[str] | Mapping[str, Mapping[str, Any]] | None = None,
    threshold: float = 0.05,
    key_added: str = "compare",
    rng: Seed = 0,
) -> pd.DataFrame:
    """Run several methods, or one with several numbers of factors, and see which genes depend on the choice.

    Parameters
    ----------
    $data
    $controls
    n_factors
        A number of hidden factors or ``'auto'``; or a list of them, for a run with each.
    options
        Settings for every run. Default: each method's own.
    methods
        Names of fitting functions of `tl`; or a mapping from a label to arguments, the function's name among them,
        as ``{"limma": {"method": "voom", "fdr": "bh"}}``. Default: MOUTHWASH, and unless `n_factors` is a list also
        OLS, SVA and CATE.
    threshold
        A gene is called at a q-value of this or less.
    key_added
        The key of the results. Read them with :func:`scwash.get.comparison`, and draw them with
        :func:`scwash.pl.compare`.
    $rng

    Returns
    -------
    For each `group`, `contrast` and `run`: its `method`, `n_factors`, `pi0` and `calls`.

    $example
    >>> sw.tl.compare(adata, "sex", n_factors=[0, 5])["run"].tolist()
    ['mouthwash (0)', 'mouthwash (5)']
    """
    request, _ = split_call(locals())
    if not isinstance(threshold, Real) or not 0 < threshold < 1:
        raise InputError(f"`threshold` must lie between 0 and 1; got {threshold!r}.")
    runs = _runs(methods, n_factors, {"options": options, "rng": rng})
    check_destination(adata, key_added)
    data = read_for(runs.values(), adata, request)
    names = {run: method.name for run, method in runs.items()}
    output = compared_output(adata, key_added, _comparisons(data, runs), names, threshold)
    params = call_params(data) | {"threshold": threshold, "options": options, "rng": rng}
    store(adata, key_added, "compare", params, output)
    return output.uns["runs"].copy()


def _comparisons(data: Dataset, runs: Mapping[str, Method]) -> list[Comparison]:
    """Make every run on every analysis, with a warning for each that cannot be made."""
    comparisons, skipped = [], {}
    for analysis in data.analyses():
        results = {run: runs[run].fit(data, analysis) for run in tqdm(runs, "Comparing", leave=False, delay=2)}
        for contrast in data.design.contrasts:
            fits = {run: fit for run, result in results.items() if isinstance(fit := result[contrast], Fit)}
            comparisons.append(Comparison(analysis.group, contrast, analysis.status, fits))
            for run in [run for run in runs if run not in fits]:
                skipped[", ".join(filter(None, (analysis.group, run))), contrast] = str(results[run][contrast])
    if not any(comparison.fits for comparison in comparisons):
        raise nothing_fitted(skipped)
    for (about, contrast), reason in skipped.items():
        warn(f"{about}, {contrast}: This run is skipped. {reason}")
    return comparisons


def _runs(methods: Any, n_factors: Any, shared: Mapping[str, Any]) -> dict[str, Method]:
    """Cross the methods with the numbers of factors, and label each run."""
    several = np.iterable(n_factors) and not isinstance(n_factors, str)
    ranks = list(n_factors) if several else [n_factors]
    if methods is None:
        methods = ["mouthwash"] if several else ["mouthwash", "ols", "sva", "cate"]
    if not isinstance(methods, Mapping):
        names = methods if np.iterable(methods) and not isinstance(methods, str) else [methods]
        methods = {getattr(name, "__name__", str(name)): {} for name in names}
    runs = {}
    for label, given in methods.items():
        if not isinstance(given, Mapping):
            raise InputError(f"`methods` must map labels to arguments, as {{'a': {{'method': 'ols'}}}}; got {given!r}.")
        own = {name: value for name, value in given.items() if name != "method"}
        for rank in ranks:
            method = Method.offered(given.get("method", label), {**shared, "n_factors": rank}, own)
            varies = several and method.takes("n_factors") and "n_factors" not in own
            runs[f"{label} ({rank})" if varies else str(label)] = method
    if len(runs) < 2:
        raise InputError("There is nothing to compare. Give several `methods`, or a list as `n_factors`.")
    return runs
