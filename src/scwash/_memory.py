"""Refuse work that cannot fit in memory, before starting it."""

import contextlib
from pathlib import Path

from ._messages import InputError

_NEVER_REFUSED = 2**26
_CGROUP = Path("/sys/fs/cgroup")
_WAYS_OUT = "Sum cells with `sample`, test fewer genes with `mask`, or sum from a backed or dask-backed file."


def require_memory(needed: float, work: str, ways_out: str = _WAYS_OUT) -> None:
    """Raise if `work` needs more bytes than this process can still get."""
    if needed > _NEVER_REFUSED and needed > (free := available_memory()):
        raise InputError(
            f"{work} needs about {needed / 2**30:,.1f} GiB, and {free / 2**30:,.1f} GiB is free. {ways_out}"
        )


def available_memory() -> float:
    """Return the least of free memory, the room under an address-space limit, and that under a container's."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available]
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        room.append(limit - used.vms)
    with contextlib.suppress(OSError, ValueError):  # no container, or one whose limit reads "max"
        room.append(int((_CGROUP / "memory.max").read_text()) - used.rss)
    return max(min(room), 0)
