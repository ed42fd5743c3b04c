"""Integrals of ρ·a over many slip bodies at once, along verticals that they share.

The integral from the surface down to every cell on a vertical is summed once. A body then needs only the one cell in
which its path cuts the vertical, so its cost does not depend on how many cells it holds.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

import meshes


@dataclass(frozen=True)
class Strips:
    """Vertical strips from a slip path up to the surface, in the order of their bodies."""

    body: np.ndarray
    x: np.ndarray
    level: np.ndarray  # of the slip path
    width: np.ndarray


@dataclass(frozen=True)
class Pieces:
    """Where verticals pass through cells: from left to right, and on each vertical from the top down."""

    vertical: np.ndarray
    cell: np.ndarray
    levels: np.ndarray  # (n, 2): upper and lower end
    nodes: np.ndarray  # (n, 2, 2): of the edge that each end lies on
    shares: np.ndarray  # (n, 2, 2): of those nodes

    def holding(self, vertical: np.ndarray, level: np.ndarray) -> np.ndarray:
        """The lowest piece of each vertical that reaches above its level, or −1 if there is none."""
        # Complex numbers sort by their real part first.
        piece = np.searchsorted(self.vertical - 1j * self.levels[:, 0], vertical - 1j * level) - 1
        return np.where(np.append(self.vertical, -1)[piece] == vertical, piece, -1)


def spread(first: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For ranges of integers, one after the other: the range that each belongs to, and the integer."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts - first)[owner]


def pieces_of(mesh: meshes.Mesh, cells: np.ndarray, verticals: np.ndarray, lowest: np.ndarray) -> Pieces:
    """Only down to the level `lowest` of each vertical."""
    passed = np.searchsorted(verticals, mesh.nodes[:, 0]).astype(np.int32)[mesh.cells[cells]]
    own, vertical = spread(passed.min(axis=1), np.ptp(passed, axis=1))
    is_needed = mesh.nodes[mesh.cells[cells[own]], 1].max(axis=1) > lowest[vertical]
    cell, vertical = cells[own[is_needed]], vertical[is_needed]

    x, y = mesh.nodes[mesh.cells[cell], 0] - verticals[vertical, None], mesh.nodes[mesh.cells[cell], 1]
    next_x, next_y = np.roll(x, -1, axis=1), np.roll(y, -1, axis=1)
    crosses = (x <= 0) != (next_x <= 0)
    along = x / np.where(crosses, x - next_x, 1)
    level = y + along * (next_y - y)
    edges = np.column_stack(
        [np.where(crosses, level, -np.inf).argmax(axis=1), np.where(crosses, level, np.inf).argmin(axis=1)]
    )
    levels, along = np.take_along_axis(level, edges, 1), np.take_along_axis(along, edges, 1)
    order = np.lexsort((-levels.sum(axis=1), vertical))
    order = order[levels[order, 0] > levels[order, 1]]
    nodes = mesh.cells[cell[:, None, None], (edges[..., None] + [0, 1]) % mesh.cells.shape[1]]
    shares = np.stack([1 - along, along], axis=-1)
    return Pieces(vertical[order], cell[order], levels[order], nodes[order], shares[order])


class BodyMeans:
    """The mass-weighted mean of a nodal field over each of `count` bodies. A body without ground has no mass."""

    def __init__(self, mesh: meshes.Mesh, density: np.ndarray, cells: np.ndarray, strips: Strips, count: int) -> None:
        verticals, vertical = np.unique(strips.x, return_inverse=True)
        lowest = np.full(len(verticals), np.inf)
        np.minimum.at(lowest, vertical, strips.level)
        pieces = pieces_of(mesh, cells, verticals, lowest)
        total, heights = len(pieces.cell), pieces.levels[:, 0] - pieces.levels[:, 1]
        masses = density[pieces.cell] * heights
        rank = np.arange(total) - np.searchsorted(pieces.vertical, pieces.vertical)
        by_rank = np.argsort(rank, kind="stable")
        self._ranks = np.split(by_rank, np.flatnonzero(np.diff(rank[by_rank])) + 1)[1:]

        # The table has three rows for each piece: the integral over all above it, and the field at its two ends.
        self.nodes, node = np.unique(pieces.nodes, return_inverse=True)
        node, below = node.reshape(-1, 4), np.flatnonzero(rank > 0)
        shares = pieces.shares.reshape(-1, 4)
        rows = np.r_[np.repeat(3 * below, 4), (3 * np.arange(total)[:, None] + [1, 1, 2, 2]).ravel()]
        entries = np.r_[(shares * masses[:, None] / 2)[below - 1].ravel(), shares.ravel()].astype(np.float32)
        places = (rows, np.r_[node[below - 1].ravel(), node.ravel()])
        self._table = sparse.csr_array((entries, places), shape=(3 * total, len(self.nodes)))

        piece = pieces.holding(vertical, strips.level)
        in_ground = piece >= 0
        piece, body, width = piece[in_ground], strips.body[in_ground], strips.width[in_ground]
        share = np.minimum((pieces.levels[piece, 0] - strips.level[in_ground]) / heights[piece], 1)

        def summed(values: np.ndarray) -> np.ndarray:
            before = np.cumsum(values) - values
            above = before - before[np.arange(total) - rank]
            return np.bincount(body, width * (above[piece] + share * values[piece]), count)

        self.areas, self.masses = summed(heights), summed(masses)
        weights = np.column_stack(
            [np.ones(len(piece)), masses[piece] * (share - share**2 / 2), masses[piece] * share**2 / 2]
        )
        weights *= (width / self.masses[body])[:, None]
        self._means = sparse.csr_array(
            (
                weights.astype(np.float32).ravel(),
                (3 * piece[:, None] + np.arange(3)).astype(np.int32).ravel(),
                3 * np.searchsorted(body, np.arange(count + 1)).astype(np.int32),
            ),
            shape=(count, 3 * total),
        )

    @property
    def rows(self) -> int:
        """Of the table that `of` makes for each column of the field."""
        return self._table.shape[0]

    def of(self, field: np.ndarray) -> np.ndarray:
        """(bodies, n) from the (len(self.nodes), n) values of n fields."""
        table = self._table @ field
        for pieces in self._ranks:
            table[3 * pieces] += table[3 * pieces - 3]
        return self._means @ table
