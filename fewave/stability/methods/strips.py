"""Building the strata of a model: its geometry, cut into strips and filled with its soils, water and loads."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from fewave.model import Model
from fewave.section.meshing import MeshedSection, mesh_section
from fewave.section.outline import blaming, zone_materials, zone_shapes
from fewave.section.water import WATER_DENSITY, Hydrostatic, Water
from fewave.stability.methods.strata import LAYER, REINFORCEMENT, STRIP, Strata
from meshes.surface import as_polyline

FIELD_COLUMNS, FIELD_LEVELS = 256, 129  # the grid on which a pressure field that is not hydrostatic is sampled
SKIN = 0.04  # of the section's height: the depth to which that field is matched to the open water
ROUNDING = 1e-9  # of the section's size
WIDEST_GAP = 2e-3  # of the section's height: a thinner gap between zones is a rounded coordinate


@dataclass(frozen=True)
class Geometry:
    surface: np.ndarray  # (k, 2), left to right
    base: float  # the lowest level
    outline: shapely.Geometry
    regions: list[tuple[int, shapely.Geometry]]  # material and extent; later ones cover earlier ones
    meshed: MeshedSection | None = None

    @property
    def height(self) -> float:
        return float(self.surface[:, 1].max() - self.base)

    @property
    def rounding(self) -> float:
        return ROUNDING * max(self.height, float(np.ptp(self.surface[:, 0])))

    def material_at(self, points: np.ndarray) -> np.ndarray:
        """The position in `model.materials`, or −1."""
        found = np.full(len(points), -1)
        for material, region in self.regions:
            found[shapely.intersects_xy(region, *points.T)] = material
        return found


def geometry_of(model: Model) -> Geometry:
    if model.mesh.file is not None:
        return _meshed_geometry(mesh_section(model, None))
    assert model.section.surface is not None and model.section.base is not None
    with blaming(model, "section.surface"):
        surface, base = as_polyline(model.section.surface, "the surface"), model.section.base
    left, right = surface[0, 0], surface[-1, 0]
    outline = shapely.Polygon([*surface, (right, base), (left, base)]).buffer(0)
    with blaming(model, "zones"):
        zones = zone_shapes(model)
    regions = []
    for material, zone in zip(zone_materials(model), zones, strict=True):
        shape = outline if zone.polygon is None else zone.outline()
        if zone.below is not None:
            shape = shapely.box(left - 1, min(base, zone.below) - 1, right + 1, zone.below)
        regions.append((int(material), shape))
    return Geometry(surface, base, outline, regions)


def _meshed_geometry(section: MeshedSection) -> Geometry:
    cells = shapely.polygons(section.mesh.nodes[section.mesh.cells])
    straight = ROUNDING * float(np.ptp(section.mesh.nodes, axis=0).max())
    parts = {int(index): shapely.union_all(cells[section.material == index]) for index in np.unique(section.material)}
    regions = [(index, part.simplify(straight)) for index, part in parts.items()]
    outline = shapely.union_all(list(parts.values())).simplify(straight)
    surface = shapely.get_coordinates(shapely.LineString(section.surface).simplify(straight))
    return Geometry(surface, section.base, outline, regions, section)


def build_strata(model: Model, geometry: Geometry, water: Water) -> Strata:
    segments = _boundaries(geometry, water)
    strips = _strips(model, geometry, water, _edges(model, geometry, water, segments))
    stacks = [_levels_in(strip, segments, geometry.rounding) for strip in strips]
    strips["bottom_left"], strips["bottom_right"] = np.array([stack[0] for stack in stacks]).T
    heads = _sample_heads(strips, water)
    if not isinstance(water, Hydrostatic):
        _drain_surface(strips, heads, geometry.height)
        stacks = [_with_water_tables(stack, head) for stack, head in zip(stacks, heads, strict=True)]
    strips["wet"] = heads.max(axis=(1, 2)) > 0
    soils = _soils(model)
    rows = [_layers(model, geometry, soils, *column) for column in zip(strips, stacks, heads, strict=True)]
    strips["layers"] = [len(row) for row in rows]
    layers = np.zeros((len(strips), strips["layers"].max()), LAYER)
    for index, row in enumerate(rows):
        layers[index, : len(row)] = row
    return Strata(strips, layers, heads, _reinforcement(model), WATER_DENSITY * model.gravity, geometry.rounding)


def _reinforcement(model: Model) -> np.ndarray:
    bars = np.zeros(len(model.reinforcement), REINFORCEMENT)
    for bar, given in zip(bars, model.reinforcement, strict=True):
        (bar["x_left"], bar["y_left"]), (bar["x_right"], bar["y_right"]) = sorted(given.line)
        bar["strength"], bar["pullout"] = given.strength, given.pullout or math.inf
        bar["tangent"], bar["passive"] = given.direction == "tangent", given.mode == "passive"
    return bars


def _boundaries(geometry: Geometry, water: Water) -> np.ndarray:
    """Every boundary in the ground as segments [segment, left or right end, x or y] that do not cross."""
    lines = [region.boundary for _, region in geometry.regions]
    if isinstance(water, Hydrostatic):
        x = np.union1d(geometry.surface[[0, -1], 0], water.table[:, 0])
        lines.append(shapely.LineString(np.column_stack([x, np.interp(x, *water.table.T)])))
    noded = shapely.union_all([geometry.outline.boundary, *(line & geometry.outline for line in lines)])
    chains = [shapely.get_coordinates(part) for part in shapely.get_parts(noded)]
    segments = np.concatenate([np.stack([chain[:-1], chain[1:]], axis=1) for chain in chains])
    backwards = segments[:, 0, 0] > segments[:, 1, 0]
    segments[backwards] = segments[backwards, ::-1]
    return segments


def _edges(model: Model, geometry: Geometry, water: Water, segments: np.ndarray) -> np.ndarray:
    left, right = geometry.surface[[0, -1], 0]
    of_water = water.table[:, 0] if isinstance(water, Hydrostatic) else np.linspace(left, right, FIELD_COLUMNS + 1)
    of_loads = [x for surcharge in model.stability.surcharges for x in surcharge.x]
    edges = np.unique(np.r_[geometry.surface[:, 0], segments[..., 0].ravel(), of_water, of_loads].clip(left, right))
    edges = np.union1d(edges, _shores(_strips(model, geometry, water, _apart(edges, geometry))))
    return _apart(edges, geometry)


def _shores(strips: np.ndarray) -> np.ndarray:
    left, right = (strips[f"lake_{side}"] - strips[f"top_{side}"] for side in ("left", "right"))
    crossed = left * right < 0
    return strips["x_left"][crossed] + left[crossed] / (left - right)[crossed] / strips["per_width"][crossed]


def _apart(edges: np.ndarray, geometry: Geometry) -> np.ndarray:
    return edges[np.r_[True, np.diff(edges) > 10 * geometry.rounding]]


def _strips(model: Model, geometry: Geometry, water: Water, edges: np.ndarray) -> np.ndarray:
    strips = np.zeros(len(edges) - 1, STRIP)
    strips["x_left"], strips["x_right"] = edges[:-1], edges[1:]
    strips["per_width"] = 1 / np.diff(edges)
    middle, quarter = (edges[:-1] + edges[1:]) / 2, np.diff(edges) / 4
    # From two points inside each strip, because both lines may jump at its sides.
    for name, level_at in (("top", lambda x: np.interp(x, *geometry.surface.T)), ("lake", water.open_level)):
        before, after = (np.maximum(level_at(middle + side * quarter), geometry.base - 1e6) for side in (-1, 1))
        strips[f"{name}_left"], strips[f"{name}_right"] = before - (after - before) / 2, after + (after - before) / 2
    strips["near_lake"] = np.convolve(is_flooded(strips), np.ones(3))[1:-1] > 0  # it may stand against a wall
    for surcharge in model.stability.surcharges:
        is_loaded = (surcharge.x[0] < middle) & (middle < surcharge.x[1])
        for side in ("left", "right"):
            pressure = is_loaded * np.interp(strips[f"x_{side}"], surcharge.x, surcharge.at_ends)
            strips[f"surcharge_{side}"] += pressure
            strips[f"variable_{side}"] += pressure * (not surcharge.permanent)
    return strips


def is_flooded(strips: np.ndarray) -> np.ndarray:
    return (strips["lake_left"] > strips["top_left"]) | (strips["lake_right"] > strips["top_right"])


def _levels_in(strip: np.void, segments: np.ndarray, rounding: float) -> np.ndarray:
    """The left and right level of each boundary that crosses the strip, from its bottom to its top."""
    sides, top = np.array([strip["x_left"], strip["x_right"]]), np.array([strip["top_left"], strip["top_right"]])
    crossing = segments[(segments[:, 0, 0] < sides.mean()) & (sides.mean() <= segments[:, 1, 0])]
    (x0, y0), (x1, y1) = crossing.transpose(1, 2, 0)[..., None]
    levels = y0 + (y1 - y0) * ((sides - x0) / (x1 - x0)).clip(0, 1)
    levels = np.vstack([levels[np.argsort(levels.sum(axis=1))], top])
    levels = np.minimum(levels, top)
    levels = levels[np.r_[np.diff(levels.mean(axis=1)) > rounding, True]]
    return levels if len(levels) > 1 else np.array([top, top])


def _sample_heads(strips: np.ndarray, water: Water) -> np.ndarray:
    height = np.linspace(0, 1, 2 if isinstance(water, Hydrostatic) else FIELD_LEVELS)
    sides = []
    for side, other in (("left", "right"), ("right", "left")):
        x = strips[f"x_{side}"] + 1e-9 * (strips[f"x_{other}"] - strips[f"x_{side}"])
        y = np.outer(strips[f"bottom_{side}"], 1 - height) + np.outer(strips[f"top_{side}"], height)
        sides.append(water.pressure_head(np.column_stack([x.repeat(len(height)), y.ravel()])).reshape(y.shape))
    return np.stack(sides, axis=1)


def _drain_surface(strips: np.ndarray, heads: np.ndarray, height: float) -> None:
    """Remove the pressure that a mesh leaves on the ground beside a shore, where no open water balances it.

    It is an error of interpolation, of some centimetres, but it would lift the thinnest trial bodies.
    """
    reach, below_top = SKIN * height, np.linspace(1, 0, heads.shape[2])
    for number, side in enumerate(("left", "right")):
        top = strips[f"top_{side}"]
        excess = heads[:, number, -1] - (strips[f"lake_{side}"] - top).clip(0)
        excess[(excess < 0) | (excess > reach / 2)] = 0
        heads[:, number] -= excess[:, None] * (1 - np.outer(top - strips[f"bottom_{side}"], below_top) / reach).clip(0)


def _with_water_tables(levels: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Add a boundary wherever the pressure changes its sign along the middle of the strip."""
    head = heads.mean(axis=0)
    below = np.flatnonzero((head[:-1] > 0) != (head[1:] > 0))
    height = (below + head[below] / (head[below] - head[below + 1])) / (len(head) - 1)
    levels = np.vstack([levels, levels[0] + np.outer(height, levels[-1] - levels[0])])
    return np.sort(levels, axis=0)


