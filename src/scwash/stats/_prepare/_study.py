"""Check the arrays that every method takes, and rotate them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._memory import require_memory
from ..._messages import InputError, arg
from .._constants import SCREEN_DF
from .._options import MIN_GENES, Options
from .._types import Bools, Floats, Labels, Matrix, Values
from ._blocks import Blocks
from ._components import Components, Damping
from ._depth import Depth
from ._expression import checked_sizes, dense, log_counts, log_intensities, size_factors
from ._moderate import Errors, Variances, moderate
from ._rotate import FEW_SAMPLES, Contrast, Rotation
from ._screen import suspects, tamed
from ._weights import sample_weights

FIT_GAPS = "The methods mouthwash, backwash and ols fit around missing values."
_LARGEST = 1e100


@dataclass(frozen=True, kw_only=True)
class Study:
    """Log expression fitted to a design."""

    rotation: Rotation
    contrast_weights: Floats
    """Contrasts by design columns."""
    options: Options
    size_factors: Floats
    depth: Depth | None = None
    """What to allow for, if these are counts whose size factors were given or estimated."""
    mean: Floats
    trend: Floats | None
    """What the variance trend follows; `None` if there is to be none, or genes are all centred alike."""
    outliers: Bools
    """The genes in which a wild value was pulled in."""
    ordinary: tuple[tuple[Floats, float], ...] = ()
    """For each contrast, the moderated t statistics of the data as they came, and their degrees of freedom."""
    suspects: tuple[Labels, ...] = ()
    """For each contrast, what seems to be wrong with each sample."""
    blocks: Blocks | None = None
    """If given, `rotation` holds the whitened data."""

    @classmethod
    def of(
        cls,
        y: Matrix,
        design: ArrayLike,
        contrasts: ArrayLike,
        values: Values,
        options: Options,
        given_sizes: ArrayLike | None = None,
        blocks: ArrayLike | None = None,
    ) -> Self:
        y = checked_matrix(y, values)
        if blocks is not None:
            require_memory(4 * 8 * y.shape[0] * y.shape[1], f"A fit with blocks of {y.shape[0]:,} samples")
            y = dense(y)
        study = cls.unscreened(y, design, contrasts, values, options, given_sizes)._with_ordinary_test(blocks)
        # Only thousands of samples are left sparse, and among those no one value matters.
        if options.robust and study.rotation.df >= SCREEN_DF and not sparse.issparse(y):
            study = study._tamed(values)
        study = replace(study, suspects=suspects(study.rotation, study.rotation.contrasts(study.contrast_weights)))
        if blocks is not None:
            study = study._blocked(blocks)
        return study._weighted() if options.sample_weights else study

    @classmethod
    def unscreened(
        cls,
        y: Matrix,
        design: ArrayLike,
        contrasts: ArrayLike,
        values: Values,
        options: Options,
        given_sizes: ArrayLike | None,
    ) -> Self:
        """Fit the logs of a checked matrix by least squares."""
        if values == "intensities":
            y, loading, options = log_intensities(dense(y), given_sizes, options)
            return replace(cls.unscreened(y, design, contrasts, "log", options, None), size_factors=loading)
        design, contrasts = _checked_design(design, contrasts, y.shape[0])
        sizes, abundance = np.ones(y.shape[0]), None
        if given_sizes is not None and values == "log":
            raise InputError(
                f"{arg('size_factors')} apply to counts, and these are log values. Pass the counts, or leave them out."
            )
        if given_sizes is not None:
            sizes, options = checked_sizes(given_sizes, len(sizes)), replace(options, shift=False)
        elif values == "counts" and options.normalize:
            sizes = size_factors(y)
        if values == "counts":
            # The mean of the logs would fall with a gene's own effect, and so tie its variance to that effect.
            abundance = np.log1p(np.asarray(y.sum(axis=0, dtype=float)).ravel() / sizes.sum())
            y = log_counts(y, sizes)
        else:
            y = y.astype(float, copy=False)
        mean = np.full(len(sizes), 1 / len(sizes)) @ y
        rotation = Rotation.of(y, design, overwrite=values == "counts")
        if values == "log" and np.ptp(mean) > 1e-4 * np.sqrt(rotation.sum_squares.mean() / rotation.df):
            abundance = mean
        study = cls(
            rotation=rotation,
            contrast_weights=contrasts,
            options=options,
            size_factors=sizes,
            mean=mean,
            trend=abundance if options.moderate == "trend" else None,
            outliers=np.zeros(len(mean), bool),
        )
        if not (rotation.sum_squares > rotation.df * study._rounding).any():
            raise InputError("The design fits every gene exactly, so noise cannot be estimated. Are samples repeated?")
        normalized = values == "counts" and (given_sizes is not None or options.normalize)
        return replace(study, depth=Depth.of(rotation, sizes)) if normalized else study

    def _with_ordinary_test(self, blocks: ArrayLike | None) -> Self:
        plain = self if blocks is None else self._blocked(blocks)
        errors = ((each.estimate, *plain.plain_variances.errors(each)) for each in plain.contrasts)
        return replace(self, ordinary=tuple((estimate / se, df) for estimate, se, df, _ in errors))

    def _tamed(self, values: Values) -> Self:
        rotation = self.rotation
        # One huge count would carry a gene to the end of a trend in total counts, and bend that trend to itself.
        by_mean = replace(self, trend=None if self.trend is None else self.mean)
        rotation, wild = tamed(rotation, by_mean.variances(rotation.sum_squares / rotation.df, rotation.df))
        if self.trend is not None and values == "counts":
            logs = rotation.design @ rotation.removed[:, wild] + rotation.rest[:, wild]
            self.trend[wild] = np.log(self.size_factors @ 2**logs / self.size_factors.sum())
        return replace(self, rotation=rotation, outliers=wild)

    def _blocked(self, labels: ArrayLike) -> Self:
        rotation = self.rotation
        if (blocks := Blocks.of(labels, rotation, self.contrast_weights)) is None:
            return self
        whitened = replace(rotation, design=blocks.whitened(rotation.design), rest=blocks.whitened(rotation.rest))
        return replace(self, rotation=whitened, blocks=blocks)

    def _weighted(self) -> Self:
        ones = np.ones((len(self.size_factors), 1))
        constant = ones if self.blocks is None else self.blocks.whitened(ones)
        return replace(self, rotation=self.rotation.weighted(sample_weights(self.rotation, self.gene_scale, constant)))

    @cached_property
    def contrasts(self) -> tuple[Contrast, ...]:
        return tuple(map(self.at_depth, self.rotation.contrasts(self.contrast_weights)))

    def at_depth(self, contrast: Contrast) -> Contrast:
        """Allow for the samples' depths in a contrast of `rotation`."""
        if self.depth is None:
            return contrast
        return self.depth.allowed_for(contrast, self.weights_in(contrast), self.rotation)

    def weights_in(self, contrast: Contrast) -> Floats:
        """Return the weight that a contrast's estimate gives to each sample as given."""
        weights = self.rotation.root_weights * contrast.unit[:, None] / contrast.r22
        return (weights if self.blocks is None else self.blocks.whitened(weights))[:, 0]

    @cached_property
    def gene_scale(self) -> Floats:
        """Each gene's moderated residual SD, which puts genes on an equal footing."""
        m = self.rotation.df
        raw = self.rotation.sum_squares / m
        return np.sqrt(moderate(np.where(raw > self._rounding, raw, 0), m).values)

    @cached_property
    def plain_variances(self) -> Variances | Components:
        """The variances with no factors taken out."""
        rotation = self.rotation
        return self.components(rotation.sum_squares) or self.variances(rotation.sum_squares / rotation.df, rotation.df)

    def components(
        self, squares: Floats, removed: Floats | None = None, damp: Damping | None = None
    ) -> Components | None:
        """Split each gene's residual `squares` between and within the blocks, if there are any."""
        if self.blocks is None:
            return None
        return Components.fit(self.rotation, self.blocks, squares, self.variances, removed, damp)

    @property
    def plain(self) -> "Study":
        """The study on which ordinary least squares is done."""
        return self

    def testable(self, contrast: Contrast) -> Bools | None:
        """Mark the genes whose values can tell of a contrast. `None` is all of them, for want of gaps."""
        return None

    def own_errors(self, errors: Errors, contrast: Contrast, adjustment: Floats | float = 0.0) -> Errors:
        """Widen the errors of the data along ``contrast.unit - adjustment`` by what any gaps leave unknown."""
        return errors

    def over_samples(self, columns: Floats) -> Floats:
        """Bring `columns` over the weighted, whitened samples back to the samples as given."""
        columns = columns / self.rotation.root_weights
        return columns if self.blocks is None else self.blocks.whitened(columns, 0.5)

    def variances(
        self, raw: Floats, df: float, among: Bools | slice = slice(None), kept: Floats | None = None
    ) -> Variances:
        """Moderate the `raw` variances of all genes, or of some, as the options ask. `kept` is as in `moderate`."""
        raw = np.where(raw > self._rounding[among], raw, 0)
        if not raw.any():
            raise InputError(
                f"The design and factors fit every gene exactly. Ask for fewer factors with {arg('n_factors')}."
            )
        if not self.options.moderate:
            raw, lost = (raw, None) if kept is None else (raw / np.maximum(kept, 1e-10), df * (1 - kept))
            return Variances(np.maximum(raw, 1e-10 * np.median(raw[raw > 0])), df, lost)
        return moderate(raw, df, None if self.trend is None else self.trend[among], kept)

    @cached_property
    def _rounding(self) -> Floats:
        """The variance that rounding alone could leave in a gene that is fitted exactly."""
        size = np.abs(self.mean) + np.abs(self.rotation.removed).max(0)
        return (1e-12 * size) ** 2 + 1e-14 * self.rotation.sum_squares / self.rotation.df


