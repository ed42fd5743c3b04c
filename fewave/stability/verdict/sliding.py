"""How far a body slides in a run: Newmark's block under the body's own accelerations."""

import math
from itertools import product

import numpy as np

from fewave.stability.methods.newmark import slide
from fewave.stability.methods.slope import Slope
from fewave.stability.methods.surfaces import Surfaces
from fewave.stability.methods.terms import REASONS, Method, Status
from fewave.stability.verdict.earthquake import Earthquake
from fewave.stability.verdict.finding import Finding

LARGEST_KV = 0.95  # beyond it the body has no weight, and no yield coefficient


def add_sliding(slope: Slope, earthquake: Earthquake, found: Finding, method: Method) -> None:
    """The sign of a record is arbitrary, so each component acts in both, and the farthest slide counts."""
    surface, gravity = found.surface, slope.model.gravity
    if earthquake.result is None or surface is None:
        return
    found.history = history = earthquake.history(surface)
    if history is None:
        found.lacks_history = True
        found.notes.append(f"no displacement: {REASONS[Status.NO_COEFFICIENT]}; see output.chi_map and chi_region")
    if history is None or not found.yield_coefficient > 0:
        return
    gains, uphill = [np.zeros(len(history.times))], math.inf
    if history.kv is not None and math.isfinite(found.yield_coefficient):
        gains = [_gain_in_yield(slope, surface, method, sign * history.kv) for sign in (1, -1)]
        if not np.isfinite(gains).all():
            found.notes.append("no displacement: the method has no yield coefficient under the vertical motion")
            return
    if slope.model.stability.sliding == "two-way":
        uphill = _uphill(slope, found, method, history.kv is not None)
    slides = [
        slide(
            history.times, sign * history.driving - gravity * gain, gravity * found.yield_coefficient, gravity * uphill
        )
        for sign, gain in product((1, -1), gains)
    ]
    found.sliding = max(slides, key=lambda sliding: abs(sliding.permanent))
    if math.isfinite(found.yield_coefficient) and earthquake.result.analysis == "slope":
        found.extras["displacement_estimates"] = earthquake.estimates(surface, found.yield_coefficient)


def _gain_in_yield(slope: Slope, surface: Surfaces, method: Method, kv: np.ndarray) -> np.ndarray:
    """By how much a history of kv raises the yield coefficient. Where the model gives a kv too, the worse counts."""
    nodes = np.linspace(-1, 1, 5) * min(np.abs(kv).max(), LARGEST_KV)
    coefficients = [slope.with_loads((node, node)).assess(surface, method, None)[0][0] for node in nodes]
    gain = np.interp(kv, nodes, coefficients) - slope.assess(surface, method, None)[0][0]
    return np.minimum(gain, 0.0) if any(slope.kv) else gain


def _uphill(slope: Slope, found: Finding, method: Method, has_vertical: bool) -> float:
    assert found.surface is not None
    backwards, statuses = slope.with_loads(crack_depth=0.0).assess(found.surface.reversed(), method, None)
    if backwards[0] > 0 and not has_vertical:
        found.extras["yield_coefficient_uphill"] = backwards[0]
        return float(backwards[0])
    reason = "the run has a vertical motion"
    if not has_vertical:
        reason = f"uphill {REASONS.get(Status(statuses[0]), 'it is not stable')}"
    found.notes.append(f"sliding is taken as one-way, because {reason}")
    return math.inf
