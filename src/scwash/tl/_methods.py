"""Run a method of `stats` on what `_inputs` read."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from inspect import signature
from typing import Any

from anndata import AnnData

from .. import stats
from .._inputs._checks import check_options, check_rng
from .._inputs._dataset import Analysis, Dataset
from .._inputs._read import read
from .._inputs._request import Request
from .._inputs._values import not_counts
from .._messages import InputError, muted
from .._names import require
from ..stats._factors._model import check_rank
from ..stats._results import Fit
from ..stats._shrink._significance import check_fdr

METHODS: dict[str, Callable[..., tuple[Fit, ...]]] = {
    function.__name__: function
    for function in (
        stats.mouthwash,
        stats.backwash,
        stats.ols,
        stats.voom,
        stats.sva,
        stats.cate,
        stats.ruv,
        stats.leapp,
    )
}
_FROM_DATA = {"y", "design", "contrasts", "values", "size_factors", "controls"}


@dataclass(frozen=True)
class Method:
    """A method with its own arguments, checked as far as they can be without data."""

    name: str
    arguments: Mapping[str, Any]

    def __post_init__(self) -> None:
        require(self.name, METHODS, "The method", "scwash")
        for argument in self.arguments:
            require(argument, sorted(self._parameters - _FROM_DATA), "The argument", f"those of {self.name}")
        check_options(self.arguments.get("options"))
        check_rng(self.arguments.get("rng"))
        check_rank(self.arguments.get("n_factors", "auto"))
        check_fdr(self.arguments.get("fdr", "ash"))

    @classmethod
    def offered(cls, name: str, shared: Mapping[str, Any], own: Mapping[str, Any] | None = None) -> "Method":
        """Set a method up with its `own` arguments, and those of the `shared` ones that it has a use for."""
        if not isinstance(own, Mapping | None):
            raise InputError(f"A method's arguments must be a mapping, such as {{'fdr': 'bh'}}; got {own!r}.")
        method = cls(name, own or {})
        return cls(name, {key: value for key, value in shared.items() if method.takes(key)} | dict(method.arguments))

    def takes(self, argument: str) -> bool:
        return argument in self._parameters

    def fit(self, data: Dataset, analysis: Analysis) -> dict[str, Fit | str]:
        """Return each contrast's fit, or why there is none. Warnings are left in the fits' notes."""
        design = analysis.design
        results: dict[str, Fit | str] = dict(design.skipped)
        if design.contrasts:
            from_data = {"values": data.scale.values, "controls": analysis.controls}
            arguments = {key: value for key, value in from_data.items() if self.takes(key)} | dict(self.arguments)
            try:
                with muted():
                    fits = METHODS[self.name](analysis.y, design.matrix, list(design.contrasts.values()), **arguments)
                results |= zip(design.contrasts, fits, strict=True)
            except InputError as error:
                results |= dict.fromkeys(design.contrasts, str(error))
        return {contrast: results[contrast] for contrast in data.design.contrasts if contrast in results}

    @cached_property
    def _parameters(self) -> set[str]:
        return set(signature(METHODS[self.name]).parameters)


def read_for(methods: Collection[Method], adata: AnnData, request: Request) -> Dataset:
    """Read what `request` asks for, and raise if one of the `methods` could not use it."""
    if request.controls is None and any(method.name == "ruv" for method in methods):
        raise InputError("RUV needs `controls`: genes known not to change.")
    data = read(adata, request)
    for method in methods:
        if not method.takes("values") and data.scale.values != "counts":
            raise not_counts(adata, data.layer, f"holds log values, and {method.name} needs counts")
    return data
