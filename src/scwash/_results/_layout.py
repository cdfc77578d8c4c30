"""Turn fits into the tables and arrays of the storage format."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs._dataset import Analysis, Dataset
from .._inputs._design._matrix import Reduced
from .._inputs._estimates import GivenEstimates
from .._inputs._samples import LeftOut
from .._inputs._values._gaps import Seen
from .._inputs._values._genes import CONTROL, MISSING, ONE_GROUP, STATUSES, TESTED, TOO_FEW, WITHDRAWN
from ..stats._calls import THRESHOLD
from ..stats._numerics._arrays import scatter
from ..stats._results import PER_GENE, Fit, Shrinkage
from ..stats._shrink._noise import Noise
from ..stats._shrink._significance import benjamini_hochberg
from ..stats._types import Floats, Indices
from ._format import ACCOUNTS, OK, alpha_key, correlation_key, factors_key, joint_key, posterior_key
from ._write import Output, fit_names, text_as_objects

_PER_FIT = ("z", "prior", "samples", "spectrum")
_SCALARS = ("pi0", "xi", "df", "objective", "converged", "xi_bound", "shift", "phi")
_ABOUT_FACTORS = ("factor_r2", "fallback", "real_probability", "real_weight")
_SPECTRUM_ROWS = 100
_SCREEN = 300
"""Up to this many fits, each keeps arrays of its own, which users may change. Beyond it they would take gigabytes."""
_FITS_COLUMNS = {
    **dict.fromkeys(("fit", "group", "contrast", "status"), ""),
    **dict.fromkeys(("n_samples", "n_genes", "n_factors"), 0),
    **dict.fromkeys(("pi0", "xi", "df", "objective"), math.nan),
    "converged": False,
    "factor_r2": math.nan,
    **dict.fromkeys(("xi_bound", "fallback"), ""),
    **dict.fromkeys(("shift", "phi", "likelihood_df", "unresolved"), math.nan),
    "notes": "",
    **dict.fromkeys(("confounding", "gamma"), math.nan),
    **dict.fromkeys(("calls", "unadjusted_calls"), 0),
    **dict.fromkeys(("real_probability", "real_weight"), math.nan),
}
"""Each column of the table of fits, with its value where it does not apply."""


@dataclass(frozen=True)
class Outcome:
    """One contrast in one analysis: its fit, or why it was skipped."""

    group: str
    contrast: str
    samples: Indices
    status: Indices
    result: Fit | str
    design: Reduced
    seen: Seen

    @classmethod
    def of(cls, data: Dataset, analysis: Analysis, contrast: str, result: Fit | str) -> "Outcome":
        """Keep all of `analysis` but its matrix."""
        seen = data.seen(analysis, contrast)
        return cls(analysis.group, contrast, analysis.samples, analysis.status, result, analysis.design, seen)


def fitted_output(adata: AnnData, key: str, data: Dataset, outcomes: Sequence[Outcome], confounding: float) -> Output:
    """Lay out fits to data.

    A screen's entries share memory where they are equal, and those are made read-only.
    """
    output = Output({entry: {} for entry in _PER_FIT})
    samples, loadings = text_as_objects(data.samples), np.empty(0)
    names, rows = fit_names(adata, key, [(outcome.group, outcome.contrast) for outcome in outcomes]), []
    screen = len(outcomes) > _SCREEN
    first_fits: dict[str, str] = {}
    own_df = any(isinstance(each.result, Fit) and each.result._own_df is not None for each in outcomes)
    for name, outcome in zip(names, outcomes, strict=True):
        fit = outcome.result
        row = {"fit": name, "group": outcome.group, "contrast": outcome.contrast, "n_samples": len(outcome.samples)}
        if isinstance(fit, str):
            rows.append(row | {"status": f"skipped: {fit}"})
            continue
        row |= _add_genes(output, adata, name, fit, outcome.status, fit.estimate_ols, fit.mean_expression, fit.alpha)
        output.varm[name]["outlier"] = _where_tested(output.varm[name], 1.0 * fit.outliers, outcome.status) == 1
        row |= _add_ordinary_test(output.varm[name], fit.qvalue_ols, outcome.status)
        _add_gaps(output, name, fit, outcome, own_df)
        if fit.depth_bias is not None:
            output.varm[name]["depth_bias"] = _where_tested(output.varm[name], fit.depth_bias, outcome.status)
        rows.append(row | {entry: getattr(fit, entry) for entry in _ABOUT_FACTORS} | {"confounding": confounding})
        if screen and np.array_equal(output.varm[alpha_key(name)], loadings, equal_nan=True):
            output.varm[alpha_key(name)] = _read_only(loadings)
        loadings = output.varm[alpha_key(name)]
        _add_samples(output, name, fit, samples.take(outcome.samples))
        as_they_are = screen and not data.request.sample and len(outcome.samples) == adata.n_obs
        factors = _read_only(fit.factors) if as_they_are else _per_observation(data, fit.factors, outcome.samples)
        output.obsm[factors_key(name)] = factors
        output.uns.setdefault("contrast", {})[name] = np.array(outcome.design.contrasts[outcome.contrast], float)
        if len(fit._accounts) > 1:
            _add_accounts(output, name, fit, outcome.status)
        if first_fits.setdefault(outcome.group, name) == name:
            _add_for_group(output, name, fit, outcome)
        if fit.correlation is not None:
            output.uns.setdefault("correlation", {})[name] = _correlation(fit, outcome.group, outcomes)
    output.uns["fits"] = _fits_table(rows)
    if data.plan.left_out:
        output.uns["left_out"] = text_as_objects(pd.DataFrame(data.plan.left_out, columns=LeftOut._fields))
    if data.request.lengths is not None:
        output.uns["genes"] = adata.var_names.to_numpy(object)
    return output


def shrunken_output(adata: AnnData, key: str, given: GivenEstimates, result: Shrinkage) -> Output:
    """Lay out a fit that was made from estimates, with no samples behind it."""
    output = Output({entry: {} for entry in _PER_FIT})
    status = np.select([given.known, given.withdrawn], [TESTED, WITHDRAWN], MISSING)
    row = _add_genes(output, adata, key, result, status, given.estimate, given.mean, given.alpha)
    row |= _add_ordinary_test(output.varm[key], _given_qvalues(given, result), status)
    output.uns["fits"] = _fits_table([row | {"fit": key, "contrast": given.columns["estimate"]}])
    return output


def call_params(data: Dataset) -> dict[str, Any]:
    """Return the request as it was resolved."""
    request, design = data.request, data.design
    left_out: Counter[str] = Counter()
    for each in data.plan.left_out:
        left_out[each.reason] += int(each.n_obs)
    params = {
        "test": request.test if isinstance(request.test, str) else None,
        "reference": design.reference,
        "covariates": request.covariate_names,
        "design": "matrix" if isinstance(request.design, pd.DataFrame) else request.design,
        "layer": data.layer,
        "values": data.scale.values,
        "log_base": data.scale.log_base,
        "zeros_missing": data.scale.zeros_missing,
        "sample": request.sample,
        "within": request.within,
        "block": request.block_name,
        "lengths": request.lengths,
        "size_factors": request.size_factors,
        "min_cells": request.min_cells,
        "split_by": data.plan.split_by,
        "n_obs": len(data.plan.pools.codes),
        "left_out": dict(sorted(left_out.items())),
        "mask": describe_genes(request.mask),
        "controls": describe_genes(request.controls),
    }
    if request.design is not None:
        weights = [
            (name, column, weight)
            for name, vector in design.contrasts.items()
            for column, weight in zip(design.columns, vector, strict=True)
            if weight
        ]
        params["contrasts"] = pd.DataFrame(weights, columns=["contrast", "column", "weight"])
    return params


def describe_genes(genes: object) -> str | None:
    return genes if genes is None or isinstance(genes, str) else "given"


def _add_genes(
    output: Output, adata: AnnData, name: str, fit: Shrinkage, status: Indices, raw: Floats, mean: Floats, alpha: Floats
) -> dict[str, Any]:
    """Add a fit's per-gene results and its prior. Return its entries in the table of fits."""
    analysed = np.isin(status, (TESTED, CONTROL))
    columns = {column: getattr(fit, column) for column in PER_GENE} | {"estimate_ols": raw, "mean_expression": mean}
    status = status.copy()
    status[np.flatnonzero(analysed)[np.isnan(fit.lfdr)]] = CONTROL  # RUV3 leaves its controls untested
    table = _per_gene(columns, status, adata.var_names)
    table["status"] = _statuses(status)
    output.varm[name], output.varm[alpha_key(name)] = table, scatter(alpha, analysed)
    output.uns["z"][name] = fit.z

    row = {entry: getattr(fit, entry) for entry in _SCALARS}
    row |= {"status": OK, "n_genes": (status == TESTED).sum(), "n_factors": len(fit.z), "notes": " ".join(fit.notes)}
    row["calls"] = (fit.called() & (status[analysed] == TESTED)).sum()
    if (prior := fit.prior) is not None:
        output.uns["prior"][name] = pd.DataFrame({"scale": prior.scales, "weight": prior.weights})
        row |= {"likelihood_df": prior.df, "unresolved": prior.unresolved, "gamma": prior.gamma}
    return row


