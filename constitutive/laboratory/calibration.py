"""Fitting the eight parameters of hypoplasticity to oedometer and triaxial tests, by bounded least squares."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from constitutive.laboratory.control import ControlError
from constitutive.laboratory.programmes import Soil
from constitutive.laboratory.replay import Measurement, first_loading, replay, residuals
from constitutive.laws.hypoplastic import Hypoplastic
from constitutive.laws.law import ParameterError, require

Range = tuple[float, float]

# In the order in which they are chosen: the range of a parameter may depend on those before it.
RANGES: dict[str, Range] = {
    "phi_c": (20.0, 45.0),
    "hs": (1e7, 1e11),
    "n": (0.1, 0.7),
    "ec0": (0.3, 2.5),
    "ed0": (0.1, 2.0),
    "ei0": (0.35, 3.5),
    "alpha": (0.03, 0.6),
    "beta": (0.1, 6.0),
}
SHARES_OF_EC0: dict[str, Range] = {"ed0": (0.4, 0.85), "ei0": (1.05, 1.4)}
LARGEST_LOSS = 0.8  # of 3 + a² in the denominator of fb, which must stay positive
SCATTER = 0.15  # of a parameter among sands, as a share of its range
FACTS_PER_TEST = 3  # about as many independent numbers as one test gives: a stiffness, a strength, a dilatancy
STEP = 5e-3  # of the range, for derivatives: well above the noise of the integrator
FAILED = 10.0  # the misfit of parameters with which a test cannot be run
AT_BOUND = 2e-3
MOST_ITERATIONS = 40


class Calibration(NamedTuple):
    law: Hypoplastic
    at_bounds: dict[str, Range]  # the parameters that the tests push against an end of their range
    converged: bool


def typical_parameters(void_ratios: Sequence[float], ec0: float | None = None) -> dict[str, float]:
    """A start for a sand of which only the void ratios of its specimens are known."""
    ec0 = ec0 or max(1.05 * max(void_ratios), 1.25 * float(np.mean(void_ratios)))
    return {
        "phi_c": 33,
        "hs": 2e9,
        "n": 0.3,
        "ed0": 0.6 * ec0,
        "ec0": ec0,
        "ei0": 1.15 * ec0,
        "alpha": 0.15,
        "beta": 1.5,
    }


class Space:
    """Maps the unit cube onto parameter sets, all of them valid and with every specimen between ed0 and ei0."""

    def __init__(self, start: Hypoplastic, ranges: Mapping[str, Range], void_ratios: Sequence[float]) -> None:
        self._start, self._ranges = start, RANGES | dict(ranges)
        self.free = [name for name, (low, high) in self._ranges.items() if low < high]
        if "ed0" not in ranges:
            self._narrow("ed0", 0, min(void_ratios), f"a specimen has e = {min(void_ratios):.3g}")
        self._narrow("ei0", max(void_ratios), math.inf, f"a specimen has e = {max(void_ratios):.3g}")
        for name, (least, most) in SHARES_OF_EC0.items():
            low, high = self._ranges[name]
            self._narrow(
                "ec0", low / most, high / least, f"{name} is {low:.3g} to {high:.3g}, and {least} to {most} ec0"
            )

    def _narrow(self, name: str, least: float, most: float, because: str) -> None:
        low, high = self._ranges[name]
        require(max(low, least) <= min(high, most), name, f"no value from {low:.3g} to {high:.3g} can hold: {because}")
        self._ranges[name] = max(low, least), min(high, most)

    def range_of(self, name: str, values: Mapping[str, float]) -> Range:
        """Given the `values` of the parameters before it."""
        low, high = self._ranges[name]
        if name in SHARES_OF_EC0:
            least, most = SHARES_OF_EC0[name]
            return max(low, least * values["ec0"]), min(high, most * values["ec0"])
        if name == "alpha":
            a = replace(self._start, phi_c=values["phi_c"], alpha=0).a
            looseness = (values["ei0"] - values["ed0"]) / (values["ec0"] - values["ed0"])
            most = math.log(LARGEST_LOSS * (3 + a**2) / (math.sqrt(3) * a)) / math.log(looseness)
            return low, max(low, min(high, most))
        return low, high

    def law_at(self, point: np.ndarray) -> Hypoplastic:
        shares, values = dict(zip(self.free, point.tolist(), strict=True)), dict[str, float]()
        for name in RANGES:
            (low, high), share = self.range_of(name, values), shares.get(name, 0.0)
            values[name] = low * (high / low) ** share if name == "hs" else low + (high - low) * share
        return replace(self._start, **values)  # type: ignore[arg-type]

    def nearest_point(self, law: Hypoplastic) -> np.ndarray:
        shares, values = {}, dict[str, float]()
        for name in RANGES:
            low, high = self.range_of(name, values)
            values[name] = min(max(getattr(law, name), low), high)
            first, value, last = np.log([low, values[name], high]) if name == "hs" else (low, values[name], high)
            shares[name] = (value - first) / (last - first) if last > first else 0.5
        return np.array([shares[name] for name in self.free])


def calibrate(
    start: Hypoplastic,
    tests: Sequence[Measurement],
    ranges: Mapping[str, Range],
    soil_of: Callable[[Hypoplastic], Soil],
    void_ratios: Sequence[float],
    progress: Callable[[float], None] = lambda share: None,
) -> Calibration:
    """The law with the least sum of squared misfits over monotonic `tests`, whose other parameters are the start's.

    The law never meets a real sand exactly, and plain least squares then buys small gains with far-off parameters that
    predict badly. So the sum is multiplied by 1 + (distance from the start / SCATTER)² / (number of facts). This pull
    weakens as tests are added, and vanishes where they can be met.

    `ranges` replace those of RANGES; equal ends hold a parameter. The law will be valid for all `void_ratios`.
    """
    space = Space(start, ranges, void_ratios)
    tests = [test._replace(columns=first_loading(test)) for test in tests]
    origin, count = space.nearest_point(start), sum(len(residuals(test, test.columns)) for test in tests)
    if not space.free:
        return Calibration(space.law_at(origin), {}, True)
    pull = 1 / (SCATTER * math.sqrt(FACTS_PER_TEST * len(tests)))
    known: dict[bytes, np.ndarray] = {}

    def misses(point: np.ndarray) -> np.ndarray:
        if point.tobytes() not in known:
            found = np.full(count, FAILED / math.sqrt(count))
            with suppress(ControlError, ParameterError):
                simulated = replay(soil_of(space.law_at(point)), tests)
                found = np.concatenate(list(map(residuals, tests, simulated))) / math.sqrt(len(tests))
            known[point.tobytes()] = np.append(found, pull * np.linalg.norm(found) * (point - origin))
            progress(1 - math.exp(-len(known) / (8 * len(point))))
        return known[point.tobytes()]

    def derivatives(point: np.ndarray) -> np.ndarray:
        steps = np.diag(np.where(point < 0.5, STEP, -STEP))
        return np.column_stack([(misses(point + step) - misses(point)) / step.sum() for step in steps])

    first = np.clip(origin, 0.02, 0.98)
    found = least_squares(misses, first, derivatives, (0, 1), ftol=3e-3, xtol=1e-4, max_nfev=MOST_ITERATIONS)
    if np.linalg.norm(found.fun) >= FAILED:
        raise ControlError("the tests cannot be simulated with the starting parameters or with any near them")
    law = space.law_at(found.x)
    pushed = [name for name, share in zip(space.free, found.x, strict=True) if min(share, 1 - share) < AT_BOUND]
    return Calibration(law, {name: space.range_of(name, vars(law)) for name in pushed}, found.status > 0)
