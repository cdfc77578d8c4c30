"""The data of the page, in parts that it unpacks only when they are looked at."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs._anndata._matrix import loaded
from ..._inputs._anndata._var import gene_names
from ..._results._gene_sets import StoredSets
from ..._results._load import StoredFit
from ..._words._sentences import untested
from ...pl._genes import call_rule, least_reach, shows_shrunk, tested
from ...pl._style import BLUE, GREY, INK, PALETTE, PINK, RED, effect_name, expression_name, fit_facts, fit_name
from .._contents import Report
from .._glossary import gene_headings, set_headings
from ._packing import rounded, significant, texts
from ._samples import SampleReader

# With these, and the limit on the samples' values, the largest pages are about 25 MB, which is what mail allows.
MOST_GENE_ROWS = 500_000
MOST_SET_ROWS = 50_000

_KINDS = ("none", "down", "up", "ordinary")
_DETAILS = ("effect", "effect_sd", "lfsr", "estimate", "estimate_ols", "pvalue")
"""What the volcano and the words on the chosen gene need, besides the table's columns."""


def parts(report: Report) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each part under its name: what the fits share, and then each of them."""
    sets, reader = report.sets, SampleReader(report.fits)
    yield "study", _study(report, sets)
    for number, fit in enumerate(report.fits):
        table = report.genes(fit)
        kept = tested(table).head(MOST_GENE_ROWS // len(report.fits))
        yield (
            f"fit-{number}",
            {
                "name": fit_name(fit),
                "facts": fit_facts(fit),
                "notes": fit.info["notes"] if len(report.fits) > 1 else "",
                "rule": call_rule(fit, report.threshold, report.min_effect),
                "shrunk": shows_shrunk(fit, table, None),
                "reach": max(float(least_reach(table)), float(report.min_effect)),
                **_genes(fit, table, kept),
                "samples": reader.read(fit, table, len(kept)),
                "sets": sets and _sets(report.pathways(sets, fit), MOST_SET_ROWS // len(report.fits)),
            },
        )


def _study(report: Report, sets: StoredSets | None) -> dict[str, Any]:
    fit = report.fits[0]
    return {
        "ids": texts(fit.adata.var_names),
        "names": texts(gene_names(fit.adata, report.gene_symbols)),
        "fits": [{name: str(each.info[name]) for name in ("group", "contrast")} for each in report.fits],
        "kinds": _KINDS,
        "shrunk": fit.shrunk,
        "minEffect": float(report.min_effect),
        "labels": {
            "effect": effect_name(fit),
            "estimate": effect_name(fit, shrunk=False),
            "expression": expression_name(fit),
        },
        "colours": {"none": GREY, "down": BLUE, "up": RED, "ordinary": PINK, "ink": INK, "levels": PALETTE},
        "sets": sets and {"names": texts(sets.names), "headings": set_headings(fit), **_members(sets, fit)},
    }


def _genes(fit: StoredFit, table: pd.DataFrame, kept: pd.DataFrame) -> dict[str, Any]:
    """Give every gene's status in the order of `var`, and the numbers of those `kept` in the order of certainty."""
    codes, statuses = pd.factorize(table["status"].sort_index())
    headings, count = gene_headings(fit), len(tested(table))
    called, up = kept["called"], kept["effect"] > 0
    kinds = np.select([called & ~up, called & up, kept["ordinary_only"]], [1, 2, 3])
    cut = f"To stay small, this file holds only the {len(kept):,} most certain of this fit's {count:,} tested genes."
    return {
        "status": rounded(codes),
        "reasons": ["" if status == "tested" else untested(status) for status in statuses],
        "ranked": rounded(kept.index),
        "kinds": rounded(kinds),
        "outliers": rounded(kept.get("outlier", np.zeros(len(kept)))),
        "headings": headings,
        "columns": {name: significant(kept[name]) for name in dict.fromkeys([*headings, *_DETAILS])}
        | {name: rounded(kept[name]) for name in ("n_observed",) if name in headings},
        "cut": cut * (len(kept) < count),
    }


def _members(sets: StoredSets, fit: StoredFit) -> dict[str, Any]:
    """Give each set's genes by their places in `var` now. One that cannot be found there is −1."""
    then, now = pd.Index(loaded(sets.entry["genes"]), dtype=object), fit.adata.var_names
    places = np.arange(len(then))
    if not then.equals(now):
        places = now.get_indexer(then) if now.is_unique else np.full(len(then), -1)
    return {"starts": rounded(sets.members.indptr), "members": rounded(places[sets.members.indices])}


def _sets(table: pd.DataFrame, most: int) -> dict[str, Any]:
    kept = table.head(most)
    cut = f"To stay small, this file holds only the {most:,} most certain of this fit's {len(table):,} tested pathways."
    return {
        "ranked": rounded(kept.index),
        "kinds": rounded(kept["called"] * (1 + (kept["effect"] > 0))),
        "columns": {"size": rounded(kept["size"]), **{name: significant(kept[name]) for name in ("effect", "qvalue")}},
        "carriers": texts(kept["genes"]),
        "sameAs": texts(kept["same_as"]),
        "cut": cut * (len(table) > most),
    }
