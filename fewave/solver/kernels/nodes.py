"""The nodes' half of a central-difference step."""

from typing import Any

import numpy as np

from constitutive.simd.compiled import inlined
from constitutive.simd.lanes import load, maximum, spread, store, total, where
from constitutive.simd.width import WIDTH
from fewave.solver.kernels.access import load_pair, store_pair
from fewave.solver.storage.arrays import Scratch, Shared, Slots, Steps

Pair = tuple[float, float]


@inlined
def clear_forces(nodes: int, scratch: Scratch) -> None:
    for local in range(0, 2 * np.int64(nodes), WIDTH):
        store(scratch.force, local, 0.0)


@inlined
def _dragged(velocity: Any, kick: Any, half_drag: float, ground: Any) -> Any:
    """The next velocity under an impulse per mass and a drag towards the ground's velocity, both over one step."""
    return ((1.0 - half_drag) * velocity + kick + (2 * half_drag) * ground) * (1 / (1 + half_drag))


@inlined
def move_private_nodes(
    patch: Any, slots: Slots, steps: Steps, now: int, scratch: Scratch, keep_forces: bool, kicks: np.ndarray
) -> None:
    """Bring all displacements up to this step, add the loads to the forces, and accelerate the private nodes.

    `kicks` get their change of velocity, unless that array is empty.
    """
    first, strain_time, time = 2 * patch.first_slot, steps.strain_time[now], steps.force_time[now]
    relief, is_last = steps.relief[now], now == len(steps.relief) - 1
    half_drag, drag_power = 0.5 * time * patch.drag, spread(0.0)
    ground = 0.5 * (load(steps.ground_velocity, now * WIDTH) + load(steps.ground_velocity, (now + 1) * WIDTH))
    for local in range(0, 2 * patch.slots, WIDTH):
        at = first + local
        velocity, inverse_mass = load(slots.velocity, at), load(slots.inverse_mass, at)
        store(slots.displacement, at, load(slots.displacement, at) + strain_time * velocity)
        force = load(scratch.force, local) + load(slots.load, at)
        if relief:
            force += relief * load(slots.relief, at)
        store(scratch.force, local, force)
        if is_last or keep_forces:
            store(slots.earlier_velocity, at, velocity)
            store(slots.force, at, force)
        kick = time * inverse_mass * force
        after = velocity + kick
        if half_drag:
            after = where(inverse_mass > 0.0, _dragged(velocity, kick, half_drag, ground), velocity)
            mean = 0.5 * (velocity + after)
            drag_power += (ground - mean) * mean * inverse_mass / maximum(inverse_mass * inverse_mass, 1e-200)
        store(slots.velocity, at, after)
        if len(kicks):
            store(kicks, at, after - velocity)
    patch.drag_work += 2 * half_drag * total(drag_power)


@inlined
def hand_on(patch: Any, shared: Shared, scratch: Scratch) -> None:
    """Give the patch's forces on shared nodes to `move_shared_nodes`."""
    first, first_slot = patch.first_shared, patch.first_slot
    for number in range(np.uint64(first), np.uint64(first + patch.shared_slots)):
        entry = shared.by_patch[number]
        store_pair(shared.force, entry, load_pair(scratch.force, shared.slot[entry] - first_slot))


@inlined
def _times(matrix: np.ndarray, x: float, y: float) -> Pair:
    xx, yy, xy = matrix[0], matrix[1], matrix[2]
    return xx * x + xy * y, xy * x + yy * y


@inlined
def _move_rim_node(
    node: Any, drag: float, time: float, before: Pair, force: Pair, far: Any, ground: Any, is_trial: bool
) -> Pair:
    """M Δv/Δt = f + f_far − C_base (v̄ − v̄_ground) − C_side (v̄ − v̄_far) − drag M (v̄ − v̄_ground), v̄ being the mean.

    The dashpots are those of Lysmer & Kuhlemeyer (1969). Pulling the base towards the outcrop velocity is the same as
    applying twice the incoming wave (Joyner & Chen 1975). `far` is the free field's velocity and traction, and `ground`
    the ground's mean and next velocity, which held components take.
    """
    (vx, vy), (far_vx, far_vy, far_fx, far_fy), (ground_vx, ground_vy, held_vx, held_vy) = before, far, ground
    base_x, base_y = _times(node.base_dashpot, ground_vx - vx, ground_vy - vy)
    side_x, side_y = _times(node.side_dashpot, far_vx - vx, far_vy - vy)
    drag_x, drag_y = _times(node.mass, drag * (ground_vx - vx), drag * (ground_vy - vy))
    push_x = time * (force[0] + node.outward * far_fx + base_x + side_x + drag_x)
    push_y = time * (force[1] + node.outward * far_fy + base_y + side_y + drag_y)
    half = 0.5 * time
    xx = (1 + half * drag) * node.mass[0] + half * (node.base_dashpot[0] + node.side_dashpot[0])
    yy = (1 + half * drag) * node.mass[1] + half * (node.base_dashpot[1] + node.side_dashpot[1])
    xy = (1 + half * drag) * node.mass[2] + half * (node.base_dashpot[2] + node.side_dashpot[2])
    if node.held_x:
        dvx = held_vx - vx
    elif node.held_y:
        dvx = (push_x - xy * (held_vy - vy)) / xx
    else:
        dvx = (yy * push_x - xy * push_y) / (xx * yy - xy * xy)
    dvy = held_vy - vy if node.held_y else (push_y - xy * dvx) / yy
    if is_trial:
        return vx + dvx, vy + dvy

    mean_x, mean_y = vx + 0.5 * dvx, vy + 0.5 * dvy
    impulse_x, impulse_y = _times(node.mass, dvx, dvy)
    side_x, side_y = _times(node.side_dashpot, far_vx - mean_x, far_vy - mean_y)
    drag_x, drag_y = _times(node.mass, ground_vx - mean_x, ground_vy - mean_y)
    outside_work = (impulse_x - time * force[0]) * mean_x + (impulse_y - time * force[1]) * mean_y
    side_work = time * ((side_x + node.outward * far_fx) * mean_x + (side_y + node.outward * far_fy) * mean_y)
    drag_work = time * drag * (drag_x * mean_x + drag_y * mean_y)
    node.side_work += side_work
    node.drag_work += drag_work
    node.base_work += outside_work - side_work - drag_work
    node.last_work = outside_work
    return vx + dvx, vy + dvy


