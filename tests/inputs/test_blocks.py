"""People who gave several samples."""

import numpy as np
import pandas as pd
import pytest
from builders import assert_finds_the_effects, assert_same, assert_untouched, bulk, cells, fit, ignoring, reloaded

import scwash as sw
from scwash.stats._simulate._mock import MockVariable

BETWEEN = ["aaa", "aa", "a", "aaa", "aa", "bbb", "bb", "b", "bbb", "bb"]
WITHIN = ["ab"] * 8
PARTLY = ["ab"] * 4 + ["a", "b"] * 4


def people(plan):
    """A study with the conditions of each person's visits, in which people differ much."""
    groups, person = "".join(plan), np.repeat(np.arange(len(plan)), [len(visits) for visits in plan])
    adata, rng = bulk(n=len(groups), levels=groups), np.random.default_rng(1)
    adata.X = rng.poisson(adata.X * 2 ** rng.normal(0, 0.4, (len(plan), adata.n_vars))[person])
    adata.obs["group"] = pd.Categorical(list(groups))
    adata.obs["person"] = person
    adata.obs["visit"] = [f"v{number}" for visits in plan for number in range(len(visits))]
    return adata


@pytest.mark.parametrize("method", ["mouthwash", "backwash", "ols"])
@pytest.mark.parametrize("plan", [BETWEEN, WITHIN, PARTLY])
def test_a_block_reaches_the_method_and_is_stored(method, plan):
    adata = people(plan)
    table = fit(adata, method=method, block="person")
    design = np.column_stack([np.ones(adata.n_obs), adata.obs["group"] == "b"])
    (expected,) = getattr(sw.stats, method)(adata.X, design, [0, 1], values="counts", blocks=adata.obs["person"])
    np.testing.assert_allclose(table["estimate_se"], expected.estimate_se)
    assert adata.uns[method]["params"]["block"] == "person"


@pytest.mark.parametrize(
    "design", ["~ group + age + (1 | person)", "(1|C(person)) + age", "age + (1|`person`) + group"]
)
def test_a_random_term_is_a_block(design):
    adata = people(PARTLY)
    assert_same(fit(adata, block="person", covariates="age"), fit(adata, design=design), 1e-5)
    assert adata.uns["mouthwash"]["params"]["block"] == "person"


def test_an_interaction_is_tested_in_each_cell_type():
    adata = cells(paired=True)
    adata.obs["sex"] = np.where(adata.obs["donor"].cat.codes < 4, "f", "m")
    model = {"design": "~ sex * group + (1 | donor)", "within": "cell_type"}
    table = fit(adata, "sex:group", sample="donor", **model)
    summed = sw.pp.pseudobulk(adata, ["donor", "group"], within="cell_type")
    assert_same(table, fit(summed, "sex:group", **model), 1e-5)
    adjusted = [sw.get.adjusted(each, group="B").to_df().sort_index() for each in (adata, summed)]
    pd.testing.assert_frame_equal(*adjusted, atol=1e-4, check_index_type=False)


def test_a_cell_type_in_which_nobody_repeats_is_fitted_plainly():
    adata = cells(paired=True)
    first = (adata.obs["donor"].cat.codes % 2) == adata.obs["group"].cat.codes
    adata = adata[first | (adata.obs["cell_type"] != "B")].copy()
    table = fit(adata, sample="donor", block="donor", within="cell_type")
    assert_same(table[:120], fit(adata[adata.obs["cell_type"] == "B"].copy(), sample="donor"))
    assert_finds_the_effects(table[120:])


@pytest.mark.parametrize(
    ("plan", "arguments", "message"),
    [
        (["aaabbb"], {}, "only one level"),
        (list("aaabbb"), {}, "only a single sample"),
        (["aaa", "bb", "bb"], {}, "2 with 'b' and 1 with 'a'"),
        (["aaa", "bbb"], {"test": {"x": [0, 1]}, "design": "~ group"}, "Too few levels of `block`"),
        (WITHIN, {"covariates": "person"}, "cannot also be a covariate"),
        (WITHIN, {"block": "group"}, "cannot also be in `block`"),
        (WITHIN, {"block": ["person", "batch"]}, "one obs column"),
        (WITHIN, {"method": "voom"}, "use mouthwash, backwash or ols"),
        (WITHIN, {"design": "~ group + (1 | batch)"}, "Keep one of them"),
        (WITHIN, {"design": "~ group + (age | person)"}, "Random slopes"),
        (WITHIN, {"design": "~ group + (0 + age | person)"}, "Random slopes"),
        (WITHIN, {"design": "~ group + (age || person)"}, "one random term"),
        (WITHIN, {"design": "~ group + (1 | batch/person)"}, "One column must follow"),
        (WITHIN, {"design": "~ group + (1 | person) + (1 | batch)"}, "has several"),
    ],
)
def test_a_block_that_cannot_be_fitted_says_why(plan, arguments, message):
    adata = people(plan)
    with pytest.raises(ValueError, match=message):
        fit(adata, **{"block": "person"} | arguments)
    assert_untouched(adata)


