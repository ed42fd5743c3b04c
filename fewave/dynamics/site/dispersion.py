"""How much a mesh slows a wave: by `factor` · (k h)^`order` of its speed, k being its number and h the element size."""

import math
from typing import NamedTuple

import numpy as np

from fewave.dynamics.scheme import Scheme
from fewave.model import Model


class Dispersion(NamedTuple):
    order: int
    factor: float

    def slowing(self, kh: np.ndarray) -> np.ndarray:
        return self.factor * kh**self.order

    @property
    def grading_exponent(self) -> float:
        """Sizes that grow as the wave speed to this power give the least delay for their number."""
        return (self.order + 1) / (self.order + 2)

    def elements_per_wavelength(self, with_lumped_mass: float) -> float:
        """With which a wave group is as late as it is with that many elements of lumped mass."""
        lateness = (LUMPED.order + 1) * LUMPED.factor * (2 * math.pi / with_lumped_mass) ** LUMPED.order
        own = 2 * math.pi / (lateness / ((self.order + 1) * self.factor)) ** (1 / self.order)
        return with_lumped_mass if self == LUMPED else own


LUMPED, CORRECTED = Dispersion(2, 1 / 24), Dispersion(4, 1 / 180)


def corrects_mass(model: Model, scheme: Scheme) -> bool:
    return (model.mesh.mass or scheme.mass) == "corrected"


def dispersion_of(model: Model, scheme: Scheme) -> Dispersion:
    return CORRECTED if corrects_mass(model, scheme) else LUMPED
