"""Sharing on an AnnData: what it writes, what reads it, and what it refuses."""

import anndata as ad
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from builders import logged, reloaded, tables, unadvised
from support import study

import scwash as sw
from scwash._messages import InputError, MissingNameError

TYPES = ["T", "NK", "B/plasma", "rare"]
EVERYWHERE, LYMPHOID, B_ONLY, OPPOSED, NULL = (
    slice(60),
    slice(60, 120),
    slice(120, 150),
    slice(150, 160),
    slice(160, None),
)
INTERFERON = ["ISG15", "ISG20", "IFI6", "IFIT1", "IFIT3", "IFITM3", "IRF7", "LY6E", "MX1", "OAS1", "MT2A", "TNFSF10"]


def tissues(levels="ab", donors=12, genes=700):
    """Counts for each donor and type. The rare type is shallow, and `varm["truth"]` has the effects."""
    rng, truth = np.random.default_rng(0), np.zeros((genes, 4))
    truth[EVERYWHERE], truth[LYMPHOID, :2], truth[B_ONLY, 2], truth[OPPOSED, ::2] = 0.7, 1, 2, (-2, 2)
    truth *= np.resize([1, -1], (genes, 1))
    donor, kind = np.divmod(np.arange(4 * donors), 4)
    level = donor % len(levels)
    logs = rng.uniform(4, 8, genes) + (level > 0)[:, None] * truth.T[kind] - 3 * (kind == 3)[:, None]
    logs += rng.normal(0, 0.15, (donors, genes))[donor] + rng.normal(0, 0.3, logs.shape) * (1 + (kind == 3))[:, None]
    obs = {"donor": donor.astype(str), "type": np.array(TYPES)[kind], "group": np.array(list(levels))[level]}
    adata = ad.AnnData(rng.poisson(2**logs), obs=pd.DataFrame(obs, [f"s{i}" for i in range(len(donor))]))
    adata.var_names = [f"g{j}" for j in range(genes)]
    adata.varm["truth"] = truth
    return adata


@pytest.fixture(scope="module")
def separate():
    adata = tissues()
    sw.tl.mouthwash(adata, "group", within="type")
    return adata


@pytest.fixture(scope="module")
def shared(separate):
    adata = separate.copy()
    sw.tl.share(adata)
    return adata


def by_gene(table, adata):
    return table.set_index("gene").loc[adata.var_names]


def test_the_separate_fits_stay_and_the_layout_is_theirs(separate, shared):
    pd.testing.assert_frame_equal(tables(shared), tables(separate))
    pd.testing.assert_frame_equal(shared.uns["mouthwash"]["fits"], separate.uns["mouthwash"]["fits"])
    kept = ["estimate", "estimate_se", "stat", "pvalue", "estimate_ols", "mean_expression", "status"]
    pd.testing.assert_frame_equal(tables(shared, "shared")[kept], tables(shared)[kept])
    assert tables(shared, "shared").isna().equals(tables(shared).isna())
    assert set(shared.uns["shared"]) >= set(shared.uns["mouthwash"]) - {"design", "contrast"}
    pd.testing.assert_frame_equal(sw.get.factors(shared, "shared", group="T"), sw.get.factors(shared, group="T"))

    fits = shared.uns["shared"]["fits"].set_index("group")
    for column, key in (("calls", "shared"), ("separate_calls", "mouthwash")):
        assert fits[column].to_dict() == sw.get.results(shared, key).groupby("group")["called"].sum().to_dict()


def test_the_rare_type_gains_what_is_shared_and_no_more(shared):
    before, after = (by_gene(sw.get.results(shared, key, group="rare"), shared) for key in ("mouthwash", "shared"))
    assert after["called"][EVERYWHERE].sum() > max(25, 3 * before["called"][EVERYWHERE].sum())
    assert after["called"][EVERYWHERE.stop :].sum() <= 0.1 * after["called"].sum()


