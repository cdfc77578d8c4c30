"""Studies with missing values, and least squares on one gene's own samples."""

import numpy as np
import pandas as pd
from anndata import AnnData


def study(n=18, p=400, *, levels="ab", gone=0.25, batch=0.0, people=0.0, seed=0):
    """Return log2 intensities in which the first tenth of the genes differ in level b, and a share is `gone`."""
    rng = np.random.default_rng(seed)
    obs = pd.DataFrame({"group": np.repeat(list(levels), n // len(levels))}, [f"s{i}" for i in range(n)])
    obs["age"], obs["site"] = rng.normal(50, 10, n), np.resize(list("xyz"), n)
    obs["person"] = [f"p{i // 3}" for i in range(n)]
    in_b = (obs["group"] == "b").to_numpy()
    truth = rng.normal(0, 1, p) * (np.arange(p) < p / 10)
    noise = rng.normal(size=(n, p)) + people * rng.exponential(size=p) * rng.normal(size=(n, p))[np.arange(n) // 3]
    y = rng.normal(25, 2, p) + np.outer(in_b, truth) + noise * 0.3 * np.exp(rng.normal(0, 0.3, p))
    y += batch * np.outer(in_b != (np.arange(n) % 5 == 0), rng.normal(size=p))  # split 80 to 20
    y[rng.random((n, p)) < gone] = np.nan
    return AnnData(y, obs=obs, var=pd.DataFrame({"truth": truth}, [f"g{j}" for j in range(p)]))


def least_squares(y, x, contrasts, weights=None):
    """Return the estimates of `contrasts`, their covariance and the residual degrees of freedom, with gaps left out."""
    seen = ~np.isnan(y)
    root = np.sqrt(np.ones(len(y)) if weights is None else weights)[seen]
    x, y, contrasts = x[seen] * root[:, None], y[seen] * root, np.atleast_2d(contrasts)
    inverse, df = np.linalg.pinv(x), len(y) - np.linalg.matrix_rank(x)
    if df == 0 or not np.allclose(contrasts @ inverse @ x, contrasts):
        return np.full(len(contrasts), np.nan), np.full((len(contrasts),) * 2, np.nan), np.nan
    rows = contrasts @ inverse
    return rows @ y, rows @ rows.T * ((y - x @ inverse @ y) ** 2).sum() / df, df
