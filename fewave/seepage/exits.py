"""Where the water leaves the ground, and how steeply."""

import numpy as np

from fewave.seepage.flow import Flow
from fewave.seepage.problem import Problem

SIGNIFICANT = 1e-6  # share of the discharge


def _leaving(flow: Flow) -> np.ndarray:
    """Whether more than rounding error leaves through an outlet at each node."""
    network = flow.network
    conductance = np.bincount(np.r_[network.first, network.second], np.tile(network.conductance, 2), len(flow.head))
    return flow.conditions.outlet & (flow.outflow > np.minimum(SIGNIFICANT * flow.discharge, flow.noise * conductance))


def _pervious(problem: Problem, flow: Flow) -> np.ndarray:
    return ~np.isin(flow.mesh.material, problem.positions(problem.settings.impervious))


def exit_point(problem: Problem, flow: Flow) -> np.ndarray | None:
    """The highest place where water leaves: the top of the seepage face, or the free surface's end on a drain."""
    mesh, height = flow.mesh, flow.network.height
    nodes = np.intersect1d(np.flatnonzero(_leaving(flow)), mesh.corners[_pervious(problem, flow)])
    if not nodes.size:
        return None
    nodes = nodes[height[nodes] >= height[nodes].max() - flow.noise]
    beside_dry_ground = np.isin(nodes, mesh.corners[~flow.wet[mesh.corners].all(axis=1)])
    nodes = nodes[beside_dry_ground] if beside_dry_ground.any() else nodes
    source = np.average(mesh.nodes[:, 0], weights=np.maximum(-flow.outflow, 0))
    node = nodes[np.abs(mesh.nodes[nodes, 0] - source).argmin()]
    level = flow.conditions.level[node]
    for neighbour in mesh.rim[(mesh.rim == node).any(axis=1)].ravel():
        if height[node] < level < height[neighbour]:  # no seepage face: the shore
            return np.array([np.interp(level, *mesh.nodes[[node, neighbour]].T[::-1]), level])
    return mesh.nodes[node]


def exit_gradient(problem: Problem, flow: Flow, length: float) -> tuple[float, np.ndarray] | None:
    """The largest mean of |grad h| over `length` of the outline where water leaves, and the middle of that stretch.

    A mean, because the gradient itself is infinite at a toe or a shore. Drains do not count.
    """
    mesh = flow.mesh
    inner = mesh.edges.sides[mesh.edges.between(mesh.rim), 0] // 3
    is_open = (flow.held & (flow.conditions.drain < 0))[mesh.rim].all(axis=1) & _pervious(problem, flow)[inner]
    leaves = is_open & _leaving(flow)[mesh.rim].any(axis=1)
    rim = mesh.rim[leaves]
    if not len(rim):
        return None
    gradient = _gradients(flow, rim, problem.permeability[mesh.material[inner[leaves]]])
    runs = np.split(np.arange(len(rim)), np.flatnonzero(rim[1:, 0] != rim[:-1, 1]) + 1)
    peaks = [_largest_mean(mesh.nodes[np.r_[rim[run[0], 0], rim[run, 1]]], gradient[run], length) for run in runs]
    return max(peaks, key=lambda peak: peak[0])


def _gradients(flow: Flow, rim: np.ndarray, permeability: np.ndarray) -> np.ndarray:
    """|grad h| on edges of the outline. Its normal part comes from the outflow, which stays accurate at a corner."""
    step = np.diff(flow.mesh.nodes[rim], axis=1)[:, 0]
    length = np.linalg.norm(step, axis=1)
    tangent = step / length[:, None]
    normal = tangent[:, ::-1] * [1, -1]
    k_normal, k_mixed = ((permeability * normal * direction).sum(axis=1) for direction in (normal, tangent))
    capacity = np.bincount(rim.ravel(), np.repeat(k_normal * length, 2))
    velocity = k_normal * (np.maximum(flow.outflow[rim], 0) / capacity[rim]).sum(axis=1)
    along = np.diff(flow.head[rim], axis=1)[:, 0] / length
    return np.hypot(along, (velocity + k_mixed * along) / k_normal)


def _largest_mean(line: np.ndarray, values: np.ndarray, length: float) -> tuple[float, np.ndarray]:
    steps = np.linalg.norm(np.diff(line, axis=0), axis=1)
    along, total = np.r_[0, np.cumsum(steps)], np.r_[0, np.cumsum(steps * values)]
    length = min(length, along[-1])
    start = np.r_[along, along - length].clip(0, along[-1] - length)
    means = (np.interp(start + length, along, total) - np.interp(start, along, total)) / length
    middle = start[means.argmax()] + length / 2
    return float(means.max()), np.array([np.interp(middle, along, coordinate) for coordinate in line.T])
