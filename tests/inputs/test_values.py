"""Counts, logs and what is neither."""

import logging
import math

import numpy as np
import pytest
from builders import (
    assert_finds_the_effects,
    assert_same,
    assert_untouched,
    bulk,
    cells,
    dense,
    fit,
    ignoring,
    logged,
    with_x,
)

import scwash as sw


def resolved(adata):
    params = adata.uns["mouthwash"]["params"]
    return params["values"], params["log_base"]


def normalised(counts, total=1e4):
    return counts / counts.sum(1, keepdims=True) * total


@pytest.mark.parametrize("fraction", [0, 1])
def test_raw_and_estimated_counts_are_counts(fraction, caplog):
    adata = bulk()
    adata.X = adata.X + fraction * np.random.default_rng(0).random(adata.shape)
    with caplog.at_level(logging.INFO, "scwash"):
        assert_finds_the_effects(fit(adata))
    assert resolved(adata)[0] == "counts"
    assert "adata.X is read as counts" in caplog.text


@pytest.mark.parametrize("base", [2, math.e, 10])
@pytest.mark.parametrize("prepare", [np.asarray, normalised, lambda x: x / np.linspace(0.7, 1.3, len(x))[:, None]])
def test_effects_of_log1p_are_in_log2_whatever_the_base(base, prepare):
    linear = prepare(np.where(np.eye(16, 200), 1, bulk().X))
    adata = with_x(bulk(), np.log1p(linear) / math.log(base))
    assert_same(fit(adata), fit(with_x(adata, np.log2(1 + linear))))
    assert resolved(adata) == ("log", base)


@pytest.mark.parametrize("base", [None, 2])
def test_scanpy_log1p_is_recognised_even_after_slicing(base):
    sc = pytest.importorskip("scanpy")
    adata = with_x(bulk(), bulk().X.astype(np.float32))
    sc.pp.normalize_total(adata)
    sc.pp.log1p(adata, base=base)
    adata = adata[:, :150].copy()
    assert_finds_the_effects(fit(adata))
    assert resolved(adata) == ("log", base or math.e)


@pytest.mark.parametrize("change", [np.log1p, np.asarray, lambda x: (x - x.mean(0)) / x.std(0)])
def test_the_note_of_log1p_is_not_applied_to_another_layer(change):
    adata = bulk()
    adata.layers["array"], adata.X, adata.uns["log1p"] = logged().X, change(adata.X), {"base": None}
    assert_same(fit(adata, layer="array"), fit(logged()))


def test_log2_arrays_keep_their_units():
    adata = logged()
    assert_finds_the_effects(fit(adata))
    assert resolved(adata)[0] == "log"
    assert math.isnan(resolved(adata)[1])


def test_normalised_cells_are_not_taken_for_logs():
    adata = cells()
    adata.X = normalised(dense(adata.X), 200)
    with pytest.warns(sw.ScwashWarning, match="looks normalised"):
        assert_finds_the_effects(fit(adata, sample="donor"))


@pytest.mark.parametrize("arguments", [{"values": "counts"}, {"sample": "donor"}, {"method": "voom"}])
@pytest.mark.parametrize("change", [np.log1p, lambda x: (x - x.mean(0)) / x.std(0)])
def test_other_values_are_refused_as_counts_with_a_pointer_to_the_counts(arguments, change):
    adata = bulk()
    adata.obs["donor"] = adata.obs_names
    adata.layers["raw"], adata.X = adata.X, change(adata.X)
    with pytest.raises(ValueError, match="holds counts: pass `layer='raw'"):
        fit(adata, **arguments)
    assert_untouched(adata)


@pytest.mark.parametrize("row", [0, 5])
@pytest.mark.parametrize("sample", [None, "donor"])
def test_one_negative_count_is_refused_wherever_it_is(row, sample):
    adata = cells(each=15)
    adata.X = dense(adata.X)
    adata.X[row, 3] = -1
    with pytest.raises(ValueError, match="negative values"):
        fit(adata, sample=sample)


