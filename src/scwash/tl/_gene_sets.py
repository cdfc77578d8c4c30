"""Testing gene sets in the fits of a call."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from anndata import AnnData
from scipy import sparse

from .._inputs._anndata._var import gene_names
from .._messages import InputError, MissingNameError, arg, warn
from .._names import listed
from .._rebuild._study import rebuilt, regressed_out
from .._results._format import SHARE
from .._results._gene_sets import SetsOutcome, store_sets
from .._results._load import StoredFit
from .._results._select import stored_fits
from .._results._write import check_destination
from .._sets._match import check_sizes, members
from .._sets._read import Sets, read_sets
from .._words._gene_sets import announce_sets
from ..stats._numerics._arrays import scatter
from ..stats._sets._inference import Adjusted, SetTest
from ..stats._types import Bools
from ._docs import doc


@doc
def gene_sets(
    adata: AnnData,
    sets: Sets,
    key: str | None = None,
    *,
    gene_symbols: str | None = None,
    min_size: int = 10,
    max_size: int | None = 500,
) -> None:
    """Test whether the genes of each pathway move together, beyond the other genes, in every fit of a result.

    A set is tested as one more gene of the fit. It gets the same adjustment, and its variance comes from its own
    scores in the samples, so that neither a batch nor genes that always vary together pass for a finding. It must
    also move further than as many random genes would. See :doc:`/gene_sets`.

    Parameters
    ----------
    adata
        An object that holds a fit, and still holds the values that it was fitted to.
    sets
        A mapping from each set's name to its genes; a GMT file; or a table of `source`, `target` and optionally a
        signed `weight`, as decoupler has them, or its CSV or TSV file. Files may be gzipped.
    key
        The `key_added` of the fit. Default: ``'mouthwash'`` if it is there, else the only result. For a shared
        result, the separate fits beneath it are tested.
    gene_symbols
        A column of `var` with the names that the sets use. Case and Ensembl versions need not agree.
    min_size, max_size
        Test only the sets that have this many of a fit's tested genes. `None` is no upper limit.

    Notes
    -----
    The results replace any earlier sets under `key`. Read them with :func:`scwash.get.gene_sets`.

    $example
    >>> sw.tl.mouthwash(adata, "sex")
    >>> sw.tl.gene_sets(adata, adata.var.groupby("chromosome", observed=True).groups, min_size=5)
    >>> sw.get.gene_sets(adata)["set"][0]
    'Y'
    """
    fits = stored_fits(adata, key)
    check_destination(adata, fits[0].key)
    check_sizes(min_size, max_size)
    beneath, collection = _beneath(fits), read_sets(sets)
    weights = members(adata, collection, gene_symbols)

    together = defaultdict(list)
    for fit in beneath:  # the contrasts of a group share their residuals, and except in RUV2 their factors
        apart = fit.params.get("version") == 2 or fit.has_gaps  # with gaps, each has its own genes and errors
        together[fit.info["group"], fit.name if apart else ""].append(fit)
    found = {name: outcome for own in together.values() for name, outcome in _test(own, weights, min_size, max_size)}
    outcomes = [found[fit.name] for fit in beneath]
    _review(fits, outcomes, min_size, max_size)
    params = {"gene_symbols": gene_symbols, "min_size": min_size, "max_size": max_size}
    store_sets(fits, outcomes, collection.sets, weights, gene_names(adata, gene_symbols), params)
    announce_sets(adata, fits[0].key)


def _beneath(fits: list[StoredFit]) -> list[StoredFit]:
    """Return the fits to samples that these results are, or were shared from."""
    first = fits[0]
    if not first.has_samples:
        raise InputError(
            f"{first.key!r} was fitted to estimates, and only samples show how a set's genes vary together. "
            "Fit the counts, as with sw.tl.mouthwash or sw.tl.ols."
        )
    if first.record["method"] != SHARE:
        return fits
    source = first.params["source"]
    try:
        separate = stored_fits(first.adata, source)
    except MissingNameError:
        separate = []
    if len(separate) != len(fits) or not all(
        one.table["stat"].equals(other.table["stat"]) for one, other in zip(fits, separate, strict=True)
    ):
        raise InputError(
            f"Sets are tested in the separate fits, and those beneath {first.key!r}, under {source!r}, have since "
            "been replaced or removed. Fit and share again."
        )
    return separate


def _test(
    fits: Sequence[StoredFit], weights: sparse.csr_array, min_size: int, max_size: int | None
) -> Iterator[tuple[str, SetsOutcome]]:
    tested = (fits[0].table["status"] == "tested").to_numpy()
    weights = weights[:, np.flatnonzero(tested)]
    sizes = np.diff(weights.indptr)
    small = sizes < min_size
    large = ~small & (sizes > min(max_size or np.inf, tested.sum() - 1))  # some gene must be left to compare with
    rows = np.flatnonzero(~small & ~large)
    outcome = SetsOutcome(rows, sizes[rows], int(small.sum()), int(large.sum()), np.empty(0), None)
    if not len(rows):
        return ((fit.name, outcome) for fit in fits)
    test = SetTest(rebuilt(fits, np.flatnonzero(tested)), weights[rows], regressed_out(fits[0]))
    outcome = outcome._replace(precision=np.nan_to_num(scatter(test.scores.precision, tested)))
    results = test.results([_adjusted(fit, tested) for fit in fits])
    return ((fit.name, outcome._replace(result=result)) for fit, result in zip(fits, results, strict=True))


def _adjusted(fit: StoredFit, genes: Bools) -> Adjusted:
    estimate, se = fit.table[["estimate", "estimate_se"]].to_numpy(float)[genes].T
    real = float(np.nan_to_num(fit.info["real_probability"]))
    if len(accounts := fit.accounts) < 2:
        return Adjusted(estimate, se, se, real, np.zeros(len(se)))
    batch, other = accounts
    return Adjusted(estimate, se, batch.se[genes], real, (other.estimate - batch.estimate)[genes])


def _review(fits: Sequence[StoredFit], outcomes: Sequence[SetsOutcome], min_size: int, max_size: int | None) -> None:
    empty = [fit.label for fit, outcome in zip(fits, outcomes, strict=True) if outcome.result is None]
    if len(empty) == len(fits):
        raise InputError(
            f"No set can be tested. Counting only the genes that were tested, {outcomes[0].too_small:,} are too small "
            f"for {arg('min_size', min_size)} and {outcomes[0].too_large:,} too large for {arg('max_size', max_size)} "
            "or hold every gene. Change those limits."
        )
    if empty:
        warn(f"No set has a size that can be tested in {listed(empty)}. See {arg('min_size')} and {arg('max_size')}.")
    if not all(fit.is_whole for fit in fits):
        warn(
            "Genes were removed from adata after the fit. A set is compared with the other genes, so if those left "
            "were chosen by their results or variance, the error rates are wrong. Test the sets first, and then slice."
        )
