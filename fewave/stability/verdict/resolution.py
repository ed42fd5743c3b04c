"""How much of a body's χ the mesh of a run loses.

Vertical shear waves are sent through the ground under the body twice: as the continuum carries them, and as a chain of
the mesh's elements does. The body's mean acceleration is compared. So waves that cancel within a
thick body, or that damping takes out on their way, do not count against the mesh.
"""

import hashlib
from typing import NamedTuple

import numpy as np

from fewave.dynamics.site.dispersion import corrects_mass
from fewave.results.result import Result
from fewave.section.verticals import pieces_of

VERTICALS = 7
LEAST_DAMPING = 0.03  # soil whose law has its own hysteresis declares none
CARRIED_SHARE = 0.95  # of the body's ∫a² dt, that lies below the frequency which a mesh should resolve
MOST_KEPT = 32
_TRANSFERS: dict[tuple, list[np.ndarray]] = {}


class Layers(NamedTuple):
    """Under one point of the surface, from the top down."""

    thickness: np.ndarray
    inside: np.ndarray  # the part of the thickness that belongs to the body
    density: np.ndarray
    speed: np.ndarray  # complex, with the damping
    element_height: np.ndarray


class WaveColumns:
    def __init__(self, result: Result) -> None:
        signal, model = result.signal(), result.model
        assert signal is not None
        self._mesh, self._density, self._analysis = result.mesh, result.array("mesh/density"), model.analysis
        self._surface = result.array("mesh/surface")
        given = [material.damping for material in model.materials.values()]  # a ratio, or the name of its source
        damping = np.array(
            [max(ratio, LEAST_DAMPING) if isinstance(ratio, float) else LEAST_DAMPING for ratio in given]
        )
        self._speed = result.field("shear_wave_speed") * np.sqrt(1 + 2j * damping[result.array("mesh/material")])
        rock = model.boundaries.rock if model.boundaries.base == "compliant" else None
        self._rock_impedance = np.inf if rock is None else rock.density * rock.vs
        self._is_corrected = corrects_mass(model, result.scheme)
        self._count = 2 * len(signal.acceleration) + int(4 / signal.dt)
        self._frequencies = np.fft.rfftfreq(self._count, signal.dt)[1:]
        self._spectrum = np.fft.rfft(signal.acceleration, self._count)[1:]

    def loss(self, path: np.ndarray) -> tuple[float, float]:
        """The share of χ that is lost for the body above a path, and the frequency [Hz] that would keep it."""
        exact, meshed = (self._spectrum * transfer for transfer in self._transfers(self._columns(path)))
        peaks = [np.abs(np.fft.irfft(np.r_[0, force], self._count)).max() for force in (exact, meshed)]
        energy = np.cumsum(np.abs(exact) ** 2)
        # The peak may be kept by a chance of phases, and the energy says little of a single sharp pulse.
        kept = min(peaks[1] / peaks[0], np.sqrt((np.abs(meshed) ** 2).sum() / energy[-1]))
        return float(1 - kept), float(self._frequencies[np.searchsorted(energy, CARRIED_SHARE * energy[-1])])

    def _transfers(self, columns: list[Layers]) -> list[np.ndarray]:
        """Of the continuum and of the mesh. They are the same for all signals of one length."""
        ground = hashlib.sha256(b"".join(array.tobytes() for layers in columns for array in layers)).digest()
        key = ground, self._count, self._frequencies[0], self._rock_impedance, self._is_corrected
        if key not in _TRANSFERS:
            if len(_TRANSFERS) >= MOST_KEPT:
                _TRANSFERS.clear()
            _TRANSFERS[key] = [
                np.sum([self._force(each, meshed) for each in columns], axis=0) for meshed in (False, True)
            ]
        return _TRANSFERS[key]

    def _columns(self, path: np.ndarray) -> list[Layers]:
        mesh = self._mesh
        x = path[0, 0] + np.ptp(path[:, 0]) * (np.arange(VERTICALS) + 0.4999) / VERTICALS
        depths = np.maximum(np.interp(x, *self._surface.T) - np.interp(x, *path.T), 1e-6)
        if self._analysis == "lamellae":  # the nearest of them
            axes = np.unique(mesh.nodes[mesh.cells, 0].mean(axis=1))
            x = axes[np.abs(axes - x[:, None]).argmin(axis=1)]
        columns = []
        for place, depth in zip(x, depths, strict=True):
            pieces = pieces_of(mesh, np.arange(len(mesh.cells)), np.array([place]), np.array([-np.inf]))
            cells, (top, bottom) = pieces.cell, pieces.levels.T
            inside = np.clip(top - (top[:1] - depth), 0, top - bottom)
            height = mesh.areas[cells] / np.ptp(mesh.nodes[mesh.cells[cells], 0], axis=1)
            height *= 1 + mesh.is_triangle[cells]
            columns.append(Layers(top - bottom, inside, self._density[cells], self._speed[cells], height))
        return columns

    def _in_chain(self, number: np.ndarray, impedance: complex, height: float) -> tuple[np.ndarray, np.ndarray]:
        """The wave number and impedance in a chain of masses and springs.

        With s = sin(k h / 2), a lumped mass has (ω h / 2 c)² = s², and the corrected one s² (1 + s² / 3).
        """
        exact = number * height / 2
        sine = exact * np.sqrt(2 / (1 + np.sqrt(1 + 4 * exact**2 / 3))) if self._is_corrected else exact
        half_phase = np.arcsin(sine)
        return 2 * half_phase / height, impedance * np.cos(half_phase) * sine / exact

    def _force(self, layers: Layers, is_meshed: bool) -> np.ndarray:
        """∫ρ u dz over the body for a unit motion of the base, by Haskell's transfer matrices."""
        omega = 2 * np.pi * self._frequencies
        motion, stress, force = np.ones(len(omega), complex), np.zeros(len(omega), complex), 0j  # stress over ω
        for thickness, inside, density, speed, height in zip(*layers, strict=True):
            number, impedance, counted = omega / speed, density * speed, density
            if is_meshed:
                number, impedance = self._in_chain(number, impedance, height)
                counted = density * (number * height / 2) / np.tan(number * height / 2)  # straight between the nodes
            if inside > 0:
                phase = number * inside
                force = force + counted * (motion * np.sin(phase) + stress / impedance * (1 - np.cos(phase))) / number
            sin, cos = np.sin(number * thickness), np.cos(number * thickness)
            motion, stress = motion * cos + stress / impedance * sin, stress * cos - motion * impedance * sin
            size = np.abs(motion) + np.abs(stress / impedance)
            motion, stress, force = motion / size, stress / size, force / size
        return force / (motion - 1j * stress / self._rock_impedance)
