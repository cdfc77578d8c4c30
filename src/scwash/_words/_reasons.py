"""Why each fit calls what it does, and where that is less than an ordinary test would.

The sentences read a summary's table, with a row for each fit.
"""

from typing import Literal

import pandas as pd

from .._messages import arg
from .._results._load import StoredFit
from ..stats._calls import MAX_LFSR, much_shorter
from ._sentences import counted, fit_labels, percent

_UNLIKE = 0.5
"""Contrasts whose probabilities of being real differ by more than this rest mostly on different accounts."""
_WIDE = 1.5
"""From this ξ up, the inflation costs as much as losing a third of the samples."""
_IN_DOUBT = 0.05
"""From this weight up, the account that was not chosen reaches into a 95% interval."""
_OFF_CENTRE = 0.5
"""An offset of this many standard errors doubles the ordinary test's false calls at a p-value of 0.01."""
_COINCIDING = "A batch that coincides with the groups would look the same."
_BOTH = "effects and intervals allow for both, and the table ranks the best leads after any calls."
_UNSURE = "that is not sure enough to call the genes that rest on it."
_LISTED = "see `qvalue_ols` in the results."


def reason(row: pd.Series) -> Literal["kept", "unsure", "factors", "noise", ""]:
    """Name what mostly became of the difference in a fit. Factors account for the inflation 1/(1 − R²)."""
    real, short = row["real_probability"], much_shorter(row["calls"], row["unadjusted_calls"])
    if 0.5 < real < (1 if short else 1 - MAX_LFSR):
        return "unsure"
    if row["fallback"] or real > 0.5:
        return "" if short else "kept"
    if row["xi"] >= _WIDE and row["xi"] * (1 - row["factor_r2"]) ** 2 > 1:
        return "noise"
    return "factors" if row["n_factors"] else ""


def offset(fit: StoredFit, results: pd.DataFrame) -> float:
    """Return how far from zero the ordinary test has the unchanged genes, or 0 if that hardly matters to it."""
    tested = results[results["status"] == "tested"]
    if not fit.info.get("shift") or tested.empty:
        return 0.0
    gap = float((tested["estimate_ols"] - tested["estimate"]).median())
    return gap if abs(gap) > _OFF_CENTRE * tested["estimate_se"].median() else 0.0


def of_one(row: pd.Series) -> str:
    """Say what allowing for hidden batches did to one fit."""
    why, found, setting = reason(row), counted(row["n_factors"], "hidden factor"), _confounding(row["confounding"])
    sure = f" (probability {_probability(row['real_probability'])})" * pd.notna(row["real_probability"])
    if why == "kept":
        kept = f"little of it was put down to the {found}" if row["n_factors"] else "it was kept"
        return f"The groups differ broadly, beyond a plausible batch{sure}, so {kept}{setting} {_COINCIDING}"
    said = _no_factors(row["confounding"])
    if row["n_factors"]:
        said = "Adjusted in part" if why == "unsure" else "Adjusted"
        said += f" for {found}, explaining {row['factor_r2']:.0%} of the tested variable{setting}"
    if why == "unsure":
        return f"{said} The groups may differ broadly{sure}, but {_UNSURE} Effects and intervals allow for it."
    if why == "noise":
        said += (
            f" Most genes differ between the groups more than their errors explain ({row['xi']:.1f} times in "
            "variance). That is too little to prove a real difference, so it was counted as noise."
        )
    return said + f" The data cannot say whether what was taken out is real, so {_BOTH}" * _in_doubt(row)


