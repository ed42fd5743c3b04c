"""The strength reduction of a model, beside the search that it checks."""

import math

import numpy as np

from fewave.model.stability import REDUCTION
from fewave.stability.methods.reduction import Continuum, Mechanism, why_no_reduction
from fewave.stability.methods.slope import Slope
from fewave.stability.methods.terms import Method, Status
from fewave.stability.verdict.critical import FACES, Critical
from fewave.stability.verdict.earthquake import Earthquake
from fewave.stability.verdict.finding import Finding
from fewave.stability.verdict.sliding import add_sliding

DISAGREEMENT = 0.05


def strength_reduction(slope: Slope, earthquake: Earthquake, search: Critical) -> Critical:
    """The elements have no slip surface. Each face takes its kh and its history from the search's critical body."""
    guides = [face.lowest for direction in FACES if (face := search.facing(direction))] or [search.lowest]
    guides = [guide for guide in guides if guide.surface is not None and guide.factor > 0]
    if (reason := why_no_reduction(slope.model)) or not guides:
        return _nothing(reason or "the search has no body to start from")
    continuum = Continuum(slope)
    at_rest = continuum.factor(-1, 0.0, 0.0, _bounded(search.at_rest.static_factor))
    if at_rest is None or math.isnan(at_rest.value):
        return _nothing("the ground finds no rest, or no steady flow")
    critical = Critical([_face(slope, earthquake, continuum, guide, at_rest, len(guides) == 1) for guide in guides])
    pairs = {"factor": (critical.lowest.factor, search.lowest.factor)}
    if not slope.is_at_rest or not earthquake.is_none:
        pairs["static factor"] = at_rest.value, search.at_rest.static_factor
    for name, (own, other) in pairs.items():
        if abs(own / other - 1) > DISAGREEMENT:
            cause = "The mesh may be coarse for the body or a weak layer; halve mesh.size"
            if own < other:
                cause = "The search may miss the mechanism, or count on tension that the soil does not have"
            critical.remarks.append(
                f"its {name} {own:.3f} differs by {abs(own / other - 1):.0%} from that of {search.lowest.method}, "
                f"{other:.3f}. {cause}"
            )
    return critical


def _nothing(reason: str) -> Critical:
    return Critical([Finding(REDUCTION, notes=[f"no factor: {reason}"])])


def _bounded(factor: float) -> float:
    return min(max(factor, 0.05), 20.0) if factor > 0 else 1.0


def _least(mechanisms: dict[float, Mechanism | None], without: float) -> tuple[float, float, Mechanism | None]:
    """The lowest value, its kv and its mechanism. One that has no value leaves the whole without one."""
    rows = [(without if found is None else found.value, kv, found) for kv, found in mechanisms.items()]
    return min(rows, key=lambda row: (not math.isnan(row[0]), row[0]))


def _face(
    slope: Slope, earthquake: Earthquake, continuum: Continuum, guide: Finding, at_rest: Mechanism, is_alone: bool
) -> Finding:
    """Without an earthquake the ground collapses on one face only, and the other has no factor."""
    assert guide.surface is not None
    direction, (kh, *both_kv) = (
        guide.surface.direction,
        slope.quakes(earthquake.coefficients(guide.surface))[0].tolist(),
    )
    static = at_rest.value if is_alone or at_rest.direction == direction else math.nan
    found = Finding(REDUCTION, guide.surface, static, kh=kh, kv=0.0, static_factor=static, status=Status.OK)
    found.on_face, found.mechanism = guide.on_face, at_rest
    if kh or any(both_kv):
        shaken = {kv: continuum.factor(direction, kh, kv, _bounded(guide.factor)) for kv in set(both_kv)}
        found.factor, found.kv, mechanism = _least(shaken, math.nan)
        found.mechanism = mechanism or at_rest
        if math.isnan(found.factor):
            found.notes.append("no factor: under the earthquake the ground finds no rest, or no steady flow")
    found.yield_coefficient = 0.0
    if at_rest.value > 1:
        pushed = {kv: continuum.yield_coefficient(direction, kv) for kv in set(slope.kv)}
        found.yield_coefficient = float(np.maximum(_least(pushed, 0.0)[0], 0.0))
    found.extras = {"elements": len(at_rest.mesh.cells), "compared_with": guide.method}
    add_sliding(slope, earthquake, found, Method.named(guide.method))
    return found