def _layers(
    model: Model, geometry: Geometry, soils: np.ndarray, strip: np.void, levels: np.ndarray, heads: np.ndarray
) -> np.ndarray:
    middle = levels.mean(axis=1)
    centres = np.column_stack([np.full(len(middle) - 1, (strip["x_left"] + strip["x_right"]) / 2), middle[:-1]])
    centres[:, 1] += np.diff(middle) / 2
    found = geometry.material_at(centres)
    if (gaps := (found < 0) & (np.diff(middle) > WIDEST_GAP * geometry.height)).any():
        x, y = centres[gaps][0]
        raise model.error(
            "zones", f"no material lies at ({x:g}, {y:g}); extend a zone, or begin with one for everywhere"
        )
    known = np.flatnonzero(found >= 0)
    if len(known):
        found = found[known[np.abs(np.arange(len(found))[:, None] - known).argmin(axis=1)]]
    else:
        found[:] = geometry.regions[0][0]
    wet = np.interp(centres[:, 1], np.linspace(middle[0], middle[-1], heads.shape[1]), heads.mean(axis=0)) > 0
    differs = np.r_[(np.diff(found) != 0) | (wet[:-1] != wet[1:]), True]
    layers = soils[found[differs], wet[differs].astype(int)]
    layers["top_left"], layers["top_right"] = levels[1:][differs].T
    last_of_soil = np.flatnonzero(np.r_[np.diff(layers["material"]) != 0, True])
    top_of_soil = layers[last_of_soil[np.searchsorted(last_of_soil, np.arange(len(layers)))]]
    for side in ("left", "right"):
        given = layers[f"su_level_{side}"]
        layers[f"su_level_{side}"] = np.where(np.isnan(given), top_of_soil[f"top_{side}"], given)
    return layers


