"""Wild values, and mislabelled or failed samples."""

import numpy as np
import pytest

import scwash as sw
from scwash.stats._prepare._moderate import Variances
from scwash.stats._prepare._rotate import Rotation
from scwash.stats._prepare._screen import tamed


def planted(n, seed=0, p=1500):
    """Negative binomial counts. The first 150 genes change, the very first fourfold."""
    rng, group = np.random.default_rng(seed), np.arange(n) >= n // 2
    effects = np.r_[2, rng.normal(0, 1.5, 149), np.zeros(p - 150)]
    mean = np.r_[2000, 2000, np.exp(rng.normal(5, 1, p - 2))] * 2 ** np.outer(group, effects)
    return rng.poisson(mean * rng.gamma(20, 1 / 20, (n, p))), np.column_stack([np.ones(n), group])


def fitted(counts, design, **arguments):
    return sw.stats.mouthwash(counts, design, np.eye(design.shape[1])[1], values="counts", **arguments)[0]


@pytest.mark.parametrize("n", [6, 10, 24])
@pytest.mark.parametrize(("sample", "count"), [(-1, 0), (0, 10**7)])
@pytest.mark.parametrize("design_kind", ["plain", "paired", "blocks"])
def test_one_wild_count_does_not_hide_a_clear_gene(n, sample, count, design_kind):
    counts, design = planted(n)
    counts[sample, 0], pair = count, np.arange(n) % (n // 2)
    if design_kind == "paired":
        design = np.column_stack([design, np.eye(n // 2)[pair][:, 1:]])
    arguments = {"blocks": pair} if design_kind == "blocks" else {}
    fit = fitted(counts, design, **arguments)
    assert fit.outliers[0]
    assert fit.outliers.sum() < 10
    assert fit.called()[0]
    assert abs(fit.estimate[0] - 2) < 3 * fit.estimate_se[0] < 1.2
    assert abs(fitted(counts, design, options=sw.Options(robust=False), **arguments).estimate[0] - 2) > 0.7


@pytest.mark.parametrize(
    ("others", "path", "paired"),
    [
        pytest.param([0, 0, 0, 4, 4], (4, 10), False, id="away from its fit"),
        pytest.param([0, 0, 0, 9, 9], (0, -3), False, id="away from the other group"),
        pytest.param([0] * 20 + [6] + [0] * 18, (-5, -7), False, id="past another wild value"),
        pytest.param([0, 0, 5, 1, 1], (-2, -6), True, id="further from the median than its pair"),
    ],
)
def test_a_value_is_pulled_in_by_degrees(others, path, paired):
    """Each of 400 genes has the same values but for the last, which takes one small step along a `path`."""
    n, rng = len(others) + 1, np.random.default_rng(0)
    logs = rng.normal(0, 0.25, (n, 20_000))
    logs[:-1, :400], logs[-1, :400] = (logs[:-1, 0] + others)[:, None], np.linspace(*path, 400)
    design = np.column_stack([np.ones(n), np.arange(n) >= n // 2])
    if paired:
        design = np.column_stack([design, np.eye(n // 2)[np.arange(n) % (n // 2)][:, 1:]])
    given = Rotation.of(logs, design)
    fit, changed = tamed(given, Variances((given.sum_squares + 200 * 0.25**2) / (given.df + 200), given.df + 200))
    moved = fit.design @ fit.removed + fit.rest - logs
    assert np.ptp(moved[:, :400], axis=1).max() > 1
    assert np.abs(np.diff(moved[:, :400])).max() < 0.3
    assert (changed == (np.abs(moved).max(0) > 1e-9)).all()


def test_one_huge_count_makes_no_effect_and_the_input_is_kept():
    counts, design = planted(8)
    counts[-1, -1] *= 3000
    logs = np.log2(counts + 1.0)
    given = logs.copy()
    (fit,) = sw.stats.mouthwash(logs, design, [0, 1])
    assert fit.outliers[-1]
    assert abs(fit.estimate[-1]) < 0.7
    assert (logs == given).all()


def test_the_classical_methods_and_the_paper_leave_values_alone():
    counts, design = planted(10)
    counts[-1, 0] = 0
    assert not sw.stats.ols(counts, design, [0, 1], values="counts")[0].outliers.any()
    assert not fitted(counts, design, options=sw.Options.paper()).outliers.any()


@pytest.mark.parametrize("n", [6, 12, 30])
def test_swapped_and_failed_samples_are_found_and_sound_ones_are_not(n):
    counts, design = planted(n)
    assert not any(fitted(counts, design).suspects)
    assert fitted(counts[[n - 1, *range(1, n - 1), 0]], design).suspects.tolist() == [
        "swapped",
        *[""] * (n - 2),
        "swapped",
    ]
    counts[1] = np.random.default_rng(1).binomial(counts[1], 0.002)
    assert fitted(counts, design).suspects.tolist() == ["", "failed", *[""] * (n - 2)]


def test_random_groups_of_real_samples_raise_no_suspicion():
    counts, rng = sw.datasets.geuvadis().X[:, ::10], np.random.default_rng(0)
    design = np.column_stack([np.ones(8), np.arange(8) % 2])
    fits = [sw.stats.ols(rng.permutation(counts)[:8], design, [0, 1], values="counts", fdr="bh")[0] for _ in range(40)]
    assert sum(any(fit.suspects) for fit in fits) <= 1


def test_a_gene_with_two_levels_that_nearly_follow_the_groups_is_left_alone():
    counts, design = planted(6)
    counts[:, -1] = [0, 1, 900, 1100, 1000, 950]
    fit = fitted(counts, design)
    assert not fit.outliers[-1]
    assert fit.estimate_ols[-1] < 7


def test_a_wild_value_is_found_in_a_noisy_sample_and_does_not_fail_a_sound_one():
    counts, design = planted(16, p=300)
    counts[3] = counts[3] * np.random.default_rng(1).lognormal(0, 0.4, 300)
    counts[3, -1], counts[4, -2] = 1000 * counts[3, -1], 10**12
    fit = fitted(counts, design)
    assert fit.outliers[-2:].all()
    assert not any(fit.suspects)


def test_two_failed_samples_do_not_hide_each_other():
    counts, design = planted(16)
    counts[[2, 11]] = counts[[2, 11]] * np.random.default_rng(1).lognormal(0, 1.4, (2, 1500))
    assert np.flatnonzero(fitted(counts, design).suspects == "failed").tolist() == [2, 11]


def test_a_slope_has_no_other_group_to_be_swapped_with():
    counts, design = planted(12)
    design[:, 1] = [11, *range(1, 11), 0]
    assert "swapped" not in fitted(counts, design).suspects


@pytest.mark.parametrize(("n", "odd"), [(10, [0, 3]), (12, [1, 7, 8]), (20, [11, 12, 15, 19]), (16, [8, 9, 10])])
def test_samples_that_are_odd_alike_are_named_and_the_rest_of_their_group_is_not(n, odd):
    counts, design = planted(n, seed=n)
    counts[odd, -150:] *= 30
    assert fitted(counts, design).suspects.tolist() == ["failed" if i in odd else "" for i in range(n)]


@pytest.mark.parametrize("fold", [4, 30])
@pytest.mark.parametrize(("n", "odd"), [(8, [4, 5]), (12, [0, 1, 2]), (10, [5, 6]), (14, [7, 8, 9])])
def test_the_sound_part_of_a_split_group_is_not_taken_for_the_other_group(n, odd, fold):
    rng = np.random.default_rng(n)
    logs = rng.normal(8, 0.3, (n, 1000))
    logs[odd, :100] += np.log2(fold)
    (fit,) = sw.stats.mouthwash(logs, np.column_stack([np.ones(n), np.arange(n) >= n // 2]), [0, 1])
    assert not any(np.delete(fit.suspects, odd))


@pytest.mark.parametrize("failed", [1, 7])
def test_a_failed_sample_does_not_get_its_pair_blamed(failed):
    counts, design = planted(12)
    counts[failed] = np.random.default_rng(1).binomial(counts[failed], 0.002)
    fit = fitted(counts, np.column_stack([design, np.eye(6)[np.arange(12) % 6][:, 1:]]))
    assert np.flatnonzero(fit.suspects).tolist() == [failed]


def test_a_pair_is_named_whole_if_neither_is_the_more_to_blame():
    rng = np.random.default_rng(0)
    logs = rng.normal(8, 0.2, (12, 1000))
    logs[[2, 8]] += np.outer([1, -1], rng.normal(size=1000))
    design = np.column_stack([np.arange(12) // 6, np.eye(6)[np.arange(12) % 6]])
    assert np.flatnonzero(sw.stats.mouthwash(logs, design, np.eye(7)[0])[0].suspects).tolist() == [2, 8]


def test_a_strong_batch_is_not_a_set_of_failures():
    counts, design = planted(18)
    counts[::3, -300:] *= 30
    design[:, 1] = np.arange(18)
    assert not any(fitted(counts, design).suspects)
