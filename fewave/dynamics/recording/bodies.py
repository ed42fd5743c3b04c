"""Slip bodies and points as weighted sums over nodes and elements.

F₁ = ∮ (T₁₁ n₁ + T₁₂ n₂) dS = ∫ ρ a₁ dV (Triantafyllidis 2013, eq. 22). The left side is a sum over the stresses along
the slip path; the right side is the rate of the body's momentum, a sum over the velocities inside it.
"""

from dataclasses import dataclass, field

import numpy as np

import meshes
from fewave.dynamics.recording.recovery import recovery_weights
from fewave.dynamics.rest.supports import lake_mass
from fewave.dynamics.site.columns import Slice
from fewave.dynamics.site.site import Site
from fewave.section.outline import blaming
from fewave.solver.kernels.probes import TractionProbe, VelocityProbe

SHARPENING = (1 / 6) / (1 / 4)


@dataclass(frozen=True)
class SlipBody:
    area: float  # m²
    toe_direction: int  # −1 or +1, along x
    momentum: VelocityProbe
    traction: TractionProbe
    lake: list[VelocityProbe] = field(default_factory=list)  # the added mass on its surface: xx, yy, xy
    lamellae: list[VelocityProbe] = field(default_factory=list)  # the mean velocity of each

    @property
    def mass(self) -> float:
        """kg per metre."""
        return float(self.momentum.weights.sum())


