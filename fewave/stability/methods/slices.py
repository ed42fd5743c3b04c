"""Cutting a slip body into slices, and loading them.

A slice never straddles a strip's side or a change of soil along its base. In the sliding frame α is positive where
the base rises to the right, and horizontal loads are positive to the left, out of the slope.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from constitutive.simd.compiled import cached, inlined
from fewave.stability.methods.strips import Ground
from fewave.stability.methods.terms import Loads, Reading, Slicing, Status

Record = Any  # one row of a structured array

SLICE = np.dtype(
    [
        *((name, float) for name in ("x", "y", "width", "rise", "sin", "cos", "length")),  # the base and its middle
        *((name, float) for name in ("depth_left", "depth_right", "cohesion", "tan_phi", "pu")),
        ("weight", float),  # of soil and pore water, N/m
        ("weight_moment", float),  # weight times the centroid's height above the base
        ("top_load", float),  # open water and surcharge, downward
        ("thrust", float),  # open water and water in a crack, horizontal
        ("thrust_moment", float),
        ("thrust_beside", float),  # the same water, moved horizontally onto the slip surface
        ("lake_change", float),  # Δq, Pa
        ("pore_at_rest", float),  # u₀, Pa
        ("vertical", float),  # V: this and the next three are set by `load`
        ("horizontal", float),  # H
        ("moment", float),  # H times its height above the base
        ("pore", float),  # u₀ + Δu
        ("strip", np.int64),
    ]
)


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
def pressure_head(ground: Ground, index: int, fraction: float, y: float) -> float:
    strip, last = ground.strips[index], ground.heads.shape[2] - 1
    bottom = between(strip.bottom_left, strip.bottom_right, fraction)
    thickness = between(strip.top_left, strip.top_right, fraction) - bottom
    place = min(max((y - bottom) / thickness, 0.0), 1.0) * last if thickness > 0 else 0.0
    level = min(int(place), last - 1)
    return between(
        _head_at(ground, index, fraction, level), _head_at(ground, index, fraction, level + 1), place - level
    )


@inlined
def _head_at(ground: Ground, index: int, fraction: float, level: int) -> float:
    return between(ground.heads[index, 0, level], ground.heads[index, 1, level], fraction)


@inlined
def side_water(ground: Ground, index: int, x: float, y: float) -> float:
    """The pore water's force on the vertical from (x, y) up to the ground."""
    strip, last = ground.strips[index], ground.heads.shape[2] - 1
    if not strip.wet:
        return 0.0
    fraction = fraction_of(strip, x)
    bottom, top = (
        between(strip.bottom_left, strip.bottom_right, fraction),
        between(strip.top_left, strip.top_right, fraction),
    )
    area, head = 0.0, pressure_head(ground, index, fraction, y)
    for level in range(1, last + 1):
        next_y = between(bottom, top, level / last)
        if next_y > y:
            next_head = _head_at(ground, index, fraction, level)
            area += mean_positive(head, next_head) * (next_y - y)
            y, head = next_y, next_head
    return ground.water_weight * area


@inlined
def column_above(ground: Ground, index: int, fraction: float, y: float) -> tuple[float, float, int]:
    """The overburden on a point [Pa], its first moment about that point, and the layer that the point lies in."""
    stress, moment, floor, own = 0.0, 0.0, y, -1
    for number in range(ground.strips[index].layers):
        layer = ground.layers[index, number]
        top = between(layer.top_left, layer.top_right, fraction)
        if top > floor:
            share = layer.unit_weight * (top - floor)
            stress += share
            moment += share * ((top + floor) / 2 - y)
            floor = top
        if own < 0 and top > y + ground.rounding:
            own = number
    return stress, moment, own if own >= 0 else ground.strips[index].layers - 1


