"""Stresses at nodes from those at the elements' centres."""

import numpy as np

RIDGE = 1e-6  # keeps the fit defined where all centres lie on one line


def _around(cells: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All pairs of a position in `nodes` and a cell at that node."""
    touching = np.flatnonzero(np.isin(cells, nodes).any(axis=1))
    corners = cells[touching].ravel()
    order = np.argsort(corners, kind="stable")
    first, last = np.searchsorted(corners[order], nodes), np.searchsorted(corners[order], nodes, "right")
    position = np.repeat(np.arange(len(nodes)), last - first)
    entry = np.arange(len(position)) - np.repeat(np.cumsum(last - first) - last, last - first)
    return position, touching[order[entry] // 4]


def recovery_weights(
    points: np.ndarray, cells: np.ndarray, centres: np.ndarray, nodes: np.ndarray, on_outline: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Triples (position in `nodes`, cell, weight) of a linear least-squares fit (Zienkiewicz & Zhu 1992).

    A node on the outline has cells on one side only, and takes in their neighbours too.
    """
    position, cell = _around(cells, nodes)
    outer = on_outline[position]
    corner, neighbour = _around(cells, cells[cell[outer]].ravel())
    pairs = np.column_stack([np.append(position, position[outer][corner // 4]), np.append(cell, neighbour)])
    position, cell = np.unique(pairs, axis=0).T

    offset = centres[cell] - points[nodes[position]]
    scale = np.sqrt(np.bincount(position, (offset**2).sum(axis=1)) / np.bincount(position))
    basis = np.column_stack([np.ones(len(cell)), offset / scale[position, None]])
    normal = np.tile(np.diag([0, RIDGE, RIDGE]), (len(nodes), 1, 1))
    np.add.at(normal, position, basis[:, :, None] * basis[:, None, :])
    return position, cell, (np.linalg.inv(normal)[position, 0] * basis).sum(axis=1)
