"""Size factors that the user brings."""

import numpy as np
import pandas as pd

from ..._messages import InputError, arg, logger
from ..._names import listed
from ...stats._types import Floats
from .._anndata._obs import column, is_number
from .._pooling._pools import Pools


def read_size_factors(obs: pd.DataFrame, name: str, pools: Pools) -> Floats:
    """Return each sample's size factor: the one that its rows share, or else the sum of theirs."""
    values, used = column(obs, name, arg("size_factors")), pools.codes >= 0
    if not is_number(values):
        raise InputError(f"{arg('size_factors')} {name!r} must hold numbers; its dtype is {obs[name].dtype}.")
    if (bad := ~(values.to_numpy() > 0) & used).any():
        raise InputError(
            f"{arg('size_factors')} must be positive, but {name!r} is zero, negative or missing for "
            f"{listed(obs.index[bad])}. Fill them in, or leave those rows out. If they are logs, undo the log."
        )
    if pools.varying_in(values) is None:
        return values.to_numpy()[pools.first]
    logger.info("%r differs between the cells of a sample, so their size factors are summed.", name)
    return np.bincount(pools.codes[used], values.to_numpy()[used]).astype(float)
