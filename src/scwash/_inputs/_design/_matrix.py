"""Turn a tested column, covariates or a ready design into a matrix and contrasts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np
import pandas as pd

from ..._memory import require_memory
from ..._messages import InputError, arg, slot, warn
from ..._names import listed
from ...stats._types import Bools, Floats, Indices
from .._anndata._obs import WIDEST, as_floats, is_number, used_levels
from ._aliasing import coordinates, dependencies, estimable_span, norms, spans, violated
from ._blocks import Blocks
from ._contrasts import Levels

MAX_COLUMNS = 2000
INTERCEPT = "Intercept"


@dataclass(frozen=True)
class Design:
    """A design, not necessarily of full rank. `reduced` makes it fit for a method."""

    matrix: Floats
    terms: tuple[str, ...]
    """What each column belongs to, for messages. Tested columns come last."""
    columns: tuple[str, ...]
    """Each column's own name."""
    contrasts: Mapping[str, Floats]
    tested: pd.Series | None = None
    """The tested column of `obs`, if there is one."""
    levels: Levels | None = None
    """Its levels, if it holds labels."""
    labels: tuple[pd.Series, ...] = ()
    """The categorical covariates."""
    blocks: pd.Series | None = None
    baselines: tuple[str, ...] = ()
    """The contrasts that cannot be estimated, and from which others are measured so that those can."""

    @property
    def reference(self) -> str | None:
        return None if self.levels is None else self.levels.reference

    def reduced(self) -> "Reduced":
        """Keep a set of independent columns, and sort the contrasts by whether they can be tested."""
        kept, relations = dependencies(self.matrix)
        matrix, lengths = self.matrix if kept.all() else self.matrix[:, kept], norms(self.matrix)
        blocks = None if self.blocks is None else Blocks(self.blocks, matrix)
        too_few, no_replicates = self.too_few(np.arange(len(matrix))), self._no_replicates(matrix)
        weights = np.array(list(self.contrasts.values()))
        broken, weights = violated(weights, relations), weights[:, kept]
        between = np.zeros(len(weights), bool) if blocks is None else blocks.between(weights)
        contrasts, skipped = {}, {}
        for at, name in enumerate(self.contrasts):
            problem = too_few.get(name) or no_replicates
            if not problem and broken[at].any():
                problem = self._not_estimable(name, relations[broken[at]], lengths)
            if not problem and blocks is not None and between[at]:
                problem = blocks.problem(self.sides(name))
            if problem:
                skipped[name] = problem
            else:
                contrasts[name] = weights[at]
        among = [self._terms_in(relation[None], lengths) for relation in relations[~broken.any(0)]]
        return Reduced(
            matrix=matrix,
            contrasts=contrasts,
            skipped=skipped,
            aliased=tuple(sorted({term for terms in among if not _one_term(terms) for term in terms})),
            replicates=self._replicates(matrix),
            blocks=blocks.codes if blocks is not None and blocks.matter else None,
        )

    def sides(self, level: str) -> dict[str, Bools]:
        """Return the samples of a tested level and those of its baseline; nothing if the test has no levels."""
        if self.tested is None or self.levels is None:
            return {}
        sides = {level: [level], self.levels.reference: self.levels.baseline(level)}
        return {side: self.tested.array.isin(levels) for side, levels in sides.items()}

    def too_few(self, rows: Indices) -> dict[str, str]:
        """Say what these rows lack for each contrast that their number or their tested values rule out."""
        if self.tested is None:
            return {} if len(rows) else dict.fromkeys(self.contrasts, "No samples are left.")
        name, values = self.tested.name, self.tested.iloc[rows]
        if self.levels is None:
            constant = f"{name!r} takes only one value in {len(rows)} samples."
            return dict.fromkeys(self.contrasts, constant) if values.nunique() < 2 else {}
        sizes, reference = values.value_counts().to_dict(), self.levels.reference
        rest = reference not in self.levels.used
        sides = {each: (sizes[each], len(rows) - sizes[each] if rest else sizes[reference]) for each in self.contrasts}
        return {
            level: f"Too few replicates: {name!r} has {here} samples of {level!r} and {there} of {reference!r}, "
            "and at least 2 of each are needed."
            for level, (here, there) in sides.items()
            if min(here, there) < 2
        }

    def _no_replicates(self, matrix: Floats) -> str:
        n, k = matrix.shape
        if n > k:
            return ""
        return (
            f"No replicates are left to estimate noise from: {n} samples for {k} independent design columns, from "
            f"{listed(dict.fromkeys(self.terms))}. Use fewer covariates, or more samples."
        )

    def _not_estimable(self, name: str, relations: Floats, lengths: Floats) -> str:
        terms = self._terms_in(relations, lengths)
        if len(terms) < 2:
            cause = f"no sample informs {listed(dict.fromkeys(np.array(self.columns)[relations.any(0)]))}."
        elif _one_term(terms) and ":" in terms[-1]:
            cause = f"some combination of the values in {terms[-1]!r} has no samples."
        else:
            cause = f"these terms are confounded: {listed(terms)}. Drop one."
        stands_in = " The other columns that share this fault are measured from it, as their baseline."
        return f"{name!r} cannot be estimated, because {cause}{stands_in * (name in self.baselines)}"

    def _terms_in(self, relations: Floats, lengths: Floats) -> list[str]:
        involved = np.flatnonzero(np.abs(relations).sum(0) * lengths)
        terms = list(dict.fromkeys(self.terms[column] for column in involved))
        return [term for term in terms if term != INTERCEPT] if len(terms) > 2 else terms

    def _replicates(self, matrix: Floats) -> int:
        """Return the size of the smallest group, or what stands for it."""
        if self.tested is not None and self.levels is not None:
            sizes = np.bincount(self.tested.cat.codes.to_numpy(), minlength=1)
            return int(sizes[sizes > 1].min(initial=max(len(matrix), 2)))
        leverage = (np.linalg.qr(matrix)[0] ** 2).sum(1).max(initial=1e-9)
        return max(int(1 / leverage + 1e-6), 2)

    def as_one_question(self) -> Self:
        """Take the contrasts for the columns of a term, and test as much of what they span as can be estimated."""
        weights, baselines = estimable_span(np.array(list(self.contrasts.values())), dependencies(self.matrix)[1])
        contrasts = dict(zip(self.contrasts, weights, strict=True))
        return replace(self, contrasts=contrasts, baselines=tuple(compress(contrasts, baselines)))

    def with_tested(self, tested: pd.Series, levels: Levels | None) -> Self:
        """Append the tested column, with a contrast for its slope or for each level that is compared."""
        names = [str(tested.name)] if levels is None else levels.compared
        if levels is not None and len(names) == len(levels.used):  # against the rest: the intercept stands for one
            names = names[1:]
        matrix = np.hstack([self.matrix, _centred(tested) if levels is None else _indicators(tested, names)])
        units = np.eye(len(names), matrix.shape[1], self.matrix.shape[1])
        contrasts: dict[str, Floats] = dict(zip(names, units, strict=True))
        if levels is not None:
            rows = dict.fromkeys(levels.used, np.zeros(matrix.shape[1])) | contrasts
            contrasts = levels.contrasts(rows, used_levels(tested))
        return replace(
            self,
            matrix=matrix,
            terms=self.terms + (str(tested.name),) * len(names),
            columns=(*self.columns, *names),
            contrasts=contrasts,
            tested=tested,
            levels=levels,
        )


