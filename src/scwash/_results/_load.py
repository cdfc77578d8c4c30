"""One stored fit or comparison, read back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs._anndata._matrix import loaded
from .._messages import InputError, MissingNameError, arg, slot
from ..stats._calls import THRESHOLD, called
from ..stats._results import PER_GENE, Account, Prior
from ..stats._share._posterior import Posterior, as_batch, interval
from ..stats._shrink._interval import check_level, interval_of
from ..stats._shrink._min_effect import rates_beyond
from ..stats._shrink._posterior import Batch
from ..stats._shrink._rebuild import posteriors
from ..stats._types import Floats
from ._format import ACCOUNTS, PIECE_COLUMNS, SHARE, alpha_key, called_key, correlation_key, joint_key, posterior_key


@dataclass(frozen=True)
class StoredFit:
    """One fit, as the AnnData holds it now: genes may have been sliced or reordered since."""

    adata: AnnData
    key: str
    record: Mapping[str, Any]
    """``adata.uns[key]``."""
    info: pd.Series
    """The fit's row in the table of fits."""
    varm: Mapping[str, Any]
    obsm: Mapping[str, Any]
    """The slots of `adata`, fetched once for all of a call's fits: anndata checks every entry at each fetch."""

    @property
    def name(self) -> str:
        return str(self.info["fit"])

    @property
    def params(self) -> Mapping[str, Any]:
        return self.record["params"]

    @property
    def label(self) -> str:
        """What tells this fit from the others of its call: the group, the contrast or both."""
        group, contrast = self.info["group"], self.info["contrast"]
        if group and self.record["fits"]["contrast"].nunique() > 1:
            return f"{group}: {contrast}"
        return str(group or contrast)

    @property
    def factor_names(self) -> list[str]:
        return [f"factor_{k + 1}" for k in range(self.info["n_factors"])]

    @property
    def has_samples(self) -> bool:
        return self.name in self.record["samples"]

    @property
    def table(self) -> pd.DataFrame:
        """The result columns, in the order of ``adata.var``. The caller may change it."""
        return _varm(self.varm, self.name).set_axis(self.adata.var_names).copy()

    @property
    def is_whole(self) -> bool:
        """Whether the AnnData still holds every gene that was tested."""
        return bool((_varm(self.varm, self.name)["status"] == "tested").sum() == self.info["n_genes"])

    @property
    def has_gaps(self) -> bool:
        """Whether the fit went around missing values."""
        return not {"df", "n_observed_level"}.isdisjoint(_varm(self.varm, self.name).columns)

    @property
    def shrunk(self) -> bool:
        return self.name in self.record["prior"]

    def results(self, threshold: float = THRESHOLD, min_effect: float = 0) -> pd.DataFrame:
        """Return :attr:`table` with its rates restated for `min_effect`, and the column `called`."""
        check_threshold(threshold)
        check_min_effect(min_effect)
        table = self.table
        if min_effect:
            columns = {name: table[name].to_numpy(float) for name in PER_GENE}
            table = table.assign(**rates_beyond(min_effect, columns, self.df(table), self._posteriors(table)))
        lfsr, svalue, qvalue = (table[name].to_numpy(float) for name in ("lfsr", "svalue", "qvalue"))
        table["called"] = called(lfsr=lfsr, svalue=svalue, qvalue=qvalue, shrunk=self.shrunk, threshold=threshold)
        return table

    def df(self, table: pd.DataFrame) -> Any:
        """Return the degrees of freedom of the genes in `table`: their own if there are gaps, or else the fit's."""
        return table["df"].to_numpy(float) if "df" in table else self.info["df"]

    def ordinary_only(self, results: pd.DataFrame, threshold: float, min_effect: float) -> pd.Series:
        """Mark the genes of :meth:`results` that an ordinary test calls, and that allowing for hidden factors lost."""
        allowed_for = self.info["n_factors"] > 0 or self.info["xi"] > 1
        if min_effect or not allowed_for or "qvalue_ols" not in results:  # that test is of any effect at all
            return pd.Series(False, results.index)
        return (results["qvalue_ols"] <= threshold) & ~results["called"]

    @property
    def alpha(self) -> Floats:
        return np.asarray(_varm(self.varm, alpha_key(self.name)))

    @property
    def depth_bias(self) -> Floats:
        """What unequal depth adds to each gene's difference of logs: zero where none was worked out."""
        return np.nan_to_num(_varm(self.varm, self.name).get("depth_bias", np.zeros(self.adata.n_vars)))

    @property
    def z(self) -> Floats:
        return np.asarray(loaded(self.record["z"][self.name]))

    @property
    def accounts(self) -> list[Account]:
        """The one or two analyses behind a separate fit's posteriors, in the order of ``adata.var``, if it has any."""
        if not self.shrunk:
            return []
        if self.name not in self.record.get("accounts", {}):
            table, prior = _varm(self.varm, self.name), loaded(self.record["prior"][self.name])
            widened = self.record["method"] != SHARE and posterior_key(self.name) in self.varm
            se = self.posterior_table["se"] if widened else table["estimate_se"]
            return [self._account(1, table["estimate"], se, prior, self.info)]
        table, real = self.posterior_table, self.info.get("real_weight", self.info["real_probability"])
        priors = dict(iter(loaded(self.record["accounts"][self.name]).groupby("account", observed=True)))
        return [
            self._account(weight, table[f"estimate_{name}"], table[f"se_{name}"], priors[name], priors[name].iloc[0])
            for name, weight in zip(ACCOUNTS, (1 - real, real), strict=True)
        ]

    @property
    def joint(self) -> pd.DataFrame | None:
        """The test of all the contrasts in its group, which the first of them may hold."""
        return _varm(self.varm, joint_key(self.name)) if joint_key(self.name) in self.varm else None

    @property
    def samples(self) -> pd.DataFrame:
        """A row for each sample of the fit."""
        return self._about_samples("samples")

    @property
    def spectrum(self) -> pd.DataFrame:
        return self._about_samples("spectrum")

    @property
    def correlation(self) -> pd.Series | None:
        """With blocks, how its estimates correlate with those of each contrast in its group."""
        shared = self.record["method"] == SHARE
        entry = "contrast_correlation" if shared else "correlation"
        if shared and self.params.get("block") and entry not in self.record:
            raise InputError(
                f"{self.key!r} does not say how its contrasts correlate. Test the separate fits, "
                f"{self.params['source']!r}, which gives the same."
            )
        stored = self.record.get(entry, {})
        return loaded(stored[self.name])["correlation"] if self.name in stored else None

    @property
    def own_correlation(self) -> Floats | None:
        """With gaps, how each gene's estimate correlates with its estimate in each fit of the group."""
        return np.asarray(_varm(self.varm, key)) if (key := correlation_key(self.name)) in self.varm else None

    @property
    def posterior_table(self) -> pd.DataFrame:
        """What a shared or averaged fit stores beside :attr:`table`."""
        return _varm(self.varm, posterior_key(self.name))

    @property
    def posterior(self) -> Posterior:
        """The posteriors of a shared fit, in the order of ``adata.var``."""
        table = self.posterior_table
        mass, mean, sd = (table[names].to_numpy(float).T for names in PIECE_COLUMNS.values())
        return Posterior(np.where(np.isnan(mass[0]), np.nan, self.table["lfdr"]), mass, mean, sd)

    def factor_name(self, number: int) -> str:
        """Return the name of a factor, counted from 1."""
        if not isinstance(number, Integral) or not 1 <= number <= self.info["n_factors"]:
            raise InputError(f"The factors of {self.name!r} go from 1 to {self.info['n_factors']}; got {number!r}.")
        return self.factor_names[number - 1]

    def interval(self, table: pd.DataFrame, level: float) -> tuple[Floats, Floats]:
        """Return the ends of the credible intervals for :attr:`table`, or for some rows indexed by position."""
        rows = table.index.to_numpy() if pd.api.types.is_integer_dtype(table.index) else np.arange(len(table))
        estimate, se, effect, sd = (
            table[name].to_numpy(float) for name in ("estimate", "estimate_se", "effect", "effect_sd")
        )
        if self.record["method"] != SHARE:
            accounts = [each._replace(estimate=each.estimate[rows], se=each.se[rows]) for each in self.accounts]
            return interval_of(effect, sd, self.table["lfsr"].to_numpy()[rows], accounts, self.df(table), level)
        check_level(level)
        posterior = self.posterior.of_genes(rows)
        ends = interval(posterior, estimate, se, self.info["unresolved"], level)
        lower, upper = np.where(posterior.tested, ends, effect)
        return lower, upper

    def _account(
        self, weight: float, estimate: pd.Series, se: pd.Series, grid: pd.DataFrame, about: pd.Series
    ) -> Account:
        options = self.params["options"]
        prior = Prior(
            family=options["prior"],
            scales=grid["scale"].to_numpy(),
            weights=grid["weight"].to_numpy(),
            df=float(about["likelihood_df"]),
            gamma=float(about.get("gamma", options["gamma"])),
            unresolved=float(about["unresolved"]),
        )
        return Account(weight, estimate.to_numpy(float), se.to_numpy(float), prior, about["xi"])

    def _posteriors(self, table: pd.DataFrame) -> Iterator[Batch] | None:
        if self.record["method"] == SHARE:
            return iter([as_batch(self.posterior)])
        return posteriors(self.accounts, table["effect_sd"].to_numpy() > 0) if self.shrunk else None

    def _about_samples(self, entry: str) -> pd.DataFrame:
        if not self.has_samples:
            raise InputError(f"{self.name!r} was fitted to estimates and has no {entry}. Use a method that reads X.")
        return loaded(self.record[entry][self.name]).copy()


