"""Name the input and the call that a result came from."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from inspect import Parameter, signature
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from anndata import AnnData

from .. import tl
from .._results._format import GENE_SETS, SHARE
from .._results._load import StoredFit
from ..stats._defaults import default_options
from ..stats._options import Options

_NOT_STORED = {("design", "matrix"), ("mask", "given"), ("controls", "given")}
"""What `params` holds in place of an array."""


class Command(NamedTuple):
    """What only the command knows of a fit. Files are named without their folders."""

    inputs: str
    line: str
    warnings: Sequence[str]


def source(adata: AnnData, command: Command | None) -> str:
    name = command.inputs if command else Path(adata.filename).name if adata.filename else "An AnnData in memory"
    return f"{name}: {adata.n_obs:,} observations of {adata.n_vars:,} genes"


def method_of(fit: StoredFit) -> str:
    """Name the method that read the data, which for a shared fit is that of the separate ones."""
    return str(fit.params.get("source_method", fit.record["method"]))


def python_call(fit: StoredFit) -> str:
    """Rebuild the calls from what they stored. Defaults are left out, and dots stand for what was not stored."""
    method, params, shared = method_of(fit), fit.params, fit.record["method"] == SHARE
    key = params["source"] if shared else fit.key
    given = {**params, "key_added": None if key == method else key, "options": None}
    arguments = _arguments(method, given)
    if options := changed_options(fit):
        arguments.append("=".join(["options", options]))
    calls = [_call(method, arguments)]
    if shared:
        calls.append(_call(SHARE, _arguments(SHARE, {"key": key, "key_added": fit.key})))
    if GENE_SETS in fit.record:
        calls.append(_call(GENE_SETS, _arguments(GENE_SETS, {**fit.record[GENE_SETS]["params"], "key": fit.key})))
    return "\n".join(calls)


def changed_options(fit: StoredFit) -> str:
    """Write the fit's options in the shortest way, unless they are its method's defaults."""
    aside = {
        "confounding": True,  # an argument in its own right
        "prior": fit.record["method"] == SHARE,  # these three are overwritten, whatever was asked for
        "shift": fit.params.get("size_factors") is not None,
        "factor_analysis": method_of(fit) == "leapp" and fit.params["options"]["factor_analysis"] == "ml",
    }
    used = {name: _plain(value) for name, value in fit.params["options"].items() if not aside.get(name)}

    def changes(start: Options) -> str:
        return ", ".join(f"{name}={used[name]!r}" for name, old in asdict(start).items() if used.get(name, old) != old)

    if not changes(default_options(method_of(fit))):
        return ""
    return min(f"sw.Options({changes(Options())})", f"sw.Options.paper({changes(Options.paper())})", key=len)


def _call(function: str, arguments: Sequence[str]) -> str:
    return f"sw.tl.{function}({', '.join(['adata', *arguments])})"


def _arguments(function: str, given: Mapping[str, Any]) -> list[str]:
    arguments = []
    for name, parameter in list(signature(getattr(tl, function)).parameters.items())[1:]:
        value = _plain(given.get(name))
        if (name, str(value)) in _NOT_STORED or (value is None and parameter.default is Parameter.empty):
            arguments.append(f"{name}=...")
        elif value not in (None, [], parameter.default):
            arguments.append(f"{name}={value!r}")
    return arguments


def _plain(value: Any) -> Any:
    """Undo what saving does to numbers and lists."""
    return np.asarray(value).tolist()
