"""The centre of a fit, where many genes move one way."""

import builders
import numpy as np
import pytest
from scipy import stats

import scwash as sw
from scwash.stats._shrink._centre import mode, require_one_centre

pytestmark = pytest.mark.filterwarnings("ignore::scwash.ScwashWarning")


def lopsided(n, share, effect, p=2000):
    rng, group, moved = np.random.default_rng(n), np.arange(n) % 2, np.arange(p) < share * p
    mean = rng.lognormal(4.5, 1.5, p) * 2.0 ** np.outer(group, effect * moved)
    return rng.poisson(mean * rng.gamma(25, 1 / 25, (n, p))), np.column_stack([np.ones(n), group]), moved


@pytest.mark.parametrize("n", [6, 12, 40])
@pytest.mark.parametrize("effect", [1, -2])
def test_a_third_of_the_genes_moving_leaves_the_others_at_zero(n, effect):
    counts, design, moved = lopsided(n, 1 / 3, effect)
    (fit,) = sw.stats.mouthwash(counts, design, [0, 1], values="counts")
    assert abs(np.median(fit.estimate[~moved])) < 0.04
    assert fit.called()[moved].mean() > 0.8
    assert (~moved)[fit.called()].mean() < 0.1


@pytest.mark.parametrize("n", [6, 20])
@pytest.mark.parametrize("share", [0.45, 0.5, 0.6])
def test_rival_modes_are_refused_until_controls_settle_them(n, share):
    counts, design, moved = lopsided(n, share, 1)
    with pytest.raises(ValueError, match=r"two large sets, whose changes differ by (0\.[89]|1).*`controls`"):
        sw.stats.mouthwash(counts, design, [0, 1], values="counts")
    (fit,) = sw.stats.mouthwash(counts, design, [0, 1], values="counts", controls=np.arange(2000) >= 1800)
    assert np.median(fit.estimate[moved]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("p", [10, 50, 300, 5000])
@pytest.mark.parametrize("shape", [stats.norm, stats.laplace, stats.skewnorm(3)])
def test_one_broad_mode_is_seldom_taken_for_two(shape, p):
    refused = 0
    for seed in range(100):
        try:
            require_one_centre(shape.rvs(size=p, random_state=seed), np.full(p, 0.05))
        except ValueError:
            refused += 1
    assert refused <= 2


def test_the_mode_moves_with_the_data_and_no_further():
    rng = np.random.default_rng(0)
    values, se = rng.laplace(size=1000), rng.uniform(0.1, 0.5, 1000)
    assert mode(3 - 1e6 * values, 1e6 * se) == pytest.approx(3 - 1e6 * mode(values, se))
    assert mode(values + rng.normal(0, 1e-4, 1000), se) == pytest.approx(mode(values, se), abs=1e-4)
    assert mode(np.full(20, 2.0), np.ones(20)) == pytest.approx(2)


def test_only_the_contrast_with_rival_modes_is_skipped():
    adata = builders.logged(n=24, p=1000, levels="abcd")
    adata.X += 2.0 * np.outer(adata.obs["group"] == "c", np.arange(1000) >= 500)
    sw.tl.mouthwash(adata, "group")
    status = adata.uns["mouthwash"]["fits"].set_index("contrast")["status"]
    assert list(status == "ok") == [True, False, True]
    assert "two large sets" in status["c"]
    assert sw.get.results(adata, contrast="b")["called"].sum() == pytest.approx(builders.CHANGED, abs=3)
    assert sw.get.joint(adata)["qvalue"].le(0.05).sum() == pytest.approx(builders.CHANGED, abs=3)
