"""Every method on every surface, for one set of strengths and loads."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from fewave.model.stability import ANY_SHAPE, OWN_SURFACE, REDUCTION
from fewave.stability.methods.slope import Slope
from fewave.stability.methods.surfaces import Surfaces
from fewave.stability.search.region import Region
from fewave.stability.verdict.critical import Critical
from fewave.stability.verdict.earthquake import Earthquake
from fewave.stability.verdict.examination import examine
from fewave.stability.verdict.finding import Finding
from fewave.stability.verdict.premises import Body
from fewave.stability.verdict.reduced import strength_reduction
from fewave.stability.verdict.searches import Searches
from fewave.stability.verdict.uniform import prater

WHOLE_CIRCLE = ("froehlich", "vischer")
COMPARED = ("bishop", "spencer", "morgenstern-price")  # with the strength reduction


@dataclass
class Analysis:
    slope: Slope
    slips: dict[str, dict[str, Finding]]  # by name, then by method
    critical: dict[str, Critical] = field(default_factory=dict)
    non_circular: Critical | None = None  # what a search for circles alone has missed

    def bodies(self) -> Iterator[Body]:
        for critical in self.critical.values():
            yield from (Body(name, found) for found, name in critical.named().items())
        for found in self.non_circular.candidates if self.non_circular else ():
            yield Body("non-circular surface", found)
        for name, by_method in self.slips.items():
            yield from (Body(f"slip {name}", found) for found in by_method.values())

    @property
    def unjudged(self) -> list[str]:
        """The slips, and the search, for which no method has a sound factor."""
        groups = {f"slip {name}": list(by_method.values()) for name, by_method in self.slips.items()}
        groups |= {"the strength reduction": [self.critical[REDUCTION].lowest]} if REDUCTION in self.critical else {}
        groups |= {"the search": [critical.lowest for critical in self.critical.values()]} if self.critical else {}
        return [name for name, findings in groups.items() if not any(found.is_sound for found in findings)]

    @property
    def notes(self) -> list[str]:
        notes = [f"critical surface, {name}: {note}" for name, each in self.critical.items() for note in each.notes]
        for name, by_method in self.slips.items():
            notes += [f"slips.{name}, {found.method}: {note}" for found in by_method.values() for note in found.notes]
        if self.non_circular is not None:
            notes.append(
                f"the circles miss a non-circular body with Spencer's factor {self.non_circular.lowest.factor:.3f} "
                f"({self.non_circular.at_rest.static_factor:.3f} at rest), which the verdict counts; remove "
                'search = "circles" to see it'
            )
        return notes


def analyse(
    slope: Slope, earthquake: Earthquake, regions: dict[int, Region], slips: dict[str, list[Surfaces]]
) -> Analysis:
    settings = slope.model.stability
    needs_slices = REDUCTION in settings.methods and set(settings.methods) <= set(OWN_SURFACE)
    methods = (*settings.methods, "spencer") if needs_slices else settings.methods
    found = {
        name: {method: _examine_slip(slope, earthquake, method, ways) for method in methods}
        for name, ways in slips.items()
    }
    analysis, searches = Analysis(slope, found), Searches(slope, earthquake, regions)
    for method in settings.methods:
        if method == "prater":
            analysis.critical[method] = prater(slope, earthquake)
        elif method != REDUCTION and settings.search != "none":
            analysis.critical[method] = searches.critical(method)
    has_searched = settings.search != "none" and set(settings.methods) - set(OWN_SURFACE)
    if has_searched and settings.search == "circles" and searches.circles_miss_a_body:
        analysis.non_circular = searches.non_circular()
    has_only_circles = not set(settings.methods) & set(ANY_SHAPE)
    if has_searched and settings.search == "auto" and has_only_circles and searches.circles_miss_a_body:
        analysis.critical["spencer"] = searches.non_circular()
    if REDUCTION in settings.methods:
        if not any(method in analysis.critical for method in COMPARED):
            analysis.critical["spencer"] = searches.critical("spencer")
        compared = [analysis.critical[method] for method in COMPARED if method in analysis.critical]
        compared += [analysis.non_circular] if analysis.non_circular else []
        lowest = min(compared, key=lambda search: (math.isnan(search.lowest.factor), search.lowest.factor))
        analysis.critical[REDUCTION] = strength_reduction(slope, earthquake, lowest)
    return analysis


def _examine_slip(slope: Slope, earthquake: Earthquake, method: str, ways: list[Surfaces]) -> Finding:
    if method in OWN_SURFACE:
        return Finding(method)
    if method not in ANY_SHAPE and not ways[0].are_circles:
        note = f"no factor: the method needs a circle; for a polyline use {', '.join(ANY_SHAPE)}"
        return Finding(method, notes=[note])
    if method in WHOLE_CIRCLE and ways[0].is_cut_off:
        return Finding(method, notes=["no factor: the method needs a whole circle, and the base cuts this one off"])
    findings = [examine(slope, earthquake, method, way) for way in ways]
    return min(findings, key=lambda found: (math.isnan(found.factor), found.factor, found.yield_coefficient))
