"""Say in plain words what a call compared, with what data, and what came out."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._messages import has_audience, logger, python_only, show
from .._results._format import OK, SHARE
from .._results._load import StoredFit, check_threshold
from .._results._select import any_record, chosen_rows, stored_fits
from ..stats._calls import THRESHOLD
from . import _reasons as why
from . import _sentences as say
from ._gene_sets import about_sets

_WIDTH = 88
_BRIEF_ROWS = 6
_NOTES = 3
_HEADINGS = {
    "n_samples": "samples",
    "n_genes": "genes",
    "n_factors": "factors",
    "unadjusted_calls": "unadjusted",
    "separate_calls": "separate",
}


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """What :func:`scwash.get.summary` returns. Print it, or leave it as the last line of a notebook's cell."""

    table: pd.DataFrame
    """The numbers: a row for each fit, or for each run of a comparison or calibration."""
    _blocks: Sequence[str | pd.DataFrame]

    def __repr__(self) -> str:
        return "\n".join(
            fill(block, _WIDTH, break_on_hyphens=False)
            if isinstance(block, str)
            else block.to_string(index=any(block.index.names), index_names=False, line_width=_WIDTH)
            for block in self._blocks
        )

    def _repr_html_(self) -> str:
        # Notebooks would set the text between two dollar signs as mathematics, but for these classes.
        blocks = (
            f"<p>{escape(block)}</p>"
            if isinstance(block, str)
            else block.to_html(index=any(block.index.names), index_names=False, border=0)
            for block in self._blocks
        )
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def announce(adata: AnnData, key: str) -> None:
    """Put a few lines on what a call has just written before whoever is watching, or else in the log."""
    if has_audience():
        show(str(summarise(adata, key, brief=True, notes=False)))
    elif logger.isEnabledFor(logging.INFO):
        logger.info("%s", summarise(adata, key, brief=True, notes=False))


def summarise(
    adata: AnnData,
    key: str | None,
    *,
    group: object = None,
    contrast: object = None,
    threshold: float = THRESHOLD,
    min_effect: float = 0,
    brief: bool = False,
    notes: bool = True,
) -> Summary:
    """Describe any record. If `brief`, only the first of many fits; without `notes`, none of what was warned of."""
    key, record = any_record(adata, key)
    if record["method"] == "compare":
        return _of_comparison(adata, record, chosen_rows(record["runs"], key, group, contrast), brief, notes)
    if record["method"] == "calibrate":
        check_threshold(threshold)
        return _of_calibration(record, chosen_rows(record["table"], key, group, contrast), threshold)

    fits = stored_fits(adata, key, group, contrast)
    rows = chosen_rows(record["fits"], key, group, contrast)
    table = pd.DataFrame([_numbers(fit, threshold, min_effect) for fit in fits])
    rule = say.rule(fits[0].shrunk, threshold, min_effect)
    blocks: list[str | pd.DataFrame] = [say.question(adata, record, list(dict.fromkeys(table["contrast"])))]
    if record["method"] == SHARE and brief:  # the separate fits have just spoken of the data and the factors
        blocks += [f"Genes called {rule}:", *_overview(table, key, brief, ["separate_calls"])]
    elif len(fits) == 1:
        row = table.iloc[0]
        blocks += [say.data(fits[0]), say.unpaired(fits), say.calls(row, rule)]
        blocks += [why.of_one(row) if fits[0].has_samples else "", why.ordinary(row, threshold)]
    else:
        allowed_for = table["n_factors"].any() or table["ordinary_only"].any()
        extra = ["n_factors", "unadjusted_calls", "separate_calls"] if allowed_for else ["separate_calls"]
        blocks += [
            say.left_out(record),
            say.unpaired(fits),
            f"Genes called {rule}:",
            *_overview(table, key, brief, extra),
        ]
        blocks += [why.of_many(table), why.comparability(table)]
    blocks += [say.gaps(fits)]
    blocks += [say.outliers(table)] if len(fits) == 1 or not brief else []
    blocks += [say.sharing(record, table), say.skipped(rows[rows["status"] != OK], notes)]
    blocks += [say.shrinkage(record), about_sets(fits, threshold), *(_notes(table) if notes else [])]
    return Summary(table, [block for block in blocks if len(block)])


