"""What must hold for any data, tried on seeded random studies."""

import pickle

import numpy as np
import pytest
from builders import METHODS, RATES, assert_same, bulk, cells, fit, logged, with_x
from scipy import sparse

import scwash as sw

pytestmark = pytest.mark.filterwarnings("ignore:The hidden factors explain:scwash.ScwashWarning")

SOLVER = 1e-3
COVARIATES = ["age", "batch"]
CASES = [*((method, 0) for method in METHODS), *(("mouthwash", seed) for seed in range(1, 7))]


@pytest.fixture(scope="module", params=CASES, ids=str)
def case(request):
    """A study, a function that fits it, and the result."""
    method, seed = request.param
    rng = np.random.default_rng(seed)
    adata = (logged if seed % 2 else bulk)(n=int(rng.integers(10, 24)), p=int(rng.integers(80, 200)), seed=seed)
    # Parallel analysis draws permutations, which depend on the order of the data.
    fixed = {"n_factors": 1} if method in ("sva", "cate", "ruv", "leapp") else {}

    def refit(adata, **arguments):
        return fit(adata, method=method, **({"covariates": COVARIATES} | fixed | arguments))

    return adata, refit, refit(adata.copy())


def shuffled(size):
    return np.random.default_rng(size).permutation(size)


def test_the_order_of_samples_changes_nothing(case):
    adata, refit, expected = case
    assert_same(refit(adata[shuffled(adata.n_obs)].copy()), expected, SOLVER)


def test_the_order_of_genes_changes_nothing(case):
    adata, refit, expected = case
    assert_same(refit(adata[:, shuffled(adata.n_vars)].copy()).loc[adata.var_names], expected, SOLVER)


def test_the_order_of_covariates_changes_nothing(case):
    adata, refit, expected = case
    assert_same(refit(adata.copy(), covariates=COVARIATES[::-1]), expected, SOLVER)


def test_the_names_of_levels_change_nothing(case):
    adata, refit, expected = case
    renamed = adata.copy()
    renamed.obs["group"] = adata.obs["group"].map({"a": "z/1", "b": "é 2"}).astype(str)
    renamed.obs["batch"] = adata.obs["batch"].map({"early": "y", "late": "x"}).astype(str)
    assert_same(refit(renamed, reference="z/1"), expected, SOLVER)


@pytest.mark.parametrize("convert", [sparse.csc_array, lambda x: np.asfortranarray(x, np.longdouble)])
def test_the_storage_form_changes_nothing(case, convert):
    adata, refit, expected = case
    assert_same(refit(with_x(adata, convert(adata.X))), expected, SOLVER)


def test_swapping_the_reference_only_flips_signs(case):
    adata, refit, expected = case
    swapped = refit(adata.copy(), reference="b")
    swapped[swapped.columns.intersection(["effect", "estimate", "stat", "estimate_ols", "depth_bias"])] *= -1
    assert_same(swapped, expected, SOLVER)


def test_probabilities_lie_within_zero_and_one(case):
    table = case[2].query("status == 'tested'")
    assert ((table[RATES] >= 0) & (table[RATES] <= 1)).all(axis=None)
    assert (table["lfsr"] >= table["lfdr"] - 1e-12).all()


def test_the_same_call_gives_the_same_numbers_and_leaves_the_input(case):
    adata, refit, expected = case
    used = adata.copy()
    refit(used)
    assert_same(refit(used), expected, 0)
    np.testing.assert_array_equal(used.X, adata.X)
    assert used.obs.equals(adata.obs)
    assert used.var.equals(adata.var)


def test_random_choices_follow_the_seed():
    def refit(rng):
        return fit(bulk(), options=sw.Options.paper(subsample=100, normalize=True), rng=rng)

    assert_same(refit(1), refit(np.random.default_rng(1)), 0)
    assert not refit(1).equals(refit(2))


def test_the_order_of_cells_changes_nothing():
    adata, pooled = cells(), {"sample": "donor", "within": "cell_type"}
    assert_same(fit(adata[shuffled(adata.n_obs)].copy(), **pooled), fit(adata, **pooled), 0)


def broken(residuals, rank):
    raise ZeroDivisionError


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"covariates": "absent"}, KeyError),
        ({"n_factors": 50}, ValueError),
        ({"n_factors": 1, "options": sw.Options(factor_analysis=broken)}, ZeroDivisionError),
        ({"options": sw.Options(max_iter=1)}, sw.ScwashWarning),
    ],
)
def test_a_failed_call_leaves_the_object_as_it_was(arguments, error):
    def snapshot():
        return pickle.dumps([adata.X, adata.obs, adata.var, *map(dict, (adata.uns, adata.varm, adata.obsm))])

    adata = bulk()
    fit(adata, within="batch")
    before = snapshot()
    with pytest.raises(error):
        fit(adata, **arguments)
    assert snapshot() == before
