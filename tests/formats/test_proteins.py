"""MaxQuant, FragPipe, DIA-NN and Olink, with the headers that their versions write."""

import logging
import re

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import scwash as sw
from scwash._messages import InputError, MissingNameError

RUNS = ["wt_1", "wt_10", "ko_1"]
X = np.array([[2.5e9, np.nan, 1200, np.nan], [3.25e9, 51000, np.nan, np.nan], [1.5e9, 47000, 900, np.nan]])
NPX = np.array([[2.125, 0, -1.5], [3.5, np.nan, 0.25], [1.75, 4.5, -0.5]])
PATHS = [rf"D:\MS data\2024\{run}.raw" for run in RUNS]


def sheet(names=RUNS):
    return "sample,group\n" + "".join(
        f"{name},{group}\n" for name, group in reversed([*zip(names, "aab", strict=True)])
    )


def text(columns, **options):
    return pd.DataFrame(columns).to_csv(index=False, **{"sep": "\t", **options})


def family(pattern, values, runs=RUNS):
    return {pattern.format(run): row for run, row in zip(runs, np.nan_to_num(values), strict=True)}


def maxquant(decoy="Reverse", contaminant="Potential contaminant", runs=RUNS, *, lfq=True, ibaq=True):
    return {
        "Protein IDs": ["P04637;K7PPA8", "Q9Y6K9", "P02768;CON__P02768-1", "REV__Q8WZ42"],
        "Majority protein IDs": ["P04637", "Q9Y6K9", "P02768;CON__P02768-1", "REV__Q8WZ42"],
        "Peptide counts (all)": ["7;3", "2", "9;9", "1"],
        "Gene names": ["TP53", "IKBKG", "ALB", ""],
        "Peptides": [7, 2, 9, 1],
        **family("peptides {}", X * 0 + 1, runs),
        **family("Razor + unique peptides {}", X * 0 + 1, runs),
        "Sequence coverage [%]": [15.1, 2.7, 30, 1],
        "Mol. weight [kDa]": [43.653, 48.197, 69.366, 381.625],
        **{f"Identification type {run}": ["By MS/MS", "By matching", "", ""] for run in runs},
        **family("Sequence coverage {} [%]", X * 0 + 2.5, runs),
        "Intensity": np.nansum(2 * X, axis=0),
        **family("Intensity {}", 2 * X, runs),
        **({"iBAQ peptides": [20, 9, 30, 99], **family("iBAQ {}", X / 4, runs)} if ibaq else {}),
        **(family("LFQ intensity {}", X, runs) if lfq else {}),
        **family("MS/MS count {}", X * 0 + 3, runs),
        "MS/MS count": [9, 6, 6, 0],
        "Only identified by site": ["", "+", "", ""],
        decoy: ["", "", "", "+"],
        contaminant: ["", "", "+", ""],
        "id": range(4),
        "Evidence IDs": ["1;2;3", "4", "5;6", "7"],
    }


def fragpipe(*families):
    return {
        "Protein": ["sp|P04637|P53_HUMAN", "sp|P04618|REV_HV1H2", "contam_sp|P02769|ALBU_BOVIN", "rev_sp|Q8WZ42|T"],
        "Protein ID": ["P04637", "P04618", "P02769", "Q8WZ42"],
        "Entry Name": ["P53_HUMAN", "REV_HV1H2", "ALBU_BOVIN", "T"],
        "Gene": ["TP53", "rev", "ALB", ""],
        "Description": ["Cellular tumor antigen p53", "Protein Rev", "Albumin, serum", ""],
        "Combined Spectral Count": [9, 6, 6, 0],
        "Combined Total Spectral Count": [9, 6, 6, 0],
        **family("{} Spectral Count", X * 0 + 3),
        **family("{} Total Spectral Count", X * 0 + 4),
        **{name: x for k, kind in enumerate(families, 1) for name, x in family(f"{{}} {kind}", k * X).items()},
        "Indistinguishable Proteins": [""] * 4,
    }


def diann(paths=PATHS, **more):
    return {
        "Protein.Group": ["P04637", "Q9Y6K9;Q9Y6K8", "cRAP-P02769", "Q8WZ42"],
        "Protein.Names": ["P53_HUMAN", "NEMO_HUMAN", "ALBU_BOVIN", "TITIN_HUMAN"],
        "Genes": ["TP53", "IKBKG", "ALB", "TTN"],
        "First.Protein.Description": [""] * 4,
        **more,
        **dict(zip(paths, X, strict=True)),
    }


