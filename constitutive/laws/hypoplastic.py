"""Hypoplasticity after von Wolffersdorff (1996), with the intergranular strain of Niemunis & Herle (1997)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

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
from constitutive.laws.integrator import SMOOTH_STRESS, WITH_MEMORY, Point, integrated
from constitutive.laws.law import Moduli, ParameterError, Points, given_as, require
from constitutive.simd.compiled import inlined
from constitutive.simd.elementary import exp_up_to_one, two_powers
from constitutive.simd.lanes import Lanes, maximum, minimum, sqrt, where
from constitutive.simd.tensor import Tensor, dot, narrowed_tensor, plus_unit, trace, zero

TINY = 1e-24


class HypoplasticConstants(NamedTuple):
    p_t: float
    floor: float
    a: float
    sine: float  # of φc
    three_over_hs: float
    n: float
    ed0: float
    ec0: float
    ei0: float
    alpha: float
    beta: float
    inverse_ei0: float
    inverse_range: float  # of ec0 − ed0
    stiffness: float  # the constant factor of fb, times ec0^β
    has_intergranular: float
    mR: float
    mT: float
    R: float
    inverse_R: float
    beta_r: float
    chi: float
    smooth_stress: float = SMOOTH_STRESS


class Memory(NamedTuple):
    direction: Tensor  # ĥ
    erosion: Lanes  # ρ^βr
    w: Lanes  # ρ^χ
    m: Lanes


class HypoplasticTangent(NamedTuple):
    L: Linear
    N: Tensor
    memory: Memory
    moduli: Moduli
    stiffest: Lanes


@inlined
def _tangent(c: HypoplasticConstants, point: Point) -> HypoplasticTangent:
    """L and N. A void ratio below ed counts as ed, where fd = 0, and one above ei as ei."""
    stress, h = stress_ratio(point.stress, c.floor), point.intergranular
    load, h_squared = stress.pressure * c.three_over_hs, dot(h, h) + TINY
    length, rho_squared = sqrt(h_squared), minimum(h_squared, 1.0)
    compression, erosion = two_powers(load, c.n, rho_squared, 0.5 * c.beta_r)
    w = minimum(length, 1.0) if c.chi == 1 else two_powers(rho_squared, 0.5 * c.chi, 1.0, 1.0)[0]
    memory = Memory((1.0 / length) * h, erosion, w, c.mR + w * (c.mT - c.mR))

    expansion = exp_up_to_one(compression)  # ei0/ei = ec0/ec = ed0/ed by Bauer's law
    e_unloaded = minimum(maximum(point.void_ratio * expansion, c.ed0), c.ei0)  # e · ec0/ec
    density_index = (e_unloaded - c.ed0) * c.inverse_range  # (e − ed)/(ec − ed)
    fb = c.stiffness * (1.0 + expansion * c.inverse_ei0) * (load / (compression * stress.squared))  # over T̂:T̂
    fd, fe = two_powers(density_index, c.alpha, e_unloaded, -c.beta)
    fd = where(density_index > 0.0, fd, 0.0)
    L = linear_part(fb * fe, c.a, stress)
    N = (fb * fe * fd * (c.a * stress.F)) * plus_unit(2.0 * stress.ratio, -1 / 3)
    gain = maximum(1.0 + fd, max(c.mR, c.mT))  # N adds about fd · L at most
    # Shear stands at a right angle to the intergranular strain of ground at rest, and so gains m.
    moduli = moduli_of(L, memory.m, c.mR, gain, c.sine * stress.pressure)
    return HypoplasticTangent(L, N, memory, moduli, gain * largest_eigenvalue(L))


@inlined
def _rate(c: HypoplasticConstants, tangent: HypoplasticTangent, point: Point, D: Tensor) -> Point:
    void_ratio_rate = (1.0 + point.void_ratio) * trace(D)
    if not c.has_intergranular:
        return Point(apply(tangent.L, D) + sqrt(dot(D, D)) * tangent.N, void_ratio_rate, narrowed_tensor(zero()))

    direction, erosion, w, m = tangent.memory
    along = dot(direction, D)
    loading, reversal = maximum(along, 0.0), minimum(along, 0.0)

    through_L = m * D + (w * ((1 - c.mT) * loading + (c.mR - c.mT) * reversal)) * direction
    stress_rate = apply(tangent.L, through_L) + (w * loading) * tangent.N
    h_rate = D - (erosion * loading) * direction
    return Point(stress_rate, void_ratio_rate, c.inverse_R * h_rate)


@dataclass(frozen=True)
class Intergranular:
    mR: float
    mT: float
    R: float
    beta_r: float
    chi: float

    def __post_init__(self) -> None:
        for key in ("mR", "mT"):
            require(getattr(self, key) >= 1, f"intergranular.{key}", "is a gain in stiffness and must be at least 1")
        require(1e-7 <= self.R <= 0.1, "intergranular.R", "is the size of the elastic range, a strain such as 1e-4")
        for key in ("beta_r", "chi"):
            require(getattr(self, key) > 0, f"intergranular.{key}", "must be greater than 0")


@dataclass(frozen=True)
class Hypoplastic(Granular):
    phi_c: float = field(metadata=given_as("angle"))
    hs: float = field(metadata=given_as("stress", warn_below=1e7))
    n: float
    ed0: float
    ec0: float
    ei0: float
    alpha: float
    beta: float
    intergranular: Intergranular | None = field(default=None, metadata=given_as(None, group=Intergranular))
    p_t: float = field(default=DEFAULT_SHIFT, metadata=given_as("stress", warn_below=50))
    void_ratio: float | None = None
    initial_intergranular_strain: tuple[float, ...] | None = field(default=None, metadata=given_as(is_list=True))

    name = "hypoplastic"
    fields = WITH_MEMORY
    advance = staticmethod(integrated(HypoplasticConstants, fields, _tangent, _rate))

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.hs > 0, "hs", "must be greater than 0")
        require(0 < self.n < 1, "n", "must lie between 0 and 1")
        require(0 < self.ed0 < self.ec0, "ed0", "the void ratios must be ordered 0 < ed0 < ec0 < ei0")
        require(self.ec0 < self.ei0, "ei0", "the void ratios must be ordered 0 < ed0 < ec0 < ei0")
        require(0 <= self.alpha <= 10, "alpha", "must lie between 0 and 10")
        require(0 <= self.beta <= 20, "beta", "must lie between 0 and 20")
        require(
            self._bracket > 0,
            "alpha",
            f"with these void ratios and phi_c the stiffness is negative (fb's denominator is {self._bracket:.3g});"
            " lower alpha or ei0",
        )

    @property
    def _bracket(self) -> float:
        """The denominator of fb."""
        return 3 + self.a**2 - math.sqrt(3) * self.a * ((self.ei0 - self.ed0) / (self.ec0 - self.ed0)) ** self.alpha

    def check_complete(self) -> None:
        if (void_ratio := self.void_ratio) is None:
            raise ParameterError("void_ratio", "this value is missing; hypoplastic soil needs its initial void ratio")
        require(
            void_ratio <= self.ei0, "void_ratio", f"{void_ratio:g} is looser than the loosest state, ei0 = {self.ei0:g}"
        )

    @property
    def starting_intergranular_strain(self) -> tuple[float, ...]:
        """By default h_yy = −R, the state that long one-dimensional compression leads to."""
        default = (0.0, 0.0 if self.intergranular is None else -self.intergranular.R, 0.0, 0.0)
        return self.initial_intergranular_strain or default

    def start(self, points: Points) -> Mapping[str, ArrayLike]:
        return {"void_ratio": self.void_ratio or math.nan, "intergranular_strain": self.starting_intergranular_strain}

    def void_ratio_bounds(self, pressure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shrinkage = np.exp(-((3 * np.maximum(pressure + self.p_t, 0) / self.hs) ** self.n))
        return self.ed0 * shrinkage, self.ei0 * shrinkage

    def constants(self) -> HypoplasticConstants:
        h = self.intergranular or Intergranular(1, 1, 0.1, 1, 1)
        return HypoplasticConstants(
            *(
                self.p_t,
                self.floor,
                self.a,
                math.sin(math.radians(self.phi_c)),
                3 / self.hs,
                self.n,
                self.ed0,
                self.ec0,
                self.ei0,
                self.alpha,
                self.beta,
            ),
            inverse_ei0=1 / self.ei0,
            inverse_range=1 / (self.ec0 - self.ed0),
            stiffness=self.hs / self.n * self.ei0**self.beta / self._bracket,
            has_intergranular=self.intergranular is not None,
            mR=h.mR,
            mT=h.mT,
            R=h.R,
            inverse_R=1 / h.R,
            beta_r=h.beta_r,
            chi=h.chi,
        )
