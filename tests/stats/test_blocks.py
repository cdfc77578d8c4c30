"""A random intercept for blocks of samples, against statsmodels, classical tests and known truths."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from support import false_share

import scwash as sw
from scwash.stats._prepare._study import Study

RAW = sw.Options.paper(likelihood="t", moderate=False)
PLANS = {
    "between": ["aaa", "aa", "a", "aaa", "aa", "aaa", "bbb", "bb", "b", "bbb", "bb", "bb"],
    "within": ["ab"] * 8,
    "partly paired": ["ab"] * 5 + ["a"] * 4 + ["b"] * 4 + ["aab"],
}


def visits(plan, seed=0, p=1000, share=0.0, q=0):
    """Log values whose genes differ greatly in their variance between people, with factors in both strata."""
    rng = np.random.default_rng(seed)
    person, group = np.repeat(np.arange(len(plan)), list(map(len, plan))), np.array(list("".join(plan))) == "b"
    effects = rng.normal(0, 1.2, p) * (rng.random(p) < share)
    factors = np.hstack([rng.normal(size=(len(plan), q))[person], rng.normal(size=(len(person), q))])
    y = (rng.normal(size=(len(plan), p)) * rng.lognormal(-1.2, 0.8, p))[person] + np.outer(group, effects)
    y += rng.normal(size=y.shape) * rng.lognormal(-1.2, 0.3, p) + factors @ rng.normal(0, 0.4, (2 * q, p))
    return y, np.column_stack([np.ones(len(group)), group]), person, effects


@pytest.mark.parametrize("plan", PLANS)
def test_variance_components_and_errors_are_those_of_a_mixed_model_package(plan):
    from statsmodels.regression.mixed_linear_model import MixedLM

    y, design, person, _ = visits(PLANS[plan], p=12)
    study = Study.of(y, design, [0, 1], "log", RAW, blocks=person)
    within = study.plain_variances.within
    between = study.plain_variances.excess + study.blocks.ratio * within
    (fit,) = sw.stats.ols(y, design, [0, 1], blocks=person, fdr="bh", options=RAW)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = [MixedLM(gene, design, person).fit(reml=True, method="powell") for gene in y.T]
        their_errors = [each.bse_fe[1] for each in theirs]  # missing where τ² is zero
    assert_allclose(within, [each.scale for each in theirs], rtol=0.01)
    assert_allclose(between, [each.cov_re[0, 0] for each in theirs], rtol=0.01, atol=5e-4)

    # The exact variance of our estimate under their components. It is at most a little above that of their own.
    same = person[:, None] == person
    weighted = np.linalg.solve(np.eye(len(y)) + study.blocks.ratio * same, design)
    functional = np.linalg.solve(design.T @ weighted, weighted.T)[1]
    exact = [
        each.scale * functional @ functional + each.cov_re[0, 0] * functional @ same @ functional for each in theirs
    ]
    assert_allclose(fit.estimate, functional @ y)
    assert_allclose(fit.estimate_se, np.sqrt(exact), rtol=0.01)
    assert np.nanmedian(fit.estimate_se / their_errors) == pytest.approx(1, abs=0.05)


def test_balanced_designs_give_the_paired_test_and_the_test_of_means_with_their_df():
    y, _, person, _ = visits(["ab"] * 10, p=50)
    y += np.random.default_rng(1).normal(0, 3, (10, 50))[person]  # keeps every gene's τ² above zero
    later, treated = np.arange(20) % 2 - 0.5, (person >= 5) - 0.5
    design = np.column_stack([np.ones(20), treated, later, treated * later])
    arm, _, interaction = sw.stats.ols(y, design, np.eye(4)[1:], blocks=person, fdr="bh", options=RAW)
    for fit, summary in ((arm, y[::2] + y[1::2]), (interaction, y[1::2] - y[::2])):
        assert_allclose(fit.pvalue, stats.ttest_ind(summary[5:], summary[:5]).pvalue, rtol=1e-3)
        assert fit.df == pytest.approx(8, abs=1e-3)
    assert_allclose(arm.correlation, [1, 0, 0], atol=1e-9)


@pytest.mark.parametrize("method", [sw.stats.mouthwash, sw.stats.backwash])
@pytest.mark.parametrize("plan", PLANS)
def test_the_error_rate_holds_with_factors_in_both_strata(plan, method):
    shares, found = [], []
    for seed in range(5):
        y, design, person, effects = visits(PLANS[plan], seed, share=0.1, q=1)
        (fit,) = method(y, design, [0, 1], blocks=person)
        shares.append(false_share(fit, effects))
        found.append(fit.called()[effects != 0].mean())
    assert np.mean(shares) < 0.075
    assert np.mean(found) > 0.3


def test_genes_that_differ_most_between_people_are_not_favoured():
    y, design, person, _ = visits(PLANS["between"], p=4000)
    blocked, plain = (sw.stats.ols(y, design, [0, 1], blocks=b, fdr="bh")[0] for b in (person, None))
    assert (blocked.pvalue < 0.01).mean() < 0.015 < 0.03 < (plain.pvalue < 0.01).mean()


def test_factors_and_direction_are_over_the_samples_as_given():
    y, design, person, _ = visits(PLANS["partly paired"], q=1)
    options = sw.Options(robust=False, sample_weights=False)
    (fit,) = sw.stats.mouthwash(y, design, [0, 1], blocks=person, options=options)
    (cleaned,) = sw.stats.ols(np.outer(fit.direction, np.ones(1000)) + y, design, [0, 1], blocks=person, fdr="bh")
    assert_allclose(cleaned.estimate, fit.estimate_ols + 1, atol=1e-8)
    left = y - fit.factors @ fit.alpha.T
    assert left.var(0).mean() < y.var(0).mean() - 0.2


def test_order_labels_and_storage_change_nothing():
    y, design, person, _ = visits(PLANS["partly paired"], share=0.1, q=1, p=300)
    order = np.random.default_rng(0).permutation(len(y))
    (first,) = sw.stats.mouthwash(y, design, [0, 1], blocks=person)
    (second,) = sw.stats.mouthwash(sparse.csr_array(y[order]), design[order], [0, 1], blocks=person[order].astype(str))
    assert_allclose(second.lfsr, first.lfsr, atol=1e-4)


def test_blocks_that_the_design_removes_change_nothing():
    y, design, person, _ = visits(PLANS["within"], p=100)
    design = np.column_stack([design[:, 1], np.eye(8)[person]])
    first, second = (sw.stats.ols(y, design, np.eye(9)[0], blocks=b)[0] for b in (None, person))
    assert_allclose(second.lfsr, first.lfsr)


@pytest.mark.parametrize(
    ("blocks", "cause"),
    [([0] * 8, "only one block"), (range(8), "only one sample"), ([0] * 4 + [1] * 4, "too few"), ([0, 1], "each of 8")],
)
def test_impossible_blocks_are_refused(blocks, cause):
    y, design, *_ = visits(["aaaa", "bbbb"], p=50)
    with pytest.raises(ValueError, match=cause):
        sw.stats.mouthwash(y, design, [0, 1], blocks=list(blocks))
