import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from builders import assert_untouched, bulk, cells, logged

import scwash as sw
from scwash.stats._simulate._mock import MockVariable


def calibrate(adata, test="group", **arguments):
    return sw.tl.calibrate(adata, test, **({"repeats": 2, "progress": False} | arguments))


def at_five_percent(table):
    return table.query("nominal == 0.05").set_index("scenario")


def test_a_strong_real_effect_stays_out_of_the_experiments():
    adata = bulk(p=300)
    adata.X[adata.obs["group"] == "b", 100:250] *= np.resize([2, 4, 8], 150)
    table = calibrate(adata, repeats=10, effect_sd=1.5)
    rows = at_five_percent(table)
    assert rows.loc["null", "calls"] < 0.5
    assert rows.loc["spiked", "fdp"] < 0.1
    assert rows.loc["spiked", "power"] > 0.5
    assert rows.loc["spiked", "coverage"] > 0.9
    pd.testing.assert_frame_equal(table, adata.uns["calibrate"]["table"])
    assert [*adata.varm, *adata.obsm] == []


def test_confounding_misleads_ols_but_not_mouthwash():
    ols, mouthwash = (
        at_five_percent(calibrate(bulk(n=30), method=method, mock_confounding=0.8, repeats=6)).loc["null", "calls"]
        for method in ("ols", "mouthwash")
    )
    assert ols > 20
    assert mouthwash < 2


def test_the_pull_on_the_mock_groups_is_stored_apart_from_the_allowance_of_the_fit():
    adata = bulk()
    assert not calibrate(adata, mock_confounding=0.8).equals(calibrate(bulk()))
    params = adata.uns["calibrate"]["params"]
    assert (params["confounding"], params["fit_confounding"]) == (0.8, 0.65)


def test_the_allowance_in_method_args_is_the_one_checked():
    def checked(**arguments):
        return calibrate(sw.datasets.geuvadis()[::4, :500].copy(), "sex", mock_confounding=0.9, **arguments)

    trusting = checked(method_args={"confounding": 0})
    pd.testing.assert_frame_equal(trusting, checked(options=sw.Options(confounding=0)))
    assert trusting["calls"].sum() > checked()["calls"].sum()


@pytest.mark.parametrize(
    ("arguments", "fit", "older"),
    [
        ({}, "MOUTHWASH with `confounding=0.65`", "MOUTHWASH with the defaults of an earlier version"),
        ({"options": sw.Options.paper(), "method": "backwash"}, "BACKWASH with `confounding=1.0`", None),
        ({"options": sw.Options.paper(), "method_args": {"confounding": 0}}, "MOUTHWASH with `confounding=0.0`", None),
        ({"options": sw.Options(), "method": "ols"}, "OLS", None),
    ],
)
def test_the_summary_and_the_plot_say_which_fit_was_checked(arguments, fit, older):
    calibrate(adata := bulk(), mock_confounding=0.3, **arguments)
    said = " ".join(str(sw.get.summary(adata)).split())
    assert f"A check of {fit} on" in said
    assert "leaned towards the strongest hidden factor (`mock_confounding=0.3`)" in said
    title = sw.pl.calibration(adata).get_suptitle()
    plt.close()
    assert fit.replace("`", "") in title
    assert "mock_confounding=0.3" in title
    del adata.uns["calibrate"]["params"]["fit_confounding"]
    assert f"A check of {older or fit} on" in " ".join(str(sw.get.summary(adata)).split())


def test_a_paired_design_stays_paired(monkeypatch):
    drawn, draw = [], MockVariable.draw
    monkeypatch.setattr(MockVariable, "draw", lambda *arguments: drawn.append(draw(*arguments)) or drawn[-1])
    table = calibrate(cells(paired=True), sample="donor", covariates="donor", repeats=4, effect_sd=2)
    assert np.shape(drawn) == (4, 16)
    assert (np.reshape(drawn, (-1, 2)).sum(1) == 1).all()
    assert at_five_percent(table).loc["spiked", "power"] > 0.4


@pytest.mark.parametrize(
    ("arguments", "contrasts"),
    [
        ({}, ["b", "c"]),
        ({"test": "age"}, ["age"]),
        ({"test": {"x": [0, 1, -1]}, "design": "~ group"}, ["x"]),
        ({"method": "voom", "method_args": {"fdr": "bh"}}, ["b", "c"]),
        ({"method": "ruv", "controls": "control", "n_factors": 1}, ["b", "c"]),
    ],
)
def test_every_contrast_is_calibrated_and_the_seed_repeats_it(arguments, contrasts):
    adata = bulk(n=18, p=80, levels="abc")
    table = calibrate(adata, **arguments)
    assert list(table["contrast"]) == list(np.repeat(contrasts, 8))
    assert table["fdp"].between(0, 1).all()
    pd.testing.assert_frame_equal(calibrate(adata, **arguments), table)


def test_a_group_that_cannot_be_calibrated_is_skipped():
    with pytest.warns(sw.ScwashWarning, match="late, b: This calibration is skipped. Too few replicates"):
        table = calibrate(bulk()[:10].copy(), within="batch", method="ols")
    assert set(table["group"]) == {"early"}


@pytest.mark.parametrize(
    ("make", "arguments", "error", "message"),
    [
        (logged, {}, ValueError, "thinning counts"),
        (bulk, {"repeats": 1}, ValueError, "`repeats` must be"),
        (bulk, {"share": 2}, ValueError, "`share` must be"),
        (bulk, {"mock_confounding": 2}, ValueError, "`mock_confounding` must be"),
        (bulk, {"mock_confounding": "high"}, ValueError, "`mock_confounding` must be"),
        (bulk, {"method": "vom"}, KeyError, "Did you mean 'voom'"),
        (bulk, {"method": "ols", "method_args": {"fdrr": "bh"}}, KeyError, "Did you mean 'fdr'"),
        (bulk, {"method_args": ["bh"]}, ValueError, "must be a mapping"),
        (lambda: bulk(n=4), {"covariates": "age"}, ValueError, "spare one degree of freedom"),
    ],
)
def test_impossible_calibrations_are_refused(make, arguments, error, message):
    adata = make()
    with pytest.raises(error, match=message):
        calibrate(adata, **arguments)
    assert_untouched(adata)


def test_no_progress_bar_goes_to_a_log_file(capsys):
    calibrate(bulk(), method="ols", progress=True)
    assert "Calibrating" not in capsys.readouterr().err
