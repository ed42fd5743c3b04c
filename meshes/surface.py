"""The ground surface as a polyline from left to right, which may have vertical faces."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .mesh import Floats, MeshError, as_points, place


def without_repeats(points: Floats) -> Floats:
    """The polyline without points that repeat their predecessor."""
    return points[np.r_[True, (np.diff(points, axis=0) != 0).any(axis=1)]]


def as_polyline(values: ArrayLike, name: str) -> Floats:
    """A checked polyline whose x never decreases. One given from right to left is reversed."""
    points = without_repeats(as_points(values, name, 2))
    if points[0, 0] > points[-1, 0]:
        points = points[::-1]
    dx, dy = np.diff(points, axis=0).T
    back = (dx < 0) | np.r_[False, (dx[1:] == 0) & (dx[:-1] == 0) & (dy[1:] * dy[:-1] < 0)][: len(dx)]
    if back.any():
        raise MeshError(
            f"{name} turns back at {place(points[np.argmax(back)])}: "
            "list its points from left to right, without overhangs"
        )
    if points[0, 0] == points[-1, 0]:
        raise MeshError(f"{name} has no width: its points need at least two different x")
    return points


def levels_beside(line: Floats, x: ArrayLike) -> tuple[Floats, Floats]:
    """The polyline's level just left and just right of x. They differ only at a vertical face."""
    where = np.asarray(x, dtype=float)
    return np.interp(-where, -line[::-1, 0], line[::-1, 1]), np.interp(where, line[:, 0], line[:, 1])


def ground_level(surface: ArrayLike, x: ArrayLike) -> Any:
    """The level of the surface at x, a number or an array: at a vertical face its top, beyond an end that end's."""
    return np.maximum(*levels_beside(as_polyline(surface, "the surface"), x))