def _per_gene(columns: Mapping[str, Floats], status: Indices, genes: pd.Index) -> pd.DataFrame:
    """Spread columns for the genes that were analysed over all `genes`. Only those that were tested keep a value."""
    values = scatter(np.column_stack(list(columns.values())), np.isin(status, (TESTED, CONTROL)))
    values[status != TESTED] = np.nan
    return pd.DataFrame(values, genes, list(columns), copy=False)


def _where_tested(table: pd.DataFrame, values: Floats, status: Indices) -> Floats:
    return np.where(table["status"].array == "tested", scatter(values, np.isin(status, (TESTED, CONTROL))), np.nan)


def _add_ordinary_test(table: pd.DataFrame, qvalue: Floats, status: Indices) -> dict[str, Any]:
    table["qvalue_ols"] = qvalue = _where_tested(table, qvalue, status)
    return {"unadjusted_calls": (qvalue <= THRESHOLD).sum()}


def _given_qvalues(given: GivenEstimates, result: Shrinkage) -> Floats:
    """Test the estimates as they were given."""
    with np.errstate(divide="ignore", invalid="ignore"):  # exact estimates have an error of 0
        return benjamini_hochberg(Noise(result.df).pvalue(np.where(given.estimate, given.estimate / given.se, 0)))


def _add_accounts(output: Output, name: str, fit: Fit, status: Indices) -> None:
    """Store what is needed to rebuild the posteriors that were averaged."""
    columns: dict[str, Floats] = {}
    priors = []
    for label, (_, estimate, se, prior, xi) in zip(ACCOUNTS, fit._accounts, strict=True):
        columns |= {f"estimate_{label}": estimate, f"se_{label}": se}
        about = {"xi": xi, "likelihood_df": prior.df, "unresolved": prior.unresolved, "gamma": prior.gamma}
        priors.append(pd.DataFrame({"account": label, "scale": prior.scales, "weight": prior.weights, **about}))
    output.varm[posterior_key(name)] = _per_gene(columns, status, output.varm[name].index)
    output.uns.setdefault("accounts", {})[name] = text_as_objects(pd.concat(priors, ignore_index=True))


