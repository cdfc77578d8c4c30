"""How columns of obs are read."""

import logging

import numpy as np
import pandas as pd
import pytest
from builders import assert_same, assert_untouched, bulk, cells, fit

import scwash as sw

WAYS = [{"covariates": ["batch", "age"]}, {"design": "~ batch + age + group"}]


@pytest.fixture(scope="module")
def expected():
    return fit(bulk(), **WAYS[0])


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    "convert",
    [
        lambda values: values.astype(object),
        lambda values: values.astype("string"),
        lambda values: values.cat.as_ordered(),
        lambda values: values.cat.set_categories(["!unused", *values.cat.categories, "unused"]),
        lambda values: values.cat.codes.astype(bool),
        lambda values: values.cat.codes.astype(bool).astype("boolean"),
        lambda values: values.cat.codes.astype(bool).astype(object),
        lambda values: values.cat.codes,
        lambda values: values.cat.codes.astype("Int64"),
        lambda values: values.cat.codes.astype("Float32"),
        lambda values: values.cat.codes.astype(np.float16),
        lambda values: values.cat.codes.astype("category"),
        lambda values: values.astype(object).map(str.encode),
        lambda values: pd.to_datetime(values.cat.codes, unit="D"),
    ],
)
def test_two_levels_in_any_dtype(convert, way, expected):
    adata = bulk()
    for name in ("group", "batch"):
        adata.obs[name] = convert(adata.obs[name])
    assert_same(fit(adata, **way), expected)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    "convert", [lambda x: x.astype(object), lambda x: x.astype("Float64"), lambda x: x * 1e-9, lambda x: x * 1e5 + 1e9]
)
def test_a_number_in_any_dtype_or_unit(convert, way, expected):
    adata = bulk()
    adata.obs["age"] = convert(adata.obs["age"])
    assert_same(fit(adata, **way), expected)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("name", "dtype", "gap"),
    [
        ("group", "category", np.nan),
        ("group", object, None),
        ("group", "string", pd.NA),
        ("group", object, "nan"),
        ("batch", object, " "),
        ("age", float, np.nan),
        ("age", float, np.inf),
        ("age", "Float64", pd.NA),
        ("age", object, None),
        ("age", object, pd.NA),
    ],
)
def test_rows_with_gaps_are_counted_and_left_out(name, dtype, gap, way):
    adata = bulk()
    adata.obs[name] = adata.obs[name].astype(dtype).copy()
    adata.obs.loc[["s0", "s1"], name] = gap
    with pytest.warns(sw.ScwashWarning, match=f"2 of 16 rows have missing values and are left out: 2 in '{name}'"):
        table = fit(adata, **way)
    assert_same(table, fit(bulk()[2:].copy(), **way))


@pytest.mark.parametrize("name", ["donor", "cell_type"])
def test_gaps_in_sample_or_within_make_no_group(name):
    adata = cells(each=14)
    adata.obs.loc[adata.obs_names[:3], name] = np.nan
    adata.obs[name] = adata.obs[name].astype(str)
    with pytest.warns(sw.ScwashWarning, match=f"3 in '{name}'"):
        table = fit(adata, sample="donor", within="cell_type")
    assert_same(table, fit(cells(each=14)[3:].copy(), sample="donor", within="cell_type"))
    assert list(adata.uns["mouthwash"]["fits"]["group"]) == ["B", "L2/3"]


def test_a_column_of_gaps_is_named():
    adata = bulk()
    adata.obs["age"] = np.nan
    with pytest.raises(ValueError, match=r"No observation is left.* 16 in 'age'"):
        fit(adata, covariates="age")


@pytest.mark.parametrize(
    ("values", "reference", "resolved"),
    [
        (pd.Categorical(["a", "b"] * 8, ["z", "b", "a"]), None, "b"),
        (["b", "a"] * 8, None, "a"),
        ([True, False] * 8, None, "False"),
        ([True, False] * 8, True, "True"),
        ([1, 2] * 8, 2, "2"),
        (np.float32([1, 2] * 8), np.float32(2), "2"),
        (pd.Categorical([10, 9] * 8), None, "9"),
    ],
)
def test_the_reference_is_logged_and_stored(values, reference, resolved, caplog):
    adata = bulk()
    adata.obs["group"] = values
    with caplog.at_level(logging.INFO, "scwash"):
        fit(adata, reference=reference)
    assert adata.uns["mouthwash"]["params"]["reference"] == resolved
    assert f"The reference level of 'group' is '{resolved}'" in caplog.text


