"""Cores and memory under the control groups of containers and batch jobs, laid out as Linux shows them."""

import os

import psutil
import pytest

from fewave.base import limits

GB = 2**30
VERSION_2 = "30 23 0:26 / {mount} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
VERSION_1 = (
    "33 25 0:29 /docker/abc {mount}/cpu,cpuacct ro master:9 - cgroup cgroup rw,cpu,cpuacct\n"
    "34 25 0:30 /docker/abc {mount}/memory ro - cgroup cgroup rw,memory\n"
    "35 25 0:31 /docker/abc {mount}/cpuset ro - cgroup cgroup rw,cpuset"
)
IN_DOCKER = "5:cpuset:/docker/abc\n4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc"


def version_1(quota, memory):
    cpu = {"cpu,cpuacct/cpu.cfs_quota_us": quota, "cpu,cpuacct/cpu.cfs_period_us": 100_000}
    return VERSION_1, IN_DOCKER, cpu | {"memory/memory.limit_in_bytes": memory}


@pytest.mark.parametrize(
    ("mounts", "groups", "files", "cores", "memory"),
    [
        (VERSION_2, "0::/", {"cpu.max": "250000 100000", "memory.max": 2 * GB}, 2, 2 * GB),
        (VERSION_2, "0::/", {"cpu.max": "max 100000", "memory.max": "max"}, 64, 256 * GB),
        (VERSION_2, "0::/", {"cpu.max": "50000 100000", "memory.high": GB, "memory.max": 2 * GB}, 1, GB),
        (  # SLURM limits the job, not its task; and another job's limit is not ours
            VERSION_2,
            "0::/job_7/step_0/task_0",
            {"job_7/memory.max": 8 * GB, "job_7/step_0/task_0/memory.max": "max", "job_8/memory.max": GB},
            64,
            8 * GB,
        ),
        (*version_1(400_000, 3 * GB), 4, 3 * GB),
        (*version_1(-1, 9223372036854771712), 64, 256 * GB),
        (None, None, {}, 64, 256 * GB),  # Windows and macOS
    ],
)
def test_the_lowest_limit_holds(tmp_path, monkeypatch, mounts, groups, files, cores, memory):
    mount = tmp_path / "control groups"
    if mounts:
        other = "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
        (tmp_path / "mountinfo").write_text(other + mounts.format(mount=str(mount).replace(" ", "\\040")))
        (tmp_path / "cgroup").write_text(groups)
    for name, content in files.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(f"{content}\n")
    machine = psutil.virtual_memory()._replace(total=256 * GB)
    monkeypatch.setattr(limits, "PROCESS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: machine)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (limits.available_cores(), limits.available_memory()) == (cores, memory)
