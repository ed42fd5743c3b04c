"""What this machine has, and what a job needs of it."""

import os
import shutil
from pathlib import Path

import psutil

from fewave.base.errors import InputError

MAX_RUNS = 50_000  # in a study
BYTES_PER_ELEMENT = 1000  # at the peak
FIXED_BYTES = 300e6  # Python and its libraries


def memory_needed(elements: float) -> float:
    return FIXED_BYTES + BYTES_PER_ELEMENT * elements


def check_disk(folder: Path, needed: float) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    free = shutil.disk_usage(existing).free
    if needed > free:
        raise InputError(
            f"{folder}: the run needs about {needed / 1e9:.2f} GB, and {free / 1e9:.2f} GB are free; choose another "
            "folder with --out, or store less under [output]"
        )


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def available_memory() -> int:
    """In bytes."""
    return psutil.virtual_memory().total
