"""What a call has read, and the arrays that it gives for each level of `within`."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .._messages import arg, logger, python_only, warn
from .._names import listed
from ..stats._options import MIN_GENES
from ..stats._prepare._expression import columns, dense
from ..stats._prepare._rotate import FEW_SAMPLES
from ..stats._prepare._study import FIT_GAPS
from ..stats._types import Bools, Floats, Indices, Matrix
from ._design._matrix import Design, Reduced
from ._request import Request
from ._samples import Plan
from ._values._gaps import Seen, count_observed, lacking, with_nan
from ._values._genes import CONTROL, LOW_EXPRESSION, MASKED, NON_FINITE, STATUSES, TESTED, empty_samples, gene_status
from ._values._lengths import relative
from ._values._scale import Scale
from ._values._size_factors import doubt_about


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """The arrays of one `within` level. If no contrast can be tested, only `group`, `samples` and `design` count."""

    group: str
    samples: Indices
    """Which of the data set's samples it holds."""
    design: Reduced
    y: Matrix = None
    """Those samples by the genes that take part."""
    status: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    controls: Bools | None = None
    lengths: Floats | None = None
    """Beside `y`: each gene's length in each sample, relative to its mean."""
    size_factors: Floats | None = None
    observed: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    """How many of the samples have a value, for every gene."""
    present: Bools | None = None
    """Which have, for every gene, if the fit is to go around gaps."""

    @property
    def corrected(self) -> Matrix:
        """`y` as it would be if each gene had one length in all samples."""
        return self.y if self.lengths is None else dense(self.y) / self.lengths

    @property
    def genes(self) -> Bools:
        """The genes that take part: those tested, and controls that the mask leaves out of the results."""
        return np.isin(self.status, (TESTED, CONTROL))

    def about(self, message: str) -> str:
        return f"{self.group}: {message}" if self.group else message


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """Everything that a call reads, with a row for each sample."""

    request: Request
    layer: str | None
    scale: Scale
    y: Matrix
    rows: Indices
    """Each sample's row of `y`."""
    plan: Plan
    lengths: Floats | None
    size_factors: Floats | None
    mask: Bools | None
    controls: Bools | None
    cells: bool
    marked: Indices
    """Each gene's status as a reader left it."""
    gaps: bool
    """Whether genes that lack some values take part."""

    @property
    def design(self) -> Design:
        return self.plan.model.design

    @property
    def groups(self) -> dict[str, Indices]:
        return self.plan.groups

    @property
    def samples(self) -> pd.DataFrame:
        return self.plan.samples

    def analyses(self) -> Iterator[Analysis]:
        return (self._analysis(group, samples) for group, samples in self.groups.items())

    def seen(self, analysis: Analysis, contrast: str) -> Seen:
        """Count each gene's values; where there are gaps, on either side of a `contrast` too."""
        if analysis.present is None:
            return Seen(analysis.observed)
        sides = self.design.sides(contrast).values()
        return Seen(analysis.observed, tuple(analysis.present[side[analysis.samples]].sum(0) for side in sides))

    def notes(self, analysis: Analysis) -> tuple[str, ...]:
        """Name the samples that lack far more values than the others."""
        if analysis.present is None or not (poor := lacking(missing := ~analysis.present[:, analysis.genes])).any():
            return ()
        share, names = missing.mean(1), self.samples.index[analysis.samples]
        named = listed(f"{name} ({each:.0%})" for name, each in zip(names[poor], share[poor], strict=True))
        return (
            f"These samples lack far more values than the usual {np.median(share):.0%}: {named}. Check those "
            f"runs{python_only(' and sw.pl.missing')}; if they failed, leave them out and fit again.",
        )

    def _analysis(self, group: str, samples: Indices) -> Analysis:
        design = self.plan.design_for(group, samples)
        if not design.contrasts:
            return Analysis(group=group, samples=samples, design=design)
        whole = self.y if len(samples) == self.y.shape[0] else self.y[self.rows[samples]]
        observed = count_observed(whole, self.scale.zeros_missing)
        if gaps := self.gaps and bool(observed.min() < len(samples)):
            whole = with_nan(whole, self.scale.zeros_missing)
        y, status = self._expression(whole, design.replicates, gaps)
        genes = np.isin(status, (TESTED, CONTROL))
        if genes.sum() < MIN_GENES or not (status == TESTED).any():
            skipped = design.skipped | dict.fromkeys(
                design.contrasts, _too_few_genes(status) + self._advice_on_gaps(status)
            )
            return Analysis(group=group, samples=samples, design=replace(design, contrasts={}, skipped=skipped))
        analysis = Analysis(
            group=group,
            samples=samples,
            design=design,
            y=y,
            status=status,
            controls=None if self.controls is None else self.controls[genes],
            lengths=None if self.lengths is None else relative(self.lengths[samples[:, None], np.flatnonzero(genes)]),
            size_factors=None if self.size_factors is None else self.size_factors[samples],
            observed=observed,
            present=np.isfinite(whole) if gaps else None,
        )
        if (gaps or self.scale.values == "counts") and (empty := empty_samples(y)).any():
            names = listed(self.samples.index[samples[empty]])
            held = "values" if gaps else "counts"
            advice = f"Check those libraries, and any {arg('mask')}."
            warn(analysis.about(f"Samples with no {held} in the tested genes are left out: {names}. {advice}"))
            return self._analysis(group, samples[~empty])
        self._review(analysis)
        return analysis

    def _review(self, analysis: Analysis) -> None:
        """Log what an analysis uses, and warn of what it lost or may misread."""
        status, design = analysis.status, analysis.design
        if gaps := int((status == NON_FINITE).sum()):
            what = "zeros, which in these values stand for missing ones," if self.scale.zeros_missing else "missing"
            problem = f"{gaps:,} of {len(status):,} genes have {what} or infinite values, and are not tested."
            warn(analysis.about(problem + self._advice_on_gaps(status)))
        sizes = analysis.size_factors if self.scale.values == "counts" else None
        if sizes is not None and (doubt := doubt_about(sizes, analysis.corrected)):
            warn(analysis.about(f"{arg('size_factors', self.request.size_factors)} {doubt}"))
        if design.aliased:
            problem = f"The terms {listed(design.aliased)} are aliased: one repeats what the others say."
            warn(analysis.about(f"{problem} The redundant part was dropped; leave it out of the design."))
        n, p = analysis.y.shape
        logger.info("%s", analysis.about(f"{p:,} of {len(status):,} genes and {n:,} samples are used."))

    def _advice_on_gaps(self, status: Indices) -> str:
        if not (status == NON_FINITE).any():
            return ""
        if self.gaps:
            return " If those stand for missing values, as the log of zero does, replace them with NaN."
        if self.scale.values == "counts":
            return f" {FIT_GAPS} They need logs, or {arg('values', 'intensities')}."
        return f" This method needs a value in every sample. {FIT_GAPS}"

    def _expression(self, y: Matrix, replicates: int, gaps: bool) -> tuple[Matrix, Indices]:
        """Return the values of the genes that take part, in log2 if they are logs, and every gene's status."""
        wanted = candidates(self.mask, self.controls, self.y.shape[1]) & (self.marked == TESTED)
        y = _columns(y, wanted)
        y = dense(y) if y.shape[0] <= FEW_SAMPLES else y
        found = gene_status(
            y, self.scale, filtered=self.mask is None, replicates=replicates, cells=self.cells, gaps=gaps
        )
        status = np.where(self.marked == TESTED, MASKED, self.marked)
        status[wanted] = found
        if self.mask is not None:
            status[~self.mask] = np.where(status[~self.mask] == TESTED, CONTROL, MASKED)
        y = _columns(y, found == TESTED)
        return y if self.scale.to_log2 == 1 else y.astype(float) * self.scale.to_log2, status


def candidates(mask: Bools | None, controls: Bools | None, n_genes: int) -> Bools:
    """Return the genes whose values are needed."""
    if mask is None:
        return np.ones(n_genes, bool)
    return mask if controls is None else mask | controls


def _too_few_genes(status: Indices) -> str:
    tally = np.bincount(status, minlength=len(STATUSES))
    reasons = [f"{count:,} {STATUSES[code]}" for code, count in enumerate(tally) if count and code != TESTED]
    return (
        f"At least {MIN_GENES} genes are needed to learn from, and only {tally[TESTED]} can be tested."
        + f" Set aside: {', '.join(reasons)}." * bool(reasons)
        + f" A {arg('mask')} replaces the expression filter." * bool(tally[LOW_EXPRESSION])
    )


def _columns(y: Matrix, kept: Bools) -> Matrix:
    return y if kept.all() else columns(y, np.flatnonzero(kept))
