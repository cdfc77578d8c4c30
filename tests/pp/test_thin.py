import numpy as np
import pandas as pd
import pytest
from builders import bulk, dense, logged, with_x
from scipy import sparse

import scwash as sw


def thin(adata, **arguments):
    return sw.pp.thin(adata, **({"key_added": "arm"} | arguments))


def kept_share(thinned, adata, rows):
    return thinned.X[rows].sum(0) / adata.X[rows].sum(0)


def test_the_share_of_reads_kept_follows_the_true_effects():
    adata = bulk(n=60)
    thinned = thin(adata, share=0.3)
    truth, in_b = thinned.var["true_effect"], (thinned.obs["arm"] == "b").to_numpy()
    assert ((truth != 0).sum(), in_b.sum()) == (60, 30)
    ratio = kept_share(thinned, adata, in_b) / kept_share(thinned, adata, ~in_b)
    np.testing.assert_allclose(np.log2(ratio), truth, atol=0.2)
    np.testing.assert_array_equal(thinned.X[:, truth == 0], adata.X[:, truth == 0])
    assert (thinned.X <= adata.X).all()
    np.testing.assert_array_equal(adata.X, bulk(n=60).X)
    assert "arm" not in adata.obs


def test_effects_on_an_existing_group_are_matched_by_name():
    adata = bulk(n=60)
    effects = pd.Series(np.linspace(-1, 1, 200), adata.var_names)
    thinned = thin(adata, group="batch", effects=effects[::-1])
    np.testing.assert_array_equal(thinned.var["true_effect"], effects)
    late = (adata.obs["batch"] == "late").to_numpy()
    np.testing.assert_allclose(kept_share(thinned, adata, late), np.minimum(2**effects, 1), atol=0.05)


def test_a_numeric_group_gets_a_slope():
    adata = bulk(n=60)
    adata.obs["dose"] = np.resize([1.0, 3.0], 60)
    thinned = thin(adata, group="dose", effects=np.full(200, 0.5))
    assert thinned.X[::2].sum() / adata.X[::2].sum() == pytest.approx(0.5, abs=0.01)


def test_confounding_ties_the_split_to_the_leading_factor():
    adata = bulk(n=80)[:, 20:].copy()
    logs = np.log(adata.X / adata.X.mean(1, keepdims=True))
    factor = np.linalg.svd(logs - logs.mean(0))[0][:, 0]
    free, tied = (abs(np.corrcoef(thin(adata, mock_confounding=c).obs["arm"] == "b", factor)[0, 1]) for c in (0, 0.95))
    assert free < 0.3 < 0.6 < tied


def test_sparse_counts_stay_sparse_and_the_seed_decides():
    adata = bulk()
    thinned = thin(with_x(adata, sparse.csc_matrix(adata.X)))
    assert sparse.issparse(thinned.X)
    np.testing.assert_array_equal(dense(thinned.X), thin(adata).X)
    assert (thin(adata, rng=1).X != thin(adata).X).any()


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (logged, {}, "only counts can be thinned"),
        (lambda: with_x(bulk(), np.where(np.eye(16, 200), np.nan, bulk().X)), {}, "Only counts from 0"),
        (bulk, {"key_added": "group"}, "already has 'group'"),
        (bulk, {"mock_confounding": 2}, "`mock_confounding` must be"),
        (bulk, {"group": "batch", "mock_confounding": 0.5}, "cannot be used with `group`"),
        (lambda: bulk(levels="abc"), {"group": "group"}, "two levels"),
        (bulk, {"effects": [1, 2]}, "each of 200 genes"),
        (bulk, {"effects": ["up"] * 200}, "200 finite numbers"),
        (bulk, {"effects": 1.0}, "200 finite numbers"),
        (bulk, {"share": -1}, "`share` must be"),
        (bulk, {"rng": -1}, "`rng` must be"),
    ],
)
def test_impossible_experiments_are_refused(make, arguments, message):
    with pytest.raises(ValueError, match=message):
        thin(make(), **arguments)
