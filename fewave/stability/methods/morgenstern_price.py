"""Morgenstern and Price (1965): forces and moments balance, with X/E between the slices following a half sine."""

import math

import numpy as np

from constitutive.simd.compiled import cached, inlined
from fewave.stability.methods.classic import LARGEST_FACTOR, krey, toe_status
from fewave.stability.methods.interslice import LEAST_M, is_physical, pass_on, shape_as_half_sine
from fewave.stability.methods.spencer import is_wedge, spencer
from fewave.stability.methods.terms import Status

SCALES = (-0.6, 10.0)  # of λ, between which roots are looked for
LARGEST_STEP = 0.4  # of λ
NUDGE = 1e-6  # for the derivatives


@inlined
def _newton(slices: np.ndarray, share: float, scale: float) -> tuple[float, float, Status]:
    """Steps that would cross a pole of E are halved, so the root is never one of the false ones beyond."""
    share_step, scale_step = 0.0, 0.0
    for _ in range(30):
        left = pass_on(slices, share + share_step, scale + scale_step)
        if left.least_m <= 0 or not SCALES[0] <= scale + scale_step <= SCALES[1]:
            if share_step == 0 and scale_step == 0:
                break
            share_step, scale_step = share_step / 2, scale_step / 2
            continue
        share, scale = share + share_step, scale + scale_step
        by_share, by_scale = pass_on(slices, share + NUDGE, scale), pass_on(slices, share, scale + NUDGE)
        force_by_share, moment_by_share = by_share.force - left.force, by_share.moment - left.moment
        force_by_scale, moment_by_scale = by_scale.force - left.force, by_scale.moment - left.moment
        determinant = (force_by_share * moment_by_scale - force_by_scale * moment_by_share) / NUDGE
        share_step = (left.moment * force_by_scale - left.force * moment_by_scale) / determinant
        scale_step = (left.force * moment_by_share - left.moment * force_by_share) / determinant
        if abs(share_step) < 1e-6 * share and abs(scale_step) < 1e-5:
            factor = 1 / (share + share_step)
            return factor, scale + scale_step, Status.STEEP if left.least_m < LEAST_M else toe_status(slices, factor)
        damping = min(1.0, LARGEST_STEP / abs(scale_step), 0.6 * share / abs(share_step))
        if not damping > 0:
            break
        share_step, scale_step = damping * share_step, damping * scale_step
    return math.nan, math.nan, Status.NOT_CONVERGED


@cached
def morgenstern_price(slices: np.ndarray) -> tuple[float, float, Status]:
    """F and λ, starting from Spencer's root where there is one."""
    guess, angle, status = spencer(slices)
    shape_as_half_sine(slices)
    if status == Status.NO_DRIVE or is_wedge(slices):
        return guess, math.tan(angle), status
    if status == Status.NOT_CONVERGED:
        guess, angle = 1.1 * krey(slices)[0], 0.3
    share = 1 / min(max(guess, 0.05), 20.0) if math.isfinite(guess) else 0.1
    unphysical = math.nan, math.nan, Status.NOT_CONVERGED
    for start in (1.2 * math.tan(angle), 0.0, 0.8, 2.0):
        factor, scale, status = _newton(slices, share, start)
        if status == Status.NOT_CONVERGED:
            continue
        if not factor < LARGEST_FACTOR:
            return math.inf, math.nan, Status.NO_DRIVE
        if scale >= 0 or is_physical(slices, 1 / factor, scale):
            return factor, scale, status
        unphysical = factor, scale, Status.UNPHYSICAL
    return unphysical
