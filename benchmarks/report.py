"""The HTML report's size, what it adds to a run of the command, and how fast it answers in Chromium. Needs Unix."""

import resource
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import anndata as ad
import numpy as np
import pandas as pd
from _common import parser, save, save_hardware, seconds
from playwright.sync_api import Page, sync_playwright

STUDIES = {  # groups, levels of the tested variable, replicates and genes
    "8 samples": (1, 2, 4, 30_000),
    "500 samples": (1, 2, 250, 15_000),
    "20 cell types": (20, 2, 8, 15_000),
    "200 contrasts": (1, 201, 3, 8_000),
}
READY = "#explorer[aria-busy=false]"


def simulated(groups: int, levels: int, replicates: int, genes: int) -> ad.AnnData:
    """Draw counts with three hidden factors, in which each level changes a twentieth of the genes."""
    rng = np.random.default_rng(0)
    group, level, _ = np.indices((groups, levels, replicates)).reshape(3, -1)
    effects = rng.normal(size=(levels, genes)) * (rng.random((levels, genes)) < 0.05)
    logs = rng.normal(5, 3, (groups, genes))[group] + effects[level] + rng.normal(0, 0.3, (len(level), genes))
    logs += rng.normal(size=(len(level), 3)) @ rng.normal(0, 0.2, (3, genes))
    obs = pd.DataFrame({"type": group, "level": level}, [f"s{i}" for i in range(len(level))]).astype(str)
    return ad.AnnData(rng.poisson(2**logs).astype(np.int32), obs.astype("category"))


def processor_seconds(arguments: list[str], repeats: int) -> float:
    """Return the least processor time of several runs of the command, which a busy machine hardly changes."""
    times = []
    for _ in range(repeats):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([Path(sys.executable).with_name("scwash"), "run", *arguments], check=True, capture_output=True)
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return min(times)


def measured(arguments: list[str], report: Path, page: Page, repeats: int) -> dict[str, float]:
    """Return the size of a report, its run's time over that of a run without it, and its seconds in the browser."""
    without, with_it = (processor_seconds(arguments + more, repeats) for more in ([], ["--report", str(report)]))

    def load() -> None:
        page.goto(report.as_uri())
        page.wait_for_selector(READY)

    def switch() -> None:
        page.locator("#switch select:visible").press("ArrowDown")
        page.wait_for_selector(READY)

    row = {"MiB": report.stat().st_size / 2**20, "time ratio": with_it / without, "open, s": seconds(load)}
    return row | ({"switch, s": seconds(switch)} if page.locator("#switch select:visible").count() else {})


def main() -> None:
    """Measure the simulated studies, or the one that is given."""
    flags = parser(__doc__)
    flags.add_argument("--run", help="the arguments of `scwash run` for a study of your own, in quotes")
    flags.add_argument("--repeats", type=int, default=2)
    options, rows = flags.parse_args(), {}
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        data, report = Path(folder) / "study.h5ad", Path(folder) / "report.html"
        if options.run:
            print(pd.Series(measured(shlex.split(options.run), report, page, options.repeats)).round(2).to_string())
            return
        for name, shape in STUDIES.items():
            simulated(*shape).write_h5ad(data)
            arguments = [str(data), "--test", "level", *["--within", "type"] * (shape[0] > 1)]
            rows[name] = {"genes": f"{shape[-1]:,}", **measured(arguments, report, page, options.repeats)}
    save(pd.DataFrame.from_dict(rows, orient="index").rename_axis("study"), options.out / "report_sizes", 1)
    save_hardware(options.out / "report_hardware", "plotly")


if __name__ == "__main__":
    main()
