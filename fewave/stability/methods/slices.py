"""Cutting a slip body into slices.

A slice never straddles a strip's side or a change of soil along its base. In the sliding frame α is positive where
the base rises to the right, and horizontal loads are positive to the left, out of the slope.
"""

import math
from functools import partial

import numpy as np

from constitutive.simd.compiled import cached, inlined
from fewave.stability.methods.loading import anchor, press_water
from fewave.stability.methods.strata import (
    Record,
    Strata,
    between,
    cohesion_at,
    column_above,
    fraction_of,
    pressure_head,
)
from fewave.stability.methods.terms import Lake, Loads, Slicing, Status

SLICE = np.dtype(
    [
        *((name, float) for name in ("x", "y", "width", "rise", "sin", "cos", "length")),  # the base and its middle
        *((name, float) for name in ("depth_left", "depth_right", "cohesion", "tan_phi", "pu")),
        ("weight", float),  # of soil and pore water, N/m
        ("weight_moment", float),  # weight times the centroid's height above the base
        ("surcharge", float),  # N/m
        ("top_water", float),  # open water, downward
        ("thrust", float),  # open water and water in a crack, horizontal
        ("thrust_moment", float),
        ("thrust_beside", float),  # the same water, moved horizontally onto the slip surface
        ("lake_change", float),  # Δq, Pa
        ("pore_at_rest", float),  # u₀, Pa
        ("vertical", float),  # V: this and the next three are set by `load`
        ("horizontal", float),  # H
        ("moment", float),  # of the loads about the middle of the base, positive as H above it turns
        ("pore", float),  # u₀ + Δu
        ("lever", float),  # of the shear on the base about a circle's centre, over the radius
        ("strip", np.int64),
        ("layer", np.int64),
        # The pull of reinforcement at its full strength, as loads.
        *((f"{mode}_{part}", float) for mode in ("active", "passive") for part in ("vertical", "horizontal", "moment")),
        ("su", float),  # after a staged drawdown; NaN where the soil drains
        ("shape", float),  # f(x) of the forces between slices; this and the next two are on the side towards the head
        ("side_force", float),  # E, positive in compression
        ("side_shear", float),  # X = λ f E
        ("normal", float),  # N, the total force on the base
    ]
)


@inlined
def _weaker_layer(strata: Strata, index: int, fraction: float, y: float, own: int, effective: float) -> int:
    """A surface that follows a boundary shears the weaker of the two soils."""
    if own > 0:
        upper, lower = strata.layers[index, own], strata.layers[index, own - 1]
        if y - between(lower.top_left, lower.top_right, fraction) < 1000 * strata.rounding:
            below = cohesion_at(lower, fraction, y, effective) + effective * lower.tan_phi
            if below < cohesion_at(upper, fraction, y, effective) + effective * upper.tan_phi:
                return own - 1
    return own


@inlined
def _weigh(strata: Strata, piece: Record) -> None:
    """The vertical effective stress that su goes by is that without the surcharge, which has not consolidated it."""
    strip = strata.strips[piece.strip]
    fraction = fraction_of(strip, piece.x)
    overburden, moment, own = column_above(strata, piece.strip, fraction, piece.y)
    water = strata.water_weight * max(pressure_head(strata, piece.strip, fraction, piece.y), 0.0) if strip.wet else 0.0
    total = overburden
    if strip.near_lake:
        lake = between(strip.lake_left - strip.top_left, strip.lake_right - strip.top_right, fraction)
        total += strata.water_weight * max(lake, 0.0)
    piece.layer = _weaker_layer(strata, piece.strip, fraction, piece.y, own, max(total - water, 0.0))
    soil = strata.layers[piece.strip, piece.layer]
    piece.weight, piece.weight_moment = overburden * piece.width, moment * piece.width
    piece.pore_at_rest = max(water, soil.ru * overburden)
    piece.cohesion = cohesion_at(soil, fraction, piece.y, total - piece.pore_at_rest)
    piece.tan_phi, piece.pu = soil.tan_phi, soil.pu
    piece.surcharge = between(strip.surcharge_left, strip.surcharge_right, fraction) * piece.width


@inlined
def _first_crossing(strata: Strata, index: int, x: float, y: float, gradient: float, end: float) -> float:
    """Where the base that starts at (x, y) first enters another layer, or `end`."""
    strip = strata.strips[index]
    for number in range(strip.layers - 1):
        layer = strata.layers[index, number]
        layer_gradient = (layer.top_right - layer.top_left) * strip.per_width
        gap = layer.top_left + layer_gradient * (x - strip.x_left) - y
        gap_at_end = gap + (layer_gradient - gradient) * (end - x)
        if gap * gap_at_end < 0 and min(abs(gap), abs(gap_at_end)) > strata.rounding:
            end = max(x + (end - x) * gap / (gap - gap_at_end), min(x + 2 * strata.rounding, end))
    return end


@inlined
def _outline(strata: Strata, path: np.ndarray, widest: float, tolerance: float, slices: np.ndarray) -> int:
    """Set the shape of the slices. Returns their number, or 0 if the path leaves the ground."""
    count, index = 0, 0
    for corner in range(len(path) - 1):
        x, y = path[corner, 0], path[corner, 1]
        run, rise, last_x = path[corner + 1, 0] - x, path[corner + 1, 1] - y, path[corner + 1, 0]
        gradient = rise / run
        cos = 1 / math.sqrt(1 + gradient * gradient)
        while x < last_x - strata.rounding:
            while index < len(strata.strips) - 1 and strata.strips[index].x_right <= x + strata.rounding:
                index += 1
            strip = strata.strips[index]
            end = last_x if index == len(strata.strips) - 1 else min(last_x, strip.x_right)
            end = _first_crossing(strata, index, x, y, gradient, end)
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
    strata: Strata, loads: Loads, slicing: Slicing, path: np.ndarray, is_arc: bool, slices: np.ndarray
) -> tuple[int, Status]:
    """Fill `slices` for the body above `path` and return their number. A vertical last segment is a crack."""
    widest = math.inf if is_arc else (path[-1, 0] - path[0, 0]) / slicing.slices
    count = _outline(strata, path, widest, slicing.tolerance, slices)
    if count == 0:
        return 0, Status.OUTSIDE
    if not _reaches(slices[:count], slicing.min_depth):
        return 0, Status.SHALLOW
    if loads.crack_depth > 0:
        count = _open_crack(slices, count, loads.crack_depth, strata.rounding)
    for piece in slices[:count]:
        _weigh(strata, piece)
    press_water(strata, loads, slices[:count], Lake(math.inf, loads.lake_drop))
    if len(strata.reinforcement):
        anchor(strata, slices[:count])
    return count, Status.OK


def scratch_size(strata: Strata, corners: int, slicing: Slicing) -> int:
    """The most slices that a path can be cut into."""
    return slicing.slices + (corners + len(strata.strips)) * (strata.layers.shape[1] + 1)
