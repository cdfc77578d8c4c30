"""CPU seconds and memory of a default fit to 200 samples with 30% of the values missing, by the number of features."""

import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd
from _common import parser, save, save_hardware
from anndata import AnnData

import scwash as sw

SAMPLES, FACTORS, MISSING = 200, 10, 0.3


def study(p: int, rng: np.random.Generator) -> AnnData:
    """Make log intensities with hidden factors. Values go missing at random, so no feature is complete."""
    hidden = rng.normal(size=(SAMPLES, FACTORS)) @ rng.normal(0, 0.3, (FACTORS, p))
    y = rng.normal(25, 2, p) + 0.4 * (hidden + rng.normal(size=(SAMPLES, p)))
    y[::2, : p // 10] += rng.normal(0, 0.5, p // 10)
    y[rng.random(y.shape) < MISSING] = np.nan
    return AnnData(y, obs=pd.DataFrame({"group": np.resize(["a", "b"], SAMPLES)}, [f"s{i}" for i in range(SAMPLES)]))


def main() -> None:
    """Time each size, and fit it once more to trace the memory."""
    out, rows = parser(__doc__).parse_args().out, {}
    warnings.simplefilter("ignore", sw.ScwashWarning)
    for p in (2_500, 5_000, 10_000, 20_000):
        adata, start = study(p, np.random.default_rng(0)), time.process_time()
        sw.tl.mouthwash(adata, "group")
        took = time.process_time() - start
        tracemalloc.start()
        sw.tl.mouthwash(adata, "group")
        rows[f"{p:,}"] = {"seconds": took, "peak GiB": tracemalloc.get_traced_memory()[1] / 2**30}
        tracemalloc.stop()
    save(pd.DataFrame.from_dict(rows, orient="index").rename_axis("Features"), out / "gaps", 2)
    save_hardware(out / "gaps_hardware")


if __name__ == "__main__":
    main()
