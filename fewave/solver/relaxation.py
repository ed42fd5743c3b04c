"""Static equilibrium by dynamic relaxation (Underwood 1983), on the kernels that also shake the ground.

Every node gets the mass that makes a time step of one just stable, and a drag that damps the slowest mode critically.
The unbalanced force is let in gradually, so that soil with a memory is strained one way and not shaken.
"""

from dataclasses import dataclass

import numpy as np

from constitutive.width import WIDTH
from fewave.solver import arrays as row
from fewave.solver.arrays import Steps
from fewave.solver.grid import Grid, Supports
from fewave.solver.stiffness import COURANT_LIMIT, Stiffness

TOLERANCE = 5e-6  # on the root mean square of unbalanced force over weight
INTERIM_SHARE, INTERIM_TOLERANCE = 0.002, 5e-4  # of the stage's own load, and at most
STIFFENING_ROOM = 1.3
MAX_PERIODS = 60
CHECKS_PER_PERIOD = 6
COLLAPSE_STRAIN = 1.0
HOURGLASS_SHARE = 0.05  # of the elastic value, lest it prop up soil that has failed


@dataclass(frozen=True)
class Relaxed:
    residual: float
    steps: int
    failing_element: int | None  # None at equilibrium


class Relaxation:
    """Brings the `active` elements of a grid to rest. `held` is as in Supports.

    `expected_moduli` are those that the elements are likely to reach.
    """

    def __init__(
        self,
        grid: Grid,
        stiffness: Stiffness,
        active: np.ndarray,
        held: np.ndarray,
        expected_moduli: np.ndarray,
    ) -> None:
        self._grid, self._stiffness, self._active, self._held = grid, stiffness, active, held
        self._limits = self._expected = expected_moduli
        body = grid.body
        self._free = np.repeat(body.owner == np.arange(len(body.points)), 2).reshape(-1, 2)
        self._free[grid.rim] &= ~held
        self._real_mass = body.to_owners(body.lump(body.density * active))
        self._free &= self._real_mass[:, None] > 0
        self._hourglass_share = np.array([1.0 if soil.law.linear else HOURGLASS_SHARE for soil in body.soils])[
            body.soil
        ]
        self._steps = 0

    def run(self, load: np.ndarray, gravity: float, ramp_periods: float, is_last: bool) -> Relaxed:
        """Let the load in over so many periods of the slowest mode.

        A stage that is not the last may leave a small share of its load unbalanced; the next one takes that over.
        """
        grid = self._grid
        grid.set_active(self._active)
        grid.set_forces(grid.slots.load, load)
        self._scale_masses()
        grid.set_forces(grid.slots.relief, -evaluate_forces(grid))
        residual = self._residual(self._unbalanced(), gravity)
        tolerance = TOLERANCE if is_last else float(np.clip(INTERIM_SHARE * residual, TOLERANCE, INTERIM_TOLERANCE))
        if residual <= TOLERANCE:
            return Relaxed(residual, 0, None)

        grid.elements.strain[:] = 0
        period = self._slowest_period()
        stride, ramp = int(period / CHECKS_PER_PERIOD) + 1, ramp_periods * period
        omega = slowest = 2 * np.pi / period
        last = None
        while self._steps < MAX_PERIODS * period and not self._has_collapsed():
            ramping = self._steps < ramp
            self._advance(stride, ramp, omega)
            if ramping:
                self._scale_masses()
                continue
            now = self._unbalanced(), grid.at_nodes(grid.slots.displacement)
            residual = self._residual(now[0], gravity)
            if residual <= tolerance:
                grid.slots.velocity[:] = 0
                return Relaxed(residual, self._steps, None)
            if last is not None:
                omega = float(np.clip(self._rayleigh_frequency(last, now), max(0.7 * omega, slowest / 10), slowest))
            last = now
        return Relaxed(self._residual(self._unbalanced(), gravity), self._steps, self._most_strained())

    def _advance(self, count: int, ramp: float, omega: float) -> None:
        grid, end = self._grid, self._steps + count
        grid.patches["drag"] = grid.shared.drag[:] = 2 * omega
        while self._steps < end and grid.runaway_element() is None:
            progress = np.minimum(np.arange(self._steps + 1, end + 1) / ramp, 1)
            taken, sound = grid.take_steps(_steps(1 - progress**2 * (3 - 2 * progress)))
            self._steps += taken
            if not sound:
                self._scale_masses()

    def _scale_masses(self) -> None:
        grid, moduli = self._grid, self._grid.moduli()
        # An element that is close to its limit is stiffening fast and gets more room.
        room = np.where(moduli.largest > 0.9 * self._limits, STIFFENING_ROOM**2, STIFFENING_ROOM)
        self._limits = np.maximum(np.where(self._hourglass_share < 1, room, 1.05) * moduli.largest, self._expected)
        self._shear = moduli.shear
        self._mass = (
            self._stiffness.at_nodes(self._active * self._limits * self._stiffness.skeleton) / (2 * COURANT_LIMIT) ** 2
        )
        grid.set_inertia(self._mass, Supports(self._held))
        grid.set_shape_row(row.MODULUS_LIMIT, self._limits, filler=np.inf)
        grid.set_shape_row(
            row.HOURGLASS_STIFFNESS, self._active * self._hourglass_share * self._stiffness.hourglass(moduli.shear)
        )

    def _slowest_period(self) -> float:
        """In steps: four times the longest that a shear wave takes from the base to the surface."""
        body = self._grid.body
        scaled_density = (self._mass / body.to_owners(body.lump(np.ones(len(body.cells)))))[body.cells].mean(axis=1)
        corner_x = body.points[body.cells, 0]
        left, right = corner_x.min(axis=1), corner_x.max(axis=1)
        shear = np.maximum(self._shear, 0.1 * self._limits)
        crossing = self._active * body.areas / (right - left) * np.sqrt(scaled_density / shear)
        x = np.sort(body.centroids[:, 0])
        ranks = np.linspace(0, len(x) // 2, 8).astype(int)
        verticals = np.append(x[ranks], x[-1 - ranks])  # the same for a mirrored section
        times = [(crossing * (np.sign(x - left) + np.sign(right - x)) / 2).sum() for x in verticals]
        return max(round(4 * max(times)), 60)

    def _unbalanced(self) -> np.ndarray:
        return self._grid.body.to_owners(self._grid.unbalanced_forces()) * self._free

    def _residual(self, unbalanced: np.ndarray, gravity: float) -> float:
        moving = self._free.any(axis=1)
        mass = self._real_mass[moving]
        squares = np.einsum("na,na->n", unbalanced, unbalanced)[moving]
        return float(np.sqrt((squares / mass).sum() / mass.sum())) / gravity if len(mass) else 0.0

    def _rayleigh_frequency(self, last: tuple[np.ndarray, np.ndarray], now: tuple[np.ndarray, np.ndarray]) -> float:
        """The frequency of the shape in which the body has moved between two checks."""
        resistance, moved = last[0] - now[0], (now[1] - last[1]) * self._free
        inertia = np.einsum("n,na,na->", self._mass, moved, moved)
        return float(np.sqrt(max(np.einsum("na,na->", resistance, moved), 0) / max(inertia, 1e-300)))

    def _has_collapsed(self) -> bool:
        return self._grid.runaway_element() is not None or not self._grid.peak_shear_strain().max() < COLLAPSE_STRAIN

    def _most_strained(self) -> int:
        return int(np.argmax(np.nan_to_num(self._grid.peak_shear_strain(), nan=np.inf)))


def _steps(relief: np.ndarray, time: float = 1.0) -> Steps:
    count = len(relief)
    return Steps(np.full(count, time), np.full(count, time), relief, np.zeros((count + 1, WIDTH)), np.full(count, -1))


def evaluate_forces(grid: Grid) -> np.ndarray:
    """The (nodes, 2) unbalanced forces as the grid stands, by a step that takes no time."""
    grid.take_steps(_steps(np.zeros(1), time=0.0))
    return grid.unbalanced_forces()
