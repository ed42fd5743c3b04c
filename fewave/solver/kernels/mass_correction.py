"""The second sweep of a step, which takes most of the lumped mass's dispersion away (Guermond & Pasquetti 2013).

With the lumped and the consistent mass, the change of velocity Δv = Δt M_L⁻¹ f becomes Δv + M_L⁻¹ C Δv, where
C = α (M_L − M_C). In each element C draws on how far every corner's Δv lies from their mean, by one weight. That is
exact for the modes that strain it, which alone set the dispersion. C is symmetric and conserves momentum.

The same sweep lets pore water take longer steps. C also holds −θ Δt² K of the water, so a wave of the water meets
ω²Δt² (1 − θ ω²Δt²) in place of ω²Δt². That is of the order of the scheme's own error for long waves, and keeps the
shortest stable up to ω²Δt² = 1/θ, where central differences end at 4 (Gilbert & Joly 2008).
"""

from typing import Any, NamedTuple

import numpy as np

from constitutive.simd.compiled import cached, inlined
from constitutive.simd.lanes import Lanes, load, prefetch, spread, store, total
from constitutive.simd.width import WIDTH
from fewave.solver.kernels.access import load_pair, partner, store_pair
from fewave.solver.kernels.element import Corners, add_to_corners, at_corners, shape_of
from fewave.solver.storage.arrays import CORNERS_SIZE, NODAL_SIZE, SHAPE_SIZE, SKEW_X, Elements, Scratch, Shared, Slots

PACKS_AHEAD = 8
WATER_FILTER = 1 / 7  # θ


class MassCorrection(NamedTuple):
    weight: np.ndarray  # (packs, 1, WIDTH) float32, kg/m: of one corner
    upper_share: np.ndarray  # the same shape: ½ in a triangle, whose corners 2 and 3 are one node, and else 1
    water: np.ndarray  # the same shape: the bulk modulus over the area, where the water is explicit
    kick: np.ndarray  # (slots, 2): Δv with lumped mass; empty if that is all


LUMPED = MassCorrection._make([*np.zeros((3, 0, 1, WIDTH), np.float32), np.zeros((0, 2))])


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
def _less_water(impulse: Corners, on_0: Lanes, on_1: Lanes) -> Corners:
    return impulse[0] - on_0, impulse[1] - on_1, impulse[2] + on_0, impulse[3] + on_1


@inlined
def _add_impulse(
    patch: Any, elements: Elements, mass: MassCorrection, pack: int, is_row: bool, time: float, scratch: Scratch
) -> None:
    (x, y), weight = (
        at_corners(mass.kick, 2 * patch.first_slot, elements, pack, is_row),
        load(mass.weight, pack * WIDTH),
    )
    share = spread(1.0) if is_row else load(mass.upper_share, pack * WIDTH)
    along_x, along_y = _drawn(weight, share, x), _drawn(weight, share, y)
    if patch.undrained:
        prefetch(elements.shape, (pack + PACKS_AHEAD) * SHAPE_SIZE, SKEW_X)
        N0, N1, _, area = shape_of(elements, pack)
        swelling = area * (
            (N0.x * (x[0] - x[2]) + N1.x * (x[1] - x[3])) + (N0.y * (y[0] - y[2]) + N1.y * (y[1] - y[3]))
        )
        swelling = swelling + partner(swelling) if patch.paired else swelling
        suction = (WATER_FILTER * time * time) * (area * load(mass.water, pack * WIDTH)) * swelling
        along_x = _less_water(along_x, suction * N0.x, suction * N1.x)
        along_y = _less_water(along_y, suction * N0.y, suction * N1.y)
    add_to_corners(scratch.force, elements, pack, is_row, along_x, along_y)


@inlined
def correct_patch(
    patch: Any, elements: Elements, mass: MassCorrection, slots: Slots, shared: Shared, time: float, scratch: Scratch
) -> None:
    """Move the private nodes by C Δv, and add it to the forces on the shared ones. `scratch.force` must be clear."""
    first_slot, against_drag, per_time = patch.first_slot, 1 / (1 + 0.5 * time * patch.drag), 1 / time
    for number in range(patch.row_packs):
        pack, nodal = patch.first_pack + number, 2 * first_slot + number * NODAL_SIZE
        prefetch(elements.corners, (pack + PACKS_AHEAD) * CORNERS_SIZE, CORNERS_SIZE)
        prefetch(slots.velocity, nodal, NODAL_SIZE)
        prefetch(slots.inverse_mass, nodal, NODAL_SIZE)
        prefetch(mass.kick, nodal + 2 * patch.slots, NODAL_SIZE)  # of the next patch
        _add_impulse(patch, elements, mass, pack, True, time, scratch)
    for pack in range(patch.first_pack + patch.row_packs, patch.first_pack + patch.packs):
        _add_impulse(patch, elements, mass, pack, False, time, scratch)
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
    """½ vᵀ C v, by which the kinetic energy is less than that of the lumped mass, to first order and without water."""
    twice = spread(0.0)
    for patch in patches:
        for pack in range(patch.first_pack, patch.first_pack + patch.packs):
            weight, share = load(mass.weight, pack * WIDTH), load(mass.upper_share, pack * WIDTH)
            for v in at_corners(velocity, 2 * patch.first_slot, elements, pack, False):
                drawn = _drawn(weight, share, v)
                twice += (drawn[0] * v[0] + drawn[1] * v[1]) + (drawn[2] * v[2] + drawn[3] * v[3])
    return 0.5 * total(twice)
