"""The free surface and the streamlines, as polylines."""

import numpy as np
import shapely

from fewave.seepage.flow import Flow


def free_surface(flow: Flow) -> list[np.ndarray]:
    """The borders between saturated and dry ground, each from its higher end."""
    mesh, ends = flow.mesh, flow.mesh.edges.ends
    crosses = flow.wet[ends[:, 0]] != flow.wet[ends[:, 1]]
    if not crosses.any():
        return []
    pressure_head = np.abs(flow.continued_head - flow.network.height)[ends] + 1e-3 * flow.noise
    weights = pressure_head[:, ::-1] / pressure_head.sum(axis=1, keepdims=True)
    crossing = np.einsum("ij,ijk->ik", weights, mesh.nodes[ends])
    pairs = mesh.edges.of_side[crosses[mesh.edges.of_side]].reshape(-1, 2)
    merged = shapely.line_merge(shapely.multilinestrings(crossing[pairs]))
    lines = [shapely.get_coordinates(line) for line in shapely.get_parts(merged)]
    return [line if line[0, 1] >= line[-1, 1] else line[::-1] for line in lines]


def streamlines(flow: Flow, tubes: int) -> list[np.ndarray]:
    """The lines that divide the inflow into equal parts. They follow the balanced flows, so no tube gains or loses."""
    if not flow.discharge:
        return []
    fans = _Fans(flow)
    inlets = fans.inlets()
    if not inlets.size:
        return []
    passed = np.cumsum(fans.flow[inlets])
    lines = []
    for level in np.arange(1, tubes) * passed[-1] / tubes:
        index = np.searchsorted(passed, level)
        lines.append(_smoothed(fans.follow(inlets[index], level - passed[index] + fans.flow[inlets[index]])))
    return lines


class _Fans:
    """Each link twice, as a spoke of either end, sorted counter-clockwise round the nodes from straight up.

    The stream function rises across a spoke by its outflow, from the triangle on its right to that on its left.
    """

    def __init__(self, flow: Flow) -> None:
        network, mesh = flow.network, flow.mesh
        node, far = np.r_[network.first, network.second], np.r_[network.second, network.first]
        step = mesh.nodes[far] - mesh.nodes[node]
        order = np.lexsort((np.arctan2(step[:, 0], -step[:, 1]), node))
        self.state, self.node, self.far = flow, node[order], far[order]
        self.flow = np.r_[flow.flows, -flow.flows][order]
        self.edge = np.tile(network.edge, 2)[order]
        self.opposite = np.argsort(order)[(order + len(flow.flows)) % len(order)]
        self.first_of = np.searchsorted(self.node, np.arange(len(mesh.nodes) + 1))

    def inlets(self) -> np.ndarray:
        """The spokes through which water enters, in order along the boundary."""
        mesh = self.state.mesh
        spokes = np.flatnonzero((self.state.outflow[self.node] < 0) & ~self.state.held[self.far] & (self.flow > 0))
        on_rim = np.zeros(len(mesh.nodes))
        on_rim[mesh.rim[:, 1]] = on_rim[mesh.rim[:, 0]] = -np.arange(1, len(mesh.rim) + 1)
        return spokes[np.lexsort((mesh.nodes[self.node[spokes], 0], on_rim[self.node[spokes]]))]

    def follow(self, spoke: int, offset: float) -> np.ndarray:
        """The line that has the flow `offset` on its right where it runs along `spoke`."""
        spokes, shares = [spoke], [offset / self.flow[spoke]]
        while not self.state.held[node := self.far[spoke]] and len(spokes) < len(self.flow):
            fan = np.arange(self.first_of[node], self.first_of[node + 1])
            for spoke in np.roll(fan, fan[0] - self.opposite[spokes[-1]] - 1)[:-1]:
                if 0 <= offset < self.flow[spoke]:
                    break
                offset -= self.flow[spoke]
            else:
                break
            spokes.append(spoke)
            shares.append(offset / self.flow[spoke])
        return self._points(np.array(spokes), np.array(shares))

    def _points(self, spokes: np.ndarray, shares: np.ndarray) -> np.ndarray:
        mesh = self.state.mesh
        start, end = mesh.nodes[self.node[spokes]], mesh.nodes[self.far[spokes]]
        middle, left = (start + end) / 2, (end - start)[:, ::-1] * [-1, 1]
        beside = mesh.centroids[mesh.edges.sides[self.edge[spokes]] // 3] - middle[:, None]
        # On a grid of squares the face that a link crosses reaches 1.5 times as far as the centroids.
        reach = 1.5 * np.einsum("ijk,ik->ij", beside, left) / (left**2).sum(axis=1, keepdims=True)
        right_end, left_end = reach.min(axis=1).clip(-0.5, 0), reach.max(axis=1).clip(0, 0.5)
        points = middle + left * (right_end + shares * (left_end - right_end))[:, None]
        return np.vstack([points[0] + start[0] - middle[0], points, points[-1] + end[-1] - middle[-1]])


def _smoothed(line: np.ndarray) -> np.ndarray:
    for _ in range(4):
        line[1:-1] = (line[:-2] + 2 * line[1:-1] + line[2:]) / 4
    return line
