"""Check a request against an AnnData, and then load or sum what it needs."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._memory import require_memory
from .._messages import InputError, warn
from .._names import listed
from ..stats._prepare._rotate import FEW_SAMPLES
from ..stats._types import Bools, Indices, Matrix
from ._advice import advise_on_rows, looks_like_cells, warn_of_unpaired
from ._dataset import Dataset, candidates
from ._design import Design
from ._genes import empty_samples, gene_mask
from ._matrix import check_adata, is_loaded, least, load, source
from ._obs import complete_rows, is_number, observations, used_levels
from ._pool import MIN_CELLS, Pools
from ._request import Request, Variables
from ._values import not_counts, read_scale

MAX_FITS = 10_000


class _Layout(NamedTuple):
    """The samples and their design, which `obs` alone decides."""

    pools: Pools
    samples: pd.DataFrame
    design: Design
    groups: dict[str, Indices]


def read(adata: AnnData, request: Request) -> Dataset:
    check_adata(adata)
    obs = observations(adata)
    variables = Variables.of(obs, request)
    mask, controls = (
        None if genes is None else gene_mask(adata, genes, what)
        for genes, what in ((request.mask, "`mask`"), (request.controls, "`controls`"))
    )
    matrix, layer = source(adata, request.layer)
    if variables.sample is None:
        matrix = _loaded_for_fit(matrix, variables, candidates(mask, controls, adata.n_vars))
        scale = read_scale(adata, matrix, layer, request.values, summed=False)
        counts = scale.values == "counts"
        if counts and least(matrix.data if sparse.issparse(matrix) else matrix) < 0:
            raise not_counts(adata, layer, "holds negative values, not counts")
        pools, samples, design, groups = _layout(variables, _filled(matrix, obs.index))
        rows, largest = pools.first, max(groups.values(), key=len)
        cells = looks_like_cells(matrix, obs, len(largest), counts=counts)
        advise_on_rows(obs.iloc[rows[largest]], design, largest, cells=cells)
    else:
        scale = read_scale(adata, matrix, layer, request.values, summed=True)
        pools, samples, design, groups = _layout(variables, np.ones(adata.n_obs, bool))
        _refuse_if_hopeless(design, groups)
        warn_of_unpaired(design, variables.sample.iloc[pools.first])
        matrix, rows, cells = pools.sums(adata, matrix, layer), np.arange(len(samples)), False
        filled = _filled(matrix, samples.index)
        groups = {group: members[filled[members]] for group, members in groups.items()}
    return Dataset(
        request=request,
        layer=layer,
        scale=scale,
        y=matrix,
        rows=rows,
        sample_of=pools.codes,
        samples=samples,
        design=design,
        groups=groups,
        mask=mask,
        controls=controls,
        cells=cells,
    )


def nothing_fitted(reasons: dict[tuple[str, str], str]) -> InputError:
    """Make the error for a call in which every fit, keyed by group and contrast, had to be skipped."""
    if len(shared := set(reasons.values())) == 1:
        return InputError(shared.pop())
    distinct = list(dict.fromkeys(f"{group}: {why}" if group else why for (group, _), why in reasons.items()))
    return InputError(f"None of the {len(reasons)} fits can be made. {' '.join(distinct[:3])}")


def _layout(variables: Variables, usable: Bools) -> _Layout:
    usable = complete_rows(variables.columns(), usable)
    if variables.sample is None:
        pools = Pools.singletons(usable)
        names = variables.model.index[pools.first].astype(object).rename(None)
        samples, per_sample = pd.DataFrame({"row": pools.first}, names), variables.take(pools.first)
        complete = per_sample
    else:
        pools, samples = _pooled(variables, variables.sample, usable)
        per_sample, complete = variables.take(pools.first), variables.take(np.flatnonzero(usable))
    per_sample.review()

    # Levels are those of all complete rows, so that one whose samples were too small is reported as skipped.
    reference, levels = complete.levels()
    groups = [""] if complete.within is None else used_levels(complete.within)
    if (count := len(groups) * max(len(levels), 1)) > MAX_FITS:
        raise InputError(f"That makes {count:,} fits, and a call may make {MAX_FITS:,}. Check `test` and `within`.")
    within = np.full(len(samples), "") if per_sample.within is None else per_sample.within.array
    members = {group: np.flatnonzero(within == group) for group in groups}
    return _Layout(pools, samples, per_sample.design(reference, levels), members)


def _pooled(variables: Variables, sample: pd.Series, usable: Bools) -> tuple[Pools, pd.DataFrame]:
    """Make a sample of each combination of `sample`, `within` and the tested level that has enough cells."""
    tested = variables.tested
    keys = {"sample": sample} if tested is None or is_number(tested) else {"sample": sample, "level": tested}
    every_key = [*keys.values(), *([] if variables.within is None else [variables.within])]
    pools = Pools.of(every_key, usable)
    if pools.sizes.max() >= MIN_CELLS:
        pools = pools.with_at_least(MIN_CELLS)
    elif pools.sizes.max() > 1:
        warn(f"No sample has {MIN_CELLS} rows, so rows are taken for technical replicates, and all are kept.")
    for values in variables.columns():
        if all(values is not key for key in every_key) and (pool := pools.varying_in(values)) is not None:
            raise _varies(values, sample, pools.first[pool], tested=values is tested)
    table = {name: key.iloc[pools.first].to_numpy(object) for name, key in keys.items()} | {"n_cells": pools.sizes}
    return pools, pd.DataFrame(table, pools.names(every_key).astype(object))


def _varies(values: pd.Series, sample: pd.Series, row: int, *, tested: bool) -> InputError:
    if is_number(values):
        fix = "Make it categorical, or average it for each sample" if tested else "Average it for each sample"
    else:
        fix = f"Sum with sw.pp.pseudobulk(adata, [{sample.name!r}, {values.name!r}]), and fit that without `sample`"
    return InputError(f"{values.name!r} varies within sample {sample.iloc[row]!r} of {sample.name!r}. {fix}.")


def _refuse_if_hopeless(design: Design, groups: dict[str, Indices]) -> None:
    """Raise before the cells are summed, if the design alone rules out every fit."""
    reasons: dict[tuple[str, str], str] = {}
    for group, samples in groups.items():
        reduced = design.reduced(samples)
        if reduced.contrasts:
            return
        reasons |= {(group, contrast): why for contrast, why in reduced.skipped.items()}
    raise nothing_fitted(reasons)


def _loaded_for_fit(matrix: Any, variables: Variables, genes: Bools) -> Matrix:
    """Load the matrix, unless the working copies of the largest analysis would not fit beside it."""
    n, p = matrix.shape[0], int(genes.sum())
    rows = n if variables.within is None else variables.within.value_counts().to_numpy().max(initial=0)
    if rows > FEW_SAMPLES and not is_loaded(matrix):
        matrix = load(matrix)  # only then is it known whether, and how, it is sparse
    stays_sparse = sparse.issparse(matrix) and rows > FEW_SAMPLES
    copies = 48 * matrix.nnz * rows / n * genes.mean() if stays_sparse else 20 * rows * p
    require_memory(copies + 1000 * p, f"A fit of {rows:,} observations by {p:,} genes")
    return load(matrix)


def _filled(y: Matrix, names: pd.Index) -> Bools:
    empty = empty_samples(y)
    if empty.all():
        raise InputError(f"All {len(empty):,} samples are empty: they hold only zeros and missing values.")
    if empty.any():
        warn(f"{empty.sum():,} samples are empty and are left out: {listed(names[empty])}.")
    return ~empty
