"""Refuse work that cannot fit in memory, before starting it."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from ._messages import InputError, arg, python_only

_NEVER_REFUSED = 2**26
_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
_FILES = {  # by controller, which version 2 leaves blank: the limit, the usage, and the prefix of the statistics
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def require_memory(needed: float, work: str, ways_out: str | None = None) -> None:
    """Raise if `work` needs more bytes than this process can still get."""
    if needed > _NEVER_REFUSED and needed > (free := available_memory()):
        on_disk = python_only(", or sum from a backed or dask-backed file")  # the command always does
        ways_out = ways_out or f"Sum cells with {arg('sample')}, or test fewer genes with {arg('mask')}{on_disk}."
        raise InputError(
            f"{work} needs about {needed / 2**30:,.1f} GiB, and {free / 2**30:,.1f} GiB is free. {ways_out}"
        )


def available_memory() -> float:
    """Return the least of free memory, the room under an address-space limit, and that in a container or a job."""
    import psutil

    process = psutil.Process()
    room = [psutil.virtual_memory().available]
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        room.append(limit - process.memory_info().vms)
    for folder, controller in _own_cgroups():
        with suppress(OSError, ValueError):  # not mounted here, or a limit that reads "max"
            room.append(_room_in(folder, *_FILES[controller]))
    return max(min(room), 0)


def _own_cgroups() -> Iterator[tuple[Path, str]]:
    """List this process's groups and all above them: Slurm limits a parent, and a container sees its own as the top."""
    with suppress(OSError):  # not Linux
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            for controller in _FILES.keys() & controllers.split(","):
                own = PurePosixPath(path.lstrip("/"))
                yield from ((_CGROUPS / controller / group, controller) for group in (own, *own.parents))


def _room_in(folder: Path, limit: str, usage: str, prefix: str) -> int:
    """Take from the limit what all the group's processes use, but for cached files, which the kernel gives back."""
    room = int((folder / limit).read_text()) - int((folder / usage).read_text())
    statistics = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
    return room + sum(int(statistics.get(f"{prefix}{state}_file", 0)) for state in ("active", "inactive"))
