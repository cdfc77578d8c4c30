"""Sharing across cell types: its time and memory, and its error rates on counts with known effects. Needs Linux."""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from time import process_time
from typing import Any

import anndata as ad
import numpy as np
import pandas as pd
from _common import LEVEL, MEASURED, save, save_hardware, study_parser
from scale import measured
from scipy import sparse
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import scwash as sw

SCENARIOS = ("all types", "one lineage", "a random half", "one type", "nowhere")
MOST_TIMES, MOST_MEBIBYTES = 3, 2048


def simulated(types: int, genes: int, donors: int, rng: np.random.Generator) -> ad.AnnData:
    """Make sums for each donor and type. Depth varies 100-fold, and a donor's noise and batch run through all types."""
    donor, kind = np.divmod(np.arange(donors * types), types)
    logs = rng.normal(8, 1.5, genes) + rng.normal(0, 1, (types, genes))[kind] - np.linspace(0, 6.6, types)[kind, None]
    own = rng.normal(size=(donors, genes)) * rng.lognormal(-2, 0.5, genes)
    logs += (own + rng.normal(size=(donors, 2)) @ rng.normal(0, 0.1, (2, genes)))[donor]
    logs += rng.normal(size=logs.shape) * rng.lognormal(-1.6, 0.3, genes)
    obs = pd.DataFrame({"donor": donor, "type": kind}, np.arange(len(donor)).astype(str)).astype(str)
    return ad.AnnData(rng.poisson(2**logs), obs=obs)


def responders(scenario: str, types: int, genes: int, rng: np.random.Generator) -> np.ndarray:
    """Say, types by genes, where each gene would respond."""
    order = rng.permutation(types)[:, None]
    options = {
        "all types": np.ones((types, genes), bool),
        "one lineage": order % 2 == rng.integers(2, size=genes),
        "a random half": rng.random((types, genes)) < 0.5,
        "one type": order == rng.integers(types, size=genes),
        "nowhere": np.zeros((types, genes), bool),
    }
    return options[scenario] if scenario in options else np.choose(rng.integers(4, size=genes), [*options.values()])


def experiment(sums: ad.AnnData, scenario: str, share: float, each: int, rng: np.random.Generator) -> ad.AnnData:
    """Split some donors at random, and thin a `share` of the genes. The effects go in ``uns["truth"]``."""
    donors = rng.permutation(sums.obs["donor"].unique().tolist())[: 2 * each]
    adata = sums[sums.obs["donor"].isin(donors)].copy()
    treated = adata.obs["donor"].isin(donors[:each]).to_numpy()
    kind, names = pd.factorize(adata.obs["type"].astype(str))
    where = responders(scenario, len(names), adata.n_vars, rng) & (rng.random(adata.n_vars) < share)
    truth = where * rng.normal(0, 0.8, adata.n_vars) * rng.lognormal(0, 0.3, where.shape)
    lost = np.maximum(np.where(treated[:, None], -1, 1) * truth[kind], 0)
    adata.X = rng.binomial(adata.X, 2**-lost)
    adata.obs["group"] = np.where(treated, "b", "a")
    adata.uns["truth"] = pd.DataFrame(truth, names, adata.var_names)
    return adata


def cost(rng: np.random.Generator) -> pd.DataFrame:
    """Measure 20 types by 15,000 genes, a fifth of which change in a mix of all the scenarios."""
    adata = experiment(simulated(20, 15_000, 24, rng), "mixed", 0.2, 12, rng)
    steps = {
        "separate fits": lambda: sw.tl.mouthwash(adata, "group", within="type"),
        "sharing": lambda: sw.tl.share(adata),
    }
    rows = {}
    for name, step in steps.items():
        start = process_time()
        peak = measured(step)["peak MiB"]
        rows[name] = {"CPU seconds": process_time() - start, "peak MiB": peak}
    return pd.DataFrame.from_dict(rows, "index").rename_axis("20 types, 15,000 genes, 24 donors")


def scores(adata: ad.AnnData) -> dict[str, Any]:
    """Count the true calls over all types, and the share that are false, before and after sharing."""
    sw.tl.mouthwash(adata, "group", within="type")
    sw.tl.share(adata)
    truth, result = adata.uns["truth"].stack().rename("truth"), {}
    for name, key in (("separate", "mouthwash"), ("shared", "shared")):
        table = sw.get.results(adata, key, threshold=LEVEL).query("status == 'tested'").join(truth, ["group", "gene"])
        right = (table["effect"] * table["truth"] > 0)[table["called"]]
        result |= {f"found, {name}": right.sum(), f"% false, {name}": _percent(~right)}
    listed = sw.get.anywhere(adata, threshold=LEVEL).query("called")["gene"]
    return result | {"% false, anywhere": _percent(~listed.isin(table.query("truth != 0")["gene"]))}


def _percent(false: pd.Series) -> float:
    return 100 * false.sum() / max(len(false), 1)


def runs(sums: ad.AnnData, each: int, repeats: int, rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    """Score each scenario `repeats` times."""
    for scenario in tqdm(SCENARIOS * repeats, "Sharing", disable=None):
        yield {"Genes change in": scenario} | scores(experiment(sums, scenario, 0.1, each, rng))


def real_sums(path: Path, sample: str, within: str) -> ad.AnnData:
    """Sum any cells for each donor and type, and keep the 2,000 best-expressed genes."""
    sums = ad.read_h5ad(path)
    if sums.obs.duplicated([sample, within]).any():
        sums = sw.pp.pseudobulk(sums, sample, within=within)
    counts = (sums.X.toarray() if sparse.issparse(sums.X) else sums.X).astype(int)
    obs = pd.DataFrame({"donor": sums.obs[sample], "type": sums.obs[within]}).astype(str)
    return ad.AnnData(counts[:, np.argsort(-counts.sum(0))[:2000]], obs=obs)


def main() -> None:
    """Measure, and fail if sharing is too slow or too large."""
    parser = study_parser(__doc__, repeats=20)
    parser.add_argument("--sample", default="donor", help="with --data, the column of donors")
    parser.add_argument("--within", default="cell_type", help="with --data, the column of types")
    parser.add_argument("--each", type=int, default=4, help="donors in each group")
    args = parser.parse_args()
    if args.data and args.out == MEASURED:
        parser.error("with --data, name a folder for the results with --out")
    rng = np.random.default_rng(args.seed)
    warnings.simplefilter("ignore", sw.ScwashWarning)
    sw.settings.summary = False
    threadpool_limits(1)

    if args.data is None:
        save(spent := cost(rng), args.out / "sharing_cost", 1)
        save_hardware(args.out / "sharing_hardware")
        (separate, shared), peak = spent["CPU seconds"], spent["peak MiB"].max()
        if shared > MOST_TIMES * separate or peak > MOST_MEBIBYTES:
            sys.exit(f"Sharing took {shared / separate:.1f} times as long as the separate fits, and {peak} MiB.")
    if args.repeats:
        sums = simulated(8, 2000, 60, rng) if args.data is None else real_sums(args.data, args.sample, args.within)
        table = pd.DataFrame(runs(sums, args.each, args.repeats, rng)).groupby("Genes change in", sort=False).mean()
        save(table, args.out / f"sharing_{'simulated' if args.data is None else args.data.stem}", 1)


if __name__ == "__main__":
    main()
