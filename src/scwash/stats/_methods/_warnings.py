"""Tell the user what allowing for hidden factors cost, or that too few were allowed for."""

from collections.abc import Iterable
from dataclasses import replace

from ..._messages import arg, warn
from .._calls import much_shorter
from .._results import Fit


def warned(fits: Iterable[Fit], *, factors_left_out: bool = False) -> tuple[Fit, ...]:
    """Add at most one note on confounding to each fit, and raise every fit's notes as warnings."""
    noted = tuple(replace(fit, notes=fit.notes + (_cost(fit) or _unchecked(fit, factors_left_out))) for fit in fits)
    for fit in noted:
        for note in fit.notes:
            warn(note)
    return noted


def _cost(fit: Fit) -> tuple[str, ...]:
    calls = int(fit.called().sum())
    allowed_for = fit.n_factors > 0 or fit.xi > 1
    if not allowed_for or not much_shorter(calls, fit.unadjusted_calls):
        return ()
    counts = (
        f"{calls:,} {'gene is' if calls == 1 else 'genes are'} called, where a test that ignores hidden factors would "
        f"call {fit.unadjusted_calls:,}."
    )
    if fit.options.confounding == 0:
        return (
            f"{counts} {arg('confounding', 0)} rules out a batch, but the others may differ by the luck of the draw "
            "as well as by biology. The longer list, with no such protection, is in `qvalue_ols`.",
        )
    cause = "a hidden batch" if fit.n_factors else "noise that the replicates do not show"
    return (
        f"{counts} What moves the others may be {cause} or the biology, and the data cannot say which: "
        "`qvalue_ols` lists them. If the groups were randomised, or balanced across batches, run MOUTHWASH with "
        f"{arg('confounding', 0)}, which keeps them if they are beyond chance.",
    )


def _unchecked(fit: Fit, factors_left_out: bool) -> tuple[str, ...]:
    if not (factors_left_out and fit.real_probability > 0.5):
        return ()
    return (
        "The difference was judged real by its size alone, as the samples vary in more ways than the factors cover. "
        f"A hidden batch could be behind it. Leave {arg('n_factors')} and {arg('rank_rule')} out to check.",
    )