def test_intervals_and_a_least_effect_use_the_shared_posterior(shared):
    table = by_gene(sw.get.results(shared, "shared", group="T", interval=0.9), shared)
    truth = shared.varm["truth"][:, TYPES.index("T")]
    assert 0.8 < ((table["lower"] <= truth) & (truth <= table["upper"]))[:120].mean() < 1
    sure = table[table["lfsr"] < 1e-3]
    np.testing.assert_allclose(sure["upper"] - sure["lower"], 2 * 1.645 * sure["effect_sd"], rtol=0.05)

    # An interval that ends at some size leaves a chance of 5% that the effect falls short of it.
    gene = sure["effect"].idxmax()
    beyond = by_gene(sw.get.results(shared, "shared", group="T", min_effect=sure.loc[gene, "lower"]), shared)
    assert beyond.loc[gene, "lfsr"] == pytest.approx(0.05, abs=1e-3)
    faint = by_gene(sw.get.results(shared, "shared", group="T", min_effect=1e-9), shared)
    np.testing.assert_allclose(faint["lfsr"], table["lfsr"], atol=0.03)


def test_anywhere_lists_each_gene_once(shared):
    table = sw.get.anywhere(shared)
    assert table["qvalue"].dropna().is_monotonic_increasing
    table = by_gene(table, shared)
    assert table["called"][: NULL.start].mean() > 0.9
    assert table["called"][NULL].sum() <= 0.07 * table["called"].sum()
    assert (table["best"][B_ONLY] == "B/plasma").all()
    assert table["n_called"].sum() == sw.get.results(shared, "shared")["called"].sum()
    assert sw.get.anywhere(shared, threshold=1e-4)["called"].sum() < table["called"].sum()


def test_specific_is_not_called_here_and_not_there(shared):
    table = by_gene(sw.get.specific(shared, group="B/plasma"), shared)
    assert table["called"][B_ONLY.start : OPPOSED.stop].mean() > 0.7
    assert table["called"][: B_ONLY.start].sum() + table["called"][NULL].sum() <= 1
    assert (table["probability"] <= table["exceeds"] + 1e-9).all()

    assert not by_gene(sw.get.specific(shared, group="T"), shared)["called"][LYMPHOID].any()
    against_b = by_gene(sw.get.specific(shared, group="T", others="B/plasma"), shared)
    assert against_b["called"][LYMPHOID].mean() > 0.5
    assert (against_b["effect"] * against_b["next_effect"])[OPPOSED].max() < 0


def test_the_pairs_show_the_lineage(shared):
    table = sw.get.sharing(shared).set_index(["group", "other"])
    assert table.loc[("NK", "T"), "same"] > 0.9
    assert table.loc[("NK", "B/plasma"), "same"] == pytest.approx(0.5, abs=0.12)
    assert table.loc[("B/plasma", "T"), "opposite"] == pytest.approx(0.1, abs=0.04)
    assert table.loc[("T", "rare"), "same"] > table.loc[("T", "rare"), "also_called"]
    assert table.loc[("T", "NK"), "error_correlation"] == pytest.approx(0.15, abs=0.12)

    ax = sw.pl.sharing(shared)
    names = [text.get_text() for text in ax.get_xticklabels()]
    np.testing.assert_allclose(ax.images[0].get_array(), table["same"].unstack().loc[names, names])
    plt.close("all")


def test_the_other_getters_and_plots_take_it(shared):
    matrix = sw.get.contrast_matrix(shared, "shared", column="effect")
    assert matrix.loc["rare", "g0"] == by_gene(sw.get.results(shared, "shared", group="rare"), shared)["effect"].iloc[0]
    assert "shared" in str(sw.get.summary(shared, "shared"))
    sw.get.rank_genes_groups(shared, "shared")
    sw.get.adjusted(shared, "shared", group="T")
    sw.pl.across(shared, "shared")
    for plot in (sw.pl.effects, sw.pl.volcano, sw.pl.prior, sw.pl.shrinkage):
        plot(shared, "shared", group="rare")
    plt.close("all")


def test_the_matrix_for_decoupler_holds_the_shared_evidence(shared):
    matrix, alone = (sw.get.contrast_matrix(shared, key) for key in ("shared", "mouthwash"))
    table = by_gene(sw.get.results(shared, "shared", group="rare"), shared).loc[matrix.columns]
    np.testing.assert_allclose(matrix.loc["rare"], table["effect"] / table["effect_sd"])
    truth = pd.Series(shared.varm["truth"][:, -1], shared.var_names)
    assert matrix.loc["rare"].corr(truth) > alone.loc["rare"].corr(truth) + 0.2
    pd.testing.assert_frame_equal(sw.get.contrast_matrix(shared, "shared", column="stat"), alone)


