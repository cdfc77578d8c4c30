import numpy as np
import pytest
from builders import assert_untouched, bulk, cells

import scwash as sw


def test_each_run_equals_the_method_alone():
    adata = bulk()
    runs = sw.tl.compare(adata, "group", covariates="age", threshold=0.1)
    assert list(runs["run"]) == ["mouthwash", "ols", "sva", "cate"]
    alone = []
    for method in runs["run"]:
        getattr(sw.tl, method)(adata, "group", covariates="age", **{} if method == "mouthwash" else {"fdr": "bh"})
        alone.append(sw.get.results(adata, method, threshold=0.1).set_index("gene").loc[adata.var_names])
    np.testing.assert_array_equal(adata.varm["compare"].T, [table["qvalue"] for table in alone])
    calls = np.column_stack([table["called"] for table in alone]).astype(int)
    np.testing.assert_array_equal(sw.get.comparison(adata)["n_calls"], calls.sum(1))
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


def test_the_classical_methods_can_be_told_another_rule():
    methods = {"ols": {}, "own": {"method": "ols", "fdr": "qvalue"}, "mouthwash": {}}
    runs = sw.tl.compare(adata := bulk(), "group", methods=methods, fdr="ash")
    sw.tl.ols(adata, "group")
    assert list(runs["fdr"]) == ["ash", "qvalue", ""]
    np.testing.assert_array_equal(adata.varm["compare"][:, 0], adata.varm["ols"]["qvalue"])


def test_a_sensitivity_analysis_says_how_far_each_gene_holds():
    adata = bulk()
    runs = sw.tl.compare(adata, "group", confounding=np.array([1, 0, 0.3]))
    assert list(runs["confounding"]) == [1, 0, 0.3]
    sw.tl.mouthwash(adata, "group", confounding=0)
    np.testing.assert_array_equal(adata.varm["compare"][:, 1], adata.varm["mouthwash"]["qvalue"])
    adata.varm["compare_called"][:4] = [[1, 1, 1], [0, 1, 1], [1, 1, 0], [1, 0, 1]]
    table = sw.get.comparison(adata).head(4)
    np.testing.assert_array_equal(table["holds_to"], [1, 0.3, 0, np.nan])
    assert list(table["called"]) == [True, False, False, False]


def test_each_cell_type_is_compared():
    adata = cells()
    runs = sw.tl.compare(adata, "group", methods=[sw.tl.ols, "voom"], sample="donor", within="cell_type")
    assert list(runs["group"]) == ["B", "B", "L2/3", "L2/3"]
    assert set(adata.varm) >= {"compare_B", "compare_L2_3"}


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
        ({"confounding": [0, 2]}, ValueError, "confounding"),
        ({"confounding": [0, "much"]}, ValueError, "confounding"),
        ({"confounding": [0, 1], "methods": "ols"}, ValueError, "nothing to compare"),
        ({"fdr": "holm"}, ValueError, "`fdr` must"),
        ({"threshold": 5}, ValueError, "`threshold` must"),
    ],
)
def test_impossible_comparisons_are_refused(arguments, error, message):
    adata = bulk()
    with pytest.raises(error, match=message):
        sw.tl.compare(adata, "group", **arguments)
    assert_untouched(adata)


def test_lengths_size_factors_and_the_rest_reach_every_run():
    adata, rng = bulk(n=18, levels="abc"), np.random.default_rng(0)
    adata.layers["length"] = rng.uniform(900, 1100, adata.shape)
    adata.obs["size"] = adata.X.sum(1) * rng.uniform(0.95, 1.05, 18)
    call = {"reference": "rest", "lengths": "length", "size_factors": "size"}
    sw.tl.compare(adata, "group", methods=["ols", "voom"], **call)
    sw.tl.voom(adata, "group", fdr="bh", **call)
    np.testing.assert_array_equal(sw.get.comparison(adata, contrast="a")["voom"], adata.varm["voom_a"]["qvalue"])


@pytest.mark.parametrize("model", [{"block": "person"}, {"design": "~ group + (1 | person)"}])
def test_methods_that_cannot_fit_a_block_are_left_out_unless_asked_for(model):
    adata = bulk()
    adata.obs["person"] = (np.arange(16) % 8).astype(str)
    assert list(sw.tl.compare(adata, "group", **model)["run"]) == ["mouthwash", "ols"]
    sw.tl.ols(adata, "group", fdr="bh", **model)
    np.testing.assert_array_equal(sw.get.comparison(adata)["ols"], adata.varm["ols"]["qvalue"])
    with pytest.raises(ValueError, match="sva cannot fit a `block`"):
        sw.tl.compare(adata, "group", methods=["ols", "sva"], **model)
