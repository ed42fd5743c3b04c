"""The searches of one analysis. Some methods lean on another's search, which is then made only once."""

import math
from collections.abc import Iterator
from enum import Enum
from functools import cached_property

import numpy as np

from fewave.model.stability import ANY_SHAPE
from fewave.stability.methods.slope import Slope
from fewave.stability.methods.terms import REASONS, Method, Status
from fewave.stability.search.minimum import Minimum, Search, Trials
from fewave.stability.search.region import Region
from fewave.stability.verdict.critical import Critical
from fewave.stability.verdict.earthquake import Earthquake
from fewave.stability.verdict.examination import examine
from fewave.stability.verdict.finding import Finding

ABOVE_BISHOP = 0.03
BELOW_CIRCLES = 0.03  # in uniform soil, too, a polyline gains one or two per cent
RIGOROUS = (Method.SPENCER, Method.MORGENSTERN_PRICE)


class Goal(Enum):
    FACTOR = 0
    YIELD = 1
    STATIC = 2


Minima = dict[int, Minimum]  # by the direction of sliding


def regions_of(slope: Slope) -> dict[int, Region]:
    directions = {"left": (-1,), "right": (1,), None: (-1, 1)}[slope.model.stability.region.towards]
    return {direction: Region(slope, direction) for direction in directions}


class Searches:
    def __init__(self, slope: Slope, earthquake: Earthquake, regions: dict[int, Region]) -> None:
        self.slope, self.earthquake, self.regions = slope, earthquake, regions
        self.shapes = slope.model.stability.search.replace("none", "auto")
        self._goals = (Goal.FACTOR, Goal.YIELD) if earthquake.is_none and slope.is_at_rest else tuple(Goal)
        self._searches: dict[tuple[Method, Goal], Search] = {}
        self._circles: dict[tuple[Method, Goal], Minima] = {}
        self._polylines: dict[tuple[Method, Goal], Minima] = {}
        self._findings: dict[tuple[str, int], Finding] = {}

    def critical(self, name: str) -> Critical:
        method = Method.named(name)
        if method == Method.FROEHLICH and len(set(self.slope.strata[-1].soils["tan_phi"])) > 1:
            note = "no search: the method needs one friction angle in the whole section"
            return Critical([Finding(name, notes=[note])])
        found = [each for goal in self._goals for each in self._examined(name, self.circles(method, goal), goal)]
        trials = self._search(method, Goal.FACTOR).trials
        if not self.circles(method, Goal.FACTOR):
            found.insert(0, _nothing_found(name, trials))
        if name in ANY_SHAPE and (self.shapes == "polylines" or (self.shapes == "auto" and self.circles_miss_a_body)):
            found += self._non_circular(name)
        critical = Critical(found, trials)
        bishop = self.circles(Method.BISHOP, Goal.FACTOR).values() if method in RIGOROUS else ()
        critical.remarks += _omissions(critical.lowest.factor, trials, [minimum.value for minimum in bishop])
        return critical

    def non_circular(self) -> Critical:
        """Spencer's polylines alone."""
        return Critical(self._non_circular("spencer"))

    def _non_circular(self, name: str) -> list[Finding]:
        # Left to shape a polyline, Borowicka's method finds a deep keel that cannot move, with a factor far too low.
        method = Method.SPENCER if name == "borowicka" else Method.named(name)
        return [each for goal in self._goals for each in self._examined(name, self.polylines(method, goal), goal)]

    @cached_property
    def circles_miss_a_body(self) -> bool:
        """Whether a polyline has a clearly lower factor than every circle on its face, or alone has one below 1.

        That needs a weak layer or a firm base to slide along.
        """
        goals = [goal for goal in self._goals if goal != Goal.YIELD]
        method = Method.SPENCER if "spencer" in self.slope.model.stability.methods else Method.BISHOP
        soils = self.slope.strata[-1].soils[["cohesion", "tan_phi", "su_gradient", "su_ratio", "ru", "pu"]]
        on_base = any("base" in minimum.edges for goal in goals for minimum in self.circles(method, goal).values())
        if len(np.unique(soils)) == 1 and not on_base:
            return False
        for goal in goals:
            circles = self.circles(method, goal)
            for found in self._examined("spencer", self.polylines(Method.SPENCER, goal), goal):
                assert found.surface is not None
                factor = found.static_factor if goal == Goal.STATIC else found.factor
                of_circles = circles[found.surface.direction].value if found.surface.direction in circles else math.inf
                if factor < (1 - BELOW_CIRCLES) * of_circles or factor <= 1 < of_circles:
                    return True
        return False

    def _search(self, method: Method, goal: Goal) -> Search:
        if (method, goal) not in self._searches:
            if goal == Goal.FACTOR:
                search = Search(self.slope, method, self.earthquake.coefficients, self.earthquake.source == "run")
            elif goal == Goal.STATIC:
                search = Search(self.slope.at_rest(), method, lambda surfaces: np.zeros(len(surfaces)))
            else:
                search = Search(self.slope, method, None)
            self._searches[method, goal] = search
        return self._searches[method, goal]

    def circles(self, method: Method, goal: Goal) -> Minima:
        if (method, goal) not in self._circles:
            hints = [] if goal == Goal.YIELD else list(self.circles(method, Goal.YIELD).values())
            if method in RIGOROUS:  # on steep faces their equations may have roots for few of the worst circles
                hints = [
                    minimum for each in self._goals for minimum in self.circles(Method.BISHOP, each).values()
                ] + hints
            self._circles[method, goal] = self._search(method, goal).circles(list(self.regions.values()), hints)
        return self._circles[method, goal]

    def polylines(self, method: Method, goal: Goal) -> Minima:
        if (method, goal) not in self._polylines:
            is_listed = method in map(Method.named, set(self.slope.model.stability.methods) & set(ANY_SHAPE))
            circles = self.circles(Method.BISHOP, goal) | (self.circles(method, goal) if is_listed else {})
            found = {direction: self._polyline(method, goal, circle) for direction, circle in circles.items()}
            self._polylines[method, goal] = {way: minimum for way, minimum in found.items() if minimum is not None}
        return self._polylines[method, goal]

    def _polyline(self, method: Method, goal: Goal, circle: Minimum) -> Minimum | None:
        """Unless polylines are asked for, they are shaped under a fixed kh, which is far quicker than a run's own."""
        region, is_asked = self.regions[circle.surface.direction], self.shapes == "polylines"
        if goal != Goal.FACTOR or is_asked or self.earthquake.source != "run":
            return self._search(method, goal).polyline(region, circle, is_asked or goal == Goal.YIELD)
        found, fixed = None, self.earthquake.coefficients(circle.surface)
        for _ in range(2):
            search = Search(self.slope, method, lambda surfaces, fixed=fixed: fixed.repeat(len(surfaces), axis=0))  # type: ignore[misc]
            if (found := search.polyline(region, circle, False)) is None:
                break
            own = self.earthquake.coefficients(found.surface)
            if not np.abs(own - fixed).max() > 0.1 * fixed.max():
                break
            fixed = own
        return found

    def _examined(self, name: str, minima: Minima, goal: Goal) -> Iterator[Finding]:
        for minimum in sorted(minima.values(), key=lambda minimum: minimum.value):
            if (name, id(minimum)) not in self._findings:
                found = self._findings[name, id(minimum)] = examine(self.slope, self.earthquake, name, minimum.surface)
                found.edges, found.on_face = minimum.edges, self.regions[minimum.surface.direction].has_face
                found.at_side = minimum.at_side and found.on_face and goal != Goal.YIELD
            yield self._findings[name, id(minimum)]


