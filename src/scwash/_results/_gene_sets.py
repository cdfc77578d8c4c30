"""The tests of gene sets. They are an entry of their fits' record, and so go when the fits are replaced."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse

from .._inputs._anndata._matrix import loaded
from .._messages import InputError, MissingNameError
from .._version import __version__
from ..stats._sets._inference import Tested
from ..stats._sets._overlap import leaders
from ..stats._sets._scores import Scores
from ..stats._types import Floats, Indices
from ._format import GENE_SETS
from ._load import StoredFit, check_threshold
from ._write import detach, text_as_objects

_NUMBERS = ("effect", "effect_se", "stat", "pvalue", "qvalue")


class SetsOutcome(NamedTuple):
    """The sets in one fit."""

    rows: Indices
    """Those that were tested."""
    sizes: Indices
    too_small: int
    too_large: int
    precision: Floats
    """Each gene's weight in the scores, in the order of `var`. It is 0 if the gene was not tested."""
    result: Tested | None


def store_sets(
    fits: Sequence[StoredFit],
    outcomes: Sequence[SetsOutcome],
    sets: pd.Index,
    members: sparse.csr_array,
    names: pd.Index,
    params: Mapping[str, Any],
) -> None:
    """Replace the tests that the fits' record holds. `names` are what to call the genes that carry a set."""
    adata, key = fits[0].adata, fits[0].key
    pairs = list(zip(fits, outcomes, strict=True))
    counts = [(fit.name, len(each.rows), each.too_small, each.too_large) for fit, each in pairs]
    entry = {
        "version": __version__,
        "params": dict(params),
        "sets": sets.to_numpy(object),
        "genes": adata.var_names.to_numpy(object),
        "members": sparse.csr_matrix(members),
        "fits": text_as_objects(pd.DataFrame(counts, columns=["fit", "tested", "too_small", "too_large"])),
        "precision": {fit.name: each.precision for fit, each in pairs if each.result},
        "tests": {fit.name: _table(each, each.result, names) for fit, each in pairs if each.result},
    }
    detach(adata)
    adata.uns[key] = {**adata.uns[key], GENE_SETS: entry}


def _table(outcome: SetsOutcome, result: Tested, names: pd.Index) -> pd.DataFrame:
    tested = names.to_numpy(object)[outcome.precision > 0]
    columns = {"row": outcome.rows, "size": outcome.sizes} | {name: getattr(result, name) for name in _NUMBERS}
    return text_as_objects(pd.DataFrame(columns | {"genes": [", ".join(tested[own]) for own in result.carriers]}))


@dataclass(frozen=True)
class StoredSets:
    """What `tl.gene_sets` wrote for the fits of one call."""

    entry: Mapping[str, Any]
    names: pd.Index
    members: sparse.csr_array
    """Sets by the genes that `var` then had."""

    @classmethod
    def of(cls, fit: StoredFit) -> Self:
        if GENE_SETS not in fit.record:
            raise MissingNameError(
                f"No gene sets have been tested in {fit.key!r} since it was fitted. Run sw.tl.gene_sets with that key."
            )
        entry = fit.record[GENE_SETS]
        return cls(entry, pd.Index(loaded(entry["sets"]), dtype=object), sparse.csr_array(loaded(entry["members"])))

    def counts(self, fits: Sequence[StoredFit]) -> pd.DataFrame:
        """Return how many sets were `tested`, `too_small` and `too_large` in each fit."""
        return loaded(self.entry["fits"]).set_index("fit").loc[[fit.name for fit in fits]]

    def results(self, fit: StoredFit, threshold: float) -> pd.DataFrame:
        """Return a row for each set that the fit tested, the most certain first, indexed by its place in `names`."""
        check_threshold(threshold)
        if fit.name not in self.entry["tests"]:
            blank = {"size": np.empty(0, int), **dict.fromkeys(_NUMBERS, np.empty(0)), "genes": np.empty(0, object)}
            table = pd.DataFrame(blank, np.empty(0, int))
        else:
            table = by_certainty(loaded(self.entry["tests"][fit.name]).set_index("row"))
        table.insert(0, "set", self.names[table.index])
        table.insert(table.shape[1] - 1, "called", table["qvalue"] <= threshold)
        return table.astype({"genes": object})

    def same_as(self, fit: StoredFit, results: pd.DataFrame) -> np.ndarray:
        """Name, for each called set of :meth:`results`, a more certain one with the same genes, if there is one."""
        found = self.leaders([fit], results[results["called"]])
        found = found[found != found.index]
        return pd.Series(self.names[found], found.index).reindex(results.index, fill_value="").to_numpy(object)

    def leaders(self, fits: Sequence[StoredFit], results: pd.DataFrame) -> pd.Series:
        """Return the set that stands for each of some results, by the genes that any of the fits tested."""
        rows = results.index.to_numpy()
        if not len(rows):
            return pd.Series(rows, rows)
        tested = np.any([self._precision(fit) for fit in fits if fit.name in self.entry["tests"]], axis=0)
        members = self.members[rows][:, np.flatnonzero(tested)]
        return pd.Series(rows[leaders(members, results["effect"].to_numpy())], rows)

    def scores(self, fit: StoredFit, rows: Indices) -> tuple[Scores, Indices]:
        """Return the scores of some tested sets, and where the genes that they take are in `var` now."""
        tested = np.flatnonzero(precision := self._precision(fit))
        then, now = pd.Index(loaded(self.entry["genes"]), dtype=object), fit.adata.var_names
        places = tested if then.equals(now) or not now.is_unique else now.get_indexer(then[tested])
        if (places < 0).any() or not (then.equals(now) or now.is_unique):
            raise InputError("Genes were removed or renamed since the sets were tested. Run sw.tl.gene_sets again.")
        return Scores(self.members[rows][:, tested], precision[tested]), places

    def _precision(self, fit: StoredFit) -> Floats:
        return np.asarray(loaded(self.entry["precision"][fit.name]))


def by_certainty(table: pd.DataFrame) -> pd.DataFrame:
    """Sort by q-value. Ties, which Benjamini and Hochberg's rule makes many of, go to the smaller p-value."""
    return table.take(np.lexsort([-table["stat"].abs(), table["pvalue"], table["qvalue"]]))
