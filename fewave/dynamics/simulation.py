"""One shaking of the ground at rest. It hands on what it records, and knows no file."""

import numpy as np

from fewave.dynamics.excitation.base_motion import excitation_of
from fewave.dynamics.excitation.ground_motion import Interpolated
from fewave.dynamics.plan import Plan
from fewave.dynamics.recording.tables import Recording, Rows
from fewave.dynamics.rest.construction import InitialState
from fewave.dynamics.rest.supports import shaking_supports
from fewave.dynamics.site.resolution import Resolution
from fewave.solver.grid import Grid
from fewave.solver.shaking import Shaking

LONGEST_STEP = 0.01  # s
BLOCK_WORK, BLOCK_TIME, BLOCK_STEPS = 1.5e7, 0.25, (32, 2000)  # element-steps, seconds and steps between two pauses


class Simulation:
    """The nodes of the frames are sorted by their rank in `frame_order`, by default that of their slots."""

    def __init__(self, plan: Plan, grid: Grid, initial: InitialState, frame_order: np.ndarray | None = None) -> None:
        self.plan, self.grid, self.initial, site = plan, grid, initial, plan.site
        initial.put_into(grid)
        self.stress_at_rest = grid.stress()[: site.elements]
        moduli = grid.moduli()
        self.resolution = Resolution(site, moduli.shear)
        supports = shaking_supports(site, grid.rim, moduli)
        self.shaking = Shaking(grid, supports, moduli, plan.model.time.max_step or LONGEST_STEP)
        clock, order = self.shaking.clock, grid.layout.slot_of_node if frame_order is None else frame_order
        self.excitation = excitation_of(site, plan.given, moduli, self.shaking)
        self.recording = Recording(plan, grid, self.excitation, clock, self.resolution.cutoff, order)
        block_time = min(BLOCK_TIME, (self.excitation.motion.duration or np.inf) / 10)
        self._block_steps = int(np.clip(min(BLOCK_WORK / len(site.body.cells), block_time / clock.step), *BLOCK_STEPS))
        self.shaking.start(Interpolated(self.excitation.motion).velocity, self.recording.watch, self._block_steps)

    @property
    def finished(self) -> bool:
        return self.recording.recorder.finished and self.shaking.clock.time > self.recording.end

    def advance(self) -> Rows:
        """Take one block of steps, and return the rows that it adds to the tables of the `recording`."""
        clock, recording = self.shaking.clock, self.recording
        count = min(self._block_steps, max(int((recording.end - clock.time) / clock.step), 0) + 4)
        if np.isfinite(recording.next_snapshot):
            count = min(count, max(round((recording.next_snapshot - clock.time) / clock.step), 0) + 1)
        block, energies = self.shaking.advance(count)
        return recording.take_in(block, energies, clock.step)

    def changing_arrays(self) -> dict[str, np.ndarray]:
        """With the clock and the count of snapshots, all that differs from the start. They are not copies."""
        recorded = {f"recorder_{name}": array for name, array in self.recording.recorder.state.items()}
        return self.shaking.changing_arrays() | recorded
