"""From an AnnData and a request to arrays, one set for each level of `within`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from .._memory import require_memory
from .._messages import InputError, logger, warn
from ..stats._expression import dense
from ..stats._rotate import FEW_SAMPLES
from ..stats._types import Bools, Floats, Indices, Matrix
from ._advice import looks_like_cells, pairing_columns, warn_of_pseudoreplication, warn_of_unpaired
from ._design import Design, Reduced
from ._genes import CONTROL, TESTED, empty_samples, gene_mask, gene_status
from ._matrix import check_adata, is_loaded, load, loaded, source
from ._names import listed
from ._obs import complete_rows, is_number, review, used_levels
from ._pool import MIN_CELLS, Pools
from ._request import Request, Variables
from ._values import Scale, not_counts, read_scale


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """The arrays of one `within` level. If no contrast can be tested, only `group`, `samples` and `design` count."""

    group: str
    samples: Indices
    """Which of the data set's samples it holds."""
    design: Reduced
    y: Matrix = None
    """Those samples by the genes that take part."""
    status: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    controls: Bools | None = None

    @property
    def genes(self) -> Bools:
        """The genes that take part: those tested, and controls that the mask leaves out of the results."""
        return np.isin(self.status, (TESTED, CONTROL))

    def about(self, message: str) -> str:
        return f"{self.group}: {message}" if self.group else message


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """Everything that a call reads, with a row for each sample."""

    request: Request
    layer: str | None
    scale: Scale
    y: Matrix
    rows: Indices
    """Each sample's row of `y`."""
    sample_of: Indices
    """Each observation's sample, or −1."""
    samples: pd.DataFrame
    """What identifies each sample, to be stored."""
    design: Design
    groups: dict[str, Indices]
    mask: Bools | None
    controls: Bools | None
    cells: bool

    def analyses(self) -> Iterator[Analysis]:
        return (self._analysis(group, samples) for group, samples in self.groups.items())

    def _analysis(self, group: str, samples: Indices) -> Analysis:
        design = self.design.reduced(samples)
        if not design.contrasts:
            return Analysis(group=group, samples=samples, design=design)
        y = _rows(self.y, self.rows[samples])
        settings = {"counts": self.scale.values == "counts", "replicates": design.replicates, "cells": self.cells}
        status = gene_status(y, self.mask, **settings)  # type: ignore[arg-type]
        if self.mask is not None and self.controls is not None:
            usable = gene_status(y, self.controls, **settings) == TESTED  # type: ignore[arg-type]
            status[usable & ~self.mask] = CONTROL
        genes = np.isin(status, (TESTED, CONTROL))
        y = y if genes.all() else y[:, genes]

        if genes.any() and (empty := empty_samples(y)).any() and self.scale.values == "counts":
            names = self.samples.index[samples[empty]]
            warn(f"Samples with no counts in the tested genes are left out: {listed(names)}.")
            return self._analysis(group, samples[~empty])
        controls = None if self.controls is None else self.controls[genes]
        y = y if self.scale.to_log2 == 1 else y.astype(float) * self.scale.to_log2
        analysis = Analysis(group=group, samples=samples, design=design, y=y, status=status, controls=controls)
        if design.aliased:
            warn(analysis.about(f"The terms {listed(design.aliased)} are aliased, so the redundant part was dropped."))
        logger.info(
            analysis.about(f"{y.shape[1]:,} of {len(status):,} genes are analysed in {len(samples):,} samples.")
        )
        return analysis


def read(adata: AnnData, request: Request) -> Dataset:
    """Check a request against `adata`, and then load or sum what it needs."""
    check_adata(adata)
    obs = loaded(adata.obs)
    variables = Variables.of(obs, request)
    mask, controls = (
        None if genes is None else gene_mask(adata, genes, what)
        for genes, what in ((request.mask, "`mask`"), (request.controls, "`controls`"))
    )
    matrix, layer = source(adata, request.layer)
    if request.sample is None:
        _require_room(matrix, variables)
        matrix = load(matrix)
    scale = read_scale(adata, matrix, layer, request.values, summed=request.sample is not None)

    usable = np.ones(adata.n_obs, bool) if request.sample else ~_empty(matrix, obs.index)
    columns = variables.columns()
    usable[usable] = complete_rows(pd.DataFrame({values.name: values.array[usable] for values in columns}))
    if not usable.any():
        raise InputError("No observation is left: each is empty, or has a missing value in a column that is needed.")
    complete = variables.take(np.flatnonzero(usable))
    for values in complete.columns():
        if not (isinstance(request.design, pd.DataFrame) and values.name in variables.model):
            review(values)
    reference, levels = complete.levels()

    pools, samples = _pools(variables, usable) if request.sample else _singletons(usable, obs.index)
    per_sample = variables.take(pools.first)
    design = per_sample.design(reference, levels)
    groups = _groups(per_sample.within, complete.within, len(samples))
    _refuse_if_hopeless(design, groups)

    cells = False
    if per_sample.sample is None:
        rows, cells = pools.first, looks_like_cells(matrix, counts=scale.values == "counts")
        _advise_on_rows(obs.iloc[rows], design, cells=cells)
        if scale.values == "counts" and _has_negative(matrix):
            raise not_counts(adata, layer, "holds negative values, not counts")
    else:
        warn_of_unpaired(design, per_sample.sample)
        matrix, rows = pools.sums(adata, matrix, layer), np.arange(len(samples))
        filled = ~_empty(matrix, samples.index)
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
    distinct = list(dict.fromkeys(f"{group}: {why}" if group else why for (group, _), why in reasons.items()))
    if len(distinct) == 1:
        return InputError(distinct[0])
    return InputError(f"None of the {len(reasons)} fits can be made. {' '.join(distinct[:3])}")


