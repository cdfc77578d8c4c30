"""Plots of every kind of fit, of awkward names, and of mistaken arguments."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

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
    fig.canvas.draw()
    assert len(sw.pl.overview(adata, "fit").axes) >= 6
    if kind != "estimates":
        assert len(sw.pl.gene(adata, adata.var_names[5], "fit").axes) == 2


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
    drawn = [getattr(sw.pl, name)(adata, group=group) for name in ("volcano", "effects", "associations", "compare")]
    drawn += [sw.pl.across(adata), sw.pl.gene(adata, f"{bad}5", group=group, color=f"{bad}depth")]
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


def test_an_untested_gene_is_refused_with_its_status(adata):
    with pytest.raises(ValueError, match="Its status is 'all_zero'"):
        sw.pl.gene(adata, adata.var_names[0])
