import codecs
from collections import Counter
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Literal
from warnings import catch_warnings, filterwarnings

from anndata import AnnData

from .._messages import InputError, logger, warn
from .._names import listed
from ._genes import read_genes
from ._join import find_join
from ._per_sample import COUNT_FILE, merge
from ._samples import read_samples
from ._table import Table
from ._text import read_text
from ._workbook import read_workbook

_MAX_SHEET_CELLS = 2_000_000
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNSUPPORTED = {b"\x89HDF": "an HDF5 file", b"BZh9": "compressed with bzip2", b"\xfd7zX": "compressed with xz"}


def read_counts(
    counts: str | PathLike[str] | Iterable[str | PathLike[str]],
    samples: str | PathLike[str],
    *,
    columns: str | None = None,
    gene_column: str | None = None,
    sample_column: str | None = None,
    worksheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> AnnData:
    r"""Read a count table and a sample sheet, joined by sample name.

    Each file may be delimited text, gzipped or not, or a workbook. The layout is found from the contents, and the
    keyword arguments are needed only when an error or a warning asks for one. :doc:`/tables` has the details.

    Parameters
    ----------
    counts
        A table of genes by samples or of samples by genes. Or a folder or a list of files, one for each sample, as
        HTSeq, STAR and featureCounts write them.
    samples
        A table with a header and a row for each sample, in any order.
    columns
        The text that the names of the wanted columns share, if each sample has several: ``"_count"``.
    gene_column
        The column of `counts` that names the genes.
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
    _check_options(decimal, encoding)
    sheets = _tables(samples := _path(samples, "samples"), encoding, None)
    if isinstance(counts, Iterable) and not isinstance(counts, str) and not hasattr(counts, "columns"):
        tables = [merge([_path(file, "counts") for file in counts], None, encoding)]
    elif (path := _path(counts, "counts")).is_dir():
        files = [file for file in sorted(path.rglob("*")) if COUNT_FILE.fullmatch(file.name) and file.is_file()]
        tables = [merge([file for file in files if not file.samefile(samples)], path, encoding)]
    else:
        tables = sheets if worksheet is None and path.samefile(samples) else _tables(path, encoding, worksheet)
    if not (sheets := [sheet for sheet in sheets if len(sheet) * len(sheet.columns) <= _MAX_SHEET_CELLS]):
        raise InputError(f"{samples} is too large for a sample sheet. Pass the count table first, and then the sheet.")

    join = find_join(tables, sheets, sample_column)
    sample, n = Counter(join.names).most_common(1)[0]
    if n > 1:
        labels = listed(join.labels[j] for j, name in zip(join.pairs, join.names, strict=True) if name == sample)
        fix = "Give each a name of its own in both files, or add them up."
        raise InputError(f"{join.counts.source} has the sample {sample!r} {n} times: {labels}. {fix}")
    x, var, only_in_counts = read_genes(join, decimal)
    obs, only_in_sheet = read_samples(join, decimal)
    sides = (join.counts.source, only_in_counts), (join.sheet.source, only_in_sheet)
    found = " ".join(f"Only in {source}: {listed(names)}." for source, names in sides if names)
    if len(obs) < min(len(only_in_counts), len(only_in_sheet)):
        raise InputError(f"Most samples are not in both files; only {len(obs)} are. {found} Spell the names alike.")
    if found:
        warn(f"Kept the {len(obs)} samples that are in both files. {found} To keep a sample, name it alike in both.")
    logger.info("Read %d samples by %d genes from %s and %s.", *x.shape, join.counts.source, join.sheet.source)
    with catch_warnings():
        filterwarnings("ignore", "Variable names are not unique")
        return AnnData(x, obs=obs, var=var)


def _check_options(decimal: str | None, encoding: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise InputError(f'`decimal` must be "." or ",", not {decimal!r}.')
    try:
        codecs.lookup(encoding or "utf-8")
    except LookupError:
        raise InputError(f"`encoding` must name an encoding, such as 'cp1250', not {encoding!r}.") from None


def _path(given: object, argument: str) -> Path:
    if not isinstance(given, str | PathLike):
        raise InputError(f"`{argument}` must be the path of a file, not a {type(given).__name__}.")
    if not (path := Path(given).expanduser()).exists():
        raise FileNotFoundError(f"There is no file {str(path)!r}. Check the path and the working directory.")
    return path


def _tables(path: Path, encoding: str | None, worksheet: str | None) -> list[Table]:
    """Read the tables in a file, whose kind is told by its first bytes."""
    if not path.is_file():
        raise InputError(f"{str(path)!r} is not a regular file. Pass the path of a CSV, TSV or xlsx file.")
    with path.open("rb") as file:
        magic = file.read(4)
    if magic in _UNSUPPORTED:
        raise InputError(f"{path.name} is {_UNSUPPORTED[magic]}. Save the table as CSV, TSV or xlsx.")
    if magic not in _WORKBOOKS and worksheet is not None:
        raise InputError(f"{path.name} is not a workbook, so it has no worksheets. Leave `worksheet` out.")
    tables = read_workbook(path, worksheet) if magic in _WORKBOOKS else [read_text(path, encoding)]
    if tables := [table for table in tables if len(table) > 1]:
        return tables
    raise InputError(f"{path.name} is empty or has one row only. It needs a header with rows below it.")
