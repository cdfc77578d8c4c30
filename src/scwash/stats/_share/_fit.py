"""Multivariate adaptive shrinkage: the public function, its checks and its result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from ..._messages import InputError, arg, warn
from .. import _calls
from .._numerics._arrays import scatter
from .._options import Options
from .._prepare._study import require_genes
from .._results import Prior
from .._shrink._posterior import running_mean
from .._types import Bools, Floats
from ._errors import Errors, Known, Scores, kinds_of_error, typical_correlation
from ._mixture import Mixture, blocks, default_grids
from ._patterns import Pattern, learn_patterns
from ._posterior import Posterior
from ._search import fit_mixture
from ._summaries import Summary, mixed, summarise, with_own_effects

_WIDEST_RATIO = 1e6
_UNCONVERGED = "Sharing did not converge, so its error rates may be off. Look for genes with extreme estimates."


@dataclass(frozen=True, kw_only=True)
class Sharing:
    """Effects that were shrunk together. Arrays are genes by fits unless stated, and NaN where a gene is untested."""

    effect: Floats
    """Posterior mean."""
    effect_sd: Floats
    """Posterior standard deviation."""
    lfsr: Floats
    """Local false sign rate."""
    lfdr: Floats
    """Local false discovery rate."""
    svalue: Floats
    """Mean lfsr of this gene and all that rank above it in the same fit."""
    qvalue: Floats
    """Mean lfdr of this gene and all that rank above it in the same fit, raised where its sign is unsure."""
    lfdr_any: Floats
    """For each gene, the chance that it changes in none of the fits that tested it."""
    qvalue_any: Floats
    """For each gene, the mean `lfdr_any` of it and all that rank above it, raised where no sign is sure."""
    correlation: Floats
    """The typical correlation of errors, fits by fits."""
    patterns: Floats
    """Patterns by fits: the chance that a fit responds, negative where it goes against the pattern's first member."""
    weights: Floats
    """The share of genes in each pattern, largest first. The rest have no effect."""
    priors: tuple[Prior, ...]
    """Each fit's distribution of effects, taken alone."""
    posteriors: tuple[Posterior, ...]
    """Each fit's posteriors in brief: the mass at zero (``null``), and the ``mass``, ``mean`` and ``sd`` of five
    normal pieces for each gene."""
    objective: float
    """The penalised log-likelihood, over that of independent errors and no effects."""
    converged: bool
    """Whether the solver met its tolerance."""

    def called(self, threshold: float = _calls.THRESHOLD) -> Bools:
        """Say which genes have ``svalue <= threshold`` and ``lfsr <= 0.2`` in each fit."""
        return _calls.called(lfsr=self.lfsr, svalue=self.svalue, qvalue=self.qvalue, shrunk=True, threshold=threshold)


def share(
    estimate: ArrayLike,
    se: ArrayLike,
    *,
    df: ArrayLike = math.inf,
    correlation: ArrayLike | None = None,
    covariances: ArrayLike | None = None,
    grid: ArrayLike | None = None,
) -> Sharing:
    r"""Shrink each gene's estimates in several fits together, under patterns of sharing learnt from all genes.

    The model is that of Urbut et al. (2019), :math:`\hat\beta_j \sim N(\beta_j, S_j V S_j)` with
    :math:`\beta_j \sim \pi_0 \delta_0 + \sum_{k,l} \pi_{kl} N(0, \omega_l^2 U_k)`, except that a fit may also sit
    a shared effect out. See :doc:`/sharing`.

    Parameters
    ----------
    estimate
        Genes by fits, such as cell types. Where one is missing, the gene is left untested in that fit.
    se
        Their standard errors. Missing or infinite means untested.
    df
        The degrees of freedom of the standard errors: one number, or one for each fit.
    correlation
        The correlation V of every gene's errors, fits by fits. Default: learnt, and differing among genes.
    covariances
        The matrices U, each fits by fits, to be used as they are. Default: learnt.
    grid
        The scales ω. Default: from twice a small standard error to the largest estimate.

    Returns
    -------
    Shrunken effects and error rates, and what was learnt.

    Examples
    --------
    >>> import numpy as np, scwash as sw
    >>> rng = np.random.default_rng(0)
    >>> effect = np.r_[np.full(100, 2.5), np.zeros(900)]
    >>> estimate = effect[:, None] + rng.normal(size=(1000, 6))
    >>> together = sw.stats.share(estimate, np.ones((1000, 6))).called()[:, 0]
    >>> alone = sw.stats.ash(estimate[:, 0], np.ones(1000)).called()
    >>> bool(together.sum() > 2 * alone.sum())
    True
    """
    return _sharing([_learn(estimate, se, None, df, correlation, covariances, grid)])


