"""What all the fitting functions have in common."""

import numpy as np
import pytest
from builders import METHODS, assert_finds_the_effects, assert_untouched, bulk, cells, fit, reloaded, unadvised

import scwash as sw
from scwash.stats._shrink import _newton

COLUMNS = [
    *("effect", "effect_sd", "lfsr", "lfdr", "svalue", "qvalue", "estimate", "estimate_se", "stat", "pvalue"),
    *("estimate_ols", "mean_expression", "status"),
]
FITS = ["fit", "group", "contrast", "status", "n_samples", "n_genes", "n_factors", "pi0", "xi", "df", "objective"]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_writes_the_same_layout_from_cells(method):
    adata = cells(donors=16)
    fit(adata, method=method, sample="donor", within="cell_type", covariates="age")
    fits = adata.uns[method]["fits"]
    assert list(fits)[:12] == [*FITS, "converged"]
    assert list(fits["fit"]) == [f"{method}_B", f"{method}_L2_3"]
    for name, q in zip(fits["fit"], fits["n_factors"], strict=True):
        assert list(adata.varm[name]) == [*COLUMNS, "outlier", "qvalue_ols", "n_observed", "depth_bias"]
        assert adata.varm[name].index.equals(adata.var_names)
        assert adata.varm[f"{name}_alpha"].shape == (adata.n_vars, q)
        assert adata.obsm[f"X_{name}"].shape == (adata.n_obs, q)
        assert_finds_the_effects(adata.varm[name])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_equals_its_function_on_arrays(method):
    adata = bulk()
    design = np.column_stack([np.ones(16), adata.obs["group"] == "b"])
    arguments = {} if method == "voom" else {"values": "counts"}
    arguments |= {"controls": adata.var["control"].to_numpy()} if method == "ruv" else {}
    (expected,) = getattr(sw.stats, method)(adata.X, design, [0, 1], **arguments)
    table = fit(adata, method=method)
    for name in COLUMNS[:10]:
        np.testing.assert_allclose(table[name], getattr(expected, name), atol=1e-8, err_msg=name)


def test_ruv3_leaves_its_controls_untested():
    adata = bulk()
    assert list(fit(adata, method="ruv")["status"] == "control") == list(adata.var["control"])
    assert adata.uns["ruv"]["fits"]["n_genes"].item() == 100


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("ruv", {"controls": None}, "RUV needs `controls`"),
        ("ruv", {"version": 5}, "`version`"),
        ("cate", {"calibration": "controls"}, "needs `controls`"),
        ("ols", {"fdr": "BH"}, "`fdr` must be one of"),
        ("mouthwash", {"confounding": 2}, "`confounding` must be a number from 0 to 1"),
    ],
)
def test_a_methods_own_arguments_are_checked(method, arguments, message):
    adata = bulk()
    with pytest.raises(ValueError, match=message):
        fit(adata, method=method, within="batch", **arguments)
    assert_untouched(adata)


def test_a_solver_that_crawls_gives_up_and_says_so(monkeypatch):
    steps = []
    monkeypatch.setattr(_newton, "_backtrack", lambda _, point, here, *rest: steps.append(point) or (point, here))
    with pytest.warns(sw.ScwashWarning, match="did not converge"):
        fit(bulk())
    assert len(steps) == 10


def test_warnings_point_at_the_callers_line():
    with pytest.warns(sw.ScwashWarning) as caught:
        sw.tl.mouthwash(bulk(), "group", options=sw.Options(max_iter=1))
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize("method", ["mouthwash", "backwash"])
@pytest.mark.parametrize(
    ("arguments", "used"),
    [
        ({}, sw.Options().confounding),
        ({"options": sw.Options.paper()}, 1),
        ({"options": sw.Options.paper(), "confounding": 0}, 0),
    ],
)
def test_the_confounding_that_was_used_is_stored(method, arguments, used):
    adata = bulk()
    with unadvised():
        table = fit(adata, method=method, **arguments)
    params, fits = adata.uns[method]["params"], adata.uns[method]["fits"]
    assert params["confounding"] == params["options"]["confounding"] == fits["confounding"].item() == used
    assert fits["calls"].item() == len(table.query("svalue <= 0.05 and lfsr <= 0.2")) > 0


def test_a_note_that_many_fits_share_is_raised_once():
    with pytest.warns(sw.ScwashWarning) as caught:
        fit(bulk(n=24), within="batch", options=sw.Options(max_iter=1))
    (message,) = (str(warning.message) for warning in caught if "converge" in str(warning.message))
    assert message.startswith("'early', 'late': ")


def test_a_gene_with_a_wild_count_is_marked_and_keeps_its_effect(tmp_path):
    adata = bulk(n=24, p=1500)
    adata.X[:, 3], adata.X[1, 4] = 0, 0
    table = fit(adata)
    assert table.loc["g4", "effect"] > 1.5
    assert table["outlier"].sum() < 15
    assert "g4" in set(sw.get.results(reloaded(adata, tmp_path / "x.h5ad")).query("outlier")["gene"])


@pytest.mark.parametrize(("kind", "names"), [("swapped", ["s4", "s9"]), ("failed", ["s9"])])
def test_suspect_samples_are_named_and_stored(kind, names):
    adata, rng = bulk(p=1000), np.random.default_rng(0)
    adata.X = rng.poisson(adata.X * 2 ** np.outer(adata.obs["group"] == "b", rng.normal(0, 1, 1000)))
    adata.obs.loc["s0", "group"] = np.nan  # so that positions in the fit are not those in obs
    if kind == "swapped":
        adata.X[[4, 9]] = adata.X[[9, 4]]
    else:
        adata.X[9] = rng.poisson(adata.X[9] * 2 ** rng.normal(0, 2, 1000))
    with pytest.warns(sw.ScwashWarning) as caught:
        fit(adata)
    assert any(f": {', '.join(map(repr, names))}." in str(warning.message) for warning in caught)
    suspects = adata.uns["mouthwash"]["samples"]["mouthwash"]["suspect"]
    assert suspects[suspects != ""].to_dict() == dict.fromkeys(names, kind)
