"""Samples that are no replicates: copies of one library, and wells of one source."""

import re

import numpy as np
import pytest
from builders import assert_same, bulk, fit, ignoring, logged
from scipy import sparse

import scwash as sw


def copies_named(adata, **arguments):
    with pytest.warns(sw.ScwashWarning, match="hold the same values") as caught:
        fit(adata, method="ols", fdr="bh", **arguments)
    return set(re.findall(r"'(\w+) = (\w+)'", " ".join(str(each.message) for each in caught)))


@pytest.mark.parametrize("other", [4, 9])
@pytest.mark.parametrize(
    ("make", "copy"),
    [
        (bulk, np.copy),
        (bulk, lambda x: 3 * x),
        (bulk, lambda x: x + (np.arange(len(x)) % 10 == 0) * 7),
        (logged, np.copy),
        (logged, lambda x: (x + 0.4).round(3)),
    ],
)
def test_a_copied_library_is_named_with_its_original(make, copy, other):
    adata = make()
    adata.X[other] = copy(adata.X[2])
    assert copies_named(adata) == {("s2", f"s{other}")}


def test_copies_are_named_where_every_sample_has_some():
    adata = bulk(n=6, p=12)
    adata.obs["group"] = list("aaabbb")
    adata.X = sparse.csr_matrix(adata.X[[0, 1, 0, 1, 0, 1]])
    assert copies_named(adata) == {("s0", "s2"), ("s2", "s4"), ("s1", "s3"), ("s3", "s5")}


def test_a_copy_is_found_across_analyses_and_beside_rows_left_out():
    adata = bulk()
    adata.X[12], adata.X[1] = adata.X[3], 0
    with ignoring("1 samples are empty"):
        assert copies_named(adata, within="batch") == {("s3", "s12")}


@pytest.mark.parametrize("depth", [0.003, 0.03, 30])
def test_libraries_sequenced_twice_are_no_copies(depth):
    adata = bulk(n=8)
    adata.X = np.random.default_rng(0).poisson(depth * adata.X[[0, 1] * 4])
    assert (fit(adata, method="ols", fdr="bh", mask=np.ones(200, bool))["status"] == "tested").any()


def wells(name="donor"):
    """Four sources in both groups, with two wells of each."""
    adata = bulk()
    adata.obs[name] = np.repeat(list("pqrs"), 4)
    return adata


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("donor", {}),
        ("donor", {"block": "donor"}),
        ("donor", {"covariates": ["donor", "age"]}),
        ("donor", {"design": "~ age + group + (1 | donor)"}),
        ("donor", {"test": "group:batch", "design": "~ group * batch", "block": "donor"}),
        ("cell line", {"covariates": "cell line"}),
        ("organoid", {"block": "organoid"}),
    ],
)
@pytest.mark.parametrize("kept", [np.s_[:], [0, 1, 2, 4, 5, 8, 9, 12, 13]])
def test_wells_of_one_source_and_condition_are_to_be_summed(name, arguments, kept):
    with pytest.warns(sw.ScwashWarning, match=f"wells or biopsies.*`sample='{name}'`"):
        fit(wells(name)[kept].copy(), method="ols", fdr="bh", **arguments)


def test_summed_wells_get_no_more_advice():
    adata = wells()
    table = fit(adata, method="ols", block="donor", sample="donor", min_cells=1)
    assert_same(table, fit(sw.pp.pseudobulk(adata, ["donor", "group"], min_cells=1), method="ols", block="donor"))


@pytest.mark.parametrize("visits", [["early", "late"], [0, 14]])
def test_samples_that_a_covariate_tells_apart_are_no_wells(visits):
    adata = wells()
    adata.obs["visit"] = np.resize(np.repeat(visits, 2), 16)
    assert (fit(adata, method="ols", block="donor", covariates="visit")["status"] == "tested").all()


def test_the_many_people_of_a_clinic_are_no_wells():
    adata = bulk(n=72)
    adata.obs["clinic"] = np.repeat(list("pqr"), 24)
    assert (fit(adata, method="ols", block="clinic")["status"] == "tested").all()
