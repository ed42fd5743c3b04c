"""The stiffness at very small strain, as a site investigation gives it."""

from dataclasses import dataclass, field

import numpy as np

from constitutive.laws.law import Points, given_as, require

LEAST_PRESSURE = 1e3  # Pa: stiffness and curves that follow p′ stop following it here
SLOWEST_SOIL = 10.0  # m/s
DEFAULT_EXPONENT = 0.5


@dataclass(frozen=True, kw_only=True)
class SmallStrainStiffness:
    """`vs` is one speed [m/s] or rows of depth and speed. With a `reference_pressure` the modulus holds at that p′."""

    vs: float | tuple[tuple[float, float], ...] | None = field(
        default=None, metadata=given_as("speed", columns=("length", "speed"))
    )
    g_max: float | None = field(default=None, metadata=given_as("stress", warn_below=5e5))
    E: float | None = field(default=None, metadata=given_as("stress", warn_below=5e5))
    nu: float = 0.3
    reference_pressure: float | None = field(default=None, metadata=given_as("stress", warn_below=2e3))
    pressure_exponent: float | None = None

    def __post_init__(self) -> None:
        given = [key for key in ("vs", "g_max", "E") if getattr(self, key) is not None]
        require(bool(given), "vs", "this value is missing; give the shear-wave speed, or g_max or E")
        require(len(given) == 1, given[-1], f"give either {given[0]} or {given[-1]}, not both")
        for key in ("g_max", "E", "reference_pressure"):
            require(getattr(self, key) is None or getattr(self, key) > 0, key, "must be greater than 0")
        require(0 <= self.nu < 0.5, "nu", "must lie from 0 to below 0.5; for undrained soil give a water level instead")
        if self.pressure_exponent is not None:
            require(bool(self.reference_pressure), "reference_pressure", "is missing; pressure_exponent needs it")
            require(0 <= self.pressure_exponent <= 1, "pressure_exponent", "must lie between 0 and 1")
        if self.vs is not None:
            require(self.vs != (), "vs", "needs at least one row of depth and speed")
            depths, speeds = self._profile
            slowest = speeds.min()
            reason = f'{slowest:g} m/s is slower than any soil. Bare numbers are m/s; for km/s write "{slowest:g} km/s"'
            require(slowest >= SLOWEST_SOIL, "vs", reason)
            in_order = depths[0] >= 0 and (np.diff(depths) >= 0).all()
            require(bool(in_order), "vs", "each row is [depth, speed], with depths that grow from the surface down")
            is_double = isinstance(self.vs, tuple) and self.reference_pressure is not None
            require(not is_double, "reference_pressure", "vs by depth holds the growth with pressure; remove one")

    @property
    def _profile(self) -> np.ndarray:
        return np.array(self.vs if isinstance(self.vs, tuple) else [(0.0, self.vs)], float).T

    @property
    def lame_ratio(self) -> float:
        """Lamé's first constant over the shear modulus."""
        return 2 * self.nu / (1 - 2 * self.nu)

    def shear_modulus(self, points: Points, pressure: np.ndarray) -> np.ndarray:
        """G_max [Pa] of the points under a mean effective stress. A speed goes with the density at each point."""
        if self.vs is not None:
            require(bool(np.isfinite(points.density).all()), "density", "this value is missing; vs needs it")
            modulus = points.density * np.interp(points.depth, *self._profile) ** 2
        else:
            modulus = self.g_max or (self.E or 0.0) / (2 * (1 + self.nu))
        if self.reference_pressure is None:
            return np.broadcast_to(modulus, pressure.shape).astype(float)
        exponent = DEFAULT_EXPONENT if self.pressure_exponent is None else self.pressure_exponent
        return modulus * (np.maximum(pressure, LEAST_PRESSURE) / self.reference_pressure) ** exponent
