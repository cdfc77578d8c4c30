"""Find a fit's samples again in an AnnData that may have changed since, and read their annotations and expression."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from .._inputs._anndata._matrix import load, loaded, place, source
from .._inputs._anndata._obs import column, grouping, is_number, observations
from .._inputs._pooling._pools import Pools
from .._inputs._pooling._sums import sum_rows
from .._inputs._values._gaps import with_nan
from .._inputs._values._lengths import mean_lengths, relative, stored_lengths
from .._inputs._values._scale import Scale
from .._memory import require_memory
from .._messages import InputError, arg
from .._names import listed
from .._results._format import factors_key
from .._results._load import StoredFit
from ..stats._prepare._expression import log_counts
from ..stats._types import Bools, Floats, Indices
from ._covariates import ALIASED, Remove, crossed, explained, model_columns


@dataclass(frozen=True)
class Samples:
    """Those of a fit's samples that the AnnData still holds."""

    fit: StoredFit
    obs: pd.DataFrame
    """The observations that make up these samples."""
    rows: Indices
    """Where each of them is in the AnnData."""
    pools: Pools
    """Which sample each of them belongs to."""
    table: pd.DataFrame
    """The stored row of each sample, named as in `obs_names`, or as `pp.pseudobulk` would name it."""
    places: Indices
    """Where each of those rows is in the stored table."""

    @classmethod
    def of(cls, fit: StoredFit) -> Self:
        stored, obs = fit.samples, observations(fit.adata)
        summed = fit.params.get("sample") is not None
        order, codes, names = (_find_sums if summed else _find_rows)(fit, stored, obs)
        rows = np.flatnonzero(np.append(order, -1)[codes] >= 0)
        if not len(rows):
            raise InputError(f"None of the samples of {fit.name!r} is left in adata, or all were renamed. Fit again.")
        kept, first, codes, sizes = np.unique(codes[rows], return_index=True, return_inverse=True, return_counts=True)
        table = stored.iloc[order[kept]].set_axis(names[kept])
        return cls(fit, obs.iloc[rows], rows, Pools(codes, first, sizes), table, order[kept])

    def in_fit(self, fit: StoredFit) -> Self:
        """Return the same samples as another contrast of their group has them."""
        return replace(self, fit=fit, table=fit.samples.iloc[self.places].set_axis(self.table.index))

    @property
    def factors(self) -> pd.DataFrame:
        return self.table[self.fit.factor_names]

    def annotations(self) -> pd.DataFrame:
        """Return the columns of `obs` that are constant within samples, and `n_cells` if cells were summed."""
        constant = [self.pools.varying_in(values) is None for _, values in self.obs.items()]
        table = self.obs.iloc[self.pools.first, constant].set_axis(self.table.index)
        return table.assign(n_cells=self.pools.sizes) if "n_cells" in self.table else table.copy()

    def annotation(self, name: str, what: str, *, as_labels: bool = False) -> pd.Series:
        """Return a column of `obs` with a value for each sample: its label, or the mean of its cells' numbers."""
        values = (grouping if as_labels else column)(self.obs, name, what)
        if is_number(values):
            return values.groupby(self.pools.codes).mean().set_axis(self.table.index)
        if (pool := self.pools.varying_in(values)) is not None:
            raise InputError(
                f"{name!r} varies within sample {self.table.index[pool]!r}. {what} must hold numbers, or one label "
                "for each sample."
            )
        return values.iloc[self.pools.first].cat.remove_unused_categories().set_axis(self.table.index)

    def expression(self, genes: Indices) -> Floats:
        """Return some genes on the scale that was analysed, after checking that they are what was analysed.

        Only tested genes can be checked, so one of them vouches for any others.
        """
        table = self.fit.table
        tested = (table["status"] == "tested").to_numpy()
        read = genes if tested[genes].all() else np.append(genes, np.flatnonzero(tested)[:1])
        logs, checked = self.logs(read), tested[read]
        y, table = logs if checked.all() else logs[:, checked], table.iloc[read[checked]]
        seen = ~np.isnan(y)
        with np.errstate(invalid="ignore", divide="ignore"):
            mean, size = (np.where(seen, each, 0).sum(0) / seen.sum(0) for each in (y, np.abs(y)))
            drift = np.abs(mean - table["mean_expression"].to_numpy())
        if not (
            np.isfinite(drift) & (drift <= 1e-6 * size) & (seen.sum(0) == np.asarray(table.get("n_observed", len(y))))
        ).all():
            raise InputError(
                f"{place(source(self.fit.adata, self.fit.params.get('layer'))[1])} no longer holds the values that "
                f"{self.fit.name!r} was fitted to. Restore them; or keep them in a layer, and fit again with "
                f"{arg('layer')}."
            )
        return logs[:, : len(genes)]

    def logs(self, genes: Indices) -> Floats:
        """Return any genes on the scale that was analysed, with NaN in their gaps."""
        self._require_whole()
        params = self.fit.params
        matrix, _ = source(self.fit.adata, params.get("layer"))
        n = len(self.table)
        require_memory(32 * n * len(genes), f"A dense matrix of {n:,} samples by {len(genes):,} genes", "Slice genes.")
        if "n_cells" in self.table:
            codes = np.full(matrix.shape[0], -1)
            codes[self.rows] = self.pools.codes
            y = sum_rows(matrix, codes, n)[0][:, genes]
        else:
            y = load(matrix)[:, genes][self.rows]
        y, sizes = with_nan(y, bool(params.get("zeros_missing"))), self.table["size_factor"].to_numpy()
        with np.errstate(invalid="ignore", divide="ignore"):  # values that are no longer counts fail the later check
            if params["values"] == "counts":
                return log_counts(y / self._lengths(genes), sizes)
            if params["values"] == "intensities":
                return np.log2(y / sizes[:, None])
            return y * Scale("log", params["log_base"]).to_log2

    def unwanted(self, genes: Indices) -> Floats:
        """Return what the factors, the shift and unequal depth add to some genes in each sample."""
        shift = (self.fit.info["shift"] + self.fit.depth_bias[genes]) * self.table[["direction"]].to_numpy()
        return self.factors.to_numpy(float) @ self.fit.alpha[genes].T + shift

    def unwanted_in_all(self, genes: Indices, fits: Sequence[StoredFit]) -> Floats:
        """Return one matrix that moves each of this group's `fits` as far as its own :meth:`unwanted` does.

        Contrast k of a matrix U is proportional to dₖ'WU, for its direction d and the weights W. The fits' mean U
        is corrected along the directions until each contrast is that of Uₖ, or nearest to it if they are dependent.
        """
        each = [self.in_fit(fit) for fit in fits]
        own = np.nan_to_num([samples.unwanted(genes) for samples in each])  # a fit moves no gene that it did not test
        directions = np.array([samples.table["direction"] for samples in each])
        contrasts, mean = directions * self.table["weight"].to_numpy(), own.mean(0)
        short = np.einsum("ks,ksg->kg", contrasts, own - mean)
        return mean + directions.T @ np.linalg.lstsq(contrasts @ directions.T, short, rcond=ALIASED)[0]

    def adjusted(
        self, genes: Indices, remove: Remove = False, expression: Floats | None = None, fits: Sequence[StoredFit] = ()
    ) -> Floats:
        """Return some genes' `expression` less what is unwanted, here or in all `fits`, and less what to `remove`."""
        removed, kept = self._split_variables(remove)
        unwanted = self.unwanted_in_all(genes, fits) if len(fits) > 1 else self.unwanted(genes)
        y = (self.expression(genes) if expression is None else expression) - unwanted
        return y - explained(y, removed, kept, self.table["weight"].to_numpy()) if removed else y

    def _split_variables(self, remove: Remove) -> tuple[list[pd.Series], list[pd.Series]]:
        """Return the variables to remove, and the model's others: the tested ones and the covariates that stay."""
        if not np.size(remove) or remove is False or remove is None:
            return [], []
        tested, covariates = model_columns(self.fit.params, self.obs.columns)
        names = list(covariates) if remove is True else list(dict.fromkeys(np.atleast_1d(remove).tolist()))
        if clash := [name for name in names if name in tested]:
            raise InputError(f"{listed(clash)} is what was tested, so it cannot be in `remove`.")

        def read(name: str, what: str) -> pd.Series:
            values = self.annotation(name, what, as_labels=(tested | covariates).get(name, False))
            if values.isna().any():
                raise InputError(f"{name!r} is missing for {listed(values.index[values.isna()])}. Fill it in.")
            return values

        kept = [read(name, "The fit's column") for name in tested | covariates if name not in names]
        return [read(name, "`remove`") for name in names], [*kept, *crossed(kept[: len(tested)])]

    def _lengths(self, genes: Indices) -> Floats:
        """Return what the fit divided these genes' counts by, for their length in each sample."""
        if (name := self.fit.params.get("lengths")) is None:
            return np.ones(1)
        lengths = stored_lengths(self.fit.adata, name, pd.Index(loaded(self.fit.record["genes"])))
        return relative(mean_lengths(lengths[np.ix_(self.rows, genes)], self.pools.codes))

    def _require_whole(self) -> None:
        """Insist on every sample and every cell, as only then can the values be checked against the fit."""
        advice = "Use the object as it was fitted and slice the result, or fit again."
        if gone := self.fit.info["n_samples"] - len(self.table):
            raise InputError(f"{gone:,} of the samples of {self.fit.name!r} are no longer in adata. {advice}")
        if (changed := self.pools.sizes != np.asarray(self.table.get("n_cells", 1))).any():
            raise InputError(f"Cells were removed from or added to {listed(self.table.index[changed])}. {advice}")


