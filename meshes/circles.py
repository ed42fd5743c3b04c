"""Slip circles through two points of the ground, chosen by the greatest vertical thickness of their bodies."""

import numpy as np

from .mesh import Floats


def ground_between(surface: Floats, left: float, right: float, samples: int) -> Floats:
    """Points of the surface at even distances, followed by its corners."""
    x = np.linspace(left, right, samples + 2)[1:-1]
    corners = surface[(surface[:, 0] >= left) & (surface[:, 0] <= right)]
    return np.vstack([np.column_stack([x, np.interp(x, *surface.T)]), corners])


def circles_by_thickness(
    surface: Floats, toe: Floats, end: Floats, thicknesses: Floats, floor: float = -np.inf, samples: int = 2000
) -> tuple[Floats, Floats]:
    """The centre and the radius for each thickness, which is measured on `samples` verticals.

    They are NaN where the circle would leave the ground, overhang at its upper `end`, or pass below `floor`.

    The circles through two points lie inside one another, and each is known by its centre's rise over the chord.
    Of those that pass through a point at some depth under the surface, the flattest is nowhere deeper.
    """
    (left, right), middle, half = sorted([toe[0], end[0]]), (toe + end) / 2, np.linalg.norm(end - toe) / 2
    normal = np.sign(end[0] - toe[0]) * np.array([toe[1] - end[1], end[0] - toe[0]]) / (2 * half)
    ground = ground_between(surface, left, right, samples) - middle

    def flattest(points: Floats) -> Floats:
        below = -points @ normal
        rises = (half**2 - (points**2).sum(axis=-1)) / (2 * np.maximum(below, 1e-12 * half))
        return np.where(below > 1e-9 * half, rises, np.inf)

    rise = flattest(ground - thicknesses[:, None, None] * np.array([0.0, 1.0])).max(axis=1)
    rise[~np.isfinite(rise)] = np.nan  # the chord itself lies deeper
    centres, radii = middle + rise[:, None] * normal, np.hypot(rise, half)
    lowest = np.where((left < centres[:, 0]) & (centres[:, 0] < right), centres[:, 1] - radii, toe[1])
    exists = (rise <= flattest(ground).min()) & (lowest >= floor) & (centres[:, 1] >= end[1] - 1e-9 * half)
    return np.where(exists[:, None], centres, np.nan), np.where(exists, radii, np.nan)
