"""A job too large for memory is refused before it starts."""

import json
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from scwash import _memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on address space")

# Dense, each job needs gigabytes. The cap leaves half of one, so any attempt would end in a MemoryError.
SCRIPT = """
import json, resource
import anndata as ad, dask.array as da, numpy as np, psutil, scwash as sw
from scipy import sparse

def wide(n, p):
    counts = sparse.csr_matrix(np.random.default_rng(0).poisson(20, (n, 50)))
    counts.resize(n, p)
    return ad.AnnData(counts, obs={"group": np.resize(["a", "b"], n), "row": np.arange(n).astype(str)})

few, many, lazy = wide(1000, 200_000), wide(5000, 100_000), wide(5000, 100_000)
lazy.X = da.ones(lazy.shape, chunks=(100, 10_000))
jobs = {
    "fit": lambda: sw.tl.mouthwash(few, "group"),
    "load": lambda: sw.tl.mouthwash(lazy, "group"),
    "sum": lambda: sw.pp.pseudobulk(many, "row", min_cells=1),
    "mask": lambda: sw.tl.ols(few, "group", mask=few.var_names[:50]),
}
cap = psutil.Process().memory_info().vms + 2**29
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
endings = {}
for name, job in jobs.items():
    try:
        endings[name] = job() or "done"
    except ValueError as error:
        endings[name] = str(error)
print(json.dumps(endings))
"""


@pytest.fixture(scope="module")
def endings():
    pytest.importorskip("dask")
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("job", "size", "way_out"),
    [
        ("fit", "1,000 observations by 200,000 genes needs about 3.9 GiB", "`mask`"),
        ("load", "5,000 observations by 100,000 genes needs about 7.5 GiB", "`sample`"),
        ("sum", "5,000 samples by 100,000 genes needs about 3.7 GiB", "fewer groups"),
    ],
)
def test_the_refusal_gives_the_size_and_a_way_out(endings, job, size, way_out):
    assert size in endings[job]
    assert way_out in endings[job]


def test_a_mask_is_a_way_out(endings):
    assert endings["mask"] == "done"


def version_1(limit, usage, cache):
    stat = f"cache 999\ninactive_file 1\ntotal_inactive_file {cache - 10}\ntotal_active_file 10\ntotal_shmem 70\n"
    return {"memory.limit_in_bytes": limit or 2**63, "memory.usage_in_bytes": usage, "memory.stat": stat}


def version_2(limit, usage, cache):
    stat = f"file 999\ninactive_file {cache - 10}\nactive_file 10\nshmem 70\n"
    return {"memory.max": limit or "max", "memory.current": usage, "memory.stat": stat}


@pytest.mark.parametrize(
    ("files", "membership", "mount"),
    [(version_1, "5:cpu,cpuacct:/other\n4:memory:/job/step\n0::/\n", "memory"), (version_2, "0::/job/step\n", "")],
)
@pytest.mark.parametrize(
    ("groups", "room"),
    [
        pytest.param({"job/step": (1000, 700, 200)}, 500, id="own group"),
        pytest.param({"job": (1000, 900, 100), "job/step": (None, 50, 20)}, 200, id="others fill the parent"),
        pytest.param({"": (800, 300, 100)}, 600, id="a container sees its group as the top"),
        pytest.param({"job/step": (None, 700, 200), "other": (10, 10, 10)}, 5000, id="no limit"),
    ],
)
def test_the_room_in_a_cgroup(tmp_path, monkeypatch, files, membership, mount, groups, room):
    (tmp_path / "membership").write_text(membership)
    for group, numbers in groups.items():
        (tmp_path / mount / group).mkdir(parents=True, exist_ok=True)
        for name, content in files(*numbers).items():
            (tmp_path / mount / group / name).write_text(f"{content}".strip() + "\n")
    monkeypatch.setattr(_memory, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(_memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=5000))
    assert _memory.available_memory() == room
