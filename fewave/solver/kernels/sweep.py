"""Taking a patch's elements through one step, in the order that suits the processor.

The loops ask for the memory that they will need next, since the processor's own guesses come too late for so many
arrays.
"""

from typing import Any

from constitutive.laws.elastic import hooke
from constitutive.laws.kernel import MODULI_SIZE, advance_packs, load_moduli
from constitutive.simd.compiled import inlined
from constitutive.simd.lanes import Lanes, prefetch, spread, total
from constitutive.simd.tensor import TENSOR_SIZE, load_tensor, store_tensor
from constitutive.simd.width import WIDTH
from fewave.solver.kernels.element import (
    Sweep,
    as_the_law_sees_it,
    is_too_stiff,
    limit_hourglass,
    push_pack,
    shape_of,
    skeleton_work,
    strain_pack,
)
from fewave.solver.storage.arrays import (
    CORNERS_SIZE,
    HOURGLASS_SIZE,
    MEMORY_SIZE,
    NODAL_SIZE,
    PACKS_AT_ONCE,
    SHAPE_SIZE,
    STRAIN_SIZE,
    Elements,
    Scratch,
    Slots,
)

PACKS_AHEAD = 4


@inlined
def _ask_for_shape(elements: Elements, pack: int) -> None:
    prefetch(elements.shape, pack * SHAPE_SIZE, SHAPE_SIZE)
    prefetch(elements.hourglass, pack * HOURGLASS_SIZE, HOURGLASS_SIZE)
    prefetch(elements.strain, pack * STRAIN_SIZE, STRAIN_SIZE)
    prefetch(elements.corners, pack * CORNERS_SIZE, CORNERS_SIZE)


@inlined
def _ask_for_state(sweep: Sweep, elements: Elements, number: int) -> None:
    """For the stress alone: a law asks for the rest of its state itself."""
    prefetch(elements.state, sweep.first_state + number * sweep.state_size, TENSOR_SIZE)
    if sweep.damped:
        prefetch(elements.memory, sweep.first_memory + number * MEMORY_SIZE, MEMORY_SIZE)
    if sweep.undrained:
        prefetch(elements.pore_pressure, (sweep.first_pack + number) * WIDTH, WIDTH)
        prefetch(elements.peak_pore_pressure, (sweep.first_pack + number) * WIDTH, WIDTH)
        prefetch(elements.peak_suction, (sweep.first_pack + number) * WIDTH, WIDTH)


@inlined
def _ask_for_nodes(sweep: Sweep, slots: Slots, number: int, slot_count: int) -> None:
    """A pack's share of what moving the patch's nodes takes, and of the next patch's velocities."""
    at = sweep.first_velocity + number * NODAL_SIZE
    prefetch(slots.displacement, at, NODAL_SIZE)
    prefetch(slots.load, at, NODAL_SIZE)
    prefetch(slots.inverse_mass, at, NODAL_SIZE)
    prefetch(slots.velocity, at + 2 * slot_count, NODAL_SIZE)


@inlined
def _pack_by_pack(patch: Any, sweep: Sweep, elements: Elements, slots: Slots, scratch: Scratch) -> Lanes:
    """Hooke's law is so short that a pack's whole step fits into the registers. Its stiffness needs no watching."""
    work, slot_count = spread(0.0), patch.slots
    for number in range(patch.packs):
        _ask_for_shape(elements, sweep.first_pack + number + PACKS_AHEAD)
        _ask_for_state(sweep, elements, number + PACKS_AHEAD)
        _ask_for_nodes(sweep, slots, number, slot_count)
        shape = shape_of(elements, sweep.first_pack + number)
        strain = strain_pack(patch, sweep, elements, slots.velocity, number, shape)
        earlier_work = skeleton_work(sweep, elements, number, strain)
        seen = as_the_law_sees_it(sweep, elements, number, strain)
        hooke(elements.constants[sweep.soil], elements.state, sweep.first_state + number * TENSOR_SIZE, seen)
        work += shape.area * (earlier_work + skeleton_work(sweep, elements, number, strain))
        work += push_pack(sweep, elements, number, shape, strain, scratch)
    return work


@inlined
def _stage_by_stage(patch: Any, sweep: Sweep, elements: Elements, slots: Slots, scratch: Scratch) -> tuple[Lanes, bool]:
    """Three short loops over a few packs, whose passes the processor can overlap."""
    work, too_stiff, packs, slot_count, size = spread(0.0), False, patch.packs, patch.slots, sweep.state_size
    kernel, constants = elements.kernels[sweep.soil], elements.constants[sweep.soil]
    for first in range(0, packs, PACKS_AT_ONCE):
        count = min(PACKS_AT_ONCE, packs - first)
        for local in range(count):
            number = first + local
            _ask_for_state(sweep, elements, number + PACKS_AT_ONCE)
            shape = shape_of(elements, sweep.first_pack + number)
            strain = strain_pack(patch, sweep, elements, slots.velocity, number, shape)
            store_tensor(scratch.strain, local * TENSOR_SIZE, strain)
            store_tensor(scratch.seen_strain, local * TENSOR_SIZE, as_the_law_sees_it(sweep, elements, number, strain))
            work += shape.area * skeleton_work(sweep, elements, number, strain)
        at = sweep.first_state + first * size
        advance_packs(kernel, constants, elements.state, at, size, scratch.seen_strain, scratch.moduli, count)
        for local in range(count):
            number = first + local
            _ask_for_shape(elements, sweep.first_pack + number + PACKS_AT_ONCE)
            _ask_for_nodes(sweep, slots, number, slot_count)
            shape, strain = (
                shape_of(elements, sweep.first_pack + number),
                load_tensor(scratch.strain, local * TENSOR_SIZE),
            )
            moduli = load_moduli(scratch.moduli, local * MODULI_SIZE)
            too_stiff |= is_too_stiff(sweep, elements, number, moduli.largest)
            if sweep.limits_hourglass:
                work += limit_hourglass(sweep, elements, number, shape.area, moduli.strength)
            work += shape.area * skeleton_work(sweep, elements, number, strain)
            work += push_pack(sweep, elements, number, shape, strain, scratch)
    return work, too_stiff


@inlined
def add_internal_forces(
    patch: Any, elements: Elements, slots: Slots, step: float, scratch: Scratch, keep_stress: bool
) -> bool:
    """Strain the patch's elements for `step` seconds and add their forces to `scratch.force`.

    Returns whether the time step is still stable and every strain finite.
    """
    sweep = Sweep(
        first_pack=patch.first_pack,
        row_packs=patch.row_packs,
        first_velocity=2 * patch.first_slot,
        first_state=patch.state_at,
        state_size=patch.state_size,
        first_memory=patch.memory_at,
        first_weights=patch.weights_at,
        limits_hourglass=patch.limits_hourglass,
        soil=patch.soil,
        damped=patch.damped,
        undrained=patch.undrained,
        paired=patch.paired,
        keep_stress=keep_stress,
        step=step,
    )
    if patch.hooke:
        twice_work, too_stiff = _pack_by_pack(patch, sweep, elements, slots, scratch), False
    else:
        twice_work, too_stiff = _stage_by_stage(patch, sweep, elements, slots, scratch)
    patch.soil_work += 0.5 * total(twice_work)
    return not too_stiff and patch.runaway_pack < 0
