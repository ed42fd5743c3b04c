"""Building the ground: from a geostatic start, stage by stage, to the state at rest (Triantafyllidis 2013, 3.2.2)."""

from dataclasses import dataclass, field, replace

import numpy as np

from constitutive import Points
from constitutive.laws.granular import Granular
from fewave.base.errors import ComputationError
from fewave.base.progress import Progress
from fewave.dynamics.rest.loads import Lowered, Weight, integrate_upwards
from fewave.dynamics.rest.points import material_points
from fewave.dynamics.rest.supports import held_at_rest
from fewave.dynamics.site.grading import at_rest_stress
from fewave.dynamics.site.site import Site
from fewave.solver.grid import Grid
from fewave.solver.statics.relaxation import Relaxation, evaluate_forces
from fewave.solver.storage.body import Body


@dataclass(frozen=True)
class Stage:
    name: str
    residual: float  # root mean square of unbalanced force over weight
    steps: int


@dataclass(frozen=True)
class InitialState:
    """The ground at rest, in the grid's own layout. It serves every run whose model differs only in the shaking."""

    state: np.ndarray
    hourglass: np.ndarray
    load: np.ndarray  # the static loads, and the reactions of the supports in place of them
    residual: np.ndarray  # what the last stage left unbalanced
    displacement: np.ndarray  # (nodes, 2) during construction; in fill, since it was placed
    stages: tuple[Stage, ...]
    # Of the equivalent-linear method: by how much each iteration has changed a modulus or a damping ratio at most.
    iterations: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def put_into(self, grid: Grid) -> None:
        grid.clear()
        grid.elements.state[:], grid.elements.hourglass[:], grid.slots.load[:] = self.state, self.hourglass, self.load
        # Undamped hypoplastic soil under shear feeds on its own vibration: the residual must not seed that.
        grid.slots.load[:] -= self.residual


def _set_geostatic(
    site: Site, grid: Grid, points: Points, vertical: np.ndarray, where: np.ndarray | None = None
) -> None:
    """Let the laws start from the K0 stress under the effective overburden `vertical`."""
    k0 = np.array([material.earth_pressure_at_rest for material in site.materials])[site.body.soil]
    grid.start_state(replace(points, stress=at_rest_stress(k0, vertical)), where)


def unbuilt_state(site: Site, grid: Grid) -> InitialState:
    """K0 stress under the local overburden, held in equilibrium by whatever loads that takes."""
    points = material_points(site)
    _set_geostatic(site, grid, points, points.vertical_stress)
    grid.set_forces(grid.slots.load, -evaluate_forces(grid))
    return _at_rest(grid, points, np.zeros_like(grid.slots.load), ())


def _at_rest(grid: Grid, points: Points, residual: np.ndarray, stages: tuple[Stage, ...]) -> InitialState:
    grid.revise_state(lambda law, elements, stress: law.take_up_rest(replace(points[elements], stress=stress)))
    state, hourglass, load = grid.elements.state.copy(), grid.elements.hourglass.copy(), grid.slots.load.copy()
    displacement = grid.at_nodes(grid.slots.displacement).astype(np.float32)
    return InitialState(state, hourglass, load, residual, displacement, stages)


def _fill_elements(site: Site) -> np.ndarray:
    """Which elements are placed in lifts."""
    model, body = site.model, site.body
    return np.array([soil.name in model.construction.fill for soil in body.soils])[body.soil]


def check_fill(site: Site) -> None:
    """Refuses fill that is absent, or that other ground rests on."""
    model, body = site.model, site.body
    if model.construction.method != "excavate-and-fill" or model.analysis == "lamellae":
        return
    is_fill = _fill_elements(site)
    if not is_fill.any():
        raise model.error("construction.fill", "no element has one of these materials; check the zones")
    cover = integrate_upwards(site, (~is_fill[:, None]).astype(float))[:, 0]
    for element in np.flatnonzero(is_fill & (cover > 0.75 * np.sqrt(body.areas)))[:1]:
        reason = f"ground that is not fill lies on {site.describe(element)}; add its material to the list"
        raise model.error("construction.fill", reason)


def construct(site: Site, grid: Grid, progress: Progress) -> InitialState:
    grid.clear()
    final, held = Weight(site, site.water), held_at_rest(site)
    points = material_points(site, weight=final)
    is_rate_law = np.array([soil.law.stiffens for soil in site.body.soils])[grid.patches["soil"]]
    grid.patches["limits_hourglass"] &= ~is_rate_law  # a loose lift has no strength yet; these springs are weak then
    stages = _build(site, grid, points, _Builder(site, Relaxation(grid, held), progress), final)
    loads = final.loads(np.ones(len(site.body.cells), bool))
    grid.set_forces(grid.slots.load, loads)
    unbalanced, residual = evaluate_forces(grid), np.empty_like(grid.slots.load)
    if site.body.limits_hourglass and is_rate_law.any():  # what those springs carry at rest becomes a load
        grid.patches["limits_hourglass"] = True
        grid.elements.hourglass[np.repeat(is_rate_law, grid.patches["packs"])] = 0
        loads += unbalanced - evaluate_forces(grid)
    grid.set_forces(grid.slots.load, loads - unbalanced * held)
    grid.set_forces(residual, unbalanced * ~held)
    return _at_rest(grid, points, residual, stages)