def test_a_difference_that_one_type_may_have_lost_as_a_batch_stays_in_doubt(separate):
    """NK cells get a second account, in which they respond as the B cells do."""
    adata, weight = separate.copy(), 0.2
    record = adata.uns["mouthwash"]
    row = record["fits"]["group"] == "NK"
    name = record["fits"].loc[row, "fit"].item()
    estimate, se = adata.varm[name]["estimate"], adata.varm[name]["estimate_se"]
    real = estimate + adata.varm["truth"][:, 2] - adata.varm["truth"][:, 1]
    columns = {"estimate_batch": estimate, "se_batch": se, "estimate_real": real, "se_real": se}
    adata.varm[f"{name}_posterior"] = pd.DataFrame(columns)
    prior = record["prior"][name].assign(xi=1.0, likelihood_df=10.0, unresolved=0.0)
    record.setdefault("accounts", {})[name] = pd.concat([prior.assign(account=each) for each in ("batch", "real")])
    record["fits"].loc[row, record["fits"].columns.str.startswith("real_")] = weight
    sw.tl.share(adata)

    table = by_gene(sw.get.results(adata, "shared", group="NK", interval=0.95), adata)
    lost = table[B_ONLY]
    assert lost["lfsr"].median() == pytest.approx(1 - weight, abs=0.03)
    assert ((lost["lower"] < real[B_ONLY]) & (real[B_ONLY] < lost["upper"])).mean() > 0.8
    assert table["called"][EVERYWHERE].mean() > 0.8
    specific = by_gene(sw.get.specific(adata, group="B/plasma", others="NK"), adata)
    assert specific["probability"][B_ONLY].max() < 1 - weight / 2


def test_results_survive_saving_and_slicing(shared, tmp_path):
    some = reloaded(shared.copy(), tmp_path / "saved.h5ad")[:, ::-7].copy()
    readers = [
        (sw.get.anywhere, {}, ["probability", "qvalue"]),
        (sw.get.specific, {"group": "T"}, ["probability"]),
        (sw.get.results, {"group": "T", "interval": 0.95}, ["lower", "upper"]),
    ]
    for read, arguments, columns in readers:
        now, then = (by_gene(read(each, "shared", **arguments), some)[columns] for each in (some, shared))
        np.testing.assert_allclose(now, then)
    assert len(sw.get.sharing(some)) == 16


def test_sharing_again_replaces_everything(shared):
    adata = shared[shared.obs["type"] != "rare"].copy()
    sw.tl.ols(adata, "group", within="type")
    sw.tl.share(adata, "ols")
    assert not [name for name in [*adata.varm, *adata.obsm] if "shared_rare" in name]


@pytest.mark.parametrize(
    ("method", "arguments"), [("voom", {"fdr": "bh"}), ("ruv", {"controls": np.arange(700) >= 600})]
)
def test_classical_results_can_be_shared(method, arguments):
    adata = tissues()
    getattr(sw.tl, method)(adata, "group", within="type", **arguments)
    sw.tl.share(adata, method, key_added="together")
    table = by_gene(sw.get.results(adata, "together", group="NK", interval=0.95), adata)
    assert table["called"][:120].mean() > 0.8
    assert table["called"][120:].sum() <= 0.07 * table["called"].sum()
    assert sw.get.anywhere(adata)["called"].sum() > 120  # the only shared result needs no key


def test_controls_stay_at_zero():
    adata = tissues()
    sw.tl.mouthwash(adata, "group", within="type", controls=["g0", *adata.var_names[600:]])
    sw.tl.share(adata)
    table = sw.get.results(adata, "shared", interval=0.95, min_effect=0.1).query("gene == 'g0'")
    assert (table[["effect", "lower", "upper"]] == 0).all(axis=None)
    assert (table["lfsr"] == 1).all()
    assert (sw.get.contrast_matrix(adata, "shared")["g0"] == 0).all()