@pytest.mark.parametrize(("total", "values"), [(None, "log"), (1, "auto")])
def test_counts_or_proportions_read_as_logs_get_a_warning(total, values):
    adata = bulk()
    adata.X[:, 180:] *= 10
    adata.X = normalised(adata.X, total) if total else adata.X
    with pytest.warns(sw.ScwashWarning, match="looks like counts or proportions"):
        fit(adata, method="ols", values=values)
    assert math.isnan(adata.uns["ols"]["params"]["log_base"])


@pytest.mark.parametrize("convert", [lambda x: 100 * x, lambda x: 40 - x])
def test_values_unlike_both_kinds_get_a_warning(convert):
    with pytest.warns(sw.ScwashWarning, match="Say which with `values`"):
        fit(with_x(bulk(), convert(logged().X)), method="ols")


def test_small_fractional_counts_are_summed_on_request():
    adata = cells()
    adata.X.data *= np.random.default_rng(0).uniform(0.8, 1, adata.X.nnz).astype(np.float32)
    with pytest.raises(ValueError, match="pass `values='counts'"):
        fit(adata, sample="donor")
    assert_finds_the_effects(fit(adata, sample="donor", values="counts"))
    assert sw.pp.pseudobulk(adata, "donor", values="counts").X.sum() == pytest.approx(adata.X.data.sum(dtype=float))


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_results_scale_with_the_values(factor):
    adata = logged()
    with ignoring(".* looks like counts or proportions too"):
        scaled = fit(with_x(adata, adata.X * factor))
    scaled[["effect", "effect_sd", "estimate", "estimate_se", "estimate_ols", "mean_expression"]] /= factor
    assert_same(scaled, fit(adata), 1e-4)


@pytest.mark.parametrize("make", [bulk, logged])
def test_an_extreme_outlier_spoils_only_its_gene(make):
    adata = make()
    adata.X[0, 150] = 1e9
    table = fit(adata)
    assert np.isfinite(table.drop(columns="status")).all(axis=None)
    assert_finds_the_effects(table)


def test_no_signal_gives_no_calls():
    adata = bulk()[:, 20:].copy()
    assert fit(adata)["qvalue"].min() > 0.2
    assert adata.uns["mouthwash"]["fits"]["pi0"].item() > 0.95


def test_an_unknown_kind_is_refused():
    with pytest.raises(ValueError, match="`values` must be 'auto', 'counts', 'log' or 'intensities'; got 'raw'"):
        fit(bulk(), values="raw")


@pytest.mark.parametrize(
    ("convert", "values"),
    [
        (np.round, "log"),
        (lambda x: 2 ** (x + 18) * (x / 7) ** -4, "counts"),
        (lambda x: 2 ** (4 * (x - 8.5)), "counts"),
    ],
)
def test_where_two_readings_remain_the_user_is_asked_and_then_believed(convert, values):
    adata = with_x(bulk(), convert(logged().X))
    with pytest.warns(sw.ScwashWarning, match="Say which with `values`"):
        fit(adata, method="ols")
    with ignoring(".* looks normalised", "These samples"):
        fit(adata, method="ols", values=values, mask=np.ones(200, bool))
    assert adata.uns["ols"]["params"]["values"] == values


@pytest.mark.parametrize("row", [1, 14, 38])
def test_every_sample_is_evidence(row):
    adata = bulk(n=40, p=12_000)
    adata.X = np.log1p(adata.X)
    adata.X[row] *= 1.01
    fit(adata, method="ols", fdr="bh")
    assert math.isnan(adata.uns["ols"]["params"]["log_base"])


@pytest.mark.parametrize("pseudocount", [0.5, 4])
def test_equal_totals_show_the_base_with_any_pseudocount(pseudocount):
    adata = with_x(bulk(), np.log10(normalised(bulk().X, 1e6) + pseudocount))
    assert_finds_the_effects(fit(adata))
    assert resolved(adata) == ("log", 10)


def test_quantile_normalised_arrays_show_no_base():
    adata = logged()
    adata.X = np.sort(adata.X, 1).mean(0)[(adata.X + np.linspace(0, 1e-6, 200)).argsort(1).argsort(1)] / 3
    fit(adata)
    assert math.isnan(resolved(adata)[1])
