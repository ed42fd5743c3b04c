"""An overlay of von Mises surfaces (Iwan 1967) that follows curves of modulus and damping, and a slider in series.

The overlay acts on the change of the deviatoric strain from rest, so a small wave meets G_max under any static stress.
The slider limits the whole stress to the Mohr-Coulomb strength, and what it slips is kept from the overlay. The
volume is elastic. While the ground is built, the overlay is elastic: the soil is that of `mohr_coulomb`.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from constitutive.laws import curves as families
from constitutive.laws.backbone import SPACING_PATTERN, SURFACES, Backbone, fit_overlay
from constitutive.laws.curves import Curves
from constitutive.laws.law import Fields, Moduli, Points, given_as, require
from constitutive.laws.mohr_coulomb import (
    CRITERION_SIZE,
    FIELDS,
    LAME,
    SHEAR,
    UNLIMITED,
    Criterion,
    Elastoplastic,
    advance_plastic,
    limited,
    moduli_at,
)
from constitutive.laws.stiffness import LEAST_PRESSURE
from constitutive.simd.compiled import inlined
from constitutive.simd.lanes import Lanes, any_of, leading, load, maximum, minimum, spread, sqrt, store, where
from constitutive.simd.tensor import Tensor, deviator_of, dot, load_tensor, plus_unit, store_tensor, trace, zero
from constitutive.simd.width import WIDTH

# The ground is built with this share of its strength, so that no point rests on the verge of slipping.
STRENGTH_IN_CONSTRUCTION = 0.98
LEAST_STRENGTH = 1e-7  # over G_max, for the backbone of a point without any
DEVIATOR_SIZE = 3 * WIDTH  # xx, yy and xy

STATE = Fields(
    **FIELDS,
    damping_ratio=1,  # at small strain, for the solver's filter
    backbone_strength=1,
    first_yield_strain=1,  # zero while the ground is built
    spacing=1,
    stop_modulus=1,  # beyond the last yield strain, where it hands the strain over to the slider
    overlay_strain=3,
    overlay_stress=3,
    plastic_moduli=SURFACES,
    elastic_moduli=SURFACES,
    spring_strains=3 * SURFACES,  # of the plastic springs
)
BACKBONE_STRENGTH, FIRST_YIELD, SPACING, STOP = map(
    STATE.offset, ("backbone_strength", "first_yield_strain", "spacing", "stop_modulus")
)
OVERLAY_STRAIN, OVERLAY_STRESS, PLASTIC, ELASTIC, SPRINGS = map(
    STATE.offset, ("overlay_strain", "overlay_stress", "plastic_moduli", "elastic_moduli", "spring_strains")
)


@inlined
def _load_deviator(state: np.ndarray, at: int) -> Tensor:
    xx, yy = load(state, at), load(state, at + WIDTH)
    return Tensor(xx, yy, -(xx + yy), load(state, at + 2 * WIDTH))


@inlined
def _store_deviator(state: np.ndarray, at: int, deviator: Tensor) -> None:
    store(state, at, deviator.xx)
    store(state, at + WIDTH, deviator.yy)
    store(state, at + 2 * WIDTH, deviator.xy)


@inlined
def _squared_shear(e: Tensor) -> Lanes:
    """γ² = 2 e:e of a deviatoric strain."""
    return 4.0 * (e.xx * (e.xx + e.yy) + (e.yy * e.yy + e.xy * e.xy))


@inlined
def _overlay_change(constants: np.ndarray, state: np.ndarray, at: int, increment: Tensor, keep: bool) -> Tensor:
    """The change of the overlay's stress under a deviatoric strain. It stays as it was unless told to `keep` it."""
    strain = _load_deviator(state, at + OVERLAY_STRAIN) + increment
    inverse_shear = 1.0 / sqrt(_squared_shear(strain) + 1e-200)
    yield_strain, spacing = load(state, at + FIRST_YIELD), load(state, at + SPACING)
    half_stress, secant, carried = zero(), spread(0.0), spread(1.0)
    for surface in range(SURFACES):
        spring = _load_deviator(state, at + SPRINGS + surface * DEVIATOR_SIZE) + increment
        squared = _squared_shear(spring)
        slips = squared > yield_strain * yield_strain
        if any_of(slips):
            spring = where(slips, yield_strain / sqrt(squared), 1.0) * spring
        if keep:
            _store_deviator(state, at + SPRINGS + surface * DEVIATOR_SIZE, spring)
        half_stress += load(state, at + PLASTIC + surface * WIDTH) * spring
        carried = minimum(yield_strain * inverse_shear, 1.0)
        secant += carried * load(state, at + ELASTIC + surface * WIDTH)
        yield_strain += yield_strain * (spacing * constants[CRITERION_SIZE + surface])
    stress = 2.0 * (half_stress + (secant + (1.0 - carried) * load(state, at + STOP)) * strain)
    stress = Tensor(stress.xx, stress.yy, -(stress.xx + stress.yy), stress.xy)
    change = stress - _load_deviator(state, at + OVERLAY_STRESS)
    if keep:
        _store_deviator(state, at + OVERLAY_STRAIN, strain)
        _store_deviator(state, at + OVERLAY_STRESS, stress)
    return change


