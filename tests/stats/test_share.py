"""Multivariate shrinkage against numerical integration, ASH, another solver and known truths."""

import io
import sys
from functools import cache

import numpy as np
import pytest
from scipy import optimize, stats
from tqdm import tqdm

import scwash as sw
from scwash._messages import InputError
from scwash.stats._share import _fit
from scwash.stats._share._errors import Errors, Known, Likelihood, Scores
from scwash.stats._share._gaussian import Projection
from scwash.stats._share._patterns import Pattern
from scwash.stats._share._posterior import Posterior, as_batch, exceeds, exceeds_estimates, interval
from scwash.stats._share._weights import mixing_weights

DF = 10
V = np.array([[1, 0.4], [0.4, 1]])


@cache
def study(kind, fits=6, genes=2000, share=0.15, correlation=0.2, seed=0):
    """Estimates, standard errors and true effects. Later fits are noisier, and test fewer genes."""
    rng, fit = np.random.default_rng(seed), np.arange(fits)
    where = {
        "all": 1,
        "one": rng.integers(fits, size=(genes, 1)) == fit,
        "half": rng.random((genes, fits)) < 0.5,
        "lineage": rng.integers(2, size=(genes, 1)) == fit % 2,
        "not the rarest": fit < fits - 1,
        "opposite": np.where(fit % 2, -1, 1),
    }[kind]
    truth = (
        rng.normal(size=(genes, 1)) * (rng.random((genes, 1)) < share) * where * rng.lognormal(0, 0.2, (genes, fits))
    )
    se = np.geomspace(0.15, 0.5, fits) * rng.lognormal(0, 0.25, (genes, 1))
    # The same donors give the errors, and the residuals from which their size is estimated.
    noise = np.sqrt(correlation) * rng.normal(size=(DF + 1, genes, 1))
    noise = noise + np.sqrt(1 - correlation) * rng.normal(size=(DF + 1, genes, fits))
    estimate = truth + se * noise[0] / np.sqrt((noise[1:] ** 2).mean(0))
    return np.where(rng.random(se.shape) < 0.4 * fit / fits, np.nan, estimate), se, truth


@cache
def shared(*arguments, **named):
    return sw.stats.share(*study(*arguments, **named)[:2], df=DF)


def test_the_posterior_is_that_of_numerical_integration():
    rng, prior = np.random.default_rng(0), np.array([[1, 0.7], [0.7, 2]])
    se = rng.uniform(0.4, 0.9, (400, 2))
    estimate = rng.multivariate_normal([0, 0], prior, 400) * (rng.random((400, 1)) < 0.5)
    estimate += se * rng.multivariate_normal([0, 0], V, 400)
    estimate[0, 1] = np.nan
    result = sw.stats.share(estimate, se, correlation=V, covariances=[prior], grid=[1])

    axis = (np.arange(-400, 400) + 0.5) * 0.02
    effects = np.stack(np.meshgrid(axis, axis, indexing="ij"), -1)
    slab = result.weights[0] * stats.multivariate_normal(cov=prior).pdf(effects) * 0.02**2
    for gene in range(6):
        seen = ~np.isnan(estimate[gene])
        error = stats.multivariate_normal(cov=(V * np.outer(se[gene], se[gene]))[np.ix_(seen, seen)])
        mass = slab * error.pdf((estimate[gene] - effects)[..., seen])
        null = (1 - result.weights[0]) * error.pdf(estimate[gene, seen])
        mass, null = mass / (mass.sum() + null), null / (mass.sum() + null)
        assert result.lfdr_any[gene] == pytest.approx(null, abs=1e-4)
        for fit in np.flatnonzero(seen):
            margin = mass.sum(1 - fit)
            mean, larger = margin @ axis, max(margin[axis > 0].sum(), margin[axis < 0].sum())
            found = [getattr(result, name)[gene, fit] for name in ("effect", "effect_sd", "lfdr", "lfsr")]
            assert found == pytest.approx([mean, np.sqrt(margin @ axis**2 - mean**2), null, 1 - larger], abs=1e-4)


