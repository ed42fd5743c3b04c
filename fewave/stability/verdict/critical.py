"""A method's critical surfaces: that of the lowest factor and that of the lowest yield coefficient."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fewave.model.stability import ANY_SHAPE
from fewave.stability.methods.slope import Slope
from fewave.stability.methods.terms import REASONS, Method, Status
from fewave.stability.search.minimum import Minimum, Search, Trials
from fewave.stability.search.region import Region
from fewave.stability.verdict.earthquake import Earthquake
from fewave.stability.verdict.finding import VERDICTS, Finding, examine

ABOVE_BISHOP = 0.03
EDGES = {
    "toe": "its toe lies at the end of the section or of region.toe; widen that",
    "head": "its head lies at the end of the section or of region.head; widen that",
    "base": "it touches the base or region.lowest; lower that, unless firm ground lies there",
    "shallow": "it is as shallow as the search goes, as without cohesion; region.min_depth asks for deeper ones",
    "vertical": "it is vertical at its head, the limit for a circle; consider a tension crack",
    "rejected": "the method rejects surfaces right beside it, which may be worse; compare with another method",
}


@dataclass
class Critical:
    lowest: Finding
    first_to_yield: Finding | None = None
    edges: list[str] = field(default_factory=list)
    yield_edges: list[str] = field(default_factory=list)
    trials: Trials | None = None

    @property
    def findings(self) -> list[Finding]:
        return [self.lowest] if self.first_to_yield is None else [self.lowest, self.first_to_yield]

    @property
    def notes(self) -> list[str]:
        notes = [*self.lowest.notes, *(f"on the edge of the search: {EDGES[edge]}" for edge in self.edges)]
        further = [edge for edge in self.yield_edges if edge not in self.edges]
        return notes + [
            f"the surface that yields first is on the edge of the search: {EDGES[edge]}" for edge in further
        ]

    def summary(self, limit: float) -> dict[str, Any]:
        """The yield coefficient is the lowest of all surfaces; displacement and verdict are the worse of the two."""
        first = self.first_to_yield or self.lowest
        verdicts = [verdict for found in self.findings if (verdict := found.verdict(limit))]
        slid = [found.displacement for found in self.findings if found.sliding is not None]
        summary = self.lowest.summary(limit) | {
            "yield_coefficient": first.yield_coefficient,
            "displacement": max(slid, key=abs, default=None),
            "verdict": max(verdicts, key=VERDICTS.index) if self.lowest.verdict(limit) else None,
            "surface": self.lowest.surface.describe() if self.lowest.surface else None,
            "yield_surface": first.surface.describe() if first.surface else None,
            "on_edge": bool(self.edges),
            "edges": self.edges,
        }
        if self.trials is not None:
            counts = self.trials.counts
            summary["trials"] = {
                "total": counts.sum(),
                "admissible": counts[Status.OK],
                "not_converged": counts[Status.NOT_CONVERGED],
                "inadmissible": counts.sum() - counts[Status.OK] - counts[Status.NOT_CONVERGED],
            }
        return summary


class Minima(NamedTuple):
    factor: Minimum | None
    yield_coefficient: Minimum | None
    trials: Trials  # of the search for the factor


class Searches:
    """The searches of one check. Some methods lean on another's search, which is then made only once."""

    def __init__(self, slope: Slope, earthquake: Earthquake) -> None:
        self.slope, self.earthquake = slope, earthquake
        directions = {"left": (-1,), "right": (1,), None: (-1, 1)}[slope.model.stability.region.towards]
        self.regions = [Region(slope, direction) for direction in directions]
        self._done: dict[tuple[Method, bool], Minima] = {}

    def critical(self, name: str) -> Critical:
        method = Method[name.upper()]
        if method == Method.FROEHLICH and _friction_angles(self.slope) > 1:
            return Critical(
                Finding(name, notes=["no search: the method needs one friction angle in the whole section"])
            )
        polylines = self.slope.model.stability.search == "polylines" and name in ANY_SHAPE
        own = self._minima(method, polylines and method != Method.BOROWICKA)
        # Left to shape a polyline, Borowicka's method finds a deep keel that cannot move, with a factor far too low.
        borrowed = self._minima(Method.SPENCER, True)[:2] if polylines and method == Method.BOROWICKA else ()
        found = [
            (examine(self.slope, self.earthquake, name, minimum.surface), minimum.edges)
            for minimum in (*own[:2], *borrowed)
            if minimum is not None
        ]
        critical = _lowest_of(found if own.factor else [(_nothing_found(name, own.trials), []), *found], own.trials)
        bishop = self._minima(Method.BISHOP, False).factor if method == Method.SPENCER else None
        critical.lowest.notes += _omissions(critical.lowest.factor, own.trials, bishop)
        return critical

    def _minima(self, method: Method, polylines: bool) -> Minima:
        if (method, polylines) not in self._done:
            # On steep faces Spencer's equations may have roots for few of the worst circles, or for none.
            hints = self._minima(Method.BISHOP, False)[:2] if method == Method.SPENCER else ()
            first = Search(self.slope, method, None, polylines).run(self.regions, hints)
            is_costly = self.earthquake.source == "run"
            search = Search(self.slope, method, self.earthquake.coefficients, polylines, is_costly)
            self._done[method, polylines] = Minima(search.run(self.regions, [*hints, first]), first, search.trials)
        return self._done[method, polylines]


def _lowest_of(found: list[tuple[Finding, list[str]]], trials: Trials) -> Critical:
    """The first finding, unless a later one is lower in its factor or in its yield coefficient."""
    lowest = first = found[0]
    for other in found[1:]:
        if other[0].status == Status.OK and other[0].factor < lowest[0].factor:
            lowest = other
        if other[0].yield_coefficient < first[0].yield_coefficient or math.isnan(first[0].yield_coefficient):
            first = other
    if first is lowest:
        return Critical(lowest[0], edges=lowest[1], trials=trials)
    return Critical(lowest[0], first[0], lowest[1], first[1], trials)


def _omissions(factor: float, trials: Trials, bishop: Minimum | None) -> Iterator[str]:
    if bishop is not None and factor > (1 + ABOVE_BISHOP) * bishop.value:
        yield (
            f"its factor {factor:.3f} lies well above Bishop's lowest, {bishop.value:.3f}. On steep faces the method "
            "has no equilibrium for some of the worst circles; use the lower factor, or add a tension crack"
        )
    if unknown := trials.counts[Status.NO_COEFFICIENT]:
        yield (
            f"{unknown} trial surfaces were left out, because the run kept no accelerations for them; "
            "widen output.chi_region (for lamellae, the widest slip) and run again"
        )


def _friction_angles(slope: Slope) -> int:
    ground = slope.grounds[-1]
    return len({tan for strip, row in zip(*ground[:2], strict=True) for tan in row["tan_phi"][: strip["layers"]]})


def _nothing_found(name: str, trials: Trials) -> Finding:
    if not trials.counts.any():
        note = "no trial surface fits into stability.region; a toe must lie no higher than its head"
        return Finding(name, status=Status.OUTSIDE, notes=[note])
    order = (Status.NOT_CONVERGED, Status.NO_COEFFICIENT, Status.STEEP, Status.NO_DRIVE, Status.SHALLOW, Status.OUTSIDE)
    status = next(status for status in order if trials.counts[status])
    reasons = "; ".join(f"for {trials.counts[each]}, {REASONS[each]}" for each in order if trials.counts[each])
    return Finding(name, factor=math.nan, status=status, notes=[f"no trial surface is admissible: {reasons}"])