@inlined
def _slip(excess: Tensor, increment: Tensor, change: Tensor, shear_modulus: Lanes) -> Tensor:
    """The slider's share of a strain `increment` under which the overlay's `change` would exceed the strength.

    It takes that share which the excess is of the change; what the excess has beyond unloads the overlay at G_max.
    """
    size = sqrt(dot(excess, excess))
    direction = (1.0 / maximum(size, 1e-150)) * excess
    rise, along = maximum(dot(change, direction), 0.0), maximum(dot(increment, direction), 0.0)
    share = size / maximum(maximum(rise, size), 1e-150)
    return (share * along + maximum(size - rise, 0.0) / (2.0 * shear_modulus)) * direction


@inlined
def _advance(constants: np.ndarray, state: np.ndarray, at: int, strain: Tensor) -> Moduli:
    if not any_of(load(state, at + FIRST_YIELD) > 0.0):
        return advance_plastic(constants, state, at, strain)
    c, shear = Criterion(*leading(constants, CRITERION_SIZE)), load(state, at + SHEAR)
    increment, bulk = deviator_of(strain), load(state, at + LAME) + (2 / 3) * shear
    compressed = plus_unit(load_tensor(state, at), bulk * trace(strain))
    # Where not even G_max would reach the strength, one pass does. Else the first pass only finds the slip.
    keep = not limited(c, state, at, compressed + (2.0 * shear) * increment)[1]
    while True:
        change = _overlay_change(constants, state, at, increment, keep)
        stress, _ = limited(c, state, at, compressed + change)
        if keep:
            break
        increment, keep = increment - _slip(deviator_of(compressed + change - stress), increment, change, shear), True
    store_tensor(state, at, stress)
    moduli = moduli_at(c, state, at, stress)
    strength = where(moduli.strength < 1e-3 * UNLIMITED, moduli.strength, load(state, at + BACKBONE_STRENGTH))
    return Moduli(moduli.shear, moduli.constrained, moduli.largest, strength)


# The parameters of each family of curves: those that it needs, and those that it may have.
FAMILIES: dict[str, tuple[Any, tuple[str, ...], tuple[str, ...]]] = {
    "darendeli": (families.Darendeli, (), ("plasticity_index", "ocr")),
    "menq": (families.Menq, ("d50", "uniformity"), ()),
    "vucetic-dobry": (families.vucetic_dobry, ("plasticity_index",), ()),
    "seed-idriss": (families.seed_idriss, (), ()),
    "hyperbolic": (families.Hyperbolic, ("reference_strain",), ()),
}


