"""The variances within and between blocks, where each gene has kept its own share of either's degrees of freedom."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._prepare._blocks import Between, Blocks
from .._prepare._components import FLOOR_DF, Components, Damping, scoring, strata
from .._prepare._moderate import Errors, Variances
from .._prepare._rotate import Contrast, Rotation
from .._types import Floats


@dataclass(frozen=True, kw_only=True)
class OwnComponents(Components):
    own_information: Floats
    """Each gene's `information`."""

    @classmethod
    def around(
        cls,
        rotation: Rotation,
        blocks: Blocks,
        directions: Between,
        squares: Floats,
        lost: tuple[Floats, Floats],
        moderate: Callable[..., Variances],
        removed: Floats | None,
        damp: Damping | None,
    ) -> Self:
        """Do as :meth:`fit`, given the degrees of freedom `lost`: in each direction between blocks, and in all."""
        between, each, df_within = strata(rotation, directions.directions, removed, damp)
        reach, m = directions.reach, rotation.df
        kept = np.clip(1 - lost[0], FLOOR_DF, 1)
        kept_between = each @ kept / each.sum()
        kept_within = np.clip(1 - (lost[1] - lost[0].sum(0)) / (m - len(reach)), FLOOR_DF, 1)
        most = max(moderate(squares / m, m, kept=1 - lost[1] / m).df - m, FLOOR_DF)

        def prior(raw: Floats, df: int, share: Floats) -> tuple[Floats, float]:
            moderated = moderate(raw, df, kept=share)
            gain = max(moderated.df - df, FLOOR_DF)
            return np.maximum((df * share + gain) * moderated.values - df * raw, 0) / gain, min(gain, most)

        inside = np.maximum(squares - between.sum(0), 0)
        prior_within, gain_within = prior(inside / df_within, m - len(reach), kept_within)
        prior_between, gain_between = prior(between.sum(0) / each.sum(), len(reach), kept_between)
        own_within = df_within * kept_within + gain_within
        rows = [(inside + gain_within * prior_within) / own_within, prior_between, between / each[:, None] / kept]
        reach, dfs = np.r_[0, each @ reach / each.sum(), reach], np.r_[df_within + gain_within, gain_between, each]
        shares = np.vstack([own_within / dfs[0], np.ones(len(squares)), kept])
        within, excess = scoring(np.vstack(rows), reach, dfs, blocks.ratio, shares)
        basis = np.vander(reach, 2, increasing=True)
        return cls(
            within=within,
            excess=excess,
            information=basis.T * dfs @ basis,
            own_information=np.einsum("ri,rj,rg->gij", basis, basis, dfs[:, None] * shares),
            indicators=blocks.indicators(rotation),
        )

    def errors(self, contrast: Contrast) -> Errors:
        at = np.array([1, ((contrast.unit @ self.indicators) ** 2).sum()])
        return super().errors(contrast)._replace(own_df=1 / (np.linalg.inv(self.own_information) @ at @ at))
