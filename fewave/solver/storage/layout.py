"""Sorting a body's elements into patches and its nodes into slots; `arrays` says why."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from constitutive.laws.elastic import Elastic
from constitutive.simd.width import WIDTH, aligned_zeros
from fewave.solver.storage.arrays import MEMORY_SIZE, PATCH, WEIGHTS_SIZE
from fewave.solver.storage.body import Body
from fewave.solver.storage.rows import NONE, find_rows

SMALLEST_PATCH, LARGEST_PATCH = 256, 1536  # elements
PATCHES_WANTED = 24
BATCH = 256  # shared nodes in one task
SLOTS_PER_VECTOR = WIDTH // 2


@dataclass(frozen=True)
class Layout:
    patches: np.ndarray  # PATCH
    corners: np.ndarray  # (packs, 4, WIDTH)
    element_of_lane: np.ndarray  # a lane that only fills a pack repeats an element
    lane_of_element: np.ndarray
    node_of_slot: np.ndarray  # −1 for a slot that only fills a vector
    slot_of_node: np.ndarray  # the first of its slots
    water_partner: np.ndarray  # (elements,) the triangle that shares its pore water, or itself
    shared_nodes: np.ndarray  # owners: the rim, then the seams
    rim_count: int
    shared_start: np.ndarray
    shared_slots: np.ndarray
    batches: np.ndarray


def lay_out(body: Body) -> Layout:
    partner = _pair_triangles(body)
    row_packs, groups = zip(*_patch_elements(body, partner), strict=True)
    lanes = [np.append(group, np.full(-len(group) % WIDTH, group[-1])) for group in groups]
    rim = _ordered_rim(body)
    # Tied nodes are one node, except on the rim, where a free-field column must tell its left from its right.
    is_shared = np.zeros(len(body.points), bool)
    is_shared[rim] = True
    stand_in = np.where(is_shared[body.owner], np.arange(len(body.points)), body.owner)
    touched = [np.unique(stand_in[body.cells[group]], return_inverse=True) for group in lanes]
    is_shared |= np.bincount(np.concatenate([nodes for nodes, _ in touched]), minlength=len(is_shared)) > 1

    patches = np.zeros(len(groups), PATCH)
    patches["row_packs"] = row_packs
    slot_nodes, corner_slots = [], []
    for patch, (nodes, corner_nodes) in zip(patches, touched, strict=True):
        in_patch, slot = _number_slots(nodes, corner_nodes.reshape(-1, WIDTH, 4), patch["row_packs"])
        patch["slots"] = len(in_patch)
        slot_nodes.append(in_patch)
        corner_slots.append(2 * slot[corner_nodes].reshape(-1, WIDTH, 4).swapaxes(1, 2).astype(np.uint16))
    _describe_patches(patches, body, lanes, partner)
    corners = aligned_zeros((patches["packs"].sum(), 4, WIDTH), np.uint16)
    np.concatenate(corner_slots, out=corners)

    element_of_lane, node_of_slot = np.concatenate(lanes), np.concatenate(slot_nodes)
    slot_of_node = first_places(node_of_slot, len(body.points))[stand_in]
    seams = np.setdiff1d(body.owner[is_shared], rim)
    shared_nodes = np.append(rim, seams[np.argsort(slot_of_node[seams])])
    shared_start, shared_slots = _slots_of(shared_nodes, node_of_slot, body.owner)
    bounds = np.searchsorted(np.sort(shared_slots), np.append(patches["first_slot"], len(node_of_slot)))
    patches["first_shared"], patches["shared_slots"] = bounds[:-1], np.diff(bounds)
    return Layout(
        patches,
        corners,
        element_of_lane.astype(np.int32),
        first_places(element_of_lane, len(body.cells)),
        node_of_slot.astype(np.int32),
        slot_of_node,
        partner,
        shared_nodes,
        len(rim),
        shared_start,
        shared_slots,
        _batches(len(rim), len(shared_nodes)),
    )


def first_places(items: np.ndarray, count: int) -> np.ndarray:
    """Where each of 0 … count − 1 first stands in `items`; negative items are passed over."""
    first = np.full(count + 1, len(items), np.int32)
    np.minimum.at(first, items, np.arange(len(items), dtype=np.int32))
    return first[:count]


def _pair_triangles(body: Body) -> np.ndarray:
    """Match saturated triangles of one soil across their longest edges.

    One volume constraint for each triangle would lock the mesh; one for each pair is what a quadrilateral has.
    """
    partner = np.arange(len(body.cells), dtype=np.int32)
    triangles = np.flatnonzero(body.is_triangle & (body.water_modulus > 0))
    edges = np.sort(body.cells[triangles][:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1)
    order = np.lexsort(edges.T)
    edges, cells = edges[order], np.repeat(triangles, 3)[order]
    twice = np.flatnonzero((edges[1:] == edges[:-1]).all(axis=1) & (body.soil[cells[1:]] == body.soil[cells[:-1]]))
    lengths = np.linalg.norm(np.diff(body.points[edges[twice]], axis=1)[:, 0], axis=1)
    twice = twice[np.argsort(-lengths, kind="stable")]
    for first, second in zip(cells[twice].tolist(), cells[twice + 1].tolist(), strict=True):
        if partner[first] == first and partner[second] == second:
            partner[first], partner[second] = second, first
    return partner


def _patch_elements(body: Body, partner: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """For each patch the number of its rows, and its elements: the rows, then the others with partners side by side."""
    number = np.arange(len(body.cells), dtype=np.int32)
    size = int(np.clip(len(number) // PATCHES_WANTED, SMALLEST_PATCH, LARGEST_PATCH))
    kind = 3 * body.soil + (body.water_modulus > 0) + (partner != number)
    is_tied = (body.owner[body.cells] != body.cells).any(axis=1)
    rows = find_rows(body.cells, np.where(body.is_triangle | is_tied, NONE, kind))
    is_loose = partner >= number
    is_loose[rows] = False
    # A patch is made of pieces: rows, and loose elements or pairs of them.
    leader = np.append(rows[:, 0], number[is_loose])
    count = np.where(np.arange(len(leader)) < len(rows), WIDTH, 1)
    x, y = np.vstack([body.centroids[rows].mean(axis=1), body.centroids[is_loose]]).T
    parts = []
    for each in np.unique(kind):
        parts += _bisect(np.flatnonzero(kind[leader] == each), count, x, y, size)
    for part in sorted(parts, key=lambda part: x[part].mean()):  # a thread's run is a slice of the section
        across, up = (np.round(along[part] / np.sqrt(body.areas[leader[part]].min()) * 4) for along in (x, y))
        stacked, level = part[np.lexsort((y[part], across))], part[np.lexsort((x[part], up))]
        in_rows, loose = rows[stacked[stacked < len(rows)]], leader[level[level >= len(rows)]]
        if (partner[loose] != loose).any():
            loose = np.column_stack([loose, partner[loose]])
        yield len(in_rows), np.append(in_rows, loose)


def _bisect(pieces: np.ndarray, count: np.ndarray, x: np.ndarray, y: np.ndarray, size: int) -> list[np.ndarray]:
    total = int(count[pieces].sum())
    parts = -(-total // size)
    if parts == 1:
        return [pieces]
    along, across = sorted((x[pieces], y[pieces]), key=np.ptp, reverse=True)
    ordered = pieces[np.lexsort((across, along))]
    split = np.searchsorted(np.cumsum(count[ordered]), total * (parts // 2) // parts // WIDTH * WIDTH, "right")
    return _bisect(ordered[:split], count, x, y, size) + _bisect(ordered[split:], count, x, y, size)


def _number_slots(nodes: np.ndarray, corner_nodes: np.ndarray, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The node of each slot, and the slot of each of `nodes`: by first use, the runs of the rows before all others."""
    runs = corner_nodes[:rows, :, [0, 3]].swapaxes(1, 2)
    order = np.argsort(first_places(np.append(runs, corner_nodes), len(nodes)))
    return np.append(nodes[order], np.full(-len(nodes) % SLOTS_PER_VECTOR, -1)), np.argsort(order)


