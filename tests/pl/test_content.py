"""What each plot draws is what the tables hold."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import scwash as sw


def dots(ax, *which):
    return np.vstack([ax.collections[k].get_offsets() for k in which])


def words(texts):
    return [text.get_text() for text in texts]


def test_volcano_colours_the_calls_by_sign(adata, results):
    ax = sw.pl.volcano(adata, threshold=0.01, gene_symbols="symbol", labels=3)
    called = (results["svalue"] <= 0.01) & (results["lfsr"] <= 0.2)
    rest = results[~called & (results["qvalue_ols"] > 0.01)]
    parts = rest, results[called & (results["effect"] < 0)], results[called & (results["effect"] > 0)]
    for k, part in enumerate(parts):
        assert_allclose(dots(ax, k), np.column_stack([part["effect"], -np.log10(part["lfsr"])]))
    assert words(ax.get_legend().texts)[:4] == ["not called", f"{len(parts[1])} down", f"{len(parts[2])} up", "cut-off"]
    assert ax.get_legend().get_title().get_text() == "called at svalue ≤ 0.01, lfsr ≤ 0.2"
    assert dots(ax, 0)[:, 1].max() < ax.lines[0].get_ydata()[0] <= dots(ax, 1, 2)[:, 1].min()
    assert words(ax.texts) == list(results["symbol"][:3])
    assert (ax.get_title(), ax.get_xlabel()) == ("male vs female", "log2 fold change")


@pytest.mark.parametrize("plot", [sw.pl.volcano, sw.pl.ma])
def test_genes_that_an_ordinary_test_would_add_are_shown_apart(adata, results, plot):
    lost = results[~results["called"]].dropna()["gene"][:40]
    adata.varm["mouthwash"]["qvalue_ols"] = np.where(
        adata.var_names.isin(lost) | (adata.var_names == results["gene"][0]), 0.01, 1
    )
    ax = plot(adata)
    assert_allclose(dots(ax, -1)[:, int(plot is sw.pl.ma)], results["effect"][lost.index])
    assert words(ax.get_legend().texts)[-1] == "40 more by\nan ordinary test"
    ax.figure.canvas.draw()
    assert not ax.get_legend().get_window_extent().overlaps(ax.title.get_window_extent())
    assert not len(dots(plot(adata, min_effect=1), -1))


def test_an_unshrunken_fit_is_called_by_its_qvalues(adata):
    sw.tl.voom(adata, "sex", fdr="bh")
    assert len(dots(sw.pl.volcano(adata, "voom"), 1, 2)) == (adata.varm["voom"]["qvalue"] <= 0.05).sum()


def test_a_rate_of_zero_is_drawn_above_the_rest(adata, results):
    adata.varm["mouthwash"].loc[results["gene"][:2], "lfsr"] = 0
    ax = sw.pl.volcano(adata)
    heights = np.sort(dots(ax, 0, 1, 2, -1)[:, 1])
    assert len(heights) == len(results)
    assert heights[-3] < heights[-2] == heights[-1] < ax.get_ylim()[1]


@pytest.mark.parametrize(("size", "dpi"), [((5, 4), 100), ((3, 2.5), 200)])
@pytest.mark.parametrize("plot", [sw.pl.volcano, sw.pl.ma])
def test_labels_stay_apart_and_inside_after_resizing(adata, plot, size, dpi):
    ax = plot(adata, labels=20)
    ax.figure.set(size_inches=size, dpi=dpi)
    ax.figure.canvas.draw()
    boxes = [plt.Text.get_window_extent(text) for text in ax.texts if text.get_visible()]
    assert len(boxes) >= 4
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max) for box in boxes)


def test_ma_names_the_genes_asked_for(adata, results):
    rows = results.dropna().iloc[[100, 0]]
    ax = sw.pl.ma(adata[:, ::-1], labels=[rows["symbol"].iloc[0], rows["gene"].iloc[1]], gene_symbols="symbol")
    assert words(ax.texts) == list(rows["symbol"])
    assert_allclose([text.xy for text in ax.texts], rows[["mean_expression", "effect"]])


def test_shrinkage(adata):
    ax, table = sw.pl.shrinkage(adata), adata.varm["mouthwash"].dropna()
    assert_allclose(dots(ax, 0), table[["estimate_ols", "estimate"]])
    assert_allclose(dots(ax, 1), table[["estimate_ols", "effect"]])


@pytest.mark.parametrize(("family", "gamma"), [("normal", 0), ("normal", 1), ("uniform", 0), ("halfuniform", 0)])
def test_prior_matches_draws_from_it(adata, family, gamma):
    sw.tl.ols(adata, "sex", options=sw.Options.paper(prior=family, gamma=gamma, xi=1))
    prior, rng = adata.uns["ols"]["prior"]["ols"], np.random.default_rng(0)
    scales = rng.choice(prior["scale"], 400_000, p=prior["weight"])
    draws = scales * (rng.normal(size=len(scales)) if family == "normal" else rng.random(len(scales)))
    draws *= rng.choice(adata.varm["ols"]["estimate_se"].dropna(), len(draws)) ** gamma
    lines = sw.pl.prior(adata, "ols").lines
    assert len(lines) == (3 if family == "halfuniform" else 1)
    for line, sizes in zip(lines, (np.abs(draws), -draws, draws), strict=False):
        x, y = line.get_xydata()[::30].T
        assert_allclose(y, [100 * (sizes > size).mean() for size in x], atol=0.3)


def test_effects_draws_the_intervals_of_the_results(adata, results):
    ax, top = sw.pl.effects(adata[:, ::-1], genes=12, gene_symbols="symbol"), results[:12]
    assert words(ax.get_yticklabels()) == list(top["symbol"])
    assert_allclose(dots(ax, 1)[:, 0], top["effect"])
    assert_allclose(np.array(ax.collections[2].get_segments())[..., 0], top[["lower", "upper"]], rtol=1e-4)
    assert words(sw.pl.effects(adata, genes=adata.var_names[:2]).texts) == ["not tested"]


def test_rank_takes_a_set_in_every_form(adata, results):
    adata.var["Y"] = y = adata.var["chromosome"] == "Y"
    table = results.sort_values("lfdr", kind="stable").assign(rank=range(1, len(results) + 1))
    for genes in ("Y", y, y.to_numpy(), set(adata.var_names[y]), [*adata.var["symbol"][y], "absent"]):
        ax = sw.pl.rank(adata, rate="lfdr", highlight=genes, gene_symbols="symbol")
        assert_allclose(dots(ax, 1), table.query("chromosome == 'Y'")[["rank", "lfdr"]])


def test_factors_are_coloured_by_labels_or_numbers(adata):
    factors = sw.get.factors(adata)
    ax = sw.pl.factors(adata, factors=(3, 1))
    assert words(ax.get_legend().texts) == ["female", "male"]
    assert_allclose(dots(ax, 1), factors.loc[adata.obs["sex"] == "male", ["factor_3", "factor_1"]])
    ax = sw.pl.factors(adata, factors=2, color="depth")
    assert_allclose(dots(ax, 0)[:, 1], factors["factor_2"])
    assert_allclose(ax.collections[0].get_array(), adata.obs["depth"])


def test_associations(adata):
    adata.obs["copy"] = sw.get.factors(adata)["factor_2"]
    ax, table = sw.pl.associations(adata), sw.get.associations(adata)
    assert words(ax.get_yticklabels()) == ["sex", "half", "depth", "copy"]
    assert_allclose(ax.images[0].get_array().ravel(), table["r2"])
    assert [text.get_position() for text in ax.texts if text.get_text() == "1.00*"] == [(1, 3)]


def test_loadings(adata):
    alpha = np.nan_to_num(adata.varm["mouthwash_alpha"][:, 1])
    top = np.argsort(-np.abs(alpha))[:5]
    ax = sw.pl.loadings(adata[:, ::-1], factor=2, genes=5)
    assert words(ax.get_yticklabels()) == list(adata.var_names[top])
    assert_allclose([bar.get_width() for bar in ax.patches], alpha[top])


def test_spectrum(adata):
    ax, table = sw.pl.spectrum(adata), adata.uns["mouthwash"]["spectrum"]["mouthwash"]
    assert_allclose(dots(ax, 1, 0)[:, 1], table["eigenvalue"])
    assert len(dots(ax, 1)) == (table["eigenvalue"] > table["threshold"]).sum()
    assert_allclose(ax.lines[0].get_ydata(), table["threshold"])


def test_gene_draws_the_adjusted_matrix(adata):
    before, after = sw.pl.gene(adata, "KDM6A", gene_symbols="symbol").axes
    clean = sw.get.adjusted(adata)
    clean = clean[clean.obs["sex"] == "male", clean.var["symbol"] == "KDM6A"]
    assert_allclose(dots(before, 2)[:, 1:], clean.layers["unadjusted"])
    assert_allclose(dots(after, 2)[:, 1:], clean.X)
    assert words(after.get_xticklabels()) == ["female", "male"]


def test_across_takes_genes_from_each_fit_in_turn(adata):
    sw.tl.mouthwash(adata, "sex", within="half")
    ax, table = sw.pl.across(adata, genes=14), sw.get.results(adata)
    genes, groups = words(ax.get_yticklabels()), words(ax.get_xticklabels())
    assert set(table.groupby("group").head(7)["gene"]) <= set(genes)
    wide = table.pivot(index="gene", columns="group").loc[genes]
    assert_allclose(ax.images[0].get_array(), wide["effect"][groups].astype(float))
    assert {(groups[int(x)], genes[int(y)]) for x, y in dots(ax, 0)} == {
        (row.group, row.gene) for row in table.itertuples() if row.called and row.gene in genes
    }


def test_calibration(adata):
    table = sw.tl.calibrate(adata, "sex", repeats=2, progress=False).query("scenario == 'spiked'")
    error, power, coverage = sw.pl.calibration(adata).axes
    assert_allclose(error.lines[0].get_xydata(), table[["nominal", "fdp"]])
    assert_allclose(power.lines[0].get_xydata(), table[["nominal", "power"]])
    assert_allclose(coverage.lines[0].get_xydata(), np.column_stack([1 - table["nominal"], table["coverage"]]))


def test_compare(adata):
    runs = sw.tl.compare(adata, "sex", methods=["ols", "mouthwash"], within="half").query("group == 'odd'")
    calls, pi0, overlap, _ = sw.pl.compare(adata, group="odd").axes
    assert words(calls.get_yticklabels()) == ["ols", "mouthwash"]
    assert_allclose(
        [[bar.get_width() for bar in ax.patches] for ax in (calls, pi0)], [runs["calls"], [0, runs["pi0"].iloc[1]]]
    )
    assert words(pi0.texts)[0] == "not estimated"
    counts = sw.get.comparison(adata, group="odd")["n_calls"]
    assert overlap.images[0].get_array()[0, 1] == pytest.approx((counts == 2).sum() / (counts > 0).sum())


@pytest.mark.parametrize("shrunk", [True, False])
def test_a_least_effect_is_drawn_and_decides_the_calls(adata, shrunk):
    called = sw.get.results(adata, min_effect=1).query("called").sort_values("effect", key=np.sign, kind="stable")
    assert 0 < len(called) < sw.get.results(adata)["called"].sum()
    volcano, ma = (plot(adata, min_effect=1, shrunk=shrunk) for plot in (sw.pl.volcano, sw.pl.ma))
    effect, rate = ("effect", "lfsr") if shrunk else ("estimate", "pvalue")
    assert_allclose(dots(ma, 1, 2), called[["mean_expression", effect]])
    assert_allclose(dots(volcano, 1, 2)[:, 0], called[effect])
    assert_allclose(np.sort(dots(volcano, 1, 2)[:, 1])[0], -np.log10(called[rate].max()))
    assert {(-1, -1), (1, 1)} <= {tuple(line.get_xdata()) for line in volcano.lines}
    assert {(-1, -1), (1, 1)} <= {tuple(line.get_ydata()) for line in ma.lines}


def test_thousands_of_sure_genes_carry_no_doubtful_one_into_the_colours(adata, results):
    adata.varm["mouthwash"]["svalue"] *= 0
    assert len(dots(sw.pl.volcano(adata), 1, 2)) == (results["lfsr"] <= 0.2).sum() < len(results)


def test_several_fits_get_a_panel_each(adata):
    adata.obs["half"] = np.where(np.arange(adata.n_obs) == 0, "lone", adata.obs["half"])
    with pytest.warns(sw.ScwashWarning, match="skipped"):
        sw.tl.ols(adata, "sex", within="half")
    fig, table = sw.pl.volcano(adata, "ols", labels=iter(adata.var_names[5:7])), sw.get.results(adata, "ols")
    assert {ax.get_title(): len(dots(ax, 1, 2)) for ax in fig.axes} == {
        f"{group}: male vs female": count for group, count in table.groupby("group")["called"].sum().items()
    }
    assert [len(ax.texts) for ax in fig.axes] == [2, 2]
    assert "Could not be fitted: lone." in fig.get_supxlabel()
    with pytest.raises(ValueError, match="Choose one with `group`"):
        sw.pl.volcano(adata, "ols", ax=fig.axes[0])


def test_pvalues(adata, results):
    ax = sw.pl.pvalues(adata)
    bins = (results["pvalue"] * 20).astype(int)
    for bars, rows in zip(ax.containers, (results["called"], ~results["called"]), strict=True):
        assert [bar.get_height() for bar in bars] == list(np.bincount(bins[rows], minlength=20))
    assert ax.lines[0].get_ydata()[0] == len(results) / 20


def test_variance(adata, results):
    ax, table = sw.pl.variance(adata), results.sort_values("mean_expression")[["mean_expression", "estimate_se"]]
    assert_allclose(dots(ax, 0), table)
    bins = table.groupby(pd.cut(table["mean_expression"], 20), observed=True)
    assert_allclose(ax.lines[0].get_xydata(), bins.median()[bins.size() >= 10])


def test_sensitivity_counts_and_marks_the_calls_of_each_run(adata):
    sw.tl.compare(adata, "sex", confounding=[1, 0, 0.5])
    calls = np.zeros((adata.n_vars, 3), bool)  # a column for each run, in the order given
    calls[1:4], calls[4:9, 1:], calls[9:20, 1] = True, True, True
    adata.varm["compare_called"] = calls
    counts, fates = sw.pl.sensitivity(adata, genes=9).axes
    assert words(counts.get_xticklabels()) == ["0", "0.5", "1"]
    assert [[bar.get_height() for bar in bars] for bars in counts.containers] == [[3, 3, 3], [16, 5, 0]]
    shown = calls[adata.var_names.get_indexer(words(fates.get_yticklabels()))][:, [1, 2, 0]]
    assert list(shown.sum(1)) == [3, 3, 3, 2, 2, 2, 1, 1, 1]
    assert {(y, x) for x, y in dots(fates, 0, 1)} == set(zip(*np.nonzero(shown), strict=True))
    sw.tl.compare(adata, "sex", methods=["ols", "voom"])
    with pytest.raises(ValueError, match=r"Draw it with sw\.pl\.compare"):
        sw.pl.sensitivity(adata)
