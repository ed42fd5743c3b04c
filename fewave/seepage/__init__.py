"""Steady seepage and rapid drawdown after Meyer-Peter, Favre and Müller (1936)."""

from fewave.model import Model
from fewave.section.water import Water, hydrostatic_water
from fewave.seepage.solution import solve

__all__ = ["water_of"]


def water_of(model: Model) -> Water:
    """The water before any shaking: the seepage solution, which also has `warnings`, or else hydrostatic."""
    return solve(model) if model.uses_seepage else hydrostatic_water(model)
