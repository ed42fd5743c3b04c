"""All that one method says about one surface, down to the verdict."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fewave.stability.methods.newmark import Sliding, slide
from fewave.stability.methods.slope import Slope
from fewave.stability.methods.spencer import spencer
from fewave.stability.methods.surfaces import Surfaces
from fewave.stability.methods.terms import REASONS, Method, Status
from fewave.stability.verdict.earthquake import Earthquake

VERDICTS = ("safe", "acceptable", "undecided", "unsafe")  # from good to bad
SECOND_FORMS = {
    "borowicka": ("factor_swedish", Method.SWEDISH),
    "froehlich": ("factor_fellenius", Method.FROEHLICH_FELLENIUS),
    "vischer": ("factor_fellenius", Method.VISCHER_FELLENIUS),
}
CHECKED_BY_SPENCER = ("borowicka", "vischer", "froehlich")
ABOVE_SPENCER = 0.03


@dataclass
class Finding:
    """NaN stands for no value, and an infinite factor for a body that nothing drives."""

    method: str
    surface: Surfaces | None = None
    factor: float = math.nan
    yield_coefficient: float = math.nan
    kh: float = math.nan
    kv: float = math.nan
    static_factor: float = math.nan
    status: Status | None = None  # None if the method does not apply
    extras: dict[str, Any] = field(default_factory=dict)
    slices: np.ndarray | None = None
    sliding: Sliding | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def displacement(self) -> float:
        return math.nan if self.sliding is None else self.sliding.permanent

    def verdict(self, limit: float) -> str | None:
        """Triantafyllidis (2013), section 6."""
        if math.isnan(self.factor):
            return None
        if self.factor > 1:
            return "safe"
        if self.yield_coefficient <= 0 or abs(self.displacement) > limit:
            return "unsafe"
        return "undecided" if self.sliding is None else "acceptable"

    def summary(self, limit: float) -> dict[str, Any]:
        names = ("factor", "yield_coefficient", "kh", "kv", "static_factor", "displacement")
        return {name: getattr(self, name) for name in names} | self.extras | {"verdict": self.verdict(limit)}


def _one(slope: Slope, surface: Surfaces, method: Method, kh: float | None) -> tuple[float, Status]:
    values, statuses = slope.assess(surface, method, None if kh is None else np.array([kh]))
    return float(values[0]), Status(statuses[0])


def examine(slope: Slope, earthquake: Earthquake, name: str, surface: Surfaces) -> Finding:
    method, kh = Method[name.upper()], float(earthquake.coefficients(surface)[0])
    factor, status = _one(slope, surface, method, kh)
    found = Finding(name, surface, factor, kh=kh, status=status)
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
    found.static_factor = _one(slope.with_loads(kv_first=0.0, kv_second=0.0, lake_drop=0.0), surface, method, 0.0)[0]
    if not math.isnan(kh):
        _add_details(slope, found, surface, method)
    add_sliding(slope, earthquake, found, method)
    return found


def _add_details(slope: Slope, found: Finding, surface: Surfaces, method: Method) -> None:
    sliced = slope.sliced(surface, method, found.kh)
    found.slices, found.kv = sliced.slices, sliced.kv + 0.0
    found.extras["weight"] = float(sliced.slices["weight"].sum())
    if method == Method.SPENCER:
        found.extras["interslice_angle"] = math.degrees(spencer(sliced.slices)[1])
    if found.method in SECOND_FORMS:
        key, second = SECOND_FORMS[found.method]
        found.extras[key] = _one(slope, surface, second, found.kh)[0]
    if found.method in CHECKED_BY_SPENCER and math.isfinite(found.factor):
        rigorous = found.extras["spencer"] = _one(slope, surface, Method.SPENCER, found.kh)[0]
        if found.factor > (1 + ABOVE_SPENCER) * rigorous > 0:
            above = 100 * (found.factor / rigorous - 1)
            found.notes.append(
                f"its factor {found.factor:.3f} lies {above:.1f} % above Spencer's {rigorous:.3f} on the same surface, "
                "which is on the unsafe side; use Spencer's"
            )


def add_sliding(slope: Slope, earthquake: Earthquake, found: Finding, method: Method) -> None:
    """Drive the body by its own F₁(t)/m."""
    assert found.surface is not None
    settings, gravity, uphill = slope.model.stability, slope.model.gravity, math.inf
    if earthquake.result is None or not found.yield_coefficient > 0:
        return
    if (history := earthquake.driving(found.surface)) is None:
        found.notes.append(f"no displacement: {REASONS[Status.NO_COEFFICIENT]}; see output.chi_map and chi_region")
        return
    if settings.sliding == "two-way":
        backwards, status = _one(slope.with_loads(crack_depth=0.0), found.surface.reversed(), method, None)
        if backwards > 0:
            uphill = found.extras["yield_coefficient_uphill"] = backwards
        else:
            found.notes.append(f"sliding is taken as one-way, because uphill {REASONS.get(status, 'it is not stable')}")
    found.sliding = slide(*history, gravity * found.yield_coefficient, gravity * uphill)
    if found.factor > 1 and abs(found.displacement) > settings.displacement_limit:
        found.notes.append(f"its factor is above 1, yet in the run it slides {found.displacement:.2f} m; kh is too low")
