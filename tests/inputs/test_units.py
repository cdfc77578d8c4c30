"""FPKM, TPM, their logs, and intensities."""

import numpy as np
import pytest
from builders import assert_finds_the_effects, bulk, fit, logged, with_x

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
        table = fit(adata)
    assert list(np.flatnonzero(table["status"] == "non_finite")) == list(range(100, 140))
    assert_finds_the_effects(table)
