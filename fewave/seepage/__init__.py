"""Steady seepage and rapid drawdown after Meyer-Peter, Favre and Müller (1936). SciPy is loaded only to solve."""

from typing import TYPE_CHECKING

from fewave.ground.water import Water, hydrostatic_water
from fewave.model import Model

if TYPE_CHECKING:
    from fewave.seepage.solution import Solution

__all__ = ["solve_seepage", "water_of"]


def solve_seepage(model: Model) -> "Solution":
    """The flow that `[seepage]` describes. Raises InputError, or ComputationError if it does not converge."""
    from fewave.seepage.solution import solve

    return solve(model)


def water_of(model: Model) -> Water:
    """The water before any shaking: the seepage solution, which also has `warnings`, or else hydrostatic."""
    return solve_seepage(model) if model.uses_seepage else hydrostatic_water(model)
