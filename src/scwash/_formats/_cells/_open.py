"""Tell a file's kind by its first bytes, and read the tables in it or say what it is."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py

from ..._messages import InputError, arg
from ._table import Table
from ._text import read_text
from ._workbook import read_workbook

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNSUPPORTED = {b"BZh9": "compressed with bzip2", b"\xfd7zX": "compressed with xz", b"PAR1": "a Parquet file"}


def read_tables(path: Path, encoding: str | None, worksheet: str | None = None) -> list[Table]:
    """Read a text file, or the worksheets of a workbook."""
    if not path.is_file():
        raise InputError(f"{str(path)!r} is not a regular file. Pass the path of a CSV, TSV or xlsx file.")
    refuse_other_matrices(path)
    with path.open("rb") as file:
        magic = file.read(4)
    if magic in _UNSUPPORTED:
        raise InputError(f"{path.name} is {_UNSUPPORTED[magic]}. Save the table as CSV, TSV or xlsx.")
    if magic not in _WORKBOOKS and worksheet is not None:
        raise InputError(f"{path.name} is not a workbook, so it has no worksheets. Leave {arg('worksheet')} out.")
    tables = read_workbook(path, worksheet) if magic in _WORKBOOKS else [read_text(path, encoding)]
    if tables := [table for table in tables if len(table) > 1]:
        return tables
    raise InputError(f"{path.name} is empty or has one row only. It needs a header with rows below it.")


def refuse_other_matrices(path: Path) -> None:
    """Name a file that may hold counts, but not as a table."""
    if ".mtx" in path.suffixes[-2:]:
        raise InputError(
            f"{path.name} is a Matrix Market file, which holds no names. Pass a folder as 10x writes it, with "
            "matrix.mtx of genes by barcodes, features.tsv and barcodes.tsv."
        )
    if h5py.is_hdf5(path):
        with suppress(OSError), h5py.File(path, "r") as root:
            refuse_other_containers(root, path.name)
        raise InputError(
            f"{path.name} is an HDF5 file, not a table. An h5ad file needs no sample sheet; "
            "save anything else as CSV, TSV or xlsx."
        )


def refuse_other_containers(root: Any, name: str) -> None:
    """Name the HDF5 files and zarr stores that are mistaken for AnnData, with the way to one."""
    if hasattr(root.get("mod"), "keys"):
        modalities = sorted(root["mod"], key=lambda modality: modality.lower() != "rna") or ["rna"]
        kind = f"a MuData (h5mu) file with the modalities {', '.join(modalities)}"
        way = f"mudata.read({name!r})[{modalities[0]!r}]"
    elif "matrix" in root and hasattr(root["matrix"], "keys") and "barcodes" in root["matrix"]:
        kind, way = "a 10x HDF5 file", f"scanpy.read_10x_h5({name!r})"
    elif "row_attrs" in root:
        kind, way = "a loom file", f"anndata.io.read_loom({name!r})"
    else:
        return
    raise InputError(f"{name} is {kind}. In Python, {way} gives an AnnData to fit, or to save as h5ad.")
