"""The search for the surface with the lowest factor of safety or the lowest yield coefficient.

A grid of circles covers the region. Its best distinct members are polished, and for a non-circular search they are then
turned into polylines whose corners move freely.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fewave.stability.methods.slope import Slope
from fewave.stability.methods.surfaces import Surfaces
from fewave.stability.methods.terms import Method, Status
from fewave.stability.search.evolution import polish
from fewave.stability.search.region import Region

STARTS = 6
FINALISTS = 4  # of the starts of polylines, that are polished to the end
APART = 3  # stations between two starts
REJECTED = (Status.STEEP, Status.NOT_CONVERGED, Status.SEVERAL_SOILS, Status.NO_COEFFICIENT, Status.UNPHYSICAL)
Coefficients = Callable[[Surfaces], np.ndarray]


@dataclass
class Trials:
    """Every surface that a search has tried."""

    counts: np.ndarray = field(default_factory=lambda: np.zeros(len(Status), int))  # by Status
    ends: list[np.ndarray] = field(default_factory=list)
    values: list[np.ndarray] = field(default_factory=list)

    def add(self, surfaces: Surfaces, values: np.ndarray, statuses: np.ndarray) -> None:
        self.counts += np.bincount(statuses, minlength=len(Status))
        self.ends.append(-surfaces.direction * surfaces.paths[:, :: surfaces.paths.shape[1] - 1, 0])
        self.values.append(values)

    @property
    def admissible(self) -> np.ndarray:
        """Rows of: x of the toe, x of the head, value."""
        rows = np.column_stack([np.concatenate(self.ends), np.concatenate(self.values)])
        return rows[np.isfinite(rows[:, 2])]


@dataclass(frozen=True)
class Minimum:
    value: float
    surface: Surfaces
    edges: list[str]
    at_side: bool
    starts: "_Candidates"  # the best circle and then those of the grid, from which another search may start


@dataclass(frozen=True)
class _Candidates:
    genes: np.ndarray
    floors: np.ndarray
    values: np.ndarray

    def best(self, count: int) -> "_Candidates":
        order = np.argsort(self.values, kind="stable")[:count]
        order = order[np.isfinite(self.values[order])]
        return _Candidates(self.genes[order], self.floors[order], self.values[order])

    def followed_by(self, others: "_Candidates") -> "_Candidates":
        return _Candidates(*map(np.concatenate, zip(vars(self).values(), vars(others).values(), strict=True)))


class Search:
    """For the lowest factor under `coefficients`, or without them for the lowest yield coefficient."""

    def __init__(
        self, slope: Slope, method: Method, coefficients: Coefficients | None, is_costly: bool = False
    ) -> None:
        self.slope, self.method, self.coefficients = slope, method, coefficients
        self.trials = Trials()
        self.population = 32 if is_costly else 80  # a kh from a run costs a hundred times what the factor does

    def circles(self, regions: Sequence[Region], hints: Sequence[Minimum] = ()) -> dict[int, Minimum]:
        """By the direction of sliding, where a surface is admissible. `hints` are the minima of related searches."""
        starts = [self._with_hints(region, self._starts(region), hints) for region in regions]
        lowest = min((value for found in starts for value in found.values), default=np.inf)
        minima = {}
        for region, found in zip(regions, starts, strict=True):
            # Without a face, a direction whose grid is far safer than the other's has nothing to bring out.
            if len(found.values) and (region.has_face or found.values.min() <= lowest + 0.6 * abs(lowest) + 0.1):
                length = found.genes[:, 1] - found.genes[:, 0]
                spreads = np.column_stack([0.07 * length, 0.07 * length, 0.03 + 0.15 * found.genes[:, 2]])
                best = self._polished(region, found, spreads, (self.population, 50)).best(1)
                minima[region.direction] = self._minimum(region, best, best.followed_by(found))
        return minima

    def polyline(self, region: Region, circle: Minimum, is_wanted: bool) -> Minimum | None:
        """Five sides from every start of the search that found `circle`; then ten from the best two.

        Unless a polyline `is_wanted` anyway, five sides that are no better than the circle end the search.
        """
        starts = circle.starts
        arcs = region.arcs(starts.genes, starts.floors).paths
        corners = arcs[:, np.linspace(0, arcs.shape[1] - 1, 6).round().astype(int)]
        found = replace(starts, genes=_with_corners(starts.genes, corners))
        found = self._polished(region, found, _spreads(found.genes, 0.05), (max(self.population, 48), 90)).best(2)
        if not len(found.values):
            return None
        if not is_wanted and found.values[0] >= circle.value:
            return self._minimum(region, found.best(1), starts)
        corners = region.polylines(found.genes, found.floors).paths.repeat(2, axis=1)
        found = replace(found, genes=_with_corners(found.genes, (corners[:, 1:] + corners[:, :-1]) / 2))
        best = self._polished(region, found, _spreads(found.genes, 0.01), (self.population + 32, 120)).best(1)
        return self._minimum(region, best, starts) if len(best.values) else None

    def _judge(self, region: Region, surfaces: Surfaces) -> tuple[np.ndarray, np.ndarray]:
        kh = None if self.coefficients is None else self.coefficients(surfaces)
        values, statuses = self.slope.assess(surfaces, self.method, kh, region.slicing)
        values[statuses != Status.OK.value] = np.inf
        self.trials.add(surfaces, values, statuses)
        return values, statuses

    def _starts(self, region: Region) -> _Candidates:
        """The best circles of the grid that lie apart, and the best on each floor."""
        grid = region.grid
        values = self._judge(region, grid.surfaces)[0]
        chosen: list[int] = []
        left = np.where(grid.floors == 0, values, np.inf)
        while len(chosen) < STARTS and np.isfinite(left).any():
            chosen.append(int(left.argmin()))
            apart = np.abs(grid.stations - grid.stations[chosen[-1]])
            similar = np.abs(grid.genes[:, 2] - grid.genes[chosen[-1], 2]) < 0.45
            left[(apart[:, 0] < APART) & (apart[:, 1] < APART) & similar] = np.inf
        if len(values):
            chosen += [int(np.where(grid.floors == n, values, np.inf).argmin()) for n in range(1, len(region.floors))]
        return _Candidates(grid.genes[chosen], grid.floors[chosen], values[chosen]).best(len(chosen))

    def _with_hints(self, region: Region, starts: _Candidates, hints: Sequence[Minimum]) -> _Candidates:
        for hint in (hint.starts.best(1) for hint in hints if hint.surface.direction == region.direction):
            values = self._judge(region, region.arcs(hint.genes, hint.floors))[0]
            starts = starts.followed_by(replace(hint, values=values)).best(len(starts.values) + 1)
        return starts

    def _polished(
        self, region: Region, start: _Candidates, spreads: np.ndarray, effort: tuple[int, int]
    ) -> _Candidates:
        def objective(genes: np.ndarray, owners: np.ndarray) -> np.ndarray:
            return self._judge(region, _shaped(region, genes, start.floors[owners]))[0]

        genes, values = polish(
            objective, start.genes, spreads, *effort, FINALISTS if start.genes.shape[1] > 3 else None
        )
        return _Candidates(genes, start.floors, values)

    def _minimum(self, region: Region, best: _Candidates, starts: _Candidates) -> Minimum:
        surface = _shaped(region, best.genes, best.floors)
        slices = self.slope.cut(surface, self.method)
        edges = region.edges_touched(best.genes[0], surface, slices)
        # One step to either side in each gene shows whether the method gives up right beside the minimum.
        steps = np.diag(_spreads(best.genes, 0.003)[0])
        if surface.are_circles:
            steps[2, 2] = 0.003
        beside = best.genes + np.vstack([steps, -steps])
        statuses = self._judge(region, _shaped(region, beside, best.floors.repeat(len(beside))))[1]
        if np.isin(statuses, REJECTED).any():
            edges.append("rejected")
        return Minimum(float(best.values[0]), surface, edges, region.is_at_side(best.genes[0]), starts)


def _shaped(region: Region, genes: np.ndarray, floors: np.ndarray) -> Surfaces:
    return region.arcs(genes, floors) if genes.shape[1] == 3 else region.polylines(genes, floors)


def _with_corners(genes: np.ndarray, paths: np.ndarray) -> np.ndarray:
    return np.hstack([genes[:, :2], paths[:, 1:-1].reshape(len(paths), 2 * (paths.shape[1] - 2))])


def _spreads(genes: np.ndarray, share: float) -> np.ndarray:
    """A share of each surface's length along the ground, and half of that in height."""
    spreads = np.outer(share * (genes[:, 1] - genes[:, 0]), np.ones(genes.shape[1]))
    spreads[:, 3::2] /= 2
    return spreads
