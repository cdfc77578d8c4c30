"""Time and peak memory, from a bulk study to an atlas. Each case runs in a process of its own. Needs Linux."""

import os
import re
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import anndata as ad
import h5py
import numpy as np
import pandas as pd
from _common import parser, save, save_hardware, seconds
from scipy import sparse
from threadpoolctl import threadpool_limits

import scwash as sw

Rows = dict[str, dict[str, object]]
WIDE = ((100_000, None), (100_000, "person"), (1_000_000, None))
TREATMENTS = (100, 300, 1000)
N_GENES, DENSITY, DONORS, CELL_TYPES = 20_000, 0.05, 100, 20


def mebibytes(field: str) -> float:
    """Read one of this process's memory figures."""
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def measured(work: Callable[[], object], repeats: int = 1) -> dict[str, object]:
    """Return the time of `work`, and the process's peak memory during it, in all and beyond what it held before."""
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, took = mebibytes("VmRSS"), seconds(work, repeats)
    return {"seconds": took, "extra MiB": round(mebibytes("VmHWM") - before), "peak MiB": round(mebibytes("VmHWM"))}


def bulk(n_genes: int, *, people: bool = False) -> ad.AnnData:
    """Simulate log values of 100 samples with 10 factors, as in the paper's timing table. `people` give 3 each."""
    rng, group = np.random.default_rng(0), np.arange(100) % 2
    y = rng.normal(size=(100, n_genes))
    y *= np.sqrt(2 / rng.chisquare(8, n_genes))
    y += (rng.normal(size=(100, 10)) + 0.5 * group[:, None]) @ rng.normal(0, 0.4, (10, n_genes))
    y[1::2] += rng.normal(0, 0.8, n_genes) * (rng.random(n_genes) < 0.1)
    person = np.arange(100) // 3
    y += (rng.normal(size=(34, n_genes)) * rng.uniform(0, 0.5, n_genes))[person] if people else 0
    obs = {"group": pd.Categorical(group), "person": pd.Categorical(person)}
    return ad.AnnData(y, obs=pd.DataFrame(obs, index=np.arange(100).astype(str)))


def sparse_counts(n: int, p: int, seed: int) -> sparse.csr_matrix:
    """Simulate cells whose genes differ in level and follow three factors, with `DENSITY` of the counts not zero."""
    rng, levels = np.random.default_rng(seed), np.random.default_rng(0).lognormal(0, 1, p)
    loadings = np.random.default_rng(1).normal(0, 0.2, (3, p))
    blocks = []
    for start in range(0, n, 1000):
        rates = levels / levels.mean() * 1.02 * DENSITY * np.exp(rng.normal(size=(min(1000, n - start), 3)) @ loadings)
        blocks.append(sparse.csr_matrix(rng.poisson(rates), dtype=np.float32))
    return sparse.vstack(blocks, "csr")


def cell_labels(n: int, *, shuffled: bool) -> pd.DataFrame:
    """Label cells that come donor by donor, as when runs are concatenated, or in no order."""
    rng = np.random.default_rng(0)
    donor = rng.integers(DONORS, size=n) if shuffled else np.arange(n) * DONORS // n
    labels = {"donor": donor, "diagnosis": donor % 2, "cell_type": rng.integers(CELL_TYPES, size=n)}
    columns = {name: pd.Categorical(codes).rename_categories(str) for name, codes in labels.items()}
    return pd.DataFrame(columns, np.arange(n).astype(str))


def against_svd() -> Rows:
    """Fit 100 samples by 10,000 genes."""
    adata, hardest = bulk(10_000), sw.Options.paper(prior="halfuniform", likelihood="t")
    calls = {
        "one thin SVD, one thread": threadpool_limits.wrap(1)(partial(np.linalg.svd, adata.X, full_matrices=False)),
        "MOUTHWASH, default": partial(sw.tl.mouthwash, adata, "group"),
        "MOUTHWASH, with `block`": partial(sw.tl.mouthwash, bulk(10_000, people=True), "group", block="person"),
        "MOUTHWASH, paper": partial(sw.tl.mouthwash, adata, "group", n_factors=10, options=sw.Options.paper()),
        "BACKWASH, paper": partial(sw.tl.backwash, adata, "group", n_factors=10, options=sw.Options.paper()),
        "half-uniform prior, t likelihood": partial(sw.tl.mouthwash, adata, "group", n_factors=10, options=hardest),
    }
    return {f"100 × 10,000: {name}": measured(call, 5) for name, call in calls.items()}


def many_features(p: int, block: str | None = None) -> Rows:
    """Fit 100 samples by `p` features."""
    adata = bulk(p, people=bool(block))
    name = f"100 × {p:,} ({adata.X.nbytes / 2**20:.0f} MiB){', with `block`' if block else ''}"
    return {name: measured(partial(sw.tl.mouthwash, adata, "group", block=block))}


def many_observations() -> Rows:
    """Fit 50,000 sparse observations with no `sample`."""
    adata = ad.AnnData(sparse_counts(50_000, 5000, 0), obs=cell_labels(50_000, shuffled=True))
    return {"50,000 × 5,000, sparse, no `sample`": measured(partial(sw.tl.mouthwash, adata, "diagnosis"))}


