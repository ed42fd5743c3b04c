"""The body forces on the skeleton, after Meyer-Peter et al. (1936), eq. 19–23."""

from dataclasses import dataclass

import numpy as np

from fewave.model import Model
from fewave.section.water import WATER_DENSITY
from fewave.seepage.triangles import Triangles


@dataclass(frozen=True, eq=False)
class BodyForces:
    """Means over each triangle. The forces are per unit volume [N/m³]."""

    saturated: np.ndarray  # (m,) the share that lies below the free surface
    gradient: np.ndarray  # (m, 2) i = −grad h in that share
    seepage: np.ndarray  # (m, 2) γw i
    total: np.ndarray  # (m, 2) with the weight; NaN where the material has no density


def body_forces(model: Model, mesh: Triangles, head: np.ndarray) -> BodyForces:
    """Weight −(1−n) γs e_y, drag n γw i and buoyancy −(1−n) grad p add up to −γ′ e_y + γw i, whatever the porosity n.

    Above the free surface the moist weight acts alone.
    """
    saturated = positive_share((head - mesh.nodes[:, 1])[mesh.corners])
    gradient = np.where(saturated[:, None] > 0, -mesh.gradient(head), 0.0)
    seepage = WATER_DENSITY * model.gravity * saturated[:, None] * gradient
    densities = [
        (np.nan, np.nan) if material.density is None else (material.dry_density, material.wet_density - WATER_DENSITY)
        for material in model.materials.values()
    ]
    moist, buoyant = np.array(densities)[mesh.material].T
    weight = model.gravity * (saturated * buoyant + (1 - saturated) * moist)
    return BodyForces(saturated, gradient, seepage, seepage - weight[:, None] * [0, 1])


def positive_share(values: np.ndarray) -> np.ndarray:
    """The share of each triangle in which a linear field with the (m, 3) corner values is positive."""
    low, middle, high = np.sort(values, axis=1).T
    with np.errstate(divide="ignore", invalid="ignore"):
        tip_wet = high**2 / ((high - low) * (high - middle))
        tip_dry = low**2 / ((high - low) * (middle - low))
    return np.select([high <= 0, low >= 0, middle <= 0], [0.0, 1.0, tip_wet], 1 - tip_dry)
