"""Isotropic linear elasticity."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from constitutive.laws.law import Law, Moduli, given_as, require
from constitutive.simd.compiled import inlined
from constitutive.simd.lanes import leading, spread
from constitutive.simd.tensor import Tensor, load_tensor, plus_unit, store_tensor, trace


class Lame(NamedTuple):
    first: float
    shear: float


@inlined
def hooke(constants: np.ndarray, state: np.ndarray, at: int, strain: Tensor) -> Moduli:
    lame = Lame(*leading(constants, 2))
    store_tensor(state, at, plus_unit(load_tensor(state, at) + (2 * lame.shear) * strain, lame.first * trace(strain)))
    largest = 2 * (lame.shear + max(lame.first, 0.0))
    return Moduli(spread(lame.shear), spread(lame.first + 2 * lame.shear), spread(largest), spread(np.inf))


@dataclass(frozen=True)
class Elastic(Law):
    """Hooke's law. It carries any tension."""

    E: float = field(metadata=given_as("stress", warn_below=2e6))
    nu: float

    name = "elastic"
    linear, stiffens = True, False
    advance = staticmethod(hooke)

    def __post_init__(self) -> None:
        require(self.E > 0, "E", "must be greater than 0")
        require(-1 < self.nu < 0.5, "nu", "must lie between -1 and 0.5; for undrained soil give a water level instead")

    @property
    def k0(self) -> float:
        return self.nu / (1 - self.nu)

    def constants(self) -> Lame:
        shear = self.E / (2 * (1 + self.nu))
        return Lame(2 * shear * self.nu / (1 - 2 * self.nu), shear)
