"""How scwash speaks to its users: errors, warnings, summaries and the log."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

from ._settings import settings

logger = logging.getLogger("scwash")

_PACKAGE = str(Path(__file__).parent)
_muted = ContextVar("muted", default=False)


class ScwashWarning(UserWarning):
    """Something about the data or the fit that the user should know before trusting the result."""


class InputError(ValueError):
    """An ambiguous or impossible input. The message names the cause and the fix."""


class ContrastError(InputError):
    """One that concerns a single contrast, at `position` among those of a fit."""

    position = 0


class MissingNameError(KeyError):
    """A column, level, layer or key that is not there."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would wrap the sentence in quotes


class Wording:
    """How messages name what a user types. This is Python's wording; another front end overrides it."""

    def argument(self, name: str, value: object) -> str:
        return f"`{name}`" if value is ... else f"`{name}={value!r}`"

    def either(self, python: str, otherwise: str) -> str:
        return python


_wording: ContextVar[Wording] = ContextVar("wording", default=Wording())  # noqa: B039 (it has no state)


def arg(name: str, value: object = ...) -> str:
    """Name an argument or a field of `Options` in a message, with or without a value. The command shows its flag.

    Call this, `slot` and `python_only` while the message is made, never on import: only then is the front end known.
    Put what they return into an error, warning, note or log line as it is, without cutting or quoting it.

    >>> f"Pass {arg('layer', 'raw')}, or leave {arg('min_cells')} out."  # Pass --layer raw, or leave --min-cells out.
    "Pass `layer='raw'`, or leave `min_cells` out."
    >>> f"'age' is not in {slot('obs')}."  # 'age' is not in the input's obs.
    "'age' is not in adata.obs."
    >>> f"Check your records{python_only(' and sw.pl.samples')}."  # Check your records.
    'Check your records and sw.pl.samples.'
    """
    return _wording.get().argument(name, value)


def slot(name: str, key: str | None = None) -> str:
    """Name a part of the AnnData in a message, such as ``obs``, or one entry of it."""
    if key is None:
        return python_only(f"adata.{name}", f"the input's {name}")
    return python_only(f"adata.{name}[{key!r}]", f"{key!r} in the input's {name}")


def python_only(text: str, otherwise: str = "") -> str:
    """Give advice that only a user of Python can follow. The command says `otherwise` in its place."""
    return _wording.get().either(text, otherwise)


@contextmanager
def worded(wording: Wording) -> Iterator[None]:
    """Make messages in the words of another front end."""
    token = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(token)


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


@contextmanager
def announcing(wanted: bool) -> Iterator[None]:
    """Show or hold back the lines that follow a reading or a fit, whoever is watching."""
    before, settings.summary = settings.summary, wanted
    try:
        yield
    finally:
        settings.summary = before


def has_audience() -> bool:
    """Say whether the lines that follow a fit are wanted: by default, only where a person is watching."""
    if settings.summary != "auto":
        return bool(settings.summary)
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


def show(text: str) -> None:
    """Print beside a script's standard output; but in a notebook to it, as the other stream is coloured as an error."""
    print(text, file=sys.stdout if _in_notebook() else sys.stderr)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
