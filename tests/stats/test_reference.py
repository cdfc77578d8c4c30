"""Agreement with the R packages, whose results are in tests/reference."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import GRID, SCALARS, reference, reference_arrays

import scwash as sw
from scwash.stats._prepare._moderate import moderate

COUNTS, DESIGN, CONTRAST = reference_arrays()
LOGS = np.log2(COUNTS + 1.0)
CONTROLS = reference("genes")["control"].to_numpy()
RAW = {"moderate": False}

# vicar stops its optimisers early, hence the room in the first group.
CASES = {
    "mouthwash_normal": ("mouthwash", {}, {}, 0.03),
    "mouthwash_xi_fixed": ("mouthwash", {"xi": 1.0}, {}, 0.03),
    "mouthwash_unmoderated": ("mouthwash", RAW, {}, 0.03),
    "mouthwash_xi_penalty": ("mouthwash", {"xi_penalty": 100}, {}, 0.03),
    "mouthwash_gamma": ("mouthwash", {"gamma": 0.5, "xi": 1.0}, {}, 0.03),
    "mouthwash_uniform": ("mouthwash", {"prior": "uniform"}, {}, 0.03),
    "mouthwash_uniform_t": ("mouthwash", {"prior": "uniform", "likelihood": "t"}, {}, 0.03),
    "mouthwash_halfuniform": ("mouthwash", {"prior": "halfuniform"}, {}, 0.03),
    "mouthwash_halfuniform_t": ("mouthwash", {"prior": "halfuniform", "likelihood": "t"}, {}, 0.03),
    "backwash": ("backwash", {}, {}, 1e-3),
    "ols": ("ols", RAW, {}, 1e-6),
    "ols_ash_normal": ("ols", RAW, {}, 1e-3),
    "ols_ash_halfuniform": ("ols", RAW | {"prior": "halfuniform"}, {}, 1e-3),
    "ols_ash_uniform_t": ("ols", RAW | {"prior": "uniform", "likelihood": "t"}, {}, 1e-3),
    "ols_qvalue": ("ols", RAW, {"fdr": "qvalue"}, 3e-3),
    "voom": ("voom", {}, {}, 2e-3),
    "sva": ("sva", {}, {}, 2e-3),
    "cate_rr": ("cate", RAW, {}, 0.04),  # R's Huber threshold is a little different
    "cate_rr_mad": ("cate", RAW, {"calibration": "mad"}, 0.04),
    "cate_nc": ("cate", RAW, {"controls": CONTROLS}, 1e-6),
    "cate_nc_mad": ("cate", RAW, {"controls": CONTROLS, "calibration": "mad"}, 1e-6),
    "cate_nc_t": ("cate", {"likelihood": "t"}, {"controls": CONTROLS}, 1e-6),
    "ruv2": ("ruv", RAW, {"controls": CONTROLS, "version": 2}, 1e-6),
    "ruv3": ("ruv", {}, {"controls": CONTROLS, "version": 3}, 1e-6),
    "ruv4": ("ruv", RAW, {"controls": CONTROLS, "version": 4}, 1e-6),
}

pytestmark = pytest.mark.filterwarnings("ignore:The hidden factors explain:scwash.ScwashWarning")


def fitted(method, options, arguments):
    rank = {} if method in ("ols", "voom") else {"n_factors": 3}
    y, settings = COUNTS if method == "voom" else LOGS, sw.Options.paper(grid=GRID, **options)
    return getattr(sw.stats, method)(y, DESIGN, CONTRAST, options=settings, **rank, **arguments)[0]


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_r(name):
    *call, tolerance = CASES[name]
    fit, scalars = fitted(*call), SCALARS.get(name, {})
    for column, expected in reference(name).items():
        known = expected.notna()
        assert_allclose(getattr(fit, column)[known], expected[known], atol=tolerance, err_msg=column)
    if "objective" in scalars:
        assert -1e-3 < fit.objective - scalars["objective"] < 0.2
    for scalar in {"xi", "phi", "df"} & set(scalars):
        assert getattr(fit, scalar) == pytest.approx(np.inf if scalars[scalar] == "normal" else scalars[scalar], 0.01)


def test_first_step_agrees_with_r():
    steps, scalars, fit = reference("steps"), SCALARS["steps"], fitted("mouthwash", {"xi": 1.0}, {})
    assert_allclose(fit.estimate_ols, steps["estimate_ols"], atol=1e-7)
    assert_allclose((fit.estimate_se * scalars["r22"]) ** 2, steps["variance_moderated"], rtol=1e-6)
    assert_allclose(np.abs(fit.alpha), steps.filter(like="alpha").abs(), atol=1e-6)


def test_variance_trend_agrees_with_limma():
    steps = reference("steps")
    variances = moderate(steps["variance"].to_numpy(), 18, LOGS.mean(0))
    assert_allclose(variances.values, steps["variance_moderated_trend"], rtol=1e-6)
    assert variances.df == pytest.approx(18 + SCALARS["steps"]["prior_df_trend"])


def test_parallel_analysis_agrees_with_sva():
    ranks = [sw.stats.sva(LOGS, DESIGN, CONTRAST, fdr="bh", rng=seed)[0].n_factors for seed in range(5)]
    assert ranks == SCALARS["steps"]["n_factors_permutation"]


def test_surrogates_span_those_of_sva():
    ours = np.hstack([DESIGN, fitted("sva", {}, {}).factors])
    theirs = reference("sva_factors").to_numpy()
    assert np.abs(theirs - ours @ np.linalg.lstsq(ours, theirs)[0]).max() < 1e-3


def test_leapp_gives_the_statistics_of_r():
    """R's threshold search and scale differ in detail, so the statistics agree closely but not exactly."""
    theirs = stats.norm.isf(reference("leapp")["pvalue"].to_numpy() / 2)
    ours, finite = np.abs(fitted("leapp", RAW, {}).stat), theirs < 8
    assert np.corrcoef(ours[finite], theirs[finite])[0, 1] > 0.98
    assert np.median(ours / theirs) == pytest.approx(1, abs=0.05)
    assert ours[~finite].min(initial=8) > 6


def test_bh_agrees_with_scipy():
    fit = fitted("ols", RAW, {"fdr": "bh"})
    assert_allclose(fit.qvalue, stats.false_discovery_control(reference("ols")["pvalue"]), atol=1e-7)
    assert_allclose(sw.stats.interval(fit)[1] - fit.estimate, stats.t.isf(0.025, 21) * fit.estimate_se)


def test_calibration_by_controls_gives_them_unit_variance():
    fit = fitted("cate", RAW, {"controls": CONTROLS, "calibration": "controls"})
    assert np.mean(fit.stat[CONTROLS] ** 2) == pytest.approx(1)
