"""How many cores this process was given, by whatever means."""

import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


@functools.cache
def available_cores() -> int:
    """The fewest that the affinity mask, a container's or a job's cgroup, and Slurm allow."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    given = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    by_slurm = [int(given)] if given.isdecimal() else []
    return max(min(count or 1, *by_slurm, *quotas(Path("/")), 2**31), 1)


def quotas(root: Path) -> Iterator[int]:
    """Of the process's cgroup and of each one above it, in cores."""
    groups = ["/"]
    with contextlib.suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            groups += [group] if not controllers or "cpu" in controllers.split(",") else []
    mount = root / "sys/fs/cgroup"
    for path in (PurePosixPath(group.lstrip("/")) for group in groups):
        for level in (path, *path.parents):
            version_1 = [mount / "cpu" / level / f"cpu.cfs_{x}_us" for x in ("quota", "period")]
            for files in [mount / level / "cpu.max"], version_1:
                with contextlib.suppress(OSError, ValueError):  # With no limit, it says max or -1.
                    quota, period = map(int, " ".join(x.read_text() for x in files).split())
                    if quota > 0:
                        yield quota // period
