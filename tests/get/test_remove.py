import builders
import numpy as np
import pandas as pd
import pytest

import scwash as sw


def coefficients(y, obs, weights, columns):
    design = np.column_stack([np.ones(len(obs)), pd.get_dummies(obs[columns], drop_first=True).astype(float)])
    root = np.sqrt(weights.to_numpy())[:, None]
    return np.linalg.lstsq(root * design, root * y)[0][1:]


@pytest.fixture
def uneven():
    """A batch with large effects, which holds more of one group than of the other."""
    adata = builders.logged(n=20)
    adata.obs["batch"] = pd.Categorical(np.where(np.isin(np.arange(20), [0, 1, 2, 4, 6, 8, 10, 3]), "x", "y"))
    adata.X += np.outer(adata.obs["batch"] == "x", np.random.default_rng(0).normal(size=adata.n_vars))
    return adata


@pytest.mark.parametrize("model", [{"covariates": ["batch", "age"]}, {"design": "~ group + batch + age"}])
def test_a_covariate_goes_and_the_tested_effect_and_the_others_stay(uneven, model):
    sw.tl.mouthwash(uneven, "group", n_factors=1, **model)
    weights, columns = uneven.uns["mouthwash"]["samples"]["mouthwash"]["weight"], ["age", "group", "batch"]
    before, after, bare = (
        coefficients(sw.get.adjusted(uneven, remove=remove).X, uneven.obs, weights, columns)
        for remove in (False, "batch", True)
    )
    np.testing.assert_allclose(after, before * [[1], [1], [0]], atol=1e-9)
    np.testing.assert_allclose(bare, np.outer([0, 1, 0], uneven.varm["mouthwash"]["estimate"]), atol=1e-9)


def test_a_tested_interaction_stays(uneven):
    uneven.obs["time"] = np.resize([0, 0, 5, 5], 20)
    sw.tl.ols(uneven, "group:C(time)", design="~ group * C(time) + batch")
    clean = sw.get.adjusted(uneven, remove=True).to_df()
    means = clean.groupby([uneven.obs["group"], uneven.obs["time"]], observed=True).mean()
    np.testing.assert_allclose([1, -1, -1, 1] @ means.to_numpy(), uneven.varm["ols"]["estimate"], atol=1e-9)


def test_removing_people_keeps_the_groups_that_they_belong_to():
    adata = builders.logged()
    sw.tl.ols(adata, "group")
    adata.obs["person"] = (np.arange(16) % 8).astype(str)
    clean = sw.get.adjusted(adata, remove="person").to_df().groupby(adata.obs["person"]).mean().to_numpy()
    np.testing.assert_allclose(clean[1::2] - clean[::2], np.tile(adata.varm["ols"]["estimate"], (4, 1)), atol=1e-9)


def test_numbered_donors_are_removed_from_sums_of_cells():
    adata = builders.cells(paired=True)
    adata.obs["donor"] = adata.obs["donor"].cat.codes
    sw.tl.ols(adata, "group", sample="donor", covariates="donor", within="cell_type")
    clean = sw.get.adjusted(adata, group="B", remove=True)
    np.testing.assert_allclose(clean.to_df().groupby(clean.obs["donor"]).mean().std(), 0, atol=1e-9)


def test_sums_that_a_covariate_split_are_found_again():
    adata = builders.cells(paired=True)
    sw.tl.ols(adata, "group", sample="donor", covariates=["donor", "cell_type"])
    sums = sw.pp.pseudobulk(adata, ["donor", "group", "cell_type"])
    assert sorted(sw.get.adjusted(adata).obs_names) == sorted(sums.obs_names)


@pytest.mark.parametrize(
    ("remove", "error", "message"),
    [
        ("group", ValueError, "is what was tested"),
        ("btch", KeyError, "Did you mean 'batch'"),
        ("copy", ValueError, "Nothing can be removed"),
        ("one", ValueError, "Nothing can be removed"),
        ("gaps", ValueError, "missing for 's0'"),
        (3, ValueError, "must be a name"),
    ],
)
def test_what_cannot_be_removed_is_refused(uneven, remove, error, message):
    sw.tl.ols(uneven, "group")
    uneven.obs = uneven.obs.assign(copy=uneven.obs["group"], one=0.1, gaps=[np.nan, *range(19)])
    with pytest.raises(error, match=message):
        sw.get.adjusted(uneven, remove=remove)