def test_sitting_out_is_that_of_numerical_integration():
    """The first fit responds or not; the second is normal, with the moments that its own sitting out leaves it."""
    estimate, se, rate, scale = np.array([[0.5, 1.9]]), np.array([[0.5, 0.3]]), 0.6, 1.2
    pattern = Pattern.alike(np.arange(2), np.ones(2), rate)
    projection = Projection.of(Likelihood.of(Scores.of(estimate, se, np.full(2, np.inf)), V), pattern)
    found, factor = projection.marginals(scale, np.array([0])), np.exp(projection.log_bayes_factor(scale)[0])

    axis, tie = np.arange(-6, 6, 0.02), rate * pattern.covariance[0, 1]
    error = stats.multivariate_normal(estimate[0], V * np.outer(se, se))
    effects = np.stack(np.meshgrid(axis, axis, indexing="ij"), -1)
    responding = stats.multivariate_normal(cov=scale**2 * np.array([[1, tie], [tie, rate]])).pdf(effects)
    mass = rate * (responding * error.pdf(effects)).sum(1) * 0.02**2 / error.pdf([0, 0])
    resting = stats.norm(0, scale * np.sqrt(rate)).pdf(axis) @ error.pdf(np.column_stack([0 * axis, axis]))
    mean = mass @ axis / mass.sum()
    assert factor * found.zero[0, 0] == pytest.approx((1 - rate) * resting * 0.02 / error.pdf([0, 0]))
    assert factor * found.mass[0, 0] == pytest.approx(mass.sum())
    assert (found.mean[0, 0], found.variance[0, 0]) == pytest.approx((mean, mass @ (axis - mean) ** 2 / mass.sum()))


def test_the_evidence_for_a_zero_is_that_of_the_priors_which_have_it():
    estimate, se, scale = np.array([0.3, 1.9, -0.7]), np.array([0.5, 0.3, 0.4]), 1.2
    shape, correlation = np.array([[1, 0.6, 0.1], [0.6, 2, -0.9], [0.1, -0.9, 0.8]]), 0.3 + 0.7 * np.eye(3)
    likelihood = Likelihood.of(Scores.of(estimate[None], se[None], np.full(3, np.inf)), correlation)
    found = Projection.of(likelihood, Pattern.given(shape)).view(scale, np.array([0])).evidence_for_zero()

    def density(prior):
        return stats.multivariate_normal(cov=scale**2 * prior + correlation * np.outer(se, se)).pdf(estimate)

    for fit, others in enumerate(1 - np.eye(3)):
        priors = shape * np.outer(others, others), shape - np.outer(shape[fit], shape[fit]) / shape[fit, fit]
        assert found[:, 0, fit] == pytest.approx([density(prior) / density(shape) for prior in priors])


@pytest.mark.parametrize(("df", "tolerance"), [(None, 1e-3), (DF, 0.06)])
def test_one_fit_reduces_to_ash(df, tolerance):
    estimate, se, _ = (column[:, 0] for column in study("all"))
    grid = [0.3, 0.6, 1.2, 2.4]
    alone = sw.stats.ash(estimate, se, options=sw.Options(grid=grid, df=df))
    result = sw.stats.share(estimate[:, None], se[:, None], df=df or np.inf, grid=grid)
    for name in ("effect", "lfsr", "lfdr", "svalue"):
        np.testing.assert_allclose(getattr(result, name)[:, 0], getattr(alone, name), atol=tolerance)
    sure = alone.pvalue < 0.1  # further down, each has its own floor
    np.testing.assert_allclose(result.qvalue[sure, 0], alone.qvalue[sure], atol=tolerance)
    np.testing.assert_allclose(result.effect_sd[:, 0], alone.effect_sd, atol=tolerance)
    assert result.priors[0].weights[0] == pytest.approx(alone.pi0, abs=tolerance / 4)


@pytest.mark.parametrize("df", [4, 20])
@pytest.mark.parametrize("scale", [0.5, 2, 8])
def test_a_bayes_factor_averages_to_one_under_t_errors(df, scale):
    t = np.linspace(-200, 200, 20001)[:, None]
    likelihood = Likelihood.of(Scores.of(t, np.ones_like(t), np.array([df])), np.eye(1))
    factor = Projection.of(likelihood, Pattern.given(np.eye(1))).log_bayes_factor(scale)
    assert 0.94 < np.exp(factor + stats.t.logpdf(t[:, 0], df)).sum() * 0.02 <= 1


