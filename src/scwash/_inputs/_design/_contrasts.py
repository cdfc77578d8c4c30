"""What is compared with what: levels against a reference, or weights over a design's columns."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._messages import InputError, arg, warn
from ..._names import listed, require
from ...stats._types import Floats
from .._anndata._obs import WIDEST, label, used_levels

REST = "rest"


@dataclass(frozen=True)
class Levels:
    """The levels of a tested column, and their reference: one of them, or else `REST`."""

    used: tuple[str, ...]
    reference: str

    @classmethod
    def of(cls, tested: pd.Series, given: object) -> Self:
        name, used = tested.name, used_levels(tested)
        if len(used) < 2:
            found = f"only one level, {used[0]!r}, in {len(tested):,} rows" if used else "no values"
            raise InputError(f"{name!r} has {found}. At least two levels are needed.")
        reference = used[0] if given is None else label(given)
        require(reference, [*used, REST], arg("reference"), f"the levels of {name!r}")
        if reference not in used and (alike := [level for level in used if level.strip().casefold() == REST]):
            warn(
                f"With {arg('reference', REST)}, each level of {name!r} is compared with all the others. To compare "
                f"them with the level {alike[0]!r}, pass {arg('reference', alike[0])}."
            )
        return cls(tuple(used), reference)

    @property
    def compared(self) -> list[str]:
        return [level for level in self.used if level != self.reference]

    def baseline(self, level: str) -> list[str]:
        """Return the levels that `level` is compared with."""
        return [self.reference] if self.reference in self.used else [other for other in self.used if other != level]

    def contrasts(self, rows: Mapping[str, Floats], present: Collection[str]) -> dict[str, Floats]:
        """Subtract from each level's design row the mean of its baseline's. Levels not `present` take no part."""
        contrasts = dict.fromkeys(self.compared, 0 * next(iter(rows.values())))
        rest = self.reference not in self.used
        if len(present) > 1 and (rest or self.reference in present):
            total = sum(rows[level] for level in present)
            for level in contrasts.keys() & present:
                baseline = (total - rows[level]) / (len(present) - 1) if rest else rows[self.reference]
                contrasts[level] = rows[level] - baseline
        return contrasts


def named_contrasts(test: Mapping[str, Any], columns: Sequence[str]) -> dict[str, Floats]:
    """Return weights over `columns` for each contrast in `test`."""
    contrasts = {label(name): _weights(label(name), weights, columns) for name, weights in test.items()}
    if not contrasts or len(contrasts) < len(test):
        raise InputError(f"{arg('test')} must hold at least one contrast, each under a name of its own.")
    return contrasts


def _weights(name: str, given: Any, columns: Sequence[str]) -> Floats:
    if isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex):
        given = given.to_dict()
    if isinstance(given, Mapping):
        given = {str(column): weight for column, weight in given.items()}
        for column in given:
            require(column, columns, f"In contrast {name!r}, the column", "the design")
        given = [given.get(column, 0) for column in columns]
    weights = np.asarray(given, object)
    if weights.shape != (len(columns),) or not all(isinstance(weight, Real) for weight in weights):
        raise InputError(f"Contrast {name!r} needs a number for each of {len(columns)} columns: {listed(columns)}.")
    if not 1 / WIDEST < np.abs(weights := weights.astype(float)).max() < WIDEST:
        raise InputError(f"The weights of contrast {name!r} must be finite and not all zero.")
    return weights
