"""Pool cells into samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Self

import numpy as np
import pandas as pd

from ..._messages import InputError, arg, logger
from ...stats._types import Bools, Indices

MIN_CELLS = 10


@dataclass(frozen=True)
class Pools:
    """The observed combinations of some labels, in the order of their levels."""

    codes: Indices
    """Each row's pool, or −1."""
    first: Indices
    """Each pool's first row."""
    sizes: Indices

    @classmethod
    def of(cls, keys: Sequence[pd.Series], usable: Bools) -> Self:
        combined = np.zeros(int(usable.sum()), np.int64)
        for key in keys:
            combined = combined * len(key.cat.categories) + key.cat.codes.to_numpy()[usable]
            combined = pd.factorize(combined, sort=True)[0]
        codes = np.full(len(usable), -1)
        codes[usable] = combined
        first = np.empty(combined.max(initial=-1) + 1, np.intp)
        first[combined[::-1]] = np.flatnonzero(usable)[::-1]
        return cls(codes, first, np.bincount(combined))

    @classmethod
    def singletons(cls, usable: Bools) -> Self:
        """Make each usable row a pool."""
        rows = np.flatnonzero(usable)
        return cls(np.where(usable, np.cumsum(usable) - 1, -1), rows, np.ones(len(rows), np.intp))

    def with_at_least(self, cells: int) -> Self:
        kept = self.sizes >= cells
        if not kept.any():
            raise InputError(
                f"No sample has {cells} cells; the largest has {self.sizes.max()}. Lower {arg('min_cells')}."
            )
        logger.info("%d of %d samples have at least %d cells and are kept.", kept.sum(), len(kept), cells)
        recode = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
        return type(self)(recode[self.codes], self.first[kept], self.sizes[kept])

    def varying_in(self, values: pd.Series) -> int | None:
        """Return a pool within which `values` varies, or `None`. Missing counts as a value."""
        try:
            codes = pd.factorize(values)[0]
        except TypeError:  # lists and the like
            codes = pd.factorize(values.map(repr))[0]
        pooled = self.codes >= 0
        differs = codes[pooled] != codes[self.first][self.codes[pooled]]
        return int(self.codes[pooled][differs.argmax()]) if differs.any() else None

    def names(self, keys: Sequence[pd.Series]) -> pd.Index:
        """Join each pool's labels, with a count added where two would read the same."""
        names: dict[str, None] = {}
        for parts in zip(*(key.iloc[self.first] for key in keys), strict=True):
            stem = "_".join(parts)
            options = (f"{stem}-{repeat}" if repeat else stem for repeat in count())
            names[next(name for name in options if name not in names)] = None
        return pd.Index(list(names))
