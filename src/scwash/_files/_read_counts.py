import codecs
from collections import Counter
from os import PathLike
from pathlib import Path
from typing import Literal
from warnings import catch_warnings, filterwarnings

from anndata import AnnData

from .._messages import InputError, logger, warn
from ._files import read_tables
from ._genes import find_layout, read_genes
from ._names import Join, find_join
from ._samples import read_samples
from ._table import listing, too_large

MAX_SHEET_CELLS = 2_000_000


def read_counts(
    counts: str | PathLike[str],
    samples: str | PathLike[str],
    *,
    sample_column: str | None = None,
    worksheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> AnnData:
    r"""Read a count table and a sample sheet, joined by sample name.

    Each file may be delimited text, gzipped or not, or an xlsx workbook. The layout is found from the contents, and
    the keyword arguments are needed only when an error or a warning asks for one. :doc:`/tables` has the details.

    Parameters
    ----------
    counts
        A table of genes by samples or of samples by genes, with at most 100 million cells.
    samples
        A table with a header and a row for each sample, in any order.
    sample_column
        The column of `samples` that holds the names. By default, the one that matches `counts` best.
    worksheet
        The worksheet of `counts` to read, if more than one holds the samples.
    decimal
        The decimal mark of a file whose values, such as ``1.234``, leave it open.
    encoding
        The encoding of a file that is not Unicode. By default cp1252, with a warning.

    Returns
    -------
    The samples found in both files by the genes, in the order of `counts`. ``X`` is dense, and integer if every
    count is whole. ``obs`` has the other columns of `samples`, and ``var`` the annotation columns of `counts`.

    Raises
    ------
    ValueError
        If a file is ambiguous, malformed or too large, or the two have too few samples in common.
    KeyError
        If `sample_column` or `worksheet` is not there.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import scwash as sw
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     counts, samples = Path(folder, "counts.csv"), Path(folder, "samples.csv")
    ...     _ = counts.write_text("gene,Length,001,002\nXIST,19296,950,2\nDDX3Y,4648,0,410\n")
    ...     _ = samples.write_text("sex,sample\nmale,002\nfemale,001\n")
    ...     adata = sw.read_counts(counts, samples)
    >>> adata.to_df()
         XIST  DDX3Y
    001   950      0
    002     2    410
    >>> adata.obs["sex"].tolist(), adata.var["Length"].tolist()
    (['female', 'male'], [19296, 4648])
    """
    _check_arguments(counts, samples, decimal, encoding)
    counts, samples = Path(counts).expanduser(), Path(samples).expanduser()
    try:
        sheets = read_tables(samples, encoding)
        same = worksheet is None and counts.exists() and counts.samefile(samples)
        tables = sheets if same else read_tables(counts, encoding, worksheet)
        if not (sheets := [sheet for sheet in sheets if sheet.cells.size <= MAX_SHEET_CELLS]):
            raise InputError(
                f"{samples.name} has more than {MAX_SHEET_CELLS:,} cells, too many for a sample sheet. "
                "Pass the count table first and the sample sheet second."
            )
        join = find_join(tables, sheets, sample_column)
        _check_unique(join)
        layout = find_layout(join)
        obs, only_in_sheet = read_samples(join, decimal)
        _check_overlap(join, layout.unmatched, only_in_sheet)
        x, var = read_genes(layout, decimal)
    except MemoryError:
        raise too_large(counts.name, "the memory ran out") from None
    logger.info("Read %d samples by %d genes from %s and %s.", *x.shape, join.counts.source, join.sheet.source)
    with catch_warnings():
        filterwarnings("ignore", "Variable names are not unique")
        return AnnData(x, obs=obs, var=var)


def _check_arguments(counts: object, samples: object, decimal: str | None, encoding: str | None) -> None:
    for name, path in {"counts": counts, "samples": samples}.items():
        if not isinstance(path, str | PathLike):
            raise InputError(f"`{name}` must be the path of a file, not a {type(path).__name__}.")
    if decimal not in (None, ".", ","):
        raise InputError(f'`decimal` must be "." or ",", not {decimal!r}.')
    try:
        codecs.lookup(encoding or "utf-8")
    except LookupError:
        raise InputError(f"`encoding` must name an encoding, such as 'cp1250', not {encoding!r}.") from None


def _check_unique(join: Join) -> None:
    row, n = Counter(row for _, row in join.pairs).most_common(1)[0]
    if n > 1:
        names = [join.counts.cells[join.header, position] for position, other in join.pairs if other == row]
        raise InputError(
            f"{join.counts.source} has the sample {join.sheet.cells[row, join.column]!r} {n} times: {listing(names)}. "
            "Give each a name of its own in both files, or add them up."
        )


def _check_overlap(join: Join, only_in_counts: list[str], only_in_sheet: list[str]) -> None:
    sides = (join.counts.source, only_in_counts), (join.sheet.source, only_in_sheet)
    found = " ".join(f"Only in {source}: {listing(names)}." for source, names in sides if names)
    n = len(join.pairs)
    if n < min(len(only_in_counts), len(only_in_sheet)):
        raise InputError(f"Most samples are not in both files; only {n} are. {found} Spell the names alike in both.")
    if found:
        warn(f"Kept the {n} samples that are in both files. {found} To keep a sample, name it alike in both.")
