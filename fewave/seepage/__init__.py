"""Steady seepage and rapid drawdown after Meyer-Peter, Favre and Müller (1936)."""

from fewave.model import Model
from fewave.section.water import Water, hydrostatic_water
from fewave.seepage.solution import Solution, solve

__all__ = ["solve_seepage", "water_of"]


def solve_seepage(model: Model) -> Solution:
    """The flow that `[seepage]` describes. Raises InputError, or ComputationError if it does not converge."""
    return solve(model)


def water_of(model: Model) -> Water:
    """The water before any shaking: the seepage solution, which also has `warnings`, or else hydrostatic."""
    return solve_seepage(model) if model.uses_seepage else hydrostatic_water(model)
