"""The one path that every fitting function takes: read, fit, report, write."""

import math
from collections.abc import Sequence

from anndata import AnnData
from tqdm import tqdm

from .._inputs._read import nothing_fitted
from .._inputs._request import Request
from .._messages import warn
from .._results._layout import Outcome, call_params, fitted_output
from .._results._summary import announce
from .._results._write import check_destination, store
from ..stats._results import Fit
from ._methods import Method, read_for


def run(adata: AnnData, request: Request, method: Method, key_added: str | None) -> None:
    """Fit `method` to the data that `request` chooses, and write the results."""
    key = method.name if key_added is None else key_added
    check_destination(adata, key)
    data = read_for([method], adata, request)

    outcomes = [
        Outcome.of(analysis, contrast, result)
        for analysis in tqdm(
            data.analyses(), "Fitting", len(data.groups), leave=False, delay=2, disable=len(data.groups) == 1 or None
        )
        for contrast, result in method.fit(data, analysis).items()
    ]
    first = report(outcomes)
    settings = method.resolved(first.options)
    output = fitted_output(adata, key, data, outcomes, settings.get("confounding", math.nan))
    store(adata, key, method.name, call_params(data) | settings, output)
    announce(adata, key)


def report(outcomes: Sequence[Outcome]) -> Fit:
    """Warn of each fit's notes, or that it was skipped. Return the first fit, or raise if there is none."""
    fits = [outcome.result for outcome in outcomes if isinstance(outcome.result, Fit)]
    if not fits:
        raise nothing_fitted({(outcome.group, outcome.contrast): str(outcome.result) for outcome in outcomes})
    several_contrasts = len({outcome.contrast for outcome in outcomes}) > 1
    for outcome in outcomes:
        about = ", ".join(filter(None, (outcome.group, outcome.contrast * several_contrasts)))
        prefix, fit = f"{about}: " if about else "", outcome.result
        if isinstance(fit, str):
            warn(f"{prefix}This fit is skipped. {fit}")
            continue
        for note in fit.notes:
            warn(prefix + note)
    return fits[0]
