"""See how far methods, or numbers of factors, agree."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from anndata import AnnData
from tqdm import tqdm

from .._data._comparison import Comparison, compared_output
from .._data._formula import Test
from .._data._genes import Genes
from .._data._read import nothing_fitted, read
from .._data._store import check_destination, store
from .._data._write import call_params
from .._messages import InputError, warn
from ..stats._options import Options
from ..stats._results import Fit
from ..stats._types import Rank, Seed
from ._docs import doc
from ._methods import Method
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

    Examples
    --------
    >>> import scwash as sw
    >>> adata = sw.datasets.geuvadis()
    >>> sw.tl.compare(adata, "sex", n_factors=[0, 5])["run"].tolist()
    ['mouthwash (0)', 'mouthwash (5)']
    """
    request, _ = split_call(locals())
    if not isinstance(threshold, Real) or not 0 < threshold < 1:
        raise InputError(f"`threshold` must lie between 0 and 1; got {threshold!r}.")
    runs = _runs(methods, n_factors, {"options": options, "rng": rng})
    check_destination(adata, key_added)
    data = read(adata, request)
    for method in runs.values():
        method.check(data)

    comparisons, skipped = [], {}
    for analysis in data.analyses():
        results = {
            run: method.fit(data, analysis) for run, method in tqdm(runs.items(), "Comparing", leave=False, delay=2)
        }
        for contrast in data.design.contrasts:
            fits = {run: fit for run, result in results.items() if isinstance(fit := result[contrast], Fit)}
            comparisons.append(Comparison(analysis.group, contrast, analysis.genes, fits))
            for run in [run for run in runs if run not in fits]:
                skipped[", ".join(filter(None, (analysis.group, run))), contrast] = str(results[run][contrast])
    if not any(comparison.fits for comparison in comparisons):
        raise nothing_fitted(skipped)
    for (about, contrast), reason in skipped.items():
        warn(f"{about}, {contrast}: This run is skipped. {reason}")

    output = compared_output(
        adata, key_added, comparisons, {run: method.name for run, method in runs.items()}, threshold
    )
    params = call_params(data) | {"threshold": threshold, "options": options, "rng": rng}
    store(adata, key_added, "compare", params, output)
    return output.uns["runs"].copy()


def _runs(
    methods: str | Sequence[str] | Mapping[str, Mapping[str, Any]] | None,
    n_factors: Rank | Sequence[Rank],
    shared: Mapping[str, Any],
) -> dict[str, Method]:
    """Cross the methods with the numbers of factors, and label each run."""
    several = np.iterable(n_factors) and not isinstance(n_factors, str)
    if methods is None:
        methods = ["mouthwash"] if several else ["mouthwash", "ols", "sva", "cate"]
    if not isinstance(methods, Mapping):
        methods = {name: {} for name in ([methods] if isinstance(methods, str) else methods)}
    runs = {}
    for label, given in methods.items():
        own = {name: value for name, value in given.items() if name != "method"}
        for rank in n_factors if several else [n_factors]:  # type: ignore[union-attr]
            method = Method.offered(given.get("method", label), {**shared, "n_factors": rank}, own)
            varies = several and method.takes("n_factors") and "n_factors" not in own
            runs[f"{label} ({rank})" if varies else str(label)] = method
    if len(runs) < 2:
        raise InputError("There is nothing to compare. Give several `methods`, or a list as `n_factors`.")
    return runs
