"""From what a file lists to a clean mesh."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..mesh import Floats, Ints, Mesh, MeshError, signed_areas, with_triangles_last, without_unused_nodes
from .checks import check_cells, check_outline, check_unit

SOLID_CELLS = "it holds three-dimensional elements: export a plane section, meshed with triangles or quadrilaterals"


@dataclass
class Listing:
    """A file's content. Cells and groups refer to positions in `points` (n, 3) and among all listed cells."""

    points: Floats
    cells: list[Ints] = field(default_factory=list)
    numbers: list[Ints] = field(default_factory=list)
    cell_groups: dict[str, list[Ints]] = field(default_factory=dict)
    node_groups: dict[str, list[Ints]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    unit_named: str = ""  # a unit other than metres in the file's title
    count: int = 0
    reduced: int = 0

    def add_cells(self, nodes: Ints, corners: int, numbers: Ints | None = None) -> Ints:
        """List cells whose first 3 or 4 nodes are their corners, and return their positions."""
        positions = self.count + np.arange(len(nodes))
        self.cells.append(nodes[:, [0, 1, 2, corners - 1]])
        self.numbers.append(positions + 1 if numbers is None else numbers)
        self.count += len(nodes)
        self.reduced += len(nodes) * (nodes.shape[1] > corners)
        return positions


class Numbering:
    """Finds things by the numbers that a file gives them."""

    def __init__(self, numbers: Ints, thing: str) -> None:
        self.thing, self.order = thing, np.argsort(numbers, kind="stable")
        self.sorted = numbers[self.order]
        if (twice := self.sorted[1:][np.diff(self.sorted) == 0]).size:
            raise MeshError(f"{thing} {twice[0]} is defined twice: renumber the mesh and export it again")

    def find(self, numbers: Ints, user: str) -> Ints:
        """The positions of numbers to which `user` refers."""
        at = np.searchsorted(self.sorted, numbers)
        if (unknown := numbers[np.append(self.sorted, -(2**62))[at] != numbers]).size:
            raise MeshError(
                f"{user} refers to {self.thing} {unknown[0]}, which the file does not define: "
                "it is damaged or cut short; export the mesh again"
            )
        return self.order[at]


def assemble(listing: Listing, unit: float | None) -> Mesh:
    """Merge repeated cells, turn clockwise ones, drop unused nodes, and refuse what cannot be computed with."""
    if listing.count == 0:
        raise MeshError(
            "it holds no triangles or quadrilaterals: mesh the section in two dimensions "
            "(Gmsh saves only surfaces that belong to a physical group)"
        )
    listed, notices = np.concatenate(listing.cells).astype(np.int64), list(listing.notices)
    if listed.min() < 0 or listed.max() >= len(listing.points):
        raise MeshError("a cell refers to a node that the file does not define: export the mesh again")
    kept, cell_index = _distinct(with_triangles_last(listed))
    points, cells, node_index = without_unused_nodes(listing.points, listed[kept])
    nodes = _in_plane(points, notices)
    nodes = nodes if unit is None else nodes * unit
    clockwise = signed_areas(nodes, cells) < 0
    triangle = cells[:, 2] == cells[:, 3]
    cells[clockwise] = np.where(triangle[:, None], cells[:, [0, 2, 1, 1]], cells[:, [0, 3, 2, 1]])[clockwise]
    changes = {
        "cells that were listed again have been merged": len(listed) - len(cells),
        "cells of higher order have been reduced to their corner nodes, which makes the mesh coarser": (
            len(cells) * listing.reduced // len(listed)
        ),
        "clockwise cells have been turned": clockwise.sum(),
        "nodes that are no cell's corner have been dropped": len(listing.points) - len(nodes),
    }
    notices += [f"{count} {change}" for change, count in changes.items() if count]
    groups = _renumbered(listing.cell_groups, cell_index), _renumbered(listing.node_groups, node_index)
    mesh = Mesh(nodes, cells, *groups, cell_numbers=np.concatenate(listing.numbers)[kept])
    check_cells(mesh)
    if unit is None:
        notices += check_unit(mesh, listing.unit_named)
    return replace(mesh, notices=(*notices, *check_outline(mesh)))


def _distinct(cells: Ints) -> tuple[Ints, Ints]:
    """The first listing of each cell, in the file's order, and for each listing the index of its cell."""
    corners = cells.copy()
    corners[cells[:, 2] == cells[:, 3], 3] = -1
    _, first, which = np.unique(np.sort(corners, axis=1), axis=0, return_index=True, return_inverse=True)
    kept = np.sort(first)
    return kept, np.searchsorted(kept, first[which.ravel()])


def _in_plane(points: Floats, notices: list[str]) -> Floats:
    if not (np.abs(points) < 1e12).all():
        raise MeshError("a node has a coordinate that is not a finite length: export the mesh again")
    extent = np.ptp(points, axis=0)
    if points.shape[1] == 2 or extent[2] <= 1e-6 * extent.max():
        return points[:, :2]
    for flat, along in ((1, 0), (0, 1)):
        if extent[flat] <= 1e-6 * extent.max():
            notices.append(f"the mesh lies in the {'xy'[along]}-z plane; z is taken as the height")
            return points[:, [along, 2]]
    raise MeshError("the nodes do not lie in one coordinate plane: export a plane section with x across and y up")


def _renumbered(groups: dict[str, list[Ints]], index: Ints) -> dict[str, Ints]:
    found = {name: np.unique(index[np.concatenate(parts, axis=None)]) for name, parts in groups.items() if parts}
    return {name: members[members >= 0] for name, members in found.items() if (members >= 0).any()}