def ordinary(row: pd.Series, threshold: float) -> str:
    """Say what a test with no allowance for hidden factors finds in one fit, and where those genes are."""
    said, why = "", reason(row)
    if row["ordinary_only"]:
        causes = {"factors": " that the hidden factors could explain", "noise": " that such noise could explain"}
        more = counted(row["ordinary_only"], "gene") + causes.get(why, "")
        said = f"An ordinary test calls {row['unadjusted_calls']:,}. It would add {more}: {_LISTED}"
        if why == "kept" and (doubt := 1 - row["real_probability"]) > threshold:
            said += f" The remaining {doubt:.0%} chance that the difference is not real leaves them uncalled."
    elif pd.notna(row["unadjusted_calls"]) and (row["n_factors"] or row["xi"] > 1):
        said = f"With no adjustment, an ordinary test would call {row['unadjusted_calls']:,} at {percent(threshold)}."
    if row["offset"]:
        said += (
            f" Normalisation left the unchanged genes at {row['offset']:+.2f}, as it does when many others move one "
            "way. That was taken out, where an ordinary test counts it as a change."
        )
    return said.strip()


def of_many(table: pd.DataFrame) -> str:
    """Do as :func:`of_one` and :func:`ordinary` for several fits, with a sentence for each reason."""
    reasons, setting = table.apply(reason, axis=1), table["confounding"].iloc[0]
    said = [_no_factors(setting)]
    if table["n_factors"].any():
        said = [
            f"Hidden factors explain up to {table['factor_r2'].max():.0%} of the tested variable{_confounding(setting)}"
        ]
    if more := table["ordinary_only"].sum():
        said.append(f"An ordinary test ('unadjusted') would add {counted(more, 'call')}: {_LISTED}")
    elif table["n_factors"].any() and table["unadjusted_calls"].notna().all():
        said.append("'unadjusted' is what an ordinary test would call without them.")
    fewer = table["calls"] < table["unadjusted_calls"]
    about = {
        f"the groups differ broadly, beyond a plausible batch, and that was kept. {_COINCIDING}": reasons == "kept",
        f"the groups may differ broadly, but {_UNSURE}": reasons == "unsure",
        "part of the difference was put down to hidden factors.": (reasons == "factors") & fewer,
        "most genes differ a little more than their errors explain, which was counted as noise.": reasons == "noise",
        f"the data cannot say whether what was taken out is real, so {_BOTH}": table.apply(_in_doubt, axis=1),
        "the unchanged genes were moved back to zero, from where normalisation left them.": table["offset"] != 0,
    }
    return " ".join(said + [f"For {_which(table, fits)}, {what}" for what, fits in about.items() if fits.any()])


def comparability(table: pd.DataFrame) -> str:
    """Warn against comparing the lists of fits that rest on different accounts."""
    real = table["real_probability"]
    if not (cautious := real < real.max() - _UNLIKE).any():
        return ""
    return (
        f"These lists are not comparable: for {_which(table, cautious)}, no broad difference was shown, so a gene may "
        "change there and not be called. To compare them, use `estimate_ols` and `qvalue_ols`, or treat all alike "
        f"with {arg('confounding', 1)}."
    )


def _in_doubt(row: pd.Series) -> bool:
    return bool(row["real_probability"] <= 0.5 and row["real_weight"] >= _IN_DOUBT)


def _which(table: pd.DataFrame, fits: pd.Series) -> str:
    """Name some of the fits, those in which an ordinary test finds the most first."""
    telling = ["group", "contrast"] if table["contrast"].nunique() > 1 else ["group"]
    chosen = table[fits].sort_values("unadjusted_calls", ascending=False, kind="stable")
    return "every fit" if fits.all() else fit_labels(chosen[telling])


def _confounding(value: float | None) -> str:
    return "." if pd.isna(value) else f" ({arg('confounding')} is {value:g})."


def _no_factors(confounding: float | None) -> str:
    """Tell the methods that never look for factors from MOUTHWASH and BACKWASH, which have a `confounding`."""
    return "No hidden factors were allowed for." if pd.isna(confounding) else "There are no hidden factors in the fit."


def _probability(value: float) -> str:
    return f"{value:.0%}" if value < 0.98 else "over 97%"
