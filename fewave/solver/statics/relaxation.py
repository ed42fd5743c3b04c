"""Static equilibrium by dynamic relaxation (Underwood 1983), on the kernels that also shake the ground.

Every node gets the mass that makes a time step of one just stable, and a drag that damps the slowest mode critically.
The unbalanced force is let in gradually, so that soil with a memory is strained one way and not shaken. Where the
ground is many elements deep, a `coarse_grid` speeds up its smooth modes. Those that remain take a far stronger
drag, which also keeps hypoplastic soil from vibrating.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from constitutive.simd.width import WIDTH
from fewave.solver.grid import Grid, Supports
from fewave.solver.kernels.coarse_correction import NO_CORRECTION
from fewave.solver.statics.coarse_grid import CoarseGrid, Springs
from fewave.solver.statics.schedule import LEAST_COARSE_PERIOD, Schedule, Verticals
from fewave.solver.stiffness import COURANT_LIMIT, Stiffness
from fewave.solver.storage import arrays as row
from fewave.solver.storage.arrays import Steps

TOLERANCE = 5e-6  # on the root mean square of unbalanced force over weight
INTERIM_SHARE, INTERIM_TOLERANCE = 0.005, 5e-4  # of the stage's own load, and at most
STIFFENING_ROOM = 1.3
COLLAPSE_STRAIN = 1.0
GROWTH = 2.0  # of the residual, at which the coarse grid's corrections are halved
LEAST_SHEAR = 1 / 8  # of a rate law's largest modulus: a reversal or an oblique stress can make it that stiff in shear
HOURGLASS_SHARE = 0.05  # of the elastic value in a rate law, lest it prop up soil that has failed


@dataclass(frozen=True)
class Relaxed:
    residual: float
    steps: int
    failing_element: int | None  # None at equilibrium


class Check(NamedTuple):
    unbalanced: np.ndarray
    displacement: np.ndarray
    coarse_force: np.ndarray
    coarse_displacement: np.ndarray


class Relaxation:
    """Brings a grid to rest, stage after stage. `held` tells, for each node, whether x and y are."""

    def __init__(self, grid: Grid, held: np.ndarray) -> None:
        body = grid.body
        self._grid, self._held, self._stiffness = grid, held, Stiffness(body)
        self._is_constant = np.array([not soil.law.stiffens for soil in body.soils])[body.soil]
        self._node_areas = body.to_owners(body.lump(np.ones(len(body.cells))))
        self._may_move = ~held & (body.owner == np.arange(len(body.points)))[:, None]

    @cached_property
    def _coarse(self) -> CoarseGrid:
        return CoarseGrid(self._grid, self._held)

    @cached_property
    def _verticals(self) -> Verticals:
        return Verticals(self._grid.body)

    @property
    def _coarse_omega_squared(self) -> float:
        return self._correction_share * self._schedule.coarse_omega_squared

    def run(
        self, load: np.ndarray, active: np.ndarray, gravity: float, is_last: bool, expected: np.ndarray | None = None
    ) -> Relaxed:
        """Let in the load on the `active` elements. For a lift of fill, `expected` are their likely final moduli.

        A stage that is not the last may leave a small share of its load unbalanced; the next one takes that over.
        """
        grid = self._grid
        self._begin(load, active, 0.0 if expected is None else expected)
        residual = self._residual(self._unbalanced(), gravity)
        tolerance = TOLERANCE if is_last else float(np.clip(INTERIM_SHARE * residual, TOLERANCE, INTERIM_TOLERANCE))
        if residual <= TOLERANCE:
            return Relaxed(residual, 0, None)

        grid.elements.strain[:] = 0
        self._schedule = schedule = self._choose_schedule(is_lift=expected is not None)
        if schedule.correction_interval:
            self._coarse.let_move(self._free)
        self._stiffen_coarse_grid()
        omega, last, least_residual = schedule.omega, None, np.inf
        self._correction_share = 1.0
        while self._steps < schedule.most_steps and not self._has_collapsed():
            ramping = self._steps < schedule.ramp
            self._advance(omega)
            if ramping:
                if expected is None:
                    self._follow_stiffness()
                continue
            now = self._check()
            residual = self._residual(now.unbalanced, gravity)
            if residual <= tolerance:
                grid.slots.velocity[:] = 0
                return Relaxed(residual, self._steps, None)
            if last is not None:
                frequency = self._rayleigh_frequency(last, now)
                omega = float(np.clip(frequency, max(0.7 * omega, schedule.least_omega), schedule.omega))
                if residual > GROWTH * least_residual and frequency > schedule.omega:  # a vibration, not a failure
                    self._correction_share, least_residual = self._correction_share / 2, np.inf
            last, least_residual = now, min(least_residual, residual)
        return Relaxed(self._residual(self._unbalanced(), gravity), self._steps, self._most_strained())

    def _begin(self, load: np.ndarray, active: np.ndarray, expected: np.ndarray | float) -> None:
        grid, body = self._grid, self._grid.body
        self._active, self._expected, self._steps = active, expected, 0
        self._limits: np.ndarray = np.full(len(active), np.inf)
        self._real_mass = body.to_owners(body.lump(body.density * active))
        self._free = self._may_move & (self._real_mass[:, None] > 0)
        grid.set_active(active)
        grid.set_forces(grid.slots.load, load)
        self._scale_masses()
        grid.set_forces(grid.slots.relief, -evaluate_forces(grid))

    def _slowness(self) -> np.ndarray:
        """Of shear waves in each element, in steps for a metre."""
        body = self._grid.body
        node_density = self._mass / self._node_areas
        scaled_density = sum(node_density[corner] for corner in body.cells.T) / 4
        return np.asarray(self._active * np.sqrt(scaled_density / np.maximum(self._shear, 0.1 * self._limits)))

    def _choose_schedule(self, is_lift: bool) -> Schedule:
        body, slowness = self._grid.body, self._slowness()
        schedule = Schedule.plain(self._verticals.period(slowness), is_lift)
        if schedule.period < LEAST_COARSE_PERIOD or body.in_column.all():
            return schedule
        with_coarse_grid = Schedule.with_coarse_grid(schedule.period, self._coarse.longest_crossing(slowness), is_lift)
        return with_coarse_grid if with_coarse_grid.period < schedule.period / 2 else schedule

    def _advance(self, omega: float) -> None:
        """Up to the next check."""
        grid, schedule, correction = self._grid, self._schedule, NO_CORRECTION
        end, interval = self._steps + schedule.stride, schedule.correction_interval
        grid.patches["drag"] = grid.shared.drag[:] = 2 * omega
        while self._steps < end and grid.runaway_element() is None:
            if interval:
                first, gain = (end - 1 - self._steps) % interval, self._coarse_omega_squared * interval
                correction = self._coarse.correction._replace(interval=interval, first=first, gain=gain)
            progress = np.minimum(np.arange(self._steps + 1, end + 1) / schedule.ramp, 1)
            taken, sound = grid.take_steps(unit_steps(1 - progress**2 * (3 - 2 * progress)), correction=correction)
            self._steps += taken
            if not sound and grid.runaway_element() is None:
                self._follow_stiffness()

    def _check(self) -> Check:
        correction = self._coarse.correction if self._schedule.correction_interval else NO_CORRECTION
        displacement = self._grid.at_nodes(self._grid.slots.displacement)
        return Check(self._unbalanced(), displacement, correction.force.copy(), correction.displacement.copy())

    def _follow_stiffness(self) -> None:
        self._scale_masses()
        self._stiffen_coarse_grid()

    def _scale_masses(self) -> None:
        grid, moduli = self._grid, self._grid.moduli()
        # An element that is close to its limit is stiffening fast and gets more room.
        room = np.where(moduli.largest > 0.9 * self._limits, STIFFENING_ROOM**2, STIFFENING_ROOM)
        self._largest = np.maximum(moduli.largest, self._expected)
        self._limits = np.where(self._is_constant, 1.05, room) * self._largest
        self._shear = moduli.shear * self._largest / moduli.largest
        self._mass = (
            self._stiffness.at_nodes(self._active * self._limits * self._stiffness.skeleton) / (2 * COURANT_LIMIT) ** 2
        )
        grid.set_inertia(self._mass, Supports(self._held[grid.rim]))
        grid.set_shape_row(row.MODULUS_LIMIT, self._limits, filler=np.inf)
        grid.set_shape_row(row.HOURGLASS_STIFFNESS, self._hourglass(self._shear))

    def _hourglass(self, shear: np.ndarray) -> np.ndarray:
        return self._active * np.where(self._is_constant, 1, HOURGLASS_SHARE) * self._stiffness.hourglass(shear)

    def _stiffen_coarse_grid(self) -> None:
        """Give it isotropic elements that are as stiff as the real ones in shear, and in their stiffest direction."""
        if self._schedule.correction_interval:
            shear = np.maximum(self._shear, ~self._is_constant * LEAST_SHEAR * self._largest)
            areas, first = self._active * self._grid.body.areas, np.maximum(self._largest / 2 - shear, 0)
            self._coarse.set_stiffness(Springs(areas * first, areas * shear, self._hourglass(self._shear)))

    def _unbalanced(self) -> np.ndarray:
        return self._grid.body.to_owners(self._grid.unbalanced_forces()) * self._free

    def _residual(self, unbalanced: np.ndarray, gravity: float) -> float:
        moving = self._free[:, 0] | self._free[:, 1]
        mass = self._real_mass[moving]
        squares = np.einsum("na,na->n", unbalanced, unbalanced)[moving]
        return float(np.sqrt((squares / mass).sum() / mass.sum())) / gravity if len(mass) else 0.0

    def _rayleigh_frequency(self, last: Check, now: Check) -> float:
        """The frequency of the shape in which the body has moved between two checks."""
        resistance, moved = last.unbalanced - now.unbalanced, (now.displacement - last.displacement) * self._free
        work = np.einsum("na,na->", resistance, moved)
        if not work > 0:
            return 0.0
        coarse_work = (last.coarse_force - now.coarse_force) * (last.coarse_displacement - now.coarse_displacement)
        squared = work / np.einsum("n,na,na->", self._mass, moved, moved)
        squared += self._coarse_omega_squared * np.clip(coarse_work.sum() / work, 0, 1)
        return float(np.sqrt(squared))

    def _has_collapsed(self) -> bool:
        peaks = self._grid.elements.strain[:, row.PEAK_SQUARED // WIDTH]
        return self._grid.runaway_element() is not None or not peaks.max() < COLLAPSE_STRAIN**2

    def _most_strained(self) -> int:
        return int(np.argmax(np.nan_to_num(self._grid.peak_shear_strain(), nan=np.inf)))


def unit_steps(relief: np.ndarray, time: float = 1.0) -> Steps:
    count = len(relief)
    return Steps(np.full(count, time), np.full(count, time), relief, np.zeros((count + 1, WIDTH)), np.full(count, -1))


def evaluate_forces(grid: Grid) -> np.ndarray:
    """The (nodes, 2) unbalanced forces as the grid stands, by a step that takes no time."""
    grid.take_steps(unit_steps(np.zeros(1), time=0.0))
    return grid.unbalanced_forces()
