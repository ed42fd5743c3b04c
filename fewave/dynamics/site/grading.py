"""The element size that carries a frequency, from the shear-wave speed that the ground has under its own weight."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

import meshes
from constitutive import Hypoplastic, Law, Points
from constitutive.laws.mohr_coulomb import Elastoplastic
from constitutive.laws.specimens import moduli
from fewave.dynamics.scheme import CURRENT, FORMAT_1, Scheme
from fewave.dynamics.site.dispersion import Dispersion, dispersion_of
from fewave.model import Model
from fewave.section.outline import zone_materials, zone_shapes
from fewave.section.water import WATER_DENSITY, Water
from meshes.surface import as_polyline, levels_beside

# Stress-dependent soil loses its stiffness towards the surface, so no mesh resolves its last metres. For meshing, and
# for the frequency that a mesh is said to resolve, such soil counts as at least this fast.
SKIN_SPEED = 50.0  # m/s
SIZE_MARGIN = 0.85  # cells come out a little larger than asked for, and soil in a slope a little softer
VERTICALS, DEPTHS = 96, 64
# Stress-dependent soil is stretched behind a crest: it is slower by this share, down to this share of the relief.
CREST_SLOWING, CREST_DEPTH = 0.2, 0.25

SizeFunction = Callable[[np.ndarray], np.ndarray]


def at_rest_stress(k0: np.ndarray | float, vertical: np.ndarray) -> np.ndarray:
    """(n, 4) geostatic stress under the effective overburden `vertical`."""
    return -np.column_stack([k0 * vertical, vertical, k0 * vertical, 0 * vertical])


class DrawnZones:
    """Those that do not name a group of a mesh file."""

    def __init__(self, model: Model) -> None:
        drawn, shapes = [number for number, zone in enumerate(model.layers) if zone.group is None], zone_shapes(model)
        self._shapes = [shapes[number] for number in drawn]
        self._materials = np.append(zone_materials(model)[drawn], -1)

    def material_at(self, points: np.ndarray, otherwise: np.ndarray | int = -1) -> np.ndarray:
        """The position in `model.materials` of the zone at each point."""
        zone = meshes.zone_at(self._shapes, points)
        return np.where(zone >= 0, self._materials[zone], otherwise)


def density_of(model: Model, material: np.ndarray, wet_share: np.ndarray) -> np.ndarray:
    table = np.array(
        [(each.dry_density, each.wet_density) if each.density else (0, 0) for each in model.materials.values()]
    )
    return table[material, 0] + wet_share * np.diff(table)[material, 0]


def element_size(model: Model, water: Water, scheme: Scheme = CURRENT) -> float | SizeFunction:
    settings = model.mesh
    if settings.max_frequency is None:
        if settings.size is None:
            raise model.error("mesh", "give size (m), max_frequency (Hz) or file")
        return settings.size
    is_first = scheme.grading == FORMAT_1.grading  # which knew neither crests nor `mesh.max_delay`
    crest_slowing = CREST_SLOWING if not is_first and model.analysis == "slope" else 0.0
    speed = _SpeedEstimate(model, water, crest_slowing)
    dispersion = dispersion_of(model, scheme)
    needed = dispersion.elements_per_wavelength(settings.elements_per_wavelength)
    per_speed = SIZE_MARGIN / (settings.max_frequency * needed)
    largest = settings.size or speed.thickness / 4

    def size_for(speeds: np.ndarray, cap: float) -> np.ndarray:
        """None is finer than the skin's."""
        prompt = np.maximum(cap * speeds**dispersion.grading_exponent, per_speed * SKIN_SPEED)
        return np.minimum(np.minimum(per_speed * speeds, prompt), largest)

    cap = np.inf
    if not is_first:
        cap = _largest_cap(size_for, dispersion, *speed.profiles(), settings.max_frequency, settings.max_delay)
    return lambda points: size_for(speed.at(points), cap)


def _largest_cap(
    size_for: Callable[[np.ndarray, float], np.ndarray],
    dispersion: Dispersion,
    speeds: np.ndarray,
    thickness: np.ndarray,
    frequency: float,
    longest: float,
) -> float:
    """With which a wave from the base comes at most `longest` later than with the skin's size throughout.

    The mesh slows a wave a little, which adds up over many wavelengths.
    """

    def delay(cap: float) -> float:
        k = 2 * np.pi * frequency / speeds
        slowing = dispersion.slowing(k * size_for(speeds, cap)) - dispersion.slowing(k * size_for(speeds, 0.0))
        return float((thickness / speeds * slowing).sum(axis=1).max())

    if delay(np.inf) <= longest:
        return np.inf
    low, high = 0.0, float((size_for(speeds, np.inf) / speeds**dispersion.grading_exponent).max())
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if delay(middle) <= longest else (low, middle)
    return low


