import gzip

import pytest

import scwash as sw
from scwash._messages import InputError

COUNTS = {"s1": [120, 4, 7], "s10": [0, 50, 8], "s2": [30, 6, 99]}
STAR = "".join(f"N_{kind}\t900\t900\t900\n" for kind in ("unmapped", "multimapping", "noFeature", "ambiguous"))
FEATURECOUNTS = "# Program:featureCounts v2\nGeneid\tChr\tStart\tEnd\tStrand\tLength\t/x/aligned.bam\n"
KALLISTO = "target_id\tlength\teff_length\test_counts\ttpm\n"
RSEM = "gene_id\ttranscript_id(s)\tlength\teffective_length\texpected_count\tTPM\tFPKM\n"
GDC = (
    "# gene-model: v36\ngene_id\tgene_name\tunstranded\tstranded_first\tstranded_second\ttpm\nN_unmapped\t\t9\t9\t9\t\n"
)
TOOLS = {  # the file's name, what comes before the genes, a gene's line, and what comes after
    "htseq": ("{}.htseq.txt", "", "{gene}\t{n}", "__no_feature\t5\n"),
    "htseq with names": ("{}.counts.gz", "", "{gene}\tABC\t{n}", "__no_feature\t\t5\n"),
    "star unstranded": ("{}ReadsPerGene.out.tab", STAR, "{gene}\t{n}\t{half}\t{half}", ""),
    "star forward": ("{}_ReadsPerGene.out.tab", STAR, "{gene}\t{half}\t{n}\t1", ""),
    "star reverse": ("{}/ReadsPerGene.out.tab", STAR, "{gene}\t{half}\t1\t{n}", ""),
    "featurecounts": ("{}_hg38.txt", FEATURECOUNTS, "{gene}\t1\t5\t9\t+\t4\t{n}", ""),
    "kallisto": ("{}/abundance.tsv", KALLISTO, "{gene}\t4\t{half}\t{n}\t0.5", ""),
    "rsem": ("{}.genes.results", RSEM, "{gene}\tt1,t2\t4.00\t{half}\t{n}.00\t0.5\t0.25", ""),
    "gdc": ("{}/counts.tsv", GDC, "{gene}\tABC\t{n}\t{half}\t{half}\t0.5", ""),
    "plain": ("{}.quant", "gene,fpkm,count\n", "{gene},0.5,{n}", ""),
    "salmon": ("{}/quant.sf", "Name\tLength\tEffectiveLength\tTPM\tNumReads\n", "{gene}\t4\t{half}\t.5\t{n}.000", ""),
}


