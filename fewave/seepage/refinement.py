"""Solving again and again while the mesh is refined at the free surface, at drains and wherever much head is lost."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fewave.base.errors import ComputationError, InputError
from fewave.section.meshing import mesh_section
from fewave.seepage.drawdown import quasi_steady
from fewave.seepage.flow import Flow
from fewave.seepage.problem import Problem
from fewave.seepage.steady import steady_flow
from fewave.seepage.triangles import Triangles, delaunay, split

FINEST = 1 / 150  # cells are halved until they are below this share of the head difference,
MAX_ALONG = 3000  # or until this many span the section
LOSS_SHARE = 1 / 4000  # an edge that dissipates more than this share of the flow's power is refined
MAX_REPAIRS = 5
LARGE = 15_000  # nodes


def refined_flows(problem: Problem, mesh: Triangles, size: float | None) -> tuple[Flow, Flow | None]:
    """The steady flow, and the flow after the drawdown if there is one, on one mesh. `size` is a generated mesh's."""
    head, iterations, passes = _first_guess(problem, mesh, size), 0, np.inf
    while True:
        mesh, head = _repaired(mesh, head, problem.permeability)
        steady = steady_flow(problem, mesh, head)
        iterations += steady.iterations
        drawn = None if problem.settings.drawdown is None else quasi_steady(problem, steady)
        excess = _coarseness(steady) if drawn is None else np.maximum(_coarseness(steady), _coarseness(drawn))
        coarse = excess > 1.001
        if coarse.any():
            passes = min(passes, np.ceil(np.log2(np.percentile(excess[coarse], 90))))
        if not coarse.any() or passes == 0:
            return replace(steady, iterations=iterations), drawn
        passes -= 1
        marked = np.zeros(len(mesh.edges.ends), dtype=bool)
        marked[mesh.edges.of_side[coarse]] = True
        mesh, head = _split(mesh, steady.continued_head, marked)


def _first_guess(problem: Problem, mesh: Triangles, size: float | None) -> np.ndarray:
    """Saturated ground or, to save costly iterations on a large mesh, the heads on a coarser one."""
    if size is not None and len(mesh.nodes) > LARGE:
        with suppress(InputError, ComputationError):  # the real mesh may do where the coarse one does not
            coarse = Triangles.of(mesh_section(problem.model, 3 * size))
            guess = _first_guess(problem, coarse, 3 * size if 2 * len(coarse.nodes) < len(mesh.nodes) else None)
            flow = steady_flow(problem, *_repaired(coarse, guess, problem.permeability))
            return flow.mesh.locator.interpolate(flow.continued_head, mesh.nodes)
    return np.full(len(mesh.nodes), np.inf)


def _split(mesh: Triangles, head: np.ndarray, marked: np.ndarray) -> tuple[Triangles, np.ndarray]:
    return split(mesh, marked), np.concatenate([head, head[mesh.edges.ends[marked]].mean(axis=1)])


def _repaired(mesh: Triangles, head: np.ndarray, permeability: np.ndarray) -> tuple[Triangles, np.ndarray]:
    """Remove negative conductances: flip those edges or, on the outline and between materials, halve them."""
    mesh = delaunay(mesh, permeability)
    for _ in range(MAX_REPAIRS):
        negative = mesh.conductances(permeability) < 0
        if not negative.any():
            break
        mesh, head = _split(mesh, head, negative)
        mesh = delaunay(mesh, permeability)
    return mesh, head


def _coarseness(flow: Flow) -> np.ndarray:
    """Each triangle's size over the size it should have; 0 where any size will do."""
    mesh = flow.mesh
    excess = np.zeros(len(mesh.corners))
    if flow.discharge:
        near = _needs_detail(flow)[mesh.corners].any(axis=1)
        finest = max(FINEST * flow.head_difference, np.ptp(mesh.nodes, axis=0).max() / MAX_ALONG)
        excess[near] = np.sqrt(2 * mesh.areas[near]) / finest
    return excess


def _needs_detail(flow: Flow) -> np.ndarray:
    mesh, network, wet = flow.mesh, flow.network, flow.wet
    loss = np.where(wet[network.first] & wet[network.second], flow.flows**2 / network.conductance, 0.0)
    at_drain = _mixed(flow.conditions.drain[mesh.corners] >= 0) & wet[mesh.corners].any(axis=1)
    wanted = np.zeros(len(mesh.nodes), dtype=bool)
    wanted[mesh.edges.ends[network.edge[loss > LOSS_SHARE * loss.sum()]]] = True
    wanted[mesh.corners[_mixed(wet[mesh.corners]) | at_drain]] = True
    return wanted


def _mixed(flags: np.ndarray) -> np.ndarray:
    return np.asarray(flags.any(axis=1) & ~flags.all(axis=1))
