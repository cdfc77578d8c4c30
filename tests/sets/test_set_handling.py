import gzip
from pathlib import Path

import anndata as ad
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from builders import bulk, cells, reloaded, save, unadvised
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import scwash as sw
from scwash.cli import main

UP = [f"g{j}" for j in range(0, 20, 2)]
SETS = {"up": UP, "more": [*UP, "g50", "g51"], "null": [f"g{j}" for j in range(60, 90)], "tiny": ["g1", "absent"]}
GMT = "".join("\t".join([name, "about", *genes, "\r\n"]) for name, genes in SETS.items())
NET = pd.DataFrame([(name, gene) for name, genes in SETS.items() for gene in genes], columns=["source", "target"])


@pytest.fixture
def adata():
    adata = bulk()
    sw.tl.mouthwash(adata, "group")
    yield adata
    plt.close("all")


def table_of(adata, sets=SETS, key=None, **arguments):
    sw.tl.gene_sets(adata, sets, key, **arguments)
    return sw.get.gene_sets(adata, key)


def test_every_form_of_the_sets_gives_the_same(adata, tmp_path):
    (tmp_path / "a.gmt").write_bytes(GMT.encode("utf-8-sig"))
    (tmp_path / "a.gmt.gz").write_bytes(gzip.compress(GMT.encode()))
    NET.to_csv(tmp_path / "net.csv")
    NET.assign(weight=2).to_csv(tmp_path / "net.tsv.gz", sep="\t", index=False)
    shouted = {name: {gene.upper() for gene in genes} | {genes[0]} for name, genes in SETS.items()}
    expected = table_of(adata)
    assert expected.set_index("set")["size"].to_dict() == {"up": 10, "more": 12, "null": 30}
    for sets in (*tmp_path.iterdir(), str(tmp_path / "a.gmt"), pd.concat([NET, NET]).astype("category"), shouted):
        assert_frame_equal(table_of(adata, sets), expected)


def test_names_match_without_versions_and_exactly_where_case_tells_genes_apart(adata):
    adata.var["id"] = [f"ENSG{j:011}.{j % 7}" for j in range(200)]
    assert table_of(adata, {"a": [f"ENSG{j:011}.3" for j in range(12)]}, gene_symbols="id")["size"][0] == 12
    adata.var["fly"] = ["dl", "Dl", *adata.var_names[2:]]
    table = table_of(adata, {"a": ["dl"], "b": ["Dl"], "c": ["DL"]}, gene_symbols="fly", min_size=1)
    assert table.set_index("set")["genes"].to_dict() == {"a": "dl", "b": "Dl"}


def test_few_matches_show_both_sides_and_the_column_that_would_do(adata):
    adata.var["symbol"] = [f"SYM{j}" for j in range(200)]
    with pytest.raises(ValueError, match=r"Only 0 of the 30 .*'SYM0'.*'g0'.*gene_symbols='symbol'"):
        sw.tl.gene_sets(adata, {"a": adata.var["symbol"][:30]})


@pytest.mark.parametrize(
    ("sets", "arguments", "message"),
    [
        (UP, {}, "got list"),
        ({}, {}, "holds no genes"),
        ({"a": "g1"}, {}, "must be a list"),
        ("absent.gmt", {}, "must be a file"),
        (Path(__file__), {}, "neither a GMT"),
        (NET.rename(columns={"source": "set"}), {}, "needs the columns"),
        (NET.assign(weight=np.nan), {}, "finite number"),
        (pd.concat([NET.assign(weight=1), NET.assign(weight=-1)]), {}, "several weights"),
        (SETS, {"min_size": 0}, "from 1 up"),
        (SETS, {"max_size": 5}, "no less than"),
        (SETS, {"min_size": 15, "max_size": 20}, "3 are too small .* 1 too large"),
    ],
)
def test_bad_sets_are_refused_and_nothing_is_written(adata, sets, arguments, message):
    with pytest.raises(ValueError, match=message):
        sw.tl.gene_sets(adata, sets, **arguments)
    assert "gene_sets" not in adata.uns["mouthwash"]


def test_the_summary_counts_the_sets_that_were_left_out(adata):
    sw.tl.gene_sets(adata, SETS, max_size=20)
    text = " ".join(str(sw.get.summary(adata)).split())
    assert "2 of 4 tested, and 2 called" in text
    assert "1 were too small for `min_size=10` and 1 too large" in text