@pytest.mark.parametrize("twin", ["Late", "late "])
def test_levels_that_differ_by_case_or_spaces_are_named(twin):
    adata = bulk()
    adata.obs["batch"] = ["early"] * 8 + ["late"] * 4 + [twin] * 4
    with pytest.warns(sw.ScwashWarning, match=f"differ only by case or outer spaces.*'{twin}'"):
        fit(adata, covariates="batch")


@pytest.mark.parametrize(("name", "codes"), [("x", [1, 2, 3, 4]), ("donor_id", [101, 205, 317, 400])])
def test_integer_codes_get_a_warning_and_a_log_line(name, codes, caplog):
    adata = bulk()
    adata.obs[name] = np.repeat(codes, 4)
    with caplog.at_level(logging.INFO, "scwash"), pytest.warns(sw.ScwashWarning) as caught:
        fit(adata, covariates=[name, "batch"])
    assert "look like labels" in str(caught[0].message)
    assert f"'{name}' is read as a number" in caplog.text
    assert "'batch' is read as labels, with 2 levels" in caplog.text


def test_whole_numbers_and_coded_labels_get_no_warning():
    adata = bulk()
    adata.obs["donor_age"], adata.obs["plate"] = adata.obs["age"].round(), np.repeat([1, 2, 3, 4], 4)
    table = fit(adata, design="~ donor_age + C(plate) + group")
    adata.obs["plate"] = adata.obs["plate"].astype("category")
    assert_same(table, fit(adata, covariates=["donor_age", "plate"]))


def test_numbers_stored_as_text_get_a_warning():
    adata = bulk(n=24)
    adata.obs["weight"] = [*map(str, range(60, 98, 2)), *["unknown"] * 5]
    with pytest.warns(sw.ScwashWarning, match="look like numbers"):
        fit(adata, covariates="weight", method="ols")


@pytest.mark.parametrize(
    ("arguments", "offer"),
    [
        ({"test": "Group"}, "group"),
        ({"reference": "A"}, "a"),
        ({"covariates": ["bach"]}, "batch"),
        ({"design": "~ bach + group"}, "batch"),
        ({"test": "grup", "design": "~ group"}, "group"),
        ({"test": "grup", "design": "~ group", "reference": "a"}, "group"),
        ({"sample": "bach"}, "batch"),
        ({"within": "bach"}, "batch"),
        ({"layer": "count"}, "counts"),
    ],
)
def test_a_misspelt_name_is_offered_the_closest(arguments, offer):
    adata = bulk()
    adata.layers["counts"] = adata.X
    with pytest.raises(KeyError, match=f"Did you mean '{offer}'"):
        fit(adata, **arguments)
    assert_untouched(adata)


@pytest.mark.parametrize(
    ("values", "message"), [([[1]] * 16, "one number or label in each row"), (np.arange(16) * 1e200, "Rescale it")]
)
def test_unusable_columns_are_named(values, message):
    adata = bulk()
    adata.obs["x"] = values
    with pytest.raises(ValueError, match=f"'x' .*{message}"):
        fit(adata, covariates="x")


def test_repeated_column_names_are_named():
    adata = bulk()
    adata.obs.columns = ["group", "age", "age"]
    with pytest.raises(ValueError, match="repeated column names: 'age'"):
        fit(adata)


def test_the_entries_that_keep_a_column_from_being_numbers_are_named():
    adata = bulk()
    adata.obs["rin"] = ["n.d.", "<5", *(f"{value:.1f}" for value in np.linspace(6, 9, 14))]
    with pytest.warns(sw.ScwashWarning, match="correct or blank '<5', 'n.d.'"), pytest.raises(ValueError, match="rin"):
        fit(adata, covariates="rin")
