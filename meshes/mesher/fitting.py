"""Fitting the mesh to steep lines, by moving a node of each crossing row onto them."""

import numpy as np
import shapely

from ..mesh import Floats, Ints, Mesh, length
from ..sampling import cells_near
from .draft import Draft
from .features import THINNEST, Face
from .stations import Plan


def lean_tips(draft: Draft, plan: Plan) -> None:
    """Move the tips of wedges that had no room for a vertical back to where they are drawn."""
    for x, wedge in plan.leaning_tips.items():
        for node, lines in draft.lines.items():
            if {wedge.inner, wedge.host} <= lines and draft.nodes[node, 0] == x:
                draft.try_move(node, np.array([wedge.tip, plan.guides[wedge.host].at(wedge.tip)]))


def fit_faces(draft: Draft, plan: Plan) -> None:
    """Make the cells follow all faces, and remove those in front of the exposed ones."""
    if not plan.faces:
        return
    outlines = [shapely.LineString(face.points) for face in plan.faces]
    points = shapely.get_coordinates(shapely.segmentize(outlines, plan.sizing.finest))
    near = np.zeros(len(draft.cells), dtype=bool)
    near[cells_near(Mesh(draft.nodes, draft.cells), points, 2 * plan.sizing.coarsest)] = True
    others, draft.cells = draft.cells[~near], draft.cells[near]
    fitters = [_Fitter(draft, plan, face, -1 - number) for number, face in enumerate(plan.faces)]
    for exposed in (True, False):
        for step in (_Fitter.meet_corners, _Fitter.follow):
            for fitter in fitters:
                if fitter.face.exposed == exposed:
                    step(fitter)
    draft.cells = np.vstack([others, draft.cells])
    x, y = Mesh(draft.nodes, draft.cells).centroids.T
    in_front = np.zeros(len(x), dtype=bool)
    for face in plan.faces:
        if face.exposed:
            (foot, low), (top, _) = face.points[[0, -1]]
            in_front |= (y > low) & ((x - foot) * (x - face.at(y)) <= 0) & (foot != top)
    draft.cells = draft.cells[~in_front]


