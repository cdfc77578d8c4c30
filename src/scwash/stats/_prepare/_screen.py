"""Find single wild values, and samples that seem to be mislabelled or to have failed.

Each asks how far a value lies from the fit to all other samples. With residual r and leverage h it misses that fit by
r/(1 − h), which has the variance σ²/(1 − h). So nothing need be fitted again.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from .._constants import ALONE, CLEAR, SCREEN_DF, WILD
from .._types import Bools, Floats, Indices, Labels
from ._moderate import Variances
from ._rotate import FEW_SAMPLES, FITTED, Contrast, Rotation

_FAILED = 3.0**2
"""A failed sample lies three times as far from its fit as the others do. Sound tissue samples stay below that."""
_DOUBTFUL = _FAILED / 4
"""Where half of a group fails alike, each sample lies only half as far from the fit to all."""
_MOST_FAILED = 0.25
"""The largest share of samples that can be alike, and still lie three times as far from the fit to all as the rest."""
_TWO_GROUPS = 0.8
"""A contrast compares two groups if its two signs explain this share of it. Of an even spread they explain 0.75."""


def tamed(rotation: Rotation, variances: Variances) -> tuple[Rotation, Bools]:
    """Pull in each gene's most extreme value if the rest cannot explain it. Return the fit, and the genes changed.

    With residual r and leverage h, a value lies e = r/√(1 − h) from the fit to the others, in units of one value's
    noise. Without the most extreme, a variance v on ν degrees of freedom becomes s² = (νv − e²)/(ν − 1), and e/s is
    a t. Taking (|e| − s)/√(1 − h) off the value leaves |e| = s, where it neither swells nor understates the variance.

    Each condition sets in by degrees, so the result is continuous in the data. The residuals are changed in place.
    """
    rest, scale = rotation.rest, np.sqrt(_per_freedom(np.ones(len(rotation.rest)), rotation.freedom))
    largest = np.zeros(rotation.n_genes)
    for row, by in zip(rest, scale, strict=True):
        np.maximum(largest, np.abs(row * by), out=largest)
    sd = np.sqrt(np.maximum(variances.df * variances.values - largest**2, 0) / (variances.df - 1))
    limit = -special.stdtrit(variances.df - 1, WILD / 2 / len(rest))
    genes = np.flatnonzero(largest > limit * sd)

    values, errors = rotation.design @ rotation.removed[:, genes] + rest[:, genes], rest[:, genes] * scale[:, None]
    blame = _blame(np.abs(errors), np.abs(values - np.median(values, axis=0)) + sd[genes])
    samples, at = np.nonzero(blame)
    genes, error = genes[at], errors[samples, at]
    sd = sd[genes]

    noise = rotation.sample_squares(np.sqrt(variances.values)) * scale**2
    allowed = limit * sd * np.sqrt(np.maximum(noise / noise[noise > 0].mean(), 1))[samples]  # more in a noisy sample
    nearest = np.partition(np.abs(values[:, at] - values[samples, at]), 1, axis=0)[1]
    share = blame[samples, at] * _beyond(np.abs(error), allowed) * _beyond(nearest, ALONE * sd)
    rest[samples, genes] -= share * (error - np.sign(error) * sd) * scale[samples]
    return replace(rotation), np.isin(np.arange(rotation.n_genes), genes[share > 0])


def _blame(errors: Floats, from_median: Floats) -> Floats:
    """Share the blame for each gene among the samples whose `errors` rival its largest. There is seldom more than one.

    Two residuals can be mirror images, as in a pair. Then the value further from the gene's median is to blame.
    """
    claim = (1 - _beyond(errors.max(0), errors)) * from_median
    blame = 1 - _beyond(claim.max(0), claim)
    return blame / blame.sum(0)


def _beyond(size: Floats, limit: Floats) -> Floats:
    """Say how clearly `size` exceeds `limit`: 0 up to it, and rising evenly to 1 at `CLEAR` times it."""
    width = (CLEAR - 1) * limit
    return np.divide(np.clip(size - limit, 0, width), width, out=(size > limit).astype(float), where=width > 0)


def suspects(rotation: Rotation, contrasts: Sequence[Contrast]) -> tuple[Labels, ...]:
    """For each contrast, label each sample "failed", "swapped" or ""."""
    squares = rotation.sample_squares(np.ones(rotation.n_genes))
    if rotation.df < SCREEN_DF or not (_per_freedom(squares, rotation.freedom) > 0).any():
        return (np.full(len(squares), ""),) * len(contrasts)
    failed, labels = _failed(rotation, squares), []
    alongs = rotation.combine(np.array([contrast.estimate for contrast in contrasts]).T).T
    for contrast, along in zip(contrasts, alongs, strict=True):
        crossed = _crossed(rotation, contrast, squares, along)
        # Most of a group tells what it is like. If the rest are as many and agree too, either half may be the odd one.
        swapped, odd = np.zeros(len(squares), bool), failed.copy()
        for group in _groups(contrast):
            count, rest = (crossed & group).sum(), (~crossed & group).sum()
            swapped |= crossed & group & (count < rest)
            odd &= ~(group & (count == rest > 1))
        sound = not (odd & ~swapped).any()  # a failed sample bends the difference between the groups
        labels.append(np.where(swapped & sound, "swapped", np.where(odd, "failed", "")))
    return tuple(labels)


def _failed(rotation: Rotation, squares: Floats) -> Bools:
    """Mark the samples that lie far from the fit to the sound ones, given each one's residual sum of `squares`.

    Odd samples pull their group's fit, which hides them and makes the rest look odd. So the doubtful are left out.
    """
    n, own = len(squares), _per_freedom(squares, rotation.freedom)
    least = _DOUBTFUL * float(np.quantile(own[own > 0], 0.25))
    doubtful = np.argsort(-own)[: min((own > least).sum(), FEW_SAMPLES**2 // n + 1)]
    if not len(doubtful):
        return np.zeros(n, bool)
    units = (np.arange(n)[:, None] == doubtful).astype(float)
    free, gram = rotation.outside(units), rotation.combine(rotation.project(units))
    from_mean = rotation.rest.T @ (units - 1 / n) + rotation.removed.T @ (rotation.design.T @ (units - 1 / n))
    out, twins = _left_out(free[doubtful], gram[doubtful], (from_mean**2).sum(0), least, min(rotation.df - 1, n // 2))

    for _ in range(2):  # those that prove sound are taken back, as a fit to the closest alone is too tight
        failed = _far(rotation, squares, doubtful[out], free[:, out], gram[:, out])
        out = out[failed[doubtful[out]]]
    failed[doubtful] |= twins[:, out].any(1)
    # Many that are far only when left out together are a batch, which the factors take.
    return failed if failed.mean() <= _MOST_FAILED else failed & (own > _FAILED * np.median(own[own > 0]))


def _far(rotation: Rotation, squares: Floats, out: Indices, free: Floats, gram: Floats) -> Bools:
    """Mark the samples that lie far from the fit to all others, where those in a set S, `out`, take no part.

    With residuals R and hat matrix H, let M = I − H and G = RRᵀ, whose columns in S are `free` and `gram`. With
    W = M[S, S]⁻¹ and A = M[:, S]W, the squared distances are ratios of diagonals:

        (I − A)G(I − A)ᵀ over M − AM[S, :] outside S,        WG[S, S]W over W inside it.

    With S empty that is Gᵢᵢ/Mᵢᵢ, a sample's `squares` over one minus its leverage.
    """
    inverse = np.linalg.inv(free[out])
    pull = free @ inverse
    kept = squares + (pull * (pull @ gram[out] - 2 * gram)).sum(1)
    distance = _per_freedom(kept, rotation.freedom - (pull * free).sum(1))
    distance[out] = np.diag(inverse @ gram[out] @ inverse) / np.diag(inverse)
    return distance > _FAILED * np.median(distance[distance > 0])


def _left_out(free: Floats, gram: Floats, from_mean: Floats, least: float, most: int) -> tuple[Indices, Bools]:
    """Leave out the furthest sample and refit, until none is beyond `least` or the `most` are out. Return those.

    Without sample j, the residuals become (I − aeⱼᵀ)R with a = M[:, j]/Mⱼⱼ, which updates M (`free`) and G (`gram`).
    Also return, in column j, any sample whose residuals mirror j's and that nothing shows to be less to blame.
    """
    out: list[int] = []
    twins = np.zeros(free.shape, bool)
    while len(out) < most and (own := _per_freedom(np.diag(gram), np.diag(free))).max() > least:
        blame = _blame(own, from_mean + least)
        out.append(worst := int(blame.argmax()))
        pull = free[worst] / free[worst, worst]
        free = free - np.outer(pull, free[worst])
        gram = gram - np.outer(pull, gram[worst])
        gram -= np.outer(gram[:, worst], pull)
        twins[:, worst] = (blame > 0) & (np.diag(free) <= FITTED)
    return np.array(out, int), twins


def _groups(contrast: Contrast) -> list[Bools]:
    """Return the two groups that a contrast compares, or none if it is a slope."""
    side = contrast.direction
    groups = [sign * side > _gap(side) / 100 for sign in (-1, 1)]
    explained = sum(side[group].sum() * side[group].mean() for group in groups if group.any())
    return groups if all(map(np.any, groups)) and explained >= _TWO_GROUPS * side @ side else []


def _gap(side: Floats) -> float:
    """Return how far apart one unit of a contrast puts its two sides."""
    return float(side @ side / (np.abs(side).sum() / 2))


def _crossed(rotation: Rotation, contrast: Contrast, squares: Floats, along: Floats) -> Bools:
    """Mark the few samples that lie nearer the other group, along the difference that all the others show.

    Let b be the estimates, d the contrast's direction, and r a sample's residuals, so that `squares` is r·r and `along`
    is r·b. Without the sample the estimates are b′ = b − cr, where c = d/((1 − h) r22²), and it misses their fit by
    r/(1 − h). It has thus gone the share −sign(d) r·b′/((1 − h) b′·b′ gap) of the way across to the other group.
    """
    side, none = contrast.direction, np.zeros(len(squares), bool)
    if not (groups := _groups(contrast)):
        return none
    compared = groups[0] | groups[1]
    pull = _per_freedom(side, rotation.freedom) / contrast.r22**2
    length = contrast.estimate @ contrast.estimate - 2 * pull * along + pull**2 * squares
    length[length <= 0] = np.inf  # the others show no difference to lie along
    across = _per_freedom(np.sign(side) * (pull * squares - along), rotation.freedom) / (length * _gap(side))
    # With no clear difference the samples scatter about halfway. A swap leaves a few half the gap from all the rest.
    nearer = compared & (across > 0.5)
    few = 0 < 3 * nearer.sum() <= compared.sum()
    return nearer if few and across[nearer].min() - across[compared & ~nearer].max() > 0.5 else none


def _per_freedom(values: Floats, freedom: Floats) -> Floats:
    """Divide by one minus the leverage. A sample that the design fits exactly says nothing, and gets 0."""
    return np.divide(values, freedom, out=np.zeros(len(values)), where=freedom > FITTED)
