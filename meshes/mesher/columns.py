"""The nodes on one vertical."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..mesh import Floats, Ints, MeshError
from .features import Kind
from .sizing import Ruler, cell_count, divide_evenly
from .stations import Plan
from .wedges import CLEARANCE

# Under an inclined guide about this many rows follow it before the level rows begin.
FOLLOWING_ROWS = 3


@dataclass(frozen=True, eq=False)
class Column:
    """Nodes at `x` and ascending `levels`, numbered from `first`.

    `on_guide` gives the index of the node on each guide, and `sizes` the size wanted above each node.
    """

    x: float
    levels: Floats
    first: int
    on_guide: dict[int, int]
    sizes: Floats


class Rows(NamedTuple):
    """The levels at which the rungs of a strip cross a vertical, and the mean index of each rung's two nodes."""

    levels: Floats
    indices: Floats


def _in_step(own: Floats, top: float, ruler: Ruler, beside: Rows) -> Floats:
    """The neighbours' rows instead of a gap's `own` levels, if they suit the size: other rows would cost triangles."""
    whole = np.floor(beside.indices)  # so the strip's triangles go to its two halves in turn
    first, last = np.interp([own[0], top], beside.levels, whole)
    indices = np.linspace(first, last, max(round(last - first), 1) + 1)
    levels = np.interp(indices, whole, beside.levels)
    levels[[0, -1]] = own[0], top
    triangles = beside.indices[1:][np.diff(beside.indices) < 1]
    uneven = 1 + np.flatnonzero((np.abs(indices[1:-1, None] - triangles) < 3).any(axis=1))
    for _ in range(6):
        levels[uneven] = (levels[uneven - 1] + levels[uneven] + levels[uneven + 1]) / 3
    spans = np.diff(ruler.read(levels))
    return levels[:-1] if spans.min() >= 0.65 and spans.max() <= 1.3 else own


