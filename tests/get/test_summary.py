import sys
from pathlib import Path
from types import SimpleNamespace

import anndata as ad
import builders
import numpy as np
import pytest

import scwash as sw


def words(summary):
    return " ".join(str(summary).split())


def test_it_says_which_way_is_up_and_counts_as_the_results_do():
    adata = builders.bulk()
    adata.X[:, -3:] = 0
    adata.X[:, 1] = adata.X[:, 0]  # so that up and down differ
    sw.tl.mouthwash(adata, "group", reference="b", covariates="age", n_factors=1)
    for limits in ({}, {"threshold": 0.1, "min_effect": 1.8}):
        effects = sw.get.results(adata, **limits).query("called")["effect"]
        assert f"{sum(effects > 0)} up and {sum(effects < 0)} down" in words(sw.get.summary(adata, **limits))
    text = words(sw.get.summary(adata))
    for part in ("a against b. Up means higher in a", "age", "16 samples", "197 of 200", "3 never", "1 hidden factor"):
        assert part in text
    assert "The fit had 197" in words(sw.get.summary(adata[:, :50]))


def test_dropped_samples_are_named_and_the_rest_is_told_from_a_level():
    adata = builders.bulk(n=18, levels="abc")
    adata.obs.loc["s4", "age"] = np.nan
    with pytest.warns(sw.ScwashWarning, match="missing"):
        sw.tl.ols(adata, "group", reference="rest", covariates="age")
    assert "each of a, b and c against the other levels" in words(sw.get.summary(adata))
    assert "1 sample with missing values (s4)" in words(sw.get.summary(adata))
    sw.tl.ols(adata := builders.bulk(levels=["rest", "run"]), "group", reference="rest")
    assert "run against rest." in words(sw.get.summary(adata))


def test_a_fallback_and_warnings_are_told(bulk):
    bulk.uns["mouthwash"]["fits"].loc[0, ["fallback", "notes"]] = ["partial adjustment", "Look <here>."]
    summary = sw.get.summary(bulk)
    assert "so little of it was put down to" in words(summary)
    assert "Warning: Look &lt;here&gt;." in summary._repr_html_()


@pytest.mark.parametrize(
    ("probability", "more", "threshold", "said", "unsaid"),
    [
        (0.9, 3, 0.05, "remaining 10% chance that the difference is not real", "not sure enough"),
        (0.9, 3, 0.2, "beyond a plausible batch", "remaining"),
        (0.97, 3, 0.05, "beyond a plausible batch", "remaining"),
        (0.9, 200, 0.05, "(probability 90%), but that is not sure enough", "beyond a plausible batch"),
        (0.51, 3, 0.05, "Adjusted in part for", "beyond a plausible batch"),
        (0.3, 200, 0.05, "that the hidden factors could explain", "broadly"),
    ],
)
def test_a_short_list_is_given_its_own_reason(bulk, probability, more, threshold, said, unsaid):
    table = bulk.varm["mouthwash"]
    table["qvalue_ols"] = np.where((table["lfsr"] < 0.01) | (table["lfsr"].rank(ascending=False) <= more), 0.01, 1)
    bulk.uns["mouthwash"]["fits"]["real_probability"] = probability
    text = words(sw.get.summary(bulk, threshold=threshold))
    assert "It would add" in text
    assert said in text
    assert unsaid not in text


def test_each_of_several_fits_is_named_under_its_own_reason():
    adata = builders.bulk(n=40, levels="abcde")
    sw.tl.mouthwash(adata, "group")
    fits = adata.uns["mouthwash"]["fits"]
    fits[["real_probability", "real_weight"]] = [[1, 1], [0.6, 0.6], [0, 0], [0, 0]]
    fits[["n_factors", "factor_r2", "xi"]] = [[1, 0.1, 1], [1, 0.1, 1], [0, 0, 2], [1, 0.5, 2]]
    for name in fits["fit"][1:]:
        adata.varm[name]["qvalue_ols"] = 0.01
    text = words(sw.get.summary(adata))
    for sentence in (
        "For b, the groups differ broadly, beyond a plausible batch, and that was kept.",
        "For c, the groups may differ broadly, but that is not sure enough",
        "For d, most genes differ a little more than their errors explain",
        "For e, part of the difference was put down to hidden factors.",
    ):
        assert sentence in text


def test_samples_whose_partner_is_missing_are_named():
    adata = builders.bulk(n=8)
    adata.obs["person"] = list("ppqqrrst")
    sw.tl.ols(adata, "group", covariates="person")
    assert "2 samples (s6 and s7) had no partner" in words(sw.get.summary(adata))
    sw.tl.ols(adata, "group", block="person")
    assert "partner" not in words(sw.get.summary(adata))


def test_a_centre_that_normalisation_missed_is_told():
    adata = builders.logged(p=600)
    with builders.unadvised():
        sw.tl.mouthwash(adata, "group")
        before = sw.get.summary(adata).table["offset"][0]
        adata.X += 1.0 * (adata.obs[["group"]] == "b").to_numpy()
        sw.tl.mouthwash(adata, "group")
    assert sw.get.summary(adata).table["offset"][0] == pytest.approx(before + 1, abs=0.1)
    assert "Normalisation left the unchanged genes at +" in words(sw.get.summary(adata))


