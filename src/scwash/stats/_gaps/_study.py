"""A study whose gaps are completed, and which gives every step of a fit what the completion left unknown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..._messages import InputError
from .._options import MIN_GENES
from .._prepare._blocks import Blocks
from .._prepare._components import Components, Damping
from .._prepare._moderate import Errors, Variances, moderate
from .._prepare._rotate import Contrast, Rotation, leading
from .._prepare._study import Study
from .._types import Bools, Floats
from ._completion import RIDGE, Completion, Precision
from ._components import OwnComponents


@dataclass(frozen=True)
class Completed(Rotation):
    """The rotation of completed values. Its sums over genes are those that the missing values would have given."""

    completion: Completion | None = None
    blocks: Blocks | None = None
    noise: Floats = field(default_factory=lambda: np.empty(0))
    """Each gene's σ², in the units of the completion's precision."""
    _totals: dict[bytes, Floats] = field(default_factory=dict)

    def whitened(self, columns: Floats) -> Floats:
        return columns if self.blocks is None else self.blocks.whitened(columns)

    def as_given(self, columns: Floats) -> Floats:
        """Turn linear functions of the weighted, whitened samples into those of the samples as given."""
        return self.whitened(self.root_weights * columns)

    def unseen(self, scale: Floats) -> Floats:
        """Return what the gaps are expected to add to the residuals' cross-product, before the samples' weights."""
        assert self.completion is not None
        if (key := scale.tobytes()) not in self._totals:
            self._totals[key] = self.whitened(self.whitened(self.completion.total(self.noise / scale**2)).T)
        root = self.root_weights
        return self.outside(self.outside(root * self._totals[key] * root.T).T) / root / root.T

    def residual_gram(self, scale: Floats) -> Floats:
        """Add the unseen part, and keep the trace, so that eigenvalues stay relative to the sums of squares."""
        seen = super().residual_gram(scale)
        gram = seen + self.root_weights * self.unseen(scale) * self.root_weights.T
        return gram * np.trace(seen) / np.trace(gram)

    def sample_squares(self, scale: Floats) -> Floats:
        """Scale each sample's sum up from the genes that it has to all."""
        assert self.completion is not None
        sizes = self.noise / scale**2
        return super().sample_squares(scale) * sizes.sum() / (~self.completion.missing @ sizes)

    def spectrum(self, scale: Floats, count: int) -> tuple[Floats, Floats]:
        return leading(self.residual_gram(scale), count)