def olink():
    assays = [("OID00482", "IL6", "Inflammation"), ("OID00390", "IL6", "Oncology"), ("OID00471", "IL8", "Oncology")]
    rows = [
        {"SampleID": run, "Index": i, "OlinkID": oid, "Assay": assay, "MissingFreq": "5%", "Panel": panel}
        | {"PlateID": f"plate {i // 2}", "QC_Warning": "Pass", "LOD": 0.5 + j, "NPX": NPX[i, j]}
        for j, (oid, assay, panel) in enumerate(assays)
        for i, run in enumerate(RUNS)
    ]
    return pd.DataFrame(rows)


def check_marks(adata):
    assert adata.uns["scwash_untested"] == ["decoy", "contaminant"]
    assert adata.var["decoy"].tolist() == [False, False, False, True]
    assert adata.var["contaminant"].tolist() == [False, False, True, False]


@pytest.mark.parametrize("marks", [("Reverse", "Contaminant"), (), ("Decoy",)])
def test_maxquant(read, marks):
    adata = read(text(maxquant(*marks)), sheet())
    assert_array_equal(adata.X, X)
    check_marks(adata)
    assert (adata.obs_names.tolist(), adata.obs["group"].tolist()) == (RUNS, list("aab"))
    assert (adata.var_names[0], adata.var["Gene names"].iloc[0]) == ("P04637;K7PPA8", "TP53")
    assert adata.var["only_by_site"].tolist() == [False, True, False, False]
    assert adata.var["Mol. weight [kDa]"].iloc[0] == 43.653
    assert not [name for name in adata.var if "wt_" in name or name == "Evidence IDs"]


@pytest.mark.parametrize(("columns", "factor"), [("Intensity", 2), ("iBAQ", 0.25), ("LFQ", 1), ("lfq intensity", 1)])
def test_other_intensities_of_maxquant(read, columns, factor):
    assert_array_equal(read(text(maxquant()), sheet(), columns=columns).X, factor * X)


def test_a_count_of_zero_is_a_count(read):
    assert read(text(maxquant()), sheet(), columns="MS/MS count").X.tolist() == np.where(X > 0, 3, 0).tolist()
    assert read(text(fragpipe()), sheet(), columns="Spectral Count").X.tolist() == np.where(X > 0, 3, 0).tolist()


def test_maxquant_without_lfq(read):
    assert_array_equal(read(text(maxquant(lfq=False, ibaq=False)), sheet()).X, 2 * X)
    with pytest.raises(InputError, match=r"'Intensity wt_1', 'iBAQ wt_1'.*columns"):
        read(text(maxquant(lfq=False)), sheet())


def test_reporter_ions(read):
    channels = ["1 plex", "2 plex", "3 plex"]
    table = {"Protein IDs": list("wxyz"), "Intensity plex": [9] * 4}
    for k, kind in enumerate(["corrected ", "", "count "], 1):
        table |= family(f"Reporter intensity {kind}{{}}", k * X, channels)
    with pytest.raises(InputError, match="columns"):
        read(text(table), sheet(channels))
    assert_array_equal(read(text(table), sheet(channels), columns="Reporter intensity corrected").X, X)
    assert_array_equal(read(text(table), sheet(channels), columns="Reporter intensity").X, 2 * X)


def test_experiments_named_by_numbers(read):
    assert_array_equal(read(text(maxquant(runs=["2", "10", "1"])), sheet(["2", "10", "1"])).X, X)


def test_a_sheet_that_names_whole_columns(read):
    assert_array_equal(read(text(maxquant()), sheet([f"Intensity {run}" for run in RUNS])).X, 2 * X)


def test_columns_that_someone_renamed_come_first(read):
    table = text(maxquant(lfq=False, ibaq=False) | dict(zip(RUNS, X, strict=True)))
    assert_array_equal(read(table, sheet()).X, X)
    assert_array_equal(read(text(maxquant() | family("Unheard of {}", 7 * X)), sheet()).X, X)


def test_a_row_of_units_is_no_protein(read):
    header, rest = text(diann()).split("\n", 1)
    assert_array_equal(read(f"{header}\n\t\t\t\t-\t-\t-\n{rest}", sheet()).X, X)


def test_maxquant_saved_again(read):
    by_r = {re.sub(r"\W", ".", name): cells for name, cells in maxquant().items()}
    header, rest = text(maxquant()).split("\n", 1)
    by_perseus = f"{header}\n#!{{Type}}T" + "\tE" * header.count("\t") + f"\n{rest}"
    for table in text(by_r), by_perseus, text(maxquant(), sep=";", decimal=","):
        adata = read(table, sheet())
        assert_array_equal(adata.X, X)
        check_marks(adata)


def test_accessions_mark_rows_if_no_column_does(read):
    check_marks(read(text(pd.DataFrame(maxquant()).drop(columns=["Reverse", "Potential contaminant"])), sheet()))


