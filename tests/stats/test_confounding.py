"""The two accounts of a difference, what `confounding` allows for, and what the user is told."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.api import WLS
from support import false_share, simulate

import scwash as sw
from scwash.stats._factors._accounts import Allowance, shown_xi
from scwash.stats._factors._model import factor_model, strong_factors
from scwash.stats._factors._separation import separations
from scwash.stats._prepare._study import Study
from scwash.stats._shrink._average import averaged
from scwash.stats._shrink._fit import Estimates, shrink
from scwash.stats._shrink._min_effect import rates_beyond
from scwash.stats._shrink._rebuild import posteriors

both = pytest.mark.parametrize("method", [sw.stats.mouthwash, sw.stats.backwash])


def uneven_response(spread, n=20):
    """Treated samples respond to differing degrees, so the effect lies along a factor."""
    rng, group = np.random.default_rng(3), np.arange(n) % 2
    effects = rng.normal(0, 1.5, 1000)
    y = np.outer(group * (1 + spread * np.linspace(-1, 1, n)), effects) + rng.normal(8, 0.2, (n, 1000))
    return y, np.column_stack([np.ones(n), group]), effects


def broad_response(size, n=20):
    """Every gene moves a little, in a way that no sample within a group does."""
    y, design, _ = simulate(n=n, share=0, confounding=0)
    effects = np.random.default_rng(1).normal(0, size, y.shape[1])
    return y + np.outer(design[:, 1], effects), design, effects


def hidden_batch(seed, n=20, crossers=5):
    """No effect, and a strong batch that holds all but one in `crossers` of one group, and that one of the other."""
    rng, group = np.random.default_rng(seed), np.arange(n) >= n // 2
    batch = group ^ (np.arange(n) % crossers == 0)
    y = np.outer(batch, rng.normal(0, 1.5, 1000)) + rng.normal(8, 0.3, (n, 1000))
    return y, np.column_stack([np.ones(n), group])


def kept(fit, effects):
    return fit.estimate @ effects / (effects @ effects)


@both
@pytest.mark.parametrize("n_factors", ["auto", 1])
def test_an_effect_beyond_any_batch_is_kept_and_the_factors_are_still_reported(method, n_factors):
    y, design, effects = uneven_response(0.15)
    (fit,) = method(y, design, [0, 1], n_factors=n_factors)
    assert (fit.fallback, fit.real_probability, fit.xi) == ("partial adjustment", 1, 1)
    assert fit.factor_r2 > 0.95
    assert abs(np.corrcoef(fit.alpha[:, 0], effects)[0, 1]) > 0.8
    assert_allclose(fit.estimate, effects, atol=0.45)
    assert fit.called().sum() > 0.85 * fit.unadjusted_calls


def test_a_difference_within_the_bound_is_kept_for_its_shape():
    y, design, effects = broad_response(0.21, n=30)
    (fit,), (unlimited,) = (sw.stats.mouthwash(y, design, [0, 1], confounding=c) for c in (None, 1))
    assert 1 - 1 / unlimited.xi < sw.Options().confounding
    assert fit.real_probability > 0.9
    assert fit.called().sum() > fit.unadjusted_calls
    assert np.mean((fit.effect - effects) ** 2) < np.mean((unlimited.effect - effects) ** 2)


@both
def test_with_no_limit_the_effect_is_removed_and_one_warning_gives_both_counts(method):
    y, design, effects = uneven_response(0.15)
    with pytest.warns(sw.ScwashWarning, match="batch or the biology.*randomised.*`confounding=0`") as caught:
        (fit,) = method(y, design, [0, 1], confounding=1)
    assert kept(fit, effects) < 0.3
    assert (fit.fallback, fit.real_probability) == ("", 0)
    (warning,) = caught
    assert str(warning.message).startswith(f"{fit.called().sum()} gene")
    assert f"would call {fit.unadjusted_calls}." in str(warning.message)


def test_a_difference_that_is_judged_real_without_its_factors_is_warned_of():
    y, design, _ = uneven_response(0.5)
    with pytest.warns(sw.ScwashWarning, match="size alone.*hidden batch.*`n_factors`"):
        sw.stats.mouthwash(y, design, [0, 1], n_factors=0)


def test_samples_that_cross_over_reveal_a_batch_even_with_no_factors():
    with pytest.warns(sw.ScwashWarning, match="would call"):
        (fit,) = sw.stats.mouthwash(*hidden_batch(0), [0, 1], n_factors=0)
    assert fit.real_probability == 0


def test_the_ordinary_test_is_a_t_test_of_the_data_as_they_came():
    y, design, _ = simulate(confounding=0)
    y[0] += np.random.default_rng(0).normal(0, 0.6, y.shape[1])
    y[1, 0] += 30
    (fit,) = sw.stats.mouthwash(y, design, [0, 1], options=sw.Options(moderate=False))
    assert fit.sample_weights[0] < 0.4
    assert fit.outliers[0]
    qvalues = stats.false_discovery_control(stats.ttest_ind(y[design[:, 1] == 1], y[design[:, 1] == 0]).pvalue)
    assert_allclose(fit.qvalue_ols, qvalues, rtol=1e-6)
    assert fit.unadjusted_calls == (qvalues <= 0.05).sum() > 10


@both
@pytest.mark.parametrize("crossers", [5, 10])
def test_a_plausible_batch_is_removed_and_the_samples_that_reveal_it_keep_their_weight(method, crossers):
    for seed in range(3):
        y, design = hidden_batch(seed, crossers=crossers)
        (fit,) = method(y, design, [0, 1])
        assert fit.unadjusted_calls > 100
        assert fit.called().sum() <= 1
        assert fit.sample_weights[::crossers].min() > 0.8


@pytest.mark.filterwarnings("ignore::scwash.ScwashWarning")
def test_a_batch_does_not_pass_for_biology_when_the_samples_that_reveal_it_are_noisy():
    for seed in range(3):
        y, design = hidden_batch(seed, crossers=10)
        y[::10] += np.random.default_rng(seed + 10).normal(0, 0.7, (2, 1000))
        (fit,) = sw.stats.mouthwash(y, design, [0, 1])
        assert fit.sample_weights[::10].max() < 0.4
        assert fit.called().sum() <= 1


def test_sample_weights_follow_the_noise():
    y, design, _ = simulate(n=40, p=4000)
    rng, variance = np.random.default_rng(0), np.geomspace(0.05, 1, 40)
    (fit,) = sw.stats.mouthwash(y + np.sqrt(variance)[:, None] * rng.normal(size=y.shape), design, [0, 1])
    assert np.corrcoef(np.log(fit.sample_weights), -np.log(variance + 0.1))[0, 1] > 0.95
    assert 3 < fit.sample_weights[0] / fit.sample_weights[-1] < 9


def test_random_groups_keep_the_gain_from_the_factors_with_no_confounding():
    runs = [simulate(n=30, confounding=0, seed=seed) for seed in range(6)]
    fits = [sw.stats.mouthwash(y, design, [0, 1], confounding=0)[0] for y, design, _ in runs]
    assert np.mean([false_share(fit, run[2]) for fit, run in zip(fits, runs, strict=True)]) < 0.07
    assert all(fit.called().sum() > fit.unadjusted_calls for fit in fits)


def test_the_more_batch_is_allowed_the_less_is_kept_with_no_cliff():
    y, design, effects = uneven_response(0.8)
    fits = [sw.stats.mouthwash(y, design, [0, 1], confounding=c)[0] for c in np.linspace(0, 0.9, 61)]
    shares = np.array([kept(fit, effects) for fit in fits])
    assert shares[0] > 0.95
    assert shares[-1] < 0.1
    assert -0.3 < np.diff(shares).min() <= np.diff(shares).max() < 0.01
    for fit in fits:
        assert_allclose(fit.estimate, fit.estimate_ols - fit.alpha @ fit.z - fit.shift, atol=1e-9)


def test_the_probability_rises_smoothly_with_the_difference():
    fits = [sw.stats.mouthwash(*broad_response(size)[:2], [0, 1])[0] for size in np.linspace(0.05, 0.25, 41)]
    real = np.array([fit.real_probability for fit in fits])
    assert (real[0], real[-1]) == (0, 1)
    assert -0.01 < np.diff(real).min() <= np.diff(real).max() < 0.35


@pytest.mark.parametrize("options", [sw.Options(xi=3.0), sw.Options(xi="free"), sw.Options(grid=[0.5, 1, 2, 4])])
def test_settings_hold_where_the_effect_is_kept(options):
    y, design, effects = uneven_response(0.15)
    (fit,) = sw.stats.mouthwash(y, design, [0, 1], options=options)
    assert kept(fit, effects) > 0.95
    assert fit.options == options
    assert fit.xi == (3 if options.xi == 3 else 1)
    assert options.grid is None or (fit.prior.scales[1:], fit.prior.gamma) == (pytest.approx(options.grid), 0)


def test_a_third_of_the_genes_moving_one_way_does_not_move_the_others():
    rng, group = np.random.default_rng(1), np.arange(8) % 2
    effects = np.where(np.arange(1500) < 500, rng.normal(-2, 0.4, 1500), 0)
    y = rng.normal(20, 2, 1500) + rng.normal(0, 0.15, (8, 1500)) + np.outer(group, effects + 0.6)
    (fit,) = sw.stats.mouthwash(y, np.column_stack([np.ones(8), group]), [0, 1])
    assert fit.shift == pytest.approx(0.6, abs=0.02)
    assert false_share(fit, effects) < 0.08


def test_the_split_of_a_factor_is_the_posterior_of_two_normal_parts():
    """Against a numerical posterior for chance's part u of t = u + v."""
    t, xi = np.array([4.0, -1.5]), 2.0
    share = Allowance(0.65, 18, np.ones(1), 1000).biology(t, xi)
    biology, u = xi - 1 + t[0] ** 2, np.linspace(-15, 15, 30_001)
    for each in t:
        density = stats.norm.pdf(u) * stats.norm.pdf(each - u, 0, biology**0.5)
        assert (1 - share) * each == pytest.approx(np.average(u, weights=density))
        assert share == pytest.approx(np.average((u - (1 - share) * each) ** 2, weights=density))


