"""The analysis that the flags ask for: read, fit, and write every output or none."""

from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from inspect import signature
from pathlib import Path
from typing import Any

import h5py
import pandas as pd
from anndata import AnnData

from .. import get, tl
from .._formats import read_counts
from .._messages import InputError, announcing, arg, slot, warn
from .._names import require
from .._report._contents import Report
from .._report._origin import Command
from .._report._write import check_format, save_report
from .._results._select import stored_fits
from .._saving._atomic import check_writable, write_all
from .._saving._container import opened, save_whole
from .._saving._export import write_table
from .._sets._match import check_sizes, members
from .._sets._read import read_sets
from .._words._summary import summarise
from ..stats._defaults import default_options
from ..stats._options import Options
from ._flags import FIT_ARGUMENTS, OUTPUTS, SET_ARGUMENTS, TABLE_ARGUMENTS
from ._wording import OPTIONS

_TOP_ROWS, _WIDEST = 10, 60


def run(arguments: Namespace, describe: Callable[[], Command]) -> str:
    """Do the analysis, and return what to print. `describe` tells a report of the run, once the fit has warned."""
    _check_files(arguments)
    fit, key = _fitting_call(arguments), arguments.key_added or arguments.method
    rule = _given(arguments, ("threshold", "min_effect"))
    with _input(arguments) as (adata, save):
        _check_against(adata, arguments)
        fit(adata)
        if arguments.share:
            key = _share(adata, key, f"{key}_shared" if arguments.key_added else "shared")
        sets = _gene_sets(adata, key, arguments)
        table = get.results(adata, key, interval=arguments.interval, gene_symbols=arguments.gene_symbols, **rule)
        summary = summarise(adata, key, notes=False, **rule)
        fits = stored_fits(adata, key)
        export = partial(write_table, fits=pd.DataFrame([each.info for each in fits]))
        report = partial(Report.of, adata, key, gene_symbols=arguments.gene_symbols, command=describe(), **rule)
        writers: dict[Path | None, Callable[[Path], None]] = {
            arguments.table: partial(export, table),
            arguments.joint: lambda path: export(get.joint(adata, key), path),
            arguments.gene_sets_table: partial(export, sets),
            arguments.report: lambda path: save_report(report(), path),
            arguments.output: save,
        }
        write_all({path: write for path, write in writers.items() if path is not None})
        parts = [str(summary), _top_genes(table, fits[0].shrunk), _top_sets(sets)]
        return "\n\n".join(filter(None, parts))


def _check_files(arguments: Namespace) -> None:
    inputs = [path for path in (*arguments.input, arguments.sample_sheet, arguments.gene_sets) if path is not None]
    for path in inputs:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
    if arguments.gene_sets is None and (idle := _given(arguments, ("gene_sets_table", *SET_ARGUMENTS))):
        raise InputError(f"--{next(iter(idle)).replace('_', '-')} needs --gene-sets, the file of sets to test.")
    taken = inputs
    for name, endings in OUTPUTS.items():
        if (path := getattr(arguments, name)) is None:
            continue
        flag = f"--{name.replace('_', '-')}"
        if not path.name.lower().endswith(endings):
            raise InputError(f"The name of {flag} must end in {', '.join(endings)}; got {path.name!r}.")
        check_writable(path)
        if name != "output" and path.resolve() in map(Path.resolve, taken):
            raise InputError(f"{flag} would overwrite the input or another output, {path}. Choose another name.")
        taken = [*taken, path]
    if arguments.report is not None:
        check_format(arguments.report)


def _fitting_call(arguments: Namespace) -> Callable[[AnnData], None]:
    function = getattr(tl, arguments.method)
    parameters, given = signature(function).parameters, _given(arguments, FIT_ARGUMENTS)
    if "rng" not in parameters:
        given.pop("rng", None)  # a pipeline may give every method a seed
    if unused := [name for name in given if name not in parameters]:
        raise InputError(
            f"{arguments.method} has no use for {arg(unused[0])}. Leave it out, or choose another --method."
        )
    changes = dict(arguments.option)
    for name in changes:
        require(name, OPTIONS, "--option", "the options")
    options = replace(Options.paper() if arguments.paper else default_options(arguments.method), **changes)
    if "controls" in parameters:
        given["controls"] = arguments.controls  # even none, for RUV to refuse in its own words
    return partial(function, test=arguments.test, options=options, **given)


