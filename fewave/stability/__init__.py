"""The design check: factors of safety, yield coefficients and sliding displacements. Numba is loaded only to check."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fewave.model import Model
    from fewave.results.result import Result
    from fewave.stability.check import Check

__all__ = ["check_stability"]


def check_stability(
    model: "Model", result: "Result | None" = None, *, threads: int = 1, shake: "Callable[[], Result] | None" = None
) -> "Check":
    """Judge the model's slips and search for its critical surfaces; `.summary` holds the figures.

    `result` is a finished run of the same ground and takes the place of `stability.result`. If kh is to come from a run
    and there is none, `shake` makes it; by default it is made in a temporary folder.
    """
    from fewave.stability.check import check

    return check(model, result, threads, shake)
