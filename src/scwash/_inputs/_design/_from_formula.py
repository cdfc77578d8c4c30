"""Expand a formula into a design's columns."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ...stats._types import Bools, Floats, Indices
from .._anndata._obs import is_number, label, labels
from .._request import Formula, bad_formula
from ._matrix import INTERCEPT, check_levels, finite


@dataclass(frozen=True)
class Expansion:
    """A formula evaluated on some samples."""

    formula: Formula
    data: pd.DataFrame
    frame: pd.DataFrame
    """The design."""
    spec: Any
    context: dict[str, Any]
    """The functions that replace formulaic's own."""

    @classmethod
    def of(cls, formula: Formula, variables: pd.DataFrame, *, redundant: bool = False) -> Self:
        """With `redundant`, keep the columns that other tools would: those of unused levels, and all of a spline's."""
        from formulaic import ModelSpec, SimpleFormula

        columns = {name: _for_formulaic(values, redundant) for name, values in variables.items()}
        spec = ModelSpec(SimpleFormula(formula.terms), na_action="raise")
        data, context = pd.DataFrame(columns, pd.RangeIndex(len(variables))), {} if redundant else _splines()
        return cls(formula, data, *_expand(formula, spec, data, context), context)

    def take(self, rows: Indices) -> Self:
        """Give these rows the same columns, but knots, centres and scales of their own, as if they were alone."""
        data = self.data.iloc[rows].reset_index(drop=True)
        frame, spec = _expand(self.formula, self.spec.update(transform_state={}), data, self.context)
        return replace(self, data=data, frame=frame, spec=spec)

    @cached_property
    def terms(self) -> dict[str, str]:
        """The term that each column belongs to."""
        return {
            self.frame.columns[index]: INTERCEPT if term == "1" else str(term)
            for term in self.formula.terms
            for index in self.columns_of([term])
        }

    def columns_of(self, terms: Iterable[Any]) -> list[int]:
        return [index for term in dict.fromkeys(terms) for index in self.spec.term_indices[term]]

    def variables_of(self, factors: Iterable[Any]) -> set[str]:
        return self.formula.read_by(factors, self.data.columns)

    def baseline(self, name: str) -> str | None:
        """Return the level from which the formula measures a column's others, as ``contr.treatment('b')`` sets it."""
        for factor, state in self.spec.factor_contrasts.items():
            if self.formula.codes(factor, name):
                coding = state.get_coding_matrix()
                return next((label(level) for level in coding.index[~coding.any(axis=1)]), None)
        return None

    def with_values(self, name: str, values: Any) -> Floats:
        """Evaluate the design with other `values` in one column. More values than samples go through them again."""
        data = self.data.iloc[np.arange(len(values)) % len(self.data)].reset_index(drop=True)
        return _expand(self.formula, self.spec, data.assign(**{name: values}), self.context)[0].to_numpy()

    def averaged(self, names: set[str], among: Bools) -> Floats:
        """Return the design as a function of these variables alone: the others are averaged over the samples `among`.

        Each column is a product, so its part that reads other variables is replaced by that part's mean. Terms that
        read none of `names` would be constant, and are left at zero.
        """
        design = np.zeros(self.frame.shape, order="F")
        for term, products, _ in self.spec.structure:
            if (read := self.variables_of(term.factors)) <= names:
                design[:, self.columns_of([term])] = self.frame.iloc[:, self.columns_of([term])]
            elif read & names:
                for product in products:
                    for column, own, others in self._split(product, names):
                        design[:, self.frame.columns.get_loc(column)] = own * others[among].mean()
        return design

    def _split(self, product: Any, names: set[str]) -> Iterator[tuple[str, Floats, Floats]]:
        """Yield each column of a product of factors, with its part that reads only `names`, and the remaining part."""
        factors = [(each.factor.factor, each.reduced) for each in product.factors]
        own = np.array([self.variables_of([factor]) <= names for factor, _ in factors])
        for columns in itertools.product(*(self._coded(*factor).items() for factor in factors)):
            parts = np.array([values for _, values in columns])
            yield ":".join(name for name, _ in columns), product.scale * parts[own].prod(0), parts[~own].prod(0)

    def _coded(self, factor: Any, reduced: bool) -> pd.DataFrame:
        """Return one factor's columns: all of them, or if `reduced`, those that it has beside an intercept."""
        from formulaic import SimpleFormula
        from formulaic.parser.types import Factor, Term

        terms = [Term([Factor("1", eval_method="literal")])] * reduced + [Term([factor])]
        spec = self.spec.update(formula=SimpleFormula(terms), structure=None)
        return _expand(self.formula, spec, self.data, self.context)[0].iloc[:, int(reduced) :]


def _expand(formula: Formula, spec: Any, data: pd.DataFrame, context: dict[str, Any]) -> tuple[pd.DataFrame, Any]:
    try:
        with np.errstate(all="ignore"):
            matrix = spec.get_model_matrix(data, context=context)
        frame = pd.DataFrame(matrix.to_numpy(float), columns=list(matrix.columns))
    except Exception as error:  # a formula is Python code, and may raise anything
        raise bad_formula(formula.text, error) from error
    return finite(frame), matrix.model_spec


@cache
def _splines() -> dict[str, Any]:
    """Return the cubic splines, made to give up a column to the intercept as labels do: theirs too add up to 1."""
    from formulaic import FactorValues
    from formulaic.transforms import TRANSFORMS, stateful_transform

    def beside_intercept(spline: Any) -> Any:
        def transform(x: Any, *args: Any, _state: Any, **kwargs: Any) -> Any:
            basis = spline(x, *args, _state=_state, **kwargs)
            return FactorValues(basis, spans_intercept=_state["constraints"] is None, drop_field=1)

        return stateful_transform(transform)

    return {name: beside_intercept(TRANSFORMS[name]) for name in ("cr", "cs", "cc")}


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
