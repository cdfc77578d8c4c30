"""The gene filter, `mask` and `controls`."""

import numpy as np
import pandas as pd
import pytest
from builders import assert_same, bulk, cells, dense, fit, ignoring, logged, with_x
from scipy import sparse

import scwash as sw

FIRST = np.arange(200) < 120


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_matrix])
def test_untestable_genes_are_set_aside_and_change_nothing(convert):
    adata = bulk()
    x = adata.X.astype(float)
    x[:, -6], x[:, -5], x[:, -4] = 50, 0, np.arange(16) % 3
    x[2, -3], x[3, -2], x[0, -1] = np.nan, np.inf, -np.inf
    with pytest.warns(sw.ScwashWarning, match="3 of 200 genes have missing"):
        table = fit(with_x(adata, convert(x)))
    assert list(table["status"][-6:]) == ["constant", "all_zero", "low_expression", *["non_finite"] * 3]
    assert table.iloc[-6:].drop(columns=["status", "outlier", "n_observed"]).isna().all(axis=None)
    assert_same(table.iloc[:-6], fit(adata[:, :-6].copy()))


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_a_non_finite_cell_spoils_only_its_gene(value, convert):
    adata = cells()
    x = dense(adata.X)
    x[7, 30] = value
    with pytest.warns(sw.ScwashWarning, match="1 of 120 genes have missing"):
        table = fit(with_x(adata, convert(x)), sample="donor")
    assert list(table.index[table["status"] != "tested"]) == ["g30"]


def test_a_gene_seen_in_one_group_only_is_tested():
    adata = bulk()
    adata.X[adata.obs["group"] == "a", 50] = 0
    assert fit(adata).loc["g50", "effect"] > 5


@pytest.mark.parametrize(("make", "blank"), [(bulk, 0), (logged, np.nan)])
def test_an_empty_sample_is_named_and_left_out(make, blank):
    adata = make()
    adata.X[3] = blank
    with pytest.warns(sw.ScwashWarning, match="empty and are left out: 's3'"):
        table = fit(adata)
    assert_same(table, fit(adata[adata.obs_names != "s3"].copy()))
    assert list(np.flatnonzero(np.isnan(adata.obsm["X_mouthwash"]).any(1))) == [3]


def test_a_sample_empty_within_the_mask_is_named_and_left_out():
    adata = bulk()
    adata.X[3, FIRST] = 0
    with pytest.warns(sw.ScwashWarning, match="no counts in the tested genes are left out: 's3'"):
        fit(adata, mask=FIRST)
    assert adata.uns["mouthwash"]["fits"]["n_samples"].item() == 15


@pytest.mark.parametrize(
    "form",
    [
        lambda names: "chosen",
        lambda names: FIRST,
        lambda names: FIRST.tolist(),
        lambda names: FIRST.astype(int),
        lambda names: pd.Series(FIRST, names)[::-1],
        lambda names: pd.concat([pd.Series({"other": True}), pd.Series(FIRST, names)]),
        lambda names: pd.array([True if chosen else None for chosen in FIRST], "boolean"),
        lambda names: names[FIRST],
        lambda names: set(names[FIRST]),
        lambda names: dict.fromkeys(names[FIRST]).keys(),
        lambda names: (name for name in names[FIRST]),
    ],
)
def test_a_mask_in_any_form_equals_slicing(form):
    adata = bulk()
    adata.var["chosen"] = FIRST
    table = fit(adata, mask=form(adata.var_names))
    assert set(table["status"][~FIRST]) == {"masked"}
    assert_same(table[FIRST], fit(bulk()[:, FIRST].copy()))


def test_a_mask_replaces_the_expression_filter():
    adata = bulk()
    adata.X[:, 30], adata.X[:, 31] = np.arange(16) % 3, 0
    assert list(fit(adata, mask=FIRST)["status"][30:32]) == ["tested", "all_zero"]


def test_controls_outside_the_mask_take_part_but_are_not_reported():
    adata = bulk()
    table = fit(adata, mask=~adata.var["control"], controls="control")
    assert set(table["status"][100:]) == {"control"}
    assert table["effect"][100:].isna().all()
    assert_same(table[:100], fit(adata, controls="control")[:100])


@pytest.mark.parametrize(
    ("mask", "error", "message"),
    [
        ("contrl", KeyError, "Did you mean 'control'"),
        ("effect", ValueError, "must hold booleans"),
        (["g1", "G2"], KeyError, "'G2'. Did you mean 'g2'"),
        ([0, 1, 2], ValueError, "for each of 200 genes; got 3"),
        (np.arange(200), ValueError, "must hold booleans"),
        (pd.Series(FIRST, [f"x{j}" for j in range(200)]), ValueError, "indexed by names, but lacks 'g0'"),
        (FIRST[:, None], ValueError, "booleans or gene names"),
        ([], ValueError, "is empty"),
        (True, ValueError, "got bool"),
        (["g1", "g2"], ValueError, "At least 10 genes are needed .* only 2 .* 198 masked"),
    ],
)
def test_unusable_masks_are_refused(mask, error, message):
    with pytest.raises(error, match=message):
        fit(bulk(), mask=mask)


def test_too_few_expressed_genes_says_how_to_get_more():
    adata = bulk()
    adata.X = np.random.default_rng(0).poisson(0.7, adata.shape)
    with pytest.raises(ValueError, match=r"200 low_expression\. A `mask` replaces"):
        fit(adata)


def test_too_few_controls_says_how_many_are_needed():
    with pytest.raises(ValueError, match="At least 5 control genes are needed, and only 2"):
        fit(bulk(), controls=["g50", "g51"])


def test_duplicate_names_leave_results_in_position():
    adata, expected = bulk(), bulk()
    with ignoring("(Variable|Observation) names are not unique"):
        adata.var_names, adata.obs_names = ["x", "y"] * 100, ["s", "t"] * 8
        assert_same(fit(adata, covariates="age"), fit(expected, covariates="age"), 0)
        np.testing.assert_array_equal(adata.obsm["X_mouthwash"], expected.obsm["X_mouthwash"])
        assert_same(fit(adata, design="~ age + group"), expected.varm["mouthwash"])
