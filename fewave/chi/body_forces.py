"""F₁(t) = ∫ ρ a₁ dV (Triantafyllidis 2013, eq. 22) for any slip body, from a finished run."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

import meshes
from fewave.chi.frames import Frames
from fewave.results.result import Result
from fewave.section.verticals import BodyMeans, Strips, spread

VERTICALS = 64  # at least this many stand in each body
REFINEMENT = 4  # up to this many times more, where a fine mesh carries waves that would pass between them
STRIPS_AT_ONCE = 1_500_000
BLOCK_BYTES, BLOCK_FRAMES = 64e6, (8, 128)
MOST_WEIGHED_NODES = 2000

Levels = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of the paths with these numbers, in rising order, at these x


class BodyForces:
    """The force on slip bodies that were not named before the run. Raises InputError if it kept no frames.

    A path is a polyline from left to right, and its body is the ground above it. All results are F₁/m [m/s²],
    positive in +x, and NaN for a body that holds no ground or reaches beyond `region`. With `axis` = 1 they are F₂/m,
    positive upwards, which a run keeps only if it has a vertical motion.
    """

    def __init__(self, result: Result, verticals: int = VERTICALS, axis: int = 0) -> None:
        self._frames, self._verticals = Frames(result, axis), verticals
        self._mesh, self._density = result.mesh, result.array("mesh/density")
        self._analysis = result.summary["analysis"]
        self.times, self.surface = self._frames.times, result.array("mesh/surface")
        nodes = self._mesh.nodes
        self.region = np.clip(result.array("frames/region"), nodes.min(axis=0), nodes.max(axis=0))
        self._column_of_node = np.full(len(nodes), -1)
        self._column_of_node[self._frames.nodes] = np.arange(len(self._frames.nodes))
        self._cells = np.flatnonzero((self._column_of_node[self._mesh.cells] >= 0).all(axis=1))
        self._fine_spacing = 2 * np.sqrt(np.percentile(self._mesh.areas[self._cells], 10))
        if self._analysis != "slope":
            corners = nodes[self._mesh.cells]
            sides, column = np.unique(np.sort(corners[:, :2, 0]), axis=0, return_inverse=True)
            self._edges, self._tops = np.append(sides[:, 0], sides[-1, 1]), np.full(len(sides), -np.inf)
            np.maximum.at(self._tops, column.ravel(), corners[..., 1].max(axis=1))

    def level_path(self, level: float) -> np.ndarray:
        """The path at this level through a column."""
        return np.column_stack([self.region[:, 0], [level, level]])

    def accelerations(self, paths: Sequence[ArrayLike]) -> np.ndarray:
        """(len(paths), len(times))."""
        histories = np.full((len(paths), len(self.times)), np.nan)
        for bodies, means in self._batches(*_polylines(paths)):
            solid = means.masses > 0
            histories[bodies[solid]] = np.hstack([block[solid] for block in self._blocks(means)])
        return histories

    def peaks(self, paths: Sequence[ArrayLike]) -> np.ndarray:
        """(len(paths), 2): the smallest and the largest value."""
        return self._survey(*_polylines(paths))[:, :2]

    def sizes(self, paths: Sequence[ArrayLike]) -> np.ndarray:
        """(len(paths), 2): area [m²] and mass [kg/m]."""
        sizes = np.full((len(paths), 2), np.nan)
        for bodies, means in self._batches(*_polylines(paths)):
            sizes[bodies] = np.where(means.masses > 0, [means.areas, means.masses], np.nan).T
        return sizes

    def circle_peaks(self, centres: ArrayLike, radii: ArrayLike, x_left: ArrayLike, x_right: ArrayLike) -> np.ndarray:
        """As `peaks`, for the lower arcs of circles between two x."""
        return self.circle_survey(centres, radii, x_left, x_right)[:, :2]

    def circle_survey(self, centres: ArrayLike, radii: ArrayLike, x_left: ArrayLike, x_right: ArrayLike) -> np.ndarray:
        """(n, 4): the two peaks, area and mass."""
        centre_x, centre_y = np.asarray(centres, float).reshape(-1, 2).T
        radius, left, right = (np.broadcast_to(np.asarray(v, float), centre_x.shape) for v in (radii, x_left, x_right))

        def levels(body: np.ndarray, x: np.ndarray) -> np.ndarray:
            return centre_y[body] - np.sqrt(np.maximum(radius[body] ** 2 - (x - centre_x[body]) ** 2, 0))

        return self._survey(left, right, levels(np.arange(len(left)), np.clip(centre_x, left, right)), levels)

    def extremes(self, histories: np.ndarray) -> np.ndarray:
        """The peaks of what `accelerations` returned."""
        return self._extremes(iter([histories]), len(histories))

    def _survey(self, left: np.ndarray, right: np.ndarray, lowest: np.ndarray, levels: Levels) -> np.ndarray:
        found = np.full((len(left), 4), np.nan)
        for bodies, means in self._batches(left, right, lowest, levels):
            peaks = self._extremes(self._blocks(means), len(bodies))
            found[bodies[means.masses > 0]] = np.column_stack([peaks, means.areas, means.masses])[means.masses > 0]
        return found

    def _extremes(self, blocks: Iterator[np.ndarray], count: int) -> np.ndarray:
        peaks, done = np.zeros((count, 2)), 0
        recent = np.zeros((count, 0), np.float32)
        for block in blocks:
            values = np.hstack([recent, block])
            times = self.times[done - recent.shape[1] : done + block.shape[1]]
            peaks[:, 0] = np.minimum(peaks[:, 0], -_highest(times, -values, self._frames.skips_steps))
            peaks[:, 1] = np.maximum(peaks[:, 1], _highest(times, values, self._frames.skips_steps))
            recent, done = values[:, -2:], done + block.shape[1]
        return peaks

    def _blocks(self, means: BodyMeans) -> Iterator[np.ndarray]:
        length = int(np.clip(BLOCK_BYTES / (4 * (means.rows + len(self._frames.nodes))), *BLOCK_FRAMES))
        columns, count = self._column_of_node[means.nodes], len(means.nodes)
        if not 0 < count < min(len(self.times) / 2, MOST_WEIGHED_NODES):
            return map(means.of, self._frames.blocks(columns, length))
        # With few nodes and many frames, it pays to find each node's weight in each body first.
        units = (np.eye(count, min(length, count - first), -first, np.float32) for first in range(0, count, length))
        weights = np.hstack([means.of(unit) for unit in units])
        return (weights @ block for block in self._frames.blocks(columns, BLOCK_FRAMES[1]))

    def _batches(
        self, left: np.ndarray, right: np.ndarray, lowest: np.ndarray, levels: Levels
    ) -> Iterator[tuple[np.ndarray, BodyMeans]]:
        """The bodies that lie in the region, by their numbers."""
        (west, bottom), (east, _) = self.region + 1e-7 * np.ptp(self.region, axis=0).max() * np.array([[-1], [1]])
        inside = (left < right) & (lowest >= bottom)
        if self._analysis != "column":
            inside &= (left >= west) & (right <= east)
        numbers = np.flatnonzero(inside)
        widths = (right - left)[numbers]
        if self._analysis == "slope":
            make, counts = self._in_section, widths / self._spacing(widths)
        else:
            make, counts = self._in_columns, np.full(len(numbers), len(self._edges))
        batch = np.cumsum(counts) // STRIPS_AT_ONCE
        for bodies in (numbers[batch == each] for each in np.unique(batch)):
            strips = make(bodies, left[bodies], right[bodies], levels)
            yield bodies, BodyMeans(self._mesh, self._density, self._cells, strips, len(bodies))

    def _spacing(self, widths: np.ndarray) -> np.ndarray:
        """Powers of two, so that bodies of like width share their verticals."""
        widest = widths / self._verticals
        return 2 ** np.floor(np.log2(np.clip(self._fine_spacing, widest / REFINEMENT, widest)))

    def _in_section(self, bodies: np.ndarray, left: np.ndarray, right: np.ndarray, levels: Levels) -> Strips:
        spacing = self._spacing(right - left)
        first, last = (np.ceil(x / spacing - 0.5).astype(np.int64) for x in (left, right))
        body, number = spread(first, last - first)
        x = (number + 0.5) * spacing[body]
        begin = np.where(number == first[body], left[body], x - spacing[body] / 2)
        end = np.where(number == last[body] - 1, right[body], x + spacing[body] / 2)
        too_high = np.interp(x, *self.surface.T) > self.region[1, 1] + 1e-7 * np.ptp(self.region, axis=0).max()
        kept = np.bincount(body, too_high)[body] == 0
        return Strips(body[kept], x[kept], levels(bodies[body], x)[kept], (end - begin)[kept])

    def _in_columns(self, bodies: np.ndarray, left: np.ndarray, right: np.ndarray, levels: Levels) -> Strips:
        """As for a named body, each lamella is cut at the depth that the body has in the middle of it."""
        covered = np.clip(self._edges, left[:, None], right[:, None])
        if self._analysis == "column":
            covered = (left + right)[:, None] / 2 + np.array([-0.5, 0.5]) * np.ptp(self._edges)
        body, column = np.nonzero(np.diff(covered, axis=1) > 1e-9 * np.ptp(self._edges))
        begin, end = covered[body, column], covered[body, column + 1]
        middle = (begin + end) / 2
        depth = meshes.ground_level(self.surface, middle) - levels(bodies[body], middle)
        axes = (self._edges[1:] + self._edges[:-1]) / 2
        return Strips(body, axes[column], self._tops[column] - depth, end - begin)


def _polylines(paths: Sequence[ArrayLike]) -> tuple[np.ndarray, np.ndarray, np.ndarray, Levels]:
    """Left end, right end, lowest level and the levels of each."""
    lines = [np.asarray(path, float) for path in paths]
    lines = [line[::-1] if line[0, 0] > line[-1, 0] else line for line in lines]
    left, right, lowest = np.array([(line[0, 0], line[-1, 0], line[:, 1].min()) for line in lines]).reshape(-1, 3).T

    def levels(body: np.ndarray, x: np.ndarray) -> np.ndarray:
        numbers, starts = np.unique(body, return_index=True)
        parts = zip(numbers, np.split(x, starts[1:]), strict=False)
        return np.concatenate([x[:0], *(np.interp(part, *lines[number].T) for number, part in parts)])

    return left, right, lowest, levels


def _highest(times: np.ndarray, values: np.ndarray, between: bool) -> np.ndarray:
    """The largest value of each row; with `between`, the top of the parabola through it and its neighbours."""
    place, rows = values.argmax(axis=1), np.arange(len(values))
    highest = values[rows, place].astype(float)
    if not between:
        return highest
    rows = rows[(place > 0) & (place < len(times) - 1)]
    place = place[rows]
    before, after = times[place] - times[place - 1], times[place + 1] - times[place]
    rise, fall = (highest[rows] - values[rows, place - 1]) / before, (highest[rows] - values[rows, place + 1]) / after
    slope, bend = (rise * after - fall * before) / (before + after), (rise + fall) / (before + after)
    highest[rows] += slope**2 / (4 * np.maximum(bend, 1e-300))
    return highest
