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


def least_mass(grid: Grid, stiffness: Stiffness, mass: np.ndarray) -> np.ndarray:
    """Nodal masses that no mode has less of: m/(1 + μ), and m (1 − μ) at a dashpot, μ m being the sum of weights."""
    if not grid.body.corrects_mass:
        return mass
    drawn, rim = stiffness.at_nodes(_weights(grid.body, FULL_SHARE)) / mass, grid.shared.rim
    has_dashpot = np.zeros(len(mass), bool)
    has_dashpot[grid.rim] = (rim["base_dashpot"] + rim["side_dashpot"]).any(axis=1)
    return mass * np.where(has_dashpot[grid.body.owner], np.maximum(1 - drawn, 0.1), 1 / (1 + drawn))


def mass_correction(grid: Grid, shares: np.ndarray) -> MassCorrection:
    def in_packs(values: np.ndarray) -> np.ndarray:
        packs = aligned_zeros((len(grid.layout.corners), 1, WIDTH), np.float32)
        packs.reshape(-1)[:] = values[grid.layout.element_of_lane] * grid.is_real
        return packs

    upper_share = np.where(grid.body.is_triangle, 0.5, 1.0)
    kick = aligned_zeros(grid.slots.velocity.shape)
    return MassCorrection(in_packs(_weights(grid.body, shares)), in_packs(upper_share), kick)


def correction_matrix(grid: Grid, near: np.ndarray) -> sparse.csr_array:
    """C between the x and y of the owners, right in the columns of the nodes `near`. It is zero for lumped mass."""
    body, size = grid.body, 2 * len(grid.body.points)
    if not body.corrects_mass:
        return sparse.csr_array((size, size))
    chosen = np.flatnonzero(np.isin(body.owner[body.cells], near).any(axis=1))
    shares = np.where(body.is_triangle[chosen, None], [1, 1, 0.5, 0.5], 1)
    blocks = shares[:, :, None] * (np.eye(4) - shares[:, None] / shares.sum(axis=1)[:, None, None])
    blocks *= grid.element_row(grid.mass_correction.weight)[chosen, None, None]
    nodes = body.owner[body.cells[chosen]]
    rows, columns = np.repeat(nodes, 4, axis=1).ravel(), np.tile(nodes, 4).ravel()
    between_nodes = sparse.csr_array((blocks.ravel(), (rows, columns)), shape=(size // 2, size // 2))
    return sparse.csr_array(sparse.kron(between_nodes, sparse.eye_array(2), format="csr"))
