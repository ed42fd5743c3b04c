"""Baseline correction and resampling."""

import math

import numpy as np

from signals.errors import require_positive
from signals.limits import check_sample_count
from signals.series import Array, Signal

_LOBES = 48  # zero crossings on each side of the interpolation kernel
_KAISER_BETA = 9.0  # 90 dB of attenuation, reached 6 % above the cut-off
_CUTOFF = 0.94  # of the new Nyquist frequency, when that is the lower one


def correct_baseline(signal: Signal) -> Signal:
    """Subtract the straight line that leaves no velocity and no displacement at the end.

    Of all corrections that do so, it has the smallest mean square. An offset or a linear drift is removed exactly.
    """
    constant = np.ones_like(signal.acceleration)
    return without_drift(signal, constant, signal.times / signal.duration - 0.5)


def without_drift(signal: Signal, first: Array, second: Array) -> Signal:
    """Subtract the combination of two shapes that brings the final velocity and displacement to zero."""
    v, d = _final_state(signal)
    v1, d1 = _final_state(Signal(first, signal.dt))
    v2, d2 = _final_state(Signal(second, signal.dt))
    correction = ((v * d2 - d * v2) * first + (d * v1 - v * d1) * second) / (v1 * d2 - v2 * d1)
    return Signal(signal.acceleration - correction, signal.dt)


def _final_state(signal: Signal) -> tuple[float, float]:
    return signal.velocity[-1], signal.displacement[-1]


def resample(signal: Signal, dt: float) -> Signal:
    """The signal at any other time step [s], by Kaiser-windowed sinc interpolation, without delay.

    Content below 88 % of the lower Nyquist frequency is kept within 1e-4. Content that the new step cannot
    carry is removed, not aliased. The result ends at the last new sample within the old duration.
    """
    require_positive("dt", dt)
    if math.isclose(dt, signal.dt, rel_tol=1e-12):
        return signal
    steps = signal.duration / dt
    check_sample_count(steps)
    require_positive(f"the number of steps of {dt:g} s in a signal of {signal.duration:g} s", math.floor(steps + 1e-9))
    positions = np.arange(math.floor(steps + 1e-9) + 1) * (dt / signal.dt)
    bandwidth = 1.0 if dt < signal.dt else _CUTOFF * signal.dt / dt
    reach = math.ceil(_LOBES / bandwidth)
    # Odd reflection continues the slope at the ends, but would pin them to values that a filter must change.
    padded = np.pad(signal.acceleration, reach + 1, "reflect", reflect_type="odd" if bandwidth == 1 else "even")
    blocks = np.array_split(positions, min(positions.size, 1 + positions.size * reach // 100_000))
    return Signal(np.concatenate([_interpolate(padded, at + reach + 1, bandwidth, reach) for at in blocks]), dt)


def _interpolate(samples: Array, positions: Array, bandwidth: float, reach: int) -> Array:
    from scipy.special import i0

    neighbours = np.floor(positions).astype(np.int64)[:, None] + np.arange(1 - reach, reach + 1)
    distance = positions[:, None] - neighbours
    weights = np.sinc(bandwidth * distance) * i0(_KAISER_BETA * np.sqrt(1 - (distance / reach) ** 2))
    return (weights * samples[neighbours]).sum(axis=1) / weights.sum(axis=1)
