"""The one integrator of the rate laws: Heun's method with sub-steps that its own error estimate chooses.

It also keeps the skeleton out of tension. Extension that the grains cannot follow opens a gap, a strain tensor that
has to close again before the skeleton is loaded. The law itself sees only the skeleton's share of the strain, so
opening and closing leaves no trace in it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from constitutive.laws.law import Fields, Moduli
from constitutive.simd.compiled import inlined
from constitutive.simd.lanes import Lanes, Mask, any_of, leading, load, maximum, minimum, spread, sqrt, store, where
from constitutive.simd.tensor import (
    Tensor,
    choose,
    dot,
    has_positive_part,
    load_tensor,
    plus_unit,
    positive_part,
    store_tensor,
    trace,
    zero,
)

TOLERANCE = 2e-4  # on the difference between Euler's and Heun's stress in a sub-step, relative to the stress
INTERGRANULAR_TOLERANCE = 1e-3  # the same for h, relative to R
STRESS_RESOLUTION = 2e3  # Pa; below it, errors count absolutely and not relative to a vanishing stress
LARGEST_CHANGE = 0.1  # of the mean stress in a sub-step: no gap opens under a stress that is still compressive
LEVELLING = 2.0  # loss of the gap's deviator for each unit of strain; above 1, shear cannot build it up
SMALLEST_FRACTION = 1e-4  # of an increment, so that every call ends

# The two states that it integrates.
WITHOUT_MEMORY, WITH_MEMORY = Fields(gap=4), Fields(gap=4, void_ratio=1, intergranular_strain=4)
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


def integrated(
    Constants: Any, fields: Fields, tangent: Callable[..., Any], rate: Callable[..., Point]
) -> Callable[..., Moduli]:
    """Make a law's `advance` from its two compiled functions.

    `tangent(constants, point)` holds all that depends on the state alone, among it `.moduli` and `.stiffest`, a bound
    on the response to any strain. `rate(constants, tangent, point, strain)` is the change of the point. `Constants` is
    the named tuple of the law's numbers, with `p_t` and `floor`.
    """
    count, has_memory = len(Constants._fields), fields is WITH_MEMORY

    @inlined
    def advance(numbers: np.ndarray, state: np.ndarray, at: int, strain: Tensor) -> Moduli:
        constants = Constants(*leading(numbers, count))
        point = Point(plus_unit(load_tensor(state, at), -constants.p_t), spread(0.0), zero())
        if has_memory:
            h = constants.inverse_R * load_tensor(state, at + INTERGRANULAR)
            point = Point(point.stress, load(state, at + VOID_RATIO), h)
        gap = load_tensor(state, at + GAP)
        remaining = fraction = spread(1.0)
        while True:
            here = tangent(constants, point)
            scale = maximum(trace(point.stress) * (-1 / 3), STRESS_RESOLUTION)
            allowed, demanded = LARGEST_CHANGE * scale, here.stiffest * here.stiffest * dot(strain, strain)
            if any_of(demanded > allowed * allowed):
                fraction = minimum(fraction, maximum(allowed / sqrt(demanded), SMALLEST_FRACTION))
            fraction = minimum(fraction, remaining)

            # The gap g ≥ 0 and the stress T ≤ 0 exclude each other: g = ⟨g + T/stiffness⟩₊, with the new strain in g.
            step, new_gap = fraction * strain, zero()
            opening = here.stiffest * (gap + step) + plus_unit(point.stress, constants.floor)
            gapes = any_of(has_positive_part(opening) | (trace(gap) > 0.0))
            if gapes:
                new_gap = (1.0 / here.stiffest) * positive_part(opening)
                levelled = _levelled(new_gap, step) if has_memory else new_gap
                step, new_gap = step + (gap - new_gap), levelled

            first = rate(constants, here, point, step)
            euler = _plus(point, 1.0, first)
            correction = _plus(rate(constants, tangent(constants, euler), euler, step), -1.0, first)
            error, tolerated = 0.25 * _squared_error(correction, scale, has_memory), scale * scale
            heun = _plus(euler, 0.5, correction)

            # A lane at the smallest fraction goes on whatever its error, and a NaN is never rejected.
            accepted = (remaining > 0.0) & ~((error > tolerated) & (fraction > SMALLEST_FRACTION))
            point = _choose(accepted, _shortened(heun) if has_memory else heun, point)
            if gapes:
                gap = choose(accepted, new_gap, gap)
                store_tensor(state, at + GAP, gap)
            remaining = where(accepted, remaining - fraction, remaining)
            if not any_of(remaining > 0.0):
                break
            growth = 0.9 * sqrt(sqrt(tolerated / error))  # Euler's error is of second order in the step
            fraction = maximum(fraction * minimum(maximum(growth, 0.1), 4.0), SMALLEST_FRACTION)

        store_tensor(state, at, plus_unit(point.stress, constants.p_t))
        if has_memory:
            store(state, at + VOID_RATIO, point.void_ratio)
            store_tensor(state, at + INTERGRANULAR, constants.R * point.intergranular)
        return here.moduli

    return advance
