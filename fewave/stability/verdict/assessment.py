"""The stability check of a model, from its keys to its verdict."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fewave.base.errors import ComputationError, InputError
from fewave.dynamics.premises import soft_rock
from fewave.model import Model
from fewave.results.result import Result, open_result
from fewave.section.outline import SlipPath, slip_paths
from fewave.seepage import water_of
from fewave.stability.methods.slope import Slope
from fewave.stability.methods.strips import Geometry, geometry_of, is_flooded
from fewave.stability.methods.surfaces import Surfaces
from fewave.stability.methods.terms import Status
from fewave.stability.verdict import refusals
from fewave.stability.verdict.analysis import Analysis, analyse
from fewave.stability.verdict.earthquake import Earthquake
from fewave.stability.verdict.finding import Finding
from fewave.stability.verdict.premises import Body, Evidence, Verdict, judge
from fewave.stability.verdict.run_evidence import run_evidence
from fewave.stability.verdict.searches import regions_of

UNDRIVEN = 1e6  # a static factor


@dataclass(frozen=True)
class Assessment:
    earthquake: Earthquake
    characteristic: Analysis
    designs: list[Analysis]  # one for each combination of partial factors

    @property
    def slope(self) -> Slope:
        return self.characteristic.slope

    @property
    def model(self) -> Model:
        return self.slope.model

    @property
    def decisive(self) -> list[Analysis]:
        """Those that the verdict goes by."""
        return self.designs or [self.characteristic]

    def all_bodies(self) -> Iterator[Body]:
        yield from self.characteristic.bodies()
        for number, design in enumerate(self.designs, 1):
            suffix = ", design values" + f" {number}" * (len(self.designs) > 1)
            yield from (Body(name + suffix, found) for name, found in design.bodies())

    @cached_property
    def evidence(self) -> Evidence:
        model, settings = self.model, self.model.stability
        bodies = [body for analysis in self.decisive for body in analysis.bodies()]
        geometry, static = self.slope.geometry, _lowest_static(body.finding for body in self.characteristic.bodies())
        result = self.earthquake.result
        of_rock = None if result is None else soft_rock(result.model, result.array)
        return Evidence(
            bodies=bodies,
            displacement_limit=settings.displacement_limit,
            unjudged=list(dict.fromkeys(name for analysis in self.decisive for name in analysis.unjudged)),
            lowest_static=static,
            required_static=settings.required_static_factor,
            ignores_motion=settings.kh is None and result is None and model.motion is not None,
            implausible=(*refusals.implausible(model, geometry), *filter(None, [of_rock])),
            misses_slope=static > UNDRIVEN and np.ptp(geometry.surface[:, 1]) > geometry.rounding,
            run=run_evidence(model, self.earthquake, bodies),
        )

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self.evidence)

    def verdict_on(self, findings: Callable[[Analysis], list[Finding]]) -> str | None:
        """On some of the findings alone, by the same premises. None if they have no factor."""
        bodies = [Body("", found) for analysis in self.decisive for found in findings(analysis)]
        if all(math.isnan(body.finding.factor) for body in bodies):
            return None
        unjudged = [] if any(body.finding.is_sound for body in bodies) else ["it"]
        static = _lowest_static(findings(self.characteristic))
        return judge(replace(self.evidence, bodies=bodies, unjudged=unjudged, lowest_static=static)).word

    @cached_property
    def warnings(self) -> list[str]:
        model, strips, meshed = self.model, self.slope.strata[-1].strips, self.slope.geometry.meshed
        found = [*model.input_warnings(), *refusals.input_warnings(model, self.earthquake.result)]
        found += [*(meshed.mesh.notices if meshed else ()), *getattr(self.slope.water, "warnings", ())]
        if self.earthquake.result is not None:
            of_run = (text for text in self.earthquake.result.warnings if text not in found)
            found += [f"in the run: {text}" for text in of_run if "chi_surface" not in text]  # which no body needs
        if model.stability.lake_drop > 0 and not is_flooded(strips).any():
            found.append("stability.lake_drop has no effect, because no open water stands on the ground")
        if self.evidence.run is not None and (changed := ", ".join(self.evidence.run.changed)):
            found.append(f"the run was made with other values of {changed}; its χ does not belong to this model")
        return [*found, *self._low_coefficient(), *self.characteristic.notes]

    def _low_coefficient(self) -> Iterator[str]:
        """A kh that was not taken from the run, where the run's would fail the governing body."""
        if self.earthquake.source == "run" or (body := self.verdict.governing) is None or body.finding.history is None:
            return
        found, of_run = body.finding, abs(body.finding.history.driving).max() / self.model.gravity
        if found.kh < found.yield_coefficient < of_run:
            yield (
                f"the check uses kh = {found.kh:.3g}, but in the run the body reaches {of_run:.3g}, above its "
                f'yield coefficient of {found.yield_coefficient:.3g}. Set stability.kh = "run" to go by that'
            )


def _lowest_static(findings: Iterable[Finding]) -> float:
    """Möller's η is no factor to hold against a required one."""
    factors = [found.static_factor for found in findings if found.method != "moeller"]
    return min((factor for factor in factors if not math.isnan(factor)), default=math.nan)


def assess(model: Model, result: Result | None, threads: int, shake: Callable[[], Result]) -> Assessment:
    """`shake` makes the run, if kh is to come from one and there is none."""
    settings = model.stability
    refusals.refuse_bad_model(model)
    geometry = geometry_of(model)
    refusals.refuse_bad_places(model, geometry)
    paths = slip_paths(model, geometry.surface, geometry.base)
    slips = {name: _ways_to_slide(model, geometry, name, path) for name, path in paths.items()}
    slope = Slope(model, water_of(model), threads, geometry)
    if result is None and settings.result is not None:
        try:
            result = open_result(settings.result)
        except InputError as error:
            raise model.error("stability.result", error) from error
    if result is not None:
        refusals.refuse_other_ground(model, geometry, result)
    elif settings.kh == "run":
        refusals.refuse_to_shake(model)
        result = shake()
    earthquake, regions = Earthquake(model, geometry, result), regions_of(slope)
    for name, ways in slips.items():
        for way in ways:
            earthquake.recognise(name, way)
    characteristic = analyse(slope, earthquake, regions, slips)
    _refuse_if_empty(characteristic)
    designs = [analyse(slope.factored(factors), earthquake, regions, slips) for factors in settings.combinations]
    return Assessment(earthquake, characteristic, designs)


def _ways_to_slide(model: Model, geometry: Geometry, name: str, path: SlipPath) -> list[Surfaces]:
    """A body slides towards its lower end; one whose ends are level may go either way."""
    refusals.refuse_bad_path(model, name, path.points, path.toe_direction, geometry.rounding)
    is_level = abs(path.points[0, 1] - path.points[-1, 1]) <= geometry.rounding
    directions = (-1, 1) if is_level else (path.toe_direction,)
    return [Surfaces.of_slip(path, direction, model.stability.slices) for direction in directions]


def _refuse_if_empty(analysis: Analysis) -> None:
    """Prater's method without a maximum has no factor, but that is its answer."""
    model, findings = analysis.slope.model, [body.finding for body in analysis.bodies()]
    if any(not math.isnan(found.factor) or found.status == Status.OK for found in findings):
        return
    reasons = "; ".join(analysis.notes[:4])
    if any(found.status in (Status.NOT_CONVERGED, Status.STEEP, Status.UNPHYSICAL) for found in findings):
        raise ComputationError(f"{model.source}: no method has a factor of safety: {reasons}")
    raise model.error("stability", f"no method has a factor of safety: {reasons}")
