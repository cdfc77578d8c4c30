"""The contrasts that give the effect of a formula's variable or term.

Where an effect differs between samples, as in an interaction or along a curve, its average over them is taken. So
none depends on which level of another variable comes first, or on where that variable's zero is.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import InputError, arg, warn
from ..._names import listed
from ...stats._types import Bools, Floats, Indices
from .._anndata._obs import used_levels
from ._aliasing import ROUNDING, coordinates, dependencies, violated
from ._contrasts import Levels
from ._from_formula import Expansion

_STEP = 1e-5  # about the cube root of a double's precision, where a central difference is most accurate
_AGREEMENT = 1e-3  # of differences at two steps; a jump or an endless slope gives far less


def differences(expansion: Expansion, tested: pd.Series, levels: Levels) -> dict[str, Floats]:
    """Return what a move from its baseline to each level does to the design's rows, on average.

    If the average over all samples cannot be estimated, as when one arm lacks a time, it is taken over the values of
    the other variables at which both sides have samples.
    """
    name, present = str(tested.name), used_levels(tested)
    _, examples, codes = np.unique(tested.cat.codes, return_index=True, return_inverse=True)
    partners = _partners(expansion, {name}, expansion.formula.terms)
    cells = expansion.data.groupby(partners, observed=True).ngroup().to_numpy() if partners else 0 * codes
    seen = np.zeros((len(present), cells.max() + 1), bool)
    seen[codes, cells] = True

    @cache
    def over(*chosen: bool) -> dict[str, Floats]:
        rows = _level_rows(expansion, name, examples, np.array(chosen)[cells])
        if len(present) > 1 and not np.ptp(rows, axis=0).any():
            raise _no_effect(expansion, name)
        return levels.contrasts(dict(zip(present, rows - rows[0], strict=True)), present)

    contrasts = dict(over(*np.any(seen, axis=0)))
    if partners:
        _warn_of_average(expansion, name, f"depends on {listed(partners)}")
    if not seen.all():
        _, relations = dependencies(expansion.frame.to_numpy())
        for level, weights in contrasts.items():
            shared = np.all(seen[np.isin(present, [level, *levels.baseline(level)])], axis=0)
            if shared.any() and violated(weights, relations).any():
                contrasts[level] = over(*shared)[level]
    return contrasts


def term_effects(expansion: Expansion, tested: Sequence[Any]) -> dict[str, Floats]:
    """Return a contrast for each column of the `tested` terms: its coefficient, once untested partners are averaged."""
    design, reads = expansion.frame.to_numpy(), {t: expansion.variables_of(t.factors) for t in expansion.formula.terms}
    contrasts: dict[str, Floats] = {}
    for term in dict.fromkeys(tested):
        own = expansion.columns_of([term])
        weights = np.eye(design.shape[1])[own]
        names = set().union(*(reads[other] for other in tested if reads[other] >= reads[term]))
        if above := [other for other, read in reads.items() if read > reads[term] > set() and read - names]:
            # Averaged, the terms above are functions of `names`, which this term and those below it can express.
            below = expansion.columns_of(other for other, read in reads.items() if read <= names and other != term)
            margin = np.column_stack([np.ones(len(design)), design[:, below + own]])
            averaged = expansion.averaged(names, np.ones(len(design), bool))[:, expansion.columns_of(above)]
            weights[:, expansion.columns_of(above)] = coordinates(margin, averaged)[-len(own) :]
            _warn_of_average(expansion, str(term), f"depends on {listed(_partners(expansion, names, above))}")
        contrasts |= zip(expansion.frame.columns[own], weights, strict=True)
    return contrasts


def slope(expansion: Expansion, name: str) -> Floats:
    """Return the derivative of the design's rows in a column, on average."""
    slopes, coarser = _slopes(expansion, name, _STEP), _slopes(expansion, name, 2 * _STEP)
    negligible = _STEP * np.ptp(expansion.frame.to_numpy(), axis=0) / np.ptp(expansion.data[name].to_numpy(float))
    smooth = (np.abs(slopes - coarser).mean(0) <= _AGREEMENT * np.abs(slopes).mean(0) + negligible).all()
    if not (smooth and slopes.any()):
        raise _no_effect(expansion, name)
    if np.ptp(slopes, axis=0).max() > ROUNDING * np.abs(slopes).max():
        _warn_of_average(expansion, name, "differs between samples")
    return slopes.mean(0)


def _level_rows(expansion: Expansion, name: str, examples: Indices, among: Bools) -> Floats:
    """Return the mean design row of the samples `among`, were they all given the level of each example in turn."""
    reads = [expansion.variables_of([factor]) for factor in expansion.formula.factors]
    if all(read == {name} for read in reads if name in read):
        return expansion.averaged({name}, among)[examples]
    # An expression such as I(age * (arm == 'b')) cannot be split, so it costs a whole design for each level.
    values = (expansion.data[name].iloc[np.full(len(among), example)].array for example in examples)
    return np.array([_with_values(expansion, name, each)[among].mean(0) for each in values])


def _slopes(expansion: Expansion, name: str, step: float) -> Floats:
    """Take differences inside the observed range, where splines exist, and far from zero, where logs do."""
    x, design = expansion.data[name].to_numpy(float), expansion.frame.to_numpy()
    reach = step * (np.minimum(x, np.ptp(x)) if x.min() > 0 else np.ptp(x))
    lower, upper = np.maximum(x - reach, x.min()), np.minimum(x + reach, x.max())
    if not (upper > lower).all():
        raise _no_effect(expansion, name)
    # Both ends go in one table, so that an expression such as x - x.mean() has the same mean at both.
    below, above = np.split(_with_values(expansion, name, np.append(lower, upper)), 2)
    if (np.abs((below + above) / 2 - design) > _AGREEMENT * np.abs(design).max(0)).any():
        raise _no_effect(expansion, name)
    return (above - below) / (upper - lower)[:, None]


def _with_values(expansion: Expansion, name: str, values: Any) -> Floats:
    try:
        return expansion.with_values(name, values)
    except InputError as error:
        raise _no_effect(expansion, name) from error


def _partners(expansion: Expansion, names: set[str], terms: Sequence[Any]) -> list[str]:
    """Return the other variables of those `terms` that read one of `names`."""
    reads = (expansion.variables_of(term.factors) for term in terms)
    return sorted({partner for read in reads if read & names for partner in read - names})


def _no_effect(expansion: Expansion, name: str) -> InputError:
    return InputError(
        f"The formula gives {name!r} no plain effect. As {arg('test')}, pass a term: {_terms(expansion)}."
    )


def _warn_of_average(expansion: Expansion, name: str, varies: str) -> None:
    warn(
        f"In this design the effect of {name!r} {varies}, so its average is tested. To test an interaction or a whole "
        f"curve, pass its term as {arg('test')}: {_terms(expansion)}."
    )


def _terms(expansion: Expansion) -> str:
    return listed(term for term in expansion.formula.terms if term != "1")