def write(folder, tool, samples=COUNTS):
    name, before, line, after = TOOLS[tool]
    (folder / "sheet.csv").write_text("sample,group\ns2,b\ns1,a\ns10,a\n")
    paths = [folder / name.format(sample) for sample in samples]
    for path, sample in zip(paths, samples, strict=True):
        genes = "".join(line.format(gene=f"g{i}", n=n, half=n // 2) + "\n" for i, n in enumerate(COUNTS[sample]))
        path.parent.mkdir(exist_ok=True)
        path.write_bytes((gzip.compress if path.suffix == ".gz" else bytes)((before + genes + after).encode()))
    return paths


def assert_read(counts, folder):
    adata = sw.read_counts(counts, folder / "sheet.csv")
    assert adata.to_df().T.to_dict("list") == COUNTS
    assert adata.var_names.tolist() == ["g0", "g1", "g2"]
    assert adata.obs["group"].to_dict() == {"s1": "a", "s10": "a", "s2": "b"}
    return adata


@pytest.mark.parametrize("tool", TOOLS)
def test_a_folder_or_a_list(tmp_path, tool):
    paths = write(tmp_path, tool)
    for other in ("s1_Log.final.out", "s1_SJ.out.tab", "s1.txt.summary", ".s1.txt"):
        (tmp_path / other).write_text("x\t1\ny\t2\n")
    (tmp_path / "notes.txt").write_text("Counted in May\nwith the usual settings\n")
    (tmp_path / "merged.csv").write_text("gene,s1,s2,s10\ng0,1,2,3\ng1,3,4,5\n")
    (tmp_path / "MANIFEST.txt").write_text("id\tfilename\tsize\nu1\ts1.txt\t400\nu2\ts2.txt\t300\n")
    (tmp_path / "s1.bam").write_bytes(gzip.compress(b"BAM\1\0\0"))
    assert_read(tmp_path, tmp_path)
    adata = assert_read(map(str, paths), tmp_path)
    assert ("Length" in adata.var, "EffectiveLength" in adata.var) == (tool in ("featurecounts", "salmon"), False)


def test_genes_in_another_order(tmp_path):
    write(tmp_path, "htseq")[1].write_text("g2\t8\ng0\t0\ng1\t50\n")
    assert_read(tmp_path, tmp_path)


def test_libraries_of_two_kinds(tmp_path):
    paths = write(tmp_path, "star forward", ["s1"]) + write(tmp_path, "star reverse", ["s10", "s2"])
    with pytest.warns(sw.ScwashWarning, match="stranded_first.*stranded_second"):
        assert_read(paths, tmp_path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("g0\t1\ng1\t2\n", "s10.htseq.txt and .*s1.htseq.txt differ in the genes 'g2'"),
        ("g0\t1\ng1\t2\ng2", "s10.htseq.txt, line 3, column 2: the count is not a number"),
        ("gene,u,v\ng0,1,2\n", "does not hold genes and one column of counts, but 'u', 'v'.*`columns`"),
        ("", "s10.htseq.txt does not hold genes"),
    ],
)
def test_refusals(tmp_path, content, message):
    paths = write(tmp_path, "htseq")
    paths[1].write_text(content)
    for counts in paths, tmp_path:
        with pytest.raises(InputError, match=message):
            sw.read_counts(counts, tmp_path / "sheet.csv")


@pytest.mark.parametrize(
    ("tool", "beside", "content"),
    [
        ("salmon", "{}/aux_info/ambig_info.tsv", "UniqueCount\tAmbigCount\n1\t2\n3\t4\n"),
        ("kallisto", "{}/bs_abundance_10.tsv", KALLISTO + "".join(f"g{i}\t4\t3\t1\t1\n" for i in range(3))),
        (
            "rsem",
            "{}.isoforms.results",
            RSEM.replace("gene_id\ttranscript_id(s)", "transcript_id\tgene_id") + "t\tg" + "\t1" * 5,
        ),
    ],
)
def test_what_else_a_tool_writes_is_passed_over(tmp_path, tool, beside, content):
    write(tmp_path, tool)
    for path in (tmp_path / beside.format(sample) for sample in COUNTS):
        path.parent.mkdir(exist_ok=True)
        path.write_text(content)
    assert_read(tmp_path, tmp_path)


def test_a_list_of_folders(tmp_path):
    folders = [path.parent for path in write(tmp_path, "salmon")]
    assert_read(folders, tmp_path)
    assert_read(sorted(tmp_path.iterdir()), tmp_path)


def test_a_folder_named_like_a_companion_file(tmp_path):
    (inner := tmp_path / "summary").mkdir()
    write(inner, "salmon")
    assert_read(tmp_path, inner)


def test_one_samples_folder_is_refused_as_its_tools(tmp_path):
    folder = write(tmp_path, "salmon")[0].parent
    for name in "ambig_info.tsv", "bias.tsv":
        (folder / name).write_text("UniqueCount\tAmbigCount\n1\t2\n3\t4\n")
    with pytest.raises(InputError, match=r"salmon output, has the files 'quant\.sf';.*holds all the samples"):
        sw.read_counts(folder, tmp_path / "sheet.csv")


def test_alignments_are_not_blamed_on_an_encoding(tmp_path):
    paths = write(tmp_path, "htseq")
    paths[0].write_bytes(gzip.compress(b"BAM\1\0\0\x81\xff"))
    with pytest.raises(InputError, match="not a text file"):
        sw.read_counts(paths, tmp_path / "sheet.csv")


def test_linked_folders(tmp_path):
    (staged := tmp_path / "staged").mkdir()
    for path in write(tmp_path, "salmon"):
        (staged / path.parent.name).symlink_to(path.parent)
    (staged / "ring").symlink_to(staged)
    (staged / "broken").symlink_to(tmp_path / "gone")
    assert_read(staged, tmp_path)


@pytest.mark.parametrize("listed", ["{}/quant.sf", "/old/place/{}/quant.sf", "salmon/{}"])
def test_a_sheet_that_lists_the_files(tmp_path, listed):
    write(tmp_path, "salmon")
    (tmp_path / "sheet.csv").write_text("file,n\n" + "".join(f"{listed.format(s)},{n[0]}\n" for s, n in COUNTS.items()))
    adata = sw.read_counts(tmp_path, tmp_path / "sheet.csv")
    assert adata.obs["n"].tolist() == adata.X[:, 0].tolist() == [120, 0, 30]


@pytest.mark.parametrize("runs", [[["s1", "s10", "s2"]], [["s1", "s10"], ["s2"]], [["s1"], ["s10"], ["s2"]]])
def test_featurecounts_names_samples_in_its_header(tmp_path, runs):
    write(tmp_path, "featurecounts", [])
    for run, samples in enumerate(runs):
        genes = ["\t".join([f"g{i}\t1\t5\t9\t+\t4", *(str(COUNTS[s][i]) for s in samples)]) for i in range(3)]
        header = FEATURECOUNTS.replace("/x/aligned.bam", "\t".join(f"/x/{s}.bam" for s in samples))
        (tmp_path / f"run{run}.txt").write_text(header + "\n".join(genes))
    assert_read(tmp_path, tmp_path)


def test_two_tools_in_one_folder(tmp_path):
    paths = write(tmp_path, "salmon")
    write(tmp_path, "htseq")
    with pytest.raises(InputError, match=r"both salmon output.*quant.sf.*and HTSeq output.*Pass a list"):
        sw.read_counts(tmp_path, tmp_path / "sheet.csv")
    assert_read(paths, tmp_path)


def test_another_column_of_each_file(tmp_path):
    write(tmp_path, "star reverse")
    assert sw.read_counts(tmp_path, tmp_path / "sheet.csv", columns="stranded_first").X.tolist() == [[1] * 3] * 3
    with pytest.raises(InputError, match=r"No column of .* has `columns='TPM'`"):
        sw.read_counts(tmp_path, tmp_path / "sheet.csv", columns="TPM")


def test_a_file_that_the_sheet_lacks_is_listed(tmp_path):
    write(tmp_path, "htseq")
    (tmp_path / "sheet.csv").write_text("sample,group\ns2,b\ns1,a\n")
    with pytest.warns(sw.ScwashWarning, match="Only in .*: 's10.htseq.txt'"):
        assert sw.read_counts(tmp_path, tmp_path / "sheet.csv").obs_names.tolist() == ["s1", "s2"]
