"""Warnings about designs that will run but are probably not what was meant."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from .._messages import warn
from ..stats._prepare._rotate import FEW_SAMPLES
from ..stats._types import Floats, Indices, Matrix
from ._design import Design, spans
from ._obs import names_individuals

_MANY_ROWS = 100
_ROWS_PER_DONOR = 10
_CELL_COUNTS = ("n_cells", "psbulk_cells", "n_obs_aggregated")  # as scwash, decoupler and scanpy leave in their sums


def looks_like_cells(y: Matrix, obs: pd.DataFrame, largest_group: int, *, counts: bool) -> bool:
    """Say whether there are many rows, not marked as sums, and they are shallow or mostly zero."""
    n, p = y.shape
    if (largest_group < _MANY_ROWS and n <= FEW_SAMPLES) or any(name in obs for name in _CELL_COUNTS):
        return False
    if not counts:
        return (y != 0).sum() < 0.4 * n * p
    with np.errstate(invalid="ignore", over="ignore"):
        sums = np.asarray(y.sum(axis=0, dtype=float))
    return sums[np.isfinite(sums)].sum() < 5 * n * p


def advise_on_rows(obs: pd.DataFrame, design: Design, samples: Indices, *, cells: bool) -> None:
    """Warn if the rows of one analysis, which are these `samples` of the design, do not look independent."""
    matrix = design.matrix[samples]
    donors = [name for name, values in obs.items() if _repeats_individuals(values, matrix)]
    if cells or donors:
        example = f"sample={donors[0]!r}" if donors else "the column that names donors as `sample`"
        seem = "look like cells" if cells else f"repeat the levels of {donors[0]!r}"
        warn(
            f"The rows {seem}, and each is taken for an independent replicate. If they share donors, this is "
            f"pseudoreplication and makes far too many calls: pass {example} to sum them first."
        )
    elif design.tested is not None and design.reference is not None:
        own = replace(design, matrix=matrix, tested=design.tested.iloc[samples])
        any(warn_of_unpaired(own, values) for values in _pairing_columns(obs, own.tested))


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


def _repeats_individuals(values: pd.Series, design: Floats) -> bool:
    """Say whether `values` names individuals who have many rows each, or several that the design treats alike."""
    if not names_individuals(values.name):
        return False
    codes, levels = pd.factorize(values.astype(str))
    n = len(codes)
    many = n >= _MANY_ROWS and len(levels) <= n / _ROWS_PER_DONOR
    return len(levels) > 2 and (many or len(np.unique(np.column_stack([codes, design]), axis=0)) <= n / 2)


def _pairing_columns(obs: pd.DataFrame, conditions: pd.Series) -> Iterator[pd.Series]:
    """Yield the columns that may name individuals: by name, or as most levels occur once in several conditions."""
    for name, values in obs.items() if len(obs) <= FEW_SAMPLES else ():
        is_text = isinstance(values.dtype, pd.CategoricalDtype) or pd.api.types.is_string_dtype(values)
        # Replicate 1 of one condition has nothing to do with replicate 1 of another.
        if not (is_text or names_individuals(name)) or "rep" in str(name).lower() or values.hasnans:
            continue
        codes = pd.factorize(values if is_text else values.astype(str))[0]
        once_each = len(np.unique(codes * len(conditions.cat.categories) + conditions.array.codes)) == len(codes)
        if (once_each and (np.bincount(codes) > 1).sum() >= max(3, codes.max() / 2)) or (
            names_individuals(name) and codes.max() > 1
        ):
            yield values
