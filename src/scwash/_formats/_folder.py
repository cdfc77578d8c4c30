"""A folder or a list of files, each of which holds the counts of a sample."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from .._messages import InputError, arg, muted, warn
from .._names import listed
from ._cells._numbers import decimal_mark, narrow, read_frame, read_matrix
from ._cells._open import refuse_other_matrices
from ._cells._table import check_size
from ._cells._text import read_text
from ._layout import Layout
from ._readers import _featurecounts, _htseq, _plain_sample, _tenx, as_sample, is_superseded
from ._reading import Choices, Counts, Reading, SheetColumns, no_such_columns
from ._rows import UNASSIGNED, check_names, summaries

_COMPANION = re.compile(r"^readme|summary|SJ\.out|Log\.(\w+\.)?out", re.IGNORECASE)


@dataclass(frozen=True)
class _Sample:
    name: str  # the file's, within the folder
    path: Path
    head: Layout | None  # of the file's first lines, if they were recognised
    column: int | None = None  # if the file holds several samples

    @property
    def heading(self) -> str:
        return self.head.header[self.column or self.head.samples[0]] if self.head and self.head.samples else ""

    @property
    def label(self) -> str:
        return self.name if self.column is None else self.heading


def in_folders(given: list[Path], sheet: Path, choices: Choices) -> Iterator[Reading]:
    """Offer the files of each tool that wrote in these places. Files of no known tool are a last resort."""
    paths = [path for path in _walk(given, set()) if not path.samefile(sheet) and not is_superseded(path)]
    source = given[0].resolve().name if len(given) == 1 else "the list of folders"
    by_kind: dict[str, list[_Sample]] = defaultdict(list)
    for path in paths:
        for sample in _samples((path.relative_to(given[0]) if len(given) == 1 else path).as_posix(), path, choices):
            by_kind[sample.head.kind if sample.head else ""].append(sample)
    unknown = by_kind.pop("", [])
    tools = {kind for kind, samples in by_kind.items() if len(samples) > 1} - {_plain_sample.KIND}
    if tools:
        unknown += by_kind.pop(_plain_sample.KIND, [])
    if tools <= {_htseq.KIND} and (matrix := _tenx.reading(paths, source, choices)):  # its statistics look like HTSeq's
        yield matrix
    elif not by_kind:
        for path in paths:
            refuse_other_matrices(path)
        raise InputError(f"Found no count files in {source}. Pass one table, or a folder with a file for each sample.")
    for kind, samples in sorted(by_kind.items(), key=lambda item: item[0] in (_htseq.KIND, _plain_sample.KIND)):
        yield from _readings(source, kind, samples + _named_alike(unknown, samples), choices)


def in_list(paths: list[Path], choices: Choices) -> Iterator[Reading]:
    """Offer these files, whichever tools wrote them."""
    samples = [sample for path in paths for sample in _samples(str(path), path, choices)]
    if not samples:
        raise InputError("The list of count files is empty. Pass one file for each sample.")
    for sample in (sample for sample in samples if sample.head is None):
        _layout(sample, choices)  # to say what is wrong with it
    kinds = dict.fromkeys(sample.head.kind for sample in samples if sample.head)
    return _readings("the list of files", " and ".join(kinds), samples, choices)


def _walk(paths: list[Path], above: set[Path]) -> Iterator[Path]:
    """List the files here and below. Links are followed, as workflow managers stage files by them, but not in rings."""
    for path in paths:
        if path.is_file() and not _COMPANION.search(path.name):
            yield path
        elif path.is_dir() and path.resolve() not in above and os.access(path, os.R_OK | os.X_OK):
            visible = sorted(inner for inner in path.iterdir() if not inner.name.startswith("."))
            yield from _walk(visible, {*above, path.resolve()})


def _samples(name: str, path: Path, choices: Choices) -> list[_Sample]:
    head = None
    with suppress(InputError, OSError), muted():  # most files beside the counts are not tables at all
        head = as_sample(read_text(path, choices.encoding, head=True))
    if head is not None and head.kind == _featurecounts.KIND and len(head.samples) > 1:
        return [_Sample(name, path, head, j) for j in head.samples]
    return [_Sample(name, path, head)]


def _named_alike(unknown: list[_Sample], samples: list[_Sample]) -> list[_Sample]:
    """Find the files that are named as the samples' are, so that a damaged one is refused and not passed over."""
    ending = os.path.commonprefix([sample.name[::-1] for sample in samples])[::-1]  # noqa: RUF071 (of letters)
    depth = samples[0].name.count("/")
    return [other for other in unknown if ending and other.name.endswith(ending) and other.name.count("/") == depth]