def share_accounts(accounts: Sequence[tuple[Floats, Floats, Known]], df: ArrayLike, second: Floats) -> Sharing:
    """Do as :func:`share` under one or two `accounts` of the fits: estimates, their errors and what is known of those.

    An account holds for all of a fit's genes at once, so it cannot be left to each gene's error. Each is shared by
    itself, and each fit's posteriors are averaged, with its weight on the `second`.
    """
    return _sharing([_learn(*account, df) for account in accounts], second)


class _Learnt(NamedTuple):
    """What came of sharing one account."""

    tested: Bools
    lfdr_any: Floats
    summaries: list[Summary]
    """One for each fit, of the genes that any fit tested."""
    model: dict[str, Any]
    """The fields of `Sharing` that tell of no single gene."""


def _learn(
    estimate: ArrayLike,
    se: ArrayLike,
    about: Known | None,
    df: ArrayLike,
    correlation: ArrayLike | None = None,
    covariances: ArrayLike | None = None,
    grid: ArrayLike | None = None,
) -> _Learnt:
    estimates, errors, tested = _checked(estimate, se)
    size, known = tested.shape[1], tested.sum(1) > 0
    own, about = Scores.of(estimates[known], errors[known], _checked_df(df, size)), about or Known(np.eye(size))
    # Contrasts that repeat one error must not each make up for its tails.
    scores = replace(own, sharpening=own.sharpening / (about.design**2).sum(1))
    patterns = learn_patterns(scores) if covariances is None else _checked_patterns(covariances, size)
    grids = default_grids(scores, patterns) if grid is None else [_checked_grid(grid)] * len(patterns)
    typical = typical_correlation(scores, about) if correlation is None else _checked_correlation(correlation, size)
    noise = kinds_of_error(typical, about, scores.df) if correlation is None else [Errors(typical)]

    # The bar counts passes over the genes: to choose components, to weigh them, and to summarise.
    style = "{l_bar}{bar}| {remaining}"
    with tqdm(desc="Sharing", total=3, leave=False, delay=2, disable=None, bar_format=style) as bar:
        mixture, weights, log_density = fit_mixture(Mixture.of(noise, patterns, grids), scores, bar.update)
        runs = blocks(scores, bar.update)
        parts = [summarise(mixture, weights.values, scores.of_genes(genes), log_density[genes]) for genes in runs]
    if not weights.converged:
        warn(_UNCONVERGED)

    lfdr_any, *columns = map(np.concatenate, zip(*((none, *summary) for none, summary in parts), strict=True))
    summaries = [Summary(*(column[:, fit] for column in columns)) for fit in range(size)]
    if covariances is None:  # then the first patterns are those of each fit alone
        summaries = [with_own_effects(each, own.of_fit(fit), grids[fit]) for fit, each in enumerate(summaries)]
    signed_rates, shares = mixture.patterns(weights.values)
    model = {
        "correlation": typical,
        "patterns": signed_rates,
        "weights": shares,
        "priors": mixture.margins(weights.values, scores),
        "objective": weights.objective + float((scores.z**2).sum()) / 2,
        "converged": weights.converged,
    }
    return _Learnt(tested, lfdr_any, summaries, model)