@inlined
def _column_traction(shared: Shared, node: int) -> Pair:
    """A column's left nodes feel +T·e_x and its right ones −T·e_x: half their difference is the traction."""
    x = y = 0.0
    for entry in range(shared.start[node], shared.start[node + 1]):
        x += 0.5 * shared.is_left[entry] * shared.force[entry, 0]
        y += 0.5 * shared.is_left[entry] * shared.force[entry, 1]
    return x, y


@inlined
def _move_seam_node(
    shared: Shared, node: int, time: float, before: Pair, force: Pair, ground: Any, is_trial: bool
) -> Pair:
    (vx, vy), inverse_mass, half_drag = before, shared.inverse_mass[node], 0.5 * time * shared.drag[node]
    kick_x, kick_y = time * inverse_mass * force[0], time * inverse_mass * force[1]
    if not half_drag:
        return vx + kick_x, vy + kick_y
    after_x, after_y = _dragged(vx, kick_x, half_drag, ground[0]), _dragged(vy, kick_y, half_drag, ground[1])
    power = (after_x - vx - kick_x) * (vx + after_x) + (after_y - vy - kick_y) * (vy + after_y)
    if not is_trial:
        shared.drag_work[node] += 0.5 * power / max(inverse_mass, 1e-100)
    return after_x, after_y


@inlined
def move_shared_nodes(
    batch: int,
    shared: Shared,
    slots: Slots,
    steps: Steps,
    now: int,
    scratch: Scratch,
    kicks: np.ndarray,
    is_trial: bool,
) -> None:
    """Collect the batch's forces and velocities from their slots, move the nodes, and hand the velocities back.

    A trial moves nothing: it only tells `kicks` how the velocities would change.
    """
    time, velocities = steps.force_time[now], steps.ground_velocity
    next_x, next_y = velocities[now + 1, 0], velocities[now + 1, 1]
    ground = (0.5 * (velocities[now, 0] + next_x), 0.5 * (velocities[now, 1] + next_y), next_x, next_y)
    first, last = shared.batches[batch], shared.batches[batch + 1]
    clear_forces(last - first, scratch)
    for entry in range(shared.start[first], shared.start[last]):
        local = shared.node[entry] - first
        (sum_x, sum_y), (x, y) = load_pair(scratch.force, local), load_pair(shared.force, entry)
        store_pair(scratch.force, local, (sum_x + x, sum_y + y))
        store_pair(scratch.velocity, local, load_pair(slots.velocity, shared.slot[entry]))

    mean = (0.0, 0.0)  # of the last rim node's velocity over this step
    for node in range(first, last):
        before, force = load_pair(scratch.velocity, node - first), load_pair(scratch.force, node - first)
        if np.int64(first) < len(shared.rim):
            far = (*mean, *_column_traction(shared, node - 1)) if shared.rim[node].outward else (0.0, 0.0, 0.0, 0.0)
            after = _move_rim_node(shared.rim[node], shared.drag[node], time, before, force, far, ground, is_trial)
            mean = (0.5 * (before[0] + after[0]), 0.5 * (before[1] + after[1]))
        else:
            after = _move_seam_node(shared, node, time, before, force, ground, is_trial)
        store_pair(scratch.velocity, node - first, (after[0] - before[0], after[1] - before[1]) if is_trial else after)

    target = kicks if is_trial else slots.velocity
    for entry in range(shared.start[first], shared.start[last]):
        store_pair(target, shared.slot[entry], load_pair(scratch.velocity, shared.node[entry] - first))
