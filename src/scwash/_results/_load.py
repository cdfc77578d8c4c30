"""Read back what a call wrote."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs._anndata._matrix import check_adata, loaded
from .._inputs._anndata._obs import label, labels
from .._messages import InputError, MissingNameError, arg, slot
from .._names import hint, listed, require
from ..stats._calls import THRESHOLD, called
from ..stats._results import PER_GENE, Prior
from ..stats._share._posterior import as_batch
from ..stats._shrink._interval import interval_of
from ..stats._shrink._min_effect import rates_beyond
from ..stats._shrink._posterior import _Batch as Batch
from ..stats._shrink._rebuild import posteriors
from ..stats._types import Floats
from ._format import OK, alpha_key, called_key, check_format, is_record
from ._shared import SHARE, shared_interval, shared_posterior

_NOT_FITS = ("calibrate", "compare")


@dataclass(frozen=True)
class StoredFit:
    """One fit, as the AnnData holds it now: genes may have been sliced or reordered since."""

    adata: AnnData
    key: str
    record: Mapping[str, Any]
    """``adata.uns[key]``."""
    info: pd.Series
    """The fit's row in the table of fits."""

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
        return _varm(self.adata, self.name).set_axis(self.adata.var_names).copy()

    @property
    def is_whole(self) -> bool:
        """Whether the AnnData still holds every gene that was tested."""
        return bool((_varm(self.adata, self.name)["status"] == "tested").sum() == self.info["n_genes"])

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
            table = table.assign(**rates_beyond(min_effect, columns, self.info["df"], self._posteriors(table)))
        lfsr, svalue, qvalue = (table[name].to_numpy(float) for name in ("lfsr", "svalue", "qvalue"))
        table["called"] = called(lfsr=lfsr, svalue=svalue, qvalue=qvalue, shrunk=self.shrunk, threshold=threshold)
        return table

    @property
    def alpha(self) -> Floats:
        return np.asarray(_varm(self.adata, alpha_key(self.name)))

    @property
    def z(self) -> Floats:
        return np.asarray(loaded(self.record["z"][self.name]))

    @property
    def prior(self) -> Prior | None:
        if self.name not in self.record["prior"]:
            return None
        table, options = loaded(self.record["prior"][self.name]), self.params["options"]
        return Prior(
            family=options["prior"],
            scales=table["scale"].to_numpy(),
            weights=table["weight"].to_numpy(),
            df=float(self.info["likelihood_df"]),
            gamma=float(self.info.get("gamma", options["gamma"])),
            unresolved=float(self.info["unresolved"]),
        )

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
        stored = self.record.get("correlation", {})
        return loaded(stored[self.name])["correlation"] if self.name in stored else None

    def factor_name(self, number: int) -> str:
        """Return the name of a factor, counted from 1."""
        if not isinstance(number, Integral) or not 1 <= number <= self.info["n_factors"]:
            raise InputError(f"The factors of {self.name!r} go from 1 to {self.info['n_factors']}; got {number!r}.")
        return self.factor_names[number - 1]

    def interval(self, table: pd.DataFrame, level: float) -> tuple[Floats, Floats]:
        """Return the ends of the credible intervals for :attr:`table`, or for some rows indexed by position."""
        if self.record["method"] == SHARE:
            return shared_interval(self, table, level)
        columns = (table[name].to_numpy(float) for name in ("estimate", "estimate_se", "effect", "effect_sd"))
        return interval_of(*columns, prior=self.prior, xi=self.info["xi"], df=self.info["df"], level=level)

    def _posteriors(self, table: pd.DataFrame) -> Iterator[Batch] | None:
        if self.record["method"] == SHARE:
            return iter([as_batch(shared_posterior(self))])
        if (prior := self.prior) is None:
            return None
        estimate, se, sd = (table[name].to_numpy(float) for name in ("estimate", "estimate_se", "effect_sd"))
        return posteriors(estimate, se, sd > 0, prior, self.info["xi"])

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
        return pd.DataFrame(np.array(_varm(self.adata, self.info["fit"])), self.adata.var_names, list(self.runs["run"]))

    @property
    def called(self) -> pd.DataFrame:
        """Genes by runs. A file that holds no calls made them by q-value."""
        qvalues, name = self.qvalues, called_key(self.info["fit"])
        if "fdr" not in self.record["runs"]:
            return qvalues <= self.record["params"]["threshold"]
        return pd.DataFrame(np.array(_varm(self.adata, name), bool), qvalues.index, qvalues.columns)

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


def _varm(adata: AnnData, name: str) -> Any:
    if name not in adata.varm:
        raise MissingNameError(f"adata.varm has lost {name!r}, though adata.uns still lists it. Fit again.")
    return loaded(adata.varm[name])


def stored_record(adata: AnnData, key: str | None, method: str | None = None) -> Mapping[str, Any]:
    """Return the record that :func:`chosen_key` names, with its `params` and tables in memory."""
    record = adata.uns[chosen_key(adata, key, method)]
    return {name: _in_memory(entry) if name == "params" else loaded(entry) for name, entry in record.items()}


def _in_memory(entry: Any) -> Any:
    if isinstance(entry, dict):
        return {name: _in_memory(value) for name, value in entry.items()}
    return loaded(entry)