def summed(places: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    unique, position = np.unique(places, return_inverse=True)
    total = np.zeros((len(unique), *weights.shape[1:]))
    np.add.at(total, position, weights)
    return unique, total


def slip_bodies(site: Site) -> dict[str, SlipBody]:
    bodies = {}
    for name in site.model.slips:
        toe = site.paths[name].toe_direction if name in site.paths else -1
        with blaming(site.model, f"slips.{name}"):
            if site.columns is None:
                bodies[name] = _in_section(site, site.paths[name].points, toe)
            else:
                bodies[name] = _in_columns(site, site.columns.slices[name], toe)
    return bodies


def _in_section(site: Site, path: np.ndarray, toe: int) -> SlipBody:
    assert site.section is not None
    mesh, boundary, body = site.mesh, site.section.boundary, site.body
    cut = meshes.cut(mesh, path)
    momentum = summed(mesh.cells[cut.cells].ravel(), (cut.weights * body.density[cut.cells, None]).ravel())
    along = cut.path_shape[:, :, None] * cut.path_normals[:, None, :]
    traction = _traction_probe(site, *summed(mesh.cells[cut.path_cells].ravel(), along.reshape(-1, 2)))
    lake = []
    if site.model.water.added_mass:
        wetted = np.intersect1d(momentum[0], boundary.surface.nodes)
        inside = momentum[1][np.searchsorted(momentum[0], wetted)] / body.lump(body.density)[wetted]
        x = mesh.nodes[wetted, 0]
        share = np.where((path[0, 0] < x) & (x < path[-1, 0]), 1.0, inside)
        lake = [VelocityProbe(wetted, share * entry) for entry in lake_mass(site, wetted).T]
    return SlipBody(cut.area, toe, VelocityProbe(*momentum), traction, lake)


def _traction_probe(site: Site, nodes: np.ndarray, normals: np.ndarray) -> TractionProbe:
    """From the normals that belong to the stresses at nodes.

    An element's stress and the fit at the nodes smooth a wave by (k h)²/6 together. With lumped mass that is of the
    order of the solution's own error. With corrected mass it is not, and is taken back: the way from the elements to
    the nodes and back smooths by (k h)²/4.
    """
    assert site.section is not None
    mesh, boundary = site.mesh, site.section.boundary
    outline = np.concatenate([edges.nodes for edges in (boundary.base, boundary.surface, *site.sides)])

    def recovered(nodes: np.ndarray, normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        on_outline = np.isin(nodes, outline)
        position, cell, weight = recovery_weights(mesh.nodes, mesh.cells, site.body.centroids, nodes, on_outline)
        return summed(cell, weight[:, None] * normals[position])

    cells, weights = recovered(nodes, normals)
    if not site.body.corrects_mass:
        return TractionProbe(cells, weights)
    shares = np.where(mesh.is_triangle[cells, None], [1 / 3, 1 / 3, 1 / 6, 1 / 6], 1 / 4)
    wider, smoothed = recovered(
        *summed(mesh.cells[cells].ravel(), (shares[..., None] * weights[:, None]).reshape(-1, 2))
    )
    sharpened = np.vstack([(1 + SHARPENING) * weights, -SHARPENING * smoothed])
    return TractionProbe(*summed(np.append(cells, wider), sharpened))


def slice_weights(levels: np.ndarray, cut_level: float) -> np.ndarray:
    """(cells, 2): ∫N dy above a level, for the lower and the upper node of each cell of a column."""
    heights = np.diff(levels)
    share = np.clip((levels[1:] - cut_level) / heights, 0, 1)
    return heights[:, None] * np.column_stack([share**2 / 2, share - share**2 / 2])


def _in_columns(site: Site, slices: list[Slice], toe: int) -> SlipBody:
    """F₁ is the sum of τ·b where the slip path cuts each column (eq. 31 and 32)."""
    if not slices:
        raise meshes.MeshError("no lamella lies in this slip body; raise lamellae.count")
    area, momenta, cells, normals, lake = 0.0, [], [], [], []
    for each in slices:
        levels, first_cell = site.parts[each.column].levels, site.first_cells[each.column]
        own = first_cell + np.arange(len(levels) - 1)
        weights = each.width * slice_weights(levels, each.level)
        inside = weights[:, 1] > 0
        nodes = site.body.cells[own][:, [0, 3]]
        momenta.append(
            VelocityProbe(*summed(nodes[inside].ravel(), (weights * site.body.density[own, None])[inside].ravel()))
        )
        area += weights.sum()
        # The traction is linear between the centres, goes on so below the lowest and falls to zero at the surface.
        stations = np.append((levels[1:] + levels[:-1]) / 2, levels[-1])
        below = int(np.clip(np.searchsorted(stations, each.level) - 1, 0, len(own) - 1))
        upper_share = (each.level - stations[below]) / (stations[below + 1] - stations[below])
        for cell, share in zip(own[below : below + 2], (1 - upper_share, upper_share), strict=False):
            cells.append(cell)
            normals.append([0, -each.width * share])
    momentum = VelocityProbe(*(np.concatenate(arrays) for arrays in zip(*momenta, strict=True)))
    if site.model.water.added_mass:
        tops = np.array([probe.nodes.max() for probe in momenta])
        shares = [each.width / np.ptp(site.parts[each.column].points[:, 0]) for each in slices]
        lake = [VelocityProbe(tops, entry * shares) for entry in lake_mass(site, tops).T]
    means = [VelocityProbe(probe.nodes, probe.weights / probe.weights.sum()) for probe in momenta]
    traction = TractionProbe(np.array(cells), np.array(normals))
    return SlipBody(float(area), toe, momentum, traction, lake, means if site.model.analysis == "lamellae" else [])


def point_probe(site: Site, point: tuple[float, float], column: int | None = None) -> VelocityProbe:
    """In a 1-D analysis the point lies in `column`, by default the nearest, as deep as it lies under the surface."""
    if site.section is not None:
        cells, shape = meshes.locate(site.mesh, np.array([point]))
        return VelocityProbe(*summed(site.mesh.cells[cells[0]], shape[0]))
    if column is None:
        column = site.nearest_column(point[0])
    levels = site.parts[column].levels
    level = levels[-1] - (meshes.ground_level(site.surface, point[0]) - point[1])
    if not levels[0] <= level <= levels[-1] + 0.25 * (levels[-1] - levels[-2]):
        raise meshes.MeshError(f"y = {point[1]:g} lies outside the ground; put the point on or under the surface")
    position = np.interp(level, levels, np.arange(len(levels)))
    below = min(int(position), len(levels) - 2)
    nodes = site.first_nodes[column] + 2 * np.array([below, below + 1])
    return VelocityProbe(nodes, np.array([below + 1 - position, position - below]))


def point_probes(site: Site) -> dict[str, VelocityProbe]:
    probes = {}
    for name, point in site.model.points.items():
        with blaming(site.model, f"points.{name}"):
            probes[name] = point_probe(site, point, None if site.columns is None else site.columns.point_columns[name])
    return probes


def base_probe(site: Site) -> VelocityProbe:
    """The mean motion of the base, which displacements are measured from."""
    edges = site.base_edges if site.section is None else site.section.boundary.base
    lengths = np.linalg.norm(np.diff(site.body.points[edges.nodes], axis=1)[:, 0], axis=1)
    if site.model.boundaries.base == "rigid":
        return VelocityProbe(edges.nodes[0, :1], np.ones(1))
    return VelocityProbe(*summed(edges.nodes.ravel(), np.repeat(lengths / (2 * lengths.sum()), 2)))
