"""Warn of what happened in a call's fits, saying each thing once however many fits it concerns."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from .._messages import _in_notebook, python_only, warn
from .._names import listed
from .._results._layout import Outcome
from ..stats._results import Fit

_SHOWN = 8
_SUSPECTS = {
    "swapped": (
        "These samples look like the other group: {names}. Their labels may be swapped, or they may come from an "
        "unrecorded batch. Check your records{plot}; then correct the labels or leave the samples out, "
        "and fit again."
    ),
    "failed": (
        "These samples are far noisier than the others: {names}. Their libraries may have failed. "
        "Check their quality{plot}; if they did, leave them out and fit again."
    ),
}


def bar_disabled(*, wanted: bool) -> bool | None:
    """Return tqdm's `disable` for a bar that shows in a notebook or a terminal, and never in a log file."""
    return True if not wanted else False if _in_notebook() else None


def naming_suspects(result: Fit | str, samples: pd.Index) -> Fit | str:
    """Add a note that names the suspect samples, which a fit to arrays knows only by position."""
    if isinstance(result, str):
        return result
    found = {kind: samples[result.suspects == kind] for kind in _SUSPECTS}
    plot = python_only(" and sw.pl.samples")
    notes = tuple(_SUSPECTS[kind].format(names=listed(names), plot=plot) for kind, names in found.items() if len(names))
    return replace(result, notes=notes + result.notes)


def report(outcomes: Sequence[Outcome]) -> None:
    """Warn of each fit's notes, or that it was skipped."""
    several_contrasts = len({outcome.contrast for outcome in outcomes}) > 1
    notes: list[tuple[str, str]] = []
    skipped: list[tuple[str, str]] = []
    for outcome in outcomes:
        about, fit = ", ".join(filter(None, (outcome.group, outcome.contrast * several_contrasts))), outcome.result
        if isinstance(fit, str):
            skipped.append((about, fit))
        else:
            notes += [(about, note) for note in fit.notes]
    warn_of_skipped("fit", skipped)
    _warn_together(notes)


def warn_of_skipped(what: str, skipped: Sequence[tuple[str, str]]) -> None:
    """Raise one warning for all that was skipped, given what each was about and why."""
    if skipped:
        lines = _some([f"{about}: This {what} is skipped. {why}" for about, why in skipped])
        warn("\n".join([*lines, "The others stand. To include these too, add samples or merge small groups."]))


def _warn_together(notes: Iterable[tuple[str, str]]) -> None:
    """Join the notes, each with what it is about, that differ only in their first sentence."""
    openings: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for about, note in notes:
        first, _, rest = note.partition(". ")
        openings[rest][first.removesuffix(".")].append(about)
    for rest, firsts in openings.items():
        lines = _some([f"{_prefix(abouts)}{first}." for first, abouts in firsts.items()])
        warn(("\n" if len(lines) > 1 else " ").join([*lines, rest]).strip())


def _some(lines: list[str]) -> list[str]:
    more = len(lines) - _SHOWN
    return lines if more < 2 else [*lines[:_SHOWN], f"And so on for {more:,} more."]


def _prefix(abouts: list[str]) -> str:
    names = abouts[0] if len(abouts) == 1 else listed(abouts)
    return f"{names}: " if names else ""
