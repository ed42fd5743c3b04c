"""Steady flow on one mesh."""

import numpy as np

from fewave.base.errors import ComputationError
from fewave.seepage.flow import Flow
from fewave.seepage.network import Network, balance
from fewave.seepage.problem import Problem
from fewave.seepage.triangles import Triangles


def steady_flow(problem: Problem, mesh: Triangles, start: np.ndarray) -> Flow:
    """div(k grad h) = 0 below a free surface. `start` is a guess at the heads; infinity starts saturated."""
    conditions = problem.conditions(mesh, problem.lakes)
    if not (conditions.level > mesh.nodes[:, 1]).any():
        raise problem.model.error(
            "seepage",
            "no boundary has a given head, because no water level rises above the ground's lowest point at "
            f"{mesh.nodes[:, 1].min():g}; raise left_level or right_level",
        )
    network = Network.of(mesh, problem.permeability)
    found = balance(network, conditions.level, conditions.outlet, start)
    if found.unsettled is not None:
        x, y = mesh.nodes[found.unsettled]
        raise ComputationError(
            f"{problem.model.source}: the seepage did not converge in {found.iterations} iterations: the heads near "
            f"({x:.6g}, {y:.6g}) still move. Try another mesh.size, or a smaller contrast between the permeabilities"
        )
    return Flow(mesh, network, conditions, found.head, found.flows, found.held, found.iterations)
