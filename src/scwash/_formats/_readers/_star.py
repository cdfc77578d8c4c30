"""STAR's ``ReadsPerGene.out.tab``, as it is or with the header and annotations that the GDC adds."""

import numpy as np

from .._cells._numbers import read_matrix
from .._cells._table import Table
from .._layout import Layout

_STRANDS = ["unstranded", "stranded_first", "stranded_second"]
_STRANDED = 0.8  # the share of reads on one strand: half in an unstranded library, and over 0.9 in a stranded one


def read(table: Table) -> Layout | None:
    header, start = table.row(table.top), table.top + 1
    if header[0] == "N_unmapped" and len(header) == 1 + len(_STRANDS):
        header = ["", *_STRANDS]
    if not set(_STRANDS) <= set(header):
        return None
    body = table.take(range(start, len(table)))
    genes = body.take(i for i, record in enumerate(body.records) if not record.startswith("N_"))
    reads = np.nansum(read_matrix(genes, [header.index(name) for name in _STRANDS[1:]], "."), axis=0)
    strand = _STRANDS[1 + reads.argmax() if reads.max() > _STRANDED * reads.sum() else 0]
    line, annotations = table.lines[table.top], range(1, header.index(_STRANDS[0]))
    return Layout("STAR output", header, line, body, [header.index(strand)], annotations, values=strand)
