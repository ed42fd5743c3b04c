"""Where a surface's kh comes from: a number, the report's rule, or a finished run."""

from functools import cached_property

import numpy as np

from fewave.chi.body_forces import BodyForces
from fewave.chi.frames import why_no_frames
from fewave.dynamics.excitation.ground_motion import read_motion
from fewave.model import Model
from fewave.results.result import Result
from fewave.stability.methods.strips import Geometry
from fewave.stability.methods.surfaces import Surfaces
from meshes import ground_level

# Triantafyllidis (2013), Tabelle 13: χ of the shallow and the deep circle, and how far behind the crest they end [m].
RULE_CHI, RULE_DISTANCES = (0.25, 0.10), (10.0, 150.0)
HYNES_GRIFFIN = 0.5  # of the bedrock's peak: the yield acceleration that keeps the displacement below 1 m


class Earthquake:
    def __init__(self, model: Model, geometry: Geometry, result: Result | None) -> None:
        self.model, self.geometry, self.result = model, geometry, result
        given = model.stability.kh
        self.source = given if isinstance(given, str) else "run" if given is None and result is not None else "number"
        self.kh = given if isinstance(given, float) else 0.0
        self.surface_pga = self._surface_pga() if self.source == "rule" else None
        self._known: dict[Surfaces, np.ndarray] = {}
        self._recorded: dict[Surfaces, str] = {}

    def recognise(self, name: str, surface: Surfaces) -> None:
        """If the run had this very slip, take its χ and its F₁(t) as the run reported them."""
        if self.result is not None and self.result.model.slips.get(name) == self.model.slips[name]:
            recorded = self.result.slips[name]
            chi = max(abs(recorded.chi), abs(recorded.chi_opposite))
            self._known[surface] = np.array([chi * self.result.base_pga / self.model.gravity])
            self._recorded[surface] = name

    def coefficients(self, surfaces: Surfaces) -> np.ndarray:
        """Each surface's kh; NaN where a run cannot give it."""
        if self.source == "number":
            return np.full(len(surfaces), self.kh)
        if self.surface_pga is not None:
            behind = surfaces.paths[:, -1, 0] - self._crest(surfaces.direction)
            return np.interp(behind, RULE_DISTANCES, RULE_CHI) * self.surface_pga / self.model.gravity
        if surfaces in self._known:
            return self._known[surfaces]
        kh = self._peaks(surfaces) / self.model.gravity
        if len(surfaces) > 1000:  # a search's grid, which every method uses
            self._known[surfaces] = kh
        return kh

    def _crest(self, direction: int) -> float:
        """In the sliding frame. Unless it is given, the first point that reaches the top of the section."""
        if self.model.stability.crest is not None:
            return -direction * self.model.stability.crest
        x, y = (self.geometry.surface * [-direction, 1]).T
        return float(x[y >= y.max() - self.geometry.rounding].min())

    def _peaks(self, surfaces: Surfaces) -> np.ndarray:
        """The larger of the two extremes of F₁/m, as design asks."""
        peaks, exists = np.full(len(surfaces), np.nan), np.isfinite(surfaces.paths[:, 0, 0])
        if exists.any():
            some = surfaces[exists]
            if some.are_circles:
                ends = np.sort(-some.direction * some.paths[:, [0, -1], 0])
                extremes = self.forces.circle_peaks(some.centres, some.radii, ends[:, 0], ends[:, 1])
            else:
                extremes = self.forces.peaks(list(some.points))
            peaks[exists] = np.abs(extremes).max(axis=1)
        return peaks

    @cached_property
    def forces(self) -> BodyForces:

        assert self.result is not None
        return BodyForces(self.result)

    def driving(self, surface: Surfaces) -> tuple[np.ndarray, np.ndarray] | None:
        """Times and the inertia force per mass towards the toe. The inertia force is −F₁, and F₁ counts in +x."""
        if self.result is None:
            return None

        if (name := self._recorded.get(surface)) is not None:
            force = self.result.histories[f"{name}.force"]
            return self.result.times, -surface.direction * force / self.result.slips[name].mass
        if why_no_frames(self.result):
            return None
        history = -surface.direction * self.forces.accelerations(list(surface.points))[0]
        return (self.forces.times, history) if np.isfinite(history).all() else None

    @cached_property
    def base_pga(self) -> float | None:
        motion = self.model.motion
        if self.result is not None:
            return self.result.base_pga
        if motion is None or (motion.location == "surface" and motion.base_pga is None):
            return None
        return motion.base_pga or self._motion_pga()

    def _motion_pga(self) -> float:
        motion = self.model.motion
        assert motion is not None
        if motion.pga is not None:
            return motion.pga

        return read_motion(self.model, motion).pga

    def _surface_pga(self) -> float:
        motion = self.model.motion
        if self.model.stability.pga is not None:
            return self.model.stability.pga
        if motion is not None and motion.location == "surface" and motion.base_pga is None:
            return self._motion_pga()
        if self.result is not None:
            near = 1e-3 * self.geometry.height
            places = self.result.model.points.items()
            on_top = [name for name, (x, y) in places if y > ground_level(self.geometry.surface, x) - near]
            if on_top:
                return max(self.result.points[name].pga for name in on_top)
        raise self.model.error(
            "stability.pga",
            'this value is missing; kh = "rule" needs the peak acceleration at the surface, as in pga = "0.16 g"',
        )
