"""Material damping as a linear filter on the strain that the law is given.

The law sees ε_law = direct · ε + Σ sₗ, where each memory sₗ follows the strain and fades. The stress is therefore
always the law's own: strength and tension cut-off hold exactly. For an elastic law this is a generalised Maxwell body.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

BRANCHES = 3
BAND = (0.2, 15.0)  # Hz, over which the Maxwell body keeps its damping ratio
RELAXATION_RATES = 2 * np.pi * np.geomspace(*BAND, BRANCHES)  # 1/s


class Filter(NamedTuple):
    """One time step of the filter: sₗ ← decayₗ · sₗ + gainₗ · Δε."""

    direct: Any
    decay: np.ndarray
    gain: np.ndarray  # the branches are its last axis


@dataclass(frozen=True)
class Damping:
    """No damping."""

    ratio: Any = 0.0

    @property
    def drag(self) -> float:
        """The factor [1/s] of a force that is proportional to mass and velocity."""
        return 0.0

    @property
    def instant_gain(self) -> Any:
        """The stiffness against a sudden strain over the law's."""
        return 1.0

    @property
    def viscosity(self) -> float:
        """The factor [s] of a stress that is proportional to stiffness and strain rate."""
        return 0.0

    def modulus(self, omega: np.ndarray) -> np.ndarray:
        """The complex stiffness over the law's, at circular frequencies."""
        return self.instant_gain + 1j * omega * self.viscosity

    def filter(self, step: float) -> Filter:
        gain = np.zeros(BRANCHES)
        gain[0] = self.viscosity / step
        return Filter(1.0, np.zeros(BRANCHES), gain)


@dataclass(frozen=True)
class Rayleigh(Damping):
    """C = drag · M + viscosity · K, which meets the ratio at two frequencies."""

    frequencies: tuple[float, float] = (1.0, 5.0)

    @property
    def viscosity(self) -> float:
        return self.ratio / (np.pi * sum(self.frequencies))

    @property
    def drag(self) -> float:
        return self.viscosity * 4 * np.pi**2 * self.frequencies[0] * self.frequencies[1]


@dataclass(frozen=True)
class Maxwell(Damping):
    """Nearly constant damping (Emmerich & Korn 1987). The wave speed is the law's at `reference_frequency`.

    The ratio may be an array, with a value for each element.
    """

    reference_frequency: float = 3.0

    @property
    def _rates(self) -> np.ndarray:
        return RELAXATION_RATES

    def _branches(self, omega: np.ndarray) -> np.ndarray:
        return 1j * omega[..., None] / (self._rates + 1j * omega[..., None])

    @cached_property
    def _weights(self) -> tuple[np.ndarray, np.ndarray]:
        """The relaxed stiffness and that of each branch, from Im M = loss · Re M by least squares over the band."""
        branches = self._branches(2 * np.pi * np.geomspace(*BAND, 60))
        # Dispersion makes a free decay show 2ξ/π more damping than a stress-strain loop. Each gets half the error.
        loss = np.asarray(2 * self.ratio * (1 - self.ratio / np.pi))[..., None, None]
        imaginary, real = branches.imag, branches.real
        mixed = imaginary.T @ real
        normal = imaginary.T @ imaginary - loss * (mixed + mixed.T) + loss**2 * (real.T @ real)
        weights = np.linalg.solve(normal, loss * (imaginary.sum(axis=0) - loss * real.sum(axis=0)).swapaxes(-1, -2))[
            ..., 0
        ]
        at_reference = 1 + weights @ self._branches(np.array(2 * np.pi * self.reference_frequency))
        relaxed = (1 / np.sqrt(at_reference)).real ** 2
        return relaxed, np.asarray(relaxed)[..., None] * weights

    @property
    def instant_gain(self) -> Any:
        relaxed, weights = self._weights
        return relaxed + weights.sum(axis=-1)

    def modulus(self, omega: np.ndarray) -> np.ndarray:
        relaxed, weights = self._weights
        return relaxed + (self._branches(omega) * weights).sum(axis=-1)

    def filter(self, step: float) -> Filter:
        """Exact for a strain that is linear within the step."""
        relaxed, weights = self._weights
        fading = self._rates * step
        return Filter(relaxed, np.exp(-fading), weights * -np.expm1(-fading) / fading)


@dataclass(frozen=True)
class Hysteretic(Maxwell):
    """Close to SHAKE's complex modulus G (√(1 − 4ξ²) + 2iξ) in the octaves about `reference_frequency`.

    That modulus has no dispersion, which no causal body can match at a constant ratio. This one gives up some
    constancy for less dispersion. Its numbers make the surface spectra of random layered columns differ least.
    """

    @property
    def _rates(self) -> np.ndarray:
        return 2 * np.pi * self.reference_frequency * np.array([0.45, 2.0, 7.0])

    @cached_property
    def _weights(self) -> tuple[np.ndarray, np.ndarray]:
        loss = 2 * np.asarray(self.ratio)
        return np.sqrt(1 - loss**2) - 1.27 * loss, loss[..., None] * np.array([1.57, 0.0, 2.79])
