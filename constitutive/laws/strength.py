"""The strength of a soil: Mohr and Coulomb's criterion, or an undrained strength that may grow with depth."""

import math
from dataclasses import dataclass, field

import numpy as np

from constitutive.laws.law import given_as, require


@dataclass(frozen=True, kw_only=True)
class Strength:
    """The keys that the laws with a strength and the stability check share. Stresses are in Pa, angles in degrees."""

    cohesion: float | None = field(default=None, metadata=given_as("stress"))
    friction_angle: float | None = field(default=None, metadata=given_as("angle"))
    su: float | None = field(default=None, metadata=given_as("stress"))
    su_level: float | None = field(default=None, metadata=given_as("length"))
    su_gradient: float | None = field(default=None, metadata=given_as("stress_gradient"))
    su_ratio: float | None = None

    def __post_init__(self) -> None:
        for key in ("su_level", "su_gradient"):
            require(getattr(self, key) is None or self.su is not None, "su", f"this value is missing; {key} needs it")
        if self.is_undrained:
            for key in ("cohesion", "friction_angle"):
                require(not getattr(self, key), key, "give either su, or cohesion and friction_angle; remove one")
            require(bool(self.su or self.su_gradient or self.su_ratio), "su", "must be greater than 0")

    @property
    def is_undrained(self) -> bool:
        return self.su is not None or self.su_ratio is not None

    @property
    def has_strength(self) -> bool:
        return self.is_undrained or bool(self.cohesion or self.friction_angle)

    @property
    def sine(self) -> float:
        """Of the angle of friction."""
        return math.sin(math.radians(self.friction_angle or 0.0))

    def cohesion_at(
        self, level: np.ndarray | float, depth_in_soil: np.ndarray | float, vertical_stress: np.ndarray
    ) -> np.ndarray:
        """The cohesion, or su, at points with this y, depth below the top of their soil, and effective overburden."""
        if not self.is_undrained:
            return np.full(np.shape(vertical_stress), self.cohesion or 0.0)
        depth = depth_in_soil if self.su_level is None else self.su_level - level
        growing = (self.su or 0.0) + (self.su_gradient or 0.0) * np.maximum(depth, 0)
        return np.maximum(growing, (self.su_ratio or 0.0) * np.maximum(vertical_stress, 0))
