"""Fits that sum cells with `sample`, or split them with `within`."""

import numpy as np
import pytest
from builders import assert_finds_the_effects, assert_same, assert_untouched, bulk, cells, fit, ignoring, unadvised
from support import study

import scwash as sw

POOLED = {"sample": "donor", "within": "cell_type"}


def test_each_cell_type_equals_its_own_pseudobulk():
    adata = cells()
    fit(adata, covariates="age", **POOLED)
    for kind, name in [("B", "mouthwash_B"), ("L2/3", "mouthwash_L2_3")]:
        summed = sw.pp.pseudobulk(adata[adata.obs["cell_type"] == kind], "donor")
        assert_same(adata.varm[name], fit(summed, covariates="age"))
        assert_finds_the_effects(adata.varm[name])


def test_cells_get_their_samples_factors():
    adata = cells()
    fit(adata, n_factors=2, **POOLED)
    inside, factors = (adata.obs["cell_type"] == "B").to_numpy(), adata.obsm["X_mouthwash_B"]
    samples = adata.uns["mouthwash"]["samples"]["mouthwash_B"].set_index("sample")
    expected = samples.loc[adata.obs["donor"][inside], ["factor_1", "factor_2"]]
    np.testing.assert_allclose(factors[inside], expected, rtol=1e-6)
    assert np.isnan(factors[~inside]).all()


def test_each_cell_type_has_its_own_gene_filter():
    adata = cells()
    adata.X = adata.X.toarray()
    adata.X[adata.obs["cell_type"] == "B", 40] = 0
    assert list(fit(adata, **POOLED).loc["g40", "status"]) == ["all_zero", "tested"]


@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize("way", [{"covariates": "donor"}, {"design": "~ donor + group"}])
def test_a_donor_in_both_conditions_is_paired(way, numbered):
    adata = cells(donors=5, paired=True)
    expected = fit(sw.pp.pseudobulk(adata, ["donor", "group"]), covariates="donor")
    if numbered:
        adata.obs["donor"] = adata.obs["donor"].cat.codes
    table = fit(adata, sample="donor", **way)
    assert adata.uns["mouthwash"]["fits"]["n_samples"].item() == 10
    assert_same(table, expected)
    assert_finds_the_effects(table)


def test_a_paired_cell_type_may_lack_the_first_donor():
    adata = cells(donors=5, paired=True)
    adata = adata[(adata.obs["donor"] != "d0") | (adata.obs["cell_type"] == "B")].copy()
    fit(adata, covariates="donor", **POOLED)
    assert list(adata.uns["mouthwash"]["fits"]["n_samples"]) == [10, 8]


@pytest.mark.parametrize("summed", [False, True])
@pytest.mark.parametrize("within", [None, "cell_type"])
def test_an_unpaired_donor_gets_a_warning_that_says_how_to_pair(summed, within):
    adata = cells(donors=5, paired=True)
    adata = sw.pp.pseudobulk(adata, ["donor", "group"], within=within) if summed else adata
    with pytest.warns(sw.ScwashWarning, match="To pair them, add 'donor' to `covariates`"):
        fit(adata, method="ols", sample=None if summed else "donor", within=within)


def test_replicate_numbers_are_not_taken_for_pairs():
    adata = bulk()
    adata.obs["replicate"] = [f"r{i // 2}" for i in range(16)]
    assert_finds_the_effects(fit(adata))


@pytest.mark.parametrize(
    ("dropped", "reason"),
    [
        ("group == 'b'", "0 samples of 'b' and 4 of 'a'"),
        ("donor > 'd2'", "1 samples of 'b' and 2 of 'a'"),
        ("depth > -0.2", "0 samples of 'b' and 0 of 'a'"),
    ],
)
def test_a_cell_type_that_cannot_be_fitted_is_skipped(dropped, reason):
    adata = cells()
    gone = adata.obs.astype({"donor": str}).eval(f"cell_type == 'B' and {dropped}", engine="python")
    adata = adata[~gone].copy()
    with pytest.warns(sw.ScwashWarning, match=f"B: This fit is skipped.*{reason}"):
        assert_finds_the_effects(fit(adata, **POOLED))
    skipped, done = adata.uns["mouthwash"]["fits"]["status"]
    assert (skipped[:8], done) == ("skipped:", "ok")
    assert reason in skipped
    assert set(adata.varm) == {"mouthwash_L2_3", "mouthwash_L2_3_alpha"}


