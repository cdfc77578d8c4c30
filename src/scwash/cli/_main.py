"""Run the command as a process: say what happened on the right stream, and end with the right status."""

import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from .._messages import InputError, MissingNameError, ScwashWarning, announcing, logger, worded
from ._described import described
from ._flags import parser
from ._run import run
from ._wording import InFlags

_SIGNALLED = 128  # a shell reports this plus the signal's number


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or the process's own, and return its exit status."""
    typed = sys.argv[1:] if argv is None else argv
    arguments = parser().parse_args(typed)
    try:
        with (
            worded(InFlags()),
            announcing(False),
            _terminating_cleanly(),
            _log(arguments.verbose),
            _warnings_last() as heard,
        ):
            _print(run(arguments, lambda: described(arguments, typed, heard())))
    except (InputError, MissingNameError, ModuleNotFoundError, OSError) as failure:
        error = " ".join(str(failure).splitlines())
    except MemoryError:
        error = "Memory ran out. Sum cells with --sample, or test fewer genes with --mask."
    except KeyboardInterrupt:
        return _SIGNALLED + signal.SIGINT
    else:
        return 0
    print(f"scwash: error: {error}", file=sys.stderr)
    return 1


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:  # as after `| head`; Python would flush once more at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _warnings_last() -> Iterator[Callable[[], list[str]]]:
    """Print each of our warnings once, at the end. After a failure too: they often hold its cause.

    Yield a function that returns those so far.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", ScwashWarning)

        def heard() -> list[str]:
            return list(dict.fromkeys(str(warning.message) for warning in caught))

        try:
            yield heard
        finally:
            for message in heard():
                print(f"scwash: warning: {message}", file=sys.stderr)


@contextmanager
def _log(verbose: bool) -> Iterator[None]:
    handler, level = logging.StreamHandler(), logger.level
    handler.setFormatter(logging.Formatter("scwash: %(message)s"))
    if verbose:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def _terminating_cleanly() -> Iterator[None]:
    """Turn a scheduler's SIGTERM into an exception, so that drafts are removed."""
    if threading.current_thread() is not threading.main_thread():  # which alone may handle signals
        yield
        return
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(_SIGNALLED + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
