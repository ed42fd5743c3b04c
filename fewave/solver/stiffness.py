"""How stiff the elements are: against hourglass modes, and at most, which sets the stable time step."""

import numpy as np

from fewave.solver.body import Body

COURANT = 0.9  # of the critical step, which leaves room for the soil to stiffen
COURANT_DAMPED = 0.98  # the same, with the stiffness that damping adds to a sudden strain
COURANT_LIMIT = 0.995  # at which the step is reduced


class Stiffness:
    """Bounds K ≤ k·1 for each element, per unit modulus (Flanagan & Belytschko 1984).

    They are the largest eigenvalue and the trace of S = A Σ ∇N ⊗ ∇N, for the skeleton and the water.
    """

    def __init__(self, body: Body) -> None:
        self._body = body
        first, second = body.gradients[:, 0], body.gradients[:, 1]
        is_triangle = body.is_triangle

        def moment(a: int, b: int) -> np.ndarray:
            mixed = is_triangle * (first[:, a] * second[:, b] + second[:, a] * first[:, b])
            return body.areas * (2 * (first[:, a] * first[:, b] + second[:, a] * second[:, b]) + mixed)

        xx, yy, xy = moment(0, 0) * ~body.in_column, moment(1, 1), moment(0, 1)
        self.water = xx + yy
        self.skeleton = self.water / 2 + np.hypot((xx - yy) / 2, xy)

    def hourglass(self, shear_modulus: np.ndarray) -> np.ndarray:
        """The stiffness of a square in pure bending without lateral contraction; the water takes no part in it."""
        return shear_modulus * self.water / 12 * ~self._body.is_triangle

    def at_nodes(self, per_element: np.ndarray) -> np.ndarray:
        """The sum over the elements of each node and of those tied to it."""
        body = self._body
        total = body.to_nodes(np.broadcast_to(per_element[:, None], body.cells.shape))
        total -= np.bincount(body.cells[body.is_triangle, 3], per_element[body.is_triangle], len(total))
        return body.to_owners(total)


class StepLimit:
    """The stable time step of a body whose skeleton has the given largest moduli."""

    def __init__(self, body: Body, stiffness: Stiffness, mass: np.ndarray, moduli: np.ndarray) -> None:
        self._body, self._stiffness, self._mass = body, stiffness, mass
        self._gain = np.array([soil.damping.instant_gain for soil in body.soils])[body.soil]
        self._viscosity = np.array([soil.damping.viscosity for soil in body.soils])[body.soil]
        self._skeleton = moduli * stiffness.skeleton
        self.water = body.water_modulus * stiffness.water

    def node_steps(self) -> np.ndarray:
        """The step that each node allows: ω²Δt² + 2βω²Δt ≤ 4, with β the viscosity."""
        at_nodes = self._stiffness.at_nodes
        viscous = at_nodes(self._viscosity * self._skeleton)

        def critical(gain: np.ndarray | float) -> np.ndarray:
            stiff = at_nodes(gain * self._skeleton + self.water)
            return 4 * self._mass / (viscous + np.sqrt(viscous**2 + 4 * stiff * self._mass))

        return np.minimum(COURANT * critical(1.0), COURANT_DAMPED * critical(self._gain))

    def critical_element(self) -> int:
        """The stiffest element, for its mass, at the node that sets the step."""
        body = self._body
        around = np.flatnonzero((body.cells == np.argmin(self.node_steps())).any(axis=1))
        return int(around[np.argmax(((self._skeleton + self.water) / (body.density * body.areas))[around])])

    def modulus_limits(self, step: float) -> np.ndarray:
        """How stiff each element's skeleton may become, all at once, before `step` is no longer safe."""
        gain = self._gain + 2 * self._viscosity / step
        now = gain * self._skeleton + self.water
        room = 4 * self._mass * (COURANT_LIMIT / step) ** 2 / self._stiffness.at_nodes(now)
        return (room[self._body.cells].min(axis=1) * now - self.water) / (gain * self._stiffness.skeleton)
