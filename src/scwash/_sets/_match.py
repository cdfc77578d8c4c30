"""Find the genes of a collection among those of an AnnData."""

import re
from collections import defaultdict
from collections.abc import Iterable
from numbers import Integral

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._inputs._anndata._matrix import loaded
from .._inputs._anndata._var import gene_names
from .._messages import InputError, arg, slot
from .._names import listed
from ._read import Collection

_VERSION = re.compile(r"^(ENS[A-Z]*\d+)\.\d+$", re.IGNORECASE)
_FEW = 0.05
"""Of the shorter list of names. Names of another kind match only by accident, and those of a small panel far more."""
_EXAMPLES = 4


def members(adata: AnnData, sets: Collection, gene_symbols: str | None) -> sparse.csr_array:
    """Return the weights, sets by the genes of `var`. A name that several genes bear stands for them all."""
    names = gene_names(adata, gene_symbols)
    places = _places(sets.genes, names)
    if (count := sum(map(bool, places))) < _FEW * min(len(sets.genes), len(names)):
        raise _few_match(adata, sets.genes, names, count)
    lookup = pd.DataFrame([(k, gene) for k, own in enumerate(places) for gene in own], columns=["name", "gene"])
    lookup["exact"] = sets.genes[lookup["name"]] == names[lookup["gene"]]
    pairs = pd.DataFrame({"set": sets.set_of, "name": sets.gene_of, "weight": sets.weights}).merge(lookup, on="name")
    pairs = pairs.sort_values("exact", ascending=False, kind="stable").drop_duplicates(["set", "gene", "weight"])
    if len(clash := pairs[pairs.duplicated(["set", "gene", "exact"])]):
        gene, name = names[clash["gene"].iloc[0]], sets.sets[clash["set"].iloc[0]]
        raise InputError(f"{gene!r} is in the set {name!r} with several weights. Keep one row for each set and gene.")
    pairs = pairs.drop_duplicates(["set", "gene"])
    where = pairs["set"].to_numpy(np.int32), pairs["gene"].to_numpy(np.int32)
    return sparse.csr_array((pairs["weight"].to_numpy(), where), shape=(len(sets.sets), len(names)))


def check_sizes(min_size: int, max_size: int | None) -> None:
    if isinstance(min_size, bool) or not isinstance(min_size, Integral) or min_size < 1:
        raise InputError(f"{arg('min_size')} must be a whole number from 1 up; got {min_size!r}.")
    if max_size is not None and not (isinstance(max_size, Integral) and max_size >= min_size):
        raise InputError(
            f"{arg('max_size')} must be a whole number, no less than {arg('min_size', min_size)}; got {max_size!r}."
        )


def _places(wanted: Iterable[str], names: pd.Index) -> list[list[int]]:
    """Find each name as it is; else without its Ensembl version; else in any case, if only one gene is so spelt."""
    exact: dict[str, list[int]] = defaultdict(list)
    folded: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for place, name in enumerate(names):
        exact[name].append(place)
        folded[(bare := _bare(name)).casefold()][bare].append(place)

    def loosely(bare: str) -> list[int]:
        spellings = folded.get(bare.casefold(), {})
        return next(iter(spellings.values())) if len(spellings) == 1 else spellings.get(bare, [])

    return [exact.get(name) or loosely(_bare(name)) for name in wanted]


def _bare(name: object) -> str:
    return _VERSION.sub(r"\1", str(name).strip())


def _few_match(adata: AnnData, wanted: pd.Index, names: pd.Index, count: int) -> InputError:
    columns = [name for name, values in loaded(adata.var).items() if isinstance(name, str) and values.dtype.kind != "b"]
    matches = {name: sum(map(bool, _places(wanted, gene_names(adata, name)))) for name in [None, *columns]}
    best = max(matches, key=matches.__getitem__)
    if matches[best] < _FEW * min(len(wanted), len(names)):
        advice = f"Put names of the sets' kind in a column of {slot('var')} and pass it as {arg('gene_symbols')}."
    else:
        way = f"Leave {arg('gene_symbols')} out" if best is None else f"Pass {arg('gene_symbols', best)}"
        advice = f"{way}, and {matches[best]:,} will match."
    return InputError(
        f"Only {count:,} of the {len(wanted):,} genes in the sets are in the data. The sets have names such as "
        f"{listed(wanted[:_EXAMPLES])}, and the data such as {listed(names[:_EXAMPLES])}. {advice}"
    )
