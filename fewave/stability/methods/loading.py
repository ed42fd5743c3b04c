"""The loads on slices: open water, reinforcement, and the earthquake."""

import math

import numpy as np

from constitutive.simd.compiled import inlined
from fewave.stability.methods.strata import Record, Strata, between, fraction_of, mean_positive, pressure_head
from fewave.stability.methods.terms import Lake, Loads, Reading


@inlined
def _press_on_wall(piece: Record, water_weight: float, level: float, start: float, end: float) -> None:
    """Water on a vertical part of the body's outline, which is followed from the toe over the top."""
    first, last = max(level - start, 0.0), max(level - end, 0.0)
    force = water_weight * (last**2 - first**2) / 2
    piece.thrust += force
    piece.thrust_moment += force * (level - piece.y) - water_weight * (last**3 - first**3) / 3


@inlined
def _level(lake: Lake, at_rest: float) -> float:
    return min(at_rest, lake.ceiling) - lake.drop


@inlined
def _flood(strata: Strata, lake: Lake, piece: Record, previous_top: float) -> None:
    """Open water on the slice's top, and on a vertical face that leads up or down to it."""
    strip = strata.strips[piece.strip]
    lake_left = _level(lake, between(strip.lake_left, strip.lake_right, fraction_of(strip, piece.x - piece.width / 2)))
    lake_right = _level(lake, between(strip.lake_left, strip.lake_right, fraction_of(strip, piece.x + piece.width / 2)))
    top_left, top_right = piece.y - piece.rise / 2 + piece.depth_left, piece.y + piece.rise / 2 + piece.depth_right
    left, right = lake_left - top_left, lake_right - top_right
    pressure = strata.water_weight * mean_positive(left, right)
    piece.lake_change = pressure - strata.water_weight * mean_positive(left + lake.drop, right + lake.drop)
    piece.top_water = pressure * piece.width
    piece.thrust = -pressure * (top_right - top_left)
    piece.thrust_moment = piece.thrust * ((top_left + top_right) / 2 - piece.y)
    if top_left < previous_top - strata.rounding:  # a drop: the water stands on this slice; at a rise, on the last
        _press_on_wall(piece, strata.water_weight, lake_left, previous_top, top_left)
    elif top_left > previous_top + strata.rounding:
        beside = _level(lake, strata.strips[max(piece.strip - 1, 0)].lake_right)
        _press_on_wall(piece, strata.water_weight, beside, previous_top, top_left)


@inlined
def _fill_crack(strata: Strata, loads: Loads, lake: Lake, piece: Record) -> None:
    """Water in the crack behind the last slice: as given, or as high as the groundwater or the lake stands."""
    strip, tip = strata.strips[piece.strip], piece.y + piece.rise / 2
    fraction, mouth = fraction_of(strip, piece.x + piece.width / 2), tip + piece.depth_right
    level = tip + max(loads.crack_filling * piece.depth_right, pressure_head(strata, piece.strip, fraction, tip))
    level = min(level, max(lake.ceiling, mouth))
    above = _level(lake, between(strip.lake_left, strip.lake_right, fraction))
    _press_on_wall(piece, strata.water_weight, max(level, above) if above > mouth else level, mouth, tip)


@inlined
def _move_water_sideways(strata: Strata, lake: Lake, slices: np.ndarray) -> None:
    """The lake at the toe presses on each base at that base's own level; all other water loads the last slice.

    Below the toe its pressure on the toe acts from both sides, so that the depth of the lake plays no part.
    """
    first = slices[0]
    strip, toe = strata.strips[first.strip], first.y - first.rise / 2
    level = between(strip.lake_left, strip.lake_right, fraction_of(strip, first.x - first.width / 2))
    if first.depth_left > strata.rounding:  # the toe lies on a vertical face
        level = strata.strips[max(first.strip - 1, 0)].lake_right
    level, rest = _level(lake, level), 0.0
    for piece in slices:
        start, end = max(piece.y - piece.rise / 2, toe), max(piece.y + piece.rise / 2, toe)
        piece.thrust_beside = -strata.water_weight * mean_positive(level - start, level - end) * piece.rise
        rest += piece.thrust - piece.thrust_beside
    slices[-1].thrust_beside += rest


