"""Options and arrays check themselves."""

import dataclasses

import numpy as np
import pytest
from support import simulate

import scwash as sw

Y, DESIGN, _ = simulate(n=8, p=50)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("likelihood", "cauchy"),
        ("df", 0),
        ("prior", "laplace"),
        ("grid", [0, 1]),
        ("grid", []),
        ("grid", 1.0),
        ("resolution", -1),
        ("null_weight", 0.5),
        ("xi", 0),
        ("xi", True),
        ("xi_penalty", float("nan")),
        ("gamma", 2),
        ("moderate", "yes"),
        ("factor_analysis", "ica"),
        ("subsample", 2.5),
        ("normalize", 1),
        ("max_iter", 0),
    ],
)
def test_options_name_the_field_and_the_value(name, value):
    with pytest.raises(ValueError, match=f"`{name}` must") as caught:
        sw.Options(**{name: value})
    assert repr(value) in str(caught.value)


def test_options_refuse_combinations_that_cannot_work():
    with pytest.raises(ValueError, match="not identifiable"):
        sw.Options.paper(gamma=1)
    with pytest.raises(ValueError, match="belongs to the t likelihood"):
        sw.Options.paper(df=5)


def test_options_are_frozen_and_hashable():
    options = sw.Options(grid=np.array([2, 1]))
    assert {options} == {sw.Options(grid=(1.0, 2.0))}
    with pytest.raises(dataclasses.FrozenInstanceError):
        options.gamma = 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": Y[:, :5]}, "At least 10 genes"),
        ({"y": np.where(Y > 9, np.inf, Y)}, "must be finite"),
        ({"y": Y - 8, "values": "counts"}, "cannot be negative"),
        ({"y": DESIGN @ Y[:2]}, "fits every gene exactly"),
        ({"values": "auto"}, "'counts', 'log' or 'intensities'"),
        ({"design": DESIGN[:5]}, "a row for each of 8 samples"),
        ({"design": DESIGN[:, [0, 0]]}, "linearly dependent"),
        ({"design": np.eye(8), "contrasts": np.ones(8)}, "no replicates: 8 samples for 8"),
        ({"contrasts": [0, 0]}, "not all zero"),
        ({"contrasts": [0, 1, 0]}, "needs 2 finite weights"),
        ({"n_factors": 6}, "8 samples and 2 design columns allow 5"),
        ({"n_factors": -1}, "'auto' or a whole number"),
        ({"controls": [1, 2, 3]}, "must be 50 booleans"),
    ],
)
def test_bad_arrays(changes, message):
    with pytest.raises(ValueError, match=message):
        sw.stats.mouthwash(**{"y": Y, "design": DESIGN, "contrasts": [0, 1]} | changes)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        (sw.stats.ols, {"fdr": "holm"}, "`fdr` must be one of"),
        (sw.stats.cate, {"calibration": "controls"}, "needs `controls`"),
        (sw.stats.ruv, {"controls": np.arange(50) < 20, "version": 1}, "must be 2, 3 or 4"),
        (sw.stats.ruv, {"controls": np.arange(50) < 3, "n_factors": 3}, "At least 4 control genes"),
    ],
)
def test_bad_arguments_of_the_classical_methods(method, arguments, message):
    with pytest.raises(ValueError, match=message):
        method(Y, DESIGN, [0, 1], **arguments)
