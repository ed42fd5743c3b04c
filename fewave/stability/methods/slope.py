"""A section with its loads, ready to judge surfaces in either direction."""

import copy
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from fewave.model import Model
from fewave.model.codes import Combination
from fewave.section.water import Water
from fewave.stability.methods.safety import Body, assess, balance
from fewave.stability.methods.slices import SLICE, cut, scratch_size
from fewave.stability.methods.strata import Strata
from fewave.stability.methods.strips import Geometry, build_strata, geometry_of, is_flooded
from fewave.stability.methods.surfaces import Surfaces
from fewave.stability.methods.terms import Circle, Loads, Method, Quake, Reading, Slicing

READINGS = {"A": Reading.VERTICAL, "B": Reading.HORIZONTAL, "B'": Reading.WATER_ALONE}
WITH_COHESION_SHARE = (Method.BOROWICKA, Method.SWEDISH, Method.FROEHLICH, Method.FROEHLICH_FELLENIUS)
SMALLEST_SHARE = 400  # surfaces that are worth a thread


def _loads(model: Model, strata: Strata) -> Loads:
    settings, crack = model.stability, model.stability.tension_crack
    loads = Loads(
        lake_drop=settings.lake_drop,
        crack_depth=crack.depth if crack else 0.0,
        crack_filling=crack.water if crack else 0.0,
        pu_fall=settings.pu_fall,
        reading=int(READINGS[settings.pu_reading]),
    )
    if settings.staged_drawdown is None:
        return loads
    flooded, after = strata.strips[is_flooded(strata.strips)], settings.staged_drawdown.water_level
    if not len(flooded):
        raise model.error("stability.staged_drawdown", "no open water stands on the ground; give section.water_level")
    before = float(np.minimum(flooded["lake_left"], flooded["lake_right"]).max())
    if after >= before:
        reason = f"{after:g} is not below the lake's level, {before:g}; it is the level after the drawdown"
        raise model.error("stability.staged_drawdown.water_level", reason)
    return loads._replace(drawn_level=after, drawdown=before - after)


def _factored(strata: Strata, factors: Combination) -> Strata:
    strips, layers, bars = strata.strips.copy(), strata.layers.copy(), strata.reinforcement.copy()
    layers["cohesion"] /= np.where(layers["tan_phi"] > 0, factors.on_cohesion(True), factors.on_cohesion(False))
    layers["tan_phi"] /= factors.on_friction
    for name in ("su_gradient", "su_ratio", "envelope_d"):
        layers[name] /= factors.on_cohesion(False)
    layers["envelope_tan_psi"] /= factors.on_cohesion(False) / factors.permanent
    for side in ("left", "right"):
        added = (factors.on_variable - 1) * strips[f"variable_{side}"]
        strips[f"surcharge_{side}"] += added
        strips[f"variable_{side}"] += added
    for name in ("strength", "pullout"):
        bars[name] /= factors.on_reinforcement
    return strata._replace(strips=strips, layers=layers, reinforcement=bars)


@dataclass(frozen=True)
class Sliced:
    """One body in equilibrium, under the loads that govern."""

    slices: np.ndarray  # SLICE, in the sliding frame
    kv: float
    factor: float
    scale: float  # λ
    factor_before_drawdown: float


