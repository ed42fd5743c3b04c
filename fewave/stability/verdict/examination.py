"""Examining one surface with one method of slices."""

import math

import numpy as np

from fewave.model.stability import STAGED
from fewave.stability.methods.inner_forces import (
    close_borowicka,
    reinforcement_forces,
    tension_share,
    thrust_outside_share,
)
from fewave.stability.methods.slope import Sliced, Slope
from fewave.stability.methods.surfaces import Surfaces
from fewave.stability.methods.terms import REASONS, Circle, Method, Status
from fewave.stability.verdict.earthquake import Earthquake
from fewave.stability.verdict.finding import Finding
from fewave.stability.verdict.sliding import add_sliding

SECOND_FORMS = {
    "borowicka": ("factor_swedish", Method.SWEDISH),
    "froehlich": ("factor_fellenius", Method.FROEHLICH_FELLENIUS),
    "vischer": ("factor_fellenius", Method.VISCHER_FELLENIUS),
}
CHECKED_BY_SPENCER = ("borowicka", "vischer", "froehlich")
ABOVE_SPENCER = 0.03


def _one(slope: Slope, surface: Surfaces, method: Method, coefficients: np.ndarray | None) -> tuple[float, Status]:
    values, statuses = slope.assess(surface, method, coefficients)
    status = Status(statuses[0])
    return math.nan if status == Status.UNPHYSICAL else float(values[0]), status


def examine(slope: Slope, earthquake: Earthquake, name: str, surface: Surfaces) -> Finding:
    method, coefficients = Method.named(name), earthquake.coefficients(surface)
    factor, status = _one(slope, surface, method, coefficients)
    found = Finding(name, surface, factor, kh=float(coefficients.flat[0]), status=status)
    if status != Status.OK:
        found.notes.append(f"{'no factor' if not math.isfinite(factor) else 'a doubtful factor'}: {REASONS[status]}")
    if status == Status.SEVERAL_SOILS:
        found.status = None
        return found
    coefficient, yield_status = _one(slope, surface, method, None)
    found.yield_coefficient = 0.0 if coefficient < 0 else coefficient
    if status == Status.OK and yield_status != Status.OK:
        has = "a doubtful" if math.isfinite(coefficient) else "no"
        found.notes.append(f"{has} yield coefficient: {REASONS[yield_status]}")
    found.static_factor = _one(slope.at_rest(), surface, method, np.zeros(1))[0]
    if np.isfinite(coefficients).all():
        _add_forces(found, slope.sliced(surface, method, coefficients))
        _add_comparisons(slope, found, coefficients)
    add_sliding(slope, earthquake, found, method)
    return found


def _add_forces(found: Finding, sliced: Sliced) -> None:
    assert found.surface is not None
    slices, extras = sliced.slices, found.extras
    found.slices, found.kv = slices, sliced.kv
    extras["weight"] = float(slices["weight"].sum())
    if math.isfinite(sliced.factor_before_drawdown):
        extras["factor_before_drawdown"] = sliced.factor_before_drawdown
        if sliced.factor_before_drawdown < 1:
            found.notes.append("the body fails before the drawdown, so its factor is that before it")
    if pull := float(reinforcement_forces(slices).sum()):
        extras["reinforcement_force"] = pull
    if not 0 < found.factor < math.inf or found.method not in (*STAGED, "borowicka"):
        slices["normal"] = slices["side_force"] = slices["side_shear"] = math.nan
        return
    if found.method == "borowicka":
        extras |= close_borowicka(slices, found.factor, Circle(*found.surface.circles[0]))
    if found.method == "spencer":
        extras["interslice_angle"] = math.degrees(math.atan(sliced.scale))
    if found.method == "morgenstern-price":
        extras["lambda"] = sliced.scale
    if found.method == "bishop":  # it leaves the horizontal forces unbalanced
        slices["side_force"] = slices["side_shear"] = math.nan
    extras["tension_share"] = tension_share(slices)
    if found.method in ("spencer", "morgenstern-price", "borowicka"):
        extras["thrust_outside_share"] = thrust_outside_share(slices)


def _add_comparisons(slope: Slope, found: Finding, coefficients: np.ndarray) -> None:
    assert found.surface is not None
    if found.method in SECOND_FORMS:
        key, second = SECOND_FORMS[found.method]
        found.extras[key] = _one(slope, found.surface, second, coefficients)[0]
    if found.method in CHECKED_BY_SPENCER and math.isfinite(found.factor):
        rigorous = found.extras["spencer"] = _one(slope, found.surface, Method.SPENCER, coefficients)[0]
        if found.factor > (1 + ABOVE_SPENCER) * rigorous > 0:
            above = 100 * (found.factor / rigorous - 1)
            found.notes.append(
                f"its factor {found.factor:.3f} lies {above:.1f} % above Spencer's {rigorous:.3f} on the same surface, "
                "which is on the unsafe side; use Spencer's"
            )
