"""The slices of a finding, and Prater's chart, as columns of numbers."""

import math

import numpy as np

from fewave.stability.methods.prater import design_chart
from fewave.stability.verdict.assessment import Check
from fewave.stability.verdict.finding import Finding

CHART_SLOPES = (15.0, 30.0, 45.0, 60.0, 75.0, 90.0)
CHART_FRICTIONS = np.linspace(0, 1, 21)


def slice_table(found: "Finding") -> dict[str, np.ndarray]:
    """The slices from the toe to the head, in the model's x. α is positive where the base rises towards the head."""
    slices, surface = found.slices, found.surface
    assert slices is not None and surface is not None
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
    }


def chart_of(check: "Check") -> tuple[np.ndarray, np.ndarray] | None:
    """The slope angles, the model's among them, and Prater's Ns for them under the model's kh and kv."""
    found = check.critical["prater"].lowest if "prater" in check.critical else None
    if found is None or math.isnan(found.kh):
        return None

    slopes = np.unique(np.round([*CHART_SLOPES, found.extras["slope_angle"]], 2))
    return slopes, design_chart(np.radians(slopes), CHART_FRICTIONS, found.kh, found.kv)
