"""Where a result rests on more than the mesh, the duration, the soil's law or the method's own premises can bear."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from constitutive.laws.iwan import Iwan
from fewave.dynamics import premises
from fewave.dynamics.simulation import Simulation
from fewave.dynamics.site.resolution import share_above
from fewave.dynamics.soil_curves import SoilCurves
from fewave.dynamics.soil_warnings import shaken_soil_warnings, void_ratios_at_rest

UNRESOLVED_SHARE = 0.1  # of the signal's energy
LARGE_MISMATCH = 0.05
LARGE_ENERGY_ERROR = 0.05
TARGET_BAND = (0.95, 1.1)  # of the wanted surface peak. Too little is on the unsafe side


def run_warnings(
    simulation: Simulation,
    summary: Mapping[str, Any],
    arrays: Mapping[str, np.ndarray],
    curves: list[SoilCurves],
    times: np.ndarray,
    responses: Iterator[np.ndarray],
) -> list[str]:
    """`arrays` are those of result.h5, and `responses` the histories whose peaks the run is there to find."""
    found = list(setup_warnings(simulation))
    if summary["base_pga"] and (early := premises.early_end(arrays.__getitem__, summary["duration"], times, responses)):
        found.append(_too_short(early))
    if summary["base_pga"] and (soft := premises.soft_rock(simulation.plan.model, arrays.__getitem__)):
        found.append(f"{soft}. That lowers χ; check the rock's vs and density")
    if liquefied := premises.liquefaction(simulation.plan.model, arrays.__getitem__):
        found.append(f"liquefaction: {liquefied.statement}. The pseudo-static method presumes that there is none")
    if unknown := premises.unmodelled_pore_pressure(simulation.plan.model, arrays.__getitem__):
        found.append(f"{unknown.statement}: the run cannot tell whether it liquefies. Check that separately")
    return list(dict.fromkeys([*found, *shaken_soil_warnings(simulation, arrays, curves), *_checks(summary)]))


def setup_warnings(simulation: Simulation) -> Iterator[str]:
    """Those that are known before the shaking."""
    model, signal, excitation = simulation.plan.model, simulation.plan.given.horizontal, simulation.excitation
    yield from simulation.plan.warnings
    yield from excitation.motion.notices
    yield from _lost_zones(simulation)
    yield from void_ratios_at_rest(simulation)
    if model.reinforcement:
        yield "the run ignores [[reinforcement]] while it builds and shakes the ground; only fewave stability counts it"
    if signal is None or signal.pga == 0 or excitation.motion.horizontal is None:
        return
    if (record := simulation.plan.given.records.get("motion.file")) and (
        lost := premises.lost_motion(record.signal, signal)
    ):
        yield f"{lost}; χ and kh may be far too low"
    yield from _without_strength(simulation)
    resolved = {name: simulation.resolution.under(x) for name, (x, _) in model.points.items()}
    coarse = {
        name: frequency for name, frequency in resolved.items() if share_above(signal, frequency) > UNRESOLVED_SHARE
    }
    frequency = max(coarse.values(), default=simulation.resolution.frequency)
    if (share := share_above(signal, frequency)) > UNRESOLVED_SHARE:
        where = f" under {', '.join(coarse)}" if coarse else ""
        yield (
            f"the mesh resolves only {frequency:.2g} Hz{where}, and {share:.0%} of the signal's energy lies above that "
            "frequency: surface peaks and χ° (chi_surface) depend on the mesh. Set mesh.max_frequency, or check with "
            "--refine"
        )
    if early := premises.not_arrived(excitation.motion.horizontal, excitation.travel_time, excitation.duration):
        yield _too_short(early)


def _lost_zones(simulation: Simulation) -> Iterator[str]:
    """A weak seam that the mesh has passed over makes no error of its own."""
    site = simulation.plan.site
    base, meshed = site.mesh.nodes[:, 1].min(), {soil.name for soil in site.body.soils}
    zones = [zone for zone in site.model.layers if zone.below is None or zone.below > base]
    outlined = [zone.material for zone in zones if zone.given("polygon", "below", "depth", "group")]
    if lost := dict.fromkeys(name for name in outlined if name not in meshed):
        yield (
            f"no element is of {', '.join(lost)}: its zone lies outside the ground, under a later zone, or is too thin "
            "for the mesh. Check the picture of fewave check"
        )


def _without_strength(simulation: Simulation) -> Iterator[str]:
    site = simulation.plan.site
    if site.model.analysis == "slope" and site.model.response.method == "nonlinear" and np.ptp(site.surface[:, 1]):
        names = [soil.name for soil in site.body.soils if isinstance(soil.law, Iwan) and not soil.law.has_strength]
        if names:
            yield (
                f"no strength is given for {', '.join(names)}, so the curves act on the change from rest alone: the "
                "slope cannot slide, and the run's permanent displacements mean nothing. Give su, or cohesion and "
                "friction_angle"
            )


def _too_short(early: premises.EarlyEnd) -> str:
    return f"{early.statement}; χ may be too low. Lengthen time.duration to {early.needed_duration:g} s or more"


def _checks(summary: Mapping[str, Any]) -> Iterator[str]:
    if (response := summary["response"])["converged"] is False:
        yield (
            f"the equivalent-linear method has not converged: after {response['iterations']} iterations a modulus or a "
            f'damping ratio still changes by {response["changes"][-1]:.0%}. Use response.method = "nonlinear"'
        )
    target = summary.get("deconvolution")
    if target and target["target_pga"]:
        share = target["reached_pga"] / target["target_pga"]
        if not TARGET_BAND[0] <= share <= TARGET_BAND[1]:
            yield (
                f"the deconvolution misses its target: the surface at x = {target['x']:g} m reaches "
                f"{target['reached_pga']:.3g} m/s², {share:.0%} of the {target['target_pga']:.3g} m/s² wanted. It "
                "takes the ground as level and at its small-strain stiffness. Choose a motion.x on level ground, scale "
                'motion.pga, or give the motion at the rock, with location = "outcrop"'
            )
    for name, slip in summary["slips"].items():
        if slip["chi"] is not None and slip["force_mismatch"] > LARGE_MISMATCH:
            yield (
                f"the two routes to F₁ differ by {slip['force_mismatch']:.0%} of its peak for slips.{name}; the mesh "
                "is coarse for this body, or Rayleigh damping drags on its mass. Check with --refine"
            )
    if not summary["energy_error"] <= LARGE_ENERGY_ERROR:
        yield f"the energy balance is off by {summary['energy_error']:.0%}; repeat the run with a smaller time.max_step"