@pytest.mark.parametrize("name", ["person", "Patient ID", "subj"])
@pytest.mark.parametrize(
    ("plan", "arguments"),
    [
        (BETWEEN, {}),
        (BETWEEN, {"covariates": ["visit", "age"]}),
        (BETWEEN, {"test": "age"}),
        (BETWEEN, {"test": "group:age", "design": "~ group * age"}),
        (BETWEEN, {"sample": "library"}),
        (["aa", *"aaabbbb"], {}),
        (PARTLY, {"covariates": "age"}),
    ],
)
def test_repeated_people_are_warned_of_whatever_else_is_in_the_design(plan, arguments, name):
    adata = people(plan)
    adata.obs[name], adata.obs["library"] = adata.obs.pop("person"), adata.obs_names
    with pytest.warns(sw.ScwashWarning, match=f"Pass '{name}' as `block`"):
        fit(adata, method="ols", fdr="bh", **arguments)


def test_people_within_a_coarser_block_are_allowed_for():
    adata = people(WITHIN)
    adata.obs["family"] = adata.obs["person"] // 2
    assert_finds_the_effects(fit(adata, block="family"))


@pytest.mark.parametrize("plan", [BETWEEN, WITHIN, PARTLY])
def test_mock_groups_respect_the_blocks(plan, monkeypatch):
    drawn, draw, adata = [], MockVariable.draw, people(plan)
    monkeypatch.setattr(MockVariable, "draw", lambda *arguments: drawn.append(draw(*arguments)) or drawn[-1])
    with ignoring("", category=sw.ScwashWarning):
        table = sw.tl.calibrate(adata, "group", block="person", repeats=4, effect_sd=2, mock_confounding=0.3)
    real = (adata.obs["group"] == "b").groupby(adata.obs["person"]).mean()
    for mock in drawn:
        shares = pd.Series(mock).groupby(adata.obs["person"].to_numpy()).mean()
        assert sorted(shares) == sorted(real)
        assert list(shares == 0.5) == list(real == 0.5)
    assert len(np.unique(drawn, axis=0)) > 1
    assert table.query("scenario == 'spiked' and nominal == 0.05")["power"].item() > 0.3


def test_the_correlation_of_contrasts_is_stored_for_a_joint_test(tmp_path):
    adata = people(["abc"] * 6)
    fit(adata, method="ols", block="person", options=sw.Options(sample_weights=False))
    adata = reloaded(adata, tmp_path / "x.h5ad")
    stored = adata.uns["ols"]["correlation"]["ols_c"]["correlation"]
    assert stored.to_dict() == pytest.approx({"b": 0.5, "c": 1})  # they share a reference
    assert set(sw.get.joint(adata, "ols")["gene"][:20]) == set(adata.var_names[:20])


@pytest.mark.parametrize("way", [{"design": "~ group + (1 | group:person)"}, {"block": "person:group"}])
def test_people_numbered_anew_in_each_group_are_nested(way):
    adata, unique = people(BETWEEN), people(BETWEEN)
    adata.obs["person"] %= 5
    assert_same(fit(adata, **way), fit(unique, block="person"), 1e-5)
    np.testing.assert_allclose(*(sw.get.adjusted(each, remove=True).X for each in (adata, unique)), atol=1e-4)


def test_cells_of_people_numbered_anew_are_summed_apart():
    adata = cells(paired=True)
    adata.obs["sex"], adata.obs["number"] = np.divmod(adata.obs["donor"].cat.codes, 4)
    nested = fit(adata, design="~ C(sex) + group + (1 | sex:number)", sample="number")
    assert_same(nested, fit(adata, design="~ C(sex) + group + (1 | donor)", sample="donor"), 1e-5)
