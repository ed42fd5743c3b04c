"""Darcy flow with a free surface, as a network of the triangles' edges.

An edge of conductance C, whose lower end lies at the height s (its sill), carries

    Q = C [max(h₁, s) − max(h₂, s)].

In saturated ground that is the linear finite element. Where the upper end is dry, it is the part χ of the full
gravity flow in Alt's form of the dam problem, div k (grad p/γw + χ e_y) = 0, with χ taken from upstream. Dry ground
carries nothing, still water stays exactly still, and what leaves a core falls through the shell at zero pressure.
There is no residual permeability and nothing else to tune.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from fewave.seepage.triangles import Triangles

MAX_ITERATIONS = 600
UNDAMPED = 15  # iterations; most sections need fewer
TOLERANCE = 1e-9  # of the last correction, as a share of the section's height


@dataclass(frozen=True, eq=False)
class Network:
    height: np.ndarray  # of each node
    edge: np.ndarray  # each link's number among the mesh's edges
    first: np.ndarray  # flows are positive from the first node to the second
    second: np.ndarray
    conductance: np.ndarray

    @classmethod
    def of(cls, mesh: Triangles, permeability: np.ndarray) -> "Network":
        """The few edges that refinement has left with a negative conductance are dropped."""
        conductance = mesh.conductances(permeability)
        edge = np.flatnonzero(conductance > 0)
        first, second = mesh.edges.ends[edge].T
        return cls(mesh.nodes[:, 1], edge, first, second, conductance[edge])

    @cached_property
    def sill(self) -> np.ndarray:
        return np.minimum(self.height[self.first], self.height[self.second])

    @cached_property
    def empty(self) -> np.ndarray:
        """The head at which a node holds no water: its lowest sill."""
        empty = self.height.copy()
        np.minimum.at(empty, self.first, self.sill)
        np.minimum.at(empty, self.second, self.sill)
        return empty

    def flows(self, head: np.ndarray) -> np.ndarray:
        return self.conductance * (np.maximum(head[self.first], self.sill) - np.maximum(head[self.second], self.sill))

    def slopes(self, head: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """∂Q/∂h₁ and −∂Q/∂h₂ of each link, for rising heads."""
        return self.conductance * (head[self.first] >= self.sill), self.conductance * (head[self.second] >= self.sill)

    def changed_flows(self, change: np.ndarray) -> np.ndarray:
        """What a change of heads adds to the flows in saturated ground."""
        return self.conductance * (change[self.first] - change[self.second])

    def next_sill(self, head: np.ndarray) -> np.ndarray:
        """The lowest sill above each node's head, where a further link starts to take its water."""
        lowest = np.full(len(head), np.inf)
        for end in (self.first, self.second):
            above = self.sill > head[end]
            np.minimum.at(lowest, end[above], self.sill[above])
        return lowest

    def surplus(self, flows: np.ndarray) -> np.ndarray:
        """What arrives at each node and is not passed on [m²/s]."""
        return np.bincount(self.second, flows, len(self.height)) - np.bincount(self.first, flows, len(self.height))

    def correction(
        self, of_first: np.ndarray, of_second: np.ndarray, free: np.ndarray, surplus: np.ndarray
    ) -> np.ndarray:
        """The change δ of the free heads that removes their surplus, if flows change by of_first δ₁ − of_second δ₂."""
        count, index = int(free.sum()), np.cumsum(free) - 1
        change = np.zeros(len(free))
        if not count:
            return change
        diagonal = np.bincount(self.first, of_first, len(free)) + np.bincount(self.second, of_second, len(free))
        storage = 2e-15 * diagonal + 1e-14 * self.conductance.min()  # lets a pond without an outlet rise
        both = free[self.first] & free[self.second]
        first, second, own = index[self.first[both]], index[self.second[both]], np.arange(count)
        values = np.concatenate([(diagonal + storage)[free], -of_first[both], -of_second[both]])
        places = np.concatenate([own, second, first]), np.concatenate([own, first, second])
        matrix = csc_array((values, places), shape=(count, count))
        matrix.eliminate_zeros()
        # The diagonal dominates every column, so no pivoting is needed.
        factors = splu(
            matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, relax=2, panel_size=4, options={"SymmetricMode": True}
        )
        change[free] = factors.solve(surplus[free])
        return change


@dataclass(frozen=True, eq=False)
class Balance:
    head: np.ndarray
    flows: np.ndarray  # along each link
    held: np.ndarray  # whether a node's head is prescribed: by open water, or because water leaves there
    iterations: int
    unsettled: int | None  # without convergence, the node that moved most


def balance(network: Network, level: np.ndarray, outlet: np.ndarray, start: np.ndarray) -> Balance:
    """Find the heads by Newton's method. An outlet is held at zero pressure for as long as water leaves it.

    A rising head stops at its next sill, where its slope may jump by the contrast of the permeabilities. Late
    iterations move saturated heads by no more than a reach that halves whenever the steps turn round.
    """
    height, submerged = network.height, level >= network.height
    lowest = np.where(submerged, level, network.empty)
    highest = np.where(submerged, level, np.maximum(lowest, np.where(outlet, height, level[submerged].max())))
    head, step = start.clip(lowest, highest), np.zeros(len(start))
    tolerance, reach = TOLERANCE * np.ptp(height), np.inf
    for iteration in range(1, MAX_ITERATIONS + 1):
        flows = network.flows(head)
        surplus = network.surplus(flows)
        held = submerged | (outlet & (head >= height) & (surplus > TOLERANCE * network.conductance.min()))
        of_first, of_second = network.slopes(head)
        change = network.correction(of_first, of_second, ~held, surplus)
        if np.abs(change).max() <= tolerance:
            # Heads cannot hold the tiny differences in a shell beside a tight core, but the correction can.
            flows += of_first * change[network.first] - of_second * change[network.second]
            return Balance((head + change).clip(lowest, highest), flows, held, iteration, None)
        if iteration > UNDAMPED:  # the water swings to and fro, as when a pond looks for its outlet
            largest = np.abs(change[head > height]).max(initial=tolerance)
            turns = step @ ((head + change).clip(lowest, highest) - head) < 0
            reach = min(reach, largest, np.abs(step).max()) / 2 if turns else 1.3 * reach
            reach = np.clip(reach, tolerance, np.ptp(height) / 10)
            change *= min(1.0, reach / largest)
        target = np.minimum(head + change, network.next_sill(head)).clip(lowest, highest)
        head, step = target, target - head
    return Balance(head, flows, held, MAX_ITERATIONS, int(np.abs(step).argmax()))
