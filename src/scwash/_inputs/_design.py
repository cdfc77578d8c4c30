"""Turn a tested column, covariates or a ready design into a matrix and contrasts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from .._memory import require_memory
from .._messages import InputError
from .._names import listed
from ..stats._types import Bools, Floats, Indices, Matrix
from ._obs import is_number

MAX_COLUMNS = 2000
INTERCEPT = "Intercept"

_ALIASED = 1e-8


@dataclass(frozen=True)
class Design:
    """A design over all samples, not necessarily of full rank. Each analysis takes its own rows with `reduced`."""

    matrix: Floats
    terms: tuple[str, ...]
    """What each column belongs to, for messages. Tested columns come last."""
    columns: tuple[str, ...]
    """Each column's own name."""
    contrasts: Mapping[str, Floats]
    tested: pd.Series | None = None
    """The tested column of `obs`, if there is one."""
    reference: str | None = None
    """Its baseline level, if it holds labels."""
    labels: tuple[pd.Series, ...] = field(default=())
    """The categorical covariates."""

    def reduced(self, rows: Indices) -> "Reduced":
        """Keep these rows and a set of independent columns, and sort the contrasts by whether they can be tested."""
        matrix = self.matrix[rows]
        kept, relations = _dependencies(matrix)
        lengths = np.linalg.norm(matrix, axis=0)
        contrasts, skipped, implicated = {}, {}, np.zeros(len(relations), bool)
        for name, weights in self.contrasts.items():
            # A contrast can be estimated if and only if it gives every combination that vanishes a weight of zero.
            broken = np.abs(relations @ weights) > 1e-6 * np.abs(relations) @ np.abs(weights)
            problem = self._too_few(name, rows) or self._no_replicates(matrix[:, kept])
            if not problem and broken.any():
                problem = self._not_estimable(name, relations[broken], lengths)
            implicated |= broken
            if problem:
                skipped[name] = problem
            else:
                contrasts[name] = weights[kept]
        # A term is aliased with the intercept alone merely because these rows lack one of its levels.
        among = [set(self._terms_in(relation[None], lengths)) - {INTERCEPT} for relation in relations[~implicated]]
        aliased = sorted({term for terms in among if len(terms) > 1 for term in terms})
        return Reduced(matrix[:, kept], contrasts, skipped, aliased, self._replicates(rows, matrix[:, kept]))

    def _too_few(self, level: str, rows: Indices) -> str:
        if self.tested is None:
            return ""
        name = self.tested.name
        if self.reference is None:
            constant = len(np.unique(self.tested.to_numpy()[rows])) < 2
            return f"{name!r} takes only one value in {len(rows)} samples." if constant else ""
        labels = self.tested.array
        here, there = ((labels.codes[rows] == labels.categories.get_loc(one)).sum() for one in (level, self.reference))
        if min(here, there) >= 2:
            return ""
        return (
            f"Too few replicates: {name!r} has {here} samples of {level!r} and {there} of {self.reference!r}, "
            "and at least 2 of each are needed."
        )

    def _no_replicates(self, matrix: Floats) -> str:
        n, k = matrix.shape
        if n > k:
            return ""
        return (
            f"No replicates are left to estimate noise from: {n} samples for {k} independent design columns, from "
            f"{listed(dict.fromkeys(self.terms))}. Use fewer covariates, or more samples."
        )

    def _not_estimable(self, name: str, relations: Floats, lengths: Floats) -> str:
        if len(terms := self._terms_in(relations, lengths)) > 1:
            return f"{name!r} cannot be estimated, because these terms are confounded: {listed(terms)}. Drop one."
        empty = dict.fromkeys(np.array(self.columns)[relations.any(0)])
        return f"{name!r} cannot be estimated, because no sample informs {listed(empty)}."

    def _terms_in(self, relations: Floats, lengths: Floats) -> list[str]:
        involved = np.flatnonzero(np.abs(relations).sum(0) * lengths)
        terms = list(dict.fromkeys(self.terms[column] for column in involved))
        return [term for term in terms if term != INTERCEPT] if len(terms) > 2 else terms

    def _replicates(self, rows: Indices, matrix: Floats) -> int:
        """Return the size of the smallest group, or what stands for it."""
        if self.tested is not None and self.reference is not None:
            sizes = np.bincount(self.tested.cat.codes.to_numpy()[rows], minlength=1)
            return int(sizes[sizes > 1].min(initial=max(len(rows), 2)))
        leverage = (np.linalg.qr(matrix)[0] ** 2).sum(1).max(initial=1e-9)
        return max(int(1 / leverage + 1e-6), 2)

    def with_tested(self, tested: pd.Series, reference: str | None, levels: Sequence[str]) -> Self:
        """Append the tested column, with a contrast for its slope or for each of `levels` against `reference`."""
        names = [str(tested.name)] if reference is None else list(levels)
        columns = _centred(tested) if reference is None else _indicators(tested, names)
        matrix = np.hstack([self.matrix, columns])
        units = np.eye(len(names), matrix.shape[1], self.matrix.shape[1])
        return replace(
            self,
            matrix=matrix,
            terms=self.terms + (str(tested.name),) * len(names),
            columns=(*self.columns, *names),
            contrasts=dict(zip(names, units, strict=True)),
            tested=tested,
            reference=reference,
        )


