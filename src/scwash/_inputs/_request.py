"""What a call asks for: which columns of `obs` it reads, and the design that they make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from .._messages import InputError, MissingNameError, logger, warn
from .._names import hint, require
from ._design import Design, covariate_design
from ._formula import Formula, Test, aligned_design, explicit_design, formula_variables, named_contrasts
from ._genes import Genes
from ._obs import column, is_number, label, review, review_term, used_levels


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments that say which data to analyse. The fitting functions describe them."""

    test: Test
    reference: object
    covariates: str | Sequence[str] | None
    design: str | pd.DataFrame | None
    layer: str | None
    values: Literal["auto", "counts", "log"] = "auto"
    sample: str | None
    within: str | None
    mask: Genes | None
    controls: Genes | None = None

    @cached_property
    def covariate_names(self) -> list[str]:
        if self.covariates is None or isinstance(self.covariates, str):
            return [] if self.covariates is None else [self.covariates]
        if isinstance(self.covariates, pd.DataFrame) or not np.iterable(self.covariates):
            raise InputError("`covariates` must be names of obs columns. For a matrix, use `design`.")
        return list(self.covariates)


@dataclass(frozen=True)
class Variables:
    """The columns that a request reads, a row for each observation or, after `take`, for each sample."""

    request: Request
    tested: pd.Series | None
    sample: pd.Series | None
    within: pd.Series | None
    model: pd.DataFrame
    """The covariates, the formula's variables or the design's columns."""
    raw: pd.DataFrame
    """The formula's variables as `obs` has them."""

    @classmethod
    def of(cls, obs: pd.DataFrame, request: Request) -> "Variables":
        _check(request)
        sample, within = (
            None if name is None else column(obs, name, what, as_labels=True)
            for name, what in ((request.sample, "`sample`"), (request.within, "`within`"))
        )
        model = _model(obs, request)
        raw = obs[list(model) if isinstance(request.design, str) else []]
        if sample is not None and sample.name in raw and is_number(raw[sample.name]):
            raw = raw.assign(**{sample.name: sample.array})  # numbered donors are still labels
        return cls(request, _tested(obs, request, model), sample, within, model, raw)

    def review(self) -> None:
        """Log how each column was read, and warn of any that may be misread. There must be a row for each sample."""
        keys = [values for values in (self.sample, self.within) if values is not None]
        for values in keys:
            review(values)
        terms = {} if isinstance(self.request.design, pd.DataFrame) else dict(self.model.items())
        for name, values in (terms if self.tested is None else terms | {self.tested.name: self.tested}).items():
            if all(name != key.name for key in keys):
                review_term(values)
            if values is not self.tested and values.nunique() == 1:
                warn(f"{name!r} takes only one value, so it is aliased with the intercept and adjusts for nothing.")

    def columns(self) -> list[pd.Series]:
        """Return every column that is read, once."""
        keys = [values for values in (self.tested, self.sample, self.within) if values is not None]
        return keys + [values for name, values in self.model.items() if all(name != key.name for key in keys)]

    def take(self, rows: np.ndarray) -> "Variables":
        parts = (self.tested, self.sample, self.within, self.model, self.raw)
        return Variables(self.request, *(None if part is None else part.iloc[rows] for part in parts))

    def levels(self) -> tuple[str | None, list[str]]:
        """Return the reference and the levels to compare with it; `None` and none if the test has no levels."""
        if self.tested is None or is_number(self.tested):
            return None, []
        name, levels = self.tested.name, used_levels(self.tested)
        if len(levels) < 2:
            found = f"only one level, {levels[0]!r}, in {len(self.tested):,} rows" if levels else "no values"
            raise InputError(f"{name!r} has {found}. At least two levels are needed.")
        reference = levels[0] if self.request.reference is None else label(self.request.reference)
        require(reference, levels, "`reference`", f"the levels of {name!r}")
        logger.info("The reference level of %r is %r.", name, reference)
        return reference, [level for level in levels if level != reference]

    def design(self, reference: str | None, levels: list[str]) -> Design:
        """Build the design over these rows."""
        test, given, tested = self.request.test, self.request.design, self.tested
        if given is None:
            assert tested is not None
            return covariate_design(self.model).with_tested(tested, reference, levels)

        formula = Formula(given, self.raw) if isinstance(given, str) else None
        frame, terms = (formula.frame, formula.terms) if formula else (self.model, {})
        labels = tuple(
            v for name, v in self.model.items() if not is_number(v) and name != getattr(tested, "name", None)
        )
        if tested is None:
            if isinstance(test, str) and test not in frame:
                advice = hint(test, [*self.model, *frame])
                raise MissingNameError(f"`test` {test!r} is in neither adata.obs nor the design. {advice}")
            design = explicit_design(frame, terms, named_contrasts(test, list(frame)))
        elif formula and tested.name in self.model:
            contrasts = formula.contrasts(tested, reference, [level for level in levels if (tested == level).any()])
            absent = dict.fromkeys(levels, np.zeros(frame.shape[1]))  # left with no samples, and so skipped
            design = replace(explicit_design(frame, terms, absent | contrasts), tested=tested, reference=reference)
        else:
            design = explicit_design(_without_copies(frame, tested), terms, {}).with_tested(tested, reference, levels)
        return replace(design, labels=labels)


