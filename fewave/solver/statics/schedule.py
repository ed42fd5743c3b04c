"""The loading and damping schedule of a relaxation, from the time that shear waves take through the ground."""

from dataclasses import dataclass

import numpy as np

from fewave.solver.storage.body import Body

MAX_PERIODS = 60  # of the whole ground, after which a stage has failed
SHORTEST_PERIOD = 60  # steps
RAMP, LIFT_RAMP, CHECKS = 1.0, 0.4, 6  # periods over which a load is let in, and checks in each period
# The same with a coarse grid. All smooth modes then swing freely, so they need a gentler ramp not to overshoot.
COARSE_RAMP, COARSE_LIFT_RAMP, COARSE_CHECKS = 6.0, 2.0, 2
CORRECTIONS = 12  # in each period: they stay stable in soil that is three times as stiff as the coarse grid
COARSE_GAIN = 3.0  # ω² of the smooth modes over that of the slowest: soil under load is softer than the coarse grid
LEAST_COARSE_PERIOD = 200  # of the whole ground, in steps, from which a coarse grid pays


@dataclass(frozen=True)
class Schedule:
    """In steps."""

    ground_period: float  # of the slowest mode without a coarse grid
    period: float  # of the slowest mode
    ramp: float  # over which the load is let in
    stride: int  # from one check to the next
    correction_interval: int = 0  # from one correction of the coarse grid to the next, if there is one

    @classmethod
    def plain(cls, ground_period: float, is_lift: bool) -> "Schedule":
        ramp = ground_period * (LIFT_RAMP if is_lift else RAMP)
        return cls(ground_period, ground_period, ramp, int(ground_period / CHECKS) + 1)

    @classmethod
    def with_coarse_grid(cls, ground_period: float, cell_crossing: float, is_lift: bool) -> "Schedule":
        """The slowest mode that escapes the coarse grid has half a wave in one of its cells."""
        interval = max(round(2 * cell_crossing / CORRECTIONS), 1)
        period = interval * CORRECTIONS
        ramp = period * (COARSE_LIFT_RAMP if is_lift else COARSE_RAMP)
        return cls(ground_period, period, ramp, period // COARSE_CHECKS, interval)

    @property
    def most_steps(self) -> float:
        return MAX_PERIODS * self.ground_period

    @property
    def omega(self) -> float:
        return 2 * np.pi / self.period

    @property
    def least_omega(self) -> float:
        """Of ground that is close to failure."""
        return 0.2 * np.pi / self.ground_period

    @property
    def coarse_omega_squared(self) -> float:
        return COARSE_GAIN * self.omega**2


class Verticals:
    """Some verticals, the same for a mirrored body: the elements that each crosses, and its length in them."""

    def __init__(self, body: Body) -> None:
        corner_x = body.points[body.cells, 0]
        left, right = corner_x.min(axis=1), corner_x.max(axis=1)
        x = np.sort(body.centroids[:, 0])
        ranks = np.linspace(0, len(x) // 2, 8).astype(int)
        self._crossed = []
        for place in np.append(x[ranks], x[-1 - ranks]):
            cells = np.flatnonzero((left <= place) & (place <= right))
            share = (np.sign(place - left[cells]) + np.sign(right[cells] - place)) / 2
            self._crossed.append((cells, share * body.areas[cells] / (right[cells] - left[cells])))

    def period(self, slowness: np.ndarray) -> float:
        """Four times the longest that a wave takes from the base to the surface."""
        return max(
            round(4 * max((lengths * slowness[cells]).sum() for cells, lengths in self._crossed)), SHORTEST_PERIOD
        )
