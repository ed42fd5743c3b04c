"""The factor of safety and the yield coefficient of many surfaces, by any method."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from constitutive.simd.compiled import cached, inlined
from fewave.stability.methods.borowicka import borowicka, froehlich, move_loads_sideways
from fewave.stability.methods.classic import Outcome, bishop, fellenius, krey, moeller
from fewave.stability.methods.drawdown import consolidate, drain_where_weaker, lower_water_table, shear_undrained
from fewave.stability.methods.interslice import pass_on, shape_uniformly
from fewave.stability.methods.loading import load, press_water, reinforce, remove_favourable
from fewave.stability.methods.morgenstern_price import morgenstern_price
from fewave.stability.methods.slices import cut
from fewave.stability.methods.spencer import spencer
from fewave.stability.methods.strata import Strata
from fewave.stability.methods.terms import Circle, Lake, Loads, Method, Quake, Slicing, Status
from fewave.stability.methods.vischer import vischer

LARGEST_KH = 10.0
uncounted = partial(cached, _nrt=False)  # without reference counting, which would cost as much as the methods


class Body(NamedTuple):
    strata: Strata
    loads: Loads
    slices: np.ndarray
    circle: Circle
    method: int


class LoadCase(NamedTuple):
    kh: float
    kv: float
    without_favourable: bool


class Equilibrium(NamedTuple):
    factor: float
    scale: float  # λ in X = λ f E; for Spencer's method tan θ
    status: Status


@uncounted
def _equilibrium(body: Body, case: LoadCase, share: float) -> Equilibrium:
    """With this `share` of the passive reinforcement."""
    strata, loads, slices, circle, method = body
    load(slices, loads, case.kh, case.kv)
    if method == Method.BOROWICKA or method == Method.SWEDISH:
        move_loads_sideways(strata, slices, case.kh)
    if case.without_favourable:
        remove_favourable(strata, slices)
    if len(strata.reinforcement):
        reinforce(slices, share)
    scale = 0.0
    if method == Method.BISHOP:
        factor, status = bishop(slices, circle)
    elif method == Method.FELLENIUS:
        factor, status = fellenius(slices, circle)
    elif method == Method.SPENCER:
        factor, angle, status = spencer(slices)
        scale = math.tan(angle)
    elif method == Method.MORGENSTERN_PRICE:
        factor, scale, status = morgenstern_price(slices)
    elif method == Method.KREY:
        factor, status = krey(slices)
    elif method == Method.MOELLER:
        factor, status = moeller(strata, slices)
    elif method == Method.BOROWICKA or method == Method.SWEDISH:
        factor, status = borowicka(slices, method == Method.SWEDISH)
    elif method == Method.FROEHLICH or method == Method.FROEHLICH_FELLENIUS:
        factor, status = froehlich(slices, circle, method == Method.FROEHLICH_FELLENIUS)
    else:
        factor, status = vischer(slices, circle, method == Method.VISCHER_FELLENIUS)
    return Equilibrium(factor, scale, status)


@inlined
def _is_held_passively(body: Body) -> bool:
    if len(body.strata.reinforcement):
        for piece in body.slices:
            if piece.passive_horizontal != 0 or piece.passive_vertical != 0:
                return True
    return False


@uncounted
def _reinforced(body: Body, case: LoadCase) -> Equilibrium:
    """Passive reinforcement is divided by F. So the share s that acts solves 1/F(s) = s, which is nearly straight."""
    if body.method == Method.MOELLER or not _is_held_passively(body):  # Möller's η compares full strengths
        return _equilibrium(body, case, 1.0)
    low, high = 0.0, math.inf  # the bracket; a share that leaves no equilibrium counts as too large
    share, last_share, last_excess = 0.7, math.nan, math.nan
    for _ in range(40):
        found = _equilibrium(body, case, share)
        excess = 1 / max(found.factor, 1e-6) - share if not math.isnan(found.factor) else math.nan
        if abs(excess) < 1e-6 * share or (share < 1e-3 and found.status == Status.NO_DRIVE):
            return found
        low, high = (share, high) if excess > 0 else (low, share)
        if math.isnan(excess) and high - low < 0.02:
            break
        secant = share - excess * (share - last_share) / (excess - last_excess)
        if not math.isnan(excess):
            last_share, last_excess = share, excess
        limit = min(high, 2 * share + 0.5)
        share = secant if low < secant < limit else share + excess / 2 if low < share + excess / 2 < limit else math.nan
        share = (low + limit) / 2 if math.isnan(share) else share
    return Equilibrium(math.nan, math.nan, Status.NOT_CONVERGED)


@inlined
def _find_forces(body: Body, found: Equilibrium) -> None:
    if body.method != Method.MORGENSTERN_PRICE:
        shape_uniformly(body.slices)
    pass_on(body.slices, 1 / found.factor, 0.0 if math.isnan(found.scale) else found.scale)


@uncounted
def _draw_down(body: Body) -> Equilibrium:
    """The first stage, before the drawdown. Unless the body fails in it, the slices are left as they are after it."""
    strata, loads, slices = body.strata, body.loads, body.slices
    press_water(strata, loads, slices, Lake(math.inf, 0.0))
    before = _reinforced(body, LoadCase(0.0, 0.0, False))
    if before.factor >= 1:
        _find_forces(body, before)
        consolidate(strata, slices, 1 / before.factor)
        lower_water_table(strata, loads, slices)
        press_water(strata, loads, slices, Lake(loads.drawn_level, loads.lake_drop))
    return before


@uncounted
def _solve(body: Body, case: LoadCase) -> Equilibrium:
    """After a drawdown, the lower of the second stage, undrained, and the third, drained where that is weaker."""
    if body.loads.drawdown == 0:
        return _reinforced(body, case)
    shear_undrained(body.slices)
    undrained = _reinforced(body, case)
    if not undrained.factor > 0:
        return undrained
    _find_forces(body, undrained)
    if not drain_where_weaker(body.strata, body.slices):
        return undrained
    drained = _reinforced(body, case)
    if not drained.factor > undrained.factor:
        return drained
    shear_undrained(body.slices)
    return _reinforced(body, case)


@uncounted
def _lowest(body: Body, quake: Quake) -> tuple[Equilibrium, LoadCase]:
    """Of both directions of kv, with and without favourable loads. If the method fails for one, it has failed."""
    worst = LoadCase(quake.kh, quake.kv_first, False)
    lowest = _solve(body, worst)
    for second_kv, without_favourable in ((True, False), (False, True), (True, True)):
        is_new = (quake.kv_second != quake.kv_first or not second_kv) and (
            body.loads.checks_favourable or not without_favourable
        )
        if is_new and not math.isnan(lowest.factor):
            case = LoadCase(quake.kh, quake.kv_second if second_kv else quake.kv_first, without_favourable)
            found = _solve(body, case)
            if not found.factor >= lowest.factor:
                lowest, worst = found, case
    return lowest, worst


@uncounted
def _yield_coefficient(body: Body, quake: Quake) -> Outcome:
    """The kh at which F = 1, by secants on the excess 1/F − 1, which is nearly straight in kh.

    A body that slides without an earthquake gets F − 1, so that a search is still led to the worst one.
    """
    stable, sliding = 0.0, math.inf  # the bracket; where the method fails counts as beyond the root
    kh, last_kh, last_excess = 0.0, 0.0, math.nan
    for _ in range(40):
        factor, _, status = _lowest(body, Quake(kh, quake.kv_first, quake.kv_second))[0]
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


@uncounted
def assess(
    strata: Strata,
    loads: Loads,
    slicing: Slicing,
    method: int,
    surfaces: tuple[np.ndarray, np.ndarray],
    quakes: np.ndarray,
    to_yield: bool,
    scratch: np.ndarray,
    found: tuple[np.ndarray, np.ndarray],
) -> None:
    """Fill `found` with each surface's factor under its row of `quakes`, or its yield coefficient; and its status."""
    (paths, circles), (values, statuses) = surfaces, found
    for number in range(len(paths)):
        circle = Circle(circles[number, 0], circles[number, 1], circles[number, 2])
        quake = Quake(quakes[number, 0], quakes[number, 1], quakes[number, 2])
        count, status = cut(strata, loads, slicing, paths[number], circle.radius > 0, scratch)
        body, value = Body(strata, loads, scratch[:count], circle, method), math.nan
        if status == Status.OK and math.isnan(quake.kh + quake.kv_first):
            status = Status.NO_COEFFICIENT
        elif status == Status.OK:
            before = _draw_down(body) if loads.drawdown > 0 else Equilibrium(math.inf, 0.0, status)
            if not before.factor >= 1:
                value, status = before.factor - to_yield, before.status
            elif to_yield:
                value, status = _yield_coefficient(body, quake)
            else:
                value, _, status = _lowest(body, quake)[0]
        values[number], statuses[number] = value, status.value


@uncounted
def balance(body: Body, quake: Quake) -> tuple[Equilibrium, LoadCase, float]:
    """Leave freshly cut slices with the loads and forces of the worst case. Also gives F before a drawdown."""
    before = _draw_down(body) if body.loads.drawdown > 0 else Equilibrium(math.inf, 0.0, Status.OK)
    found, case = before, LoadCase(0.0, 0.0, False)
    if before.factor >= 1:
        case = _lowest(body, quake)[1]
        found = _solve(body, case)
    _find_forces(body, found)
    return found, case, before.factor
