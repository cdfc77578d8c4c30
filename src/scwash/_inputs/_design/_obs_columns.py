"""The columns of `obs` that a request reads."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._messages import InputError, MissingNameError, arg, slot, warn
from ..._names import require
from .._anndata._obs import column, grouping, is_number, review, review_term
from .._request import Request
from ._matrix import aligned_design


@dataclass(frozen=True)
class Variables:
    """The columns that a request reads, a row for each observation or, after `take`, for each sample."""

    request: Request
    tested: pd.Series | None
    sample: pd.Series | None
    within: pd.Series | None
    block: pd.Series | None
    model: pd.DataFrame
    """The covariates, the formula's variables or the design's columns."""
    raw: pd.DataFrame
    """The formula's variables as `obs` has them."""

    @classmethod
    def of(cls, obs: pd.DataFrame, request: Request) -> "Variables":
        sample, within = (
            None if name is None else column(obs, name, arg(role), as_labels=True)
            for role, name in (("sample", request.sample), ("within", request.within))
        )
        block = None if request.block_name is None else grouping(obs, request.block_name, arg("block"))
        model = _model(obs, request)
        if block is not None and block.name in model and not isinstance(request.design, pd.DataFrame):
            raise InputError(
                f"{block.name!r} is the {arg('block')}, so it cannot also be a covariate or a term. Keep one."
            )
        raw = obs[list(model) if isinstance(request.design, str) else []]
        if sample is not None and sample.name in raw and is_number(raw[sample.name]):
            raw = raw.assign(**{sample.name: sample.array})  # numbered donors are still labels
        return cls(request, _tested(obs, request, model), sample, within, block, model, raw)

    def review(self) -> None:
        """Log how each column was read, and warn of any that may be misread. There must be a row for each sample."""
        keys = _once(self.sample, self.within, self.block)
        for values in keys:
            review(values)
        terms = {} if isinstance(self.request.design, pd.DataFrame) else dict(self.model.items())
        for name, values in (terms if self.tested is None else terms | {self.tested.name: self.tested}).items():
            if all(name != key.name for key in keys):
                review_term(values)
            if values is not self.tested and values.nunique() == 1:
                warn(f"{name!r} takes only one value, so it adjusts for nothing. Leave it out of the design.")

    @property
    def block_parts(self) -> list[str]:
        """The names under which the block may be in `obs`."""
        return [] if self.block is None else [str(self.block.name), *str(self.block.name).split(":")]

    def columns(self) -> list[pd.Series]:
        """Return every column that is read, once."""
        return _once(self.tested, self.sample, self.within, self.block, *(values for _, values in self.model.items()))

    def take(self, rows: np.ndarray) -> "Variables":
        parts = (self.tested, self.sample, self.within, self.block, self.model, self.raw)
        return Variables(self.request, *(None if part is None else part.iloc[rows] for part in parts))


def _once(*columns: pd.Series | None) -> list[pd.Series]:
    """Keep the first column of each name."""
    first: dict[object, pd.Series] = {}
    for values in columns:
        if values is not None:
            first.setdefault(values.name, values)
    return list(first.values())


def _model(obs: pd.DataFrame, request: Request) -> pd.DataFrame:
    design = request.design
    if isinstance(design, pd.DataFrame):
        return aligned_design(design, obs.index)
    if request.formula is None:
        what, coded = "The covariate", [(name, False) for name in request.covariate_names]
    else:
        what, coded = "The formula's variable", list(request.formula.columns(obs.columns).items())
    columns = [column(obs, name, what, as_labels=is_coded or name == request.sample) for name, is_coded in coded]
    return pd.DataFrame({values.name: values.array for values in columns}, obs.index)


def _tested(obs: pd.DataFrame, request: Request, model: pd.DataFrame) -> pd.Series | None:
    """Return the tested column of `obs`; `None` where the test is of a design's own columns."""
    test, design = request.test, request.design
    if isinstance(test, str) and design is None and test not in obs and set(test.split(":")) <= set(obs):
        raise MissingNameError(f"To test {test!r}, pass a {arg('design')} that has it: '~ {test.replace(':', ' * ')}'.")
    if isinstance(test, str) and (design is None or (test in obs and (isinstance(design, str) or test not in model))):
        coded = test in model and not is_number(model[test])
        return column(obs, test, arg("test"), as_labels=coded or request.reference is not None)
    if request.reference is None:
        return None
    if isinstance(test, str) and request.formula is not None and request.formula.find(test, obs.columns):
        raise InputError(
            f"{arg('reference')} applies to a column, and {test!r} is a term. Set the baseline in {arg('design')} "
            f"instead, by writing the column that has this level as C(x, contr.treatment({request.reference!r}))."
        )
    if isinstance(test, str) and test not in model:
        require(test, obs.columns, f"With {arg('reference')}, {arg('test')}", slot("obs"))
    raise InputError(f"{arg('reference')} applies only where {arg('test')} is a column of labels in {slot('obs')}.")
