"""Moving nodes to mend cells, by a pattern search on sets of nodes that share no cell."""

from collections.abc import Callable

import numpy as np

from ..mesh import Flags, Floats, Ints, Mesh
from .draft import Draft, distortion, height, least_sine
from .features import Kind
from .stations import Plan

# The cost of some cells (their indices among all that are being mended), for several trial positions of their corners.
Cost = Callable[[Floats, Flags], Floats]
# In sizes: the height that a low cell is raised to, and the one for which it may leave an inclined zone boundary.
GOOD_HEIGHT = 0.5
BARE_HEIGHT = 0.35
MOVES = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])


def smooth(draft: Draft, plan: Plan) -> None:
    """Spread the distortion round the disturbed nodes over the cells nearby."""
    nodes = np.array(sorted(draft.disturbed), dtype=int)
    for _ in range(2):
        nodes = np.unique(draft.cells[draft.touching(nodes)])
    inner = {k for k, guide in enumerate(plan.guides) if guide.kind != Kind.SURFACE}
    ties = {node: draft.lines.get(node, set()) for node in nodes.tolist() if node not in draft.pinned}
    search = _Search(draft, plan, {node: lines for node, lines in ties.items() if lines <= inner})
    sizes = search.sizes
    search.run(lambda corners, which: distortion(corners, sizes[which]))


def relieve(draft: Draft, plan: Plan) -> None:
    """Raise low cells: first within the drawn lines, then, if one is still a sliver, at the cost of inclined ones."""
    every = set(range(-len(plan.faces), len(plan.guides)))
    binding = {k for k, guide in enumerate(plan.guides) if guide.kind <= Kind.LEVEL}
    binding |= {-1 - k for k, face in enumerate(plan.faces) if face.exposed}
    mesh = Mesh(draft.nodes, draft.cells)
    low = draft.cells[mesh.heights < 0.95 * GOOD_HEIGHT * plan.sizing.coarsest]
    for target, kept in ((GOOD_HEIGHT, every), (BARE_HEIGHT, binding)):
        low = low[height(draft.nodes[low]) < 0.95 * target * plan.sizing.eased(draft.nodes[low].mean(axis=1))]
        low = low[height(draft.nodes[low]) < 0.95 * target * _least_sizes(draft, plan, low)]
        low = low[[not _fills_thin_layer(draft, cell) for cell in low.tolist()]]
        if len(low):
            _raise(draft, plan, low, target, kept)


