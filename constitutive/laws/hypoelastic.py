"""The hypoelastic law of Triantafyllidis (2013), eq. 25: Ṫ = (p/κ) (F² D + a² (T̂:D) T̂)."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from constitutive.laws.granular import (
    DEFAULT_SHIFT,
    Granular,
    Linear,
    apply,
    largest_eigenvalue,
    linear_part,
    moduli_of,
    stress_ratio,
)
from constitutive.laws.integrator import SMOOTH_STRESS, WITHOUT_MEMORY, Point, integrated
from constitutive.laws.law import Moduli, given_as, require
from constitutive.simd.compiled import inlined
from constitutive.simd.lanes import Lanes, spread
from constitutive.simd.tensor import Tensor, zero


class HypoelasticConstants(NamedTuple):
    p_t: float
    floor: float
    a: float
    inverse_kappa: float
    smooth_stress: float = SMOOTH_STRESS


class HypoelasticTangent(NamedTuple):
    L: Linear
    moduli: Moduli
    stiffest: Lanes


@inlined
def _tangent(constants: HypoelasticConstants, point: Point) -> HypoelasticTangent:
    stress = stress_ratio(point.stress, constants.floor)
    L = linear_part(stress.pressure * constants.inverse_kappa, constants.a, stress)
    return HypoelasticTangent(L, moduli_of(L, 1.0, 1.0, 1.0, math.inf), largest_eigenvalue(L))


@inlined
def _rate(constants: HypoelasticConstants, tangent: HypoelasticTangent, point: Point, D: Tensor) -> Point:
    return Point(apply(tangent.L, D), spread(0.0), zero())


@dataclass(frozen=True)
class Hypoelastic(Granular):
    """Stiffness in proportion to the mean stress, with no limit on the shear stress but that of tension."""

    kappa: float
    phi_c: float = field(metadata=given_as("angle"))
    p_t: float = field(default=DEFAULT_SHIFT, metadata=given_as("stress", warn_below=50))

    name = "hypoelastic"
    fields = WITHOUT_MEMORY
    advance = staticmethod(integrated(HypoelasticConstants, fields, _tangent, _rate))

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.kappa < 1, "kappa", "the swelling index must lie between 0 and 1")

    def constants(self) -> HypoelasticConstants:
        return HypoelasticConstants(self.p_t, self.floor, self.a, 1 / self.kappa)
