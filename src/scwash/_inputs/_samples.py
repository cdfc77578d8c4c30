"""The samples, analyses and design of a call, which `obs` alone decides."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from .._messages import InputError, arg, warn
from ..stats._types import Bools, Indices
from ._anndata._obs import complete_rows, is_number, used_levels
from ._design._build import Model
from ._design._contrasts import Levels
from ._design._matrix import Reduced
from ._design._obs_columns import Variables
from ._pooling._pools import MIN_CELLS, Pools

MAX_FITS = 10_000
_EMPTY, _MISSING, _FEW_CELLS = "no counts", "missing values", "too few cells"


class LeftOut(NamedTuple):
    """A sample that takes no part, or with no name, some cells."""

    name: str
    reason: str
    n_obs: int = 1


@dataclass(frozen=True)
class Plan:
    """Which observations make up each sample, which samples each analysis, and the model for them."""

    pools: Pools
    samples: pd.DataFrame
    """What identifies each sample, to be stored."""
    groups: dict[str, Indices]
    model: Model
    split_by: list[str]
    """The covariates by which cells are summed, besides `sample`, `within` and `test`."""
    left_out: list[LeftOut]
    too_small: Counter[str]
    """How many samples each group lost for having too few cells."""

    @classmethod
    def of(cls, variables: Variables, filled: Bools) -> Self:
        usable, names = complete_rows(variables.columns(), filled), variables.model.index.astype(object).rename(None)
        gaps = filled & ~usable
        split_by: list[str] = []
        too_small: Counter[str] = Counter()
        if variables.sample is None:
            pools = Pools.singletons(usable)
            samples = pd.DataFrame({"row": pools.first}, names[pools.first])
            left_out = [LeftOut(name, _EMPTY) for name in names[~filled]]
            left_out += [LeftOut(name, _MISSING) for name in names[gaps]]
        else:
            pools, samples, split_by, left_out, too_small = _pooled(variables, variables.sample, usable)
            left_out += [LeftOut("", _MISSING, int(gaps.sum()))] * bool(gaps.any())
        per_sample, complete = variables.take(pools.first), variables.take(np.flatnonzero(usable))
        per_sample.review()

        # Levels are those of all complete rows, so that one whose samples were too small is reported as skipped.
        tested, within = complete.tested, per_sample.within
        levels = None if tested is None or is_number(tested) else Levels.of(tested, variables.request.reference)
        group_names = [""] if complete.within is None else used_levels(complete.within)
        if (count := len(group_names) * (len(levels.compared) if levels else 1)) > MAX_FITS:
            raise InputError(
                f"That makes {count:,} fits, and a call may make {MAX_FITS:,}. Check {arg('test')} and {arg('within')}."
            )
        group_of = np.full(len(samples), "") if within is None else within.array
        groups = {group: np.flatnonzero(group_of == group) for group in group_names}
        _check_repeats(per_sample.block, groups)
        model = Model.of(per_sample, levels)
        return cls(pools, samples, groups, model, split_by, left_out, too_small)

    def design_for(self, group: str, samples: Indices) -> Reduced:
        """Return the design of a group's `samples`. The reasons for skipping a contrast recall those it lost."""
        design = self.model.reduced(samples)
        if not (lost := self.too_small[group]):
            return design
        note = f"{lost:,} samples were left out for having too few cells; to keep them, lower {arg('min_cells')}."
        return replace(design, skipped={name: f"{why} {note}" for name, why in design.skipped.items()})

    def without_empty(self, empty: Bools) -> Self:
        """Take the samples whose sums turned out empty from their groups."""
        gone = [LeftOut(self.samples.index[at], _EMPTY, int(self.pools.sizes[at])) for at in np.flatnonzero(empty)]
        groups = {group: members[~empty[members]] for group, members in self.groups.items()}
        return replace(self, groups=groups, left_out=self.left_out + gone)


def _check_repeats(block: pd.Series | None, groups: dict[str, Indices]) -> None:
    if block is not None and all(block.iloc[members].is_unique for members in groups.values()):
        raise InputError(
            f"Each level of {arg('block')} {block.name!r} has only a single "
            f"sample{' in each analysis' * (len(groups) > 1)}, so no samples belong together. Leave {arg('block')} "
            "out, or pass the column that names people or animals."
        )


def _pooled(
    variables: Variables, sample: pd.Series, usable: Bools
) -> tuple[Pools, pd.DataFrame, list[str], list[LeftOut], Counter[str]]:
    """Make a sample of each combination of `sample`, `within` and the tested level that has enough cells.

    Where the model ties a donor's sums together, they are also split by the covariates that differ among them.
    """
    tested, within = variables.tested, [] if variables.within is None else [variables.within]
    keys = {"sample": sample} if tested is None or is_number(tested) else {"sample": sample, "level": tested}
    pools, splits = Pools.of([*keys.values(), *within], usable), []
    if sample.name in variables.model or sample.name in variables.block_parts:
        labelled = [values for _, values in variables.model.items() if not is_number(values)]
        splits = [values for values in labelled if pools.varying_in(values) is not None]
    keys |= {f"split_{number}": values for number, values in enumerate(splits, 1)}
    every_key = [*keys.values(), *within]
    pools = Pools.of(every_key, usable) if splits else pools

    least = _least_cells(pools, variables.request.min_cells)
    small = zip(pools.names(every_key), pools.sizes.tolist(), strict=True)
    left_out = [LeftOut(name, _FEW_CELLS, size) for name, size in small if size < least]
    lost = pools.first[pools.sizes < least]
    too_small = Counter(within[0].iloc[lost] if within else [""] * len(lost))
    pools = pools.with_at_least(least)
    for values in variables.columns():
        if all(values is not key for key in every_key) and (pool := pools.varying_in(values)) is not None:
            raise _varies(values, variables, sample, pools.first[pool])
    table = {name: key.iloc[pools.first].to_numpy(object) for name, key in keys.items()} | {"n_cells": pools.sizes}
    samples = pd.DataFrame(table, pools.names(every_key).astype(object))
    return pools, samples, [each.name for each in splits], left_out, too_small


def _least_cells(pools: Pools, given: int | None) -> int:
    if given is not None or pools.sizes.max() >= MIN_CELLS:
        return MIN_CELLS if given is None else given
    if pools.sizes.max() > 1:
        warn(
            f"No sample has {MIN_CELLS} rows, so rows are taken for technical replicates, and all are kept. To choose "
            f"for yourself, pass {arg('min_cells')}."
        )
    return 1


def _varies(values: pd.Series, variables: Variables, sample: pd.Series, row: int) -> InputError:
    if values is variables.block:
        fix = f"Each sample must lie in one {arg('block')}: as {arg('sample')}, pass a column that tells them apart"
    elif values is variables.tested:
        fix = "Make it categorical, or average it for each sample"
    elif is_number(values):
        fix = "Average it for each sample"
    else:
        fix = f"Sum with {values.name!r} kept apart: pass {sample.name!r} as {arg('block')} too"
    return InputError(f"{values.name!r} varies within sample {sample.iloc[row]!r} of {sample.name!r}. {fix}.")
