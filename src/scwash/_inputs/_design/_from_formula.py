"""Expand a formula into a design's columns, and find what a change in one variable does to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._messages import InputError, arg, warn
from ..._names import listed
from ...stats._types import Floats, Indices
from .._anndata._obs import is_number, labels, used_levels
from .._request import Formula, bad_formula
from ._contrasts import Levels
from ._matrix import INTERCEPT, check_levels, finite

_STEP = 1e-5  # about the cube root of a double's precision, where a central difference is most accurate
_AGREEMENT = 1e-3


@dataclass(frozen=True)
class Expansion:
    """A formula evaluated on some samples."""

    formula: Formula
    data: pd.DataFrame
    frame: pd.DataFrame
    """The design."""
    spec: Any

    @classmethod
    def of(cls, formula: Formula, variables: pd.DataFrame, *, unused_levels: bool = False) -> Self:
        from formulaic import ModelSpec, SimpleFormula

        columns = {name: _for_formulaic(values, unused_levels) for name, values in variables.items()}
        spec = ModelSpec(SimpleFormula(formula.terms), na_action="raise")
        data = pd.DataFrame(columns, pd.RangeIndex(len(variables)))
        return cls(formula, data, *_expand(formula, spec, data))

    def take(self, rows: Indices) -> Self:
        """Give these rows the same columns, but knots, centres and scales of their own, as if they were alone."""
        data = self.data.iloc[rows].reset_index(drop=True)
        frame, spec = _expand(self.formula, self.spec.update(transform_state={}), data)
        return replace(self, data=data, frame=frame, spec=spec)

    @property
    def terms(self) -> dict[str, str]:
        """The term that each column belongs to."""
        return {
            column: INTERCEPT if term == "1" else str(term)
            for term in self.formula.terms
            for column in self.columns_of([term])
        }

    def columns_of(self, terms: Sequence[Any]) -> list[str]:
        return [self.frame.columns[index] for term in dict.fromkeys(terms) for index in self.spec.term_indices[term]]

    def differences(self, tested: pd.Series, levels: Levels) -> dict[str, Floats]:
        """Return what a move from its baseline to each level does to the design's rows, on average."""
        name, present = str(tested.name), used_levels(tested)
        means, first, varies = {}, None, False
        for level in present:
            example = np.full(len(tested), np.argmax(tested.to_numpy() == level))
            rows = self._rows(name, self.data[name].iloc[example].array)
            first = rows if first is None else first
            means[level], varies = rows.mean(0), varies or _varies(rows - first)
        if len(present) > 1 and not np.ptp(list(means.values()), axis=0).any():
            raise self._no_effect(name)
        if varies:
            self._warn_of_average(name)
        return levels.contrasts(means, present)

    def slope(self, name: str) -> Floats:
        """Return the derivative of the design's rows in a column, on average."""
        slopes, coarser = self._slopes(name, _STEP), self._slopes(name, 2 * _STEP)
        smooth = (np.abs(slopes - coarser).mean(0) <= _AGREEMENT * np.abs(slopes).mean(0) + self._noise(name)).all()
        if not (smooth and slopes.any()):
            raise self._no_effect(name)
        if _varies(slopes):
            self._warn_of_average(name)
        return slopes.mean(0)

    def _noise(self, name: str) -> Floats:
        """Return a slope too small to matter, for each column."""
        return _STEP * np.ptp(self.frame.to_numpy(), axis=0) / np.ptp(self.data[name].to_numpy(float))

    def _slopes(self, name: str, step: float) -> Floats:
        """Take differences inside the observed range, where splines exist, and far from zero, where logs do."""
        x = self.data[name].to_numpy(float)
        reach = step * (np.minimum(x, np.ptp(x)) if x.min() > 0 else np.ptp(x))
        lower, upper = np.maximum(x - reach, x.min()), np.minimum(x + reach, x.max())
        if not (upper > lower).all():
            raise self._no_effect(name)
        # Both ends go in one table, so that an expression such as x - x.mean() has the same mean at both.
        below, above = np.split(self._rows(name, np.append(lower, upper)), 2)
        design = self.frame.to_numpy()
        if (np.abs((below + above) / 2 - design) > _AGREEMENT * np.abs(design).max(0)).any():
            raise self._no_effect(name)
        return (above - below) / (upper - lower)[:, None]

    def _rows(self, name: str, values: Any) -> Floats:
        """Evaluate the design with other `values` in one column. More values than samples go through them again."""
        data = self.data.iloc[np.arange(len(values)) % len(self.data)].reset_index(drop=True)
        try:
            return _expand(self.formula, self.spec, data.assign(**{name: values}))[0].to_numpy()
        except InputError as error:
            raise self._no_effect(name) from error

    def _no_effect(self, name: str) -> InputError:
        return InputError(
            f"The formula gives {name!r} no plain effect. As {arg('test')}, pass a term: {self._term_names}."
        )

    def _warn_of_average(self, name: str) -> None:
        warn(
            f"In this design the effect of {name!r} differs between samples, so its average is tested. To test an "
            f"interaction or a whole curve, pass its term as {arg('test')}: {self._term_names}."
        )

    @property
    def _term_names(self) -> str:
        return listed(term for term in self.formula.terms if term != "1")


def _expand(formula: Formula, spec: Any, data: pd.DataFrame) -> tuple[pd.DataFrame, Any]:
    try:
        with np.errstate(all="ignore"):
            matrix = spec.get_model_matrix(data, context={})
        frame = pd.DataFrame(matrix.to_numpy(float), columns=list(matrix.columns))
    except Exception as error:  # a formula is Python code, and may raise anything
        raise bad_formula(formula.text, error) from error
    return finite(frame), matrix.model_spec


def _varies(changes: Floats) -> bool:
    return bool(np.ptp(changes, axis=0).max() > 1e-7 * np.abs(changes).max())


def _for_formulaic(values: pd.Series, unused_levels: bool) -> Any:
    """Convert the dtypes that formulaic would misread, or in which products would overflow."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        unlabelled = values.cat.categories[labels(pd.Series(values.cat.categories)).isna()]
        converted = values.cat.remove_categories(unlabelled).array
    elif is_number(values) or values.dtype.kind == "b":
        values = values.infer_objects()
        return values.to_numpy({"b": bool, "i": np.int64, "u": np.int64}.get(values.dtype.kind, float))
    else:
        converted = labels(values)
    converted = converted if unused_levels else converted.remove_unused_categories()
    check_levels(values, len(converted.categories))
    return converted
