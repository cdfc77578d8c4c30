"""Run a method of `stats` on what `_data` read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np

from .. import stats
from .._data._names import require
from .._data._read import Analysis, Dataset
from .._messages import InputError, muted
from ..stats._factor import check_rank
from ..stats._options import Options
from ..stats._results import Fit
from ..stats._significance import check_fdr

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
_FROM_DATA = {"y", "design", "contrasts", "values", "controls"}


@dataclass(frozen=True)
class Method:
    """A method with its own arguments, checked as far as they can be without data."""

    name: str
    arguments: Mapping[str, Any]

    def __post_init__(self) -> None:
        require(self.name, METHODS, "The method", "scwash")
        for argument in self.arguments:
            require(argument, sorted(self._parameters - _FROM_DATA), "The argument", f"those of {self.name}")
        check_settings(self.arguments.get("options"), self.arguments.get("rng"))
        check_rank(self.arguments.get("n_factors", "auto"))
        check_fdr(self.arguments.get("fdr", "ash"))

    @classmethod
    def offered(cls, name: str, shared: Mapping[str, Any], own: Mapping[str, Any] | None = None) -> "Method":
        """Set a method up with its `own` arguments, and those of the `shared` ones that it has a use for."""
        method = cls(name, own or {})
        return cls(name, {key: value for key, value in shared.items() if method.takes(key)} | dict(method.arguments))

    def takes(self, argument: str) -> bool:
        return argument in self._parameters

    def check(self, data: Dataset) -> None:
        if self.name == "ruv" and data.controls is None:
            raise InputError("RUV needs `controls`: genes known not to change.")
        if not self.takes("values") and data.scale.values != "counts":
            raise InputError(f"{self.name} needs counts, and these are log values. Pass counts with `layer`.")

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
        return {contrast: results[contrast] for contrast in data.design.contrasts}

    @property
    def _parameters(self) -> set[str]:
        return set(signature(METHODS[self.name]).parameters)


def check_settings(options: object, rng: Any) -> None:
    if not isinstance(options, Options | None):
        raise InputError(f"`options` must be a sw.Options; got {type(options).__name__}.")
    try:
        np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"`rng` must be a non-negative whole number or a Generator; got {rng!r}.") from None
