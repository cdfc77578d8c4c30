"""A paragraph for a methods section. Each sentence follows from what the fit stored, and may be empty."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._inputs._pooling._pools import MIN_CELLS
from .._results._format import GENE_SETS, SHARE
from .._results._load import StoredFit
from .._words._sentences import percent, span_of
from ..pl._style import effect_name
from ..stats._calls import MAX_LFSR
from ._origin import changed_options, method_of

_PAPER = "Gerard and Stephens 2020, Biostatistics 21:15–32"
_ASH = "adaptive shrinkage (Stephens 2017)"
_VOOM = "voom's precision weights (Law et al. 2014)"
_TOGETHER = "Hidden factors were estimated from the residuals, and their effects were fitted together with the "
_ESTIMATES = {
    "mouthwash": f"{_TOGETHER}distribution of true effects by empirical Bayes (MOUTHWASH; {_PAPER}).",
    "backwash": f"{_TOGETHER}distribution of true effects by variational Bayes (BACKWASH; {_PAPER}).",
    "ols": "A linear model was fitted to each gene, with no adjustment for hidden factors.",
    "voom": f"A linear model was fitted to each gene with {_VOOM}, and no adjustment for hidden factors.",
    "sva": "Surrogate variables were estimated and added to each gene's linear model (SVA; Leek and Storey 2008).",
    "cate": "Estimates were adjusted for hidden factors by regression on their loadings (CATE; Wang et al. 2017).",
    "ruv": "Hidden factors were adjusted for by means of control genes (RUV{version}).",
    "leapp": "Estimates were adjusted for hidden factors by a robust regression (LEAPP; Sun et al. 2012).",
}
_RATES = {
    "ash": f"The estimates were then shrunk, and given error rates, by {_ASH}.",
    "bh": "P-values were adjusted by the method of Benjamini and Hochberg.",
    "qvalue": "P-values were turned into Storey's q-values.",
}


def methods(fits: Sequence[StoredFit], threshold: float, min_effect: float) -> str:
    fit = fits[0]
    method, params = method_of(fit), fit.params
    if method == "ash":
        analysis = [_given(params)]
    else:
        analysis = [_samples(fit), _filter(fits), _values(method, fit), _model(fits), _robustness(params["options"])]
        analysis += [_ESTIMATES[method].format(version=params.get("version")), _factors(fits), _accounts(fits)]
    sentences = [
        f"Differential expression was analysed with scwash {fit.record['version']}.",
        *analysis,
        _controls(params),
        _RATES.get(params.get("fdr", "")),
        _settings(fit),
        _sharing(fit),
        _calls(fits, threshold, min_effect),
        _sets(fit, threshold),
    ]
    return " ".join(filter(None, sentences))


def _given(params: Mapping[str, Any]) -> str:
    loadings = f", and adjusted along the given loadings on hidden factors ({_PAPER})" * bool(len(params["alpha"]))
    return f"Given estimates and standard errors were shrunk by {_ASH}{loadings}."


def _samples(fit: StoredFit) -> str:
    params = fit.params
    if params.get("sample") is None:
        return ""
    if (least := params.get("min_cells")) is None:  # by default, sums of a few rows each are technical replicates
        least = MIN_CELLS * (fit.samples["n_cells"].min() >= MIN_CELLS)
    floor = f", and sums of fewer than {least:,} cells were left out" if least else ""
    keys = [params["sample"], *[params["test"]] * ("level" in fit.samples), *params.get("split_by", ())]
    return f"The observations were summed by {_and(keys)} into pseudobulk samples{floor}."


def _filter(fits: Sequence[StoredFit]) -> str:
    if fits[0].params.get("mask"):
        return "Only a given set of genes was analysed."
    weak = any((fit.table["status"] == "low_expression").any() for fit in fits)
    return "Weakly expressed genes were left out." * weak


def _values(method: str, fit: StoredFit) -> str:
    params = fit.params
    if params["values"] == "log":
        return "The values were already on a log scale, and were not normalised again."
    voom = params["values"] == "counts" and method in ("voom", "sva")
    steps = ["corrected for effective gene length"] * bool(params.get("lengths"))
    if params.get("size_factors"):
        steps.append(f"divided by the size factors in {params['size_factors']}")
    elif params["options"]["normalize"]:
        steps.append("normalised by median-ratio size factors")
    scale = "log2 counts per million" if voom else "log2(count + 1)" if params["values"] == "counts" else "log2"
    steps.append(f"transformed to {scale}{f' with {_VOOM}' * (voom and method == 'sva')}")
    depth = " Estimates and their errors allowed for the bias and noise of logs at each sample's depth."
    return f"{params['values'].capitalize()} were {_and(steps)}.{depth * ('depth_bias' in fit.table)}"


def _model(fits: Sequence[StoredFit]) -> str:
    params, contrasts = fits[0].params, list(dict.fromkeys(fit.info["contrast"] for fit in fits))
    test, reference, design = params.get("test"), params.get("reference"), params.get("design")
    levels = contrasts[0] if len(contrasts) == 1 else f"each of {len(contrasts):,} levels"
    if reference is not None:
        tested = f"{test} ({levels} against {'the rest' if reference == 'rest' else reference})"
    else:
        tested = test or (f"the contrast {levels}" if len(contrasts) == 1 else f"{len(contrasts):,} contrasts")
    parts = [
        f"The model tested {tested}",
        params.get("within") and f"separately in each {params['within']}",
        design and ("in a given design matrix" if design == "matrix" else f"in the design {design}"),
        f"adjusting for {_and(list(params['covariates']))}" if len(params["covariates"]) and not design else "",
        params.get("block") and f"with a random intercept for each {params['block']}",
    ]
    gaps = " Missing values were not imputed: each gene was tested on the samples that had a value."
    return f"{', '.join(filter(None, parts))}.{gaps * any(fit.has_gaps for fit in fits)}"


def _robustness(options: Mapping[str, Any]) -> str:
    sentences = [
        options["sample_weights"] and "Samples were weighted by their precision.",
        options.get("robust") and "At most one outlying value in each gene was pulled in.",
        options["moderate"] and "The genes' variances were moderated by empirical Bayes.",
    ]
    return " ".join(filter(None, sentences))


def _factors(fits: Sequence[StoredFit]) -> str:
    if method_of(fits[0]) in ("ols", "voom"):
        return ""
    said = f"The number of hidden factors was {span_of([fit.info['n_factors'] for fit in fits])}."
    shift = method_of(fits[0]) in ("mouthwash", "backwash") and fits[0].params["options"].get("shift")
    return said + " A change common to all genes was put down to normalisation." * bool(shift)


def _accounts(fits: Sequence[StoredFit]) -> str:
    if (share := fits[0].params.get("confounding")) is None:
        return ""
    allowed = f"up to {percent(share)} of the tested variable"
    real = np.array([fit.info.get("real_weight", fit.info.get("real_probability", np.nan)) for fit in fits])
    if share == 1 or np.isnan(real).any():  # one account only, as also in the first release
        return f"Hidden batches were allowed to explain {allowed}."
    span = " to ".join(dict.fromkeys(f"{value:.0%}" for value in (real.min(), real.max())))
    return (
        "The adjusted fit was averaged with one that takes a broad difference as real, by the evidence for each. "
        f"Given that a hidden batch might explain {allowed}, the second had a weight of {span}."
    )


def _controls(params: Mapping[str, Any]) -> str:
    named = params.get("controls")
    which = "A given set of genes" if named == "given" else f"The genes marked in {named}"
    sentences = [named and f"{which} served as negative controls."]
    scale = {"mad": "the median size of the statistics", "controls": "the controls' statistics"}
    sentences.append(params.get("calibration") and f"Standard errors were rescaled by {scale[params['calibration']]}.")
    return " ".join(filter(None, sentences))


def _settings(fit: StoredFit) -> str:
    options = changed_options(fit)
    return options and f"In place of the default settings, {options} was used."


def _sharing(fit: StoredFit) -> str:
    if fit.record["method"] != SHARE:
        return ""
    across = f"the levels of {fit.params['within']}" if fit.params["across"] == "group" else "the contrasts"
    return f"The final effects and error rates came from shrinking the estimates jointly across {across}."


def _calls(fits: Sequence[StoredFit], threshold: float, min_effect: float) -> str:
    rule = f"a false discovery rate of {percent(threshold)} (q-value ≤ {threshold:g})"
    if fits[0].shrunk:
        rule = f"a false sign rate of {percent(threshold)} (s-value ≤ {threshold:g}, "
        rule += f"and local false sign rate ≤ {MAX_LFSR:g})"
    tested = span_of([fit.info["n_genes"] for fit in fits]) + " genes tested" + " in each comparison" * (len(fits) > 1)
    beyond = f", for {effect_name(fits[0])}s beyond ±{min_effect:g}," * bool(min_effect)
    return f"Of the {tested}, those that met {rule}{beyond} were called differentially expressed."


def _sets(fit: StoredFit, threshold: float) -> str:
    if GENE_SETS not in fit.record:
        return ""
    smallest, largest = (fit.record[GENE_SETS]["params"].get(name) for name in ("min_size", "max_size"))
    sizes = f"{smallest:,} or more" if largest is None else f"{smallest:,} to {largest:,}"
    rule = ", allowing for how far sets of random genes move" * ("version" in fit.record[GENE_SETS])
    return (
        f"Gene sets of {sizes} tested genes were scored in each sample against all other genes. The scores were tested "
        f"under the same model{', without sharing' * (fit.record['method'] == SHARE)}{rule}, and sets were called "
        f"at a Benjamini–Hochberg false discovery rate of {percent(threshold)}."
    )


def _and(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