def _describe_patches(patches: np.ndarray, body: Body, lanes: list[np.ndarray], partner: np.ndarray) -> None:
    first = np.array([group[0] for group in lanes])
    soils = [body.soils[soil] for soil in body.soil[first]]
    patches["packs"] = [len(group) // WIDTH for group in lanes]
    patches["soil"] = body.soil[first]
    patches["hooke"] = [type(soil.law) is Elastic for soil in soils]
    patches["state_size"] = [soil.law.fields.length * WIDTH for soil in soils]
    patches["paired"] = partner[first] != first
    patches["limits_hourglass"] = body.limits_hourglass
    patches["runaway_pack"] = -1
    memory_sizes = patches["packs"] * [MEMORY_SIZE * (soil.damping.ratio > 0) for soil in soils]
    has_weights = np.array([soil.law.has_own_damping for soil in soils])
    for start, sizes in (
        ("first_pack", patches["packs"]),
        ("first_slot", patches["slots"]),
        ("state_at", patches["packs"] * patches["state_size"]),
        ("memory_at", memory_sizes),
        ("weights_at", patches["packs"] * has_weights * WEIGHTS_SIZE),
    ):
        patches[start] = np.cumsum(sizes) - sizes
    patches["weights_at"][~has_weights] = -1


def _ordered_rim(body: Body) -> np.ndarray:
    """Owners on the rim. Pairs of a column node and the side node that follows it come first."""
    pairs = np.column_stack([body.free_field.column_nodes, body.free_field.side_nodes]).ravel()
    return np.append(pairs, np.setdiff1d(body.owner[body.rim], pairs)).astype(int)


def _slots_of(shared_nodes: np.ndarray, node_of_slot: np.ndarray, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    position = np.full(len(owner), -1)
    position[shared_nodes] = np.arange(len(shared_nodes))
    of_slot = np.where(node_of_slot >= 0, position[owner[node_of_slot]], -1)
    slots = np.flatnonzero(of_slot >= 0)
    slots = slots[np.argsort(of_slot[slots], kind="stable")]
    return np.searchsorted(of_slot[slots], np.arange(len(shared_nodes) + 1)).astype(np.uint32), slots.astype(np.uint32)


def _batches(rim_count: int, count: int) -> np.ndarray:
    """A rim node costs about four seam nodes. Even bounds keep a column node with its side node."""
    return np.concatenate([np.arange(0, rim_count, BATCH // 4), np.arange(rim_count, count, BATCH), [count]]).astype(
        np.uint32
    )
