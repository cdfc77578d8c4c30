"""The sentences of a summary. Each is empty where it has nothing to say, and copes with records that lack entries."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
from anndata import AnnData

from .._inputs._anndata._matrix import loaded
from .._messages import arg
from .._results._format import SHARE
from .._results._load import StoredFit

_NAMED = 4
_STATUSES = {
    "low_expression": "too weakly expressed",
    "constant": "with one value throughout",
    "all_zero": "never seen",
    "masked": "outside the mask",
    "non_finite": "with missing values",
    "control": "used as controls",
    "missing": "with no estimate",
    "withdrawn": "withdrawn by the other tool",
    "too_few_values": "with too few values",
    "one_group": "seen in only one group",
    "decoy": "marked as decoys",
    "contaminant": "marked as contaminants",
}
_PROCEDURES = {
    "bh": "p-values adjusted by Benjamini and Hochberg's rule",
    "qvalue": "Storey's q-values",
    "ash": "shrinkage, which can call most genes where a batch is left in the data",
}


def method_name(method: str) -> str:
    return {"voom": "voom", "compare": "Several analyses"}.get(method, method.upper())


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (int(n) != 1)}"


def span_of(counts: Sequence[int]) -> str:
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))


def fit_labels(labels: pd.DataFrame) -> str:
    return _several(", ".join(filter(None, row)) for row in labels.to_numpy())


def question(adata: AnnData, record: Mapping[str, Any], contrasts: Sequence[str]) -> str:
    """Say what was compared with what, which way is up, and what was allowed for."""
    params = record["params"]
    method = params.get("source_method", record["method"])
    if method == "ash":
        return f"Shrinkage of the estimates in {params['estimate']!r}. Up means a positive estimate."
    within = f", within each {params['within']}" if params.get("within") else ""
    compared, up = _compared(adata, params, contrasts)
    return f"{method_name(method)} of {compared}{within}. Up means {up}.{_model(params)}"


def data(fit: StoredFit) -> str:
    """Count the samples and genes that were used, and those that were not."""
    counts = fit.table["status"].value_counts()
    reasons = [f"{n:,} {_STATUSES.get(str(name), name)}" for name, n in counts.items() if n and name != "tested"]
    genes = f"{counts['tested']:,} of {counts.sum():,} genes were tested{_aside(reasons)}."
    if not fit.is_whole:
        genes += f" The fit had {fit.info['n_genes']:,}; only those still in adata are counted here."
    if not fit.has_samples:
        return genes
    samples, where = fit.samples, f" in {fit.info['group']}" if fit.info["group"] else ""
    cells = f", summed from {samples['n_cells'].sum():,} cells," if "n_cells" in samples else ""
    return " ".join(filter(None, (f"{len(samples):,} samples{cells} were used{where}.", left_out(fit.record), genes)))


def untested(status: str) -> str:
    return f"Genes {_STATUSES[status]}{' of the two compared' * (status == 'one_group')} are not tested."


def left_out(record: Mapping[str, Any]) -> str:
    """Count and name the samples that the call left out, and count the cells that belonged to none."""
    if "left_out" not in record:
        return ""
    parts = []
    for reason, rows in record["left_out"].groupby("reason", sort=False):
        if len(names := rows["name"][rows["name"] != ""]):
            parts.append(f"{counted(len(names), 'sample')} with {reason} ({_several(names)})")
        if loose := rows["n_obs"][rows["name"] == ""].sum():
            parts.append(f"{counted(loose, 'cell')} with {reason}")
    return f"Left out: {'; '.join(parts)}."


def unpaired(fits: Sequence[StoredFit]) -> str:
    """Name the samples that the design fits exactly, such as one of a pair whose partner is missing."""
    tables = [samples for fit in fits if fit.has_samples and "unpaired" in (samples := fit.record["samples"][fit.name])]
    if not (
        names := list(dict.fromkeys(name for each in map(loaded, tables) for name in each.index[each["unpaired"]]))
    ):
        return ""
    return (
        f"{counted(len(names), 'sample')} ({_several(names)}) had no partner in the design, and so had no say in the "
        f"effects. If the covariate names people, pass it as {arg('block')} to use them."
    )


def gaps(fits: Sequence[StoredFit]) -> str:
    """Say how many values the tested genes lack, and point to the genes that only one group has."""
    tables = [(table, fit.info["n_samples"]) for fit in fits if fit.has_gaps for table in [fit.table]]
    seen = [table["n_observed"][table["status"] == "tested"] / n for table, n in tables]
    said, most = [], "Up to " * (len(fits) > 1)
    if share := max((1 - each.mean() for each in seen if len(each)), default=0):
        amount = f"{most}{share:.0%}" if share >= 0.01 else "Under 1%"
        said.append(f"{amount} of the tested genes' values are missing; each gene is tested on those it has.")
    if alone := max(((table["status"] == "one_group").sum() for table, _ in tables), default=0):
        said.append(
            f"{most}{counted(alone, 'gene')}{' of a fit' * bool(most)} {'was' if alone == 1 else 'were'} seen in only "
            "one group, which may be a large change or chance: see the `status` 'one_group' in the results."
        )
    if few := bool(most) and max(((table["status"] == "too_few_values").sum() for table, _ in tables), default=0):
        said.append(f"Up to {counted(few, 'gene')} of a fit had too few values to test.")
    return " ".join(said)


def outliers(table: pd.DataFrame) -> str:
    if not (most := table["outliers"].max()):
        return ""
    genes = counted(most, "gene") if len(table) == 1 else f"up to {counted(most, 'gene')} of a fit"
    return f"One wild value was pulled in for {genes}, marked `outlier` in the results."


def rule(shrunk: bool, threshold: float, min_effect: float) -> str:
    beyond = f"beyond a log2 fold change of {min_effect:g}, " if min_effect else ""
    return f"{beyond}at a false {'sign' if shrunk else 'discovery'} rate of {percent(threshold)}"


def calls(row: pd.Series, rule: str) -> str:
    if not row["calls"]:
        return f"No gene is called {rule}."
    return f"{counted(row['calls'], 'gene')} called {rule}: {row['up']:,} up and {row['down']:,} down."


def sharing(record: Mapping[str, Any], table: pd.DataFrame) -> str:
    if record["method"] != SHARE:
        return ""
    params, separate = record["params"], table["separate_calls"]
    across = f"the levels of {params['within']}" if params["across"] == "group" else "the contrasts"
    gain = f", where {int(separate.sum()):,} calls became {table['calls'].sum():,}" if separate.notna().all() else ""
    return f"Strength was shared across {across}, from the separate fits in {params['source']!r}{gain}."


def skipped(rows: pd.DataFrame, with_reason: bool) -> str:
    if rows.empty:
        return ""
    names = rows[["group", "contrast"] if rows["contrast"].nunique() > 1 or not rows["group"].any() else ["group"]]
    reason = "" if not with_reason else f" {fit_labels(names[:1])}: {rows['status'].iloc[0].removeprefix('skipped: ')}"
    return f"{counted(len(rows), 'fit')} skipped: {fit_labels(names)}.{reason}"


def shrinkage(record: Mapping[str, Any]) -> str:
    """Explain a classical method's default, which is not what its name leads people to expect."""
    if record["params"].get("fdr") != "ash" or record["method"] == SHARE:
        return ""
    return (
        f"With {arg('fdr', 'ash')}, the error rates come from {_PROCEDURES['ash']}. "
        f"{arg('fdr', 'bh')} gives the usual adjusted p-values."
    )


