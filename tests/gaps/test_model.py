"""The model with gaps, against least squares on each gene's own samples and against a known truth."""

import numpy as np
import pandas as pd
import pytest
from gapped import least_squares, study
from scipy import linalg, stats

import scwash as sw
from scwash.stats._gaps._completion import Completion, Precision

pytestmark = pytest.mark.filterwarnings("ignore::scwash.ScwashWarning")
UNMODERATED = sw.Options.paper(moderate=False, likelihood="t")


def design(adata, *columns):
    coded = pd.get_dummies(adata.obs[["group", *columns]], drop_first=True, dtype=float)
    return (
        pd.concat([coded.filter(like="group"), coded.drop(columns=coded.filter(like="group"))], axis=1)
        .assign(one=1)
        .to_numpy(float)
    )


@pytest.mark.parametrize("rank", [1, 9])  # either way of inverting
def test_completion_is_the_conditional_normal(rank):
    rng = np.random.default_rng(0)
    y, missing, weights = rng.normal(size=(14, 30)), rng.random((14, 30)) < 0.4, rng.uniform(0.5, 2, 14)
    low = np.sqrt(weights)[:, None] * linalg.orth(rng.normal(size=(14, rank))) * 0.9
    sigma, a = np.linalg.inv(np.diag(weights) - low @ low.T), rng.normal(size=(14, 2))
    completion, total = Completion.of(y, missing, Precision(weights, low)), np.zeros((14, 14))
    for j, m in enumerate(missing.T):
        regression = sigma[m][:, ~m] @ np.linalg.inv(sigma[~m][:, ~m])
        left = sigma[m][:, m] - regression @ sigma[~m][:, m]
        total[np.ix_(m, m)] += left
        assert np.allclose(completion.values[m, j], regression @ y[~m, j], atol=1e-4)
        assert np.allclose(completion.covariances(a)[j], a[m].T @ left @ a[m], atol=1e-4)
    assert np.allclose(completion.total(np.ones(30)), total, atol=1e-4)


@pytest.mark.parametrize("gone", [0.1, 0.6])
def test_ols_is_least_squares_on_each_genes_own_samples(gone):
    adata = study(levels="abc", gone=gone, p=150)
    adata.X[adata.obs["site"] == "x", :20] = np.nan  # a level of a covariate is lost, and the contrasts are not
    adata.X[adata.obs["group"] == "c", 15:30] = np.nan  # one contrast is lost
    x = design(adata, "age", "site")
    sw.tl.ols(adata, "group", covariates=["age", "site"], fdr="bh", options=UNMODERATED)
    for k, level in enumerate("bc"):
        table = sw.get.results(adata, contrast=level, interval=0.9).set_index("gene").loc[adata.var_names]
        fits = [least_squares(y, x, np.eye(x.shape[1])[k]) for y in adata.X.T]
        estimate, variance, df = (np.array([np.ravel(each)[0] for each in part]) for part in zip(*fits, strict=True))
        se = np.sqrt(variance)
        assert np.array_equal(table["status"] == "tested", ~np.isnan(estimate))
        expected = {"estimate": estimate, "estimate_se": se, "df": df, "upper": estimate + stats.t.ppf(0.95, df) * se}
        expected["pvalue"] = 2 * stats.t.sf(np.abs(estimate / se), df)
        for name, values in expected.items():
            assert np.allclose(table[name], values, rtol=1e-3, atol=1e-3, equal_nan=True), name
        beyond = sw.get.results(adata, contrast=level, min_effect=0.5).set_index("gene").loc[adata.var_names]
        treat = sum(stats.t.sf((np.abs(estimate) + bound) / se, df) for bound in (-0.5, 0.5))
        assert np.allclose(beyond["pvalue"], treat, atol=1e-3, equal_nan=True)

    fits = [least_squares(y, x, np.eye(x.shape[1])[:2]) for y in adata.X.T]
    pvalues = [np.nan if np.isnan(df) else stats.f.sf(b @ np.linalg.solve(v, b) / 2, 2, df) for b, v, df in fits]
    joint = sw.get.joint(adata).set_index("gene").loc[adata.var_names]
    assert np.allclose(joint["pvalue"], pvalues, atol=1e-3, equal_nan=True)


def test_the_unadjusted_estimate_is_weighted_least_squares():
    adata = study(batch=0.5)
    x = design(adata)
    (fit,) = sw.stats.mouthwash(adata.X, x, [1, 0], options=sw.Options(robust=False))
    expected = [least_squares(y, x, [1, 0], fit.sample_weights)[0][0] for y in adata.X.T]
    assert fit.n_factors
    assert np.allclose(fit.estimate_ols, expected, atol=1e-5)


