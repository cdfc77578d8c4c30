"""The command's flags."""

import argparse
import math
from ast import literal_eval
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from .._report._write import SUFFIXES
from .._version import __version__
from ..tl._methods import METHODS

FIT_ARGUMENTS = (
    *("reference", "covariates", "design", "layer", "values", "sample", "within", "mask", "controls"),
    *("block", "lengths", "size_factors", "min_cells", "confounding"),
    *("n_factors", "fdr", "calibration", "version", "key_added", "rng"),
)
"""The arguments that go to the fitting function as they are."""
TABLE_ARGUMENTS = ("columns", "gene_column", "sample_column", "worksheet", "decimal", "encoding")
"""Those that go to `read_counts`."""
SET_ARGUMENTS = ("min_size", "max_size")
"""Those that go to `tl.gene_sets`."""
_TABLE = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz", ".xlsx")
OUTPUTS = {"output": (".h5ad",), "table": _TABLE, "joint": _TABLE, "gene_sets_table": _TABLE, "report": SUFFIXES}
"""How the name of each output may end."""

_OTHERS = ("test", "threshold", "min_effect", "interval", "gene_symbols")
FLAGS = {
    name: f"--{name.replace('_', '-')}" for name in (*FIT_ARGUMENTS, *TABLE_ARGUMENTS, *SET_ARGUMENTS, *_OTHERS)
} | {"version": "--ruv-version", "rng": "--seed", "sets": "--gene-sets"}
"""The flag for each of the library's arguments."""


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
        epilog="example: scwash run in.h5ad --test sex --table out.xlsx --report out.html",
    )
    about = "an h5ad file or a zarr store; with --sample-sheet, a count table, or a folder or list of count files"
    run.add_argument("input", type=Path, nargs="+", help=about)
    run.add_argument("-v", "--verbose", action="store_true", help="log how the data were read")

    add = run.add_argument_group("output").add_argument
    add("-o", "--output", type=Path, metavar="H5AD", help="the input with its results; may be the input itself")
    add("--table", type=Path, metavar="FILE", help="the results as .xlsx, or as .csv or .tsv with or without .gz")
    add("--report", type=Path, metavar="FILE", help="a page to explore in a browser (.html), or one to print (.pdf)")
    add("--joint", type=Path, metavar="FILE", help="for each gene, one test that any of the contrasts differs")
    add("--threshold", type=_LEVEL, metavar="RATE", help="the share of errors to allow among calls (default: 0.05)")
    add("--min-effect", type=_EFFECT, metavar="LOG2", help="call only changes beyond this, such as 1 for twofold")
    add("--interval", type=_LEVEL, metavar="LEVEL", help="add credible intervals to the table, such as 0.95")
    add("--gene-symbols", metavar="COLUMN", help="a var column to show beside each gene, and to match gene sets by")
    add("--key-added", metavar="KEY", help="the key of the results (default: the method's name)")

    add = run.add_argument_group("design").add_argument
    add("--test", required=True, metavar="COLUMN", help="the obs column to test, or a term of --design, such as a:b")
    add("--reference", metavar="LEVEL", help="the baseline level, or 'rest' for all others (default: the first)")
    add("--covariates", nargs="+", action="extend", metavar="COLUMN", help="obs columns to adjust for")
    add("--design", metavar="FORMULA", help="a formula in place of --covariates")
    add("--sample", metavar="COLUMN", help="the column that names replicates; cells are summed by it")
    add("--min-cells", type=_COUNT, metavar="N", help="leave out samples with fewer cells (default: 10)")
    add("--within", metavar="COLUMN", help="analyse each level of this column separately")
    add("--share", action="store_true", help="then share evidence across those levels, or across contrasts")
    add("--block", metavar="COLUMN", help="the column that names people or animals who gave several samples")

    add = run.add_argument_group("values and genes").add_argument
    add("--layer", help="where the values are: a layer, or 'raw' (default: X)")
    add("--values", choices=["auto", "counts", "log", "intensities"], help="what they are (default: auto)")
    add("--lengths", metavar="NAME", help="a layer or obsm entry of effective gene lengths")
    add("--size-factors", metavar="COLUMN", help="an obs column to use in place of the library sizes")
    add("--mask", metavar="COLUMN", help="a boolean var column: the genes to analyse")
    add("--controls", metavar="COLUMN", help="a boolean var column: genes known not to change")

    add = run.add_argument_group("method").add_argument
    add("--method", choices=list(METHODS), default="mouthwash", help="default: mouthwash")
    about = "how much of the tested variable a hidden batch may explain, from 0 (randomised or balanced) to 1"
    add("--confounding", type=_SHARE, metavar="SHARE", help=about)
    add("--n-factors", type=_literal, metavar="N", help="the number of hidden factors (default: auto)")
    add("--fdr", choices=["ash", "qvalue", "bh"], help="for the classical methods (default: ash)")
    add("--calibration", choices=["mad", "controls"], help="for cate")
    add("--ruv-version", dest="version", type=int, choices=[2, 3, 4], help="for ruv (default: 3)")
    add("--paper", action="store_true", help="start from the published settings, not the recommended ones")
    add("--option", type=_setting, action="append", default=[], metavar="NAME=VALUE", help="set a field of Options")
    add("--seed", dest="rng", type=int, metavar="SEED", help="default: 0")

    add = run.add_argument_group("gene sets").add_argument
    add("--gene-sets", type=Path, metavar="FILE", help="pathways to test: GMT, or a table of source, target and weight")
    add("--gene-sets-table", type=Path, metavar="FILE", help="their results, as .xlsx, .csv or .tsv")
    add("--min-size", type=_COUNT, metavar="N", help="leave out sets with fewer tested genes (default: 10)")
    add("--max-size", type=_COUNT, metavar="N", help="leave out sets with more tested genes (default: 500)")

    add = run.add_argument_group("count tables").add_argument
    add("--sample-sheet", type=Path, metavar="FILE", help="the samples' metadata, joined by name")
    add("--columns", metavar="TEXT", help="the text that the wanted columns' names share, if there are several kinds")
    add("--gene-column", metavar="COLUMN", help="the table's column of gene names, if ambiguous")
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


def _number(kind: type, allowed: Callable[[float], bool], expected: str) -> Callable[[str], Any]:
    def checked(text: str) -> Any:
        with suppress(ValueError):
            if allowed(kind(text)):
                return kind(text)
        raise argparse.ArgumentTypeError(f"expected {expected}; got {text!r}")

    return checked


_LEVEL = _number(float, lambda x: 0 < x < 1, "a number between 0 and 1")
_SHARE = _number(float, lambda x: 0 <= x <= 1, "a number from 0 to 1")
_EFFECT = _number(float, lambda x: 0 <= x < math.inf, "a log2 fold change of 0 or more")
_COUNT = _number(int, lambda x: x >= 0, "a whole number")


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, such as prior=halfuniform; got {text!r}")
    return name, _literal(value)
