"""Further slip bodies, with the keys that a run reports for a named one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fewave.base.errors import InputError
from fewave.chi.body_forces import BodyForces
from fewave.chi.frames import why_no_frames
from fewave.chi.maps import outside_region
from fewave.dynamics.recording.coefficients import body_summary, chi_of, root_mean_square
from fewave.model import Model
from fewave.model.overrides import with_overrides
from fewave.results.result import Result
from fewave.section.outline import SlipPath, blaming, slip_path

VERTICALS = 2048  # a few bodies can afford these


@dataclass(frozen=True)
class FurtherSlips:
    slips: dict[str, dict[str, Any]]
    paths: dict[str, np.ndarray]
    times: np.ndarray
    forces: np.ndarray  # (slips, times) F₁ per metre


def further_slips(result: Result, overrides: Mapping[str, Any]) -> FurtherSlips:
    """The slips that dotted keys add to the run's model, or change in it."""
    touched = with_overrides({}, overrides, "--set")
    for key in touched.keys() - {"slips"}:
        raise InputError(f"--set {key}: only slips can be set after the shaking; any other key needs a new run")
    model, forces = result.model.replace(overrides), BodyForces(result, VERTICALS)
    base = float(result.mesh.nodes[:, 1].min())
    paths = {name: _path(model, name, forces, base) for name in touched["slips"]}
    lines = [path.points for path in paths.values()]
    sizes, histories = forces.sizes(lines), forces.accelerations(lines)
    slips = {}
    for (name, path), (area, mass), history in zip(paths.items(), sizes.tolist(), histories, strict=True):
        if np.isnan(mass):
            raise model.error(f"slips.{name}", f"this body reaches {outside_region(forces, model.analysis)}")
        slips[name] = {"area": area, **_coefficients(result, forces, history, mass, path.toe_direction)}
    if why_no_frames(result, axis=1) is None:
        peaks = abs(BodyForces(result, VERTICALS, axis=1).peaks(lines)).max(axis=1)
        for slip, force in zip(slips.values(), (peaks * sizes[:, 1]).tolist(), strict=True):
            chi = chi_of(force, slip["mass"], result.base_pga_vertical)
            slip |= {"peak_vertical_force": force, "chi_vertical": chi}
    return FurtherSlips(slips, dict(zip(paths, lines, strict=True)), forces.times, sizes[:, 1:] * histories)


def _path(model: Model, name: str, forces: BodyForces, base: float) -> SlipPath:
    slip = model.slips[name]
    if model.analysis != "column":
        with blaming(model, f"slips.{name}"):
            return slip_path(slip, forces.surface, base)
    if slip.level is None or not base <= slip.level < forces.surface[0, 1]:
        reason = f"a slip in a column is a level between the base at {base:g} and the surface; give --level Y"
        raise model.error(f"slips.{name}", reason)
    return SlipPath(forces.level_path(slip.level))


def _coefficients(result: Result, forces: BodyForces, history: np.ndarray, mass: float, toe: int) -> dict[str, Any]:
    """`history` is F₁/m."""
    summary, signal = result.summary, result.signal()
    assert signal is not None
    lowest, highest = (mass * forces.extremes(history[None])[0]).tolist()
    times = np.r_[0, (forces.times[1:] + forces.times[:-1]) / 2, summary["duration"]]
    rms = mass * root_mean_square(times, np.r_[0, np.cumsum(history**2 * np.diff(times))], signal.duration)
    found = body_summary(
        (lowest, highest), rms, mass, toe, summary["base_pga"], summary["points"], result.model.gravity
    )
    return found | {"force_mismatch": None}  # the stresses of every step are not kept, so there is no second route
