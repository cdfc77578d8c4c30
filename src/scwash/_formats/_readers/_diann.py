"""DIA-NN's matrices of protein groups, genes or precursors: a column for each run, headed by its raw file's path."""

import re

from ..._messages import InputError
from .._cells._numbers import numeric_columns
from .._cells._table import Table
from .._headings import is_named
from .._measured import rows_under_header
from .._proteins import Proteins, Run, find

_NOUNS = {"Precursor.Id": "precursors", "Protein.Group": "proteins", "Genes": "genes"}  # the finest names the rows
_ANNOTATION = "protein(group|ids|names)|genes|firstproteindescription|n?proteotypic(sequences)?|nsequences|precursor.*"
_MATRIX = re.compile(r"(pg|gg|pr|unique_genes)_matrix")
_RAW_FILE = re.compile(r"(\.(raw|d|wiff2?|mzml|dia))+[/\\]?$", re.IGNORECASE)


def read(table: Table) -> Proteins | None:
    header = table.row(table.top)
    if not (named := [(j, noun) for heading, noun in _NOUNS.items() if (j := find(header, heading)) is not None]):
        return None
    group = find(header, "Protein.Group")
    if group is not None and find(header, "Run") is not None and find(header, "Precursor.Quantity") is not None:
        raise InputError(f"{table.source} is DIA-NN's long report. Pass the pg_matrix.tsv that it writes beside it.")
    rest = [j for j, heading in enumerate(header) if heading and not is_named(_ANNOTATION, heading)]
    if group is None and find(header, "Precursor.Id") is not None:
        return None
    by_files = bool(rest) and all(_is_path(header[j]) for j in rest)
    by_header = group is not None and find(header, "First.Protein.Description") is not None
    if not (by_files or by_header or _MATRIX.search(table.source)) or table.overhang(table.top):
        return None
    body, (name, noun) = rows_under_header(table), named[0]
    numeric = numeric_columns(body)
    runs = {j: _run(header[j]) for j in rest if j in numeric or _RAW_FILE.search(header[j])}
    line = table.lines[table.top]
    return Proteins("DIA-NN output", header, line, body, name, runs, accessions=group, noun=noun) if runs else None


def _is_path(heading: str) -> bool:
    """Ask for a folder too: ``s1.raw`` may head raw counts of RNA."""
    return bool(_RAW_FILE.search(heading) and re.search(r"[/\\]", heading))


def _run(path: str) -> Run:
    file = re.split(r"[/\\]", path.rstrip("/\\"))[-1] if _RAW_FILE.search(path) else path
    return Run("", (file, _RAW_FILE.sub("", file)), is_intensity=True)
