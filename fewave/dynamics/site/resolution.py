"""The frequency that the mesh carries."""

from typing import NamedTuple

import numpy as np

from fewave.dynamics.site.dispersion import dispersion_of
from fewave.dynamics.site.grading import SKIN_SPEED
from fewave.dynamics.site.site import Site
from fewave.section.verticals import pieces_of
from signals import Signal

LENGTH_WEIGHT = 0.75
LUMPED_CUTOFF = 4  # times the resolved frequency: two elements to a wavelength in place of eight
STRIPS, PASSED_OVER = 100, 0.05


class Vertical(NamedTuple):
    """The elements under a surface point, from the top down."""

    cells: np.ndarray
    thickness: np.ndarray
    top: float


def vertical_at(site: Site, x: float) -> Vertical:
    """In a 1-D analysis, the nearest column."""
    if site.section is None:
        number = site.nearest_column(x)
        levels = site.parts[number].levels
        return Vertical(site.first_cells[number] + np.arange(len(levels) - 1)[::-1], np.diff(levels)[::-1], levels[-1])
    mesh = site.section.mesh
    left, right = mesh.nodes[:, 0].min(), mesh.nodes[:, 0].max()
    x += 1e-7 * (right - left) * (1 if 2 * x < left + right else -1)  # off the mesh lines, towards the middle
    pieces = pieces_of(mesh, np.arange(len(mesh.cells)), np.array([x]), np.array([-np.inf]))
    top, bottom = pieces.levels.T
    is_thick = top - bottom > 1e-9 * (right - left)
    return Vertical(pieces.cell[is_thick], (top - bottom)[is_thick], float(top.max()))


class Resolution:
    """An element carries its shear-wave speed over the elements that a wavelength needs times its height, since the
    waves come from below, or times three quarters of its length where that is more.

    The mesh resolves what its worst elements carry, apart from those in a twentieth of its width: a layer that is too
    coarse filters the earthquake, a few odd cells do not.
    """

    def __init__(self, site: Site, shear_modulus: np.ndarray) -> None:
        body, self._site = site.body, site
        self.speed = np.sqrt(shear_modulus / body.density)
        length = np.maximum(*(np.hypot(*line.T) for line in body.midlines())) * ~body.in_column
        with_lumped_mass = site.model.mesh.elements_per_wavelength
        needed = dispersion_of(site.model, site.scheme).elements_per_wavelength(with_lumped_mass)
        self._per_speed = 1 / (np.maximum(body.heights, LENGTH_WEIGHT * length) * needed)
        floor = np.array([SKIN_SPEED * soil.law.is_soft_at_the_surface for soil in body.soils])[body.soil]
        frequencies = (np.maximum(self.speed, floor) * self._per_speed)[: site.elements]
        x = body.centroids[: site.elements, 0]
        worst = np.full(STRIPS + 1, np.inf)
        np.minimum.at(worst, np.round((x - x.min()) / max(np.ptp(x), 1e-9) * STRIPS).astype(int), frequencies)
        self.frequency = float(np.quantile(worst[np.isfinite(worst)], PASSED_OVER, method="lower"))
        self.cutoff = LUMPED_CUTOFF * self.frequency * (needed / with_lumped_mass)  # nothing faster gets through

    def under(self, x: float) -> float:
        """The frequency that reaches the surface at x, with the true speed of the soft skin."""
        cells = vertical_at(self._site, x).cells
        return float((self.speed * self._per_speed)[cells].min())


def share_above(signal: Signal, frequency: float) -> float:
    """The share of ∫a² dt that lies above a frequency."""
    count = 4 * len(signal.acceleration)
    power = abs(np.fft.rfft(signal.acceleration, count)) ** 2
    return float(power[np.fft.rfftfreq(count, signal.dt) > frequency].sum() / max(power.sum(), 1e-300))