class Slope:
    def __init__(self, model: Model, water: Water, threads: int = 1, geometry: Geometry | None = None) -> None:
        self.model, self.water, self.threads = model, water, threads
        self.geometry = geometry or geometry_of(model)
        self.combination: Combination | None = None
        self._hold(build_strata(model, self.geometry, water))
        self.loads = _loads(model, self.strata[-1])
        kv, direction = model.stability.kv, model.stability.kv_direction
        self.kv = (-kv if direction == "up" else kv, kv if direction == "down" else -kv)  # the lower factor counts
        # For surfaces that are known to lie in the ground, but whose chords may cut a corner of it.
        self.slicing = Slicing(model.stability.slices, np.inf, 0.0)

    def _hold(self, strata: Strata) -> None:
        self.strata = self._with_cohesion_share = {-1: strata, 1: strata.mirrored()}
        if (share := self.model.stability.cohesion_share) != 1:
            reduced = Combination("", cohesion=1 / share)
            self._with_cohesion_share = {way: _factored(each, reduced) for way, each in self.strata.items()}

    def with_loads(self, kv: tuple[float, float] | None = None, **changes: float) -> "Slope":
        changed = copy.copy(self)
        changed.kv, changed.loads = kv or self.kv, self.loads._replace(**changes)  # type: ignore[arg-type]
        return changed

    @property
    def is_at_rest(self) -> bool:
        return not any(self.kv) and not self.loads.lake_drop

    def at_rest(self) -> "Slope":
        return self.with_loads((0.0, 0.0), lake_drop=0.0)

    def factored(self, combination: Combination) -> "Slope":
        """With design values of strengths and loads."""
        changed = self.with_loads(checks_favourable=any(not load.permanent for load in self.model.stability.surcharges))
        changed.combination = combination
        changed._hold(_factored(self.strata[-1], combination))
        return changed

    def _strata_for(self, surfaces: Surfaces, method: Method) -> Strata:
        return (self._with_cohesion_share if method in WITH_COHESION_SHARE else self.strata)[surfaces.direction]

    def quakes(self, coefficients: np.ndarray) -> np.ndarray:
        """Rows of Quake from kh, or from rows of kh and a run's kv, which acts down and up."""
        quakes = np.empty((len(coefficients), 3))
        quakes[:, 0], quakes[:, 1:] = coefficients if coefficients.ndim == 1 else coefficients[:, 0], self.kv
        if coefficients.ndim == 2:
            kv = coefficients[:, 1]
            quakes[:, 1:] = np.column_stack([np.maximum(kv, max(self.kv)), np.minimum(-kv, min(self.kv))])
        return quakes

    def assess(
        self, surfaces: Surfaces, method: Method, coefficients: np.ndarray | None, slicing: Slicing | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Factors under the seismic `coefficients`, or yield coefficients without them; and each surface's Status."""
        strata, slicing, count = self._strata_for(surfaces, method), slicing or self.slicing, len(surfaces)
        size = scratch_size(strata, surfaces.paths.shape[1], slicing)
        quakes = self.quakes(np.zeros(count) if coefficients is None else coefficients)
        paths, circles = np.ascontiguousarray(surfaces.paths), np.ascontiguousarray(surfaces.circles)
        values, statuses, to_yield = np.empty(count), np.empty(count, np.int64), coefficients is None
        if to_yield and method == Method.MOELLER:  # it is 1 where Krey's factor is, but may jump on the way
            method = Method.KREY

        def part(chosen: slice) -> None:
            given, found = (paths[chosen], circles[chosen]), (values[chosen], statuses[chosen])
            scratch = np.empty(size, SLICE)
            assess(strata, self.loads, slicing, int(method), given, quakes[chosen], to_yield, scratch, found)

        parts = min(self.threads, count // SMALLEST_SHARE)
        if parts <= 1:
            part(slice(None))
        else:
            step = -(-count // parts)
            with ThreadPoolExecutor(parts) as pool:
                list(pool.map(part, [slice(start, start + step) for start in range(0, count, step)]))
        return values, statuses

    def cut(self, surface: Surfaces, method: Method) -> np.ndarray:
        """The slices of the first surface, before they are loaded."""
        strata, path = self._strata_for(surface, method), np.ascontiguousarray(surface.paths[0])
        scratch = np.zeros(scratch_size(strata, len(path), self.slicing), SLICE)
        return scratch[: cut(strata, self.loads, self.slicing, path, bool(surface.are_circles), scratch)[0]].copy()

    def sliced(self, surface: Surfaces, method: Method, coefficients: np.ndarray) -> Sliced:
        slices, circle = self.cut(surface, method), Circle(*surface.circles[0].tolist())
        body = Body(self._strata_for(surface, method), self.loads, slices, circle, int(method))
        found, case, before = balance(body, Quake(*self.quakes(coefficients)[0].tolist()))
        return Sliced(slices, case.kv + 0.0, found.factor, found.scale, before)
