"""Writing result.h5 and histories.csv, a block of rows at a time. docs/results.md describes both."""

import dataclasses
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fewave import __version__
from fewave.base.folder import atomic
from fewave.base.text import plain, write_csv
from fewave.dynamics.scheme import Scheme
from fewave.model import Model
from fewave.results.result import FORMAT_VERSION, HISTORIES, RESULT
from fewave.results.streams import Stream


def write_result(
    folder: Path,
    model: Model,
    scheme: Scheme,
    summary: Mapping[str, Any],
    fingerprint: str,
    arrays: Mapping[str, np.ndarray],
    streams: Mapping[str, Stream],
    columns: Mapping[str, list[str]],
) -> None:
    """`columns` names the columns of those streams that are tables."""
    # Through a Python file, a full disk is an ordinary error and HDF5 takes no lock.
    with atomic(folder / RESULT) as temporary, temporary.open("w+b") as raw, h5py.File(raw, "w") as file:
        file.attrs.update(format_version=FORMAT_VERSION, program_version=__version__, fingerprint=fingerprint)
        file["model"], file["summary"] = json.dumps(model.values()), json.dumps(plain(summary))
        file["scheme"] = json.dumps(dataclasses.asdict(scheme))
        for name, array in arrays.items():
            file[name] = array
        for name, stream in streams.items():
            dataset, first = file.create_dataset(name, (stream.rows, *stream.row_shape), stream.dtype), 0
            for block in stream.blocks():
                dataset[first : first + len(block)] = block
                first += len(block)
        for name, names in columns.items():
            file[f"{name}_columns"] = json.dumps(names)


def write_histories(folder: Path, model: Model, stream: Stream, columns: list[str]) -> None:
    has_vertical = model.motion is not None and model.motion.vertical is not None
    header = [
        "time",
        "base.ax",
        *(f"{name}.force" for name in model.slips),
        *(f"{name}.{quantity}" for name in model.points for quantity in ("ax", "ay", "ux", "uy")),
        *(["base.ay", *(f"{name}.vertical_force" for name in model.slips)] if has_vertical else []),
    ]
    chosen = [columns.index(name) for name in header]

    def rows() -> Iterator[np.ndarray]:
        for block in stream.blocks():
            yield from block[:, chosen]

    write_csv(folder / HISTORIES, header, rows())