@pytest.mark.parametrize("method", [sw.stats.mouthwash, sw.stats.backwash, sw.stats.ols])
@pytest.mark.parametrize("blocks", [None, np.arange(30) // 3])
def test_one_missing_value_moves_the_other_genes_very_little(method, blocks):
    adata = study(30, gone=0, batch=0.5, people=0 if blocks is None else 1)
    (whole,) = method(adata.X, design(adata), [1, 0], blocks=blocks)
    adata.X[4, 0] = np.nan
    (gapped,) = method(adata.X, design(adata), [1, 0], blocks=blocks)
    assert np.abs(gapped.stat - whole.stat)[1:].max() < 0.1
    assert np.abs(gapped.effect - whole.effect)[0] < whole.estimate_se[0]


def test_deleting_a_fifth_of_the_values_keeps_the_error_rate():
    whole = sw.datasets.geuvadis()
    counts = np.asarray(whole.X, float)
    logs = np.log2(counts[:, counts.min(0) >= 10][:, :1000] / counts.sum(1, keepdims=True))
    rng, scores = np.random.default_rng(0), []
    x = np.column_stack([np.arange(20) % 2, np.ones(20)])
    for _ in range(12):
        truth = rng.normal(0, 0.8, logs.shape[1]) * (rng.random(logs.shape[1]) < 0.1)
        y = logs[rng.choice(len(logs), 20, replace=False)] + np.outer(x[:, 0], truth)
        for values in (y, np.where(rng.random(y.shape) < 0.2, np.nan, y)):
            (fit,) = sw.stats.mouthwash(values, x, [1, 0])
            scores.append([fit.called().sum(), (fit.called() & (fit.effect * truth > 0)).sum()])
    (_, found_before), (calls, found) = np.reshape(scores, (-1, 2, 2)).sum(0)
    assert 1 - found / calls < 0.05
    assert found > 0.8 * found_before > 100


@pytest.mark.parametrize("method", [sw.stats.mouthwash, sw.stats.backwash])
def test_a_batch_is_removed_where_no_gene_is_complete(method):
    adata = study(40, 1000, gone=0.4, batch=0.6)
    assert np.isnan(adata.X).any(0).all()
    null = adata.var["truth"].to_numpy() == 0
    (fit,), (plain,) = (each(adata.X, design(adata), [1, 0]) for each in (method, sw.stats.ols))
    assert (plain.pvalue[null] < 0.05).mean() > 0.15
    assert 0.02 < (fit.pvalue[null] < 0.05).mean() < 0.07
    assert (fit.called() & null).sum() <= 0.08 * fit.called().sum() > 3
    # Genes with the most gaps are the ones that made-up values would flatter.
    sparse = null & (np.isnan(adata.X).mean(0) > 0.45)
    assert 0.8 < fit.stat[sparse].std() < 1.15


@pytest.mark.parametrize("method", [sw.stats.mouthwash, sw.stats.ols])
@pytest.mark.parametrize("contrast", [[1, 0, 0], [0, 1, 0]], ids=["between", "within"])
def test_blocks_keep_their_error_rate(method, contrast):
    adata = study(36, 2000, gone=0.35, people=1.5)
    x = np.column_stack([adata.obs["group"] == "b", adata.obs["site"] == "x", np.ones(36)])
    (fit,) = method(adata.X, x, contrast, blocks=adata.obs["person"])
    assert 0.02 < np.mean(fit.pvalue[200:] < 0.05) < 0.07


def test_a_joint_test_is_valid_and_the_same_for_any_reference():
    adata, tests = study(30, 800, levels="abc", gone=0.4, batch=0.3), []
    for reference in "ab":
        sw.tl.mouthwash(adata, "group", reference=reference)
        tests.append(sw.get.joint(adata).set_index("gene")["pvalue"].loc[adata.var_names])
    assert np.allclose(*tests, atol=1e-3, equal_nan=True)
    assert 0.02 < (tests[0][80:] < 0.05).mean() < 0.07


@pytest.mark.parametrize("batch", [0, 0.5])
def test_stored_posteriors_are_those_of_the_fit(batch):
    adata = study(12, gone=0.3, batch=batch)
    sw.tl.mouthwash(adata, "group")
    stored, rebuilt = (sw.get.results(adata, min_effect=each).set_index("gene") for each in (0, 1e-9))
    clear = stored.index[stored["lfsr"] < 0.4]
    assert np.allclose(stored["lfsr"][clear], rebuilt["lfsr"][clear], atol=1e-5)
    assert np.allclose(stored["pvalue"], 2 * stats.t.sf(stored["stat"].abs(), stored["df"]), equal_nan=True)


def test_the_order_of_samples_and_genes_does_not_matter():
    adata, rng = study(20, batch=0.5), np.random.default_rng(1)
    rows, genes = rng.permutation(20), rng.permutation(400)
    (fit,) = sw.stats.mouthwash(adata.X, design(adata), [1, 0])
    (other,) = sw.stats.mouthwash(adata.X[rows][:, genes], design(adata)[rows], [1, 0])
    assert np.allclose(other.effect, fit.effect[genes], atol=1e-3)


def test_arrays_that_cannot_be_fitted_say_why():
    adata = study()
    with pytest.raises(ValueError, match="mouthwash, backwash and ols fit around"):
        sw.stats.sva(adata.X, design(adata), [1, 0])
    adata.X[:, 7] = np.nan
    with pytest.raises(ValueError, match="Column 7 has no values"):
        sw.stats.ols(adata.X, design(adata), [1, 0])
