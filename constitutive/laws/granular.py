"""What the hypoelastic and the hypoplastic law share: the functions of the stress ratio and the tensor L.

Equation numbers are those of Triantafyllidis (2013), with eq. 26 and 27 as in von Wolffersdorff (1996).
"""

import math
from typing import NamedTuple

from constitutive.laws.law import Law, Moduli, require
from constitutive.simd.compiled import inlined
from constitutive.simd.lanes import Lanes, any_of, maximum, minimum, sqrt
from constitutive.simd.tensor import Tensor, determinant, dot, plus_unit, trace

DEFAULT_SHIFT = 1e3  # Pa, p_t
LARGEST_OBLIQUITY = 0.99 * math.sqrt(2 / 3)  # ‖T̂*‖ just short of uniaxial stress, where F is 0/0


class Granular(Law):
    """A law that works on T − p_t·1 and keeps every principal value of that compressive."""

    phi_c: float
    p_t: float

    def __post_init__(self) -> None:
        require(5 <= self.phi_c <= 60, "phi_c", f"must be an angle in degrees from 5 to 60, not {self.phi_c:g}")
        require(self.p_t >= 0, "p_t", "must not be negative")

    @property
    def k0(self) -> float:
        return 1 - math.sin(math.radians(self.phi_c))

    @property
    def a(self) -> float:
        """Eq. 27."""
        sine = math.sin(math.radians(self.phi_c))
        return math.sqrt(3) * (3 - sine) / (2 * math.sqrt(2) * sine)

    @property
    def floor(self) -> float:
        """The least compression [Pa] that the skeleton keeps in any direction."""
        return max(0.1 * self.p_t, 10.0)


class StressRatio(NamedTuple):
    pressure: Lanes  # p
    ratio: Tensor  # T̂
    squared: Lanes  # T̂:T̂
    F: Lanes


@inlined
def stress_ratio(stress: Tensor, floor: float) -> StressRatio:
    """Eq. 26 to 28. A trial stress beyond the compressive octant is read as the nearest one inside it."""
    mean = trace(stress) * (1 / 3)
    pressure = maximum(-mean, 0.5 * floor)
    deviator = plus_unit(stress, -mean)
    squared = dot(deviator, deviator) + 1e-12
    scale = (1 / 3) / pressure  # T̂* = −scale · deviator
    if any_of(squared > (3 * LARGEST_OBLIQUITY) ** 2 * (pressure * pressure)):
        scale = minimum(scale, LARGEST_OBLIQUITY / sqrt(squared))
    tan2 = (3.0 * squared) * (scale * scale)  # tan²ψ
    # 2 + √2 tan ψ cos 3θ, times `squared`: in this form it waits for no root and needs no further division.
    denominator = maximum(2.0 * squared + (18.0 * scale) * determinant(deviator), 1e-3 * squared)
    F = sqrt(0.125 * tan2 + ((2.0 - tan2) * squared) / denominator) - sqrt(0.125 * tan2)
    return StressRatio(pressure, plus_unit(-scale * deviator, 1 / 3), (tan2 + 1.0) * (1 / 3), minimum(F, 1.1))


class Linear(NamedTuple):
    """The tensor L of eq. 25: L:X = identity · X + dyadic · (T̂:X) T̂."""

    identity: Lanes
    dyadic: Lanes
    ratio: Tensor


@inlined
def linear_part(factor: Lanes, a: float, stress: StressRatio) -> Linear:
    return Linear(factor * (stress.F * stress.F), factor * (a * a), stress.ratio)


@inlined
def apply(L: Linear, X: Tensor) -> Tensor:
    return L.identity * X + (L.dyadic * dot(L.ratio, X)) * L.ratio


@inlined
def largest_eigenvalue(L: Linear) -> Lanes:
    return L.identity + L.dyadic * dot(L.ratio, L.ratio)


@inlined
def moduli_of(L: Linear, shear_gain: Lanes, small_strain_gain: Lanes, largest_gain: Lanes, strength: Lanes) -> Moduli:
    in_plane = largest_eigenvalue(L) - L.dyadic * (L.ratio.zz * L.ratio.zz)
    constrained = L.identity + L.dyadic * (L.ratio.yy * L.ratio.yy)
    return Moduli(shear_gain * (0.5 * L.identity), small_strain_gain * constrained, largest_gain * in_plane, strength)
