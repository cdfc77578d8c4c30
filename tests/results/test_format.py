"""Every version must read format 1.

`format_1.h5ad` holds simulated cells and the results that the first release wrote, and `format_1.csv` some rows that it
read back. Never regenerate either: a new format gets new files.
"""

from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from builders import assert_same, fit

import scwash as sw

STORED = Path(__file__).with_name("format_1.h5ad")


@pytest.fixture
def adata():
    return ad.read_h5ad(STORED)


@pytest.mark.parametrize("key", ["mouthwash", "voom", "ash"])
def test_results_and_intervals_read_as_they_did(adata, key):
    expected = pd.read_csv(STORED.with_suffix(".csv"), index_col=["key", "gene"]).loc[key].fillna({"group": ""})
    table = sw.get.results(adata, key, interval=0.95).set_index("gene").loc[expected.index, expected.columns]
    labels, ends = ["group", "contrast", "status"], ["lower", "upper"]
    assert table[labels].to_numpy().tolist() == expected[labels].to_numpy().tolist()
    np.testing.assert_allclose(table.drop(columns=labels + ends), expected.drop(columns=labels + ends), rtol=1e-7)
    np.testing.assert_allclose(table[ends], expected[ends], atol=1e-4)  # computed afresh from the stored prior


def test_the_skipped_group_keeps_its_reason(adata):
    with pytest.raises(ValueError, match="skipped: Too few replicates"):
        sw.get.results(adata, group="B")


def test_factors_comparison_and_calibration_read_as_they_did(adata):
    assert sw.get.factors(adata).shape == (8, 1)
    totals = sw.get.comparison(adata).sum().to_dict()
    assert totals == pytest.approx({"mouthwash": 4.327978, "ols": 4.349815, "n_calls": 44})
    spiked = adata.uns["calibrate"]["table"].query("scenario == 'spiked' and nominal == 0.05")
    assert spiked[["power", "coverage"]].to_numpy().tolist() == [pytest.approx([0.125, 0.923077])]


def test_a_new_fit_replaces_the_stored_one(adata):
    kept = adata.varm["voom"].copy()
    fit(adata, sample="donor")
    assert {name for name in adata.varm if name.startswith("mouthwash")} == {"mouthwash", "mouthwash_alpha"}
    assert_same(adata.varm["voom"], kept, 0)


@pytest.mark.parametrize("use", [sw.get.results, lambda adata: fit(adata, sample="donor")])
def test_a_newer_format_is_neither_read_nor_overwritten(adata, use):
    adata.uns["mouthwash"] = {"format": 2, "version": "9.0", "params": {}}
    with pytest.raises(ValueError, match=r"storage format 2, from scwash 9\.0.* upgrade scwash"):
        use(adata)
