"""Warnings about designs that will run but are probably not what was meant."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from .._messages import InputError, arg, warn
from ..stats._prepare._rotate import FEW_SAMPLES
from ..stats._types import Floats, Indices, Matrix
from ._anndata._obs import column, names_individuals
from ._design._matrix import Design, spans
from ._samples import Plan

_MANY_ROWS = 100
_ROWS_PER_DONOR = 10
_CELL_COUNTS = ("n_cells", "psbulk_cells", "n_obs_aggregated")  # as scwash, decoupler and scanpy leave in their sums


def looks_like_cells(y: Matrix, obs: pd.DataFrame, largest_group: int, *, counts: bool) -> bool:
    """Say whether there are many rows, not marked as sums, and they are shallow or mostly zero."""
    n, p = y.shape
    if (largest_group < _MANY_ROWS and n <= FEW_SAMPLES) or any(name in obs for name in _CELL_COUNTS):
        return False
    if not counts:
        return (y.count_nonzero() if sparse.issparse(y) else np.count_nonzero(y != 0)) < 0.4 * n * p
    with np.errstate(invalid="ignore", over="ignore"):
        sums = np.asarray(y.sum(axis=0, dtype=float))
    return sums[np.isfinite(sums)].sum() < 5 * n * p


def advise_on_repeats(obs: pd.DataFrame, plan: Plan, *, cells: bool) -> None:
    """Warn, once, if the samples of an analysis do not look independent and the model does not say so."""
    if cells:
        donor = next((name for name in obs if names_individuals(name)), None)
        _warn_of_cells("look like cells", donor)
        return
    design = plan.model.design
    for individuals, by_name in _candidates(obs, plan):
        for samples in plan.groups.values():
            known = samples[individuals.array.codes[samples] >= 0]
            if _advise(individuals.iloc[known], design, known, by_name=by_name):
                return


def _candidates(obs: pd.DataFrame, plan: Plan) -> Iterator[tuple[pd.Series, bool]]:
    """Yield the columns that may name individuals, a value for each sample, and whether the name or role says so."""
    request, pools = plan.model.variables.request, plan.pools
    own = (request.block_name, request.within, request.test if isinstance(request.test, str) else None)
    named = [name for name in obs if name == request.sample or names_individuals(name)]
    # Replicate 1 of one condition has nothing to do with replicate 1 of another.
    others = [name for name, values in obs.items() if _is_text(values) and "rep" not in str(name).lower()]
    guessed = others if request.sample is None and len(obs) <= FEW_SAMPLES else []
    for name in dict.fromkeys([*named, *guessed]):
        if name in own:
            continue
        try:
            values = column(obs, name, "", as_labels=True)
        except InputError:
            continue
        # A column such as `patient` with two levels says yes or no.
        if (name == request.sample or values.nunique() > 2) and pools.varying_in(values) is None:
            yield values.iloc[pools.first], name in named


def _advise(individuals: pd.Series, design: Design, samples: Indices, *, by_name: bool) -> bool:
    """Warn if the model ignores that these `samples` share `individuals`, and say whether it did."""
    name, (codes, levels) = individuals.name, pd.factorize(individuals)
    n, repeated = len(codes), int((np.bincount(codes) > 1).sum())
    blocks = None if design.blocks is None else design.blocks.array.codes[samples]
    if not repeated or len(levels) < 2 or (blocks is not None and _distinct(codes, blocks) == len(levels)):
        return False
    matrix = design.matrix[samples]
    conditions = None if design.tested is None or design.levels is None else design.tested.array.codes[samples]
    if not by_name and (conditions is None or _distinct(codes, conditions) < n or repeated < max(3, len(levels) / 2)):
        return False  # nothing but a pattern of pairs could show that it names individuals
    if n >= _MANY_ROWS and len(levels) <= n / _ROWS_PER_DONOR and _distinct(codes, matrix) <= n / 2:
        _warn_of_cells(f"repeat the levels of {name!r}", name)
        return True
    # The design holds every individual's indicator if it holds an arbitrary function of the individual.
    if spans(matrix, np.random.default_rng(0).normal(size=n)[codes]):
        if copies := _distinct(codes, matrix) <= n / 2:
            _warn_of_cells(f"repeat the levels of {name!r}", name)
        return copies
    if _distinct(codes, matrix) < n:
        other = f" If they are only replicates of one another, sum them with {arg('sample', name)}."
    elif conditions is not None and _distinct(codes, conditions) > len(levels):
        other = f" To pair them, add {name!r} to {arg('covariates')}: any method can fit that."
    else:
        other = ""
    warn(
        f"{repeated:,} levels of {name!r} have several samples, but the design treats those as unrelated, which can "
        f"make false calls (pseudoreplication) or hide real ones. Pass {name!r} as {arg('block')}.{other}"
    )
    return True


def _warn_of_cells(seem: str, donor: object) -> None:
    example = f"the column that names donors as {arg('sample')}" if donor is None else arg("sample", donor)
    warn(
        f"The rows {seem}, and each is taken for an independent replicate. If they share donors, this is "
        f"pseudoreplication and makes far too many calls: pass {example} to sum them first."
    )


def _distinct(codes: Indices, others: Floats | Indices) -> int:
    return len(np.unique(np.column_stack([codes, others]), axis=0))


def _is_text(values: pd.Series) -> bool:
    return isinstance(values.dtype, pd.CategoricalDtype) or pd.api.types.is_string_dtype(values)
