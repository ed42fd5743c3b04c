"""The stability check of a model, from its keys to its summary."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fewave.base.errors import ComputationError, InputError
from fewave.base.text import plain
from fewave.model import Model
from fewave.model.stability import ANY_SHAPE
from fewave.results.result import Result, open_result
from fewave.section.outline import SlipPath, slip_paths
from fewave.seepage import water_of
from fewave.stability.methods.slope import Slope
from fewave.stability.methods.strips import Geometry, geometry_of, is_flooded
from fewave.stability.methods.surfaces import Surfaces
from fewave.stability.methods.terms import Status
from fewave.stability.verdict import refusals
from fewave.stability.verdict.critical import Critical, Searches
from fewave.stability.verdict.earthquake import HYNES_GRIFFIN, Earthquake
from fewave.stability.verdict.finding import VERDICTS, Finding, examine
from fewave.stability.verdict.uniform import prater

CRITICAL = "critical surface"


@dataclass(frozen=True)
class Check:
    slope: Slope
    earthquake: Earthquake
    slips: dict[str, dict[str, Finding]]  # by name, then by method
    critical: dict[str, Critical]

    @property
    def model(self) -> Model:
        return self.slope.model

    def findings(self) -> Iterator[tuple[str, Finding]]:
        """Every finding after the name of its surface."""
        for critical in self.critical.values():
            yield from zip((CRITICAL, "first to yield"), critical.findings, strict=False)
        for name, by_method in self.slips.items():
            yield from ((f"slip {name}", found) for found in by_method.values())

    @cached_property
    def governing(self) -> tuple[str, Finding] | None:
        """The worst verdict; among equals the largest displacement where that decides, then the lowest factor.

        Möller's η is on another scale, so it governs only where no other method has a value.
        """
        limit = self.model.stability.displacement_limit

        def badness(named: tuple[str, Finding]) -> tuple[int, float, bool, float]:
            found = named[1]
            slid = abs(found.displacement) if found.sliding is not None and found.factor <= 1 else 0.0
            return VERDICTS.index(found.verdict(limit) or "safe"), slid, found.method != "moeller", -found.factor

        return max((named for named in self.findings() if named[1].verdict(limit)), key=badness, default=None)

    @cached_property
    def verdict(self) -> str:
        """The worst of all. A slip or a search that no method could judge leaves it open."""
        groups = [list(by_method.values()) for by_method in self.slips.values()]
        groups += [[critical.lowest for critical in self.critical.values()]] if self.critical else []
        open_ended = any(all(math.isnan(found.factor) for found in group) for group in groups)
        worst = self.governing and self.governing[1].verdict(self.model.stability.displacement_limit)
        return max(worst or "undecided", "undecided" if open_ended else "safe", key=VERDICTS.index)

    @cached_property
    def notes(self) -> list[str]:
        notes = [f"{CRITICAL}, {name}: {note}" for name, critical in self.critical.items() for note in critical.notes]
        for name, by_method in self.slips.items():
            notes += [f"slips.{name}, {found.method}: {note}" for found in by_method.values() for note in found.notes]
        return notes

    @cached_property
    def warnings(self) -> list[str]:
        model, strips, meshed = self.model, self.slope.grounds[-1].strips, self.slope.geometry.meshed
        found = [*model.input_warnings(), *refusals.input_warnings(model, self.earthquake.result)]
        found += [*(meshed.mesh.notices if meshed else ()), *getattr(self.slope.water, "warnings", ())]
        if self.earthquake.result is not None:
            found += [f"in the run: {text}" for text in self.earthquake.result.warnings if text not in found]
        if model.stability.lake_drop > 0 and not is_flooded(strips).any():
            found.append("stability.lake_drop has no effect, because no open water stands on the ground")
        return found + self.notes

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Plain SI values; None where a method has no value."""
        settings, limit = self.model.stability, self.model.stability.displacement_limit
        governing = None
        if self.governing is not None:
            name, found = self.governing
            governing = {"surface": name, "method": found.method, **found.summary(limit)}
        summary = {
            "title": self.model.title,
            "verdict": self.verdict,
            "governing": governing,
            "slips": {
                name: {method: found.summary(limit) for method, found in by_method.items()}
                for name, by_method in self.slips.items()
            },
            "critical": {method: critical.summary(limit) for method, critical in self.critical.items()},
            "kh_source": self.earthquake.source,
            "surface_pga": self.earthquake.surface_pga,
            "base_pga": self.earthquake.base_pga,
            "hynes_griffin": self._hynes_griffin(),
            "pore_pressure": "seepage" if self.model.uses_seepage else "hydrostatic",
            "pu_reading": settings.pu_reading if self.slope.grounds[-1].layers["pu"].any() else None,
            "sliding": settings.sliding,
            "displacement_limit": limit,
            "warnings": self.warnings,
        }
        return plain(summary)

    def _hynes_griffin(self) -> dict[str, Any] | None:
        if not self.earthquake.base_pga:
            return None
        kh = HYNES_GRIFFIN * self.earthquake.base_pga / self.model.gravity
        known = [found.yield_coefficient for _, found in self.findings() if not math.isnan(found.yield_coefficient)]
        return {
            "kh": kh,
            "lowest_yield_coefficient": min(known, default=None),
            "met": min(known) > kh if known else None,
        }


