"""The linear oscillator under piecewise linear ground acceleration, solved exactly.

With the pole s = −ζω + iω_d, the equation ü + 2ζω u̇ + ω² u = −a becomes ż = s z − a, and u = Im z / ω_d.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from signals.errors import SignalError
from signals.series import Array, Signal

Complex = NDArray[np.complex128]

_POINTS_PER_PERIOD = 10
_MAX_SUBSTEPS = 50  # an oscillator stiffer than this follows the ground, whose peak is a sample


def response_spectrum(signal: Signal, periods: ArrayLike, damping: float = 0.05) -> Array:
    """Pseudo-spectral acceleration ω² max|u| [m/s²] at each period [s]; period 0 gives the signal's peak.

    The peak is sought at the samples, between them where a period holds fewer than ten, and in the free
    vibration after the signal's end.
    """
    periods = np.asarray(periods, dtype=np.float64)
    if not (np.isfinite(periods).all() and (periods >= 0).all()):
        raise SignalError("periods must be finite numbers, zero or more")
    if not 0 <= damping < 1:
        raise SignalError(f"damping is a ratio from 0 to below 1, not {damping}; write 0.05 for 5 %")
    transform = np.fft.fft(signal.acceleration, fast_length(2 * signal.acceleration.size))
    peaks = [
        _peak(Oscillator(1 / period, damping, signal.dt), signal.acceleration, transform)
        if period > 1e-9 * signal.dt
        else signal.pga
        for period in periods.flat
    ]
    return np.reshape(peaks, periods.shape)


@dataclass(frozen=True)
class Oscillator:
    frequency: float  # Hz
    damping: float
    dt: float  # s, of the ground motion

    @property
    def pole(self) -> complex:
        return 2 * math.pi * self.frequency * complex(-self.damping, math.sqrt(1 - self.damping**2))

    def pseudo_acceleration(self, state: Complex) -> Array:
        return abs(self.pole) ** 2 / self.pole.imag * state.imag

    def step(self, fraction: float = 1.0) -> tuple[complex, complex, complex]:
        """The weights of z, a at the step's start and a at its end in z after this fraction of a step."""
        exponent = self.pole * self.dt * fraction
        growth = complex(np.expm1(exponent))
        ramp = (growth - exponent) / (self.pole**2 * self.dt)
        return growth + 1, ramp - growth / self.pole, -ramp

    def decay(self, count: int) -> Complex:
        """exp(s t) at `count` samples, as products of two short tables."""
        width = math.isqrt(count) + 1
        exponents = self.pole * self.dt * np.arange(width)
        return np.outer(np.exp(width * exponents), np.exp(exponents)).ravel()[:count]

    def impulse_response(self, count: int) -> Complex:
        """z at and after a single sample of 1 m/s² among zeros."""
        _, from_start, from_end = self.step()
        decay = self.decay(count)
        response = from_end * decay
        response[1:] += from_start * decay[:-1]
        return response

    def first_free_extreme(self, state: complex) -> complex:
        """z at the next extreme of u, once the ground is at rest."""
        angle = (math.acos(self.damping) - cmath.phase(state)) % math.pi
        return state * cmath.exp(self.pole * angle / self.pole.imag)


def _peak(oscillator: Oscillator, ground: Array, transform: Complex) -> float:
    count = ground.size
    state = np.fft.ifft(transform * np.fft.fft(oscillator.impulse_response(count), transform.size))[:count]
    state -= state[0] * oscillator.decay(count)  # at rest at t = 0: no ramp leads up to the first sample
    free = np.array([oscillator.first_free_extreme(state[-1])])
    peak = np.abs(oscillator.pseudo_acceleration(np.concatenate((state, free)))).max()
    substeps = min(math.ceil(_POINTS_PER_PERIOD * oscillator.frequency * oscillator.dt - 1e-6), _MAX_SUBSTEPS)
    for substep in range(1, substeps):
        from_state, from_start, from_end = oscillator.step(substep / substeps)
        between = from_state * state[:-1] + from_start * ground[:-1] + from_end * ground[1:]
        peak = max(peak, np.abs(oscillator.pseudo_acceleration(between)).max())
    return float(peak)


def fast_length(count: int) -> int:
    """A length of at least `count` with only small prime factors. Importing scipy.fft for it would delay every run."""
    return min(odd << ((count - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27, 45, 75))
