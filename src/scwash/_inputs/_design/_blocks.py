"""Check that a design has enough people, or other blocks, to give each a random intercept."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._messages import arg
from ...stats._types import Bools, Floats, Indices
from ._aliasing import ROUNDING, dependencies, norms, violated

_MIN_BLOCKS = 2  # on each side of a comparison between blocks, as for samples


@dataclass(frozen=True)
class Blocks:
    """The blocks of one analysis, beside its design of full rank."""

    labels: pd.Series
    design: Floats

    @cached_property
    def codes(self) -> Indices:
        return pd.factorize(self.labels)[0]

    @property
    def matter(self) -> bool:
        """Whether a random intercept changes anything: some block repeats, and the design does not hold them all."""
        return self._count < len(self.codes) and self._df_between > 0

    def between(self, contrasts: Floats) -> Bools:
        """Say which contrasts need several blocks: with only one, all; else those that no block holds within it."""
        return np.any(violated(contrasts, self._unseen_within), axis=1) | (self._count < 2)

    def problem(self, sides: dict[str, Bools]) -> str:
        """Say why a contrast `between` blocks cannot be tested, if so. `sides` has the samples of its two levels."""
        name, count = self.labels.name, self._count
        if count < 2:
            return f"{arg('block')} {name!r} has only one level in {len(self.codes)} samples. Leave {arg('block')} out."
        counts = {side: len(np.unique(self.codes[samples])) for side, samples in sides.items()}
        if min(counts.values(), default=_MIN_BLOCKS) < _MIN_BLOCKS:
            found = " and ".join(f"{count} with {side!r}" for side, count in counts.items())
            return (
                f"Too few levels of {arg('block')} {name!r} for a comparison between them: {found}, and at least "
                f"{_MIN_BLOCKS} of each are needed. More samples of the same ones cannot replace them."
            )
        if self._df_between < 1:
            return (
                f"Too few levels of {arg('block')} {name!r} for a comparison between them: {count}, for as many design "
                "columns that are constant within them. Use fewer covariates."
            )
        return ""

    @property
    def _count(self) -> int:
        return int(self.codes.max()) + 1

    @property
    def _df_between(self) -> int:
        return self._count - len(self._unseen_within)

    @cached_property
    def _unseen_within(self) -> Floats:
        """The combinations of the design's columns that are constant in every block."""
        differences = self.design - self.design[np.unique(self.codes, return_index=True)[1][self.codes]]
        differences[:, norms(differences) < ROUNDING * norms(self.design)] = 0
        return dependencies(differences)[1]
