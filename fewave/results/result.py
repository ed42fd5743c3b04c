"""Reading a finished run."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

import meshes
from fewave.base.errors import InputError
from fewave.dynamics.scheme import Scheme, stored_scheme
from fewave.model import Model
from signals import Signal

FORMAT_VERSION = 1
RESULT, HISTORIES = "result.h5", "histories.csv"


class Values(dict[str, Any]):
    """A part of the summary, whose keys can also be read as attributes."""

    def __getattr__(self, key: str) -> Any:
        if key not in self:
            raise AttributeError(f"there is no {key!r}; use one of {', '.join(self)}")
        return self[key]


class Columns(Mapping[str, np.ndarray]):
    """A table of the result, whose columns are read when they are asked for."""

    def __init__(self, result: "Result", table: str) -> None:
        self._result, self._table = result, table
        with result.opened() as file:
            self._names: list[str] = json.loads(file[f"{table}_columns"][()])

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._names:
            raise KeyError(name)
        return self._result.array(self._table, np.s_[:, self._names.index(name)])

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class Result:
    """A finished run. The keys of `summary` are attributes too: `result.slips["deep"].chi`, `result.base_pga`."""

    def __init__(self, path: Path, keep_alive: object = None) -> None:
        self.path, self.folder, self._keep_alive = path.absolute(), path.absolute().parent, keep_alive
        with self.opened() as file:
            if "format_version" not in file.attrs or "summary" not in file:
                raise InputError(f"{path} is not a result of fewave; give the folder of a finished run")
            if file.attrs["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path} is from a newer fewave ({file.attrs['program_version']}); upgrade to read it")
            self.program_version, self.fingerprint = str(file.attrs["program_version"]), str(file.attrs["fingerprint"])
            self.summary: Values = json.loads(file["summary"][()], object_hook=Values)

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key == "summary":
            raise AttributeError(key)
        return getattr(self.summary, key)

    def __repr__(self) -> str:
        return f"<fewave.Result {self.folder}>"

    @contextmanager
    def opened(self) -> Iterator[h5py.File]:
        try:
            file = h5py.File(self.path, "r", locking=False)
        except OSError as error:
            raise InputError(f"{self.path} cannot be read as a result ({error}); run the model again") from error
        with file:
            yield file

    def has(self, name: str) -> bool:
        with self.opened() as file:
            return name in file

    def array(self, name: str, part: Any = ()) -> np.ndarray:
        """A dataset of result.h5, or a part of it."""
        with self.opened() as file:
            return file[name][part]

    @cached_property
    def model(self) -> Model:
        with self.opened() as file:
            return Model.from_values(json.loads(file["model"][()]), self.folder, str(self.path))

    @cached_property
    def scheme(self) -> Scheme:
        """How the run was computed. Results of 0.2.0 and before do not say, and are given that of 0.2.0."""
        return stored_scheme(json.loads(bytes(self.array("scheme"))) if self.has("scheme") else {})

    @cached_property
    def histories(self) -> Columns:
        """By the names of histories.csv, and more."""
        return Columns(self, "histories")

    @property
    def times(self) -> np.ndarray:
        return self.histories["time"]

    @cached_property
    def energy(self) -> Columns:
        return Columns(self, "energy")

    @cached_property
    def mesh(self) -> meshes.Mesh:
        return meshes.Mesh(self.array("mesh/nodes"), self.array("mesh/cells"))

    def field(self, name: str) -> np.ndarray:
        """A value for each cell or node of `mesh`, such as "peak_shear_strain" or "displacement"."""
        return self.array(f"fields/{name}")

    def signal(self, name: str = "base") -> Signal | None:
        """The motion as "given" or as applied at the "base"; add "_vertical" for that component."""
        if not self.has(f"signals/{name}"):
            return None
        return Signal(self.array(f"signals/{name}/acceleration"), float(self.array(f"signals/{name}/dt")))


def open_result(path: str | os.PathLike[str]) -> Result:
    """The run that was stored in a folder."""
    path = Path(path)
    file = path / RESULT if path.is_dir() else path
    if not file.is_file():
        remedy = "finish it with --resume" if any(path.glob("checkpoint-*")) else "give the folder of a finished run"
        raise InputError(f"{path} holds no {RESULT}; {remedy}")
    return Result(file)
