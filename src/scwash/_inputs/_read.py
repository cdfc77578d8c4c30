"""Check a request against an AnnData, and then load or sum what it needs."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._memory import require_memory
from .._messages import InputError, arg, python_only, slot, warn
from .._names import listed
from ..stats._prepare._rotate import FEW_SAMPLES
from ..stats._types import Bools, Matrix
from ._anndata._matrix import RAW, check_adata, is_loaded, layer_names, least, load, source
from ._anndata._obs import observations
from ._copies import warn_of_copies
from ._dataset import Dataset, candidates
from ._design._obs_columns import Variables
from ._repeats import advise_on_repeats, looks_like_cells
from ._request import Request
from ._samples import Plan
from ._values._genes import TESTED, empty_samples, gene_mask, marked_status
from ._values._lengths import mean_lengths, read_lengths
from ._values._scale import Scale, not_counts, read_scale, summed_counts
from ._values._size_factors import read_size_factors


def read(adata: AnnData, request: Request, *, gaps: bool = False) -> Dataset:
    """Read what `request` asks for. With `gaps`, keep the genes of logs or intensities that lack some values."""
    check_adata(adata)
    obs = observations(adata)
    variables = Variables.of(obs, request)
    mask, controls = (
        None if genes is None else gene_mask(adata, genes, what)
        for genes, what in ((request.mask, arg("mask")), (request.controls, arg("controls")))
    )
    wanted, summed = candidates(mask, controls, adata.n_vars), request.sample is not None

    matrix, layer = source(adata, request.layer)
    _warn_of_genes_only_in_raw(adata, layer)
    matrix = matrix if summed else _loaded_for_fit(matrix, variables, wanted)
    scale = read_scale(
        adata, matrix, layer, request.values, summed=summed, gaps=gaps and not summed and request.lengths is None
    )
    counts = scale.values == "counts"
    if counts and not summed and least(matrix.data if sparse.issparse(matrix) else matrix) < 0:
        raise not_counts(adata, layer, "holds negative values, not counts")
    if scale.values == "intensities" and request.lengths is not None:
        raise not_counts(adata, layer, f"holds intensities, and {arg('lengths')} apply to counts")
    if scale.values == "log" and (request.lengths is not None or request.size_factors is not None):
        raise not_counts(
            adata, layer, f"holds log values, and {arg('lengths')} and {arg('size_factors')} apply to counts"
        )

    plan = Plan.of(variables, np.ones(adata.n_obs, bool) if summed else _filled(matrix, obs.index))
    _check_contrasts(plan, scale)
    pools, lengths = plan.pools, None
    sizes = None if request.size_factors is None else read_size_factors(obs, request.size_factors, pools)
    if request.lengths is not None:
        lengths = mean_lengths(read_lengths(adata, request.lengths, matrix, pools.codes >= 0, wanted), pools.codes)

    largest = max(map(len, plan.groups.values()))
    cells = not summed and looks_like_cells(matrix, obs, largest, counts=counts)
    advise_on_repeats(obs, plan, cells=cells)
    if summed:
        matrix = summed_counts(adata, matrix, layer, pools)
        plan = plan.without_empty(~_filled(matrix, plan.samples.index))
    rows = np.arange(len(pools.first)) if summed else pools.first
    if not cells:
        warn_of_copies(matrix, rows, plan.samples.index, counts=scale.values != "log")
    return Dataset(
        request=request,
        layer=layer,
        scale=scale,
        y=matrix,
        rows=rows,
        plan=plan,
        lengths=lengths,
        size_factors=sizes,
        mask=mask,
        controls=controls,
        cells=cells,
        marked=marked_status(adata) if mask is None else np.full(adata.n_vars, TESTED),
        gaps=gaps and not counts,
    )


def nothing_fitted(reasons: dict[tuple[str, str], str]) -> InputError:
    """Make the error for a call in which every fit, keyed by group and contrast, had to be skipped."""
    if len(shared := set(reasons.values())) == 1:
        return InputError(shared.pop())
    distinct = list(dict.fromkeys(f"{group}: {why}" if group else why for (group, _), why in reasons.items()))
    return InputError(f"None of the {len(reasons)} fits can be made. {' '.join(distinct[:3])}")


def _warn_of_genes_only_in_raw(adata: AnnData, layer: str | None) -> None:
    if layer == RAW and RAW not in layer_names(adata) and (more := adata.raw.n_vars - adata.n_vars) > 0:
        warn(
            f"{slot('raw')} has {more:,} genes that {slot('var')} lacks. They are left out, as results go there. To "
            "test them all, which also helps to find hidden factors, fit "
            f"{python_only('adata.raw.to_adata()', 'a file that has them in its X')}."
        )


def _check_contrasts(plan: Plan, scale: Scale) -> None:
    """Raise before any long work if the design alone rules out every fit, or tests a level of expression."""
    reasons: dict[tuple[str, str], str] = {}
    for group, samples in plan.groups.items():
        reduced = plan.design_for(group, samples)
        if reduced.contrasts:
            break
        reasons |= {(group, contrast): why for contrast, why in reduced.skipped.items()}
    else:
        raise nothing_fitted(reasons)
    if plan.model.design.tested is None and (means := reduced.means()):
        problem = f"{listed(means)} is a mean, not a difference, so it asks only whether a gene's value is zero."
        advice = f"As {arg('test')}, pass a column of obs, or a contrast that subtracts one group from another."
        if scale.values != "log":
            raise InputError(f"{problem} {advice}")
        warn(f"{problem} That makes sense for log ratios alone. {advice}")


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
        warn(
            f"{empty.sum():,} samples are empty and are left out: {listed(names[empty])}. "
            "If they should have values, check how the data were loaded."
        )
    return ~empty