@inlined
def _base_soil(ground: Ground, index: int, fraction: float, y: float, own: int, effective: float) -> Record:
    """A surface that follows a boundary shears the weaker of the two soils."""
    upper = ground.layers[index, own]
    if own > 0:
        lower = ground.layers[index, own - 1]
        on_boundary = y - between(lower.top_left, lower.top_right, fraction) < 1000 * ground.rounding
        if on_boundary and lower.cohesion + effective * lower.tan_phi < upper.cohesion + effective * upper.tan_phi:
            own -= 1
    return ground.layers[index, own]


@inlined
def _weigh(ground: Ground, piece: Record) -> None:
    strip = ground.strips[piece.strip]
    fraction = fraction_of(strip, piece.x)
    overburden, moment, own = column_above(ground, piece.strip, fraction, piece.y)
    water = ground.water_weight * max(pressure_head(ground, piece.strip, fraction, piece.y), 0.0) if strip.wet else 0.0
    soil = _base_soil(ground, piece.strip, fraction, piece.y, own, max(overburden - water, 0.0))
    piece.weight, piece.weight_moment = overburden * piece.width, moment * piece.width
    piece.cohesion, piece.tan_phi, piece.pu = soil.cohesion, soil.tan_phi, soil.pu
    piece.pore_at_rest = max(water, soil.ru * overburden)
    piece.top_load = strip.surcharge * piece.width
    piece.thrust, piece.thrust_moment, piece.thrust_beside, piece.lake_change = 0.0, 0.0, 0.0, 0.0


@inlined
def _press_on_wall(piece: Record, water_weight: float, level: float, start: float, end: float) -> None:
    """Water on a vertical part of the body's outline, which is followed from the toe over the top."""
    first, last = max(level - start, 0.0), max(level - end, 0.0)
    force = water_weight * (last**2 - first**2) / 2
    piece.thrust += force
    piece.thrust_moment += force * (level - piece.y) - water_weight * (last**3 - first**3) / 3


@inlined
def _flood(ground: Ground, loads: Loads, piece: Record, previous_top: float) -> None:
    """Open water on the slice's top, and on a vertical face that leads up or down to it."""
    strip = ground.strips[piece.strip]
    lake_left = between(strip.lake_left, strip.lake_right, fraction_of(strip, piece.x - piece.width / 2))
    lake_right = between(strip.lake_left, strip.lake_right, fraction_of(strip, piece.x + piece.width / 2))
    top_left, top_right = piece.y - piece.rise / 2 + piece.depth_left, piece.y + piece.rise / 2 + piece.depth_right
    left, right = lake_left - top_left, lake_right - top_right
    pressure = ground.water_weight * mean_positive(left - loads.lake_drop, right - loads.lake_drop)
    piece.lake_change = pressure - ground.water_weight * mean_positive(left, right)
    piece.top_load += pressure * piece.width
    piece.thrust = -pressure * (top_right - top_left)
    piece.thrust_moment = piece.thrust * ((top_left + top_right) / 2 - piece.y)
    if top_left < previous_top - ground.rounding:  # a drop: the water stands on this slice; at a rise, on the last
        _press_on_wall(piece, ground.water_weight, lake_left - loads.lake_drop, previous_top, top_left)
    elif top_left > previous_top + ground.rounding:
        beside = ground.strips[max(piece.strip - 1, 0)].lake_right
        _press_on_wall(piece, ground.water_weight, beside - loads.lake_drop, previous_top, top_left)


@inlined
def _fill_crack(ground: Ground, loads: Loads, piece: Record) -> None:
    """Water in the crack behind the last slice: as given, or as high as the groundwater or the lake stands."""
    strip, tip = ground.strips[piece.strip], piece.y + piece.rise / 2
    fraction, mouth = fraction_of(strip, piece.x + piece.width / 2), tip + piece.depth_right
    level = tip + max(loads.crack_filling * piece.depth_right, pressure_head(ground, piece.strip, fraction, tip))
    lake = between(strip.lake_left, strip.lake_right, fraction) - loads.lake_drop
    _press_on_wall(piece, ground.water_weight, max(level, lake) if lake > mouth else level, mouth, tip)