def screen(treatments: int) -> Rows:
    """Fit and read a screen of 2,000 genes, with five factors, three wells for each treatment and 30 controls."""
    rng, well = np.random.default_rng(0), np.append(np.zeros(30, int), np.arange(3 * treatments) // 3 + 1)
    means = rng.lognormal(4, 1, 2000) * np.exp(rng.normal(size=(len(well), 5)) @ rng.normal(0, 0.1, (5, 2000)))
    adata = ad.AnnData(rng.negative_binomial(25, 25 / (25 + means)))
    adata.obs["treatment"] = pd.Categorical(well)
    with threadpool_limits(1):
        sw.tl.mouthwash(adata[:36].copy(), "treatment")  # a first fit imports what it needs
        start = process_time()
        extra = measured(lambda: (sw.tl.mouthwash(adata, "treatment"), sw.get.results(adata)))["extra MiB"]
        row = {"CPU seconds": process_time() - start, "extra MiB": extra}
    with TemporaryDirectory() as folder:
        adata.write_h5ad(path := Path(folder) / "screen.h5ad")
        row |= {"h5ad MiB": path.stat().st_size >> 20, "factors": adata.uns["mouthwash"]["fits"]["n_factors"].max()}
    return {f"{treatments:,}": row}


def summing() -> Rows:
    """Sum 200,000 cells in memory, beside scanpy."""
    import scanpy as sc

    counts = sparse.vstack([sparse_counts(10_000, N_GENES, 0)] * 20, "csr")
    adata, rows = ad.AnnData(counts, obs=cell_labels(200_000, shuffled=True)), {}
    for label, keys in (("100 donors", ["donor"]), ("1,000 samples", ["donor", "lineage"])):
        adata.obs["lineage"] = pd.Categorical((adata.obs["cell_type"].cat.codes // 2).astype(str))
        rows[f"Sum 200,000 cells to {label}: scwash"] = measured(partial(sw.pp.pseudobulk, adata, keys), 7)
        rows[f"Sum 200,000 cells to {label}: scanpy"] = measured(partial(sc.get.aggregate, adata, keys, "sum"), 7)
    return rows


def write_atlas(path: Path, n: int) -> Rows:
    """Write `n` cells, drawn from a pool of 20,000, to an uncompressed file."""
    pool, rng, step = sparse_counts(20_000, N_GENES, 0), np.random.default_rng(0), 20_000
    ad.AnnData(obs=cell_labels(n, shuffled=False), var=pd.DataFrame(index=np.arange(N_GENES).astype(str))).write_h5ad(
        path
    )
    with h5py.File(path, "a") as file:
        group, size = file.create_group("X"), pool.nnz * (n // step)
        group.attrs.update({"encoding-type": "csr_matrix", "encoding-version": "0.1.0", "shape": (n, N_GENES)})
        data, indices = group.create_dataset("data", size, "f4"), group.create_dataset("indices", size, "i4")
        lengths = [np.zeros(1, np.int64)]
        for start in range(0, size, pool.nnz):
            block = pool[rng.permutation(step)]
            data[start : start + pool.nnz], indices[start : start + pool.nnz] = block.data, block.indices
            lengths.append(np.diff(block.indptr))
        group["indptr"] = np.cumsum(np.concatenate(lengths))
    return {}


def on_atlas(path: Path, work: str, where: str) -> Rows:
    """Read the matrix once in chunks, or go from the backed file to the results of every cell type."""
    adata = ad.read_h5ad(path, backed="r")
    adata.obs = cell_labels(adata.n_obs, shuffled="shuffled" in work)
    if where == "from disk":
        with path.open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    fit = partial(sw.tl.mouthwash, adata, "diagnosis", sample="donor", within="cell_type")
    call = (lambda: all(True for _ in adata.chunked_X(16_000))) if work == "read once" else fit
    return {f"1,000,000 cells {where}: {work}": measured(call)}


def importing() -> Rows:
    """Import the package once anndata is loaded."""
    script = "import anndata, time; t = time.perf_counter(); import scwash; print(time.perf_counter() - t)"
    times = [float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(5)]
    return {"`import scwash` after anndata": {"seconds": min(times)}}


def quietly(case: Callable[[], Rows]) -> Rows:
    """Run a case without the warnings that its made-up data raise."""
    warnings.simplefilter("ignore")
    return case()


def tabulated(cases: Iterable[Callable[[], Rows]]) -> pd.DataFrame:
    """Run each case in a process of its own."""
    rows: Rows = {}
    for case in cases:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            rows |= process.submit(quietly, case).result()
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    """Run every case. The atlas needs 8 GB of temporary disk space."""
    flags = parser(__doc__)
    flags.add_argument("--screens", action="store_true", help="measure only the screens")
    arguments = flags.parse_args()
    out = arguments.out
    save(tabulated(partial(screen, each) for each in TREATMENTS).rename_axis("treatments"), out / "screens", 1)
    save_hardware(out / "screens_hardware")
    if arguments.screens:
        return
    with TemporaryDirectory() as folder:
        atlas = Path(folder) / "atlas.h5ad"
        cases = [importing, against_svd, *(partial(many_features, *each) for each in WIDE)]
        cases += [many_observations, summing, partial(write_atlas, atlas, 1_000_000)]
        for where in ("from disk", "cached"):
            cases += [partial(on_atlas, atlas, work, where) for work in ("read once", "fit", "fit, cells shuffled")]
        table = tabulated(cases).astype({"extra MiB": "Int64", "peak MiB": "Int64"})
    save(table.rename_axis("case"), out / "scale")
    save_hardware(out / "scale_hardware", "scanpy")


if __name__ == "__main__":
    main()
