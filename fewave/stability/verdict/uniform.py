"""Prater's method on a model: recognising a uniform slope, and reporting its spiral and its plane."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fewave.stability.methods.prater import Case, UniformSlope, plane_number, plane_path, spiral_number, spiral_path
from fewave.stability.methods.slope import Slope
from fewave.stability.methods.surfaces import Surfaces
from fewave.stability.methods.terms import Method, Status
from fewave.stability.verdict.critical import Critical
from fewave.stability.verdict.earthquake import Earthquake
from fewave.stability.verdict.finding import Finding, add_sliding

DEEP_FAILURE_SLOPE, DEEP_FAILURE_FRICTION = math.radians(53), math.tan(math.radians(5))  # after Taylor (1937)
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
    if settings.surcharges or settings.tension_crack:
        raise NotUniform("a slope without surcharge or tension crack")
    direction = -1 if rise > 0 else 1
    toe = points[0 if rise > 0 else -1] * [-direction, 1]
    weight, cohesion, tan_phi = _soil_above(slope, toe[1] + rounding)
    soil = UniformSlope(math.atan2(abs(rise), run), tan_phi, cohesion / (weight * abs(rise)), spiral_number)
    return Face(direction, toe, float(abs(rise)), soil)


def _soil_above(slope: Slope, level: float) -> tuple[float, float, float]:
    """Unit weight, cohesion and tan φ of the one dry soil that lies above a level."""
    ground, soils = slope.grounds[-1], set()
    for strip, layers, heads in zip(*ground[:3], strict=True):
        layers = layers[: strip["layers"]]
        layers = layers[np.maximum(layers["top_left"], layers["top_right"]) > level]
        soils |= set(layers[["unit_weight", "cohesion", "tan_phi"]].tolist())
        bottom, top = ([strip[f"{line}_left"], strip[f"{line}_right"]] for line in ("bottom", "top"))
        y = np.linspace(bottom, top, heads.shape[1]).T
        wet = strip["wet"] and (y + heads)[heads > 0].max() > level
        if wet or layers["ru"].any() or layers["pu"].any():
            raise NotUniform("a dry slope, without water, ru or pu")
    if len(soils) != 1:
        raise NotUniform("one soil in the whole slope")
    return soils.pop()


def prater(slope: Slope, earthquake: Earthquake) -> Critical:
    try:
        face = face_of(slope)
        critical = _spiral(slope, earthquake, face)
    except NotUniform as needed:
        return Critical(Finding("prater", notes=[f"no factor: the method needs {needed}; use a method of slices"]))
    plane = replace(face.soil, number=plane_number)
    case, factor = _governing(slope, earthquake, replace(face, soil=plane))
    yielding, coefficient = _yielding(slope, plane)
    critical.lowest.extras["plane"] = {
        "factor": math.nan if case.is_unbounded else factor,
        "yield_coefficient": math.nan if yielding.is_unbounded else coefficient,
        "stability_number": plane.cohesion / factor if factor > 0 else math.nan,
        "angle": math.degrees(plane_number(case)[1]),
    }
    return critical


def _path(soil: UniformSlope, case: Case) -> np.ndarray | None:
    """Over H. None where no body fails: without a maximum, or without cohesion, when the face itself slides."""
    if soil.cohesion == 0 or math.isnan(soil.number(case)[0]):
        return None
    return plane_path(case) if soil.number is plane_number else spiral_path(case)


def _governing(slope: Slope, earthquake: Earthquake, face: Face) -> tuple[Case, float]:
    """The lower factor of both kv. Where kh depends on the surface, the two are found in turn."""
    soil = face.soil
    path: np.ndarray | None = np.array([[0.0, 0.0], [1 / math.tan(soil.angle) + 0.02, 1.0]])
    kh = math.nan
    for _ in range(5):
        if path is None or abs(kh - (own := float(earthquake.coefficients(face.surface(path))[0]))) < 1e-4:
            break
        if math.isnan(own):
            raise NotUniform("a kh, and the run kept no accelerations for its surface")
        kh = own
        factor, kv = min(((soil.factor(kh, kv), kv) for kv in set(slope.loads[:2])), key=_nan_first)
        case = soil.case(factor, kh, kv) if factor > 0 else Case(soil.angle, 0.0 if factor else math.inf, kh, kv)
        path = _path(soil, case) if factor > 0 else None
    return case, factor


def _yielding(slope: Slope, soil: UniformSlope) -> tuple[Case, float]:
    coefficient, kv = min(((soil.yield_coefficient(kv), kv) for kv in set(slope.loads[:2])), key=_nan_first)
    return soil.case(1.0, math.inf if math.isnan(coefficient) else coefficient, kv), coefficient


def _nan_first(pair: tuple[float, float]) -> float:
    return -math.inf if math.isnan(pair[0]) else pair[0]


def _spiral(slope: Slope, earthquake: Earthquake, face: Face) -> Critical:
    soil = face.soil
    (case, factor), (yielding, coefficient) = _governing(slope, earthquake, face), _yielding(slope, soil)
    found = Finding("prater", None, factor, coefficient, case.kh, case.kv + 0.0, soil.factor(0.0, 0.0), Status.OK)
    found.extras = {"global_maximum": not case.is_unbounded, "slope_angle": math.degrees(soil.angle)}
    found.extras["stability_number"] = soil.cohesion / factor if factor > 0 and not case.is_unbounded else math.nan
    found.extras["mobilised_friction"] = case.friction if factor > 0 else math.nan
    if case.is_unbounded:
        found.factor, found.extras["local_factor"] = math.nan, factor
        found.notes.append("no factor: " + UNBOUNDED.format("factor of safety"))
    elif factor > 0 and (path := _path(soil, case)) is not None:
        found.surface = face.surface(path)
        _soil_above(slope, found.surface.paths[0, :, 1].min() + 1000 * slope.geometry.rounding)
    if yielding.is_unbounded:
        found.yield_coefficient, found.extras["local_yield_coefficient"] = math.nan, coefficient
        found.notes += [] if case.is_unbounded else ["no yield coefficient: at F = 1 " + UNBOUNDED.format("answer")]
    if soil.angle < DEEP_FAILURE_SLOPE and case.friction < DEEP_FAILURE_FRICTION:
        found.notes.append("with so little friction, deeper surfaces that come out beyond the toe may be worse")
    if found.surface is not None:
        add_sliding(slope, earthquake, found, Method.KREY)
    return Critical(found)
