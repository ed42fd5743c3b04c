"""Shaking a grid by central differences, a block of steps at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from constitutive import Moduli
from constitutive.simd.width import WIDTH
from fewave.base.errors import ComputationError
from fewave.solver.element_damping import ElementDamping
from fewave.solver.grid import Grid, Supports
from fewave.solver.kernels.energy import sum_energies
from fewave.solver.kernels.mass_correction import corrected_energy
from fewave.solver.kernels.probes import TractionProbe, VelocityProbe, arrange_probes, readings
from fewave.solver.mass import consistent_shares, mass_correction
from fewave.solver.stiffness import Stiffness
from fewave.solver.storage import arrays as row
from fewave.solver.storage.arrays import Steps
from fewave.solver.timestep import CorrectedTimeStep, TimeStep

SMALLEST_STEP_SHARE = 0.02  # of the first step: soil that stiffens beyond this has left its law's range


class Block(NamedTuple):
    """What the probes read in some steps. Velocities are those half a step before `times`."""

    times: np.ndarray
    strain_times: np.ndarray  # from the step before
    velocities: np.ndarray  # (steps, probes, 2)
    tractions: np.ndarray  # (steps, probes, 3)
    frame_times: np.ndarray
    frames: np.ndarray  # (frames, nodes) horizontal velocities
    vertical_frames: np.ndarray | None  # the same along y, if the watch has two axes


class Energies(NamedTuple):
    """In J per metre, since the start. The first two are what the ground has received, the rest where it has gone."""

    base: float
    sides: float
    kinetic: float
    soil: float  # stored and dissipated, less the work of the static loads
    hourglass: float
    drag: float  # of mass-proportional damping

    @property
    def imbalance(self) -> float:
        return self.base + self.sides - self.kinetic - self.soil - self.hourglass - self.drag


@dataclass
class Clock:
    step: float
    time: float = 0.0  # of the next step
    strain_time: float = 0.0  # from the last step to the next
    steps_taken: int = 0

    def stride(self, interval: float) -> int:
        """The most steps that fit into an interval, and at least one."""
        return max(int(interval / self.step), 1)


@dataclass(frozen=True)
class Watch:
    """What to read while shaking."""

    velocities: list[VelocityProbe]
    tractions: list[TractionProbe]
    frame_nodes: np.ndarray
    frame_interval: float
    frame_axes: int = 1  # 2 for the vertical velocities too


class Shaking:
    """`grid` must be at rest under its loads, with these `moduli`."""

    def __init__(self, grid: Grid, supports: Supports, moduli: Moduli, max_step: float) -> None:
        self.grid, self._supports = grid, supports
        body = grid.body
        stiffness = Stiffness(body)
        self._mass = body.to_owners(body.lump(body.density))
        drag = np.array([soil.damping.drag for soil in body.soils])
        grid.set_water(body.water_modulus)
        grid.set_inertia(self._mass, supports)
        grid.patches["drag"] = drag[grid.patches["soil"]]
        grid.patches["damped"] = np.array([soil.damping.ratio > 0 for soil in body.soils])[grid.patches["soil"]]
        grid.shared.drag[:] = (body.to_owners(body.lump(body.density * drag[body.soil])) / self._mass)[
            grid.layout.shared_nodes
        ]
        grid.set_shape_row(row.HOURGLASS_STIFFNESS, stiffness.hourglass(moduli.shear, body.corrects_mass))
        self.damping = ElementDamping(grid)
        self._time_step = (CorrectedTimeStep if body.corrects_mass else TimeStep)(
            grid, stiffness, self._mass, self.damping, moduli.largest, max_step
        )
        self.clock = Clock(self._time_step.first)
        self.consistent_shares = consistent_shares(body, moduli.shear, self.clock.step)  # α of each element
        if body.corrects_mass:
            grid.mass_correction = mass_correction(grid, self.consistent_shares, self._time_step.is_implicit)
        self.critical_element = self._time_step.critical_element()
        self.implicit_elements = int(self._time_step.is_implicit.sum())
        grid.set_shape_row(row.MODULUS_LIMIT, self._time_step.first_limits(), filler=np.inf)
        self._use_step()
        self._slot_mass = np.zeros_like(grid.slots.inverse_mass)
        self._slot_mass[grid.layout.slot_of_node[body.owner]] = self._mass[:, None]
        self._hourglass_at_rest = sum_energies(grid.elements, grid.slots, self._slot_mass)[-1]

    def _use_step(self) -> None:
        rates, self.grid.implicit = self.grid.implicit.rates, self._time_step.implicit(self.clock.step)
        if len(rates):
            self.grid.implicit.rates[:] = rates
        self.damping.set_filters(self.clock.step)

    def start(self, ground_velocity: Callable[[np.ndarray], np.ndarray], watch: Watch, block_steps: int) -> None:
        """`ground_velocity` maps times to (times, 2) velocities."""
        self._ground_velocity, self._watch = ground_velocity, watch
        self._probes = arrange_probes(
            self.grid.layout, watch.velocities, watch.tractions, watch.frame_nodes, block_steps, watch.frame_axes
        )

    def advance(self, count: int) -> tuple[Block, Energies | None]:
        """Take up to `count` steps. Fewer are taken, and no energies are known, if the time step has to shrink."""
        clock, watch = self.clock, self._watch
        times = clock.time + clock.step * np.arange(count)
        strain_times = np.append(clock.strain_time, np.full(count - 1, clock.step))
        half_times = np.append(times[0] - clock.strain_time / 2, times + clock.step / 2)
        has_frame = (clock.steps_taken + np.arange(count)) % clock.stride(watch.frame_interval) == 0
        steps = Steps(
            strain_times,
            (strain_times + clock.step) / 2,
            np.zeros(count),
            np.tile(self._ground_velocity(half_times), WIDTH // 2),
            np.where(has_frame, np.cumsum(has_frame) - 1, -1),
        )
        taken, sound = self.grid.take_steps(steps, self._probes)
        if not sound:
            self._reduce_step(times[taken - 1])
        frame_times = half_times[:taken][has_frame[:taken]]
        block = Block(
            times[:taken],
            strain_times[:taken],
            readings(self._probes.velocity, len(watch.velocities), taken)[..., :2],
            readings(self._probes.traction, len(watch.tractions), taken),
            frame_times,
            self._probes.frames[: len(frame_times), 0],
            self._probes.frames[: len(frame_times), 1] if watch.frame_axes > 1 else None,
        )
        clock.strain_time = float(2 * steps.force_time[taken - 1] - strain_times[taken - 1])
        clock.time = float(times[taken - 1]) + clock.strain_time
        clock.steps_taken += taken
        return block, self._energies() if taken == count else None

    def _reduce_step(self, time: float) -> None:
        grid, clock = self.grid, self.clock
        element, cause = grid.runaway_element(), "the strain is no longer finite"
        if element is None:
            clock.step, limits = self._time_step.shortened(clock.step, grid.moduli().largest)
            if clock.step > SMALLEST_STEP_SHARE * self._time_step.first:
                grid.set_shape_row(row.MODULUS_LIMIT, limits, filler=np.inf)
                return self._use_step()
            element, cause = self._time_step.critical_element(), "the stiffness grows without bound"
        raise ComputationError(
            f"the computation failed at t = {time:.3f} s: {cause} in {grid.body.describe(element)}. There is no χ. "
            "Check the size and unit of the motion, and the soil's parameters"
        )

    def _energies(self) -> Energies:
        """At the last step. The soil's work is summed in the elements, independently of the nodal forces."""
        grid, rim = self.grid, self.grid.shared.rim
        slots, patches = grid.slots, grid.patches
        kinetic, load_work, hourglass = sum_energies(grid.elements, slots, self._slot_mass)
        if grid.body.corrects_mass:
            twice = np.add(slots.velocity, slots.earlier_velocity, out=grid.mass_correction.kick)  # free between steps
            kinetic -= corrected_energy(patches, grid.elements, grid.mass_correction, twice) / 4
        on_rim = grid.layout.slot_of_node[grid.rim]
        vx, vy = (slots.velocity[on_rim] + slots.earlier_velocity[on_rim]).T / 2
        kinetic += (self._supports.added_mass * np.stack([vx * vx, vy * vy, 2 * vx * vy], axis=1)).sum() / 2
        return Energies(
            base=float(rim["base_work"].sum() - rim["last_work"].sum() / 2),  # half of the last step still lies ahead
            sides=float(rim["side_work"].sum()),
            kinetic=float(kinetic),
            soil=float(patches["soil_work"].sum() - load_work),
            hourglass=hourglass - self._hourglass_at_rest,
            drag=-float(patches["drag_work"].sum() + rim["drag_work"].sum() + grid.shared.drag_work.sum()),
        )

    def changing_arrays(self) -> dict[str, np.ndarray]:
        """With the clock, all that differs from the start."""
        limits = self.grid.elements.shape[:, row.MODULUS_LIMIT // WIDTH]
        return {**self.grid.changing_arrays(), "modulus_limits": limits, "implicit_rates": self.grid.implicit.rates}

    def set_clock(self, clock: Clock) -> None:
        """To resume a run: first this, then `changing_arrays`."""
        self.clock = clock
        self._use_step()
