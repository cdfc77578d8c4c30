import numpy as np
import pytest
from numpy.testing import assert_allclose

import scwash as sw

RNG = np.random.default_rng(0)
EFFECTS = RNG.normal(0, 3, 2000) * (RNG.random(2000) < 0.3)
SE = RNG.uniform(0.5, 1.5, 2000)
ESTIMATE = EFFECTS + SE * RNG.normal(size=2000)


@pytest.mark.parametrize("prior", ["normal", "uniform", "halfuniform"])
def test_shrinkage_lowers_the_error_and_finds_the_null_share(prior):
    result = sw.stats.ash(ESTIMATE, SE, options=sw.Options(prior=prior))
    assert np.mean((result.effect - EFFECTS) ** 2) < 0.6 * np.mean((ESTIMATE - EFFECTS) ** 2)
    assert 0.68 < result.pi0 < 0.8
    assert result.xi == 1


@pytest.mark.parametrize("prior", ["normal", "uniform", "halfuniform"])
def test_zero_infinite_and_missing_errors(prior):
    options = sw.Options(prior=prior, resolution=0)
    estimate, se = np.append([2, 0, 5, 1, np.nan], ESTIMATE), np.append([0, 0, np.inf, np.nan, 1], SE)
    result, plain = sw.stats.ash(estimate, se, options=options), sw.stats.ash(ESTIMATE, SE, options=options)
    assert_allclose(result.effect[5:], plain.effect)
    assert_allclose(result.lfdr[:5], [0, 1, plain.pi0, np.nan, np.nan], atol=1e-6)
    assert_allclose(result.effect[:2], [2, 0])
    lower, upper = sw.stats.interval(result)
    assert (lower[0], upper[0]) == (2, 2)
    assert lower[2] < -3 < 3 < upper[2]
    assert np.isnan(lower[3:5]).all()


def test_degrees_of_freedom_make_the_tails_heavier():
    normal, heavy = (sw.stats.ash(ESTIMATE, SE, options=sw.Options(df=df)) for df in (None, 4))
    assert (normal.df, heavy.df) == (np.inf, 4)
    assert (heavy.svalue <= 0.05).sum() < (normal.svalue <= 0.05).sum()


def test_a_larger_null_weight_raises_pi0():
    shares = [sw.stats.ash(ESTIMATE, SE, options=sw.Options(null_weight=weight)).pi0 for weight in (1, 10, 1000)]
    assert shares[0] < shares[1] < shares[2]


@pytest.mark.parametrize("prior", ["normal", "uniform", "halfuniform"])
@pytest.mark.parametrize("df", [None, 3])
def test_an_extreme_outlier_is_left_alone(prior, df):
    result = sw.stats.ash(
        np.append(1e7, ESTIMATE[:200]), np.append(1, SE[:200]), options=sw.Options(prior=prior, df=df)
    )
    assert result.effect[0] == pytest.approx(1e7, rel=1e-4)
    assert result.lfsr[0] < 1e-12
    assert np.isfinite([result.effect_sd, *sw.stats.interval(result)]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"se": SE[:5]}, "vectors of one length"),
        ({"se": -SE}, "cannot be negative"),
        ({"se": np.where(np.arange(2000) < 4, 1, np.nan)}, "At least 10 genes"),
        ({"alpha": np.ones((3, 2))}, "`alpha` must be 2000 genes by"),
        ({"controls": np.arange(2000) < 2}, "At least 5 control genes"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        sw.stats.ash(**{"estimate": ESTIMATE, "se": SE} | arguments)


@pytest.mark.parametrize("prior", ["normal", "uniform", "halfuniform"])
def test_estimates_with_next_to_no_error_are_kept(prior):
    estimate = ESTIMATE[:200]
    fit = sw.stats.ash(estimate, SE[:200] * 1e-10, options=sw.Options(prior=prior, likelihood="normal"))
    assert_allclose(fit.effect, estimate, atol=1e-6)
    assert fit.called().all()
