"""The one-point quadrilateral with hourglass stiffness (Flanagan & Belytschko 1981), a pack at a time."""

from typing import Any, NamedTuple

import numpy as np

from constitutive.compiled import inlined
from constitutive.lanes import Lanes, any_of, load, maximum, spread, store, total
from constitutive.registry import advance
from constitutive.tensor import Tensor, dot, load_tensor, plus_unit, store_tensor, zero
from constitutive.width import WIDTH
from fewave.solver import arrays as row
from fewave.solver.access import gather, partner, prefetch, scatter_add
from fewave.solver.arrays import HOURGLASS_SIZE, SHAPE_SIZE, STRAIN_SIZE, Elements, Scratch
from fewave.solver.damping import BRANCHES

TENSOR_SIZE = CORNERS_SIZE = 4 * WIDTH
MEMORY_SIZE = BRANCHES * row.BRANCH_SIZE
RUNAWAY_STRAIN = 1.0  # in one step: only an instability gets there


class Vector(NamedTuple):
    x: Lanes
    y: Lanes


class Shape(NamedTuple):
    N0: Vector  # ∇N of corner 0; corner 2 has the opposite
    N1: Vector  # ∇N of corner 1; corner 3 has the opposite
    skew: Vector
    area: Lanes


@inlined
def _shape(shapes: np.ndarray, at: int) -> Shape:
    return Shape(
        Vector(load(shapes, at + row.N0_X), load(shapes, at + row.N0_Y)),
        Vector(load(shapes, at + row.N1_X), load(shapes, at + row.N1_Y)),
        Vector(load(shapes, at + row.SKEW_X), load(shapes, at + row.SKEW_Y)),
        load(shapes, at + row.AREA),
    )


@inlined
def _gradient(shape: Shape, v0: Lanes, v1: Lanes, v2: Lanes, v3: Lanes) -> tuple[Vector, Lanes]:
    """The gradient of a nodal field, and the part of its hourglass mode that the gradient does not explain."""
    gradient = Vector(
        shape.N0.x * (v0 - v2) + shape.N1.x * (v1 - v3),
        shape.N0.y * (v0 - v2) + shape.N1.y * (v1 - v3),
    )
    return gradient, ((v0 + v2) - (v1 + v3)) - (shape.skew.x * gradient.x + shape.skew.y * gradient.y)


@inlined
def _corner_forces(shape: Shape, traction_x: Lanes, traction_y: Lanes, hourglass: Lanes) -> tuple[Lanes, ...]:
    """One component of the force on each corner: the transpose of `_gradient`, with the sign of a resistance."""
    along_x = shape.area * traction_x - hourglass * shape.skew.x
    along_y = shape.area * traction_y - hourglass * shape.skew.y
    on_2 = shape.N0.x * along_x + shape.N0.y * along_y
    on_3 = shape.N1.x * along_x + shape.N1.y * along_y
    return -on_2 - hourglass, hourglass - on_3, on_2 - hourglass, on_3 + hourglass


@inlined
def _filtered(damping: Any, memory: np.ndarray, at: int, strain: Lanes) -> Lanes:
    """One component of the strain increment as the law of a damped soil sees it."""
    seen = damping.direct * strain
    for branch in range(BRANCHES):
        before = load(memory, at + branch * row.BRANCH_SIZE)
        after = damping.decay[branch] * before + damping.gain[branch] * strain
        store(memory, at + branch * row.BRANCH_SIZE, after)
        seen += after - before
    return seen


@inlined
def _accumulate(array: np.ndarray, at: int, increment: Lanes) -> Lanes:
    value = load(array, at) + increment
    store(array, at, value)
    return value


@inlined
def _track_strain(strains: np.ndarray, at: int, increment: Tensor) -> None:
    stretch = _accumulate(strains, at + row.STRETCH, increment.xx - increment.yy)
    shear = _accumulate(strains, at + row.SHEAR, 2.0 * increment.xy)
    store(
        strains, at + row.PEAK_SQUARED, maximum(stretch * stretch + shear * shear, load(strains, at + row.PEAK_SQUARED))
    )


