"""The one rule for calling a gene."""

from ._types import Bools, Floats

THRESHOLD = 0.05
MAX_LFSR = 0.2
"""An s-value is an average, so thousands of sure genes would carry coin tosses into the list. This bars them."""


def called(*, lfsr: Floats, svalue: Floats, qvalue: Floats, shrunk: bool, threshold: float = THRESHOLD) -> Bools:
    """Say which genes are called. Untested genes, whose rates are NaN, are not."""
    return (svalue <= threshold) & (lfsr <= MAX_LFSR) if shrunk else qvalue <= threshold
