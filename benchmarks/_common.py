"""What the benchmarks share: their arguments, their output, and scoring against a known truth."""

import argparse
import os
import platform
import re
import warnings
from collections.abc import Callable, Sequence
from importlib.metadata import version
from multiprocessing import Pool
from pathlib import Path
from time import perf_counter
from typing import Any

import anndata as ad
import numpy as np
import pandas as pd
from scipy import sparse, stats
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import scwash as sw

MEASURED = Path(__file__).parents[1] / "docs" / "measured"
LEVEL = 0.05


def parser(description: str | None) -> argparse.ArgumentParser:
    """Return a parser with the arguments of every benchmark."""
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--out", type=Path, default=MEASURED, help="a folder for the results (default: the manual)")
    return result


def study_parser(description: str | None, repeats: int) -> argparse.ArgumentParser:
    """Return a parser for a benchmark that makes experiments from real counts."""
    result = parser(description)
    result.add_argument("--data", type=Path, help="an h5ad of counts, samples by genes (default: the bundled data)")
    result.add_argument("--repeats", type=int, default=repeats, help="experiments for each cell of the study")
    result.add_argument("--seed", type=int, default=0)
    return result


def counts(path: Path | None) -> ad.AnnData:
    """Load dense counts of the genes with a mean of 10 or more."""
    adata = sw.datasets.geuvadis() if path is None else ad.read_h5ad(path)
    adata.X = adata.X.toarray() if sparse.issparse(adata.X) else adata.X
    return adata[:, adata.X.mean(0) >= 10].copy()


def design_of(experiment: ad.AnnData) -> np.ndarray:
    """Return the design of an experiment made by `sw.pp.thin`. Its contrast is ``[0, 1]``."""
    return np.column_stack([np.ones(experiment.n_obs), experiment.obs["group"] == "b"])


def scores(fit: sw.stats.Shrinkage, truth: np.ndarray, among: np.ndarray | slice = slice(None)) -> dict[str, float]:
    """Score a fit. With no true effect, the false discovery proportion says whether any gene was called."""
    null, called = truth[among] == 0, fit.qvalue[among] <= LEVEL
    result = {"pi0": fit.pi0, "fdp": (called & null).sum() / max(called.sum(), 1), "empty": float(not called.any())}
    if null.all():
        return result
    ranks = stats.rankdata((fit.pvalue if fit.prior is None else fit.lfdr)[among])
    auc = (ranks[null].mean() - (null.sum() + 1) / 2) / (~null).sum()
    return result | {"power": called[~null].mean(), "auc": auc}


def side_by_side(means: pd.DataFrame) -> pd.Series:
    """Word mean `scores` as "false / found (empty lists)"."""
    shown = means[["fdp", "power", "empty"]].map("{:.0%}".format)
    return shown["fdp"] + " / " + shown["power"] + " (" + shown["empty"] + ")"


def in_parallel(work: Callable[[Any], list[dict[str, Any]]], cases: Sequence[Any], label: str) -> pd.DataFrame:
    """Run `work` on each case, one to a core, and gather the rows that it returns."""
    with Pool(initializer=_start_worker) as pool:
        results = tqdm(pool.imap(work, cases, chunksize=4), label, len(cases), mininterval=5)
        return pd.DataFrame([row for rows in results for row in rows])


def _start_worker() -> None:
    threadpool_limits(1)
    warnings.simplefilter("ignore", sw.ScwashWarning)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the shortest of several runs."""
    times = []
    for _ in range(repeats):
        start = perf_counter()
        work()
        times.append(perf_counter() - start)
    return min(times)


def save(table: pd.DataFrame, path: Path, digits: int = 3) -> None:
    """Print a table, and keep it under the name of `path`."""
    print(f"\n{path.stem}\n{table.round(digits).to_string()}")
    flat = table.astype(object).map(
        lambda value: "" if pd.isna(value) else f"{value:.{digits}f}" if isinstance(value, float) else value
    )
    rows = [[*flat.index.names, *flat.columns], ["---"] * flat.index.nlevels + ["---:"] * flat.shape[1]]
    rows += flat.reset_index().to_numpy().tolist()
    _keep("".join(f"| {' | '.join(map(str, row))} |\n" for row in rows), path)


def _keep(markdown: str, path: Path) -> None:
    """Put `markdown` between its two markers in the manual or, for any other folder, in a file of its own."""
    if path.parent != MEASURED:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".md").write_text(markdown, "utf-8")
        return
    start, end = f"<!-- {path.stem} -->", f"<!-- end of {path.stem} -->"
    (page,) = (page for page in MEASURED.parent.glob("*.md") if start in page.read_text("utf-8"))
    text = page.read_text("utf-8")
    page.write_text(f"{text[: text.index(start)]}{start}\n\n{markdown}\n{text[text.index(end) :]}", "utf-8")


def save_hardware(path: Path, *packages: str) -> None:
    """Write down the machine and the versions behind a benchmark's figures."""
    cpuinfo = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "anndata", *packages))
    processor = found[1] if found else platform.processor()
    python = platform.python_version()
    _keep(f"Measured on {os.cpu_count()} cores ({processor}) with Python {python}, {versions}.\n", path)
