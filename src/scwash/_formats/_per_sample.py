"""One count file for each sample, as HTSeq, STAR and featureCounts write them, merged into a table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._messages import InputError, logger, warn
from .._names import listed
from ._genes import ANNOTATION, SUMMARY
from ._table import GENE_ID, SEPARATOR, Table, is_named
from ._text import read_text
from ._values import is_number, mostly_numbers, read_matrix

COUNT_FILE = re.compile(r"(?!\.|.*SJ\.out|.*summary|readme).*\.(txt|[ct]sv|tab|sf|counts?|htseq|results)(\.gz)?", re.I)
_COUNTS = "numreads|estcounts|expectedcount|(raw|read)?counts?"  # of salmon, kallisto, RSEM and others
_STRANDS = ["unstranded", "stranded_first", "stranded_second"]
_STRANDED = 0.8  # the share of reads on one strand: half in an unstranded library, and over 0.9 in a stranded one


def merge(paths: list[Path], folder: Path | None, encoding: str | None) -> Table:
    """Make a table with a column for each file. In a `folder`, files of other kinds are passed over."""
    genes, records, strands = list[str](), list[str](), dict[str, str]()
    for path in paths:
        name = str(path.relative_to(folder) if folder else path)
        if (found := _read(read_text(path, encoding))) is None:
            if folder is None:
                raise InputError(f"{name} does not hold genes and one column of counts. Pass one file for each sample.")
            continue
        body, annotations, column, strands[name] = found
        own, counts = body.column(0), body.column(column)
        if not records:
            genes, records = own, [SEPARATOR.join([heading, *body.column(j)]) for j, heading in annotations.items()]
        elif own != genes:
            if (odd := set(own) ^ set(genes)) or not len(own) == len(genes) == len(set(own)):
                raise InputError(
                    f"{name} and {next(iter(strands))} differ in the genes {listed(sorted(odd)) or 'that repeat'}. "
                    "Check that both are whole and were counted with one annotation, or pass a list of the files."
                )
            counts = list(map(dict(zip(own, counts, strict=True)).__getitem__, genes))
        for i in (i for i, cell in enumerate(body.column(column)) if not is_number(cell)):
            raise InputError(f"{body.where(i, column)}: the count is not a number. Check that the file is whole.")
        records.append(SEPARATOR.join([name, *counts]))
    if not records:
        raise InputError(f"Found no count files in {folder or 'the list'}. Pass one file for each sample.")
    kinds = list({strand: f"{name} is {strand}" for name, strand in strands.items() if strand}.values())
    logger.info("Read the files %s. %s", listed(strands), "; ".join(kinds))
    if len(kinds) > 1:
        warn(
            f"The libraries differ: {'; '.join(kinds)}. Each was read from its own column. Add the kit as a covariate."
        )
    source, rows = str(folder or "the list of files"), list(range(1, len(records) + 1))
    return replace(Table(source, records, rows, list(range(len(genes) + 1)), {}, "\t").turn(), turned=False)


def _read(table: Table) -> tuple[Table, dict[int, str], int, str] | None:
    """Find the genes' rows, their annotations, the column of counts, and which of STAR's columns that is."""
    if len(table) < 2:
        return None
    header, names, strand = table.row(table.top), table.column(0), ""
    if not (headed := not is_number(header[-1]) or is_named(GENE_ID, header[0])):
        header = ["", *_STRANDS] if names[0] == "N_unmapped" and len(header) == 4 else [""] * len(header)
    body = table.take(i for i in range(table.top + headed, len(table)) if not SUMMARY.fullmatch(names[i]))
    probe = body.take(body.sample(100))
    known = [j for j, name in enumerate(header) if is_named(ANNOTATION, name) or not mostly_numbers(probe.column(j))]
    columns = [j for j in range(1, len(header)) if j not in known]
    if set(_STRANDS) <= set(header):
        reads = np.nansum(read_matrix(body, [header.index(name) for name in _STRANDS[1:]], "."), axis=0)
        strand = _STRANDS[1 + reads.argmax() if reads.max() > _STRANDED * reads.sum() else 0]
    columns = [j for j in columns if is_named(strand.replace("_", "") or _COUNTS, header[j])] or columns
    annotations = {j: header[j] for j in known if j and "eff" not in header[j].lower()}  # effective lengths vary
    return (body, {0: "gene", **annotations}, columns[0], strand) if len(columns) == 1 and body else None
