"""The second sweep of a step, which takes most of the lumped mass's dispersion away (Guermond & Pasquetti 2013).

With the lumped and the consistent mass, the change of velocity Δv = Δt M_L⁻¹ f becomes Δv + M_L⁻¹ C Δv, where
C = α (M_L − M_C). In each element C draws on how far every corner's Δv lies from their mean, by one weight. That is
exact for the modes that strain it, which alone set the dispersion. C is symmetric and conserves momentum.
"""

from typing import Any, NamedTuple

import numpy as np

from constitutive.simd.compiled import cached, inlined
from constitutive.simd.lanes import Lanes, load, prefetch, spread, store, total
from constitutive.simd.width import WIDTH
from fewave.solver.kernels.access import load_pair, store_pair
from fewave.solver.kernels.element import Corners, add_to_corners, at_corners
from fewave.solver.storage.arrays import CORNERS_SIZE, NODAL_SIZE, Elements, Scratch, Shared, Slots

PACKS_AHEAD = 8


class MassCorrection(NamedTuple):
    weight: np.ndarray  # (packs, 1, WIDTH) float32, kg/m: of one corner
    upper_share: np.ndarray  # the same shape: ½ in a triangle, whose corners 2 and 3 are one node, and else 1
    kick: np.ndarray  # (slots, 2): Δv with lumped mass; empty if that is all


LUMPED = MassCorrection(*np.zeros((2, 0, 1, WIDTH), np.float32), np.zeros((0, 2)))


@inlined
def _drawn(weight: Lanes, upper_share: Lanes, values: Corners) -> Corners:
    """C times one component at the corners."""
    share_of_node = 5 / 12 - upper_share * (1 / 6)  # ¼ or ⅓
    mean = share_of_node * ((values[0] + values[1]) + upper_share * (values[2] + values[3]))
    upper = upper_share * weight
    return (
        weight * (values[0] - mean),
        weight * (values[1] - mean),
        upper * (values[2] - mean),
        upper * (values[3] - mean),
    )


@inlined
def _add_impulses(patch: Any, elements: Elements, mass: MassCorrection, slots: Slots, scratch: Scratch) -> None:
    first_pack, row_packs, first = patch.first_pack, patch.row_packs, 2 * patch.first_slot
    for number in range(row_packs):
        pack, nodal = first_pack + number, first + number * NODAL_SIZE
        prefetch(elements.corners, (pack + PACKS_AHEAD) * CORNERS_SIZE, CORNERS_SIZE)
        prefetch(slots.velocity, nodal, NODAL_SIZE)
        prefetch(slots.inverse_mass, nodal, NODAL_SIZE)
        prefetch(mass.kick, nodal + 2 * patch.slots, NODAL_SIZE)  # of the next patch
        (x, y), weight = at_corners(mass.kick, first, elements, pack, True), load(mass.weight, pack * WIDTH)
        add_to_corners(scratch.force, elements, pack, True, _drawn(weight, 1.0, x), _drawn(weight, 1.0, y))
    for pack in range(first_pack + row_packs, first_pack + patch.packs):
        x, y = at_corners(mass.kick, first, elements, pack, False)
        weight, share = load(mass.weight, pack * WIDTH), load(mass.upper_share, pack * WIDTH)
        add_to_corners(scratch.force, elements, pack, False, _drawn(weight, share, x), _drawn(weight, share, y))


@inlined
def correct_patch(
    patch: Any, elements: Elements, mass: MassCorrection, slots: Slots, shared: Shared, time: float, scratch: Scratch
) -> None:
    """Move the private nodes by C Δv, and add it to the forces on the shared ones. `scratch.force` must be clear."""
    _add_impulses(patch, elements, mass, slots, scratch)
    first_slot, against_drag, per_time = patch.first_slot, 1 / (1 + 0.5 * time * patch.drag), 1 / time
    for local in range(0, 2 * patch.slots, WIDTH):
        at = 2 * first_slot + local
        change = (against_drag * load(slots.inverse_mass, at)) * load(scratch.force, local)
        store(slots.velocity, at, load(slots.velocity, at) + change)
    for number in range(np.uint64(patch.first_shared), np.uint64(patch.first_shared + patch.shared_slots)):
        entry = shared.by_patch[number]
        (force_x, force_y), (x, y) = (
            load_pair(shared.force, entry),
            load_pair(scratch.force, shared.slot[entry] - first_slot),
        )
        store_pair(shared.force, entry, (force_x + per_time * x, force_y + per_time * y))


@cached
def corrected_energy(patches: np.ndarray, elements: Elements, mass: MassCorrection, velocity: np.ndarray) -> float:
    """½ vᵀ C v, by which the kinetic energy is less than that of the lumped mass, to first order in C."""
    twice = spread(0.0)
    for patch in patches:
        for pack in range(patch.first_pack, patch.first_pack + patch.packs):
            weight, share = load(mass.weight, pack * WIDTH), load(mass.upper_share, pack * WIDTH)
            for v in at_corners(velocity, 2 * patch.first_slot, elements, pack, False):
                drawn = _drawn(weight, share, v)
                twice += (drawn[0] * v[0] + drawn[1] * v[1]) + (drawn[2] * v[2] + drawn[3] * v[3])
    return 0.5 * total(twice)
