"""Groups of unequal depth, against known truths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import scwash as sw
from scwash.stats._prepare._depth import _CENTRES, _SPREADS, _STEP, _moments
from scwash.stats._prepare._expression import size_factors
from scwash.stats._simulate._thin import thin

pytestmark = pytest.mark.filterwarnings("ignore::scwash.ScwashWarning")
COUNTS = sw.datasets.geuvadis().X


def shallow(share, few=4, n=24, changed=0.0, seed=0):
    """Real counts, of which the first `few` samples form a group and keep a `share` of their reads."""
    rng, group = np.random.default_rng(seed), np.arange(n) < few
    counts = COUNTS[np.ix_(rng.choice(len(COUNTS), n, False), rng.choice(COUNTS.shape[1], 1500, False))]
    effects = rng.normal(0, 1.5, 1500) * (rng.random(1500) < changed)
    counts = thin(rng.binomial(counts, np.where(group, share, 1)[:, None]), group, effects, rng)
    return counts, np.column_stack([np.ones(n), group]), effects


@pytest.mark.parametrize(("knot", "spread", "centre"), [(-20, 0.5, 5), (-4, 0, 1), (0, 2, -4), (12, 1, 6)])
def test_the_table_agrees_with_simulated_counts(knot, spread, centre):
    rng, size = np.random.default_rng(0), 2 ** (knot * _STEP)
    logs = np.log2(rng.poisson(size * 2 ** rng.normal(centre, spread, 400_000)) / size + 1)
    row = list(_SPREADS).index(spread) * len(_CENTRES) + list(_CENTRES).index(centre)
    mean, variance, _, skew = (table[row, 0] for table in _moments(np.array([knot]), np.array([size])))
    assert mean == pytest.approx(logs.mean(), abs=4 * logs.std() / 400_000**0.5)
    assert variance == pytest.approx(logs.var(), rel=0.02)
    assert skew == pytest.approx(((logs - logs.mean()) ** 3).mean(), rel=0.03, abs=0.01)


@pytest.mark.parametrize("share", [0.1, 0.02])
@pytest.mark.parametrize("method", ["mouthwash", "backwash", "ols", "voom", "sva", "ruv"])
def test_a_shallow_group_keeps_the_error_rate(method, share):
    wrong, ordinary = [], []
    for seed in range(4):
        counts, design, effects = shallow(share, changed=0.1, seed=seed)
        arguments = {} if method == "voom" else {"values": "counts"}
        arguments |= {} if method.endswith("wash") else {"fdr": "bh"}
        arguments |= {"controls": (effects == 0) & (np.arange(1500) < 500)} if method == "ruv" else {}
        (fit,) = getattr(sw.stats, method)(counts, design, [0, 1], **arguments)
        wrong += list((fit.effect * effects <= 0)[fit.called()])
        ordinary += list((fit.estimate_ols * effects <= 0)[fit.qvalue_ols <= 0.05])
    assert min(len(wrong), len(ordinary)) > 20
    assert max(np.mean(wrong), np.mean(ordinary)) < 0.09


@pytest.mark.parametrize("few", [4, 12, 20])
@pytest.mark.parametrize("blocked", [False, True])
def test_statistics_of_unchanged_genes_are_standard_at_every_level(few, blocked):
    rng, group = np.random.default_rng(few), np.arange(24) < few
    level, depth = np.repeat([3, 5, 7, 10], 1000), np.where(group, 0.05, 1) * rng.uniform(0.5, 1, 24)
    counts = rng.poisson(depth[:, None] * 2 ** (level + rng.normal(0, 0.4, (24, 4000))))
    design, blocks = np.column_stack([np.ones(24), group]), np.arange(24) % 4 if blocked else None
    options = sw.Options(sample_weights=False)
    (fit,) = sw.stats.ols(counts, design, [0, 1], values="counts", blocks=blocks, options=options, fdr="bh")
    assert np.abs(fit.depth_bias[level == 5].mean()) > 0.2
    assert_allclose(fit.stat.reshape(4, -1).mean(1), 0, atol=0.2)
    assert_allclose(fit.stat.reshape(4, -1).std(1), 1, atol=0.2)


def test_a_gene_that_only_a_third_group_has_shows_no_change_between_the_others():
    rng, group = np.random.default_rng(0), np.arange(18) % 3
    mean = np.where(np.arange(600) < 50, 40.0 * (group == 2)[:, None], 200) * np.where(group == 1, 0.05, 1)[:, None]
    design = np.column_stack([np.ones(18), group == 1, group == 2])
    (fit,) = sw.stats.mouthwash(rng.poisson(mean * rng.gamma(20, 0.05, mean.shape)), design, [0, 1, 0], values="counts")
    assert_allclose(fit.estimate_ols[:50], 0, atol=1e-3)
    assert not fit.called().any()


def test_shallow_cells_are_not_called_however_they_are_stored():
    rng, group = np.random.default_rng(0), np.arange(1600) < 400
    depth = np.where(group, 0.3, 1) * rng.lognormal(0, 0.3, 1600)
    counts = rng.poisson(depth[:, None] * rng.lognormal(0, 1.5, 300) * rng.gamma(5, 0.2, (1600, 300)))
    design, options = np.column_stack([np.ones(1600), group]), sw.Options(robust=False)
    held, stored = (
        sw.stats.mouthwash(y, design, [0, 1], values="counts", options=options)[0]
        for y in (counts, sparse.csr_array(counts))
    )
    assert_allclose(held.stat, stored.stat, atol=1e-5)
    assert (np.abs(held.depth_bias) > 3 * held.estimate_se).sum() > 50
    assert held.called().sum() <= 1


def test_equal_depths_and_the_published_settings_leave_the_logs_as_they_are():
    counts, design, _ = shallow(0.1)
    logs = np.log2(counts + 1.0)
    expected = sw.stats.ols(logs, design, [0, 1])[0]
    for arguments in ({"options": sw.Options.paper(likelihood="t")}, {"size_factors": np.ones(24)}):
        (fit,) = sw.stats.ols(counts, design, [0, 1], values="counts", **arguments)
        assert_allclose([fit.estimate, fit.estimate_se], [expected.estimate, expected.estimate_se], atol=1e-9)


def test_a_shallow_sample_gets_its_size_from_the_genes_that_it_measures():
    rng, sizes = np.random.default_rng(0), np.r_[0.01, np.ones(11)]
    found = size_factors(rng.poisson(sizes[:, None] * rng.lognormal(4.5, 1.5, 3000) * rng.gamma(20, 0.05, (12, 3000))))
    assert found[0] / found[1:].mean() == pytest.approx(0.01, rel=0.06)
