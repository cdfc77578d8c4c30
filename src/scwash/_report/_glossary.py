"""The headings of a report's tables, and what its terms mean."""

from .._results._load import StoredFit
from ..pl._style import effect_name, expression_name, in_log2

_TERMS = {
    "Called": "On the list of genes that change, up or down.",
    "log2 fold change": "1 is twice as high, and −1 half as high.",
    "Shrunk": "Pulled towards zero as far as the data leave doubt. Noisy genes are pulled most.",
    "lfsr": "The local false sign rate: the chance that a gene does not change in the direction shown.",
    "svalue": "The share of such errors to expect in a list that ends at this gene.",
    "qvalue": "The share of genes or pathways with no change to expect in a list that ends at this one.",
    "Hidden factor": "A pattern that moves many genes at once and is not in the design, such as an unrecorded batch.",
    "Adjusted": "With the part that the hidden factors explain taken out. Values then look less noisy than they are.",
    "Plain fit": "One that ignores hidden factors and shrinks nothing. Its fold change is `estimate_ols`.",
    "Ordinary test": "The test of that fit, `qvalue_ols`. A gene that it alone calls may be real, or due to a batch.",
}
_OF_SHRINKAGE = ("Shrunk", "lfsr", "svalue")


def terms(fit: StoredFit, min_effect: float) -> dict[str, str]:
    unused = [*_OF_SHRINKAGE * (not fit.shrunk), *["log2 fold change"] * (not in_log2(fit))]
    used = {term: meaning for term, meaning in _TERMS.items() if term not in unused}
    if min_effect:
        used["Called"] += (
            f" Here a gene changes only if its {effect_name(fit)} is beyond ±{min_effect:g}. The ordinary test and "
            "any pathways still count a change of any size."
        )
    return used


def gene_headings(fit: StoredFit) -> dict[str, str]:
    """Name the numbers to show of each gene. Those that the fit did not store are left out."""
    rates = {"lfsr": "lfsr", "svalue": "svalue"} if fit.shrunk else {"pvalue": "p-value", "qvalue": "qvalue"}
    headings = {
        "effect": effect_name(fit),
        **rates,
        "qvalue_ols": "qvalue, ordinary test",
        "mean_expression": f"mean {expression_name(fit)}",
        **({"n_observed": "samples with a value"} if fit.has_gaps else {}),
    }
    stored = fit.table.dropna(axis=1, how="all")
    return {name: heading for name, heading in headings.items() if name in stored}


def set_headings(fit: StoredFit) -> dict[str, str]:
    return {"size": "genes", "effect": f"{effect_name(fit)} beyond other genes", "qvalue": "qvalue"}
