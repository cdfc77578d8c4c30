import gzip

import pytest

import scwash as sw
from scwash._messages import InputError

COUNTS = {"s1": [120, 4, 7], "s10": [0, 50, 8], "s2": [30, 6, 99]}
STAR = "".join(f"N_{kind}\t900\t900\t900\n" for kind in ("unmapped", "multimapping", "noFeature", "ambiguous"))
FEATURECOUNTS = "# Program:featureCounts v2\nGeneid\tChr\tStart\tEnd\tStrand\tLength\t/x/aligned.bam\n"
TOOLS = {  # the file's name, what comes before the genes, a gene's line, and what comes after
    "htseq": ("{}.htseq.txt", "", "{gene}\t{n}", "__no_feature\t5\n"),
    "htseq with names": ("{}.counts.gz", "", "{gene}\tABC\t{n}", "__no_feature\t\t5\n"),
    "star unstranded": ("{}ReadsPerGene.out.tab", STAR, "{gene}\t{n}\t{half}\t{half}", ""),
    "star forward": ("{}_ReadsPerGene.out.tab", STAR, "{gene}\t{half}\t{n}\t1", ""),
    "star reverse": ("{}/ReadsPerGene.out.tab", STAR, "{gene}\t{half}\t1\t{n}", ""),
    "featurecounts": ("{}_hg38.txt", FEATURECOUNTS, "{gene}\t1\t5\t9\t+\t4\t{n}", ""),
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
    (tmp_path / "merged.csv").write_text("gene,s1,s2\ng0,1,2\ng1,3,4\n")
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
        ("gene,u,v\ng0,1,2\n", "does not hold genes and one column of counts"),
    ],
)
def test_refusals(tmp_path, content, message):
    paths = write(tmp_path, "htseq")
    paths[1].write_text(content)
    with pytest.raises(InputError, match=message):
        sw.read_counts(paths, tmp_path / "sheet.csv")
