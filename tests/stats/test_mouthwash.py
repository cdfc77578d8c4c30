"""The default analysis against known truths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from support import false_share, simulate

import scwash as sw
from scwash.stats._simulate._thin import thin

both = pytest.mark.parametrize("method", [sw.stats.mouthwash, sw.stats.backwash])
COUNTS = sw.datasets.geuvadis().X


def spiked(n, effects, rng):
    group = np.arange(n) % 2
    counts = COUNTS[np.ix_(rng.choice(len(COUNTS), n, False), rng.choice(COUNTS.shape[1], len(effects), False))]
    return thin(counts, group, effects, rng), np.column_stack([np.ones(n), group])


@both
def test_confounding_that_misleads_ols_is_removed(method):
    runs = [simulate(n=30, seed=seed) for seed in range(8)]
    ours = [false_share(method(y, design, [0, 1])[0], effects) for y, design, effects in runs]
    plain = [false_share(sw.stats.ols(y, design, [0, 1], fdr="bh")[0], effects) for y, design, effects in runs]
    assert np.mean(ours) < 0.07 < 0.4 < np.mean(plain)


@pytest.mark.filterwarnings("ignore::scwash.ScwashWarning")
def test_three_against_three_keeps_the_error_rate_that_the_paper_loses():
    rng, shares = np.random.default_rng(0), []
    for _ in range(25):
        effects = rng.normal(0, 0.8, 1000) * (rng.random(1000) < 0.1)
        counts, design = spiked(6, effects, rng)
        fits = (
            sw.stats.mouthwash(counts, design, [0, 1], values="counts", options=o) for o in (None, sw.Options.paper())
        )
        shares.append([false_share(fit, effects) for (fit,) in fits])
    default, paper = np.mean(shares, axis=0)
    assert default < 0.08 < 0.25 < paper


@pytest.mark.parametrize("shape", ["heavy", "skewed", "scaled"])
def test_signs_and_intervals_hold_for_effects_of_any_shape(shape):
    rng, wrong, covered = np.random.default_rng(1), [], []
    for _ in range(5):
        counts, design = spiked(12, np.zeros(1000), rng)
        effects = (rng.random(1000) < 0.2) * {
            "heavy": np.clip(0.4 * rng.standard_t(2, 1000), -5, 5),
            "skewed": rng.exponential(0.7, 1000) * rng.choice([1, -1], 1000, p=[0.8, 0.2]),
            "scaled": rng.normal(0, 1.5, 1000) * np.log2(counts / counts.sum(1)[:, None] + 1e-7).std(0),
        }[shape]
        (fit,) = sw.stats.mouthwash(thin(counts, design[:, 1], effects, rng), design, [0, 1], values="counts")
        lower, upper = sw.stats.interval(fit)
        wrong += list((np.sign(fit.effect) != np.sign(effects))[fit.svalue <= 0.05])
        covered += list((lower <= effects) & (effects <= upper))
        assert ((lower > 0) | (upper < 0))[np.abs(fit.lfsr - 0.025) > 1e-6].tolist() == (
            fit.lfsr[np.abs(fit.lfsr - 0.025) > 1e-6] < 0.025
        ).tolist()
    assert len(wrong) > 100
    assert np.mean(wrong) < 0.07
    assert np.mean(covered) >= 0.93


def mostly_up(sizes, seed=2):
    """Counts in which 60% of genes go up, their design, the true effects, and 50 controls."""
    effects = sizes * (np.arange(2000) < 1200)
    return *spiked(16, effects, np.random.default_rng(seed)), effects, np.arange(2000) >= 1950


@both
def test_controls_tell_most_genes_going_up_from_a_shift(method):
    counts, design, effects, controls = mostly_up(np.linspace(0.5, 1.5, 2000))
    (anchored,) = method(counts, design, [0, 1], values="counts", controls=controls)
    with pytest.raises(ValueError, match=r"two large sets.*`controls`"):
        method(counts, design, [0, 1], values="counts")
    assert abs(np.median(anchored.estimate - effects)) < 0.06
    assert (anchored.svalue[:1200] <= 0.05).mean() > 0.9
    assert (anchored.lfdr[controls] == 1).all()
    assert not anchored.effect[controls].any()
    assert_allclose(anchored.estimate, anchored.estimate_ols - anchored.alpha @ anchored.z - anchored.shift, atol=1e-9)


@both
def test_controls_keep_the_error_rate_when_most_genes_go_up(method):
    sizes, shares = np.abs(np.random.default_rng(9).normal(0, 1.2, 2000)), []
    for seed in range(8):
        counts, design, effects, controls = mostly_up(sizes, seed)
        (fit,) = method(counts, design, [0, 1], values="counts", controls=controls)
        assert (fit.qvalue[:1200] <= 0.05).mean() > 0.6
        shares.append(false_share(fit, effects))
    assert np.mean(shares) < 0.055


@pytest.mark.parametrize("q", [0, 1, 4])
def test_the_number_of_factors_is_found(q):
    found = [sw.stats.mouthwash(*simulate(40, q=q, confounding=0, seed=s)[:2], [0, 1])[0].n_factors for s in range(5)]
    assert np.median(found) == q
    assert q <= min(found) <= max(found) <= q + 1


def test_no_signal_gives_no_calls():
    y, design, _ = simulate(share=0)
    (fit,) = sw.stats.mouthwash(y, design, [0, 1])
    assert fit.real_probability == 0
    assert fit.lfsr.min() > 0.1
    y, design, _ = simulate(share=0, confounding=0)
    assert sw.stats.mouthwash(y, design, [0, 1])[0].pi0 > 0.98


def test_a_noisy_sample_is_weighted_down():
    y, design, _ = simulate(q=0)
    y[0] += np.random.default_rng(6).normal(0, 1, 1000)
    weights = sw.stats.mouthwash(y, design, [0, 1])[0].sample_weights
    assert weights[0] < 0.2 * weights[1:].min()
    assert weights[1:].max() < 1.5 * weights[1:].min()


def test_factors_as_covariates_give_the_adjusted_estimates():
    """This holds for each contrast, though the weak factors are reported only as far as they matter."""
    counts, level = COUNTS[:24, :2000], np.arange(24) % 3
    design = np.column_stack([np.ones(24), level == 1, level == 2])
    fits = sw.stats.mouthwash(counts, design, np.eye(3)[1:], values="counts")
    assert_allclose(np.abs(fits[0].alpha), np.abs(fits[1].alpha))
    assert fits[0].n_factors == (fits[0].eigenvalues > fits[0].thresholds).sum() + 2
    for column, fit in enumerate(fits, 1):
        root = np.sqrt(fit.sample_weights)[:, None]
        logs = np.log2(counts / fit.size_factors[:, None] + 1)
        coefficients = np.linalg.lstsq(root * np.hstack([design, fit.factors]), root * logs)[0]
        tame = ~fit.outliers
        assert_allclose((coefficients[column] - fit.shift - fit.depth_bias)[tame], fit.estimate[tame], atol=1e-8)
        assert_allclose(coefficients[3:, tame].T, fit.alpha[tame], atol=1e-8)


@both
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_results_scale_with_the_data(method, scale):
    y, design, _ = simulate(p=400)
    (first,), (second,) = (method(values, design, [0, 1]) for values in (y, y * scale))
    assert_allclose(second.effect / scale, first.effect, atol=1e-5)
    assert_allclose(second.lfsr, first.lfsr, atol=1e-5)


def test_a_repeated_sample_does_not_collapse_the_noise():
    y, design, _ = simulate(share=0, confounding=0)
    y[2] = y[0] + 1e-3 * np.random.default_rng(7).normal(size=1000)
    assert (sw.stats.mouthwash(y, design, [0, 1])[0].qvalue <= 0.05).sum() <= 2


def test_many_samples_give_the_same_fit_by_truncated_factorisation(monkeypatch):
    rng, group = np.random.default_rng(8), np.arange(300) % 2
    rates = np.exp((rng.normal(size=(300, 2)) + 0.3 * group[:, None]) @ rng.normal(0, 0.4, (2, 400)) - 1)
    counts, design = rng.poisson(rates), np.column_stack([np.ones(300), group])
    call = {"values": "counts", "n_factors": 2, "options": sw.Options(sample_weights=False)}
    (explicit,) = sw.stats.mouthwash(counts, design, [0, 1], **call)
    for module in ("_prepare._rotate", "_prepare._study", "_factors._model"):
        monkeypatch.setattr(f"scwash.stats.{module}.FEW_SAMPLES", 100)
    monkeypatch.setattr(sparse.csr_array, "toarray", None)
    (implicit,) = sw.stats.mouthwash(sparse.csr_array(counts), design, [0, 1], **call)
    assert_allclose(implicit.estimate, explicit.estimate, atol=1e-6)
    assert_allclose(implicit.factors, explicit.factors, atol=1e-5)
