"""See how far methods and their settings agree."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd
from anndata import AnnData
from tqdm import tqdm

from .._inputs._dataset import Dataset
from .._inputs._read import nothing_fitted
from .._inputs._request import Genes, Request, Test
from .._messages import InputError, arg, warn
from .._results._comparison import Comparison, Run, compared_output
from .._results._layout import call_params
from .._results._load import check_threshold
from .._results._write import check_destination, store
from .._words._summary import announce
from ..stats._calls import THRESHOLD
from ..stats._options import Options
from ..stats._results import Fit
from ..stats._shrink._significance import check_fdr
from ..stats._types import Fdr, Rank, Seed
from ._docs import doc
from ._methods import Method, read_for

_DEFAULT_METHODS = ("mouthwash", "ols", "sva", "cate")


@doc
def compare(
    adata: AnnData,
    test: Test,
    *,
    reference: object = None,
    covariates: str | Sequence[str] | None = None,
    design: str | pd.DataFrame | None = None,
    block: str | None = None,
    layer: str | None = None,
    values: Literal["auto", "counts", "log", "intensities"] = "auto",
    lengths: str | None = None,
    size_factors: str | None = None,
    sample: str | None = None,
    within: str | None = None,
    min_cells: int | None = None,
    mask: Genes | None = None,
    controls: Genes | None = None,
    n_factors: Rank | Sequence[Rank] = "auto",
    confounding: float | Sequence[float] | None = None,
    fdr: Fdr = "bh",
    options: Options | None = None,
    methods: str | Sequence[str] | Mapping[str, Mapping[str, Any]] | None = None,
    threshold: float = THRESHOLD,
    key_added: str = "compare",
    rng: Seed = 0,
) -> pd.DataFrame:
    """Run several methods, or one at several settings, and see which genes depend on the choice.

    Parameters
    ----------
    $data
    $controls
    n_factors : int | 'auto' | Sequence[int | 'auto']
        A number of hidden factors or ``'auto'``; or a list of them, for a run with each.
    confounding
        The largest share of the tested variable that a hidden batch may explain, for MOUTHWASH and BACKWASH. A list,
        such as ``[0, 0.3, 0.65, 1]``, gives a run with each, and shows which genes hold however much batch is allowed.
    fdr
        How the other methods get their error rates. ``'bh'`` adjusts their p-values by Benjamini and Hochberg's rule,
        as their users do. ``'ash'``, their default when called alone, shrinks them, which can call most genes where
        a batch is left in the data. ``'qvalue'`` is Storey's rule.
    options
        Settings for every run. Default: each method's own.
    methods
        Names of fitting functions of `tl`; or a mapping from a label to arguments, the function's name among them,
        as ``{"limma": {"method": "voom"}}``. Default: MOUTHWASH; and unless `n_factors` or `confounding` is a list,
        also OLS, SVA and CATE. The last two cannot fit a `block`, and are then left out.
    threshold
        The share of errors to allow among the calls, which follow the rule of :func:`scwash.get.results`.
    key_added
        The key of the results. Read them with :func:`scwash.get.comparison`, and draw them with
        :func:`scwash.pl.compare`.
    $rng

    Returns
    -------
    For each `group`, `contrast` and `run`: its `method`, `n_factors`, `pi0`, `calls` and `notes`, and its
    `confounding` or `fdr`.

    $example
    >>> sw.tl.compare(adata, "sex", n_factors=[0, 5])["run"].tolist()
    ['mouthwash (0)', 'mouthwash (5)']
    >>> sw.tl.compare(adata, "sex", confounding=[0, 1])["run"].tolist()
    ['mouthwash (confounding 0)', 'mouthwash (confounding 1)']
    """
    request = Request.of(locals())
    check_threshold(threshold)
    check_fdr(fdr)
    shared = {"fdr": fdr, "options": options, "rng": rng}
    runs = _runs(methods, {"n_factors": n_factors, "confounding": confounding}, shared, request)
    check_destination(adata, key_added)
    data = read_for(runs.values(), adata, request)
    described = {run: Run(each.name, each.confounding, each.arguments.get("fdr", "")) for run, each in runs.items()}
    output = compared_output(adata, key_added, _comparisons(data, runs), described, threshold)
    params = call_params(data) | {"threshold": threshold} | shared
    store(adata, key_added, "compare", params, output)
    announce(adata, key_added)
    return output.uns["runs"].copy()


def _comparisons(data: Dataset, runs: Mapping[str, Method]) -> list[Comparison]:
    """Make every run on every analysis, with a warning for each that cannot be made."""
    comparisons, skipped = [], {}
    for analysis in data.analyses():
        results = {
            run: runs[run].fit(data, analysis) for run in tqdm(runs, "Comparing", leave=False, delay=2, disable=None)
        }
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


def _runs(methods: Any, settings: Mapping[str, Any], shared: Mapping[str, Any], request: Request) -> dict[str, Method]:
    """Cross the methods with those `settings` that are lists, and label each run by the ones that it uses."""
    lists = {name: list(values) for name, values in settings.items() if _is_list(values)}
    if methods is None:
        able = [name for name in _DEFAULT_METHODS if not request.block_name or Method.offered(name, {}).takes("blocks")]
        methods = ["mouthwash"] if lists else able
    if not isinstance(methods, Mapping):
        methods = {getattr(name, "__name__", str(name)): {} for name in (methods if _is_list(methods) else [methods])}
    runs = {}
    for label, given in methods.items():
        if not isinstance(given, Mapping):
            raise InputError(f"`methods` must map labels to arguments, as {{'a': {{'method': 'ols'}}}}; got {given!r}.")
        own = {name: value for name, value in given.items() if name != "method"}
        for values in product(*lists.values()):
            chosen = dict(zip(lists, values, strict=True))
            method = Method.offered(given.get("method", label), {**shared, **settings, **chosen}, own)
            varied = [_tag(name, value) for name, value in chosen.items() if method.takes(name) and name not in own]
            runs[f"{label} ({', '.join(varied)})" if varied else str(label)] = method
    if len(runs) < 2:
        raise InputError(
            "There is nothing to compare. "
            f"Give several `methods`, or a list as {arg('n_factors')} or {arg('confounding')}."
        )
    return runs


def _is_list(value: object) -> bool:
    return np.iterable(value) and not isinstance(value, str)


def _tag(setting: str, value: object) -> str:
    if setting == "n_factors":
        return str(value)
    return f"{setting} {'default' if value is None else format(value, 'g')}"
