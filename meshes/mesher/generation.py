"""Meshing a section between its surface and a level base."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..mesh import Floats, Ints, Mesh, MeshError, place, without_unused_nodes
from ..surface import as_polyline
from ..zones import Zone, zone_at
from .columns import Columns
from .draft import Draft, least_sine
from .features import find_features
from .fitting import fit_faces, lean_tips
from .review import notices
from .sizing import Size, Sizing
from .smoothing import relieve, smooth
from .stations import Plan
from .strips import Strips
from .triangles import part_triangles


def generate(
    surface: ArrayLike, base: float, size: Size, zones: Sequence[Zone] = (), levels: Sequence[float] = ()
) -> Mesh:
    """Mesh the ground between `surface` and the level `base` with quadrilaterals and a few triangles.

    `size` is the wanted edge length [m], or a function that gives it for points (p, 2). The cells follow the
    boundaries between `zones`, and the `levels` wherever that costs no thin cell.
    """
    ground = _checked_ground(surface, base)
    if not np.isfinite(np.asarray(levels, dtype=float)).all():
        raise MeshError("the levels for the mesh to follow must be finite numbers")
    if named := [zone.group for zone in zones if zone.group is not None]:
        raise MeshError(f"the zone with group {named[0]!r} needs a mesh file: give it a polygon or a level instead")
    sizing = Sizing(size, ground, float(base))
    # A section and its mirror image are both meshed facing the same way, so that they get mirrored meshes.
    facing = _facing(sizing, zones)
    if facing < 0 or (facing == 0 and ground[0, 0] + ground[-1, 0] < 0):
        nodes, cells = _mirrored(*_build(*_mirrored_input(sizing, zones), levels, symmetric=facing == 0))
    else:
        nodes, cells = _build(sizing, zones, levels, symmetric=facing == 0)
    mesh = Mesh(nodes, cells)
    object.__setattr__(mesh, "notices", notices(mesh, sizing, zones))
    return mesh


def _checked_ground(surface: ArrayLike, base: float) -> Floats:
    """The surface without stretches at its ends that are really the sides or the base."""
    ground = as_polyline(surface, "the surface")
    if not np.isfinite(base):
        raise MeshError(f"the base must be a finite level, not {base}")
    above = np.flatnonzero(ground[:, 1] > base)
    if above.size == 0 or ground[:, 1].min() < base:
        lowest = ground[np.argmin(ground[:, 1])]
        raise MeshError(f"the surface point {place(lowest)} is not above the base at {base:g} m: lower the base")
    ground = ground[max(above[0] - 1, 0) : above[-1] + 2]
    if (touching := ground[1:-1][ground[1:-1, 1] == base]).size:
        raise MeshError(f"the surface touches the base at {place(touching[0])} and parts the ground: lower the base")
    sloping = np.flatnonzero(np.diff(ground[:, 0]) > 0)
    if sloping.size == 0:
        raise MeshError("the surface encloses no ground above the base: lower the base")
    return ground[sloping[0] : sloping[-1] + 2]


def _facing(sizing: Sizing, zones: Sequence[Zone]) -> int:
    """+1 or −1 by the first thing in which the section differs from its mirror image; 0 if it is symmetric."""
    ground, (left, right) = sizing.drawn, sizing.drawn[[0, -1], 0]
    # Probes at irrational shares of the width lie on no drawn line. The mirrored section gets the mirrored probes.
    shares = (np.arange(1, 4001)[:, None] * [0.7548776662466927, 0.5698402909980532]) % 1
    inset, y = shares[:, 0] * (right - left) / 2, sizing.base + shares[:, 1] * sizing.extent[1]
    probes = [np.column_stack([x, y]) for x in (right - inset, left + inset)]
    differences = [np.subtract(*(np.interp(p[:, 0], *ground.T) for p in probes))]
    differences.append(np.subtract(*(zone_at(zones, p) for p in probes)) * (y < np.interp(probes[0][:, 0], *ground.T)))
    differences.append(np.subtract(*(sizing.at(p) for p in probes)))
    for line in [ground, *(np.asarray(zone.polygon, dtype=float) for zone in zones if zone.polygon is not None)]:
        # Details too small for the probes: compare the corners, in an order that does not depend on the drawing.
        inner = np.unique(line[(line[:, 0] > left) & (line[:, 0] < right)], axis=0)
        differences.append(np.sort(inner[:, 0] - left) - np.sort(right - inner[:, 0]))
    joined = np.concatenate(differences)
    marked = joined[np.abs(joined) > 1e-7 * sizing.extent.max()]
    return int(np.sign(marked[0])) if marked.size else 0


def _mirrored_input(sizing: Sizing, zones: Sequence[Zone]) -> tuple[Sizing, list[Zone]]:
    flip, size = np.array([-1.0, 1.0]), sizing.size
    return (
        Sizing(
            (lambda points: size(points * flip)) if callable(size) else size, sizing.drawn[::-1] * flip, sizing.base
        ),
        [zone if zone.polygon is None else Zone(np.asarray(zone.polygon) * flip) for zone in zones],
    )


def _mirrored(nodes: Floats, cells: Ints, axis: float = 0.0) -> tuple[Floats, Ints]:
    return np.column_stack([2 * axis - nodes[:, 0], nodes[:, 1]]), cells[:, [1, 0, 3, 2]]


def _build(sizing: Sizing, zones: Sequence[Zone], levels: Sequence[float], symmetric: bool) -> tuple[Floats, Ints]:
    zones = [zone if zone.polygon is None else Zone(zone.outline().normalize().exterior.coords) for zone in zones]
    nodes, cells = _mesh(sizing, zones, levels)
    axis = float(sizing.ground[[0, -1], 0].mean())
    if not symmetric or _is_symmetric(Mesh(nodes, cells), axis):
        return nodes, cells
    ground = sizing.drawn
    half = np.vstack([ground[ground[:, 0] < axis - 1e-6 * sizing.finest], [axis, np.interp(axis, *ground.T)]])
    doubled = _doubled(*_mesh(Sizing(sizing.size, half, sizing.base), zones, levels), axis)
    # A vertical on the axis may halve a narrow crest or core; the time step matters more than symmetry.
    enough = min(0.35 * sizing.finest, 0.8 * Mesh(nodes, cells).heights.min())
    return doubled if Mesh(*doubled).heights.min() >= enough else (nodes, cells)


def _is_symmetric(mesh: Mesh, axis: float) -> bool:
    """Whether the centroids' offsets from the axis cancel under a weight that no unlike mesh would balance."""
    x, y = ((mesh.centroids - [axis, mesh.nodes[0, 1]]) / np.sqrt(mesh.areas.mean())).T
    return bool(abs(np.sum(np.sin(x) * np.cos(y))) < 1e-6)


