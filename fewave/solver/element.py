"""The one-point quadrilateral with hourglass stiffness (Flanagan & Belytschko 1981), a pack at a time."""

from typing import Any, NamedTuple

import numpy as np

from constitutive.compiled import inlined
from constitutive.lanes import Lanes, any_of, load, maximum, spread, store, total
from constitutive.registry import advance
from constitutive.tensor import Tensor, dot, load_tensor
from constitutive.width import WIDTH
from fewave.solver import arrays as row
from fewave.solver.access import gather, partner, scatter_add
from fewave.solver.arrays import Elements, Scratch
from fewave.solver.damping import BRANCHES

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
def add_internal_forces(
    patch: Any, elements: Elements, velocity: np.ndarray, step: float, scratch: Scratch, keep_stress: bool
) -> bool:
    """Strain the patch's elements for `step` seconds and add their forces to `scratch.force`.

    Returns whether the time step is still stable and every strain finite.
    """
    first_velocity, corners = 2 * patch.first_slot, elements.corners
    law, constants, damping = patch.law, elements.constants[patch.soil], elements.filters[patch.soil]
    first_pack, first_state, state_size = patch.first_pack, patch.state_at, patch.state_size
    damped, undrained = patch.damped, patch.undrained
    soil_work = hourglass_work = spread(0.0)
    sound = True
    for number in range(patch.packs):
        pack = first_pack + number
        corner, shape_at, state_at = pack * 4 * WIDTH, pack * row.SHAPE_SIZE, first_state + number * state_size

        shape = _shape(elements.shape, shape_at)
        vx0, vy0 = gather(velocity, first_velocity, corners, corner)
        vx1, vy1 = gather(velocity, first_velocity, corners, corner + WIDTH)
        vx2, vy2 = gather(velocity, first_velocity, corners, corner + 2 * WIDTH)
        vx3, vy3 = gather(velocity, first_velocity, corners, corner + 3 * WIDTH)
        grad_vx, bending_x = _gradient(shape, vx0, vx1, vx2, vx3)
        grad_vy, bending_y = _gradient(shape, vy0, vy1, vy2, vy3)
        strain = Tensor(step * grad_vx.x, step * grad_vy.y, 0.0, (0.5 * step) * (grad_vx.y + grad_vy.x))
        _track_strain(elements.strain, pack * row.STRAIN_SIZE, strain)

        stiffness = step * load(elements.shape, shape_at + row.HOURGLASS_STIFFNESS)
        hourglass_x = _accumulate(elements.hourglass, pack * row.HOURGLASS_SIZE + row.FORCE_X, stiffness * bending_x)
        hourglass_y = _accumulate(elements.hourglass, pack * row.HOURGLASS_SIZE + row.FORCE_Y, stiffness * bending_y)
        hourglass_work += (hourglass_x - 0.5 * (stiffness * bending_x)) * bending_x
        hourglass_work += (hourglass_y - 0.5 * (stiffness * bending_y)) * bending_y

        seen = strain
        if damped:
            memory_at = patch.memory_at + number * BRANCHES * row.BRANCH_SIZE
            seen = Tensor(
                _filtered(damping, elements.memory, memory_at + row.XX, strain.xx),
                _filtered(damping, elements.memory, memory_at + row.YY, strain.yy),
                0.0,
                _filtered(damping, elements.memory, memory_at + row.XY, strain.xy),
            )
        if any_of(~(dot(strain, strain) < RUNAWAY_STRAIN**2)):
            patch.runaway_pack, sound = pack, False
            continue
        earlier_stress = load_tensor(elements.state, state_at)
        moduli = advance(law, constants, elements.state, state_at, seen)
        stress = load_tensor(elements.state, state_at)
        soil_work += (0.5 * shape.area) * dot(earlier_stress + stress, strain)
        if any_of(moduli.largest > load(elements.shape, shape_at + row.MODULUS_LIMIT)):
            sound = False

        pore_pressure = spread(0.0)
        if undrained:  # eq. 24
            swelling = shape.area * (strain.xx + strain.yy)
            shared_swelling = swelling + partner(swelling) if patch.paired else swelling
            rise = -load(elements.shape, shape_at + row.WATER_STIFFNESS) * shared_swelling
            pore_pressure = _accumulate(elements.pore_pressure, pack * WIDTH, rise)
            peak = maximum(pore_pressure, load(elements.peak_pore_pressure, pack * WIDTH))
            store(elements.peak_pore_pressure, pack * WIDTH, peak)
            soil_work -= (pore_pressure - 0.5 * rise) * swelling
        total_xx, total_yy = stress.xx - pore_pressure, stress.yy - pore_pressure  # eq. 23

        fx0, fx1, fx2, fx3 = _corner_forces(shape, total_xx, stress.xy, hourglass_x)
        fy0, fy1, fy2, fy3 = _corner_forces(shape, stress.xy, total_yy, hourglass_y)
        scatter_add(scratch.force, 0, corners, corner, fx0, fy0)
        scatter_add(scratch.force, 0, corners, corner + WIDTH, fx1, fy1)
        scatter_add(scratch.force, 0, corners, corner + 2 * WIDTH, fx2, fy2)
        scatter_add(scratch.force, 0, corners, corner + 3 * WIDTH, fx3, fy3)
        if keep_stress:
            store(scratch.stress, number * row.STRESS_SIZE + row.XX, total_xx)
            store(scratch.stress, number * row.STRESS_SIZE + row.YY, total_yy)
            store(scratch.stress, number * row.STRESS_SIZE + row.XY, stress.xy)
            store(scratch.stress, number * row.STRESS_SIZE + row.PORE, pore_pressure)

    patch.soil_work += total(soil_work)
    patch.hourglass_work += step * total(hourglass_work)
    return sound
