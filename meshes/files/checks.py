"""Faults of an imported mesh that would give wrong results without any sign."""

import numpy as np
import shapely

from ..boundary import free_edges, loops
from ..mesh import Mesh, MeshError, cross, least_sine, place

# A node this close to a free edge, as a share of the edge's length, is meant to be joined to it.
CRACK_WIDTH = 1e-3
# Metres: no section of a slope is wider or higher, or has larger cells.
WIDEST, HIGHEST, COARSEST = 20_000, 2500, 100


def check_unit(mesh: Mesh, named: str) -> list[str]:
    """Mesh files state no unit, so a notice if the size or a word in the title speaks against metres."""
    width, height = np.ptp(mesh.nodes, axis=0)
    if not named and width < WIDEST and height < HIGHEST and np.median(mesh.areas) < COARSEST**2:
        return []
    cause = f"its title says {named!r}" if named else "it may be drawn in millimetres or centimetres"
    return [
        f"the mesh was read in metres and is {width:.6g} m wide and {height:.6g} m high, but {cause}; "
        'set mesh.unit to the unit of its coordinates, such as "mm" or "m"'
    ]


def check_cells(mesh: Mesh) -> None:
    """Refuse cells that are flat, concave or crossed, and cells that lie on top of their neighbours."""
    # A straight angle does no harm, and rounded coordinates may bend it a little the wrong way.
    bad = (least_sine(mesh.nodes[mesh.cells]) < -1e-4) | ~(mesh.areas > 1e-12 * np.median(mesh.areas))
    if bad.any():
        raise MeshError(
            f"tangled (flat, concave or crossed): {mesh.describe_some(np.flatnonzero(bad))}. "
            "Mesh that place again, or correct the order of the nodes"
        )
    start, end = mesh.cells.ravel(), np.roll(mesh.cells, -1, axis=1).ravel()
    real = np.flatnonzero(start != end)
    _, which, count = np.unique((start[real] << 32) | end[real], return_inverse=True, return_counts=True)
    overlaps = np.bincount(real[count[which] > 1] // 4)
    if overlaps.size:
        worst = np.argsort(-overlaps, kind="stable")[: np.count_nonzero(overlaps)]
        raise MeshError(f"tangled (folded over each other): {mesh.describe_some(worst)}. Mesh that place again")


def check_outline(mesh: Mesh) -> list[str]:
    """Refuse cracks, loose pieces and overlaps, and return a notice for the holes."""
    _check_cracks(mesh)
    outline, *others = loops(mesh)
    for loop in others:
        start, end = (mesh.nodes[loop.nodes] - mesh.nodes[loop.nodes[0, 0]]).transpose(1, 0, 2)
        if cross(start, end).sum() > 0:
            raise MeshError(
                f"the mesh falls into pieces: {mesh.describe(loop.cells[0])} is not joined to "
                f"{mesh.describe(outline.cells[0])}. Mesh the parts together, so that they share their nodes"
            )
    if not others:
        return []
    return [
        f"the mesh has {len(others)} hole(s), whose walls are free; one is beside {mesh.describe(others[0].cells[0])}"
    ]


def _check_cracks(mesh: Mesh) -> None:
    edges = free_edges(mesh)
    lines, nodes = shapely.linestrings(mesh.nodes[edges.nodes]), edges.nodes[:, 0]
    spans = shapely.length(lines)
    points = shapely.points(mesh.nodes[nodes])
    edge, node = shapely.STRtree(points).query(lines, "dwithin", CRACK_WIDTH * spans)
    foreign = (edges.nodes[edge] != nodes[node, None]).all(axis=1) & (edges.cells[edge] != edges.cells[node])
    # The far end of a very short edge is near its neighbour too, but is no crack.
    shortest = np.full(len(mesh.nodes), np.inf)
    np.minimum.at(shortest, edges.nodes, spans[:, None])
    foreign &= shapely.distance(lines[edge], points[node]) < 0.1 * shortest[nodes[node]]
    if foreign.any():
        edge, node = edge[foreign][0], node[foreign][0]
        raise MeshError(
            f"the mesh is cracked at {place(mesh.nodes[nodes[node]])}: {mesh.describe(edges.cells[edge])} and "
            f"{mesh.describe(edges.cells[node])} touch without sharing their nodes. "
            "Merge coincident nodes and remove hanging ones (in Gmsh: Coherence)"
        )
    if (crossing := shapely.STRtree(lines).query(lines, "crosses")).size:
        cells = np.unique(edges.cells[crossing[:, 0]])
        raise MeshError(f"the mesh is cracked or overlaps itself at {mesh.describe_some(cells)}: mesh that place again")
