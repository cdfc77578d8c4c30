"""Write files so that each is either complete or as it was."""

import io
import os
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from .._messages import InputError


def check_writable(path: Path) -> None:
    """Raise now if `path` could not be written later."""
    folder = path.resolve().parent
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        problem = "it is a folder" if path.is_dir() else f"the folder {folder} is missing or read-only"
        raise InputError(f"Cannot write {path}: {problem}.")


def write_all(writers: Mapping[Path, Callable[[Path], None]]) -> None:
    """Have each writer fill a draft beside its path, and move the drafts into place only when all are on disk."""
    drafts: dict[Path, Path] = {}
    try:
        for path, write in writers.items():
            target = path.resolve()
            drafts[target] = draft = target.with_name(f".{secrets.token_hex(4)}.partial.{target.name}")
            try:
                write(draft)
                with draft.open("rb+") as file:
                    os.fsync(file.fileno())
            except OSError as error:
                raise OSError(f"Could not write {path}, and no file was changed: {error.strerror or error}") from error
        for target, draft in drafts.items():
            draft.replace(target)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


@contextmanager
def hdf5_draft(path: Path) -> Iterator[h5py.File]:
    """Open or create an HDF5 file for writing, such that a full disk is an ordinary `OSError`."""
    exists = path.exists()
    with _DeferredErrors(path, "r+" if exists else "w+") as stream:
        try:
            with h5py.File(stream, "r+" if exists else "w") as file:
                yield file
        finally:
            if stream.error is not None:
                raise stream.error


class _DeferredErrors(io.FileIO):
    """A file that notes a failed write and carries on. HDF5 cannot close a file after one, and crashes at exit."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = error
            return size or 0