def _build(site: Site, grid: Grid, points: Points, builder: "_Builder", final: Weight) -> tuple[Stage, ...]:
    """Take the grid from a geostatic start through the stages of the model's method."""
    model, everywhere = site.model, np.ones(len(site.body.cells), bool)
    _set_geostatic(site, grid, points, points.vertical_stress)
    method = "gravity" if model.analysis == "lamellae" else model.construction.method
    original_level = float(site.surface[:, 1].max())
    if model.gravity == 0:
        pass
    elif method == "gravity":
        builder.settle("gravity", final, everywhere)
    elif method == "excavate":
        _set_geostatic(site, grid, points, final.overburden(original_level))
        builder.settle("excavation", final, everywhere)
    else:
        _excavate_and_fill(site, grid, points, builder, final, original_level)
    return tuple(builder.stages)


def _lifts(body: Body, is_fill: np.ndarray, count: int) -> list[np.ndarray]:
    """The elements of each lift, by the level of their centres.

    A triangle that would stick out with a corner of its own waits for the next lift: as loose soil it would topple.
    """
    levels, triangles = body.points[body.cells[is_fill], 1], np.flatnonzero(is_fill & body.is_triangle)
    lift = np.floor((body.centroids[:, 1] - levels.min()) / np.ptp(levels) * count - 1e-9)
    lifts, waiting = [], is_fill.copy()
    for number in np.unique(lift[is_fill]):
        placed = waiting & (lift <= number)
        if (waiting & ~placed).any() and len(triangles):
            cells_at = body.to_nodes((placed | ~waiting)[:, None] & (body.cells != np.roll(body.cells, 1, axis=1)))
            placed[triangles] &= (cells_at[body.cells[triangles]] > 1).all(axis=1)
        if placed.any():
            lifts.append(np.flatnonzero(placed))
            waiting &= ~placed
    return lifts


def _excavate_and_fill(
    site: Site, grid: Grid, points: Points, builder: "_Builder", final: Weight, original_level: float
) -> None:
    """Method 2. The pit is kept dry down to its floor until the last lift is placed.

    The grid must be geostatic under the final overburden.
    """
    body, is_fill, overburden = site.body, _fill_elements(site), points.vertical_stress
    fill_levels = body.points[body.cells[is_fill], 1]
    floor = min(fill_levels.min(), site.surface[:, 1].min())
    dry = Weight(site, Lowered(site.water, floor))
    everywhere = np.ones(len(is_fill), bool)
    has_lake = not np.allclose(dry.loads(everywhere), final.loads(everywhere), rtol=1e-9, atol=1e-3)
    lifts = _lifts(body, is_fill, site.model.construction.lifts)
    builder.planned = 1 + len(lifts) + has_lake

    final_moduli = grid.moduli().largest
    _set_geostatic(site, grid, points, dry.overburden(original_level))
    active = ~is_fill
    builder.settle("excavation", dry, active)
    for number, placed in enumerate(lifts, 1):
        is_new = body.lump(active.astype(float)) == 0
        was_active, active = active, active.copy()
        active[placed] = True
        _set_geostatic(site, grid, points, np.zeros(len(active)), active & ~was_active)
        levels = body.points[body.cells[placed], 1]
        cover = site.model.gravity * body.density * np.maximum(levels.max() - body.centroids[:, 1], 0)
        expected = final_moduli * np.sqrt(cover / np.maximum(overburden, np.maximum(cover, 1.0)))  # as sand stiffens
        builder.settle(f"lift {number} of {len(lifts)}", dry, active, expected)
        # Of its own lift's settlement, a node has felt only what was placed above it.
        above = np.clip((levels.max() - body.points[:, 1]) / np.ptp(levels), 0, 1)
        grid.slots.displacement[:] *= grid.to_slots(np.where(is_new, above, 1))[:, None]
    if has_lake:
        builder.settle("lake", final, active)


class _Builder:
    def __init__(self, site: Site, relaxation: Relaxation, progress: Progress) -> None:
        self._site, self._relaxation, self._progress = site, relaxation, progress
        self.stages: list[Stage] = []
        self.planned = 1

    def settle(self, name: str, weight: Weight, active: np.ndarray, expected: np.ndarray | None = None) -> None:
        site = self._site
        self._progress(f"construction: {name}", len(self.stages) / self.planned)
        is_last = len(self.stages) + 1 == self.planned
        outcome = self._relaxation.run(weight.loads(active), active, site.model.gravity, is_last, expected)
        if outcome.failing_element is not None:
            law = site.body.soils[site.body.soil[outcome.failing_element]].law
            raise ComputationError(
                f"{site.model.source}: the slope cannot stand: the stage '{name}' finds no equilibrium (residual "
                f"{outcome.residual:.1e} of the weight after {outcome.steps} steps). It fails at "
                f"{site.describe(outcome.failing_element)}. Flatten the slope there, or check "
                + ("phi_c and p_t" if isinstance(law, Granular) else "its strength, the water and the units")
            )
        self.stages.append(Stage(name, outcome.residual, outcome.steps))
