"""MaxQuant's proteinGroups.txt: families of columns such as ``LFQ intensity s1``, and ``+`` to mark a row."""

import re

from .._cells._table import Table
from .._headings import is_named
from .._measured import rows_under_header
from .._proteins import Proteins, Run, find

_INTENSITIES = r"(LFQ.|Reporter.)?intensity(.corrected|.not.corrected)?(?!.count\b)|iBAQ(?!.peptides$)|Top3"
_OTHERS = (
    r"Reporter.intensity.count|(Razor.{1,3})?(unique.)?peptides|MS.MS.count|Identification.type|Sequence.coverage"
    r"|Ratio|Fraction|Experiment"
)
_RUN = re.compile(rf"(?P<family>(?P<intensity>{_INTENSITIES})|{_OTHERS})[ ._](?P<name>.*[^\W_].*)", re.IGNORECASE)
_MARKS = {
    "decoy": ("Reverse", "Decoy"),
    "contaminant": ("Potential contaminant", "Contaminant"),
    "only_by_site": ("Only identified by site",),
}
_LINKS = "id|(mod)?peptideids|peptideisrazor|evidenceids|msmsids|bestmsms|.*siteids"  # to rows of its other tables


def read(table: Table) -> Proteins | None:
    header = table.row(table.top)
    if (name := find(header, "Protein IDs", "Majority protein IDs")) is None:
        return None
    found = {j: match for j, heading in enumerate(header) if (match := _RUN.fullmatch(heading))}
    runs = {j: Run(match["family"], (match["name"],), bool(match["intensity"])) for j, match in found.items()}
    if not any(run.is_intensity for run in runs.values()) or table.overhang(table.top):
        return None
    return Proteins(
        "MaxQuant output",
        header,
        table.lines[table.top],
        rows_under_header(table),
        name,
        runs,
        default="LFQ intensity",
        marks={key: j for key, headings in _MARKS.items() if (j := find(header, *headings)) is not None},
        left_out=[j for j, heading in enumerate(header) if is_named(_LINKS, heading)],
    )
