"""Specimens with their history, and the three ways of loading them. Tension and extension are positive."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from constitutive.laws.integrator import LARGEST_CHANGE, STRESS_RESOLUTION
from constitutive.laws.law import Law
from constitutive.laws.specimens import moduli, strain_points

UNIT = np.array([1.0, 1.0, 1.0, 0.0])
BATCH = 10_000  # steps in one call of the kernel, which bounds its scratch memory
STRESS_TOLERANCE = 1e-6  # on a held stress, relative to the largest stress component
WORST_MISS = 1e-3  # accepted where the integrator's choice of sub-steps makes the response jump over the target
GAP_RESOLUTION = LARGEST_CHANGE * STRESS_RESOLUTION  # Pa, the largest such jump where a gap is about to open
MAX_TRIALS = 60


class ControlError(RuntimeError):
    """The specimen cannot follow the programme."""


class Hold(NamedTuple):
    """Mixed control: strain along `free` keeps the total stress `gauge` · T + K_w tr ε at its initial value."""

    free: np.ndarray
    gauge: np.ndarray
    water_modulus: float = 0.0
    tolerance: float = STRESS_TOLERANCE


class Specimens:
    """Material points of one law. Histories have the shape (steps + 1, points, components) and start at rest."""

    def __init__(self, law: Law, state: np.ndarray) -> None:
        self.law = law
        self._states = [state[None]]
        self._strains = [np.zeros((1, len(state), 4))]

    @property
    def states(self) -> np.ndarray:
        return np.concatenate(self._states)

    @property
    def stress(self) -> np.ndarray:
        return self._stress_of(self.states)

    @property
    def strain(self) -> np.ndarray:
        return np.concatenate(self._strains)

    @property
    def present_state(self) -> np.ndarray:
        return self._states[-1][-1]

    @property
    def present_strain(self) -> np.ndarray:
        return self._strains[-1][-1]

    def tensor(self, name: str) -> np.ndarray:
        """The history of a field of four components; zero for a law without it."""
        return self.law.fields.of(self.states, name) if name in self.law.fields else np.zeros_like(self.strain)

    def void_ratio(self, initial: float | None) -> np.ndarray:
        """From ė = (1 + e) tr D, so an open gap counts as void. NaN without an initial value."""
        start = np.nan if initial is None else initial
        return start + (1 + start) * np.expm1(self.strain @ UNIT)

    def strain_by(self, increments: np.ndarray) -> None:
        """Strain control, by (steps, points, 4) increments."""
        for first in range(0, len(increments), BATCH):
            batch = increments[first : first + BATCH]
            self._record(batch, strain_points(self.law, self.present_state, batch))

    def strain_holding(self, increments: np.ndarray, hold: Hold) -> None:
        """Mixed control: the held stress is met at the end of each of the (steps, points, 4) increments."""
        slope = moduli(self.law, self.present_state).largest + hold.water_modulus * (hold.free @ UNIT)
        share = np.zeros(increments.shape[1])  # of free strain for each unit of driven strain, in the last step
        for driven in increments:
            size = np.maximum(np.abs(driven).max(axis=1), 1e-12)
            free, slope = self._step_holding(driven, hold, share * size, slope, size)
            share = free / size

    def strain_until(self, direction: np.ndarray, gauge: np.ndarray, target: float, limit: float, steps: int) -> bool:
        """Strain one specimen along `direction` until `gauge` · T reaches `target`, or by `limit` if it never does.

        The strain leads, so a specimen that collapses on the way is followed through the collapse.
        """
        distance = self._distance_to(direction, gauge, target, limit)
        increments = np.diff(eased(steps)) * (limit if distance is None else distance)
        self.strain_by(increments[:, None, None] * direction)
        return distance is not None

    def _distance_to(self, direction: np.ndarray, gauge: np.ndarray, target: float, limit: float) -> float | None:
        state, stations = self.present_state, np.append(0, np.geomspace(1e-9 * limit, limit, 120))
        side = np.sign(target - self._stress_of(state[0]) @ gauge)
        if side == 0:
            return 0.0
        for _ in range(2):  # first find the interval that holds the target, then divide it
            states = np.concatenate(
                [state[None], strain_points(self.law, state, np.diff(stations)[:, None, None] * direction)]
            )
            excess = side * (self._stress_of(states[:, 0]) @ gauge - target)
            if not (excess >= 0).any():
                return None if stations[0] == 0 and stations[-1] == limit else float(stations[-1])
            after = int(np.argmax(excess >= 0))
            pair = slice(after - 1, after + 1)
            distance = np.interp(0, excess[pair], stations[pair])
            state, stations = states[after - 1], np.linspace(stations[after - 1], stations[after], 33)
        return float(distance)

    def _step_holding(
        self, driven: np.ndarray, hold: Hold, guess: np.ndarray, slope: np.ndarray, size: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        initial = self._stress_of(self._states[0][0])
        scale = np.maximum(np.abs(self._stress_of(self.present_state)), np.abs(initial)).max(axis=1) + 1.0
        trial: list[np.ndarray] = []

        def miss(free: np.ndarray) -> np.ndarray:
            increment = (driven + free[:, None] * hold.free)[None]
            trial[:] = increment, strain_points(self.law, self.present_state, increment)
            swelling = (self.present_strain + increment[0]) @ UNIT
            return (self._stress_of(trial[1][0]) - initial) @ hold.gauge + hold.water_modulus * swelling

        free, slope, left = _root(miss, guess, slope, size, hold.tolerance * scale)
        if not (np.abs(left) <= WORST_MISS * scale + GAP_RESOLUTION).all():
            raise ControlError(f"the stress cannot be held beyond a strain of {np.abs(self.present_strain).max():.3g}")
        self._record(*trial)
        return free, slope

    def _stress_of(self, states: np.ndarray) -> np.ndarray:
        return self.law.fields.of(states, "stress")

    def _record(self, increments: np.ndarray, states: np.ndarray) -> None:
        strains = self.present_strain + np.cumsum(increments, axis=0)
        broken = ~np.isfinite(states).all(axis=(1, 2))
        if broken.any():
            raise ControlError(f"the stress is not finite at a strain of {np.abs(strains[broken.argmax()]).max():.3g}")
        self._strains.append(strains)
        self._states.append(states)


def eased(steps: int) -> np.ndarray:
    """Stations from 0 to 1 that lie closest at the ends, where a reversal changes the stiffness fastest."""
    return (1 - np.cos(np.linspace(0, np.pi, steps + 1))) / 2


def _root(
    rising: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    slope: np.ndarray,
    reach: np.ndarray,
    tolerance: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Zeros of rising functions, their slopes and what is left of them. `rising` was last called at the result.

    Secant steps of at most `reach`, which doubles; bisection when the zero is bracketed and they stray or stall.
    """
    low, high, value = np.full_like(x, -np.inf), np.full_like(x, np.inf), rising(x)
    for attempt in range(MAX_TRIALS):
        searching = (np.abs(value) > tolerance) & (high - low > 1e-9 * reach)
        if not searching.any():
            break
        low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
        longest = np.minimum(reach * 2.0**attempt, 0.05)
        new = x - np.clip(value / slope, -longest, longest)
        with np.errstate(invalid="ignore", divide="ignore"):
            bisect = np.isfinite(high - low) & ((new <= low) | (new >= high) | (attempt > 8))
            new = np.where(searching, np.where(bisect, (low + high) / 2, new), x)
            new_value = rising(new)
            secant = (new_value - value) / (new - x)
        slope = np.where(searching, np.where(secant > 0, secant, slope / 2), slope)
        x, value = new, new_value
    return x, slope, value