class Columns:
    """Makes columns and collects their nodes."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.sizing = plan, plan.sizing
        self.made: list[Column] = []
        self.count = 0
        self.all_rows, self.rows = (np.empty(0), np.empty(0)) if self.sizing.graded else self._level_rows()

    def _level_rows(self) -> tuple[Floats, Floats]:
        """The levels of a uniform mesh's rows, and those of them that are far enough apart to be used anywhere."""
        size, ground, guides = self.sizing.finest, self.sizing.ground, self.plan.guides
        stops = np.unique(
            [self.sizing.base, ground[:, 1].max(), *(g.points[0, 1] for g in guides if g.kind == Kind.LEVEL)]
        )
        flat = np.flatnonzero(np.diff(ground[:, 1]) == 0)
        wishes = [(g.points[0, 1], CLEARANCE) for g in guides if g.kind == Kind.OPTIONAL]
        wishes += [(y, CLEARANCE) for face in self.plan.faces for y in face.points[[0, -1], 1]]
        wishes += [(ground[k, 1], 0.8) for k in flat[np.argsort(-np.diff(ground[:, 0])[flat], kind="stable")][:50]]
        for y, least in wishes:
            if stops[0] < y < stops[-1]:
                at = int(np.searchsorted(stops, y))
                if np.diff(divide_evenly(np.array([stops[at - 1], y, stops[at]]), size)).min() >= least * size:
                    stops = np.insert(stops, at, y)
        rows = divide_evenly(stops, size)
        return rows, rows[np.append(True, np.diff(rows) >= CLEARANCE * size)]

    def _crossings(self, x: float) -> list[tuple[float, int]]:
        """Level and index of the guides that cross the vertical at x."""
        guides, rounding = self.plan.guides, self.plan.rounding
        levels = {k: float(g.at(x)) for k, g in enumerate(guides) if g.start - rounding <= x <= g.end + rounding}
        for wedge in self.plan.moved_tips.get(x, []):
            if wedge.host in levels and guides[wedge.inner].kind > Kind.SURFACE:
                levels[wedge.inner] = levels[wedge.host]
        return [(y, k) for k, y in levels.items()]

    def _stops(self, x: float, low: float | None, high: float | None) -> dict[float, list[int]]:
        """The levels that must be nodes, each with its guides. Without `low` or `high`, the outline is the limit."""
        crossings = self._crossings(x)
        outline = [y for y, k in crossings if self.plan.guides[k].kind <= Kind.SURFACE]
        if not outline and None in (low, high):
            raise MeshError(f"the zones near x = {x:.8g} are too intricate to mesh at this size: simplify them there")
        low, high = min(outline) if low is None else low, max(outline) if high is None else high
        close = 0.02 * self.sizing.finest
        groups: dict[float, list[int]] = {low: [], high: []} if high - low > self.plan.rounding else {low: []}
        for y, k in sorted(crossings, key=lambda crossing: crossing[1]):
            nearest = min(groups, key=lambda level: abs(level - y))
            if abs(nearest - y) <= close:
                groups[nearest].append(k)
            elif low < y < high:
                groups[y] = [k]
        stops: dict[float, list[int]] = {}
        for y, members in groups.items():
            if y in (low, high) or y in outline or self._is_clear(x, y, members, stops):
                stops[y] = members
        return dict(sorted(stops.items()))

    def _is_clear(self, x: float, y: float, members: list[int], stops: dict[float, list[int]]) -> bool:
        usual = 0.999 * CLEARANCE * self.sizing.around([x, y])
        near = [(abs(y - level), others) for level, others in stops.items() if abs(y - level) < usual]
        return all(gap >= self.plan.allowed[np.ix_(members, others)].min(initial=np.inf) for gap, others in near)

    def _uniform(self, stops: dict[float, list[int]]) -> Floats:
        """Level rows where there is room, and equal cells between them and the guides."""
        size, parts = self.sizing.finest, [np.array(list(stops))]
        is_level = np.abs(parts[0][:, None] - self.all_rows).min(axis=1) < 1e-9 * size
        margins = np.where(is_level, 0.999 * CLEARANCE, FOLLOWING_ROWS - 0.5) * size
        for (low, above), (high, below) in pairwise(zip(stops, margins, strict=True)):
            parts.append(self.rows[(self.rows >= low + above) & (self.rows <= high - below)])
        return divide_evenly(np.sort(np.concatenate(parts)), size)

    def _graded(self, x: float, stops: Floats, at_surface: bool, beside: Rows | None) -> tuple[Floats, Floats]:
        """Levels by the size, and the size above each."""
        ruler = self.sizing.ruler(x, stops)
        counts = cell_count(np.diff(ruler.read(stops)))
        levels = ruler.divide(stops, counts, at_surface)
        if beside is not None:
            gaps = np.split(levels[:-1], np.cumsum(counts)[:-1])
            parts = [_in_step(own, top, ruler, beside) for own, top in zip(gaps, stops[1:], strict=True)]
            levels = np.concatenate([*parts, stops[-1:]])
        sizes = np.diff(levels) / np.diff(ruler.read(levels))
        return levels, np.append(sizes, sizes[-1])

    def make(self, x: float, low: float | None = None, high: float | None = None, beside: Rows | None = None) -> Column:
        """A new column from `low` to `high`, by default through the whole ground, with the rows `beside` it."""
        stops = self._stops(x, low, high)
        if self.sizing.graded and len(stops) > 1:
            levels, sizes = self._graded(x, np.array(list(stops)), high is None, beside)
        else:
            levels = self._uniform(stops) if len(stops) > 1 else np.array(list(stops))
            sizes = np.broadcast_to(self.sizing.around([x, levels[0]]), len(levels))
        indices: Ints = np.searchsorted(levels, list(stops))
        on_guide = {k: int(index) for index, members in zip(indices, stops.values(), strict=True) for k in members}
        self.made.append(Column(x, levels, self.count, on_guide, sizes))
        self.count += len(levels)
        return self.made[-1]

    def nodes(self) -> Floats:
        """All nodes made so far."""
        x = np.repeat([column.x for column in self.made], [len(column.levels) for column in self.made])
        return np.column_stack([x, np.concatenate([column.levels for column in self.made])])

    def guides_of_nodes(self) -> dict[int, set[int]]:
        """The guides through each node that lies on any."""
        found: dict[int, set[int]] = {}
        for column in self.made:
            for guide, index in column.on_guide.items():
                found.setdefault(column.first + index, set()).add(guide)
        return found
