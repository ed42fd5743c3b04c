"""The element size that carries a frequency, from the shear-wave speed that the ground has under its own weight."""

from collections.abc import Callable

import numpy as np

import meshes
from constitutive.specimens import moduli
from fewave.ground.outline import zone_materials, zone_shapes
from fewave.ground.water import WATER_DENSITY, Water
from fewave.model import Model

# Stress-dependent soil loses its stiffness towards the surface, so no mesh resolves its last metres. For meshing, and
# for the frequency that a mesh is said to resolve, such soil counts as at least this fast.
SKIN_SPEED = 50.0  # m/s
SIZE_MARGIN = 0.85  # cells come out a little larger than asked for, and soil in a slope a little softer
VERTICALS, DEPTHS = 96, 64

SizeFunction = Callable[[np.ndarray], np.ndarray]


def at_rest_stress(k0: np.ndarray | float, vertical: np.ndarray) -> np.ndarray:
    """(n, 4) geostatic stress under the effective overburden `vertical`."""
    return -np.column_stack([k0 * vertical, vertical, k0 * vertical, 0 * vertical])


def material_at(model: Model, points: np.ndarray, otherwise: np.ndarray | int = -1) -> np.ndarray:
    """The position in `model.materials` of the zone at each point."""
    drawn = [number for number, zone in enumerate(model.layers) if zone.group is None]
    shapes = zone_shapes(model)
    zone = meshes.zone_at([shapes[number] for number in drawn], points)
    return np.where(zone >= 0, np.append(zone_materials(model)[drawn], -1)[zone], otherwise)


def density_of(model: Model, material: np.ndarray, wet_share: np.ndarray) -> np.ndarray:
    table = np.array(
        [(each.dry_density, each.wet_density) if each.density else (0, 0) for each in model.materials.values()]
    )
    return table[material, 0] + wet_share * np.diff(table)[material, 0]


def element_size(model: Model, water: Water) -> float | SizeFunction:
    settings = model.mesh
    if settings.max_frequency is None:
        if settings.size is None:
            raise model.error("mesh", "give size (m), max_frequency (Hz) or file")
        return settings.size
    speed = _SpeedEstimate(model, water)
    per_speed = SIZE_MARGIN / (settings.max_frequency * settings.elements_per_wavelength)
    largest = settings.size or speed.thickness / 4
    return lambda points: np.minimum(per_speed * speed.at(points), largest)


class _SpeedEstimate:
    def __init__(self, model: Model, water: Water) -> None:
        assert model.section.base is not None
        self._model, self._water, self._surface = model, water, np.array(model.section.surface)
        self.thickness = float(self._surface[:, 1].max() - model.section.base)
        self._any_material = int(zone_materials(model)[0])
        self._x = np.linspace(self._surface[0, 0], self._surface[-1, 0], VERTICALS)
        self._depths = self.thickness * np.linspace(0, 1, DEPTHS) ** 2
        middles = meshes.ground_level(self._surface, self._x)[:, None] - (self._depths[1:] + self._depths[:-1]) / 2
        _, wet, density = self._soil_at(np.column_stack([np.repeat(self._x, DEPTHS - 1), middles.ravel()]))
        weights = (
            model.gravity * np.maximum(density - wet * WATER_DENSITY, 0).reshape(middles.shape) * np.diff(self._depths)
        )
        self._overburden = np.pad(np.cumsum(weights, axis=1), ((0, 0), (1, 0)))

    def _soil_at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        material = material_at(self._model, points, self._any_material)
        wet = self._water.pressure_head(points) > 0
        return material, wet, density_of(self._model, material, wet)

    def _vertical_stress(self, points: np.ndarray) -> np.ndarray:
        depth = np.clip(meshes.ground_level(self._surface, points[:, 0]) - points[:, 1], 0, self.thickness)
        across = np.interp(points[:, 0], self._x, np.arange(VERTICALS) * (1 - 1e-12))
        down = np.interp(depth, self._depths, np.arange(DEPTHS) * (1 - 1e-12))
        i, j, table = across.astype(int), down.astype(int), self._overburden
        left, right = (table[k, j] + (down - j) * (table[k, j + 1] - table[k, j]) for k in (i, i + 1))
        return left + (across - i) * (right - left)

    def at(self, points: np.ndarray) -> np.ndarray:
        material, _, density = self._soil_at(points)
        vertical, speed = self._vertical_stress(points), np.empty(len(points))
        samples = max(self._overburden.max(), 1.0) * np.linspace(0, 1, DEPTHS) ** 4
        for number in np.unique(material):
            soil, here = list(self._model.materials.values())[number], material == number
            stress = at_rest_stress(soil.earth_pressure_at_rest, samples)
            shear = moduli(soil.law, soil.law.initial_state(stress, soil.void_ratio)).shear
            speed[here] = np.sqrt(np.interp(vertical[here], samples, shear) / density[here])
            speed[here] = np.maximum(speed[here], 0 if soil.law.linear else SKIN_SPEED)
        return speed
