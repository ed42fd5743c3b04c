"""Cells between neighbouring columns.

A strip is a ladder: its rungs join a node on the left to one on the right, and the cells lie between the rungs. Two
rungs that share a node enclose a triangle. Where cells are too wide, a shorter column halves that part of the strip.
"""

from itertools import pairwise

import numpy as np

from ..mesh import Flags, Floats, Ints, with_triangles_last
from .columns import Column, Columns, Rows
from .features import Kind
from .sizing import SHARING_ROWS
from .stations import WIDEST

Rung = tuple[int, int]
# In a uniform mesh only the strip of a wedge can be too wide, and it is not worth two triangles sooner than this.
WIDEST_UNIFORM = 1.6


def _carried_over(many: Floats, few: Floats, anchor: int | None) -> Floats:
    """The levels on the side with fewer nodes that correspond to those on the other.

    Rows that were set out from one end (`anchor` 0 or −1) keep their distance from it until near the other end.
    """
    rows = SHARING_ROWS + 2 * (len(many) - len(few))
    if anchor is not None and rows < len(many) - 1:
        knee = many[rows] if anchor == -1 else many[-1 - rows]
        image = knee + few[anchor] - many[anchor]
        if few[0] < image < few[-1]:
            return np.interp(many, [many[0], knee, many[-1]], [few[0], image, few[-1]])
    return np.interp(many, many[[0, -1]], few[[0, -1]])


def _partners(many: Floats, few: Floats, anchor: int | None) -> Ints:
    """For each node of the side with more nodes, its partner on the other; the top cell stays a quadrilateral."""
    own, surplus = np.arange(len(many)), len(many) - len(few)
    if len(few) == 1:
        return np.zeros_like(own)
    position = np.interp(_carried_over(many, few, anchor), few, own[: len(few)])
    lag = np.maximum(own - np.floor(position + 0.5 - 1e-6).astype(int), own + 1 - (len(few) - 1))
    return own - np.maximum.accumulate(lag.clip(0, surplus))


def _ladder(left: Column, right: Column, fixed: list[Rung], graded: bool, at_surface: bool) -> tuple[Ints, Ints]:
    """Node indices of all rungs, given some."""
    lefts, rights = [np.array([fixed[0][0]])], [np.array([fixed[0][1]])]
    for (a, b), (c, d) in pairwise(fixed):
        i: Ints = np.arange(c - a + 1)
        j: Ints = np.arange(d - b + 1)
        anchor = None if not graded else -1 if at_surface and (c, d) == fixed[-1] else 0
        if len(i) > len(j):
            j = _partners(left.levels[a : c + 1], right.levels[b : d + 1], anchor)
        elif len(j) > len(i):
            i = _partners(right.levels[b : d + 1], left.levels[a : c + 1], anchor)
        lefts.append(a + i[1:])
        rights.append(b + j[1:])
    return np.concatenate(lefts), np.concatenate(rights)