@dataclass(frozen=True, kw_only=True)
class Reduced:
    """A design of full rank for one analysis."""

    matrix: Floats
    contrasts: dict[str, Floats]
    skipped: dict[str, str]
    """Why each of the other contrasts cannot be tested."""
    aliased: tuple[str, ...] = ()
    """Nuisance terms that repeat each other."""
    replicates: int = 0
    blocks: Indices | None = None
    """Each sample's block, if a random intercept is to be fitted."""

    def means(self) -> list[str]:
        """Return the contrasts that are no differences: adding a constant to every sample would change them."""
        constant = coordinates(self.matrix, np.ones((len(self.matrix), 1))).T
        return [name for name, weights in self.contrasts.items() if violated(weights, constant).any()]


def covariate_design(covariates: pd.DataFrame) -> Design:
    """Build an intercept and the covariates, with no contrast yet."""
    columns: list[Floats] = [np.ones((len(covariates), 1))]
    terms = [INTERCEPT]
    for name, values in covariates.items():
        if is_number(values):
            columns.append(_centred(values))
        else:
            values = values.cat.remove_unused_categories()
            columns.append(_indicators(values, values.cat.categories[1:]))
        terms += [str(name)] * columns[-1].shape[1]
    return Design(np.hstack(columns), tuple(terms), tuple(terms), {})


