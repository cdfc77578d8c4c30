"""The ``scwash`` command.

_flags.py      What may be typed.
_wording.py    How the library's messages name those flags.
_described.py  How a report names the run.
_run.py        The analysis: read, fit and write.
_main.py       The process: its streams, signals and exit status.
"""

from ._main import main

__all__ = ["main"]
