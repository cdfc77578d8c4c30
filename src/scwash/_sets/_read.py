"""A mapping, a GMT file or a table of sources and targets, as one list of each set's genes."""

import gzip
import io
import os
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._inputs._anndata._obs import label
from .._messages import InputError, arg, warn
from .._names import listed
from ..stats._types import Floats, Indices

Sets: TypeAlias = Mapping[Any, Iterable[Any]] | pd.DataFrame | str | os.PathLike[str]


@dataclass(frozen=True)
class Collection:
    """The names of the sets and of their genes, and for each membership: which set, which gene and its weight."""

    sets: pd.Index
    genes: pd.Index
    set_of: Indices
    gene_of: Indices
    weights: Floats


def read_sets(sets: Sets) -> Collection:
    if isinstance(sets, str | os.PathLike):
        sets = _from_file(Path(sets).expanduser())
    if isinstance(sets, pd.DataFrame):
        found = _from_table(sets)
    elif isinstance(sets, Mapping):
        found = _from_mapping(sets)
    else:
        raise InputError(
            f"{arg('sets')} must be a GMT file, a mapping such as {{'name': genes}}, or a table with the columns "
            f"'source' and 'target'; got {type(sets).__name__}."
        )
    if not len(found.weights):
        raise InputError(f"{arg('sets')} holds no genes.")
    return found


def _from_file(path: Path) -> pd.DataFrame | dict[str, list[str]]:
    if not path.is_file():
        raise InputError(f"{arg('sets')} must be a file, and {str(path)!r} is none. No sets come with scwash.")
    data = path.read_bytes()
    try:
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{path.name} is a damaged or incomplete gzip file. Copy or download it again.") from error
    # A stray byte in a description must not cost the file, and one in a gene's name merely fails to match.
    text = data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig", "replace")
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file. Save the sets as GMT, CSV or TSV.")
    lines = re.split(r"\r\n?|\n", text)
    for separator in "\t,;":
        if {"source", "target"} <= {cell.strip('" ').lower() for cell in lines[0].split(separator)}:
            try:
                return pd.read_csv(io.StringIO(text), sep=separator, dtype=object, keep_default_na=False)
            except pd.errors.ParserError as error:
                raise InputError(f"{path.name} cannot be read as a table: {error}") from error
    return _from_gmt(lines, path.name)


def _from_gmt(lines: list[str], file: str) -> dict[str, list[str]]:
    """Read a set from each line: its name, a description, and its genes."""
    rows = [line.split("\t") for line in lines if line.strip() and not line.startswith("#")]
    if not any(len(row) > 2 for row in rows) or any(len(row) < 2 for row in rows):
        short = f" One line is only {min(rows, key=len)[0][:40]!r}." if rows else ""
        raise InputError(
            f"{file} is neither a GMT file, with a name, a description and genes on each line, all parted by tabs, "
            f"nor a table with the columns 'source' and 'target'.{short}"
        )
    sets: dict[str, list[str]] = {}
    renamed = []
    for first, _, *genes in rows:
        name, count = first.strip(), 1
        while name in sets and set(sets[name]) != set(genes):
            count += 1
            name = f"{first.strip()} ({count})"
        sets[name] = genes
        renamed += [name] * (count > 1)
    if renamed:
        warn(f"In {file}, different sets have the same name. The later ones are tested as {listed(renamed)}.")
    return sets


def _from_mapping(sets: Mapping[Any, Any]) -> Collection:
    names, genes, sizes = [label(name) for name in sets], [], []
    weights: list[Any] = []
    if twins := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"Several sets are named {listed(twins)}. Give each its own name.")
    for name, members in zip(names, sets.values(), strict=True):
        if isinstance(members, str | bytes) or not np.iterable(members):
            raise InputError(f"The set {name!r} must be a list of genes' names; got {members!r}.")
        own = list(members)
        genes += own
        weights += members.values() if isinstance(members, Mapping) else [1.0] * len(own)
        sizes.append(len(own))
    set_of = np.repeat(np.arange(len(names)), sizes)
    return _collection(pd.Index(names, dtype=object), set_of, pd.Series(genes, dtype=object), pd.Series(weights))


def _from_table(table: pd.DataFrame) -> Collection:
    columns = {str(name).strip().lower(): values for name, values in table.items()}
    if not {"source", "target"} <= columns.keys():
        raise InputError(
            "A table of sets needs the columns 'source', for the set, and 'target', for the gene; 'weight' is "
            f"optional. This one has {listed(table.columns)}. Rename them."
        )
    set_of, names = _coded(columns["source"])
    if (set_of < 0).any():
        raise InputError(f"{(set_of < 0).sum():,} rows of the table of sets have no 'source'. Name it, or drop them.")
    # decoupler's R package calls the weight its mode of regulation.
    weights = columns.get("weight", columns.get("mor", pd.Series(np.ones(len(table)))))
    return _collection(names, set_of, columns["target"], weights)


def _collection(sets: pd.Index, set_of: Indices, genes: pd.Series, given: pd.Series) -> Collection:
    gene_of, names = _coded(genes)
    weights = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
    if len(bad := np.flatnonzero(~np.isfinite(weights) & (gene_of >= 0))):
        row = bad[0]
        raise InputError(
            f"Every weight must be a finite number; that of {names[gene_of[row]]!r} in {sets[set_of[row]]!r} is "
            f"{str(given.iloc[row])!r}."
        )
    kept = (gene_of >= 0) & (weights != 0)
    return Collection(sets, names, set_of[kept], gene_of[kept], weights[kept])


def _coded(values: pd.Series) -> tuple[Indices, pd.Index]:
    """Return each value's place among the distinct names, or −1 if it is blank, and those names."""
    try:
        codes, distinct = pd.factorize(values)
    except TypeError as error:
        raise InputError(f"In {arg('sets')}, each gene must be one name, and not a list of them.") from error
    again, names = pd.factorize(np.array([label(value).strip() or None for value in distinct], object))
    return np.append(again, -1)[codes], pd.Index(names, dtype=object)
