"""The outline of a mesh, divided into base, sides and ground surface."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .mesh import Flags, Floats, Ints, Mesh, MeshError, length, place
from .zones import group

# An edge within this angle [rad] of the vertical counts as vertical; files round their coordinates.
PLUMB = 1e-4

Names = str | int | Sequence[str | int] | None


@dataclass(frozen=True, eq=False)
class Edges:
    """Edges of the outline, in order: `nodes` (k, 2), directed counter-clockwise round the mesh, and their `cells`."""

    nodes: Ints
    cells: Ints

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, which: Ints | Flags) -> "Edges":
        return Edges(self.nodes[which], self.cells[which])


@dataclass(frozen=True, eq=False)
class Boundary:
    """The four parts of the outline. The sides may be empty."""

    base: Edges
    left: Edges
    right: Edges
    surface: Edges


def edge_keys(start: Ints, end: Ints) -> Ints:
    """One number for each edge, the same in both directions."""
    return (np.minimum(start, end) << 32) | np.maximum(start, end)


def free_edges(mesh: Mesh) -> Edges:
    """The edges that belong to one cell only, in no particular order."""
    # Round an inner node the neighbours ahead are the neighbours behind. Comparing scrambled sums of the two finds
    # the outline's nodes in linear time, so that only the few edges between them need sorting.
    start, end = mesh.cells.ravel(), np.roll(mesh.cells, -1, axis=1).ravel()
    scrambled = np.random.default_rng(0).integers(2**46, size=len(mesh.nodes)).astype(float)
    outer = np.bincount(start, scrambled[end]) != np.bincount(end, scrambled[start])
    near = np.flatnonzero(outer[start] & outer[end] & (start != end))
    _, first, count = np.unique(edge_keys(start[near], end[near]), return_index=True, return_counts=True)
    free = near[first[count == 1]]
    return Edges(np.column_stack([start[free], end[free]]), free // 4)


def loops(mesh: Mesh) -> list[Edges]:
    """The closed outlines of the mesh and of its holes, the outermost first, each from its upper left node."""
    edges = free_edges(mesh)
    starts, ends = edges.nodes.T.tolist()
    x, y = mesh.nodes[starts].T
    leaving = dict(zip(starts, range(len(edges)), strict=True))
    if len(leaving) < len(edges):
        node = np.argmax(np.bincount(starts))
        raise MeshError(
            f"the mesh is cracked at {place(mesh.nodes[node])}, beside {mesh.describe(edges.cells[starts.index(node)])}"
            ": cells meet there without sharing their edges. Mesh the parts together, without hanging nodes"
        )
    found = []
    for first in np.lexsort((-y, x)).tolist():
        node, order = starts[first], []
        while node in leaving:
            order.append(leaving.pop(node))
            node = ends[order[-1]]
        if order:
            found.append(edges[np.array(order)])
    return found


def find_boundary(mesh: Mesh, base: Names = None, sides: Names = None, surface: Names = None) -> Boundary:
    """Divide the outline, by the node groups that are named and otherwise by its shape.

    By shape, the sides are the vertical edges at the smallest and largest x, the base is the outline's lower way from
    one to the other, and the surface its upper way. The walls of holes belong to none of them.
    """
    outline = loops(mesh)[0]
    part = _parts_by_shape(mesh.nodes[outline.nodes])
    named = {"surface": surface, "base": base, "side": sides}
    for kind, names in named.items():
        if names is not None:  # what a named part leaves over is free; it counts as surface unless that is named too
            part[part == kind] = "surface" if surface is None else "free"
    for kind, names in named.items():
        for name in [] if names is None else [names] if isinstance(names, str | int) else names:
            part[_edges_of_group(mesh, outline, name)] = kind
    for kind in ("base", "surface"):
        if kind not in part:
            raise MeshError(f"no edge of the outline is left for the {kind}: check the groups named for the boundary")
    order = np.flatnonzero(part != "free")
    order = np.roll(order, -np.argmax((part[order] != "surface") & (np.roll(part[order], 1) == "surface")))
    outline, part = outline[order], part[order]
    on_left = np.arange(len(part)) < np.argmax(part == "base")
    side = part == "side"
    return Boundary(
        outline[part == "base"], outline[side & on_left], outline[side & ~on_left], outline[part == "surface"]
    )


def _parts_by_shape(ends: Floats) -> np.ndarray:
    x = ends[:, :, 0]
    step = ends[:, 1] - ends[:, 0]
    tolerance = PLUMB * np.median(length(step)) + 2e-7 * np.ptp(x)
    at_left, at_right = x <= x.min() + tolerance, x >= x.max() - tolerance
    # The loop may begin anywhere on the left side, but reaches the right side by way of the base.
    part = np.where(np.arange(len(x)) < np.argmax(at_right[:, 0]), "base", "surface")
    part[at_left.all(axis=1) | at_right.all(axis=1)] = "side"
    return part


def _edges_of_group(mesh: Mesh, outline: Edges, name: str | int) -> Flags:
    chosen = np.isin(outline.nodes, group(mesh.node_groups, name, "nodes or edges")).all(axis=1)
    if not chosen.any():
        raise MeshError(f"the group {name!r} holds no edge of the mesh's outline: name a group of boundary lines")
    return np.asarray(chosen)


def surface_line(mesh: Mesh, boundary: Boundary) -> Floats:
    """The meshed ground surface from left to right, (k, 2), as seen from above: an overhang becomes a vertical face."""
    nodes = boundary.surface.nodes[::-1, ::-1].ravel()
    line = mesh.nodes[nodes[np.r_[True, np.diff(nodes) != 0]]]
    x, y = line.T
    for k in np.flatnonzero(np.diff(x) < 0):
        if y[k + 1] < y[k]:
            x[k + 1 :] = np.maximum(x[k + 1 :], x[k])
        else:
            x[: k + 1] = np.minimum(x[: k + 1], x[k + 1])
    return line