def _readings(source: str, kind: str, samples: list[_Sample], choices: Choices) -> Iterator[Reading]:
    """Label the files by their names, and failing that by the headings of their counts."""
    load = partial(_merge, source, samples, choices)
    yield Reading(source, kind, "files", [sample.label for sample in samples], load)
    if len(set(headings := [sample.heading for sample in samples])) == len(samples) > 1:
        yield Reading(source, kind, "files", headings, load)


def _merge(source: str, samples: list[_Sample], choices: Choices, chosen: list[int], _: SheetColumns) -> Counts:
    """Put the chosen samples side by side, with the genes in the order of the first."""
    by_file: dict[Path, list[int]] = defaultdict(list)
    for i in chosen:
        by_file[samples[i].path].append(i)
    first, blocks, values = samples[chosen[0]], [], dict[str, str]()
    for together in by_file.values():
        sample = samples[together[0]]
        layout = _layout(sample, choices)
        own, block = _read(layout, [samples[i].column or layout.samples[0] for i in together], choices)
        if sample is first:
            model, genes = layout, own
            check_size(source, 3 * block.itemsize * len(genes) * len(chosen))
        blocks.append(block if own == genes else block[_order(own, genes, f"{sample.name} and {first.name}")])
        values.setdefault(layout.values, sample.name)
    if len(values) > 1:
        kinds = "; ".join(f"{name} is {value or 'plain'}" for value, name in values.items())
        warn(f"The libraries differ: {kinds}. Each was read from its own column. Add the kit as a covariate.")
    matrix = np.hstack(blocks)
    kept = np.delete(np.arange(len(genes)), summaries(genes, matrix, source))
    check_names(names := [genes[i] for i in kept], source)
    annotations = {j: model.header[j] for j in model.annotations if j != model.gene}
    var = read_frame(model.body.take(kept), annotations, names, choices.decimal or model.decimal, sheet=False)
    known, rest = set(genes), (sample for i, sample in enumerate(samples) if i not in chosen)
    others = [sample.label for sample in rest if _is_like(sample, first, known, model.gene or 0)]
    return Counts(narrow(matrix[kept].T), var, model.header[model.gene or 0], " or ".join(values), others)


def _layout(sample: _Sample, choices: Choices) -> Layout:
    """Read the whole file, and settle which of its columns holds the values."""
    problem = f"{sample.name} does not hold genes and one column of counts"
    if (found := as_sample(replace(read_text(sample.path, choices.encoding), source=sample.name))) is None:
        raise InputError(f"{problem}. Check that it is whole, and pass one file for each sample, or their folder.")
    layout = found.chosen(choices)
    columns = [j for j in layout.samples if layout.header[j] == choices.columns] or layout.samples
    if choices.columns is not None and not columns:
        raise no_such_columns(choices.columns, sample.name, layout.header)
    if sample.column is None and len(columns) > 1:
        raise InputError(f"{problem}, but {listed(layout.header[j] for j in columns)}. Name one as {arg('columns')}.")
    names = enumerate(layout.body.column(0))
    body = layout.body.take(i for i, name in names if not UNASSIGNED.fullmatch(name))
    return replace(layout, body=body, samples=columns)


def _read(layout: Layout, columns: list[int], choices: Choices) -> tuple[list[str], np.ndarray]:
    """Read genes and values. A tool leaves no gaps, so here a gap means damage."""
    body = layout.body
    block = read_matrix(body, columns, decimal_mark(body, columns, choices.decimal or layout.decimal) or ".")
    for i, j in np.argwhere(np.isnan(block))[:1].tolist():
        raise InputError(f"{body.where(i, columns[j])}: the count is not a number. Check that the file is whole.")
    body.check_fields(layout.line)
    return body.column(layout.gene or 0), block


def _order(own: list[str], genes: list[str], files: str) -> list[int]:
    if (odd := set(own) ^ set(genes)) or not len(own) == len(genes) == len(set(own)):
        raise InputError(
            f"{files} differ in the genes {listed(sorted(odd)) or 'that repeat'}. "
            "Check that both are whole and were counted with one annotation, or pass a list of the files."
        )
    position = {name: i for i, name in enumerate(own)}
    return [position[name] for name in genes]


def _is_like(sample: _Sample, first: _Sample, genes: set[str], gene: int) -> bool:
    """Tell a sample that the sheet lacks from a manifest, a merged table or the like."""
    head, model = sample.head, first.head
    if head is None or model is None or (sample.column is None and len(head.header) != len(model.header)):
        return False
    return not genes.isdisjoint(head.body.column(gene))
