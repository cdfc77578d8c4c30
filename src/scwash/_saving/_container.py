"""Fit an h5ad file or a zarr store, and save it with its results, without ever loading its matrices."""

import io
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import anndata as ad
import h5py
import numpy as np

from .._formats._cells._open import refuse_other_containers
from .._messages import InputError

_SLAB_ELEMENTS = 8_000_000


@contextmanager
def opened(path: Path, obsm: Collection[str]) -> Iterator[tuple[ad.AnnData, Callable[[Path], None]]]:
    """Yield the file as an AnnData with these `obsm` entries loaded, and a function that saves it as it then is."""
    import zarr

    with ExitStack() as stack:
        try:
            root = zarr.open_group(path, mode="r") if path.is_dir() else stack.enter_context(h5py.File(path, "r"))
            refuse_other_containers(root, path.name)
            adata = _on_disk(root, obsm)
        except InputError:
            raise
        except Exception as error:  # h5py, zarr and anndata raise many kinds for a damaged file
            raise InputError(f"{path} cannot be read as AnnData: {error}") from error
        before = {slot: dict(getattr(adata, slot)) for slot in ("varm", "obsm", "uns")}

        def save(target: Path) -> None:
            if not path.is_dir():
                shutil.copyfile(path, target)
            with _writing(target) as file:
                _fill(root, file)
                for slot, old in before.items():
                    if slot not in file:
                        _write(file, slot, {})
                    for name in old.keys() - getattr(adata, slot).keys():
                        del file[slot][name]
                    for name, value in getattr(adata, slot).items():
                        if old.get(name) is not value:
                            _write(file[slot], name, value)

        yield adata, save


def save_whole(adata: ad.AnnData, target: Path) -> None:
    """Save an object that is all in memory."""
    with _writing(target) as file:
        _write(file, "/", adata)
        file.pop("raw", None)  # an empty one, at which anndata's backed mode fails


def _on_disk(root: Any, obsm: Collection[str]) -> ad.AnnData:
    """Leave every matrix where it is. Anndata's own backed mode would load the layers."""

    def matrix(name: str) -> Any:
        if name not in root or root[name].attrs.get("encoding-type") == "null":
            return None
        return root[name] if hasattr(root[name], "shape") else ad.io.sparse_dataset(root[name])

    slots = {slot: ad.io.read_elem(root[slot]) for slot in ("obs", "var", "varm", "uns") if slot in root}
    slots["layers"] = {name: matrix(f"layers/{name}") for name in root.get("layers", ())}
    blank = np.empty((len(slots["obs"]), 0))  # of the others, a fit needs only the names
    slots["obsm"] = {k: ad.io.read_elem(root["obsm"][k]) if k in obsm else blank for k in root.get("obsm", ())}
    if hasattr(root.get("raw"), "keys") and "X" in root["raw"]:
        slots["raw"] = {"X": matrix("raw/X"), "var": ad.io.read_elem(root["raw/var"])}
    return ad.AnnData(matrix("X"), **slots)


def _fill(source: Any, target: h5py.Group) -> None:
    """Copy what `target` lacks: all of a zarr store, or whatever an h5ad file only links to."""
    _copy_attributes(source, target)
    for name in source:
        element = source[name]
        if getattr(element, "is_virtual", False) or isinstance(target.get(name, getlink=True), h5py.ExternalLink):
            target.id.unlink(name.encode())
        if not hasattr(element, "shape"):
            _fill(element, target.require_group(name))
        elif name not in target and element.shape and element.size and element.dtype.kind in "biuf":
            copy = target.create_dataset(name, element.shape, element.dtype, compression=1, shuffle=True)
            _copy_attributes(element, copy)
            step = max(_SLAB_ELEMENTS * len(copy) // element.size // copy.chunks[0], 1) * copy.chunks[0]
            for start in range(0, len(copy), step):
                copy[start : start + step] = element[start : start + step]
        elif name not in target and ((value := ad.io.read_elem(element)) is not None or target.name != "/"):
            _write(target, name, value)  # but not an empty `X` or `raw`, at which anndata's backed mode fails


def _copy_attributes(source: Any, target: Any) -> None:
    for name in source.attrs.keys() - target.attrs.keys():
        with suppress(TypeError, ValueError):  # zarr takes any JSON, and anndata reads none of that
            target.attrs[name] = source.attrs[name]


def _write(group: h5py.Group, name: str, value: Any) -> None:
    """Write plain strings where they serve, since R and older anndata cannot read the kind that may be missing."""
    with suppress(ValueError, RuntimeError), ad.settings.override(allow_write_nullable_strings=False):
        return ad.io.write_elem(group, name, value)
    with ad.settings.override(allow_write_nullable_strings=True):
        return ad.io.write_elem(group, name, value)


@contextmanager
def _writing(path: Path) -> Iterator[h5py.File]:
    """Open an HDF5 file, or make an empty file one, such that a full disk is an ordinary `OSError`."""
    with _DeferredErrors(path, "r+") as stream:
        try:
            with h5py.File(stream, "r+" if path.stat().st_size else "w") as file:
                yield file
        finally:
            if stream.error is not None:
                raise stream.error


class _DeferredErrors(io.FileIO):
    """A file that notes a failed write and carries on. HDF5 cannot close a file after one, and crashes at exit."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            super().truncate(size)
        except OSError as error:
            self.error = error
        return size or 0
