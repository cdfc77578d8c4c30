"""Missing values as a user meets them: what is read, what is said, and what the getters and plots give."""

import anndata as ad
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from gapped import least_squares, study
from scipy import sparse

import scwash as sw

pytestmark = pytest.mark.filterwarnings("ignore:.*(judged real|have several samples):scwash.ScwashWarning")


def fitted(adata, method="mouthwash", **arguments):
    before = adata.X.copy()
    getattr(sw.tl, method)(adata, "group", **arguments)
    assert np.array_equal(*(each.toarray() if sparse.issparse(each) else each for each in (before, adata.X)), True)
    return adata.varm[method]


def with_values(adata, x):
    return ad.AnnData(x, obs=adata.obs, var=adata.var)


@pytest.mark.parametrize("gone", [0.0005, 0.03, 0.7])
def test_zeros_are_recognised_as_gaps_at_any_share(gone):
    adata = study(24, gone=gone)
    seen = np.isfinite(adata.X).sum(0)
    for nan, values in ((adata.X, "log"), (np.round(2**adata.X), "intensities")):
        expected = fitted(with_values(adata, nan), values=values)
        for x in (nan, np.nan_to_num(nan), sparse.csr_matrix(np.nan_to_num(nan))):
            table = fitted(other := with_values(adata, x))
            assert other.uns["mouthwash"]["params"]["values"] == values
            assert np.array_equal(table["n_observed"], seen)
            assert np.allclose(table["effect"], expected["effect"], equal_nan=True)


def test_loading_is_removed_though_weak_runs_lack_the_weakest_genes():
    adata = study(12, 1000, gone=0)
    loading = np.linspace(-1.5, 1.5, 12)  # and it goes with the groups
    x = 2 ** (adata.X + loading[:, None])
    table = fitted(other := with_values(adata, np.where(x < 2**23.5, 0, x)), "ols")
    assert np.allclose(np.log2(other.uns["ols"]["samples"]["ols"]["size_factor"]), loading, atol=0.08)
    assert abs(table["estimate"].median()) < 0.03


def test_declared_intensities_may_be_small_and_may_have_given_sizes():
    adata = study(gone=0.1)
    small = with_values(adata, np.nan_to_num(2**adata.X / 1e8))
    small.obs["one"] = 1.0
    table = fitted(small, "ols", values="intensities", size_factors="one")
    assert np.allclose(table["estimate"], fitted(adata, "ols")["estimate"])


def test_what_cannot_be_intensities_is_refused_or_doubted():
    adata = study()
    with pytest.raises(ValueError, match="negative values, not intensities"):
        sw.tl.ols(with_values(adata, adata.X - 25), "group", values="intensities")
    with pytest.raises(ValueError, match="Only counts can be summed"):
        sw.tl.ols(adata, "group", values="intensities", sample="person")
    with pytest.warns(sw.ScwashWarning, match="looks like log values"):
        sw.tl.ols(adata, "group", values="intensities")


def test_genes_of_one_group_and_those_with_too_few_values_are_listed():
    adata = study(gone=0.1)
    adata.X[:, :5] = 25 + np.random.default_rng(0).normal(size=(18, 5))
    adata.X[:9, 0] = adata.X[2:, 1] = adata.X[1:, 2] = adata.X[:, 3] = adata.X[1:-1, 4] = np.nan
    table = fitted(adata).iloc[:5]
    assert list(table["status"]) == ["one_group"] * 2 + ["too_few_values"] * 3
    assert list(table["n_observed_level"]) == [9, 0, 0, 0, 1]
    assert list(table["n_observed_reference"]) == [0, 2, 1, 0, 1]
    assert table["effect"].isna().all()
    said = " ".join(str(sw.get.summary(adata)).split())
    assert "3 with too few values" in said
    assert "2 genes were seen in only one group" in said


def test_marked_rows_are_untested_unless_there_is_a_mask():
    adata = study()
    adata.var["decoy"], adata.var["contaminant"] = np.arange(400) == 0, np.arange(400) == 1
    assert (fitted(adata)["status"][:2] == "tested").all()  # a user's own columns decide nothing
    adata.uns["scwash_untested"] = ["decoy", "contaminant"]
    assert list(fitted(adata)["status"][:3]) == ["decoy", "contaminant", "tested"]
    assert list(fitted(adata, mask=~adata.var["decoy"])["status"][:2]) == ["masked", "tested"]


def test_a_run_that_lacks_far_more_is_named():
    adata = study(gone=0.15)
    adata.X[5, 150:] = np.nan
    with pytest.warns(sw.ScwashWarning, match=r"lack far more values than the usual 1\d%: 's5 \(6\d%\)'\."):
        sw.tl.mouthwash(adata, "group")


