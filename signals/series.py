"""An acceleration history."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from signals.errors import SignalError, require_positive

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Signal:
    """Accelerations [m/s²] at t = 0, dt, 2 dt, … [s], straight between samples. The ground starts at rest."""

    acceleration: Array
    dt: float

    def __post_init__(self) -> None:
        require_positive("dt", self.dt)
        samples = np.array(self.acceleration, dtype=np.float64)
        if samples.ndim != 1 or samples.size < 2:
            raise SignalError(f"a signal is one row of at least two samples; this has the shape {samples.shape}")
        if not np.isfinite(samples).all():
            raise SignalError(f"sample {np.argmin(np.isfinite(samples)) + 1} of the signal is not a finite number")
        samples.flags.writeable = False
        object.__setattr__(self, "acceleration", samples)
        object.__setattr__(self, "dt", float(self.dt))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Signal):
            return NotImplemented
        return self.dt == other.dt and np.array_equal(self.acceleration, other.acceleration)

    @property
    def pga(self) -> float:
        """The largest absolute acceleration [m/s²]."""
        return float(np.abs(self.acceleration).max())

    @property
    def duration(self) -> float:
        """The time of the last sample [s]."""
        return (self.acceleration.size - 1) * self.dt

    @property
    def times(self) -> Array:
        return np.arange(self.acceleration.size, dtype=np.float64) * self.dt

    @property
    def velocity(self) -> Array:
        """The exact integral of the acceleration at the samples [m/s]."""
        start, end = self.acceleration[:-1], self.acceleration[1:]
        return _accumulate(self.dt * (start + end) / 2)

    @property
    def displacement(self) -> Array:
        """The exact double integral of the acceleration at the samples [m]."""
        start, end = self.acceleration[:-1], self.acceleration[1:]
        return _accumulate(self.dt * self.velocity[:-1] + self.dt**2 * (2 * start + end) / 6)

    def scaled(self, factor: float) -> "Signal":
        if not math.isfinite(factor):
            raise SignalError(f"the scale factor must be a finite number, not {factor}")
        return Signal(self.acceleration * factor, self.dt)

    def scaled_to(self, pga: float) -> "Signal":
        """The same signal with the peak `pga` [m/s²]."""
        if not (math.isfinite(pga) and pga >= 0):
            raise SignalError(f"pga must be a finite number, zero or more, not {pga}")
        if self.pga == 0:
            raise SignalError("the signal is zero throughout and cannot be scaled to a peak; use another signal")
        return Signal(self.acceleration / self.pga * pga, self.dt)


def _accumulate(increments: Array) -> Array:
    return np.concatenate(([0.0], np.cumsum(increments)))