def procedures(runs: pd.DataFrame) -> str:
    """Say where the classical methods of a comparison got their error rates."""
    if "fdr" not in runs:
        return ""
    used = {fdr: runs["run"][runs["fdr"] == fdr].unique() for fdr in _PROCEDURES}
    return " ".join(f"{_several(names)}: by {_PROCEDURES[fdr]}." for fdr, names in used.items() if len(names))


def checked(params: Mapping[str, Any]) -> str:
    """Name the fit that a calibration checked: its method, and the `confounding` that it allowed for."""
    name = method_name(params["method"])
    if params["method"] not in ("mouthwash", "backwash"):
        return name
    # An older record has the value only if the call gave it.
    given = [(params.get(entry) or {}).get("confounding") for entry in ("method_args", "options")]
    allowed = next((value for value in (params.get("fit_confounding"), *given) if value is not None), None)
    if allowed is None:
        return f"{name} with the defaults of an earlier version"
    return f"{name} with {arg('confounding', float(allowed))}"


def mock_groups(params: Mapping[str, Any]) -> str:
    """Say how a calibration formed its groups."""
    pull = float(params["confounding"])
    how = "leaned towards the strongest hidden factor" if pull else "were drawn at random"
    return f"The mock groups {how} ({arg('mock_confounding', pull)})."


def _compared(adata: AnnData, params: Mapping[str, Any], contrasts: Sequence[str]) -> tuple[str, str]:
    test, reference, named = params.get("test"), params.get("reference"), _several(contrasts)
    if reference is not None:
        obs = loaded(adata.obs)
        pooled = reference == "rest" and not (test in obs and (obs[test].astype(object) == "rest").any())
        baseline = "the other levels" if pooled else reference
        if len(contrasts) == 1:
            return f"{test}: {named} against {baseline}", f"higher in {named}"
        return f"{test}: each of {named} against {baseline}", f"higher than in {baseline}"
    if list(contrasts) == [test] and ":" not in named:
        return f"{test}, as a change for each unit", f"rising with {test}"
    subject = f"the contrast{'s' * (len(contrasts) > 1)} {named}" if test is None else f"the term {test}"
    return (
        subject,
        f"that {'the' if len(contrasts) == 1 else 'a'} {'contrast' if test is None else 'coefficient'} is positive",
    )


def _model(params: Mapping[str, Any]) -> str:
    design, covariates = params.get("design"), list(params.get("covariates", ()))
    parts = [
        design and f"The design is {'a given matrix' if design == 'matrix' else design}.",
        covariates and f"Covariates: {_several(covariates)}.",
        params.get("block") and f"Samples of one {params['block']} are taken as correlated.",
    ]
    return "".join(f" {part}" for part in parts if part)


def _aside(parts: Sequence[str]) -> str:
    return f" ({', '.join(parts)})" if parts else ""


def _several(names: Iterable[str]) -> str:
    """Join names as in a sentence, and count those past the first few."""
    parts = list(names)
    if len(parts) > _NAMED + 1:
        parts[_NAMED:] = [f"{len(parts) - _NAMED} more"]
    comma = "; " if any("," in part for part in parts) else ", "
    return " and ".join(filter(None, (comma.join(parts[:-1]), parts[-1])))
