"""The limit of a load or of a strength, found by making the ground flow slowly.

A servo raises or lowers one parameter so that the fastest node keeps a set, low speed. While the ground can hold more,
the parameter must rise for that. At collapse it levels off, and the ground flows on. So the limit is read from the
curve of the parameter against the displacement, and no count of iterations or tolerance of forces enters it.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fewave.solver.statics.relaxation import HOURGLASS_SHARE, Relaxation, unit_steps

DAMPING = 0.35  # of the slowest mode
OVERLOAD = 0.002  # the drag on flowing ground, as a share of its weight; what it adds to the limit is taken off again
GAIN = 0.8  # the parameter changes by this many overloads in a period, for a speed that is off by the factor e
MOST_ERROR = 4.0  # of the logarithm of the speed, that the servo answers
STRIDES, SMOOTHED = 4, 5  # changes of the parameter in a period, and periods over which it is averaged
# It has levelled off if it gains less than this many overloads while the displacement grows by this factor.
LEVEL, GROWTH = 0.25, 1.5
FAINT = 0.15  # of all that the parameter has gained
MOST_PERIODS = 1000  # after which there is no answer


class Control(Protocol):
    """A parameter that drives the ground to collapse."""

    start: float
    highest: float
    scale: float  # its change that loads a sliding body as much as its whole weight would

    def apply(self, value: float) -> None: ...

    def power(self, velocity: np.ndarray) -> float:
        """What a unit of it adds to the power of the loads over that of the strength, in a motion of the nodes."""


@dataclass(frozen=True)
class Limit:
    value: float  # infinite if the ground never flows, NaN if the parameter does not level off
    curve: np.ndarray  # rows of the largest displacement and the parameter
    velocity: np.ndarray  # (nodes, 2) of the flow


class Collapse(Relaxation):
    """For soils of constant stiffness. `run` must have brought the grid to rest."""

    def _hourglass(self, shear: np.ndarray) -> np.ndarray:
        return HOURGLASS_SHARE * super()._hourglass(shear)

    def follow(self, control: Control, gravity: float) -> Limit:
        grid = self._grid
        period = self._verticals.period(self._slowness())
        stride, drag = math.ceil(period / STRIDES), 2 * DAMPING * 2 * math.pi / period
        speed = OVERLOAD * gravity * float(np.median(self._real_mass / self._mass)) / drag
        grid.patches["drag"] = grid.shared.drag[:] = drag
        steps, step_size = unit_steps(np.zeros(stride)), OVERLOAD * control.scale
        origin = place = grid.at_nodes(grid.slots.displacement)
        value, velocity = control.start, 0 * origin
        curve: list[tuple[float, float]] = []
        for _ in range(MOST_PERIODS):
            values, before = [], place
            for _ in range(STRIDES):
                control.apply(value)
                values.append(value)
                if not grid.take_steps(steps)[1]:
                    return Limit(math.nan, np.array(curve), velocity)
                last, place = place, grid.at_nodes(grid.slots.displacement)
                error = math.log(speed * stride / max(_largest(place - last), 1e-300))
                value += GAIN / STRIDES * step_size * min(max(error, -MOST_ERROR), MOST_ERROR)
            velocity = (place - before) / (STRIDES * stride)
            dragged = drag * float(self._mass @ (velocity**2).sum(axis=1)) / max(control.power(velocity), 1e-300)
            curve.append((_largest(place - origin), float(np.mean(values)) - min(dragged, 3 * step_size)))
            if value > control.highest:
                return Limit(math.inf, np.array(curve), velocity)
            if _largest(velocity) > speed / 2 and (limit := _level(np.array(curve), LEVEL * step_size)) is not None:
                return Limit(limit, np.array(curve), velocity)
        return Limit(math.nan, np.array(curve), velocity)


def _largest(vectors: np.ndarray) -> float:
    return math.sqrt(np.einsum("na,na->n", vectors, vectors).max())


def _level(curve: np.ndarray, tolerance: float) -> float | None:
    """The highest value, once the last third of the displacement has added next to nothing to it.

    Triangles that cannot flow without a change of volume leave a faint, straight rise in place of a level. Such a line
    is followed back to no displacement.
    """
    if len(curve) < 6 * SMOOTHED:
        return None
    displacement, value = (np.convolve(column, np.ones(SMOOTHED) / SMOOTHED, "valid") for column in curve.T)
    marks = displacement[-1] / GROWTH ** np.arange(3)
    last, before, first = np.interp(marks, np.maximum.accumulate(displacement), np.maximum.accumulate(value))
    if last - before < tolerance:
        return float(last)
    is_straight = abs((last - before) - GROWTH * (before - first)) < tolerance
    rise = (last - before) / (1 - 1 / GROWTH)  # along that line, from no displacement
    return float(last - rise) if is_straight and rise < FAINT * (last - value[0]) else None
