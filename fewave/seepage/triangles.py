"""Linear triangles that can be refined, and kept Delaunay so that water never flows towards a higher head."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import meshes
from fewave.section.meshing import MeshedSection

NEXT, PREVIOUS = [1, 2, 0], [2, 0, 1]
ROUNDING = 1e-8  # a conductance below this share of its permeability is zero
MAX_FLIP_PASSES = 100


class Part(IntEnum):
    """The parts of the outline on which water can enter or leave."""

    RIGHT = 0
    SURFACE = 1
    LEFT = 2


def _keys(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return (np.minimum(start, end).astype(np.int64) << 32) | np.maximum(start, end)


@dataclass(frozen=True, eq=False)
class Edges:
    """Side s of a triangle lies opposite its corner s. Flattened, side s of triangle t has the number 3t + s."""

    keys: np.ndarray  # sorted
    ends: np.ndarray  # (e, 2) nodes
    sides: np.ndarray  # (e, 2) the sides that meet here; on the outline the same one twice
    of_side: np.ndarray  # (m, 3)

    def between(self, pairs: np.ndarray) -> np.ndarray:
        """The edges that join (k, 2) pairs of nodes."""
        return np.searchsorted(self.keys, _keys(*pairs.T))


@dataclass(frozen=True, eq=False)
class Triangles:
    nodes: np.ndarray  # (n, 2)
    corners: np.ndarray  # (m, 3), counter-clockwise
    material: np.ndarray  # (m,) position in `model.materials`
    rim: np.ndarray  # (k, 2) the edges of the surface and the ends, counter-clockwise
    part: np.ndarray  # (k,) the Part of each

    @classmethod
    def of(cls, section: MeshedSection) -> "Triangles":
        """Cut each quadrilateral along its shorter diagonal."""
        nodes, cells, quad = section.mesh.nodes, section.mesh.cells, ~section.mesh.is_triangle
        first, second = (np.linalg.norm(nodes[cells[:, a]] - nodes[cells[:, a + 2]], axis=1) for a in (0, 1))
        turn = quad & (second < 0.999 * first)
        turned = np.roll(cells, 1, axis=1)
        turn = np.where(_halves_are_proper(nodes, cells), turn & _halves_are_proper(nodes, turned), quad)
        cells = np.where(turn[:, None], turned, cells)
        parts = [section.boundary.right.nodes, section.boundary.surface.nodes, section.boundary.left.nodes]
        whole = cls(
            nodes,
            np.vstack([cells[:, :3], cells[quad][:, [0, 2, 3]]]),
            np.concatenate([section.material, section.material[quad]]),
            np.vstack(parts),
            np.repeat(list(Part), [len(part) for part in parts]),
        )
        return _welded(whole)

    @cached_property
    def edges(self) -> Edges:
        keys = _keys(self.corners[:, NEXT], self.corners[:, PREVIOUS]).ravel()
        order = np.argsort(keys)
        keys = keys[order]
        is_first = np.r_[True, keys[1:] != keys[:-1]]
        of_side = np.empty_like(order)
        of_side[order] = np.cumsum(is_first) - 1
        unique = keys[is_first]
        ends = np.column_stack([unique >> 32, unique & 0xFFFFFFFF])
        sides = np.column_stack([order[is_first], order[np.roll(is_first, -1)]])
        return Edges(unique, ends, sides, of_side.reshape(-1, 3))

    @cached_property
    def areas(self) -> np.ndarray:
        return _areas(self.nodes, self.corners)

    @cached_property
    def centroids(self) -> np.ndarray:
        return self.nodes[self.corners].mean(axis=1)

    @cached_property
    def shape_gradients(self) -> tuple[np.ndarray, np.ndarray]:
        """∂N/∂x and ∂N/∂y of each corner's shape function, (m, 3) each."""
        x, y = self.nodes[:, 0][self.corners], self.nodes[:, 1][self.corners]
        twice_area = 2 * self.areas[:, None]
        return (y[:, NEXT] - y[:, PREVIOUS]) / twice_area, (x[:, PREVIOUS] - x[:, NEXT]) / twice_area

    @cached_property
    def locator(self) -> meshes.Locator:
        return meshes.Locator(meshes.Mesh(self.nodes, self.corners[:, [0, 1, 2, 2]]))

    def gradient(self, values: np.ndarray) -> np.ndarray:
        """The gradient of nodal values in each triangle, (m, 2)."""
        rise = values[self.corners] - values[self.corners[:, :1]]
        return np.column_stack([(rise * slope).sum(axis=1) for slope in self.shape_gradients])

    def conductances(self, permeability: np.ndarray) -> np.ndarray:
        """For each edge, −∫ grad Nᵢ · k grad Nⱼ dA [m/s]. `permeability` is horizontal and vertical, by material."""
        along_x, along_y = self.shape_gradients
        kx, ky = permeability[self.material].T[:, :, None]
        of_sides = kx * along_x[:, NEXT] * along_x[:, PREVIOUS] + ky * along_y[:, NEXT] * along_y[:, PREVIOUS]
        of_sides *= -self.areas[:, None]
        of_sides[np.abs(of_sides) < ROUNDING * np.minimum(kx, ky)] = 0.0
        edge = self.edges.of_side.ravel()
        total = np.bincount(edge, of_sides.ravel())
        return np.where(np.abs(total) < ROUNDING * np.bincount(edge, np.abs(of_sides).ravel()), 0.0, total)

    def nodes_of(self, materials: list[int]) -> np.ndarray:
        return np.unique(self.corners[np.isin(self.material, materials)])