def test_every_kind_of_result_has_a_summary():
    adata = builders.bulk()
    sw.tl.compare(adata, "group", methods=["ols", "voom"])
    assert "ols and voom: by p-values adjusted by Benjamini" in words(sw.get.summary(adata))
    sw.tl.ols(adata, "age")
    assert "rising with age" in words(sw.get.summary(adata))
    assert "`fdr='bh'`" in words(sw.get.summary(adata))
    sw.tl.ash(adata, adata.varm["ols"], estimate="estimate", se="estimate_se")
    assert "200 of 200 genes" in words(sw.get.summary(adata, "ash"))
    sw.tl.calibrate(adata, "group", method="ols", repeats=2, progress=False)
    assert list(sw.get.summary(adata, "calibrate", threshold=0.1).table["nominal"]) == [0.1, 0.1]


def test_the_first_format_has_summaries():
    adata = ad.read_h5ad(Path(__file__).parents[1] / "results" / "format_1.h5ad")
    for key in adata.uns:
        assert "nan" not in words(sw.get.summary(adata, key)).lower()


def test_twenty_cell_types_take_a_few_lines(monkeypatch, capsys):
    adata = builders.bulk(n=122, p=40)
    adata.obs["type"] = [f"type {i // 6}" for i in range(122)]
    monkeypatch.setattr(sw.settings, "summary", True)
    with pytest.warns(sw.ScwashWarning):
        sw.tl.ols(adata, "group", within="type", fdr="bh")
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) <= 12
    assert max(map(len, lines)) <= 88
    assert "1 fit skipped: type 20." in lines
    table = sw.get.summary(adata).table.set_index("group")
    np.testing.assert_array_equal(table["calls"], sw.get.results(adata).groupby("group")["called"].sum()[table.index])


@pytest.mark.parametrize(
    ("place", "setting", "shown"),
    [
        ("script", "auto", (False, False)),
        ("terminal", "auto", (False, True)),
        ("notebook", "auto", (True, False)),
        ("notebook", False, (False, False)),
    ],
)
def test_only_a_person_is_shown_the_lines_after_a_fit(bulk, monkeypatch, capsys, place, setting, shown):
    shell = SimpleNamespace(kernel=None) if place == "notebook" else None
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: place == "terminal")
    monkeypatch.setattr(sw.settings, "summary", setting)
    sw.tl.ols(bulk, "sex")
    assert tuple("male against female" in text for text in capsys.readouterr()) == shown


def test_a_shared_result_says_what_sharing_gained():
    adata = builders.cells()
    sw.tl.mouthwash(adata, "group", sample="donor", within="cell_type")
    sw.tl.share(adata)
    before, after = (sw.get.results(adata, key)["called"].sum() for key in ("mouthwash", "shared"))
    assert f"in 'mouthwash', where {before} calls became {after}." in words(sw.get.summary(adata, "shared"))


def test_a_shared_result_still_names_the_samples_left_out():
    adata = builders.cells()
    adata.obs.loc[adata.obs["donor"] == adata.obs["donor"].iloc[0], "group"] = None
    with pytest.warns(sw.ScwashWarning, match="left out"):
        sw.tl.mouthwash(adata, "group", sample="donor", within="cell_type", n_factors=1)
    sw.tl.share(adata)
    text = words(sw.get.summary(adata, "shared"))
    assert "Left out:" in text
    assert "Hidden factors explain up to" in text


def test_many_runs_in_many_groups_fit_the_page():
    adata = builders.cells()
    runs = sw.tl.compare(adata, "group", sample="donor", within="cell_type", confounding=[0, 0.2, 0.4, 1])
    lines = str(sw.get.summary(adata)).splitlines()
    assert max(map(len, lines)) <= 88
    shown = [int(n) for line in lines if line.startswith("L2/3") for n in line.split()[1:]]
    assert shown == list(runs.query("group == 'L2/3'")["calls"])


def test_genes_with_a_wild_value_are_counted():
    adata = builders.bulk()
    adata.X[0, 50] *= 100
    sw.tl.mouthwash(adata, "group")
    marked = sw.get.results(adata).query("outlier")["gene"]
    assert "g50" in set(marked)
    assert f"pulled in for {len(marked)} gene" in words(sw.get.summary(adata))


def test_a_short_list_gets_its_true_reason_and_the_ordinary_tests_genes():
    adata, rng = builders.logged(n=12, p=1000), np.random.default_rng(0)
    adata.X = rng.normal(8, 0.3, adata.shape) + np.outer(adata.obs["group"] == "b", rng.normal(0, 0.35, 1000))
    with pytest.warns(sw.ScwashWarning, match="`confounding=0`"):
        sw.tl.mouthwash(adata, "group", confounding=1, options=sw.Options(resolution=4))
    table, text = sw.get.results(adata), words(sw.get.summary(adata))
    assert "There are no hidden factors in the fit. Most genes differ between the groups more than their errors" in text
    ordinary = table["qvalue_ols"] <= 0.05
    assert f"calls {ordinary.sum()}. It would add {(ordinary & ~table['called']).sum()} genes that such noise" in text
    assert f"calls {(table['qvalue_ols'] <= 0.2).sum()}." in words(sw.get.summary(adata, threshold=0.2))


def test_contrasts_that_rest_on_different_accounts_are_said_not_to_be_comparable():
    adata = builders.logged(n=18, p=600, levels="abc")
    sw.tl.mouthwash(adata, "group")
    assert "comparable" not in words(sw.get.summary(adata))
    adata.X += np.outer(adata.obs["group"] == "c", np.random.default_rng(0).normal(0, 1, 600))
    sw.tl.mouthwash(adata, "group")
    text = words(sw.get.summary(adata))
    assert "For c, the groups differ broadly" in text
    assert "not comparable: for b, no broad difference" in text
