"""What every material law provides.

Tension and extension are positive, stresses are effective and in Pa. A law is a frozen dataclass of its parameters
with one compiled function, `advance`. A field's metadata may give its "dimension", the value below which a wrong unit
is likely ("doubt_below"), or the dataclass of a nested "table".
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

# The state of a pack is a block of rows, each WIDTH numbers long. A law uses the first `rows` of these.
STRESS, GAP, VOID_RATIO, INTERGRANULAR, ALL_ROWS = 0, 4, 8, 9, 13
MAX_CONSTANTS = 24


class ParameterError(ValueError):
    """An impossible parameter or state."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(f"{key}: {reason}")
        self.key, self.reason = key, reason


def require(condition: bool, key: str, reason: str) -> None:
    if not condition:
        raise ParameterError(key, reason)


class Moduli(NamedTuple):
    """The tangent stiffness [Pa] of the soil skeleton."""

    shear: Any  # at very small strain
    constrained: Any  # at very small strain, in the vertical direction
    largest: Any  # no plane strain increment meets a stiffer response: it bounds the time step


class Law(ABC):
    name: ClassVar[str]
    rows: ClassVar[int]
    linear: ClassVar[bool] = False
    __dataclass_fields__: ClassVar[dict[str, Any]]

    #: (constants, state, at, strain increment) -> Moduli before the step. Updates the pack that starts at state[at].
    advance: ClassVar[Callable[..., Moduli]]

    @property
    @abstractmethod
    def k0(self) -> float:
        """The default coefficient of earth pressure at rest."""

    @abstractmethod
    def constants(self) -> Sequence[float]:
        """The numbers that `advance` works with."""

    @property
    def has_void_ratio(self) -> bool:
        """Whether the void ratio is part of its state, so that the soil can compact and liquefy."""
        return self.rows > VOID_RATIO

    def check_state(self, void_ratio: float | None, intergranular: Sequence[float] | None) -> None:  # noqa: B027
        """Raise ParameterError if the law cannot start from this state."""

    def resting_intergranular_strain(self) -> Sequence[float]:
        return (0.0, 0.0, 0.0, 0.0)

    def void_ratio_bounds(self, pressure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The densest and loosest states that the law knows at a mean effective stress."""
        return np.zeros_like(pressure), np.full_like(pressure, math.inf)

    def initial_state(
        self, stress: np.ndarray, void_ratio: float | None, intergranular: Sequence[float] | None = None
    ) -> np.ndarray:
        """The (n, rows) state of points with the (n, 4) stress."""
        self.check_state(void_ratio, intergranular)
        state = np.zeros((len(stress), self.rows))
        state[:, STRESS:GAP] = stress
        if self.has_void_ratio:
            state[:, VOID_RATIO] = void_ratio
            state[:, INTERGRANULAR:] = self.resting_intergranular_strain() if intergranular is None else intergranular
        return state
