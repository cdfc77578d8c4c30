"""Judge methods on a real two-group study from both sides.

Real differences: a few samples are analysed, and the samples held out say which signs were right.
Hidden batches: the real groups become an unrecorded batch, in most of one mock group and the rest of the other.
"""

import argparse
import warnings
from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import anndata as ad
import numpy as np
import pandas as pd
from _common import LEVEL, in_parallel
from _timing import pydeseq2
from scipy import sparse

import scwash as sw

N_GENES = 3000
METHODS = ("scwash", "confounding=0", "limma", "sva", "PyDESeq2")


def load(path: Path, test: str, pair: str | None = None, where: str | None = None) -> ad.AnnData:
    """Return the expressed genes, with the groups as "a" and "b" in ``obs["group"]``."""
    adata = ad.read_h5ad(path)
    adata = adata[adata.obs.eval(where, engine="python")] if where else adata
    codes, levels = pd.factorize(adata.obs[test], sort=True)
    if len(levels) != 2 or (codes < 0).any():
        raise SystemExit(f"{test!r} must have two levels and no missing values. Choose samples with --where.")
    obs = pd.DataFrame({"group": np.array(["a", "b"])[codes]}, np.arange(len(codes)).astype(str))
    if pair:
        obs["pair"] = adata.obs[pair].astype(str).to_numpy()
    y = adata.X.toarray() if sparse.issparse(adata.X) else np.asarray(adata.X)
    if y.min() < 0 or (y % 1).any():
        return ad.AnnData(y[:, y.std(0) > 0].astype(float), obs)
    return ad.AnnData(y[:, (y >= 10).mean(0) >= 0.4].astype(int), obs)


def analysed(adata: ad.AnnData, method: str) -> pd.DataFrame | None:
    """Return each gene's `effect` and whether it is `called`; `None` if the method needs counts and these are not."""
    counts, covariates = adata.X.dtype.kind == "i", ["pair"] * ("pair" in adata.obs)
    if method == "PyDESeq2":
        table = pydeseq2(adata, covariates) if counts else None
        return table if table is None else table.assign(effect=table["log2FoldChange"], called=table["padj"] <= LEVEL)
    fit = {
        "scwash": sw.tl.mouthwash,
        "confounding=0": partial(sw.tl.mouthwash, confounding=0),
        "limma": partial(sw.tl.voom if counts else sw.tl.ols, fdr="bh"),
        "sva": partial(sw.tl.sva, fdr="bh"),
    }[method]
    fit(adata := adata.copy(), "group", reference="a", covariates=covariates, mask=np.ones(adata.n_vars, bool))
    return sw.get.results(adata).set_index("gene").reindex(adata.var_names).fillna({"called": False})


def held_out(study: ad.AnnData, methods: Sequence[str], case: tuple[int, int, int]) -> list[dict[str, Any]]:
    """Analyse n samples of each group, and score calls and effects against all the others."""
    rng, n, in_b = np.random.default_rng(case), case[1], (study.obs["group"] == "b").to_numpy()
    study = study[:, rng.permutation(study.n_vars)[:N_GENES]]
    if "pair" in study.obs:
        inside = study.obs["pair"].isin(rng.permutation(study.obs["pair"].unique())[:n]).to_numpy()
    else:
        inside = np.isin(np.arange(len(in_b)), [rng.permutation(np.flatnonzero(side))[:n] for side in (in_b, ~in_b)])
    study = study[:, study.X[inside].std(0) > 0]
    logs = np.asarray(study.X, float)
    if study.X.dtype.kind == "i":
        logs = np.log2(logs / np.median(logs / logs.mean(0), axis=1, keepdims=True) + 1)
    truth, rows = logs[~inside & in_b].mean(0) - logs[~inside & ~in_b].mean(0), []
    for method in methods:
        if (table := analysed(study[inside].copy(), method)) is not None:
            called, effect = table["called"].to_numpy(bool), table["effect"].fillna(0).to_numpy()
            confirmed, error = (called & (effect * truth > 0)).sum(), np.sqrt(np.mean((effect - truth) ** 2))
            scores = {"confirmed": confirmed, "contradicted": 1 - confirmed / called.sum() if called.any() else 0}
            rows.append({"n": n, "method": method} | scores | {"empty": not called.any(), "error": error})
    return rows


def hidden_batch(
    study: ad.AnnData, methods: Sequence[str], split: float, case: tuple[int, int, int]
) -> list[dict[str, Any]]:
    """Add known effects to a tenth of the genes, between mock groups that the real groups lean towards."""
    rng, n = np.random.default_rng(case), case[1]
    a, b = (rng.permutation(np.flatnonzero(study.obs["group"] == side))[:n] for side in "ab")
    most, genes = round(split * n), rng.permutation(study.n_vars)[:N_GENES]
    y = study.X[np.ix_(np.r_[a[:most], b[most:], a[most:], b[:most]], genes)]
    y = y[:, y.std(0) > 0]
    truth = rng.normal(0, 0.8, y.shape[1]) * (rng.random(y.shape[1]) < 0.1)
    change = np.outer(np.arange(2 * n) >= n, truth)
    y = rng.binomial(y, 2 ** (change - change.max(0))) if y.dtype.kind == "i" else y + change
    mock = ad.AnnData(y, pd.DataFrame({"group": np.repeat(["a", "b"], n)}, np.arange(2 * n).astype(str)))
    calls = {m: table["called"].to_numpy(bool) for m in methods if (table := analysed(mock, m)) is not None}
    return [
        {"n": n, "method": method, "false": (c & (truth == 0)).sum() / max(c.sum(), 1), "found": c[truth != 0].mean()}
        | {"empty": not c.any()}
        for method, c in calls.items()
    ]


def main() -> None:
    """Print both tables for one study."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="an h5ad of counts or log2 values, samples by genes")
    parser.add_argument("--test", required=True, help="the obs column of the two groups")
    parser.add_argument("--pair", help="the obs column that pairs the samples")
    parser.add_argument("--where", help="a pandas query on obs that chooses the samples")
    parser.add_argument("--sizes", type=int, nargs="+", default=[5, 10], help="samples analysed in each group")
    parser.add_argument("--split", type=float, default=0.8, help="the share of one mock group that a batch holds")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--csv", type=Path, help="also write the score of every experiment here")
    given = parser.parse_args()
    warnings.simplefilter("ignore", sw.ScwashWarning)
    study = load(given.data, given.test, given.pair, given.where)
    if (smaller := study.obs["group"].value_counts().min()) < max(given.sizes) + 3:
        parser.error(f"The smaller group has {smaller} samples, and 3 must be held out. Give smaller --sizes.")

    cases, parts = list(product([given.seed], given.sizes, range(given.repeats))), {}
    for title, work in {
        "Real differences": partial(held_out, study, given.methods),
        "Hidden batches": partial(hidden_batch, study, given.methods, given.split),
    }.items():
        parts[title] = in_parallel(work, cases, title)
        print(f"\n{title}\n{parts[title].groupby(['n', 'method'], sort=False).mean().round(3).to_string()}")
    if given.csv:
        pd.concat(parts, names=["part", "row"]).to_csv(given.csv)


if __name__ == "__main__":
    main()