def has_gaps(y: Matrix, values: Values) -> bool:
    """Say whether a matrix of logs holds NaN, or one of intensities NaN or zero."""
    if values not in ("log", "intensities"):
        return False
    if sparse.issparse(y):
        return (values == "intensities" and y.nnz < y.shape[0] * y.shape[1]) or has_gaps(y.tocsr().data[None], values)
    if (y := np.asarray(y)).ndim != 2 or y.dtype.kind not in "biuf" or not y.size:
        return False
    return bool(np.isnan(least := y.min()) or (values == "intensities" and least == 0))


def checked_matrix(y: Matrix, values: Values) -> Matrix:
    """Return `y` as a dense array, or as CSR where it is sparse and has many samples."""
    if values not in get_args(Values):
        raise InputError(f"{arg('values')} must be 'counts', 'log' or 'intensities'; got {values!r}.")
    y = sparse.csr_array(y) if sparse.issparse(y) and y.shape[0] > FEW_SAMPLES else dense(y)
    if y.ndim != 2 or y.dtype.kind not in "biuf":
        raise InputError(f"`y` must be a numeric matrix of samples by genes; got shape {y.shape} and dtype {y.dtype}.")
    require_genes(y.shape[1])
    stored = y.data if sparse.issparse(y) else y
    low, high = float(stored.min(initial=0)), float(stored.max(initial=0))
    if (np.isnan(low) and values != "counts") or (values == "intensities" and has_gaps(y, values)):
        raise InputError(f"This method needs finite values in every sample. {FIT_GAPS}")
    if not max(-low, high) < _LARGEST:
        raise InputError(f"The values must be finite and below {_LARGEST:g} in size. Leave out the genes that are not.")
    if values == "counts" and low < 0:
        raise InputError(f"Counts cannot be negative; found {low:g}.")
    if values == "counts" and len(empty := np.flatnonzero(y.sum(axis=1, dtype=float) == 0)):
        raise InputError(f"Row {empty[0]} has no counts. Leave out the {len(empty)} empty samples.")
    return y


