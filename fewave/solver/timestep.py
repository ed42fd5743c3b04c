"""The stable time step, and how far the soil may stiffen before it is no longer stable."""

import numpy as np

from fewave.solver.element_damping import ElementDamping
from fewave.solver.grid import Grid
from fewave.solver.kernels.implicit import Implicit, all_explicit
from fewave.solver.mass import least_mass
from fewave.solver.stiffness import COURANT_LIMIT, Stiffness
from fewave.solver.water_matrix import WaterMatrix

COURANT = 0.9  # of the critical step, which leaves room for the soil to stiffen
COURANT_DAMPED = 0.98  # the same, with the stiffness that damping adds to a sudden strain
STEP_CUT = 0.95  # the least by which the step shrinks once the soil has outgrown it
IMPLICIT_COST = 6.0  # of a cell with implicit water, in explicit cells; the correction runs on one thread
IMPLICIT_COST_CORRECTED = 10.0  # the same with corrected mass, which couples each cell to more nodes
LARGEST_IMPLICIT_SHARE = 0.2
WORTHWHILE = 5e5  # element-steps per simulated second, below which the water's matrix is not worth building


class TimeStep:
    """Every node must carry its share of the bounds on the elements' stiffness: ω²Δt² + 2βω²Δt ≤ 4, β the viscosity.

    For the water that bound is up to twice too high, because neighbouring cells cannot all swell against each other.
    It is therefore lowered to an estimate, and the step that results is then verified on the water's own matrix.
    """

    def __init__(
        self,
        grid: Grid,
        stiffness: Stiffness,
        mass: np.ndarray,
        damping: ElementDamping,
        moduli: np.ndarray,
        longest: float,
    ) -> None:
        body = grid.body
        self._body, self._stiffness, self._mass = body, stiffness, least_mass(grid, stiffness, mass)
        self._gain, self._viscosity = damping.instant_gain, damping.viscosity
        self._skeleton, self._water = moduli * stiffness.skeleton, body.water_modulus * stiffness.water
        self._matrix: WaterMatrix | None = None
        self.is_implicit = np.zeros(len(body.cells), bool)
        self.first = min(float(self._node_steps().min()), longest)
        if self._water.any() and self.first < longest and len(body.cells) / self.first > WORTHWHILE:
            self._lengthen(grid, longest)

    def _lengthen(self, grid: Grid, longest: float) -> None:

        body, partner, is_wet = self._body, grid.layout.water_partner, self._water > 0
        self._matrix = WaterMatrix(grid)
        plain_bounds = (self._stiffness.at_nodes(self._water) / self._mass)[body.cells].max(axis=1)
        self._water *= np.minimum(self._matrix.bounds(self._mass, is_wet) / np.maximum(plain_bounds, 1e-300), 1)
        own_steps = np.where(is_wet, self._node_steps()[body.cells].min(axis=1), np.inf)
        own_steps = np.minimum(own_steps, own_steps[partner])
        longest = min(longest, float(self._node_steps(with_water=False).min()))
        candidates = np.minimum(np.sort(own_steps)[: int(LARGEST_IMPLICIT_SHARE * len(own_steps)) + 1], longest)
        cost = IMPLICIT_COST_CORRECTED if body.corrects_mass else IMPLICIT_COST
        costs = (len(own_steps) + cost * np.arange(len(candidates))) / candidates
        self.first = float(candidates[np.argmin(costs)])
        self.is_implicit = own_steps < self.first * (1 - 1e-6)
        self._water[self.is_implicit] = 0
        self._limits = self._modulus_limits(self.first)
        self.is_implicit |= self._overloaded(self._limits, self.first)
        self._water[self.is_implicit] = 0

    def _node_steps(self, with_water: bool = True) -> np.ndarray:
        at_nodes = self._stiffness.at_nodes
        viscous = at_nodes(self._viscosity * self._skeleton)

        def critical(gain: np.ndarray | float) -> np.ndarray:
            stiff = at_nodes(gain * self._skeleton + with_water * self._water)
            return 4 * self._mass / (viscous + np.sqrt(viscous**2 + 4 * stiff * self._mass))

        return np.minimum(COURANT * critical(1.0), COURANT_DAMPED * critical(self._gain))

    def _capacity(self, step: float) -> np.ndarray:
        """The stiffness that each node can carry."""
        return 4 * self._mass * (COURANT_LIMIT / step) ** 2

    def _per_modulus(self, step: float) -> np.ndarray:
        return (self._gain + 2 * self._viscosity / step) * self._stiffness.skeleton

    def _modulus_limits(self, step: float) -> np.ndarray:
        """The skeleton gets the stiffness that its nodes have to spare, or half of it beside an estimate for water."""
        skeleton = self._skeleton / self._stiffness.skeleton * self._per_modulus(step)
        spare = self._capacity(step) / self._stiffness.at_nodes(skeleton + self._water) - 1
        if self._matrix is not None:
            spare[self._stiffness.at_nodes(self._water) > 0] /= 2
        return (skeleton + spare[self._body.cells].min(axis=1) * (skeleton + self._water)) / self._per_modulus(step)

    def _overloaded(self, limits: np.ndarray, step: float) -> np.ndarray:
        """The elements whose explicit water may be more than the nodes can carry beside a skeleton at its limits."""
        if self._matrix is None:
            return np.zeros(len(limits), bool)
        capacity = self._capacity(step)
        left = np.maximum(capacity - self._stiffness.at_nodes(limits * self._per_modulus(step)), 1e-9 * capacity)
        return self._matrix.bounds(left, ~self.is_implicit) > 1

    def first_limits(self) -> np.ndarray:
        """How stiff each element's skeleton may become, all at once, with the first step."""
        return self._modulus_limits(self.first) if self._matrix is None else self._limits

    def shortened(self, step: float, moduli: np.ndarray) -> tuple[float, np.ndarray]:
        """The step for a skeleton that has outgrown its limits, and its new limits."""
        self._skeleton = moduli * self._stiffness.skeleton
        step = min(float(self._node_steps().min()), STEP_CUT * step)
        while self._overloaded(self._modulus_limits(step), step).any():
            step *= STEP_CUT
        return step, self._modulus_limits(step)

    def implicit(self, step: float) -> Implicit:
        return (
            self._matrix.implicit(self.is_implicit, step) if self._matrix and self.is_implicit.any() else all_explicit()
        )

    def critical_element(self) -> int:
        """The stiffest element, for its mass, at the node that sets the step."""
        body = self._body
        around = np.flatnonzero((body.cells == np.argmin(self._node_steps())).any(axis=1))
        return int(around[np.argmax(((self._skeleton + self._water) / (body.density * body.areas))[around])])
