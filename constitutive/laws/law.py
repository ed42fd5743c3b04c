"""What every material law provides.

Tension and extension are positive, stresses are effective and in Pa. A law is a frozen dataclass of its parameters,
which are the keys of a material in the model file. It declares the fields of its state, says how they start from a
stress, and has one compiled function, `advance`. A parameter that differs from point to point is a field too.
"""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from constitutive.simd.width import WIDTH


class ParameterError(ValueError):
    """An impossible parameter or state."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(f"{key}: {reason}")
        self.key, self.reason = key, reason


def require(condition: bool, key: str, reason: str) -> None:
    if not condition:
        raise ParameterError(key, reason)


class Form(NamedTuple):
    """How a model file may give a parameter. Lists and tables reach the law as tuples."""

    dimension: str | None = "number"  # of a single number, or of each item of a list; None if it is never one
    is_list: bool = False
    columns: tuple[str, ...] = ()  # the dimensions of a table's columns
    words: tuple[str, ...] = ()  # names that it may be
    group: type | None = None  # the dataclass of a nested set of parameters
    warn_below: float = 0.0  # a value under this is probably in the wrong unit


def given_as(dimension: str | None = "number", **form: Any) -> dict[str, Form]:
    """The `metadata` of a dataclass field whose parameter has this `Form`. Any other is a plain number."""
    return {"form": Form(dimension, **form)}


def forms_of(parameters: Any) -> dict[str, Form]:
    return {field.name: field.metadata.get("form", Form()) for field in dataclasses.fields(parameters)}


class Fields:
    """The named fields of a state, by their lengths. The four components of the stress always come first."""

    def __init__(self, **lengths: int) -> None:
        self._rows: dict[str, slice] = {}
        self.length = 0
        for name, length in {"stress": 4, **lengths}.items():
            self._rows[name], self.length = slice(self.length, self.length + length), self.length + length

    def __contains__(self, name: str) -> bool:
        return name in self._rows

    def offset(self, name: str) -> int:
        """From the start of a pack, for `advance`. Each number of a field takes a row of WIDTH."""
        return self._rows[name].start * WIDTH

    def of(self, state: np.ndarray, name: str) -> np.ndarray:
        """A view of one field of (..., length) states."""
        return state[..., self._rows[name]]

    def put(self, state: np.ndarray, values: Mapping[str, ArrayLike]) -> None:
        """Set fields of (points, length) states. A field of one number takes one value, or one for each point."""
        for name, value in values.items():
            field = self.of(state, name)
            field[...] = np.reshape(value, (-1, 1)) if field.shape[-1] == 1 else value


@dataclass(frozen=True)
class Points:
    """Material points as a law starts from them. A specimen in the laboratory lies at the surface, at level 0."""

    stress: np.ndarray  # (n, 4) effective
    density: np.ndarray | float = math.nan  # kg/m³, saturated under water
    level: np.ndarray | float = 0.0  # y
    depth: np.ndarray | float = 0.0  # below the ground surface
    depth_in_soil: np.ndarray | float = 0.0  # below the top of the point's own soil
    overburden: np.ndarray | None = None  # the effective weight of the finished ground above, if not the stress yy

    def __getitem__(self, chosen: Any) -> "Points":
        return Points(*(value[chosen] if np.ndim(value) else value for value in vars(self).values()))

    @property
    def pressure(self) -> np.ndarray:
        """The mean effective stress p′, positive in compression."""
        return -self.stress[:, :3].mean(axis=1, dtype=float)

    @property
    def vertical_stress(self) -> np.ndarray:
        return -self.stress[:, 1] if self.overburden is None else self.overburden


class Moduli(NamedTuple):
    """The tangent stiffness [Pa] of the soil skeleton, and how much shear it can carry."""

    shear: Any  # at very small strain
    constrained: Any  # at very small strain, in the vertical direction
    largest: Any  # no plane strain increment meets a stiffer response: it bounds the time step
    strength: Any  # the largest radius of Mohr's circle about its centre, or infinity: it bounds the hourglass forces


class Law(ABC):
    name: ClassVar[str]
    linear: ClassVar[bool] = False
    stiffens: ClassVar[bool] = True  # whether its `Moduli` change with the state
    __dataclass_fields__: ClassVar[dict[str, Any]]

    #: (constants, state, at, strain increment) -> Moduli before the step. Updates the pack that starts at state[at].
    advance: ClassVar[Callable[..., Moduli]]

    @property
    def fields(self) -> Fields:
        return Fields()

    @property
    def is_soft_at_the_surface(self) -> bool:
        """Whether its stiffness vanishes with the pressure."""
        return self.stiffens

    @property
    def has_own_damping(self) -> bool:
        """Whether the solver damps each point by its field `damping_ratio`, and not by one ratio for the soil."""
        return False

    @property
    def yields_truly(self) -> bool:
        """Whether a run's permanent displacements mean something."""
        return True

    @property
    @abstractmethod
    def k0(self) -> float:
        """The default coefficient of earth pressure at rest."""

    @abstractmethod
    def constants(self) -> Sequence[float]:
        """The numbers that `advance` works with, as many as it needs."""

    def check_complete(self) -> None:  # noqa: B027
        """Raise ParameterError if the law cannot start, as a preset that has no state of its own."""

    def start(self, points: Points) -> Mapping[str, ArrayLike]:
        """The fields that do not start at zero. The stress is that of the points unless it is among them."""
        return {}

    def take_up_rest(self, points: Points) -> Mapping[str, ArrayLike]:
        """The fields that change once the ground is built and the points carry their stress at rest."""
        return {}

    def void_ratio_bounds(self, pressure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The densest and loosest states that the law knows at a mean effective stress."""
        return np.zeros_like(pressure), np.full_like(pressure, math.inf)

    def initial_state(self, points: Points) -> np.ndarray:
        """The (n, length) state with which construction begins."""
        self.check_complete()
        state = np.zeros((len(points.stress), self.fields.length))
        self.fields.put(state, {"stress": points.stress, **self.start(points)})
        return state

    def resting_state(self, points: Points) -> np.ndarray:
        """The state of points that are at rest under their stress and need no construction."""
        state = self.initial_state(points)
        self.fields.put(state, self.take_up_rest(dataclasses.replace(points, stress=self.fields.of(state, "stress"))))
        return state
