"""The command's Excel workbooks, read back by openpyxl, which did not write them."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from builders import bulk, unadvised
from numpy.testing import assert_allclose

import scwash as sw
from scwash._saving._export import write_table
from scwash._saving._workbook import sheet_names
from scwash.cli import main

NAMES = ["=A1", "SEPT2", "007", "1e5", "TRUE", "@x", "{=1+1}", "mailto:a", "<r>&</r>", " padded "]
ONE_FIT = pd.DataFrame({"group": [""], "contrast": ["b"]})


def sheets(path):
    book = openpyxl.load_workbook(path)
    return {sheet.title: pd.DataFrame(rows[1:], columns=rows[0]) for sheet in book for rows in [list(sheet.values)]}


def test_each_fit_has_a_sheet_with_its_tested_genes_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    adata = bulk(n=24, levels="abc")
    adata.obs["type"] = pd.Categorical(np.repeat(["T", "L2/3"], 12), ["T", "L2/3"])
    adata.var_names = [*NAMES, *adata.var_names[len(NAMES) :]]
    adata.X[:, 0] = 0
    adata.write_h5ad("in.h5ad")
    (tmp_path / "sets.gmt").write_text("\t".join(["=set", "", *adata.var_names[20:40]]))
    line = "run in.h5ad --test group --within type --gene-sets sets.gmt --table a.XLSX --joint b.xlsx"
    assert main([*line.split(), "--gene-sets-table", "c.xlsx"]) == 0
    with unadvised():
        sw.tl.mouthwash(adata, "group", within="type")

    found = sheets("a.XLSX")
    assert list(found) == list(sheets("c.xlsx")) == ["T, b", "T, c", "L2_3, b", "L2_3, c"]
    assert list(sheets("b.xlsx")) == ["T", "L2_3"]
    for sheet in found.values():
        expected = sw.get.results(adata, group=sheet["group"][0], contrast=sheet["contrast"][0])
        assert all(sheet[name].tolist() == expected[name].tolist() for name in ("gene", "status", "called"))
        assert sheet["status"].tolist() == ["tested"] * 199 + ["all_zero"]
        assert_allclose(sheet["lfsr"].astype(float), expected["lfsr"], 1e-12)
    cells = openpyxl.load_workbook("a.XLSX").active["A"][1:]
    assert {(cell.data_type, cell.number_format, cell.quotePrefix) for cell in cells} == {("s", "@", False)}


def test_what_excel_has_no_number_for(tmp_path):
    table = pd.DataFrame({"gene": [*"abc"], "contrast": "b", "stat": [np.inf, np.nan, -np.inf]})
    write_table(table, tmp_path / "x.xlsx", fits=ONE_FIT)
    cells = openpyxl.load_workbook(tmp_path / "x.xlsx")["b"]["C"]
    assert [cell.value for cell in cells] == ["stat", "inf", None, "-inf"]


def test_a_table_too_long_for_excel_is_refused(tmp_path):
    with pytest.raises(ValueError, match="1,048,576 rows"):
        write_table(pd.DataFrame({"stat": np.zeros(2**20)}), tmp_path / "x.xlsx", fits=ONE_FIT)


def test_sheet_names_are_legal_and_still_tell_the_fits_apart():
    long = "CD4-positive, alpha-beta memory T cell of the "
    labels = [[long + "lung", "day 1"], [long + "lung", "day 2"], [long + "liver", "day 1"], ["x" * 99], ["x" * 98]]
    labels += [["a/b"], ["A:B"], ["'q'"], ["History"], [], ["🧬" * 40], ["[*?\\]\n"]]
    names = sheet_names(labels)
    assert [name.rsplit(" ", 3)[1:] for name in names[:3]] == [
        ["lung,", "day", "1"],
        ["lung,", "day", "2"],
        ["liver,", "day", "1"],
    ]
    assert names[5:10] == ["a_b", "A_B (2)", "_q_", "History (2)", "results"]
    assert len({name.lower() for name in names}) == len(labels)
    assert max(len(name.encode("utf-16-le")) // 2 for name in names) == 31
    assert not set("".join(names)) & set("[]:*?/\\\n")