@inlined
def _strain_pack(elements: Elements, pack: int, velocity: np.ndarray, first: int, step: float) -> tuple[Tensor, Lanes]:
    """The strain increment of a pack, and twice the work on its hourglass modes, whose forces it updates."""
    corners, corner, shape_at = elements.corners, pack * CORNERS_SIZE, pack * SHAPE_SIZE
    vx0, vy0 = gather(velocity, first, corners, corner)
    vx2, vy2 = gather(velocity, first, corners, corner + 2 * WIDTH)
    vx1, vy1 = gather(velocity, first, corners, corner + WIDTH)
    vx3, vy3 = gather(velocity, first, corners, corner + 3 * WIDTH)
    shape = _shape(elements.shape, shape_at)
    grad_vx, bending_x = _gradient(shape, vx0, vx1, vx2, vx3)
    grad_vy, bending_y = _gradient(shape, vy0, vy1, vy2, vy3)
    strain = Tensor(step * grad_vx.x, step * grad_vy.y, 0.0, (0.5 * step) * (grad_vx.y + grad_vy.x))
    _track_strain(elements.strain, pack * STRAIN_SIZE, strain)

    stiffness, at = step * load(elements.shape, shape_at + row.HOURGLASS_STIFFNESS), pack * HOURGLASS_SIZE
    before_x, before_y = load(elements.hourglass, at + row.FORCE_X), load(elements.hourglass, at + row.FORCE_Y)
    after_x = _accumulate(elements.hourglass, at + row.FORCE_X, stiffness * bending_x)
    after_y = _accumulate(elements.hourglass, at + row.FORCE_Y, stiffness * bending_y)
    return strain, step * ((before_x + after_x) * bending_x + (before_y + after_y) * bending_y)


@inlined
def _as_the_law_sees_it(patch: Any, elements: Elements, number: int, strain: Tensor) -> Tensor:
    if not patch.damped:
        return strain
    damping, memory, at = elements.filters[patch.soil], elements.memory, patch.memory_at + number * MEMORY_SIZE
    return Tensor(
        _filtered(damping, memory, at + row.XX, strain.xx),
        _filtered(damping, memory, at + row.YY, strain.yy),
        0.0,
        _filtered(damping, memory, at + row.XY, strain.xy),
    )


@inlined
def _compress_water(elements: Elements, pack: int, swelling: Lanes, paired: bool) -> tuple[Lanes, Lanes]:
    """Eq. 24. Returns the excess pore pressure, and twice the work on the water."""
    stiffness = load(elements.shape, pack * SHAPE_SIZE + row.WATER_STIFFNESS)
    rise = -stiffness * (swelling + partner(swelling) if paired else swelling)
    pressure = _accumulate(elements.pore_pressure, pack * WIDTH, rise)
    store(elements.peak_pore_pressure, pack * WIDTH, maximum(pressure, load(elements.peak_pore_pressure, pack * WIDTH)))
    return pressure, (rise - 2.0 * pressure) * swelling


@inlined
def _push_corners(elements: Elements, pack: int, xx: Lanes, yy: Lanes, xy: Lanes, force: np.ndarray) -> None:
    """Add the forces of a total stress and of the hourglass modes to the nodes."""
    shape, at = _shape(elements.shape, pack * SHAPE_SIZE), pack * HOURGLASS_SIZE
    along_x = _corner_forces(shape, xx, xy, load(elements.hourglass, at + row.FORCE_X))
    along_y = _corner_forces(shape, xy, yy, load(elements.hourglass, at + row.FORCE_Y))
    for corner in range(4):
        scatter_add(force, 0, elements.corners, (4 * pack + corner) * WIDTH, along_x[corner], along_y[corner])


