"""Run a method of `stats` on what `_inputs` read."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from inspect import Parameter, signature
from typing import Any, Self

from anndata import AnnData

from .. import stats
from .._inputs._dataset import Analysis, Dataset
from .._inputs._read import read
from .._inputs._request import Request, check_options, check_rng
from .._inputs._values._scale import not_counts
from .._messages import ContrastError, InputError, arg, muted
from .._names import require
from ..stats._defaults import with_confounding
from ..stats._factors._model import check_rank
from ..stats._options import Options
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
_FIT_GAPS = ("mouthwash", "backwash", "ols")
_FROM_DATA = {"y", "design", "contrasts", "values", "size_factors", "controls", "blocks"}


@dataclass(frozen=True)
class Method:
    """A method with its own arguments, checked as far as they can be without data."""

    call: partial[tuple[Fit, ...]]
    """A function of `stats`, given all but what comes from the data."""

    def __post_init__(self) -> None:
        own = sorted(self._parameters.keys() - _FROM_DATA)
        for argument in self.arguments:
            require(argument, own, "The argument", f"those of {self.name}")
        check_options(self.arguments.get("options"))
        with_confounding(self.arguments.get("options"), self.arguments.get("confounding"))
        check_rng(self.arguments.get("rng"))
        check_rank(self.arguments.get("n_factors", "auto"))
        check_fdr(self.arguments.get("fdr", "ash"))

    @classmethod
    def offered(cls, name: str, shared: Mapping[str, Any], own: Mapping[str, Any] | None = None) -> Self:
        """Set a method up with its `own` arguments, and those of the `shared` ones that it has a use for."""
        require(name, METHODS, "The method", "scwash")
        if not isinstance(own, Mapping | None):
            raise InputError(f"A method's arguments must be a mapping, such as {{'fdr': 'bh'}}; got {own!r}.")
        settings = signature(METHODS[name]).parameters.keys() - _FROM_DATA
        useful = {key: value for key, value in shared.items() if key in settings}
        return cls(partial(METHODS[name], **useful | {str(key): value for key, value in (own or {}).items()}))

    @property
    def name(self) -> str:
        return self.call.func.__name__

    @property
    def arguments(self) -> dict[str, Any]:
        return self.call.keywords

    @property
    def confounding(self) -> float:
        """What its fits allow for, or NaN if it has no such setting."""
        options = with_confounding(self.arguments.get("options"), self.arguments.get("confounding"))
        return float(options.confounding) if self.takes("confounding") else math.nan

    def takes(self, argument: str) -> bool:
        return argument in self._parameters

    def needs(self, argument: str) -> bool:
        return self.takes(argument) and self._parameters[argument].default is Parameter.empty

    def resolved(self, options: Options) -> dict[str, Any]:
        """Return the arguments to be stored, given the `options` that a fit turned out to use."""
        used = {"options": options, "confounding": float(options.confounding)}
        return self.arguments | {name: value for name, value in used.items() if self.takes(name)}

    def fit(self, data: Dataset, analysis: Analysis) -> dict[str, Fit | str]:
        """Return each contrast's fit, or why there is none. Warnings are left in the fits' notes."""
        design = analysis.design
        results: dict[str, Fit | str] = dict(design.skipped)
        if design.contrasts:
            from_data = {
                "values": data.scale.values,
                "controls": analysis.controls,
                "size_factors": analysis.size_factors,
                "blocks": design.blocks,
            }
            arguments = {key: value for key, value in from_data.items() if self.takes(key)}
            try:
                with muted():
                    fits = self.call(analysis.corrected, design.matrix, list(design.contrasts.values()), **arguments)
                if notes := data.notes(analysis):
                    fits = tuple(replace(fit, notes=notes + fit.notes) for fit in fits)
                results |= zip(design.contrasts, fits, strict=True)
            except ContrastError as error:  # the others are fitted again without it
                rest = dict(design.contrasts)
                del rest[name := list(rest)[error.position]]
                design = replace(design, contrasts=rest, skipped=design.skipped | {name: str(error)})
                return self.fit(data, replace(analysis, design=design))
            except InputError as error:
                results |= dict.fromkeys(design.contrasts, str(error))
        return {contrast: results[contrast] for contrast in data.design.contrasts if contrast in results}

    @cached_property
    def _parameters(self) -> Mapping[str, Parameter]:
        return signature(self.call.func).parameters


def read_for(methods: Collection[Method], adata: AnnData, request: Request, *, gaps: bool = True) -> Dataset:
    """Read what `request` asks for, and raise if one of the `methods` could not use it.

    Genes with `gaps` are kept if all of them can fit around those.
    """
    for method in methods:
        if request.controls is None and method.needs("controls"):
            raise InputError(f"{method.name.upper()} needs {arg('controls')}: genes known not to change.")
        if request.block_name is not None and not method.takes("blocks"):
            raise InputError(
                f"{method.name} cannot fit a {arg('block')}: use mouthwash, backwash or ols. "
                f"Or pass {request.block_name!r} in {arg('covariates')} if the comparison is within its levels, "
                f"and as {arg('sample')} if it is between them."
            )
    data = read(adata, request, gaps=gaps and all(method.name in _FIT_GAPS for method in methods))
    for method in methods:
        if not method.takes("values") and data.scale.values != "counts":
            held = "log values" if data.scale.values == "log" else data.scale.values
            raise not_counts(adata, data.layer, f"holds {held}, and {method.name} needs counts")
    return data
