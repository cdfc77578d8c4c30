"""The regression behind a stored fit, made again from its samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._inputs._anndata._matrix import loaded
from .._messages import InputError
from .._results._load import StoredFit
from ..stats._gaps._fit import study_of
from ..stats._gaps._stand_in import stand_in
from ..stats._options import Options
from ..stats._prepare._rotate import FEW_SAMPLES
from ..stats._prepare._study import Study
from ..stats._types import Floats, Indices
from ._samples import Samples


def rebuilt(fits: Sequence[StoredFit], genes: Indices) -> Study:
    """Fit some genes to the design again, with the contrasts of `fits`, which are of one group.

    Where values are missing, `fits` must be one fit, and the result is a complete study that stands in for it.
    """
    fit = fits[0]
    if "design" not in fit.record:
        raise InputError(f"{fit.key!r} is from an earlier version of scwash, which did not keep the design. Fit again.")
    rows = loaded(fit.record["fits"])
    group = rows["fit"][rows["group"] == fit.info["group"]]
    design = next(fit.record["design"][name] for name in group if name in fit.record["design"])
    contrasts = [loaded(fit.record["contrast"][each.name]) for each in fits]
    samples, given = Samples.of(fit), fit.params["options"]
    y = samples.expression(genes)[np.argsort(samples.places)]
    moderate: Any = given["moderate"] if isinstance(given["moderate"], str) else bool(given["moderate"])
    options = Options(moderate=moderate, robust=bool(given["robust"]), sample_weights=bool(given["sample_weights"]))
    study = study_of(y, loaded(design["matrix"]), contrasts, "log", options, None, loaded(design.get("blocks")))
    return stand_in(study, "auto" if regressed_out(fit) is None else len(fit.factor_names))


def regressed_out(fit: StoredFit) -> Floats | None:
    """Return the factors that a fit took out of its variances, or `None` if it whitened by the weak ones too."""
    params, options = fit.params, fit.params["options"]
    washed = fit.record["method"] in ("mouthwash", "backwash") and options["factor_analysis"] == "scaled_pca"
    by_edge = params.get("n_factors") == "auto" and (options["rank_rule"] == "edge" or len(fit.samples) > FEW_SAMPLES)
    return None if washed and by_edge and fit.factor_names else fit.samples[fit.factor_names].to_numpy(float)
