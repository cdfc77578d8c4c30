"""Which sets are one finding under several names."""

import numpy as np
from scipy import sparse

from .._types import Floats, Indices

_ROWS = 256  # compared at once, so that nothing is sets by sets


def leaders(members: sparse.csr_array, effects: Floats) -> Indices:
    """Return the row that stands for each of the sets, which come with the most certain first.

    A set follows the first leader with which it shares over half of the smaller one's genes, moving the same way.
    Otherwise it leads. Nobody follows a follower, so a chain of overlaps cannot join sets that share nothing.
    """
    signs = sparse.csr_array(members.sign().multiply(np.sign(effects)[:, None]), dtype=np.float32)
    sizes, found = np.diff(members.indptr), np.arange(len(effects))
    for start in range(0, len(found), _ROWS):
        rows = np.arange(start, min(start + _ROWS, len(found)))
        rivals = np.r_[np.flatnonzero(found[:start] == np.arange(start)), rows]
        alike = 2 * (signs[rows] @ signs[rivals].T).toarray() > np.minimum.outer(sizes[rows], sizes[rivals])
        for row, own in zip(rows, alike, strict=True):
            found[row] = rivals[(own & (found[rivals] == rivals) & (rivals < row)) | (rivals == row)][0]
    return found
