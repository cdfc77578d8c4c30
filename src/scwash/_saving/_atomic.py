"""Write files so that each is either complete or as it was."""

import os
import secrets
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from .._messages import InputError


def check_writable(path: Path) -> None:
    """Raise now if `path` could not be written later."""
    if path.exists() and not path.is_file():
        raise InputError(f"Cannot write {path}: it is a folder or a device. Choose another name.")
    if not (folder := path.resolve().parent).is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {path}: the folder {folder} is missing or read-only.")


def write_all(writers: Mapping[Path, Callable[[Path], None]]) -> None:
    """Have each writer fill a draft beside its path, and move the drafts into place only when all are on disk."""
    drafts = {path: path.resolve().with_name(f".{secrets.token_hex(4)}.partial.{path.name[-50:]}") for path in writers}
    try:
        for path, draft in drafts.items():
            try:
                draft.touch(0o600 if path.exists() else 0o666)  # the file that it replaces may be private
                writers[path](draft)
                with draft.open("rb+") as file:
                    os.fsync(file.fileno())
            except OSError as error:
                raise OSError(f"Could not write {path}, and no file was changed: {error.strerror or error}") from error
        for path, draft in drafts.items():
            with suppress(OSError, AttributeError):  # a new file, or a system without owners or modes
                shutil.copymode(path, draft)
                os.chown(draft, -1, path.stat().st_gid)
                os.chown(draft, path.stat().st_uid, -1)
            draft.replace(path.resolve())
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
