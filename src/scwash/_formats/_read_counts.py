from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Literal
from warnings import catch_warnings, filterwarnings

import numpy as np
from anndata import AnnData

from .._messages import InputError, arg, has_audience, logger, show, warn
from .._names import listed
from ._cells._open import read_tables
from ._folder import in_folders, in_list
from ._readers import as_sheet, in_file
from ._reading import Choices, Counts, Reading
from ._sheet._join import Join, find_join
from ._sheet._obs import read_obs

_MAX_SHEET_CELLS = 2_000_000  # what is larger is a count table, and would take minutes to search for names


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

    Each file may be delimited text, gzipped or not, or a workbook. The format is told from the contents, and a line
    says what was taken for samples, genes and values. The keyword arguments are needed only when an error or a warning
    asks for one. :doc:`/tables` has the details.

    Parameters
    ----------
    counts
        A table of genes by samples or of samples by genes. Or a folder, or a list of files or folders, as salmon,
        kallisto, RSEM, STAR, HTSeq and featureCounts write them. Or a 10x folder. Or the proteins of MaxQuant,
        FragPipe, DIA-NN or Olink.
    samples
        A table with a header and a row for each sample, in any order. Or a GEO series matrix.
    columns
        The text that the names of the wanted columns share, if each sample has several, such as ``"_count"``.
        By default, the LFQ intensities of MaxQuant and FragPipe, and Olink's NPX.
    gene_column
        The column of `counts` that names the genes. By default, the first that tells them apart.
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
    The samples found in both files by the genes, in the order of `counts`. ``X`` is integer if every count is
    whole, and dense unless it is a 10x matrix. ``obs`` has the other columns of `samples`, and ``var`` the annotation
    columns of `counts`. A protein that was not seen is NaN. Decoys and contaminants are marked in ``var["decoy"]`` and
    ``var["contaminant"]``, which ``uns["scwash_untested"]`` lists so that they are not tested.

    Raises
    ------
    ValueError
        If a file is ambiguous, malformed or too large, or the two have too few samples in common.
    KeyError
        If `gene_column`, `sample_column` or `worksheet` is not there.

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
    choices = Choices(columns, gene_column, sample_column, worksheet, decimal, encoding)
    tables = read_tables(sheet_path := _path(samples, "samples"), encoding)
    sheets = [sheet for sheet in map(as_sheet, tables) if len(sheet) * len(sheet.columns) <= _MAX_SHEET_CELLS]
    if not sheets:
        raise InputError(f"{samples} is too large for a sample sheet. Pass the count table first, and then the sheet.")
    join = find_join(_readings(counts, sheet_path, choices), sheets, choices)
    found = join.load()
    obs, only_in_sheet = read_obs(join, choices)
    _check_overlap(len(obs), (join.reading.source, found.others), (join.sheet.source, only_in_sheet))
    (show if has_audience() else logger.info)(_account(join, found))
    with catch_warnings():
        filterwarnings("ignore", "Variable names are not unique")
        uns = {"scwash_untested": list(found.untested)} if found.untested else None
        return AnnData(found.x, obs=obs, var=found.var, uns=uns)


def _readings(counts: object, sheet: Path, choices: Choices) -> Iterator[Reading]:
    """Hand the counts to the reader of their format."""
    if isinstance(counts, Iterable) and not isinstance(counts, str) and not hasattr(counts, "columns"):
        paths = [_path(file, "counts") for file in counts]
        return in_folders(paths, sheet, choices) if any(map(Path.is_dir, paths)) else in_list(paths, choices)
    path = _path(counts, "counts")
    return in_folders([path], sheet, choices) if path.is_dir() else in_file(path, choices)


def _path(given: object, argument: str) -> Path:
    if not isinstance(given, str | PathLike):
        raise InputError(f"{arg(argument)} must be the path of a file, not a {type(given).__name__}.")
    if not (path := Path(given).expanduser()).exists():
        raise FileNotFoundError(f"There is no file {str(path)!r}. Check the path and the working directory.")
    return path


def _check_overlap(n_joined: int, *sides: tuple[str, list[str]]) -> None:
    found = " ".join(f"Only in {source}: {listed(names)}." for source, names in sides if names)
    if n_joined < min(len(names) for _, names in sides):
        raise InputError(f"Most samples are not in both files; only {n_joined} are. {found} Spell the names alike.")
    if found:
        warn(f"Kept the {n_joined} samples that are in both files. {found} To keep a sample, name it alike in both.")


def _account(join: Join, found: Counts) -> str:
    """Say in one line what was taken for samples, genes and values."""
    reading, name = join.reading, join.names[0]
    label = reading.labels[next(iter(join.pairs))]
    sample = repr(name) if label == name else f"{label!r} for {name!r}"
    genes = f" named by {found.genes!r}" if found.genes else ""
    values = f", from {found.values!r}" if found.values else ""
    if found.scale:
        values = f"{found.scale}{values}, {np.isnan(found.x).mean():.0%} of them missing"
    else:
        values = f"{'whole' if found.x.dtype.kind in 'iu' else 'fractional'} values{values}"
    marked = " and ".join(f"{n:,} as {key!r}" for key in found.untested if (n := found.var[key].sum()))
    return (
        f"Read {reading.source} as {reading.kind}: {len(join.pairs):,} samples from its {reading.axis}, such as "
        f"{sample}; {len(found.var):,} {found.noun}{genes}, such as {found.var.index[0]!r}; "
        f"{values}.{f' Marked {marked}, to be left untested.' if marked else ''}"
    )
