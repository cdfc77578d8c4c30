"""Time whole analyses of the same counts, beside PyDESeq2 and, where it is installed, R's sva with limma."""

import shutil
import subprocess
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import anndata as ad
import numpy as np
import pandas as pd
from _common import seconds
from pydeseq2.dds import DeseqDataSet
from pydeseq2.ds import DeseqStats

import scwash as sw


def timings(adata: ad.AnnData) -> pd.DataFrame:
    """Return the seconds that each tool takes from counts in memory to a table of results."""
    made = sw.pp.thin(ad.AnnData(adata.X))
    controls = (made.var["true_effect"] == 0) & (np.arange(made.n_vars) % 10 == 0)
    calls = {
        "MOUTHWASH default": sw.tl.mouthwash,
        "MOUTHWASH paper": partial(sw.tl.mouthwash, options=sw.Options.paper()),
        "BACKWASH default": sw.tl.backwash,
        "OLS+BH": partial(sw.tl.ols, fdr="bh"),
        "voom+BH": partial(sw.tl.voom, fdr="bh"),
        "CATErr+BH": partial(sw.tl.cate, fdr="bh"),
        "RUV3+BH": partial(sw.tl.ruv, fdr="bh", controls=controls),
        "LEAPP+BH": partial(sw.tl.leapp, fdr="bh"),
        "SVA+voom+BH": partial(sw.tl.sva, fdr="bh"),
    }
    times = {f"scwash: {name}": seconds(partial(call, made, "group")) for name, call in calls.items()}
    times["PyDESeq2"] = seconds(partial(pydeseq2, made, n_cpus=None), 1)
    if (took := _sva_in_r(made)) is None:
        print("R with sva and limma is not installed, so it is not timed.")
    else:
        times["R: sva+voom+BH"] = took
    return pd.DataFrame({"seconds": times}).rename_axis(f"{made.n_obs} samples by {made.n_vars:,} genes")


def pydeseq2(made: ad.AnnData, covariates: Sequence[str] = (), n_cpus: int | None = 1) -> pd.DataFrame:
    """Return PyDESeq2's table for group b against a."""
    design = "~" + " + ".join([*covariates, "group"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data = DeseqDataSet(counts=made.to_df(), metadata=made.obs, design=design, n_cpus=n_cpus, quiet=True)
        data.deseq2()
        result = DeseqStats(data, contrast=["group", "b", "a"], n_cpus=n_cpus, quiet=True)
        result.summary()
    return result.results_df


def _sva_in_r(made: ad.AnnData) -> float | None:
    check = ["Rscript", "-e", "library(sva); library(limma)"]
    if shutil.which("Rscript") is None or subprocess.run(check, capture_output=True).returncode:
        return None
    with TemporaryDirectory() as folder:
        table = Path(folder) / "counts.csv"
        made.to_df().assign(group=made.obs["group"]).to_csv(table, index=False)
        command = ["Rscript", str(Path(__file__).with_name("sva_limma.R")), str(table)]
        return float(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1])
