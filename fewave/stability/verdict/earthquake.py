"""Where a surface's seismic coefficients come from: a number, a table by height, the report's rule, or a run."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fewave.chi.body_forces import BodyForces
from fewave.chi.frames import why_no_frames
from fewave.dynamics.estimates import RULE_CHI, RULE_DISTANCES, body_period, displacement_estimates
from fewave.dynamics.excitation.ground_motion import read_motion
from fewave.model import Model
from fewave.results.result import Result
from fewave.stability.methods.strips import Geometry
from fewave.stability.methods.surfaces import Surfaces
from meshes import ground_level

VERTICALS = 64  # for the mean of a kh that varies with height


class History(NamedTuple):
    times: np.ndarray
    driving: np.ndarray  # the inertia force per mass towards the toe, m/s²
    kv: np.ndarray | None  # that downward, over g; None without a vertical motion


class Earthquake:
    def __init__(self, model: Model, geometry: Geometry, result: Result | None) -> None:
        self.model, self.geometry, self.result = model, geometry, result
        given = model.stability.kh
        self.source = given if isinstance(given, str) else "height" if isinstance(given, tuple) else "number"
        if given is None and result is not None:
            self.source = "run"
        self.kh = given if isinstance(given, float) else 0.0
        self.surface_pga = self._surface_pga() if self.source == "rule" else None
        self.has_vertical = result is not None and bool(result.summary.get("base_pga_vertical"))
        self.lacks_vertical = False  # set once a body's vertical motion was needed, and the run had not kept it
        self._known: dict[Surfaces, np.ndarray] = {}
        self._recorded: dict[Surfaces, str] = {}

    @property
    def is_none(self) -> bool:
        return self.source == "number" and self.kh == 0

    def recognise(self, name: str, surface: Surfaces) -> None:
        """If the run had this very slip, take its χ and its F₁(t) as the run reported them."""
        if self.result is not None and self.result.model.slips.get(name) == self.model.slips[name]:
            recorded = self.result.slips[name]
            peaks = [max(abs(recorded.chi), abs(recorded.chi_opposite)) * self.result.base_pga]
            if self.has_vertical:
                peaks = [[peaks[0], recorded.peak_vertical_force / recorded.mass]]
            self._known[surface], self._recorded[surface] = np.array(peaks) / self.model.gravity, name

    def coefficients(self, surfaces: Surfaces) -> np.ndarray:
        """Each surface's kh, or from a run with a vertical motion a row of kh and kv. NaN where a run has none."""
        if self.source == "number":
            return np.full(len(surfaces), self.kh)
        if self.source == "height":
            return self._mean_over_height(surfaces)
        if self.surface_pga is not None:
            behind = surfaces.paths[:, -1, 0] - self._crest(surfaces.direction)
            return np.interp(behind, RULE_DISTANCES, RULE_CHI) * self.surface_pga / self.model.gravity
        if surfaces in self._known:
            return self._known[surfaces]
        peaks = self._peaks(surfaces, self.forces)
        if self.has_vertical:
            assert self.result is not None
            vertical = self._vertical_forces
            of_base = np.full(len(peaks), self.result.base_pga_vertical)
            peaks = np.column_stack([peaks, of_base if vertical is None else self._peaks(surfaces, vertical)])
        if len(surfaces) > 1000:  # a search's grid, which every method uses
            self._known[surfaces] = peaks / self.model.gravity
        return peaks / self.model.gravity

    def _mean_over_height(self, surfaces: Surfaces) -> np.ndarray:
        """Over each body's area, which for a wedge is eq. 11 of Prater (1973)."""
        levels, kh = np.array(self.model.stability.kh).T
        y = np.union1d(levels, np.linspace(self.geometry.base, self.geometry.surface[:, 1].max(), 2049))
        at_y = np.interp(y, levels, kh)
        integral = np.r_[0, np.cumsum((at_y[1:] + at_y[:-1]) / 2 * np.diff(y))]
        points, parts = surfaces.points, -(-VERTICALS // (surfaces.paths.shape[1] - 1))
        sides = np.diff(points, axis=1)[:, :, None]
        x, base = np.moveaxis(points[:, :-1, None] + sides * ((np.arange(parts) + 0.5) / parts)[:, None], -1, 0)
        top = np.maximum(np.interp(x, *self.geometry.surface.T), base + self.geometry.rounding)
        load = (sides[..., 0] * (np.interp(top, y, integral) - np.interp(base, y, integral))).sum(axis=(1, 2))
        return np.asarray(load / (sides[..., 0] * (top - base)).sum(axis=(1, 2)))

    def _crest(self, direction: int) -> float:
        """In the sliding frame. Unless it is given, the first point that reaches the top of the section."""
        if self.model.stability.crest is not None:
            return -direction * self.model.stability.crest
        x, y = (self.geometry.surface * [-direction, 1]).T
        return float(x[y >= y.max() - self.geometry.rounding].min())

    @staticmethod
    def _peaks(surfaces: Surfaces, forces: BodyForces) -> np.ndarray:
        """The larger of the two extremes of force over mass, as design asks."""
        peaks, exists = np.full(len(surfaces), np.nan), np.isfinite(surfaces.paths[:, 0, 0])
        if exists.any():
            some = surfaces[exists]
            if some.are_circles and not some.is_cut_off:
                ends = np.sort(-some.direction * some.paths[:, [0, -1], 0])
                extremes = forces.circle_peaks(some.centres, some.radii, ends[:, 0], ends[:, 1])
            else:
                extremes = forces.peaks(list(some.points))
            peaks[exists] = np.abs(extremes).max(axis=1)
        return peaks

    @cached_property
    def forces(self) -> BodyForces:
        assert self.result is not None
        return BodyForces(self.result)

    @cached_property
    def _vertical_forces(self) -> BodyForces | None:
        assert self.result is not None
        self.lacks_vertical = why_no_frames(self.result, axis=1) is not None
        return None if self.lacks_vertical else BodyForces(self.result, axis=1)

    def history(self, surface: Surfaces) -> History | None:
        """None if the run kept none for this body. Its inertia force is −F, and F counts in +x and upwards."""
        result, gravity = self.result, self.model.gravity
        assert result is not None
        if (name := self._recorded.get(surface)) is not None:
            mass = result.slips[name].mass
            kv = result.histories[f"{name}.vertical_force"] / (mass * gravity) if self.has_vertical else None
            return History(result.times, -surface.direction * result.histories[f"{name}.force"] / mass, kv)
        if why_no_frames(result):
            return None
        paths, vertical = list(surface.points), self._vertical_forces if self.has_vertical else None
        driving = -surface.direction * self.forces.accelerations(paths)[0]
        kv = None if vertical is None else vertical.accelerations(paths)[0] / gravity
        return History(self.forces.times, driving, kv) if np.isfinite(driving).all() else None

    def estimates(self, surface: Surfaces, yield_coefficient: float) -> dict[str, float | None]:
        """Of the displacement [m], from published formulas and the motion as it was given to the run."""
        result = self.result
        assert result is not None
        given = result.signal("given")
        assert given is not None
        peak = result.deconvolution.target_pga if "deconvolution" in result.summary else result.base_pga
        speed, top = result.field("shear_wave_speed"), result.array("mesh/surface")
        period = body_period(result.mesh, speed, top, surface.points[0])
        return displacement_estimates(given.scaled_to(peak), yield_coefficient, period, self.model.stability.magnitude)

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
        if motion.peak is not None:
            return motion.peak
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
