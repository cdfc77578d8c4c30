"""Build the design that a request asks for: over all samples, and afresh over those of each analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ..._messages import InputError, MissingNameError, arg, muted, slot, warn
from ..._names import hint
from ...stats._types import Floats, Indices
from .._anndata._obs import is_number
from ._contrasts import Levels, named_contrasts
from ._from_formula import Expansion
from ._matrix import Design, Reduced, covariate_design, explicit_design
from ._obs_columns import Variables


@dataclass(frozen=True)
class Model:
    """The variables of each sample, and how they enter the design."""

    variables: Variables
    levels: Levels | None
    expansion: Expansion | None

    @classmethod
    def of(cls, variables: Variables, levels: Levels | None) -> Self:
        return cls(variables, levels, None if variables.request.formula is None else _expansion(variables))

    @cached_property
    def design(self) -> Design:
        variables, tested = self.variables, self.variables.tested
        if variables.request.design is None:
            assert tested is not None
            design = covariate_design(variables.model).with_tested(tested, self.levels)
        else:
            design = self._explicit_design()
        covariates = [values for name, values in variables.model.items() if name != getattr(tested, "name", None)]
        return replace(design, labels=tuple(each for each in covariates if not is_number(each)), blocks=variables.block)

    def reduced(self, rows: Indices) -> Reduced:
        """Return the design that these samples would get on their own."""
        if len(rows) == len(self.design.matrix):
            return self._whole
        problems = {name: self.design.too_few(name, rows) for name in self.design.contrasts}
        if not all(problems.values()):
            try:
                with muted():  # it was all said of the whole design
                    expansion = None if self.expansion is None else self.expansion.take(rows)
                    return Model(self.variables.take(rows), self.levels, expansion).design.reduced()
            except InputError as error:
                problems = {name: problem or str(error) for name, problem in problems.items()}
        return Reduced(matrix=self.design.matrix[rows], contrasts={}, skipped=problems)

    @cached_property
    def _whole(self) -> Reduced:
        return self.design.reduced()

    def _explicit_design(self) -> Design:
        tested, expansion = self.variables.tested, self.expansion
        frame, terms = (self.variables.model, {}) if expansion is None else (expansion.frame, expansion.terms)
        if tested is None:
            return explicit_design(frame, terms, self._named_contrasts(list(frame)))
        if expansion is None or tested.name not in self.variables.model:
            return explicit_design(_without_copies(frame, tested), terms, {}).with_tested(tested, self.levels)
        if self.levels is not None:
            contrasts = expansion.differences(tested, self.levels)
        else:
            contrasts = {tested.name: expansion.slope(tested.name) if tested.nunique() > 1 else np.zeros(len(terms))}
        return replace(explicit_design(frame, terms, contrasts), tested=tested, levels=self.levels)

    def _named_contrasts(self, columns: list[str]) -> dict[str, Floats]:
        """Return the contrasts that `test` spells out, or one for each column that it names or that its terms have."""
        test, expansion, names = self.variables.request.test, self.expansion, self.variables.model.columns
        if not isinstance(test, str):
            return named_contrasts(test, columns)
        chosen = [test] * (test in columns)
        if not chosen and expansion is not None:
            chosen = expansion.columns_of(expansion.formula.find(test, names))
        if not chosen:
            advice = hint(test, [*names, *(expansion.terms.values() if expansion else ()), *columns])
            raise MissingNameError(f"{arg('test')} {test!r} is in neither {slot('obs')} nor the design. {advice}")
        return named_contrasts({column: {column: 1} for column in chosen}, columns)


def _expansion(variables: Variables) -> Expansion:
    request, raw = variables.request, variables.raw
    formula, test = request.formula, request.test
    assert formula is not None
    if isinstance(test, str) and request.reference is not None and test in raw and is_number(raw[test]):
        formula = formula.with_labels(test)
        if formula.computes_with(test):
            warn(
                f"The formula treats {test!r} as a number, so its levels are compared along the fitted line or curve. "
                f"To compare their own means, write C({test}) in its place."
            )
    expansion = Expansion.of(formula, raw)
    if isinstance(test, Mapping):
        try:
            named_contrasts(test, list(expansion.frame))
        except (InputError, MissingNameError):  # other tools give unused levels a column, and their contrasts a weight
            return Expansion.of(formula, raw, unused_levels=True)
    return expansion


def _without_copies(frame: pd.DataFrame, tested: pd.Series) -> pd.DataFrame:
    """Put an intercept in place of the columns that merely mark one level of `tested`."""
    if is_number(tested):
        return frame
    codes = tested.cat.codes.to_numpy()
    copies = [name for name, x in frame.items() if np.array_equal(x, codes == codes[np.argmax(x.to_numpy())])]
    return frame.drop(columns=copies).assign(Intercept=1.0) if copies else frame
