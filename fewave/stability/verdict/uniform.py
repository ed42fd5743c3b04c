"""Prater's method on a model: recognising a uniform slope, and reporting its spiral and its plane."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fewave.section.water import Hydrostatic
from fewave.stability.methods.prater import (
    Case,
    UniformSlope,
    equivalent_coefficient,
    plane_number,
    plane_path,
    spiral_number,
    spiral_path,
    worst_direction_number,
)
from fewave.stability.methods.slope import Slope
from fewave.stability.methods.surfaces import Surfaces
from fewave.stability.methods.terms import Method, Status
from fewave.stability.verdict.critical import Critical
from fewave.stability.verdict.earthquake import Earthquake
from fewave.stability.verdict.finding import Finding
from fewave.stability.verdict.sliding import add_sliding

DEEP_FAILURE_SLOPE, DEEP_FAILURE_FRICTION = math.radians(53), math.tan(math.radians(5))  # after Taylor (1937)
BANDS = 12  # of the wedge, for kh by height
UNBOUNDED = (
    "there is no global maximum of the stability number, because kh/(1+kv) exceeds the mobilised tan φ/F and the level "
    "ground itself fails at depth. The local maximum next to the face is no {}; use a method of slices"
)


class NotUniform(Exception):
    """Says what the method needs."""


@dataclass(frozen=True)
class Face:
    direction: int
    toe: np.ndarray  # in the sliding frame
    height: float
    soil: UniformSlope

    def surface(self, path: np.ndarray) -> Surfaces:
        return Surfaces.of_polylines(self.direction, (self.toe + self.height * path)[None])


def face_of(slope: Slope) -> Face:
    surface, rounding, settings = slope.geometry.surface, 1000 * slope.geometry.rounding, slope.model.stability
    rising = np.flatnonzero(np.abs(np.diff(surface[:, 1])) > rounding)
    points = surface[rising[0] : rising[-1] + 2] if len(rising) else surface
    run, rise = points[-1] - points[0]
    off_line = np.abs((points - points[0]) @ [rise, -run]).max()
    if abs(rise) <= rounding or off_line > 1e-3 * (run**2 + rise**2):
        raise NotUniform("one plane face between level ground")
    if settings.surcharges or settings.tension_crack or settings.lake_drop or slope.model.reinforcement:
        raise NotUniform("a slope without surcharge, tension crack, lake_drop or reinforcement")
    direction = -1 if rise > 0 else 1
    toe = points[0 if rise > 0 else -1] * [-direction, 1]
    (dry, wet), cohesion, tan_phi = _soil_above(slope, toe[1] + rounding)
    flooded = min(max(_water_level(slope, toe[1] + rounding) - toe[1], 0) / abs(rise), 1) ** 2
    mass = 1 + (wet / dry - 1) * flooded
    weight = mass - slope.strata[-1].water_weight / dry * flooded
    soil = UniformSlope(math.atan2(abs(rise), run), tan_phi, cohesion / (dry * abs(rise)), spiral_number, mass, weight)
    return Face(direction, toe, float(abs(rise)), soil)


def _water_level(slope: Slope, level: float) -> float:
    """Of still water, inside and outside, that rises above a level; −∞ if the slope is dry above it."""
    water, (strips, _, heads, *_) = slope.water, slope.strata[-1]
    bottom, top = (np.column_stack([strips[f"{line}_left"], strips[f"{line}_right"]]) for line in ("bottom", "top"))
    y = np.linspace(bottom, top, heads.shape[2], axis=-1)
    lake = np.column_stack([strips["lake_left"], strips["lake_right"]])
    if max((y + heads)[heads > 0].max(initial=-math.inf), lake[lake > top].max(initial=-math.inf)) <= level:
        return -math.inf
    if not isinstance(water, Hydrostatic) or np.ptp(np.r_[water.table[:, 1], lake.ravel()]) > slope.geometry.rounding:
        raise NotUniform("a dry slope, or still water at one level inside and outside")
    return float(water.table[0, 1])


def _soil_above(slope: Slope, level: float) -> tuple[tuple[float, float], float, float]:
    """The unit weights above and under water, the cohesion and tan φ of the one soil that lies above a level."""
    soils = slope.strata[-1].soils
    soils = soils[np.maximum(soils["top_left"], soils["top_right"]) > level]
    if any(soils[key].any() for key in ("ru", "pu", "su_gradient", "su_ratio")):
        raise NotUniform("a slope without ru or pu, whose strength does not grow with depth")
    materials = [list(slope.model.materials.values())[index] for index in np.unique(soils["material"])]
    densities = {(material.dry_density, material.wet_density) for material in materials}
    if len(densities) != 1 or len(np.unique(soils[["cohesion", "tan_phi"]])) != 1:
        raise NotUniform("one soil in the whole slope")
    dry, wet = slope.model.gravity * np.array(densities.pop())
    return (float(dry), float(wet)), float(soils["cohesion"][0]), float(soils["tan_phi"][0])


def prater(slope: Slope, earthquake: Earthquake) -> Critical:
    try:
        face = face_of(slope)
        if face.soil.weight == face.soil.mass:
            found = _spiral(slope, earthquake, face)
        else:
            note = (
                "no factor: in water the method has only its plane, which overrates the slope; use a method of slices"
            )
            found = Finding("prater", status=Status.OK, notes=[note])
        found.extras["plane"] = _plane(slope, earthquake, replace(face, soil=replace(face.soil, number=plane_number)))
    except NotUniform as needed:
        return Critical([Finding("prater", notes=[f"no factor: the method needs {needed}; use a method of slices"])])
    return Critical([found])


def _plane(slope: Slope, earthquake: Earthquake, face: Face) -> dict[str, Any]:
    plane = face.soil
    case, factor, (kh, kv) = _governing(slope, earthquake, face)
    yielding, coefficient = _yielding(slope, plane)
    found: dict[str, Any] = {
        "factor": math.nan if case.is_unbounded else factor,
        "yield_coefficient": math.nan if yielding.is_unbounded else coefficient,
        "kh": kh,
        "stability_number": plane.cohesion / factor if factor > 0 else math.nan,
        "angle": math.degrees(plane_number(case)[1]),
    }
    if kh > 0 and plane.weight == plane.mass:
        free = replace(plane, number=worst_direction_number)
        worst = free.factor(kh, kv)
        theta = worst_direction_number(free.case(worst, kh, kv))[1] if worst > 0 else math.nan
        dip = theta - math.atan(plane.tan_phi / worst) if worst > 0 else math.nan
        found["worst_direction"] = {"factor": worst, "angle": math.degrees(theta), "dip": math.degrees(dip)}
    if earthquake.source == "run" and (path := _path(plane, case)) is not None:
        found["by_height"] = _by_height(earthquake, face, path[-1], kv)
    return found


def _by_height(earthquake: Earthquake, face: Face, head: np.ndarray, kv: float) -> dict[str, Any] | None:
    """The peak of each horizontal band of the wedge in the run, and the factor if all of them acted at once."""
    heights, crest = np.arange(BANDS) / BANDS, np.array([1 / math.tan(face.soil.angle), 1.0])
    corners = (np.array([height * crest, height * head, head])[int(height == 0) :] for height in heights)
    paths = [face.surface(path).points[0] for path in corners]
    masses = earthquake.forces.sizes(paths)[:, 1]
    forces = masses[:, None] * earthquake.forces.accelerations(paths)
    bands = np.diff(forces, axis=0, append=0) / np.diff(masses, append=0)[:, None]
    coefficients, middles = np.abs(bands).max(axis=1) / earthquake.model.gravity, heights + 0.5 / BANDS
    if not np.isfinite(coefficients).all():
        return None
    kh = equivalent_coefficient(1 - middles, coefficients)
    profile = np.column_stack([face.toe[1] + face.height * middles, coefficients])
    return {"factor": face.soil.factor(kh, kv), "kh": kh, "profile": profile}


def _path(soil: UniformSlope, case: Case) -> np.ndarray | None:
    """Over H. None where no body fails: without a maximum, or without cohesion, when the face itself slides."""
    if soil.cohesion == 0 or math.isnan(soil.number(case)[0]):
        return None
    return plane_path(case) if soil.number is plane_number else spiral_path(case)


def _governing(slope: Slope, earthquake: Earthquake, face: Face) -> tuple[Case, float, tuple[float, float]]:
    """The lower factor of both kv, and its kh and kv. Where they depend on the surface, the two are found in turn."""
    soil = face.soil
    path: np.ndarray | None = np.array([[0.0, 0.0], [1 / math.tan(soil.angle) + 0.02, 1.0]])
    kh = math.nan
    for _ in range(5):
        if path is None:
            break
        own, *both_kv = slope.quakes(earthquake.coefficients(face.surface(path)))[0].tolist()
        if abs(kh - own) < 1e-4:
            break
        if math.isnan(own):
            raise NotUniform("a kh, and the run kept no accelerations for its surface")
        kh = own
        factor, kv = min(((soil.factor(kh, kv), kv) for kv in set(both_kv)), key=_nan_first)
        case = soil.case(factor if factor > 0 else math.inf if factor else 1e-300, kh, kv)
        path = _path(soil, case) if factor > 0 else None
    return case, factor, (kh, kv)


def _yielding(slope: Slope, soil: UniformSlope) -> tuple[Case, float]:
    coefficient, kv = min(((soil.yield_coefficient(kv), kv) for kv in set(slope.kv)), key=_nan_first)
    return soil.case(1.0, math.inf if math.isnan(coefficient) else coefficient, kv), coefficient


def _nan_first(pair: tuple[float, float]) -> float:
    return -math.inf if math.isnan(pair[0]) else pair[0]


def _spiral(slope: Slope, earthquake: Earthquake, face: Face) -> Finding:
    soil = face.soil
    (case, factor, _), (yielding, coefficient) = _governing(slope, earthquake, face), _yielding(slope, soil)
    found = Finding("prater", None, factor, coefficient, case.kh, case.kv + 0.0, soil.factor(0.0, 0.0), Status.OK)
    found.extras = {"global_maximum": not case.is_unbounded, "slope_angle": math.degrees(soil.angle)}
    found.extras["stability_number"] = soil.cohesion / factor if factor > 0 and not case.is_unbounded else math.nan
    found.extras["mobilised_friction"] = case.friction if factor > 0 else math.nan
    if case.is_unbounded:
        found.factor, found.extras["local_factor"] = math.nan, factor
        found.notes.append("no factor: " + UNBOUNDED.format("factor of safety"))
    elif factor > 0 and (path := _path(soil, case)) is not None:
        found.surface = face.surface(path)
        lowest = found.surface.paths[0, :, 1].min() + 1000 * slope.geometry.rounding
        _soil_above(slope, lowest)
        if _water_level(slope, lowest) > lowest:
            raise NotUniform("a dry slope, also below the toe")
    if yielding.is_unbounded:
        found.yield_coefficient, found.extras["local_yield_coefficient"] = math.nan, coefficient
        found.notes += [] if case.is_unbounded else ["no yield coefficient: at F = 1 " + UNBOUNDED.format("answer")]
    if soil.angle < DEEP_FAILURE_SLOPE and case.friction < DEEP_FAILURE_FRICTION:
        found.notes.append("with so little friction, deeper surfaces that come out beyond the toe may be worse")
    add_sliding(slope, earthquake, found, Method.KREY)
    return found
