"""Spencer (1967): all forces between slices are parallel, and forces and moments both balance."""

import math
from typing import NamedTuple

import numpy as np

from constitutive.simd.compiled import cached, inlined
from fewave.stability.methods.classic import LARGEST_FACTOR, along_base, free_strength, krey, ratio, toe_status
from fewave.stability.methods.interslice import LEAST_M, is_physical, shape_uniformly
from fewave.stability.methods.terms import Status

LARGEST_TURN = 0.25  # of θ in one step, rad
STEEPEST = math.radians(85)
LARGEST_DIP = math.radians(20)  # of θ against the slope, up to which roots are looked for


class Imbalance(NamedTuple):
    """The force and the moment that are left over, with their derivatives by 1/F and by θ."""

    force: float
    force_by_share: float
    force_by_angle: float
    moment: float
    moment_by_share: float
    moment_by_angle: float
    least_m: float  # over all slices
    least_passive_m: float  # over those with friction whose base dips against the forces between slices


@inlined
def _imbalance(slices: np.ndarray, share: float, angle: float) -> Imbalance:
    """Each slice needs Q = (T − (c l + (N − u l) tan φ) / F) / m from its neighbours; `share` is 1/F."""
    sin, cos, origin = math.sin(angle), math.cos(angle), slices[len(slices) // 2]
    force = force_by_share = force_by_angle = moment = moment_by_share = moment_by_angle = 0.0
    least_m = least_passive_m = math.inf
    for piece in slices:
        across, along = piece.sin * cos - piece.cos * sin, piece.cos * cos + piece.sin * sin  # of α − θ
        m, strength = along + share * piece.tan_phi * across, free_strength(piece)
        inverse = 1 / m
        q = (along_base(piece) - share * strength) * inverse
        q_by_share = -(strength + q * piece.tan_phi * across) * inverse
        q_by_angle = -q * (across - share * piece.tan_phi * along) * inverse
        x, y = piece.x - origin.x, piece.y - origin.y
        arm = x * sin - y * cos
        force, force_by_share, force_by_angle = force + q, force_by_share + q_by_share, force_by_angle + q_by_angle
        moment += q * arm - piece.moment
        moment_by_share += q_by_share * arm
        moment_by_angle += q_by_angle * arm + q * (x * cos + y * sin)
        least_m = min(least_m, m)
        if across < 0 and piece.tan_phi > 0:
            least_passive_m = min(least_passive_m, m)
    return Imbalance(
        force, force_by_share, force_by_angle, moment, moment_by_share, moment_by_angle, least_m, least_passive_m
    )


@inlined
def _newton(slices: np.ndarray, share: float, angle: float, lowest: float) -> tuple[float, float, Status]:
    """Steps that would cross a pole of Q are halved, so the root is never one of the false ones beyond."""
    share_step, turn = 0.0, 0.0
    for _ in range(30):
        left = _imbalance(slices, share + share_step, angle + turn)
        if left.least_m <= 0 or not lowest <= angle + turn <= STEEPEST:
            if share_step == 0 and turn == 0:
                break
            share_step, turn = share_step / 2, turn / 2
            continue
        share, angle = share + share_step, angle + turn
        determinant = left.force_by_share * left.moment_by_angle - left.force_by_angle * left.moment_by_share
        share_step = (left.moment * left.force_by_angle - left.force * left.moment_by_angle) / determinant
        turn = (left.force * left.moment_by_share - left.moment * left.force_by_share) / determinant
        if abs(share_step) < 1e-6 * share and abs(turn) < 1e-5:
            factor = 1 / (share + share_step)
            return factor, angle + turn, Status.STEEP if left.least_passive_m < LEAST_M else toe_status(slices, factor)
        damping = min(1.0, LARGEST_TURN / abs(turn), 0.6 * share / abs(share_step))
        if not damping > 0:
            break
        share_step, turn = damping * share_step, damping * turn
    return math.nan, math.nan, Status.NOT_CONVERGED


@inlined
def is_wedge(slices: np.ndarray) -> bool:
    first, differences = slices[0], 0.0
    for piece in slices:
        differences = max(differences, abs(piece.sin - first.sin), abs(piece.tan_phi - first.tan_phi))
    return differences < 1e-7


@cached
def spencer(slices: np.ndarray) -> tuple[float, float, Status]:
    """F and the inclination θ of the forces between slices. On one plane in one soil, the forces alone fix F."""
    first, last = slices[0], slices[-1]
    chord = math.atan2(last.y - first.y, last.x - first.x)
    strength, driving = 0.0, 0.0
    for piece in slices:
        strength, driving = strength + free_strength(piece), driving + along_base(piece)
    if is_wedge(slices):
        factor, status = ratio(strength, driving)
        return factor, chord, status
    guess, status = krey(slices)
    if status == Status.NO_DRIVE and ratio(strength, driving)[1] == Status.NO_DRIVE:
        return math.inf, math.nan, Status.NO_DRIVE
    share = 1 / min(max(1.1 * guess, 0.05), 20.0) if math.isfinite(guess) else 0.1
    unphysical = math.nan, math.nan, Status.NOT_CONVERGED
    for angle in (0.7 * chord, 0.0, chord + 0.3, 1.1):
        factor, inclination, status = _newton(slices, share, angle, min(chord, 0.0) - LARGEST_DIP)
        if status == Status.NOT_CONVERGED:
            continue
        if not factor < LARGEST_FACTOR:
            return math.inf, math.nan, Status.NO_DRIVE
        if inclination < 0:
            shape_uniformly(slices)
            if not is_physical(slices, 1 / factor, math.tan(inclination)):
                unphysical = factor, inclination, Status.UNPHYSICAL
                continue
        return factor, inclination, status
    return unphysical
