"""Rapid drawdown: Meyer-Peter's quasi-steady flow, and Morgenstern's undrained rule."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import meshes
from fewave.seepage.flow import Flow
from fewave.seepage.network import Network
from fewave.seepage.problem import Conditions, Problem


def quasi_steady(problem: Problem, before: Flow) -> Flow:
    """Meyer-Peter et al. (1936): steady flow in the ground that was saturated, which has had no time to empty.

    The old water table keeps its head and feeds the flow. The exposed face and the cover have h = y, the submerged
    face the new level. That is a linear problem for the change of head.
    """
    conditions = problem.conditions(before.mesh, problem.lowered_lakes)
    cover, emptied, change = _sudden_change(problem, before, conditions)
    network = _ending_at_water_table(before)
    first, second = network.first, network.second
    carries = ~((emptied[first] & cover[second]) | (cover[first] & emptied[second]))
    network = Network(network.height, *(a[carries] for a in (network.edge, first, second, network.conductance)))
    free = before.wet & ~before.held & ~emptied
    flows = before.flows[carries] + network.changed_flows(change)
    for _ in range(2):  # the second pass removes the rounding error of the first
        step = network.correction(network.conductance, network.conductance, free, network.surplus(flows))
        change, flows = change + step, flows + network.changed_flows(step)
    held = before.held | emptied | (cover & ~before.wet)
    for one, other in ((network.first, network.second), (network.second, network.first)):
        held[one[~before.wet[one] & before.wet[other]]] = True
    conditions = replace(conditions, outlet=conditions.outlet | emptied)
    return Flow(before.mesh, network, conditions, before.head + change, flows, held, 0)


def undrained_change(problem: Problem, before: Flow, surface: np.ndarray) -> np.ndarray:
    """Morgenstern (1963) with B̄ = 1: the head falls by the depth of the open water that is gone from above."""
    x = before.mesh.nodes[:, 0]
    ground = meshes.ground_level(surface, x)
    unloading = np.maximum(problem.lakes.open_level(x), ground) - np.maximum(
        problem.lowered_lakes.open_level(x), ground
    )
    _, emptied, change = _sudden_change(problem, before, problem.conditions(before.mesh, problem.lowered_lakes))
    return np.where(emptied, change, -unloading * before.wet)


def _sudden_change(problem: Problem, before: Flow, after: Conditions) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cover's nodes, those of them that drain into a falling lake, and the change of head wherever it is given."""
    assert problem.settings.drawdown is not None
    mesh, height = before.mesh, before.network.height
    change = np.where(before.held, np.maximum(after.level, height) - before.head, 0.0)
    in_cover = np.isin(mesh.material, problem.positions(problem.settings.drawdown.cover))
    cells = mesh.corners[in_cover]
    cover = np.isin(np.arange(len(height)), cells)
    links = np.vstack([cells[:, :2], cells[:, 1:], cells[:, ::2]])
    links = links[before.wet[links].all(axis=1)]
    count, body = connected_components(coo_array((np.ones(len(links)), links.T), (len(height),) * 2), directed=False)
    falling = cover & (change < -before.noise)
    emptied = np.isin(body, body[falling])
    level = np.full(count, height.min())
    np.maximum.at(level, body[falling], after.level[falling])
    head = level[body]  # inside the cover the water stands as in the lake; its underside is a seepage face
    underside = mesh.corners[~in_cover]
    head[underside] = np.maximum(head, height)[underside]
    change[emptied] = np.minimum(head - before.head, 0.0)[emptied]
    return cover, emptied, change


def _ending_at_water_table(before: Flow) -> Network:
    """Shorten each link that crosses the water table to its wet part (Shortley and Weller, 1938)."""
    network = before.network
    ends = np.column_stack([network.first, network.second])
    crosses = before.wet[network.first] != before.wet[network.second]
    pressure_head = (before.continued_head - network.height)[ends[crosses]]
    wet_share = np.ones(len(ends))
    wet_share[crosses] = pressure_head.max(axis=1) / np.maximum(np.ptp(pressure_head, axis=1), before.noise)
    wet_share[(before.held & before.wet)[ends].any(axis=1)] = 1.0
    return replace(network, conductance=network.conductance / wet_share.clip(1e-3, 1))
