"""Any gene can be looked up, in all of a call's fits at once."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from builders import bulk, cells
from numpy.testing import assert_allclose

import scwash as sw


def words(texts):
    return [" ".join(text.get_text().split()) for text in texts]


def heights(ax):
    """The samples' values, level by level."""
    return np.concatenate([np.ma.filled(each.get_offsets()[:, 1], np.nan) for each in ax.collections[1:]])


def means(ax):
    return np.array([line[0, 1] for line in ax.collections[0].get_segments()])


def test_an_untested_gene_shows_its_values_and_the_reason():
    adata = bulk()
    adata.X[:, 5] = np.arange(16) % 3
    adata.obs["size"] = adata.X.sum(1) / adata.X.sum(1).mean()
    sw.tl.mouthwash(adata, "group", size_factors="size")
    fig = sw.pl.gene(adata, ["g5", "g1"])
    values, reason = fig.subfigs[0].axes
    assert fig.subfigs[0].get_suptitle().strip() == "g5: not tested"
    sizes = adata.obs["size"] / np.exp(np.log(adata.obs["size"]).mean())
    logs = np.log2(adata.X[:, 5] / sizes + 1)
    assert_allclose(heights(values), logs[adata.obs["group"].sort_values(kind="stable").index])
    assert words(reason.texts) == ["No adjustment. Genes too weakly expressed are not tested."]
    assert not reason.has_data()
    adata.X = np.log1p(adata.X)
    with pytest.raises(ValueError, match="no longer holds the values"):
        sw.pl.gene(adata, "g5")


def test_of_genes_with_one_symbol_the_tested_one_is_shown(adata):
    adata.var["alias"] = pd.Series("TWIN", adata.var_names[:2])
    assert sw.pl.gene(adata, "TWIN", gene_symbols="alias").get_supxlabel().endswith("removes the hidden factors.")


@pytest.mark.parametrize("reference", ["a", "c"])
def test_each_level_differs_from_the_reference_by_its_own_estimate(reference):
    adata = bulk(n=24, levels="abc")
    sw.tl.mouthwash(adata, "group", reference=reference, options=sw.Options(sample_weights=False, robust=False))
    table = sw.get.results(adata, genes="g1").sort_values("contrast")
    assert (table["estimate"] - table["estimate_ols"]).abs().min() > 1e-3
    fig = sw.pl.gene(adata, "g1")
    before, after, effects = fig.axes
    assert words(after.get_xticklabels()) == [reference, *table["contrast"]]
    assert_allclose(means(before)[1:] - means(before)[0], table["estimate_ols"] + table["depth_bias"])
    assert_allclose(means(after)[1:] - means(after)[0], table["estimate"], atol=1e-6)
    assert_allclose([bar.get_width() for bar in effects.patches], table["effect"])
    assert [text.endswith("called") for text in words(effects.child_axes[0].get_yticklabels())] == list(table["called"])
    assert fig.subfigs[0].get_suptitle() == f"g1: called in {table['called'].sum()} of 2 contrasts"


@pytest.mark.parametrize(("reference", "points"), [("t00", 36), ("rest", 90)])
def test_a_screen_shows_the_most_certain_contrasts(reference, points):
    y = np.random.default_rng(0).normal(8, 0.2, (90, 60))
    y[-3:, :10] += 3
    adata = ad.AnnData(y)
    adata.obs["well"] = np.repeat([f"t{k:02}" for k in range(30)], 3)
    sw.tl.ols(adata, "well", reference=reference, values="log")
    before = sw.pl.gene(adata, "0").axes[0]
    top = sorted(sw.get.results(adata, genes="0")["contrast"][:11])
    assert words(before.get_xticklabels()) == [reference, *top]
    assert top[-1] == "t29"
    assert len(heights(before)) == points


def test_each_cell_type_gets_the_panel_that_it_has_alone():
    sw.tl.mouthwash(adata := cells(), "group", sample="donor", within="cell_type")
    fig, groups = sw.pl.gene(adata, ["g3", "g0"]), adata.uns["mouthwash"]["fits"]["group"]
    places = [(name, group) for name in ("g3", "g0") for group in groups]
    for part, (name, group) in zip(fig.subfigs, places, strict=True):
        assert part.get_suptitle().startswith(f"{name} in {group}: ")
        clean = sw.get.adjusted(adata, group=group)
        assert_allclose(np.sort(heights(part.axes[1])), np.sort(clean.to_df()[name]))
    with pytest.raises(ValueError, match=r"Choose among the \d groups with `group`"):
        sw.pl.gene(adata, 20)


def test_proteins_that_a_level_lacks_keep_that_level_in_view():
    adata = bulk(n=24, levels="abc")
    adata.X = np.log2(adata.X + 1.0)
    for column, levels in enumerate(("a", "c", "abc")):
        adata.X[adata.obs["group"].isin(list(levels)), column] = np.nan
    sw.tl.mouthwash(adata, "group", values="log")
    no_reference, no_c, unseen = (part.axes for part in sw.pl.gene(adata, ["g0", "g1", "g2"]).subfigs)
    assert "seen in only one group" in words(no_reference[1].texts)[0]
    assert no_reference[0].get_xlim() == (-0.5, 2.5)
    assert_allclose(np.sort(heights(no_reference[0])), np.sort(adata.X[:, 0]))
    assert np.isfinite(heights(no_c[1])).sum() == 16
    assert words(no_c[2].child_axes[0].get_yticklabels())[1] == "not tested"
    assert words(unseen[0].texts) == ["No values."]


def test_a_set_is_shown_for_all_contrasts():
    adata = bulk(n=24, levels="abc")
    sw.tl.mouthwash(adata, "group")
    sw.tl.gene_sets(adata, {f"set {k}": adata.var_names[k::5] for k in range(5)})
    table = sw.get.gene_sets(adata).query("set == 'set 1'").sort_values("contrast")
    _, after, effects = sw.pl.gene(adata, "set 1").axes
    assert_allclose([bar.get_width() for bar in effects.patches], table["effect"])
    assert_allclose(means(after)[1:] - means(after)[0], table["effect"], atol=0.02)


def test_a_set_that_is_too_small_in_one_cell_type_says_so():
    adata = cells()
    adata.X = adata.X.toarray()
    adata.X[adata.obs["cell_type"] == "B", :5] = 0
    sw.tl.mouthwash(adata, "group", sample="donor", within="cell_type")
    sw.tl.gene_sets(adata, {"few": adata.var_names[:12], "more": adata.var_names[20:40]})
    lacking, other, *_ = sw.pl.gene(adata, "few").subfigs
    assert "too few or too many genes" in words(lacking.axes[1].texts)[0]
    assert other.axes[1].has_data()