def aligned_design(design: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    """Return a design matrix as floats, with its rows in the order of `names` and infinite values as missing."""
    if not design.index.equals(names):
        if not design.index.is_unique or len(absent := names.difference(design.index)):
            lacks = f"it lacks {listed(absent)}" if design.index.is_unique else "its index repeats names"
            raise InputError(f"{arg('design')} must be indexed like {slot('obs')}, but {lacks}.")
        design = design.loc[names]
    if not design.columns.astype(str).is_unique or design.empty:
        raise InputError(f"{arg('design')} must have at least one column, and no two of the same name.")
    if text := [name for name, values in design.items() if not (is_number(values) or values.dtype.kind == "b")]:
        raise InputError(f"{arg('design')} must hold numbers, and {listed(text)} do not. Use a formula for labels.")
    numbers = np.column_stack([as_floats(values) for _, values in design.items()])
    frame = pd.DataFrame(np.where(np.isfinite(numbers), numbers, np.nan), names, [str(name) for name in design.columns])
    finite(frame.fillna(0))
    return frame


def explicit_design(frame: pd.DataFrame, terms: Mapping[str, str], contrasts: Mapping[str, Floats]) -> Design:
    """Wrap a design matrix, adding an intercept if its columns do not amount to one."""
    matrix, columns = frame.to_numpy(float), tuple(frame.columns)
    if not spans(matrix, np.ones(len(matrix))):
        warn(
            "The design has no intercept, so one was added: without it, a gene's mean level would count as an effect. "
            "Give the design an intercept."
        )
        matrix, columns = np.insert(matrix, 0, 1, axis=1), (INTERCEPT, *columns)
        contrasts = {name: np.append(0, weights) for name, weights in contrasts.items()}
    return Design(matrix, tuple(terms.get(name, name) for name in columns), columns, contrasts)


def finite(frame: pd.DataFrame) -> pd.DataFrame:
    if len(wild := frame.columns[~(np.abs(frame.to_numpy()) < WIDEST).all(0)]):
        raise InputError(f"The design's columns {listed(wild)} are not finite, or are too large to compute with.")
    return frame


def check_levels(values: pd.Series, count: int) -> None:
    """Refuse a column with so many levels that its design could not be held."""
    if count > MAX_COLUMNS:
        raise InputError(
            f"{values.name!r} has {count:,} levels, and a design may have {MAX_COLUMNS:,}. If it is a number stored as "
            f"text, convert it; if it names replicates, pass it as {arg('sample')}."
        )
    require_memory(6 * 8 * len(values) * count, f"A design of {len(values):,} rows by {count:,} levels")


def _one_term(terms: Sequence[str]) -> bool:
    """Say whether these are one term and its margins, which are aliased merely because a level or a cell is empty."""
    parts = [set(term.split(":")) for term in terms if term != INTERCEPT]
    return all(part <= parts[-1] for part in parts)


def _centred(values: pd.Series) -> Floats:
    """Return a column about its median, so that a large offset, as in a date, does not mimic the intercept."""
    numbers = values.to_numpy(float)
    return (numbers - np.median(numbers))[:, None]


def _indicators(values: pd.Series, levels: Sequence[str]) -> Floats:
    check_levels(values, len(levels))
    return (values.cat.codes.to_numpy()[:, None] == values.cat.categories.get_indexer(levels)).astype(float)
