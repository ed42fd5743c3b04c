"""What a model asks of the seepage: its permeabilities, and the conditions at the nodes of any mesh of it."""

from dataclasses import dataclass

import numpy as np
import shapely

from fewave.model import Model
from fewave.model.seepage import Drain, Seepage
from fewave.model.table import unknown
from fewave.seepage.lakes import NO_WATER, OpenWater
from fewave.seepage.triangles import Part, Triangles

IMPERVIOUS = 1e-6  # an impervious material's share of the lowest permeability, which leaves it a pore pressure


def settings_of(model: Model) -> Seepage:
    settings = model.seepage or Seepage()
    if model.analysis == "column":
        raise model.error("analysis", 'seepage needs a section; use "slope", or section.water_level for a column')
    if model.gravity == 0:
        raise model.error("gravity", "without it no water flows; give a value above 0")
    if not (
        settings.given("left_level", "right_level") or settings.lakes or any(d.given("level") for d in settings.drains)
    ):
        raise model.error(
            "seepage", "no boundary has a given head; add [seepage] with the water levels left_level and right_level"
        )
    for key, name in settings.named_materials():
        if name not in model.materials:
            raise model.error(f"seepage.{key}", unknown(name, model.materials, "material"))
    return settings


def permeabilities(model: Model, settings: Seepage) -> np.ndarray:
    """Horizontal and vertical permeability [m/s] of each material."""
    used = [name for name in dict.fromkeys(zone.material for zone in model.layers) if name not in settings.impervious]
    given = {name: value for name in used if (value := model.materials[name].permeability) is not None}
    for name in used:
        if name not in given and not (given and any(drain.material == name for drain in settings.drains)):
            raise model.error(
                f"materials.{name}.permeability",
                "this value is missing; add it in m/s, or name the material in seepage.impervious",
            )
    if not given:
        raise model.error("seepage.impervious", "names every material; leave out those that carry water")
    lowest, highest = np.min(list(given.values())), np.max(list(given.values()))
    given |= dict.fromkeys(settings.impervious, (IMPERVIOUS * lowest,) * 2)
    return np.array([given.get(name, (highest, highest)) for name in model.materials])


@dataclass(frozen=True, eq=False)
class Conditions:
    level: np.ndarray  # of the open water at each node, else NO_WATER; at and below it the head is given
    outlet: np.ndarray  # whether water can leave at the pressure of the air
    drain: np.ndarray  # the drain at each node, else −1


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    settings: Seepage
    permeability: np.ndarray
    lakes: OpenWater
    lowered_lakes: OpenWater  # the same without a drawdown

    def positions(self, materials: tuple[str, ...]) -> list[int]:
        return [list(self.model.materials).index(name) for name in materials]

    def conditions(self, mesh: Triangles, lakes: OpenWater) -> Conditions:
        lake, outlet = self._on_the_rim(mesh, lakes)
        level, number = lake.copy(), np.full(len(mesh.nodes), -1)
        for index, drain in enumerate(self.settings.drains):
            nodes = self._drain_nodes(mesh, drain, f"seepage.drains[{index + 1}]")
            flooded = lake[nodes] >= mesh.nodes[nodes, 1]
            touched = lake[nodes][flooded].min() if flooded.any() else NO_WATER
            level[nodes[~flooded]] = touched if drain.level is None else drain.level
            outlet[nodes], number[nodes] = True, index
        return Conditions(level, outlet, number)

    def _on_the_rim(self, mesh: Triangles, lakes: OpenWater) -> tuple[np.ndarray, np.ndarray]:
        """The surface is always open; an end only if it has a level and is not closed."""
        start, end = mesh.nodes[mesh.rim[:, 0]], mesh.nodes[mesh.rim[:, 1]]
        foot = np.where(start[:, 1] < end[:, 1], start[:, 0], end[:, 0])
        outward, to_middle = end[:, 1] - start[:, 1], (start[:, 0] + end[:, 0]) / 2 - foot
        just_outside = foot + 1e-3 * np.where(np.abs(to_middle) < 1e-3 * np.abs(outward), outward, 1e-3 * to_middle)
        of_edge, is_open = lakes.open_level(just_outside), mesh.part == Part.SURFACE
        for part, given in ((Part.LEFT, lakes.left_level), (Part.RIGHT, lakes.right_level)):
            if given is not None and part.name.lower() not in (self.settings.closed_ends or ()):
                of_edge[mesh.part == part], is_open[mesh.part == part] = given, True
        level, outlet = np.full(len(mesh.nodes), NO_WATER), np.zeros(len(mesh.nodes), dtype=bool)
        np.maximum.at(level, mesh.rim[is_open], of_edge[is_open, None])
        outlet[mesh.rim[is_open]] = True
        return level, outlet

    def _drain_nodes(self, mesh: Triangles, drain: Drain, key: str) -> np.ndarray:
        if drain.material is not None:
            nodes = mesh.nodes_of(self.positions((drain.material,)))
        else:
            nodes = nodes_along(mesh, np.array(drain.line))
        if not nodes.size:
            raise self.model.error(key, "this drain lies nowhere in the ground; check its line or its material's zone")
        return nodes


def nodes_along(mesh: Triangles, line: np.ndarray) -> np.ndarray:
    """Of each edge that the line meets, the end that is nearer to it."""
    ends, margin = mesh.nodes[mesh.edges.ends], 1e-6 * np.ptp(mesh.nodes, axis=0).max()
    near = (ends.max(axis=1) >= line.min(axis=0) - margin) & (ends.min(axis=1) <= line.max(axis=0) + margin)
    edges = np.flatnonzero(near.all(axis=1))
    drain = shapely.LineString(line)
    edges = edges[shapely.distance(shapely.linestrings(ends[edges]), drain) <= margin]
    distance = shapely.distance(shapely.points(ends[edges]), drain)
    return np.unique(mesh.edges.ends[edges, distance.argmin(axis=1)])
