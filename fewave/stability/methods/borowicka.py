"""Borowicka's method for any surface and Fröhlich's for a circle. Equation numbers are Borowicka's."""

import math

import numpy as np

from constitutive.simd.compiled import cached, inlined
from fewave.stability.methods.classic import Outcome, along_base, driving_moment, free_strength, ratio
from fewave.stability.methods.strata import Strata, column_above, fraction_of
from fewave.stability.methods.terms import Circle, Status


@inlined
def _resultant(slices: np.ndarray) -> tuple[float, float]:
    """Outward and downward resultant of the loads, the pore pressure and pk = c cot φ (eq. 1 and 7)."""
    outward, downward = 0.0, 0.0
    for piece in slices:
        pressure = piece.pore - piece.cohesion / piece.tan_phi
        outward += piece.horizontal + pressure * piece.rise
        downward += piece.vertical - pressure * piece.width
    return outward, downward


@inlined
def _weight_above(strata: Strata, slices: np.ndarray, level: float) -> float:
    weight = 0.0
    for piece in slices:
        if piece.y >= level:
            weight += piece.weight
        elif piece.y + (piece.depth_left + piece.depth_right) / 2 > level:
            fraction = fraction_of(strata.strips[piece.strip], piece.x)
            weight += piece.width * column_above(strata, piece.strip, fraction, level)[0]
    return weight


@cached
def move_loads_sideways(strata: Strata, slices: np.ndarray, kh: float) -> None:
    """Give each segment the horizontal load of the horizontal strip beside it, in place of its slice's (Abb. 2).

    A strip that meets the surface twice loads the side of the head; all above the head loads the last segment.
    """
    level, weight_so_far = math.inf, 0.0
    for piece in slices[::-1]:
        piece.horizontal, start = piece.thrust_beside, piece.y - piece.rise / 2
        if kh != 0 and start < level:
            level, weight = start, _weight_above(strata, slices, start)
            piece.horizontal += kh * (weight - weight_so_far)
            weight_so_far = weight


@cached
def borowicka(slices: np.ndarray, swedish: bool) -> Outcome:
    """S of eq. 13, or the Swedish method's of eq. 14. With pk in n, n tan φ is the strength of a free slice."""
    outward, downward = _resultant(slices)
    delta = math.atan2(outward, downward)
    sin, cos = math.sin(delta), math.cos(delta)
    resisting, driving, least = 0.0, 0.0, 1.0
    for piece in slices:
        projection = 1.0 if swedish else piece.cos * cos - piece.sin * sin  # cos(α + δ)
        resisting += free_strength(piece) * projection
        driving += along_base(piece) * projection
        least = min(least, projection)
    factor, status = ratio(resisting, driving)
    return factor, Status.STEEP if status == Status.OK and least <= 0 else status


@cached
def froehlich(slices: np.ndarray, circle: Circle, fellenius_rule: bool) -> Outcome:
    """sin φ / sin φ₀, or tan φ / tan φ₀ (eq. 2 and 3). The balance of moments gives sin φ₀ = a / OM."""
    tan_phi, arc = slices[0].tan_phi, 0.0
    for piece in slices:
        arc += piece.length
        if piece.tan_phi != tan_phi:
            return math.nan, Status.SEVERAL_SOILS
    omega = arc / (2 * circle.radius)
    om = circle.radius / 2 * (1 + omega / math.sin(omega))
    outward, downward = _resultant(slices)
    sin_needed = driving_moment(slices, circle) / (math.hypot(outward, downward) * om)
    if fellenius_rule:
        return ratio(tan_phi * math.sqrt(max(1 - sin_needed**2, 0.0)), sin_needed)
    return ratio(tan_phi / math.hypot(1.0, tan_phi), sin_needed)
