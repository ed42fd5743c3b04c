"""Taking up a checkpoint whose arrays lie in another layout: that of an earlier release."""

from collections.abc import Mapping

import numpy as np

from constitutive.simd.width import WIDTH
from fewave.solver.grid import Grid
from fewave.solver.storage.arrays import MEMORY_SIZE
from fewave.solver.storage.layout import first_places

Arrays = Mapping[str, np.ndarray]

# By name: what the lanes get that only fill a pack.
_BY_PACK = dict.fromkeys(
    ("hourglass", "initial_hourglass", "pore_pressure", "peak_pore_pressure", "peak_suction", "strain"), 0.0
) | {"modulus_limits": np.inf}
_PARTIAL_SUMS = ("patch_soil_work", "patch_drag_work", "seam_drag_work")


def fits_mesh(grid: Grid, stored: Arrays) -> bool:
    """Whether the stored patches join the same elements to the same nodes as the grid's mesh does."""
    body, patches, elements, nodes = grid.body, stored["patches"], stored["element_of_lane"], stored["node_of_slot"]
    if elements.max() + 1 != len(body.cells) or nodes.max() >= len(body.points):
        return False
    return all(
        np.array_equal(
            np.unique(body.owner[body.cells[own_elements]]), np.unique(body.owner[own_nodes[own_nodes >= 0]])
        )
        for own_elements, own_nodes in zip(
            np.split(elements, WIDTH * patches["first_pack"][1:]),
            np.split(nodes, patches["first_slot"][1:]),
            strict=True,
        )
    )


def frame_order(grid: Grid, stored: Arrays) -> np.ndarray:
    """For each node a rank, by which the stored run has ordered the nodes of its frames."""
    if "frame_nodes" in stored:
        return first_places(stored["frame_nodes"], len(grid.body.points))
    return _slot_of_node(grid, stored)  # format 1


def in_layout_of(grid: Grid, stored: Arrays) -> Arrays:
    """The arrays of a checkpoint that `fits_mesh`, as this grid would have written them.

    A law may have gained rows at the end of its state; they start at zero.
    """
    layout, old, new = grid.layout, stored["patches"], grid.patches
    is_same = all(np.array_equal(stored[name], getattr(layout, name)) for name in ("element_of_lane", "node_of_slot"))
    if is_same and np.array_equal(old["state_size"], new["state_size"]):
        return stored
    arrays = dict(stored)
    source = first_places(stored["element_of_lane"], len(grid.body.cells))[layout.element_of_lane]
    for name in _BY_PACK.keys() & stored.keys():
        lanes = _by_lane(stored[name], len(stored[name]))[source]
        lanes[~grid.is_real] = _BY_PACK[name]
        arrays[name] = _by_pack(lanes).reshape(-1, *stored[name].shape[1:])
    for name in ("state", "initial_state"):
        arrays[name] = _patch_by_patch(stored[name], old, old["state_size"], source, new, new["state_size"])
    is_damped = np.array([soil.damping.ratio > 0 for soil in grid.body.soils])
    old_sizes, new_sizes = (MEMORY_SIZE * is_damped[patches["soil"]] for patches in (old, new))
    arrays["memory"] = _patch_by_patch(stored["memory"], old, old_sizes, source, new, new_sizes)

    for name in ("velocity", "displacement"):
        arrays[name] = grid.to_slots(stored[name][_slot_of_node(grid, stored)])
    is_node = stored["node_of_slot"] >= 0
    for name in ("initial_load", "initial_residual"):
        arrays[name] = np.zeros_like(grid.slots.load)
        np.add.at(arrays[name], layout.slot_of_node[stored["node_of_slot"][is_node]], stored[name][is_node])
    for name in _PARTIAL_SUMS:
        arrays[name] = np.zeros_like(grid.changing_arrays()[name])
        arrays[name][0] = stored[name].sum()
    return arrays


def _slot_of_node(grid: Grid, stored: Arrays) -> np.ndarray:
    """A tied node that has no slot of its own uses its owner's."""
    slots = first_places(stored["node_of_slot"], len(grid.body.points))
    return np.where(slots < len(stored["node_of_slot"]), slots, slots[grid.body.owner])


def _by_lane(values: np.ndarray, packs: int) -> np.ndarray:
    """(lanes, rows) of the values of some packs."""
    rows = values.size // (packs * WIDTH)
    return values.reshape(packs, rows, WIDTH).swapaxes(1, 2).reshape(packs * WIDTH, rows)


def _by_pack(lanes: np.ndarray) -> np.ndarray:
    return lanes.reshape(len(lanes) // WIDTH, WIDTH, lanes.shape[1]).swapaxes(1, 2).ravel()


def _patch_by_patch(
    values: np.ndarray,
    old: np.ndarray,
    old_sizes: np.ndarray,
    source: np.ndarray,
    new: np.ndarray,
    new_sizes: np.ndarray,
) -> np.ndarray:
    """Rearrange an array in which the size of a pack depends on its patch. `source` is the old lane of each new one."""
    lanes = np.zeros((WIDTH * old["packs"].sum(), max(old_sizes.max(), new_sizes.max()) // WIDTH), values.dtype)
    for patch, part in zip(old, np.split(values, np.cumsum(old["packs"] * old_sizes)[:-1]), strict=True):
        own = _by_lane(part, patch["packs"])
        lanes[WIDTH * patch["first_pack"] :][: len(own), : own.shape[1]] = own
    sources = np.split(source, WIDTH * new["first_pack"][1:])
    return np.concatenate([_by_pack(lanes[own, : size // WIDTH]) for own, size in zip(sources, new_sizes, strict=True)])
