"""A fit's samples for the page: what they are, their principal components, and their value for each gene."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._inputs._anndata._obs import is_number
from ..._inputs._pooling._pools import Pools
from ..._messages import InputError, MissingNameError
from ..._rebuild._samples import Samples
from ..._results._load import StoredFit
from ...pl._components import principal_components, samples_caption
from ...pl._gene_panels import MOST_LEVELS
from ...pl._genes import tested
from ...pl._obs import along_contrast, before_and_after, covariates, partners_of, sample_names, tested_values
from ...stats._types import Bools, Floats, Indices
from ._packing import rounded, significant, texts

MOST_VALUES = 6_000_000
"""Samples times genes, over all fits. Each takes about three bytes, before and after adjustment together."""
_STEP = 0.01
"""Of a log2 value: under 1%, and finer than a plot shows."""
_LEAST_STEPS = 30
"""In a typical gene's range. Values on a narrower scale take a finer step."""


@dataclass(frozen=True)
class _Loaded(Samples):
    """Samples whose values were read and checked once, for all the contrasts of their group."""

    values: Floats

    @classmethod
    def read(cls, fit: StoredFit, genes: Indices) -> Self:
        samples = Samples.of(fit)
        found = cls(**vars(samples), values=samples.logs(np.arange(fit.adata.n_vars)))
        Samples.expression(found, genes)  # raises if they are no longer what was fitted
        return found

    def logs(self, genes: Indices) -> Floats:
        return self.values[:, genes]

    def expression(self, genes: Indices) -> Floats:
        return self.logs(genes)

    def only(self, wanted: Bools) -> Self:
        rows = wanted[self.pools.codes]
        _, first, codes, sizes = np.unique(self.pools.codes[rows], True, True, True)
        parts = self.obs[rows], self.rows[rows], Pools(codes, first, sizes), self.table[wanted], self.places[wanted]
        return type(self)(self.fit, *parts, self.values[wanted])


class SampleReader:
    """Reads the samples of a call's fits, which come group by group."""

    def __init__(self, fits: Sequence[StoredFit]) -> None:
        self._room = MOST_VALUES // len(fits)
        self._last: _Loaded | None = None

    def read(self, fit: StoredFit, table: pd.DataFrame, n_listed: int) -> dict[str, Any]:
        """Return what the page shows of a fit's samples, or else `why` it has nothing to show.

        `table` holds the genes in their order, and the page lists the first `n_listed` of those that were tested.
        """
        genes = tested(table).index.to_numpy()
        if not fit.has_samples:
            return {"why": "This fit was made from estimates, so it has no samples to show."}
        if not len(genes):
            return {"why": "None of the genes that were tested is left."}
        try:
            if self._last is None or self._last.fit.info["group"] != fit.info["group"]:
                self._last = _Loaded.read(fit, genes)
            untested = table.index.difference(genes).to_numpy()
            return self._described(self._last.in_fit(fit), genes, n_listed, untested)
        except (InputError, MissingNameError) as error:
            return {"why": f"The samples cannot be shown. {error}"}

    def _described(self, samples: _Loaded, genes: Indices, n_listed: int, untested: Indices) -> dict[str, Any]:
        samples, subset = _of_contrast(samples)
        x, room = along_contrast(samples), self._room // len(samples.table)
        stages = before_and_after(samples, genes, None)
        n_adjusted = min(n_listed, room)
        held = np.concatenate([genes[:n_adjusted], untested[: room - n_adjusted] if n_adjusted == len(genes) else []])
        each_gene = before_and_after(samples, genes[:n_adjusted], False)  # as `pl.gene` does: lines show the pairs
        step, partners = _step(stages.before), partners_of(samples, x, True)
        weights = samples.table["weight"].rename("weight in the fit")
        colourings = [each for each in (tested_values(samples), *covariates(samples), weights) if each is not None]
        return {
            "names": texts(sample_names(samples)),
            "weights": significant(weights),
            "x": _variable(x),
            "partners": None if partners is None else _variable(partners),
            "colourings": list(map(_variable, colourings)),
            "components": [_projection(y) for y in stages[:2]],
            "caption": samples_caption(stages) + subset,
            "removed": each_gene.removed + subset,
            "genes": rounded(held),
            "before": rounded(samples.logs(held.astype(int)).T, step),
            "after": rounded(each_gene.after.T, step),
            "cut": f"To stay small, this file holds the samples' values for only the first {len(held):,} genes.",
        }


def _of_contrast(samples: _Loaded) -> tuple[_Loaded, str]:
    """Of very many levels keep the two that were compared, and say so."""
    levels, sides = tested_values(samples), [samples.fit.info["contrast"], samples.fit.params.get("reference")]
    if levels is None or is_number(levels) or levels.nunique() <= MOST_LEVELS or not set(sides) <= set(levels):
        return samples, ""
    return samples.only(levels.isin(sides).to_numpy()), " Only the samples of this comparison are shown."


def _step(y: Floats) -> float:
    typical = np.nanmedian(np.nanmax(y, axis=0) - np.nanmin(y, axis=0))
    return min(_STEP, float(10 ** np.floor(np.log10(typical / _LEAST_STEPS)))) if typical > 0 else _STEP


def _variable(values: pd.Series) -> dict[str, Any]:
    """Give numbers as they are, and labels as positions among their `levels`."""
    if is_number(values):
        numbers = [number if np.isfinite(number) else None for number in values.to_numpy(float).tolist()]
        return {"name": str(values.name), "values": numbers}
    codes = values.cat.codes.where(values.notna())
    return {"name": str(values.name), "values": rounded(codes), "levels": texts(values.cat.categories)}


def _projection(y: Floats) -> dict[str, Any]:
    scores, shares = principal_components(y)
    return {"x": significant(scores[:, 0]), "y": significant(scores[:, 1]), "shares": shares.tolist()}
