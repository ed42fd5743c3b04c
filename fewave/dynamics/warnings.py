"""Where a result rests on more than the mesh, the duration or the method's own premises can bear."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fewave.dynamics.simulation import Simulation
from fewave.dynamics.site.resolution import share_above

UNRESOLVED_SHARE = 0.1  # of the signal's energy
LIQUEFACTION_RATIO = 0.8
LARGE_STRAIN = 0.05
LARGE_MISMATCH = 0.05
LARGE_ENERGY_ERROR = 0.05


def run_warnings(simulation: Simulation, summary: Mapping[str, Any], fields: Mapping[str, np.ndarray]) -> list[str]:
    return [
        *simulation.plan.warnings,
        *simulation.excitation.motion.notices,
        *setup_warnings(simulation),
        *_premises(simulation, fields),
        *_checks(summary),
    ]


def setup_warnings(simulation: Simulation) -> Iterator[str]:
    """Those that are known before the shaking."""
    model, signal, excitation = simulation.plan.model, simulation.plan.given.horizontal, simulation.excitation
    yield from _void_ratios(simulation)
    if signal is None or signal.pga == 0:
        return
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
    arrived = signal.times <= excitation.duration - excitation.delay
    if (late := (signal.acceleration[~arrived] ** 2).sum() / (signal.acceleration**2).sum()) > 0.05:
        yield (
            f"{late:.0%} of the signal's energy has not reached the surface by the end at {excitation.duration:g} s "
            f"(the waves need {excitation.delay:.2g} s); χ may be too low. Lengthen time.duration"
        )


def _void_ratios(simulation: Simulation) -> Iterator[str]:
    site = simulation.plan.site
    pressure = -simulation.stress_at_rest[:, :3].mean(axis=1).astype(float)
    for number, (soil, material) in enumerate(zip(site.body.soils, site.materials, strict=True)):
        elements = np.flatnonzero(site.body.soil[: site.elements] == number)
        if "void_ratio" not in soil.law.fields or material.void_ratio is None or not len(elements):
            continue
        densest, loosest = soil.law.void_ratio_bounds(pressure[elements])
        outside = (material.void_ratio < densest) | (material.void_ratio > loosest)
        if outside.mean() > 0.01:
            yield (
                f"materials.{soil.name}.void_ratio = {material.void_ratio:g} lies outside the law's bounds ed and ei "
                f"in {outside.mean():.0%} of that soil, as in {site.describe(int(elements[outside][0]))}; the nearer "
                "bound is used there"
            )


def _premises(simulation: Simulation, fields: Mapping[str, np.ndarray]) -> Iterator[str]:
    site = simulation.plan.site
    body, cells = site.body, slice(site.elements)
    at_rest, final = (-fields[name][:, :3].mean(axis=1) for name in ("stress_at_rest", "final_stress"))
    can_liquefy = np.array(["void_ratio" in soil.law.fields for soil in body.soils])[body.soil[cells]] & (
        body.water_modulus[cells] > 0
    )
    ratio = np.maximum(fields["excess_pore_pressure_ratio"], 1 - final / np.maximum(at_rest, 1.0))
    if (liquefied := np.flatnonzero(can_liquefy & (ratio > LIQUEFACTION_RATIO))).size:
        deepest = int(liquefied[np.argmax(at_rest[liquefied])])
        yield (
            f"liquefaction: in {len(liquefied)} elements the excess pore pressure ends above {LIQUEFACTION_RATIO:.0%} "
            f"of the initial effective stress, deepest in {site.describe(deepest)}. The pseudo-static method presumes "
            "that there is none"
        )
    strain = fields["peak_shear_strain"]
    if (strained := strain > LARGE_STRAIN).any():
        yield (
            f"the shear strain exceeds {LARGE_STRAIN:.0%} in {strained.sum()} elements and reaches {strain.max():.0%} "
            f"in {site.describe(int(np.argmax(strain)))}; that is beyond a small-strain theory, so displacements there "
            "are only indicative"
        )


def _checks(summary: Mapping[str, Any]) -> Iterator[str]:
    for name, slip in summary["slips"].items():
        if slip["chi"] is not None and slip["force_mismatch"] > LARGE_MISMATCH:
            yield (
                f"the two routes to F₁ differ by {slip['force_mismatch']:.0%} of its peak for slips.{name}; the mesh "
                "is coarse for this body, or Rayleigh damping drags on its mass. Check with --refine"
            )
    if summary["energy_error"] > LARGE_ENERGY_ERROR:
        yield f"the energy balance is off by {summary['energy_error']:.0%}; repeat the run with a smaller time.max_step"
