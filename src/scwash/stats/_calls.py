"""The one rule for calling a gene."""

from ._types import Bools, Floats

THRESHOLD = 0.05
MAX_LFSR = 0.2
"""An s-value is an average, so thousands of sure genes would carry coin tosses into the list. This bars them."""
_FEW_CALLS = 10
"""Two sound tests of the same data differ by a handful of calls, so a smaller loss says nothing."""


def much_shorter(calls: float, ordinary_calls: float) -> bool:
    """Say whether an ordinary test calls over twice as many genes."""
    return bool(ordinary_calls - calls >= max(calls + 1, _FEW_CALLS))


def called(*, lfsr: Floats, svalue: Floats, qvalue: Floats, shrunk: bool, threshold: float = THRESHOLD) -> Bools:
    """Say which genes are called. Untested genes, whose rates are NaN, are not."""
    return (svalue <= threshold) & (lfsr <= MAX_LFSR) if shrunk else qvalue <= threshold
