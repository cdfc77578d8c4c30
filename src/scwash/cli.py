"""The ``scwash`` command."""

import logging
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import partial
from inspect import signature
from pathlib import Path
from typing import Any

import pandas as pd
from anndata import AnnData

from . import get, tl
from ._arguments import FIT_ARGUMENTS, TABLE_ARGUMENTS, parser
from ._files import read_counts
from ._files._atomic import check_writable, write_all
from ._files._container import opened, save_whole
from ._files._export import check_table_name, write_table
from ._messages import InputError, MissingNameError, ScwashWarning, logger
from ._names import require
from ._results._format import OK
from .stats._defaults import default_options
from .stats._options import Options

__all__ = ["main"]

_TOP_GENES = 10


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or the process's own, and return its exit status."""
    arguments = parser().parse_args(argv)
    if arguments.verbose:
        logging.basicConfig(format="scwash: %(message)s")
        logger.setLevel(logging.INFO)
    error = None
    with warnings.catch_warnings(record=True) as caught, _terminating_cleanly():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", ScwashWarning)
        try:
            summary = _run(arguments)
        except (InputError, MissingNameError, OSError) as failure:
            error = " ".join(str(failure).split())
        except MemoryError:
            error = "Memory ran out. Sum cells with --sample, or test fewer genes with --mask."
        except KeyboardInterrupt:
            return 130
    for warning in caught if error is None or arguments.verbose else ():
        print(f"scwash: warning: {warning.message}", file=sys.stderr)
    if error is not None:
        print(f"scwash: error: {error}", file=sys.stderr)
        return 1
    encoding = sys.stdout.encoding or "utf-8"
    print(summary.encode(encoding, "backslashreplace").decode(encoding))
    return 0


def _run(arguments: Namespace) -> str:
    _check_files(arguments)
    fit, key = _fitting_call(arguments), arguments.key_added or arguments.method
    with _input(arguments) as (adata, save):
        if arguments.gene_symbols is not None:
            require(arguments.gene_symbols, adata.var.columns, "--gene-symbols", "var")
        fit(adata)
        table = get.results(adata, key, interval=arguments.interval, gene_symbols=arguments.gene_symbols)
        writers: dict[Path | None, Callable[[Path], None]] = {
            arguments.output: save,
            arguments.table: partial(write_table, table),
        }
        write_all({path: write for path, write in writers.items() if path is not None})
        return _summary(adata.uns[key], table)


def _check_files(arguments: Namespace) -> None:
    inputs = [path for path in (arguments.input, arguments.sample_sheet) if path is not None]
    for path in inputs:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
    if arguments.output is not None:
        if arguments.output.suffix != ".h5ad":
            raise InputError(f"The output's name must end in .h5ad; got {arguments.output.name!r}.")
        check_writable(arguments.output)
    if arguments.table is not None:
        check_table_name(arguments.table)
        check_writable(arguments.table)
        if arguments.table.exists() and any(arguments.table.samefile(path) for path in inputs):
            raise InputError(f"--table would overwrite the input {arguments.table}. Choose another name.")


def _fitting_call(arguments: Namespace) -> Callable[[AnnData], None]:
    function = getattr(tl, arguments.method)
    parameters, given = signature(function).parameters, _given(arguments, FIT_ARGUMENTS)
    if "rng" not in parameters:
        given.pop("rng", None)  # a pipeline may give every method a seed
    if unused := [name for name in given if name not in parameters]:
        flag = "ruv-version" if unused[0] == "version" else unused[0].replace("_", "-")
        raise InputError(f"{arguments.method} has no use for --{flag}.")
    if arguments.method == "ruv" and arguments.controls is None:
        raise InputError("ruv needs --controls.")
    changes = dict(arguments.option)
    for name in changes:
        require(name, [field.name for field in fields(Options)], "--option", "the fields of Options")
    options = replace(Options.paper() if arguments.paper else default_options(arguments.method), **changes)
    return partial(function, test=arguments.test, options=options, **given)


@contextmanager
def _input(arguments: Namespace) -> Iterator[tuple[AnnData, Callable[[Path], None]]]:
    """Open the input. Yield it, and a function that saves it as it then stands."""
    path = arguments.input
    if arguments.sample_sheet is not None:
        adata = read_counts(path, arguments.sample_sheet, **_given(arguments, TABLE_ARGUMENTS))
        yield adata, partial(save_whole, adata)
    elif path.suffix.lower() in (".csv", ".tsv", ".txt", ".gz", ".xlsx"):
        raise InputError(f"{path.name} is a table, so --sample-sheet must give its samples' metadata.")
    else:
        with opened(path) as container:
            yield container.adata, container.save


def _given(arguments: Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _summary(record: dict[str, Any], table: pd.DataFrame) -> str:
    fits, params = record["fits"], record["params"]
    against = "" if params["reference"] is None else f" against {params['reference']}"
    lines = [f"{record['method']}: {params['test']}{against}, on {params['values']} values"]
    for fit in fits.itertuples():
        called = (table["group"] == fit.group) & (table["contrast"] == fit.contrast) & (table["svalue"] <= 0.05)
        outcome = (
            f"{called.sum():,} of {fit.n_genes:,} genes at s <= 0.05 "
            f"({fit.n_samples:,} samples, {fit.n_factors} factors, pi0 {fit.pi0:.3f})"
        )
        lines.append(
            f"  {', '.join(filter(None, (fit.group, fit.contrast)))}: {outcome if fit.status == OK else fit.status}"
        )
    labels = [
        name for name in table.loc[:, :"contrast"] if name not in ("group", "contrast") or fits[name].nunique() > 1
    ]
    top = table.head(_TOP_GENES)[[*labels, "effect", "effect_sd", "svalue"]]
    return "\n".join([*lines, "", top.to_string(index=False, float_format="{:.3g}".format)])


@contextmanager
def _terminating_cleanly() -> Iterator[None]:
    """Turn a scheduler's SIGTERM into an exception, so that drafts are removed."""
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
