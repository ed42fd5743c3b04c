"""How stiff the elements are: against hourglass modes, and at most, which sets the stable time step."""

import numpy as np

from fewave.solver.storage.body import Body

COURANT_LIMIT = 0.995  # of the critical time step, at which the kernels report that the soil has grown too stiff


class Stiffness:
    """Bounds K ≤ k·1 for each element, per unit modulus (Flanagan & Belytschko 1984).

    They are the largest eigenvalue and the trace of S = A Σ ∇N ⊗ ∇N, for the skeleton and the water.
    """

    def __init__(self, body: Body) -> None:
        self._body = body
        first, second = body.gradients.swapaxes(0, 1)
        is_triangle = body.is_triangle

        def moment(a: int, b: int) -> np.ndarray:
            mixed = is_triangle * (first[:, a] * second[:, b] + second[:, a] * first[:, b])
            return body.areas * (2 * (first[:, a] * first[:, b] + second[:, a] * second[:, b]) + mixed)

        xx, yy, xy = moment(0, 0) * ~body.in_column, moment(1, 1), moment(0, 1)
        self.water = xx + yy
        self.skeleton = self.water / 2 + np.hypot((xx - yy) / 2, xy)

    def hourglass(self, shear_modulus: np.ndarray, corrects_mass: bool = False) -> np.ndarray:
        """The stiffness of a square in pure bending without lateral contraction; the water takes no part in it.

        With corrected mass it is twice that, which makes shear waves of fourth order in oblique directions too.
        """
        return shear_modulus * self.water / (6 if corrects_mass else 12) * ~self._body.is_triangle

    def at_nodes(self, per_element: np.ndarray) -> np.ndarray:
        """The sum over the elements of each node and of those tied to it."""
        body = self._body
        total = body.to_nodes(np.broadcast_to(per_element[:, None], body.cells.shape))
        total -= np.bincount(body.cells[body.is_triangle, 3], per_element[body.is_triangle], len(total))
        return body.to_owners(total)
