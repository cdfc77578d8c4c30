"""Plots of every kind of fit, of awkward names, and of mistaken arguments."""

import anndata as ad
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from builders import save

import scwash as sw

PANELS = [
    "across",
    "associations",
    "effects",
    "factors",
    "loadings",
    "ma",
    "prior",
    "pvalues",
    "rank",
    "shrinkage",
    "spectrum",
    "variance",
    "volcano",
]
FITS = {
    "backwash": lambda adata: sw.tl.backwash(adata, "sex", key_added="fit"),
    "no prior or factors": lambda adata: sw.tl.voom(adata, "sex", fdr="qvalue", key_added="fit"),
    "no threshold": lambda adata: sw.tl.cate(adata, "sex", n_factors=1, key_added="fit"),
    "slope": lambda adata: sw.tl.sva(adata, "depth", n_factors=2, key_added="fit"),
    "no signal": lambda adata: sw.tl.mouthwash(adata, "half", covariates="sex", key_added="fit"),
    "contrast": lambda adata: sw.tl.ols(adata, {"own": [0, 1]}, design="~ sex", key_added="fit"),
    "estimates": lambda adata: sw.tl.ash(adata, estimates(adata), key_added="fit"),
}


def estimates(adata):
    table = adata.varm["mouthwash"][["estimate", "estimate_se"]].copy()
    table.iloc[1:3, 1] = 0, np.inf
    return table


@pytest.mark.parametrize("kind", FITS)
def test_every_plot_takes_every_kind_of_fit(adata, kind):
    FITS[kind](adata)
    fig, axes = plt.subplots(len(PANELS))
    for name, ax in zip(PANELS, axes, strict=True):
        assert getattr(sw.pl, name)(adata, "fit", ax=ax) is ax
        assert ax.has_data() or ax.texts, name
    assert plt.get_fignums() == [fig.number]
    if kind in ("no signal", "estimates"):  # the ones that could leave an axis with no range
        fig.draw_without_rendering()
    if kind in ("backwash", "no prior or factors", "estimates"):  # only these change its choice of panels
        assert len(sw.pl.overview(adata, "fit").axes) >= 6
    if kind != "estimates":
        assert len(sw.pl.gene(adata, adata.var_names[5], "fit").axes) == 2
        assert sw.pl.heatmap(adata, "fit", genes=5).images[0].get_array().shape == (5, adata.n_obs)
        assert all(ax.has_data() for ax in sw.pl.samples(adata, "fit").axes[:3])


def test_a_fit_with_no_calls_says_so(adata):
    FITS["no signal"](adata)
    ax = sw.pl.volcano(adata, "fit")
    assert ax.get_legend().get_title().get_text().startswith("No gene is called")
    table = sw.get.results(adata, "fit").dropna()
    np.testing.assert_allclose(ax.collections[0].get_offsets(), np.c_[table["estimate"], -np.log10(table["pvalue"])])
    assert ax.get_ylim()[1] >= 2


def test_names_stay_text(adata):
    bad = '_$\\bad{$<="'  # not valid as mathematics, so drawing fails wherever it is parsed
    adata.var_names = [f"{bad}{k}" for k in range(adata.n_vars)]
    adata.obs = pd.DataFrame({bad + name: values for name, values in adata.obs.items()})
    for name in ("sex", "half"):
        adata.obs[bad + name] = bad + adata.obs[bad + name].astype(str)
    call = {"test": f"{bad}sex", "within": f"{bad}half"}
    sw.tl.mouthwash(adata, **call)
    sw.tl.compare(adata, **call, methods={bad: {"method": "ols"}, "voom": {}})
    group = f"{bad}odd"
    drawn = [
        getattr(sw.pl, name)(adata, group=group)
        for name in ("effects", "associations", "compare", "samples", "heatmap")
    ]
    drawn += [sw.pl.across(adata), sw.pl.volcano(adata), sw.pl.gene(adata, f"{bad}5", group=group, color=f"{bad}depth")]
    drawn.append(ax := sw.pl.factors(adata, group=group))
    for each in drawn:
        each.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.get_legend().texts] == [f"{bad}female", f"{bad}male"]


