"""Measure false calls and power for gene sets on real counts, beside decoupler, and time many sets in many fits."""

import warnings
from functools import cache, partial
from itertools import product
from pathlib import Path

import anndata as ad
import decoupler as dc
import numpy as np
import pandas as pd
from _common import LEVEL, counts, in_parallel, save, save_hardware, seconds, study_parser

import scwash as sw

N_SETS, PLANTED, EFFECT = 600, 5, 0.3
CHANGES = {
    "one in a hundred, by an SD of 3": lambda rng, p: rng.normal(0, 3, p) * (rng.random(p) < 0.01),
    "a tenth, up by 1.5": lambda rng, p: 1.5 * (rng.random(p) < 0.1),
    "half, by an SD of 0.8": lambda rng, p: rng.normal(0, 0.8, p) * (rng.random(p) < 0.5),
}


@cache
def source(data: Path | None, gmt: Path | None) -> tuple[ad.AnnData, dict[str, list[str]]]:
    """Return the people to draw from, and the sets. Without a file, a third of the people serve only to make sets."""
    adata, rng = counts(data), np.random.default_rng(0)
    if gmt is not None:
        adata.var_names = adata.var.get("symbol", adata.var_names).astype(str).to_numpy(object)
        adata = adata[:, ~adata.var_names.duplicated()].copy()
        rows = (line.split("\t") for line in gmt.read_text().splitlines())
        sets = {name: sorted(adata.var_names.intersection(genes)) for name, _, *genes in rows}
        return adata, {name: genes for name, genes in sets.items() if 15 <= len(genes) <= 300}
    apart = np.arange(adata.n_obs) % 3 == 0
    logs, sets = standardised(adata.X[apart]), {}
    for k, size in enumerate(np.geomspace(15, 150, N_SETS).astype(int)):
        # One gene in ten is near enough: the very nearest would be far more alike than a pathway's are.
        near = np.argsort(-logs[:, rng.integers(adata.n_vars)] @ logs)[: adata.n_vars // 10]
        sets[f"set {k}"] = list(adata.var_names[rng.choice(near if k % 2 else adata.n_vars, size, replace=False)])
    return adata[~apart].copy(), sets


def standardised(values: np.ndarray) -> np.ndarray:
    """Return log expression with each gene at a mean of 0 and an SD of 1."""
    logs = np.log2(values / values.sum(1, keepdims=True) * 1e7 + 1)
    return (logs - logs.mean(0)) / np.maximum(logs.std(0), 1e-9)


def changed(x: np.ndarray, effect: np.ndarray, genes: pd.Index, rng: np.random.Generator) -> ad.AnnData:
    """Thin counts so that the second half of the samples differs by `effect` in log2, and fit that difference."""
    in_b = np.arange(len(x)) >= len(x) // 2
    change = np.outer(in_b, effect)
    obs = pd.DataFrame({"group": np.where(in_b, "b", "a")}, np.arange(len(x)).astype(str))
    adata = ad.AnnData(rng.binomial(x, 2 ** (change - change.max(0))), obs=obs, var=pd.DataFrame(index=genes))
    sw.tl.mouthwash(adata, "group")
    return adata


def calls(adata: ad.AnnData, sets: dict[str, list[str]]) -> dict[str, pd.Series]:
    """Return the sign of each set that each tool calls."""
    sw.tl.gene_sets(adata, sets)
    ours = sw.get.gene_sets(adata).set_index("set")
    net = pd.Series(sets).explode().rename_axis("source").reset_index(name="target")
    score, adjusted = dc.mt.ulm(sw.get.contrast_matrix(adata), net)
    return {
        "scwash": np.sign(ours["effect"][ours["called"]]),
        "decoupler's ulm": np.sign(score.iloc[0][adjusted.iloc[0] <= LEVEL]),
    }


def experiment(data: Path | None, gmt: Path | None, case: tuple[int, bool, int, bool, int]) -> list[dict[str, object]]:
    """Draw one study, and score each tool's calls in it."""
    (_, batch, n, planted, _), rng, (pool, sets) = case, np.random.default_rng(case), source(data, gmt)
    x = pool.X[rng.choice(pool.n_obs, 2 * n, replace=False)].astype(int)
    if batch:
        factor = np.linalg.svd(standardised(x), full_matrices=False)[0][:, 0]
        x = x[np.argsort(0.8 * factor / factor.std() + 0.6 * rng.normal(size=2 * n))]
    effect, truth = pd.Series(0.0, pool.var_names), {}
    for name in rng.choice([name for name, genes in sets.items() if len(genes) >= 30], PLANTED * planted, False):
        truth[name] = rng.choice([-1, 1])
        effect[rng.choice(sets[name], len(sets[name]) // 2, replace=False)] = EFFECT * truth[name]
    row: dict[str, object] = {"groups": "along a batch" if batch else "random", "samples a side": n}
    for tool, signs in calls(changed(x, effect.to_numpy(), pool.var_names, rng), sets).items():
        found = np.mean([signs.get(name) == sign for name, sign in truth.items()]) if planted else len(signs) > 0
        row[f"{tool}: {'power' if planted else 'false'}"] = float(found)
    return [row]


def random_sets(data: Path | None, case: tuple[int, int, int], n: int = 10) -> list[dict[str, object]]:
    """Draw a study in which genes change without regard to the sets, and say whether each tool calls any."""
    rng, pool, (name, draw) = np.random.default_rng(case), counts(data), list(CHANGES.items())[case[1]]
    x, effect = pool.X[rng.choice(pool.n_obs, 2 * n, replace=False)].astype(int), draw(rng, pool.n_vars)
    sizes = np.geomspace(15, 300, N_SETS).astype(int)
    among = {"random": np.arange(pool.n_vars), "unchanged": np.flatnonzero(effect == 0)}
    row: dict[str, object] = {"genes that change": name}
    adata = changed(x, effect, pool.var_names, rng)
    for kind, genes in among.items():
        sets = {f"set {k}": list(pool.var_names[rng.choice(genes, size, False)]) for k, size in enumerate(sizes)}
        row |= {f"{tool}: {kind}": float(len(signs) > 0) for tool, signs in calls(adata, sets).items()}
    return [row]


def timing(n_sets: int = 10_000, n_types: int = 20, n: int = 24) -> pd.DataFrame:
    """Time each step on an atlas of sums."""
    pool, rng = counts(None), np.random.default_rng(0)
    rows = np.concatenate([rng.choice(pool.n_obs, n, replace=False) for _ in range(n_types)])
    obs = pd.DataFrame({"group": ["a", "b"] * (len(rows) // 2), "type": np.repeat(np.arange(n_types), n).astype(str)})
    adata = ad.AnnData(rng.poisson(pool.X[rows]), obs=obs.rename(index=str), var=pool.var[[]])
    names, sizes = adata.var_names.to_numpy(object), np.geomspace(15, 400, n_sets).astype(int)
    sets = {f"set {k}": rng.choice(names, size, replace=False) for k, size in enumerate(sizes)}
    steps = {
        "tl.mouthwash": partial(sw.tl.mouthwash, adata, "group", within="type"),
        "tl.gene_sets": partial(sw.tl.gene_sets, adata, sets),
        "get.gene_sets": partial(sw.get.gene_sets, adata),
    }
    title = f"{n_sets:,} sets in {n_types} cell types, each of {n} samples by {adata.n_vars:,} genes"
    return pd.DataFrame({"seconds": {name: seconds(step, 1) for name, step in steps.items()}}).rename_axis(title)


def main() -> None:
    """Run the benchmark."""
    parser = study_parser(__doc__, repeats=40)
    parser.add_argument("--sets", type=Path, help="a GMT file, by var['symbol'] (default: sets made from the data)")
    args = parser.parse_args()
    warnings.simplefilter("ignore", sw.ScwashWarning)
    cases = list(product([args.seed], (False, True), (5, 10, 20), (False, True), range(args.repeats)))
    cases = [case for case in cases if not case[3] or case[4] % 2 == 0]  # each of those holds several planted sets
    rows = in_parallel(partial(experiment, args.data, args.sets), cases, "Gene sets")
    table = rows.groupby(["groups", "samples a side"], sort=False).mean()
    save(table[sorted(table, key=lambda name: "scwash" not in name)], args.out / "gene_sets_errors", 2)
    draws = list(product([args.seed], range(len(CHANGES)), range(args.repeats)))
    table = in_parallel(partial(random_sets, args.data), draws, "Random sets")
    table = table.groupby("genes that change", sort=False).mean()
    save(table[sorted(table, key=lambda name: "scwash" not in name)], args.out / "gene_sets_random", 2)
    save(timing(), args.out / "gene_sets_time", 1)
    save_hardware(args.out / "gene_sets_hardware", "decoupler")


if __name__ == "__main__":
    main()
