"""What people and tools call their columns. The patterns are for `is_named`."""

import re

GENE_ID = r"(ensembl|entrez|ncbi|hgnc|tax)?(gene|transcript|tx|feature|probe)?(ids?|name|symbol)?"
SAMPLE_ID = r"(sample|library|lib)(id|name)?|id|name"
NAMES = f"{GENE_ID}|{SAMPLE_ID}"
PROPERTY = (
    r"(gene|transcript|tx|exon|exonic|feature|cds|eff|effective|merged|percent|percentage|percentagegene)?"
    r"(chr|chrom|chromosome|seqnames?|start|end|stop|strand|length|len|width|gc|version|description|biotype|type)"
    r"(name|position|pos|content|percent|bp|kb)?"
)
ANNOTATION = f"{PROPERTY}|{GENE_ID}"
TOTAL = r"(grand|column|sub)?(totals?|sum|summe|gesamt|mean|average)(counts|reads)?|librarysize"


def is_named(pattern: str, name: str) -> bool:
    """Match a name without its case and punctuation."""
    return bool(plain := letters(name)) and bool(re.fullmatch(pattern, plain))


def letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