@dataclass(frozen=True, kw_only=True)
class GappedStudy(Study):
    rotation: Completed
    lost: Floats
    """The residual degrees of freedom that each gene lacks."""
    damped: Floats
    """B, where the residuals were completed under the precision I − BBᵀ."""
    unfactored: "GappedStudy | None" = None
    """The same study completed with no factors, which is least squares on each gene's own samples; if it is another."""

    @classmethod
    def around(cls, study: Study, values: Floats, missing: Bools) -> Self:
        """Complete the `values` of a `study` that was set up with a first guess at those that are `missing`."""
        rotation, about = study.rotation, {each.name: getattr(study, each.name) for each in fields(study)}
        completion = Completion.of(values, missing, Precision(rotation.weights, rotation.basis))
        about["rotation"] = Completed(rotation.design, rotation.removed, rotation.rest, rotation.weights)
        return cls(**about, lost=completion.lost, damped=rotation.basis[:, :0])._holding(completion)

    @property
    def completion(self) -> Completion:
        assert self.rotation.completion is not None
        return self.rotation.completion

    @property
    def plain(self) -> "GappedStudy":
        return self.unfactored or self

    def completed(self, damped: Floats | None = None, values: Floats | None = None) -> Self:
        """Complete the `values` anew. The precision of the residuals is I − `damped`·`damped`ᵀ, by default I."""
        rotation = replace(self.rotation, blocks=self.blocks)
        damped = rotation.basis[:, :0] if damped is None else damped
        whole = rotation.weights
        if self.blocks is not None:
            whole = self.blocks.whitened(self.blocks.whitened(np.diag(whole)).T)
        precision = Precision(whole, rotation.as_given(np.hstack([rotation.basis, damped])))
        values = self.completion.values if values is None else values
        study = replace(self, damped=damped)._holding(Completion.of(values, self.completion.missing, precision))
        return replace(study, unfactored=self.plain if damped.size else None)

    def _holding(self, completion: Completion) -> Self:
        values = completion.values if self.blocks is None else self.blocks.whitened(completion.values)
        fitted = Rotation.of(values, self.rotation.design).weighted(self.rotation.weights)
        squares = np.maximum(fitted.sum_squares - (fitted.project(self.damped) ** 2).sum(1), 0)
        noise = self._moderated(squares / fitted.df).values
        parts = fitted.design, fitted.removed, fitted.rest, fitted.weights
        return replace(self, rotation=Completed(*parts, completion, self.blocks, noise))

    def with_blocks(self, blocks: Blocks) -> Self:
        """Whiten by these blocks in place of any others. The values must then be completed anew."""
        design = self.rotation.design if self.blocks is None else self.blocks.whitened(self.rotation.design, 0.5)
        return replace(self, rotation=replace(self.rotation, design=blocks.whitened(design)), blocks=blocks)

    def testable(self, contrast: Contrast) -> Bools:
        # What the values cannot tell has a variance near 1/RIDGE, and the rest one near 1. The line is halfway.
        tested = (self.plain.widening(contrast.unit) < RIDGE**-0.5) & (self.lost < self.rotation.df)
        if tested.sum() < MIN_GENES:
            raise InputError(
                f"At least {MIN_GENES} genes are needed to learn from, and only {tested.sum()} have values on both "
                "sides of a contrast, with one to spare. Leave out the group or the samples that lack the most."
            )
        return tested

    def own_errors(self, errors: Errors, contrast: Contrast, adjustment: Floats | float = 0.0) -> Errors:
        return errors._replace(se=errors.se * np.sqrt(self.widening(contrast.unit - adjustment)))

    def widening(self, direction: Floats) -> Floats:
        """Return the factor by which the gaps raise the variance of the data along a `direction`."""
        unit = self.rotation.as_given(direction[:, None] / math.sqrt(direction @ direction))
        return 1 + self.completion.variances(unit)[:, 0]

    @cached_property
    def own_correlations(self) -> Floats:
        return self.correlations(self.contrasts)

    def correlations(self, contrasts: Sequence[Contrast]) -> Floats:
        """Return how each gene's estimates correlate: genes by contrasts by contrasts."""
        directions = np.column_stack([each.unit for each in contrasts])
        covariance = directions.T @ directions + self.completion.covariances(self.rotation.as_given(directions))
        sd = np.sqrt(np.einsum("gii->gi", covariance))
        return covariance / sd[:, :, None] / sd[:, None, :]

    @cached_property
    def gene_scale(self) -> Floats:
        if self.unfactored is not None:
            return self.unfactored.gene_scale
        return np.sqrt(self._moderated(self.rotation.sum_squares / self.rotation.df).values)

    @cached_property
    def plain_variances(self) -> Variances | Components:
        return super().plain_variances if self.unfactored is None else self.unfactored.plain_variances

    @cached_property
    def kept(self) -> Floats:
        """The share of the residual degrees of freedom that each gene has."""
        return 1 - self.lost / self.rotation.df

    def components(
        self, squares: Floats, removed: Floats | None = None, damp: Damping | None = None
    ) -> Components | None:
        if self.blocks is None:
            return None
        between = self.blocks.between(self.rotation)
        lost = self.plain.completion.variances(self.rotation.as_given(between.directions)).T
        return OwnComponents.around(
            self.rotation, self.blocks, between, squares, (lost, self.lost), self.variances, removed, damp
        )

    def variances(
        self, raw: Floats, df: float, among: Bools | slice = slice(None), kept: Floats | None = None
    ) -> Variances:
        return super().variances(raw, df, among, self.kept[among] if kept is None else kept)

    def _moderated(self, raw: Floats) -> Variances:
        return moderate(np.where(raw > self._rounding, raw, 0), self.rotation.df, kept=self.kept)


def own_correlation(study: Study, position: int) -> Floats | None:
    """Return how each gene's estimate of one contrast correlates with those of all, where gaps make genes differ."""
    if isinstance(study, GappedStudy) and len(study.contrasts) > 1:
        return study.own_correlations[:, position]
    return None
