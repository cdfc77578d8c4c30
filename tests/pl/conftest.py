import matplotlib.pyplot as plt
import numpy as np
import pytest

import scwash as sw


@pytest.fixture(autouse=True)
def tidy_matplotlib():
    """Close each test's figures, and check that it changed no global setting."""
    plt.get_backend()  # settles the one entry that is resolved on first use
    before = dict(plt.rcParams)
    yield
    plt.close("all")
    assert dict(plt.rcParams) == before


@pytest.fixture(scope="session")
def fitted():
    adata = sw.datasets.geuvadis()
    adata = adata[::2, adata.var["chromosome"].isin(["21", "22", "X", "Y"])].copy()
    adata.X[:, 0] = 0
    adata.obs["half"] = np.resize(["odd", "even"], adata.n_obs)
    adata.obs["depth"] = np.log(adata.X.sum(1))
    sw.tl.mouthwash(adata, "sex")
    return adata


@pytest.fixture
def adata(fitted):
    return fitted.copy()


@pytest.fixture
def results(adata):
    """The tested genes, the most certain first."""
    return sw.get.results(adata, interval=0.95).dropna().join(adata.var, on="gene")
