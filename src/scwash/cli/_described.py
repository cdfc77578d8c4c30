"""Describe a run for its report. The report will be sent on, so files are named without their folders."""

import os
import shlex
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from .._report._origin import Command

_NAMED = 4  # of the input files, of which there may be one for each sample


def described(arguments: Namespace, typed: Sequence[str], warnings: Sequence[str]) -> Command:
    paths = [*arguments.input, *(value for value in vars(arguments).values() if isinstance(value, Path))]
    names = {path: Path(os.path.normpath(path.absolute())).name for path in paths}

    def shown(word: str) -> str:
        """Shorten a file that stands alone, or is joined to its flag as in ``--table=a/b.csv`` and ``-oa/b.h5ad``."""
        flag = "".join(word.partition("=")[:2]) if word.startswith("--") else "-o" * word.startswith("-o")
        value = word.removeprefix(flag)
        return flag + names.get(Path(value), value) if value else word

    for path in sorted(filter(Path.is_absolute, paths), key=lambda path: -len(path.parts)):
        warnings = [warning.replace(str(path), names[path]) for warning in warnings]
    inputs = ", ".join(names[path] for path in arguments.input[:_NAMED])
    inputs += f" and {more:,} more" if (more := len(arguments.input) - _NAMED) > 0 else ""
    inputs += f", with {names[arguments.sample_sheet]}" if arguments.sample_sheet else ""
    return Command(inputs, shlex.join(["scwash", *map(shown, typed)]), warnings)