def _sharing(accounts: Sequence[_Learnt], second: Floats | float = 0.0) -> Sharing:
    """Average the first account and the last, and report the model of the first."""
    one, other, overall = accounts[0], accounts[-1], float(np.mean(second))
    fits = zip(one.summaries, other.summaries, np.broadcast_to(second, len(one.summaries)), strict=True)
    summaries = [mixed(pair, [1 - weight, weight]) if weight else pair[0] for *pair, weight in fits]
    known = one.tested.sum(1) > 0
    chances, mass, mean, sd = (
        np.where(one.tested[..., None], scatter(np.stack(part, 1), known), np.nan)
        for part in zip(*summaries, strict=True)
    )
    lfdr, effect = np.minimum(chances[..., 0], 1), (mass * mean).sum(2)
    lfsr = np.minimum(lfdr + chances[..., 1:].min(2), 1)
    lfdr_any = scatter((1 - overall) * one.lfdr_any + overall * other.lfdr_any, known)
    lfdr_any = np.minimum(lfdr_any, np.fmin.reduce(lfdr, 1))
    # The q-values are no lower than this, which stands for a p-value: twice the chance of the other sign, if not zero.
    unsure = 2 * chances[..., 1:].min(2) / np.maximum(chances[..., 1:].sum(2), np.finfo(float).tiny)
    return Sharing(
        effect=effect,
        effect_sd=np.sqrt((mass * (sd**2 + (mean - effect[..., None]) ** 2)).sum(2) + lfdr * effect**2),
        lfsr=lfsr,
        lfdr=lfdr,
        svalue=np.apply_along_axis(running_mean, 0, lfsr),
        qvalue=np.maximum(np.apply_along_axis(running_mean, 0, lfdr), unsure),
        lfdr_any=lfdr_any,
        qvalue_any=np.maximum(running_mean(lfdr_any), np.fmin.reduce(unsure, 1)),
        posteriors=tuple(map(Posterior, lfdr.T, *(np.moveaxis(part, 0, 2) for part in (mass, mean, sd)))),
        **one.model,
    )


def _checked(estimate: ArrayLike, se: ArrayLike) -> tuple[Floats, Floats, Bools]:
    estimates, errors = np.asarray(estimate, float), np.asarray(se, float)
    if estimates.ndim != 2 or estimates.shape != errors.shape or not estimates.size:
        raise InputError(f"`estimate` and `se` must both be genes by fits; got {estimates.shape} and {errors.shape}.")
    if wrong := int((errors <= 0).sum()):
        raise InputError(f"Standard errors must be positive, and {wrong:,} are not. Use NaN to leave a gene untested.")
    tested = np.isfinite(estimates) & np.isfinite(errors)
    require_genes(int(tested.any(1).sum()))
    if not tested.any(0).all():
        raise InputError(f"Column {tested.any(0).argmin()} has no gene with an estimate and an error. Leave it out.")
    if tested.shape[1] > len(tested):
        raise InputError(f"There are more fits than genes, {tested.shape}. Put the genes in rows.")
    smallest, largest = errors[tested].min(), max(np.abs(estimates[tested]).max(), np.median(errors[tested]))
    if largest / _WIDEST_RATIO > smallest or not 1e-30 < largest < 1e30:
        raise InputError(
            f"Standard errors from {smallest:.3g} and values up to {largest:.3g} are beyond floating point. "
            "Rescale them, or leave out the genes whose errors are next to zero."
        )
    return estimates, errors, tested


def _checked_df(df: ArrayLike, size: int) -> Floats:
    values = np.asarray(df, float)
    if values.shape not in ((), (size,)) or not (values >= 1).all():
        raise InputError(f"{arg('df')} must be a number of at least 1, or one for each of the {size} fits; got {df!r}.")
    return np.broadcast_to(values, size)


def _checked_grid(grid: ArrayLike) -> Floats:
    return np.array(Options(grid=np.atleast_1d(grid).tolist()).grid)


def _checked_correlation(correlation: ArrayLike, size: int) -> Floats:
    matrix = np.asarray(correlation, float)
    if not _is_covariance(matrix, size, least=1e-6) or not np.allclose(np.diag(matrix), 1):
        raise InputError(f"`correlation` must be {size} by {size}, positive definite, with ones on its diagonal.")
    return matrix


def _checked_patterns(covariances: ArrayLike, size: int) -> list[Pattern]:
    matrices = np.asarray(covariances, float)
    if matrices.ndim != 3 or not len(matrices) or not all(_is_covariance(each, size, -1e-8) for each in matrices):
        raise InputError(f"`covariances` must be a list of {size} by {size} covariance matrices, none of them zero.")
    return [Pattern.given(matrix) for matrix in matrices]


def _is_covariance(matrix: Floats, size: int, least: float) -> bool:
    """Say whether `matrix` is symmetric, with every eigenvalue above `least` times the largest."""
    if matrix.shape != (size, size) or not np.isfinite(matrix).all() or not np.allclose(matrix, matrix.T):
        return False
    values = np.linalg.eigvalsh(matrix)
    return bool(values[-1] > 0 and values[0] > least * values[-1])
