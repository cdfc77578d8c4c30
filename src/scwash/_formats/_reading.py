"""What every reader is given, and what it hands on."""

import codecs
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from .._messages import InputError, arg
from .._names import hint

SheetColumns = Mapping[str, list[str]]  # under each heading of the sheet, the cells of the chosen samples


@dataclass(frozen=True)
class Choices:
    """The arguments of `read_counts` that settle what a file leaves open."""

    columns: str | None
    gene_column: str | None
    sample_column: str | None
    worksheet: str | None
    decimal: str | None
    encoding: str | None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, str | None):
                raise InputError(f"{arg(name)} must be text, not a {type(value).__name__}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"{arg('decimal')} must be '.' or ',', not {self.decimal!r}.")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            problem = f"must name an encoding, such as 'cp1250', not {self.encoding!r}"
            raise InputError(f"{arg('encoding')} {problem}.") from None


@dataclass(frozen=True)
class Counts:
    """The chosen samples by the genes, and where each part came from."""

    x: Any
    var: pd.DataFrame
    genes: str  # the heading of the gene names, if they have one
    values: str  # the tool's name for the values, if it has one
    others: list[str]  # the samples that were not chosen
    noun: str = "genes"
    scale: str = ""  # what the values are, if they are measurements that may have gaps
    untested: tuple[str, ...] = ()  # the columns of `var` that mark what must not be tested


@dataclass(frozen=True)
class Reading:
    """One way to read the counts, which is carried out only if its labels turn out to be the samples."""

    source: str
    kind: str
    axis: Literal["columns", "rows", "files", "barcodes"]
    labels: list[str]  # blank where there can be no sample
    load: Callable[[list[int], SheetColumns], Counts]  # given the chosen positions in `labels`
    cells: list[str] | None = None  # the table's records: in one workbook, a worksheet is not its own sample sheet
    short_labels: Sequence[list[str]] = ()  # the labels without what the format adds to a sample's name
    may_trim: bool = True  # whether a label still names a sample if it adds a shared start or end


def no_such_columns(text: str, source: str, headings: Collection[str]) -> InputError:
    """Make the refusal for a `columns` that picks nothing."""
    return InputError(f"No column of {source} has {arg('columns', text)} in its name. {hint(text, headings)}")