@dataclass(frozen=True)
class StoredComparison:
    """What `tl.compare` wrote for one contrast in one group."""

    adata: AnnData
    record: Mapping[str, Any]
    info: pd.Series

    @property
    def qvalues(self) -> pd.DataFrame:
        """Genes by runs."""
        return pd.DataFrame(
            np.array(_varm(self.adata.varm, self.info["fit"])), self.adata.var_names, list(self.runs["run"])
        )

    @property
    def called(self) -> pd.DataFrame:
        """Genes by runs. A file that holds no calls made them by q-value."""
        qvalues, name = self.qvalues, called_key(self.info["fit"])
        if "fdr" not in self.record["runs"]:
            return qvalues <= self.record["params"]["threshold"]
        return pd.DataFrame(np.array(_varm(self.adata.varm, name), bool), qvalues.index, qvalues.columns)

    @property
    def runs(self) -> pd.DataFrame:
        runs = self._own("runs")
        return runs if "confounding" in runs else runs.assign(confounding=np.nan)

    @property
    def is_sensitivity(self) -> bool:
        """Whether the runs are of one method, each at its own value of `confounding`."""
        runs = self.runs
        return bool(runs["method"].nunique() == 1 and runs["confounding"].nunique() == len(runs) > 1)

    @property
    def pairs(self) -> pd.DataFrame:
        return self._own("pairs")

    def _own(self, entry: str) -> pd.DataFrame:
        table = self.record[entry]
        return table[(table["group"] == self.info["group"]) & (table["contrast"] == self.info["contrast"])]


def check_threshold(threshold: object) -> None:
    if not isinstance(threshold, Real) or not 0 < float(threshold) < 1:
        raise InputError(f"{arg('threshold')} must lie between 0 and 1, such as 0.05; got {threshold!r}.")


def check_min_effect(min_effect: object) -> None:
    if isinstance(min_effect, bool) or not isinstance(min_effect, Real) or not 0 <= float(min_effect) < np.inf:
        raise InputError(
            f"{arg('min_effect')} must be a log2 fold change of 0 or more, such as 1 for twofold; got {min_effect!r}. "
            "It applies up and down alike."
        )


def _varm(varm: Mapping[str, Any], name: str) -> Any:
    if name not in varm:
        raise MissingNameError(f"{name!r} is gone from {slot('varm')}, though {slot('uns')} still lists it. Fit again.")
    return loaded(varm[name])