class _Fitter:
    """Fits the draft to one face, whose number among the lines is `line`."""

    def __init__(self, draft: Draft, plan: Plan, face: Face, line: int) -> None:
        self.draft, self.plan, self.face, self.line = draft, plan, face, line

    def _try_move(self, node: int, target: Floats) -> bool:
        """Move a node onto the face unless that would tangle a cell."""
        if not self.draft.try_move(node, target):
            return False
        self._attach(node)
        return True

    def _attach(self, node: int) -> None:
        self.draft.lines.setdefault(node, set()).add(self.line)
        self.draft.pinned.add(node)

    def meet_corners(self) -> None:
        """Put a node at each corner; one on a guide takes a node of that guide."""
        draft = self.draft
        used = np.unique(draft.cells)
        for corner in self.face.corners[[0, -1, *range(1, len(self.face.corners) - 1)]]:
            size = self.plan.sizing.around(corner)
            distances = length(draft.nodes[used] - corner) / size
            nearby = used[np.argsort(distances, kind="stable")[: min((distances < 1.3).sum(), 12)]].tolist()
            if distances.min() < 1e-6 or (distances.min() < THINNEST and nearby[0] in draft.pinned):
                self._attach(nearby[0])
                continue
            self._meet(corner, nearby, size)
        if self.face.exposed:
            draft.landmarks.update(node for node, lines in draft.lines.items() if self.line in lines)

    def _meet(self, corner: Floats, nearby: list[int], size: float) -> None:
        """Move the first of the `nearby` nodes that is free to go there onto the corner, or onto a guide beside it."""
        draft, x = self.draft, corner[0]
        levels = {k: float(self.plan.guides[k].at(x)) for node in nearby for k in draft.lines.get(node, ()) if k >= 0}
        y = min(levels.values(), key=lambda level: abs(level - corner[1]), default=np.inf)
        if abs(y - corner[1]) < 0.3 * size:
            through = {k for k, level in levels.items() if abs(level - y) < THINNEST * size}
            for node in nearby:  # of the guides that all but coincide there, the node stays on its foremost
                own = draft.lines.get(node, {-1})
                if own <= through and self._try_move(node, np.array([x, levels[min(own)]])):
                    return
        elif not any(length(draft.nodes[node] - corner) < 0.5 * size for node in nearby if node in draft.pinned):
            any(self._try_move(node, corner) for node in nearby[:2] if node not in draft.lines)

    def _offsets(self, nodes: Ints) -> Floats:
        """How far nodes lie to the right of the face."""
        points = self.draft.nodes[nodes]
        return points[..., 0] - self.face.at(points[..., 1])

    def _is_on(self, node: int) -> bool:
        return self.line in self.draft.lines.get(node, ())

    def follow(self) -> None:
        """Remove every crossing of an edge with the face, the cheapest first and the rows before the verticals."""
        draft, rounding = self.draft, self.plan.rounding
        low, high = self.face.points[[0, -1], 1] + [-rounding, rounding]
        used = np.unique(draft.cells)
        y = draft.nodes[used, 1]
        for node in used[(np.abs(self._offsets(used)) < rounding) & (y > low) & (y < high)].tolist():
            self._attach(node)
        edges = np.stack([draft.cells, np.roll(draft.cells, -1, axis=1)], axis=-1).reshape(-1, 2)
        edges = np.unique(np.sort(edges[self._offsets(edges).prod(axis=1) < 0], axis=1), axis=0)
        offsets, steps = np.abs(self._offsets(edges)), np.abs(np.diff(draft.nodes[edges], axis=1))[:, 0]
        edges = np.where(offsets[:, :1] <= offsets[:, 1:], edges, edges[:, ::-1])
        for a, b in edges[np.lexsort((offsets.min(axis=1), steps[:, 1] > 2 * steps[:, 0]))].tolist():
            if not self._is_on(a) and not self._is_on(b) and low < (crossing := self._crossing(a, b))[1] < high:
                self._uncross(a, b, crossing)
        self._split_diagonals()

    def _crossing(self, a: int, b: int) -> Floats:
        ends = self.draft.nodes[[a, b]]
        line = np.linspace(ends[0], ends[1], 17)
        offsets = line[:, 0] - self.face.at(line[:, 1])
        k = int(np.argmax(offsets * offsets[0] <= 0))
        y = line[k - 1, 1] + (line[k, 1] - line[k - 1, 1]) * offsets[k - 1] / (offsets[k - 1] - offsets[k])
        return np.array([self.face.at(y), y])

    def _uncross(self, near: int, far: int, crossing: Floats) -> None:
        draft = self.draft
        for node, other in ((near, far), (far, near)):
            # A node leaves none of its guides, so it may only slide along them.
            slides = draft.lines.get(node, set()) <= draft.lines.get(other, set())
            if slides and self._try_move(node, crossing):
                return
            if length(draft.nodes[node] - crossing) < 0.99 * THINNEST * self.plan.sizing.around(crossing):
                self._attach(node)
                return

    def _split_diagonals(self) -> None:
        """Divide the quadrilaterals through which the face runs from corner to corner."""
        draft = self.draft
        on_face = [node for node, lines in draft.lines.items() if self.line in lines]
        for turn in (0, 1):
            cells = np.roll(draft.cells, turn, axis=1)
            on = np.isin(cells, on_face)
            parted = self._offsets(cells[:, 1]) * self._offsets(cells[:, 3]) < 0
            split = (on == [True, False, True, False]).all(axis=1) & parted
            draft.disturbed.update(cells[split].ravel().tolist())
            draft.cells = np.vstack([draft.cells[~split], cells[split][:, [0, 1, 2, 2]], cells[split][:, [2, 3, 0, 0]]])
