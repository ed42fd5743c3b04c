"""A method's critical surfaces, face by face: of the lowest factor, of the lowest yield coefficient, and at rest."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from fewave.stability.methods.terms import Status
from fewave.stability.search.minimum import Trials
from fewave.stability.verdict.finding import Finding

FACES = {-1: "left", 1: "right"}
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
    """What the searches of one method have found. Of equal candidates the first counts."""

    candidates: list[Finding]
    trials: Trials | None = None
    remarks: list[str] = field(default_factory=list)

    def _least(self, value: Callable[[Finding], float]) -> Finding:
        return min(self.candidates, key=lambda found: (math.isnan(value(found)), value(found)))

    @property
    def lowest(self) -> Finding:
        return self._least(lambda found: found.factor if found.status == Status.OK else math.nan)

    @property
    def first_to_yield(self) -> Finding:
        first = self._least(lambda found: found.yield_coefficient)
        return first if not self.lowest.yield_coefficient <= first.yield_coefficient else self.lowest

    @property
    def at_rest(self) -> Finding:
        return self._least(lambda found: found.static_factor)

    def facing(self, direction: int) -> "Critical | None":
        own = [
            each for each in self.candidates if each.on_face and each.surface and each.surface.direction == direction
        ]
        return Critical(own) if own else None

    def named(self) -> dict[Finding, str]:
        """Every candidate, the reported ones first."""
        names = {self.lowest: "critical surface"}
        names.setdefault(self.first_to_yield, "first to yield")
        names.setdefault(self.at_rest, "lowest at rest")
        for direction, side in FACES.items():
            if (face := self.facing(direction)) is not None:
                names.setdefault(face.lowest, f"{side} face")
                names.setdefault(face.first_to_yield, f"{side} face, first to yield")
                names.setdefault(face.at_rest, f"{side} face, lowest at rest")
        return names | {found: "another trial surface" for found in self.candidates if found not in names}

    @property
    def notes(self) -> list[str]:
        edges = self.lowest.edges
        notes = [*self.lowest.notes, *self.remarks, *(f"on the edge of the search: {EDGES[edge]}" for edge in edges)]
        first = self.first_to_yield
        decides = self.lowest.factor <= 1 or abs(first.displacement) > 0
        further = [edge for edge in first.edges if decides and edge not in edges]
        return notes + [
            f"the surface that yields first is on the edge of the search: {EDGES[edge]}" for edge in further
        ]

    def summary(self) -> dict[str, Any]:
        """The yield coefficient is the lowest of all surfaces, and the displacement the largest of the candidates."""
        lowest, first = self.lowest, self.first_to_yield
        slid = [found for found in self.candidates if found.sliding is not None]
        farthest = max(slid, key=lambda found: abs(found.displacement), default=lowest)
        summary = lowest.summary() | {
            "yield_coefficient": first.yield_coefficient,
            "displacement": farthest.displacement,
            **{key: value for key, value in farthest.extras.items() if key == "displacement_estimates"},
            "surface": lowest.describe(),
            "yield_surface": first.describe(),
            "on_edge": bool(lowest.edges),
            "edges": lowest.edges,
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

    def static_summary(self) -> dict[str, Any]:
        found = self.at_rest
        return {"factor": found.static_factor, "surface": found.describe()}
