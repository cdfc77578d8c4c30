"""Tell the user what allowing for hidden factors cost, or that it could not be done."""

from collections.abc import Iterable
from dataclasses import replace

from ..._messages import arg, warn
from .._results import Fit

_FEW_CALLS = 10
"""Two sound tests of the same data differ by a handful of calls, so a smaller loss says nothing."""


def warned(fits: Iterable[Fit]) -> tuple[Fit, ...]:
    """Add at most one note on confounding to each fit, and raise every fit's notes as warnings."""
    noted = tuple(replace(fit, notes=fit.notes + (_cost(fit) or _beyond_a_batch(fit))) for fit in fits)
    for fit in noted:
        for note in fit.notes:
            warn(note)
    return noted


def _cost(fit: Fit) -> tuple[str, ...]:
    calls = int(fit.called().sum())
    allowed_for = fit.n_factors > 0 or fit.xi > 1
    if not allowed_for or fit.unadjusted_calls - calls < max(calls + 1, _FEW_CALLS):
        return ()
    counts = (
        f"{calls:,} {'gene is' if calls == 1 else 'genes are'} called, where a test that ignores hidden factors would "
        f"call {fit.unadjusted_calls:,}."
    )
    if fit.options.confounding == 0:
        return (
            f"{counts} {arg('confounding', 0)} rules out a batch, but the others may differ by the luck of the draw "
            "as well as by biology. For the longer list, with no such protection, use the method `voom` or `ols`.",
        )
    return (
        f"{counts} What moves the others may be a hidden batch or the biology, and the data cannot say which. "
        f"If the groups were randomised, or balanced across batches, run MOUTHWASH with {arg('confounding', 0)} "
        "to keep them.",
    )


def _beyond_a_batch(fit: Fit) -> tuple[str, ...]:
    if not fit.fallback or fit.options.confounding == 0:
        return ()
    removed = "not" if fit.fallback == "no factors" else "only partly"
    return (
        f"The groups differ by more than a hidden batch could explain, so the hidden factors were {removed} removed. "
        "A batch that coincides with the groups would look the same. "
        f"If that is possible, pass {arg('confounding', 1)}; "
        f"if the groups were randomised, or balanced across batches, pass {arg('confounding', 0)}.",
    )
