"""The one path that every fitting function takes: read, fit, report, write."""

import math

from anndata import AnnData
from tqdm import tqdm

from .._inputs._read import nothing_fitted
from .._inputs._request import Request
from .._results._layout import Outcome, call_params, fitted_output
from .._results._write import check_destination, store
from .._words._summary import announce
from ..stats._results import Fit
from ._methods import Method, read_for
from ._report import bar_disabled, naming_suspects, report


def run(adata: AnnData, request: Request, method: Method, key_added: str | None) -> None:
    """Fit `method` to the data that `request` chooses, and write the results."""
    key = method.name if key_added is None else key_added
    check_destination(adata, key)
    data = read_for([method], adata, request)

    disable = bar_disabled(wanted=len(data.groups) > 1)
    outcomes = [
        Outcome.of(data, analysis, contrast, naming_suspects(result, data.samples.index[analysis.samples]))
        for analysis in tqdm(data.analyses(), "Fitting", len(data.groups), leave=False, delay=2, disable=disable)
        for contrast, result in method.fit(data, analysis).items()
    ]
    first = next((outcome.result for outcome in outcomes if isinstance(outcome.result, Fit)), None)
    if first is None:
        raise nothing_fitted({(outcome.group, outcome.contrast): str(outcome.result) for outcome in outcomes})
    report(outcomes)
    settings = method.resolved(first.options)
    output = fitted_output(adata, key, data, outcomes, settings.get("confounding", math.nan))
    store(adata, key, method.name, call_params(data) | settings, output)
    announce(adata, key)
