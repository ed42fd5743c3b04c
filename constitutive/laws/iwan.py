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
from constitutive.simd.lanes import (
    Lanes,
    any_of,
    leading,
    load,
    maximum,
    minimum,
    narrowed,
    prefetch,
    sqrt,
    where,
    widened,
)
from constitutive.simd.singles import load_singles, paired, store_singles
from constitutive.simd.tensor import (
    Tensor,
    deviator_of,
    dot,
    load_tensor,
    narrowed_strain,
    narrowed_tensor,
    plus_unit,
    store_tensor,
    trace,
    zero,
)
from constitutive.simd.width import WIDTH

# The ground is built with this share of its strength, so that no point rests on the verge of slipping.
STRENGTH_IN_CONSTRUCTION = 0.98
LEAST_STRENGTH = 1e-7  # over G_max, for the backbone of a point without any

STATE = Fields(
    **FIELDS,
    damping_ratio=1,  # at small strain, for the solver's filter
    backbone_strength=1,
    # The rest are pairs of singles, as a step would otherwise wait for memory.
    yield_strains=1,  # the first, which is zero while the ground is built, and the spacing of the others
    stop_modulus=1,  # beyond the last yield strain, where it hands the strain over to the slider; and nothing
    overlay=3,  # its strain and its stress: xx, yy and xy of each
    moduli=SURFACES,  # of the plastic and of the elastic spring
    spring_strains=3 * SURFACES // 2,  # of two plastic springs at a time
)
BACKBONE_STRENGTH, YIELD_STRAINS, STOP, OVERLAY, MODULI, SPRINGS = map(
    STATE.offset, ("backbone_strength", "yield_strains", "stop_modulus", "overlay", "moduli", "spring_strains")
)
DEVIATORS_SIZE, PACK_SIZE = 3 * WIDTH, STATE.length * WIDTH
FETCHED_AT_ONCE = math.ceil(2 * STATE.length / SURFACES) * WIDTH  # too many lines to ask for in one burst


@inlined
def _load_deviators(state: np.ndarray, at: int) -> tuple[Tensor, Tensor]:
    xx, yy, xy = load_singles(state, at), load_singles(state, at + WIDTH), load_singles(state, at + 2 * WIDTH)
    return Tensor(xx[0], yy[0], -(xx[0] + yy[0]), xy[0]), Tensor(xx[1], yy[1], -(xx[1] + yy[1]), xy[1])


@inlined
def _store_deviators(state: np.ndarray, at: int, first: Tensor, second: Tensor) -> None:
    store_singles(state, at, first.xx, second.xx)
    store_singles(state, at + WIDTH, first.yy, second.yy)
    store_singles(state, at + 2 * WIDTH, first.xy, second.xy)


@inlined
def _share_carried(e: Tensor, yield_strain: Lanes) -> Lanes:
    """Of a deviatoric strain, by a spring that yields at this γ = √(2 e:e)."""
    shear = 2.0 * sqrt(e.xx * (e.xx + e.yy) + (e.yy * e.yy + e.xy * e.xy))
    return yield_strain / maximum(shear, yield_strain)


@inlined
def _overlay_change(constants: np.ndarray, state: np.ndarray, at: int, increment: Tensor, keep: bool) -> Tensor:
    """The change of the overlay's stress under a deviatoric strain. It stays as it was unless told to `keep` it."""
    step, (strain, before) = narrowed_strain(increment), _load_deviators(state, at + OVERLAY)
    strain, (yield_strain, spacing) = strain + step, load_singles(state, at + YIELD_STRAINS)
    per_yield_strain = _share_carried(strain, yield_strain) / yield_strain  # 1/γ, once the first spring has yielded
    half_stress, secant, carried = narrowed_tensor(zero()), narrowed(0.0), narrowed(1.0)
    for surface in range(0, SURFACES, 2):
        prefetch(state, at + PACK_SIZE + surface // 2 * FETCHED_AT_ONCE, FETCHED_AT_ONCE)
        springs = at + SPRINGS + surface // 2 * DEVIATORS_SIZE
        pair = _load_deviators(state, springs)
        strained = pair[0] + step, pair[1] + step
        limits = yield_strain, yield_strain + yield_strain * (spacing * constants[CRITERION_SIZE + surface])
        pair = (
            _share_carried(strained[0], limits[0]) * strained[0],
            _share_carried(strained[1], limits[1]) * strained[1],
        )
        if keep:
            _store_deviators(state, springs, pair[0], pair[1])
        for which in range(2):
            plastic, elastic = load_singles(state, at + MODULI + (surface + which) * WIDTH)
            carried = minimum(limits[which] * per_yield_strain, 1.0)
            half_stress, secant = half_stress + plastic * pair[which], secant + carried * elastic
        yield_strain = limits[1] + limits[1] * (spacing * constants[CRITERION_SIZE + surface + 1])
    stress = 2.0 * (half_stress + (secant + (1.0 - carried) * load_singles(state, at + STOP)[0]) * strain)
    if keep:
        _store_deviators(state, at + OVERLAY, strain, stress)
    xx, yy = widened(stress.xx) - before.xx, widened(stress.yy) - before.yy  # so that the changes sum to the stress
    return Tensor(xx, yy, -(xx + yy), widened(stress.xy) - before.xy)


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
    if not any_of(load_singles(state, at + YIELD_STRAINS)[0] > 0.0):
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
        stop = self.has_strength * modulus * backbone.strength / backbone.failure_strain
        return {
            **stiffness,
            **self.strength_fields(points),
            "damping_ratio": self.small_strain_damping(points),
            "backbone_strength": modulus * backbone.strength,
            "yield_strains": paired(overlay.yield_strains[:, :1], overlay.spacing),
            "stop_modulus": paired(stop, 0 * stop),
            "moduli": paired(modulus * overlay.plastic, modulus * overlay.elastic),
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
