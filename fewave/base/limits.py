"""What this machine has, and what a job needs of it."""

import math
import os
import shutil
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

from fewave.base.errors import InputError

MAX_RUNS = 50_000  # in a study
BYTES_PER_ELEMENT, BYTES_PER_STATE = 800, 16  # at the peak; the second for each number in a law's state
FIXED_BYTES = 300e6  # Python and its libraries
PROCESS = Path("/proc/self")


def memory_needed(elements: float, state_length: int = 13) -> float:
    """In bytes. The default `state_length` is that of hypoplastic soil."""
    return FIXED_BYTES + (BYTES_PER_ELEMENT + BYTES_PER_STATE * state_length) * elements


def check_disk(folder: Path, needed: float) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    free = shutil.disk_usage(existing).free
    if needed > free:
        raise InputError(
            f"{folder}: the run needs about {needed / 1e9:.2f} GB, and {free / 1e9:.2f} GB are free; choose another "
            "folder with --out, or store less under [output]"
        )


def available_cores() -> int:
    """Those that the process is bound to, and no more than the whole cores of its container's or batch job's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _control_groups("cpu"):
        quota = _limits(group / "cpu.max") or _limits(group / "cpu.cfs_quota_us") + _limits(group / "cpu.cfs_period_us")
        if len(quota) == 2:
            cores = min(cores, max(math.floor(quota[0] / quota[1]), 1))
    return cores


def available_memory() -> int:
    """In bytes: the machine's, or the limit of the container or batch job if that is lower."""
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    limits = [limit for group in _control_groups("memory") for name in names for limit in _limits(group / name)]
    return min([psutil.virtual_memory().total, *limits])


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's Linux control group and of all above it, in versions 1 and 2. Each may limit it."""
    memberships = [line.split(":", 2) for line in _text(PROCESS / "cgroup").splitlines()]
    for line in _text(PROCESS / "mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        if system[0] == "cgroup2":
            listed_as = ""
        elif system[0] == "cgroup" and controller in system[-1].split(","):
            listed_as = controller
        else:
            continue
        root, folder = mount[3], Path(mount[4].replace("\\040", " "))
        for group in (PurePosixPath(path) for _, names, path in memberships if listed_as in names.split(",")):
            inside = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            yield from (folder / part for part in (inside, *inside.parents))


def _limits(path: Path) -> list[int]:
    """The positive numbers in a file; "max" and −1 stand for no limit."""
    return [int(word) for word in _text(path).split() if word.isdigit() and int(word) > 0]


def _text(path: Path) -> str:
    """Empty on a system that has no such file, or hides it."""
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
