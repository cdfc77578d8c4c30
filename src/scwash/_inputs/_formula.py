"""Designs that the user spells out, as a formula or a matrix, and contrasts over their columns."""

import ast
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._messages import InputError, warn
from .._names import listed, require
from ..stats._types import Floats
from ._design import INTERCEPT, Design, check_levels, spans
from ._obs import WIDEST, as_floats, is_number, label, labels

Test: TypeAlias = str | Mapping[str, ArrayLike | Mapping[str, float]]
"""A column of `obs` or of the design, or named contrasts."""

_QUOTED = r"`[^`]*`|'[^']*'|\"[^\"]*\""


def formula_variables(formula: str, available: Collection[object]) -> dict[str, bool]:
    """Return the names of the columns that `formula` reads, each with whether ``C()`` makes labels of it."""
    from formulaic import Formula

    if re.search(r"\||\S\s*~", re.sub(_QUOTED, "name", formula)):
        raise InputError(f"`design` must be one right-hand side with no random effects, as '~ a + b'; got {formula!r}.")
    try:
        factors = [factor for term in Formula(formula) for factor in term.factors]
        found = [pair for factor in factors for pair in _names_in(factor, available)]
    except Exception as error:  # a formula is Python code, and may raise anything
        raise _bad_formula(formula, error) from error
    return {name: (name, True) in found for name, _ in found}


def _names_in(factor: Any, available: Collection[object]) -> Iterator[tuple[str, bool]]:
    """Yield a factor's columns. formulaic's own list misses those named like a transform, and cuts names at dots."""
    from formulaic.transforms import TRANSFORMS

    if factor.eval_method.value == "lookup":
        yield factor.expr, False
    elif factor.eval_method.value == "python":
        code = re.sub(r"`([^`]*)`", lambda match: f"Q({match[1]!r})", factor.expr)
        nodes = list(ast.walk(ast.parse(code.strip(), mode="eval")))
        calls = [node for node in nodes if isinstance(node, ast.Call)]
        coded = [call.args[0] for call in calls if getattr(call.func, "id", "") == "C" and call.args]
        built_in = TRANSFORMS.keys() - available
        callees = [call.func for call in calls]
        for node in nodes:
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Q":
                yield ast.literal_eval(node.args[0]), node in coded
            elif isinstance(node, ast.Name) and node not in callees and node.id not in built_in:
                yield node.id, node in coded


class Formula:
    """A formula evaluated on the samples, with the columns that formulaic itself would give."""

    def __init__(self, formula: str, variables: pd.DataFrame) -> None:
        from formulaic import model_matrix

        columns = {name: _for_formulaic(values) for name, values in variables.items()}
        self._data = pd.DataFrame(columns, pd.RangeIndex(len(variables)))
        try:
            with np.errstate(all="ignore"):
                matrix = model_matrix(formula, self._data, context={}, na_action="raise")
            frame = pd.DataFrame(matrix.to_numpy(float), columns=list(matrix.columns))
        except Exception as error:
            raise _bad_formula(formula, error) from error
        self.frame, self._spec = _finite(frame), matrix.model_spec
        self.terms = {
            self.frame.columns[index]: INTERCEPT if str(term) == "1" else str(term)
            for term, indices in self._spec.term_indices.items()
            for index in indices
        }
        """The term that each column belongs to."""

    def contrasts(self, tested: pd.Series, reference: str | None, levels: Sequence[str]) -> dict[str, Floats]:
        """Return what a change in `tested` does to the design's rows, on average over the samples."""
        raw = self._data[tested.name]
        if reference is None:
            changes = {str(tested.name): self._rows(raw + 0.5) - self._rows(raw - 0.5)}
        else:
            first = {level: int(np.argmax(tested.to_numpy() == level)) for level in [reference, *levels]}
            rows = {level: self._rows(raw.iloc[np.full(len(raw), at)]) for level, at in first.items()}
            changes = {level: rows[level] - rows[reference] for level in levels}
        if not all(change.any() for change in changes.values()):
            raise self._no_effect(tested)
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
                return _finite(self._spec.get_model_matrix(data, context={}).astype(float)).to_numpy()
        except Exception as error:
            raise self._no_effect(values) from error

    def _no_effect(self, values: pd.Series) -> InputError:
        return InputError(f"The formula gives {values.name!r} no plain effect. Test one of {listed(self.frame)}.")


