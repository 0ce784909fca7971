import os

import pytest

from sparseqp._base import machine

LAYOUTS = {
    "version 2": (
        "0::/pod/job",
        {"pod/cpu.max": "150000 100000", "pod/job/cpu.max": "max 100000", "pod/job/memory.max": "5000"},
    ),
    "version 1": (
        "4:cpu,cpuacct:/docker/x\n3:memory:/docker/x",
        {"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000", "memory/memory.limit_in_bytes": "5000"},
    ),
    "no limit": ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_container_limits_cores_and_memory(tmp_path, monkeypatch, layout):
    membership, files = LAYOUTS[layout]
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "_core_quota", machine._core_quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    is_limited = layout != "no limit"
    assert (machine.usable_cores(), machine.usable_memory() == 5000) == (2 if is_limited else 6, is_limited)