def require_genes(count: int) -> None:
    if count < MIN_GENES:
        raise InputError(f"At least {MIN_GENES} genes are needed to learn from, and only {count} can be tested.")


def checked_controls(controls: ArrayLike | None, n_genes: int, needed: int) -> Bools:
    """Return `controls` as a mask; all false if there are none."""
    if controls is None:
        return np.zeros(n_genes, bool)
    mask = np.asarray(controls)
    if mask.dtype != bool or mask.shape != (n_genes,):
        raise InputError(
            f"{arg('controls')} must be {n_genes} booleans, one for each gene; got {mask.shape} of {mask.dtype}."
        )
    if mask.sum() < needed:
        raise InputError(f"At least {needed} control genes are needed, and only {mask.sum()} can be used.")
    if mask.all():
        raise InputError("Every gene is a control, which leaves none to test.")
    return mask


def _checked_design(design: ArrayLike, contrasts: ArrayLike, n: int) -> tuple[Floats, Floats]:
    """Return the design with columns of unit length, and the contrasts to match."""
    x, weights = np.asarray(design, float), np.atleast_2d(np.asarray(contrasts, float))
    if x.ndim != 2 or len(x) != n or not np.isfinite(x).all():
        raise InputError(
            f"{arg('design')} must be a finite matrix with a row for each of {n} samples; got shape {x.shape}."
        )
    k = x.shape[1]
    if weights.shape[1:] != (k,) or not weights.size or not (np.isfinite(weights).all() and weights.any(1).all()):
        raise InputError(f"Each contrast needs {k} finite weights, one for each design column and not all zero.")
    if n <= k:
        raise InputError(f"There are no replicates: {n} samples for {k} design columns. At least {k + 1} are needed.")
    lengths = np.linalg.norm(x, axis=0)
    if not lengths.all() or np.linalg.matrix_rank(x / lengths) < k:
        raise InputError("The design's columns are linearly dependent. Drop those that the others determine.")
    return x / lengths, weights / lengths
