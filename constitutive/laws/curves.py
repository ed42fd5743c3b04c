"""Curves of modulus reduction and damping.

Each is a function of the amplitude γ of the engineering shear strain and of the mean effective stress [Pa], which
broadcast against each other. Strains and damping are ratios. The formulas hold for 1 Hz and ten cycles.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from constitutive.laws.law import require

ATMOSPHERE = 101_325.0  # Pa
LARGEST_REFERENCE_STRAIN = 0.025  # twice that of the most plastic clay: beyond it, per cent were meant
LARGEST_SOFTENING = 0.2  # of a table's peak stress; the published charts lose up to 14 % by their reading
_CYCLES = 10
_PEAK_OF_DAMPING = 55.0  # γ/γr at which Darendeli's damping peaks; it is held from there on


class Curves(ABC):
    @abstractmethod
    def modulus_ratio(self, strain: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        """G/G_max."""

    @abstractmethod
    def hysteretic_damping(self, strain: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        """The damping ratio beyond that at small strain."""

    @abstractmethod
    def small_strain_damping(self, pressure: np.ndarray) -> np.ndarray:
        """D_min."""


def _masing_damping(x: np.ndarray) -> np.ndarray:
    """Of the hyperbola, at x = γ/γr."""
    large = np.maximum(x, 1e-4)
    exact = (4 * (1 + large) * (large - np.log1p(large)) / large**2 - 2) / math.pi
    return np.where(x > 1e-4, exact, 2 * x / (3 * math.pi))


@dataclass(frozen=True)
class Hyperbolic(Curves):
    """G/G_max = 1/(1 + γ/γr), with the damping of Masing's rule."""

    reference_strain: float

    def __post_init__(self) -> None:
        value = self.reference_strain
        require(value > 0, "reference_strain", "must be greater than 0")
        reason = (
            f'{value:g} is a strain of {100 * value:g} %. Bare numbers are ratios; for per cent write "{value:g} %"'
        )
        require(value <= LARGEST_REFERENCE_STRAIN, "reference_strain", reason)

    def modulus_ratio(self, strain: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        return 1 / (1 + strain / self.reference_strain)

    def hysteretic_damping(self, strain: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        return _masing_damping(strain / self.reference_strain)

    def small_strain_damping(self, pressure: np.ndarray) -> np.ndarray:
        return np.zeros_like(pressure)


class _ModifiedHyperbola(Curves):
    """G/G_max = 1/(1 + (γ/γr)^a), with Darendeli's (2001) reduction of Masing's damping."""

    @abstractmethod
    def shape(self, atmospheres: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """γr and a."""

    def modulus_ratio(self, strain: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        reference, a = self.shape(pressure / ATMOSPHERE)
        return 1 / (1 + (strain / reference) ** a)

    def hysteretic_damping(self, strain: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        reference, a = self.shape(pressure / ATMOSPHERE)
        x = np.minimum(strain / reference, _PEAK_OF_DAMPING)
        plain = 100 * _masing_damping(x)  # the polynomial is in per cent
        c1 = 0.2523 + 1.8618 * a - 1.1143 * a**2
        c2, c3 = -0.0095 - 0.0710 * a + 0.0805 * a**2, 0.0003 + 0.0002 * a - 0.0005 * a**2
        masing = (c1 * plain + c2 * plain**2 + c3 * plain**3) / 100
        return (0.6329 - 0.00566 * math.log(_CYCLES)) * (1 + x**a) ** -0.1 * masing


@dataclass(frozen=True)
class Darendeli(_ModifiedHyperbola):
    """Darendeli (2001). The plasticity index is in per cent."""

    plasticity_index: float = 0.0
    ocr: float = 1.0

    def __post_init__(self) -> None:
        require(self.ocr >= 1, "ocr", "must be at least 1")

    def shape(self, atmospheres: np.ndarray) -> tuple[np.ndarray, float]:
        return (0.0352 + 0.0010 * self.plasticity_index * self.ocr**0.3246) / 100 * atmospheres**0.3483, 0.919

    def small_strain_damping(self, pressure: np.ndarray) -> np.ndarray:
        at_one_atmosphere = (0.8005 + 0.0129 * self.plasticity_index * self.ocr**-0.1069) / 100
        return at_one_atmosphere * (pressure / ATMOSPHERE) ** -0.2889


@dataclass(frozen=True)
class Menq(_ModifiedHyperbola):
    """Menq (2003), for sands and gravels. The median grain size is in m."""

    d50: float
    uniformity: float

    def __post_init__(self) -> None:
        reason = f'{self.d50:g} m is no sand or gravel. Bare numbers are m; for mm write "{self.d50:g} mm"'
        require(0 < self.d50 <= 0.05, "d50", reason)
        require(self.uniformity >= 1, "uniformity", "is d60/d10 and must be at least 1")

    def shape(self, atmospheres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        reference = 0.12 / 100 * self.uniformity**-0.6 * atmospheres ** (0.5 * self.uniformity**-0.15)
        return reference, np.minimum(0.86 + 0.1 * np.log10(atmospheres), 1.0)  # beyond 1 the stress would fall

    def small_strain_damping(self, pressure: np.ndarray) -> np.ndarray:
        return 0.55 / 100 * self.uniformity**0.1 * (1e3 * self.d50) ** -0.3 * (pressure / ATMOSPHERE) ** -0.08


class Tabulated(Curves):
    """Rows of γ, G/G_max and D, straight between them in log γ.

    Beyond each end, the modulus follows the hyperbola through that row and the damping stays.
    """

    def __init__(self, rows: np.ndarray) -> None:
        require(len(rows) >= 2, "curves", "needs at least two rows of strain, G/G_max and damping")
        self._strain, self._ratio, self._damping = strain, ratio, damping = rows.T
        require(strain[0] > 0 and (np.diff(strain) > 0).all(), "curves", "the strains must be above 0 and grow by row")
        as_ratios = 'Bare numbers are ratios: write 0.001 or "0.1 %", or head a file\'s column "strain [%]"'
        require(ratio.min() > 0 and ratio.max() <= 1.02, "curves", f"G/G_max must lie between 0 and 1. {as_ratios}")
        reason = f"a damping of {damping.max():g} looks like per cent. {as_ratios}"
        require(damping.max() <= 0.5, "curves", reason)
        require(damping.min() >= 0, "curves", "the damping must not be negative")
        for row in np.flatnonzero(ratio > np.minimum.accumulate(ratio) + 0.02)[:1]:
            reason = f"G/G_max rises to {ratio[row]:g} at the strain {strain[row]:g}; it may only fall. "
            require(False, "curves", f"{reason}Each row is [strain, G/G_max, damping]")
        at_limit = self.modulus_ratio(np.array(LARGEST_REFERENCE_STRAIN), np.array(ATMOSPHERE))
        is_ratio = strain[-1] < 0.5 and (at_limit <= 0.5 or ratio[-1] > 0.9)
        require(bool(is_ratio), "curves", f"strains of up to {strain[-1]:g} look like per cent. {as_ratios}")
        kept = strain * ratio / np.maximum.accumulate(strain * ratio)
        reason = f"the stress γ·G softens by {1 - kept.min():.0%} up to the strain {strain[kept.argmin()]:g}"
        require(kept.min() >= 1 - LARGEST_SOFTENING, "curves", f"{reason}, and this law cannot; raise G/G_max there")

    def modulus_ratio(self, strain: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        within = np.clip(strain, self._strain[0], self._strain[-1])
        ratio = np.minimum(np.interp(np.log(within), np.log(self._strain), self._ratio), 1)
        return 1 / (1 + (1 / ratio - 1) * strain / within)

    def hysteretic_damping(self, strain: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        within = np.maximum(strain, self._strain[0])
        return np.maximum(np.interp(np.log(within), np.log(self._strain), self._damping) - self._damping[0], 0)

    def small_strain_damping(self, pressure: np.ndarray) -> np.ndarray:
        return np.full_like(pressure, self._damping[0])


# Read from the published charts, at strains from 1e-6 to 1e-2: G/G_max, and D in per cent.
_CHART_STRAINS = np.logspace(-6, -2, 9)
_VUCETIC_DOBRY = {
    0: ((1, 1, 0.96, 0.88, 0.70, 0.47, 0.26, 0.11, 0.03), (1, 1, 1, 3, 5.4, 9.8, 15, 20.3, 24)),
    15: ((1, 1, 0.99, 0.94, 0.81, 0.64, 0.41, 0.22, 0.10), (1, 1, 1, 2.6, 4.5, 7.5, 11.6, 16, 20)),
    30: ((1, 1, 1, 0.98, 0.90, 0.75, 0.53, 0.35, 0.17), (1, 1, 1, 2.1, 3.8, 5.9, 8.8, 12.5, 16.9)),
    50: ((1, 1, 1, 1, 0.95, 0.84, 0.67, 0.47, 0.25), (1, 1, 1, 1.8, 2.9, 4.3, 6.2, 9.5, 13.5)),
    100: ((1, 1, 1, 1, 0.98, 0.92, 0.81, 0.63, 0.37), (1, 1, 1, 1.5, 2, 2.9, 4.1, 6.5, 9.8)),
    200: ((1, 1, 1, 1, 1, 0.96, 0.89, 0.75, 0.53), (1, 1, 1, 1.3, 1.6, 2.1, 3, 4.8, 8.1)),
}
_SEED_IDRISS = ((1, 0.99, 0.96, 0.88, 0.74, 0.52, 0.29, 0.15, 0.06), (0.57, 0.86, 1.7, 3.1, 5.5, 9.5, 15.5, 21.1, 24.6))


def _from_chart(chart: np.ndarray) -> Tabulated:
    return Tabulated(np.column_stack([_CHART_STRAINS, chart[0], chart[1] / 100]))


def vucetic_dobry(plasticity_index: float) -> Tabulated:
    """Vucetic and Dobry (1991), straight between their plasticity indices."""
    require(plasticity_index <= max(_VUCETIC_DOBRY), "plasticity_index", "these curves end at 200")
    weights = [np.interp(plasticity_index, list(_VUCETIC_DOBRY), own) for own in np.eye(len(_VUCETIC_DOBRY))]
    return _from_chart(np.tensordot(weights, np.array(list(_VUCETIC_DOBRY.values())), 1))


def seed_idriss() -> Tabulated:
    """Seed and Idriss (1970), the mean for sand."""
    return _from_chart(np.array(_SEED_IDRISS))