@inlined
def add_internal_forces(
    patch: Any, elements: Elements, velocity: np.ndarray, step: float, scratch: Scratch, keep_stress: bool
) -> bool:
    """Strain the patch's elements for `step` seconds and add their forces to `scratch.force`.

    Returns whether the time step is still stable and every strain finite. Three short loops over a few packs run faster
    than one long one: the processor can overlap their passes, and needs fewer registers. Each asks for the
    memory of the next, since the processor's own guesses come too late for so many arrays.
    """
    law, constants, first_velocity = patch.law, elements.constants[patch.soil], 2 * patch.first_slot
    first_pack, first_state, state_size = patch.first_pack, patch.state_at, patch.state_size
    undrained, paired, packs = patch.undrained, patch.paired, patch.packs
    soil_work = hourglass_work = spread(0.0)
    sound = True
    for first in range(0, packs, row.PACKS_AT_ONCE):
        last = min(first + row.PACKS_AT_ONCE, packs)
        for number in range(first, last):
            pack = first_pack + number
            for at in range(0, state_size, TENSOR_SIZE):
                prefetch(elements.state, first_state + number * state_size + at, TENSOR_SIZE)
            if undrained:
                prefetch(elements.pore_pressure, pack * WIDTH, WIDTH)
                prefetch(elements.peak_pore_pressure, pack * WIDTH, WIDTH)
            strain, work = _strain_pack(elements, pack, velocity, first_velocity, step)
            hourglass_work += work
            if any_of(~(dot(strain, strain) < RUNAWAY_STRAIN**2)):
                patch.runaway_pack, sound, strain = pack, False, zero()
            store_tensor(scratch.strain, (number - first) * TENSOR_SIZE, strain)

        for number in range(first, last):
            shape_at, state_at = (first_pack + number) * SHAPE_SIZE, first_state + number * state_size
            strain = load_tensor(scratch.strain, (number - first) * TENSOR_SIZE)
            strain = Tensor(strain.xx, strain.yy, 0.0, strain.xy)
            earlier_work = dot(load_tensor(elements.state, state_at), strain)
            moduli = advance(
                law, constants, elements.state, state_at, _as_the_law_sees_it(patch, elements, number, strain)
            )
            work = earlier_work + dot(load_tensor(elements.state, state_at), strain)
            soil_work += load(elements.shape, shape_at + row.AREA) * work
            if any_of(moduli.largest > load(elements.shape, shape_at + row.MODULUS_LIMIT)):
                sound = False

        for number in range(first, last):
            pack, pore_pressure = first_pack + number, spread(0.0)
            ahead = pack + row.PACKS_AT_ONCE
            prefetch(elements.shape, ahead * SHAPE_SIZE, SHAPE_SIZE)
            prefetch(elements.hourglass, ahead * HOURGLASS_SIZE, HOURGLASS_SIZE)
            prefetch(elements.strain, ahead * STRAIN_SIZE, STRAIN_SIZE)
            prefetch(elements.corners, ahead * CORNERS_SIZE, CORNERS_SIZE)
            if undrained:
                strain = load_tensor(scratch.strain, (number - first) * TENSOR_SIZE)
                swelling = load(elements.shape, pack * SHAPE_SIZE + row.AREA) * (strain.xx + strain.yy)
                pore_pressure, work = _compress_water(elements, pack, swelling, paired)
                soil_work += work
            stress = plus_unit(load_tensor(elements.state, first_state + number * state_size), -pore_pressure)  # eq. 23
            _push_corners(elements, pack, stress.xx, stress.yy, stress.xy, scratch.force)
            if keep_stress:
                store(scratch.stress, number * row.STRESS_SIZE + row.XX, stress.xx)
                store(scratch.stress, number * row.STRESS_SIZE + row.YY, stress.yy)
                store(scratch.stress, number * row.STRESS_SIZE + row.XY, stress.xy)
                store(scratch.stress, number * row.STRESS_SIZE + row.PORE, pore_pressure)

    patch.soil_work += 0.5 * total(soil_work)
    patch.hourglass_work += 0.5 * total(hourglass_work)
    return sound
