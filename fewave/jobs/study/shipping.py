"""Carrying models to workers that share no file system with the study, and their results back."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py

from fewave.base.folder import SUMMARY, atomic, locked
from fewave.jobs.run import FILES
from fewave.model import Model
from fewave.model.inputs import Files
from fewave.results.checkpoints import remove_unfinished
from fewave.results.result import RESULT
from fewave.study.outcome import OUTCOME, Job

RUN_FILES = (*(name for name in FILES if name != SUMMARY), SUMMARY, OUTCOME)  # the marks of completion come last


@dataclass(frozen=True)
class Parcel:
    """A model whose paths are those of another machine."""

    values: dict[str, Any]
    source: str
    paths: tuple[str, ...]

    @classmethod
    def of(cls, model: Model) -> "Parcel":
        paths: dict[str, None] = {}

        def note(path: str) -> str:
            paths[path] = None
            return path

        return cls(_with_paths(model.values(), note, _is_file), model.source, tuple(paths))

    def unpack(self, contents: Mapping[str, Files], folder: Path) -> Model:
        """`contents` holds `files_of` each path."""
        here = {}
        for number, path in enumerate(self.paths):
            targets = [folder / f"input-{number}" / name for name in contents[path]]
            for target, content in zip(targets, contents[path].values(), strict=True):
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(content)
            here[path] = str(targets[0])
        return Model.from_values(_with_paths(self.values, here.__getitem__, here.__contains__), folder, self.source)


def _is_file(path: str) -> bool:
    return os.path.isabs(path) and os.path.isfile(path)


def _with_paths(values: Any, change: Callable[[str], str], is_path: Callable[[str], bool], key: str = "") -> Any:
    if isinstance(values, dict):
        return {inner: _with_paths(value, change, is_path, inner) for inner, value in values.items()}
    return change(values) if key in ("file", "spectrum") and isinstance(values, str) and is_path(values) else values


def results_in(folder: Path) -> Files:
    """Empty unless the shaking is finished."""
    if not (folder / SUMMARY).is_file():
        return {}
    return {name: (folder / name).read_bytes() for name in RUN_FILES if (folder / name).is_file()}


def receive(job: Job, results: Files) -> None:
    """Store what a worker has sent. The model in the result gets the paths of this machine back."""
    with locked(job.folder):
        for name in (name for name in RUN_FILES if name in results):
            with atomic(job.folder / name) as temporary:
                temporary.write_bytes(results[name])
                if name == RESULT:
                    with temporary.open("r+b") as raw, h5py.File(raw, "r+") as file:
                        del file["model"]
                        file["model"] = json.dumps(job.model.values())
        remove_unfinished(job.folder)
