"""The factor of safety and the yield coefficient of many surfaces, by any method."""

import math

import numpy as np

from constitutive.simd.compiled import cached
from fewave.stability.methods.borowicka import borowicka, froehlich, move_loads_sideways
from fewave.stability.methods.classic import Outcome, bishop, fellenius, krey, moeller
from fewave.stability.methods.slices import cut, load
from fewave.stability.methods.spencer import spencer
from fewave.stability.methods.strips import Ground
from fewave.stability.methods.terms import Circle, Loads, Method, Slicing, Status
from fewave.stability.methods.vischer import vischer

LARGEST_KH = 10.0


@cached
def loaded_factor(
    ground: Ground, loads: Loads, slices: np.ndarray, circle: Circle, method: int, kh: float, kv: float
) -> Outcome:
    load(slices, loads, kh, kv)
    if method == Method.BISHOP:
        return bishop(slices, circle)
    if method == Method.FELLENIUS:
        return fellenius(slices, circle)
    if method == Method.SPENCER:
        factor, _, status = spencer(slices)
        return factor, status
    if method == Method.KREY:
        return krey(slices)
    if method == Method.MOELLER:
        return moeller(ground, slices)
    if method == Method.BOROWICKA or method == Method.SWEDISH:
        move_loads_sideways(ground, slices, kh)
        return borowicka(slices, method == Method.SWEDISH)
    if method == Method.FROEHLICH or method == Method.FROEHLICH_FELLENIUS:
        return froehlich(slices, circle, method == Method.FROEHLICH_FELLENIUS)
    return vischer(slices, circle, method == Method.VISCHER_FELLENIUS)


@cached
def _lower_factor(ground: Ground, loads: Loads, slices: np.ndarray, circle: Circle, method: int, kh: float) -> Outcome:
    """The lower factor of the two directions of kv. If the method fails for one of them, it has failed."""
    factor, status = loaded_factor(ground, loads, slices, circle, method, kh, loads.kv_first)
    if loads.kv_second != loads.kv_first and not math.isnan(factor):
        other, other_status = loaded_factor(ground, loads, slices, circle, method, kh, loads.kv_second)
        if not other >= factor:
            return other, other_status
    return factor, status


@cached
def _yield_coefficient(ground: Ground, loads: Loads, slices: np.ndarray, circle: Circle, method: int) -> Outcome:
    """The kh at which F = 1, by secants on the excess 1/F − 1, which is nearly straight in kh.

    A body that slides without an earthquake gets F − 1, so that a search is still led to the worst one.
    """
    if method == Method.MOELLER:  # it is 1 where Krey's factor is, but may jump on the way
        method = Method.KREY.value
    stable, sliding = 0.0, math.inf  # the bracket; where the method fails counts as beyond the root
    kh, last_kh, last_excess = 0.0, 0.0, math.nan
    for _ in range(40):
        factor, status = _lower_factor(ground, loads, slices, circle, method, kh)
        if kh == 0 and not factor > 1:
            return factor - 1, status
        excess = 1 / max(factor, 0.2) - 1 if not math.isnan(factor) else math.nan
        if abs(excess) < 1e-7:
            return kh, status
        stable, sliding = (kh, sliding) if excess < 0 else (stable, kh)
        if stable >= LARGEST_KH:
            return math.inf, Status.NO_YIELD
        if math.isnan(factor) and sliding - stable < 1e-3:
            break
        secant = kh - excess * (kh - last_kh) / (excess - last_excess)
        if not math.isnan(excess):
            last_kh, last_excess = kh, excess
        limit = min(sliding, 3 * stable + 0.5)
        kh = secant if stable < secant < limit else (stable + limit) / 2
    return math.nan, Status.NOT_CONVERGED


@cached
def assess(
    ground: Ground,
    loads: Loads,
    slicing: Slicing,
    method: int,
    paths: np.ndarray,
    circles: np.ndarray,
    kh: np.ndarray,
    scratch: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each surface's factor under its own kh, or its yield coefficient if `kh` is empty; and its status."""
    values, statuses = np.full(len(paths), np.nan), np.empty(len(paths), np.int64)
    for number in range(len(paths)):
        centre_x, centre_y, radius = circles[number]
        count, status = cut(ground, loads, slicing, paths[number], radius > 0, scratch)
        if status == Status.OK:
            slices, circle = scratch[:count], Circle(centre_x, centre_y, radius)
            if len(kh) == 0:
                values[number], status = _yield_coefficient(ground, loads, slices, circle, method)
            elif math.isnan(kh[number]):
                status = Status.NO_COEFFICIENT
            else:
                values[number], status = _lower_factor(ground, loads, slices, circle, method, kh[number])
        statuses[number] = status.value
    return values, statuses