def _soils(model: Model) -> np.ndarray:
    """LAYER, [material, above or below the water], without their levels."""
    soils, used = np.zeros((len(model.materials), 2), LAYER), {zone.material for zone in model.layers}
    for index, (name, material) in enumerate(model.materials.items()):
        if name not in used:
            continue
        soil, envelope, below_water = soils[index], material.undrained_envelope, model.stability.pu_below_water
        soil["material"], soil["ru"] = index, material.ru
        soil["unit_weight"] = model.gravity * np.array([material.dry_density, material.wet_density])
        soil["pu"] = material.pu, material.pu if below_water is None else below_water
        soil["cohesion"] = material.su or material.cohesion or 0.0
        soil["tan_phi"] = math.tan(math.radians(material.friction_angle or 0.0))
        soil["su_gradient"], soil["su_ratio"] = material.su_gradient or 0.0, material.su_ratio or 0.0
        soil["su_level_left"] = soil["su_level_right"] = math.nan if material.su_level is None else material.su_level
        soil["envelope_d"] = soil["envelope_tan_psi"] = math.nan
        if envelope is not None and material.friction_angle:
            soil["envelope_d"], soil["envelope_tan_psi"] = envelope.d, math.tan(math.radians(envelope.psi))
        elif material.friction_angle:
            soil["drainable_weight"] = soil["unit_weight"] - soil["unit_weight"][0]
    return soils