def _least_sizes(draft: Draft, plan: Plan, cells: Ints) -> Floats:
    """The size that each cell can have: beside a finer zone it is that zone's, and it doubles with each row."""
    corners = draft.nodes[cells]
    rows = np.array([-3, -2, -1, 0, 1, 2, 3])
    heights = np.ptp(corners[..., 1], axis=1)[:, None, None]
    points = np.concatenate([corners, corners.mean(axis=1, keepdims=True) + heights * np.outer(rows, [0, 1])], axis=1)
    growth = np.r_[np.ones(4), 2.0 ** (np.abs(rows) - 1).clip(0)]
    sizes = plan.sizing.eased(points.reshape(-1, 2)).reshape(-1, len(growth))
    own, least = sizes[:, 4 + len(rows) // 2], (sizes.clip(plan.sizing.finest) * growth).min(axis=1)
    return np.where(least > 0.85 * own, own, least)


def _fills_thin_layer(draft: Draft, cell: list[int]) -> bool:
    """Whether the cell is low because it lies between two drawn lines, along its two long edges."""
    a, b, c, d = cell
    spans = np.abs(draft.nodes[[a, b, c, d]] - draft.nodes[[b, c, d, a]]).sum(axis=1)
    if spans[0] + spans[2] < spans[1] + spans[3]:
        a, b, c, d = b, c, d, a
    return len(set(cell)) == 4 and bool(draft.lines_along(a, b) and draft.lines_along(c, d))


def _raise(draft: Draft, plan: Plan, low: Ints, target: float, kept: set[int]) -> None:
    """Move the nodes of the low cells and of their neighbours, as far as needed and only along the `kept` lines."""
    own = set(low.ravel().tolist())
    ties = {}
    for node in np.unique(draft.cells[draft.touching(low)]).tolist():
        lines = draft.lines.get(node, set())
        released = node in own and bool(lines) and not lines & kept
        on_side = draft.nodes[node, 0] in (plan.stations[0], plan.stations[-1])
        if not on_side and (released or node not in draft.landmarks):
            ties[node] = lines & kept if node in own else lines
    search = _Search(draft, plan, ties)
    corners, sizes = draft.nodes[search.cells], _least_sizes(draft, plan, search.cells)
    is_low = np.isin(search.cells, low).all(axis=1)
    wanted = np.maximum(is_low * target * sizes, np.minimum(GOOD_HEIGHT * search.sizes, height(corners)))
    sines = np.minimum(0.4, least_sine(corners))

    def shortfall(trial: Floats, which: Flags) -> Floats:
        lower = (wanted[which] / np.maximum(height(trial), 1e-9 * sizes[which]) - 1).clip(0)
        flatter = (sines[which] / np.maximum(least_sine(trial), 1e-9) - 1).clip(0)
        return lower**2 + flatter**2

    search.run(shortfall)


class _Search:
    """Moves the nodes in `ties`: freely, or along their one line. Nodes where lines cross stay."""

    def __init__(self, draft: Draft, plan: Plan, ties: dict[int, set[int]]) -> None:
        self.draft, self.plan = draft, plan
        self.ties = {node: lines for node, lines in ties.items() if self._is_one_line(lines)}
        self.cells = draft.cells[draft.touching(np.array(list(self.ties), dtype=int))]
        self.sizes = plan.sizing.eased(draft.nodes[self.cells].mean(axis=1))

    def _is_one_line(self, lines: set[int]) -> bool:
        guides = self.plan.guides
        return len(lines) <= 1 or all(k >= 0 and np.ptp(guides[k].points[:, 1]) == 0 for k in lines)

    def run(self, cost: Cost) -> None:
        """Lower the total cost with ever shorter steps."""
        teams = _independent_sets(self.cells, list(self.ties))
        for step in 0.2 * 0.75 ** np.arange(10):
            for team in teams:
                self._improve(team, step, cost)

    def _trials(self, team: Ints, reach: Floats) -> Floats:
        """Positions to try for each node, (moves, nodes, 2); the first is where it is."""
        trials = self.draft.nodes[team] + MOVES[:, None] * reach[:, None]
        for member, node in enumerate(team.tolist()):
            if self.ties[node]:
                line, spots = min(self.ties[node]), trials[1:, member]
                if line >= 0:
                    spots[:, 1] = self.plan.guides[line].at(spots[:, 0])
                else:
                    spots[:, 0] = self.plan.faces[-1 - line].at(spots[:, 1])
        return trials

    def _improve(self, team: Ints, step: float, cost: Cost) -> None:
        moving = np.isin(self.cells, team)
        which = np.asarray(moving.any(axis=1))
        cells, moving = self.cells[which], moving[which]
        member = np.searchsorted(team, cells[np.arange(len(cells)), moving.argmax(axis=1)])
        trials = self._trials(team, step * np.bincount(member, self.sizes[which]) / np.bincount(member))
        corners = np.where(moving[..., None], trials[:, member, None], self.draft.nodes[cells])
        totals = np.array([np.bincount(member, costs) for costs in cost(corners, which)])
        totals[0] *= 1 - 1e-3
        self.draft.nodes[team] = trials[totals.argmin(axis=0), np.arange(len(team))]


def _independent_sets(cells: Ints, nodes: list[int]) -> list[Ints]:
    """The nodes in sets within which no two share a cell."""
    neighbours: dict[int, set[int]] = {}
    for cell in cells.tolist():
        for node in cell:
            neighbours.setdefault(node, set()).update(cell)
    colours: dict[int, int] = {}
    for node in nodes:
        taken = {colours.get(other) for other in neighbours[node]}
        colours[node] = next(colour for colour in range(len(taken) + 1) if colour not in taken)
    return [np.array([n for n in nodes if colours[n] == colour]) for colour in sorted(set(colours.values()))]
