import csv
import gzip
import io
import re
import zipfile
from datetime import datetime
from types import SimpleNamespace

import anndata as ad
import numpy as np
import openpyxl
import pandas as pd
import psutil
import pytest

import scwash as sw
from scwash._messages import InputError, MissingNameError

COUNTS = "gene,a,b,c\ng1,1200,0,3\ng2,4,50,6\ng3,7,8,1234567\n"
SHEET = "sample,group,age\nc,y,30\na,x,41\nb,x,52\n"
X = [[1200, 4, 7], [0, 50, 8], [3, 6, 1234567]]


def rows(text):
    return [[int(cell) if cell.isdigit() else cell for cell in row] for row in csv.reader(text.splitlines())]


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows(content) if isinstance(content, str) else content:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


@pytest.fixture
def read(read):
    return lambda counts=COUNTS, samples=SHEET, **options: read(counts, samples, **options)


def assert_clean(adata):
    assert adata.X.dtype == np.int64
    assert adata.X.tolist() == X
    assert adata.var_names.tolist() == ["g1", "g2", "g3"]
    assert adata.obs_names.tolist() == ["a", "b", "c"]
    assert adata.obs.to_dict("list") == {"group": ["x", "x", "y"], "age": [41, 52, 30]}


def warns(match):
    return pytest.warns(sw.ScwashWarning, match=match)


