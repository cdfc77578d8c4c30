"""FPKM, TPM, their logs, and intensities."""

import numpy as np
import pytest
from builders import assert_finds_the_effects, bulk, fit, logged, unadvised, with_x

import scwash as sw

WEAK = np.s_[400:]


def deep():
    """Deep libraries with a tail of genes that get a read or so, and the counts in a layer."""
    adata, rng = bulk(n=8, p=600), np.random.default_rng(1)
    adata.X = np.round(adata.X * np.exp(rng.normal(3.5, 1, 600))).astype(int)
    adata.X[:, WEAK] = rng.poisson(0.7, (8, 200))
    adata.layers["counts"] = adata.X.copy()
    return adata


def per_million(counts):
    return counts / counts.sum(1, keepdims=True) * 1e6 * 0.3  # as if the other genes were sliced away


def fpkm(counts):
    return per_million(counts) / np.exp(np.random.default_rng(2).normal(0.7, 0.3, counts.shape[1]))


def tpm(counts):
    return per_million(fpkm(counts))


@pytest.mark.parametrize("convert", [fpkm, tpm, per_million, lambda x: fpkm(x).round(2)])
def test_normalised_values_point_to_the_counts(convert):
    adata = deep()
    adata.X = convert(adata.X)
    with pytest.warns(sw.ScwashWarning, match="looks normalised.*pass `layer='counts'"):
        status = fit(adata, method="ols")["status"]
    assert (status[:400] == "tested").all()
    assert (status[WEAK] == "tested").mean() < 0.1


def test_fpkm_of_genes_that_vary_too_much_to_show_single_reads_is_recognised():
    adata = bulk()
    adata.X = np.random.default_rng(0).lognormal(np.linspace(1, 6, 200), 0.8, adata.shape)
    with pytest.warns(sw.ScwashWarning, match="looks normalised"):
        assert (fit(adata, method="ols")["status"] == "tested").all()


def test_estimated_counts_with_specks_of_reads_are_counts():
    adata, rng = deep(), np.random.default_rng(0)
    adata.X = adata.X + (rng.random(adata.shape) < 0.6) * rng.random(adata.shape)
    adata.X[:, WEAK] = rng.random((8, 200)) * 1e-3
    assert_finds_the_effects(fit(adata))


@pytest.mark.parametrize("convert", [fpkm, tpm])
@pytest.mark.parametrize("log", [lambda x: np.log2(x + 1), np.log1p, lambda x: np.log2(x + 0.1)])
def test_their_logs_are_filtered_as_the_counts_would_be(convert, log):
    status = fit(with_x(deep(), log(convert(deep().X))), method="ols")["status"]
    assert (status[:400] == "tested").all()
    assert (status[WEAK] == "tested").mean() < 0.1


@pytest.mark.parametrize("log", [np.log1p, lambda x: np.log2(x + 1)])
def test_deep_libraries_scaled_like_cells_point_to_the_counts(log):
    adata = bulk(n=8, p=12_000)
    adata.layers["counts"] = adata.X
    adata.X = log(adata.X / adata.X.sum(1, keepdims=True) * 1e4).astype(np.float32)
    with pytest.warns(sw.ScwashWarning, match="scaled to a small total.*pass `layer='counts'"):
        fit(adata, method="ols", fdr="bh")


@pytest.mark.parametrize("convert", [lambda x: x + 18, lambda x: 2 ** (x + 18), lambda x: np.round(2 ** (x + 10))])
def test_zeros_among_intensities_are_missing_values(convert):
    adata = logged()
    adata.X = convert(adata.X)
    adata.X[np.arange(40) % 16, np.arange(100, 140)] = 0
    with pytest.warns(sw.ScwashWarning, match="40 of 200 genes have zeros, which in these values stand for missing"):
        assert list(np.flatnonzero(fit(adata, method="cate")["status"] == "non_finite")) == list(range(100, 140))
    table = fit(adata)
    assert list(np.flatnonzero(table["n_observed"] == 15)) == list(range(100, 140))
    assert_finds_the_effects(table)


