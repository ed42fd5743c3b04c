"""A run's mesh as facts and arrays, so that a stopped run does not depend on the mesher of a later release."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

import meshes
from fewave.dynamics.site.columns import Columns, Slice
from fewave.dynamics.site.parts import column_part
from fewave.dynamics.site.site import Meshed
from fewave.section.meshing import MeshedSection

Facts = dict[str, Any]
Arrays = dict[str, np.ndarray]
_EDGES = ("base", "left", "right", "surface")


def stored_mesh(meshed: Meshed) -> tuple[Facts, Arrays]:
    ground = meshed.ground
    facts, arrays = _of_section(ground) if isinstance(ground, MeshedSection) else _of_columns(ground)
    return facts, {
        f"mesh_{name}": values for name, values in (arrays | {"pressure_head": meshed.pressure_head}).items()
    }


def mesh_in(facts: Mapping[str, Any], stored: Mapping[str, np.ndarray]) -> Meshed:
    arrays = {name.removeprefix("mesh_"): values for name, values in stored.items() if name.startswith("mesh_")}
    return Meshed((_section if "cells" in arrays else _columns)(facts, arrays), arrays["pressure_head"])


def _of_section(section: MeshedSection) -> tuple[Facts, Arrays]:
    mesh = section.mesh
    arrays: Arrays = {"nodes": mesh.nodes, "cells": mesh.cells.astype(np.int32), "material": section.material}
    if mesh.cell_numbers is not None:
        arrays["cell_numbers"] = mesh.cell_numbers
    for name in _EDGES:
        edges = getattr(section.boundary, name)
        arrays[f"{name}_edges"] = np.column_stack([edges.nodes, edges.cells])
    return {"base": section.base, "notices": mesh.notices}, arrays | {"surface": section.surface}


def _section(facts: Mapping[str, Any], arrays: Arrays) -> MeshedSection:
    """Without the groups of a mesh file, which have served once the materials and the outline are known."""
    mesh = meshes.Mesh(
        arrays["nodes"], arrays["cells"], notices=tuple(facts["notices"]), cell_numbers=arrays.get("cell_numbers")
    )
    edges = {name: meshes.Edges(arrays[f"{name}_edges"][:, :2], arrays[f"{name}_edges"][:, 2]) for name in _EDGES}
    return MeshedSection(mesh, meshes.Boundary(**edges), arrays["material"], arrays["surface"], facts["base"])


def _of_columns(columns: Columns) -> tuple[Facts, Arrays]:
    parts = columns.parts
    facts = {
        "axes": [part.axis for part in parts],
        "slices": {name: [dataclasses.astuple(each) for each in slices] for name, slices in columns.slices.items()},
        "point_columns": columns.point_columns,
        "lamellae": columns.lamellae,
    }
    arrays = {
        "nodes": np.concatenate([part.points for part in parts]),
        "material": np.concatenate([part.material for part in parts]),
        "cells_per_column": np.array([len(part.cells) for part in parts]),
    }
    return facts, arrays


def _columns(facts: Mapping[str, Any], arrays: Arrays) -> Columns:
    cells = arrays["cells_per_column"]
    nodes = np.split(arrays["nodes"], np.cumsum(2 * (cells + 1))[:-1])
    materials = np.split(arrays["material"], np.cumsum(cells)[:-1])
    parts = [
        dataclasses.replace(column_part(axis, 0.0, points[::2, 1], material), points=points)
        for axis, points, material in zip(facts["axes"], nodes, materials, strict=True)
    ]
    slices = {name: [Slice(*each) for each in slices] for name, slices in facts["slices"].items()}
    return Columns(parts, slices, facts["point_columns"], facts["lamellae"])
