"""GCT, GEO, featureCounts, 10x, and the files that are only named for what they are."""

import gzip
import logging

import h5py
import numpy as np
import pytest
from scipy import io, sparse

import scwash as sw
from scwash._messages import InputError, MissingNameError
from scwash.cli import main

SHEET = "sample,group\nc,y\na,x\nb,x\n"
GENES = "1017\t{0}5\t6\t7\n1018\t{0}1.5\t0\t9\n"
X = [[5, 1.5], [6, 0], [7, 9]]
GCT_13 = "#1.3\n2\t3\t1\t2\nid\tscore\ta\tb\tc\ndose\tna\t0\t10\t100\narm\tna\tu\tv\tv\n" + GENES.format("3\t")
SERIES = (
    '!Series_title\t"A 5" disc, in gut"\n!Series_summary\t"Never closed\n\n'
    '!Sample_title\t"a"\t"b"\t"c"\n!Sample_geo_accession\t"GSM1"\t"GSM2"\t"GSM3"\n!Sample_taxid_ch1\t9606\t9606\t9606\n'
    '!Sample_characteristics_ch1\t"age: 41"\t"sex: F"\t"age: 30"\n'
    '!Sample_characteristics_ch1\t"sex: M"\t""\t"sex: F"\n'
    '!series_matrix_table_begin\n"ID_REF"\t"GSM1"\t"GSM2"\t"GSM3"\n{}!series_matrix_table_end\n'
)


@pytest.mark.parametrize("text", ["#1.2\n2\t3\nName\tDescription\ta\tb\tc\n" + GENES.format("3\t"), GCT_13])
def test_gct(read, text):
    adata = read(text, SHEET)
    assert (adata.X.tolist(), adata.var_names.tolist()) == (X, ["1017", "1018"])
    assert adata.var.to_numpy().tolist() == [[3], [3]]


@pytest.mark.parametrize("start", ["#1.2\n2 3\n", "#1.2\n", "#1.3\n2\t3\n"])
def test_gct_files_that_people_made(read, start):
    assert read(start + "Name\tDescription\ta\tb\tc\n" + GENES.format("x\t"), SHEET).X.tolist() == X


@pytest.mark.parametrize(("ids", "genes"), [("0123", "wxyz"), ("1239", "1239")])
def test_row_numbers_in_a_gct_file_are_no_genes(read, ids, genes):
    rows = "".join(f"{i}\t{name}\t1\t2\t3\n" for i, name in zip(ids, "wxyz", strict=True))
    assert read("#1.3\n4\t3\t1\t0\nid\tName\ta\tb\tc\n" + rows, SHEET).var_names.tolist() == list(genes)


def test_a_gct_file_is_its_own_sheet(read):
    assert read(GCT_13, GCT_13).obs.to_dict("list") == {"dose": [0, 10, 100], "arm": ["u", "v", "v"]}


def test_a_gct_file_with_wrong_sizes(read):
    with pytest.raises(InputError, match="declares 2 genes and has 3"):
        read(GCT_13.replace("1\t2\nid", "1\t1\nid"), SHEET)
    with pytest.raises(InputError, match=r"line 2.*gives its sizes here"):
        read(GCT_13.replace("2\t3\t1\t2\n", ""), SHEET)
    with pytest.warns(sw.ScwashWarning, match="declares 9 genes and has 2"):
        assert read("#1.2\n9\t3\nName\tDescription\ta\tb\tc\n" + GENES.format("x\t"), SHEET).X.tolist() == X


@pytest.mark.parametrize("sheet", [SHEET, "id,group\nGSM3,y\nGSM1,x\nGSM2,x\n", SERIES.format(GENES.format(""))])
def test_a_series_matrix_by_accession_or_by_title(read, sheet):
    adata = read(SERIES.format(GENES.format("")), sheet)
    assert (adata.X.tolist(), adata.var_names.tolist()) == (X, ["1017", "1018"])


def test_a_series_matrix_as_the_sheet(read):
    obs = read("gene,c,a,b\ng,1,2,3\n", gzip.compress(SERIES.format("").encode())).obs
    assert obs.to_csv() == ",geo_accession,age,sex\nc,GSM3,30.0,F\na,GSM1,41.0,M\nb,GSM2,,F\n"


def test_a_series_matrix_without_values(read):
    with pytest.raises(InputError, match=r"GEO series matrix without values.*supplementary"):
        read(SERIES.format(""), SHEET)


def test_one_samples_file_is_not_a_table(read):
    with pytest.raises(InputError, match="kallisto output for one sample"):
        read("target_id\tlength\teff_length\test_counts\ttpm\nt\t9\t8\t7\t6\n", SHEET)