def _from_default_start(law: Law) -> Law:
    """A mesh does not depend on the initial intergranular strain, so that two starts can be compared on it."""
    return replace(law, initial_intergranular_strain=None) if isinstance(law, Hypoplastic) else law


class _SpeedEstimate:
    def __init__(self, model: Model, water: Water, crest_slowing: float) -> None:
        assert model.section.base is not None
        self._model, self._water, self._surface = model, water, np.array(model.section.surface)
        self._line, self._zones = as_polyline(self._surface, "the surface"), DrawnZones(model)
        self.thickness = float(self._surface[:, 1].max() - model.section.base)
        self._tables: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._any_material = int(zone_materials(model)[0])
        self._x = np.linspace(self._surface[0, 0], self._surface[-1, 0], VERTICALS)
        self._depths = self.thickness * np.linspace(0, 1, DEPTHS) ** 2
        middles = self._level(self._x)[:, None] - (self._depths[1:] + self._depths[:-1]) / 2
        self._samples = np.column_stack([np.repeat(self._x, DEPTHS - 1), middles.ravel()])
        self._crest_slowing, self._base = crest_slowing, model.section.base
        _, wet, density = self._soil_at(self._samples)
        weights = (
            model.gravity * np.maximum(density - wet * WATER_DENSITY, 0).reshape(middles.shape) * np.diff(self._depths)
        )
        self._overburden = np.pad(np.cumsum(weights, axis=1), ((0, 0), (1, 0)))

    def _level(self, x: np.ndarray) -> np.ndarray:
        """As `meshes.ground_level`, without checking the surface at each of the mesher's thousands of calls."""
        return np.maximum(*levels_beside(self._line, x))

    def _soil_at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        material = self._zones.material_at(points, self._any_material)
        wet = self._water.pressure_head(points) > 0
        return material, wet, density_of(self._model, material, wet)

    def _depth(self, points: np.ndarray) -> np.ndarray:
        return np.clip(self._level(points[:, 0]) - points[:, 1], 0, self.thickness)

    def _vertical_stress(self, points: np.ndarray) -> np.ndarray:
        across = np.interp(points[:, 0], self._x, np.arange(VERTICALS) * (1 - 1e-12))
        down = np.interp(self._depth(points), self._depths, np.arange(DEPTHS) * (1 - 1e-12))
        i, j, table = across.astype(int), down.astype(int), self._overburden
        left, right = (table[k, j] + (down - j) * (table[k, j + 1] - table[k, j]) for k in (i, i + 1))
        return left + (across - i) * (right - left)

    def _near_crest(self, points: np.ndarray) -> np.ndarray:
        """1 at the highest surface, fading with depth and towards the lowest."""
        level, relief = self._level(points[:, 0]), max(np.ptp(self._surface[:, 1]), 1e-9)
        depth = np.maximum(level - points[:, 1], 0)
        return (level - self._surface[:, 1].min()) / relief * np.exp(-depth / (CREST_DEPTH * relief))

    def profiles(self) -> tuple[np.ndarray, np.ndarray]:
        """(verticals, layers): the speed and the thickness, from the surface to the base."""
        heights = self._level(self._x) - self._base
        return self.at(self._samples).reshape(VERTICALS, -1), np.diff(np.minimum(self._depths, heights[:, None]))

    def _modulus_by_stress(self, material: int) -> tuple[np.ndarray, np.ndarray]:
        """A table of the vertical stress and the shear modulus."""
        if material not in self._tables:
            soil = list(self._model.materials.values())[material]
            law, samples = (
                _from_default_start(soil.law),
                max(self._overburden.max(), 1.0) * np.linspace(0, 1, DEPTHS) ** 4,
            )
            points = Points(at_rest_stress(soil.earth_pressure_at_rest, samples), soil.dry_density)
            self._tables[material] = samples, moduli(law, law.resting_state(points)).shear
        return self._tables[material]

    def at(self, points: np.ndarray) -> np.ndarray:
        material, _, density = self._soil_at(points)
        vertical, speed = self._vertical_stress(points), np.empty(len(points))
        for number in np.unique(material):
            soil, here = list(self._model.materials.values())[number], material == number
            if isinstance(law := soil.law, Elastoplastic):
                stress = at_rest_stress(soil.earth_pressure_at_rest, vertical[here])
                own = Points(stress, density[here], depth=self._depth(points[here]))
                shear = law.shear_modulus(own, own.pressure)
            else:
                shear = np.interp(vertical[here], *self._modulus_by_stress(number))
            speed[here] = np.sqrt(shear / density[here])
            if law.is_soft_at_the_surface:
                slowing = self._crest_slowing * self._near_crest(points[here])
                speed[here] = np.maximum((1 - slowing) * speed[here], SKIN_SPEED)
        return speed
