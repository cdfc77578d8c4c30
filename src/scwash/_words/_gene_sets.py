"""Say what became of the gene sets."""

from collections.abc import Sequence
from textwrap import fill

from anndata import AnnData

from .._messages import arg, has_audience, logger, show
from .._results._format import GENE_SETS, SHARE
from .._results._gene_sets import StoredSets
from .._results._load import StoredFit
from .._results._select import stored_fits
from ..stats._calls import THRESHOLD
from ._sentences import percent, span_of


def announce_sets(adata: AnnData, key: str) -> None:
    text = about_sets(stored_fits(adata, key), THRESHOLD)
    if has_audience():
        show(fill(text, 88))
    else:
        logger.info("%s", text)


def about_sets(fits: Sequence[StoredFit], threshold: float) -> str:
    """Count the sets that were tested, called and left out, if any were given."""
    if GENE_SETS not in fits[0].record:
        return ""
    sets = StoredSets.of(fits[0])
    counts, limits = sets.counts(fits), sets.entry["params"]
    counts = counts.assign(called=[sets.results(fit, threshold)["called"].sum() for fit in fits])
    where = f" in each of the {len(fits):,} fits" * (len(fits) > 1)
    smallest, largest = (limits.get(name) and int(limits[name]) for name in ("min_size", "max_size"))
    rule = "A called set moves further than random genes do."
    if "version" not in sets.entry:
        rule = "They were tested before scwash 0.3, by a rule that random genes can pass: test them again."
    return (
        f"Gene sets: {span_of(counts['tested'])} of {len(sets.names):,} tested{where}, and {span_of(counts['called'])} "
        f"called, allowing {percent(threshold)} false ones. By their tested genes, {span_of(counts['too_small'])} were "
        f"too small for {arg('min_size', smallest)} and {span_of(counts['too_large'])} too large for "
        f"{arg('max_size', largest)}. {rule}"
    ) + " Sets are tested in the separate fits, and share nothing." * (fits[0].record["method"] == SHARE)
