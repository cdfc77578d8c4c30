"""Find stored results by key, group and contrast."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .._inputs._anndata._matrix import check_adata, loaded
from .._inputs._anndata._obs import label
from .._messages import InputError, MissingNameError
from .._names import hint, listed, require
from ..stats._joint import contrast_correlation
from ..stats._types import Floats
from ._format import OK, check_format, is_record
from ._load import StoredComparison, StoredFit

_NOT_FITS = ("calibrate", "compare")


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
    rows, slots = _finished(record, key, group, contrast), (adata.varm, adata.obsm)
    return [StoredFit(adata, key, record, info, *slots) for _, info in rows.iterrows()]


def one_fit(adata: AnnData, key: str | None, group: object = None, contrast: object = None) -> StoredFit:
    """Return the only such fit, or say how to choose among several."""
    key = chosen_key(adata, key)
    record = stored_record(adata, key)
    info = _only(_finished(record, key, group, contrast), key).iloc[0]
    return StoredFit(adata, key, record, info, adata.varm, adata.obsm)


def shared_together(fits: list[StoredFit], across: str) -> list[list[StoredFit]]:
    """Split a call's fits into the sets that share strength: all groups of one contrast, or else all contrasts."""
    if across == "contrast":
        return [fits]
    contrasts = dict.fromkeys(fit.info["contrast"] for fit in fits)
    return [[fit for fit in fits if fit.info["contrast"] == contrast] for contrast in contrasts]


def design_correlation(fits: list[StoredFit]) -> Floats:
    """Return how the errors of some contrasts of one group correlate by design."""
    if len(fits) == 1:
        return np.ones((1, 1))
    names = [fit.info["contrast"] for fit in fits]
    if stored := [each[names] for fit in fits if (each := fit.correlation) is not None]:
        return np.array(stored)
    samples = [fit.samples for fit in fits]
    return contrast_correlation(*(np.array([each[name] for each in samples]) for name in ("direction", "weight")))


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
