"""Where open water stands: each lake spreads until the ground reaches its level."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from fewave.model import Model
from fewave.model.seepage import Drawdown, Seepage

NO_WATER = -1e9  # m, the level where there is none


@dataclass(frozen=True)
class Pool:
    key: str
    left: float
    right: float
    level: float


@dataclass(frozen=True)
class OpenWater:
    left_level: float | None
    right_level: float | None
    pools: tuple[Pool, ...]

    def open_level(self, x: np.ndarray) -> np.ndarray:
        level = np.full(np.shape(x), NO_WATER)
        for pool in self.pools:
            level = np.maximum(level, np.where((x >= pool.left) & (x <= pool.right), pool.level, NO_WATER))
        return level


def open_water(model: Model, settings: Seepage, surface: np.ndarray, drawdown: Drawdown | None = None) -> OpenWater:
    """The lakes before or, with `drawdown`, after the drop."""
    left, right = (
        getattr(drawdown if drawdown is not None and drawdown.given(key) else settings, key)
        for key in ("left_level", "right_level")
    )
    seeds = [("seepage.left_level", -np.inf, left), ("seepage.right_level", np.inf, right)]
    for number, lake in enumerate(settings.lakes, 1):
        key = f"seepage.lakes[{number}]"
        if not surface[0, 0] <= lake.x <= surface[-1, 0] or lake.level <= np.interp(lake.x, *surface.T):
            raise model.error(key, f"({lake.x:g}, {lake.level:g}) is not above the ground; move x into the lake")
        seeds.append((f"{key}.level", lake.x, lake.level))
    pools = tuple(_flood(model, key, surface, x, level) for key, x, level in seeds if level is not None)
    for one, other in combinations(pools, 2):
        if max(one.left, other.left) < min(one.right, other.right) and one.level != other.level:
            raise model.error(other.key, f"no ground parts this lake from that of {one.key}; lower the higher one")
    return OpenWater(left, right, pools)


def _flood(model: Model, key: str, surface: np.ndarray, x: float, level: float) -> Pool:
    crest = surface[:, 1].max()
    if level > crest + 1e-9 * np.ptp(surface[:, 0]):
        raise model.error(
            key,
            f"the water level {level:g} lies above the crest at {crest:g}, so the section is overtopped; "
            "lower the level (for ground wholly under still water, use section.water_level in place of [seepage])",
        )
    mirrored = surface[::-1] * [-1, 1]
    return Pool(key, -_shore(mirrored, -x, min(level, crest)), _shore(surface, x, min(level, crest)), level)


def _shore(surface: np.ndarray, x: float, level: float) -> float:
    """The surface's first point right of `x` that reaches `level`.

    Up to there the level goes on inside the ground, so that it jumps only at a point of the surface.
    """
    reached = np.flatnonzero((surface[:, 0] >= x) & (surface[:, 1] >= level))
    if not reached.size:
        return np.inf
    if reached[0] == 0:
        return float(surface[0, 0])
    below, above = surface[reached[0] - 1 : reached[0] + 1, 0]
    return float(above - 1e-7 * (above - below))  # a wall that falls from that point stays dry