def _numbers(fit: StoredFit, threshold: float, min_effect: float) -> dict[str, Any]:
    results, info = fit.results(threshold, min_effect), fit.info
    effects = results["effect"][results["called"]]
    numbers = {
        **{name: info[name] for name in ("group", "contrast", "n_samples")},
        "n_genes": int((results["status"] == "tested").sum()),
        "calls": len(effects),
        "up": int((effects > 0).sum()),
        "down": int((effects < 0).sum()),
        "outliers": int(results["outlier"].sum()) if "outlier" in results else 0,
        # The stored counts are for all the fit's genes at the default threshold, and older files have none.
        **{
            name: info.get(name, np.nan) if (threshold, min_effect) == (THRESHOLD, 0) and fit.is_whole else np.nan
            for name in ("unadjusted_calls", "separate_calls")
        },
        **{name: info.get(name, np.nan) for name in ("n_factors", "factor_r2", "confounding", "fallback", "notes")},
        **{name: info.get(name, np.nan) for name in ("real_probability", "real_weight", "xi")},
        "offset": why.offset(fit, results),
        "ordinary_only": int(fit.ordinary_only(results, threshold, min_effect).sum()),
    }
    if "qvalue_ols" in results and not min_effect:
        numbers["unadjusted_calls"] = int((results["qvalue_ols"] <= threshold).sum())
    return numbers


def _overview(table: pd.DataFrame, key: str, brief: bool, extra: list[str]) -> list[str | pd.DataFrame]:
    """Lay several fits out as a table; if `brief`, only those with the most calls."""
    columns = ["n_samples", "n_genes", "up", "down", *table[extra].dropna(axis=1)]
    shown = table[[*_labels(table), *columns]].rename(columns=_HEADINGS)
    if not brief or len(table) <= _BRIEF_ROWS:
        return [shown]
    rest = table.drop(top := table["calls"].nlargest(_BRIEF_ROWS - 1).index)
    more = f"{len(rest)} more fits have {rest['calls'].sum():,} calls. See sw.get.summary(adata, {key!r})."
    return [shown.loc[top], more]


def _labels(table: pd.DataFrame) -> list[str]:
    """Name the columns that tell the fits in `table` apart."""
    return [name for name in ("group", "contrast") if table[name].nunique() > 1]


def _notes(table: pd.DataFrame) -> list[str]:
    """Return the first few distinct warnings, each with the fits that it is about."""
    noted = table[table["notes"] != ""]
    labels = [*_labels(table), *["run"] * ("run" in table)]
    notes = [
        f"Warning{' for ' + say.fit_labels(rows[labels]) if labels else ''}: {note}"
        for note, rows in noted.groupby("notes", sort=False)
    ]
    where = python_only("are in the summary's `table`, under 'notes'", "were printed when the command ran")
    more = [f"{len(notes) - _NOTES} more warnings {where}."]
    return notes[:_NOTES] + more * (len(notes) > _NOTES)


def _of_comparison(adata: AnnData, record: Mapping[str, Any], runs: pd.DataFrame, brief: bool, notes: bool) -> Summary:
    if labels := _labels(runs):
        shown = runs.pivot_table("calls", labels, "run", sort=False).astype("Int64")
        shown = shown.rename_axis(columns=None)
    else:
        shown = runs[["run", "n_factors", "calls"]].rename(columns=_HEADINGS)
    cut = brief and len(shown) > _BRIEF_ROWS
    blocks = [
        say.question(adata, record, list(dict.fromkeys(runs["contrast"]))),
        f"Genes called by each run, allowing {say.percent(record['params']['threshold'])} errors:",
        shown[:_BRIEF_ROWS] if cut else shown,
        "sw.get.summary has the rest." * cut,
        say.procedures(runs),
        *(_notes(runs) if notes else []),
    ]
    return Summary(runs.reset_index(drop=True), [block for block in blocks if len(block)])


def _of_calibration(record: Mapping[str, Any], table: pd.DataFrame, threshold: float) -> Summary:
    params, nominal = record["params"], min(table["nominal"], key=lambda level: abs(level - threshold))
    rows = table[table["nominal"] == nominal]
    blocks = [
        f"A check of {say.checked(params)} on mock groups of your samples, {params['repeats']} times over. "
        f"{say.mock_groups(params)} Allowing {say.percent(nominal)} errors:",
        rows[[*_labels(rows), "scenario", "calls", "fdp", "power", "coverage"]]
        .round(3)
        .astype(object)
        .where(rows.notna(), ""),
        "In 'null' no gene differs, and 'spiked' has known effects added. `fdp` is the share of calls that were false, "
        f"and should be near {nominal:g} or below. `power` is the share of the effects that were found, and "
        "`coverage` the share of intervals that held the truth.",
    ]
    return Summary(rows.reset_index(drop=True), blocks)
