"""What the plot of single genes shows: each gene, or gene set, in each group."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._messages import InputError
from .._names import listed
from .._rebuild._covariates import Remove
from .._rebuild._samples import Samples
from .._results._load import StoredFit
from ..get._results import ranked
from ..stats._types import Indices
from ._genes import chosen, gene_table, tested
from ._obs import Stages, before_and_after

MOST_PANELS = 30
MOST_LEVELS = 12  # no more names fit under a panel
MOST_CONTRASTS = MOST_LEVELS - 1  # one is the reference

Reader: TypeAlias = Callable[[Samples, Indices, Remove | None, Sequence[StoredFit]], Stages]


class Panel(NamedTuple):
    """One gene or set in one group."""

    samples: Samples
    verdicts: pd.DataFrame
    """A row for each contrast, the most certain first."""
    shown: pd.DataFrame
    """The first few of those rows, in the order of the fits."""
    stages: Stages
    """With one value for each sample. `after` is NaN if no contrast tested it."""


def gene_verdicts(
    fits: Sequence[StoredFit], genes: str | Iterable[str] | int, gene_symbols: str | None, threshold: float
) -> pd.DataFrame:
    """Return each chosen gene's result in each `fit`, the most certain first, indexed by its position in `var`."""
    columns = ["gene", "name", "status", "effect", "stat", "lfsr", "qvalue", "called"]
    table = ranked(
        pd.concat(gene_table(fit, gene_symbols, threshold)[columns].assign(fit=k) for k, fit in enumerate(fits))
    )
    best = chosen(table[~table.index.duplicated()], genes, "`gene`")
    if "asked" in best:  # of genes that share a name, a tested one is meant
        best = best[(best["status"] == "tested") | ~best["asked"].isin(tested(best)["asked"])]
        if len(twins := best[best.duplicated("asked", keep=False)]):
            twins = twins[twins["asked"] == twins["asked"].iloc[0]]
            raise InputError(
                f"{twins['asked'].iloc[0]!r} names several genes: {listed(twins['gene'])}. Pass one of those names, "
                "after adata.var_names_make_unique() if they repeat."
            )
    if not 1 <= len(best) <= MOST_PANELS:
        raise InputError(f"`gene` must give 1 to {MOST_PANELS} genes; got {len(best):,}. sw.pl.heatmap shows more.")
    return table.loc[best.index]


def gene_stages(samples: Samples, genes: Indices, remove: Remove | None, fits: Sequence[StoredFit]) -> Stages:
    """Return genes that all of `fits` tested, adjusted for them; or with no fits, untested ones as they are."""
    if fits:
        return before_and_after(samples, genes, remove, fits)
    before = samples.expression(genes)
    return Stages(before, np.full_like(before, np.nan), "")


def panels(fits: Sequence[StoredFit], verdicts: pd.DataFrame, read: Reader, remove: Remove | None) -> list[Panel]:
    """Return a panel for each gene or set of `verdicts` in each group, with the values that `read` gives."""
    labels = pd.DataFrame([fit.info[["group", "contrast"]] for fit in fits]).reset_index(drop=True)
    verdicts, groups = verdicts.join(labels, on="fit"), labels["group"].unique()
    places = [(row, group) for row in verdicts.index.unique() for group in groups]
    if len(places) > MOST_PANELS:
        raise InputError(
            f"That takes {len(places):,} panels, and {MOST_PANELS} fit. Choose among the {len(groups):,} groups with "
            "`group`, or see them all in sw.pl.across."
        )
    # Reading may sum a large matrix, so the genes that the same fits tested are read together.
    batches: dict[tuple[str, tuple[int, ...]], dict[int, tuple[pd.DataFrame, pd.DataFrame]]] = defaultdict(dict)
    for row, group in places:
        own = verdicts[(verdicts.index == row) & (verdicts["group"] == group)]
        shown = own.head(MOST_CONTRASTS).sort_values("fit")
        batches[group, tuple(tested(shown)["fit"])][row] = own, shown
    found = {}
    for (group, used), batch in batches.items():
        samples = Samples.of(fits[used[0] if used else list(labels["group"]).index(group)])
        before, after, removed = read(samples, np.array(list(batch)), remove, [fits[k] for k in used])
        for k, (row, tables) in enumerate(batch.items()):
            found[row, group] = Panel(samples, *tables, Stages(before[:, k], after[:, k], removed))
    return [found[place] for place in places]
