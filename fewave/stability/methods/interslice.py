"""The forces between slices and on their bases, for a shear X = λ f(x) E on the sides."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from constitutive.simd.compiled import cached, inlined
from fewave.stability.methods.classic import along_base, free_strength
from fewave.stability.methods.strata import Record

LEAST_M = 0.05
TRACE = 0.01  # of the strength of all bases


class Leftover(NamedTuple):
    force: float  # E behind the last slice
    moment: float
    least_m: float  # of the divisors that give E; the forces have a pole where one vanishes


@inlined
def shape_uniformly(slices: np.ndarray) -> None:
    for piece in slices:
        piece.shape = 1.0


@inlined
def shape_as_half_sine(slices: np.ndarray) -> None:
    toe = slices[0].x - slices[0].width / 2
    length = slices[-1].x + slices[-1].width / 2 - toe
    for piece in slices:
        piece.shape = math.sin(math.pi * (piece.x + piece.width / 2 - toe) / length)


@partial(cached, _nrt=False)
def pass_on(slices: np.ndarray, share: float, scale: float) -> Leftover:
    """Balance the forces on each slice in turn, from the toe. `share` is 1/F and `scale` is λ."""
    force = shear = moment = 0.0
    origin, least_m = slices[len(slices) // 2], math.inf
    for piece in slices:
        by_force = piece.cos + share * piece.tan_phi * piece.sin
        by_shear = piece.sin - share * piece.tan_phi * piece.cos
        m = by_force + scale * piece.shape * by_shear
        excess = along_base(piece) - share * free_strength(piece)
        piece.side_force = (force * by_force + shear * by_shear - excess) / m
        piece.side_shear = scale * piece.shape * piece.side_force
        inward, upward = force - piece.side_force, shear - piece.side_shear
        piece.normal = (piece.vertical - upward) * piece.cos - (piece.horizontal - inward) * piece.sin
        moment += upward * (piece.x - origin.x) - inward * (piece.y - origin.y) - piece.moment
        force, shear, least_m = piece.side_force, piece.side_shear, min(least_m, m)
    return Leftover(force, moment, least_m)


@inlined
def base_strength(piece: Record) -> float:
    """c l + (N − u l) tan φ, once `pass_on` has found N."""
    return piece.cohesion * piece.length + (piece.normal - piece.pore * piece.length) * piece.tan_phi


@inlined
def is_physical(slices: np.ndarray, share: float, scale: float) -> bool:
    """Whether no base is pulled beyond the apex of its envelope, where its shear would drive the body.

    Forces that dip against the slope do that to a steep head. A soil without cohesion may pass its apex by a trace,
    as it does wherever the pore water carries all of a slice.
    """
    pass_on(slices, share, scale)
    driving = total = 0.0
    for piece in slices:
        strength = base_strength(piece)
        if strength < 0 and piece.cohesion > 0:
            return False
        driving, total = driving + max(-strength, 0.0), total + abs(strength)
    return driving <= TRACE * total