def _add_gaps(output: Output, name: str, fit: Fit, outcome: Outcome, own_df: bool) -> None:
    """Add how many values each gene has; and with gaps, why some are untested and what sets the rest apart."""
    table, (total, sides), status = output.varm[name], outcome.seen, outcome.status.copy()
    table["n_observed"], analysed = total, np.isin(status, (TESTED, CONTROL))
    if own_df:
        df = fit.df if fit._own_df is None else scatter(fit._own_df, analysed)
        table["df"] = np.where(table["status"].array == "tested", df, np.nan)
    if len(fit._accounts) == 1:
        output.varm[posterior_key(name)] = _per_gene({"se": fit._accounts[0].se}, status, table.index)
    if fit._own_correlation is not None:
        output.varm[correlation_key(name)] = scatter(fit._own_correlation, analysed)
    if fit._own_df is None and not sides and not np.isnan(fit.qvalue_ols).any():
        return
    status[(status == TESTED) & np.isnan(table["lfdr"].to_numpy())] = TOO_FEW
    if sides:
        table["n_observed_level"], table["n_observed_reference"] = sides
        # One value may be a false identification, so it takes two to be seen in a group.
        status[(status == TOO_FEW) & (np.minimum(*sides) == 0) & (np.maximum(*sides) > 1)] = ONE_GROUP
    table["status"] = _statuses(status)


def _statuses(codes: Indices) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(STATUSES, dtype=object))


def _add_for_group(output: Output, name: str, fit: Fit, outcome: Outcome) -> None:
    """Add what all the contrasts of a group share, under the name of its first fit."""
    design = outcome.design
    blocks = {} if design.blocks is None else {"blocks": np.asarray(design.blocks)}
    output.uns.setdefault("design", {})[name] = {"matrix": np.asarray(design.matrix, float), **blocks}
    if fit._joint is not None:
        joint = dict(zip(("stat", "pvalue"), fit._joint, strict=True))
        output.varm[joint_key(name)] = _per_gene(joint, outcome.status, output.varm[name].index)


def _correlation(fit: Fit, group: str, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    fitted = [each.contrast for each in outcomes if each.group == group and isinstance(each.result, Fit)]
    return pd.DataFrame({"correlation": fit.correlation}, pd.Index(fitted, dtype=object))


def _add_samples(output: Output, name: str, fit: Fit, samples: pd.DataFrame) -> None:
    own: dict[str, Any] = {"size_factor": fit.size_factors, "weight": fit.sample_weights, "direction": fit.direction}
    own |= {"suspect": pd.Series(fit.suspects, samples.index, object), "unpaired": fit.unpaired}
    own |= {f"factor_{k + 1}": factor for k, factor in enumerate(fit.factors.T)}
    output.uns["samples"][name] = pd.DataFrame({**samples, **own}, samples.index, copy=False)
    spectrum = {"eigenvalue": fit.eigenvalues[:_SPECTRUM_ROWS], "threshold": fit.thresholds[:_SPECTRUM_ROWS]}
    output.uns["spectrum"][name] = pd.DataFrame(spectrum)


def _per_observation(data: Dataset, factors: Floats, samples: Indices) -> Floats:
    # An atlas has one of these for each cell type, so cells get single precision. The last row is for unused ones.
    rows = np.full((len(data.samples) + 1, factors.shape[1]), np.nan, np.float32 if data.request.sample else float)
    rows[samples] = factors
    return rows.take(data.plan.pools.codes, axis=0)


def _read_only(array: Floats) -> Floats:
    array.setflags(write=False)
    return array


def _fits_table(rows: Sequence[dict[str, Any]]) -> pd.DataFrame:
    columns = {
        name: np.array([row.get(name, blank) for row in rows], dtype=object if blank == "" else type(blank))
        for name, blank in _FITS_COLUMNS.items()
    }
    return text_as_objects(pd.DataFrame(columns))
