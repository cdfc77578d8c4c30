"""What a fit says where the data do not settle the matter, and where nearly every gene changes."""

import builders
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import simulate, study

import scwash as sw
from scwash.stats._simulate._mock import score

pytestmark = pytest.mark.filterwarnings("ignore::scwash.ScwashWarning")


def disease(n=40, p=1000, size=2.0, few=None):
    """Patients differ in severity, and so do controls: the difference is a factor, and within a batch's reach."""
    rng, group = np.random.default_rng(1), np.arange(n) < (few or n // 2)
    loadings, noise = rng.laplace(0, 0.3, p) * (rng.random(p) < 0.5), rng.normal(size=n)
    severity = size * group + noise - np.where(group, noise[group].mean(), noise[~group].mean())
    y = np.outer(severity, loadings) + rng.normal(8, 0.3, (n, p))
    return y, np.column_stack([np.ones(n), group]), size * loadings


def test_a_difference_that_may_be_a_batch_is_not_called_nor_denied():
    y, design, effects = disease()
    (fit,) = sw.stats.mouthwash(y, design, [0, 1])
    assert (fit.real_probability, fit.real_weight) == (0, pytest.approx(0.2, abs=0.01))
    assert not fit.called().any()
    largest, (lower, upper) = np.argsort(-np.abs(effects))[:50], sw.stats.interval(fit)
    assert ((lower <= 0) & (upper >= 0))[largest].all()
    assert (np.where(effects > 0, upper, -lower) > 0.7 * np.abs(effects))[largest].all()
    assert (fit.effect * effects > 0)[np.argsort(fit.lfsr)[:100]].mean() >= 0.98
    assert np.abs(fit.stat).max() < 4, "tests of the estimates stay as strict as calls"


def test_a_difference_within_chance_gets_no_such_weight():
    assert sw.stats.mouthwash(*disease(size=0.2)[:2], [0, 1])[0].real_weight == 0


def test_stored_intervals_hold_both_accounts():
    y, design, _ = disease()
    adata = builders.bulk(n=40, p=1000)
    adata.X, adata.obs["group"] = y, np.where(design[:, 1], "b", "a")
    sw.tl.mouthwash(adata, "group", values="log")
    table = sw.get.results(adata, interval=0.95).set_index("gene").loc[adata.var_names]
    assert_allclose(table[["lower", "upper"]].T, sw.stats.interval(sw.stats.mouthwash(y, design, [0, 1])[0]), atol=1e-6)
    assert "cannot say whether what was taken out is real" in " ".join(str(sw.get.summary(adata)).split())


def test_with_no_batch_a_small_group_along_a_factor_is_found_among_many_samples():
    """As in a screen: the factor explains little of the tested variable, and far more than chance could."""
    y, design, _ = disease(n=3000, p=200, size=1, few=100)
    (fit,) = sw.stats.mouthwash(y, design, [0, 1], confounding=0)
    assert fit.factor_r2 < 0.05
    assert fit.real_probability == 1
    assert fit.called().sum() >= 0.9 * fit.unadjusted_calls > 50
    assert not sw.stats.mouthwash(y, design, [0, 1])[0].called().any()


def test_the_clearest_gene_of_a_study_with_no_calls_is_not_ruled_out():
    y, design, _ = simulate(n=12, p=5000, q=0, share=0)
    y[:, 0] = 8 + 2.2 * design[:, 1] + np.resize([0.8, 0.8, -0.8, -0.8, 0, 0], 12)
    (fit,) = sw.stats.mouthwash(y, design, [0, 1])
    assert fit.lfsr.argmin() == 0
    assert fit.lfsr[0] < 0.95
    assert sw.stats.interval(fit)[1][0] > 1


@pytest.mark.parametrize(
    ("method", "arguments"), [("mouthwash", {}), ("ols", {"fdr": "ash"}), ("ols", {"fdr": "qvalue"})]
)
def test_where_all_genes_change_no_adjusted_p_value_passes_one_with_no_evidence(method, arguments):
    adata = builders.logged(n=30, p=2000)
    adata.X += np.outer(adata.obs["group"] == "b", np.random.default_rng(0).normal(0, 3, 2000))
    getattr(sw.tl, method)(adata, "group", **arguments)
    for min_effect in (0.05, 0):
        table = sw.get.results(adata, min_effect=min_effect).set_index("gene")
        assert (table["pvalue"] > 0.5).sum() > 10
        assert table.query("qvalue <= 0.05")["pvalue"].max() <= 0.05
    handed = sw.get.rank_genes_groups(adata)
    passed = table.loc[handed["names"]["b"][handed["pvals_adj"]["b"] <= 0.05]]
    assert passed["called"].all()
    assert len(passed) > 0.9 * table["called"].sum()


def test_in_tuberculosis_the_table_starts_with_the_disease():
    adata = study("tb_blood")
    sw.tl.mouthwash(adata, "status")
    table = sw.get.results(adata, interval=0.95)
    assert not table["called"].any()
    top = table[:100]
    assert (top["qvalue_ols"] <= 0.05).mean() >= 0.9
    assert top.eval("lower <= estimate_ols / 2 <= upper").mean() >= 0.95


def test_with_no_batch_four_knockouts_of_one_pathway_are_all_found():
    cells = study("knockouts")
    sw.tl.mouthwash(cells, "target", reference="non-targeting", covariates="replicate", confounding=0)
    fits = cells.uns["mouthwash"]["fits"].set_index("contrast").loc[["IFNGR1", "IFNGR2", "JAK2", "STAT1"]]
    assert (fits["calls"] >= 0.9 * fits["unadjusted_calls"]).all()


def test_a_calibration_scores_the_intervals_of_both_accounts():
    y, design, effects = disease(p=4000)
    (fit,) = sw.stats.mouthwash(y, design, [0, 1])
    lower, upper = sw.stats.interval(fit)
    expected = ((lower <= effects) & (effects <= upper)).mean()
    assert score(fit, effects, np.array([0.05]))["coverage"] == pytest.approx(expected, abs=0.04)
