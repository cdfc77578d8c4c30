"""Write results with one interpreter, and read, extend and plot them with another: ``write|read FOLDER``."""

import sys
import warnings
from pathlib import Path

import anndata as ad
import matplotlib as mpl
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import scwash as sw
from scwash.cli import main

CALL = {"sample": "donor", "within": "type", "covariates": ["site"]}


def write(folder):
    rng, donor = np.random.default_rng(0), np.arange(720) % 12
    labels = {"donor": [f"d{d}" for d in donor], "state": np.where(donor < 6, "ill", "well")}
    labels |= {"site": np.where(donor % 2, "north", "south"), "type": np.repeat(["L2/3", "Müller glia"], 360)}
    rates = rng.gamma(20, 0.1, (12, 80)) * np.where((np.arange(12) < 6)[:, None] & (np.arange(80) < 8), 4, 1)
    adata = ad.AnnData(rng.poisson(rates[donor]), obs=pd.DataFrame(labels, index=np.arange(720).astype(str)))
    sw.tl.mouthwash(adata, "state", **CALL)
    sw.tl.calibrate(adata, "state", repeats=2, progress=False, **CALL)
    sw.tl.compare(adata, "state", methods=["mouthwash", "ols"], **CALL)
    folder.mkdir()
    adata.write_h5ad(folder / "results.h5ad", convert_strings_to_categoricals=False)
    adata.write_zarr(folder / "results.zarr")
    sw.get.results(adata, interval=0.95).to_csv(folder / "expected.csv")


def read(folder):
    expected = pd.read_csv(folder / "expected.csv", index_col=0).select_dtypes(float)
    for adata in (ad.read_h5ad(folder / "results.h5ad"), ad.read_zarr(folder / "results.zarr")):
        assert_allclose(sw.get.results(adata, interval=0.95)[list(expected)], expected, rtol=1e-6, atol=1e-9)
        for plot, key in ((sw.pl.overview, "mouthwash"), (sw.pl.compare, "compare"), (sw.pl.calibration, "calibrate")):
            plot(adata, key, group="L2/3").figure.savefig(folder / "plot.png")
        sw.tl.mouthwash(adata, "state", sample="donor", within="type", design="~ site + state", key_added="again")
        assert_allclose(sw.get.results(adata, "again")["lfsr"], expected["lfsr"], atol=1e-4)
    for name in ("results.h5ad", "results.zarr"):
        flags = ["--test", "state", "--sample", "donor", "--key-added", "all", "-o", str(folder / "more.h5ad")]
        assert main(["run", str(folder / name), *flags]) == 0
        assert sw.get.results(ad.read_h5ad(folder / "more.h5ad"), "all")["effect"].notna().all()


if __name__ == "__main__":
    mpl.use("Agg")
    warnings.simplefilter("ignore")
    {"write": write, "read": read}[sys.argv[1]](Path(sys.argv[2]))
