"""Build the design that a request asks for: over all samples, and afresh over those of each analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ..._messages import InputError, MissingNameError, arg, logger, muted, slot, warn
from ..._names import hint
from ...stats._types import Indices
from .._anndata._obs import is_number
from ._contrasts import Levels, named_contrasts
from ._effects import differences, slope, term_effects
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
        request, expansion = variables.request, None if variables.request.formula is None else _expansion(variables)
        if levels is not None:
            if request.reference is None and expansion is not None:
                stated = expansion.baseline(str(request.test))
                levels = replace(levels, reference=stated) if stated in levels.used else levels
            logger.info("The reference level of %r is %r.", request.test, levels.reference)
        return cls(variables, levels, expansion)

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
        problems = self.design.too_few(rows)
        if len(problems) < len(self.design.contrasts):
            try:
                with muted():  # it was all said of the whole design
                    expansion = None if self.expansion is None else self.expansion.take(rows)
                    return Model(self.variables.take(rows), self.levels, expansion).design.reduced()
            except InputError as error:
                problems = dict.fromkeys(self.design.contrasts, str(error)) | problems
        return Reduced(matrix=self.design.matrix[rows], contrasts={}, skipped=problems)

    @cached_property
    def _whole(self) -> Reduced:
        return self.design.reduced()

    def _explicit_design(self) -> Design:
        tested, expansion = self.variables.tested, self.expansion
        frame, terms = (self.variables.model, {}) if expansion is None else (expansion.frame, expansion.terms)
        if tested is None:
            return self._own_columns_tested(frame, terms)
        if expansion is None or tested.name not in self.variables.model:
            return explicit_design(_without_copies(frame, tested), terms, {}).with_tested(tested, self.levels)
        if self.levels is not None:
            contrasts = differences(expansion, tested, self.levels)
        else:
            contrasts = {tested.name: slope(expansion, tested.name) if tested.nunique() > 1 else np.zeros(len(terms))}
        return replace(explicit_design(frame, terms, contrasts), tested=tested, levels=self.levels)

    def _own_columns_tested(self, frame: pd.DataFrame, terms: Mapping[str, str]) -> Design:
        """Test the contrasts that `test` spells out, the terms that it names, or the one column."""
        test, expansion, names = self.variables.request.test, self.expansion, self.variables.model.columns
        if not isinstance(test, str):
            return explicit_design(frame, terms, named_contrasts(test, list(frame)))
        if expansion is not None and expansion.columns_of(found := expansion.formula.find(test, names)):
            return explicit_design(frame, terms, term_effects(expansion, found)).as_one_question()
        if test not in frame:
            advice = hint(test, [*names, *terms.values(), *frame])
            raise MissingNameError(f"{arg('test')} {test!r} is in neither {slot('obs')} nor the design. {advice}")
        return explicit_design(frame, terms, named_contrasts({test: {test: 1}}, list(frame)))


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
        except (InputError, MissingNameError):  # they may come from another tool, which has more columns
            return Expansion.of(formula, raw, redundant=True)
    return expansion


def _without_copies(frame: pd.DataFrame, tested: pd.Series) -> pd.DataFrame:
    """Put an intercept in place of the columns that merely mark one level of `tested`."""
    if is_number(tested):
        return frame
    codes = tested.cat.codes.to_numpy()
    copies = [name for name, x in frame.items() if np.array_equal(x, codes == codes[np.argmax(x.to_numpy())])]
    return frame.drop(columns=copies).assign(Intercept=1.0) if copies else frame
