"""Vischer (1963): Bishop's and Fellenius' factors from the moments of the areas above a slip circle.

With ξ = x/R, each sum over slices is ∫ h f(ξ) dx, and z = ∫ f dξ is replaced by aξ + bξ³/3. The paper gives a and b
in a figure; they are those that match z at ξ = 0.5 and 0.9.
"""

import math
from functools import partial

import numpy as np

from constitutive.simd.compiled import cached, inlined
from fewave.stability.methods.classic import Outcome, driving_moment, ratio, water_between_slices
from fewave.stability.methods.terms import Circle, Status

INNER, OUTER = 0.5, 0.9

# All that lies above one soil's stretch of the circle. Second moments are about the vertical through the centre.
ZONE = np.dtype(
    [
        ("weight", float),  # Σ γ A
        ("weight_inertia", float),  # Σ γ J
        ("uplift", float),  # γw Au
        ("uplift_inertia", float),  # γw Ju
        ("horizontal_moment", float),  # Σ H x, which the paper does not have
        *((name, float) for name in ("tan_phi", "cohesion", "xi_from", "xi_to")),
    ]
)


@inlined
def _cubic(z_inner: float, z_outer: float) -> tuple[float, float]:
    b = 3 * (z_outer / OUTER - z_inner / INNER) / (OUTER**2 - INNER**2)
    return z_inner / INNER - b * INNER**2 / 3, b


@inlined
def _bishop_z(xi: float, mu: float) -> float:
    """The integral of 1 / (√(1 − ξ²) + μξ). With μ = 0 it is also that of Fellenius' pore pressure."""
    return (math.asin(xi) + mu * math.log(math.sqrt(1 - xi * xi) + mu * xi)) / (1 + mu * mu)


@inlined
def _fellenius_z(xi: float) -> float:
    """The integral of √(1 − ξ²)."""
    return (math.asin(xi) + xi * math.sqrt(1 - xi * xi)) / 2


@cached
def bishop_moment(zones: np.ndarray, radius: float, factor: float) -> float:
    """K + N + U of eq. 6, for an estimate of F."""
    moment = 0.0
    for zone in zones:
        mu = zone.tan_phi / factor
        a, b = _cubic(_bishop_z(INNER, mu), _bishop_z(OUTER, mu))
        effective = a * (zone.weight - zone.uplift) + b * (zone.weight_inertia - zone.uplift_inertia) / radius**2
        z_change = a * (zone.xi_to - zone.xi_from) + b * (zone.xi_to**3 - zone.xi_from**3) / 3
        moment += zone.tan_phi * radius * effective + zone.cohesion * radius**2 * z_change
    return moment


@cached
def fellenius_moment(zones: np.ndarray, radius: float) -> float:
    """K + N + U of eq. 7."""
    a_weight, b_weight = _cubic(_fellenius_z(INNER), _fellenius_z(OUTER))
    a_pore, b_pore = _cubic(_bishop_z(INNER, 0.0), _bishop_z(OUTER, 0.0))
    moment = 0.0
    for zone in zones:
        normal = a_weight * zone.weight + b_weight * zone.weight_inertia / radius**2 - zone.horizontal_moment / radius
        uplift = a_pore * zone.uplift + b_pore * zone.uplift_inertia / radius**2
        arc = radius * (math.asin(zone.xi_to) - math.asin(zone.xi_from))
        moment += radius * (zone.tan_phi * (normal - uplift) + zone.cohesion * arc)
    return moment


@partial(cached, _nrt=True)
def zones_of(slices: np.ndarray, circle: Circle) -> np.ndarray:
    zones, last = np.zeros(len(slices), ZONE), -1
    for piece in slices:
        x = piece.x - circle.x
        if last < 0 or zones[last].tan_phi != piece.tan_phi or zones[last].cohesion != piece.cohesion:
            last += 1
            zones[last].tan_phi, zones[last].cohesion = piece.tan_phi, piece.cohesion
            zones[last].xi_from = max((x - piece.width / 2) / circle.radius, -1.0)
        zone = zones[last]
        zone.xi_to = min((x + piece.width / 2) / circle.radius, 1.0)
        zone.weight += piece.vertical
        zone.weight_inertia += piece.vertical * x * x
        zone.uplift += piece.pore * piece.width
        zone.uplift_inertia += piece.pore * piece.width * x * x
        zone.horizontal_moment += (piece.horizontal + water_between_slices(piece)) * x
    return zones[: last + 1]


@partial(cached, _nrt=True)
def vischer(slices: np.ndarray, circle: Circle, fellenius_form: bool) -> Outcome:
    """The paper stops at one estimate of tan φ / F; here it is iterated to the end."""
    zones, driving = zones_of(slices, circle), driving_moment(slices, circle)
    if fellenius_form:
        return ratio(fellenius_moment(zones, circle.radius), driving)
    estimate = 1.0
    for _ in range(200):
        factor, status = ratio(bishop_moment(zones, circle.radius, estimate), driving)
        if status != Status.OK or factor < 1e-6 or abs(factor - estimate) < 1e-9 * factor:
            return factor, status
        estimate = factor
    return math.nan, Status.NOT_CONVERGED
