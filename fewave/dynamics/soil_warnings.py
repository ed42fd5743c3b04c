"""Where soil or pore water has left the range of its law."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from constitutive import Law
from constitutive.laws.iwan import Iwan
from fewave.dynamics.premises import FEW
from fewave.dynamics.simulation import Simulation
from fewave.dynamics.soil_curves import SoilCurves
from fewave.model import Material

LARGE_STRAIN = 0.05
ELASTIC_RANGE = 3e-3  # a strain at which any soil has lost more than half of its stiffness
EQUIVALENT_LINEAR_RANGE = 0.01
NEAR_STRENGTH = 0.7
CAVITATION = -100e3  # Pa, against the air's pressure
VOID_RATIO_MARGIN = 0.005
# Sand builds up no pore pressure below a threshold strain, and little at a few times that (Dobry et al. 1982).
THRESHOLD_STRAIN, RATIO_PER_STRAIN, NOTEWORTHY_RATIO = 1e-4, 1000.0, 0.05
_FIELDS = (
    *("peak_shear_strain", "stress_at_rest", "final_stress"),
    *("pore_pressure_at_rest", "least_pore_pressure", "peak_excess_pore_pressure_ratio"),
)


@dataclass(frozen=True, eq=False)
class _Soil:
    """The elements of one soil."""

    name: str
    law: Law
    material: Material
    cells: np.ndarray
    simulation: Simulation

    def where(self, chosen: np.ndarray, severity: np.ndarray) -> str:
        """How much of the soil is `chosen`, and the worst of those elements."""
        worst = int(self.cells[chosen][np.argmax(severity[chosen])])
        return f"in {max(chosen.mean(), 0.01):.0%} of that soil, most in {self.simulation.plan.site.describe(worst)}"


def _soils(simulation: Simulation, count: int) -> Iterator[_Soil]:
    site = simulation.plan.site
    for number, (soil, material) in enumerate(zip(site.body.soils, site.materials, strict=True)):
        if len(cells := np.flatnonzero(site.body.soil[:count] == number)):
            yield _Soil(soil.name, soil.law, material, cells, simulation)


def _pressure(stress: np.ndarray) -> np.ndarray:
    return -stress[:, :3].mean(axis=1).astype(float)


def _beyond_bounds(law: Law, void_ratio: np.ndarray | float, pressure: np.ndarray) -> np.ndarray:
    densest, loosest = law.void_ratio_bounds(pressure)
    return np.maximum(densest - void_ratio, void_ratio - loosest)


def void_ratios_at_rest(simulation: Simulation) -> Iterator[str]:
    for soil in _soils(simulation, simulation.plan.site.elements):
        if "void_ratio" in soil.law.fields and (given := soil.material.void_ratio) is not None:
            beyond = _beyond_bounds(soil.law, given, _pressure(simulation.stress_at_rest[soil.cells]))
            if (beyond > 0).mean() > FEW:
                yield (
                    f"materials.{soil.name}.void_ratio = {given:g} lies outside the law's bounds ed and ei "
                    f"{soil.where(beyond > 0, beyond)}; the nearer bound is used there"
                )


def shaken_soil_warnings(
    simulation: Simulation, arrays: Mapping[str, np.ndarray], curves: list[SoilCurves]
) -> Iterator[str]:
    """`arrays` are those of result.h5."""
    site, strain = simulation.plan.site, arrays["fields/peak_shear_strain"]
    if (strained := strain > LARGE_STRAIN).any():
        yield (
            f"the shear strain exceeds {LARGE_STRAIN:.0%} in {strained.sum()} elements and reaches {strain.max():.0%} "
            f"in {site.describe(int(np.argmax(strain)))}; that is beyond a small-strain theory, so displacements there "
            "are only indicative"
        )
    least = arrays["fields/least_pore_pressure"]
    if (cavitated := least < CAVITATION).any():
        yield (
            f"cavitation: the pore pressure falls below {CAVITATION / 1e3:g} kPa in {cavitated.sum()} elements, and to "
            f"{least.min() / 1e3:.0f} kPa in {site.describe(int(np.argmin(least)))}. Water cannot pull that hard, so "
            "the soil there is too strong and too stiff, and its displacements too small"
        )
    soils = list(_soils(simulation, len(strain)))
    is_iterated = site.model.response.method == "equivalent-linear"
    iterated = [soil for soil in soils if is_iterated and isinstance(soil.law, Iwan)]
    if found := _strained([soil for soil in soils if soil.law.linear and soil not in iterated], strain, ELASTIC_RANGE):
        yield (
            f"soil that stays elastic is strained far beyond its range: {found}. It is much softer there and damps "
            'more; shake it as model = "iwan" by the non-linear method, unless its stiffness and damping allow for it'
        )
    if found := _strained(iterated, strain, EQUIVALENT_LINEAR_RANGE):
        yield (
            f"the equivalent-linear method is beyond its range: {found}. It damps the short periods too much there; "
            'use response.method = "nonlinear"'
        )
    if site.model.response.method != "linear":
        yield from _implied_strengths(curves)
    for soil in soils:
        fields = {name: arrays[f"fields/{name}"][soil.cells] for name in _FIELDS}
        if "void_ratio" in soil.law.fields:
            yield from _void_ratios_in_shaking(soil, fields)
            yield from _pressure_under_weak_shaking(soil, fields)


def _strained(soils: list[_Soil], strain: np.ndarray, limit: float) -> str | None:
    """Which of the soils are strained beyond a limit in more than a few elements, and where most."""
    if not (soils := [soil for soil in soils if (strain[soil.cells] > limit).mean() > FEW]):
        return None
    cells = np.concatenate([soil.cells for soil in soils])
    worst = int(cells[np.argmax(strain[cells])])
    return (
        f"the shear strain of {', '.join(soil.name for soil in soils)} exceeds {100 * limit:g}%, and reaches "
        f"{100 * strain[worst]:.2g}% in {soils[0].simulation.plan.site.describe(worst)}"
    )


def _implied_strengths(curves: list[SoilCurves]) -> Iterator[str]:
    used = [
        f"{soil.name} ({soil.summary['least_strength'] / 1e3:.3g} to {soil.summary['greatest_strength'] / 1e3:.3g} kPa)"
        for soil in curves
        if not soil.law.has_strength and (soil.mobilised > NEAR_STRENGTH).mean() > FEW
    ]
    if used:
        yield (
            f"the shaking uses more than {NEAR_STRENGTH:.0%} of the strength that the curves merely imply for "
            f"{', '.join(used)}. That strength caps the accelerations, so χ may be too low; give su, or cohesion and "
            "friction_angle"
        )


def _void_ratios_in_shaking(soil: _Soil, fields: Mapping[str, np.ndarray]) -> Iterator[str]:
    """At the end; in saturated soil, which keeps its volume, also under the extremes of the pore pressure."""
    void_ratio = soil.simulation.grid.state_field("void_ratio", 1)[soil.cells, 0].astype(float)
    at_rest, final = _pressure(fields["stress_at_rest"]), _pressure(fields["final_stress"])
    rise = -fields["peak_excess_pore_pressure_ratio"] * fields["stress_at_rest"][:, 1]
    fall = fields["pore_pressure_at_rest"] - fields["least_pore_pressure"]
    pressures = (final, *(np.where(change != 0, at_rest - change, final) for change in (rise, -fall)))
    beyond = np.max([_beyond_bounds(soil.law, void_ratio, pressure) for pressure in pressures], axis=0)
    beyond -= np.maximum(_beyond_bounds(soil.law, soil.material.void_ratio or np.nan, at_rest), 0)
    if (has_left := beyond > VOID_RATIO_MARGIN).mean() > FEW:
        yield (
            f"the void ratio of materials.{soil.name} leaves the law's bounds ed and ei while shaking "
            f"{soil.where(has_left, beyond)}; the nearer bound is used there, so its strains are only indicative"
        )


def _pressure_under_weak_shaking(soil: _Soil, fields: Mapping[str, np.ndarray]) -> Iterator[str]:
    strain, at_rest = fields["peak_shear_strain"], _pressure(fields["stress_at_rest"])
    lost = 1 - _pressure(fields["final_stress"]) / np.maximum(at_rest, 1.0)
    is_saturated = soil.simulation.plan.site.body.water_modulus[soil.cells] > 0
    spurious = is_saturated & (lost > np.maximum(NOTEWORTHY_RATIO, RATIO_PER_STRAIN * (strain - THRESHOLD_STRAIN)))
    if spurious.sum() > FEW * is_saturated.sum():
        yield (
            f"materials.{soil.name} loses up to {lost[spurious].max():.0%} of its effective stress to pore pressure at "
            f"shear strains of only {100 * strain[spurious].max():.2g}% {soil.where(spurious, lost)}. Sand builds up "
            "far less: the hypoplastic law has no threshold strain. The soil is too soft, so χ may be too low; compare "
            'with initial_intergranular_strain = [0, 0, 0, 0], which builds up less, or with model = "iwan"'
        )
