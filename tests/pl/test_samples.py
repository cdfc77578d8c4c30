"""The plots of samples draw the expression that was analysed."""

import numpy as np
import pandas as pd
import pytest
from builders import bulk, cells, unadvised
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

import scwash as sw


def words(texts):
    return [text.get_text() for text in texts]


def test_samples_are_placed_by_their_principal_components(adata):
    clean, weights = sw.get.adjusted(adata), adata.uns["mouthwash"]["samples"]["mouthwash"]["weight"]
    before, after, third = sw.pl.samples(adata, color="depth", labels=3).axes[:3]
    for ax, layer in ((before, "unadjusted"), (after, None)):
        y = clean.to_df(layer)
        y = y[y.var().nlargest(500).index]
        values, vectors = np.linalg.eigh(y.cov())
        assert_allclose(pdist(ax.collections[0].get_offsets()), pdist(y @ vectors[:, -2:]), rtol=1e-6)
        assert f"{values[-1] / values.sum():.0%}" in ax.get_xlabel()
        assert words(ax.texts) == list(weights.nsmallest(3).index)
    drawn = np.ma.compress_rows(third.collections[0].get_offsets())
    names = np.array(words(third.get_yticklabels()))[drawn[:, 1].astype(int)]
    assert set(names) == set(weights.nsmallest(20).index)
    assert_allclose(drawn[:, 0], weights[names])


@pytest.mark.parametrize("adjusted", [True, False])
def test_the_heatmap_holds_centred_expression_with_the_reference_first(adjusted):
    adata = bulk()
    sw.tl.mouthwash(adata, "group", reference="b")
    ax = sw.pl.heatmap(adata[:, ::-1], genes=25, adjusted=adjusted, threshold=0.01)
    rows, samples = words(ax.get_yticklabels()), words(ax.get_xticklabels())
    genes, table = [row.removeprefix("* ") for row in rows], sw.get.results(adata, threshold=0.01)[:25]
    assert genes == list(table.sort_values("estimate", ascending=False)["gene"])
    assert {row[2:] for row in rows if row[0] == "*"} == set(table.query("called")["gene"]) != set(genes)
    assert list(adata.obs["group"][samples]) == ["b"] * 8 + ["a"] * 8
    y = sw.get.adjusted(adata).to_df(None if adjusted else "unadjusted")
    assert_allclose(ax.images[0].get_array(), (y - y.mean()).loc[samples, genes].T, atol=1e-10)


def test_gene_takes_several_genes_and_puts_the_reference_first():
    adata = bulk()
    sw.tl.mouthwash(adata, "group", reference="b")
    fig, y = sw.pl.gene(adata, ["g70", "g1", "g3"]), sw.get.adjusted(adata).to_df()
    assert [part.get_suptitle().split("\n")[0] for part in fig.subfigs] == [
        "g70: not called",
        "g1: called",
        "g3: called",
    ]
    for name, after in zip(["g70", "g1", "g3"], fig.axes[1::2], strict=True):
        assert words(after.get_xticklabels()) == ["b", "a"]
        x, values = after.collections[1].get_offsets().T
        assert_allclose(values, y[name][adata.obs["group"] == "b"])
        assert np.abs(x).max() < 0.5


def paired():
    adata = bulk()
    adata.obs["mouse"] = pd.Categorical([f"m{k // 2}" for k in range(16)])
    return adata[np.random.default_rng(0).permutation(16)].copy()


@pytest.mark.parametrize("call", [{"covariates": ["mouse"]}, {"block": "mouse"}, {"design": "~ mouse + group"}])
def test_gene_joins_pairs(call):
    sw.tl.ols(adata := paired(), "group", **call)
    y = adata.obs.assign(y=sw.get.adjusted(adata).to_df("unadjusted")["g0"])
    lines = sw.pl.gene(adata, "g0").axes[0].lines
    assert_allclose([line.get_ydata() for line in lines], y.pivot(index="mouse", columns="group", values="y"))
    assert not sw.pl.gene(adata, "g0", pairs=False).axes[0].lines


def test_a_batch_is_joined_only_on_request():
    with unadvised():
        sw.tl.ols(adata := paired(), "group", covariates=["batch", "age"])
    assert not sw.pl.gene(adata, "g0").axes[0].lines
    assert len(sw.pl.gene(adata, "g0", pairs="mouse").axes[0].lines) == 8


def test_sums_of_cells_are_named_and_paired_by_donor():
    with unadvised():
        sw.tl.ols(adata := cells(4, paired=True), "group", sample="donor", within="cell_type", covariates="donor")
    assert len(sw.pl.gene(adata, "g0", group="B").axes[0].lines) == 4
    names = words(sw.pl.heatmap(adata, group="B").get_xticklabels())
    assert names == [f"d{k} {level}" for level in "ab" for k in range(4)]


def test_an_interaction_is_drawn_by_the_variables_in_it():
    adata = bulk()
    sw.tl.ols(adata, "batch:group", design="~ batch * group")
    ax, y = sw.pl.gene(adata, "g0").axes[1], sw.get.adjusted(adata).to_df()["g0"]
    assert words(ax.get_xticklabels()) == ["early, a", "early, b", "late, a", "late, b"]
    means = y.groupby([adata.obs["batch"], adata.obs["group"]], observed=True).mean()
    assert_allclose(np.array(ax.collections[0].get_segments())[:, 0, 1], means)
    sw.tl.ols(adata, "group:age", design="~ group * age")
    ax = sw.pl.gene(adata, "g0").axes[1]
    assert words(ax.get_legend().texts) == ["a", "b"]
    assert_allclose(ax.collections[1].get_offsets()[:, 0], adata.obs.query("group == 'b'")["age"])


def test_the_heatmap_takes_out_covariates_and_says_so():
    sw.tl.ols(adata := paired(), "group", covariates="mouse")
    ax, y = sw.pl.heatmap(adata, genes=["g0"]), sw.get.adjusted(adata).to_df()["g0"]
    y -= y.groupby(adata.obs["mouse"], observed=True).transform("mean")
    assert_allclose(ax.images[0].get_array()[0], y[words(ax.get_xticklabels())], atol=1e-10)
    assert "removes 'mouse'" in ax.get_xlabel()
    assert "mouse" not in sw.pl.heatmap(adata, genes=["g0"], remove=False).get_xlabel()
    del adata.obs["mouse"]
    assert "mouse" not in sw.pl.heatmap(adata, genes=["g0"]).get_xlabel()
