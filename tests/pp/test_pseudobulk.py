import numpy as np
import pandas as pd
import pytest
from builders import cells, reloaded

import scwash as sw


def test_only_observed_combinations_with_enough_cells_are_kept():
    adata = cells()
    rank = adata.obs.groupby(["donor", "cell_type"], observed=True).cumcount()
    size = adata.obs["donor"].astype(str).map({"d0": 0, "d1": 9, "d2": 10}).fillna(12)
    adata = adata[(rank < size) | (adata.obs["cell_type"] != "B")].copy()
    summed = sw.pp.pseudobulk(adata, "donor", within="cell_type")
    assert list(summed.obs["n_cells"][:4].items()) == [("d0_L2/3", 12), ("d1_L2/3", 12), ("d2_B", 10), ("d2_L2/3", 12)]
    assert sw.pp.pseudobulk(adata, "donor", within="cell_type", min_cells=0).n_obs == 15
    assert summed.var.equals(adata.var)


def test_constant_columns_are_kept_with_their_dtypes():
    adata = cells()
    per_donor = pd.DataFrame(
        {
            "small": np.arange(8, dtype=np.int8),
            "single": np.linspace(0, 1, 8, dtype=np.float32),
            "flag": [True, False] * 4,
            "nullable": pd.array([None, *range(7)], "Int16"),
            "maybe": pd.array([None, True] * 4, "boolean"),
            "text": pd.array(list("abcdefgh"), "string"),
            "ordered": pd.Categorical(["low", "high"] * 4, ["low", "unused", "high"], ordered=True),
            "date": pd.date_range("2020", periods=8),
            "gaps": [np.nan, 1.5] * 4,
            "lists": [[i] for i in range(8)],
        },
        adata.obs["donor"].cat.categories,
    )
    adata.obs = adata.obs.join(per_donor.loc[adata.obs["donor"]].set_axis(adata.obs_names))
    adata.obs["one_gap"] = [np.nan, *[1] * (adata.n_obs - 1)]
    obs = sw.pp.pseudobulk(adata, "donor").obs
    assert list(obs) == ["donor", "group", "age", *per_donor, "n_cells"]
    pd.testing.assert_frame_equal(obs[list(per_donor)], per_donor, check_index_type=False)


def test_names_stay_unique_and_can_be_saved(tmp_path):
    adata = cells(donors=3)
    adata.obs["x"] = adata.obs["donor"].map({"d0": "a_b", "d1": "a", "d2": "a_b"}).astype(str)
    adata.obs["y"] = adata.obs["donor"].map({"d0": "c", "d1": "b_c", "d2": "c-1"}).astype(str)
    summed = sw.pp.pseudobulk(adata, ["x", "y"])
    assert summed.obs_names.is_unique
    assert list(reloaded(summed, tmp_path / "x.h5ad").obs_names) == list(summed.obs_names)


def test_a_layer_is_summed_and_gaps_are_left_out():
    adata = cells()
    adata.layers["counts"], adata.X = adata.X.astype(np.int16), adata.X.log1p()
    adata.obs.loc[adata.obs_names[:2], "donor"] = np.nan
    with pytest.warns(sw.ScwashWarning, match="2 in 'donor'"):
        summed = sw.pp.pseudobulk(adata, "donor", layer="counts")
    assert summed.X.dtype == np.int64
    assert summed.X.sum() == adata.layers["counts"][2:].sum()
    with pytest.raises(ValueError, match="pass `layer='counts'"):
        sw.pp.pseudobulk(adata, "group")


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"sample": "donr"}, KeyError, "Did you mean 'donor'"),
        ({"sample": []}, ValueError, "`sample` must be a name"),
        ({"sample": "donor", "min_cells": 25}, ValueError, "the largest has 24. Lower `min_cells`"),
        ({"sample": "donor", "min_cells": 0.5}, ValueError, "`min_cells` must be"),
    ],
)
def test_impossible_sums_are_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        sw.pp.pseudobulk(cells(), **arguments)
