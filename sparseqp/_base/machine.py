"""The cores and the memory that this process may really use, which in a container are fewer than the machine's."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

if sys.platform == "linux":
    import resource

CGROUPS, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
PAGES_IN_USE = Path("/proc/self/statm")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(math.ceil(min(cores, _core_quota())), 1)


def usable_memory() -> float:
    sizes = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else math.inf]
    for folder in _groups("memory"):
        sizes += _numbers(folder / "memory.max") + _numbers(folder / "memory.limit_in_bytes")
    return min(sizes)


def spare_address_space() -> float:
    """The bytes that may still be mapped under `ulimit -v` and `ulimit -d`."""
    if sys.platform != "linux":
        return math.inf
    caps = resource.getrlimit(resource.RLIMIT_AS)[0], resource.getrlimit(resource.RLIMIT_DATA)[0]
    if caps[0] == caps[1] == resource.RLIM_INFINITY or not (pages := _numbers(PAGES_IN_USE)):
        return math.inf
    used = pages[0] * resource.getpagesize(), pages[5] * resource.getpagesize()
    return min(cap - each for cap, each in zip(caps, used, strict=True) if cap != resource.RLIM_INFINITY)


@cache
def _core_quota() -> float:
    quotas = [math.inf]
    for folder in _groups("cpu"):
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        if len(share := _numbers(folder / "cpu.max") or version_1) == 2 and min(share) > 0:
            quotas.append(share[0] / share[1])
    return min(quotas)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of all above it, in either version: each may set a limit."""
    with suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root, group = CGROUPS / (controllers and controller), Path(name.lstrip("/"))
                yield from (root / folder for folder in (group, *group.parents))


def _numbers(file: Path) -> list[int]:
    """Empty if there is no such file, or it says "max"."""
    try:
        with open(file, "rb", buffering=0) as stream:  # several times quicker than `read_text`
            return [int(word) for word in stream.read().split()]
    except (OSError, ValueError):
        return []