def test_without_within_the_contrasts_share_and_their_reference_is_allowed_for():
    adata = tissues("abcd", donors=20)
    adata = adata[adata.obs["type"] == "T"].copy()
    sw.tl.mouthwash(adata, "group")
    sw.tl.share(adata)
    pairs = sw.get.sharing(adata).query("contrast != other")
    assert pairs["error_correlation"].mean() == pytest.approx(0.5, abs=0.1)
    listed = by_gene(sw.get.anywhere(adata), adata)["called"]
    assert listed[:120].mean() > 0.8
    assert listed[NULL].sum() <= 0.07 * listed.sum()
    assert not sw.get.specific(adata, contrast="b")["called"].any()
    assert len(sw.pl.sharing(adata).get_xticklabels()) == 3
    plt.close("all")
    with pytest.raises(InputError, match="Leave `contrast` out"):
        sw.get.anywhere(adata, contrast="b")


def broad(effects, each, donors=0.0, seed=0):
    """Log values of `each` donors in every row of `effects`. The same donors give every `type`."""
    rng, (types, levels, genes) = np.random.default_rng(seed), effects.shape
    kind, level, person = (part.ravel() for part in np.indices((types, levels, each)))
    donor = level * each + person
    logs = rng.normal(8, 1, genes) + effects[kind, level] + rng.normal(0, 0.3, (len(kind), genes))
    logs += rng.normal(0, donors, (levels * each, genes))[donor]
    obs = pd.DataFrame({"type": kind, "group": level, "donor": donor}, np.arange(len(kind)).astype(str)).astype(str)
    return ad.AnnData(logs, obs=obs)


def right_and_wrong(adata, key, truth):
    """Count each fit's calls against `truth`, which is fits by genes."""
    effect = sw.get.contrast_matrix(adata, key, column="effect")[adata.var_names].to_numpy()
    fits = [adata.varm[name] for name in adata.uns[key]["fits"]["fit"]]
    called = np.array([(fit["svalue"] <= 0.05) & (fit["lfsr"] <= 0.2) for fit in fits])
    return (called & (effect * truth > 0)).sum(1), (called & (effect * truth <= 0)).sum(1)


@pytest.mark.parametrize("share", [0.15, 1])
@pytest.mark.parametrize(
    ("sizes", "reference"), [([0, 1], "rest"), ([1, 1, 1], "rest"), ([1] * 5, "rest"), ([0, 0.6, 6], "0")]
)
def test_contrasts_that_the_design_ties_together_keep_their_calls(sizes, reference, share):
    rng, k = np.random.default_rng(1), len(sizes)
    means = rng.normal(0, 0.5, (k, 1000)) * np.c_[sizes] * (rng.random(1000) < share)
    truth = means[1:] - means[0] if reference == "0" else means - (means.sum(0) - means) / (k - 1)
    adata = broad(means[None], 8)
    with unadvised():
        sw.tl.mouthwash(adata, "group", reference=reference, confounding=0)
    sw.tl.share(adata)
    right, wrong = right_and_wrong(adata, "shared", truth)
    assert (right >= 0.9 * right_and_wrong(adata, "mouthwash", truth)[0]).all()
    assert wrong.sum() < 0.07 * right.sum()
    pairs = sw.get.sharing(adata).query("contrast != other")
    assert pairs["error_correlation"].mean() == pytest.approx(0.5 if reference == "0" else -1 / (k - 1), abs=0.1)


def test_a_mirrored_contrast_is_not_a_second_witness():
    adata = sw.datasets.geuvadis()[:6, ::5].copy()
    adata.obs["group"] = list("aaabbb")
    adata.X[3:, :200] *= 2
    with unadvised():
        sw.tl.mouthwash(adata, "group", reference="rest")
    sw.tl.share(adata)
    fit, table = adata.uns["mouthwash"]["fits"].iloc[0], sw.get.results(adata, contrast="a")
    alone = sw.stats.share(table[["estimate"]], table[["estimate_se"]], df=fit["df"]).called().sum()
    assert adata.uns["shared"]["fits"]["calls"].tolist() == pytest.approx([alone] * 2, rel=0.15)