class Strips:
    """Fills a plan with cells."""

    def __init__(self, columns: Columns) -> None:
        self.columns, self.plan = columns, columns.plan
        self.widest = WIDEST if self.plan.sizing.graded else WIDEST_UNIFORM
        self.blocks: list[Ints] = []

    def fill(self) -> Ints:
        """The cells of the whole section."""
        for left, right in pairwise(self.columns.make(float(x)) for x in self.plan.stations):
            shared = left.on_guide.keys() & right.on_guide.keys()
            top = max((left.on_guide[k], right.on_guide[k]) for k in shared if self.plan.guides[k].kind <= Kind.SURFACE)
            self._strip(left, right, (0, 0), top, (True, True))
        cells, self.blocks = np.concatenate(self.blocks), []
        return with_triangles_last(cells)

    def _fixed_rungs(self, left: Column, right: Column, bottom: Rung, top: Rung) -> list[Rung]:
        """The rungs along guides, and those that begin and end each stack of level rows."""
        wished = [(left.on_guide[k], right.on_guide[k]) for k in sorted(left.on_guide.keys() & right.on_guide.keys())]
        if not self.plan.sizing.graded:
            _, i, j = np.intersect1d(left.levels, right.levels, assume_unique=True, return_indices=True)
            stacked = np.r_[False, (np.diff(i) == 1) & (np.diff(j) == 1), False]
            ends = (stacked[1:] != stacked[:-1])[: len(i)]
            wished += zip(i[ends].tolist(), j[ends].tolist(), strict=True)
        fixed, guided = {bottom, top}, len(left.on_guide.keys() & right.on_guide.keys())
        for number, (a, b) in enumerate(wished):
            # A rung may not cross another, and only a guide's may share a node with one.
            apart = all((a - c) * (b - d) > (-1 if number < guided else 0) for c, d in fixed)
            if apart and bottom[0] <= a <= top[0] and bottom[1] <= b <= top[1]:
                fixed.add((a, b))
        return sorted(fixed)

    def _strip(self, left: Column, right: Column, bottom: Rung, top: Rung, outer: tuple[bool, bool]) -> None:
        """Fill between two rungs. `outer` says of each whether it lies on the outline, where it may get more nodes."""
        i, j = _ladder(left, right, self._fixed_rungs(left, right, bottom, top), self.plan.sizing.graded, outer[1])
        a, b = left.first + i, right.first + j
        cells = np.column_stack([a[:-1], b[:-1], b[1:], a[1:]])
        width, marks = right.x - left.x, self.plan.between(left.x, right.x)
        sizes = np.minimum(left.sizes[i[:-1]], right.sizes[j[:-1]])
        if len(marks) == 0 and width <= self.widest * sizes.min(initial=np.inf):
            self.blocks.append(cells)
            return
        x = self.plan.settle(left.x + width / 2, marks, 0.3 * width)
        middle = left.levels[i] + (right.levels[j] - left.levels[i]) * (x - left.x) / width
        halvings = np.ceil(np.log2(width / (self.widest * sizes))).clip(0)
        lows, highs = np.minimum(left.levels[i], right.levels[j]), np.maximum(left.levels[i], right.levels[j])
        halvings += _touched(marks, lows, highs, sizes)
        halved = _to_halve(halvings, (np.diff(i) == 0) | (np.diff(j) == 0), self._kept_whole(x, middle, outer))
        plain, rows = ~halved, Rows(middle, (i + j) / 2)
        for start, stop in np.flatnonzero(np.diff(np.r_[False, halved, False])).reshape(-1, 2):
            low, high = middle[start] if start > 0 else None, middle[stop] if stop < len(cells) else None
            column = self.columns.make(x, low, high, rows)
            last, ends = len(column.levels) - 1, (low is None, high is None)
            self._strip(left, column, (i[start], 0), (i[stop], last), ends)
            self._strip(column, right, (0, j[start]), (last, j[stop]), ends)
            for cell, node, below in ((start - 1, column.first, True), (stop, column.first + last, False)):
                if 0 <= cell < len(cells):
                    self._transition(cells[cell], node, x, below)
                    plain[cell] = False
        self.blocks.append(cells[plain])

    def _kept_whole(self, x: float, middle: Floats, outer: tuple[bool, bool]) -> Flags:
        """Cells that a vertical at x may not divide: those at an inner end of the strip, and those round a wedge."""
        whole = np.zeros(len(middle) - 1, dtype=bool)
        whole[0] |= not outer[0]
        whole[-1] |= not outer[1]
        for wedge in self.plan.wedges:
            y = (self.plan.guides[wedge.inner].at(x) + self.plan.guides[wedge.host].at(x)) / 2
            if wedge.spans(x) and middle[0] - wedge.size / 2 < y < middle[-1] + wedge.size / 2:
                cell = min(max(int(np.searchsorted(middle, y)) - 1, 0), len(whole) - 1)
                whole[max(cell - 1, 0) : cell + 2] = True
        return whole

    def _transition(self, cell: Ints, node: int, x: float, below: bool) -> None:
        """Divide the cell below or above a column's end `node` into a quadrilateral and a triangle."""
        # Turned so that the node lies between the last two corners; the triangle keeps away from the section's ends.
        a, b, c, d = cell if below else np.roll(cell, 2)
        towards_c = (x < self.plan.stations[[0, -1]].mean()) == below
        if a == d or (towards_c and b != c):
            self.blocks.append(np.array([[a, b, node, d], [b, c, node, node]]))
        else:
            self.blocks.append(np.array([[a, b, c, node], [a, node, d, d]]))


def _touched(marks: Floats, lows: Floats, highs: Floats, sizes: Floats) -> Flags:
    """Which cells hold a landmark or lie next to one. The outer cells answer for those just beyond them."""
    below, above = lows[:-1] - sizes, highs[1:] + sizes
    return np.asarray(((marks[:, 1:2] <= above) & (marks[:, 2:3] >= below)).any(axis=0))


def _to_halve(halvings: Floats, triangle: Flags, whole: Flags) -> Flags:
    """The cells to divide, given how often each must be halved: each halving needs one more cell for its transition."""
    ramp = np.arange(len(halvings))
    upward = np.maximum.accumulate(halvings + ramp) - ramp
    downward = np.maximum.accumulate((halvings - ramp)[::-1])[::-1] + ramp
    halved = (np.maximum(upward, downward) > 0) & ~whole
    while True:  # a transition needs a quadrilateral of its own
        below, above = np.r_[False, halved[:-1]], np.r_[halved[1:], False]
        more = ~halved & ~whole & ((below & above) | (triangle & (below | above)))
        if not more.any():
            return halved
        halved |= more
