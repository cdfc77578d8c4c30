"""One reader for each format. To add a format, write a `read` that knows it by its header, and list it here.

`read` takes a `Table` and gives what can offer its readings, such as a `Layout` or `Proteins`, or None if the file is
of another format. What none of them knows is left to `_plain`.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Protocol, TypeVar

from ..._messages import InputError
from .._cells._open import read_tables
from .._cells._table import Table
from .._layout import Layout
from .._reading import Choices, Reading
from . import (
    _diann,
    _featurecounts,
    _fragpipe,
    _gct,
    _geo,
    _htseq,
    _kallisto,
    _maxquant,
    _olink,
    _plain,
    _plain_sample,
    _rsem,
    _salmon,
    _star,
    _tenx,
)

T = TypeVar("T")


class _Study(Protocol):
    def readings(self, choices: Choices) -> Iterator[Reading]: ...


_OF_A_STUDY: tuple[Callable[[Table], _Study | None], ...] = (
    *(_featurecounts.read, _gct.read, _geo.read),
    *(_maxquant.read, _fragpipe.read, _diann.read, _olink.read),
)
_OF_A_SAMPLE = (_salmon.read, _kallisto.read, _rsem.read, _star.read)
_ONLY_AMONG_FILES = (_featurecounts.read, _htseq.read, _plain_sample.read)  # nothing marks these as one sample's
_SHEETS = (_gct.sheet, _geo.sheet)
_SUPERSEDED = (_salmon.SUPERSEDED, _kallisto.SUPERSEDED, _rsem.SUPERSEDED)  # a pattern, and what to put in its place


def in_file(path: Path, choices: Choices) -> Iterator[Reading]:
    """Offer the readings of a file that holds all the samples."""
    if matrix := _tenx.reading([path], path.name, choices):
        yield matrix
        return
    plain = []
    for table in read_tables(path, choices.encoding, choices.worksheet):
        if study := _first(_OF_A_STUDY, table):
            yield from study.readings(choices)
        elif layout := _first(_OF_A_SAMPLE, table):
            raise InputError(f"{table.source} is {layout.kind} for one sample. Pass the folder that holds them all.")
        else:
            plain.append(_geo.without_preamble(table))
    yield from _plain.readings(plain, choices)


def as_sample(table: Table) -> Layout | None:
    """Recognise one file among those of several samples."""
    return _first(_OF_A_SAMPLE + _ONLY_AMONG_FILES, table) if len(table) > 1 else None


def is_superseded(path: Path) -> bool:
    """Tell whether the tool wrote a better file beside this one, such as genes beside transcripts."""
    names = {re.sub(pattern, better, path.name) for pattern, better in _SUPERSEDED} - {path.name}
    return any(path.with_name(name).exists() for name in names)


def as_sheet(table: Table) -> Table:
    """Give a row for each sample, also from the formats that describe samples in their header."""
    return _first(_SHEETS, table) or table


def _first(readers: Iterable[Callable[[Table], T | None]], table: Table) -> T | None:
    return next(filter(None, (read(table) for read in readers)), None)
