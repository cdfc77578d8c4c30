"""A set is called only for what sets it apart from random genes."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from builders import fit, unadvised
from numpy.testing import assert_allclose
from scipy import sparse, stats

import scwash as sw
from scwash.stats._sets._chance import pvalues
from scwash.stats._sets._scores import Scores

P = 2000
GENES = np.array([f"g{j}" for j in range(P)], object)


def scores_of(genes, weights=1.0, precision=1.0):
    """`genes` has a row for each set."""
    starts = np.arange(len(genes) + 1) * genes.shape[1]
    members = sparse.csr_array((np.broadcast_to(weights, genes.shape).ravel(), genes.ravel(), starts), (len(genes), P))
    return Scores(members.sorted_indices(), np.broadcast_to(precision, P))


def drawn(rng, count, size, among=P):
    return np.array([rng.choice(among, size, replace=False) for _ in range(count)])


def study(effect, seed=0):
    rng, in_b = np.random.default_rng(seed), np.arange(20) >= 10
    x = 8 + rng.normal(0, 0.2, (20, P)) * np.sqrt(6 / rng.chisquare(6, P)) + np.outer(in_b, effect)
    obs = pd.DataFrame({"group": np.where(in_b, "b", "a")}, [f"s{i}" for i in range(20)])
    adata = ad.AnnData(x, obs=obs, var=pd.DataFrame(index=GENES))
    with unadvised():
        fit(adata)
    return adata


def table_of(adata, sets):
    sw.tl.gene_sets(adata, {name: GENES[genes] for name, genes in sets.items()}, max_size=None)
    return sw.get.gene_sets(adata).set_index("set")


@pytest.mark.parametrize(("size", "df"), [(20, np.inf), (20, 4), (1000, np.inf)])
def test_normal_effects_add_their_variance_as_in_welchs_test(size, df):
    estimate = stats.norm.ppf((np.arange(P) + 0.5) / P)
    scores = scores_of(drawn(np.random.default_rng(0), 200, size))
    unit = 1 / size + 1 / (P - size)
    of_samples, of_genes = 4 * 0.5**2 * unit, (1 - 0.5**2) * unit
    found = pvalues(scores, estimate, np.full(P, 0.5), np.full(200, of_samples**0.5), df)
    own, total = np.abs(scores.shares @ estimate), of_samples + of_genes  # the others' mean lies the other way
    welch = 2 * stats.t.sf(own / total**0.5, df * (total / of_samples) ** 2)
    assert_allclose(found, np.maximum(welch, 2 * stats.t.sf(own / of_samples**0.5, df)), rtol=0.03)


@pytest.mark.parametrize("weights", [1.0, np.tile([1.0, 1.0, -1.0], 10), np.linspace(-1, 3, 30)])
@pytest.mark.parametrize("together", [0, 0.02])
def test_skewed_effects_give_the_tail_that_drawing_genes_does(weights, together):
    rng, count = np.random.default_rng(0), 40_000
    precision = rng.gamma(8, 10, P)
    estimate = rng.normal(size=P) / np.sqrt(precision) + rng.exponential(1.5, P) * (rng.random(P) < 0.05)
    estimate -= np.average(estimate, weights=precision)
    scores = scores_of(drawn(rng, count, 30), weights, precision)
    found = pvalues(scores, estimate, precision**-0.5, np.sqrt(scores.independent(1 / precision) + together), np.inf)
    effect = scores.of(estimate)
    null = effect + rng.normal(0, together**0.5, count)
    far = np.argsort(-effect)[20:400]
    tail = (null > effect[far, None]).mean(1)
    assert 0.9 < np.median(found[far] / 2 / tail) < 2  # the saddlepoint's leading term overstates a long tail
    assert np.median(stats.norm.sf(effect[far] / null.std()) / tail) < 0.7 or together  # a normal tail would not do


@pytest.mark.parametrize(("share", "mean", "sd"), [(0.01, 0, 4), (0.1, 1.5, 0), (0.6, 0, 1)])
def test_random_sets_are_not_called_where_genes_change_and_a_pathway_among_them_is(share, mean, sd):
    rng = np.random.default_rng(1)
    effect = rng.normal(mean, sd, P) * (rng.random(P) < share)
    effect[:30] = 1.5
    sets = {str(k): rng.choice(P, size, replace=False) for k, size in enumerate(rng.integers(10, 200, 300))}
    table = table_of(study(effect), sets | {"pathway": np.arange(30)})
    assert (table["stat"].abs() > 3).mean() > 0.2
    assert list(table.index[table["called"]]) == ["pathway"]


def test_a_set_that_stays_still_is_not_called_down_and_one_that_falls_is():
    effect = np.repeat([1.5, 0, -1], [300, P - 330, 30])
    table = table_of(study(effect), {"still": np.arange(300, 900), "falls": np.arange(P - 30, P)})
    assert table.loc["still", "effect"] < -0.2
    assert table.loc["still", "pvalue"] > 0.2
    assert table.loc["falls", "called"]


def test_one_gene_does_not_make_a_pathway_and_a_few_do():
    pvalue = [table_of(study(6.0 * (np.arange(P) < k)), {"set": np.arange(40)}).loc["set", "pvalue"] for k in (1, 5)]
    assert 0.25 < pvalue[0] / (40 / P) < 2  # the chance that 40 genes hold that one
    assert pvalue[1] < 1e-5


def test_the_p_value_falls_smoothly_as_a_set_moves():
    noise, scores = np.random.default_rng(0).normal(0, 0.1, P), scores_of(np.arange(40)[None])
    others, found = 1.0 * (np.arange(P) >= 1800), []
    for shift in np.linspace(-0.4, 0.6, 501):
        estimate = noise + others + shift * (np.arange(P) < 40)
        found.append(pvalues(scores, estimate, np.full(P, 0.1), np.array([0.03]), 10)[0])
    z, top = stats.norm.isf(np.divide(found, 2)), np.argmax(found)
    assert np.abs(np.diff(z)).max() < 0.1
    assert (np.diff(z[: top + 1]) <= 0).all()
    assert (np.diff(z[top:]) >= 0).all()
    assert min(z[0], z[-1]) > 5


def test_the_summary_says_when_sets_were_tested_by_the_earlier_rule():
    adata = study(np.zeros(P))
    table_of(adata, {"set": np.arange(40)})
    assert "further than random genes" in " ".join(str(sw.get.summary(adata)).split())
    del adata.uns["mouthwash"]["gene_sets"]["version"]
    assert "test them again" in " ".join(str(sw.get.summary(adata)).split())