def assess(model: Model, result: Result | None, threads: int, shake: Callable[[], Result]) -> Check:
    settings = model.stability
    refusals.refuse_bad_model(model)
    geometry = geometry_of(model)
    refusals.refuse_bad_places(model, geometry)
    paths = slip_paths(model, geometry.surface, geometry.base)
    bodies = {name: _bodies(model, geometry, name, path) for name, path in paths.items()}
    slope = Slope(model, water_of(model), threads, geometry)
    if result is None and settings.result is not None:
        try:
            result = open_result(settings.result)
        except InputError as error:
            raise model.error("stability.result", error) from error
    if result is not None:
        refusals.refuse_other_ground(model, geometry, result)
    if result is not None or settings.kh != "run":
        return _judge(slope, Earthquake(model, geometry, result), bodies)
    refusals.refuse_to_shake(model)
    result = shake()
    return _judge(slope, Earthquake(model, geometry, result), bodies)


def _bodies(model: Model, geometry: Geometry, name: str, path: SlipPath) -> list[Surfaces]:
    """A body slides towards its lower end; one whose ends are level may go either way."""
    refusals.refuse_bad_path(model, name, path.points, path.toe_direction, geometry.rounding)
    is_level = abs(path.points[0, 1] - path.points[-1, 1]) <= geometry.rounding
    directions = (-1, 1) if is_level else (path.toe_direction,)
    return [Surfaces.of_slip(path, direction, model.stability.slices) for direction in directions]


def _judge(slope: Slope, earthquake: Earthquake, bodies: dict[str, list[Surfaces]]) -> Check:
    settings = slope.model.stability
    for name, ways in bodies.items():
        for way in ways:
            earthquake.recognise(name, way)
    slips = {
        name: {method: _examine_slip(slope, earthquake, method, ways) for method in settings.methods}
        for name, ways in bodies.items()
    }
    searches, critical = Searches(slope, earthquake), {}
    for method in settings.methods:
        if method == "prater":
            critical[method] = prater(slope, earthquake)
        elif settings.search != "none":
            critical[method] = searches.critical(method)
    done = Check(slope, earthquake, slips, critical)
    _refuse_if_empty(done)
    return done


def _examine_slip(slope: Slope, earthquake: Earthquake, method: str, ways: list[Surfaces]) -> Finding:
    if method == "prater":  # it has its own surface
        return Finding(method)
    if method not in ANY_SHAPE and not ways[0].are_circles:
        return Finding(
            method, notes=[f"no factor: the method needs a circle; for a polyline use {', '.join(ANY_SHAPE)}"]
        )
    findings = [examine(slope, earthquake, method, way) for way in ways]
    return min(findings, key=lambda found: (math.isnan(found.factor), found.factor, found.yield_coefficient))


def _refuse_if_empty(done: Check) -> None:
    """Prater's method without a maximum has no factor, but that is its answer."""
    findings = [found for _, found in done.findings()]
    if any(not math.isnan(found.factor) or found.status == Status.OK for found in findings):
        return
    reasons = "; ".join(done.notes[:4])
    if any(found.status in (Status.NOT_CONVERGED, Status.STEEP) for found in findings):
        raise ComputationError(f"{done.model.source}: no method has a factor of safety: {reasons}")
    raise done.model.error("stability", f"no method has a factor of safety: {reasons}")
