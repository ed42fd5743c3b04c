"""The snapshots of a run as one transient VTKHDF file, which ParaView opens from version 5.12."""

from pathlib import Path

import h5py
import numpy as np

import meshes
from fewave import __version__
from fewave.base.errors import InputError
from fewave.base.folder import atomic
from fewave.results.result import Result

FORMAT_VERSION = 1
VTK_TRIANGLE, VTK_QUAD = 5, 9
FIELDS = {"displacement": "PointData", "velocity": "PointData", "excess_pore_pressure": "CellData"}


def snapshot_times(result: Result) -> np.ndarray:
    if not result.has("snapshots/times"):
        raise InputError(
            f"{result.folder} holds no snapshots; run the model again with --set output.snapshot_interval=0.1"
        )
    return result.array("snapshots/times")


def write_snapshots(result: Result, path: Path) -> None:
    """The mesh and its materials are stored once; the fields are copied one snapshot at a time."""
    times = snapshot_times(result)
    with (
        result.opened() as source,
        atomic(path) as temporary,
        temporary.open("w+b") as raw,
        h5py.File(raw, "w") as file,
    ):
        file.attrs.update(format_version=FORMAT_VERSION, program_version=__version__)
        root = file.create_group("VTKHDF")
        root.attrs["Version"] = np.array([2, 0])
        root.attrs["Type"] = np.bytes_("UnstructuredGrid")
        _write_mesh(root, result.mesh)
        steps, at_start = root.create_group("Steps"), np.zeros(len(times), np.int64)
        steps.attrs["NSteps"] = len(times)
        steps["Values"], steps["NumberOfParts"] = times, at_start + 1
        for name in ("PartOffsets", "PointOffsets"):
            steps[name] = at_start
        for name in ("CellOffsets", "ConnectivityIdOffsets"):
            steps[name] = at_start[:, None]
        root["CellData/material"], steps["CellDataOffsets/material"] = source["mesh/material"][()], at_start
        for name, kind in FIELDS.items():
            stored = source[f"snapshots/{name}"]
            count, is_vector = stored.shape[1], stored.ndim == 3
            shape = (len(times) * count, 3) if is_vector else (len(times) * count,)
            target = root.create_dataset(f"{kind}/{name}", shape, np.float32)
            for number in range(len(times)):
                values = stored[number]
                target[number * count : (number + 1) * count] = _in_space(values) if is_vector else values
            steps[f"{kind}Offsets/{name}"] = count * np.arange(len(times), dtype=np.int64)


def _in_space(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, ((0, 0), (0, 1)))


def _write_mesh(root: h5py.Group, mesh: meshes.Mesh) -> None:
    corners = np.where(mesh.is_triangle, 3, 4)
    connectivity = mesh.cells[np.arange(4) < corners[:, None]].astype(np.int64)
    root["Points"], root["Connectivity"] = _in_space(mesh.nodes), connectivity
    root["Offsets"] = np.append(0, np.cumsum(corners, dtype=np.int64))
    root["Types"] = np.where(mesh.is_triangle, VTK_TRIANGLE, VTK_QUAD).astype(np.uint8)
    for name, count in (("Points", len(mesh.nodes)), ("Cells", len(corners)), ("ConnectivityIds", len(connectivity))):
        root[f"NumberOf{name}"] = np.array([count], np.int64)