def test_only_runs_are_listed_as_missing_from_the_sheet(read):
    with pytest.warns(sw.ScwashWarning, match=r"Only in counts: 'LFQ intensity ko_1'\."):
        assert_array_equal(read(text(maxquant()), "sample,group\nwt_1,a\nwt_10,b\n").X, X[:2])


def test_another_column_names_the_proteins(read):
    adata = read(text(fragpipe("Intensity")), sheet(), gene_column="Protein ID")
    assert (adata.var_names[0], adata.var["Protein"].iloc[0]) == ("P04637", "sp|P04637|P53_HUMAN")
    check_marks(adata)


@pytest.mark.parametrize("table", [maxquant(), fragpipe("Intensity"), diann(), olink()])
def test_wrong_arguments(read, table):
    with pytest.raises(InputError, match=r"No column .*'Area'"):
        read(text(table), sheet(), columns="Area")
    with pytest.raises(MissingNameError, match="'Symbol'"):
        read(text(table), sheet(), gene_column="Symbol")


def test_damaged_tables(read):
    with pytest.raises(InputError, match=r"line 3, column 6: 'high' is not a number"):
        read(text(diann()).replace("51000.0", "high"), sheet())
    with pytest.raises(InputError, match="cut short"):
        read(text(maxquant())[:-100], sheet())


def test_fragpipe(read):
    table = text(fragpipe("MaxLFQ Intensity", "Intensity", "MaxLFQ Total Intensity", "Total Intensity"))
    assert_array_equal((adata := read(table, sheet())).X, X)
    check_marks(adata)
    assert adata.var["Combined Spectral Count"].tolist() == [9, 6, 6, 0]
    assert_array_equal(read(table, sheet(), columns="Intensity").X, 2 * X)


def test_fragpipe_before_maxlfq(read):
    table = text({"Protein Group": [1, 2, 3, 4], "SubGroup": "a", **fragpipe("Total Intensity", "Razor Intensity")})
    with pytest.raises(InputError, match=r"'wt_1 Total Intensity', 'wt_1 Razor Intensity'.*columns"):
        read(table, sheet())
    assert_array_equal(read(table, sheet(), columns="Razor Intensity").X, 2 * X)


def test_a_search_without_quantification(read):
    with pytest.raises(InputError, match=r"no values in 'wt_1 Intensity'.*columns"):
        read(text(fragpipe() | family("{} Intensity", 0 * X)), sheet())


@pytest.mark.parametrize("path", [r"D:\MS data\{}.raw", "/data/{}.d", "/data/{}.d/", "{}.mzML", r"\\nas\{}.wiff.dia"])
@pytest.mark.parametrize("more", [{"Protein.Ids": list("wxyz")}, {"N.Sequences": 5, "N.Proteotypic.Sequences": 4}])
def test_diann(read, path, more):
    adata = read(text(diann([path.format(run) for run in RUNS], **more)), sheet())
    assert_array_equal(adata.X, X)
    assert (adata.obs_names.tolist(), adata.var_names[0], adata.var["Genes"].iloc[0]) == (RUNS, "P04637", "TP53")
    assert adata.var["contaminant"].tolist() == [False, False, True, False]
    assert set(more) < set(adata.var)


@pytest.mark.parametrize("name", ["{}.raw", r"D:\MS data\2024\{}.raw", "/elsewhere/{}.raw", "{}.mzML"])
def test_a_sheet_of_raw_files(read, name):
    assert_array_equal(read(text(diann()), sheet([name.format(run) for run in RUNS])).X, X)


def test_runs_of_one_name_in_two_folders(read):
    with pytest.raises(InputError, match="'wt_1' 2 times"):
        read(text(diann(["/a/wt_1.raw", "/b/wt_1.raw", "/a/ko_1.raw"])), sheet())


def test_the_other_matrices_of_diann(read, tmp_path):
    assert_array_equal(read(text({"Genes": list("wxyz"), **family("{}", X, PATHS)}), sheet()).X, X)
    precursors = {"Proteotypic": 1, "Stripped.Sequence": "AK", "Precursor.Charge": 2, "Precursor.Id": list("wxyz")}
    adata = read(text(diann(**precursors)), sheet())
    assert (adata.var_names.tolist(), adata.var["contaminant"].sum()) == (list("wxyz"), 1)
    bare = text({"Genes": list("wxyz"), **family("{}.raw", X)})
    assert_array_equal(read(bare, sheet()).X, np.nan_to_num(X))  # these may be raw counts
    (path := tmp_path / "report.gg_matrix.tsv").write_text(bare)
    assert_array_equal(sw.read_counts(path, tmp_path / "samples").X, X)


def test_the_long_report_of_diann_is_named(read):
    with pytest.raises(InputError, match="pg_matrix"):
        read(text({"Run": RUNS, "Protein.Group": "P04637", "Precursor.Quantity": 5.5}), sheet())