@pytest.mark.parametrize("sample", [None, "donor"])
def test_a_broad_real_difference_is_not_taken_for_correlated_errors(sample):
    effect = np.random.default_rng(1).normal(0, 0.3, 1500)
    adata = broad(np.array([[0 * effect, effect]] * 3), 8)
    adata.X = np.random.default_rng(2).poisson(2 ** (adata.X + 2))
    with unadvised():
        sw.tl.mouthwash(adata, "group", within="type", sample=sample, min_cells=1 if sample else None)
    sw.tl.share(adata)
    assert adata.uns["mouthwash"]["fits"]["real_probability"].min() > 0.9
    assert sw.get.sharing(adata).query("group != other")["error_correlation"].abs().max() < 0.1
    right, wrong = right_and_wrong(adata, "shared", effect)
    assert (right > 1.3 * right_and_wrong(adata, "mouthwash", effect)[0]).all()
    assert wrong.sum() < 0.07 * right.sum()


def test_donors_that_were_never_named_are_still_allowed_for():
    adata = broad(np.zeros((4, 2, 1500)), 6, donors=0.3)
    sw.tl.mouthwash(adata, "group", within="type")
    sw.tl.share(adata)
    assert sw.get.sharing(adata).query("group != other")["error_correlation"].mean() == pytest.approx(0.5, abs=0.1)
    assert adata.uns["shared"]["fits"]["calls"].sum() == 0


def test_a_broad_difference_does_not_spread_to_a_type_of_the_same_donors_that_lacks_it():
    truth = np.outer([1, 0.3, 0], np.random.default_rng(1).normal(0, 0.8, 1500))
    adata = broad(np.stack([0 * truth, truth], axis=1), 8, donors=0.25)
    with unadvised():
        sw.tl.mouthwash(adata, "group", within="type")
    sw.tl.share(adata)
    right, wrong = right_and_wrong(adata, "shared", truth)
    assert right[1] > 2 * right_and_wrong(adata, "mouthwash", truth)[0][1]
    assert wrong[2] < 10


def test_each_contrast_is_shared_on_its_own_and_skipped_fits_stay_skipped():
    adata = tissues("abc", donors=15)
    adata = adata[(adata.obs["type"] == "T") | ((adata.obs["group"] != "c") & (adata.obs["type"] != "rare"))].copy()
    with unadvised():
        sw.tl.mouthwash(adata, "group", within="type")
    with pytest.warns(sw.ScwashWarning, match="same contrast as 'T: c'"):
        sw.tl.share(adata)
    assert list(adata.uns["shared"]["fits"]["status"]) == list(adata.uns["mouthwash"]["fits"]["status"])
    assert sw.get.sharing(adata).groupby("contrast").size().to_dict() == {"b": 9, "c": 1}
    assert sw.get.anywhere(adata).groupby("contrast")["n_tested"].max().to_dict() == {"b": 3, "c": 1}
    with pytest.raises(InputError, match="Choose one with `contrast`"):
        sw.pl.sharing(adata)
    with pytest.raises(InputError, match="no other fit"):
        sw.get.specific(adata, group="T", contrast="c")


def test_a_study_with_no_effects_has_nothing_to_show():
    adata = tissues()[:, NULL].copy()
    sw.tl.mouthwash(adata, "group", within="type")
    sw.tl.share(adata)
    table = sw.get.results(adata, "shared", interval=0.95).query("status == 'tested'")
    assert (table["upper"] > table["lower"]).all()
    assert not any(each["called"].any() for each in (table, sw.get.anywhere(adata), sw.get.specific(adata, group="T")))
    assert "No gene is called" in sw.pl.sharing(adata).texts[0].get_text()
    plt.close("all")


def test_one_fit_is_refused_with_the_reason():
    adata = tissues()
    adata = adata[(adata.obs["type"] == "T") | (adata.obs["donor"] == "0")].copy()
    with unadvised():
        sw.tl.mouthwash(adata, "group", within="type")
        sw.tl.mouthwash(adata, "group", key_added="whole")
    with pytest.raises(InputError, match="has one, as the rest were skipped"):
        sw.tl.share(adata)
    with pytest.raises(InputError, match="`within`"):
        sw.tl.share(adata, "whole")
    assert "shared" not in adata.uns