def test_the_density_of_understated_errors():
    z = np.array([[1.0, -2.0], [3.0, np.nan]])
    found = Errors(V, 0.2).log_density(Scores.of(z, np.ones_like(z), np.full(2, np.inf)))
    both = 0.8 * stats.multivariate_normal(cov=V).pdf(z[0]) + 0.2 * stats.multivariate_normal(cov=3 * V).pdf(z[0])
    one = 0.8 * stats.norm.pdf(3) + 0.2 * stats.norm(0, np.sqrt(3)).pdf(3)
    np.testing.assert_allclose(np.exp(found), [both * 2 * np.pi, one * np.sqrt(2 * np.pi)])


def test_the_weights_match_a_general_solver():
    rng = np.random.default_rng(0)
    x, counts = rng.normal(size=300) * rng.choice([1, 3], 300), rng.integers(1, 4, 300).astype(float)
    log_density = stats.norm(0, [1, 1.5, 2, 3, 3, 9]).logpdf(x[:, None])

    def loss(free):
        weights = np.exp(free) / np.exp(free).sum()
        return -counts @ np.log(np.exp(log_density) @ weights) - 9 * np.log(weights[0])

    found, best = mixing_weights(log_density, counts, 10), -optimize.minimize(loss, np.zeros(6)).fun
    assert found.converged
    assert best - 1e-6 <= found.objective <= best + 1e-3


def test_without_a_penalty_the_first_weight_can_vanish():
    found = mixing_weights(np.tile([-300.0, 0, -1], (100, 1)), np.ones(100), 1)
    assert found.values == pytest.approx([0, 1, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "gain"),
    [("all", 1.5), ("lineage", 1.25), ("opposite", 1.5), ("not the rarest", 1.3), ("half", 1), ("one", 0.85)],
)
def test_more_is_found_and_little_of_it_is_false(kind, gain):
    (estimate, se, truth), result = study(kind), shared(kind)
    called, right = result.called(), result.effect * truth > 0
    alone = [sw.stats.ash(x, s, options=sw.Options(df=DF)) for x, s in zip(estimate.T, se.T, strict=True)]
    before = sum((fit.called() & (fit.effect * own > 0)).sum() for fit, own in zip(alone, truth.T, strict=True))
    assert (called & ~right).sum() <= stats.binom.ppf(0.95, called.sum(), 0.05)
    assert (called & right).sum() >= gain * before
    changed, listed = (~np.isnan(estimate) & (truth != 0)).any(1), result.qvalue_any <= 0.05
    assert (listed & ~changed).sum() <= stats.binom.ppf(0.99, listed.sum(), 0.05)


def test_a_rare_type_that_never_responds_is_left_alone():
    called = shared("not the rarest").called().sum(0)
    assert called[-1] == 0
    assert called[-2] > 50


def test_effects_in_a_random_half_of_many_fits_do_not_spread():
    result, truth = shared("half", fits=14), study("half", fits=14)[2]
    assert (truth[result.called()] == 0).mean() < 0.05


@pytest.mark.parametrize(
    ("responses", "rate"),
    [([[1, 1, 1, 0], [0, 0, 1, 1]], 1), ([[0.3, 0.5, 0.7, 1, 1.4, 2]], 0.75)],
    ids=["two responses overlap", "one response of unequal sizes skips fits"],
)
def test_a_learnt_shape_does_not_spread_effects_to_fits_that_lack_them(responses, rate):
    rng, size = np.random.default_rng(0), (3000, len(responses))
    truth = rng.normal(size=size) * (rng.random(size) < 0.1) @ responses
    truth *= rng.random(truth.shape) < rate
    estimate, se = rng.normal(truth, 0.2), np.full(truth.shape, 0.2)
    result = sw.stats.share(estimate, se)
    right = (result.effect * truth > 0)[result.called()]
    alone = [sw.stats.ash(x, s) for x, s in zip(estimate.T, se.T, strict=True)]
    before = sum((fit.called() & (fit.effect * own > 0)).sum() for fit, own in zip(alone, truth.T, strict=True))
    assert right.mean() > 0.95
    assert right.sum() > 1.05 * before


