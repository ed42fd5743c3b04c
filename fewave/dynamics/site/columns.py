"""The 1-D analyses: one soil column, or the lamellae of Triantafyllidis (2013), sections 2.3 and 8.1."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

import meshes
from fewave.dynamics.site.grading import DrawnZones, SizeFunction
from fewave.dynamics.site.parts import Part, column_part
from fewave.model import Model
from fewave.section.outline import SlipPath, blaming

THINNEST_LAYER = 0.25  # of the element size: a lamella passes over thinner wedges, which would set the time step


@dataclass(frozen=True)
class Slice:
    """The part of a column that belongs to a slip body."""

    column: int
    width: float
    level: float  # of the slip path


@dataclass(frozen=True)
class Columns:
    parts: list[Part]
    slices: dict[str, list[Slice]]  # of each slip body
    point_columns: dict[str, int]
    lamellae: int  # how many of the first parts stand side by side; the rest serve points or further slip bodies


def single_column(model: Model, size: float | SizeFunction) -> Columns:
    surface, base = np.array(model.section.surface), _base(model)
    if np.ptp(surface[:, 1]) > 0:
        raise model.error("section.surface", "a column has one level; write surface = 0, or choose another analysis")
    part = _column(model, float(surface[[0, -1], 0].mean()), 1.0, base, size)
    slices = {}
    for name, slip in model.slips.items():
        if slip.level is None:
            raise model.error(f"slips.{name}", "a slip in a column is a level; write level = y")
        if not base <= slip.level < surface[0, 1]:
            raise model.error(f"slips.{name}.level", f"{slip.level:g} must lie between the base and the surface")
        slices[name] = [Slice(0, 1.0, slip.level)]
    return Columns([part], slices, dict.fromkeys(model.points, 0), 1)


def lamellae(model: Model, paths: dict[str, SlipPath], size: float | SizeFunction) -> Columns:
    surface = np.array(model.section.surface)
    for name, (x, _) in model.points.items():
        if not surface[0, 0] <= x <= surface[-1, 0]:
            raise model.error(f"points.{name}", f"x = {x:g} lies outside the section; move the point into the ground")
    spans = {name: path.points[[0, -1], 0] for name, path in paths.items()}
    by_width = sorted(spans, key=lambda name: -np.ptp(spans[name]))
    if model.lamellae.foot == "slip":
        return _shaken_at_the_slip(model, {name: paths[name] for name in by_width}, size)

    left, right = spans[by_width[0]] if spans else surface[[0, -1], 0]
    width, reach = (right - left) / model.lamellae.count, np.array([left, right, *np.ravel(list(spans.values()))])
    first, last = np.floor((reach.min() - left) / width + 1e-9), np.ceil((reach.max() - left) / width - 1e-9)
    edges = np.clip(left + width * np.arange(first, last + 1), surface[0, 0], surface[-1, 0])
    parts = [_column(model, (a + b) / 2, b - a, _base(model), size) for a, b in pairwise(edges)]
    slices = {name: slices_of(path.points, surface, edges, parts) for name, path in paths.items()}
    point_columns = {name: len(parts) + number for number, name in enumerate(model.points)}
    parts += [_column(model, x, width, _base(model), size) for x, _ in model.points.values()]
    return Columns(parts, slices, point_columns, len(edges) - 1)


def slices_of(path: np.ndarray, surface: np.ndarray, edges: np.ndarray, parts: list[Part]) -> list[Slice]:
    """Where a path cuts the lamellae between `edges`. Each is cut at the body's depth in its middle."""
    covered = np.clip(edges, path[0, 0], path[-1, 0])
    middles = (covered[1:] + covered[:-1]) / 2
    depths = meshes.ground_level(surface, middles) - np.interp(middles, *path.T)
    return [
        Slice(number, float(width), max(float(parts[number].levels[-1] - depths[number]), parts[number].levels[0]))
        for number, width in enumerate(np.diff(covered))
        if width > 1e-9 * np.ptp(edges) and depths[number] > 0
    ]


def _shaken_at_the_slip(model: Model, paths: dict[str, SlipPath], size: float | SizeFunction) -> Columns:
    """Each slip body has its own lamellae. A point is read on the nearest one of the widest body, which comes first."""
    if not paths:
        raise model.error("lamellae.foot", '"slip" needs a slip path; add one under [slips]')
    if model.boundaries.base == "compliant":
        raise model.error(
            "lamellae.foot", 'lamellae that end at the slip path have no rock; set boundaries.base = "rigid"'
        )
    parts: list[Part] = []
    count, slices = model.lamellae.count, {}
    for name, path in paths.items():
        left, right = path.points[[0, -1], 0].tolist()
        middles, width = np.linspace(left, right, 2 * count + 1)[1::2], (right - left) / count
        feet = np.interp(middles, *path.points.T)
        slices[name] = [Slice(len(parts) + number, width, foot) for number, foot in enumerate(feet)]
        parts += [_column(model, x, width, foot, size) for x, foot in zip(middles, feet, strict=True)]
    axes = np.array([part.axis for part in parts[:count]])
    point_columns = {name: int(np.argmin(abs(axes - x))) for name, (x, _) in model.points.items()}
    return Columns(parts, {name: slices[name] for name in model.slips}, point_columns, count)


def _base(model: Model) -> float:
    assert model.section.base is not None
    return model.section.base


def _column(model: Model, x: float, width: float, foot: float, size: float | SizeFunction) -> Part:
    top = float(meshes.ground_level(np.array(model.section.surface), x))

    def on_axis(y: np.ndarray) -> np.ndarray:
        return np.column_stack([np.full(np.size(y), x), np.ravel(y)])

    def size_at(y: np.ndarray) -> np.ndarray:
        return size(on_axis(y)).reshape(np.shape(y)) if callable(size) else np.full(np.shape(y), size)

    with blaming(model, "section"):
        breaks = _breaks(model, x, foot, top, size_at)
        levels = np.sort(meshes.column_levels(top, foot, size_at if callable(size) else size, breaks))
    middles = on_axis((levels[1:] + levels[:-1]) / 2)
    material = DrawnZones(model).material_at(middles)
    for x, y in middles[material < 0][:1]:
        raise model.error("zones", f"no zone covers x = {x:g}, y = {y:g}; add a first zone without an outline")
    return column_part(x, width, levels, material)


def _breaks(model: Model, x: float, foot: float, top: float, size_at: SizeFunction) -> list[float]:
    """Level layers are followed exactly; polygons and the water table where that makes no sliver."""
    kept = [zone.below for zone in model.layers if zone.below is not None and foot < zone.below < top]
    for y in (top - depth for zone in model.layers for depth in zone.depth or ()):
        if foot < y < top and np.abs(np.array([foot, top, *kept]) - y).min() > 1e-9 * (top - foot):
            kept.append(y)
    wishes = []
    for zone in model.layers:
        corners = zone.polygon or ()
        for (x0, y0), (x1, y1) in zip(corners, corners[1:] + corners[:1], strict=True):
            if min(x0, x1) <= x <= max(x0, x1) and x0 != x1:
                wishes.append(y0 + (y1 - y0) * (x - x0) / (x1 - x0))
    wishes += [] if model.section.water_level is None else [model.section.water_level]
    for y in wishes:
        thinnest = THINNEST_LAYER * size_at(np.array([y]))[0]
        if foot < y < top and np.abs(np.array([foot, top, *kept]) - y).min() > thinnest:
            kept.append(y)
    return sorted(set(kept))
