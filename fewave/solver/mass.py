"""How much of the consistent mass each element gets, and what that does to the stable step."""

import numpy as np
from scipy import sparse

from constitutive.simd.width import WIDTH, aligned_zeros
from fewave.solver.grid import Grid
from fewave.solver.kernels.mass_correction import MassCorrection
from fewave.solver.stiffness import Stiffness
from fewave.solver.storage.body import Body

FULL_SHARE = 0.5  # α, which makes waves along the mesh lines of fourth order in space


def _weights(body: Body, share: np.ndarray | float) -> np.ndarray:
    """M_L − M_C draws each corner to the mean by 2/3 of its mass in a quadrilateral, and by 3/4 in a triangle."""
    return share * body.density * body.areas * np.where(body.is_triangle, 3 / 4 / 3, 2 / 3 / 4)


def consistent_shares(body: Body, shear_modulus: np.ndarray, step: float) -> np.ndarray:
    """α = ½ (1 − C²) with the Courant number of rising shear waves: it also cancels their error from the time step."""
    if not body.corrects_mass:
        return np.zeros(len(body.cells))
    courant_squared = shear_modulus / body.density * (step / body.heights) ** 2
    return FULL_SHARE * np.maximum(1 - courant_squared, 0)


def stiffened(spring: np.ndarray, inertia: np.ndarray, share: float) -> np.ndarray:
    """The spring with which a chain of lumped masses carries a wave as the corrected one does. `inertia` is m ω²."""
    return spring * (1 + np.sqrt(1 + 2 * share / 3 * inertia / spring)) / 2


def drawn_shares(body: Body, stiffness: Stiffness, mass: np.ndarray) -> np.ndarray:
    """μ at each node: C ≤ μ M for the nodes' `mass`, whatever the time step."""
    return stiffness.at_nodes(_weights(body, FULL_SHARE)) / mass


def mass_correction(grid: Grid, shares: np.ndarray, is_implicit: np.ndarray) -> MassCorrection:
    def in_packs(values: np.ndarray) -> np.ndarray:
        packs = aligned_zeros((len(grid.layout.corners), 1, WIDTH), np.float32)
        packs.reshape(-1)[:] = values[grid.layout.element_of_lane] * grid.is_real
        return packs

    upper_share = np.where(grid.body.is_triangle, 0.5, 1.0)
    water = grid.water_stiffness(grid.body.water_modulus) * ~is_implicit
    kick = aligned_zeros(grid.slots.velocity.shape)
    return MassCorrection(in_packs(_weights(grid.body, shares)), in_packs(upper_share), in_packs(water), kick)


def coupling_matrix(grid: Grid, elements: np.ndarray) -> sparse.csr_array:
    """The masses' part of C for some elements, between the x and y of the owners."""
    body = grid.body
    shares = np.where(body.is_triangle[elements, None], [1, 1, 0.5, 0.5], 1)
    blocks = shares[:, :, None] * (np.eye(4) - shares[:, None] / shares.sum(axis=1)[:, None, None])
    blocks *= grid.element_row(grid.mass_correction.weight)[elements, None, None]
    nodes = body.owner[body.cells[elements]]
    rows, columns = np.repeat(nodes, 4, axis=1).ravel(), np.tile(nodes, 4).ravel()
    between_nodes = sparse.csr_array((blocks.ravel(), (rows, columns)), shape=(len(body.points),) * 2)
    return sparse.csr_array(sparse.kron(between_nodes, sparse.eye_array(2), format="csr"))
