"""Tables and sheets in random layouts: each is read exactly or refused, and a refusal names an argument that works."""

import csv
import gzip
import io
import random
import warnings
from dataclasses import dataclass, field

import openpyxl

import scwash as sw
from scwash._messages import InputError

SAMPLES = ["s{}", "{}", "{:03}", "WT-{}", "ko {}b", "GSM10{}", "é{}"]
GENES = ["G{}", "ENSG{:011}.4", "{}", "{}_at", "Abc-{}"]
SPELLINGS = ["{}", "{}", "{}", "/data/{}.sorted.bam", "{}_hg38"]


@dataclass
class Study:
    """The truth, and the arguments that would settle whatever the files leave open."""

    values: dict
    genes: list
    traits: dict
    answers: dict = field(default_factory=dict)


def draw_study(rng):
    style, fractional = rng.choice(SAMPLES), rng.random() < 0.3
    names = [style.format(i) for i in rng.sample(range(1, 13), rng.randint(4, 9))]
    genes = list(map(rng.choice(GENES).format, rng.sample(range(100, 9999), rng.randint(12, 30))))
    values = {name: [rng.randrange(4000) / (4 if fractional else 1) for _ in genes] for name in names}
    listed = rng.sample(names, len(names) - rng.choice([0, 0, 1, 2]))
    traits = {name: {"arm": rng.choice(["drug", "none"]), "age": rng.randrange(20, 80)} for name in listed}
    return Study(values, genes, traits)


def with_header(rng, rows, headings, answers, argument):
    """Head the first column in one of the ways that people and R do."""
    header, body = rows[0][1:], rows[1:]
    style = rng.choice(["named", "named", "blank", "short", "padded", "numbered", "numbered by R", "unnamed last"])
    corner = answers[argument] = "" if style in ("blank", "short", "padded") else rng.choice(headings)
    if style in ("short", "padded"):
        return [header + [""] * (style == "padded"), *body]
    if style.startswith("numbered"):
        return [[""] * (style == "numbered") + [corner, *header], *([i, *row] for i, row in enumerate(body, 1))]
    if style == "unnamed last":
        return [[corner, *header, ""], *([*row, rng.randrange(999)] for row in body)]
    return [[corner, *header], *body]


def count_rows(rng, study):
    spell = rng.choice(SPELLINGS).format
    columns = [[spell(name), *values] for name, values in study.values.items()]
    if rng.random() < 0.2:
        return with_header(rng, [["", *study.genes], *columns], ["sample", "ID"], {}, "")
    if rng.random() < 0.2:
        other, own = rng.choice([("{}_FPKM", "{}_count"), ("TPM {}", "Reads {}")])
        columns = [[own.format(name), *values] for name, values in study.values.items()]
        columns += [[other.format(name), *(value + 1 for value in values)] for name, values in study.values.items()]
        rng.shuffle(columns)
        study.answers["columns"] = own.format("").strip()
    annotations = {"Length": lambda: rng.randrange(9999), "biotype": lambda: rng.choice(["coding", "lncRNA"])}
    annotations |= {"description": lambda: f"protein {rng.random()}, putative", "entrez": lambda: rng.randrange(10**6)}
    for heading in rng.sample(sorted(annotations), rng.choice([0, 0, 1, 2])):
        columns.insert(rng.choice([0, len(columns)]), [heading, *(annotations[heading]() for _ in study.genes)])
    rows = [list(row) for row in zip(["", *study.genes], *columns, strict=True)]
    if rng.random() < 0.15:
        classes = ["Class", *(rng.choice(["Endogenous", "Control"]) for _ in study.genes)]
        rows[0][0] = study.answers["gene_column"] = "Name"
        return [[kind, *row] for kind, row in zip(classes, rows, strict=True)]
    headings = ["gene", "ID", "Name"] + ["Locus"] * (not study.genes[0].isdecimal())
    return with_header(rng, rows, headings, study.answers, "gene_column")


def sheet_rows(rng, study):
    rows = [["", "arm", "age"], *([name, *traits.values()] for name, traits in study.traits.items())]
    return with_header(rng, rows, ["sample", "ID", "Name", "Animal"], study.answers, "sample_column")


def save(rng, rows, path):
    rows = rng.choice([[], [], [["Liver study"], []], [["# exported today"]]]) + rows
    rows += rng.choice([[], [], [[], ["Source: the core facility"]]])
    if rng.random() < 0.1:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([cell if cell != "" else None for cell in row])
        return book.save(path)
    separator, text = rng.choice(",;\t|"), io.StringIO()
    mark = "," if separator != "," and rng.random() < 0.3 else "."
    quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending).writerows(
        [f"{cell:g}".replace(".", mark) if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return path.write_bytes(gzip.compress(data) if rng.random() < 0.2 else data)


def read(folder, answers):
    """Read as a user would, who passes each argument that a refusal asks for. Give None if that is not enough."""
    given = {}
    while True:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", sw.ScwashWarning)
                return sw.read_counts(folder / "counts", folder / "sheet", **given)
        except InputError as error:
            if not (asked := {k: v for k, v in answers.items() if f"`{k}" in str(error) and k not in given}):
                return None
            given |= asked


def is_read(seed, folder):
    rng = random.Random(seed)
    study = draw_study(rng)
    save(rng, count_rows(rng, study), folder / "counts")
    save(rng, sheet_rows(rng, study), folder / "sheet")
    if (adata := read(folder, study.answers)) is None:
        return False
    assert adata.var_names.tolist() in (study.genes, [*study.genes, ""]), seed  # a last gene may lack its name
    values = adata[:, : len(study.genes)].to_df().T.to_dict("list")
    assert values == {name: study.values[name] for name in study.traits}, seed
    assert adata.obs[["arm", "age"]].to_dict("index") == study.traits, seed
    return True


def test_no_layout_is_misread_and_few_are_refused(tmp_path):
    assert sum(is_read(seed, tmp_path) for seed in range(200)) > 190
