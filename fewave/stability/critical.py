"""A method's critical surfaces: that of the lowest factor and that of the lowest yield coefficient."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from fewave.model.stability import ANY_SHAPE
from fewave.stability.earthquake import Earthquake
from fewave.stability.finding import VERDICTS, Finding, examine
from fewave.stability.region import Region
from fewave.stability.search import Minimum, Search, Trials
from fewave.stability.slope import Slope
from fewave.stability.terms import REASONS, Method, Status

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


def find_critical(slope: Slope, earthquake: Earthquake, regions: Sequence[Region], name: str) -> Critical:
    method = Method[name.upper()]
    if method == Method.FROEHLICH and _friction_angles(slope) > 1:
        return Critical(Finding(name, notes=["no search: the method needs one friction angle in the whole section"]))
    polylines = slope.model.stability.search == "polylines" and name in ANY_SHAPE
    critical = _search(slope, earthquake, regions, name, polylines and method != Method.BOROWICKA)
    if polylines and method == Method.BOROWICKA:
        _try_spencers_polylines(slope, earthquake, regions, critical)
    return critical


def _try_spencers_polylines(slope: Slope, earthquake: Earthquake, regions: Sequence[Region], own: Critical) -> None:
    """Left to shape a polyline, Borowicka's method finds a deep keel that cannot move, with a factor far too low."""
    spencer = _search(slope, earthquake, regions, "spencer", True)
    for theirs, edges in zip(spencer.findings, (spencer.edges, spencer.yield_edges), strict=False):
        found = theirs.surface and examine(slope, earthquake, "borowicka", theirs.surface)
        if found and found.status == Status.OK:
            first = own.first_to_yield or own.lowest
            if found.factor < own.lowest.factor:
                own.lowest, own.edges = found, edges
            if found.yield_coefficient < first.yield_coefficient:
                first, own.yield_edges = found, edges
            own.first_to_yield = None if first is own.lowest else first


def _search(slope: Slope, earthquake: Earthquake, regions: Sequence[Region], name: str, polylines: bool) -> Critical:
    method = Method[name.upper()]
    # On steep faces Spencer's equations may have roots for few of the worst circles, or for none.
    bishop = Search(slope, Method.BISHOP, earthquake.coefficients, False).run(regions) if name == "spencer" else None
    first = Search(slope, method, None, polylines).run(regions, [bishop])
    search = Search(slope, method, earthquake.coefficients, polylines)
    if (lowest := search.run(regions, [bishop, first])) is None:
        critical = Critical(_nothing_found(name, search.trials), trials=search.trials)
    else:
        critical = Critical(examine(slope, earthquake, name, lowest.surface), edges=lowest.edges, trials=search.trials)
    if first is not None and not critical.lowest.yield_coefficient <= max(first.value, 0.0):
        critical.first_to_yield, critical.yield_edges = examine(slope, earthquake, name, first.surface), first.edges
    critical.lowest.notes += _omissions(critical.lowest.factor, search.trials, bishop)
    return critical


def _omissions(factor: float, trials: Trials, bishop: Minimum | None) -> Iterator[str]:
    if bishop is not None and factor > (1 + ABOVE_BISHOP) * bishop.value:
        yield (
            f"its factor {factor:.3f} lies well above Bishop's lowest, {bishop.value:.3f}. On steep faces the method "
            "has no equilibrium for some of the worst circles; use the lower factor, or add a tension crack"
        )
    if unknown := trials.counts[Status.NO_COEFFICIENT]:
        yield (
            f"{unknown} trial surfaces were left out, because the run kept no accelerations for them; "
            "widen output.chi_region and run again"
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