def test_fits_that_tested_other_genes_take_no_part_in_a_learnt_shape():
    rng, estimate = np.random.default_rng(0), np.full((1000, 4), np.nan)
    estimate[:900, :2] = rng.normal(rng.normal(size=(900, 1)) * (rng.random((900, 1)) < 0.3) * [8, 2])
    estimate[900:, 2:] = 2.5, 6
    result = sw.stats.share(estimate, np.ones_like(estimate))
    assert np.array_equal(np.isnan(result.lfsr), np.isnan(estimate))
    assert [True, True, False, False] in (result.patterns > 0).tolist()


def test_the_patterns_are_learnt():
    lineages = {tuple(np.flatnonzero(pattern)) for pattern in shared("lineage").patterns[:2]}
    assert lineages == {(0, 2, 4), (1, 3, 5)}
    assert np.sign(shared("opposite").patterns[0]).tolist() == [1, -1] * 3


def screen(seed, fits=20, genes=400):
    """Contrasts with one reference. Four share a pathway, and each of the rest moves one of its genes by 7 errors."""
    rng, truth = np.random.default_rng(seed), np.zeros((genes, fits))
    truth[:100, :4] = rng.normal(0, 6, (100, 1))
    own = np.arange(fits - 4), np.arange(4, fits)
    truth[own] = -7
    estimate = truth + np.sqrt(0.3) * rng.normal(size=(genes, 1)) + np.sqrt(0.7) * rng.normal(size=truth.shape)
    estimate[own] = -7
    return estimate, truth, own


@pytest.mark.parametrize("seed", range(3))
def test_a_fit_keeps_its_own_effect_on_a_gene_that_others_share(seed):
    estimate, truth, own = screen(seed)
    result = sw.stats.share(estimate, np.ones_like(estimate), df=60)
    assert result.called()[own].all()
    assert result.effect[own].mean() == pytest.approx(-7, rel=0.1)
    assert (truth[result.called()] == 0).mean() < 0.05


def test_the_chance_of_no_effect_is_capped_by_a_fits_own_bayes_factor():
    estimate, grid = screen(0)[0], np.array([2, 4, 8])
    estimate[16:60, -1] = np.linspace(2, 6.5, 44)
    result = sw.stats.share(estimate, np.ones_like(estimate), grid=grid)
    factor = stats.norm.pdf(estimate[..., None], 0, np.hypot(grid, 1)).mean(2) / stats.norm.pdf(estimate)
    assert (result.lfdr / (400 / (400 + factor))).max() == pytest.approx(1)


@pytest.mark.parametrize("size", [1, 0.65, 0.4, 0])
def test_a_fit_that_follows_another_joins_it_although_a_few_huge_effects_are_in_all(size):
    rng, truth = np.random.default_rng(0), np.zeros((1500, 7))
    truth[:100] = rng.normal(0, 5, (100, 1))
    truth[100:900, :2] = rng.normal(0, 0.6, (800, 1)) * [1, size]
    se = np.broadcast_to([0.15, 0.35, 0.3, 0.3, 0.3, 0.3, 0.3], truth.shape)
    result = sw.stats.share(rng.normal(truth, se), se)
    called = result.called()
    same = (truth[:, 1] * result.effect[:, 0] > 0)[called[:, 0]]
    assert (1 - result.lfsr[called[:, 0], 1]).mean() == pytest.approx(same.mean(), abs=0.1)
    assert called[100:, 2:].sum() < 0.05 * called[:, 2:].sum()


def test_effects_that_only_the_most_precise_fit_resolves_can_be_shared():
    rng, se = np.random.default_rng(0), np.broadcast_to([0.05, 0.4, 0.4], (3000, 3))
    truth = rng.normal(0, 0.25, (3000, 1)) * (rng.random((3000, 1)) < 0.5)
    result = sw.stats.share(rng.normal(truth, se), se)
    assert (1 - result.lfsr[result.called()[:, 0], 1:]).mean() > 0.8


def test_two_accounts_are_shared_apart_and_then_averaged():
    studies, weight = [study(kind, fits=3)[:2] for kind in ("one", "all")], np.array([0, 0.2, 0.5])
    accounts = [(np.where(np.isnan(studies[0][0]), np.nan, np.nan_to_num(x)), studies[0][1]) for x, _ in studies]
    one, other = (sw.stats.share(*account, df=DF) for account in accounts)
    result = _fit.share_accounts([(*account, Known(np.eye(3))) for account in accounts], DF, weight)

    def mean(of):
        return (1 - weight) * of(one) + weight * of(other)

    np.testing.assert_allclose(result.lfdr, mean(lambda each: each.lfdr))
    np.testing.assert_allclose(result.effect, mean(lambda each: each.effect), atol=1e-12)
    squares = mean(lambda each: each.effect**2 + each.effect_sd**2)
    np.testing.assert_allclose(result.effect**2 + result.effect_sd**2, squares, atol=1e-12)
    opposed = (one.effect * other.effect < 0)[:, 2]
    assert result.lfsr[opposed, 2].min() > 0.4