def _find_rows(fit: StoredFit, stored: pd.DataFrame, obs: pd.DataFrame) -> tuple[Indices, Indices, pd.Index]:
    """Return each candidate sample's stored row, each observation's candidate, and the candidates' names. None is −1.

    A factor in `obsm` moves with its observation and survives renaming, so it is a better tag than the name.
    """
    tags, rows = _first_factor(fit), stored["row"].to_numpy()
    then, now = (stored.index, obs.index) if tags is None else (pd.Index(stored["factor_1"]), pd.Index(tags))
    if rows.max() < len(now) and np.array_equal(now[rows], then):
        order = np.full(len(now), -1)
        order[rows] = np.arange(len(rows))
    elif then.is_unique and now[now.isin(then)].is_unique:
        order = then.get_indexer(now)
    else:
        raise InputError(f"Observations repeat, and have moved since {fit.name!r} was fitted. Fit again.")
    return order, np.arange(len(now)), obs.index


def _find_sums(fit: StoredFit, stored: pd.DataFrame, obs: pd.DataFrame) -> tuple[Indices, Indices, pd.Index]:
    """Do as :func:`_find_rows` for sums of cells, which are found by their labels."""
    params = fit.params
    wanted = {params["sample"]: stored["sample"]} | ({params["test"]: stored["level"]} if "level" in stored else {})
    wanted |= {name: stored[f"split_{k + 1}"] for k, name in enumerate(params.get("split_by", ()))}
    wanted |= {} if params.get("within") is None else {params["within"]: [fit.info["group"]] * len(stored)}
    keys = {name: column(obs, name, "The fit's column", as_labels=True) for name in wanted}
    pools = Pools.of(list(keys.values()), _complete(list(keys.values())))
    found = pd.DataFrame({name: values.iloc[pools.first].to_numpy(object) for name, values in keys.items()})
    order = pd.MultiIndex.from_arrays(list(wanted.values())).get_indexer(pd.MultiIndex.from_frame(found))
    if "level" in stored and found.groupby(params["sample"])[params["test"]].nunique().max() == 1:
        del keys[params["test"]]  # it splits no sample, so nobody would name it to `pseudobulk`

    used = [column(obs, name, "") for name in fit.params["covariates"] if name in obs]
    used += [] if (tags := _first_factor(fit)) is None else [pd.Series(tags)]
    codes = np.where(_complete([*keys.values(), *used]), pools.codes, -1)
    return order, codes, pools.names(list(keys.values()))


def _first_factor(fit: StoredFit) -> Floats | None:
    factors = loaded(fit.obsm.get(factors_key(fit.name)))
    return np.asarray(factors)[:, 0] if factors is not None and fit.factor_names else None


def _complete(columns: list[pd.Series]) -> Bools:
    return np.all([values.notna() for values in columns], axis=0)