def _doubled(nodes: Floats, cells: Ints, axis: float) -> tuple[Floats, Ints]:
    """A left half joined to its mirror image."""
    twins, twin_cells = _mirrored(nodes, cells, axis)
    index = np.arange(len(nodes)) + len(nodes) * (nodes[:, 0] != axis)
    return without_unused_nodes(np.vstack([nodes, twins]), np.vstack([cells, index[twin_cells]]))[:2]


def _mesh(sizing: Sizing, zones: Sequence[Zone], levels: Sequence[float]) -> tuple[Floats, Ints]:
    plan = Plan(sizing, *find_features(sizing, zones, levels))
    columns = Columns(plan)
    cells = Strips(columns).fill()
    draft = Draft(columns.nodes(), cells, columns.guides_of_nodes())
    del cells
    lean_tips(draft, plan)
    draft.landmarks = _landmark_nodes(draft, plan)
    draft.pinned = set(draft.landmarks)
    fit_faces(draft, plan)
    part_triangles(draft, plan)
    smooth(draft, plan)
    relieve(draft, plan)
    for block in np.array_split(draft.cells, len(draft.cells) // 50_000 + 1):
        if (tangled := block[least_sine(draft.nodes[block]) <= 0]).size:
            raise MeshError(
                f"the drawing near {place(draft.nodes[tangled[0]].mean(axis=0).round(3))} is too intricate to mesh at "
                "this size: choose a smaller size, or simplify the surface and zones there"
            )
    return without_unused_nodes(draft.nodes, draft.cells)[:2]


def _landmark_nodes(draft: Draft, plan: Plan) -> set[int]:
    """The nodes at landmarks and on the sides of the section."""
    ground, (x, y) = plan.sizing.ground, draft.nodes.T
    pinned = {int(n) for end, top in ground[[0, -1]] for n in np.flatnonzero((x == end) & (y <= top + plan.rounding))}
    guided = np.array(list(draft.lines))
    pairs = shapely.STRtree(shapely.points(plan.marks[:, :2])).query(
        shapely.points(draft.nodes[guided]), "dwithin", plan.rounding
    )
    return pinned | set(guided[pairs[0]].tolist())
