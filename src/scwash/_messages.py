"""How scwash speaks to its users: errors, warnings and the log."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

logger = logging.getLogger("scwash")

_PACKAGE = str(Path(__file__).parent)
_muted = ContextVar("muted", default=False)


class ScwashWarning(UserWarning):
    """Something about the data or the fit that the user should know before trusting the result."""


class InputError(ValueError):
    """An ambiguous or impossible input. The message names the cause and the fix."""


class MissingNameError(KeyError):
    """A column, level, layer or key that is not there."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would wrap the sentence in quotes


def warn(message: str) -> None:
    """Issue a :class:`ScwashWarning` that points at the caller's own line."""
    if _muted.get():
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ScwashWarning, stacklevel=level)


@contextmanager
def muted() -> Iterator[None]:
    """Drop the warnings of inner calls, for a caller that reports their notes itself."""
    token = _muted.set(True)
    try:
        yield
    finally:
        _muted.reset(token)