@inlined
def press_water(strata: Strata, loads: Loads, slices: np.ndarray, lake: Lake) -> None:
    top, has_water = slices[0].y - slices[0].rise / 2, False
    for piece in slices:
        piece.top_water = piece.thrust = piece.thrust_moment = piece.thrust_beside = piece.lake_change = 0.0
        if strata.strips[piece.strip].near_lake:
            _flood(strata, lake, piece, top)
            has_water = True
        top = piece.y + piece.rise / 2 + piece.depth_right
    if slices[-1].depth_right > 1000 * strata.rounding:
        _fill_crack(strata, loads, lake, slices[-1])
        has_water = True
    if has_water:
        _move_water_sideways(strata, lake, slices)


@inlined
def _pull(bar: Record, piece: Record, offset: float) -> None:
    """Add the force of a bar that crosses the base `offset` of its length from the middle.

    It pulls towards its end outside the body, and carries nothing where it would have to push to hold the body.
    """
    x, y = piece.x + offset * piece.width, piece.y + offset * piece.rise
    behind_x, behind_y = bar.x_right - x, bar.y_right - y
    if (bar.x_right - bar.x_left) * piece.sin < (bar.y_right - bar.y_left) * piece.cos:
        behind_x, behind_y = bar.x_left - x, bar.y_left - y
    length = math.hypot(behind_x, behind_y)
    along, across = behind_x * piece.cos + behind_y * piece.sin, behind_x * piece.sin - behind_y * piece.cos
    if not along + across * piece.tan_phi > 1e-9 * length:
        return
    force = min(bar.strength, bar.pullout * length)
    inward, upward = (piece.cos, piece.sin) if bar.tangent else (behind_x / length, behind_y / length)
    moment = force * offset * (upward * piece.width - inward * piece.rise)
    if bar.passive:
        piece.passive_vertical -= force * upward
        piece.passive_horizontal -= force * inward
        piece.passive_moment += moment
    else:
        piece.active_vertical -= force * upward
        piece.active_horizontal -= force * inward
        piece.active_moment += moment


@inlined
def anchor(strata: Strata, slices: np.ndarray) -> None:
    """Find where the reinforcement crosses the bases. A crack is no base, so nothing acts across it."""
    for piece in slices:
        piece.active_vertical = piece.active_horizontal = piece.active_moment = 0.0
        piece.passive_vertical = piece.passive_horizontal = piece.passive_moment = 0.0
    for bar in strata.reinforcement:
        run, rise, first = bar.x_right - bar.x_left, bar.y_right - bar.y_left, slices[0]
        before = run * (first.y - first.rise / 2 - bar.y_left) - rise * (first.x - first.width / 2 - bar.x_left)
        on_line = strata.rounding * math.hypot(run, rise)
        for piece in slices:  # `before` and `after` tell on which side of the bar the ends of the base lie
            after = run * (piece.y + piece.rise / 2 - bar.y_left) - rise * (piece.x + piece.width / 2 - bar.x_left)
            if (before > on_line) != (after > on_line):
                offset = min(max(before / (before - after), 0.0), 1.0) - 0.5
                x, y = piece.x + offset * piece.width - bar.x_left, piece.y + offset * piece.rise - bar.y_left
                if 0 < x * run + y * rise < run * run + rise * rise:
                    _pull(bar, piece, offset)
            before = after


@inlined
def reinforce(slices: np.ndarray, share: float) -> None:
    """Add the reinforcement to the loads; of the passive one the `share` 1/F, as of the soil's strength."""
    for piece in slices:
        piece.vertical += piece.active_vertical + share * piece.passive_vertical
        piece.horizontal += piece.active_horizontal + share * piece.passive_horizontal
        piece.moment += piece.active_moment + share * piece.passive_moment


@inlined
def remove_favourable(strata: Strata, slices: np.ndarray) -> None:
    """Take variable surcharge off the slices that it helps to hold at F = 1: those with α < φ."""
    for piece in slices:
        if piece.sin < piece.tan_phi * piece.cos:
            strip = strata.strips[piece.strip]
            variable = between(strip.variable_left, strip.variable_right, fraction_of(strip, piece.x))
            piece.vertical -= variable * piece.width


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
        piece.vertical = (1 + kv) * piece.weight + piece.top_water + piece.surcharge
        piece.horizontal = kh * piece.weight + piece.thrust
        piece.moment = kh * piece.weight_moment + piece.thrust_moment
        piece.pore = piece.pore_at_rest + (_excess_pore_pressure(piece, loads, kh, kv) if piece.pu > 0 else 0.0)
        if (piece.pore * piece.width - piece.vertical) * piece.tan_phi > piece.cohesion * piece.width:
            piece.pore = piece.vertical / piece.width + piece.cohesion / piece.tan_phi
