"""`lengths`, `size_factors` and `min_cells`."""

import numpy as np
import pandas as pd
import pytest
from builders import METHODS, assert_same, assert_untouched, bulk, cells, fit, ignoring, logged, reloaded

import scwash as sw

SWITCHED = np.s_[30:50]


def switched():
    """Some genes are a quarter as long in group b, and so get a quarter of the reads."""
    adata, rng = bulk(), np.random.default_rng(0)
    share = np.ones(adata.shape)
    share[adata.obs["group"] == "b", SWITCHED] = 0.25
    adata.X, adata.obsm["length"] = rng.binomial(adata.X, share), share * rng.uniform(500, 5000, 200)
    return adata


@pytest.fixture(scope="module")
def salmon(tmp_path_factory):
    """Import two isoforms of each gene, of which `switched` decides the one that is expressed."""
    pytximport = pytest.importorskip("pytximport")
    adata, folder = switched(), tmp_path_factory.mktemp("salmon")
    longest = adata.obsm["length"].max(0)
    names = [f"{gene}{isoform}" for isoform in "LS" for gene in adata.var_names]
    for sample, counts, length in zip(adata.obs_names, adata.X, adata.obsm["length"], strict=True):
        reads = np.append(counts * (length == longest), counts * (length < longest))
        lengths = np.append(longest, longest / 4)
        tpm = reads / lengths / (reads / lengths).sum() * 1e6
        columns = {"Name": names, "Length": lengths + 200, "EffectiveLength": lengths, "TPM": tpm, "NumReads": reads}
        pd.DataFrame(columns).to_csv(folder / f"{sample}.sf", sep="\t", index=False)
    genes = pd.DataFrame({"transcript_id": names, "gene_id": [*adata.var_names] * 2})

    def imported(**arguments):
        with ignoring(""):
            paths = [str(folder / f"{sample}.sf") for sample in adata.obs_names]
            result = pytximport.tximport(paths, "salmon", genes, output_type="anndata", **arguments)
        result.obs["group"] = adata.obs["group"].to_numpy()
        return result

    try:
        imported()
    except ValueError as error:
        if "pyarrow" not in str(error):
            raise
        pytest.skip(f"This pytximport cannot read files with this pandas: {error}")
    return imported


def test_a_switch_of_isoforms_is_no_change_of_expression(salmon):
    adata, genes = salmon(), bulk().var_names
    assert fit(adata).loc[genes[SWITCHED], "estimate"].median() == pytest.approx(-2, abs=0.15)
    table = fit(adata, lengths="length").loc[genes]
    assert table["estimate"][SWITCHED].median() == pytest.approx(0, abs=0.15)
    assert table["estimate"][:20].abs().median() == pytest.approx(2, abs=0.15)


def test_counts_that_allow_for_length_are_not_corrected_twice(salmon):
    with pytest.raises(ValueError, match="allow for length already"):
        fit(salmon(counts_from_abundance="length_scaled_tpm"), lengths="length")


def test_genes_that_moved_away_from_their_lengths_are_refused(salmon):
    with pytest.raises(ValueError, match="reordered"):
        fit(salmon()[:, ::-1].copy(), lengths="length")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_lengths_and_size_factors(method):
    adata = switched()
    adata.obs["size"] = np.exp(np.log(adata.X[:, 50:]).mean(1))
    table = fit(adata, method=method, lengths="length", size_factors="size")
    assert table["estimate"][SWITCHED].median() == pytest.approx(0, abs=0.15)


def test_a_layer_and_a_table_by_gene_equal_an_array():
    adata = switched()
    adata.layers["layer"] = adata.obsm["length"]
    adata.obsm["table"] = adata.to_df("layer").iloc[:, ::-1]
    for name in ("layer", "table"):
        assert_same(fit(adata, lengths=name), fit(adata, lengths="length"))


def test_adjusted_values_follow_lengths_after_genes_are_sliced(tmp_path):
    adata = switched()
    fit(adata, method="ols", lengths="length")
    whole = sw.get.adjusted(adata).to_df()
    difference = whole.groupby(adata.obs["group"], observed=True).mean().diff().iloc[1]
    np.testing.assert_allclose(difference, adata.varm["ols"]["estimate"], atol=1e-6)
    part = reloaded(adata, tmp_path / "x.h5ad")[:, 45:25:-1].copy()
    np.testing.assert_allclose(sw.get.adjusted(part).X, whole.iloc[:, 45:25:-1])


def test_lanes_are_summed_with_their_lengths():
    adata = switched()
    lanes = adata[np.repeat(np.arange(16), 2)].obs_names
    with ignoring("Observation names"):
        split = adata[lanes].copy()
    split.obs["library"], split.X = pd.Categorical(lanes, adata.obs_names), split.X / 2
    table = fit(split, sample="library", lengths="length", min_cells=1, values="counts")
    assert_same(table, fit(adata, lengths="length"))


@pytest.mark.parametrize("bad", [0, -1, np.nan, np.inf])
def test_a_bad_length_is_named_and_can_be_masked(bad):
    adata = switched()
    adata.obsm["length"][3, 7] = bad
    with pytest.raises(ValueError, match="1 that are zero, negative or missing, in the genes 'g7'"):
        fit(adata, lengths="length")
    assert not adata.uns
    assert fit(adata, lengths="length", mask=adata.var_names != "g7")["effect"].notna().sum() == 199


