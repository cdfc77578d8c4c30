"""The command's arguments."""

import argparse
from ast import literal_eval
from pathlib import Path
from typing import Any, NoReturn

from ._version import __version__
from .tl._methods import METHODS

FIT_ARGUMENTS = (
    *("reference", "covariates", "design", "layer", "values", "sample", "within", "mask", "controls"),
    *("n_factors", "fdr", "calibration", "version", "key_added", "rng"),
)
"""The arguments that go to the fitting function as they are."""
TABLE_ARGUMENTS = ("sample_column", "worksheet", "decimal", "encoding")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"scwash: error: {message}\n")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="scwash", description="Differential expression that allows for hidden batch effects.")
    top.add_argument("--version", action="version", version=f"scwash {__version__}")
    run = top.add_subparsers(dest="command", required=True).add_parser(
        "run",
        help="analyse a file",
        allow_abbrev=False,
        epilog="example: scwash run in.h5ad --test sex -o out.h5ad --table out.csv",
    )
    run.add_argument("input", type=Path, help="an h5ad file, a zarr store, or a count table with --sample-sheet")
    run.add_argument("-v", "--verbose", action="store_true", help="log how the data were read")

    add = run.add_argument_group("output").add_argument
    add("-o", "--output", type=Path, metavar="H5AD", help="the input with its results; may be the input itself")
    add("--table", type=Path, metavar="CSV", help="the results as .csv or .tsv, with or without .gz")
    add("--interval", type=_level, metavar="LEVEL", help="add credible intervals to the table, such as 0.95")
    add("--gene-symbols", metavar="COLUMN", help="a var column to show beside each gene")
    add("--key-added", metavar="KEY", help="the key of the results (default: the method's name)")

    add = run.add_argument_group("design").add_argument
    add("--test", required=True, metavar="COLUMN", help="the obs column to test, or a column of the design")
    add("--reference", metavar="LEVEL", help="the baseline level (default: the first)")
    add("--covariates", nargs="+", action="extend", metavar="COLUMN", help="obs columns to adjust for")
    add("--design", metavar="FORMULA", help="a formula in place of --covariates")
    add("--sample", metavar="COLUMN", help="the column that names replicates; cells are summed by it")
    add("--within", metavar="COLUMN", help="analyse each level of this column separately")

    add = run.add_argument_group("values and genes").add_argument
    add("--layer", help="where the values are (default: X)")
    add("--values", choices=["auto", "counts", "log"], help="what they are (default: auto)")
    add("--mask", metavar="COLUMN", help="a boolean var column: the genes to analyse")
    add("--controls", metavar="COLUMN", help="a boolean var column: genes known not to change")

    add = run.add_argument_group("method").add_argument
    add("--method", choices=list(METHODS), default="mouthwash", help="default: mouthwash")
    add("--n-factors", type=_literal, metavar="N", help="the number of hidden factors (default: auto)")
    add("--fdr", choices=["ash", "qvalue", "bh"], help="for the classical methods (default: ash)")
    add("--calibration", choices=["mad", "controls"], help="for cate")
    add("--ruv-version", dest="version", type=int, choices=[2, 3, 4], help="for ruv (default: 3)")
    add("--paper", action="store_true", help="start from the published settings, not the recommended ones")
    add("--option", type=_setting, action="append", default=[], metavar="NAME=VALUE", help="set a field of Options")
    add("--seed", dest="rng", type=int, metavar="SEED", help="default: 0")

    add = run.add_argument_group("count tables").add_argument
    add("--sample-sheet", type=Path, metavar="FILE", help="the samples' metadata, joined by name")
    add("--sample-column", metavar="COLUMN", help="the sheet's column of sample names, if ambiguous")
    add("--worksheet", help="the worksheet of a workbook, if ambiguous")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if ambiguous")
    add("--encoding", help="the text encoding, if not UTF-8")
    return top


def _literal(text: str) -> Any:
    try:
        return literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _level(text: str) -> float:
    level = _literal(text)
    if not isinstance(level, float) or not 0 < level < 1:
        raise argparse.ArgumentTypeError(f"expected a level between 0 and 1, such as 0.95; got {text!r}")
    return level


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, such as prior=halfuniform; got {text!r}")
    return name, _literal(value)
