"""The nodes' half of a central-difference step."""

from typing import Any

import numpy as np

from constitutive.compiled import inlined
from constitutive.lanes import load, maximum, spread, store, total
from constitutive.width import WIDTH
from fewave.solver.arrays import Scratch, Shared, Slots, Steps

Pair = tuple[float, float]


@inlined
def begin_patch(patch: Any, slots: Slots, steps: Steps, now: int, scratch: Scratch) -> None:
    """Bring the displacements up to this step and start the forces from the loads."""
    first, time, relief = 2 * patch.first_slot, steps.strain_time[now], steps.relief[now]
    is_last = now == len(steps.relief) - 1
    for local in range(0, 2 * patch.slots, WIDTH):
        at = first + local
        velocity, force = load(slots.velocity, at), load(slots.load, at)
        store(slots.displacement, at, load(slots.displacement, at) + time * velocity)
        if relief:
            force += relief * load(slots.relief, at)
        store(scratch.force, local, force)
        if is_last:
            store(slots.earlier_velocity, at, velocity)


@inlined
def _dragged(velocity: Any, kick: Any, half_drag: float, ground: Any) -> Any:
    """The next velocity under an impulse per mass and a drag towards the ground's velocity, both over one step."""
    return ((1.0 - half_drag) * velocity + kick + (2 * half_drag) * ground) * (1 / (1 + half_drag))


@inlined
def finish_patch(patch: Any, slots: Slots, steps: Steps, now: int, scratch: Scratch) -> None:
    """Accelerate the private nodes, and hand on the forces on the shared ones."""
    first, private, time = 2 * patch.first_slot, 2 * patch.private_slots, steps.force_time[now]
    half_drag, drag_power = 0.5 * time * patch.drag, spread(0.0)
    ground = 0.5 * (load(steps.ground_velocity, now * WIDTH) + load(steps.ground_velocity, (now + 1) * WIDTH))
    for local in range(0, private, WIDTH):
        velocity, inverse_mass = load(slots.velocity, first + local), load(slots.inverse_mass, first + local)
        kick = time * inverse_mass * load(scratch.force, local)
        after = velocity + kick
        if half_drag:
            after = _dragged(velocity, kick, half_drag, ground)
            mean = 0.5 * (velocity + after)
            drag_power += (ground - mean) * mean * inverse_mass / maximum(inverse_mass * inverse_mass, 1e-200)
        store(slots.velocity, first + local, after)
    patch.drag_work += 2 * half_drag * total(drag_power)
    for local in range(0 if now == len(steps.relief) - 1 else private, 2 * patch.slots, WIDTH):
        store(slots.force, first + local, load(scratch.force, local))


@inlined
def _times(matrix: np.ndarray, x: float, y: float) -> Pair:
    xx, yy, xy = matrix[0], matrix[1], matrix[2]
    return xx * x + xy * y, xy * x + yy * y


@inlined
def _move_rim_node(node: Any, drag: float, time: float, before: Pair, force: Pair, far: Any, ground: Any) -> Pair:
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
def move_shared_nodes(batch: int, shared: Shared, slots: Slots, steps: Steps, now: int) -> None:
    time, velocities = steps.force_time[now], steps.ground_velocity
    next_x, next_y = velocities[now + 1, 0], velocities[now + 1, 1]
    ground_x, ground_y = 0.5 * (velocities[now, 0] + next_x), 0.5 * (velocities[now, 1] + next_y)
    far = (0.0, 0.0, 0.0, 0.0)
    for node in range(shared.batches[batch], shared.batches[batch + 1]):
        first, last = shared.start[node], shared.start[node + 1]
        fx = fy = 0.0
        for entry in range(first, last):
            fx += slots.force[shared.slot[entry], 0]
            fy += slots.force[shared.slot[entry], 1]
        vx, vy = slots.velocity[shared.slot[first], 0], slots.velocity[shared.slot[first], 1]
        if node < len(shared.rim):
            ground = (ground_x, ground_y, next_x, next_y)
            after_x, after_y = _move_rim_node(
                shared.rim[node], shared.drag[node], time, (vx, vy), (fx, fy), far, ground
            )
            # A column's left nodes feel +T·e_x and its right ones −T·e_x: half their difference is the traction.
            across_x = across_y = 0.0
            for entry in range(first, last):
                across_x += 0.5 * shared.is_left[entry] * slots.force[shared.slot[entry], 0]
                across_y += 0.5 * shared.is_left[entry] * slots.force[shared.slot[entry], 1]
            far = (0.5 * (vx + after_x), 0.5 * (vy + after_y), across_x, across_y)
        else:
            kick_x, kick_y = time * shared.inverse_mass[node] * fx, time * shared.inverse_mass[node] * fy
            after_x, after_y = vx + kick_x, vy + kick_y
            if shared.drag[node]:
                half_drag = 0.5 * time * shared.drag[node]
                after_x, after_y = _dragged(vx, kick_x, half_drag, ground_x), _dragged(vy, kick_y, half_drag, ground_y)
                power = (after_x - vx - kick_x) * (vx + after_x) + (after_y - vy - kick_y) * (vy + after_y)
                shared.drag_work[node] += 0.5 * power / max(shared.inverse_mass[node], 1e-100)
        for entry in range(first, last):
            slots.velocity[shared.slot[entry], 0], slots.velocity[shared.slot[entry], 1] = after_x, after_y