def _model(obs: pd.DataFrame, request: Request) -> pd.DataFrame:
    design = request.design
    if isinstance(design, pd.DataFrame):
        return aligned_design(design, obs.index)
    if design is None:
        what, coded = "The covariate", [(name, False) for name in request.covariate_names]
    else:
        what, coded = "The formula's variable", list(formula_variables(design, obs.columns).items())
    columns = [column(obs, name, what, as_labels=is_coded or name == request.sample) for name, is_coded in coded]
    return pd.DataFrame({values.name: values.array for values in columns}, obs.index)


def _tested(obs: pd.DataFrame, request: Request, model: pd.DataFrame) -> pd.Series | None:
    """Return the tested column of `obs`; `None` where the test is of a design's own columns."""
    test, design = request.test, request.design
    if isinstance(test, str) and (design is None or (test in obs and (isinstance(design, str) or test not in model))):
        coded = test in model and not is_number(model[test])
        return column(obs, test, "`test`", as_labels=coded or request.reference is not None)
    if request.reference is not None and (not isinstance(test, str) or test in model):
        raise InputError("`reference` applies only where `test` is a column of labels in adata.obs.")
    if request.reference is not None:
        require(test, obs.columns, "With `reference`, `test`", "adata.obs")
    return None


def _without_copies(frame: pd.DataFrame, tested: pd.Series) -> pd.DataFrame:
    """Put an intercept in place of the columns that merely mark one level of `tested`."""
    if is_number(tested):
        return frame
    codes = tested.cat.codes.to_numpy()
    copies = [name for name, x in frame.items() if np.array_equal(x, codes == codes[np.argmax(x.to_numpy())])]
    return frame.drop(columns=copies).assign(Intercept=1.0) if copies else frame


def _check(request: Request) -> None:
    test, design = request.test, request.design
    if not isinstance(test, str | Mapping):
        raise InputError(
            f"`test` must be a column's name, or a mapping from names to contrasts; got {type(test).__name__}."
        )
    if not isinstance(design, str | pd.DataFrame | None):
        raise InputError(f"`design` must be a formula, or a DataFrame indexed like obs; got {type(design).__name__}.")
    if design is None and not isinstance(test, str):
        raise InputError("Contrasts in `test` need a `design` whose columns they weight.")
    if design is not None and request.covariate_names:
        raise InputError("Pass `covariates` or `design`, not both.")
    if not all(isinstance(name, str) for name in request.covariate_names):
        raise InputError("`covariates` must be names of obs columns. For values, use `design`.")
    if isinstance(request.sample, list | tuple):
        raise InputError("`sample` must be one column. Join several into one, or sum first with sw.pp.pseudobulk.")
    roles: dict[str, Sequence[object]] = {
        "covariates": request.covariate_names,
        "within": [request.within],
        "sample": [request.sample],
    }
    for role, names in roles.items():
        if isinstance(test, str) and any(isinstance(name, str) and name == test for name in names):
            raise InputError(f"{test!r} is the tested variable, so it cannot also be in `{role}`.")
