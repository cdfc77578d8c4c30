import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import scwash as sw


@pytest.fixture(scope="session")
def people():
    """Some of the bundled samples and genes, the sex chromosomes among them. The first gene cannot be tested."""
    adata = sw.datasets.geuvadis()
    adata = adata[::3, (np.arange(adata.n_vars) < 400) | adata.var["chromosome"].isin(["X", "Y"])].copy()
    adata.X[:, 0] = 0
    return adata


@pytest.fixture(scope="session")
def fitted_people(people):
    adata = people.copy()
    sw.tl.mouthwash(adata, "sex")
    return adata


@pytest.fixture
def bulk(fitted_people):
    return fitted_people.copy()


@pytest.fixture(scope="session")
def unfitted_cells(people):
    """Each person's reads dealt out to 40 cells, of two types and in two conditions."""
    rng = np.random.default_rng(0)
    donor = np.repeat(np.arange(people.n_obs), 40)
    obs = pd.DataFrame(
        {
            "donor": people.obs_names[donor],
            "sex": people.obs["sex"].to_numpy()[donor],
            "type": np.resize(["L2/3", "B"], len(donor)),
            "condition": np.resize(["rest", "rest", "stim", "stim"], len(donor)),
            "quality": rng.normal(size=len(donor)),
        },
        index=[f"cell{i}" for i in range(len(donor))],
    )
    counts = sparse.csr_matrix(rng.poisson(people.X[donor] / 400).astype(np.float32))
    return ad.AnnData(obs=obs, var=people.var.copy(), layers={"counts": counts})


@pytest.fixture(scope="session")
def fitted_cells(unfitted_cells):
    adata = unfitted_cells.copy()
    sw.tl.mouthwash(adata, "sex", sample="donor", within="type", layer="counts")
    return adata


@pytest.fixture
def cells(fitted_cells):
    return fitted_cells.copy()
