"""Warnings about designs that will run but are probably not what was meant."""

import numpy as np
import pandas as pd

from .._messages import warn
from ..stats._rotate import FEW_SAMPLES
from ..stats._types import Matrix
from ._design import Design, spans
from ._obs import names_individuals

_MANY_ROWS = 100
_ROWS_PER_DONOR = 10


def looks_like_cells(y: Matrix, *, counts: bool) -> bool:
    """Say whether there are many rows, and they are shallow or mostly zero."""
    n, p = y.shape
    if n < _MANY_ROWS:
        return False
    if not counts:
        return (y != 0).sum() < 0.4 * n * p
    with np.errstate(invalid="ignore", over="ignore"):
        sums = np.asarray(y.sum(axis=0, dtype=float))
    return sums[np.isfinite(sums)].sum() < 5 * n * p


def warn_of_pseudoreplication(obs: pd.DataFrame, *, cells: bool) -> None:
    donors = [
        name
        for name in (obs.columns if len(obs) >= _MANY_ROWS else [])
        if names_individuals(name) and 2 < obs[name].nunique() <= len(obs) / _ROWS_PER_DONOR
    ]
    if cells or donors:
        example = f"sample={donors[0]!r}" if donors else "the column that names donors as `sample`"
        warn(
            f"The {len(obs):,} rows look like cells, and each is taken for an independent replicate. If they share "
            f"donors, this is pseudoreplication and makes far too many calls: pass {example} to sum them first."
        )


def warn_of_unpaired(design: Design, individuals: pd.Series) -> bool:
    """Warn if some `individuals` are seen in several conditions and the design ignores it. Say whether it did."""
    if design.tested is None or design.reference is None:
        return False
    codes = pd.factorize(individuals)[0]
    seen = np.unique(np.column_stack([codes, design.tested.cat.codes]), axis=0)
    crossing = int((np.bincount(seen[:, 0]) > 1).sum())
    # The design holds every individual's indicator if it holds an arbitrary function of the individual.
    if not crossing or spans(design.matrix, np.random.default_rng(0).normal(size=len(codes))[codes]):
        return False
    name = individuals.name
    warn(
        f"{crossing} levels of {name!r} occur under more than one level of {design.tested.name!r}, but the design "
        f"treats their samples as unrelated. To pair them, add {name!r} to `covariates` or to the formula."
    )
    return True


def pairing_columns(obs: pd.DataFrame, conditions: pd.Series) -> list[pd.Series]:
    """Return the columns that may name individuals: most of their levels occur once in each of several conditions."""
    found = []
    for name, values in obs.items() if len(obs) <= FEW_SAMPLES else ():
        is_text = isinstance(values.dtype, pd.CategoricalDtype) or pd.api.types.is_string_dtype(values)
        # Replicate 1 of one condition has nothing to do with replicate 1 of another.
        if not (is_text or names_individuals(name)) or "rep" in str(name).lower() or values.hasnans:
            continue
        codes = pd.factorize(values)[0]
        once_each = len(np.unique(np.column_stack([codes, conditions.cat.codes]), axis=0)) == len(codes)
        if once_each and (np.bincount(codes) > 1).sum() >= max(3, codes.max() / 2):
            found.append(values)
    return found
