"""The stable time step, and how far the soil may stiffen before it is no longer stable."""

import numpy as np

from fewave.solver.element_damping import ElementDamping
from fewave.solver.grid import Grid
from fewave.solver.kernels.implicit import Implicit, all_explicit
from fewave.solver.kernels.mass_correction import WATER_FILTER
from fewave.solver.mass import drawn_shares
from fewave.solver.stiffness import COURANT_LIMIT, Stiffness
from fewave.solver.water_matrix import WaterMatrix

COURANT = 0.9  # of the critical step, which leaves room for the soil to stiffen
COURANT_DAMPED = 0.98  # the same, with the stiffness that damping adds to a sudden strain
STEP_CUT = 0.95  # the least by which the step shrinks once the soil has outgrown it
LARGEST_IMPLICIT_SHARE = 0.2
WORTHWHILE = 5e5  # element-steps per simulated second, below which the water's matrix is not worth building
# Of 1/θ, with corrected mass: the ω²Δt² of water that a step is chosen for, inside and at a dashpot, and its limit.
WATER_RANGE, WATER_RANGE_AT_DASHPOTS, WATER_LIMIT = 0.9, 0.7, 0.98


class TimeStep:
    """Every node must carry its share of the bounds on the elements' stiffness: ω²Δt² + 2βω²Δt ≤ 4, β the viscosity.

    For the water that bound is up to twice too high, because neighbouring cells cannot all swell against each other.
    It is therefore lowered to an estimate, and the step that results is then verified on the water's own matrix.
    """

    _implicit_cost = 6.0  # of a cell with implicit water, in explicit cells; its correction runs on one thread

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
        self._body, self._stiffness, self._mass = body, stiffness, mass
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
        costs = (len(own_steps) + self._implicit_cost * np.arange(len(candidates))) / candidates
        self.first = float(candidates[np.argmin(costs)])
        self.is_implicit = own_steps < self.first * (1 - 1e-6)
        self._water[self.is_implicit] = 0
        self._limits = self._modulus_limits(self.first)
        self.is_implicit |= self._overloaded(self._limits, self.first)
        if body.corrects_mass:  # its second sweep reads each of a pair
            self.is_implicit |= self.is_implicit[partner]
        self._water[self.is_implicit] = 0

    def _node_steps(self, with_water: bool = True) -> np.ndarray:
        return self._steps_of(self._mass, with_water)

    def _steps_of(self, mass: np.ndarray, with_water: bool) -> np.ndarray:
        at_nodes = self._stiffness.at_nodes
        viscous = at_nodes(self._viscosity * self._skeleton)

        def critical(gain: np.ndarray | float) -> np.ndarray:
            stiff = at_nodes(gain * self._skeleton + with_water * self._water)
            return 4 * mass / (viscous + np.sqrt(viscous**2 + 4 * stiff * mass))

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


class CorrectedTimeStep(TimeStep):
    """With corrected mass no mode has less than the mass m/(1 + μ), or m (1 − μ) at a dashpot.

    Its second sweep opens another way for a saturated node. Up to ω²Δt² = 1/θ the water takes no more than
    (1 + μ)²/4θ of the 4 that a node can carry, so the node is stable if the rest is enough for the skeleton.
    """

    _implicit_cost = 10.0  # each cell is coupled to more nodes

    def __init__(
        self,
        grid: Grid,
        stiffness: Stiffness,
        mass: np.ndarray,
        damping: ElementDamping,
        moduli: np.ndarray,
        longest: float,
    ) -> None:
        drawn, rim, has_dashpot = drawn_shares(grid.body, stiffness, mass), grid.shared.rim, np.zeros(len(mass), bool)
        has_dashpot[grid.rim] = (rim["base_dashpot"] + rim["side_dashpot"]).any(axis=1)
        has_dashpot = has_dashpot[grid.body.owner]
        self._whole_mass = mass
        self._water_range = np.where(has_dashpot, WATER_RANGE_AT_DASHPOTS, WATER_RANGE) / WATER_FILTER
        self._left_by_water = np.maximum(1 - (1 + drawn) ** 2 / (16 * WATER_FILTER), 1e-9)  # of the capacity
        least = mass * np.where(has_dashpot, np.maximum(1 - drawn, 0.1), 1 / (1 + drawn))
        super().__init__(grid, stiffness, least, damping, moduli, longest)

    def _node_steps(self, with_water: bool = True) -> np.ndarray:
        steps = super()._node_steps(with_water)
        if not (with_water and self._water.any()):
            return steps
        by_water = np.sqrt(
            self._water_range * self._whole_mass / np.maximum(self._stiffness.at_nodes(self._water), 1e-30)
        )
        return np.maximum(steps, np.minimum(by_water, self._steps_of(self._left_by_water * self._mass, False)))

    def _modulus_limits(self, step: float) -> np.ndarray:
        """A node goes the second way where that leaves the skeleton more, or room to double."""
        moduli, capacity = self._skeleton / self._stiffness.skeleton, self._capacity(step)
        skeleton, water = (self._stiffness.at_nodes(each) for each in (moduli * self._per_modulus(step), self._water))
        beside_water, beside_filter = capacity - water, capacity * self._left_by_water
        if self._matrix is not None:
            beside_water = np.where(water > 0, (beside_water + skeleton) / 2, beside_water)
            beside_water[(water > 0) & (beside_filter > 2 * skeleton)] = 0
        return moduli * (np.maximum(beside_water, beside_filter) / skeleton)[self._body.cells].min(axis=1)

    def _overloaded(self, limits: np.ndarray, step: float) -> np.ndarray:
        overloaded = super()._overloaded(limits, step)
        if self._matrix is None:
            return overloaded
        skeleton = self._stiffness.at_nodes(limits * self._per_modulus(step))
        leaves_room = (skeleton <= (1 + 1e-6) * self._capacity(step) * self._left_by_water)[self._body.cells].all(
            axis=1
        )
        in_range = self._matrix.bounds(self._whole_mass, ~self.is_implicit) * step**2 <= WATER_LIMIT / WATER_FILTER
        return overloaded & ~(leaves_room & in_range)
