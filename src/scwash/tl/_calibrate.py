"""Check a method's error rates on the user's own counts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from anndata import AnnData
from tqdm import tqdm

from .._inputs._dataset import Analysis, Dataset
from .._inputs._read import nothing_fitted
from .._inputs._request import Genes, Request, Test, check_count, check_rng
from .._inputs._request._checks import check_pull
from .._inputs._stand_in import tested_values
from .._inputs._values._scale import not_counts
from .._messages import InputError
from .._results._layout import call_params
from .._results._write import Output, check_destination, store, text_as_objects
from .._words._summary import announce
from ..stats._calls import THRESHOLD
from ..stats._options import Options
from ..stats._simulate._mock import MockVariable, score
from ..stats._simulate._thin import check_signal, draw_effects, thin
from ..stats._types import Rank, Seed
from ._docs import doc
from ._methods import Method, read_for
from ._report import bar_disabled, warn_of_skipped

_LEVELS = np.array([0.01, THRESHOLD, 0.1, 0.2])
_STORED = ("n_factors", "options", "method", "method_args", "repeats", "share", "effect_sd", "progress", "rng")


@doc
def calibrate(
    adata: AnnData,
    test: Test,
    *,
    reference: object = None,
    covariates: str | Sequence[str] | None = None,
    design: str | pd.DataFrame | None = None,
    block: str | None = None,
    layer: str | None = None,
    values: Literal["auto", "counts", "log"] = "auto",
    lengths: str | None = None,
    size_factors: str | None = None,
    sample: str | None = None,
    within: str | None = None,
    min_cells: int | None = None,
    mask: Genes | None = None,
    controls: Genes | None = None,
    n_factors: Rank = "auto",
    options: Options | None = None,
    method: str = "mouthwash",
    method_args: Mapping[str, Any] | None = None,
    repeats: int = 20,
    share: float = 0.1,
    effect_sd: float = 0.8,
    mock_confounding: float | None = None,
    progress: bool = True,
    key_added: str = "calibrate",
    rng: Seed = 0,
) -> pd.DataFrame:
    """Measure a method's error rate, power and interval coverage on your own counts and design.

    Each repeat reassigns the tested variable's values among the samples, and tests that mock variable with the real
    one as a covariate. So the real effect is kept out, at the cost of one degree of freedom. The counts are analysed
    as they are (``null``), and after binomial thinning has added known effects (``spiked``). With `block`, a person
    whose samples share a value gets one mock value, and a person with several has them shuffled.

    Parameters
    ----------
    $data
    $controls
    $n_factors
    options
        The method's settings. Default: its own.
    method
        The name of a fitting function of `tl`.
    method_args
        Further arguments for it, such as ``{"fdr": "bh"}``. To check a fit that you made with ``confounding=0``, pass
        ``{"confounding": 0}``.
    repeats
        The number of experiments of each kind, for each fit.
    share
        The share of genes that get an effect.
    effect_sd
        The SD of those effects in log2, across the mock variable's range.
    mock_confounding
        From 0 to 1: the correlation of the leading hidden factor with the score that forms the mock groups. At 0, the
        default, they are random.
    progress
        Whether to show a progress bar, in a terminal or a notebook.
    key_added
        The key of `uns` under which the table is stored, for :func:`scwash.pl.calibration`.
    $rng

    Returns
    -------
    For each `group`, `contrast`, `scenario` and `nominal` level, the means over the repeats of `calls`, `fdp` and
    `power` at that q-value, `false_signs` at that s-value, and the `coverage` of the intervals of level one minus
    `nominal`. `fdp_se` is the standard error of `fdp`, which in null experiments is the share with any call.

    Examples
    --------
    >>> import scwash as sw
    >>> adata = sw.datasets.geuvadis()[::4, :1000].copy()
    >>> table = sw.tl.calibrate(adata, "sex", repeats=3, progress=False)
    >>> bool(table.query("scenario == 'spiked' and nominal == 0.05")["power"].item() > 0.3)
    True

    What would ``confounding=0`` do if a hidden batch did follow the groups?

    >>> table = sw.tl.calibrate(adata, "sex", method_args={"confounding": 0}, mock_confounding=0.8, repeats=3)
    >>> print(sw.get.summary(adata))  # doctest: +ELLIPSIS
    A check of MOUTHWASH with `confounding=0.0` on mock groups ...
    """
    arguments = dict(locals())
    request = Request.of(arguments)
    pull = check_pull(mock_confounding)
    check_signal(share, effect_sd)
    check_count(repeats, "repeats", 2)
    generator = check_rng(rng)
    chosen = Method.offered(method, {"n_factors": n_factors, "options": options, "rng": rng}, method_args)
    check_destination(adata, key_added)
    data = read_for([chosen], adata, request, gaps=False)
    if data.scale.values != "counts":
        raise not_counts(adata, data.layer, "holds log values, and signal is added by thinning counts")

    table = _summary(_MockStudy(data, chosen, share, effect_sd, pull, generator).all_runs(repeats, progress))
    settings = {name: arguments[name] for name in _STORED}
    settings |= {"confounding": pull, "fit_confounding": chosen.confounding}  # named as in every stored calibration
    store(adata, key_added, "calibrate", call_params(data) | settings, Output({"table": table}))
    announce(adata, key_added)
    return table.copy()


@dataclass(frozen=True)
class _MockStudy:
    data: Dataset
    method: Method
    share: float
    effect_sd: float
    mock_confounding: float
    rng: np.random.Generator

    def all_runs(self, repeats: int, progress: bool) -> pd.DataFrame:
        """Score every experiment of every fit that can be calibrated, with a warning for the others."""
        runs: list[pd.DataFrame] = []
        skipped, contrasts = {}, self.data.design.contrasts
        total = len(self.data.groups) * len(contrasts) * repeats
        with tqdm(desc="Calibrating", total=total, leave=False, disable=bar_disabled(wanted=progress)) as bar:
            for analysis in self.data.analyses():
                for contrast in contrasts:
                    try:
                        runs += list(self._runs(analysis, contrast, repeats, bar))
                    except InputError as error:
                        skipped[analysis.group, contrast] = str(error)
        if not runs:
            raise nothing_fitted(skipped)
        warn_of_skipped("calibration", [(", ".join(filter(None, labels)), why) for labels, why in skipped.items()])
        return pd.concat(runs)

    def _runs(self, analysis: Analysis, contrast: str, repeats: int, bar: "tqdm[Any]") -> Iterator[pd.DataFrame]:
        real = analysis.design
        if contrast in real.skipped:
            raise InputError(real.skipped[contrast])
        values, strata, units = tested_values(self.data.design, analysis, contrast)
        variable = MockVariable(analysis.y, real.matrix, values, strata, units, self.mock_confounding)
        n_genes = analysis.y.shape[1]
        for _ in range(repeats):
            x = variable.draw(self.rng)
            mock = replace(
                real,
                matrix=np.column_stack([x, real.matrix]),
                contrasts={contrast: np.eye(real.matrix.shape[1] + 1)[0]},
            )
            effects = draw_effects(n_genes, self.share, self.effect_sd, self.rng)
            if analysis.controls is not None:
                effects[analysis.controls] = 0
            experiments = {
                "null": (analysis.y, 0 * effects),
                "spiked": (thin(analysis.y, x, effects, self.rng), effects),
            }
            for scenario, (y, truth) in experiments.items():
                fit = self.method.fit(self.data, replace(analysis, y=y, design=mock))[contrast]
                if isinstance(fit, str):
                    raise InputError(fit)
                labels = {"group": analysis.group, "contrast": contrast, "scenario": scenario, "nominal": _LEVELS}
                yield pd.DataFrame(labels | score(fit, truth, _LEVELS))
            bar.update()


def _summary(runs: pd.DataFrame) -> pd.DataFrame:
    cells = runs.groupby(["group", "contrast", "scenario", "nominal"], sort=False)
    table = cells.mean()
    table.insert(2, "fdp_se", cells["fdp"].sem())
    return text_as_objects(table.reset_index())
