"""Checkpoints: NumPy archives, whose checksums show any damage. The two newest are kept.

Format 1 has another layout, 2 adds the grading and the order of the frames, and 3 the mesh and the whole scheme.
"""

import errno
import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fewave.base.errors import ComputationError, InputError
from fewave.base.folder import atomic, remove_files
from fewave.base.text import plain

FORMAT_VERSION = 3
KEPT = 2
WORK_FOLDER = "unfinished"  # holds the streams

# Every format has these. Those that were added later keep their starting values where they are absent.
_ALWAYS = (
    *("state", "hourglass", "pore_pressure", "peak_pore_pressure", "strain", "memory", "velocity", "displacement"),
    *("modulus_limits", "implicit_rates", "element_of_lane", "node_of_slot", "patches"),
)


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
    with suppress(PermissionError):  # one that another program holds goes next time
        for old in checkpoint_files(folder)[KEPT:]:
            old.unlink()


def sound_checkpoints(folder: Path) -> Iterator[Checkpoint]:
    """The newest first. An error of the drive is raised: it is no damage."""
    for path in checkpoint_files(folder):
        try:
            with path.open("rb") as file:
                checkpoint = _read(path, file) if _is_whole(file) else None
        except OSError as error:
            raise ComputationError(
                f"{path} cannot be read: {error.strerror or error}. Nothing has been changed; "
                "add --resume again once the drive or the other program lets it be read"
            ) from error
        if checkpoint is not None:
            yield checkpoint


def _is_whole(file: BinaryIO) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            file.seek(-12, os.SEEK_END)  # the count of entries: the directory has no checksum, and damage can hide one
            return int.from_bytes(file.read(2), "little") == len(archive.namelist()) and archive.testzip() is None
    except MemoryError:
        raise
    except Exception as error:  # zipfile has no common base for what it finds in damaged bytes
        for cause in (error, error.__context__):
            if isinstance(cause, OSError) and cause.errno not in (None, errno.EINVAL):  # EINVAL: a damaged offset
                raise cause from None
        return False


def _read(path: Path, file: BinaryIO) -> Checkpoint | None:
    with np.lib.npyio.NpzFile(file) as archive:
        facts = json.loads(str(archive["facts"]))
        if facts["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} is from a newer fewave; upgrade to resume it")
        if not set(_ALWAYS) <= set(archive):
            return None
        return Checkpoint(path, facts, {name: archive[name] for name in archive if name != "facts"})


def remove_unfinished(folder: Path) -> None:
    """Remove the checkpoints, then the streams, and nothing else."""
    remove_files(folder, [path.name for path in reversed(checkpoint_files(folder))])
    remove_files(folder / WORK_FOLDER, [path.name for path in (folder / WORK_FOLDER).glob("*.rows")])
    with suppress(OSError):
        (folder / WORK_FOLDER).rmdir()
