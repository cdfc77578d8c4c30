"""Which names in two lists are the same sample, spelt differently."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import product

View = dict[str, list[int]]  # from one spelling of the names to their positions

_EXTENSION = re.compile(r"\.(bam|sam|cram|f(ast)?q|txt|[ct]sv|tab|sf|counts?|htseq|results|out|cel)(\.gz)?$")
_STEPS = re.compile(
    r"([._-](out|sort|sorted|sortedbycoord|totranscriptome|dedup|markdup|rmdup|filtered|mapped|unique|star|hisat2"
    r"|subread|f(ast)?q|gz|bam|htseq|(feature|gene|raw)?counts?|genes|isoforms)|[._-]?(aligned|readspergene))+$"
)
_BREAK = re.compile(r"[\W_]")
_MOST_FAMILIES = 30  # of columns in a table: MaxQuant's has a dozen. A start or end that is rarer is there by chance.
_LONGEST = 300  # of a path. What is longer is prose.


class Spellings:
    """A list of names, and the other ways in which they may be written."""

    def __init__(self, names: list[str]) -> None:
        self.names, self.exact = names, _view(enumerate(names))
        self._lower = {i: name.lower() for i, name in enumerate(names) if 0 < len(name) < _LONGEST}
        by_r = ((i, re.sub(r"[^\w.]", ".", re.sub(r"^(?=[\W\d_])", "x", name))) for i, name in self._lower.items())
        self.whole = [_view(self._lower.items()), _view(by_r)]

    @cached_property
    def of_files(self) -> list[View]:
        """Paths as the file's name, its stem, that without the steps of a pipeline, and then as their folders."""
        paths = {i: re.split(r"[/\\]", name) for i, name in self._lower.items() if _EXTENSION.search(name)}
        views = [[(i, parts[-1]) for i, parts in paths.items()]]
        files = Counter(name for _, name in views[0])
        for ending in _EXTENSION, _STEPS:
            views.append([(i, ending.sub("", name)) for i, name in views[-1]])
        for up in range(2, max(map(len, paths.values()), default=0) + 1):
            views.append([(i, parts[-up]) for i, parts in paths.items() if len(parts) >= up and files[parts[-1]] > 1])
        return [_view(view) for view in views if view]

    @cached_property
    def trimmed(self) -> list[View]:
        """The names without starts and ends that many share, the shortest first. "lib_1" is not sample "1", though."""
        cuts = {i: [cut.start() for cut in _BREAK.finditer(name)] for i, name in self._lower.items()}
        starts = {i: [self._lower[i][: at + 1] for at in ats] for i, ats in cuts.items()}
        ends = {i: [self._lower[i][at:] for at in ats] for i, ats in cuts.items()}
        least = max(len(cuts) / _MOST_FAMILIES, 2)
        for parts in starts, ends:
            tally = Counter(part for own in parts.values() for part in own)
            parts.update({i: ["", *(part for part in own if tally[part] >= least)] for i, own in parts.items()})
        by_loss = defaultdict(list)
        for i, name in self._lower.items():
            for start, end in list(product(starts[i], ends[i]))[1:]:
                core = name[len(start) : len(name) - len(end)]
                if not core.isdecimal() or start[-1:] in ("", "/", "\\"):
                    by_loss[len(start) + len(end)].append((i, core))
        return [_view(by_loss[loss]) for loss in sorted(by_loss)]


def match(counts: Spellings, sheet: Spellings, *, loosely: bool) -> dict[int, int]:
    """Give each position in `counts` its first row in `sheet`.

    The closest spelling claims a name, and a position that two names fit equally gets neither. Starts and ends are
    trimmed only if `loosely`, and only if nothing else serves.
    """
    found: dict[int, int] = {}

    def claim(*links: set[tuple[int, int]]) -> None:
        taken, names = {sheet.names[row] for row in found.values()}, defaultdict(set)
        for position, row in links[0].union(*({(b, a) for a, b in back} for back in links[1:])):
            if position not in found and sheet.names[row] not in taken:
                names[position].add(sheet.names[row])
        found.update({position: sheet.exact[own.pop()][0] for position, own in names.items() if len(own) == 1})

    claim(_links([counts.exact], [sheet.exact]))
    claim(_links(counts.whole[:1], sheet.whole[:1]))
    claim(_links(counts.whole, sheet.whole[:1]), _links(sheet.whole, counts.whole[:1]))  # by R, CD4+ would be CD4-
    claim(_links(counts.of_files, sheet.whole), _links(sheet.of_files, counts.whole))
    if loosely and len(found) < 2:
        claim(_links(counts.trimmed, sheet.whole), _links(sheet.trimmed, counts.whole + counts.of_files))
    return dict(sorted(found.items()))


def _links(altered: list[View], others: list[View]) -> set[tuple[int, int]]:
    """Pair each position on the first side with those on the second, by the first of its spellings that is there."""
    links: dict[int, list[int]] = {}
    for view, other in product(altered, others):
        for name in view.keys() & other.keys():
            links.update({i: other[name] for i in view[name] if i not in links})
    return {(i, j) for i, positions in links.items() for j in positions}


def _view(names: Iterable[tuple[int, str]]) -> View:
    view = defaultdict(list)
    for position, name in names:
        view[name].append(position)
    return {name: positions for name, positions in view.items() if name}