@pytest.mark.filterwarnings("ignore:.* names are not unique:UserWarning")
def test_repeated_genes_keep_their_places(adata, results):
    adata.var_names = ["same"] * adata.n_vars
    ax = sw.pl.across(adata, genes=5, gene_symbols="symbol")
    np.testing.assert_allclose(ax.images[0].get_array().ravel(), results["effect"][:5])
    with pytest.raises(ValueError, match="names several genes"):
        sw.pl.gene(adata, "same")


@pytest.mark.filterwarnings("ignore:.* names are not unique:UserWarning")
def test_only_many_points_are_rasterised(adata):
    ax = sw.pl.volcano(adata[:, np.tile(np.arange(adata.n_vars), 3)])
    assert [points.get_rasterized() for points in ax.collections[:3]] == [True, False, False]


@pytest.mark.parametrize(
    ("name", "arguments", "error", "message"),
    [
        ("volcano", {"threshold": 5}, ValueError, "between 0 and 1"),
        ("volcano", {"gene_symbols": "symbols"}, KeyError, "Did you mean 'symbol'"),
        ("volcano", {"labels": ["KDM6A"]}, KeyError, "Symbols need `gene_symbols`"),
        ("ma", {"min_effect": -1}, ValueError, "0 or more"),
        ("samples", {"labels": ["nobody"]}, KeyError, "samples that the fit lacks"),
        ("gene", {"gene": 100}, ValueError, "sw.pl.heatmap shows more"),
        ("gene", {"gene": 1, "pairs": "hlf"}, KeyError, "Did you mean 'half'"),
        ("effects", {"genes": -1}, ValueError, "whole number from 0 up"),
        ("effects", {"interval": 95}, ValueError, "such as 0.95"),
        ("rank", {"rate": "pvalue"}, KeyError, "'lfsr', 'lfdr'"),
        ("rank", {"highlight": ["KDM6A"]}, KeyError, "Symbols need `gene_symbols`"),
        ("factors", {"color": "sx"}, KeyError, "Did you mean 'sex'"),
        ("factors", {"factors": (1, 2, 3)}, ValueError, "one or two"),
        ("loadings", {"factor": 0}, ValueError, "go from 1 to"),
        ("calibration", {}, KeyError, r"Run sw\.tl\.calibrate first"),
    ],
)
def test_mistakes_are_named(adata, name, arguments, error, message):
    with pytest.raises(error, match=message):
        getattr(sw.pl, name)(adata, **arguments)


def test_the_heatmap_refuses_an_untested_gene_with_its_status(adata):
    with pytest.raises(ValueError, match="Its status is 'all_zero'"):
        sw.pl.heatmap(adata, genes=adata.var_names[0])


def test_factors_that_moved_no_effect_say_so(adata):
    assert "not adjusted" not in sw.pl.factors(adata).get_title()
    adata.uns["mouthwash"]["z"]["mouthwash"] *= 0
    for plot in (sw.pl.factors, sw.pl.loadings, sw.pl.associations):
        assert "not adjusted" in plot(adata).get_title()


@pytest.mark.parametrize("form", ["backed", "lazy", "renamed", "concatenated"])
def test_plots_of_samples_survive_what_is_done_to_an_object(adata, tmp_path, form):
    expected = sw.pl.heatmap(adata).images[0].get_array()
    if form == "renamed":
        adata.var_names, adata.obs_names = "g" + adata.var.index, "s" + adata.obs.index
    elif form == "concatenated":
        adata = ad.concat([adata[20:], adata[:20]], merge="same", uns_merge="first")
    else:
        path = save(adata, tmp_path / "x.h5ad")
        adata = ad.read_h5ad(path, backed="r") if form == "backed" else ad.experimental.read_lazy(path)
    drawn = sw.pl.heatmap(adata, gene_symbols="symbol").images[0].get_array()
    np.testing.assert_allclose(np.sort(drawn), np.sort(expected), atol=1e-10)
    assert all(ax.has_data() for ax in sw.pl.samples(adata, color="half").axes)


def test_a_notebook_shows_a_returned_figure_once(adata, monkeypatch):
    from IPython.core.formatters import DisplayFormatter

    fig = sw.pl.gene(adata, 1)
    DisplayFormatter().format(fig)
    assert plt.get_fignums() == [fig.number]
    monkeypatch.setattr(plt, "get_backend", lambda: "module://matplotlib_inline.backend_inline")
    DisplayFormatter().format(fig)
    monkeypatch.undo()
    assert not plt.get_fignums()  # so nothing is left for the end of the cell to show
