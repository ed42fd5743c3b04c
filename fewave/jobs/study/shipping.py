"""Carrying models to workers that share no file system with the study, and their checkpoints and results back."""

import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fewave.base.folder import SUMMARY, atomic, locked
from fewave.jobs.run import OPTIONAL_FILES
from fewave.model import Model
from fewave.model.inputs import Files
from fewave.results.checkpoints import WORK_FOLDER, checkpoint_files, remove_unfinished
from fewave.results.result import RESULT, Result
from fewave.results.tables import TABLES
from fewave.results.writing import replace_model
from fewave.study.outcome import OUTCOME, Job

RUN_FILES = (RESULT, *OPTIONAL_FILES, SUMMARY, OUTCOME)  # the marks of completion come last


@dataclass(frozen=True)
class Parcel:
    """A model whose paths are those of another machine."""

    values: dict[str, Any]
    written: dict[str, Any]
    source: str
    paths: tuple[str, ...]

    @classmethod
    def of(cls, model: Model) -> "Parcel":
        paths: dict[str, None] = {}

        def note(path: str) -> str:
            paths[path] = None
            return path

        return cls(_with_paths(model.values(), note, _is_file), model.written(), model.source, tuple(paths))

    def unpack(self, contents: Mapping[str, Files], folder: Path) -> Model:
        """`contents` holds `files_of` each path."""
        here = {}
        for path in self.paths:
            home = folder / f"input-{hashlib.sha256(os.fsencode(path)).hexdigest()[:12]}"
            unpack_files(contents[path], home)
            here[path] = str(home / next(iter(contents[path])))
        values, written = (
            _with_paths(each, here.__getitem__, here.__contains__) for each in (self.values, self.written)
        )
        return Model.from_stored(values, written, folder, self.source)


def unpack_files(files: Files, folder: Path) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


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


def _streams_in(folder: Path) -> list[Path]:
    return list((folder / WORK_FOLDER).glob("*.rows"))


def checkpoint_in(folder: Path) -> Files:
    """All that a stopped run goes on from; empty if there is none."""
    checkpoints = checkpoint_files(folder)
    paths = [*checkpoints, *_streams_in(folder)] if checkpoints else []
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


class CheckpointSender:
    """Sends each new checkpoint of a run, with what its streams have grown by. Call it from the run's own thread."""

    def __init__(self, folder: Path, send: Callable[[dict[str, Any]], None]) -> None:
        self._folder, self._send = folder, send
        self._known = set(checkpoint_files(folder))
        self._sent: dict[Path, int] = {}  # bytes of each stream

    def send_if_new(self) -> None:
        newest = checkpoint_files(self._folder)[:1]
        if self._known.issuperset(newest):
            return
        self._known = set(checkpoint_files(self._folder))
        tails = []
        for path in _streams_in(self._folder):
            with path.open("rb") as file:
                tails.append([path.name, file.seek(self._sent.get(path, 0)), file.read()])
                self._sent[path] = file.tell()
        self._send({"name": newest[0].name, "content": newest[0].read_bytes(), "tails": tails})


def receive_checkpoint(folder: Path, delivery: Mapping[str, Any]) -> None:
    """The streams are on the drive before the checkpoint that needs them. The one before it is kept."""
    with locked(folder):
        (folder / WORK_FOLDER).mkdir(exist_ok=True)
        for name, start, tail in delivery["tails"]:
            path = folder / WORK_FOLDER / Path(name).name
            with path.open("r+b" if path.exists() else "wb") as file:
                file.seek(start)
                file.write(tail)
                file.flush()
                os.fsync(file.fileno())
        newest = folder / Path(delivery["name"]).name
        with atomic(newest) as temporary:
            temporary.write_bytes(delivery["content"])
        for superseded in [path for path in checkpoint_files(folder) if path < newest][1:]:
            superseded.unlink()


def receive_result(job: Job, results: Files) -> None:
    """Store what a worker has sent. The result gets the paths of this machine, and its tables are written here."""
    with locked(job.folder):
        for name in (name for name in RUN_FILES if name in results):
            with atomic(job.folder / name) as temporary:
                temporary.write_bytes(results[name])
                if name == RESULT:
                    replace_model(temporary, job.model)
            if name == RESULT:
                for table, write in TABLES.items():
                    write(Result(job.folder / RESULT), job.folder / table)
        remove_unfinished(job.folder)
