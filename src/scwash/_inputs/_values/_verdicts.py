"""The rule for what the values are: one table, from the facts of `_evidence.py` to a verdict."""

import math
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from ...stats._types import Values
from ._evidence import Evidence
from ._reads import finer_than_reads, like_fpkm


class Verdict(Enum):
    """What a matrix may hold: how it is analysed, its name in the log, and any other reading that remains."""

    COUNTS = "counts", "counts"
    NORMALISED = "counts", "normalised counts"
    INTENSITIES = "counts", "intensities"
    PERHAPS_INTENSITIES = "counts", "intensities", "log values"
    PERHAPS_COUNTS = "counts", "counts", "log values"
    LOGS = "log", "log values"
    LOG_INTENSITIES = "log", "log intensities"
    PERHAPS_LOGS = "log", "log values", "counts or proportions"

    def __init__(self, values: Values, words: str, rival: str = "") -> None:
        self.values, self.words, self.rival = values, words, rival


class Rule(NamedTuple):
    verdict: Verdict
    applies: Callable[[Evidence], bool]
    weak: bool = False
    """Whether it gives way to the user's word."""


_RULES = (
    # Signs and traces of reads settle it at any size. A few negative values among counts are refused later.
    Rule(Verdict.LOGS, lambda seen: seen.signed or not math.isnan(seen.base)),
    Rule(Verdict.COUNTS, lambda seen: seen.negative),
    # Gaps show an instrument, whatever its runs were scaled to.
    Rule(Verdict.INTENSITIES, lambda seen: seen.like_counts and (seen.nan_for_zero or seen.rare_gaps), weak=True),
    Rule(Verdict.NORMALISED, lambda seen: seen.rescaled),
    # Whole values are counts, unless they are an instrument's, or logs that were rounded.
    Rule(Verdict.INTENSITIES, lambda seen: not seen.small and seen.gap_above_zero),
    Rule(Verdict.PERHAPS_COUNTS, lambda seen: seen.small and seen.integers and seen.steadier_than_counts, weak=True),
    Rule(Verdict.COUNTS, lambda seen: seen.integers or seen.often_whole),
    # Small fractions are logs.
    Rule(Verdict.LOG_INTENSITIES, lambda seen: seen.small and (seen.gap_above_zero or seen.rare_gaps)),
    Rule(Verdict.PERHAPS_LOGS, lambda seen: seen.small and seen.lopsided, weak=True),
    Rule(Verdict.LOGS, lambda seen: seen.small),
    # Large fractions are on a linear scale, unless they are shaped like logs, as qPCR's cycles are.
    Rule(Verdict.PERHAPS_LOGS, lambda seen: seen.huge and not seen.skewed, weak=True),
    Rule(Verdict.PERHAPS_COUNTS, lambda seen: not (seen.has_zeros or seen.skewed), weak=True),
    Rule(Verdict.NORMALISED, finer_than_reads),
    Rule(Verdict.NORMALISED, like_fpkm, weak=True),
    Rule(Verdict.COUNTS, lambda seen: True),
    # Only the user's word makes logs of them.
    Rule(Verdict.PERHAPS_LOGS, lambda seen: seen.skewed),
    Rule(Verdict.LOGS, lambda seen: True),
)


def judge(seen: Evidence, values: str) -> Verdict:
    """Return the verdict of the first rule that applies. If `values` is not "auto", only rules that agree are tried."""
    if values == "intensities":
        return Verdict.PERHAPS_INTENSITIES if seen.small and not seen.skewed else Verdict.INTENSITIES
    rules = (rule for rule in _RULES if values == "auto" or (rule.verdict.values == values and not rule.weak))
    return next(rule.verdict for rule in rules if rule.applies(seen))
