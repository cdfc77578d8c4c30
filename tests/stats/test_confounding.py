"""What `confounding` allows for, and what the user is told."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import false_share, simulate

import scwash as sw
from scwash.stats._factors._confounding import Allowance

both = pytest.mark.parametrize("method", [sw.stats.mouthwash, sw.stats.backwash])


def uneven_response(spread, n=20):
    """Treated samples respond to differing degrees, so the effect lies along a factor."""
    rng, group = np.random.default_rng(3), np.arange(n) % 2
    effects = rng.normal(0, 1.5, 1000)
    y = np.outer(group * (1 + spread * np.linspace(-1, 1, n)), effects) + rng.normal(8, 0.2, (n, 1000))
    return y, np.column_stack([np.ones(n), group]), effects


def hidden_batch(seed, n=20):
    """No effect, and a strong batch that holds 80% of one group and 20% of the other."""
    rng, group = np.random.default_rng(seed), np.arange(n) >= n // 2
    batch = group ^ (np.arange(n) % 5 == 0)
    y = np.outer(batch, rng.normal(0, 1.5, 1000)) + rng.normal(8, 0.3, (n, 1000))
    return y, np.column_stack([np.ones(n), group])


def kept(fit, effects):
    return fit.estimate @ effects / (effects @ effects)


@both
@pytest.mark.parametrize("n_factors", ["auto", 1])
def test_an_effect_beyond_any_batch_is_kept_and_the_factors_are_still_reported(method, n_factors):
    y, design, effects = uneven_response(0.15)
    with pytest.warns(sw.ScwashWarning, match="more than a hidden batch could explain") as caught:
        (fit,) = method(y, design, [0, 1], n_factors=n_factors)
    assert len(caught) == 1
    assert (fit.fallback, fit.xi, fit.z.any()) == ("no factors", 1, False)
    assert fit.factor_r2 > 0.95
    assert abs(np.corrcoef(fit.alpha[:, 0], effects)[0, 1]) > 0.8
    assert_allclose(fit.estimate, effects, atol=0.45)
    assert fit.called().sum() > 0.85 * fit.unadjusted_calls


@both
def test_with_no_limit_the_effect_is_removed_and_one_warning_gives_both_counts(method):
    y, design, effects = uneven_response(0.15)
    with pytest.warns(sw.ScwashWarning, match="batch or the biology.*randomised.*`confounding=0`") as caught:
        (fit,) = method(y, design, [0, 1], confounding=1)
    assert kept(fit, effects) < 0.3
    assert not fit.fallback
    (warning,) = caught
    assert str(warning.message).startswith(f"{fit.called().sum()} gene")
    assert f"would call {fit.unadjusted_calls}." in str(warning.message)


def test_unadjusted_calls_are_those_of_a_t_test():
    y, design, _ = simulate(confounding=0)
    (fit,) = sw.stats.mouthwash(y, design, [0, 1], options=sw.Options(moderate=False, sample_weights=False))
    pvalues = stats.ttest_ind(y[design[:, 1] == 1], y[design[:, 1] == 0]).pvalue
    assert fit.unadjusted_calls == (stats.false_discovery_control(pvalues) <= 0.05).sum() > 10


@both
def test_a_plausible_batch_is_removed_by_default_and_kept_when_ruled_out(method):
    for seed in range(3):
        y, design = hidden_batch(seed)
        (default,), (ruled_out,) = (method(y, design, [0, 1], confounding=c) for c in (None, 0))
        assert default.unadjusted_calls > 100
        assert default.called().sum() <= 1
        assert (default.fallback, bool(ruled_out.fallback)) == ("", True)


def test_random_groups_keep_the_gain_from_the_factors_with_no_confounding():
    runs = [simulate(n=30, confounding=0, seed=seed) for seed in range(6)]
    fits = [sw.stats.mouthwash(y, design, [0, 1], confounding=0)[0] for y, design, _ in runs]
    assert np.mean([false_share(fit, run[2]) for fit, run in zip(fits, runs, strict=True)]) < 0.07
    assert all(fit.called().sum() > fit.unadjusted_calls for fit in fits)


def test_the_more_batch_is_allowed_the_less_is_kept_with_no_cliff():
    y, design, effects = uneven_response(0.8)
    fits = [sw.stats.mouthwash(y, design, [0, 1], confounding=c)[0] for c in np.linspace(0.3, 0.8, 41)]
    shares = np.array([kept(fit, effects) for fit in fits])
    assert shares[0] > 0.95
    assert shares[-1] < 0.1
    assert -0.3 < np.diff(shares).min() <= np.diff(shares).max() < 0.01
    assert {fit.fallback for fit in fits} == {"no factors", "partial adjustment", ""}
    for fit in fits:
        assert_allclose(fit.estimate, fit.estimate_ols - fit.alpha @ fit.z - fit.shift, atol=1e-9)


@pytest.mark.parametrize("options", [sw.Options(xi=3.0), sw.Options(xi="free"), sw.Options(grid=[0.5, 1, 2, 4])])
def test_settings_hold_where_the_effect_is_given_back(options):
    y, design, effects = uneven_response(0.15)
    (fit,) = sw.stats.mouthwash(y, design, [0, 1], options=options)
    assert kept(fit, effects) > 0.95
    assert fit.options == options
    assert fit.xi == (3 if options.xi == 3 else 1)
    assert options.grid is None or (fit.prior.scales[1:], fit.prior.gamma) == (pytest.approx(options.grid), 0)


def test_the_allowance_follows_from_shares_of_variance():
    """Chance is checked by simulation: K random directions among m + 1 explain K/(m + 1) of one more."""
    draws = np.random.default_rng(0).normal(size=(20_000, 19)) ** 2
    chance = (draws[:, :4].sum(1) / draws.sum(1)).mean()
    for confounding in (0, 0.36, 0.64):
        odds = Allowance(confounding, 18, 4).odds
        assert odds / (1 + odds) == pytest.approx(confounding + (1 - confounding) * chance, abs=0.005)
    assert Allowance(1, 18, 4).real_share(1e6, 1e6, 20) == 0
