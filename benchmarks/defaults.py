"""What each default setting buys, and how the default fares under effects of other shapes and unequal depth."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import anndata as ad
import numpy as np
from _common import counts, design_of, in_parallel, save, scores, side_by_side, study_parser

import scwash as sw

N_GENES = 2000
SIZES = (6, 10, 20)
CHANGES = {
    "Options()": sw.Options(),
    'likelihood="normal"': sw.Options(likelihood="normal"),
    'rank_rule="permutation"': sw.Options(rank_rule="permutation"),
    "moderate=True": sw.Options(moderate=True),
    "sample_weights=False": sw.Options(sample_weights=False),
    'xi="free"': sw.Options(xi="free"),
    "xi=1": sw.Options(xi=1),
    "robust=False": sw.Options(robust=False),
    "resolution=0": sw.Options(resolution=0),
    "Options.paper()": sw.Options.paper(),
}
PLAIN = {"sample_weights": False, "robust": False}
"""The settings of the test behind `qvalue_ols`."""
SHAPES: dict[str, Callable[[np.random.Generator, np.ndarray], np.ndarray]] = {
    "heavy-tailed": lambda rng, sd: np.clip(0.4 * rng.standard_t(2, len(sd)), -5, 5),
    "skewed": lambda rng, sd: rng.exponential(0.7, len(sd)) * rng.choice([1, -1], len(sd), p=[0.8, 0.2]),
    "proportional to SD": lambda rng, sd: rng.normal(0, 1.5 * sd),
}


def subset(pool: ad.AnnData, n: int, rng: np.random.Generator) -> ad.AnnData:
    """Draw samples and genes at random."""
    samples, genes = rng.choice(pool.n_obs, n, False), rng.choice(pool.n_vars, min(N_GENES, pool.n_vars), False)
    return ad.AnnData(pool.X[np.ix_(samples, genes)])


def one_change(pool: ad.AnnData, case: tuple[int, int, int]) -> list[dict[str, Any]]:
    """Score each change to the default on one confounded experiment in which a tenth of the genes change."""
    rng = np.random.default_rng(case)
    made = sw.pp.thin(subset(pool, case[1], rng), mock_confounding=0.8, rng=rng)
    fit = partial(sw.stats.mouthwash, made.X, design_of(made), [0, 1], values="counts")
    truth = made.var["true_effect"].to_numpy()
    return [
        {"setting": name, "n": case[1]} | scores(fit(options=options)[0], truth) for name, options in CHANGES.items()
    ]


def other_shapes(pool: ad.AnnData, case: tuple[int, int, int]) -> list[dict[str, Any]]:
    """Score the default's signs and intervals under each shape of effect."""
    rng, rows = np.random.default_rng(case), []
    base = subset(pool, case[1], rng)
    sd = np.log2(base.X / base.X.sum(1, keepdims=True) * base.X.sum(1).mean() + 1).std(0)
    for (shape, draw), share in product(SHAPES.items(), (0.1, 0.3)):
        truth = draw(rng, sd) * (rng.random(base.n_vars) < share)
        made = sw.pp.thin(base, effects=truth, rng=rng)
        (fit,) = sw.stats.mouthwash(made.X, design_of(made), [0, 1], values="counts")
        (lower, upper), called = sw.stats.interval(fit), fit.called()
        inside, wrong = (lower <= truth) & (truth <= upper), np.sign(fit.effect) != np.sign(truth)
        labels = {"effects": shape, "genes changed": f"{share:.0%}", "n": case[1]}
        rates = {"coverage": inside.mean(), "coverage of changed genes": inside[truth != 0].mean()}
        rows.append(labels | {"false signs": (called & wrong).sum() / max(called.sum(), 1)} | rates)
    return rows


def shallow_group(pool: ad.AnnData, case: tuple[int, int, int]) -> list[dict[str, Any]]:
    """Score the default, the ordinary test and plain logs, where one group of a study of 24 has lost most reads."""
    rng, rows = np.random.default_rng(case), []
    base = subset(pool, 24, rng).X
    truth = rng.normal(0, 0.8, base.shape[1]) * (rng.random(base.shape[1]) < 0.1)
    for kept, few in product((1, 0.1, 0.02), (4, 12)):
        group = np.arange(24) < few
        change, design = np.outer(group, truth), np.column_stack([np.ones(24), group])
        y = rng.binomial(base, 2 ** (change - change.max(0)) * np.where(group, kept, 1)[:, None])
        (fit,) = sw.stats.mouthwash(y, design, [0, 1], values="counts")
        (ordinary,) = sw.stats.ols(y, design, [0, 1], values="counts", fdr="bh", options=sw.Options(**PLAIN))
        logs = np.log2(y / fit.size_factors[:, None] + 1)
        (plain,) = sw.stats.ols(logs, design, [0, 1], fdr="bh", options=sw.Options(**PLAIN))
        labels = {"Reads kept": f"{kept:.0%}", "Samples": f"{few} v {24 - few}"}
        fits = {"Default": fit, "Ordinary test": ordinary, "With no allowance": plain}
        rows += [labels | {"method": name} | scores(each, truth) for name, each in fits.items()]
    return rows


def main() -> None:
    """Run every part."""
    arguments = study_parser(__doc__, repeats=100).parse_args()
    pool, out = ad.AnnData(counts(arguments.data).X), arguments.out
    cases = list(product([arguments.seed], [n for n in SIZES if n <= pool.n_obs], range(arguments.repeats)))

    runs = in_parallel(partial(one_change, pool), cases, "Changes")
    table = side_by_side(runs.groupby(["setting", "n"]).mean()).unstack().loc[list(CHANGES)]
    save(table.rename(index="`{}`".format, columns=lambda n: f"{n // 2} v {n // 2}"), out / "defaults_changes")
    runs = in_parallel(partial(other_shapes, pool), cases, "Shapes")
    save(runs.groupby(["effects", "genes changed", "n"]).mean(), out / "defaults_shapes")
    runs = in_parallel(partial(shallow_group, pool), [case for case in cases if case[1] == SIZES[0]], "Depths")
    means = runs.groupby(["Reads kept", "Samples", "method"], sort=False).mean()
    save(side_by_side(means).unstack(sort=False), out / "defaults_depth")


if __name__ == "__main__":
    main()
