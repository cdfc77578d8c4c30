"""What a call writes, what it replaces, and that it can be saved."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from builders import assert_same, assert_untouched, bulk, fit, reloaded, save, tables, unadvised
from support import simulate

import scwash as sw


def entries(adata):
    return {*adata.uns, *(f"varm/{name}" for name in adata.varm), *(f"obsm/{name}" for name in adata.obsm)}


def assert_equal(first, second):
    """Compare nested entries of uns, which a file gives back in other containers."""
    if isinstance(first, dict):
        assert first.keys() == second.keys()
        for name in first:
            assert_equal(first[name], second[name])
    elif isinstance(first, pd.DataFrame):
        assert_equal(first.reset_index().to_dict("list"), second.reset_index().to_dict("list"))
    else:
        np.testing.assert_equal(np.asarray(first).tolist(), np.asarray(second).tolist())


def test_one_fit_is_named_by_its_key():
    adata = bulk()
    fit(adata, n_factors=2, covariates="age", key_added="mine")
    assert entries(adata) == {"mine", "varm/mine", "varm/mine_alpha", "obsm/X_mine"}
    record = adata.uns["mine"]
    assert (record["format"], record["version"], record["method"]) == (1, sw.__version__, "mouthwash")
    assert (record["params"]["covariates"], record["params"]["options"]["likelihood"]) == (["age"], "t")
    assert record["fits"].loc[0, ["n_samples", "n_genes", "n_factors", "converged"]].tolist() == [16, 200, 2, True]
    assert record["prior"]["mine"]["weight"].sum() == pytest.approx(1)
    table, shift = adata.varm["mine"], record["fits"]["shift"].item()
    adjustment = adata.varm["mine_alpha"] @ record["z"]["mine"] + shift
    np.testing.assert_allclose(table["estimate"], table["estimate_ols"] - adjustment, atol=1e-10)


def test_a_new_call_replaces_only_its_own_entries():
    adata = bulk()
    adata.varm["mouthwash_late"], adata.obsm["X_pca"] = np.ones((200, 1)), np.ones((16, 2))
    other = fit(adata, key_added="mouthwash_early")
    before = entries(adata)
    fit(adata, within="batch")
    assert list(adata.uns["mouthwash"]["fits"]["fit"]) == ["mouthwash_early_2", "mouthwash_late_2"]
    fit(adata)
    assert entries(adata) - before == {"mouthwash", "varm/mouthwash", "varm/mouthwash_alpha", "obsm/X_mouthwash"}
    assert before <= entries(adata)
    assert_same(adata.varm["mouthwash_early"], other, 0)
    assert (adata.varm["mouthwash_late"] == 1).all()


def test_a_fit_whose_record_was_dropped_is_replaced():
    adata = bulk()
    fit(adata)
    adata.uns.clear()
    fit(adata, n_factors=0)
    assert adata.varm["mouthwash_alpha"].shape == (200, 0)


@pytest.mark.parametrize(("slot", "name"), [("uns", "pca"), ("varm", "pca_alpha"), ("obsm", "X_pca")])
def test_entries_of_others_are_never_overwritten(slot, name):
    adata = bulk()
    getattr(adata, slot)[name] = np.ones((200 if slot == "varm" else 16, 2))
    with pytest.raises(ValueError, match="Choose another `key_added`"):
        fit(adata, key_added="pca")


@pytest.mark.parametrize("key", ["a/b", "", ".zattrs", 3, "x" * 101])
def test_a_key_that_could_not_be_saved_is_refused(key):
    adata = bulk()
    with pytest.raises(ValueError, match="`key_added` must"):
        fit(adata, key_added=key)
    assert_untouched(adata)


def test_a_fit_that_does_not_converge_says_so():
    adata = bulk()
    with pytest.warns(sw.ScwashWarning, match="did not converge"):
        fit(adata, options=sw.Options(max_iter=1))
    assert not adata.uns["mouthwash"]["fits"]["converged"].item()


def test_results_follow_genes_that_are_sliced_and_reordered():
    adata = bulk()
    fit(adata)
    whole = sw.get.results(adata, interval=0.9).set_index("gene")
    part = sw.get.results(adata[:, ::-3].copy(), interval=0.9).set_index("gene")
    assert set(part.index) == set(adata.var_names[::-3])
    assert_same(*(table.drop(columns=["group", "contrast"]) for table in (part, whole.loc[part.index])))


@pytest.fixture(scope="module")
def awkward():
    """Results with odd names and arguments, no factors, and a skipped group."""

    def pca(residuals, rank):
        factors = np.linalg.svd(residuals, full_matrices=False)[0][:, :rank]
        return factors, residuals.T @ factors, residuals.var(0)

    adata = bulk(n=18, p=40)
    adata.var_names = [f"{start}{j}" for j, start in enumerate(np.resize(["=A", "a/b", "$<'\"", "é "], 40))]
    adata.obs["cell type"] = np.repeat(["L2/3", "[l2.3]", "细胞"], [8, 8, 2])
    adata.obs["dose (µg)"] = adata.obs.pop("group").cat.rename_categories(["0.5/day", "[high]"])
    data = {"test": np.str_("dose (µg)"), "within": "cell type"}
    options = sw.Options(factor_analysis=pca, grid=np.array([0.5, 2]), subsample=np.int64(30))
    odd = {"n_factors": np.int8(1), "rng": np.random.default_rng(0), "covariates": np.array(["age"])}
    with unadvised():
        fit(adata, **data, **odd, options=options, mask=adata.var_names[:35], key_added="clé 1.0")
        fit(adata, {"a/b": (0, 1)}, design="~ `dose (µg)`", n_factors=0, rng=2**70)
        sw.tl.compare(adata, **data, methods=["ols", "voom"], rng=None)
        sw.tl.calibrate(adata, **data, method="ols", method_args={"fdr": "bh"}, repeats=2, progress=False)
    return adata


def test_odd_labels_get_safe_and_distinct_names():
    labels = ["L2/3", "[l2.3]", "L2/3 alpha", "CD4+", "CD4-", "é", "细胞", ".."]
    adata = bulk(n=4 * len(labels), p=40)
    adata.obs["kind"] = pd.Categorical(np.repeat(labels, 4), labels)
    fit(adata, method="ols", within="kind", fdr="bh")
    fits = adata.uns["ols"]["fits"]
    assert list(fits["group"]) == labels
    assert list(fits["fit"].str[4:]) == ["L2_3", "l2_3_2", "L2_3_alpha_2", "CD4_pos", "CD4", "e", "x", "x_2"]


@pytest.mark.parametrize("suffix", [".h5ad", ".zarr"])
def test_results_survive_a_file(awkward, suffix, tmp_path):
    back = reloaded(awkward.copy(), tmp_path / f"saved{suffix}")
    assert list(back.uns["clé 1.0"]["fits"]["status"] == "ok") == [True, True, False]
    for slot in ("uns", "varm", "obsm"):
        assert_equal(dict(getattr(awkward, slot)), dict(getattr(back, slot)))
    for key in ("clé 1.0", "mouthwash"):
        assert_equal(sw.get.results(awkward, key), sw.get.results(back, key))


def test_a_file_can_be_refitted_and_saved_again(tmp_path):
    adata = bulk()
    fit(adata, within="batch")
    back = reloaded(adata, tmp_path / "first.h5ad")
    fit(back, design="~ batch + group")
    again = reloaded(back, tmp_path / "second.h5ad")
    assert set(again.varm) == {"mouthwash", "mouthwash_alpha"}
    assert_same(tables(again), fit(adata, covariates="batch"))


@pytest.mark.parametrize("arguments", [{}, {"within": "batch"}])
@pytest.mark.parametrize("merge", [{}, {"merge": "same", "uns_merge": "same"}, {"merge": "first"}])
def test_concatenated_fits_can_be_fitted_again(arguments, merge):
    parts = [bulk(seed=seed) for seed in (0, 1)]
    plain = ad.concat(parts, index_unique="-")
    for part in parts:
        fit(part, n_factors=1, **arguments)
    both = ad.concat(parts, index_unique="-", **merge)
    assert_same(fit(both, **arguments), fit(plain, **arguments))
    assert set(both.obsm) == set(plain.obsm)


def test_genes_renamed_through_the_index_leave_the_object_usable(tmp_path):
    adata = bulk()
    expected = fit(adata)
    for letter in "ST":
        adata.var.index = names = [f"{letter}{j}" for j in range(200)]
        assert set(sw.get.results(reloaded(adata.copy(), tmp_path / "x.h5ad"))["gene"]) == set(names)
    copy = adata.copy()
    copy.var.index = expected.index
    assert_same(fit(copy), expected)


@pytest.mark.parametrize(
    "read", [lambda path: ad.read_h5ad(path, backed="r"), lambda path: ad.experimental.read_lazy(path)]
)
@pytest.mark.parametrize("first", [{}, {"within": "batch"}])
def test_a_fitted_file_can_be_fitted_again_without_loading_it(read, first, tmp_path):
    adata = bulk()
    fit(adata, **first)
    opened = read(save(adata, tmp_path / "x.h5ad"))
    assert_same(fit(opened, covariates="age"), fit(adata, covariates="age"))
    assert set(opened.varm) == set(adata.varm)


def screen(n_treatments):
    adata = bulk(n=2 * n_treatments + 2, p=40)
    adata.obs["group"] = np.repeat(np.arange(n_treatments + 1), 2).astype(str)
    return adata


def test_anndata_checks_its_slots_no_more_often_for_more_contrasts(monkeypatch):
    """Each fetch of a slot checks all its entries, so one fetch for each fit would cost the square of their number."""
    fetched, counts = [], []

    def noting(adata, name):
        fetched.append(name)
        return object.__getattribute__(adata, name)

    monkeypatch.setattr(ad.AnnData, "__getattribute__", noting)
    for adata in (screen(3), screen(9)):
        fetched.clear()
        with unadvised():
            for _ in range(2):
                sw.tl.mouthwash(adata, "group", n_factors=1)
        for getter in (sw.get.results, sw.get.summary, sw.get.joint, sw.get.contrast_matrix):
            getter(adata)
        counts.append(fetched.count("varm") + fetched.count("obsm"))
    assert 0 < counts[0] == counts[1]


def test_only_the_contrasts_of_a_screen_share_their_factors(monkeypatch):
    adata = screen(4)
    with unadvised():
        sw.tl.mouthwash(adata, "group", n_factors=2)
        adata.varm["mouthwash_1_alpha"][:] = adata.obsm["X_mouthwash_1"][:] = 0
        assert adata.varm["mouthwash_2_alpha"].any()
        monkeypatch.setattr("scwash._results._layout._SCREEN", 3)
        sw.tl.mouthwash(adata, "group", n_factors=2)
    samples = adata.uns["mouthwash"]["samples"]
    assert len({id(adata.varm[f"{name}_alpha"]) for name in samples}) == 1 < len(samples)
    assert all(np.shares_memory(adata.obsm[f"X_{name}"], table["factor_2"]) for name, table in samples.items())
    with pytest.raises(ValueError, match="read-only"):  # or one fit's change would reach the others
        adata.varm["mouthwash_1_alpha"] *= -1


@pytest.mark.parametrize("suffix", ["h5ad", "zarr"])
def test_two_averaged_accounts_are_stored_whole(suffix, tmp_path):
    y, design, _ = simulate(n=12, q=1, share=0, confounding=0)
    y += np.outer(design[:, 1], np.random.default_rng(0).normal(0, 0.2, 1000))
    (expected,) = sw.stats.mouthwash(y, design, [0, 1])
    assert 0.1 < expected.real_probability < 0.9
    adata = ad.AnnData(y, pd.DataFrame({"group": np.resize(["a", "b"], 12)}, list("abcdefghijkl")))
    sw.tl.mouthwash(adata, "group", values="log")
    adata = reloaded(adata[:, ::-1].copy(), tmp_path / f"a.{suffix}")

    def in_order(**arguments):
        return sw.get.results(adata, **arguments).set_index("gene").loc[adata.var_names[::-1]]

    np.testing.assert_allclose(
        in_order(interval=0.9)[["lower", "upper"]].T, sw.stats.interval(expected, 0.9), atol=1e-6
    )
    np.testing.assert_allclose(in_order(min_effect=1e-9)["lfsr"], expected.lfsr, atol=1e-6)
    sw.tl.mouthwash(adata, "group", values="log", confounding=1)
    assert set(adata.varm) == {"mouthwash", "mouthwash_alpha"}
