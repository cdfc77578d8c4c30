import numpy as np
import pytest
from builders import assert_untouched, bulk, cells, fit

import scwash as sw


def test_each_run_equals_the_method_alone():
    adata = bulk()
    runs = sw.tl.compare(adata, "group", covariates="age", threshold=0.1)
    assert list(runs["run"]) == ["mouthwash", "ols", "sva", "cate"]
    alone = np.column_stack([fit(bulk(), method=method, covariates="age")["qvalue"] for method in runs["run"]])
    np.testing.assert_array_equal(adata.varm["compare"], alone)
    calls = (alone <= 0.1).astype(int)
    np.testing.assert_array_equal(runs["calls"], calls.sum(0))
    pairs = adata.uns["compare"]["pairs"]
    np.testing.assert_array_equal(pairs["shared"], (calls.T @ calls).ravel())
    np.testing.assert_allclose(pairs.query("run == other")[["jaccard", "spearman"]], 1)


def test_methods_are_crossed_with_the_numbers_of_factors_that_they_take():
    methods = {"wash": {"method": "mouthwash"}, "limma": {"method": "voom", "fdr": "bh"}}
    runs = sw.tl.compare(bulk(), "group", methods=methods, n_factors=range(2))
    assert runs[["run", "method", "n_factors"]].to_numpy().tolist() == [
        ["wash (0)", "mouthwash", 0],
        ["wash (1)", "mouthwash", 1],
        ["limma", "voom", 0],
    ]


def test_each_cell_type_is_compared():
    adata = cells()
    runs = sw.tl.compare(adata, "group", methods=[sw.tl.ols, "voom"], sample="donor", within="cell_type")
    assert list(runs["group"]) == ["B", "B", "L2/3", "L2/3"]
    assert set(adata.varm) == {"compare_B", "compare_L2_3"}


def test_controls_outside_the_mask_are_not_reported():
    adata = bulk()
    runs = sw.tl.compare(
        adata, "group", methods=["ols", "cate"], mask=np.arange(200) >= 10, controls=np.arange(200) < 10
    )
    assert np.isnan(adata.varm["compare"][:10]).all()
    assert list(runs["calls"]) == list((adata.varm["compare"] <= 0.05).sum(0))


def test_a_run_that_cannot_be_made_is_skipped():
    with pytest.warns(sw.ScwashWarning, match=r"mouthwash \(30\), b: This run is skipped. Too many factors"):
        runs = sw.tl.compare(bulk(), "group", n_factors=[1, 30])
    assert list(runs["run"]) == ["mouthwash (1)"]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"methods": "ols"}, ValueError, "nothing to compare"),
        ({"n_factors": []}, ValueError, "nothing to compare"),
        ({"n_factors": [30, 40]}, ValueError, "None of the 2 fits"),
        ({"methods": ["ols", "svaa"]}, KeyError, "Did you mean 'sva'"),
        ({"methods": {"a": "ols", "b": "sva"}}, ValueError, "must map labels to arguments"),
        ({"methods": ["ols", "ruv"]}, ValueError, "RUV needs `controls`"),
        ({"threshold": 5}, ValueError, "`threshold` must"),
    ],
)
def test_impossible_comparisons_are_refused(arguments, error, message):
    adata = bulk()
    with pytest.raises(error, match=message):
        sw.tl.compare(adata, "group", **arguments)
    assert_untouched(adata)