def chosen_key(adata: AnnData, key: str | None, method: str | None = None) -> str:
    """Return `key`, checked to hold results of `method`, or by default of any method that fits genes.

    With no key, take the method's default key ("mouthwash" for fits) if it is there, and else the only such result.
    """
    check_adata(adata)
    records = {name: record for name, record in adata.uns.items() if is_record(record)}
    wanted = {
        name: record
        for name, record in records.items()
        if (record.get("method") == method if method else record.get("method") not in _NOT_FITS)
    }
    default = method or "mouthwash"
    if key is None:
        if default not in wanted and len(wanted) > 1:
            raise MissingNameError(f"adata.uns holds several results: {listed(wanted)}. Choose one with `key`.")
        key = next(iter(wanted)) if len(wanted) == 1 else default
    if isinstance(key, str) and key in records:
        check_format(records[key], key)
    if not isinstance(key, str) or key not in wanted:
        advice = hint(key, wanted) if wanted else f"Run sw.tl.{default} first."
        raise MissingNameError(f"adata.uns has no {method or 'fit'} results under the key {key!r}. {advice}")
    return key


def any_record(adata: AnnData, key: str | None) -> tuple[str, Mapping[str, Any]]:
    """Return a key and its record. A comparison or calibration will do if it is named, or is all that there is."""
    check_adata(adata)
    methods = {name: record.get("method") for name, record in adata.uns.items() if is_record(record)}
    if key is None and len(methods) == 1:
        (key,) = methods
    method = methods.get(key) if isinstance(key, str) else None
    method = method if method in _NOT_FITS else None
    return chosen_key(adata, key, method), stored_record(adata, key, method)


def chosen_rows(table: pd.DataFrame, key: str, group: object, contrast: object) -> pd.DataFrame:
    """Return the rows of `table` in the given group and contrast, where given. Either may be a collection of them."""
    for column, given in (("group", group), ("contrast", contrast)):
        if given is None:
            continue
        wanted = [label(value) for value in (given if np.iterable(given) and not isinstance(given, str) else [given])]
        available = list(dict.fromkeys(table[column][table[column] != ""]))
        if not wanted:
            raise InputError(f"No {column} is chosen. Name some of {listed(available)}.")
        for name in wanted:
            require(name, available, f"`{column}`", f"the {column}s of {key!r}")
        table = table[table[column].isin(wanted)]
    return table


def stored_fits(adata: AnnData, key: str | None, group: object = None, contrast: object = None) -> list[StoredFit]:
    """Return the fits under `key`, in the given group and contrast, that were not skipped."""
    key = chosen_key(adata, key)
    record = stored_record(adata, key)
    return [StoredFit(adata, key, record, info) for _, info in _finished(record, key, group, contrast).iterrows()]


def one_fit(adata: AnnData, key: str | None, group: object = None, contrast: object = None) -> StoredFit:
    """Return the only such fit, or say how to choose among several."""
    key = chosen_key(adata, key)
    record = stored_record(adata, key)
    return StoredFit(adata, key, record, _only(_finished(record, key, group, contrast), key).iloc[0])


def one_comparison(adata: AnnData, key: str | None, group: object, contrast: object) -> StoredComparison:
    key = chosen_key(adata, key, "compare")
    record = stored_record(adata, key, "compare")
    return StoredComparison(adata, record, _only(_finished(record, key, group, contrast), key).iloc[0])


def one_calibration(adata: AnnData, key: str | None, group: object, contrast: object) -> pd.DataFrame:
    """Return the rows that `tl.calibrate` wrote for one contrast in one group."""
    key = chosen_key(adata, key, "calibrate")
    return _only(chosen_rows(stored_record(adata, key, "calibrate")["table"], key, group, contrast), key)


def _finished(record: Mapping[str, Any], key: str, group: object, contrast: object) -> pd.DataFrame:
    fits = chosen_rows(record["fits"], key, group, contrast)
    if not (fits["status"] == OK).any():
        raise InputError(f"That fit was {fits['status'].iloc[0]}")
    return fits[fits["status"] == OK]


def _only(table: pd.DataFrame, key: str) -> pd.DataFrame:
    """Return `table`, provided that its rows share one group and one contrast."""
    choices = [
        f"`{name}` ({listed(table[name].unique())})" for name in ("group", "contrast") if table[name].nunique() > 1
    ]
    if choices:
        raise InputError(f"{key!r} holds several fits. Choose one with {' and '.join(choices)}.")
    return table


def gene_names(adata: AnnData, gene_symbols: str | None) -> pd.Index:
    """Return the symbols in a column of `var`, with a gene's own name where it has none."""
    names = adata.var_names.to_numpy(object)
    if gene_symbols is not None:
        var = loaded(adata.var)
        require(gene_symbols, var.columns, arg("gene_symbols"), slot("var"))
        symbols = labels(var[gene_symbols])
        names = np.where(symbols.isna(), names, symbols.to_numpy(object))
    return pd.Index(names, dtype=object)


def gene_labels(adata: AnnData, gene_symbols: str | None) -> pd.DataFrame:
    """Return the first columns of a table of genes: `gene`, and `symbol` if it is asked for."""
    symbols = {} if gene_symbols is None else {"symbol": gene_names(adata, gene_symbols)}
    return pd.DataFrame({"gene": adata.var_names} | symbols)
