"""The arguments that every fitting function shares, and whether they agree with one another."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._messages import InputError, arg
from ._checks import check_count
from ._formula import Formula

Test: TypeAlias = str | Mapping[str, ArrayLike | Mapping[str, float]]
"""A column of `obs`, a term or column of the design, or named contrasts."""

Genes: TypeAlias = str | Collection[str] | ArrayLike
"""A boolean column of `var`, booleans, or gene names."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments that say which data to analyse. The fitting functions describe them."""

    test: Test
    reference: object
    covariates: str | Sequence[str] | None
    design: str | pd.DataFrame | None
    layer: str | None
    values: Literal["auto", "counts", "log", "intensities"] = "auto"
    sample: str | None
    within: str | None
    mask: Genes | None
    controls: Genes | None = None
    block: str | None = None
    lengths: str | None = None
    size_factors: str | None = None
    min_cells: int | None = None

    def __post_init__(self) -> None:
        _check_forms(self)
        _check_roles(self)
        if self.min_cells is not None:
            check_count(self.min_cells, "min_cells", 0)

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick a request out of all the `arguments` of a fitting function, as ``locals()`` gives them on entry."""
        return cls(**{field.name: arguments[field.name] for field in fields(cls) if field.name in arguments})

    @cached_property
    def formula(self) -> Formula | None:
        return Formula.parse(self.design) if isinstance(self.design, str) else None

    @property
    def block_name(self) -> str | None:
        """The column with a random intercept, whether `block` or the formula gave it."""
        return self.formula.block if self.block is None and self.formula is not None else self.block

    @cached_property
    def covariate_names(self) -> list[str]:
        if self.covariates is None or isinstance(self.covariates, str):
            return [] if self.covariates is None else [self.covariates]
        if isinstance(self.covariates, pd.DataFrame) or not np.iterable(self.covariates):
            raise InputError(f"{arg('covariates')} must be names of obs columns. For a matrix, use {arg('design')}.")
        return list(self.covariates)


def _check_forms(request: Request) -> None:
    test, design = request.test, request.design
    if not isinstance(test, str | Mapping):
        raise InputError(
            f"{arg('test')} must be a column's name, or a mapping from names to contrasts; got {type(test).__name__}."
        )
    if not isinstance(design, str | pd.DataFrame | None):
        raise InputError(
            f"{arg('design')} must be a formula, or a DataFrame indexed like obs; got {type(design).__name__}."
        )
    if design is None and not isinstance(test, str):
        raise InputError(f"Contrasts in {arg('test')} need a {arg('design')} whose columns they weight.")
    if design is not None and request.covariate_names:
        raise InputError(f"Pass {arg('covariates')} or {arg('design')}, not both.")
    if not all(isinstance(name, str) for name in request.covariate_names):
        raise InputError(f"{arg('covariates')} must be names of obs columns. For values, use {arg('design')}.")
    if isinstance(request.sample, list | tuple):
        raise InputError(
            f"{arg('sample')} must be one column. Join several into one, or sum first with sw.pp.pseudobulk."
        )
    if not isinstance(request.block, str | None):
        raise InputError(
            f"{arg('block')} must be the name of one obs column. Pass the finest grouping, such as the person."
        )


def _check_roles(request: Request) -> None:
    test, block = request.test, request.block_name
    if request.formula is not None and request.formula.block not in (None, block):
        raise InputError(
            f"{arg('block')} is {block!r}, and {arg('design')} has (1 | {request.formula.block}). Keep one of them."
        )
    if request.min_cells is not None and request.sample is None:
        raise InputError(
            f"{arg('min_cells')} applies to the cells that {arg('sample')} sums. Pass {arg('sample')}, or leave it out."
        )
    roles: dict[str, Sequence[object]] = {
        "covariates": request.covariate_names,
        "within": [request.within],
        "sample": [request.sample],
        "block": [block],
    }
    for role, names in roles.items():
        if isinstance(test, str) and any(isinstance(name, str) and name == test for name in names):
            raise InputError(f"{test!r} is the tested variable, so it cannot also be in {arg(role)}.")
