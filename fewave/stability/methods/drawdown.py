"""What happens to slices between the three stages of a rapid drawdown (Duncan, Wright and Wong 1990).

Each step needs the normal forces that `pass_on` has left in the slices.
"""

import math

import numpy as np

from constitutive.simd.compiled import inlined
from fewave.stability.methods.interslice import base_strength
from fewave.stability.methods.strata import Record, Strata, between, fraction_of, pressure_head
from fewave.stability.methods.terms import Loads


@inlined
def undrained_strength(soil: Record, normal: float, shear: float) -> float:
    """Between the undrained and the drained envelope, by the ratio of principal stresses that consolidated the soil."""
    cos = 1 / math.hypot(1.0, soil.tan_phi)
    sin = soil.tan_phi * cos
    isotropic, at_failure = soil.envelope_d + normal * soil.envelope_tan_psi, soil.cohesion + normal * soil.tan_phi
    minor, minor_at_failure = normal + shear * (sin - 1) / cos, (normal - soil.cohesion * cos) * (1 - sin)
    if minor <= 0 or minor_at_failure <= 0:
        return min(isotropic, at_failure)
    ratio = (normal + shear * (sin + 1) / cos) / minor
    ratio_at_failure = (normal + soil.cohesion * cos) * (1 + sin) / minor_at_failure
    return ((ratio_at_failure - ratio) * isotropic + (ratio - 1) * at_failure) / (ratio_at_failure - 1)


@inlined
def consolidate(strata: Strata, slices: np.ndarray, share: float) -> None:
    """Give each slice that does not drain the su of its stresses before the drawdown; `share` is 1/F₁."""
    for piece in slices:
        soil, piece.su = strata.layers[piece.strip, piece.layer], math.nan
        if not math.isnan(soil.envelope_d):
            normal = max(piece.normal / piece.length - piece.pore, 0.0)
            piece.su = undrained_strength(soil, normal, share * (soil.cohesion + normal * soil.tan_phi))


@inlined
def lower_water_table(strata: Strata, loads: Loads, slices: np.ndarray) -> None:
    """Heads fall to the new lake, but by no more than the lake does. Soil that drains loses its water's weight."""
    for piece in slices:
        strip = strata.strips[piece.strip]
        fraction = fraction_of(strip, piece.x)
        before = piece.y + pressure_head(strata, piece.strip, fraction, piece.y)
        level = max(before - loads.drawdown, min(before, loads.drawn_level))
        floor = max(piece.y, level)
        for number in range(strip.layers):
            layer = strata.layers[piece.strip, number]
            top = between(layer.top_left, layer.top_right, fraction)
            if top > floor:
                lost = layer.drainable_weight * (top - floor) * piece.width
                piece.weight -= lost
                piece.weight_moment -= lost * ((top + floor) / 2 - piece.y)
                floor = top
        ru = strata.layers[piece.strip, piece.layer].ru
        piece.pore_at_rest = max(strata.water_weight * (level - piece.y), ru * piece.weight / piece.width)


@inlined
def shear_undrained(slices: np.ndarray) -> None:
    for piece in slices:
        if not math.isnan(piece.su):
            piece.cohesion, piece.tan_phi = piece.su, 0.0


@inlined
def drain_where_weaker(strata: Strata, slices: np.ndarray) -> bool:
    """Return c′ and φ′ to the slices that are weaker drained than undrained. Whether there are any."""
    any_drained = False
    for piece in slices:
        if not math.isnan(piece.su):
            soil = strata.layers[piece.strip, piece.layer]
            piece.cohesion, piece.tan_phi = soil.cohesion, soil.tan_phi
            if base_strength(piece) < piece.su * piece.length:
                any_drained = True
            else:
                piece.cohesion, piece.tan_phi = piece.su, 0.0
    return any_drained
