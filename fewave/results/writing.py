"""Writing result.h5, a block of rows at a time. docs/results.md describes it."""

import dataclasses
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fewave import __version__
from fewave.base.errors import ComputationError
from fewave.base.text import plain
from fewave.dynamics.plan import Plan
from fewave.model import Model
from fewave.results.result import FORMAT_VERSION
from fewave.results.seal import SEAL_BYTES, is_intact, seal
from fewave.results.streams import Stream

SMALLEST_COMPRESSED = 20_000  # bytes of an array; the index of its chunks takes a few thousand


def write_result(
    path: Path,
    plan: Plan,
    summary: Mapping[str, Any],
    fingerprint: str,
    arrays: Mapping[str, np.ndarray],
    streams: Mapping[str, Stream],
    columns: Mapping[str, list[str]],
) -> None:
    """`columns` names the columns of those streams that are tables."""
    with _sealed(path, "w", userblock_size=SEAL_BYTES) as file:
        file.attrs.update(format_version=FORMAT_VERSION, program_version=__version__, fingerprint=fingerprint)
        file["summary"], file["scheme"] = json.dumps(plain(summary)), json.dumps(dataclasses.asdict(plan.scheme))
        _put_model(file, plan.model)
        for name, array in arrays.items():
            if array.nbytes < SMALLEST_COMPRESSED:
                file[name] = array
            else:
                file.create_dataset(name, data=array, compression="gzip", compression_opts=1, shuffle=True)
        for name, stream in streams.items():
            dataset, first = file.create_dataset(name, (stream.rows, *stream.row_shape), stream.dtype), 0
            for block in stream.checked_blocks():
                dataset[first : first + len(block)] = block
                first += len(block)
        for name, names in columns.items():
            file[f"{name}_columns"] = json.dumps(names)


def replace_model(path: Path, model: Model) -> None:
    """Give a result that was made on another machine the same model with the paths of this one."""
    if not is_intact(path):
        raise ComputationError(f"a result for {path.parent} was damaged on its way here")
    with _sealed(path, "r+") as file:
        _put_model(file, model)


def _put_model(file: h5py.File, model: Model) -> None:
    for name, values in {"model": model.values(), "model_as_written": model.written()}.items():
        file.pop(name, None)
        file[name] = json.dumps(values)


@contextmanager
def _sealed(path: Path, mode: str, **options: Any) -> Iterator[h5py.File]:
    # Through a Python file, a full disk is an ordinary error and HDF5 takes no lock.
    with path.open("w+b" if mode == "w" else "r+b") as raw, h5py.File(raw, mode, **options) as file:
        yield file
    seal(path)