@pytest.mark.parametrize(("df", "rel"), [(2, 0.15), (6, 0.05), (60, 0.05)])
@pytest.mark.parametrize("least", [1.0, 2.0])
def test_the_unchanged_genes_show_their_inflation_even_below_its_bound(df, rel, least):
    """Against SciPy's fit to the genes that are known to be unchanged. With 2 df, some effects hide in the tails."""
    rng, null = np.random.default_rng(df), np.arange(8000) >= 400
    estimate = 1.5**0.5 * rng.standard_t(df, 8000) + np.where(null, 0, rng.normal(0, 12, 8000))
    result = shrink(Estimates.plain(estimate, np.ones(8000), df), sw.Options(), (least, 100), rng)
    assert result.xi >= least
    assert shown_xi(result) == pytest.approx(stats.t.fit(estimate[null], fdf=df, floc=0)[2] ** 2, rel=rel)


def test_the_fitted_inflation_stands_in_where_no_gene_is_unchanged():
    result = sw.stats.ash(np.random.default_rng(0).normal(0, 5, 200), np.ones(200))
    assert shown_xi(replace(result, lfdr=np.zeros(200), xi=3.0)) == 3


@pytest.mark.parametrize("confounding", [0.64, 0])
def test_the_bound_is_what_a_batch_and_random_factors_explain_together(confounding):
    """Against regressions of the groups on a batch split 90 to 10, or a random factor, and four more."""
    rng, group = np.random.default_rng(0), np.arange(20) >= 10
    left = []
    for _ in range(2000):
        batch = group ^ (np.arange(20) % 10 == 0) if confounding else rng.normal(size=20)
        columns = np.column_stack([np.ones(20), batch, rng.normal(size=(20, 4))])
        left.append(np.linalg.lstsq(columns, group)[1][0] / (20 * group.var()))
    assert np.exp(-Allowance(confounding, 18, np.ones(5), 1000).bound) == pytest.approx(np.mean(left), rel=0.015)


