"""Data and helpers for tests in more than one folder."""

import json
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest

REFERENCE = Path(__file__).parent / "reference"
SCALARS = json.loads((REFERENCE / "scalars.json").read_text())
GRID = tuple(0.02 * 2 ** (np.arange(17) / 2))
STUDIES = Path(__file__).parents[2] / "shared" / "data"


def reference(name):
    """A table of the R packages' results, or of their input."""
    return pd.read_csv(REFERENCE / f"{name}.csv", index_col=0)


def reference_arrays():
    """The counts, design and contrast behind the reference results."""
    samples = reference("samples")
    design = np.column_stack([np.ones(len(samples)), samples["sex"] == "male", samples["group"] == "b"])
    return reference("counts").to_numpy().T, design, np.array([0.0, 0.0, 1.0])


def study(name):
    """A public data set whose licence keeps it out of the repository. The test skips without it."""
    path = STUDIES / f"{name}.h5ad"
    if not path.exists():
        pytest.skip(f"{path.name} is not available")
    return ad.read_h5ad(path)


def simulate(n=20, p=1000, q=2, share=0.1, confounding=1.0, seed=0):
    """Log values from the factor model, with their design and true effects. The contrast is ``[0, 1]``."""
    rng = np.random.default_rng(seed)
    group = np.arange(n) % 2
    factors = rng.normal(size=(n, q)) + confounding * group[:, None]
    effects = rng.normal(0, 0.8, p) * (rng.random(p) < share)
    noise = 0.3 * np.sqrt(8 / rng.chisquare(8, p)) * rng.normal(size=(n, p))
    y = rng.normal(8, 1, p) + np.outer(group, effects) + factors @ rng.normal(0, 0.3, (q, p)) + noise
    return y, np.column_stack([np.ones(n), group]), effects


def false_share(fit, effects, level=0.05):
    called = fit.qvalue <= level
    return (called & (effects == 0)).sum() / max(called.sum(), 1)
