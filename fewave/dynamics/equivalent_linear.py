"""The equivalent-linear method (Idriss & Seed 1968), iterated in the time domain as QUAD4M does.

Each iteration shakes linear ground, and gives every element the modulus and the damping that its curves have at a share
of its peak strain. What comes out is a state at rest like any other, so the last run needs nothing of its own.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from constitutive import Law
from constitutive.laws.iwan import LinearisedIwan
from fewave.base.progress import Progress
from fewave.dynamics.plan import Plan
from fewave.dynamics.rest.construction import InitialState
from fewave.dynamics.rest.points import material_points
from fewave.dynamics.simulation import Simulation
from fewave.solver.grid import Grid

TOLERANCE = 0.02  # on the change of any element's modulus and damping ratio, relative to it
MOST_ITERATIONS = 30
STRONGEST_FREQUENCY = 3.0  # Hz, of a usual earthquake
LEAST_DAMPING = 0.01  # that a change of the ratio is measured against


def strain_compatible(plan: Plan, grid: Grid, initial: InitialState, progress: Progress) -> InitialState:
    """The state to shake: `initial` itself, unless the model asks for this method."""
    response = plan.model.response
    if response.method != "equivalent-linear" or plan.given.horizontal is None:
        return initial
    initial.put_into(grid)
    points, changes = material_points(plan.site, grid.stress().astype(float)), list[float]()
    while len(changes) < MOST_ITERATIONS and not (changes and changes[-1] <= TOLERANCE):
        strain, frequency = _shake(Simulation(plan, grid, initial), f"iteration {len(changes) + 1}", progress)
        initial.put_into(grid)
        before = _properties(grid)

        def compatible(law: Law, elements: np.ndarray, _: np.ndarray) -> Mapping[str, np.ndarray | float]:
            if not isinstance(law, LinearisedIwan):
                return {}
            effective = response.strain_ratio * strain[elements]  # noqa: B023
            return {**law.strain_compatible(points[elements], effective), "reference_frequency": frequency}  # noqa: B023

        grid.revise_state(compatible)
        changes.append(float(np.nanmax(abs(_properties(grid) - before) / np.maximum(before, LEAST_DAMPING))))
        initial = replace(initial, state=grid.elements.state.copy(), iterations=np.array(changes))
    return initial


def _properties(grid: Grid) -> np.ndarray:
    return np.hstack([grid.state_field(name, 1) for name in ("shear_modulus", "damping_ratio")])


def _shake(simulation: Simulation, name: str, progress: Progress) -> tuple[np.ndarray, float]:
    """The peak strains, and a frequency for the next damping: between the ground's own and the earthquake's."""
    clock, excitation = simulation.shaking.clock, simulation.excitation
    while not simulation.finished:
        simulation.advance()
        progress(f"equivalent-linear {name}", min(clock.time / excitation.duration, 1.0))
    natural = 1 / (4 * excitation.travel_time)
    return simulation.grid.peak_shear_strain().astype(float), float(np.sqrt(natural * STRONGEST_FREQUENCY))
