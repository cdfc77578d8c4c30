"""The part of expression that recorded variables explain."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._inputs._anndata._obs import is_number
from .._inputs._design._matrix import check_levels
from .._inputs._request import Formula
from .._messages import InputError, arg
from .._names import listed
from ..stats._gaps._completion import least_squares_fill
from ..stats._types import Floats

Remove: TypeAlias = bool | str | Sequence[str]

ALIASED = 1e-8


def model_columns(params: Mapping[str, Any], available: Collection[object]) -> tuple[dict[str, bool], dict[str, bool]]:
    """Return the columns of `obs` that a call tested, and the others in its model, each with whether it is labels."""
    test, design = params.get("test"), params.get("design")
    if design == "matrix":
        raise InputError(
            f"This fit's {arg('design')} was a matrix, so what must stay cannot be told from what to `remove`. "
            f"Fit again with {arg('covariates')} or a formula."
        )
    # A stored formula is parsed for its names, and never evaluated.
    columns = Formula.parse(design).columns(available) if design else dict.fromkeys(params["covariates"], False)
    columns |= {params[role]: True for role in ("sample", "block") if params.get(role) in columns}
    columns |= {params["block"]: True} if params.get("block") else {}
    if test in available or not design:
        tested = {str(test): params.get("reference") is not None}
    else:  # a term, or contrasts: they weight columns of the design, whose names hold those of their variables
        weighted = " ".join(params["contrasts"]["column"])
        tested = {
            name: coded for name, coded in columns.items() if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", weighted)
        }
    return tested, {name: coded for name, coded in columns.items() if name not in tested}


def crossed(variables: Sequence[pd.Series]) -> list[pd.Series]:
    """Return the interactions of the tested `variables`: their labels' combinations, and a slope in each of those."""
    labels = [values for values in variables if not is_number(values)]
    if len(variables) < 2 or not labels:
        return []
    name = ":".join(str(values.name) for values in variables)
    cells = pd.concat(labels, axis=1).groupby([values.name for values in labels], observed=True).ngroup().rename(name)
    slopes = [(cells == cell) * values for values in variables if is_number(values) for cell in cells.unique()]
    return [cells.astype("category"), *(slope.rename(name) for slope in slopes)]


def explained(y: Floats, removed: Sequence[pd.Series], kept: Sequence[pd.Series], weights: Floats) -> Floats:
    """Fit `y` on both sets of variables at once, and return what the `removed` ones add about their means.

    What either set could explain is left to the `kept` one. So removing people who each belong to one group keeps the
    difference between the groups.
    """
    root, ones = np.sqrt(weights)[:, None], np.ones((len(y), 1))
    theirs, others = _columns(removed), root * np.hstack([ones, *(_columns([each]) for each in kept)])
    theirs -= np.average(theirs, axis=0, weights=weights)
    own = root * theirs - others @ np.linalg.lstsq(others, root * theirs, rcond=ALIASED)[0]
    left, sizes, right = np.linalg.svd(own, full_matrices=False)
    if not (free := sizes > ALIASED).any():
        raise InputError(
            f"Nothing can be removed for {listed(each.name for each in removed)}: it is constant, or follows from "
            f"{listed(dict.fromkeys(each.name for each in kept))}, which must stay. Leave it out of `remove`."
        )
    if np.isnan(y).any():  # each gene is fitted on its own samples
        y = least_squares_fill(y, np.hstack([others, left[:, free]]), weights)
    return theirs @ (right[free].T / sizes[free]) @ (left[:, free].T @ (root * y))


def _columns(variables: Sequence[pd.Series]) -> Floats:
    """Return a standardised column for each number, and an indicator for every level of each label."""
    columns = []
    for values in variables:
        if is_number(values):
            numbers = values.to_numpy(float)[:, None]
            columns.append((numbers - numbers.mean()) / max(numbers.std(), ALIASED * np.abs(numbers).max() or 1))
        else:
            check_levels(values, values.nunique())
            columns.append(pd.get_dummies(values).to_numpy(float))
    return np.hstack(columns)