def _singletons(usable: Bools, names: pd.Index) -> tuple[Pools, pd.DataFrame]:
    """Make each usable row a sample."""
    rows = np.flatnonzero(usable)
    pools = Pools(np.where(usable, np.cumsum(usable) - 1, -1), rows, np.ones(len(rows), np.intp))
    return pools, pd.DataFrame({"row": rows}, pd.Index(names[rows], dtype=object).rename(None))


def _pools(variables: Variables, usable: Bools) -> tuple[Pools, pd.DataFrame]:
    """Make a sample of each combination of `sample`, `within` and the tested level that has enough cells."""
    sample, tested = variables.sample, variables.tested
    assert sample is not None
    keys = {"sample": sample} if tested is None or is_number(tested) else {"sample": sample, "level": tested}
    every_key = [*keys.values(), *([] if variables.within is None else [variables.within])]
    pools = Pools.of(every_key, usable)
    if pools.sizes.max() >= MIN_CELLS:
        enough = pools.sizes >= MIN_CELLS
        logger.info("%d of %d samples have at least %d cells and are kept.", enough.sum(), len(enough), MIN_CELLS)
        pools = pools.keeping(enough)
    elif pools.sizes.max() > 1:
        warn(
            f"No sample has {MIN_CELLS} rows, so rows are taken for technical replicates, not cells, and all are kept."
        )
    for values in variables.columns():
        if (pool := pools.varying_in(values)) is not None:
            raise InputError(
                f"{values.name!r} varies within sample {sample.iloc[pools.first[pool]]!r} of {sample.name!r}. Average "
                "it for each sample, or make a `sample` column that also tells its values apart."
            )
    table = {name: key.iloc[pools.first].to_numpy(object) for name, key in keys.items()} | {"n_cells": pools.sizes}
    return pools, pd.DataFrame(table, pools.names(every_key).astype(object))


def _groups(per_sample: pd.Series | None, per_row: pd.Series | None, n: int) -> dict[str, Indices]:
    """List each level's samples. A level whose samples were all too small stays, to be reported as skipped."""
    if per_sample is None or per_row is None:
        return {"": np.arange(n)}
    return {level: np.flatnonzero(per_sample == level) for level in used_levels(per_row)}


def _refuse_if_hopeless(design: Design, groups: dict[str, Indices]) -> None:
    reasons = {}
    for group, samples in groups.items():
        reduced = design.reduced(samples)
        if reduced.contrasts:
            return
        reasons |= {(group, contrast): why for contrast, why in reduced.skipped.items()}
    raise nothing_fitted(reasons)


def _advise_on_rows(obs: pd.DataFrame, design: Design, *, cells: bool) -> None:
    warn_of_pseudoreplication(obs, cells=cells)
    if design.tested is not None and design.reference is not None:
        any(warn_of_unpaired(design, values) for values in pairing_columns(obs, design.tested))


def _require_room(matrix: Any, variables: Variables) -> None:
    """Refuse a fit on unsummed rows whose working copies would not fit."""
    n, p = matrix.shape
    rows = n if variables.within is None else variables.within.value_counts().max()
    stays_sparse = sparse.issparse(matrix) and rows > FEW_SAMPLES
    if is_loaded(matrix) or rows <= FEW_SAMPLES:
        needed = 48 * matrix.nnz * rows / n if stays_sparse else 20 * rows * p
        require_memory(needed + 1000 * p, f"A fit of {rows:,} observations by {p:,} genes")


def _empty(y: Matrix, names: pd.Index) -> Bools:
    empty = empty_samples(y)
    if empty.any():
        warn(f"{empty.sum():,} samples are empty and are left out: {listed(names[empty])}.")
    return empty


def _has_negative(y: Matrix) -> bool:
    values: Floats = y.data if sparse.issparse(y) else y
    return bool(np.fmin.reduce(values, axis=None, initial=0) < 0 and np.isfinite(values[values < 0]).any())


def _rows(y: Matrix, rows: Indices) -> Matrix:
    """Take rows without copying where they are all wanted. Few rows are handled dense."""
    y = y if len(rows) == y.shape[0] else y[rows]
    return dense(y) if len(rows) <= FEW_SAMPLES else y
