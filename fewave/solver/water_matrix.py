"""The pore water's stiffness as a sparse matrix, K = GᵀG, with one row of G for each volume of water.

It gives a sharp bound on the time step, and the matrices of the cells whose water is integrated implicitly.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from fewave.solver.grid import Grid
from fewave.solver.kernels.implicit import THETA, Implicit, Rows
from fewave.solver.kernels.mass_correction import WATER_FILTER
from fewave.solver.mass import coupling_matrix

ROWS_AT_A_TIME = 100_000


class WaterMatrix:
    def __init__(self, grid: Grid) -> None:
        self._grid, body, partner = grid, grid.body, grid.layout.water_partner
        self._leaders = np.flatnonzero((body.water_modulus > 0) & (partner >= np.arange(len(partner))))
        self._row_of_element = np.full(len(partner), -1, np.int32)
        self._row_of_element[self._leaders] = self._row_of_element[partner[self._leaders]] = np.arange(
            len(self._leaders)
        )
        self._tied = self._matrix(self._leaders, body.owner)

    def _matrix(self, leaders: np.ndarray, node_of: np.ndarray) -> sparse.csr_array:
        """G = √(K_w/A) · ∫∇N dA. Paired triangles share a row."""
        body, partners = self._grid.body, self._grid.layout.water_partner[leaders]
        root = np.sqrt(self._grid.water_stiffness(body.water_modulus)[leaders])

        def rows(elements: np.ndarray, factor: np.ndarray) -> sparse.csr_array:
            half = body.gradients[elements] * (factor * body.areas[elements])[:, None, None]
            columns = 2 * node_of[body.cells[elements]][..., None] + np.arange(2, dtype=np.int32)
            starts = 8 * np.arange(len(elements) + 1, dtype=np.int32)
            entries = (np.concatenate([half, -half], axis=1).ravel(), columns.ravel(), starts)
            return sparse.csr_array(entries, shape=(len(elements), 2 * len(body.points)))

        is_paired = partners != leaders
        return rows(leaders, root) + rows(partners, root * is_paired) if is_paired.any() else rows(leaders, root)

    def bounds(self, mass: np.ndarray, explicit: np.ndarray) -> np.ndarray:
        """For each element, Gershgorin's bound on ω² of the water of the `explicit` elements against nodal masses."""
        kept = explicit[self._leaders]
        weighted = self._tied.T.tocsr()
        weighted.data /= np.repeat(np.repeat(mass, 2), np.diff(weighted.indptr))
        sums = [
            abs(self._tied[first : first + ROWS_AT_A_TIME] @ weighted) @ kept
            for first in range(0, len(kept), ROWS_AT_A_TIME)
        ]
        return np.append(np.concatenate(sums) * kept, 0)[self._row_of_element]

    def implicit(self, chosen: np.ndarray, step: float) -> Implicit:
        """The free-field columns form a first stage, because the sides follow them."""
        grid, body = self._grid, self._grid.body
        leaders = self._leaders[chosen[self._leaders]]
        mobility, (C, across_columns) = self._mobility(step), self._correction(chosen, step)
        reach = self._correction(chosen, 1.0)[0]
        stages = [
            stage for stage in (leaders[body.in_column[leaders]], leaders[~body.in_column[leaders]]) if len(stage)
        ]
        ordered, factors, pivots = [], [], []
        for stage in stages:
            G = self._matrix(stage, body.owner)
            kick = mobility @ G.T
            system = sparse.eye_array(len(stage)) / (THETA * step**2) + G @ kick + kick.T @ C @ kick
            # The order comes from the pattern alone, so that it is the same for any time step.
            pattern = abs(G) @ abs(G).T + abs(G) @ abs(reach) @ abs(G).T
            order = np.argsort(_factorised(pattern + sparse.eye_array(len(stage)), "MMD_AT_PLUS_A").perm_c)
            lu = _factorised(system[order][:, order], "NATURAL")
            assert np.array_equal(lu.perm_c, np.arange(len(stage))) and np.array_equal(lu.perm_r, lu.perm_c)
            ordered.append(stage[order])
            factors.append(sparse.tril(lu.L, -1))
            pivots.append(lu.U.diagonal())
        rows = np.concatenate(ordered)
        G = self._matrix(rows, body.owner)
        untied = self._matrix(rows, np.arange(len(body.points))).T

        def moved_by(impulse: sparse.csr_array, untied: sparse.csr_array) -> sparse.csr_array:
            alone = mobility @ impulse
            return alone + mobility @ self._free_field_impulse(alone, untied, step)

        kick = moved_by(G.T, untied)
        response = moved_by(G.T + C @ kick, untied + across_columns @ kick)
        nodes = grid.layout.node_of_slot
        real = np.flatnonzero(nodes >= 0)
        to_slots = _blocks(real, body.owner[nodes[real]], np.array([1.0, 1.0, 0.0]), (len(nodes), len(body.points)))
        G.indices = 2 * grid.layout.slot_of_node[G.indices // 2] + G.indices % 2
        return Implicit(
            stages=np.cumsum([0, *map(len, stages)]),
            gather=Rows(G.indptr.astype(np.uint32), G.indices.astype(np.uint32), G.data),
            lower=_rows(sparse.block_diag(factors)),
            inverse_pivots=1 / np.concatenate(pivots),
            scatter=_rows((to_slots @ response).T),
            compliance=1 / (THETA * step**2),
            rates=np.zeros(len(rows)),
            work=np.zeros(len(rows)),
            velocity=grid.slots.velocity.reshape(-1),
        )

    def _correction(self, chosen: np.ndarray, step: float) -> tuple[sparse.csr_array, sparse.csr_array]:
        """C of the corrected mass around the `chosen` cells, and its water's part with a row for each tied node."""
        grid, body = self._grid, self._grid.body
        if not body.corrects_mass:
            return sparse.csr_array((2 * len(body.points),) * 2), sparse.csr_array((2 * len(body.points),) * 2)
        nodes = np.append(body.owner[body.cells[chosen]], body.free_field.side_nodes)
        is_near = np.asarray(np.isin(body.owner[body.cells], nodes).any(axis=1))
        is_near |= is_near[grid.layout.water_partner]
        explicit = self._leaders[(is_near & ~chosen)[self._leaders]]
        tied, untied = (self._matrix(explicit, node_of) for node_of in (body.owner, np.arange(len(body.points))))
        filtered = -WATER_FILTER * step**2 * tied
        return coupling_matrix(grid, np.flatnonzero(is_near)) + tied.T @ filtered, untied.T @ filtered

    def _mobility(self, step: float) -> sparse.csr_array:
        """The change of each owner's velocity under a unit impulse, as the nodes' kernel finds it."""
        grid, rim, count = self._grid, self._grid.shared.rim, len(self._grid.body.points)
        drag = np.repeat(grid.patches["drag"], grid.patches["slots"])[grid.layout.slot_of_node]
        drag[grid.layout.shared_nodes] = grid.shared.drag
        inverse_mass = grid.at_nodes(grid.slots.inverse_mass)[:, 0].astype(float)
        inverse_mass[grid.layout.shared_nodes] = grid.shared.inverse_mass
        mobility = (inverse_mass / (1 + step * drag / 2))[:, None] * [1, 1, 0]
        inertia = rim["mass"] * (1 + step * drag[grid.rim, None] / 2) + step / 2 * (
            rim["base_dashpot"] + rim["side_dashpot"]
        )
        free_x, free_y = ~rim["held_x"], ~rim["held_y"]
        xx, yy, xy = inertia[:, 0], inertia[:, 1], inertia[:, 2] * (free_x & free_y)
        mobility[grid.rim] = np.column_stack([yy * free_x, xx * free_y, -xy]) / (xx * yy - xy**2)[:, None]
        return _blocks(np.arange(count), np.arange(count), mobility, (count, count))

    def _free_field_impulse(
        self, response: sparse.csr_array, untied: sparse.csr_array, step: float
    ) -> sparse.csr_array:
        """On the sides, from the columns' change of velocity (through the dashpots) and of traction."""
        pairs, count = self._grid.body.free_field, len(self._grid.body.points)
        sides, columns, shape = pairs.side_nodes, pairs.column_nodes, (count, count)
        followers = self._grid.shared.rim[1 : 2 * len(sides) : 2]
        half = followers["outward"][:, None] * [0.5, 0.5, 0]
        across = _blocks(sides, columns, half, shape) - _blocks(sides, columns + 1, half, shape)
        return _blocks(sides, columns, step / 2 * followers["side_dashpot"], shape) @ response + across @ untied


def _factorised(matrix: sparse.sparray, ordering: str) -> SuperLU:
    """L D Lᵀ of a positive definite matrix."""
    return splu(matrix.tocsc(), ordering, diag_pivot_thresh=0, options={"SymmetricMode": True})


def _blocks(rows: np.ndarray, columns: np.ndarray, blocks: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    """A matrix between nodes, of symmetric 2 × 2 blocks given as xx, yy, xy."""
    xx, yy, xy = np.broadcast_to(blocks, (len(rows), 3)).T
    skew = np.flatnonzero(xy)
    row = np.concatenate([2 * rows, 2 * rows + 1, 2 * rows[skew], 2 * rows[skew] + 1], dtype=np.int32)
    column = np.concatenate([2 * columns, 2 * columns + 1, 2 * columns[skew] + 1, 2 * columns[skew]], dtype=np.int32)
    return sparse.csr_array(
        (np.concatenate([xx, yy, xy[skew], xy[skew]]), (row, column)), shape=(2 * shape[0], 2 * shape[1])
    )


def _rows(matrix: sparse.sparray) -> Rows:
    matrix = sparse.csr_array(matrix)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return Rows(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data.astype(float))
