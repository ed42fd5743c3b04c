"""The section's mesh, generated or read from a file."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import meshes
from fewave.model import Model
from fewave.section.outline import blaming, zone_materials, zone_shapes
from signals.units import unit_factor


@dataclass(frozen=True)
class MeshedSection:
    mesh: meshes.Mesh
    boundary: meshes.Boundary
    material: np.ndarray  # for each cell, the position of its material in `model.materials`
    surface: np.ndarray  # (k, 2), left to right
    base: float  # the lowest level


def mesh_section(model: Model, size: float | Callable[[np.ndarray], np.ndarray] | None) -> MeshedSection:
    """Read the model's mesh file or, without one, mesh its section with cells of `size`."""
    settings, section = model.mesh, model.section
    if settings.file is not None:
        with blaming(model, "mesh.file"):
            mesh = meshes.read_mesh(settings.file, unit_factor(settings.unit, "length") if settings.unit else None)
            sides = None if settings.side_groups is None else list(settings.side_groups)
            boundary = meshes.find_boundary(mesh, settings.base_group, sides, settings.surface_group)
            surface = meshes.surface_line(mesh, boundary)
    else:
        assert size is not None and section.base is not None
        surface = np.array(section.surface)
        with blaming(model, "section"):
            levels = [] if section.water_level is None else [section.water_level]
            mesh = meshes.generate(surface, section.base, size, zone_shapes(model), levels)
            boundary = meshes.find_boundary(mesh)
    with blaming(model, "zones"):
        material = zone_materials(model, surface)[meshes.assign_zones(mesh, zone_shapes(model, surface))]
    return MeshedSection(mesh, boundary, material, surface, float(mesh.nodes[:, 1].min()))
