"""Prater's (1973) stability numbers Ns = c/(FγH) of a dry, uniform slope with a level crest.

Surfaces pass through the toe. `friction` is the mobilised tan φ/F, angles are radians, kv is positive downward.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from constitutive.simd.compiled import cached, inlined

GOLDEN = (math.sqrt(5) - 1) / 2
CHORDS, OPENINGS = 120, 24  # the scan that precedes each golden section
WIDEST_OPENING = 3.0


class Case(NamedTuple):
    slope: float  # i
    friction: float  # T
    kh: float
    kv: float

    @property
    def is_unbounded(self) -> bool:
        """Whether the level ground itself fails at depth, so that Ns has no global maximum."""
        return self.kh / (1 + self.kv) > 1.002 * self.friction  # equality is bounded, and arrives here rounded


def plane_number(case: Case) -> tuple[float, float]:
    """Ns of the worst plane (eq. 7) and its inclination θ. Both are NaN where the worst plane would not rise."""
    phi = math.atan(case.friction)
    theta = min((case.slope + phi - math.atan2(case.kh, 1 + case.kv)) / 2, case.slope)
    if theta <= 0:
        return math.nan, math.nan
    push = (1 + case.kv) * math.sin(theta - phi) + case.kh * math.cos(theta - phi)
    return math.sin(case.slope - theta) / (2 * math.sin(case.slope) * math.cos(phi)) * push, theta


def worst_direction_number(case: Case) -> tuple[float, float]:
    """Ns and θ of the worst plane if the acceleration, as large as kh and kv together, dips at θ − φ (eq. 9 and 10)."""
    phi, size = math.atan(case.friction), math.hypot(case.kh, case.kv)

    def number(theta: float) -> float:
        push = math.sin(theta - phi) + size
        return math.sin(case.slope - theta) / (2 * math.sin(case.slope) * math.cos(phi)) * push

    theta = float(minimize_scalar(lambda theta: -number(theta), bounds=(0, case.slope), options={"xatol": 1e-9}).x)
    return (number(theta), theta) if theta > 1e-6 else (math.nan, math.nan)


def equivalent_coefficient(depths: np.ndarray, coefficients: np.ndarray) -> float:
    """Eq. 11 for a wedge, from k at even depths over H, which are the middles of its bands."""
    return float(np.average(coefficients, weights=1 - depths))


@inlined
def _spiral_shape(friction: float, chord: float, opening: float) -> tuple[float, float, float]:
    """m, the ratio of the two radii; g, the upper radius over H; and j, the inclination of the toe's radius."""
    m = math.exp(opening * friction)
    s = math.sqrt(1 + m * m - 2 * m * math.cos(opening))
    return m, 1 / (s * math.sin(chord)), chord + math.asin(min(math.sin(opening) / s, 1.0))


@inlined
def _spiral_number(case: Case, chord: float, opening: float) -> float:
    """Eq. 13–18 for the spiral whose chord is inclined by t and whose opening angle is z."""
    friction = case.friction
    m, g, j = _spiral_shape(friction, chord, opening)
    q = math.pi - opening - j
    sin_q, cos_q, cot_i, cot_j = math.sin(q), math.cos(q), 1 / math.tan(case.slope), 1 / math.tan(j)
    a, b, c = m**3 * math.sin(j) - sin_q, m**3 * math.cos(j) + cos_q, g**3 / (3 * (1 + 9 * friction**2))
    m1, m4 = c * (a - 3 * friction * b), c * (b + 3 * friction * a)
    m2 = g**3 * sin_q * (cos_q**2 - (sin_q * cot_j) ** 2) / 6
    m5 = g**3 * sin_q**2 * (cos_q + sin_q * cot_j) / 3
    m3 = (cot_i - cot_j) * (cot_i + cot_j - 3 * m * g * math.cos(j)) / 6
    m6 = (cot_i - cot_j) * (3 * g * sin_q + 1) / 6
    cohesion = g * g * ((m * m - 1) / (2 * friction) if friction > 1e-9 else opening)
    return ((1 + case.kv) * (m1 - m2 - m3) + case.kh * (m4 - m5 - m6)) / cohesion


@cached
def _worst_opening(case: Case, chord: float) -> tuple[float, float]:
    step, best, best_number = WIDEST_OPENING / OPENINGS, 0.0, -math.inf
    for count in range(1, OPENINGS):
        number = _spiral_number(case, chord, count * step)
        if number > best_number:
            best, best_number = count * step, number
    low, high = max(best - step, 5e-3), best + step
    for _ in range(22):
        first, second = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
        is_left = _spiral_number(case, chord, first) > _spiral_number(case, chord, second)
        low, high = (low, second) if is_left else (first, high)
    return _spiral_number(case, chord, (low + high) / 2), (low + high) / 2


