"""A section with its loads, ready to judge surfaces in either direction."""

import copy
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from fewave.model import Model
from fewave.model.stability import Stability
from fewave.section.water import Water
from fewave.stability.methods.safety import assess, loaded_factor
from fewave.stability.methods.slices import SLICE, cut, scratch_size
from fewave.stability.methods.strips import Geometry, build_ground, geometry_of
from fewave.stability.methods.surfaces import Surfaces
from fewave.stability.methods.terms import Circle, Loads, Method, Reading, Slicing

READINGS = {"A": Reading.VERTICAL, "B": Reading.HORIZONTAL, "B'": Reading.WATER_ALONE}
SMALLEST_SHARE = 400  # surfaces that are worth a thread


def loads_of(settings: Stability) -> Loads:
    crack, kv = settings.tension_crack, settings.kv
    return Loads(
        kv_first=-kv if settings.kv_direction == "up" else kv,
        kv_second=kv if settings.kv_direction == "down" else -kv,
        lake_drop=settings.lake_drop,
        crack_depth=crack.depth if crack else 0.0,
        crack_filling=crack.water if crack else 0.0,
        pu_fall=settings.pu_fall,
        reading=int(READINGS[settings.pu_reading]),
    )


@dataclass(frozen=True)
class Sliced:
    """One body under the direction of kv that governs."""

    slices: np.ndarray  # SLICE, in the sliding frame
    kv: float


class Slope:
    def __init__(self, model: Model, water: Water, threads: int = 1, geometry: Geometry | None = None) -> None:
        self.model, self.water, self.threads = model, water, threads
        self.geometry = geometry or geometry_of(model)
        ground = build_ground(model, self.geometry, water)
        self.grounds = {-1: ground, 1: ground.mirrored()}
        self.loads = loads_of(model.stability)
        # For surfaces that are known to lie in the ground, but whose chords may cut a corner of it.
        self.slicing = Slicing(model.stability.slices, np.inf, 0.0)

    def with_loads(self, **changes: float) -> "Slope":
        changed = copy.copy(self)
        changed.loads = self.loads._replace(**changes)  # type: ignore[arg-type]
        return changed

    def assess(
        self, surfaces: Surfaces, method: Method, kh: np.ndarray | None, slicing: Slicing | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Factors under `kh`, or yield coefficients without it; and each surface's Status."""
        ground, slicing = self.grounds[surfaces.direction], slicing or self.slicing
        size, loaded = scratch_size(ground, surfaces.paths.shape[1], slicing), np.empty(0) if kh is None else kh

        def part(chosen: slice) -> tuple[np.ndarray, np.ndarray]:
            arrays = map(np.ascontiguousarray, (surfaces.paths[chosen], surfaces.circles[chosen], loaded[chosen]))
            return assess(ground, self.loads, slicing, int(method), *arrays, np.empty(size, SLICE))  # type: ignore[call-arg]

        parts = min(self.threads, len(surfaces) // SMALLEST_SHARE)
        if parts <= 1:
            return part(slice(None))
        step = -(-len(surfaces) // parts)
        with ThreadPoolExecutor(parts) as pool:
            found = list(pool.map(part, [slice(start, start + step) for start in range(0, len(surfaces), step)]))
        return np.concatenate([values for values, _ in found]), np.concatenate([status for _, status in found])

    def sliced(self, surface: Surfaces, method: Method, kh: float) -> Sliced:
        ground, path = self.grounds[surface.direction], np.ascontiguousarray(surface.paths[0])
        scratch = np.zeros(scratch_size(ground, len(path), self.slicing), SLICE)
        slices = scratch[: cut(ground, self.loads, self.slicing, path, surface.are_circles, scratch)[0]]

        def factor(kv: float) -> float:
            return loaded_factor(
                ground, self.loads, slices, Circle(*map(float, surface.circles[0])), int(method), kh, kv
            )[0]

        kv = min((self.loads.kv_first, self.loads.kv_second), key=factor)
        factor(kv)
        return Sliced(slices.copy(), kv)