SAVED = {
    "plain": lambda text: text,
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons": lambda text: text.replace(",", ";"),
    "spaces": lambda text: text.replace(",", "  "),
    "declared": lambda text: "sep=:\n" + text.replace(",", ":"),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "padded": lambda text: text.replace(",", "\u00a0 , "),
    "title": lambda text: "Liver study\nExported,2024\n\n" + text,
    "comments": lambda text: "# a, b; c\n" + text + "# end, of, it, all\n",
    "blank rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "blank columns": lambda text: "," + text.replace(",", ",,").replace("\n", ",\n,"),
    "footer": lambda text: text + "Total,,,9\nSource: the core facility\n",
    "repeated header": lambda text: text + text.splitlines()[0],
    "write.table": lambda text: text.split(",", 1)[1].replace(",", " "),
    "row numbers": lambda text: "".join(f"{i or ''},{line}\n" for i, line in enumerate(text.splitlines())),
    "xlsx": lambda text: workbook(notes="About\nthis file", data=text),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_ordinary_files_give_the_clean_result(read, save):
    adata = read(save(COUNTS), save(SHEET))
    assert_clean(adata)
    assert adata.var.columns.empty


@pytest.mark.parametrize(
    "counts",
    [
        "sample,g1,g2,g3\na,1200,4,7\nb,0,50,8\nc,3,6,1234567\n",
        "g1 g2 g3\na 1200 4 7\nb 0 50 8\nc 3 6 1234567\n",
        "Title\ng1,g2,g3,id,Total\n1200,4,7,a,1\n0,50,8,b,1\n3,6,1234567,c,1\n1,1,1,Total,1\n",
        ",sample,g1,g2,g3\n1,a,1200,4,7\n2,b,0,50,8\n3,c,3,6,1234567\n",
        "a,b,c,\n" + COUNTS.split("\n", 1)[1],
        ",x,x,y\n" + COUNTS,
        "a,b,c,gene\n1200,0,3,g1\n4,50,6,g2\n7,8,1234567,g3\n",
        COUNTS + "__no_feature,1,2,3\n__alignment_not_unique,1,2,3\nN_unmapped,1,1,1\n",
        COUNTS.replace("1200", '"1,200"').replace("1234567", '"1,234,567"'),
        COUNTS.replace(",", ";").replace("1200", "1.200").replace("1234567", "1.234.567"),
        COUNTS.replace(",", ";").replace("1200", "1\u202f200,0").replace("1234567", "1'234'567"),
        COUNTS.replace("1200", "1.2e+03"),
    ],
)
def test_layouts_and_number_formats(read, counts):
    assert_clean(read(counts))


@pytest.mark.parametrize(
    "path", ["/x/{}.bam", "C:\\x\\{}.sorted.bam", "{}Aligned.sortedByCoord.out.bam", "run/{}/accepted_hits.bam"]
)
def test_featurecounts(read, path):
    lines = ['# Program:featureCounts v2.0.1; Command:"featureCounts" "-a" "genes.gtf"']
    lines += ["\t".join(["Geneid", "Chr", "Start", "End", "Strand", "Length", *map(path.format, "abc")])]
    lines += [line.replace(",", ",1,5;9,7;12,+;+,7,", 1).replace(",", "\t") for line in COUNTS.splitlines()[1:]]
    adata = read("\n".join(lines))
    assert_clean(adata)
    assert adata.var.loc["g1"].to_dict() == {"Chr": 1, "Start": "5;9", "End": "7;12", "Strand": "+;+", "Length": 7}


def test_salmon(read):
    adata = read("gene_id\tgene_name\ta\tb\tc\ng1\tA\t1.234\t2\t3\ng2\tA\t0.000\t5.5\t6\n")
    assert adata.X.tolist() == [[1.234, 0], [2, 5.5], [3, 6]]
    assert adata.var["gene_name"].tolist() == ["A", "A"]


@pytest.mark.parametrize("names", [["001", "01", "NA"], ["1", "2", "3"], ["=1", "é b", "c/d"]])
def test_odd_sample_names_stay_text(read, names):
    a, b, c = names
    adata = read(f"gene,{a},{b},{c}\n1,3,1,2\n2,1,2,3\n3,0,0,1\n4,5,5,5\n", f"dose,id\n5,{c}\n6,{b}\n7,{a}\n")
    assert adata.obs["dose"].to_dict() == {a: 7, b: 6, c: 5}
    assert adata.var_names.tolist() == ["1", "2", "3", "4"]
    assert adata.X[0].tolist() == [3, 1, 0, 5]


def test_numbered_genes_are_not_taken_for_samples(read):
    counts = "gene,a,b\n1,5,6\n2,7,8\n3,9,9\n"
    with warns("Only in samples: 'c'"):
        assert read(counts, "n,id\n1,a\n2,b\n3,c\n").obs_names.tolist() == ["a", "b"]
    with pytest.raises(InputError, match="Fewer than two sample names"):
        read(",gene,U,V\n1,g,5,6\n2,h,7,8\n", ",id\n1,a\n2,b\n")


def test_names_mangled_by_r(read):
    assert read("gene,X1a,b.2\ng,1,2\n", "id,x\nb-2,u\n1a,v\n").obs["x"].to_dict() == {"1a": "v", "b-2": "u"}


@pytest.mark.parametrize(
    "counts",
    [
        "gene,d,a,b\ng1,1,2,3\ng2,4,5,6\n",
        "d,a,b\ng1,1,2,3\ng2,4,5,6\n",
        "gene,a,b,d\ng1,2,3,NA\ng2,5,6,NA\n",
        "id,g1,g2\nd,1,4\na,2,5\nb,3,6\n",
    ],
)
def test_samples_on_one_side_are_listed(read, counts):
    with warns("Only in counts: 'd'. Only in samples: 'c'"):
        adata = read(counts)
    assert adata.X.tolist() == [[2, 5], [3, 6]]
    assert adata.var.columns.empty
    assert adata.obs["group"].cat.categories.tolist() == ["x"]


@pytest.mark.parametrize("header", [",group", "library,group", "Title\nlibrary,group", "Project,liver\nsample,group"])
def test_a_first_sample_without_counts_is_not_the_header(read, header):
    with warns("Only in samples: 'z'"):
        assert read(samples=f"{header}\nz,w\na,x\nb,y\nc,y\n").obs.columns.tolist() == ["group"]


def test_a_sample_named_like_an_annotation_is_listed(read):
    with warns("Only in counts: 'GC'"):
        read("gene,a,GC,b,c\ng1,1,2,3,4\n")


def test_sheet_columns_get_their_types(read):
    sheet = "id;donor;rin;drug;n;empty\na;001;7,5;None;1;\nb;002;-;NA;2;\nc;10;8;nan;3;\n"
    expected = {
        "donor": pd.Categorical(["001", "002", "10"]),
        "rin": [7.5, np.nan, 8],
        "drug": pd.Categorical(["None", None, None]),
        "n": [1, 2, 3],
        "empty": np.nan,
    }
    pd.testing.assert_frame_equal(read(samples=sheet).obs, pd.DataFrame(expected, index=["a", "b", "c"]))


def test_a_stray_word_among_numbers(read):
    with warns("line 3, column 3: 'old' is not a number"):
        read(samples=SHEET.replace("41", "old"))


@pytest.mark.parametrize("delimiter", ",;\t")
def test_ambiguous_decimal_mark(read, delimiter):
    counts = "gene,a,b,c\ng1,1,2,3\ng2,4,1.234,6\n".replace(",", delimiter)
    with pytest.raises(InputError, match=r"line 3, column 3: '1.234' could be 1.234 or 1234. Pass `decimal="):
        read(counts)
    assert read(counts, decimal=".").X[1, 1] == 1.234
    assert read(counts, decimal=",").X[1, 1] == 1234


def test_the_counts_settle_the_decimal_mark_of_annotations(read):
    assert read("gene;Length;a;b;c\ng;1.500;1.000.000;2;3\n").var["Length"].tolist() == [1500]


def test_legacy_encodings(read):
    with warns("line 2.*cp1252.*'Zürich'.*`encoding`"):
        assert read(samples=SHEET.replace("y", "Zürich").encode("cp1252")).obs["group"]["c"] == "Zürich"
    assert read(samples=SHEET.replace("y", "Łódź").encode("cp1250"), encoding="cp1250").obs["group"]["c"] == "Łódź"


def test_missing_counts(read):
    with warns(r"line 3, column 3: a count is missing \(1 in all"):
        assert np.isnan(read(COUNTS.replace("50", "")).X[1, 1])


def test_a_total_under_another_name(read):
    with warns("'Итого' is the sum of all genes"):
        assert read("gene,a,b,c\n" + "g,1,2,3\n" * 4 + "Итого,4,8,12\n").n_vars == 4


def test_a_sheet_column_among_transposed_genes(read):
    with warns("'age'"):
        assert read("id,age,g1\na,41,1\nb,52,2\nc,30,3\n").var_names.tolist() == ["g1"]


@pytest.mark.parametrize(("name", "kept"), [("1-Mar", "1-Mar"), (datetime(2024, 9, 2), "2024-09-02")])
def test_genes_turned_into_dates(read, name, kept):
    with warns(f"dates or numbers: '{kept}'"):
        assert read(workbook(data=[*rows(COUNTS), [name, 1, 2, 3]])).var_names[-1] == kept


def test_workbook_cells(read):
    adata = read(workbook(data=[["gene", "a", "b", "c"], ["=g1", 1.234, 2.0, "3"]]))
    assert adata.to_df().to_dict("list") == {"=g1": [1.234, 2, 3]}


def test_worksheets(read, tmp_path):
    (path := tmp_path / "both.xlsx").write_bytes(workbook(samples=SHEET, raw=COUNTS))
    assert_clean(sw.read_counts(path, path))
    book = workbook(tpm=COUNTS.replace("50", "9"), raw=COUNTS, genes="id,name\ng1,A\ng2,B\ng3,C", samples=SHEET)
    with pytest.raises(InputError, match=r"counts\[tpm\] and counts\[raw\].*`worksheet`"):
        read(book)
    assert_clean(read(book, book, worksheet="raw"))
    with pytest.raises(MissingNameError, match=r"'Raw' is not in counts. Did you mean 'raw'"):
        read(book, worksheet="Raw")


def test_two_columns_of_sample_names(read):
    sheet = "sample,partner\na,b\nb,c\nc,a\n"
    with pytest.raises(InputError, match="`sample_column`"):
        read(samples=sheet)
    assert read(samples=sheet, sample_column="partner").obs["sample"].tolist() == ["c", "a", "b"]
    with pytest.raises(MissingNameError, match="'sample', 'partner'"):
        read(samples=sheet, sample_column="id")


@pytest.mark.parametrize(
    ("counts", "samples", "message"),
    [
        (COUNTS, "id,x\nU,1\nV,2\n", "Fewer than two sample names.*'a', 'b', 'c'.*'U', 'V'"),
        (SHEET, COUNTS, "count table first"),
        ("gene,a,b,d,e,f\ng,1,2,3,4,5\n", SHEET + "u,x,1\nv,x,1\n", "only 2 are.*'d', 'e', 'f'.*'c', 'u', 'v'"),
        (COUNTS.replace(",c", ",a"), SHEET, "'a' 2 times"),
        ("gene,p/a.bam,q/a.bam,b.bam\ng,1,2,3\n", SHEET, "'p/a.bam', 'q/a.bam'"),
        (COUNTS, SHEET + "a,y,1\n", "line 5.*'a' is listed again, with another 'group'"),
        (COUNTS, SHEET.split("\n", 1)[1], "Add a header"),
        (COUNTS, SHEET.replace("a,x", "a,x,z"), "line 3, column 4: '41' lies beyond"),
        (COUNTS.replace("1200", "1,200"), SHEET, "line 2, column 5: '3' lies beyond"),
        ("gene,a,b,c\ng1,1,2,3,6\ng2,1,1,1,3\n", SHEET, "lies beyond"),
        (COUNTS + "g4,1", SHEET, "line 5.*'g4' has 2 fields"),
        (COUNTS.replace("50", "5O"), SHEET, "line 3, column 3: '5O' is not a number"),
        (COUNTS.replace("50", "5_0"), SHEET, "'5_0' is not a number"),
        ("gene;a;b;c\ng1;1,5;2.5;3\n", SHEET, "'2.5' does not fit the decimal mark ','"),
        (COUNTS.replace("g1", '"g1'), SHEET, "line 2.*stray quote"),
        ("a,b,c\n1,2,3\n4,5,6\n", SHEET, "no column of gene names"),
        ("", SHEET, "is empty"),
        (gzip.compress(COUNTS.encode(), mtime=0)[:-9], SHEET, "incomplete gzip"),
        (workbook(data=COUNTS)[:500], SHEET, "damaged, locked or not a workbook"),
        (b"\xd0\xcf\x11\xe0", SHEET, "locked"),
        (bytes(100), SHEET, "not a text file"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_refusals(read, counts, samples, message):
    with pytest.raises(InputError, match=message) as error:
        read(counts, samples)
    assert "\n" not in str(error.value)


def test_bad_arguments(read, tmp_path):
    with pytest.raises(FileNotFoundError, match="nowhere"):
        sw.read_counts(tmp_path / "nowhere", tmp_path / "nowhere")
    with pytest.raises(InputError, match="not a DataFrame"):
        sw.read_counts(pd.DataFrame(), __file__)
    for name in "decimal", "encoding", "worksheet", "columns":
        with pytest.raises(InputError, match=f"`{name}[`=]"):
            read(**{name: "?"})


@pytest.mark.parametrize(
    "counts",
    [COUNTS * 10, gzip.compress(COUNTS.encode() * 1000), workbook(data=COUNTS)],
    ids=["text", "gzip", "workbook"],
)
def test_too_little_memory(read, monkeypatch, counts):
    monkeypatch.setattr("scwash._memory._NEVER_REFUSED", 0)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=2000))
    with pytest.raises(InputError, match=r"Reading counts needs about .* h5ad"):
        read(counts)


@pytest.mark.filterwarnings("ignore:Variable names are not unique", "ignore:Writing zarr v2", "ignore:Consolidated")
@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
def test_the_result_can_be_saved(read, tmp_path, kind):
    adata = read(
        "gene,name/alias,a,b,c\n=g,x,1,2,3\n=g,,4,5,6\n",
        "id,mg/kg,mg\\kg,_index,.,é (1),none\na,1,x,1,1,L2/3,\nb,2,,1,1,=1,\nc,,y,1,1,,\n",
    )
    assert adata.obs.columns.tolist() == ["mg_kg", "mg_kg_2", "_index_2", "_", "é (1)", "none"]
    getattr(adata, f"write_{kind}")(tmp_path / f"saved.{kind}")
    saved = getattr(ad, f"read_{kind}")(tmp_path / f"saved.{kind}")
    assert saved.to_df().to_csv() == ",=g,=g\na,1,4\nb,2,5\nc,3,6\n"
    assert (saved.obs.to_csv(), saved.var.to_csv()) == (adata.obs.to_csv(), adata.var.to_csv())


@pytest.mark.parametrize(
    "spell",
    [
        str.upper,
        "{}.fastq.gz.subread.BAM".format,
        "{}_ReadsPerGene.out.tab".format,
        "{}_GRCh38_v2".format,
        "counts.{}".format,
        "/data/run 7/{}/quant".format,
        lambda name: f"X.data.bam.{name.replace('-', '.')}.sorted.bam",
        lambda name: name.replace("-", "."),
    ],
)
@pytest.mark.parametrize("side", ["counts", "sheet"])
def test_spellings_of_sample_names_on_either_side(read, spell, side):
    names = ["wt-1", "wt-10", "wt-1_b", "ko-2"]
    header, listed = (list(map(spell, names)) if side == which else names for which in ("counts", "sheet"))
    sheet = "".join(f"{name},{i}\n" for i, name in reversed(list(enumerate(listed))))
    adata = read(f"gene,{','.join(header)}\ng,0,1,2,3\n", f"sample,n\n{sheet}")
    assert adata.obs["n"].tolist() == adata.X[:, 0].tolist() == [0, 1, 2, 3]
    assert adata.obs_names.tolist() == listed


@pytest.mark.parametrize(("ours", "theirs"), [("m_Dox+", "m_Dox-"), ("c_redo", "c"), ("c_2.bam", "c"), ("001", "1")])
def test_names_that_are_only_alike_do_not_match(read, ours, theirs):
    with warns("Kept the 2 samples"):
        read(f"gene,a,b,{ours}\ng,1,2,3\n", f"id,x\na,1\nb,2\n{theirs},3\n")


def test_names_that_differ_in_case_stay_apart_if_both_are_there(read):
    assert read("gene,a,A,b\ng,1,2,3\n", "id,n\nA,2\nB,3\na,1\n").obs["n"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("corner", [",", "X,", "No.,", ""])
def test_row_numbers_never_win(read, corner):
    counts = "gene,1,2,3,4\ng,1,2,3,4\n"
    with warns("Only in counts: '4'"):
        adata = read(counts, f"{corner}sample,n\n1,3,30\n2,1,10\n3,4b,40\n4,2,20\n")
    assert adata.obs["n"].tolist() == [10, 20, 30]
    with pytest.raises(InputError, match="Fewer than two"):
        read(counts, f"{corner}sample,n\n1,c,30\n2,a,10\n3,d,40\n4,b,20\n")
    with pytest.raises(InputError, match="`sample_column`"):
        read(counts, f"{corner}tube,n\n1,3,30\n2,1,10\n3,4b,40\n4,2,20\n")


def test_labels_that_look_alike_are_one_level(read):
    sheet = "id,site\na,Z\u00fcrich 1\nb,Zu\u0308rich 1\nc,Z\u00fcrich\u00a01\n"
    assert read(samples=sheet).obs["site"].cat.categories.tolist() == ["Z\u00fcrich 1"]


@pytest.mark.parametrize("save", [str, lambda text: workbook(data=text)])
def test_rows_that_end_early_are_not_taken_for_a_short_header(read, save):
    obs = read(samples=save("sample,group,age,remark\na,x\nb,y,52\nc,z,30\n")).obs
    assert obs["group"].tolist() == ["x", "y", "z"]


def test_a_footnote_in_both_files_is_no_sample(read):
    note = "Source: the core facility\n"
    assert read(f"id,g1,g2\na,1,2\nb,3,4\nc,5,6\n{note}", SHEET + note).n_obs == 3


def test_a_row_for_each_lane(read):
    lines = [f"{line},L{lane},{line[0]}{lane}x" for lane in (1, 2) for line in SHEET.splitlines()[1:]]
    sheet = "\n".join(["sample,group,age,lane,barcode", *lines])
    assert_clean(read(samples=sheet))
    with pytest.raises(InputError, match="'a' is listed again, with another 'group'"):
        read(samples=sheet.replace("a,x,41,L2", "a,y,41,L2"))


@pytest.mark.parametrize("line", ["!Sample_taxid_ch1,9606,9606,9606\n", "# a note, on the run\n", "Some words\n"])
def test_a_long_preamble(read, line):
    genes = "".join(f"g{i},1,2,3\n" for i in range(500))
    adata = read(f"!Sample_geo_accession,a,b,c\n{line * 300}ID_REF,a,b,c\n{genes}!series_matrix_table_end\n")
    assert adata.X.tolist() == [[1] * 500, [2] * 500, [3] * 500]


@pytest.mark.parametrize("quote", ['"', ""])
def test_a_very_long_field(read, quote):
    long, limit = "1;" * 200_000, csv.field_size_limit()
    assert read(f"gene,Start,a,b,c\ng,{quote}{long}{quote},1,2,3\n").var["Start"].tolist() == [long]
    assert csv.field_size_limit() == limit


@pytest.mark.parametrize(
    ("rows", "genes"),
    [
        ("g,1,2,3\nSUM,9,1,1\nh,4,5,6", ["g", "SUM", "h"]),
        ("g,1,2,3\nh,4,5,6\nSUM,9,1,1", ["g", "h", "SUM"]),
        ("g,1,2,3\nh,4,5,6\nSUM,5,7,9\nMEAN,2.5,3.5,4.5", ["g", "h"]),
        ("g,1,2,3\nh,4,5,6\nMean,9,1,1", ["g", "h"]),
    ],
)
def test_a_gene_named_like_a_total(read, rows, genes):
    assert read(f"gene,a,b,c\n{rows}").var_names.tolist() == genes


def test_true_and_false_make_a_mask_of_genes_and_labels_of_samples(read):
    adata = read("gene,a,b,control\ng,1,2,TRUE\nh,3,4,FALSE\n", "id,ill\na,TRUE\nb,TRUE\n")
    assert (adata.var["control"].tolist(), adata.obs["ill"].tolist()) == ([True, False], ["TRUE", "TRUE"])


def test_saved_results_of_formulas_and_padded_numbers(read):
    book, draft, saved = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in [["id", "group", "donor"], ["a", "=A", 1], ["b", "=B", 2], ["c", "x", 10]]:
        book.active.append([*row, "day" if row[0] == "id" else datetime(2021, 5, 4)])
        book.active.cell(book.active.max_row, 3).number_format = "000"
    book.save(draft)
    with zipfile.ZipFile(draft) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            xml = re.sub(rb'<c r="B2">.*?</c>', b'<c r="B2" t="str"><f>A</f><v>y</v></c>', old.read(name))
            new.writestr(name, xml.replace(b'<c r="B3">', b'<c r="B3" t="str">'))
    obs = read(samples=saved.getvalue()).obs
    assert obs.pop("day").tolist() == ["2021-05-04"] * 3
    assert obs.to_csv() == ",group,donor\na,y,001\nb,,002\nc,x,010\n"


def test_odd_rows_far_down_a_long_table(read, monkeypatch):
    monkeypatch.setattr("scwash._formats._cells._numbers._SLAB_CELLS", 1)
    lines = [f"g{i};{i};1;2" for i in range(2500)]
    lines[1200], lines[2400] = "g1200;1.200;1;2", "g2400;2400;1;2,5"
    adata = read("\n".join(["gene;a;b;c", *lines, "Source: the core facility"]))
    assert (adata.X[0].tolist(), adata.X[2, 2400]) == (list(range(2500)), 2.5)


@pytest.mark.parametrize("save", [str, lambda text: workbook(data=text)])
def test_a_padded_header_that_leaves_two_readings(read, save):
    counts = save("d,a,b,c,\ng1,9,1200,0,3\ng2,9,4,50,6\ng3,9,7,8,1234567\n")
    with pytest.raises(InputError, match="`gene_column='d'` if it heads the genes, or `gene_column=''`"):
        read(counts)
    with warns("Only in counts.*'d'"):
        assert_clean(read(counts, gene_column=""))
    with warns("no name above"):
        assert read(counts, gene_column="d").X[:, 0].tolist() == [9, 1200, 0]


def test_entrez_ids_do_not_pass_for_row_numbers_under_a_padded_header(read):
    counts = "GeneID,a,b,c,\n" + "".join(f"{gene},10,20,30,60\n" for gene in (1, 2, 3, 9))
    with pytest.raises(InputError, match="`gene_column='GeneID'`"):
        read(counts)
    with warns("no name above"):
        assert read(counts, gene_column="GeneID").to_df()["9"].to_dict() == {"a": 10, "b": 20, "c": 30}


def test_a_padded_header_of_a_sheet(read):
    sheet = SHEET.replace("sample,group,age", "group,age,")
    with pytest.raises(InputError, match="`sample_column='group'` if that heads the names, or `sample_column=''`"):
        read(samples=sheet)
    assert_clean(read(samples=sheet, sample_column=""))
    assert read(samples=sheet, sample_column="group").obs["age"].tolist() == ["x", "x", "y"]


def test_a_padded_header_of_genes(read):
    with warns("'g1' was taken for a gene"):
        assert_clean(read("g1,g2,g3,\na,1200,4,7\nb,0,50,8\nc,3,6,1234567\n"))


@pytest.mark.parametrize("corner", ["sample", "Mouse"])
def test_the_same_heading_in_both_files_is_no_sample(read, corner):
    assert_clean(read(COUNTS.replace("gene", corner), SHEET.replace("sample", corner)))


@pytest.mark.parametrize(
    ("form", "text"), [("{0}_{1}", "_m3"), ("{1} {0}", "m3"), ("{0} ({1})", "m3"), ("{1}{0}", "m3")]
)
def test_families_of_columns(read, form, text):
    cells = {form.format(name, f"m{k}"): 10 * k + i for i, name in enumerate("abc") for k in range(9)}
    counts = f"gene,Length,score,{','.join(cells)}\ng,99,1,{','.join(map(str, cells.values()))}\n"
    with pytest.raises(InputError, match="Fewer than two" if form == "{1}{0}" else "'a' 9 times.*`columns`"):
        read(counts)
    adata = read(counts, columns=text)
    assert (adata.to_df()["g"].to_dict(), adata.var.columns.tolist()) == ({"a": 30, "b": 31, "c": 32}, ["Length"])


def test_a_family_whose_name_is_part_of_another(read):
    counts = "gene,a Intensity,a LFQ Intensity,b Intensity,b LFQ Intensity\ng,1,2,3,4\n"
    with warns("Only in counts: 'a LFQ Intensity'"):
        assert read(counts, "id,x\na,u\nb,v\n", columns="Intensity").X.tolist() == [[1], [3]]


def test_a_name_that_two_rows_of_the_sheet_could_shorten_to_matches_neither(read):
    with pytest.raises(InputError, match="Fewer than two"):
        read(samples="id,x\n" + "".join(f"{name}_{day},{day}\n" for name in "abc" for day in ("d1", "d2")))


def test_groups_are_not_matched_to_the_starts_of_names(read):
    with pytest.raises(InputError, match="Fewer than two"):
        read("gene,x_1,x_2,y_1,y_2\ng,1,2,3,4\n", "id,group\nk,x\nl,x\nm,y\nn,y\n")


def test_the_column_of_genes(read):
    counts = "class,probe,symbol,a,b,c\n" + "".join(f"own,p{i},S{i},1,2,{i}\n" for i in range(4))
    assert read(counts).var.iloc[0].to_dict() == {"class": "own", "symbol": "S0"}
    assert read(counts, gene_column="symbol").var.loc["S1"].to_dict() == {"class": "own", "probe": "p1"}
    with pytest.raises(MissingNameError, match="Did you mean 'symbol'"):
        read(counts, gene_column="Symbol")
    with pytest.raises(InputError, match="`gene_column`"):
        read("class,a,b,c\nown,1,2,3\nown,4,5,7\n")


@pytest.mark.parametrize("heading", ["pathology", "profile", "plane", "hotspot", "running"])
def test_a_heading_that_only_holds_a_lanes_word_is_no_lane(read, heading):
    with pytest.raises(InputError, match=f"another '{heading}'"):
        read(samples=f"id,{heading}\na,u\na,v\nb,u\nc,v\n")


@pytest.mark.parametrize(
    "heading", ["Run", "fastq_2", "AvgSpotLen", "FileName", "md5sum", "Flow cell", "R1", "Bases", "create_date"]
)
def test_headings_of_lanes(read, heading):
    assert read(samples=f"id,x,{heading}\na,1,u\na,1,v\nb,1,u\nc,1,v\n").obs.columns.tolist() == ["x"]


def test_rows_that_repeat_the_sheet_are_no_genes(read):
    sheet = "id,arm,dose,TP53\nc,v,5,1\na,u,0,0\nb,v,0.5,1\n"
    with warns("Left out 'arm', 'dose'"):
        adata = read("gene,a,b,c\narm,u,v,v\ndose,0.0,0.5,5.0\nTP53,70,80,90\nMYC,1,2,3\n", sheet)
    assert adata.to_df().to_dict("list") == {"TP53": [70, 80, 90], "MYC": [1, 2, 3]}


@pytest.mark.parametrize(
    ("counts", "samples", "options", "message"),
    [
        (COUNTS, "sample,a,b,c\ngroup,x,x,y\n", {}, "samples has a column for each sample"),
        (COUNTS, "sample,a,b,c\ngroup,x,x,y\nage,1,2,3\n", {}, "samples has a column for each sample"),
        (SHEET, COUNTS, {}, "Pass the count table first"),
        ("id,g1,g2\na,1,2\nb,3,4\n", "id,g1,g2\na,1,2\nb,3,4\n", {}, "both the count table and the sample sheet"),
        ("id,g1,g2\na,1,2\nb,3,4\nc,5,6\n", SHEET, {"gene_column": "id"}, "Leave `gene_column` out"),
        ("gene,id,n\n" + "".join(f"g{i},{s},{i}\n" for i in range(3) for s in "abc"), SHEET, {}, "one row for each"),
    ],
)
def test_tables_of_the_wrong_shape_are_refused_as_that(read, counts, samples, options, message):
    with pytest.raises(InputError, match=message):
        read(counts, samples, **options)


def test_names_that_differ_are_shown_from_the_right_worksheets(read):
    book = workbook(counts=COUNTS, about="sample,group\nu,x\nv,x\nw,y\n")
    with pytest.raises(InputError, match=r"columns 'gene', 'a', 'b', 'c'.*\[about\] has 'u', 'v', 'w'"):
        read(book, book)
