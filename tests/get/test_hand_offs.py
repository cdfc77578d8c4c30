"""Each export, read by the package that it is meant for."""

import anndata as ad
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import scwash as sw


@pytest.fixture
def sc():
    yield pytest.importorskip("scanpy")
    plt.close("all")


@pytest.mark.filterwarnings("ignore:The inplace keyword::pydeseq2")
def test_pydeseq2_takes_the_factors(cells):
    dds, ds = (pytest.importorskip(f"pydeseq2.{name}") for name in ("dds", "ds"))
    sums = sw.pp.pseudobulk(cells, "donor", within="type")
    factors = sw.get.factors(cells, group="B")
    top = sw.get.results(cells, group="B").head(60).set_index("gene")
    sums = sums[factors.index, top.index]
    design = "~" + " + ".join([*factors, "sex"])
    model = dds.DeseqDataSet(
        counts=sums.to_df().astype(int), metadata=sums.obs.join(factors), design=design, n_cpus=1, quiet=True
    )
    model.deseq2()
    test = ds.DeseqStats(model, contrast=["sex", "male", "female"], n_cpus=1, quiet=True)
    test.summary()
    assert test.results_df["log2FoldChange"].corr(top["estimate"]) > 0.95


def test_decoupler_takes_the_contrast_matrix(cells):
    dc = pytest.importorskip("decoupler")
    matrix = sw.get.contrast_matrix(cells, gene_symbols="symbol")
    net = cells.var.dropna().set_axis(["target", "source"], axis=1).astype(str).drop_duplicates()
    scores, _ = dc.mt.ulm(matrix, net)
    assert scores.idxmax(axis=1).to_dict() == {"B": "Y", "L2/3": "Y"}


def test_contrast_matrix_keeps_the_genes_tested_in_every_fit(cells):
    results = sw.get.results(cells).pivot(index="group", columns="gene", values="effect").dropna(axis=1)
    matrix = sw.get.contrast_matrix(cells[:, ::-1], column="effect")
    assert set(matrix) == set(results)
    np.testing.assert_array_equal(matrix, results.loc[matrix.index, matrix.columns])
    cells.varm["mouthwash_B"].loc[cells.var_names[50:], "stat"] = np.nan
    with pytest.warns(sw.ScwashWarning, match="tested in every fit"):
        sw.get.contrast_matrix(cells)
    with pytest.raises(KeyError, match="Did you mean 'effect'"):
        sw.get.contrast_matrix(cells, column="efect")


def test_the_most_expressed_gene_stands_for_a_shared_symbol(bulk):
    bulk.var["symbol"] = ["same"] * 10 + [None] * (bulk.n_vars - 10)
    matrix, table = sw.get.contrast_matrix(bulk, gene_symbols="symbol"), bulk.varm["mouthwash"]
    assert list(matrix) == ["same", *table[10:].dropna().index]
    assert matrix.loc["male", "same"] == table["stat"][table["mean_expression"][:10].idxmax()]


def test_groups_and_contrasts_together(cells):
    cells.obs["arm"] = np.array(["a", "b", "c"])[pd.factorize(cells.obs["donor"])[0] % 3]
    sw.tl.ols(cells, "arm", sample="donor", within="type")
    assert list(sw.get.contrast_matrix(cells, "ols").index) == ["B: b", "B: c", "L2/3: b", "L2/3: c"]
    assert sw.get.rank_genes_groups(cells, "ols", group="B")["names"].dtype.names == ("b", "c")
    assert sw.get.rank_genes_groups(cells, "ols", contrast="c")["names"].dtype.names == ("B", "L2/3")
    with pytest.raises(ValueError, match="scanpy takes one grouping"):
        sw.get.rank_genes_groups(cells, "ols")


def test_scanpy_reads_the_export_after_saving(sc, cells, tmp_path):
    cells.uns["rank_genes_groups"] = sw.get.rank_genes_groups(cells)
    with ad.settings.override(allow_write_nullable_strings=True):
        cells.write_h5ad(tmp_path / "saved.h5ad")
    table = sc.get.rank_genes_groups_df(ad.read_h5ad(tmp_path / "saved.h5ad"), "L2/3").set_index("names")
    results = sw.get.results(cells, group="L2/3").set_index("gene").dropna()
    assert table["scores"].is_monotonic_decreasing
    results["padj"] = results[["qvalue", "svalue"]].max(axis=1).clip(lower=results["lfsr"] / 4)
    np.testing.assert_allclose(table.loc[results.index], results[["stat", "effect", "pvalue", "padj"]])
    assert list(table.loc[cells.var_names[0]]) == [0, 0, 1, 1]


@pytest.mark.filterwarnings("ignore:set_ticklabels::scanpy")
@pytest.mark.parametrize(
    "kind", ["", "_dotplot", "_matrixplot", "_heatmap", "_tracksplot", "_stacked_violin", "_violin"]
)
def test_scanpy_plots_the_export(sc, bulk, kind):
    bulk.uns["rank_genes_groups"] = sw.get.rank_genes_groups(bulk)
    extra = {} if kind in ("", "_violin") else {"dendrogram": False}
    getattr(sc.pl, f"rank_genes_groups{kind}")(bulk, n_genes=2, show=False, **extra)
    top = bulk.varm["mouthwash"]["stat"].idxmax()
    assert top in {text.get_text() for text in plt.gcf().findobj(plt.Text)}


def test_scanpy_colours_cell_types_by_effect(sc, cells):
    cells.X = cells.layers["counts"]
    cells.uns["rank_genes_groups"] = sw.get.rank_genes_groups(cells)
    settings = {"n_genes": 2, "values_to_plot": "logfoldchanges", "dendrogram": False, "return_fig": True}
    drawn = sc.pl.rank_genes_groups_matrixplot(cells, **settings).values_df
    np.testing.assert_allclose(drawn, sw.get.contrast_matrix(cells, column="effect").loc[drawn.index, drawn.columns])


@pytest.mark.filterwarnings("ignore:.* names are not unique:UserWarning")
def test_repeated_genes_are_refused_until_made_unique(bulk):
    bulk.var_names = ["twin", "twin", *bulk.var_names[2:]]
    with pytest.raises(ValueError, match="var_names_make_unique"):
        sw.get.rank_genes_groups(bulk)
    bulk.var_names_make_unique()
    assert "twin-1" in sw.get.rank_genes_groups(bulk)["names"]["male"]


def test_the_reference_for_scanpy_is_one_of_its_groups_or_the_rest(cells):
    params = sw.get.rank_genes_groups(cells)["params"]
    assert (params["groupby"], params["reference"]) == ("type", "rest")
    params = sw.get.rank_genes_groups(cells, group="B")["params"]
    assert (params["groupby"], params["reference"]) == ("sex", "female")
