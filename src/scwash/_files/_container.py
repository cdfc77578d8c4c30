"""Fit an h5ad file or a zarr store, and save it with its results, without ever loading its matrices."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import anndata as ad
import h5py
import numpy as np

from .._messages import InputError
from ._atomic import hdf5_draft

_RESULT_SLOTS = ("varm", "obsm", "uns")
_GROUPS_OF_ARRAYS = ("anndata", "dict", "raw", "csr_matrix", "csc_matrix")
_COPY_ELEMENTS = 8_000_000


@dataclass(frozen=True)
class Container:
    """A file, seen as an AnnData whose matrices stay on disk. Anndata's own backed mode would load the layers."""

    path: Path
    root: Any
    adata: ad.AnnData
    opened_with: dict[str, dict[str, Any]]

    def save(self, target: Path) -> None:
        """Copy the file to `target` as h5ad, with the entries that have changed since it was opened."""
        if isinstance(self.root, h5py.File):
            shutil.copyfile(self.path, target)
        with _writing(target) as file:
            if not isinstance(self.root, h5py.File):
                _copy_group(self.root, file)
            for slot, before in self.opened_with.items():
                if slot not in file:
                    ad.io.write_elem(file, slot, {})
                now = getattr(self.adata, slot)
                for name in before.keys() - now.keys():
                    del file[slot][name]
                for name, value in now.items():
                    if before.get(name) is not value:
                        ad.io.write_elem(file[slot], name, value)


def save_whole(adata: ad.AnnData, target: Path) -> None:
    """Save an object that is all in memory."""
    with _writing(target) as file:
        ad.io.write_elem(file, "/", adata)


@contextmanager
def opened(path: Path) -> Iterator[Container]:
    with ExitStack() as stack:
        try:
            root = _open_zarr(path) if path.is_dir() else stack.enter_context(h5py.File(path, "r"))
            adata = _on_disk(root)
        except Exception as error:  # h5py, zarr and anndata raise many kinds for a damaged file
            raise InputError(f"{path} cannot be read as AnnData: {error}") from error
        yield Container(path, root, adata, {slot: dict(getattr(adata, slot)) for slot in _RESULT_SLOTS})


@contextmanager
def _writing(target: Path) -> Iterator[h5py.File]:
    # Older anndata writes the string columns that newer files come back with only when told to.
    with ad.settings.override(allow_write_nullable_strings=True), hdf5_draft(target) as file:
        yield file


def _open_zarr(path: Path) -> Any:
    import zarr

    return zarr.open_group(path, mode="r")


def _on_disk(root: Any) -> ad.AnnData:
    def matrix(element: Any) -> Any:
        return element if hasattr(element, "shape") else ad.io.sparse_dataset(element)

    def members(slot: str) -> dict[str, Any]:
        return {name: root[slot][name] for name in root[slot]} if slot in root else {}

    obs = ad.io.read_elem(root["obs"])
    has_x = "X" in root and root["X"].attrs.get("encoding-type") != "null"
    return ad.AnnData(
        matrix(root["X"]) if has_x else None,
        obs=obs,
        var=ad.io.read_elem(root["var"]),
        layers={name: matrix(element) for name, element in members("layers").items()},
        obsm={name: np.empty((len(obs), 0)) for name in members("obsm")},  # a fit needs only their names
        **{slot: ad.io.read_elem(root[slot]) for slot in ("varm", "uns") if slot in root},
    )


def _copy_group(source: Any, target: h5py.Group) -> None:
    """Copy from zarr to HDF5: arrays of numbers in slabs, and everything else through anndata."""
    target.attrs.update(source.attrs)
    for name in source:
        element = source[name]
        if element.attrs.get("encoding-type") in _GROUPS_OF_ARRAYS:
            _copy_group(element, target.create_group(name))
        elif getattr(element, "shape", ()) and element.dtype.kind in "biuf":
            copy = target.create_dataset(name, element.shape, element.dtype)
            copy.attrs.update(element.attrs)
            step = max(_COPY_ELEMENTS * element.shape[0] // max(element.size, 1), 1)
            for start in range(0, element.shape[0] if element.size else 0, step):
                copy[start : start + step] = element[start : start + step]
        else:
            ad.io.write_elem(target, name, ad.io.read_elem(element))
