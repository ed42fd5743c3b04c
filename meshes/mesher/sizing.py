"""The wanted edge length, and the division of a line by it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..mesh import Floats, Ints, MeshError
from ..surface import levels_beside
from .polylines import without_roughness

Size = float | Callable[[Floats], ArrayLike]

# A line of n + SLACK sizes still gets n cells, so cells lie between 0.625 and 1.25 sizes.
SLACK = 0.25
# Sideways the size grows by at most this much per metre, so that rows can end one by one beside a soft zone.
GROWTH = 0.25
SHARING_ROWS = 4
MAX_CELLS = 50_000_000


def cell_count(sizes_long: Any) -> Ints:
    """Cells for lines that are this many sizes long."""
    return np.maximum(np.ceil(sizes_long - SLACK - 1e-9), 1).astype(int)


def subdivide(stops: Floats, counts: Ints) -> Floats:
    """The stops, with each gap divided into its count of equal parts."""
    gap = np.repeat(np.arange(len(counts)), counts)
    step = np.arange(len(gap)) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.append(stops[gap] + step * (np.diff(stops) / counts)[gap], stops[-1])


def divide_evenly(stops: Floats, size: float) -> Floats:
    """The stops, with each gap divided into cells of about `size`."""
    return subdivide(stops, cell_count(np.diff(stops) / size))


def evaluate(size: Size, where: Floats) -> Floats:
    """The size at positions or levels, checked."""
    wanted = size(where) if callable(size) else size
    try:
        values = np.broadcast_to(np.asarray(wanted, dtype=float), len(where))
    except (TypeError, ValueError):
        raise MeshError("the element size must be a number, or a function that gives one number per point") from None
    if (bad := ~((values > 0) & (values < np.inf))).any():
        at = f" at {where[bad][0].round(3).tolist()}" if callable(size) else ""
        raise MeshError(f"the element size must be a positive length, but is {values[bad][0]:g}{at}")
    return values


def check_count(cells: float) -> None:
    """Refuse a size that no machine could compute with, before memory runs out."""
    if cells > MAX_CELLS:
        raise MeshError(
            f"this size gives about {cells:.2g} cells, and the limit is {MAX_CELLS:.2g}: choose a larger one"
        )


class Ruler:
    """Distance along a vertical, measured in local sizes."""

    def __init__(self, size: Callable[[Floats], Floats], stops: Floats, pitch: float) -> None:
        self.levels = subdivide(stops, np.ceil(np.diff(stops) / pitch).astype(int))
        sizes = size((self.levels[1:] + self.levels[:-1]) / 2)
        self.readings = np.append(0, np.cumsum(np.diff(self.levels) / sizes))

    def read(self, levels: Floats) -> Floats:
        """The readings at levels."""
        return np.interp(levels, self.levels, self.readings)

    def divide(self, stops: Floats, counts: Ints, from_surface: bool = True) -> Floats:
        """The stops, with each gap divided into its count of cells.

        The cells are one size high, from the surface down in the top gap and from below in the others, and the last
        few share what is left. So the rows of neighbouring verticals stay in step even where their counts differ.
        """
        readings = self.read(stops)
        whole = np.where(np.abs(np.diff(readings) - counts) < 1, counts - SHARING_ROWS, 0).clip(0)
        knots, parts = np.column_stack([readings[:-1], readings[:-1] + whole]), np.column_stack([whole, counts - whole])
        if from_surface:
            knots[-1, 1], parts[-1] = readings[-1] - whole[-1], parts[-1, [1, 0]]
        marks = subdivide(np.append(knots[parts > 0], readings[-1]), parts[parts > 0])
        levels = np.interp(marks, self.readings, self.levels)
        levels[np.append(0, np.cumsum(counts))] = stops
        return levels


def column_levels(top: float, base: float, size: Size, breaks: Sequence[float] = ()) -> Floats:
    """Node levels of a 1-D column, ascending from `base` to `top`, with a node at each break between them.

    `size` is a length, or a function that gives it for an array of levels.
    """
    if not np.isfinite([top, base, *breaks]).all() or top <= base:
        raise MeshError(f"a column needs finite levels and its surface ({top:g} m) above its base ({base:g} m)")
    rounding = 1e-9 * (top - base)
    stops = np.unique([base, top, *(y for y in breaks if base + rounding < y < top - rounding)]).astype(float)
    stops = stops[np.append(True, np.diff(stops) > rounding)]
    probes = subdivide(stops, np.full(len(stops) - 1, 2000))
    sizes = evaluate(size, (probes[1:] + probes[:-1]) / 2)
    check_count((top - base) / sizes.min())
    if not callable(size):
        return divide_evenly(stops, sizes[0])
    ruler = Ruler(lambda y: evaluate(size, y), stops, sizes.min() / 4)
    return ruler.divide(stops, cell_count(np.diff(ruler.read(stops))))


class Sizing:
    """The wanted size over a section. The user's function is asked only about points in the ground.

    `drawn` is the surface as given, and `ground` the one that cells of this size can follow.
    """

    def __init__(self, size: Size, ground: Floats, base: float) -> None:
        self.size, self.drawn, self.base = size, ground, base
        self.low, self.extent = (
            np.array([ground[0, 0], base]),
            np.array([np.ptp(ground[:, 0]), ground[:, 1].max() - base]),
        )
        probes = self._raster(np.array([150, 300] if callable(size) else [50, 1]))
        sizes = self.at(probes.reshape(-1, 2)).reshape(probes.shape[:2])
        depth = np.interp(probes[:, 0, 0], *ground.T) - base
        check_count(self.extent[0] * np.mean(depth[:, None] / sizes**2))
        # A size that falls to nothing at the surface is taken at the middle of the top cell.
        top = sizes[:, -1]
        for _ in range(4):
            top = self.at(np.column_stack([probes[:, 0, 0], base + depth - top / 2]))
        self.at_surface = float(top.min())
        self.coarsest = float(sizes.max())
        inside = probes[..., 1] < (base + depth - top / 2)[:, None]
        self.finest = float(sizes[inside].min(initial=self.at_surface))
        self.ground = without_roughness(ground, self.at_surface)
        self.graded = callable(size) and bool(np.ptp(np.append(sizes, top)) > 1e-9 * self.finest)

    def _raster(self, counts: Ints) -> Floats:
        axes = [
            low + (np.arange(n) + 0.5) * span / n for low, span, n in zip(self.low, self.extent, counts, strict=True)
        ]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)

    def at(self, points: Floats) -> Floats:
        """The size at points, or at the surface below those that lie in the air."""
        if callable(self.size):
            hair = 1e-7 * self.extent
            x = points[:, 0].clip(self.low[0] + hair[0], self.low[0] + self.extent[0] - hair[0])
            left, right = levels_beside(self.drawn, x)
            step = np.abs(left - right) > hair[1]  # on a vertical face, the foot's side is the one near the surface
            x, top = x + hair[0] * step * np.sign(left - right), np.minimum(left, right)
            points = np.column_stack([x, np.maximum(np.minimum(points[:, 1], top - hair[1]), self.base + hair[1])])
        return evaluate(self.size, points)

    def around(self, point: ArrayLike) -> float:
        """The smaller of the sizes just above and below a point, which may lie on a layer boundary."""
        if not self.graded:
            return self.finest
        return max(float(self.at(np.add(point, [[0, self.finest / 2], [0, -self.finest / 2]])).min()), self.finest)

    @cached_property
    def _ceiling(self) -> Floats:
        """On a raster, the limit that finer ground to the left or right puts on the size; infinite where none does."""
        rows = min(int(self.extent[1] / self.finest) + 1, 1000)
        probes = self._raster(np.array([min(int(self.extent[0] / self.finest) + 1, 1_000_000 // rows), rows]))
        own = self.at(probes.reshape(-1, 2)).reshape(probes.shape[:2]).clip(self.finest)
        ramp = GROWTH * probes[..., 0]
        # The growth begins two cells out, which keeps the changes of row clear of the soft zone's edge.
        widened = sliding_window_view(np.pad(own, ((2, 2), (0, 0)), "edge"), 5, axis=0).min(axis=-1)
        from_left = np.minimum.accumulate(widened - ramp) + ramp
        from_right = np.minimum.accumulate((widened + ramp)[::-1])[::-1] - ramp
        ceiling = np.minimum(from_left, from_right)
        return np.where(ceiling < 0.85 * own, ceiling / 0.85, np.inf)

    def eased(self, points: Floats) -> Floats:
        """The size that the mesh aims at: the wanted one, lowered where it would jump sideways."""
        if not self.graded:
            return np.full(len(points), self.finest)
        shape = np.array(self._ceiling.shape)
        i, j = np.minimum(np.maximum((points - self.low) / self.extent * shape, 0), shape - 1).astype(int).T
        return np.minimum(self.at(points), self._ceiling[i, j])

    def ruler(self, x: float, stops: Floats) -> Ruler:
        """The ruler along the vertical at x, from the first stop to the last."""
        return Ruler(lambda y: self.eased(np.column_stack([np.full(len(y), x), y])), stops, self.finest / 3)
