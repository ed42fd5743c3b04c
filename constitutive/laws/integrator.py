"""The one integrator of the rate laws: the midpoint rule, or else Heun's method with sub-steps.

Waves strain a point little and smoothly from one time step to the next. Its last change then foretells the middle of
the next, and one evaluation there is of second order. Where the change turns out large or other than foretold, Heun's
method takes over, with sub-steps that its own error estimate chooses.

That also keeps the skeleton out of tension. Extension that the grains cannot follow opens a gap, a strain tensor that
has to close again before the skeleton is loaded. The law itself sees only the skeleton's share of the strain, so
opening and closing leaves no trace in it.

The state is summed in double precision. Its rates need only single, which halves their cost.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from constitutive.laws.law import Fields, Moduli
from constitutive.simd.compiled import inlined
from constitutive.simd.lanes import (
    Lanes,
    Mask,
    any_of,
    leading,
    load,
    maximum,
    minimum,
    narrowed,
    reload_from_here,
    spread,
    sqrt,
    store,
    where,
    widened,
)
from constitutive.simd.singles import load_singles, store_singles
from constitutive.simd.tensor import (
    Tensor,
    choose,
    dot,
    has_positive_part,
    load_tensor,
    narrowed_strain,
    narrowed_tensor,
    plus_unit,
    positive_part,
    store_tensor,
    trace,
    zero,
)
from constitutive.simd.width import WIDTH

TOLERANCE = 2e-4  # on the difference between Euler's and Heun's stress in a sub-step, relative to the stress
INTERGRANULAR_TOLERANCE = 1e-3  # the same for h, relative to R
STRESS_RESOLUTION = 2e3  # Pa; below it, errors count absolutely and not relative to a vanishing stress
LARGEST_CHANGE = 0.1  # of the mean stress in a sub-step: no gap opens under a stress that is still compressive
LEVELLING = 2.0  # loss of the gap's deviator for each unit of strain; above 1, shear cannot build it up
SMALLEST_FRACTION = 1e-4  # of an increment, so that every call ends
# For the midpoint rule: the largest step, as the stiffest response over the mean stress and as the strain over R, and
# how far the changes of stress and intergranular strain may be from the last ones.
SMOOTH_STRESS, FORETOLD_STRESS = 0.15, 0.005
SMOOTH_INTERGRANULAR, FORETOLD_INTERGRANULAR = 0.1, 0.03
NEAR_ORIGIN = 0.01  # of R: the longest step that may pass h = 0, where the rate of h has a cusp

# The two states that it integrates. The last change holds those of the stress and of h/R, as pairs of singles.
WITHOUT_MEMORY = Fields(gap=4, last_change=4)
WITH_MEMORY = Fields(gap=4, void_ratio=1, intergranular_strain=4, last_change=4)
GAP, VOID_RATIO, INTERGRANULAR = map(WITH_MEMORY.offset, ("gap", "void_ratio", "intergranular_strain"))


class Point(NamedTuple):
    """The state of the skeleton, or its change. The intergranular strain is in units of R."""

    stress: Tensor  # T − p_t·1
    void_ratio: Lanes
    intergranular: Tensor


@inlined
def _plus(point: Point, share: float, change: Point) -> Point:
    return Point(
        point.stress + share * change.stress,
        point.void_ratio + share * change.void_ratio,
        point.intergranular + share * change.intergranular,
    )


@inlined
def _narrowed(point: Point) -> Point:
    return Point(narrowed_tensor(point.stress), narrowed(point.void_ratio), narrowed_tensor(point.intergranular))


@inlined
def _load_change(state: np.ndarray, at: int, void_ratio: Lanes) -> Point:
    xx, yy = load_singles(state, at), load_singles(state, at + WIDTH)
    zz, xy = load_singles(state, at + 2 * WIDTH), load_singles(state, at + 3 * WIDTH)
    return Point(Tensor(xx[0], yy[0], zz[0], xy[0]), void_ratio, Tensor(xx[1], yy[1], zz[1], xy[1]))


@inlined
def _store_change(state: np.ndarray, at: int, change: Point) -> None:
    stress, h = change.stress, change.intergranular
    store_singles(state, at, stress.xx, h.xx)
    store_singles(state, at + WIDTH, stress.yy, h.yy)
    store_singles(state, at + 2 * WIDTH, stress.zz, h.zz)
    store_singles(state, at + 3 * WIDTH, stress.xy, h.xy)


@inlined
def _choose(mask: Mask, a: Point, b: Point) -> Point:
    return Point(
        choose(mask, a.stress, b.stress),
        where(mask, a.void_ratio, b.void_ratio),
        choose(mask, a.intergranular, b.intergranular),
    )


@inlined
def _squared_error(heun_minus_euler: Point, scale: Lanes, has_memory: bool) -> Lanes:
    """In units of the tolerance, times scale²."""
    error = dot(heun_minus_euler.stress, heun_minus_euler.stress) * (1 / TOLERANCE**2)
    if has_memory:
        h = heun_minus_euler.intergranular
        error = maximum(error, dot(h, h) * (1 / INTERGRANULAR_TOLERANCE**2) * (scale * scale))
    return error


@inlined
def _shortened(point: Point) -> Point:
    """Scale h back to ρ = 1."""
    h = point.intergranular
    if any_of(dot(h, h) > 1.0):
        h = (1.0 / sqrt(maximum(dot(h, h), 1.0))) * h
    return Point(point.stress, point.void_ratio, h)


@inlined
def _levelled(gap: Tensor, step: Tensor) -> Tensor:
    """Loose grains hold no crack open: as they are strained, the gap keeps its volume and loses its direction."""
    deviator = plus_unit(gap, trace(gap) * (-1 / 3))
    share = LEVELLING * sqrt(dot(step, step) / (dot(deviator, deviator) + 1e-200))
    return gap - minimum(share, 1.0) * deviator


@inlined
def _as_foretold(change: Point, last: Point, start: Point, scale: Lanes, has_memory: bool) -> Mask:
    miss = change.stress - last.stress
    holds = dot(miss, miss) <= FORETOLD_STRESS**2 * (scale * scale)
    if has_memory:
        h, miss = change.intergranular, change.intergranular - last.intergranular
        clear_of_origin = dot(h, h) <= maximum(0.25 * dot(start.intergranular, start.intergranular), NEAR_ORIGIN**2)
        holds = holds & (dot(miss, miss) <= FORETOLD_INTERGRANULAR**2) & clear_of_origin
    return holds


def integrated(
    Constants: Any, fields: Fields, tangent: Callable[..., Any], rate: Callable[..., Point]
) -> Callable[..., Moduli]:
    """Make a law's `advance` from its two compiled functions.

    `tangent(constants, point)` holds all that depends on the state alone, among it `.moduli` and `.stiffest`, a bound
    on the response to any strain. `rate(constants, tangent, point, strain)` is the change of the point. `Constants` is
    the named tuple of the law's numbers, with `p_t`, `floor` and `smooth_stress`; with 0 for the last, every step is
    Heun's.
    """
    count, has_memory = len(Constants._fields), fields is WITH_MEMORY
    last_change = fields.offset("last_change")

    @inlined
    def in_sub_steps(
        constants: Any, state: np.ndarray, at: int, point: Point, strain: Tensor, remaining: Lanes
    ) -> Point:
        """Take the point through the share of the strain that remains: all or, in some lanes, nothing."""
        gap, fraction = load_tensor(state, at + GAP), spread(1.0)
        while True:
            at_start = _narrowed(point)
            here = tangent(constants, at_start)
            scale = maximum(trace(at_start.stress) * (-1 / 3), STRESS_RESOLUTION)
            allowed, demanded = LARGEST_CHANGE * scale, here.stiffest * here.stiffest * dot(strain, strain)
            if any_of(demanded > allowed * allowed):
                fraction = minimum(fraction, maximum(allowed / sqrt(demanded), SMALLEST_FRACTION))
            fraction = minimum(fraction, remaining)

            # The gap g ≥ 0 and the stress T ≤ 0 exclude each other: g = ⟨g + T/stiffness⟩₊, with the new strain in g.
            step, new_gap = fraction * strain, zero()
            stiffest = widened(here.stiffest)  # or rounding would let the gap leak
            opening = stiffest * (gap + step) + plus_unit(point.stress, constants.floor)
            gapes = any_of(has_positive_part(opening) | (trace(gap) > 0.0))
            if gapes:
                new_gap = (1.0 / stiffest) * positive_part(opening)
                levelled = _levelled(new_gap, step) if has_memory else new_gap
                step, new_gap = step + (gap - new_gap), levelled

            D = narrowed_strain(step)
            first = rate(constants, here, at_start, D)
            euler = _narrowed(_plus(at_start, 1.0, first))
            correction = _narrowed(_plus(rate(constants, tangent(constants, euler), euler, D), -1.0, first))
            error, tolerated = 0.25 * _squared_error(correction, scale, has_memory), scale * scale
            heun = _plus(point, 1.0, _plus(first, 0.5, correction))

            # A lane at the smallest fraction goes on whatever its error, and a NaN is never rejected.
            accepted = (remaining > 0.0) & ~((error > tolerated) & (fraction > SMALLEST_FRACTION))
            point = _choose(accepted, _shortened(heun) if has_memory else heun, point)
            if gapes:
                gap = choose(accepted, new_gap, gap)
                store_tensor(state, at + GAP, gap)
            remaining = where(accepted, remaining - fraction, remaining)
            if not any_of(remaining > 0.0):
                return point
            growth = 0.9 * sqrt(sqrt(tolerated / error))  # Euler's error is of second order in the step
            fraction = maximum(fraction * minimum(maximum(growth, 0.1), 4.0), SMALLEST_FRACTION)

    @inlined
    def loaded(constants: Any, state: np.ndarray, at: int) -> Point:
        stress = plus_unit(load_tensor(state, at), -constants.p_t)
        if not has_memory:
            return Point(stress, spread(0.0), zero())
        return Point(stress, load(state, at + VOID_RATIO), constants.inverse_R * load_tensor(state, at + INTERGRANULAR))

    @inlined
    def keep(constants: Any, state: np.ndarray, at: int, point: Point, change: Point) -> None:
        store_tensor(state, at, plus_unit(point.stress, constants.p_t))
        _store_change(state, at + last_change, change)
        if has_memory:
            store(state, at + VOID_RATIO, point.void_ratio)
            store_tensor(state, at + INTERGRANULAR, constants.R * point.intergranular)

    @inlined
    def advance(numbers: np.ndarray, state: np.ndarray, at: int, strain: Tensor) -> Moduli:
        constants = Constants(*leading(numbers, count))
        start, D = _narrowed(loaded(constants, state, at)), narrowed_strain(strain)
        last = _load_change(state, at + last_change, (1.0 + start.void_ratio) * trace(D))
        middle = _plus(start, 0.5, last)
        here = tangent(constants, middle)
        change = _narrowed(rate(constants, here, middle, D))

        scale, squared = trace(start.stress) * (-1 / 3), dot(D, D)
        is_short = here.stiffest * here.stiffest * squared < (constants.smooth_stress * scale) * (
            constants.smooth_stress * scale
        )
        if has_memory:
            is_short = is_short & (squared <= (SMOOTH_INTERGRANULAR * constants.R) ** 2)
        gapes = has_positive_part(plus_unit(start.stress + change.stress, constants.floor))
        gapes = gapes | (trace(load_tensor(state, at + GAP)) > 0.0)
        is_rough = gapes | ~(is_short & _as_foretold(change, last, start, scale, has_memory))

        reload_from_here()
        before = loaded(constants, state, at)
        point = _plus(before, 1.0, change)
        point = _shortened(point) if has_memory else point
        if not any_of(is_rough):
            keep(constants, state, at, point, change)
            return here.moduli
        point = in_sub_steps(constants, state, at, _choose(is_rough, before, point), strain, where(is_rough, 1.0, 0.0))
        # A long step foretells nothing, and would falsify the next moduli.
        taken = _choose(is_short, _plus(point, -1.0, before), Point(zero(), spread(0.0), zero()))
        keep(constants, state, at, point, _choose(is_rough, taken, change))
        return here.moduli

    return advance