@pytest.mark.parametrize("name", ["a.h5ad", "a.zarr"])
def test_fits_and_their_sets_survive_a_file(adata, tmp_path, name):
    later = reloaded(adata, tmp_path / f"before_{name}")
    expected = table_of(adata, max_size=None)
    assert_frame_equal(table_of(later), expected)
    later = reloaded(adata, tmp_path / name)
    assert_frame_equal(sw.get.gene_sets(later), expected)
    assert str(sw.get.summary(later)) == str(sw.get.summary(adata))
    sw.pl.gene(later, "up")


@pytest.mark.filterwarnings("ignore")
def test_a_lazy_file_gives_its_sets(adata, tmp_path):
    pytest.importorskip("xarray")
    expected = table_of(adata)
    lazy = ad.experimental.read_lazy(save(adata, tmp_path / "a.zarr"))
    assert_frame_equal(sw.get.gene_sets(lazy), expected, check_dtype=False)
    assert_allclose(table_of(lazy)["pvalue"], expected["pvalue"])


def test_a_new_fit_takes_the_old_sets_with_it(adata):
    sw.tl.gene_sets(adata, SETS)
    sw.tl.mouthwash(adata, "group", reference="b")
    with pytest.raises(KeyError, match="No gene sets have been tested"):
        sw.get.gene_sets(adata)


def test_what_cannot_be_tested_says_why(adata):
    adata.var[["b", "se"]] = adata.varm["mouthwash"][["estimate", "estimate_se"]]
    sw.tl.ash(adata, estimate="b", se="se")
    with pytest.raises(ValueError, match="fitted to estimates"):
        sw.tl.gene_sets(adata, SETS, "ash")
    with pytest.warns(sw.ScwashWarning, match="Genes were removed"):
        sw.tl.gene_sets(adata[:, :100].copy(), SETS)
    del adata.uns["mouthwash"]["design"]
    with pytest.raises(ValueError, match="earlier version"):
        sw.tl.gene_sets(adata, SETS)


def test_a_shared_result_takes_the_fits_beneath_it(tmp_path):
    adata = cells()
    with unadvised():
        sw.tl.mouthwash(adata, "group", sample="donor", within="cell_type")
        separate = table_of(adata)
        sw.tl.share(adata)
        assert_frame_equal(table_of(reloaded(adata, tmp_path / "a.h5ad"), key="shared"), separate)
        ax = sw.pl.gene_sets(adata)
        assert ax.images[0].get_array().shape == (2, 2)
        plt.close("all")
        sw.tl.mouthwash(adata, "group", sample="donor", within="cell_type", n_factors=1)
    with pytest.raises(ValueError, match="replaced or removed"):
        sw.tl.gene_sets(adata, SETS, "shared")


def test_the_plot_gives_one_finding_one_row(adata):
    table = table_of(adata).set_index("set")
    ax = sw.pl.gene_sets(adata)
    assert [text.get_text().split() for text in ax.get_yticklabels()] == [[table.index[0], "(+1", "alike)"], ["null"]]
    ax = sw.pl.gene_sets(adata, sets=["more", "up", "tiny"])
    drawn = next(each for each in ax.collections if each.get_label() == "up")
    assert_allclose(drawn.get_offsets()[:, 0], table.loc[["more", "up"], "effect"])


def test_a_sets_scores_in_the_samples_differ_by_its_effect(adata):
    table = table_of(adata, SETS | {"g0": SETS["null"]}).set_index("set")
    for name, arguments in (("up", {}), ("g0", {"as_set": True})):
        bars = sw.pl.gene(adata[:, ::-1], name, **arguments).axes[1].collections[0].get_segments()
        assert bars[1][0, 1] - bars[0][0, 1] == pytest.approx(table.loc[name, "effect"], abs=0.02)
    with pytest.raises(ValueError, match="not tested, for its size"):
        sw.pl.gene(adata, "tiny")


def test_the_command_writes_a_table_of_sets(adata, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save(bulk(), tmp_path / "in.h5ad")
    Path("sets.gmt").write_bytes(GMT.encode())
    run = ["run", "in.h5ad", "--test", "group", "--gene-sets-table", "sets.csv", "-o", "out.h5ad"]
    assert main(run) == 1
    assert "--gene-sets-table needs --gene-sets" in capsys.readouterr().err
    assert main([*run, "--gene-sets", "sets.gmt", "--min-size", "11"]) == 0
    assert "2 were too small for --min-size 11" in " ".join(capsys.readouterr().out.split())
    expected = table_of(adata, min_size=11)
    assert_allclose(pd.read_csv("sets.csv")["pvalue"], expected["pvalue"], rtol=1e-4)
    assert list(sw.get.gene_sets(ad.read_h5ad("out.h5ad"))["set"]) == list(expected["set"])
