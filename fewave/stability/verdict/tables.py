"""The slices of a finding, and Prater's chart, as columns of numbers."""

import math

import numpy as np

from fewave.stability.methods.inner_forces import reinforcement_forces, thrust_heights
from fewave.stability.methods.prater import design_chart
from fewave.stability.verdict.assessment import Assessment
from fewave.stability.verdict.finding import Finding

CHART_SLOPES = (15.0, 30.0, 45.0, 60.0, 75.0, 90.0)
CHART_FRICTIONS = np.linspace(0, 1, 21)


def slice_table(found: Finding) -> dict[str, np.ndarray]:
    """The slices from the toe to the head, in the model's x. α is positive where the base rises towards the head."""
    slices, surface = found.slices, found.surface
    assert slices is not None and surface is not None
    effective = slices["normal"] - slices["pore"] * slices["length"]
    return {
        "x": -surface.direction * slices["x"],
        "y": slices["y"],
        "width": slices["width"],
        "alpha": np.degrees(np.arcsin(slices["sin"])),
        "weight": slices["weight"],
        "vertical": slices["vertical"],
        "horizontal": slices["horizontal"],
        "pore_pressure": slices["pore"],
        "cohesion": slices["cohesion"],
        "friction_angle": np.degrees(np.arctan(slices["tan_phi"])),
        "reinforcement": reinforcement_forces(slices),
        "effective_normal": effective,
        "shear": (slices["cohesion"] * slices["length"] + effective * slices["tan_phi"]) / (found.factor or math.nan),
        "side_force": slices["side_force"],
        "side_shear": slices["side_shear"],
        "thrust_height": thrust_heights(slices) if "thrust_outside_share" in found.extras else effective * math.nan,
    }


def chart_of(check: Assessment) -> tuple[np.ndarray, np.ndarray] | None:
    """The slope angles, the model's among them, and Prater's Ns for them under the model's kh and kv."""
    critical = check.characteristic.critical
    found = critical["prater"].lowest if "prater" in critical else None
    if found is None or math.isnan(found.kh):
        return None
    slopes = np.unique(np.round([*CHART_SLOPES, found.extras["slope_angle"]], 2))
    return slopes, design_chart(np.radians(slopes), CHART_FRICTIONS, found.kh, found.kv)