def kept(values, /, **arguments):
    """Return which genes are tested, whatever is said of the values."""
    adata = with_x(bulk(*values.shape), values)
    with unadvised():
        return fit(adata, method="ols", fdr="bh", **arguments)["status"].to_numpy() == "tested"


def with_a_tail():
    """Counts of every size, with no gap between weak genes and strong ones."""
    rng = np.random.default_rng(0)
    return rng.poisson(np.exp(rng.normal(2, 3, 3000) + rng.normal(0, 0.2, (24, 3000)) + rng.normal(0, 0.2, (24, 1))))


@pytest.mark.parametrize("pseudocount", [1, 0.5, 0.01])
@pytest.mark.parametrize("convert", [np.asarray, per_million, fpkm, tpm, lambda x: fpkm(x)[:, :60]])
def test_the_same_genes_are_tested_in_any_base_and_any_order_of_samples(convert, pseudocount):
    logs, rng = np.log(convert(with_a_tail()) + pseudocount), np.random.default_rng(1)
    expected = kept(logs)
    assert 0.4 < expected.mean() < 0.95
    for base in (2, 3, 10):
        np.testing.assert_array_equal(kept(logs[rng.permutation(24)] / np.log(base)), expected)


@pytest.mark.parametrize("convert", [per_million, fpkm, tpm])
def test_the_order_of_samples_does_not_move_the_filter_of_normalised_values(convert):
    values = convert(with_a_tail())
    np.testing.assert_array_equal(kept(values[np.random.default_rng(1).permutation(24)]), kept(values))


@pytest.mark.parametrize(
    "convert",
    [per_million, lambda x: np.log10(per_million(x) / 4 + 0.25), lambda x: np.log2(per_million(x + 0.5) / 4)],
)
def test_where_single_reads_show_the_genes_are_those_of_the_counts(convert):
    counts = with_a_tail()
    assert (kept(convert(counts)) == kept(counts)).mean() > 0.995


@pytest.mark.parametrize("limits", [(-2, 2), (-1.5, None)])
@pytest.mark.parametrize("scaled", [True, False])
def test_clipped_z_scores_and_log_ratios_are_all_tested(scaled, limits):
    logs = np.log2(with_a_tail() + 0.5)
    logs = logs[:, logs.std(0) > 0]
    assert kept(((logs - logs.mean(0)) / (logs.std(0) if scaled else 0.5)).clip(*limits)).all()


def test_the_lowest_value_of_a_small_panel_is_no_floor():
    assert kept(logged(n=6, p=20).X - 7).all()


@pytest.mark.parametrize("convert", [lambda x: x + 18, lambda x: (x + 18) / np.log2(10), lambda x: 2 ** (x + 18)])
def test_zeros_among_intensities_are_missing_even_if_most_values_are(convert):
    values = convert(logged().X)
    values[:, 40:] *= np.random.default_rng(0).random((16, 160)) < 0.15
    seen = (values > 0).sum(0)
    assert kept(values)[:40].all()
    assert not kept(values)[seen < 3].any()


def test_the_zeros_of_cells_are_not_missing():
    counts = np.random.default_rng(0).binomial(with_a_tail(), 0.005)
    assert kept(np.log1p(fpkm(counts)))[(counts > 0).sum(0) > 18].all()


def test_the_zeros_of_a_panel_cut_from_normalised_cells_are_not_missing():
    counts = np.random.default_rng(0).binomial(with_a_tail(), 0.0002)
    values = (counts / counts.sum(1, keepdims=True) * 1e6)[:, counts.mean(0) > 0.5]
    values[0] *= np.random.default_rng(1).uniform(1, 2, values.shape[1])  # so that not all are multiples
    gaps = (values == 0).sum(0)
    assert kept(values)[(gaps > 0) & (gaps < 6)].all()


def test_a_base_so_small_that_the_logs_are_large_gives_the_same_genes():
    logs = np.log1p(tpm(with_a_tail()) * 30)
    np.testing.assert_array_equal(kept(logs / np.log(1.1), values="log"), kept(logs))
