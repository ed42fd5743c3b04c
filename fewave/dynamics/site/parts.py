"""Meshed pieces of ground: the section, and the 1-D columns that stand for lamellae or for the free field."""

from dataclasses import dataclass

import numpy as np

import meshes
from fewave.section.meshing import MeshedSection


@dataclass(frozen=True)
class Part:
    points: np.ndarray
    cells: np.ndarray
    material: np.ndarray  # for each cell, the position in `model.materials`
    base: meshes.Edges
    surface: meshes.Edges
    axis: float | None = None  # the x that a column stands for; its nodes alternate left and right, from the foot up

    @property
    def levels(self) -> np.ndarray:
        """Of a column's nodes."""
        return self.points[::2, 1]


def section_part(section: MeshedSection) -> Part:
    mesh, boundary = section.mesh, section.boundary
    return Part(mesh.nodes, mesh.cells, section.material, boundary.base, boundary.surface)


def column_part(axis: float, width: float, levels: np.ndarray, material: np.ndarray) -> Part:
    points = np.column_stack([np.tile([axis - width / 2, axis + width / 2], len(levels)), np.repeat(levels, 2)])
    cells: np.ndarray = 2 * np.arange(len(levels) - 1)[:, None] + [0, 1, 3, 2]
    foot = meshes.Edges(cells[:1, :2], np.array([0]))
    top = meshes.Edges(cells[-1:, 2:], np.array([len(cells) - 1]))
    return Part(points, cells, material, foot, top, axis)


def upwards(points: np.ndarray, side: meshes.Edges) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and the cells of a side, from the base up."""
    nodes = np.unique(side.nodes)
    return nodes[np.argsort(points[nodes, 1])], side.cells[np.argsort(points[side.nodes, 1].sum(axis=1))]


def free_field_part(section: MeshedSection, side: meshes.Edges) -> Part:
    """A column with the nodes and the soils of one side of the section."""
    nodes, cells = upwards(section.mesh.nodes, side)
    x, levels = section.mesh.nodes[nodes].T
    return column_part(float(x.mean()), float(np.diff(levels).mean()), levels, section.material[cells])
