"""CPU seconds to read count tables, beside pandas on the same file."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from _common import parser, save, save_hardware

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
    """Time each kind of file."""
    out, rows = parser(__doc__).parse_args().out, {}
    rng, names = np.random.default_rng(0), [f"s{i}" for i in range(100)]
    counts = pd.DataFrame(rng.poisson(300, (GENES, 100)), [f"ENSG{j:011}.1" for j in range(GENES)], names)
    tables = {
        "CSV, 100 samples, whole counts": counts,
        "CSV, 100 samples, fractional counts": (counts / 7).round(4),
        "CSV, 100 samples as rows": counts.T,
        "Workbook, 12 samples": counts.iloc[:, :12],
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            is_text = name.startswith("CSV")
            path, sheet = Path(folder, "counts.csv" if is_text else "counts.xlsx"), Path(folder, "sheet.csv")
            (table.to_csv if is_text else table.to_excel)(path)
            pd.DataFrame({"sample": names[: min(table.shape)], "group": "a"}).to_csv(sheet, index=False)
            theirs = pd.read_csv if is_text else partial(pd.read_excel, engine="calamine")
            ours = seconds(partial(sw.read_counts, path, sheet))
            rows[name] = {"`sw.read_counts`": ours, "pandas": seconds(partial(theirs, path, index_col=0))}
    save(pd.DataFrame.from_dict(rows, orient="index").rename_axis("Table"), out / "tables", 1)
    save_hardware(out / "tables_hardware", "pandas")


if __name__ == "__main__":
    main()
