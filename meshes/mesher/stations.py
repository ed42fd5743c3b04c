"""Stations: the x of the verticals that carry the nodes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..mesh import Floats
from .features import THINNEST, Face, Guide, Kind
from .polylines import corners_of, lone_corners
from .sizing import Sizing, divide_evenly
from .wedges import CLEARANCE, Wedge, find_wedges

# A cell wider than this many sizes is halved.
WIDEST = 1.3


class Landmark(NamedTuple):
    """A place that wants a vertical from `low` to `high`, if no other stands within `room` of it."""

    x: float
    low: float
    high: float
    room: float


class Plan:
    """The features of a section with the landmarks that will be met, and the stations that reach down to the base."""

    def __init__(self, sizing: Sizing, guides: list[Guide], faces: list[Face]) -> None:
        self.sizing, self.guides, self.faces = sizing, guides, faces
        self.wedges, self.allowed = find_wedges(guides, sizing)
        self.rounding = 1e-5 * sizing.finest
        self.landmarks: list[Landmark] = []
        # Wedges by the station on which they end instead of at their tip; of these, a leaning one's node is moved back.
        self.moved_tips: dict[float, list[Wedge]] = {}
        self.leaning_tips: dict[float, Wedge] = {}
        self._taken = np.empty(0)
        for landmark in self._fixed():
            self._take(landmark)
        fixed = self._taken
        for landmark in self._bends(guides, Kind.SURFACE, (4, 1, 0.3)):
            self._take(landmark)
        self.wedges = [self._take_tip(wedge) for wedge in self.wedges]
        for landmark in self._lesser():
            if not any(wedge.spans(landmark.x) for wedge in self.wedges):
                self._take(landmark)
        self.marks = np.array(self.landmarks)
        self.stations = self._through_stations(fixed)

    def _take(self, landmark: Landmark) -> bool:
        distances = np.abs(self._taken - landmark.x)
        if distances.min(initial=np.inf) <= self.rounding:
            landmark = landmark._replace(x=float(self._taken[np.argmin(distances)]))
        elif distances.min(initial=np.inf) < landmark.room:
            return False
        else:
            self._taken = np.append(self._taken, landmark.x)
        self.landmarks.append(landmark)
        return True

    def _at(self, point: Floats, room: float = CLEARANCE) -> Landmark:
        return Landmark(float(point[0]), point[1], point[1], room * self.sizing.around(point))

    def _fixed(self) -> Iterator[Landmark]:
        """The ends of the section and the feet of its faces."""
        for point in (*self.sizing.ground[[0, -1]], *(face.points[0] for face in self.faces if face.exposed)):
            yield self._at(point, 0)

    def _bends(self, guides: list[Guide], kind: Kind, tolerances: tuple[float, ...]) -> Iterator[Landmark]:
        """The corners of guides, the most marked first."""
        size = self.sizing.at_surface
        lines = [guide.points for guide in guides if guide.kind == kind and len(guide.points) > 2]
        seen = [np.isin(np.arange(len(line)), [0, len(line) - 1]) for line in lines]
        for tolerance in tolerances:
            for line, known in zip(lines, seen, strict=True):
                new = (corners_of(line, tolerance * size) | (lone_corners(line, size) & (tolerance < 1))) & ~known
                known |= new
                yield from (self._at(point, CLEARANCE if tolerance > 0.05 else 0.7) for point in line[new])

    def _take_tip(self, wedge: Wedge) -> Wedge:
        """Give the tip its own vertical, a little way into the wedge if need be; else end the layer at the nearest."""
        y = float(self.guides[wedge.host].at(wedge.tip))
        tip = Landmark(wedge.tip, y, y, wedge.room)
        if self._take(tip):
            return wedge
        nearest = float(self._taken[np.argmin(np.abs(self._taken - wedge.tip))])
        inward = np.sign(wedge.heel - wedge.tip) * wedge.size
        aside = nearest + 0.7 * inward
        if (wedge.tip - nearest) / inward > THINNEST and self._take(tip._replace(x=aside)):
            self.leaning_tips[aside] = wedge
            self.moved_tips.setdefault(aside, []).append(wedge)
            return replace(wedge, tip=aside, heel=aside + max((wedge.heel - aside) / inward, 0.5) * inward)
        self.moved_tips.setdefault(nearest, []).append(wedge)
        return wedge

    def _lesser(self) -> Iterator[Landmark]:
        for face in self.faces:
            (x, _), (x_top, high) = face.points[[0, -1]]
            if face.exposed:
                yield self._at(face.points[-1])
            elif x == x_top:
                yield self._at(face.points[0], 0.6)._replace(high=high)
        for wedge in self.wedges:
            if abs(wedge.heel - wedge.tip) > 0.8 * wedge.size:
                yield self._at(np.array([wedge.heel, self.guides[wedge.host].at(wedge.heel)]), 0.6)
        yield from self._joints()
        yield from self._bends(self.guides, Kind.INCLINED, (4, 1, 0.3, 0.05))
        yield from self._bends(self.guides, Kind.SURFACE, (0.1, 0.04))

    def _joints(self) -> Iterator[Landmark]:
        """Points where one boundary between zones runs on as another."""
        ends = [p for guide in self.guides if guide.kind in (Kind.LEVEL, Kind.INCLINED) for p in guide.points[[0, -1]]]
        for point in ends:
            inside = self.sizing.ground[0, 0] < point[0] < self.sizing.ground[-1, 0]
            if inside and (np.abs(ends - point).max(axis=1) < self.rounding).sum() > 1:
                yield self._at(point)

    def _through_stations(self, fixed: Floats) -> Floats:
        """Equal strips between the landmarks, so wide that halving them again and again gives the finest size."""
        sizing = self.sizing
        width = sizing.finest * 2 ** max(np.floor(np.log2(WIDEST * sizing.coarsest / sizing.finest)), 0)
        stops = list(fixed)
        for x in self._taken[len(fixed) :]:
            if width == sizing.finest or np.abs(np.subtract(stops, x)).min() >= 0.6 * width:
                stops.append(x)
        stations = divide_evenly(np.sort(stops), width)
        return np.unique([x if x in stops else self.settle(x, self.marks, width / 2) for x in stations])

    def settle(self, x: float, marks: Floats, reach: float) -> float:
        """A station at x, or at the nearest of `marks` if x would crowd it or cut a wedge."""
        if len(marks) == 0:
            return x
        nearest, _, _, room = marks[np.argmin(np.abs(marks[:, 0] - x))]
        crowded = abs(nearest - x) < min(1.2 * room, reach)
        return float(nearest) if crowded or any(wedge.spans(x) for wedge in self.wedges) else x

    def between(self, left: float, right: float) -> Floats:
        """The landmarks that a vertical between two stations could meet, as rows."""
        x, _, _, room = self.marks.T
        return self.marks[np.minimum(x - left, right - x) > np.maximum(0.8 * room, self.rounding)]