@pytest.mark.parametrize("options", [{"sep": ","}, {"sep": ";", "na_rep": "No Data"}, {"sep": ";", "decimal": ","}])
def test_olink(read, options):
    adata = read(text(olink(), **options), sheet())
    assert_array_equal(adata.X, NPX)
    assert (adata.obs_names.tolist(), adata.var_names.tolist()) == (RUNS, ["OID00482", "OID00390", "OID00471"])
    assert (adata.var["Assay"].tolist(), adata.var["LOD"].tolist()) == (["IL6", "IL6", "IL8"], [0.5, 1.5, 2.5])
    assert not {"PlateID", "Index"} & set(adata.var)


def test_olink_in_any_order_and_without_rows_for_gaps(read):
    adata = read(text(olink().dropna().sample(frac=1, random_state=0)), sheet())
    assert_array_equal(adata[RUNS, ["OID00482", "OID00390", "OID00471"]].X, NPX)


def test_one_protein_in_two_panels_stays_two_assays(read):
    assert_array_equal(read(text(olink().drop(columns="OlinkID")), sheet()).X, NPX)
    assert read(text(olink()), sheet(), gene_column="Assay").var_names.tolist() == ["IL6", "IL6", "IL8"]


def test_the_controls_of_olink_explore(read):
    table = olink().rename(columns={"QC_Warning": "SampleQC"}).assign(SampleType="SAMPLE", AssayType="assay")
    assays = table[:3].assign(OlinkID="OID45511", Assay="Extension control 1", AssayType="ext_ctrl")
    wells = table[::3].assign(SampleID="PC", SampleType="PLATE_CONTROL")
    table = pd.concat([wells, table, assays, wells]).assign(PCNormalizedNPX=lambda table: table["NPX"] + 1)
    assert_array_equal(read(text(table), sheet()).X, NPX)
    assert_array_equal(read(text(table), sheet(), columns="PCNormalizedNPX").X, NPX + 1)


def test_olink_samples_that_failed_or_were_run_twice(read):
    table = olink()
    with pytest.raises(InputError, match=r"line 11.*'wt_1' has a second value for 'OID00482'"):
        read(text(pd.concat([table, table[:1]])), sheet())
    table.loc[2, "QC_Warning"] = "Warning"
    with pytest.warns(sw.ScwashWarning, match="counts, 'ko_1' did not pass"):
        assert_array_equal(read(text(table), sheet()).X, NPX)


def test_olink_in_other_units(read):
    table = text(olink().rename(columns={"NPX": "Quantified_value"}))
    with pytest.raises(InputError, match=r"'Quantified_value'.*columns"):
        read(table, sheet())
    assert_array_equal(read(table, sheet(), columns="Quantified_value").X, NPX)


@pytest.mark.parametrize(
    ("heading", "columns"), [("[{i}] {run}.raw.PG.Quantity", "PG.Quantity"), ("Abundance: {run}", "Abundance:")]
)
def test_other_wide_tables(read, heading, columns):
    table = {"Accession": list("xyz")} | {heading.format(i=i + 1, run=run): X[i, :3] for i, run in enumerate(RUNS)}
    with pytest.warns(sw.ScwashWarning, match="read as NaN"):
        adata = read(text(table | family("Peptides {}", X[:, :3]), na_rep="Filtered"), sheet(), columns=columns)
    assert_array_equal(adata.X, X[:, :3])


@pytest.mark.parametrize(
    ("table", "parts"),
    [
        (maxquant(), ["MaxQuant", "'LFQ intensity wt_1' for 'wt_1'", "4 proteins named by 'Protein IDs'", "42%"]),
        (fragpipe("Intensity"), ["FragPipe", "from 'Intensity'", "1 as 'decoy' and 1 as 'contaminant'"]),
        (diann(), ["DIA-NN", "wt_1.raw' for 'wt_1'", "'Protein.Group'", "intensities"]),
        (olink(), ["Olink", "3 samples", "3 proteins named by 'OlinkID'", "from 'NPX'"]),
    ],
)
def test_what_was_read_is_told_and_can_be_saved(read, table, parts, caplog, tmp_path):
    with caplog.at_level(logging.INFO, "scwash"):
        adata = read(text(table), sheet())
    assert [part for part in parts if part not in caplog.messages[-1]] == []
    adata.copy().write_h5ad(tmp_path / "proteins.h5ad")
    back = ad.read_h5ad(tmp_path / "proteins.h5ad")
    assert_array_equal(back.X, adata.X)
    assert back.var.to_csv() == adata.var.to_csv()
    assert list(back.uns.get("scwash_untested", [])) == adata.uns.get("scwash_untested", [])
    assert all(back.var[key].dtype == bool for key in adata.uns.get("scwash_untested", []))
