"""The average of two analyses of the same effects, each weighted by its probability."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._results import Account, Shrinkage
from .._types import Floats
from ._noise import Noise
from ._posterior import running_mean


def averaged(first: Shrinkage, second: Shrinkage, probability: float, weight: float) -> Shrinkage:
    """Mix the posteriors with this `weight` on the second, and the estimates with this `probability`.

    The further weight is to add no calls. So it lowers an error rate only in proportion to the square of that rate.
    The estimate and its error are their mixture's mean and SD. The prior and the solver's figures are the likelier's.
    """
    if probability == 1:
        return second

    def mean(one: Any, other: Any, share: float = probability) -> Any:
        return (1 - share) * one + share * other

    def moments(centre: str, spread: str, share: float) -> tuple[Floats, Floats]:
        (a, s), (b, t) = ((getattr(each, centre), getattr(each, spread)) for each in (first, second))
        return mean(a, b, share), np.sqrt(mean(s**2, t**2, share) + share * (1 - share) * (a - b) ** 2)

    def rate(one: Floats, other: Floats) -> Floats:
        strict, doubt = mean(one, other), (weight - probability) / (1 - probability)
        return np.maximum(mean(one, other, weight), strict * (1 - doubt * strict))

    effect, effect_sd = moments("effect", "effect_sd", weight)
    estimate, se = moments("estimate", "estimate_se", probability)
    lfdr = rate(first.lfdr, second.lfdr)
    lfsr = np.minimum(*(rate(_not_on(side, first), _not_on(side, second)) for side in (-1, 1)))
    scalars = {name: mean(getattr(first, name), getattr(second, name)) for name in ("df", "z", "xi", "shift")}
    own_df = None if first._own_df is None else mean(first._own_df, second._own_df)
    return replace(
        second if weight > 0.5 else first,
        effect=effect,
        effect_sd=effect_sd,
        lfsr=lfsr,
        lfdr=lfdr,
        svalue=running_mean(lfsr),
        qvalue=running_mean(lfdr),
        estimate=estimate,
        estimate_se=se,
        stat=estimate / se,
        pvalue=Noise(scalars["df"]).pvalue(estimate / se, own_df) if probability else first.pvalue,
        pi0=mean(first.pi0, second.pi0, weight),
        _own_df=own_df,
        converged=first.converged and second.converged,
        notes=first.notes or second.notes,
        _accounts=(Account.of(first, 1 - weight), Account.of(second, weight)),
        **scalars,
    )


def _not_on(side: int, result: Shrinkage) -> Floats:
    """Return the chance that each effect is zero or on the other side. Its likelier side is that of its mean."""
    return np.where(side * result.effect > 0, result.lfsr, 1 - (result.lfsr - result.lfdr))
