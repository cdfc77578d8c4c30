"""Rerun the study of Gerard and Stephens, with confounded groups added, and time the methods beside other tools."""

import warnings
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import anndata as ad
import numpy as np
import pandas as pd
from _common import LEVEL, counts, design_of, in_parallel, save, save_hardware, scores, side_by_side, study_parser
from _contenders import CONTENDERS, fits
from _figures import draw_headline
from _timing import timings

import scwash as sw

N_GENES = 1000
SIZES = (6, 10, 20, 40)
CONTROLS = (10, 100)
SCENARIOS = {"π₀ = 0.5": (0.5, 0.0), "π₀ = 0.9": (0.1, 0.0), "π₀ = 1": (0.0, 0.0), "π₀ = 0.9, confounded": (0.1, 0.8)}
"""The share of genes that change, and the pull of the leading hidden factor on the groups."""
HEADLINE = [
    "MOUTHWASH default",
    "MOUTHWASH confounding=0",
    "MOUTHWASH paper",
    "BACKWASH default",
    "voom+BH",
    "SVA+voom+BH",
    "OLS+ASH",
    "LEAPP+qvalue",
    "CATErr+MAD+qvalue",
    "RUV3+qvalue",
    "CATEnc+t+qvalue",
]


def experiment(pool: ad.AnnData, case: tuple[int, str, int, int]) -> list[dict[str, Any]]:
    """Score every contender on one experiment. Controls are true nulls, and no method is scored on them."""
    seed, scenario, n, repeat = case
    rng = np.random.default_rng([seed, list(SCENARIOS).index(scenario), n, repeat])
    share, pull = SCENARIOS[scenario]
    made = sw.pp.thin(pool[rng.choice(pool.n_obs, n, replace=False)], share=share, mock_confounding=pull, rng=rng)
    truth = made.var["true_effect"].to_numpy()
    nulls = rng.permutation(np.flatnonzero(truth == 0))
    control_sets = {size: np.isin(np.arange(len(truth)), nulls[:size]) for size in CONTROLS}
    return [
        {"scenario": scenario, "n": n, "controls": given, "method": name}
        | scores(fit, truth, ~control_sets[max(CONTROLS)])
        for name, size, fit in fits(made.X, design_of(made), control_sets)
        if fit is not None
        for given in ([size] if size else CONTROLS)
    ]


def sex_test(adata: ad.AnnData, out: Path, seed: int) -> None:
    """Count the sex chromosomes' genes among each method's top 100. Random autosomal genes serve as controls."""
    on_xy = adata.var["chromosome"].isin(["X", "Y"]).to_numpy()
    controls = np.isin(np.arange(adata.n_vars), np.random.default_rng(seed).permutation(np.flatnonzero(~on_xy))[:500])
    design = np.column_stack([np.ones(adata.n_obs), pd.factorize(adata.obs["sex"])[0]])
    rows = {}
    for name, _, fit in fits(adata.X, design, {500: controls}):
        if fit is not None:
            order = np.lexsort((fit.pvalue, fit.lfdr))
            rows[name] = {"on X or Y": on_xy[order[:100]].sum(), "calls": (fit.qvalue <= LEVEL).sum(), "π₀": fit.pi0}
    pd.DataFrame.from_dict(rows, orient="index").rename_axis("method").round(2).to_csv(out / "study_sex.csv")


def report(runs: pd.DataFrame, out: Path) -> None:
    """Write the tables and figures of the simulations."""
    cells = runs.groupby(["scenario", "n", "controls", "method"], sort=False)
    means = cells.mean().assign(pi0_sd=cells["pi0"].std(), fdp_se=cells["fdp"].sem(), repeats=cells.size())
    means.to_csv(out / "study_all.csv", float_format="%.3f")
    given = means.xs(max(CONTROLS), level="controls")
    shown = side_by_side(given)
    for name, scenario in (("random", "π₀ = 0.9"), ("confounded", "π₀ = 0.9, confounded")):
        table = shown[scenario].unstack("n").loc[HEADLINE].rename(columns=lambda n: f"{n // 2} v {n // 2}")
        save(table.rename_axis(index="Method", columns=None), out / f"study_{name}")
    names = {"MOUTHWASH default": "scwash", "SVA+voom+BH": "sva with limma-voom", "voom+BH": "limma-voom"}
    draw_headline(given.loc["π₀ = 0.9, confounded"].swaplevel().sort_index(), names, LEVEL, out / "study_headline.png")


def main() -> None:
    """Run the simulations, the positive-control test and the timings."""
    parser = study_parser(__doc__, repeats=100)
    parser.add_argument("--only", nargs="+", choices=["simulations", "sex", "timing"], help="run just these parts")
    arguments = parser.parse_args()
    parts, out = arguments.only or ["simulations", "sex", "timing"], arguments.out
    warnings.simplefilter("ignore", sw.ScwashWarning)
    out.mkdir(parents=True, exist_ok=True)
    adata = counts(arguments.data)

    if "simulations" in parts:
        pool = ad.AnnData(adata.X[:, np.argsort(adata.X.mean(0))[-N_GENES:]])
        sizes = [n for n in SIZES if n <= adata.n_obs]
        cases = list(product([arguments.seed], SCENARIOS, sizes, range(arguments.repeats)))
        report(in_parallel(partial(experiment, pool), cases, f"{len(CONTENDERS)} methods"), out)
    if "sex" in parts and "sex" in adata.obs and "chromosome" in adata.var:
        sex_test(adata, out, arguments.seed)
    elif "sex" in parts:
        print("The positive-control test needs obs['sex'] and var['chromosome'], so it is skipped.")
    if "timing" in parts:
        save(timings(adata), out / "study_timing")
    save_hardware(out / "study_hardware", "pydeseq2")


if __name__ == "__main__":
    main()
