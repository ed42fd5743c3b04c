"""The static loads on the soil skeleton, and the geostatic stress that carries them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import meshes
from fewave.dynamics.site.grading import DrawnZones, density_of
from fewave.dynamics.site.saturation import wet_shares
from fewave.dynamics.site.site import Site
from fewave.section.water import WATER_DENSITY, Water

REMOVED_LAYERS = 400  # in which the weight of excavated soil is summed


@dataclass(frozen=True)
class Lowered:
    """Water that is pumped down to a level."""

    water: Water
    level: float

    def pressure_head(self, points: np.ndarray) -> np.ndarray:
        return np.minimum(self.water.pressure_head(points), self.level - points[:, 1])

    def open_level(self, x: np.ndarray) -> np.ndarray:
        return np.minimum(self.water.open_level(x), self.level)


def outward_normals(points: np.ndarray, edges: meshes.Edges) -> np.ndarray:
    """(edges, 2), each as long as its edge."""
    along = points[edges.nodes[:, 1]] - points[edges.nodes[:, 0]]
    return np.column_stack([along[:, 1], -along[:, 0]])


class Weight:
    """The site under gravity, with its water at one level."""

    def __init__(self, site: Site, water: Water) -> None:
        self._site, self._water, self._gravity = site, water, site.model.gravity
        self._heads = water.pressure_head(site.true_points)
        self._wet = wet_shares(self._heads, site.body.cells)
        self._density = density_of(site.model, site.material, self._wet)

    def pore_pressure(self) -> np.ndarray:
        """In each element, Pa."""
        body, heads = self._site.body, np.maximum(self._heads, 0)
        at_corners = heads[body.cells]
        mean = np.where(body.is_triangle, at_corners[:, :3].mean(axis=1), at_corners.mean(axis=1))
        return WATER_DENSITY * self._gravity * mean

    @cached_property
    def _per_area(self) -> np.ndarray:
        """(2, elements): weight and −∇p, over gravity."""
        body = self._site.body
        across = self._heads[body.cells[:, :2]] - self._heads[body.cells[:, 2:]]
        per_area = -WATER_DENSITY * self._wet * np.einsum("eca,ec->ae", body.gradients, across)
        per_area[1] -= self._density
        return per_area

    def loads(self, active: np.ndarray) -> np.ndarray:
        """(nodes, 2): weight and −∇p in the elements, and on the surface what the lake exerts beyond the pore water.

        In this form still water gives exact buoyancy on any mesh, however deep the lake.
        """
        site, body = self._site, self._site.body
        loads = np.column_stack([body.lump(active * component) for component in self._per_area])

        edges = site.surface_edges
        x, y = site.true_points[edges.nodes].transpose(2, 0, 1)
        lake = np.maximum(self._water.open_level(x.ravel()).reshape(x.shape) - y, 0)
        excess = (lake - np.maximum(self._heads[edges.nodes], 0)) * active[edges.cells, None]
        at_ends = WATER_DENSITY * (2 * excess + excess[:, ::-1]) / 6
        np.subtract.at(loads, edges.nodes, at_ends[..., None] * outward_normals(body.points, edges)[:, None])
        return self._gravity * loads

    def overburden(self, original_level: float | None = None) -> np.ndarray:
        """The effective vertical stress [Pa] in each element: under the ground as drawn, or under level ground."""
        site = self._site
        x, y = true_centres(site).T
        mass, depth = integrate_upwards(site, np.column_stack([self._density, np.ones(len(x))])).T
        top = y + depth
        if original_level is not None:
            mass += np.maximum(original_level - top, 0) * self._removed_density(x, original_level)
            top = np.maximum(top, original_level)
        mass += WATER_DENSITY * np.maximum(self._water.open_level(x) - top, 0)
        return np.maximum(self._gravity * mass - self.pore_pressure(), 0)

    def _removed_density(self, x: np.ndarray, original_level: float) -> np.ndarray:
        """The mean over each vertical. Where no zone reaches into the air, the soil at the surface goes on upwards."""
        site, edges = self._site, self._site.surface_edges
        middles = site.true_points[edges.nodes].mean(axis=1)
        order = np.argsort(middles[:, 0])
        order = order[:: len(order) // 2000 + 1]
        foot_x, foot_y = middles[order].T
        y = foot_y[:, None] + (original_level - foot_y[:, None]) * (np.arange(REMOVED_LAYERS) + 0.5) / REMOVED_LAYERS
        points = np.column_stack([np.repeat(foot_x, REMOVED_LAYERS), y.ravel()])
        material = DrawnZones(site.model).material_at(
            points, np.repeat(site.material[edges.cells[order]], REMOVED_LAYERS)
        )
        density = density_of(site.model, material, self._water.pressure_head(points) > 0)
        return np.interp(x, foot_x, density.reshape(y.shape).mean(axis=1))


def true_centres(site: Site) -> np.ndarray:
    body = site.body
    return np.column_stack(
        [np.where(body.in_column, site.true_points[body.cells[:, 0], 0], body.centroids[:, 0]), body.centroids[:, 1]]
    )


def integrate_upwards(site: Site, values: np.ndarray) -> np.ndarray:
    """∫ value dy from each element's centre to the surface, for (elements, k) values that are constant in each."""
    result = np.empty_like(values)
    for part, first in zip(site.parts, site.first_cells, strict=False):
        cells = slice(first, first + len(part.cells))
        if part.axis is None:
            result[cells] = _through_mesh(
                part.points, part.cells, site.body.centroids[cells], part.surface, values[cells]
            )
        else:
            layers = values[cells] * np.diff(part.levels)[:, None]
            result[cells] = np.cumsum(layers[::-1], axis=0)[::-1] - layers / 2
    return result


def _through_mesh(
    points: np.ndarray, cells: np.ndarray, centres: np.ndarray, surface: meshes.Edges, values: np.ndarray
) -> np.ndarray:
    """Each edge above a centre adds its height above it times the value below the edge, less the value above it.

    Edges between equal values cancel, so only the surface and the interfaces are visited.
    """
    some_value = np.empty((len(points), values.shape[1]))
    some_value[cells] = values[:, None]
    at_jump = np.zeros(len(points), bool)
    at_jump[surface.nodes] = True
    for corner in cells.T:
        at_jump[corner[(some_value[corner] != values).any(axis=1)]] = True
    following = np.roll(cells, -1, axis=1)
    cell, corner = np.nonzero(at_jump[cells] & at_jump[following])
    starts, ends = points[cells[cell, corner]], points[following[cell, corner]]

    order = np.argsort(centres[:, 0], kind="stable")
    x, y = centres[order].T.copy()
    firsts, lasts = np.searchsorted(x, np.sort([starts[:, 0], ends[:, 0]], axis=0))
    total = np.zeros_like(values)
    for edge in np.flatnonzero(lasts > firsts):
        (x0, y0), (x1, y1), below = starts[edge], ends[edge], slice(firsts[edge], lasts[edge])
        height = np.maximum(y0 + (x[below] - x0) * ((y1 - y0) / (x1 - x0)) - y[below], 0)
        total[below] += height[:, None] * (values[cell[edge]] if x1 < x0 else -values[cell[edge]])
    result = np.empty_like(values)
    result[order] = total
    return result
