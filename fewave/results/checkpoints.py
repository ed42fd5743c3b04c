"""Checkpoints: NumPy archives, whose checksums show any damage. The two newest are kept."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fewave.base.errors import InputError
from fewave.base.folder import atomic
from fewave.base.text import plain

FORMAT_VERSION = 3
KEPT = 2
WORK_FOLDER = "unfinished"  # holds the streams


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    facts: dict[str, Any]
    arrays: dict[str, np.ndarray]


def checkpoint_files(folder: Path) -> list[Path]:
    """The newest first."""
    return sorted(folder.glob("checkpoint-" + "[0-9]" * 12 + ".npz"), reverse=True)


def write_checkpoint(folder: Path, steps: int, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **plain(facts)})
    with atomic(folder / f"checkpoint-{steps:012d}.npz") as temporary:
        np.savez(temporary, facts=np.array(text), **arrays)  # type: ignore[arg-type]
    for old in checkpoint_files(folder)[KEPT:]:
        old.unlink()


def sound_checkpoints(folder: Path, damaged: list[Path]) -> Iterator[Checkpoint]:
    """The newest first. Those that cannot be read are added to `damaged`."""
    for path in checkpoint_files(folder):
        if checkpoint := _read(path, with_arrays=True):
            yield checkpoint
        else:
            damaged.append(path)


def newest_facts(folder: Path) -> dict[str, Any] | None:
    """Of the newest checkpoint whose facts can be read."""
    found = (_read(path, with_arrays=False) for path in checkpoint_files(folder))
    return next((checkpoint.facts for checkpoint in found if checkpoint), None)


def _read(path: Path, with_arrays: bool) -> Checkpoint | None:
    try:
        with path.open("rb") as file, np.load(file) as archive:
            facts = json.loads(str(archive["facts"]))
            arrays = {name: archive[name] for name in archive if with_arrays and name != "facts"}
    except (OSError, ValueError, EOFError, KeyError, TypeError, NotImplementedError, zipfile.BadZipFile, zlib.error):
        return None
    if facts["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path} is from a newer fewave; upgrade to resume it")
    return Checkpoint(path, facts, arrays)


def remove_unfinished(folder: Path) -> None:
    """Remove the checkpoints and the streams, and nothing else."""
    for path in [*checkpoint_files(folder), *(folder / WORK_FOLDER).glob("*.rows")]:
        path.unlink()
    with suppress(OSError):
        (folder / WORK_FOLDER).rmdir()
