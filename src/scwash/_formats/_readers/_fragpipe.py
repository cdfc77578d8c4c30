"""FragPipe's combined_protein.tsv: families of columns such as ``s1 MaxLFQ Intensity``."""

import re

from .._cells._table import Table
from .._measured import rows_under_header
from .._proteins import Proteins, Run, find

_RUN = re.compile(
    r"(?P<name>.+?)[ .](?P<family>(MaxLFQ.)?((Total|Unique|Razor).)?((?P<intensity>Intensity)|(Spectral|Ion).Count))",
    re.IGNORECASE,
)
_OF_ALL_RUNS = ("combined", "summarized")


def read(table: Table) -> Proteins | None:
    header = table.row(table.top)
    name = find(header, "Protein")
    if name is None or find(header, "Protein ID") is None or find(header, "Entry Name") is None:
        return None
    runs = {
        j: Run(match["family"], (match["name"],), bool(match["intensity"]))
        for j, match in enumerate(map(_RUN.fullmatch, header))
        if match and match["name"].lower() not in _OF_ALL_RUNS
    }
    if not runs or find(header, "Peptide Sequence", "Sequence") is not None or table.overhang(table.top):
        return None
    line, body = table.lines[table.top], rows_under_header(table)
    return Proteins("FragPipe output", header, line, body, name, runs, default="MaxLFQ Intensity")