@dataclass(frozen=True)
class Reduced:
    """A design of full rank for one analysis."""

    matrix: Floats
    contrasts: dict[str, Floats]
    skipped: dict[str, str]
    """Why each of the other contrasts cannot be tested."""
    aliased: list[str]
    """Nuisance terms that repeat each other."""
    replicates: int


def covariate_design(covariates: pd.DataFrame) -> Design:
    """Build an intercept and the covariates, with no contrast yet."""
    columns: list[Floats] = [np.ones((len(covariates), 1))]
    terms, labels = [INTERCEPT], []
    for name, values in covariates.items():
        if is_number(values):
            columns.append(_centred(values))
        else:
            values = values.cat.remove_unused_categories()
            columns.append(_indicators(values, values.cat.categories[1:]))
            labels.append(values)
        terms += [str(name)] * columns[-1].shape[1]
    return Design(np.hstack(columns), tuple(terms), tuple(terms), {}, labels=tuple(labels))


def check_levels(values: pd.Series, count: int) -> None:
    """Refuse a column with so many levels that its design could not be held."""
    if count > MAX_COLUMNS:
        raise InputError(
            f"{values.name!r} has {count:,} levels, and a design may have {MAX_COLUMNS:,}. "
            "If it is a number stored as text, convert it; if it names replicates, pass it as `sample`."
        )
    require_memory(6 * 8 * len(values) * count, f"A design of {len(values):,} rows by {count:,} levels")


def spans(matrix: Floats, vector: Floats) -> bool:
    """Say whether `vector` is a combination of the columns of `matrix`."""
    return not _dependencies(np.column_stack([matrix, vector]))[0][-1]


def _centred(values: pd.Series) -> Floats:
    """Return a column about its median, so that a large offset, as in a date, does not mimic the intercept."""
    numbers = values.to_numpy(float)
    return (numbers - np.median(numbers))[:, None]


def _indicators(values: pd.Series, levels: Sequence[str]) -> Floats:
    check_levels(values, len(levels))
    return (values.cat.codes.to_numpy()[:, None] == values.cat.categories.get_indexer(levels)).astype(float)


def _dependencies(matrix: Floats) -> tuple[Bools, Floats]:
    """Find the columns that earlier ones do not determine, and for each other a combination that vanishes."""
    k = matrix.shape[1]
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths == 0] = 1
    columns: Matrix = np.linalg.qr(matrix / lengths, mode="r") if len(matrix) > k else matrix / lengths
    kept, basis, rank = np.zeros(k, bool), np.empty((k, len(columns))), 0
    for j, column in enumerate(columns.T):
        for _ in range(2):  # Gram–Schmidt twice is orthogonal to rounding
            column = column - basis[:rank] @ column @ basis[:rank]
        if (length := np.linalg.norm(column)) > _ALIASED:
            kept[j], basis[rank], rank = True, column / length, rank + 1
    relations = np.eye(k)[~kept]
    if len(relations) and rank:
        relations[:, kept] = -np.linalg.lstsq(columns[:, kept], columns[:, ~kept])[0].T
    return kept, np.where(np.abs(relations) > 1e-7, relations, 0) / lengths