def test_correlated_errors_are_not_taken_for_effects():
    results = [shared("all", share=0, correlation=0.6, seed=seed) for seed in range(6)]
    assert sum(result.called().any() for result in results) <= 1
    assert results[0].correlation[np.triu_indices(6, 1)].mean() == pytest.approx(0.58, abs=0.05)
    estimate, se, _ = study("all", share=0, correlation=0.6)
    assert sw.stats.share(estimate, se, df=DF, correlation=np.eye(6)).called().sum() > 100


def test_dense_effects_are_not_taken_for_correlated_errors():
    (estimate, se, _), result = study("all", share=0.9), shared("all", share=0.9)
    assert np.corrcoef(np.nan_to_num(estimate / se).T)[0, 1] > 0.8
    assert result.correlation[np.triu_indices(6, 1)].mean() < 0.45


def test_genes_that_a_donor_moves_everywhere_are_not_called():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(3000, 8))
    z[:300] = np.sqrt(0.9) * rng.normal(size=(300, 1)) + np.sqrt(0.1) * z[:300]
    assert not sw.stats.share(z, np.ones_like(z), df=30).called().any()
    assert sw.stats.share(z, np.ones_like(z), df=30, correlation=np.eye(8)).called().any()


def test_a_large_effect_keeps_its_precision_with_few_degrees_of_freedom():
    estimate, se, _ = (column.copy() for column in study("one"))
    estimate[0, 0], se[0, 0] = 4, 0.1
    result = sw.stats.share(estimate, se, df=DF)
    assert result.effect[0, 0] == pytest.approx(4, abs=0.03)
    assert result.effect_sd[0, 0] == pytest.approx(0.1 * stats.t.std(DF), rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_order_sign_and_units_do_not_matter(seed):
    rng, (estimate, se, _) = np.random.default_rng(seed), study("lineage", genes=500, share=0.4, seed=seed)
    genes, fits, unit = rng.permutation(500), rng.permutation(6), 10 ** rng.uniform(-6, 6)
    first, at = sw.stats.share(estimate, se, df=DF), np.ix_(genes, fits)
    second = sw.stats.share(-unit * estimate[at], unit * se[at], df=DF)
    np.testing.assert_allclose(second.effect / -unit, first.effect[at], atol=1e-3)
    np.testing.assert_allclose(second.lfsr, first.lfsr[at], atol=1e-3)


@pytest.mark.parametrize("seed", range(25))
def test_awkward_arrays_give_coherent_answers(seed):
    rng = np.random.default_rng(seed)
    shape = int(rng.choice([12, 40, 200])), int(rng.integers(1, 8))
    se = rng.lognormal(0, rng.choice([0, 0.5, 1.5]), shape)
    estimate = se * rng.standard_t(rng.choice([2, 50]), shape) * (seed != 0) + rng.choice([0, 3, 100]) * (seed != 0)
    estimate[:, -1] = estimate[:, 0] if seed % 4 == 1 else estimate[:, -1]
    estimate[11:][rng.random(shape)[11:] < rng.choice([0, 0.7])] = np.nan
    result, tested = sw.stats.share(estimate, se, df=rng.choice([1, 3, np.inf], shape[1])), ~np.isnan(estimate)

    assert result.converged
    for name in ("effect", "effect_sd", "lfsr", "lfdr", "svalue", "qvalue"):
        assert np.array_equal(np.isfinite(getattr(result, name)), tested)
    assert np.array_equal(np.isfinite(result.qvalue_any), tested.any(1))
    anywhere = np.broadcast_to(result.lfdr_any[:, None], shape)
    rates = np.array([0 * anywhere, anywhere, result.lfdr, result.lfsr, 1 + 0 * anywhere])[:, tested]
    assert (np.diff(rates, axis=0) >= -1e-12).all()
    for fit, posterior in enumerate(result.posteriors):
        np.testing.assert_allclose((posterior.null + posterior.mass.sum(0))[tested[:, fit]], 1)
        np.testing.assert_allclose((posterior.mass * posterior.mean).sum(0), result.effect[:, fit], atol=1e-9)


def test_the_brief_posterior_keeps_the_tails_and_its_intervals_cover():
    (estimate, se, truth), result = study("half"), shared("half")
    for fit in (0, 5):
        posterior = result.posteriors[fit]
        batch = as_batch(posterior)
        side = np.sign(result.effect[batch.genes, fit])
        np.testing.assert_allclose(batch.null + batch.tail(0 * side, -side), result.lfsr[batch.genes, fit], atol=0.02)
        lower, upper = interval(posterior, estimate[:, fit], se[:, fit], result.priors[fit].unresolved, 0.95)
        covered = (lower <= truth[:, fit]) & (truth[:, fit] <= upper)
        assert covered[posterior.tested].mean() > 0.95
        assert (upper > lower)[posterior.tested].all()
    assert covered[result.called()[:, fit]].mean() > 0.8


@pytest.mark.parametrize("ratio", [1, 2])
def test_exceeding_matches_draws(ratio):
    def posterior(null, alone, means):
        mass = np.array([[alone], [(1 - null - alone) / 2], [(1 - null - alone) / 2]])
        return Posterior(np.array([null]), mass, np.array(means)[:, None], np.full((3, 1), 0.3))

    own, other, rare = (
        posterior(0.1, 0.2, [-1, -1, -2]),
        posterior(0.3, 0, [0, -0.5, -1]),
        posterior(0.65, 0, [0, -1, 1]),
    )
    untested = posterior(np.nan, 0, [np.nan] * 3)
    rng, size = np.random.default_rng(0), 200_000
    draws = [rng.normal(rng.choice(each.mean[1:, 0], size), 0.3) for each in (own, other, rare)]
    rival = np.minimum(np.minimum(draws[1], draws[2] * (rng.random(size) < 0.5)), 0)
    expected = 0.2 * stats.norm.cdf(1 / 0.3) + 0.7 * (draws[0] < ratio * rival).mean()
    assert exceeds(own, [other, rare, untested], -np.ones(1), ratio)[0] == pytest.approx(expected, abs=0.005)


def test_a_noisy_fit_cannot_be_shown_to_lack_an_effect():
    own = Posterior(np.zeros(2), np.ones((1, 2)), np.full((1, 2), 2.0), np.full((1, 2), 0.1))
    se = np.array([[0.1, 0.1], [np.nan, 5]])
    chance = exceeds_estimates(own, 0 * se, se, np.full((2, 1), DF), np.ones(2), 2)
    assert chance[0] > 0.999
    assert chance[1] < 0.6


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_is_shown_on_a_terminal_only(terminal, monkeypatch):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_fit, "tqdm", lambda **given: tqdm(**given | {"delay": 0, "mininterval": 0}))
    sw.stats.share(*study("all", genes=100)[:2])
    assert ("Sharing:  67%" in stream.getvalue()) if terminal else not stream.getvalue()


ONES = np.ones((20, 2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"estimate": ONES[:, 0], "se": ONES[:, 0]}, "genes by fits"),
        ({"se": ONES[1:]}, "genes by fits"),
        ({"estimate": np.ones((12, 30)), "se": np.ones((12, 30))}, "genes in rows"),
        ({"estimate": ONES[:5], "se": ONES[:5]}, "At least 10 genes"),
        ({"se": ONES * [1, 0]}, "must be positive"),
        ({"se": ONES * [1, np.inf]}, "Column 1 has no gene"),
        ({"se": ONES * [1, 1e-9]}, "beyond floating point"),
        ({"df": 0}, "`df`"),
        ({"df": [3, 3, 3]}, "each of the 2 fits"),
        ({"grid": [-1]}, "`grid`"),
        ({"correlation": np.ones((2, 2))}, "positive definite"),
        ({"correlation": 2 * V}, "ones on its diagonal"),
        ({"covariances": V}, "a list of 2 by 2"),
        ({"covariances": [0 * V]}, "none of them zero"),
    ],
)
def test_bad_arrays_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        sw.stats.share(**{"estimate": ONES, "se": ONES} | arguments)
