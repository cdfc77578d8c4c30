"""10x Genomics' folder: a Matrix Market file of features by barcodes, with a list of each beside it."""

import re
import zlib
from pathlib import Path
from typing import Any

from ..._messages import InputError, arg
from ..._names import listed, require
from .._cells._numbers import read_frame
from .._cells._table import Table
from .._cells._text import read_text
from .._reading import Choices, Counts, Reading, SheetColumns

_MATRIX = re.compile(r"(.*)matrix\.mtx(\.gz)?")  # GEO puts a sample's name in front
_FEATURES = ["gene_ids", "gene_symbols", "feature_types"]


def reading(paths: list[Path], source: str, choices: Choices) -> Reading | None:
    """Offer the barcodes of the one matrix among these files. Called cells go before all droplets."""
    found = [path for path in paths if _MATRIX.fullmatch(path.name)]
    droplets = {Path("raw".join(str(path).rsplit("filtered", 1))) for path in found if "filtered" in str(path)}
    if not (found := [path for path in found if path not in droplets]):
        return None
    if len(found) > 1:
        raise InputError(
            f"{source} holds several 10x matrices: {listed(found)}. Pass one. To compare them, read each with "
            "scanpy.read_10x_mtx in Python, join them with anndata.concat, and save them as h5ad."
        )
    barcodes = _beside(found[0], ["barcodes"], choices).column(0)

    def load(chosen: list[int], _: SheetColumns) -> Counts:
        features = _beside(found[0], ["features", "genes"], choices)
        headings = dict(enumerate(_FEATURES[: len(features.columns)]))
        gene = choices.gene_column or _FEATURES[0]
        require(gene, headings.values(), arg("gene_column"), features.source)
        del headings[_FEATURES.index(gene)]
        var = read_frame(features, headings, features.column(_FEATURES.index(gene)), ".", sheet=False)
        others = sorted(set(barcodes) - {barcodes[i] for i in chosen})
        return Counts(_matrix(found[0], len(features), len(barcodes))[chosen], var, gene, "", others)

    return Reading(source, "a 10x matrix", "barcodes", barcodes, load)


def _beside(matrix: Path, names: list[str], choices: Choices) -> Table:
    start = _MATRIX.sub(r"\1", matrix.name)
    for path in (matrix.with_name(f"{start}{name}.tsv{ending}") for name in names for ending in (".gz", "")):
        if path.is_file() and len(table := read_text(path, choices.encoding, separator="\t")):
            return table
    raise InputError(f"The 10x matrix {matrix} needs {start}{names[0]}.tsv beside it. Pass the whole folder.")


def _matrix(path: Path, n_features: int, n_barcodes: int) -> Any:
    from scipy import io, sparse  # slow to import

    try:
        matrix = sparse.csr_matrix(io.mmread(path, spmatrix=False).T)
    except (ValueError, OSError, EOFError, zlib.error) as error:
        raise InputError(f"The 10x matrix {path} is damaged or incomplete ({error}). Copy it again.") from error
    if matrix.shape != (n_barcodes, n_features):
        raise InputError(
            f"The 10x matrix {path} has {matrix.shape[1]:,} features by {matrix.shape[0]:,} barcodes, but the lists "
            f"beside it have {n_features:,} and {n_barcodes:,}. Use the three files of one run."
        )
    return matrix
