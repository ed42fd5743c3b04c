"""Taking a patch's elements through one step, in the order that suits the processor.

The loops ask for the memory that they will need next, since the processor's own guesses come too late for so many
arrays.
"""

from typing import Any

from constitutive import Elastic
from constitutive.compiled import inlined
from constitutive.lanes import Lanes, spread, total
from constitutive.registry import KINDS
from constitutive.tensor import load_tensor, store_tensor
from constitutive.width import WIDTH
from fewave.solver.access import prefetch
from fewave.solver.arrays import (
    CORNERS_SIZE,
    HOURGLASS_SIZE,
    MEMORY_SIZE,
    PACKS_AT_ONCE,
    SHAPE_SIZE,
    STRAIN_SIZE,
    TENSOR_SIZE,
    Elements,
    Scratch,
    Slots,
)
from fewave.solver.element import Sweep, push_pack, shape_of, strain_pack, stress_pack

ELASTIC = KINDS[Elastic]
PACKS_AHEAD = 4
NODAL_SIZE = 2 * WIDTH  # a patch has about as many nodes as elements


@inlined
def _ask_for_shape(elements: Elements, pack: int) -> None:
    prefetch(elements.shape, pack * SHAPE_SIZE, SHAPE_SIZE)
    prefetch(elements.hourglass, pack * HOURGLASS_SIZE, HOURGLASS_SIZE)
    prefetch(elements.strain, pack * STRAIN_SIZE, STRAIN_SIZE)
    prefetch(elements.corners, pack * CORNERS_SIZE, CORNERS_SIZE)


@inlined
def _ask_for_state(sweep: Sweep, elements: Elements, number: int, size: int) -> None:
    for at in range(0, size, TENSOR_SIZE):
        prefetch(elements.state, sweep.first_state + number * size + at, TENSOR_SIZE)
    if sweep.damped:
        prefetch(elements.memory, sweep.first_memory + number * MEMORY_SIZE, MEMORY_SIZE)
    if sweep.undrained:
        prefetch(elements.pore_pressure, (sweep.first_pack + number) * WIDTH, WIDTH)
        prefetch(elements.peak_pore_pressure, (sweep.first_pack + number) * WIDTH, WIDTH)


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
        _ask_for_state(sweep, elements, number + PACKS_AHEAD, TENSOR_SIZE)
        _ask_for_nodes(sweep, slots, number, slot_count)
        shape = shape_of(sweep, elements, number)
        strain = strain_pack(patch, sweep, elements, slots.velocity, number, shape)
        on_skeleton, _ = stress_pack(ELASTIC, sweep, elements, number, strain)
        work += on_skeleton + push_pack(sweep, elements, number, shape, strain, scratch)
    return work


@inlined
def _stage_by_stage(patch: Any, sweep: Sweep, elements: Elements, slots: Slots, scratch: Scratch) -> tuple[Lanes, bool]:
    """Three short loops over a few packs, whose passes the processor can overlap."""
    work, too_stiff, law, packs, slot_count = spread(0.0), False, patch.law, patch.packs, patch.slots
    for first in range(0, packs, PACKS_AT_ONCE):
        last = min(first + PACKS_AT_ONCE, packs)
        for number in range(first, last):
            _ask_for_state(sweep, elements, number, sweep.state_size)
            strain = strain_pack(patch, sweep, elements, slots.velocity, number, shape_of(sweep, elements, number))
            store_tensor(scratch.strain, (number - first) * TENSOR_SIZE, strain)
        for number in range(first, last):
            _ask_for_shape(elements, sweep.first_pack + number + PACKS_AT_ONCE)
            _ask_for_nodes(sweep, slots, number, slot_count)
            strain = load_tensor(scratch.strain, (number - first) * TENSOR_SIZE)
            on_skeleton, is_too_stiff = stress_pack(law, sweep, elements, number, strain)
            work += on_skeleton
            too_stiff |= is_too_stiff
        for number in range(first, last):
            strain = load_tensor(scratch.strain, (number - first) * TENSOR_SIZE)
            work += push_pack(sweep, elements, number, shape_of(sweep, elements, number), strain, scratch)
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
        soil=patch.soil,
        damped=patch.damped,
        undrained=patch.undrained,
        paired=patch.paired,
        keep_stress=keep_stress,
        step=step,
    )
    if patch.law == ELASTIC:
        twice_work, too_stiff = _pack_by_pack(patch, sweep, elements, slots, scratch), False
    else:
        twice_work, too_stiff = _stage_by_stage(patch, sweep, elements, slots, scratch)
    patch.soil_work += 0.5 * total(twice_work)
    return not too_stiff and patch.runaway_pack < 0