def _omissions(factor: float, trials: Trials, of_bishop: list[float]) -> Iterator[str]:
    if of_bishop and factor > (1 + ABOVE_BISHOP) * min(of_bishop):
        yield (
            f"its factor {factor:.3f} lies well above Bishop's lowest, {min(of_bishop):.3f}. On steep faces the method "
            "has no equilibrium for some of the worst circles; use the lower factor, or add a tension crack"
        )
    if unknown := trials.counts[Status.NO_COEFFICIENT]:
        yield (
            f"{unknown} trial surfaces were left out, because the run kept no accelerations for them; "
            "widen output.chi_region (for lamellae, the widest slip) and run again"
        )


def _nothing_found(name: str, trials: Trials) -> Finding:
    if not trials.counts.any():
        note = "no trial surface fits into stability.region; a toe must lie no higher than its head"
        return Finding(name, status=Status.OUTSIDE, notes=[note])
    order = (Status.NOT_CONVERGED, Status.UNPHYSICAL, Status.NO_COEFFICIENT, Status.STEEP, Status.NO_DRIVE)
    met = [status for status in (*order, Status.SHALLOW, Status.OUTSIDE) if trials.counts[status]]
    reasons = "; ".join(f"for {trials.counts[status]}, {REASONS[status]}" for status in met)
    return Finding(name, status=met[0], notes=[f"no trial surface is admissible: {reasons}"])