def test_a_hopeless_design_is_refused_before_summing(monkeypatch):
    monkeypatch.delattr("scwash._inputs._values._scale.sum_rows")
    with pytest.raises(ValueError, match="No replicates are left"):
        fit(cells(), covariates="donor", **POOLED)


def test_an_empty_donor_is_named_and_left_out():
    adata = cells()
    adata.X = adata.X.toarray() * (adata.obs[["donor"]] != "d3").to_numpy()
    with pytest.warns(sw.ScwashWarning, match="empty and are left out: 'd3_b'"):
        table = fit(adata, sample="donor")
    assert_same(table, fit(adata[adata.obs["donor"] != "d3"].copy(), sample="donor"))


def test_technical_replicates_are_all_kept():
    adata = cells(each=3)
    with pytest.warns(sw.ScwashWarning, match="technical replicates"):
        table = fit(adata, sample="donor")
    assert_same(table, fit(sw.pp.pseudobulk(adata, "donor", min_cells=1)))


@pytest.mark.parametrize(("each", "name"), [(12, "donor"), (12, "origin"), (3, "Patient ID")])
def test_cells_without_sample_run_with_a_warning(each, name):
    adata = cells(each=each)
    adata.obs[name] = adata.obs.pop("donor")
    advice = "as `sample`" if name == "origin" else f"sample='{name}'"
    with pytest.warns(sw.ScwashWarning, match=f"pseudoreplication.*{advice}"):
        assert np.isfinite(fit(adata, method="ols", mask=adata.var_names)["effect"]).all()


def test_a_large_pseudobulk_is_not_taken_for_cells():
    adata = cells(each=30)
    adata.obs["state"] = "s" + adata.obs.groupby("donor", observed=True).cumcount().mod(15).astype(str)
    summed = sw.pp.pseudobulk(adata, "donor", within="state", min_cells=1)
    fit(summed, method="ols", within="state", fdr="bh")
    assert set(summed.uns["ols"]["fits"]["status"]) == {"ok"}


@pytest.mark.parametrize(
    ("name", "role", "advice"),
    [("depth", "covariates", "Average it"), ("depth", "test", "Make it"), ("cell_type", "covariates", "Sum with")],
)
def test_a_column_that_varies_within_a_sample_is_named(name, role, advice):
    adata = cells()
    with pytest.raises(ValueError, match=f"'{name}' varies within sample 'd.' of 'donor'. {advice}"):
        fit(adata, sample="donor", **{role: name})
    assert_untouched(adata)


def test_scanpys_aggregate_is_an_input():
    sc = pytest.importorskip("scanpy")
    adata = cells()
    summed = sc.get.aggregate(adata, ["donor", "cell_type", "group"], ["sum", "mean"])
    assert_same(fit(summed, within="cell_type"), fit(adata, **POOLED))


def test_decouplers_pseudobulk_is_an_input():
    dc = pytest.importorskip("decoupler")
    adata = cells()
    adata = adata[(adata.obs["donor"] != "d0") | (adata.obs["cell_type"] == "B")].copy()
    with ignoring("", category=FutureWarning):
        summed = dc.pp.pseudobulk(adata, "donor", "cell_type")
    with pytest.warns(sw.ScwashWarning, match="empty and are left out: 'd0_L2/3'"):
        table = fit(summed[:, adata.var_names].copy(), within="cell_type")
    assert_same(table, fit(adata, **POOLED))


def test_shuffled_diagnoses_rarely_give_calls():
    summed = sw.pp.pseudobulk(study("cortex_nuclei"), "donor", within="cell_type")
    diagnosis = summed.obs.groupby("donor", observed=True)["diagnosis"].first().astype(str)
    rng, called = np.random.default_rng(0), []
    for _ in range(10):
        diagnosis[:] = rng.permutation(diagnosis)
        summed.obs["shuffled"] = diagnosis[summed.obs["donor"]].to_numpy()
        with unadvised():
            sw.tl.mouthwash(summed, "shuffled", within="cell_type")
        called += [(summed.varm[name]["qvalue"] <= 0.05).any() for name in summed.uns["mouthwash"]["fits"]["fit"]]
    assert len(called) == 30
    assert sum(called) <= 4  # at a rate of 5%, more has a chance below 2%


def test_a_type_that_lost_its_samples_is_pointed_to_min_cells():
    adata = cells()
    adata = adata[(adata.obs["cell_type"] != "B") | (np.arange(adata.n_obs) % 4 == 0)].copy()
    with pytest.warns(sw.ScwashWarning, match="B: This fit is skipped.* 8 samples were left out.*`min_cells`"):
        fit(adata, sample="donor", within="cell_type")
