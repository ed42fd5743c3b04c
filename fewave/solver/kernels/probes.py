"""What is read off the solution at every step: weighted sums of velocities and of stresses, and velocity frames."""

from typing import Any, NamedTuple

import numpy as np

from constitutive.simd.compiled import inlined
from constitutive.simd.width import WIDTH
from fewave.solver.storage import arrays as row
from fewave.solver.storage.arrays import Scratch
from fewave.solver.storage.layout import Layout


class VelocityProbe(NamedTuple):
    """Reads Σ weight · v, as x and y."""

    nodes: np.ndarray
    weights: np.ndarray


class TractionProbe(NamedTuple):
    """Reads Σ T·normal of the total stress, as x and y, and then x for the effective stress."""

    elements: np.ndarray
    normals: np.ndarray  # (entries, 2), times the length that each entry stands for


class Terms(NamedTuple):
    """The entries of all probes of one kind. The entries of one probe in one patch form a group."""

    groups_of_patch: np.ndarray  # (patches + 1,)
    entries_of_group: np.ndarray  # (groups + 1,)
    place: np.ndarray
    weights: np.ndarray  # (entries, 1 or 2)
    probe: np.ndarray  # (groups,)
    sums: np.ndarray  # (groups, steps, 3)


class Probes(NamedTuple):
    velocity: Terms
    traction: Terms
    frame_slots_of_patch: np.ndarray  # (patches + 1,)
    frame_slots: np.ndarray  # ascending
    frame_columns: np.ndarray  # of `frames`, for each of those slots
    frames: np.ndarray  # (frames, axes, columns) float32: the velocity along x, and along y if there are two axes


def _terms(layout: Layout, patch: np.ndarray, place: np.ndarray, probes: list[Any], steps: int) -> Terms:
    probe = np.repeat(np.arange(len(probes)), [len(each[0]) for each in probes])
    weights = np.concatenate([np.reshape(each[1], (len(each[0]), -1)) for each in probes] or [np.zeros((0, 1))])
    order = np.lexsort((place, probe, patch))
    keys, starts = np.unique((patch * len(probes) + probe)[order], return_index=True)
    return Terms(
        np.searchsorted(keys, np.arange(len(layout.patches) + 1) * len(probes)).astype(np.uint32),
        np.append(starts, len(order)).astype(np.uint32),
        place[order].astype(np.uint32),
        np.ascontiguousarray(weights[order], float),
        probe[order][starts],
        np.zeros((len(keys), steps, 3)),
    )


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, int), *arrays])


def arrange_probes(
    layout: Layout,
    velocity: list[VelocityProbe],
    traction: list[TractionProbe],
    frame_nodes: np.ndarray,
    steps: int,
    frame_axes: int = 1,
) -> Probes:
    """Sort the probes by patch."""
    first_slots, first_packs = layout.patches["first_slot"], layout.patches["first_pack"]
    slots: np.ndarray = layout.slot_of_node[_joined([probe.nodes for probe in velocity])]
    packs, lanes = np.divmod(layout.lane_of_element[_joined([probe.elements for probe in traction])], WIDTH)
    patch_of_pack = np.asarray(np.searchsorted(first_packs, packs, "right") - 1)
    patch_of_slot = np.searchsorted(first_slots, slots, "right") - 1
    frame_columns = np.argsort(layout.slot_of_node[frame_nodes], kind="stable")
    frame_slots = layout.slot_of_node[frame_nodes[frame_columns]]
    return Probes(
        _terms(layout, patch_of_slot, slots, velocity, steps),
        _terms(layout, patch_of_pack, (packs - first_packs[patch_of_pack]) * row.STRESS_SIZE + lanes, traction, steps),
        np.append(np.searchsorted(frame_slots, first_slots), len(frame_slots)).astype(np.uint32),
        frame_slots.astype(np.uint32),
        frame_columns.astype(np.uint32),
        np.zeros((steps, frame_axes, len(frame_slots)), np.float32),
    )


def readings(terms: Terms, probes: int, steps: int) -> np.ndarray:
    """(steps, probes, 3): the sums over the patches."""
    result = np.zeros((probes, steps, 3))
    for group, probe in enumerate(terms.probe):
        result[probe] += terms.sums[group, :steps]
    return result.swapaxes(0, 1)


@inlined
def read_velocities(probes: Probes, patch: int, velocity: np.ndarray, now: int, frame: int) -> None:
    terms = probes.velocity
    for group in range(terms.groups_of_patch[patch], terms.groups_of_patch[patch + 1]):
        x = y = 0.0
        for entry in range(terms.entries_of_group[group], terms.entries_of_group[group + 1]):
            x += terms.weights[entry, 0] * velocity[terms.place[entry], 0]
            y += terms.weights[entry, 0] * velocity[terms.place[entry], 1]
        terms.sums[group, now, 0], terms.sums[group, now, 1] = x, y
    if frame >= 0:
        for axis in range(probes.frames.shape[1]):
            for entry in range(probes.frame_slots_of_patch[patch], probes.frame_slots_of_patch[patch + 1]):
                probes.frames[frame, axis, probes.frame_columns[entry]] = velocity[probes.frame_slots[entry], axis]


@inlined
def reads_stress(probes: Probes, patch: int) -> bool:
    return probes.traction.groups_of_patch[patch + 1] > probes.traction.groups_of_patch[patch]


@inlined
def read_tractions(probes: Probes, patch: int, scratch: Scratch, now: int) -> None:
    """The sums of eq. 20 and 21."""
    terms, stress = probes.traction, scratch.stress
    for group in range(terms.groups_of_patch[patch], terms.groups_of_patch[patch + 1]):
        x = y = water = 0.0
        for entry in range(terms.entries_of_group[group], terms.entries_of_group[group + 1]):
            at, n1, n2 = terms.place[entry], terms.weights[entry, 0], terms.weights[entry, 1]
            x += stress[at + row.XX] * n1 + stress[at + row.XY] * n2
            y += stress[at + row.XY] * n1 + stress[at + row.YY] * n2
            water += stress[at + row.PORE] * n1
        terms.sums[group, now, 0], terms.sums[group, now, 1], terms.sums[group, now, 2] = x, y, x + water
