"""One solved state of the water: heads at the nodes and flows along the edges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fewave.seepage.network import Network
from fewave.seepage.problem import Conditions
from fewave.seepage.triangles import Triangles

NOISE = 1e-9  # heads that differ by less than this share of the section's height are equal


@dataclass(frozen=True, eq=False)
class Flow:
    mesh: Triangles
    network: Network
    conditions: Conditions
    head: np.ndarray  # [m] as the network holds it; see `continued_head`
    flows: np.ndarray  # [m²/s] along the network's links
    held: np.ndarray  # where water can enter or leave
    iterations: int

    @property
    def noise(self) -> float:
        return NOISE * float(np.ptp(self.network.height))

    @cached_property
    def wet(self) -> np.ndarray:
        """Whether each node is saturated."""
        pressure_head = self.head - self.network.height
        return (pressure_head > self.noise) | (self.held & (pressure_head > -self.noise) & (self.outflow != 0))

    @cached_property
    def outflow(self) -> np.ndarray:
        """What leaves the ground at each node [m²/s]; negative where water enters."""
        outflow = np.where(self.held, self.network.surplus(self.flows), 0.0)
        if not (outflow > 0).any() or not (outflow < 0).any():
            return np.zeros(len(outflow))
        falls = self.head[outflow < 0].max() - self.head[outflow > 0].min() > self.noise
        return outflow if falls else np.zeros(len(outflow))

    @property
    def discharge(self) -> float:
        """The inflow [m³/s per metre]."""
        return float(np.abs(self.outflow[self.outflow < 0]).sum())

    @property
    def head_difference(self) -> float:
        """Between the highest inflow and the lowest outflow [m]."""
        return float(np.ptp(self.head[self.outflow != 0])) if self.discharge else 0.0

    @cached_property
    def continued_head(self) -> np.ndarray:
        """The head; in dry ground that of the free surface below, so that the pressure is negative there."""
        network, nodes = self.network, self.mesh.nodes
        rises = network.height[network.first] < network.height[network.second]
        lower, upper = np.where(rises, [network.first, network.second], [network.second, network.first])
        step = nodes[upper] - nodes[lower]
        steepness = step[:, 1] / np.linalg.norm(step, axis=1)
        order = np.lexsort((steepness, upper))
        steepest = order[np.r_[upper[order][1:] != upper[order][:-1], True] & (steepness[order] > 0)]
        source = np.arange(len(nodes))
        source[upper[steepest]] = lower[steepest]
        known = self.wet.copy()
        known[upper[self.wet[lower]]] = True
        known[lower[self.wet[upper]]] = True
        source[known] = np.flatnonzero(known)
        while not np.array_equal(source, source[source]):
            source = source[source]
        return self.head[source]
