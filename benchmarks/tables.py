"""CPU seconds to read count tables, beside pandas on the same file. Run from the project's root."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import scwash as sw

GENES = 60_000


def seconds(work: Callable[[], object]) -> float:
    """Return the lesser CPU time of two runs."""
    times = []
    for _ in range(2):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    """Print a line for each kind of file."""
    rng, names = np.random.default_rng(0), [f"s{i}" for i in range(100)]
    counts = pd.DataFrame(rng.poisson(300, (GENES, 100)), [f"ENSG{j:011}.1" for j in range(GENES)], names)
    tables = {
        "whole.csv": counts,
        "fractional.csv": (counts / 7).round(4),
        "samples_by_genes.csv": counts.T,
        "twelve_samples.xlsx": counts.iloc[:, :12],
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            path, sheet, is_text = Path(folder, name), Path(folder, "sheet.csv"), name.endswith(".csv")
            (table.to_csv if is_text else table.to_excel)(path)
            pd.DataFrame({"sample": names[: min(table.shape)], "group": "a"}).to_csv(sheet, index=False)
            theirs = pd.read_csv if is_text else partial(pd.read_excel, engine="calamine")
            ours = seconds(partial(sw.read_counts, path, sheet))
            print(f"{name}: {ours:.2f} s; pandas {seconds(partial(theirs, path, index_col=0)):.2f} s", flush=True)


if __name__ == "__main__":
    main()