def test_lengths_of_another_shape_or_name_are_refused():
    with pytest.raises(ValueError, match=r"shape \(16, 200\), and the counts \(16, 100\)"):
        fit(switched()[:, :100].copy(), lengths="length")
    with pytest.raises(KeyError, match="Did you mean 'length'"):
        fit(switched(), lengths="lengths")


def test_given_size_factors_divide_the_counts():
    adata = bulk()
    adata.obs["size"] = np.where(adata.obs["group"] == "b", 20.0, 5.0)
    means = np.log2(adata.to_df().div(adata.obs["size"] / 10, axis=0) + 1).groupby(adata.obs["size"]).mean()
    np.testing.assert_allclose(
        fit(adata, method="ols", size_factors="size", fdr="bh").eval("estimate + depth_bias"), means.diff().iloc[1]
    )
    assert fit(adata, size_factors="size")["estimate"][20:].median() == pytest.approx(-2, abs=0.2)


@pytest.mark.parametrize(("name", "combine"), [("of_cell", "sum"), ("age", "first")])
def test_size_factors_of_cells_are_summed_and_those_of_donors_kept(name, combine):
    adata = cells()[20:].copy()
    adata.obs["of_cell"] = 2 ** adata.obs["depth"]
    fit(adata, method="ols", sample="donor", size_factors=name, fdr="bh")
    ratio = adata.uns["ols"]["samples"]["ols"]["size_factor"].to_numpy()
    ratio = ratio / adata.obs.groupby("donor", observed=True)[name].agg(combine)
    np.testing.assert_allclose(ratio, ratio.iloc[0])


@pytest.mark.parametrize(
    ("make", "sizes", "message"),
    [
        (bulk, [0] + [1] * 15, "missing for 's0'"),
        (bulk, [1] * 15 + [np.nan], "missing for 's15'"),
        (bulk, ["1"] * 16, "must hold numbers"),
        (logged, [1] * 16, "apply to counts"),
    ],
)
def test_unusable_size_factors_are_refused(make, sizes, message):
    adata = make()
    adata.obs["size"] = sizes
    with pytest.raises(ValueError, match=message):
        fit(adata, size_factors="size")
    assert_untouched(adata)


def test_min_cells_decides_which_sums_are_kept_and_the_rest_are_recorded():
    adata = cells(donors=12, each=20)[100:].copy()
    sizes = adata.obs["donor"].value_counts()
    least = sizes.min() + 1
    assert_same(fit(adata, sample="donor", min_cells=least), fit(sw.pp.pseudobulk(adata, "donor", min_cells=least)))
    record, small = adata.uns["mouthwash"], sizes[sizes < least]
    assert record["params"]["left_out"] == {"too few cells": small.sum()}
    assert {name[:2] for name in record["left_out"]["name"]} == set(small.index)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sample": "donor", "min_cells": 25}, "the largest has 24"),
        ({"sample": "donor", "min_cells": 1.5}, "whole number"),
        ({"min_cells": 5}, "Pass `sample`"),
    ],
)
def test_an_unusable_min_cells_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit(cells(), **arguments)


def unevenly_sequenced(spread=0.3):
    adata, rng = bulk(), np.random.default_rng(3)
    depth = np.exp(rng.normal(-1, spread, adata.n_obs))
    adata.X = rng.poisson(adata.X * depth[:, None])
    return adata, adata.X.sum(1), rng.uniform(0.97, 1.03, adata.n_obs)


@pytest.mark.parametrize(
    ("make", "doubt"),
    [
        (lambda total, small: small, "ignore the depth"),
        (lambda total, small: np.log(total), "ignore the depth"),
        (lambda total, small: 1e6 / total, "pass their reciprocals"),
        (lambda total, small: small / total, "pass their reciprocals"),
    ],
)
def test_size_factors_of_another_kind_are_questioned(make, doubt):
    adata, *parts = unevenly_sequenced()
    adata.obs["mine"] = make(*parts)
    with pytest.warns(sw.ScwashWarning, match=f"`size_factors='mine'` .*{doubt}"):
        fit(adata, method="ols", size_factors="mine")


def test_spike_ins_that_lose_reads_to_the_genes_are_believed():
    adata, rng = bulk(), np.random.default_rng(0)
    share = rng.uniform(0.15, 0.85, adata.n_obs)  # of libraries of one depth, which goes to spike-ins
    counts = adata.X / adata.X.sum(1, keepdims=True) * 1e5 * (1 - share[:, None])
    adata.X, adata.obs["spikes"] = rng.poisson(counts), share * rng.lognormal(0, 0.05, adata.n_obs)
    assert (fit(adata, method="ols", fdr="bh", size_factors="spikes")["status"] == "tested").all()


@pytest.mark.parametrize("spread", [0, 0.3])
def test_spike_ins_that_show_a_change_in_all_genes_are_believed(spread):
    adata, total, small = unevenly_sequenced(spread)
    adata.obs["spikes"] = total * small / np.where(adata.obs["group"] == "b", 2, 1)
    assert fit(adata, method="ols", size_factors="spikes")["estimate"].median() == pytest.approx(1, abs=0.25)
