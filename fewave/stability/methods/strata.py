"""The section as vertical strips in which every boundary is straight, so that a slice's weight is a short sum.

All kernels work in the *sliding frame*, where the body moves towards −x: its toe is on the left and its head on the
right. For a slope that faces right they are given the mirrored strata.
"""

from typing import Any, NamedTuple

import numpy as np

from constitutive.simd.compiled import inlined

Record = Any  # one row of a structured array


def _at_both_sides(*names: str) -> list[tuple[str, type]]:
    return [(f"{name}_{side}", float) for name in names for side in ("left", "right")]


STRIP = np.dtype(
    [
        *_at_both_sides("x", "top", "bottom", "lake"),
        *_at_both_sides("surcharge", "variable"),  # Pa: all of it, and the part that is a variable action
        ("per_width", float),
        *((name, np.int64) for name in ("layers", "wet", "near_lake")),
    ]
)
LAYER = np.dtype(
    [
        *_at_both_sides("top", "su_level"),
        *((name, float) for name in ("unit_weight", "cohesion", "tan_phi", "su_gradient", "su_ratio", "ru", "pu")),
        ("drainable_weight", float),  # what a drawdown takes from the unit weight
        ("envelope_d", float),  # this and the next are NaN for a soil without an undrained envelope
        ("envelope_tan_psi", float),
        ("material", np.int64),
    ]
)
REINFORCEMENT = np.dtype(
    [*_at_both_sides("x", "y"), ("strength", float), ("pullout", float), ("tangent", np.int64), ("passive", np.int64)]
)


class Strata(NamedTuple):
    strips: np.ndarray  # STRIP, from left to right
    layers: np.ndarray  # LAYER, [strip, from the bottom up]
    heads: np.ndarray  # pressure head [m], [strip, left or right side, evenly from the bottom to the top]
    reinforcement: np.ndarray  # REINFORCEMENT
    water_weight: float  # N/m³
    rounding: float  # m

    def mirrored(self) -> "Strata":
        return self._replace(
            strips=_mirrored(self.strips),
            layers=_mirrored(self.layers),
            heads=self.heads[::-1, ::-1].copy(),
            reinforcement=_mirrored(self.reinforcement),
        )

    @property
    def soils(self) -> np.ndarray:
        """The layers of all strips in one row."""
        return self.layers[np.arange(self.layers.shape[1]) < self.strips["layers"][:, None]]


def _mirrored(records: np.ndarray) -> np.ndarray:
    swapped = records[::-1].copy()
    for left in (name for name in records.dtype.names or () if name.endswith("_left")):
        right, sign = left.replace("_left", "_right"), -1 if left == "x_left" else 1
        swapped[left], swapped[right] = sign * records[right][::-1], sign * records[left][::-1]
    return swapped


@inlined
def between(left: float, right: float, fraction: float) -> float:
    return left + (right - left) * fraction


@inlined
def fraction_of(strip: Record, x: float) -> float:
    return (x - strip.x_left) * strip.per_width


@inlined
def mean_positive(start: float, end: float) -> float:
    """The mean of max(0, f) for a straight f."""
    if start >= 0 and end >= 0:
        return (start + end) / 2
    return max(start, end) ** 2 / (2 * abs(end - start)) if start > 0 or end > 0 else 0.0


@inlined
def pressure_head(strata: Strata, index: int, fraction: float, y: float) -> float:
    strip, last = strata.strips[index], strata.heads.shape[2] - 1
    bottom = between(strip.bottom_left, strip.bottom_right, fraction)
    thickness = between(strip.top_left, strip.top_right, fraction) - bottom
    place = min(max((y - bottom) / thickness, 0.0), 1.0) * last if thickness > 0 else 0.0
    level = min(int(place), last - 1)
    return between(
        _head_at(strata, index, fraction, level), _head_at(strata, index, fraction, level + 1), place - level
    )


@inlined
def _head_at(strata: Strata, index: int, fraction: float, level: int) -> float:
    return between(strata.heads[index, 0, level], strata.heads[index, 1, level], fraction)


@inlined
def side_water(strata: Strata, index: int, x: float, y: float) -> float:
    """The pore water's force on the vertical from (x, y) up to the ground."""
    strip, last = strata.strips[index], strata.heads.shape[2] - 1
    if not strip.wet:
        return 0.0
    fraction = fraction_of(strip, x)
    bottom, top = (
        between(strip.bottom_left, strip.bottom_right, fraction),
        between(strip.top_left, strip.top_right, fraction),
    )
    area, head = 0.0, pressure_head(strata, index, fraction, y)
    for level in range(1, last + 1):
        next_y = between(bottom, top, level / last)
        if next_y > y:
            next_head = _head_at(strata, index, fraction, level)
            area += mean_positive(head, next_head) * (next_y - y)
            y, head = next_y, next_head
    return strata.water_weight * area


@inlined
def column_above(strata: Strata, index: int, fraction: float, y: float) -> tuple[float, float, int]:
    """The overburden on a point [Pa], its first moment about that point, and the layer that the point lies in."""
    stress, moment, floor, own = 0.0, 0.0, y, -1
    for number in range(strata.strips[index].layers):
        layer = strata.layers[index, number]
        top = between(layer.top_left, layer.top_right, fraction)
        if top > floor:
            share = layer.unit_weight * (top - floor)
            stress += share
            moment += share * ((top + floor) / 2 - y)
            floor = top
        if own < 0 and top > y + strata.rounding:
            own = number
    return stress, moment, own if own >= 0 else strata.strips[index].layers - 1


@inlined
def cohesion_at(layer: Record, fraction: float, y: float, effective: float) -> float:
    """c′, or su at a level and under a vertical effective stress."""
    if layer.su_gradient == 0 and layer.su_ratio == 0:
        return layer.cohesion
    depth = max(between(layer.su_level_left, layer.su_level_right, fraction) - y, 0.0)
    return max(layer.cohesion + layer.su_gradient * depth, layer.su_ratio * effective)
