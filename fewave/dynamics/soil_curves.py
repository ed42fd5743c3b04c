"""For soil that is given by curves: what they ask for, what the law makes of them, and the strength that they imply."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from constitutive import Points
from constitutive.laws.backbone import fit_overlay
from constitutive.laws.iwan import Iwan
from fewave.dynamics.rest.points import material_points
from fewave.dynamics.simulation import Simulation

STRAINS = np.geomspace(1e-6, 0.1, 61)
CURVE_COLUMNS = ("strain", "target_modulus", "modulus", "target_damping", "damping")


class SoilCurves(NamedTuple):
    """The curves are those of the most strained element. The strength is Mohr's radius, given or implied."""

    name: str
    law: Iwan
    cells: np.ndarray
    mobilised: np.ndarray  # the share of its strength that each element's backbone has at its peak strain
    summary: dict[str, float | bool]
    table: np.ndarray  # with the CURVE_COLUMNS


def soil_curves(simulation: Simulation, peak_strain: np.ndarray) -> Iterator[SoilCurves]:
    """`peak_strain` is that of the first elements, which make up the stored mesh."""
    site, at_rest = simulation.plan.site, simulation.stress_at_rest
    if not any(isinstance(soil.law, Iwan) for soil in site.body.soils):
        return
    points = material_points(site, np.pad(at_rest.astype(float), ((0, len(site.body.cells) - len(at_rest)), (0, 0))))
    for number, soil in enumerate(site.body.soils):
        cells = np.flatnonzero(site.body.soil[: len(peak_strain)] == number)
        if not (isinstance(law := soil.law, Iwan) and len(cells)):
            continue
        own, strain = points[cells], peak_strain[cells].astype(float)
        backbone, worst = law.backbone(own), int(np.argmax(strain))
        strength = backbone.strength[:, 0] * law.shear_modulus(own, own.pressure)
        mobilised = np.minimum(backbone.stress(strain[:, None]) / backbone.strength, 1)[:, 0]
        summary = {
            "has_strength": law.has_strength,
            "least_strength": float(strength.min()),
            "greatest_strength": float(strength.max()),
            "peak_shear_strain": float(strain[worst]),
            "mobilised_strength": float(mobilised.max()),
            "pressure": float(own.pressure[worst]),
        }
        yield SoilCurves(soil.name, law, cells, mobilised, summary, _table(law, own[[worst]]))


def _table(law: Iwan, point: Points) -> np.ndarray:
    backbone, strain, least = law.backbone(point), STRAINS[None], law.small_strain_damping(point)
    if law.linear:  # the equivalent-linear method reads the backbone itself
        modulus, damping = backbone.modulus_ratio(strain), backbone.hysteretic_damping(strain)
    else:
        overlay = fit_overlay(backbone)
        modulus, damping = overlay.stress(strain) / strain, overlay.damping(strain)
    target = law.target.modulus_ratio(strain, backbone.pressure), backbone.hysteretic_damping(strain)
    return np.vstack([strain, target[0], modulus, least + target[1], least + damping]).T
