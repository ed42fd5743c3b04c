"""Reading a finished run."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

import meshes
from fewave.base.errors import InputError
from fewave.base.summary import Summarised, Values, html_table
from fewave.dynamics.recording.coefficients import design_values
from fewave.dynamics.scheme import Scheme, stored_scheme
from fewave.model import Model
from fewave.results import site_response
from fewave.results.frames import PACKETS, velocity_part
from fewave.results.seal import is_intact
from signals import Signal

FORMAT_VERSION = 2  # 1 has no checksum, no scheme, and frames that are not packed
RESULT, HISTORIES = "result.h5", "histories.csv"


class DamagedResult(InputError):
    """A result.h5 that can be read from the drive, but does not hold what was written."""


class Columns(dict[str, np.ndarray]):
    """A table of the result, whose columns are read when they are asked for. It is a dict for the sake of pandas."""

    # Those of a dict would look into its own, empty storage.
    keys, values, items, get = Mapping.keys, Mapping.values, Mapping.items, Mapping.get  # type: ignore[assignment]
    __eq__, __ne__ = Mapping.__eq__, object.__ne__

    def __init__(self, result: "Result", table: str) -> None:
        self._result, self._table = result, table
        self._names: list[str] = result._json(f"{table}_columns")

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._names:
            raise KeyError(name)
        return self._result.array(self._table, np.s_[:, self._names.index(name)])

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<columns {', '.join(self._names)}>"

    def __reduce__(self) -> tuple[type, tuple[dict[str, np.ndarray]]]:
        return dict, (self.copy(),)

    def copy(self) -> dict[str, np.ndarray]:
        return dict(self.items())


class Result(Summarised):
    """A finished run. The keys of `summary` are attributes too: `result.slips["deep"].chi`, `result.base_pga`."""

    title: str
    analysis: str
    slips: Values  # for each slip body: chi_design, kh, chi, chi_opposite, peak_force [N/m] and more
    points: Values  # for each point: pga [m/s²], final_displacement [m] and more
    base_pga: float  # m/s²
    base_pga_vertical: float
    base_motion: str
    duration: float  # s
    elements: int
    steps: int
    time_step: float  # s
    resumed_from: float  # s
    resolved_frequency: float  # Hz
    energy_error: float
    warnings: list[str]

    def __init__(self, path: Path, keep_alive: object = None) -> None:
        self.path, self.folder, self._keep_alive = path.absolute(), path.absolute().parent, keep_alive
        with self._reading():
            self._stamp = self._present_stamp()
            self._identity = self._checked_identity()
            self.program_version, self.fingerprint, summary = self._identity
            self.summary = json.loads(summary, object_hook=Values)
        for slip in self.summary["slips"].values():
            if "chi_design" not in slip:  # 0.2.0 and before
                slip |= design_values(slip.chi, slip.chi_opposite, self.base_pga, self._json("model")["gravity"])

    def __repr__(self) -> str:
        return f"<fewave.Result {self.folder}>"

    def _repr_html_(self) -> str:
        def some(parts: Values, keys: str) -> dict[str, Any]:
            return {name: {key: part[key] for key in keys.split()} for name, part in parts.items()}

        shown = {
            "title": self.title,
            "warnings": self.warnings,
            "slips": some(self.slips, "chi_design kh chi chi_opposite"),
            "points": some(self.points, "pga peak_displacement final_displacement"),
            **{key: self.summary[key] for key in ("base_pga", "duration", "elements", "resolved_frequency")},
        }
        return html_table({key: value for key, value in shown.items() if value}, f"{self.folder} (SI units)")

    def _present_stamp(self) -> tuple[int, ...]:
        status = self.path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns

    def _checked_identity(self) -> tuple[str, str, bytes]:
        """The program's version, the fingerprint and the summary, which tell one run from any other."""
        intact = is_intact(self.path)
        with self._open() as file:
            if file.attrs.get("format_version", 0) > FORMAT_VERSION:
                raise InputError(f"{self.path} is from a newer fewave; upgrade to read it")
            if not intact:
                raise self._damaged("its checksum is wrong")
            if "format_version" not in file.attrs or "summary" not in file:
                raise DamagedResult(f"{self.path} is not a result of fewave; give the folder of a finished run")
            return str(file.attrs["program_version"]), str(file.attrs["fingerprint"]), file["summary"][()]

    def _open(self) -> h5py.File:
        try:
            return h5py.File(self.path, "r", locking=False)
        except OSError:  # this process may have it open already, and then HDF5 wants the same locking
            return h5py.File(self.path, "r")

    def _damaged(self, sign: object) -> DamagedResult:
        return DamagedResult(
            f"{self.path} is damaged, or was changed by another program ({sign}); "
            "put back a copy, or run the model again with --force"
        )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Tells a file that cannot be reached from one that is damaged."""
        try:
            yield
        except InputError:
            raise
        except (PermissionError, BlockingIOError) as error:
            raise InputError(
                f"{self.path} is open in another program, or you may not read it; close it there and try again"
            ) from error
        except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
            if not (number := getattr(error, "errno", None)):
                raise self._damaged(error) from error
            raise InputError(
                f"{self.path} cannot be read: {os.strerror(number)}; check the drive and the folder"
            ) from error

    @contextmanager
    def opened(self) -> Iterator[h5py.File]:
        """The file, as long as it still holds this run."""
        with ExitStack() as stack:
            with self._reading():
                file = stack.enter_context(self._open())
                stamp = self._present_stamp()
                if stamp != self._stamp and self._checked_identity() != self._identity:
                    raise InputError(
                        f"{self.path} has been overwritten by another run since it was opened; open it again"
                    )
                self._stamp = stamp
            yield file

    def has(self, name: str) -> bool:
        with self.opened() as file:
            return name in file or name + PACKETS in file

    def array(self, name: str, part: Any = ()) -> np.ndarray:
        """A dataset of result.h5, or a part of it. Packed frames come unpacked."""
        with self.opened() as file:
            return velocity_part(file, name, part) if name + PACKETS in file else file[name][part]

    def _json(self, name: str) -> Any:
        return json.loads(bytes(self.array(name)))

    @cached_property
    def model(self) -> Model:
        values, written = self._json("model"), self._json("model_as_written") if self.has("model_as_written") else None
        if written is None and values.get("stability", {}).get("search") == "circles":
            del values["stability"]["search"]  # the default of 0.2.0, which cannot be told from a choice
        return Model.from_stored(values, written, self.folder, str(self.path))

    @cached_property
    def scheme(self) -> Scheme:
        """How the run was computed. Results of 0.2.0 and before do not say, and are given that of 0.2.0."""
        return stored_scheme(self._json("scheme") if self.has("scheme") else {})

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
    def spectra(self) -> dict[str, np.ndarray]:
        """The columns of spectra.csv."""
        return site_response.spectra(self)

    @cached_property
    def profiles(self) -> dict[str, np.ndarray]:
        """The columns of profiles.csv."""
        return site_response.profiles(self)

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
