"""Hidden factors against recorded variables."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import special

from .._inputs._anndata._obs import is_number
from .._messages import InputError, arg
from .._rebuild._samples import Samples
from .._results._select import one_fit
from ..stats._types import Floats
from ._docs import doc


@doc
def associations(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    columns: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Measure how much of each hidden factor each column of `obs` explains.

    Each factor is regressed on one column at a time, over samples and never over cells. A column with many levels
    has a high R² by chance, so read the p-value too. The fit's own covariates were removed before factors were sought.

    Parameters
    ----------
    $fit
    $columns

    Returns
    -------
    A row for each `column` and `factor`: `r2`, the `pvalue` of the F test, and `n_samples` with a value. A named
    column that is constant, or has a level for every sample, gets NaN.

    Examples
    --------
    $fitted
    >>> adata.obs["depth"] = adata.X.sum(axis=1)
    >>> table = sw.get.associations(adata)
    >>> table["column"].unique().tolist()
    ['sex', 'depth']
    """
    samples = Samples.of(one_fit(adata, key, group, contrast))
    factors, rows = samples.factors, []
    for name, values in _variables(samples, columns).items():
        known = values.notna().to_numpy()
        r2, pvalue = _regress(factors.to_numpy(float)[known], values[known])
        rows += [(name, *entry, known.sum()) for entry in zip(factors, r2, pvalue, strict=True)]
    table = pd.DataFrame(rows, columns=["column", "factor", "r2", "pvalue", "n_samples"])
    table = table.astype({"r2": float, "pvalue": float, "n_samples": int})
    return table.dropna(ignore_index=True) if columns is None else table


def _variables(samples: Samples, columns: str | Sequence[str] | None) -> dict[str, pd.Series]:
    if columns is not None:
        return {name: samples.annotation(name, arg("columns")) for name in np.atleast_1d(columns).tolist()}
    variables = {}
    for name in samples.obs:
        with suppress(InputError):  # labels that vary within a sample, and lists and the like
            variables[name] = samples.annotation(name, arg("columns"))
    return variables


def _regress(factors: Floats, values: pd.Series) -> tuple[Floats, Floats]:
    """Return each factor's R² on a line through the numbers, or on the means of the levels, and its p-value."""
    distinct = values.nunique()
    df = 1 if is_number(values) else distinct - 1
    left = len(values) - 1 - df
    # Means over cells of one and the same number differ by rounding.
    if distinct < 2 or left < 1 or (is_number(values) and np.allclose(values, values.iloc[0], 1e-12, 0)):
        return (missing := np.full(factors.shape[1], np.nan)), missing
    centred = factors - factors.mean(0)
    if is_number(values):
        x = values.to_numpy() - values.mean()
        explained = (x @ centred) ** 2 / (x @ x)
    else:
        explained = (pd.DataFrame(centred).groupby(values.cat.codes.to_numpy()).transform("mean") ** 2).sum().to_numpy()
    r2 = np.minimum(explained / (centred**2).sum(0), 1)
    return r2, special.betainc(left / 2, df / 2, 1 - r2)