def aligned_design(design: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    """Return a design matrix as floats, with its rows in the order of `names` and infinite values as missing."""
    if not design.index.equals(names):
        if not design.index.is_unique or len(absent := names.difference(design.index)):
            lacks = f"it lacks {listed(absent)}" if design.index.is_unique else "its index repeats names"
            raise InputError(f"`design` must be indexed like adata.obs, but {lacks}.")
        design = design.loc[names]
    if not design.columns.astype(str).is_unique or design.empty:
        raise InputError("`design` must have at least one column, and no two of the same name.")
    if text := [name for name, values in design.items() if not (is_number(values) or values.dtype.kind == "b")]:
        raise InputError(f"`design` must hold numbers, and {listed(text)} do not. Use a formula for labels.")
    numbers = np.column_stack([as_floats(values) for _, values in design.items()])
    frame = pd.DataFrame(np.where(np.isfinite(numbers), numbers, np.nan), names, [str(name) for name in design.columns])
    _finite(frame.fillna(0))
    return frame


def explicit_design(frame: pd.DataFrame, terms: Mapping[str, str], contrasts: Mapping[str, Floats]) -> Design:
    """Wrap a design matrix, adding an intercept if its columns do not amount to one."""
    matrix, columns = frame.to_numpy(float), tuple(frame.columns)
    if not spans(matrix, np.ones(len(matrix))):
        warn("The design has no intercept, so one was added: without it, a gene's mean level would count as an effect.")
        matrix, columns = np.insert(matrix, 0, 1, axis=1), (INTERCEPT, *columns)
        contrasts = {name: np.append(0, weights) for name, weights in contrasts.items()}
    return Design(matrix, tuple(terms.get(name, name) for name in columns), columns, contrasts)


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
        given = {str(column): weight for column, weight in given.items()}
        for column in given:
            require(column, columns, f"In contrast {name!r}, the column", "the design")
        given = [given.get(column, 0) for column in columns]
    weights = np.asarray(given, object)
    if weights.shape != (len(columns),) or not all(isinstance(weight, Real) for weight in weights):
        raise InputError(f"Contrast {name!r} needs a number for each of {len(columns)} columns: {listed(columns)}.")
    if not 1 / WIDEST < np.abs(weights := weights.astype(float)).max() < WIDEST:
        raise InputError(f"The weights of contrast {name!r} must be finite and not all zero.")
    return weights


def _finite(frame: pd.DataFrame) -> pd.DataFrame:
    if len(wild := frame.columns[~(np.abs(frame.to_numpy()) < WIDEST).all(0)]):
        raise InputError(f"The design's columns {listed(wild)} are not finite, or are too large to compute with.")
    return frame


def _for_formulaic(values: pd.Series) -> Any:
    """Convert the dtypes that formulaic would misread, or in which products would overflow."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        unlabelled = values.cat.categories[labels(pd.Series(values.cat.categories)).isna()]
        converted = values.cat.remove_categories(unlabelled).array
    elif is_number(values) or values.dtype.kind == "b":
        values = values.infer_objects()
        return values.to_numpy({"b": bool, "i": np.int64, "u": np.int64}.get(values.dtype.kind, float))
    else:
        converted = labels(values)
    check_levels(values, len(converted.categories))
    return converted


def _bad_formula(formula: str, error: Exception) -> InputError:
    cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
    return InputError(f"The formula {formula!r} could not be evaluated: {cause}")