@contextmanager
def _input(arguments: Namespace) -> Iterator[tuple[AnnData, Callable[[Path], None]]]:
    """Open the input. Yield it, and a function that saves it as it then stands."""
    (path, *more), options = arguments.input, _given(arguments, TABLE_ARGUMENTS)
    if arguments.sample_sheet is not None:
        with announcing(True):
            adata = read_counts(arguments.input if more else path, arguments.sample_sheet, **options)
        yield adata, partial(save_whole, adata)
    elif more or not _is_container(path):
        raise InputError(
            f"{path} is not an h5ad file or a zarr store, so --sample-sheet must give its samples' groups."
        )
    else:
        if options:
            warn(f"{path} is no count table, so these have no effect: {', '.join(map(arg, options))}.")
        obsm = (arguments.lengths, "abundance") if arguments.lengths else ()  # pytximport writes both
        with opened(path, obsm) as container:
            yield container


def _is_container(path: Path) -> bool:
    if path.is_dir():
        return any((path / name).exists() for name in (".zgroup", "zarr.json"))
    return path.suffix.lower() == ".h5ad" or h5py.is_hdf5(path)


def _check_against(adata: AnnData, arguments: Namespace) -> None:
    """Refuse now what would otherwise fail only after the fit."""
    if arguments.gene_symbols is not None:
        require(arguments.gene_symbols, adata.var.columns, "--gene-symbols", slot("var"))
    if arguments.gene_sets is not None:
        defaults = {name: signature(tl.gene_sets).parameters[name].default for name in SET_ARGUMENTS}
        check_sizes(**defaults | _given(arguments, SET_ARGUMENTS))
        members(adata, read_sets(arguments.gene_sets), arguments.gene_symbols)
    tested = adata.obs.get(arguments.test)
    if arguments.share and arguments.within is None and tested is not None and tested.nunique() <= 2:
        raise InputError("--share needs several fits. Name the cell types with --within, or leave --share out.")


def _share(adata: AnnData, key: str, key_added: str) -> str:
    """Share the fits, and return the key of the results to show. The separate fits are too dear to lose."""
    try:
        tl.share(adata, key, key_added=key_added)
    except InputError as error:
        warn(f"Nothing was shared, so the results are those of the separate fits. {error}")
        return key
    return key_added


def _gene_sets(adata: AnnData, key: str, arguments: Namespace) -> pd.DataFrame:
    """Test the sets, and return their table. It is empty if none were given."""
    if arguments.gene_sets is None:
        return pd.DataFrame()
    tl.gene_sets(adata, arguments.gene_sets, key, **_given(arguments, ("gene_symbols", *SET_ARGUMENTS)))
    return get.gene_sets(adata, key, **_given(arguments, ("threshold",)))


def _given(arguments: Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _top_genes(table: pd.DataFrame, shrunk: bool) -> str:
    return _top(table, ["effect", "effect_sd", "svalue" if shrunk else "qvalue", "called"])


def _top_sets(table: pd.DataFrame) -> str:
    """List the most certain findings, each under one name."""
    return "" if table.empty else _top(table[table["same_as"] == ""], ["size", "effect", "qvalue", "called"])


def _top(table: pd.DataFrame, columns: list[str]) -> str:
    labels = [
        name for name in table.loc[:, :"contrast"] if name not in ("group", "contrast") or table[name].nunique() > 1
    ]
    top = table.head(_TOP_ROWS)[[*labels, *columns]]
    return top.to_string(index=False, float_format="{:.3g}".format, max_colwidth=_WIDEST)