@inlined
def _move_water_sideways(ground: Ground, loads: Loads, slices: np.ndarray) -> None:
    """The lake at the toe presses on each base at that base's own level; all other water loads the last slice.

    Below the toe its pressure on the toe acts from both sides, so that the depth of the lake plays no part.
    """
    first = slices[0]
    strip, toe = ground.strips[first.strip], first.y - first.rise / 2
    lake = between(strip.lake_left, strip.lake_right, fraction_of(strip, first.x - first.width / 2))
    if first.depth_left > ground.rounding:  # the toe lies on a vertical face
        lake = ground.strips[max(first.strip - 1, 0)].lake_right
    lake, rest = lake - loads.lake_drop, 0.0
    for piece in slices:
        start, end = max(piece.y - piece.rise / 2, toe), max(piece.y + piece.rise / 2, toe)
        piece.thrust_beside = -ground.water_weight * mean_positive(lake - start, lake - end) * piece.rise
        rest += piece.thrust - piece.thrust_beside
    slices[-1].thrust_beside += rest


@inlined
def _first_crossing(ground: Ground, index: int, x: float, y: float, gradient: float, end: float) -> float:
    """Where the base that starts at (x, y) first enters another layer, or `end`."""
    strip = ground.strips[index]
    for number in range(strip.layers - 1):
        layer = ground.layers[index, number]
        layer_gradient = (layer.top_right - layer.top_left) * strip.per_width
        gap = layer.top_left + layer_gradient * (x - strip.x_left) - y
        gap_at_end = gap + (layer_gradient - gradient) * (end - x)
        if gap * gap_at_end < 0 and min(abs(gap), abs(gap_at_end)) > ground.rounding:
            end = max(x + (end - x) * gap / (gap - gap_at_end), min(x + 2 * ground.rounding, end))
    return end


@inlined
def _outline(ground: Ground, path: np.ndarray, widest: float, tolerance: float, slices: np.ndarray) -> int:
    """Set the shape of the slices. Returns their number, or 0 if the path leaves the ground."""
    count, index = 0, 0
    for corner in range(len(path) - 1):
        x, y = path[corner, 0], path[corner, 1]
        run, rise, last_x = path[corner + 1, 0] - x, path[corner + 1, 1] - y, path[corner + 1, 0]
        gradient = rise / run
        cos = 1 / math.sqrt(1 + gradient * gradient)
        while x < last_x - ground.rounding:
            while index < len(ground.strips) - 1 and ground.strips[index].x_right <= x + ground.rounding:
                index += 1
            strip = ground.strips[index]
            end = last_x if index == len(ground.strips) - 1 else min(last_x, strip.x_right)
            end = _first_crossing(ground, index, x, y, gradient, end)
            if end - x > widest:
                end = x + (end - x) / math.ceil((end - x) / widest - 1e-9)
            if count == len(slices) or not _shape(slices[count], strip, x, y, end - x, gradient, cos, tolerance):
                return 0
            slices[count].strip = index
            x, y, count = end, y + (end - x) * gradient, count + 1
    return count


@inlined
def _shape(
    piece: Record, strip: Record, x: float, y: float, width: float, gradient: float, cos: float, tolerance: float
) -> bool:
    """Whether the slice that starts at (x, y) lies in the ground."""
    piece.width, piece.rise, piece.length = width, width * gradient, width * cos * (1 + gradient * gradient)
    piece.x, piece.y, piece.sin, piece.cos = x + width / 2, y + piece.rise / 2, gradient * cos, cos
    left, right = fraction_of(strip, x), fraction_of(strip, x + width)
    piece.depth_left = between(strip.top_left, strip.top_right, left) - y
    piece.depth_right = between(strip.top_left, strip.top_right, right) - y - piece.rise
    clear_left = y - between(strip.bottom_left, strip.bottom_right, left)
    clear_right = y + piece.rise - between(strip.bottom_left, strip.bottom_right, right)
    return min(piece.depth_left, piece.depth_right, clear_left, clear_right) >= -tolerance


