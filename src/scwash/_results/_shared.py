"""What a shared result stores beyond the layout of every fit, and how that is read back."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._inputs._anndata._matrix import loaded
from .._messages import InputError, MissingNameError
from ..stats._share._posterior import PIECES, Posterior, interval
from ..stats._types import Floats
from ._format import posterior_key

if TYPE_CHECKING:
    from ._load import StoredFit

SHARE = "share"
_PIECE_COLUMNS = {part: [f"{part}_{k + 1}" for k in range(PIECES)] for part in ("mass", "mean", "sd")}


def posterior_columns(posterior: Posterior) -> dict[str, Floats]:
    return {
        name: piece
        for part, names in _PIECE_COLUMNS.items()
        for name, piece in zip(names, getattr(posterior, part), strict=True)
    }


def posterior_table(fit: StoredFit) -> pd.DataFrame:
    name = posterior_key(fit.name)
    if name not in fit.adata.varm:
        raise MissingNameError(f"adata.varm has lost {name!r}, though adata.uns still lists it. Run sw.tl.share again.")
    return loaded(fit.adata.varm[name])


def shared_posterior(fit: StoredFit) -> Posterior:
    """Return the posteriors of a shared fit, in the order of ``adata.var``."""
    table = posterior_table(fit)
    mass, mean, sd = (table[names].to_numpy(float).T for names in _PIECE_COLUMNS.values())
    return Posterior(np.where(np.isnan(mass[0]), np.nan, fit.table["lfdr"]), mass, mean, sd)


def shared_interval(fit: StoredFit, table: pd.DataFrame, level: float) -> tuple[Floats, Floats]:
    """Do the work of :meth:`StoredFit.interval`."""
    if isinstance(level, bool) or not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"An interval's level must lie between 0 and 1, such as 0.95; got {level!r}.")
    posterior = shared_posterior(fit)
    if pd.api.types.is_integer_dtype(table.index):
        posterior = posterior.of_genes(table.index.to_numpy())
    estimate, se, effect = (table[name].to_numpy(float) for name in ("estimate", "estimate_se", "effect"))
    lower, upper = np.where(posterior.tested, interval(posterior, estimate, se, fit.info["unresolved"], level), effect)
    return lower, upper


def shared_together(fits: list[StoredFit], across: str) -> list[list[StoredFit]]:
    """Split a call's fits into the sets that share strength: all groups of one contrast, or else all contrasts."""
    if across == "contrast":
        return [fits]
    contrasts = dict.fromkeys(fit.info["contrast"] for fit in fits)
    return [[fit for fit in fits if fit.info["contrast"] == contrast] for contrast in contrasts]