def _areas(nodes: np.ndarray, corners: np.ndarray) -> np.ndarray:
    (ax, ay), (bx, by) = ((nodes[corners[:, corner]] - nodes[corners[:, 0]]).T for corner in (1, 2))
    return (ax * by - ay * bx) / 2


def _halves_are_proper(nodes: np.ndarray, cells: np.ndarray) -> np.ndarray:
    one, other = _areas(nodes, cells[:, :3]), _areas(nodes, cells[:, [0, 2, 3]])
    return np.minimum(one, other) > 1e-3 * (one + other)


def _welded(mesh: Triangles) -> Triangles:
    """Join the ends of edges without length, which a quadrilateral that has collapsed to a triangle leaves."""
    ends = mesh.edges.ends
    void = ends[np.abs(np.diff(mesh.nodes[ends], axis=1)).max(axis=(1, 2)) < 1e-10 * np.ptp(mesh.nodes, axis=0).max()]
    if not len(void):
        return mesh
    count, joined = connected_components(
        coo_array((np.ones(len(void)), void.T), (len(mesh.nodes),) * 2), directed=False
    )
    nodes, corners, rim = np.empty((count, 2)), joined[mesh.corners], joined[mesh.rim]
    nodes[joined] = mesh.nodes
    proper, long = (corners != corners[:, NEXT]).all(axis=1), rim[:, 0] != rim[:, 1]
    return Triangles(nodes, corners[proper], mesh.material[proper], rim[long], mesh.part[long])


def delaunay(mesh: Triangles, permeability: np.ndarray) -> Triangles:
    """Flip the edges inside a material that have a negative conductance (Lawson's algorithm)."""
    for _ in range(MAX_FLIP_PASSES):
        one, other = mesh.edges.sides.T
        inside = (one != other) & (mesh.material[one // 3] == mesh.material[other // 3])
        pairs = mesh.edges.sides[inside & (mesh.conductances(permeability) < 0)]
        if not len(pairs):
            break
        claim = np.full(len(mesh.corners), -1)
        np.maximum.at(claim, pairs // 3, np.arange(len(pairs))[:, None])
        pairs = pairs[(claim[pairs // 3] == np.arange(len(pairs))[:, None]).all(axis=1)]
        (triangle, neighbour), (side, its_side) = (pairs // 3).T, (pairs % 3).T
        apex, start, end = (mesh.corners[triangle, (side + step) % 3] for step in range(3))
        far = mesh.corners[neighbour, its_side]
        corners = mesh.corners.copy()
        corners[triangle] = np.column_stack([apex, start, far])
        corners[neighbour] = np.column_stack([apex, far, end])
        mesh = replace(mesh, corners=corners)
    return mesh


def split(mesh: Triangles, marked: np.ndarray) -> Triangles:
    """Halve the marked edges. Their middles become the last nodes, in the order of the edges."""
    middle_of = np.where(marked, len(mesh.nodes) + np.cumsum(marked) - 1, -1)
    nodes = np.vstack([mesh.nodes, mesh.nodes[mesh.edges.ends[marked]].mean(axis=1)])
    corners, middles, material = mesh.corners, middle_of[mesh.edges.of_side], mesh.material
    while (rows := np.flatnonzero((middles >= 0).any(axis=1))).size:
        lengths = np.linalg.norm(nodes[corners[rows][:, NEXT]] - nodes[corners[rows][:, PREVIOUS]], axis=2)
        turn = (np.argmax(lengths * (middles[rows] >= 0), axis=1)[:, None] + np.arange(3)) % 3
        apex, start, end = corners[rows[:, None], turn].T
        middle, facing_start, facing_end = middles[rows[:, None], turn].T
        none = np.full(len(rows), -1)
        corners = np.vstack([corners, np.column_stack([middle, end, apex])])
        corners[rows] = np.column_stack([middle, apex, start])
        middles = np.vstack([middles, np.column_stack([facing_start, none, none])])
        middles[rows] = np.column_stack([facing_end, none, none])
        material = np.concatenate([material, material[rows]])
    middle = middle_of[mesh.edges.between(mesh.rim)]
    halved = middle >= 0
    rim = np.repeat(mesh.rim, 1 + halved, axis=0)
    second = np.cumsum(1 + halved)[halved] - 1
    rim[second - 1, 1] = rim[second, 0] = middle[halved]
    return Triangles(nodes, corners, material, rim, np.repeat(mesh.part, 1 + halved))