def _drawn(figure):
    figure.canvas.draw()
    plt.close(figure)
    return figure


def test_a_method_that_needs_every_value_names_those_that_do_not():
    adata = study(gone=0.02)
    with pytest.warns(sw.ScwashWarning, match="mouthwash, backwash and ols"):
        assert np.array_equal(fitted(adata, "sva")["status"] == "tested", np.isfinite(adata.X).all(0))
    with pytest.raises(ValueError, match="mouthwash, backwash and ols"):
        sw.tl.cate(study(gone=0.5), "group")


def test_adjusted_values_keep_their_gaps_and_lose_the_covariate():
    adata = study(batch=0.5)
    adata.X = np.nan_to_num(2 ** (adata.X + 0.05 * np.outer(adata.obs["age"] - 50, np.linspace(-1, 1, 400))))
    sw.tl.mouthwash(adata, "group", covariates="age")
    clean = sw.get.adjusted(adata, remove=True)
    assert np.array_equal(np.isnan(clean.X), adata[:, clean.var_names].X == 0)
    x = np.column_stack([adata.obs["age"], adata.obs["group"] == "b", np.ones(18)])
    weights = adata.uns["mouthwash"]["samples"]["mouthwash"]["weight"].to_numpy()
    assert np.allclose([least_squares(y, x, [1, 0, 0], weights)[0] for y in clean.X.T], 0, atol=1e-5)
    adata.X[np.flatnonzero(adata.X[:, 0])[0], 0] = 0
    with pytest.raises(ValueError, match="no longer holds"):
        sw.get.adjusted(adata)


def test_results_survive_a_file_and_slicing(tmp_path):
    adata = study(30, levels="abc", batch=0.3)
    adata.X[20:, :5] = np.nan
    sw.tl.mouthwash(adata, "group", block="person")
    sw.tl.ols(adata, "group")
    sw.tl.share(adata, "ols")
    adata.write_h5ad(tmp_path / "a.h5ad")
    again = ad.read_h5ad(tmp_path / "a.h5ad")[:, ::-1].copy()
    for key in ("mouthwash", "ols", "shared"):
        for get, columns in (
            (lambda *a: sw.get.results(*a, interval=0.9), ["gene", "contrast"]),
            (sw.get.joint, "gene"),
        ):
            tables = (
                get(each, key).sort_values(columns, ignore_index=True).select_dtypes("number")
                for each in (adata, again)
            )
            pd.testing.assert_frame_equal(*tables)


def test_the_plots_draw_around_gaps():
    adata = study(batch=0.5)
    adata.X[:9, 0] = np.nan
    sw.tl.mouthwash(adata, "group", covariates="age")
    plain = "volcano ma effects pvalues variance samples heatmap overview loadings factors shrinkage rank prior"
    for name in plain.split():
        _drawn(getattr(sw.pl, name)(adata).figure)
    bars = _drawn(sw.pl.gene(adata, "g1")).axes[0].collections[0].get_segments()
    assert np.allclose([bar[0, 1] for bar in bars], np.nanmean(adata.X[:, 1].reshape(2, 9), axis=1))
    by_sample, by_mean = _drawn(sw.pl.missing(adata)).axes
    shares = np.concatenate([each.get_offsets()[:, 1] for each in by_sample.collections])
    assert np.allclose(shares, 100 * np.isnan(adata.X).mean(1))
    assert np.allclose(
        by_mean.collections[-1].get_offsets(), [[np.nanmean(adata.X[:, 0]), 100 * np.isnan(adata.X[:, 0]).mean()]]
    )


@pytest.mark.parametrize(("method", "block"), [("mouthwash", None), ("ols", None), ("mouthwash", "person")])
def test_sets_whose_genes_vary_together_keep_their_error_rate(method, block):
    adata, rng = study(24, 3000, gone=0.4, batch=0.3 * (method != "ols")), np.random.default_rng(1)
    adata.X += 0.25 * np.repeat(rng.normal(size=(24, 200)), 15, axis=1)
    adata.X[12:, -15:] += 1.5
    sets = {str(k): adata.var_names[15 * k : 15 * k + 15] for k in range(20, 200)}
    getattr(sw.tl, method)(adata, "group", block=block)
    sw.tl.gene_sets(adata, sets)
    table = sw.get.gene_sets(adata)
    assert (table["set"][0], table["called"][0]) == ("199", True)
    assert table["effect"][0] == pytest.approx(1.5, abs=0.4)
    assert 0.7 < table["stat"][1:].std() < 1.2
    bars = _drawn(sw.pl.gene(adata, "199")).axes[0].collections[0].get_segments()
    assert bars[1][0, 1] - bars[0][0, 1] == pytest.approx(1.5, abs=0.4)