def test_a_factor_counts_by_degrees_as_it_rises_from_the_noise():
    rng, design = np.random.default_rng(0), np.column_stack([np.ones(20), np.arange(20) % 2])
    noise, factor = rng.normal(size=(20, 1000)), np.outer(rng.normal(size=20), rng.normal(size=1000))
    counts = []
    for strength in np.linspace(0, 0.3, 61):
        study = Study.of(noise + strength * factor, design, [0, 1], "log", sw.Options(sample_weights=False))
        counts.append(strong_factors(study, "auto", factor_model(study, "auto", rng, weak=True)).sum())
    assert (counts[0], counts[-1]) == (0, 1)
    assert 0 <= np.diff(counts).min() <= np.diff(counts).max() < 0.2


def test_the_separation_is_that_of_a_regression_of_the_samples_scores():
    y, design, _ = simulate(n=14)
    rng = np.random.default_rng(0)
    y += rng.uniform(0, 1, (14, 1)) * rng.normal(size=y.shape)
    design = np.column_stack([design, rng.normal(size=14)])
    study = Study.of(y, design, [0, 1, 0], "log", sw.Options(robust=False))
    (contrast,), precision = study.contrasts, study.gene_scale**-2
    scores = y @ (precision * (contrast.estimate - contrast.estimate @ precision / precision.sum()))
    fits = [WLS(scores, design, weights).fit() for weights in (study.rotation.weights, 1.0)]
    assert_allclose(separations(study, [contrast])[0], [fit.tvalues[1] ** 2 / fit.df_resid for fit in fits])
    assert fits[0].tvalues[1] != pytest.approx(fits[1].tvalues[1], rel=0.01)


