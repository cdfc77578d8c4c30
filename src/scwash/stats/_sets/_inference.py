"""Test each set as one more gene of a fit.

A set's score is linear in the data, so its adjusted estimate is the score of its genes' adjusted estimates, and its
residuals are the scores of theirs. Its variance comes from those residuals, which counts the genes' correlation. What
the fit took out of a gene's variance is taken out of the set's too, as far as the first account holds. Its
p-value also counts which genes it happens to hold: see `_chance.py`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from .._constants import LEAST_NOISE
from .._factors._model import factor_model
from .._prepare._components import Components
from .._prepare._moderate import Variances, moderate
from .._prepare._rotate import Rotation
from .._prepare._study import Study
from .._shrink._significance import benjamini_hochberg
from .._types import Floats, Indices
from ._chance import pvalues
from ._scores import Scores


class Adjusted(NamedTuple):
    """What a fit made of one contrast in each gene."""

    estimate: Floats
    se: Floats
    batch_se: Floats
    """Under the first account, by which the factors are a batch."""
    real_probability: float
    disagreement: Floats
    """The difference between the two accounts' estimates."""


class Tested(NamedTuple):
    """One contrast in each set."""

    effect: Floats
    effect_se: Floats
    stat: Floats
    pvalue: Floats
    qvalue: Floats
    carriers: list[Indices]


@dataclass(frozen=True)
class SetTest:
    """The sets of one analysis, whose contrasts share their residuals."""

    study: Study
    members: sparse.csr_array
    factors: Floats | None
    """Samples by the factors that the fit regressed out; `None` if it whitened by all of them, weak ones too."""

    def results(self, contrasts: Sequence[Adjusted]) -> Iterator[Tested]:
        (of_genes, of_sets), m = self._less_factors(), self.study.rotation.df
        plain = self._variances(self._rotation, self._moderated)
        scale = self._unit**2 * self._optimism(self._moderated(self._rotation.sum_squares / m, m).values)
        for contrast, (estimate, se, batch_se, real, disagreement) in zip(self.study.contrasts, contrasts, strict=True):
            # What the fit added to its genes' variances, for ξ, error in the loadings and depth, a set gets too.
            inflation = self.scores.independent(batch_se**2) / self.scores.independent(
                of_genes.errors(contrast).se ** 2
            )
            first, second = of_sets.errors(contrast), plain.errors(contrast)
            variance = ((1 - real) * inflation * first.se**2 + real * second.se**2) * scale
            error = np.sqrt(variance + real * (1 - real) * self.scores.of(disagreement) ** 2)
            df = (1 - real) * max(first.df - (self.factors is None), 1) + real * second.df
            effect, pvalue = self.scores.of(estimate), pvalues(self.scores, estimate, se, error, df)
            yield Tested(
                effect, error, effect / error, pvalue, benjamini_hochberg(pvalue), self.scores.carriers(estimate)
            )

    @cached_property
    def scores(self) -> Scores:
        """Unmoderated variances are too unsure to weight by, so the genes then count equally."""
        variances = self._of_genes.values
        return Scores(self.members, 1 / variances if self.study.options.moderate else np.ones(len(variances)))

    @cached_property
    def _of_genes(self) -> Variances:
        rotation = self.study.rotation
        return self.study.variances(rotation.sum_squares / rotation.df, rotation.df)

    def _optimism(self, plain: Floats) -> Floats:
        """Return how far the scores' residuals understate their noise, as genes that look quiet by luck count for more.

        That is the genes' expected variance over their observed one, weighted as in a score's. It concerns only the
        share of a set's `plain` variance that is its genes' own.
        """
        if not self.study.options.moderate:
            return np.ones(len(plain))
        rotation, (variances, df, _), weights = self.study.rotation, self._of_genes, self.scores.precision**2
        ratio = (weights @ variances * df / max(df - 2, 1)) / (weights @ rotation.sum_squares / rotation.df)
        return 1 + (ratio - 1) / np.maximum(plain, 1)

    @cached_property
    def _unit(self) -> Floats:
        """The SD of each score if genes were independent. In this unit, sets differ only by their correlation."""
        return np.sqrt(self.scores.independent(self._of_genes.values))

    @cached_property
    def _rotation(self) -> Rotation:
        genes = self.study.rotation
        removed, rest = (self.scores.of(np.ascontiguousarray(each.T)).T for each in (genes.removed, genes.rest))
        return replace(genes, removed=removed / self._unit, rest=rest / self._unit)

    def _moderated(self, raw: Floats, df: float) -> Variances:
        """Shrink the sets' variances towards a trend in their size.

        Sets that are few, or overlap, look more alike than they are. So the trend is worth fewer degrees of freedom
        than there are other sets, counting only as many as their genes could make without overlap.
        """
        raw = np.maximum(raw, 1e-10)  # of that of independent genes
        others = np.count_nonzero(np.bincount(self.members.indices)) * len(raw) / self.members.nnz - 1
        if others <= 0 or not self.study.options.moderate:
            return Variances(raw, df)
        values, total, _ = moderate(raw, df, np.log(np.diff(self.members.indptr)))
        trend, gain = (total * values - df * raw) / (total - df), 1 / (1 / (total - df) + 1 / others)
        return Variances((gain * trend + df * raw) / (gain + df), gain + df)

    def _less_factors(self) -> tuple[Variances | Components, Variances | Components]:
        """Return the variances of the genes and of the sets, with the factors allowed for as the fit did."""
        study, rotation = self.study, self.study.rotation
        if self.factors is None:
            model = factor_model(study, "auto", np.random.default_rng(0), weak=True)
            directions, strength = model.directions, model.evidence.eigenvalues[: model.rank]
            # The eigenvalues have a mean of 1. Copied samples would leave next to nothing for the other directions.
            kept = np.minimum(
                max(float(rotation.df - strength.sum()) / (rotation.df - model.rank), LEAST_NOISE) / strength, 1
            )
        else:
            factors = self.factors if study.blocks is None else study.blocks.whitened(self.factors)
            directions = rotation.outside(rotation.root_weights * factors)
            directions, kept = linalg.orth(directions) if directions.size else directions, None
        return (
            self._variances(rotation, study.variances, directions, kept),
            self._variances(self._rotation, self._moderated, directions, kept),
        )

    def _variances(
        self,
        rotation: Rotation,
        moderated: Callable[[Floats, float], Variances],
        directions: Floats | None = None,
        kept: Floats | None = None,
    ) -> Variances | Components:
        """Estimate variances with only the share `kept` of the squares along `directions`, or without those."""
        along = rotation.basis[:, :0] if directions is None else directions
        share = np.zeros(along.shape[1]) if kept is None else kept
        squares = np.maximum(rotation.sum_squares - rotation.project(along) ** 2 @ (1 - share), 0)
        if (blocks := self.study.blocks) is None:
            df = rotation.df - (along.shape[1] if kept is None else 0)
            return moderated(squares / df, df)
        if kept is None:
            return Components.fit(rotation, blocks, squares, moderated, along)
        lost = along * (1 - np.sqrt(kept))
        return Components.fit(rotation, blocks, squares, moderated, damp=lambda x: x - lost @ (along.T @ x))
