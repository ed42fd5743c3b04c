"""All that one method says about one surface."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fewave.stability.methods.newmark import Sliding
from fewave.stability.methods.reduction import Mechanism
from fewave.stability.methods.surfaces import Surfaces
from fewave.stability.methods.terms import Status
from fewave.stability.verdict.earthquake import History


@dataclass(eq=False)
class Finding:
    """NaN stands for no value, and an infinite factor for a body that nothing drives."""

    method: str
    surface: Surfaces | None = None
    factor: float = math.nan
    yield_coefficient: float = math.nan
    kh: float = math.nan
    kv: float = math.nan
    static_factor: float = math.nan
    status: Status | None = None  # None if the method does not apply
    extras: dict[str, Any] = field(default_factory=dict)
    slices: np.ndarray | None = None
    history: History | None = None
    lacks_history: bool = False  # although there is a run
    sliding: Sliding | None = None
    edges: list[str] = field(default_factory=list)  # of the search that found it
    on_face: bool = True  # false for level ground that a search finds to fail against the slope
    at_side: bool = False  # whether a side of the section kept a search from a lower factor
    mechanism: Mechanism | None = None  # of a strength reduction, whose surface is that of the search
    notes: list[str] = field(default_factory=list)

    @property
    def displacement(self) -> float:
        return math.nan if self.sliding is None else self.sliding.permanent

    @property
    def is_sound(self) -> bool:
        return self.status in (Status.OK, Status.NO_DRIVE) and not math.isnan(self.factor)

    def describe(self) -> dict[str, Any] | None:
        """Its surface."""
        if self.surface is None:
            return None
        described = self.surface.describe()
        return described if self.mechanism is None else {"towards": described["towards"]}

    def summary(self) -> dict[str, Any]:
        names = ("factor", "yield_coefficient", "kh", "kv", "static_factor", "displacement")
        return {name: getattr(self, name) for name in names} | self.extras