def test_an_average_of_two_analyses_is_the_mixture_of_their_posteriors():
    """Against each posterior worked out on a grid."""
    rng = np.random.default_rng(0)
    estimate, se = rng.normal(0, 1, 200) + rng.normal(0, 3, 200) * (np.arange(200) < 60), rng.uniform(0.8, 1.2, 200)
    parts = (
        sw.stats.ash(estimate, se),
        sw.stats.ash(2 * estimate + rng.normal(size=200), se, options=sw.Options(gamma=1)),
    )
    mixed, x = averaged(*parts, 0.3, 0.3), np.arange(-30, 30, 0.002)[:, None] + 0.001

    mass, null = 0, 0
    for weight, part in zip((0.7, 0.3), parts, strict=True):
        prior, reach = part.prior, se**part.prior.gamma
        slabs = sum(
            w * stats.norm.pdf(x, 0, s * reach) for w, s in zip(prior.weights, prior.scales, strict=True) if s and w
        )
        slabs = 0.002 * slabs * stats.norm.pdf(part.estimate, x, se)
        zero = prior.weights[0] * stats.norm.pdf(part.estimate, 0, se)
        mass, null = mass + weight * slabs / (slabs.sum(0) + zero), null + weight * zero / (slabs.sum(0) + zero)

    strict, doubtful = averaged(*parts, 0.1, 0.1), averaged(*parts, 0.1, 0.3)
    assert_allclose([doubtful.estimate, doubtful.effect], [strict.estimate, mixed.effect])
    assert (doubtful.lfsr >= 0.95 * strict.lfsr)[strict.lfsr <= 0.2].all()
    assert (doubtful.lfsr < 0.9 * strict.lfsr).any()
    assert_allclose(mixed.effect, (x * mass).sum(0), atol=1e-4)
    assert_allclose(mixed.effect_sd**2, (x**2 * mass).sum(0) - mixed.effect**2, atol=1e-3)
    assert_allclose(mixed.lfdr, null, atol=1e-4)
    assert_allclose(mixed.lfsr, 1 - np.maximum((mass * (x > 0)).sum(0), (mass * (x < 0)).sum(0)), atol=1e-4)
    beyond = rates_beyond(1, vars(mixed), mixed.df, posteriors(mixed._accounts, se > 0))
    assert_allclose(beyond["lfdr"], 1 - (mass * (np.abs(x) > 1)).sum(0), atol=1e-4)
    lower, upper = sw.stats.interval(mixed, 0.9)
    sure = mixed.lfdr < 1e-4
    assert sure.sum() > 5
    assert_allclose([(mass * (x < lower)).sum(0)[sure], (mass * (x > upper)).sum(0)[sure]], 0.05, atol=2e-3)
