"""Lay shared fits out like the separate ones that they came from."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs._anndata._matrix import loaded
from ..stats._share._fit import Sharing
from ..stats._share._posterior import Posterior
from ..stats._types import Floats
from ._format import GENE_SETS, OK, PIECE_COLUMNS, alpha_key, correlation_key, factors_key, joint_key, posterior_key
from ._load import StoredFit
from ._write import Output, fit_names, text_as_objects

_SHRUNKEN = ("effect", "effect_sd", "lfsr", "lfdr", "svalue", "qvalue")
_NOT_INHERITED = ("format", "version", "method", "params", "fits", "prior", "accounts", "correlation")
_OF_THE_SOURCE = ("design", "contrast", GENE_SETS)
"""Gene sets are tested in the separate fits, which alone keep what that needs."""


class Shared(NamedTuple):
    """Some separate fits, and what came of shrinking them together."""

    fits: Sequence[StoredFit]
    result: Sharing


def shared_output(adata: AnnData, key: str, sets: Sequence[Shared]) -> Output:
    """Keep all that the separate fits say of samples, factors and estimates, under new names and with new effects."""
    record = sets[0].fits[0].record
    fits = loaded(record["fits"]).reset_index(drop=True)
    compared = list(zip(fits["group"], fits["contrast"], strict=True))
    names = dict(zip(fits["fit"], fit_names(adata, key, compared), strict=True))
    inherited = [entry for entry in record if entry not in _NOT_INHERITED + _OF_THE_SOURCE]
    output = Output({entry: _renamed(record[entry], names) for entry in inherited})
    output.uns["prior"] = {}
    output.uns["contrast_correlation"] = _renamed(record.get("correlation", {}), names)

    rows = {row["fit"]: row | {"calls": 0, "separate_calls": 0} for row in fits.to_dict("records")}
    for members, result in sets:
        for column, fit in enumerate(members):
            rows[fit.name] |= _add_fit(output, names[fit.name], fit, result, column) | {"status": OK}
    table = pd.DataFrame([row | {"fit": names[name]} for name, row in rows.items()])
    output.uns["fits"] = text_as_objects(table)

    labels = [pd.Index([names[fit.name] for fit in members], dtype=object) for members, _ in sets]
    pairs = list(zip(labels, (result for _, result in sets), strict=True))
    output.uns["correlation"] = pd.concat([pd.DataFrame(result.correlation, own, own) for own, result in pairs])
    patterns = pd.concat([pd.DataFrame(result.patterns, columns=own) for own, result in pairs], ignore_index=True)
    patterns.insert(0, "weight", np.concatenate([result.weights for _, result in sets]))
    output.uns["patterns"] = patterns
    return output


def _add_fit(output: Output, name: str, fit: StoredFit, result: Sharing, column: int) -> dict[str, Any]:
    """Add a fit's entries. Return what changes in its row of the table of fits."""
    table, prior = fit.table, result.priors[column]
    took_part = result.posteriors[column].tested
    for entry in _SHRUNKEN:  # control genes took no part, and stay at zero
        table[entry] = np.where(took_part, getattr(result, entry)[:, column], table[entry])
    anywhere = {"lfdr_any": result.lfdr_any, "qvalue_any": result.qvalue_any}
    output.varm[name], output.varm[alpha_key(name)] = table, fit.alpha.copy()
    output.varm[posterior_key(name)] = pd.DataFrame(
        anywhere | _posterior_columns(result.posteriors[column]), table.index
    )
    if (joint := fit.joint) is not None:
        output.varm[joint_key(name)] = joint.copy()
    if (correlation := fit.own_correlation) is not None:
        output.varm[correlation_key(name)] = correlation.copy()
    if factors_key(fit.name) in fit.obsm:
        output.obsm[factors_key(name)] = np.array(loaded(fit.obsm[factors_key(fit.name)]))
    output.uns["prior"][name] = pd.DataFrame({"scale": prior.scales, "weight": prior.weights})
    return {
        "n_genes": int((table["status"] == "tested").sum()),
        "pi0": prior.weights[0],
        "likelihood_df": fit.info["df"],
        "gamma": 0.0,
        "unresolved": prior.unresolved,
        "objective": result.objective,
        "converged": bool(fit.info["converged"]) and result.converged,
        "calls": int(result.called()[:, column].sum()),
        "separate_calls": int(fit.results()["called"].sum()),
    }


def _posterior_columns(posterior: Posterior) -> dict[str, Floats]:
    return {
        name: piece
        for part, names in PIECE_COLUMNS.items()
        for name, piece in zip(names, getattr(posterior, part), strict=True)
    }


def _renamed(entry: Any, names: dict[str, str]) -> Any:
    """Copy an entry of a record. If it holds something for each fit, use the new names."""
    if isinstance(entry, dict):
        return {names.get(name, name): deepcopy(loaded(value)) for name, value in entry.items()}
    return deepcopy(loaded(entry))
