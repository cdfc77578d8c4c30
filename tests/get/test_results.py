import numpy as np
import pandas as pd
import pytest

import scwash as sw


def test_rows_are_the_stored_ones_most_certain_first(bulk):
    table = sw.get.results(bulk)
    assert table["lfsr"].dropna().is_monotonic_increasing
    assert table["status"].iloc[-1] == "all_zero"
    assert set(table["contrast"]) == {"male"}
    np.testing.assert_array_equal(table["effect"], bulk.varm["mouthwash"]["effect"][table["gene"]])


def test_ties_go_to_the_larger_statistic(bulk):
    bulk.varm["mouthwash"]["lfsr"] = 0.0
    assert sw.get.results(bulk)["stat"].dropna().abs().is_monotonic_decreasing


def test_intervals_widen_with_their_level_and_survive_slicing(bulk):
    narrow, wide = (sw.get.results(bulk, interval=level).dropna() for level in (0.5, 0.99))
    assert (wide["lower"] <= narrow["lower"]).all()
    assert (wide["upper"] >= narrow["upper"]).all()
    sliced = sw.get.results(bulk[:, list(wide["gene"][4::-1])], interval=0.99)
    pd.testing.assert_frame_equal(sliced, wide.head(), check_categorical=False, rtol=1e-4)


def test_groups_are_stacked_or_chosen(cells):
    assert sw.get.results(cells)["group"].value_counts().to_dict() == {"B": cells.n_vars, "L2/3": cells.n_vars}
    assert set(sw.get.results(cells, group="L2/3")["group"]) == {"L2/3"}


def test_a_skipped_fit_is_left_out_or_explained(cells):
    cells.obs["type"] = np.where(cells.obs["donor"] == cells.obs["donor"].iloc[0], "rare", "common")
    with pytest.warns(sw.ScwashWarning, match="skipped"):
        sw.tl.mouthwash(cells, "sex", sample="donor", within="type")
    assert set(sw.get.results(cells)["group"]) == {"common"}
    assert list(sw.get.contrast_matrix(cells).index) == ["common"]
    with pytest.raises(ValueError, match="That fit was skipped"):
        sw.get.results(cells, group="rare")


def test_mistaken_names_are_corrected(cells):
    with pytest.raises(KeyError, match="Did you mean 'mouthwash'"):
        sw.get.results(cells, "mouthwsh")
    with pytest.raises(KeyError, match="Did you mean 'L2/3'"):
        sw.get.results(cells, group="L23")
    with pytest.raises(ValueError, match=r"several fits\. Choose one with `group`"):
        sw.get.factors(cells)
    del cells.varm["mouthwash_B"]
    with pytest.raises(KeyError, match="Fit again"):
        sw.get.results(cells)


def test_comparison_holds_each_runs_qvalues(bulk):
    with pytest.raises(KeyError, match=r"Run sw\.tl\.compare first"):
        sw.get.comparison(bulk)
    runs = sw.tl.compare(bulk, "sex", methods=["mouthwash", "ols"], threshold=0.1)
    table = sw.get.comparison(bulk[:, ::-1])
    np.testing.assert_allclose(table["mouthwash"], bulk.varm["mouthwash"]["qvalue"][::-1])
    assert table["n_calls"].sum() == runs["calls"].sum()


def test_named_genes_are_rows_of_the_whole_table_in_every_fit(cells):
    names = list(cells.var_names[[7, 0, 3]])
    whole = sw.get.results(cells, min_effect=0.2, interval=0.9)
    found = sw.get.results(cells, genes=iter([*names, names[0]]), min_effect=0.2, interval=0.9)
    assert len(found) == 6
    pd.testing.assert_frame_equal(found, whole[whole["gene"].isin(names)].reset_index(drop=True), rtol=1e-4)
    assert list(sw.get.results(cells, genes=[]).columns) == list(sw.get.results(cells).columns)


def test_a_symbol_finds_every_gene_that_bears_it_tested_or_not(bulk):
    whole = sw.get.results(bulk)["gene"]
    top, second, untested = whole.iloc[[0, 1, -1]]
    bulk.var["alias"] = pd.Series({top: "TWIN", untested: "TWIN", second: "OTHER"})
    assert list(sw.get.results(bulk, genes="TWIN", gene_symbols="alias")["status"]) == ["tested", "all_zero"]
    assert list(sw.get.results(bulk, genes=second, gene_symbols="alias")["symbol"]) == ["OTHER"]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"genes": "TWIN"}, KeyError, "not in adata: 'TWIN'.*Symbols need `gene_symbols`"),
        ({"genes": ["twin"], "gene_symbols": "alias"}, KeyError, r"Did you mean 'TWIN'\?$"),
        ({"genes": 5}, ValueError, "`genes` must be names of genes"),
        ({"genes": [True, False]}, ValueError, "`genes` must be names of genes"),
    ],
)
def test_unknown_genes_are_refused_with_a_hint(bulk, arguments, error, message):
    bulk.var["alias"] = "TWIN"
    with pytest.raises(error, match=message):
        sw.get.results(bulk, **arguments)
