"""Water at rest: pore pressure in the ground and open water on it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fewave.model import Model

WATER_DENSITY = 1000.0  # kg/m³


class Water(Protocol):
    def pressure_head(self, points: np.ndarray) -> np.ndarray:
        """Pore pressure over the unit weight of water [m] at (n, 2) points.

        It goes on smoothly to negative values above the water table, where the soil is dry and has no pore pressure.
        """

    def open_level(self, x: np.ndarray) -> np.ndarray:
        """Level [m] of open water at each x. There is none where this lies below the ground."""


@dataclass(frozen=True)
class Hydrostatic:
    """Pore pressure by the vertical depth below a water table, which is also the lake's level unless one is given."""

    table: np.ndarray  # (k, 2) polyline, level beyond its ends
    lake: float | None = None

    @classmethod
    def at_level(cls, level: float) -> "Hydrostatic":
        return cls(np.array([[0.0, level]]))

    def pressure_head(self, points: np.ndarray) -> np.ndarray:
        return np.interp(points[:, 0], *self.table.T) - points[:, 1]

    def open_level(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, *self.table.T) if self.lake is None else np.full(np.shape(x), self.lake)


DRY = Hydrostatic.at_level(-1e9)


def hydrostatic_water(model: Model) -> Hydrostatic:
    """The water that `[section]` describes."""
    section = model.section
    if section.piezometric_line is not None:
        return Hydrostatic(np.array(section.piezometric_line), section.water_level)
    return DRY if section.water_level is None else Hydrostatic.at_level(section.water_level)