@cached
def spiral_number(case: Case) -> tuple[float, float, float]:
    """Ns, t and z of the first maximum met on the way from the face into the slope; NaN if there is none."""
    step, last = case.slope / CHORDS, -math.inf
    for count in range(CHORDS):
        chord = case.slope - (count + 1e-3) * step
        number = _worst_opening(case, chord)[0]
        if number < last:
            low, high = chord, min(chord + 2 * step, case.slope - 1e-3 * step)
            for _ in range(22):
                first, second = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
                is_left = _worst_opening(case, first)[0] > _worst_opening(case, second)[0]
                low, high = (low, second) if is_left else (first, high)
            number, opening = _worst_opening(case, (low + high) / 2)
            return number, (low + high) / 2, opening
        last = number
    return math.nan, math.nan, math.nan


def spiral_path(case: Case, corners: int = 61) -> np.ndarray:
    """The worst spiral from the toe to the crest, over H, with the toe at the origin."""
    _, chord, opening = spiral_number(case)
    m, g, j = _spiral_shape.py_func(case.friction, chord, opening)  # type: ignore[attr-defined]
    turned = np.linspace(0, opening, corners)
    spokes = (m * g * np.exp(-case.friction * turned) * [np.cos(j + turned), np.sin(j + turned)]).T
    return spokes[0] - spokes


def plane_path(case: Case) -> np.ndarray:
    return np.array([[0.0, 0.0], [1 / math.tan(plane_number(case)[1]), 1.0]])


def design_chart(slopes: np.ndarray, frictions: np.ndarray, kh: float, kv: float) -> np.ndarray:
    """Ns of the spiral, [slope, friction]; NaN where there is no global maximum."""
    cases = [Case(float(slope), float(friction), kh, kv) for slope in slopes for friction in frictions]
    numbers = [math.nan if case.is_unbounded else max(spiral_number(case)[0], 0.0) for case in cases]
    return np.reshape(numbers, (len(slopes), len(frictions)))


@dataclass(frozen=True)
class UniformSlope:
    """Results here follow the maximum next to the face; `Case.is_unbounded` says whether that counts."""

    angle: float
    tan_phi: float
    cohesion: float  # c/(γH)
    number: Callable[[Case], tuple[float, ...]]  # one of the three *_number functions
    # Of a wedge in still water, over those of the dry one (eq. 3b): the water adds mass, and takes weight.
    mass: float = 1.0
    weight: float = 1.0

    def case(self, factor: float, kh: float, kv: float) -> Case:
        return Case(self.angle, self.tan_phi / factor, self.mass * kh, self.weight - 1 + self.mass * kv)

    def _tilt(self, kh: float, kv: float) -> float:
        """Of the resultant load from the vertical."""
        case = self.case(1.0, kh, kv)
        if self.number is worst_direction_number:
            return math.asin(min(math.hypot(case.kh, case.kv), 1.0))
        return math.atan2(case.kh, 1 + case.kv)

    def factor(self, kh: float, kv: float) -> float:
        """The F with Ns(tan φ/F) = c/(FγH)."""
        if self.cohesion == 0:  # the face itself slides
            return max(self.tan_phi / math.tan(self.angle + self._tilt(kh, kv)), 0.0)
        return _root(lambda factor: self._shortfall(factor, kh, kv), max(self.tan_phi / 20, 1e-4), 1e4)

    def yield_coefficient(self, kv: float) -> float:
        """The kh with F = 1; 0 if the slope fails without it."""
        if self.cohesion == 0:
            return max((self.weight / self.mass + kv) * math.tan(math.atan(self.tan_phi) - self.angle), 0.0)
        return 0.0 if self._shortfall(1.0, 0.0, kv) >= 0 else _root(lambda kh: self._shortfall(1.0, kh, kv), 0.0, 10.0)

    def _shortfall(self, factor: float, kh: float, kv: float) -> float:
        """The cohesion needed less that mobilised; without a maximum, no cohesion is enough."""
        case = self.case(factor, kh, kv)
        if math.atan(case.friction) >= self.angle + self._tilt(kh, kv):  # friction alone holds the slope
            return -self.cohesion / factor
        needed = self.number(case)[0]
        return 1e3 if math.isnan(needed) else needed - self.cohesion / factor


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """NaN where the function has no root but jumps across zero."""
    if not function(low) < 0 < function(high):
        return math.nan
    root = float(brentq(function, low, high, xtol=1e-9, maxiter=300))
    return root if abs(function(root)) < 1e-6 else math.nan
