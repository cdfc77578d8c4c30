"""Warn of samples that are not independent: cells, wells, and people who gave several."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from .._messages import InputError, arg, warn
from ..stats._prepare._rotate import FEW_SAMPLES
from ..stats._types import Indices, Matrix
from ._anndata._obs import column, is_number, names_individuals
from ._design._aliasing import spans
from ._design._build import Model
from ._design._obs_columns import Variables
from ._samples import Plan

_MANY_ROWS, _ROWS_PER_DONOR = 100, 10  # fewer are more likely wells or visits than cells
_CELL_FILL, _CELL_DEPTH = 0.4, 5  # cells have a smaller share of values that are not zero, and fewer reads in a gene
_CELL_COUNTS = ("n_cells", "psbulk_cells", "n_obs_aggregated")  # as scwash, decoupler and scanpy leave in their sums


def looks_like_cells(y: Matrix, obs: pd.DataFrame, largest_group: int, *, counts: bool) -> bool:
    """Say whether there are many rows, not marked as sums, and they are shallow or mostly zero."""
    n, p = y.shape
    if (largest_group < _MANY_ROWS and n <= FEW_SAMPLES) or any(name in obs for name in _CELL_COUNTS):
        return False
    if not counts:
        return (y.count_nonzero() if sparse.issparse(y) else np.count_nonzero(y != 0)) < _CELL_FILL * n * p
    with np.errstate(invalid="ignore", over="ignore"):
        sums = np.asarray(y.sum(axis=0, dtype=float))
    return sums[np.isfinite(sums)].sum() < _CELL_DEPTH * n * p


def advise_on_repeats(obs: pd.DataFrame, plan: Plan, *, cells: bool) -> None:
    """Warn, once, if the samples of an analysis do not look independent and the model does not say so."""
    if cells:
        warn(_cell_advice("look like cells", next((name for name in obs if names_individuals(name)), None)))
        return
    for individuals, by_name in _candidates(obs, plan):
        for samples in plan.groups.values():
            known = samples[individuals.array.codes[samples] >= 0]
            if advice := _advice(individuals.iloc[known], plan.model, known, by_name=by_name):
                warn(advice)
                return


def _candidates(obs: pd.DataFrame, plan: Plan) -> Iterator[tuple[pd.Series, bool]]:
    """Yield the columns that may name individuals, a value for each sample, and whether the name or role says so."""
    variables, pools = plan.model.variables, plan.pools
    request, block = variables.request, variables.block
    own = (*variables.block_parts, request.within, request.test if isinstance(request.test, str) else None)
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
            values = values.iloc[pools.first]
            yield values, name in named
            if name in named and name != request.sample and block is not None and _splits(values, block):
                block = None  # it holds several individuals, as a family does
    if block is not None:
        yield block, True


def _advice(individuals: pd.Series, model: Model, samples: Indices, *, by_name: bool) -> str:
    """Say what the model ignores about these `samples` sharing `individuals`, if anything."""
    name, (codes, levels), design = individuals.name, pd.factorize(individuals), model.design
    n, repeated = len(codes), int((np.bincount(codes) > 1).sum())
    if not repeated or len(levels) < 2:
        return ""
    conditions, compared = (_combinations(each, samples) for each in _settings(model.variables))
    crossed, copies = _distinct(codes, compared) > len(levels), n - _distinct(codes, conditions)
    if not by_name and (design.levels is None or _distinct(codes, compared) < n or repeated < max(3, len(levels) / 2)):
        return ""  # nothing but a pattern of pairs could show that it names individuals

    blocked = design.blocks is not None and _distinct(codes, design.blocks.array.codes[samples]) == len(levels)
    if not blocked and n >= _MANY_ROWS and len(levels) <= n / _ROWS_PER_DONOR and copies >= n / 2:
        return _cell_advice(f"repeat the levels of {name!r}", name)
    summing = f"sum them with {arg('sample', str(name).split(':')[-1])}"  # sums are split by the group in group:person
    # The design holds every individual's indicator if it holds an arbitrary function of the individual.
    if blocked or spans(design.matrix[samples], np.random.default_rng(0).normal(size=n)[codes]):
        # That allows for each one's baseline, but not for what its samples of one condition have in common.
        sites = n >= _ROWS_PER_DONOR * (n - copies) and not names_individuals(name)  # too many to be wells
        return (
            f"Levels of {name!r} have several samples of one condition, and each counts as a replicate. If they are "
            f"wells or biopsies of one source, that makes false calls (pseudoreplication): {summing} as well, or "
            "average them if they are logs."
        ) * bool(copies and crossed and not sites)
    return (
        f"{repeated:,} levels of {name!r} have several samples, but the design treats those as unrelated, which can "
        f"make false calls (pseudoreplication) or hide real ones. Pass {name!r} as {arg('block')}."
        + f" If those of one condition are wells or biopsies of one source, {summing}." * bool(copies)
        + f" To pair them, add {name!r} to {arg('covariates')}: any method can fit that."
        * (crossed and not copies and design.levels is not None)
    )


def _settings(variables: Variables) -> tuple[list[pd.Series], list[pd.Series]]:
    """Return the columns that make a condition, and those of them that are tested.

    A number that few samples share, such as RNA quality, was measured and not set, so it makes no condition.
    """
    model, request = [values for _, values in variables.model.items()], variables.request
    if variables.tested is not None:
        tested = [variables.tested]
    elif request.formula is not None and (terms := request.formula.find(str(request.test), variables.model.columns)):
        read = request.formula.read_by((factor for term in terms for factor in term.factors), variables.model.columns)
        tested = [values for values in model if values.name in read]
    else:
        tested = model
    return tested + [values for values in model if not is_number(values) or values.nunique() <= len(values) / 2], tested


def _combinations(columns: list[pd.Series], samples: Indices) -> Indices:
    codes = np.zeros(len(samples), np.intp)
    for values in columns:
        codes = pd.factorize(codes * len(samples) + pd.factorize(values.iloc[samples])[0])[0]
    return codes


def _splits(fine: pd.Series, coarse: pd.Series) -> bool:
    return bool(_distinct(fine.array.codes, coarse.array.codes) > coarse.nunique())


def _cell_advice(seem: str, donor: object) -> str:
    example = f"the column that names donors as {arg('sample')}" if donor is None else arg("sample", donor)
    return (
        f"The rows {seem}, and each is taken for an independent replicate. If they share donors, this is "
        f"pseudoreplication and makes far too many calls: pass {example} to sum them first."
    )


def _distinct(codes: Indices, others: Indices) -> int:
    return len(np.unique(np.column_stack([codes, others]), axis=0))


def _is_text(values: pd.Series) -> bool:
    return isinstance(values.dtype, pd.CategoricalDtype) or pd.api.types.is_string_dtype(values)