@pytest.fixture
def tenx(tmp_path):
    def write(folder, start="", ending=".gz"):
        (folder := tmp_path / folder).mkdir(parents=True, exist_ok=True)
        io.mmwrite(tmp_path / "draft.mtx", sparse.coo_matrix(np.array([[1, 0, 3], [0, 5, 6]])))
        features = b"E1\tA b\tGene Expression\nE2\tB\tGene Expression\n"
        files = {"matrix.mtx": (tmp_path / "draft.mtx").read_bytes(), "barcodes.tsv": b"b\na\nc\n"}
        for name, data in (files | {"features.tsv" if ending else "genes.tsv": features}).items():
            (folder / f"{start}{name}{ending}").write_bytes(gzip.compress(data) if ending else data)
        (tmp_path / "sheet.csv").write_text(SHEET)
        return folder

    return write


@pytest.mark.parametrize(("start", "ending"), [("", ".gz"), ("GSM1_", "")])
def test_a_10x_folder(tmp_path, tenx, start, ending):
    folder = tenx("outs/filtered_feature_bc_matrix", start, ending)
    (tenx("outs/raw_feature_bc_matrix", start, ending) / f"{start}barcodes.tsv{ending}").write_bytes(b"")
    (tmp_path / "outs" / "clusters.csv").write_text("Barcode,Cluster\na,1\nb,2\nc,1\n")
    for path in folder, folder.parent, folder / f"{start}matrix.mtx{ending}":
        adata = sw.read_counts(path, tmp_path / "sheet.csv")
        assert adata.to_df().to_dict("index") == {
            "b": {"E1": 1, "E2": 0},
            "a": {"E1": 0, "E2": 5},
            "c": {"E1": 3, "E2": 6},
        }
    assert sw.read_counts(folder, tmp_path / "sheet.csv", gene_column="gene_symbols").var_names.tolist() == ["A b", "B"]
    with pytest.raises(MissingNameError, match="gene_symbols"):
        sw.read_counts(folder, tmp_path / "sheet.csv", gene_column="symbols")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("run/barcodes.tsv", "a\nb\n", "3 barcodes, but the lists beside it have 2 and 2"),
        ("run/matrix.mtx", "%%MatrixMarket matrix coordinate integer general\n2 3 4\n1 1 1\n", "damaged or incomplete"),
        ("run/genes.tsv", "", "needs features.tsv"),
        ("run/other_matrix.mtx", "", "several 10x matrices"),
        ("sheet.csv", "id,x\nu,1\nv,2\n", "a 10x matrix, has the barcodes 'b', 'a', 'c'.*a row for each"),
    ],
)
def test_refusals_of_10x_folders(tmp_path, tenx, name, content, message):
    folder = tenx("run", ending="")
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        sw.read_counts(folder, tmp_path / "sheet.csv")


def test_a_second_10x_sample_is_not_passed_over(tmp_path, tenx):
    tenx("study/one/filtered_feature_bc_matrix")
    tenx("study/two")
    with pytest.raises(InputError, match="several 10x matrices"):
        sw.read_counts(tmp_path / "study", tmp_path / "sheet.csv")


def test_a_matrix_market_file_on_its_own(tmp_path, tenx):
    tenx("run")
    with pytest.raises(InputError, match=r"draft\.mtx is a Matrix Market file"):
        sw.read_counts(tmp_path / "draft.mtx", tmp_path / "sheet.csv")


@pytest.mark.parametrize(("group", "message"), [("mod/rna", "MuData.*'rna'"), ("matrix/barcodes", "read_10x_h5")])
def test_other_containers_are_named(tmp_path, capsys, group, message):
    with h5py.File(path := tmp_path / "data.h5", "w", userblock_size=512) as file:
        file.create_group(group)
    (tmp_path / "sheet.csv").write_text(SHEET)
    for counts in path, tmp_path:
        with pytest.raises(InputError, match=message):
            sw.read_counts(counts, tmp_path / "sheet.csv")
    assert main(["run", str(path), "--test", "group"]) == 1
    assert message.partition(".")[0] in capsys.readouterr().err


def test_a_line_says_what_was_taken(read, caplog, capsys, monkeypatch):
    counts = "Class,Probe,a_n,b_n,c_n,a_z\nx,p1,1,2,3,4\nx,p2,4,5,6,7\n"
    line = (
        "Read counts as a plain table: 3 samples from its columns, such as 'a_n' for 'a'; "
        "2 genes named by 'Probe', such as 'p1'; whole values, from '_n'."
    )
    with caplog.at_level(logging.INFO, "scwash"):
        read(counts, SHEET, columns="_n")
    assert caplog.messages[-1] == line
    monkeypatch.setattr(sw.settings, "summary", True)
    read(counts, SHEET, columns="_n")
    assert capsys.readouterr().err == line + "\n"