@dataclass(frozen=True, kw_only=True)
class Iwan(Elastoplastic):
    """`curves` names a family or holds rows of γ, G/G_max and D. `damping` replaces their ratio at small strain."""

    curves: str | tuple[tuple[float, ...], ...] = field(
        default="darendeli", metadata=given_as(None, words=tuple(FAMILIES), columns=("number",) * 3)
    )
    plasticity_index: float | None = None
    ocr: float | None = None
    d50: float | None = field(default=None, metadata=given_as("length"))
    uniformity: float | None = None
    reference_strain: float | None = None
    damping: float | str = "curves"

    name = "iwan"
    fields = STATE
    advance = staticmethod(_advance)

    def __post_init__(self) -> None:
        super().__post_init__()
        index = self.plasticity_index or 0
        require(index == 0 or 1 <= index <= 1000, "plasticity_index", "is in per cent, as in plasticity_index = 15")
        require(self.has_strength or self.tensile_strength is None, "tensile_strength", "needs a strength; add one")
        is_none = self.has_strength or (self.cohesion is None and self.friction_angle is None)
        require(is_none, "friction_angle", "with this and the cohesion at 0 there is no strength; give one, or neither")
        _ = self.target

    @cached_property
    def target(self) -> Curves:
        """Beside a table, the plasticity index only tells whether the soil could liquefy."""
        if isinstance(self.curves, str):
            make, needed, optional = FAMILIES[self.curves]
        else:
            make, needed, optional = lambda **_: families.Tabulated(np.array(self.curves)), (), ("plasticity_index",)
        name = f'curves = "{self.curves}"' if isinstance(self.curves, str) else "a table of curves"
        for key in ("plasticity_index", "ocr", "d50", "uniformity", "reference_strain"):
            require(key not in needed or getattr(self, key) is not None, key, f"this value is missing; {name} needs it")
            require(key in needed + optional or not getattr(self, key), key, f"has no effect with {name}; remove it")
        return make(**{key: getattr(self, key) for key in needed + optional if getattr(self, key) is not None})  # type: ignore[no-any-return]

    @property
    def yields_truly(self) -> bool:
        return self.has_strength

    @property
    def has_own_damping(self) -> bool:
        return isinstance(self.damping, str) and self.curves != "hyperbolic"

    def constants(self) -> Sequence[float]:  # type: ignore[override]
        return [*self.criterion(), *SPACING_PATTERN, 0.0]

    def backbone(self, points: Points) -> Backbone:
        """Of points at rest. Its strength is the radius of Mohr's circle at failure, about its centre at rest."""
        pressure, strength = np.maximum(points.pressure, LEAST_PRESSURE), None
        if self.has_strength:
            cohesion = self.cohesion_at(points.level, points.depth_in_soil, points.vertical_stress)
            radius = cohesion * math.sqrt(1 - self.sine**2) - self.sine * points.stress[:, :2].mean(axis=1)
            strength = np.maximum(radius / self.shear_modulus(points, points.pressure), LEAST_STRENGTH)[:, None]
        return Backbone(self.target, pressure[:, None], strength)

    def small_strain_damping(self, points: Points) -> np.ndarray:
        pressure = np.maximum(points.pressure, LEAST_PRESSURE)
        if isinstance(self.damping, str):
            return self.target.small_strain_damping(pressure)
        return np.full_like(pressure, self.damping)

    def start(self, points: Points) -> Mapping[str, ArrayLike]:
        return {**super().start(points), **self.strength_fields(points, STRENGTH_IN_CONSTRUCTION)}

    def take_up_rest(self, points: Points) -> Mapping[str, ArrayLike]:
        stiffness, backbone = self.stiffness_fields(points, points.pressure), self.backbone(points)
        overlay, modulus = fit_overlay(backbone), stiffness["shear_modulus"][:, None]
        return {
            **stiffness,
            **self.strength_fields(points),
            "damping_ratio": self.small_strain_damping(points),
            "backbone_strength": modulus * backbone.strength,
            "first_yield_strain": overlay.yield_strains[:, 0],
            "spacing": overlay.spacing,
            "stop_modulus": self.has_strength * modulus * backbone.strength / backbone.failure_strain,
            "plastic_moduli": modulus * overlay.plastic,
            "elastic_moduli": modulus * overlay.elastic,
        }

    def linearised(self) -> "LinearisedIwan":
        return LinearisedIwan(**{each.name: getattr(self, each.name) for each in dataclasses.fields(self)})


@dataclass(frozen=True, kw_only=True)
class LinearisedIwan(Iwan):
    """Built like `Iwan`, and then linear with a modulus and a damping ratio for each point, at first those at rest."""

    linear = True
    fields = Fields(**FIELDS, damping_ratio=1, reference_frequency=1)
    advance = staticmethod(advance_plastic)

    @property
    def yields_truly(self) -> bool:
        return False

    @property
    def has_own_damping(self) -> bool:
        return True

    def take_up_rest(self, points: Points) -> Mapping[str, ArrayLike]:
        return {
            **self.stiffness_fields(points, points.pressure),
            **dict.fromkeys(("compressive_strength", "tensile_strength"), UNLIMITED),
            "damping_ratio": self.small_strain_damping(points),
        }

    def strain_compatible(self, points: Points, strain: np.ndarray) -> dict[str, np.ndarray]:
        """The fields of points at rest that belong to an effective shear strain. The bulk modulus stays."""
        backbone, at_rest = self.backbone(points), self.shear_modulus(points, points.pressure)
        strain = np.clip(strain[:, None], 1e-12, backbone.failure_strain)
        shear = at_rest * backbone.modulus_ratio(strain)[:, 0]
        return {
            "shear_modulus": shear,
            "lame_modulus": self.lame_ratio * at_rest + 2 / 3 * (at_rest - shear),
            "damping_ratio": self.small_strain_damping(points) + backbone.hysteretic_damping(strain)[:, 0],
        }