@inlined
def _open_crack(slices: np.ndarray, count: int, depth: float, rounding: float) -> int:
    """End the body where its base last lies `depth` below the ground. A shallower body keeps its length."""
    for number in range(count - 1, -1, -1):
        piece = slices[number]
        if piece.depth_right >= depth:
            return number + 1
        if piece.depth_left > depth + rounding:
            kept = (piece.depth_left - depth) / (piece.depth_left - piece.depth_right)
            piece.x, piece.y = piece.x - (1 - kept) * piece.width / 2, piece.y - (1 - kept) * piece.rise / 2
            piece.width, piece.rise, piece.length = kept * piece.width, kept * piece.rise, kept * piece.length
            piece.depth_right = depth
            return number + 1
    return count


@inlined
def _reaches(slices: np.ndarray, depth: float) -> bool:
    for piece in slices:  # noqa: SIM110  (Numba compiles no generators)
        if max(piece.depth_left, piece.depth_right) >= depth:
            return True
    return False


@partial(cached, _nrt=False)  # without reference counting, which would cost as much as the slicing
def cut(
    ground: Ground, loads: Loads, slicing: Slicing, path: np.ndarray, is_arc: bool, slices: np.ndarray
) -> tuple[int, Status]:
    """Fill `slices` for the body above `path` and return their number. A vertical last segment is a crack."""
    widest = math.inf if is_arc else (path[-1, 0] - path[0, 0]) / slicing.slices
    count = _outline(ground, path, widest, slicing.tolerance, slices)
    if count == 0:
        return 0, Status.OUTSIDE
    if not _reaches(slices[:count], slicing.min_depth):
        return 0, Status.SHALLOW
    if loads.crack_depth > 0:
        count = _open_crack(slices, count, loads.crack_depth, ground.rounding)
    top, has_water = path[0, 1], False
    for number in range(count):
        piece = slices[number]
        _weigh(ground, piece)
        if ground.strips[piece.strip].near_lake:
            _flood(ground, loads, piece, top)
            has_water = True
        top = piece.y + piece.rise / 2 + piece.depth_right
    if slices[count - 1].depth_right > 1000 * ground.rounding:
        _fill_crack(ground, loads, slices[count - 1])
        has_water = True
    if has_water:
        _move_water_sideways(ground, loads, slices[:count])
    return count, Status.OK


def scratch_size(ground: Ground, corners: int, slicing: Slicing) -> int:
    """The most slices that a path can be cut into."""
    return slicing.slices + (corners + len(ground.strips)) * (ground.layers.shape[1] + 1)


@inlined
def _excess_pore_pressure(piece: Record, loads: Loads, kh: float, kv: float) -> float:
    """Δu = pu (ku W/b + Δq), after Goldscheider as described by Triantafyllidis (2013), section 1.3."""
    if loads.reading == Reading.VERTICAL:
        shaken = kv * piece.weight / piece.width
    elif loads.reading == Reading.HORIZONTAL:
        shaken = max(kh, kv) * piece.weight / piece.width
    else:
        shaken = max(kh, kv) * piece.pore_at_rest
    added = shaken + piece.lake_change
    return (piece.pu if added > 0 else min(piece.pu, loads.pu_fall)) * added


@inlined
def load(slices: np.ndarray, loads: Loads, kh: float, kv: float) -> None:
    """The pore pressure is held at the value that leaves a base no strength, so that no strength is negative."""
    for piece in slices:
        piece.vertical = (1 + kv) * piece.weight + piece.top_load
        piece.horizontal = kh * piece.weight + piece.thrust
        piece.moment = kh * piece.weight_moment + piece.thrust_moment
        piece.pore = piece.pore_at_rest + (_excess_pore_pressure(piece, loads, kh, kv) if piece.pu > 0 else 0.0)
        if (piece.pore * piece.width - piece.vertical) * piece.tan_phi > piece.cohesion * piece.width:
            piece.pore = piece.vertical / piece.width + piece.cohesion / piece.tan_phi
