"""Where trial surfaces may lie for one direction of sliding, and the grid of circles that a search begins with."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from fewave.stability.methods.slope import Slope
from fewave.stability.methods.strata import Strata
from fewave.stability.methods.surfaces import Surfaces
from fewave.stability.methods.terms import Slicing
from fewave.stability.search.shapes import FLOOR, Profile, trial_arcs, trial_polylines

DEPTHS = (0.04, 0.1, 0.19, 0.3, 0.42, 0.55, 0.7, 0.85, 1.0)
THINNEST = 2e-3  # of the relief: the least depth of a body, unless the model asks for more
LOWEST_FACE = 0.02  # of the relief
MOST_CORNERS, MOST_FLOORS = 24, 8
BEFORE_TOE, BEHIND_CREST = (0.3, 1.0, 2.5), (0.15, 0.5, 1.0, 2.0)  # stations beside a face, in its heights
BESIDE_OUTCROP = np.array([-0.05, 0.0, 0.05])  # in the relief


@dataclass(frozen=True)
class Grid:
    genes: np.ndarray
    floors: np.ndarray  # each row's position in `Region.floors`
    stations: np.ndarray  # (n, 2): the numbers of its toe and its head
    surfaces: Surfaces


class Region:
    def __init__(self, slope: Slope, direction: int) -> None:
        self.direction, self.strata = direction, slope.strata[direction]
        self.limits, geometry = slope.model.stability.region, slope.geometry
        x, y = (geometry.surface * [-direction, 1])[::-direction].T.copy()
        lowest = geometry.base if self.limits.lowest is None else max(geometry.base, self.limits.lowest)
        distance = np.r_[0, np.cumsum(np.hypot(np.diff(x), np.diff(y)))]
        self.toes, self.heads = (self._stretch(span, distance, x) for span in (self.limits.toe, self.limits.head))
        self.profile = Profile(distance, x, y, self.toes, self.heads, float(lowest), geometry.rounding)
        self.relief = float(np.ptp(y)) or geometry.height
        min_depth = max(self.limits.min_depth, THINNEST * self.relief)
        self.slicing = Slicing(slope.slicing.slices, 100 * geometry.rounding, min_depth)
        self.floors = np.array([(lowest - geometry.height, 0.0), *_floors(self.strata, lowest)], FLOOR)

    @property
    def has_face(self) -> bool:
        """Whether the ground anywhere falls in this direction by more than a survey's roughness."""
        y = self.profile.y
        return bool((y - np.minimum.accumulate(y)).max() > LOWEST_FACE * self.relief)

    def _stretch(self, span: tuple[float, float] | None, distance: np.ndarray, x: np.ndarray) -> tuple[float, float]:
        """The distances along the surface between which x lies in `span`, vertical faces included."""
        if span is None:
            return 0.0, float(distance[-1])
        left, right = sorted(-self.direction * end for end in span)
        return float(np.interp(-left, -x[::-1], distance[::-1])), float(np.interp(right, x, distance))

    def arcs(self, genes: np.ndarray, floors: np.ndarray) -> Surfaces:
        return Surfaces(self.direction, *trial_arcs(self.profile, genes, self.floors[floors], self.slicing.slices))

    def polylines(self, genes: np.ndarray, floors: np.ndarray) -> Surfaces:
        return Surfaces.of_polylines(self.direction, trial_polylines(self.profile, genes, self.floors[floors]))

    @cached_property
    def stations(self) -> np.ndarray:
        """Distances at which circles of the grid end: all over the region, densely on and beside every face."""
        distance, x, y = self.profile[:3]
        climbed = np.r_[0, np.cumsum(np.diff(y).clip(0))]
        rising = np.flatnonzero(np.diff(y) > 0)
        ends = np.column_stack([rising, rising + 1]).ravel()
        on_faces = np.interp(np.linspace(0, climbed[-1], 15), climbed[ends], distance[ends]) if len(ends) else []
        corners = _main_corners(self.profile)
        faces = [(toe, crest) for toe, crest in pairwise(corners) if y[crest] > y[toe]]
        beside = [distance[toe] - np.multiply(BEFORE_TOE, y[crest] - y[toe]) for toe, crest in faces]
        beside += [distance[crest] + np.multiply(BEHIND_CREST, y[crest] - y[toe]) for toe, crest in faces]
        strips = self.strata.strips
        loads = np.interp(
            strips["x_left"][1:][~np.isclose(strips["surcharge_right"][:-1], strips["surcharge_left"][1:])], x, distance
        )
        widths = np.diff(loads)[:, None] * [-1, -0.5, 0.5, 1.5, 2]
        beside.append((np.interp(_outcrops(self.strata), x, distance)[:, None] + self.relief * BESIDE_OUTCROP).ravel())
        beside.append(_beside_reinforcement(self.strata, self.profile, self.relief))
        evenly = [np.linspace(*self.toes, 13), np.linspace(*self.heads, 13)]
        everywhere = [distance[corners], on_faces, loads, (loads[:-1, None] + widths).ravel(), *beside, *evenly]
        stations = np.unique(np.concatenate(everywhere).clip(0, distance[-1]))
        return stations[np.r_[True, np.diff(stations) > self.profile.rounding]]

    @cached_property
    def grid(self) -> Grid:
        stations, slack = self.stations, self.profile.rounding
        level = np.interp(stations, self.profile.distance, self.profile.y)
        may_be_toe, may_be_head = ((low - slack <= stations) & (stations <= high + slack) for low, high in self.ends)
        pairs = np.argwhere(np.triu(may_be_toe[:, None] & may_be_head & (level >= level[:, None] - slack), 1))
        depths = np.r_[DEPTHS, np.ones(len(self.floors) - 1)]
        floors = np.tile(np.r_[np.zeros(len(DEPTHS), int), 1 : len(self.floors)], len(pairs))
        numbers = pairs.repeat(len(depths), axis=0)
        genes = np.column_stack([stations[numbers], np.tile(depths, len(pairs))])
        return Grid(genes, floors, numbers, self.arcs(genes, floors))

    @property
    def ends(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return self.toes, self.heads

    def is_at_side(self, genes: np.ndarray) -> bool:
        """Whether a surface ends at a side of the section, beyond which there is more ground, and by no limit given."""
        near, first = 2e-3 * (genes[1] - genes[0]), self.strata.strips[0]
        at_toe = self.limits.toe is None and genes[0] < near < first["top_left"] - first["bottom_left"]
        return bool(at_toe or (self.limits.head is None and genes[1] > self.profile.distance[-1] - near))

    def edges_touched(self, genes: np.ndarray, surface: Surfaces, slices: np.ndarray) -> list[str]:
        """The limits of the region that a surface lies against."""
        path, strips = surface.paths[0], self.strata.strips[slices["strip"]]
        near = 2e-3 * float(np.hypot(*(path[-1] - path[0])))
        share = (slices["x"] - strips["x_left"]) * strips["per_width"]
        bottom = np.maximum(strips["bottom_left"] * (1 - share) + strips["bottom_right"] * share, self.profile.lowest)
        touched = {
            name: high > low and min(distance - low, high - distance) < near
            for name, distance, (low, high) in zip(("toe", "head"), genes[:2], self.ends, strict=True)
        }
        touched["base"] = (slices["y"] - bottom).min() < near
        depth = max(slices["depth_left"].max(), slices["depth_right"].max())
        touched["shallow"] = depth < max(1.05 * self.slicing.min_depth, 5 * near, 0.01 * self.relief)
        touched["vertical"] = surface.are_circles and surface.circles[0, 1] - path[-1, 1] < near
        return [name for name, is_touched in touched.items() if is_touched]


def _main_corners(profile: Profile) -> np.ndarray:
    """The numbers of the corners that shape the surface, which may be a survey of thousands of points."""
    line = shapely.LineString(np.column_stack([profile.x, profile.y, np.arange(len(profile.x))]))
    tolerance = 1e-3 * float(np.ptp(profile.y))
    while len(kept := shapely.get_coordinates(line.simplify(tolerance), include_z=True)) > MOST_CORNERS:
        tolerance = 1.5 * tolerance + profile.rounding
    return kept[:, 2].astype(int)


def _outcrops(strata: Strata) -> np.ndarray:
    """Shores, and the x at which the soil at the surface changes. Small slides begin there."""
    strips = strata.strips
    soil = strata.layers["material"][np.arange(len(strips)), strips["layers"] - 1]
    flooded = strips["lake_left"] + strips["lake_right"] > strips["top_left"] + strips["top_right"] + strata.rounding
    places = strips["x_left"][1:][(np.diff(soil) != 0) | np.diff(flooded)]
    return places[:: 1 + len(places) // MOST_CORNERS]


def _beside_reinforcement(strata: Strata, profile: Profile, relief: float) -> np.ndarray:
    """The distances just above the heads of the bars, and behind their ends. Bodies there escape them."""
    bars, ground = strata.reinforcement[:: 1 + len(strata.reinforcement) // MOST_FLOORS], np.c_[profile.x, profile.y]
    heads = shapely.line_locate_point(shapely.LineString(ground), shapely.points(bars["x_left"], bars["y_left"]))
    return np.r_[heads + 0.01 * relief, np.interp(bars["x_right"], profile.x, profile.distance) + 0.3 * relief]


def _floors(strata: Strata, lowest: float) -> list[tuple[float, float]]:
    """The longest straight boundaries that have a soil above them which is in some way weaker than what lies below."""
    lengths: dict[tuple[int, int], float] = {}
    lines: dict[tuple[int, int], tuple[float, float]] = {}
    for strip, layers in zip(strata.strips, strata.layers, strict=True):
        lower, upper = layers[: strip["layers"] - 1], layers[1 : strip["layers"]]
        weaker = (upper["cohesion"] < lower["cohesion"]) | (upper["tan_phi"] < lower["tan_phi"])
        weaker |= (upper["ru"] > lower["ru"]) | (upper["pu"] > lower["pu"])
        weaker |= (upper["su_gradient"] < lower["su_gradient"]) | (upper["su_ratio"] < lower["su_ratio"])
        boundaries = [(strip["bottom_left"], strip["bottom_right"]), *lower[weaker][["top_left", "top_right"]].tolist()]
        width = strip["x_right"] - strip["x_left"]
        for left, right in boundaries:
            gradient = (right - left) / width
            if max(left, right) > lowest + strata.rounding and abs(gradient) < 2:
                level = left - gradient * strip["x_left"]
                key = round(level / (1e5 * strata.rounding)), round(gradient * 1e4)
                lengths[key] = lengths.get(key, 0.0) + width
                lines.setdefault(key, (level, gradient))
    return [lines[key] for key in sorted(lengths, key=lambda key: -lengths[key])[:MOST_FLOORS]]
