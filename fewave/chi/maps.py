"""The χ map of a run: over exit point and depth for each face, or over depth alone for level ground."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import meshes
from fewave.base.errors import InputError
from fewave.chi.body_forces import BodyForces
from fewave.chi.circles import Circles, toe_circles
from fewave.dynamics.recording.coefficients import chi_of, towards
from fewave.results.result import Result
from fewave.section.faces import Face, faces_of

MAX_CIRCLES = 1_000_000
MAX_FACES = 4
MAX_LEVELS = 1000
CIRCLE_COLUMNS = (
    *("face", "exit_x", "exit_y", "depth", "chi", "chi_opposite", "area", "mass"),
    *("toe_x", "toe_y", "centre_x", "centre_y", "radius"),
)
LEVEL_COLUMNS = ("level", "depth", "chi", "chi_opposite", "area", "mass")


@dataclass(frozen=True)
class FaceMap:
    face: Face
    circles: Circles
    chi: np.ndarray  # [exit, depth, towards the toe or opposite]
    sizes: np.ndarray  # [exit, depth, area or mass]

    def rows(self) -> np.ndarray:
        """By CIRCLE_COLUMNS, without the first."""
        circles, has_chi = self.circles, np.isfinite(self.chi[..., 0])
        end, depth = np.nonzero(has_chi)
        place = [circles.exits[end], circles.depths[depth]]
        shape = [np.tile(circles.toe, (len(end), 1)), circles.centres[has_chi], circles.radii[has_chi]]
        return np.column_stack([*place, self.chi[has_chi], self.sizes[has_chi], *shape])

    def summary(self) -> dict[str, Any]:
        face, rows = self.face, self.rows()
        outline = {"toe": face.toe, "crest": face.crest, "toe_direction": face.toe_direction, "circles": len(rows)}
        return outline | _range(CIRCLE_COLUMNS[1:], rows)


@dataclass(frozen=True)
class ChiMap:
    faces: list[FaceMap]
    levels: np.ndarray | None  # by LEVEL_COLUMNS
    warnings: list[str]

    @property
    def columns(self) -> tuple[str, ...]:
        return CIRCLE_COLUMNS if self.levels is None else LEVEL_COLUMNS

    def rows(self) -> Iterator[list[float]]:
        if self.levels is not None:
            yield from self.levels.tolist()
        for number, face in enumerate(self.faces, 1):
            yield from ([number, *row.tolist()] for row in face.rows())

    def summary(self) -> dict[str, Any]:
        if self.levels is not None:
            return {"levels": len(self.levels), **_range(LEVEL_COLUMNS, self.levels)}
        faces = [face.summary() for face in self.faces]
        return {"circles": sum(face["circles"] for face in faces), "faces": faces}


def _range(columns: tuple[str, ...], rows: np.ndarray) -> dict[str, dict[str, float]]:
    """The bodies with the largest and the smallest design value, which is the larger of the two signs."""
    larger = rows[:, [columns.index("chi"), columns.index("chi_opposite")]].max(axis=1)
    chosen = {"largest": larger.argmax(), "smallest": larger.argmin()}
    return {name: dict(zip(columns, rows[row].tolist(), strict=True)) for name, row in chosen.items()}


def outside_region(forces: BodyForces, analysis: str) -> str:
    """The end of a sentence about a body for which the run kept no accelerations."""
    (west, bottom), (east, top) = forces.region
    remedy = "Run again with a wider output.chi_region = [[x, y], [x, y]]"
    if analysis == "lamellae":
        remedy = (
            "Lamellae stand only over the named slips: name a wider one, remove any output.chi_region, and run again"
        )
    return f"outside the part that the run kept, x = {west:g} to {east:g} and y = {bottom:g} to {top:g}. {remedy}"


def chi_map(result: Result, count: int, toe: float | None = None) -> ChiMap:
    """About `count` bodies. `toe` is the x at which the circles start, if not at the toe of each face."""
    if not 1 <= count <= MAX_CIRCLES:
        raise InputError(f"--circles must lie between 1 and {MAX_CIRCLES:,}, not {count:,}")
    forces = BodyForces(result)
    faces, warnings = faces_of(forces.surface), []
    if toe is not None:
        faces = [_face_from(forces.surface, faces, toe)]
    if not faces:
        return ChiMap([], _by_level(result, forces, min(count, MAX_LEVELS)), [])
    if len(faces) > MAX_FACES:
        warnings.append(f"the map shows the {MAX_FACES} highest of {len(faces)} faces; choose another with --toe X")
        faces = sorted(sorted(faces, key=lambda face: -face.height)[:MAX_FACES], key=lambda face: face.toe[0])
    maps, outside = [], outside_region(forces, result.summary["analysis"])
    for face in faces:
        found = _by_circle(result, forces, _within(forces, face), -(-count // len(faces)))
        if found is None:
            warnings.append(f"the circles from the toe at x = {face.toe[0]:g} reach {outside}")
        else:
            maps.append(found)
    if not maps:
        raise InputError(f"{result.folder}: {warnings[-1]}")
    return ChiMap(maps, None, warnings)


def _face_from(surface: np.ndarray, faces: list[Face], x: float) -> Face:
    """The nearest face that rises from x."""
    start = np.array([x, np.interp(x, *surface.T)])
    for face in faces:
        if face.toe[0] == x:
            return face
    rising = [face for face in faces if face.toe_direction * (x - face.crest[0]) > 0 and start[1] < face.crest[1]]
    if not (rising and surface[0, 0] <= x <= surface[-1, 0]):
        raise InputError(f"--toe {x:g}: no face rises from there; give an x on a face or in front of it")
    return replace(min(rising, key=lambda face: abs(x - face.crest[0])), toe=start)


def _within(forces: BodyForces, face: Face) -> Face:
    """A face whose toe was not kept starts where the kept part does."""
    x = float(np.clip(face.toe[0], *forces.region[:, 0]))
    start = np.array([x, meshes.ground_level(forces.surface, x)])
    return replace(face, toe=start) if x != face.toe[0] and start[1] < face.crest[1] else face


def _coefficients(peaks: np.ndarray, toe_direction: int, base_pga: float) -> np.ndarray:
    """χ towards the toe and opposite, from the smallest and the largest F₁/m."""
    return np.stack([chi_of(towards(peaks, way), 1.0, base_pga) for way in (toe_direction, -toe_direction)], axis=-1)


def _by_circle(result: Result, forces: BodyForces, face: Face, count: int) -> FaceMap | None:
    circles = toe_circles(forces.surface, face, forces.region, count)
    if circles is None:
        return None
    exist = circles.exist
    ends = circles.exits[np.nonzero(exist)[0], 0]
    found = np.full((*exist.shape, 4), np.nan)
    found[exist] = forces.circle_survey(
        circles.centres[exist], circles.radii[exist], np.minimum(ends, face.toe[0]), np.maximum(ends, face.toe[0])
    )
    chi = _coefficients(found[..., :2], face.toe_direction, result.summary["base_pga"])
    return FaceMap(face, circles, chi, found[..., 2:]) if np.isfinite(chi).any() else None


def _by_level(result: Result, forces: BodyForces, count: int) -> np.ndarray:
    top = forces.surface[:, 1].max()
    depths = (top - forces.region[0, 1]) * np.arange(1, count + 1) / count
    paths = [forces.level_path(top - depth) for depth in depths]
    chi = _coefficients(forces.peaks(paths), -1, result.summary["base_pga"])
    if not (has_chi := np.isfinite(chi[:, 0])).any():
        raise InputError(f"{result.folder}: the surface lies {outside_region(forces, result.summary['analysis'])}")
    return np.column_stack([top - depths, depths, chi, forces.sizes(paths)])[has_chi]
