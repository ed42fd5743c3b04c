"""Linear elasticity with Mohr and Coulomb's perfectly plastic limit, a dilation angle and a tension cut-off.

With the principal stresses σ₁ ≥ σ₂ ≥ σ₃, tension positive, the limits are k σ₁ − σ₃ ≤ σc and σ₁ ≤ σt. The plastic
potential of the first is m σ₁ − σ₃. Both are planes, so the return of a trial stress is exact, also to their edges.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from constitutive.laws.law import Fields, Law, Moduli, Points, given_as, require
from constitutive.laws.stiffness import SmallStrainStiffness
from constitutive.laws.strength import Strength
from constitutive.simd.compiled import inlined
from constitutive.simd.lanes import Lanes, any_of, leading, load, maximum, minimum, where
from constitutive.simd.tensor import (
    Tensor,
    choose,
    load_tensor,
    mohr_circle,
    plus_unit,
    store_tensor,
    trace,
    with_principal_values,
)

UNLIMITED = 1e30  # Pa
FIELDS = {"shear_modulus": 1, "lame_modulus": 1, "compressive_strength": 1, "tensile_strength": 1}
SHEAR, LAME, COMPRESSIVE, TENSILE = map(Fields(**FIELDS).offset, FIELDS)


class Criterion(NamedTuple):
    """Plastic multipliers count in units of stress, as 2G times the plastic strain, so these are all constants."""

    k: float  # (1 + sin φ)/(1 − sin φ)
    m: float  # the same of the dilation angle
    nu: float
    lateral: float  # λ/2G: the fall of all three stresses for a unit of plastic swelling
    # The multiplier for a unit of excess: on the plane, on its edges σ₁ = σ₂ and σ₂ = σ₃, and in tension.
    on_plane: float
    on_upper_edge: float
    on_lower_edge: float
    in_one_tension: float
    in_two_tensions: float
    inverse_k_plus_one: float


CRITERION_SIZE = len(Criterion._fields)


class Principal(NamedTuple):
    major: Lanes
    middle: Lanes
    minor: Lanes


@inlined
def _shear_return(c: Criterion, trial: Principal, compressive: Lanes) -> Principal:
    """Two stresses that meet go on together, so the excess is the largest of three falling lines in the multiplier."""
    upper, lower = 0.5 * (trial.major + trial.middle), 0.5 * (trial.middle + trial.minor)
    on_plane = c.on_plane * (c.k * trial.major - trial.minor - compressive)
    on_upper_edge = c.on_upper_edge * (c.k * upper - trial.minor - compressive)
    on_lower_edge = c.on_lower_edge * (c.k * trial.major - lower - compressive)
    multiplier = maximum(maximum(on_plane, 0.0), maximum(on_upper_edge, on_lower_edge))
    major = maximum(trial.major - c.m * multiplier, upper - (0.5 * c.m) * multiplier)
    minor = minimum(trial.minor + multiplier, lower + 0.5 * multiplier)
    middle, by_dilation = maximum(minimum(trial.middle, major), minor), (c.lateral * (c.m - 1)) * multiplier
    return Principal(major - by_dilation, middle - by_dilation, minor - by_dilation)


@inlined
def _tension_return(c: Criterion, trial: Principal, tensile: Lanes) -> Principal:
    in_one = c.in_one_tension * maximum(trial.major - tensile, 0.0)
    fall = c.lateral * maximum(in_one, c.in_two_tensions * (trial.major + trial.middle - 2.0 * tensile))
    return Principal(
        minimum(trial.major - fall, tensile),
        minimum(trial.middle - fall, tensile),
        minimum(trial.minor - fall, tensile),
    )


@inlined
def _return(c: Criterion, trial: Principal, compressive: Lanes, tensile: Lanes) -> Principal:
    """To the shear limit if that keeps the other, else to the tension limit if that does, else to where they meet."""
    sheared = _shear_return(c, trial, compressive)
    cracks = sheared.major > tensile
    if not any_of(cracks):
        return sheared
    cracked, least = _tension_return(c, trial, tensile), c.k * tensile - compressive
    both = c.k * cracked.major - cracked.minor > compressive
    between = trial.middle + c.nu * ((tensile - trial.major) + (least - trial.minor))  # no plastic strain along it
    return Principal(
        where(cracks, where(both, tensile, cracked.major), sheared.major),
        where(cracks, where(both, maximum(minimum(between, tensile), least), cracked.middle), sheared.middle),
        where(cracks, where(both, least, cracked.minor), sheared.minor),
    )


@inlined
def limited(c: Criterion, state: np.ndarray, at: int, trial: Tensor) -> tuple[Tensor, bool]:
    """The stress that an elastic trial returns to, and whether any point has yielded."""
    compressive, tensile = load(state, at + COMPRESSIVE), load(state, at + TENSILE)
    centre, radius = mohr_circle(trial)
    high, low = centre + radius, centre - radius
    principal = Principal(maximum(high, trial.zz), minimum(maximum(trial.zz, low), high), minimum(low, trial.zz))
    yields = (c.k * principal.major - principal.minor > compressive) | (principal.major > tensile)
    if not any_of(yields):
        return trial, False
    major, middle, minor = _return(c, principal, compressive, tensile)
    zz_is_major, zz_is_minor = trial.zz > high, trial.zz < low
    zz = where(zz_is_major, major, where(zz_is_minor, minor, middle))
    high, low = where(zz_is_major, middle, major), where(zz_is_minor, middle, minor)
    return choose(yields, with_principal_values(trial, radius, high, low, zz), trial), True


@inlined
def elastic_trial(state: np.ndarray, at: int, strain: Tensor) -> Tensor:
    shear, lame = load(state, at + SHEAR), load(state, at + LAME)
    return plus_unit(load_tensor(state, at) + (2.0 * shear) * strain, lame * trace(strain))


@inlined
def moduli_at(c: Criterion, state: np.ndarray, at: int, stress: Tensor) -> Moduli:
    shear, lame, centre = load(state, at + SHEAR), load(state, at + LAME), 0.5 * (stress.xx + stress.yy)
    strength = c.inverse_k_plus_one * (load(state, at + COMPRESSIVE) - (c.k - 1) * centre)
    return Moduli(shear, lame + 2.0 * shear, 2.0 * (shear + lame), maximum(strength, 0.0))


@inlined
def advance_plastic(constants: np.ndarray, state: np.ndarray, at: int, strain: Tensor) -> Moduli:
    c = Criterion(*leading(constants, CRITERION_SIZE))
    stress, _ = limited(c, state, at, elastic_trial(state, at, strain))
    store_tensor(state, at, stress)
    return moduli_at(c, state, at, stress)


def _flow_number(angle: float | None) -> float:
    sine = math.sin(math.radians(angle or 0.0))
    return (1 + sine) / (1 - sine)


@dataclass(frozen=True, kw_only=True)
class Elastoplastic(SmallStrainStiffness, Strength, Law):
    """What the laws from site data share: a stiffness and a strength at each point, and the state that holds them."""

    tensile_strength: float | None = field(default=None, metadata=given_as("stress"))

    stiffens = False
    advance = staticmethod(advance_plastic)

    def __post_init__(self) -> None:
        SmallStrainStiffness.__post_init__(self)
        Strength.__post_init__(self)
        require((self.tensile_strength or 0) >= 0, "tensile_strength", "must not be negative")

    @property
    def fields(self) -> Fields:
        return Fields(**FIELDS)

    @property
    def is_soft_at_the_surface(self) -> bool:
        return self.reference_pressure is not None

    @property
    def k0(self) -> float:
        return 1 - self.sine if self.friction_angle else self.nu / (1 - self.nu)

    def criterion(self, dilation_angle: float = 0.0) -> Criterion:
        k, m, lateral = _flow_number(self.friction_angle), _flow_number(dilation_angle), self.lame_ratio / 2
        coupling = lateral * (k - 1) * (m - 1)
        in_shear = (1 / (coupling + share) for share in (k * m + 1, k * m / 2 + 1, k * m + 1 / 2))
        return Criterion(k, m, self.nu, lateral, *in_shear, 1 / (lateral + 1), 1 / (2 * lateral + 1), 1 / (k + 1))  # type: ignore[call-arg]

    def constants(self) -> Criterion:
        return self.criterion()

    def strength_fields(self, points: Points, share: float = 1.0) -> dict[str, np.ndarray]:
        """σc and σt, with a `share` of the cohesion. No tension goes beyond the apex of the criterion."""
        if not self.has_strength:
            return dict.fromkeys(("compressive_strength", "tensile_strength"), np.array(UNLIMITED))
        k = _flow_number(self.friction_angle)
        compressive = (
            share * 2 * math.sqrt(k) * self.cohesion_at(points.level, points.depth_in_soil, points.vertical_stress)
        )
        apex = compressive / (k - 1) if k > 1 else np.array(UNLIMITED)
        cut_off = UNLIMITED if self.tensile_strength is None else self.tensile_strength
        return {"compressive_strength": compressive, "tensile_strength": np.minimum(apex, cut_off)}

    def stiffness_fields(self, points: Points, pressure: np.ndarray) -> dict[str, np.ndarray]:
        shear = self.shear_modulus(points, pressure)
        return {"shear_modulus": shear, "lame_modulus": self.lame_ratio * shear}

    def start(self, points: Points) -> Mapping[str, ArrayLike]:
        """The horizontal stress is brought between the active and the passive one.

        Construction meets the stiffness that K0 gives under the finished ground.
        """
        limits, k = self.strength_fields(points), _flow_number(self.friction_angle)
        stress, compressive = np.array(points.stress, float), limits["compressive_strength"]
        for axis in (0, 2):
            stress[:, axis] = np.clip(stress[:, axis], k * stress[:, 1] - compressive, (stress[:, 1] + compressive) / k)
        pressure = points.vertical_stress * (1 + 2 * self.k0) / 3
        return {"stress": stress, **limits, **self.stiffness_fields(points, pressure)}

    def take_up_rest(self, points: Points) -> Mapping[str, ArrayLike]:
        return self.stiffness_fields(points, points.pressure)


@dataclass(frozen=True, kw_only=True)
class MohrCoulomb(Elastoplastic):
    dilation_angle: float = field(default=0.0, metadata=given_as("angle"))
    tensile_strength: float | None = field(default=0.0, metadata=given_as("stress"))

    name = "mohr-coulomb"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.has_strength, "friction_angle", "no strength is given; add friction_angle, cohesion or su")
        reason = "must lie between 0 and the friction angle"
        require(0 <= self.dilation_angle <= (self.friction_angle or 0), "dilation_angle", reason)

    def constants(self) -> Criterion:
        return self.criterion(self.dilation_angle)
