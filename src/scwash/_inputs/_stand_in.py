"""What a mock variable must copy from the real one."""

import numpy as np

from ..stats._types import Floats, Indices
from ._dataset import Analysis
from ._design import Design


def tested_values(design: Design, analysis: Analysis, contrast: str) -> tuple[Floats, Indices]:
    """Return a contrast's variable, scaled to a range of 1, and the blocks within which it may be reassigned.

    The blocks are the levels of the finest categorical covariate, so that a paired design stays paired.
    """
    rows = analysis.samples
    finest = max(design.labels, key=lambda values: values.iloc[rows].nunique(), default=None)
    blocks = np.zeros(len(rows), np.intp) if finest is None else finest.cat.codes.to_numpy(np.intp)[rows]
    if design.tested is None:
        values = np.linalg.pinv(analysis.design.matrix).T @ analysis.design.contrasts[contrast]
    elif design.reference is None:
        values = design.tested.to_numpy()[rows]
    else:
        levels = design.tested.iloc[rows]
        values = (levels == contrast).to_numpy(float)
        blocks = np.where(levels.isin([contrast, design.reference]), blocks, -1)
    if all(np.ptp(values[blocks == block]) <= 1e-9 * np.ptp(values) for block in np.unique(blocks)):
        blocks = np.minimum(blocks, 0)  # the contrast lies between the blocks
    return (values - values.min()) / np.ptp(values), blocks