def test_genes_that_were_sliced_away_raise_a_warning(separate):
    with pytest.warns(sw.ScwashWarning, match="Share first, and then slice"):
        sw.tl.share(separate[:, :300].copy())


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda adata: sw.tl.share(adata, "shared", key_added="twice"), InputError, "shared already"),
        (lambda adata: sw.tl.share(adata, key_added="mouthwash"), InputError, "overwrite the separate fits"),
        (lambda adata: sw.tl.share(adata, key_added="a/b"), InputError, "`key_added`"),
        (lambda adata: sw.tl.share(adata, "moutwash"), MissingNameError, "Did you mean 'mouthwash'"),
        (lambda adata: sw.tl.share(ad.AnnData(adata.X)), MissingNameError, "Run sw.tl.mouthwash first"),
        (lambda adata: sw.get.anywhere(ad.AnnData(adata.X)), MissingNameError, "Run sw.tl.share first"),
        (lambda adata: sw.get.sharing(adata, "mouthwash"), InputError, "holds separate fits"),
        (lambda adata: sw.get.anywhere(adata, threshold=5), InputError, "`threshold`"),
        (lambda adata: sw.get.specific(adata), InputError, "Choose one with `group`"),
        (lambda adata: sw.get.specific(adata, group="T", ratio=0.5), InputError, "`ratio`"),
        (lambda adata: sw.get.specific(adata, group="T", others="nk"), MissingNameError, "`others`.*Did you mean 'NK'"),
        (lambda adata: sw.get.results(adata, "shared", interval=95), InputError, "level"),
    ],
)
def test_bad_requests_are_refused(shared, call, error, message):
    before = [*shared.uns, *shared.varm]
    with pytest.raises(error, match=message):
        call(shared)
    assert [*shared.uns, *shared.varm] == before


def test_a_few_huge_effects_are_not_put_down_to_the_donors():
    adata = sw.datasets.geuvadis()
    adata = adata[
        adata.obs.groupby("sex", observed=True).head(12).index, adata.var["chromosome"].isin([*"123Y"])
    ].copy()
    adata.obs["third"] = list("abc") * 8
    with unadvised():
        sw.tl.mouthwash(adata, "sex", within="third")
    sw.tl.share(adata)
    table = sw.get.results(adata, "shared").join(adata.var, on="gene").query("chromosome == 'Y'")
    assert len(table) == 24
    assert table["called"].all()


def shared_blood(cells):
    with unadvised():
        sw.tl.mouthwash(cells, "condition", sample="donor", within="cell_type", covariates="donor")
    sw.tl.share(cells)
    return sw.get.results(cells, "shared").query("status == 'tested'")


def test_interferon_genes_are_called_in_the_rare_types_of_blood():
    cells = study("kang_pbmc")
    rare = shared_blood(cells).query("group in ['NK', 'CD8 T', 'B Activated', 'T activated']")
    known = rare[rare["gene"].isin(INTERFERON)]
    assert len(known) > 35
    assert (known["called"] & (known["effect"] > 0)).mean() > 0.95
    assert rare["called"].sum() > 1.5 * sw.get.results(cells, group=rare["group"].unique())["called"].sum()


def test_shuffled_labels_give_next_to_nothing_in_blood():
    cells = study("kang_pbmc")
    cells.obs["condition"] = np.random.default_rng(0).permutation(cells.obs["condition"])
    assert shared_blood(cells)["called"].sum() < 20  # the true labels give thousands


def test_the_two_kinds_of_monocyte_respond_alike():
    cells = study("kang_pbmc")
    shared_blood(cells)
    same = sw.get.sharing(cells).query("group == 'CD14 Mono'").set_index("other")["same"]
    assert same["CD16 Mono"] > same["CD4 Naive T"] + 0.25


def test_what_scanpy_gets_of_shared_results_is_shared_and_passes_no_gene_without_evidence():
    adata = logged(n=40, p=1000)
    adata.X += np.outer(adata.obs["group"] == "b", np.random.default_rng(0).normal(0, 3, 1000))
    with unadvised():
        sw.tl.mouthwash(adata, "group", within="batch")
    sw.tl.share(adata)
    table = sw.get.results(adata, "shared", group="early").set_index("gene")
    handed = sw.get.rank_genes_groups(adata, "shared", group="early")
    ranked = table.loc[handed["names"]["b"]]
    np.testing.assert_allclose(handed["scores"]["b"], ranked["effect"] / ranked["effect_sd"])
    assert (table["lfdr"] < 0.2).mean() > 0.95
    assert (table["lfsr"] > 0.3).sum() > 5
    assert table.query("qvalue <= 0.05")["lfsr"].max() < 0.2
