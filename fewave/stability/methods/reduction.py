"""Strength reduction on finite elements (Griffiths and Lane 1999), and their yield coefficient.

Every soil is Mohr-Coulomb soil of one stiffness, since collapse does not depend on it. F divides c, su, tan φ, the
tangent of the dilation angle and the tensile strength.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import meshes
from constitutive.laws.law import Law, forms_of
from constitutive.laws.mohr_coulomb import MohrCoulomb
from constitutive.laws.strength import Strength
from fewave.dynamics.rest.loads import Weight, integrate_upwards
from fewave.dynamics.rest.points import material_points
from fewave.dynamics.rest.supports import held_at_rest
from fewave.dynamics.site.grading import at_rest_stress, density_of
from fewave.dynamics.site.saturation import wet_shares
from fewave.dynamics.site.site import build_site
from fewave.model import Material, Model
from fewave.model.codes import Combination
from fewave.model.geometry import MeshSettings
from fewave.model.settings import Boundaries, Response, WaterSettings
from fewave.solver.grid import Grid
from fewave.solver.statics.collapse import Collapse, Limit
from fewave.stability.methods.slope import Slope

ACROSS_RELIEF, MOST_ELEMENTS = 20, 8000  # of a mesh that is chosen here
STIFFNESS, NU = 500.0, 0.3  # E over the weight of the section's height
STARTS = (0.7, 0.35, 0.1)  # of the expected factor: where the ground is first brought to rest
LARGEST_FACTOR, LARGEST_KH = 100.0, 3.0
DRIVING_SHARE = 0.35  # of a sliding body's weight, that acts along its base


@dataclass(frozen=True)
class Mechanism:
    value: float  # the factor, or the yield coefficient
    curve: np.ndarray  # rows of the largest displacement, over that at the end, and the value
    mesh: meshes.Mesh
    velocity: np.ndarray  # (nodes, 2)
    shear_rate: np.ndarray  # of each cell

    @property
    def direction(self) -> int:
        return 1 if np.hypot(*self.velocity.T) @ self.velocity[:, 0] > 0 else -1


def why_no_reduction(model: Model) -> str | None:
    settings, crack = model.stability, model.stability.tension_crack
    loads = {
        "reinforcement": model.reinforcement,
        "lake_drop": settings.lake_drop,
        "water in a crack": crack and crack.water,
    }
    unknown = [name for name, is_given in loads.items() if is_given]
    return f"the finite elements know no {' and no '.join(unknown)}" if unknown else None


def _plastic_model(slope: Slope) -> Model:
    model, geometry = slope.model, slope.geometry
    used = {zone.material for zone in model.layers}
    heaviest = max(model.materials[name].wet_density for name in used)
    law = {"model": "mohr-coulomb", "E": STIFFNESS * model.gravity * heaviest * geometry.height, "nu": NU}
    kept = (*forms_of(Strength), "density", "saturated_density", "dilation_angle", "tensile_strength")
    materials = dict(model.materials)
    for name in used:
        given = {key: value for key, value in dict(materials[name]).items() if key in kept and value is not None}
        if not materials[name].strength.has_strength:  # such as a layer that stands for water
            given["cohesion"] = 1.0
        materials[name] = Material.model_validate(given | law)
    relief = float(np.ptp(geometry.surface[:, 1])) or geometry.height
    size = max(relief / ACROSS_RELIEF, math.sqrt(geometry.outline.area / MOST_ELEMENTS))
    mesh = model.mesh if model.mesh.file else MeshSettings(size=min(model.mesh.size or size, size))
    plain = {"boundaries": Boundaries(sides="shear"), "response": Response(), "water": WaterSettings(), "seepage": None}
    return model.model_copy(update={"materials": materials, "mesh": mesh, "analysis": "slope", "slips": {}, **plain})


def _reduced_angle(angle: float | None, factor: float) -> float:
    return math.degrees(math.atan(math.tan(math.radians(angle or 0.0)) / factor))


class Continuum:
    """A slope as finite elements, with its loads and with design values where it has them."""

    def __init__(self, slope: Slope) -> None:
        self._slope, self._model, self._factors = slope, slope.model, slope.combination or Combination("")
        self._site = site = replace(build_site(_plastic_model(slope)), water=slope.water)
        self._grid, body, gravity = Grid(site.body, slope.threads), site.body, slope.model.gravity
        weight, wet = Weight(site, site.water), wet_shares(site.water.pressure_head(body.points), body.cells)
        density = density_of(site.model, site.material, wet)
        self._weights = gravity * body.lump(density)
        self._overburden = gravity * integrate_upwards(site, density[:, None])[:, 0]
        materials, below_water = list(self._model.materials.values()), self._model.stability.pu_below_water
        ru, self._pu = np.array([(material.ru, material.pu) for material in materials])[site.material].T
        self._pu = self._pu if below_water is None else np.where(wet >= 0.5, below_water, self._pu)
        self._pore = np.maximum(weight.pore_pressure(), ru * self._overburden)
        of_ru = self._pore - weight.pore_pressure()
        points = material_points(site, weight=weight)
        self._points = replace(points, overburden=np.maximum(points.vertical_stress - of_ru, 0))
        self._static = weight.loads(np.ones(len(body.cells), bool)) + self._of_pressure(of_ru) + self._surcharge()

    def factor(self, direction: int, kh: float, kv: float, expected: float) -> Mechanism | None:
        """None if the ground cannot even be brought to rest with far more strength than the `expected` factor asks."""
        for share in STARTS:
            if (collapse := self._at_rest(share * expected, self.loads(direction, kh, kv))) is not None:
                limit = collapse.follow(_Weakening(self, math.log(share * expected)), self._model.gravity)
                return self._mechanism(replace(limit, value=math.exp(limit.value)), np.exp)
        return None

    def yield_coefficient(self, direction: int, kv: float) -> Mechanism | None:
        """None if the ground does not stand without kh."""
        if (collapse := self._at_rest(1.0, self.loads(direction, 0.0, kv))) is None:
            return None
        return self._mechanism(collapse.follow(_Pushing(self, direction, kv), self._model.gravity), np.asarray)

    def _mechanism(self, limit: Limit, scale: Callable[[np.ndarray], np.ndarray]) -> Mechanism:
        displacement, values = limit.curve.reshape(-1, 2).T
        curve = np.column_stack([displacement / displacement.max(initial=1e-300), scale(values)])
        return Mechanism(limit.value, curve, self._site.mesh, limit.velocity, self._shear_rate(limit.velocity))

    def _at_rest(self, factor: float, loads: np.ndarray) -> Collapse | None:
        grid, points = self._grid, self._points
        grid.clear()
        grid.start_state(replace(points, stress=at_rest_stress(1.0, points.vertical_stress)))
        self.weaken(factor)
        collapse = Collapse(grid, held_at_rest(self._site))
        outcome = collapse.run(loads, np.ones(len(points.stress), bool), self._model.gravity, is_last=False)
        return collapse if outcome.failing_element is None else None

    def weaken(self, factor: float) -> None:
        on_friction, reduced = factor * self._factors.on_friction, {}
        for number, soil in enumerate(self._site.body.soils):
            law = soil.law
            assert isinstance(law, MohrCoulomb)
            on_cohesion = factor * self._factors.on_cohesion(bool(law.friction_angle))
            angles = {
                key: _reduced_angle(getattr(law, key), on_friction) for key in ("friction_angle", "dilation_angle")
            }
            weaker = replace(law, **angles, tensile_strength=(law.tensile_strength or 0.0) / on_cohesion)  # type: ignore[arg-type]
            self._grid.elements.constants[number] = weaker.constants()
            reduced[id(law)] = weaker.strength_fields(self._points, 1 / on_cohesion)

        def strengths(law: Law, elements: np.ndarray, _: np.ndarray) -> dict[str, np.ndarray]:
            return {name: values[elements] if values.ndim else values for name, values in reduced[id(law)].items()}

        self._grid.revise_state(strengths)

    def load(self, loads: np.ndarray) -> None:
        self._grid.set_forces(self._grid.slots.load, loads)

    def loads(self, direction: int, kh: float, kv: float) -> np.ndarray:
        """(nodes, 2). The pore water takes its share of the sudden load as under a slice."""
        loads, settings = self._static + np.outer(self._weights, [direction * kh, -kv]), self._model.stability
        if not self._pu.any():
            return loads
        shaken = self._pore if settings.pu_reading == "B'" else self._overburden
        ku = kv if settings.pu_reading == "A" else max(kh, kv)
        return loads + self._of_pressure(np.minimum(self._pu, 1 if ku > 0 else settings.pu_fall) * ku * shaken)

    def _of_pressure(self, pressure: np.ndarray) -> np.ndarray:
        """The loads on the skeleton from a pore pressure in each element."""
        body = self._site.body
        forces = (pressure * body.areas)[:, None, None] * np.concatenate([body.gradients, -body.gradients], axis=1)
        return np.column_stack(
            [np.bincount(body.cells.ravel(), each.ravel(), len(body.points)) for each in forces.T.swapaxes(1, 2)]
        )

    def _surcharge(self) -> np.ndarray:
        """Each edge of the surface passes what stands on it to its ends, by the lever rule."""
        nodes, loads = self._site.surface_edges.nodes, np.zeros((len(self._weights), 2))
        ends, shares = self._site.body.points[nodes, 0], (np.arange(32) + 0.5) / 32
        x = ends[:, :1] + np.diff(ends) * shares
        for load in self._model.stability.surcharges:
            pressure = np.interp(x, load.x, load.at_ends, 0, 0) * (1 if load.permanent else self._factors.on_variable)
            forces = np.abs(np.diff(ends)) * (pressure @ np.column_stack([1 - shares, shares])) / len(shares)
            np.subtract.at(loads[:, 1], nodes, forces)
        return loads

    def _shear_rate(self, velocity: np.ndarray) -> np.ndarray:
        body = self._site.body
        across = velocity[body.cells[:, :2]] - velocity[body.cells[:, 2:]]
        (xx, xy), (yx, yy) = np.einsum("eca,ecb->abe", across, body.gradients)
        return np.asarray(np.hypot(xx - yy, xy + yx))

    def shear_power(self, velocity: np.ndarray) -> float:
        xx, yy, _, xy = self._grid.stress().T
        return float((np.hypot((xx - yy) / 2, xy) * self._shear_rate(velocity)) @ self._site.body.areas)

    def inertia_power(self, velocity: np.ndarray) -> float:
        return abs(float(self._weights @ velocity[:, 0]))


class _Weakening:
    """ln F as a Control."""

    highest, scale = math.log(LARGEST_FACTOR), 1 / DRIVING_SHARE

    def __init__(self, continuum: Continuum, start: float) -> None:
        self._continuum, self.start, self.power = continuum, start, continuum.shear_power

    def apply(self, value: float) -> None:
        self._continuum.weaken(math.exp(value))


class _Pushing:
    """kh as a Control."""

    start, highest, scale = 0.0, LARGEST_KH, 1.0

    def __init__(self, continuum: Continuum, direction: int, kv: float) -> None:
        self._continuum, self._direction, self._kv, self.power = continuum, direction, kv, continuum.inertia_power

    def apply(self, value: float) -> None:
        self._continuum.load(self._continuum.loads(self._direction, value, self._kv))
