"""Which names in two lists are the same sample, spelt differently."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import product

_EXTENSION = re.compile(r"\.(bam|sam|cram|f(ast)?q|txt|[ct]sv|tab|sf|counts?|htseq|results|cel)(\.gz)?$")
_STEPS = re.compile(
    r"([._-](out|sort|sorted|sortedbycoord|totranscriptome|dedup|markdup|rmdup|filtered|mapped|unique|star|hisat2"
    r"|subread|f(ast)?q|gz|bam|htseq|(feature|gene|raw)?counts?|genes)|[._-]?(aligned|readspergene))+$"
)


class Spellings:
    """A list of names, with the positions that go by each of their spellings."""

    def __init__(self, names: list[str]) -> None:
        lower = dict(enumerate(map(str.lower, names)))
        self.names, self.exact, self.plain = names, _index(enumerate(names)), _index(lower.items())
        self.by_r = _index((i, re.sub(r"[^\w.]", ".", re.sub(r"^(?=[\W\d_])", "x", name))) for i, name in lower.items())
        self.of_files = [_index(view) for view in _of_files(lower)]
        self.trimmed = [_index(view) for view in _trimmed(lower)]


def match(counts: Spellings, sheet: Spellings) -> dict[int, int]:
    """Give each position in `counts` its first row in `sheet`. The closest spelling claims a name."""
    found: dict[int, int] = {}

    def claim(*pairs: tuple[dict[str, list[int]], dict[str, list[int]]]) -> None:
        taken = {sheet.names[row] for row in found.values()}
        for positions, rows in pairs:
            for name in positions.keys() & rows.keys():
                if len(free := {sheet.names[row] for row in rows[name]} - taken) == 1:
                    row = sheet.exact[free.pop()][0]
                    found.update({position: row for position in positions[name] if position not in found})

    ours, theirs = (counts.plain, counts.by_r), (sheet.plain, sheet.by_r)
    claim((counts.exact, sheet.exact))
    claim(*list(product(ours, theirs))[:-1])  # as R would write both, "CD4+" and "CD4-" are the same
    claim(*product(counts.of_files, theirs), *product(ours, sheet.of_files))
    if len(found) < 2:
        claim(*product(counts.trimmed, theirs), *product(ours, sheet.trimmed))
    return dict(sorted(found.items()))


def _of_files(names: dict[int, str]) -> Iterator[list[tuple[int, str]]]:
    """Give paths as the file's name, its stem, that without the steps of a pipeline, and then as their folders."""
    paths = {i: re.split(r"[/\\]", name) for i, name in names.items() if _EXTENSION.search(name)}
    files = Counter(parts[-1] for parts in paths.values())
    yield (view := [(i, parts[-1]) for i, parts in paths.items()])
    for ending in _EXTENSION, _STEPS:
        yield (view := [(i, ending.sub("", name)) for i, name in view])
    for up in range(2, max(map(len, paths.values()), default=0) + 1):
        yield [(i, parts[-up]) for i, parts in paths.items() if len(parts) >= up and files[parts[-1]] > 1]


def _trimmed(names: dict[int, str]) -> Iterator[list[tuple[int, str]]]:
    """Give the names without each start and end that a third of them share. "lib_1" is not sample "1", though."""
    probe = set(list(names.values())[:: len(names) // 60 + 1])
    cuts = [(name, cut.start()) for name in probe if len(name) < 300 for cut in re.finditer(r"[\W_]", name)]
    tallies = Counter(name[: at + 1] for name, at in cuts), Counter(name[at:] for name, at in cuts)
    shared = (["", *sorted(part for part, n in tally.items() if n >= max(len(probe) / 3, 2))] for tally in tallies)
    for start, end in sorted(product(*shared), key=lambda parts: len("".join(parts)))[1:200]:
        alike = {i: name for i, name in names.items() if name.startswith(start) and name.endswith(end)}
        cores = [(i, name.removeprefix(start).removesuffix(end)) for i, name in alike.items()]
        yield [(i, core) for i, core in cores if not core.isdecimal() or start[-1:] in ("", "/", "\\")]


def _index(names: Iterable[tuple[int, str]]) -> dict[str, list[int]]:
    index = defaultdict(list)
    for position, name in names:
        index[name].append(position)
    return {name: positions for name, positions in index.items() if name}
