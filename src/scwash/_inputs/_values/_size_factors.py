"""Size factors that the user brings."""

import numpy as np
import pandas as pd

from ..._messages import InputError, arg, logger
from ..._names import listed
from ...stats._prepare._expression import size_factors
from ...stats._types import Floats, Matrix
from .._anndata._obs import column, is_number
from .._pooling._pools import Pools

_HARMLESS = 0.03  # an SD of log size that is left over: about the error of any normalisation
_FAR_BETTER = 0.5  # of that SD, which another reading of the factors must reach to be suspected
_MIRRORED = 0.1  # the SD by which two normalisations of the same counts may differ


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


def doubt_about(given: Floats, counts: Matrix) -> str:
    """Say what the factors seem to be, if that explains the sizes which the counts show far better than they do.

    Factors from spike-ins rightly differ from those sizes. They may even fall as those rise, since spike-ins and genes
    compete for reads, but they do not mirror them as multipliers do.
    """
    depth, shown = np.asarray(counts.sum(axis=1, dtype=float)).ravel(), size_factors(counts)

    def misfit(sizes: Floats) -> float:
        return float(min(np.log(sizes / shown).std(), np.log(sizes / depth).std()))  # plain totals are fair too

    as_given, with_depth, inverted = misfit(given), misfit(given * depth), misfit(1 / given)
    harm = "or leave it out. As it is, differences in depth count as changes in every gene."
    if as_given < _HARMLESS:
        return ""
    if inverted < min(_FAR_BETTER * as_given, with_depth, _MIRRORED):
        return (
            "falls as libraries get deeper, and counts are divided by it. If it holds multipliers, pass their "
            f"reciprocals, {harm}"
        )
    return (
        "seems to ignore the depth of the libraries, as edgeR's norm.factors do. If so, multiply it by the library "
        f"sizes, {harm}"
    ) * (with_depth < _FAR_BETTER * as_given)
