"""What a report says, in whichever format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import pandas as pd
from anndata import AnnData

from .._inputs._anndata._var import gene_names
from .._results._format import GENE_SETS, OK
from .._results._gene_sets import StoredSets
from .._results._load import StoredFit
from .._results._select import stored_fits
from .._version import __version__
from .._words._sentences import fit_labels
from .._words._summary import Summary, summarise
from ..pl._genes import gene_table
from ..pl._style import comparison_name
from ..stats._calls import THRESHOLD
from ._methods import methods
from ._origin import Command, python_call, source

_COUNTS = {
    "n_samples": "Samples",
    "n_genes": "Genes tested",
    "up": "Up",
    "down": "Down",
    "n_factors": "Hidden factors",
    "unadjusted_calls": "Unadjusted",
    "separate_calls": "Before sharing",
}
"""The headings of the table of fits. The last two count calls."""
CODE = re.compile(r"(?<![^\s(])(?:`([a-z_]+(?:=[^`]+)?)`|(--[a-z-]+))")
"""How messages name a column or an argument, or else a flag."""


@dataclass(frozen=True)
class Report:
    """The fits of one call, the rule for calling their genes, and the words about them."""

    fits: list[StoredFit]
    threshold: float
    min_effect: float
    gene_symbols: str | None
    command: Command | None
    summary: Summary

    @classmethod
    def of(
        cls,
        adata: AnnData,
        key: str | None,
        *,
        threshold: float = THRESHOLD,
        min_effect: float = 0,
        gene_symbols: str | None = None,
        command: Command | None = None,
    ) -> Self:
        """Check the arguments now, so that none can fail while a file is written."""
        fits = stored_fits(adata, key)
        gene_names(adata, gene_symbols)
        summary = summarise(adata, fits[0].key, threshold=threshold, min_effect=min_effect, notes=False)
        return cls(fits, threshold, min_effect, gene_symbols, command, summary)

    @property
    def title(self) -> str:
        first, params = self.fits[0], self.fits[0].params
        if first.record["method"] == "ash":
            return f"Shrinkage of the estimates in {params['estimate']!r}"
        several = len({fit.info["contrast"] for fit in self.fits}) > 1
        name = comparison_name(params, "", "" if several else first.info["contrast"]) or params.get("test")
        subject = f"{params['test']}: {name}" if params.get("reference") else name or "Several contrasts"
        subject = "Change " * subject.startswith("per unit of ") + subject
        return subject + (f", in each {params['within']}" if params.get("within") else "")

    @property
    def facts(self) -> dict[str, str]:
        """Where the results came from."""
        first, command = self.fits[0], self.command
        fitted = first.record["version"]
        return {
            "Input": source(first.adata, command),
            "Call": command.line if command else python_call(first),
            "Written": datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z"),
            "Version": f"scwash {__version__}" + f", from a fit by scwash {fitted}" * (fitted != __version__),
        }

    @property
    def paragraphs(self) -> list[str | pd.DataFrame]:
        """The summary. With several fits, one of its parts is a table of them."""
        counts = self.summary.table[list(_COUNTS)].dropna(axis=1).astype(int).map("{:,}".format)
        counts = counts.rename(columns=_COUNTS)
        counts.insert(0, self.fits[0].params.get("within") or "Contrast", [fit.label for fit in self.fits], True)
        return [block if isinstance(block, str) else counts for block in self.summary._blocks]

    @property
    def warnings(self) -> Sequence[str]:
        """Every warning, once. The command also heard those about the input, which no fit stores."""
        if self.command is not None:
            return [line for warning in self.command.warnings for line in warning.splitlines()]
        rows = self.fits[0].record["fits"]
        labels = [name for name in ("group", "contrast") if rows[name].nunique() > 1]
        said = rows["notes"].where(rows["status"] == OK, rows["status"].str.replace("skipped:", "Skipped.", n=1))
        return [
            (f"{fit_labels(own[labels])}: " if labels else "") + str(note)
            for note, own in rows.groupby(said, sort=False)
            if note
        ]

    @property
    def methods(self) -> str:
        return methods(self.fits, self.threshold, self.min_effect)

    @property
    def sets(self) -> StoredSets | None:
        return StoredSets.of(self.fits[0]) if GENE_SETS in self.fits[0].record else None

    def genes(self, fit: StoredFit) -> pd.DataFrame:
        """Return a fit's genes, the most certain first and the untested last, indexed by position in `var`."""
        return gene_table(fit, self.gene_symbols, self.threshold, self.min_effect)

    def pathways(self, sets: StoredSets, fit: StoredFit) -> pd.DataFrame:
        """Return the sets that a fit tested, the most certain first, indexed by position among all the sets."""
        table = sets.results(fit, self.threshold)
        return table.assign(same_as=sets.same_as(fit, table))
