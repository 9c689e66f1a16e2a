"""Keeping to the cores that a job was given."""

import os

import pytest

from mo3core._basics import cores

V1 = "cpu/job/cpu.cfs_"


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000"}, None),
        ("0::/elsewhere", {"cpu.max": "250000 100000"}, 2),
        ("0::/job/step", {"job/cpu.max": "300000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ("0::/job", {"other/cpu.max": "100000 100000"}, None),
        ("4:cpu,cpuacct:/job", {V1 + "quota_us": "400000", V1 + "period_us": "100000"}, 4),
        ("4:cpu,cpuacct:/job", {V1 + "quota_us": "-1", V1 + "period_us": "100000"}, None),
    ],
)
def test_the_quota_of_a_cgroup(tmp_path, groups, files, expected):
    files = {f"sys/fs/cgroup/{x}": text for x, text in files.items()} | {"proc/self/cgroup": groups}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert min(cores.quotas(tmp_path), default=None) == expected


@pytest.mark.parametrize(
    ("slurm", "quotas", "expected"),
    [
        ({}, [], 16),
        ({}, [0], 1),
        ({"SLURM_CPUS_ON_NODE": "8"}, [12], 8),
        ({"SLURM_CPUS_ON_NODE": "8", "SLURM_CPUS_PER_TASK": "2"}, [], 2),
        ({"SLURM_CPUS_PER_TASK": "64"}, [], 16),
        ({"SLURM_CPUS_PER_TASK": "many"}, [3], 3),
    ],
)
def test_the_tightest_limit_holds(monkeypatch, slurm, quotas, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(os, "environ", slurm)
    monkeypatch.setattr(cores, "quotas", lambda _: quotas)
    assert cores.available_cores.__wrapped__() == expected
