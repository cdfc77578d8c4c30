"""Put a call's results into an AnnData: all of them, in place of the last call's, and nothing else."""

import warnings
from collections.abc import Mapping, MutableMapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData, ImplicitModificationWarning

from .._inputs._anndata._matrix import check_adata
from .._messages import InputError, arg, slot, warn
from .._names import check_key, slug
from .._version import __version__
from ._format import COLUMNS, DEFAULT_KEYS, FORMAT, check_format, entries, is_record, written_fits
from ._renaming import follow_renaming


@dataclass
class Output:
    """What a call is about to write."""

    uns: dict[str, Any]
    varm: dict[str, Any] = field(default_factory=dict)
    obsm: dict[str, Any] = field(default_factory=dict)


def check_destination(adata: AnnData, key: str) -> None:
    """Raise, before any work, if results could not be written under `key` without loss."""
    check_adata(adata)
    check_key(key)
    if adata.is_view and adata.isbacked:
        raise InputError("Results cannot be written to a view of a backed file. Pass `adata.to_memory()`.")
    if key in adata.uns:
        if not is_record(adata.uns[key]):
            raise InputError(f"{slot('uns', key)} holds something else. Choose another {arg('key_added')}.")
        check_format(adata.uns[key], key)
    if clash := _entries(key) & _taken(adata, key):
        part, folded = min(clash)
        name = next(name for name in getattr(adata, part) if name.lower() == folded)
        raise InputError(
            f"There is already {name!r} in {slot(part)}, which no result under this key lists. "
            f"Choose another {arg('key_added')}; or delete it, if it is left from an earlier fit."
        )


def fit_names(adata: AnnData, key: str, labels: Sequence[tuple[str, str]]) -> list[str]:
    """Name each (group, contrast): `key` for a single fit, else with a suffix from whatever tells the fits apart."""
    if len(labels) == 1:
        return [key]
    several_contrasts = len({contrast for _, contrast in labels}) > 1
    taken, names = _taken(adata, key), []
    for group, contrast in labels:
        parts = [group] * bool(group) + [contrast] * several_contrasts
        name = stem = "_".join([key, *map(slug, parts)])
        count = 1
        while _entries(name) & taken:
            count += 1
            name = f"{stem}_{count}"
        taken |= _entries(name)
        names.append(name)
    return names


def store(adata: AnnData, key: str, method: str, params: Mapping[str, Any], output: Output) -> None:
    """Replace what the last call wrote under `key`."""
    record = {"format": FORMAT, "version": __version__, "method": method, "params": _storable(params), **output.uns}
    detach(adata)
    slots = _slots(adata)
    for part, name in _own_entries(adata, key):
        slots[part].pop(name, None)
    slots["varm"].update(output.varm)
    slots["obsm"].update(output.obsm)
    adata.uns[key] = record
    follow_renaming(adata, output.varm.values())


def detach(adata: AnnData) -> None:
    """Make a view an object of its own, before it is written to."""
    if adata.is_view:
        warn(
            "`adata` is a view, so it becomes a copy that holds the results. The object it came from gets none. "
            "Take the slice with .copy(), and read the results from that."
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ImplicitModificationWarning)
            adata.uns = dict(adata.uns)


def text_as_objects(table: pd.DataFrame) -> pd.DataFrame:
    """Hold text as plain objects, which every supported anndata writes and reads alike."""
    text = [name for name, dtype in table.dtypes.items() if isinstance(dtype, pd.StringDtype)]
    table = table.astype(dict.fromkeys(text, object)) if text else table
    return table.set_axis(table.index.astype(object)) if isinstance(table.index.dtype, pd.StringDtype) else table


def _slots(adata: AnnData) -> dict[str, MutableMapping[str, Any]]:
    """Fetch `varm` and `obsm` for many uses: anndata checks every entry at each fetch."""
    return {"varm": adata.varm, "obsm": adata.obsm}


def _entries(fit: str) -> set[tuple[str, str]]:
    """Return the places that a fit fills, in lower case: zarr keys are file names, and may not be told apart by it."""
    return {(part, name.lower()) for part, name in entries(fit)}


def _own_entries(adata: AnnData, key: str) -> set[tuple[str, str]]:
    """Return the places of the last call under `key`, even if its record in `uns` has since been dropped."""
    fits = written_fits(adata.uns[key]) if key in adata.uns else []
    table = adata.varm.get(key)
    if not fits and key not in _claimed(adata) and isinstance(table, pd.DataFrame) and set(COLUMNS) <= set(table):
        fits = [key]
    return {entry for fit in fits for entry in entries(fit)}


def _claimed(adata: AnnData) -> set[str]:
    return {fit for record in adata.uns.values() if is_record(record) for fit in written_fits(record)}


def _taken(adata: AnnData, key: str) -> set[tuple[str, str]]:
    """Return the places that may not be written under `key`."""
    slots = _slots(adata)
    held = {(part, name) for part, mapping in slots.items() for name in mapping}
    if key in DEFAULT_KEYS:  # `concat` keeps a fit's factors and drops its record, and nobody else uses these names
        claimed = {entry for fit in _claimed(adata) for entry in entries(fit)}
        held -= {(part, name) for part, name in held - claimed if _is_leftover(part, name, slots[part][name])}
    return {(part, name.lower()) for part, name in held - _own_entries(adata, key)}


def _is_leftover(part: str, name: str, entry: object) -> bool:
    """Say whether an entry has the form in which a fit writes its factors, loadings or table."""
    if isinstance(entry, pd.DataFrame):
        return set(COLUMNS) <= set(entry)
    return part == "obsm" or name.endswith("_alpha")


def _storable(value: Any) -> Any:
    """Convert a call's arguments to what h5ad and zarr can hold."""
    if is_dataclass(value) and not isinstance(value, type):
        value = {entry.name: getattr(value, entry.name) for entry in fields(value)}
    if isinstance(value, Mapping):
        return {name: _storable(entry) for name, entry in value.items()}
    if isinstance(value, pd.DataFrame):
        return text_as_objects(value)
    if isinstance(value, list | tuple | np.ndarray):
        return [_storable(entry) for entry in value]
    if value is None or isinstance(value, str | bool | float | np.generic):
        return value
    if isinstance(value, int):
        return value if abs(value) < 2**63 else str(value)
    return getattr(value, "__qualname__", type(value).__qualname__)  # a callable, or a random generator
