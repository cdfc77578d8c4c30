"""What a mock variable must copy from the real one."""

import numpy as np
import pandas as pd

from ..stats._types import Floats, Indices
from ._dataset import Analysis
from ._design._matrix import Design

_NEARLY_CONSTANT = 0.25  # of the variable's range, as age is over one person's visits


def tested_values(design: Design, analysis: Analysis, contrast: str) -> tuple[Floats, Indices, Indices]:
    """Return a contrast's variable with a range of 1, the strata within which it may be reassigned, and its units.

    The strata are the levels of the finest categorical covariate, so that a paired design stays paired; −1 marks the
    samples outside the contrast. A unit is the samples that get one value together.
    """
    rows = analysis.samples
    finest = max(design.labels, key=lambda values: values.iloc[rows].nunique(), default=None)
    strata = np.zeros(len(rows), np.intp) if finest is None else finest.cat.codes.to_numpy(np.intp)[rows]
    if design.tested is None:
        values = np.linalg.pinv(analysis.design.matrix).T @ analysis.design.contrasts[contrast]
    elif design.levels is None:
        values = design.tested.to_numpy()[rows]
    else:
        level, baseline = (samples[rows] for samples in design.sides(contrast).values())
        values, strata = level.astype(float), np.where(level | baseline, strata, -1)
    values = (values - values.min()) / np.ptp(values)
    units = np.arange(len(rows))
    if design.blocks is not None:
        strata, units = _respecting(design.blocks.cat.codes.to_numpy(np.intp)[rows], values, strata)
    if (_ranges(values, strata) <= 1e-9).all():
        strata = np.minimum(strata, 0)  # the contrast lies between the strata
    return values, strata, units


def _respecting(blocks: Indices, values: Floats, strata: Indices) -> tuple[Indices, Indices]:
    """Let blocks with one value trade it whole, and the others shuffle theirs among their own samples."""
    outside = strata < 0
    blocks = np.where(outside, -1, blocks)
    mixed = _ranges(values, blocks) > _NEARLY_CONSTANT
    if _ranges(strata, blocks).any():  # the covariate differs within blocks, so they cannot be sorted by it
        strata = np.minimum(strata, 0)
    units = np.where(mixed | outside, -1 - np.arange(len(blocks)), blocks)
    return np.where(mixed & ~outside, strata.max() + 1 + blocks, strata), pd.factorize(units)[0]


def _ranges(values: Floats | Indices, groups: Indices) -> Floats:
    """Return for each sample the range of the values in its group."""
    grouped = pd.Series(values).groupby(groups)
    return (grouped.transform("max") - grouped.transform("min")).to_numpy()
