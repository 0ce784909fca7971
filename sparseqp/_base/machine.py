"""The cores and the memory that this process may really use, which in a container are fewer than the machine's."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

CGROUPS, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(math.ceil(min(cores, _core_quota())), 1)


def usable_memory() -> float:
    sizes = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else math.inf]
    for folder in _groups("memory"):
        sizes += _numbers(folder / "memory.max") + _numbers(folder / "memory.limit_in_bytes")
    return min(sizes)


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
        return [int(word) for word in file.read_text().split()]
    except (OSError, ValueError):
        return []
