"""Designs that the user spells out, as a formula or a matrix, and contrasts over their columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._messages import InputError, warn
from ..stats._types import Floats
from ._design import INTERCEPT, Design, check_levels, spans
from ._names import listed, require
from ._obs import is_number, label, labels

Test: TypeAlias = str | Mapping[str, ArrayLike | Mapping[str, float]]
"""A column of `obs` or of the design, or named contrasts."""


def formula_variables(formula: str) -> list[str]:
    """Return the names of the columns that `formula` reads."""
    from formulaic import Formula

    try:
        parsed = Formula(formula)
        names = sorted(str(variable) for variable in parsed.required_variables)
    except Exception as error:
        raise _bad_formula(formula, error) from error
    if hasattr(parsed, "lhs") or not hasattr(parsed, "differentiate") or "|" in formula:
        raise InputError(f"`design` must be one right-hand side with no random effects, as '~ a + b'; got {formula!r}.")
    return names


class Formula:
    """A formula evaluated on the samples, with the columns that formulaic itself would give."""

    def __init__(self, formula: str, variables: pd.DataFrame) -> None:
        from formulaic import model_matrix

        self._data = pd.DataFrame({name: _for_formulaic(values) for name, values in variables.items()}, variables.index)
        self._data = self._data.reset_index(drop=True)
        try:
            with np.errstate(all="ignore"):
                matrix = model_matrix(formula, self._data, context={}, na_action="raise")
        except Exception as error:  # a formula is Python code, and may raise anything
            raise _bad_formula(formula, error) from error
        self._spec = matrix.model_spec
        self.frame = pd.DataFrame(matrix.to_numpy(float), columns=list(matrix.columns))

    def contrasts(self, tested: pd.Series, reference: str | None, levels: Sequence[str]) -> dict[str, Floats]:
        """Return what a change in `tested` does to the design's rows, on average over the samples."""
        raw = self._data[tested.name]
        if reference is None:
            changes = {str(tested.name): self._rows(raw + 0.5) - self._rows(raw - 0.5)}
        else:
            first = {level: int(np.argmax(tested.to_numpy() == level)) for level in [reference, *levels]}
            rows = {level: self._rows(raw.iloc[np.full(len(raw), at)]) for level, at in first.items()}
            changes = {level: rows[level] - rows[reference] for level in levels}
        if not all(np.isfinite(change).all() and change.any() for change in changes.values()):
            raise InputError(f"The formula gives {tested.name!r} no plain effect. Name one of {listed(self.frame)}.")
        if any(np.ptp(change, axis=0).max() > 1e-9 * np.abs(change).max() for change in changes.values()):
            warn(
                f"In this design the effect of {tested.name!r} differs between samples, so its average is tested. "
                f"For a single term or any other contrast, use the design's columns: {listed(self.frame)}."
            )
        return {name: change.mean(0) for name, change in changes.items()}

    def _rows(self, values: pd.Series) -> Floats:
        try:
            with np.errstate(all="ignore"):
                data = self._data.assign(**{str(values.name): values.array})
                return self._spec.get_model_matrix(data, context={}).to_numpy(float)
        except Exception as error:
            raise InputError(
                f"The formula gives {values.name!r} no plain effect. Name one of {listed(self.frame)}."
            ) from error


def aligned_design(design: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    """Return a design matrix as floats, with its rows in the order of `names` and infinite values as missing."""
    if not design.index.equals(names):
        if not design.index.is_unique or len(absent := names.difference(design.index)):
            lacks = f"it lacks {listed(absent)}" if design.index.is_unique else "its index repeats names"
            raise InputError(f"`design` must be indexed like adata.obs, but {lacks}.")
        design = design.loc[names]
    if not design.columns.is_unique or design.empty:
        raise InputError("`design` must have at least one column, and no two of the same name.")
    if text := [name for name, values in design.items() if not (is_number(values) or values.dtype.kind == "b")]:
        raise InputError(f"`design` must hold numbers, and {listed(text)} do not. Use a formula for labels.")
    numbers = design.to_numpy(float, na_value=np.nan)
    return pd.DataFrame(np.where(np.isfinite(numbers), numbers, np.nan), names, [str(name) for name in design.columns])


def explicit_design(frame: pd.DataFrame, contrasts: Mapping[str, Floats]) -> Design:
    """Wrap a design matrix, adding an intercept if its columns do not amount to one."""
    matrix = frame.to_numpy(float)
    if len(wild := frame.columns[~np.isfinite(matrix).all(0)]):
        raise InputError(f"The design's columns {listed(wild)} are not finite.")
    design = Design(matrix, tuple(frame.columns), contrasts)
    if spans(matrix, np.ones(len(matrix))):
        return design
    warn("The design has no intercept, so one was added: without it, every gene's mean level would count as an effect.")
    padded = {name: np.append(0, weights) for name, weights in contrasts.items()}
    return replace(design, matrix=np.insert(matrix, 0, 1, axis=1), terms=(INTERCEPT, *design.terms), contrasts=padded)


def named_contrasts(test: Test, columns: Sequence[str]) -> dict[str, Floats]:
    """Return weights over `columns` for each contrast in `test`, or for the one column that it names."""
    if isinstance(test, str):
        return {test: _weights(test, {test: 1}, columns)}
    contrasts = {label(name): _weights(label(name), weights, columns) for name, weights in test.items()}
    if not contrasts or len(contrasts) < len(test):
        raise InputError("`test` must hold at least one contrast, each under a name of its own.")
    return contrasts


def _weights(name: str, given: Any, columns: Sequence[str]) -> Floats:
    if isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex):
        given = given.to_dict()
    if isinstance(given, Mapping):
        for column in given:
            require(column, columns, f"In contrast {name!r}, the column", "the design")
        given = [given.get(column, 0) for column in columns]
    weights = np.asarray(given)
    if weights.shape != (len(columns),) or weights.dtype.kind not in "biuf":
        raise InputError(f"Contrast {name!r} needs a number for each of {len(columns)} columns: {listed(columns)}.")
    if not (np.isfinite(weights).all() and weights.any()):
        raise InputError(f"The weights of contrast {name!r} must be finite and not all zero.")
    return weights.astype(float)


def _for_formulaic(values: pd.Series) -> Any:
    """Convert the dtypes that formulaic would misread: nullable numbers, booleans, and pandas' strings."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        unlabelled = values.cat.categories[labels(pd.Series(values.cat.categories)).isna()]
        converted = values.cat.remove_categories(unlabelled).array
    elif is_number(values) or values.dtype.kind == "b":
        return values.to_numpy(getattr(values.dtype, "numpy_dtype", values.dtype))
    else:
        converted = labels(values)
    check_levels(values, len(converted.categories))
    return converted


def _bad_formula(formula: str, error: Exception) -> InputError:
    cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
    return InputError(f"The formula {formula!r} could not be evaluated: {cause}")
