"""The one path that every fitting function takes: read, fit, report, write."""

from collections.abc import Mapping
from typing import Any

from tqdm import tqdm

from .._inputs._read import nothing_fitted
from .._inputs._request import Request
from .._results._layout import Outcome, call_params, fitted_output
from .._results._write import check_destination, store
from .._words._summary import announce
from ..stats._results import Fit
from ._methods import Method, read_for
from ._report import bar_disabled, naming_suspects, report


def run(name: str, arguments: Mapping[str, Any]) -> None:
    """Fit the method of this `name` and write the results, given all the `arguments` of its function in `tl`."""
    adata, request, method = arguments["adata"], Request.of(arguments), Method.offered(name, arguments)
    key = name if arguments["key_added"] is None else arguments["key_added"]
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
    output = fitted_output(adata, key, data, outcomes, method.confounding)
    store(adata, key, name, call_params(data) | method.resolved(first.options), output)
    announce(adata, key)
