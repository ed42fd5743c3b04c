"""The one-point quadrilateral with hourglass stiffness (Flanagan & Belytschko 1981), a pack at a time."""

from typing import Any, NamedTuple

import numpy as np

from constitutive.simd.compiled import inlined
from constitutive.simd.lanes import Lanes, any_of, load, maximum, narrowed, spread, sqrt, store, where
from constitutive.simd.tensor import Tensor, load_tensor, plus_unit, zero
from constitutive.simd.width import WIDTH
from fewave.solver.kernels.access import gather, gather_row, partner, scatter_add, scatter_add_row
from fewave.solver.storage import arrays as row
from fewave.solver.storage.arrays import (
    CORNERS_SIZE,
    HOURGLASS_SIZE,
    MEMORY_SIZE,
    SHAPE_SIZE,
    STRAIN_SIZE,
    Elements,
    Scratch,
)
from fewave.solver.storage.damping import BRANCHES

RUNAWAY_STRAIN = 1.0  # in one step: only an instability gets there
LEAST_RESERVE = 0.1  # of the strength: what a yielding element keeps against bending, lest its nodes zigzag


Corners = tuple[Lanes, ...]  # one value at each of the four


class Sweep(NamedTuple):
    """What stays the same for all packs of a patch in one step: its record, read once so as to stay in registers."""

    first_pack: int
    row_packs: int
    first_velocity: int
    first_state: int
    state_size: int
    first_memory: int
    first_weights: int
    limits_hourglass: bool
    soil: int
    damped: bool
    undrained: bool
    paired: bool
    keep_stress: bool
    step: float


class Vector(NamedTuple):
    x: Lanes
    y: Lanes


class Shape(NamedTuple):
    N0: Vector  # ∇N of corner 0; corner 2 has the opposite
    N1: Vector  # ∇N of corner 1; corner 3 has the opposite
    skew: Vector
    area: Lanes


@inlined
def shape_of(elements: Elements, pack: int) -> Shape:
    shapes, at = elements.shape, pack * SHAPE_SIZE
    return Shape(
        Vector(load(shapes, at + row.N0_X), load(shapes, at + row.N0_Y)),
        Vector(load(shapes, at + row.N1_X), load(shapes, at + row.N1_Y)),
        Vector(load(shapes, at + row.SKEW_X), load(shapes, at + row.SKEW_Y)),
        load(shapes, at + row.AREA),
    )


@inlined
def at_corners(pairs: np.ndarray, first: int, elements: Elements, pack: int, is_row: bool) -> tuple[Corners, Corners]:
    """The x and the y of a nodal array at a pack's corners. The patch's slots begin at the flat position `first`."""
    corners, corner = elements.corners, pack * CORNERS_SIZE
    if is_row:
        x0, y0, x1, y1 = gather_row(pairs, first, corners, corner, corner + WIDTH)
        x3, y3, x2, y2 = gather_row(pairs, first, corners, corner + 3 * WIDTH, corner + 2 * WIDTH)
    else:
        x0, y0 = gather(pairs, first, corners, corner)
        x2, y2 = gather(pairs, first, corners, corner + 2 * WIDTH)
        x1, y1 = gather(pairs, first, corners, corner + WIDTH)
        x3, y3 = gather(pairs, first, corners, corner + 3 * WIDTH)
    return (x0, x1, x2, x3), (y0, y1, y2, y3)


@inlined
def add_to_corners(pairs: np.ndarray, elements: Elements, pack: int, is_row: bool, x: Corners, y: Corners) -> None:
    """`pairs` holds the slots of the pack's patch alone."""
    corners, first = elements.corners, pack * CORNERS_SIZE
    if is_row:
        for left, right in ((0, 1), (3, 2)):
            edge = x[left], y[left], x[right], y[right]
            scatter_add_row(pairs, 0, corners, first + left * WIDTH, first + right * WIDTH, edge)
    else:
        for corner in range(4):
            scatter_add(pairs, 0, corners, first + corner * WIDTH, x[corner], y[corner])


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
def _remember(memory: np.ndarray, at: int, decay: float, gained: Lanes) -> Lanes:
    """Advance one component of one branch of the damping filter, and return its change."""
    before = load(memory, at)
    after = decay * before + gained
    store(memory, at, after)
    return after - before


@inlined
def _filter_weight(sweep: Sweep, elements: Elements, number: int, at: int, of_soil: float) -> Lanes:
    if sweep.first_weights < 0:
        return spread(of_soil)
    return load(elements.filter_weights, sweep.first_weights + number * row.WEIGHTS_SIZE + at)


@inlined
def _accumulate(array: np.ndarray, at: int, increment: Lanes) -> Lanes:
    value = load(array, at) + increment
    store(array, at, value)
    return value


@inlined
def _accumulate_single(array: np.ndarray, at: int, increment: Lanes) -> Lanes:
    value = narrowed(load(array, at)) + narrowed(increment)
    store(array, at, value)
    return value


@inlined
def _keep_peak(peaks: np.ndarray, at: int, value: Lanes) -> None:
    """Not as the larger of the two: that compiles to a masked store, which is slow on many processors."""
    _accumulate_single(peaks, at, maximum(narrowed(value) - narrowed(load(peaks, at)), 0.0))


@inlined
def _track_strain(strains: np.ndarray, at: int, increment: Tensor) -> None:
    stretch = _accumulate_single(strains, at + row.STRETCH, increment.xx - increment.yy)
    shear = _accumulate_single(strains, at + row.SHEAR, 2.0 * increment.xy)
    _keep_peak(strains, at + row.PEAK_SQUARED, stretch * stretch + shear * shear)


@inlined
def strain_pack(
    patch: Any, sweep: Sweep, elements: Elements, velocity: np.ndarray, number: int, shape: Shape
) -> Tensor:
    """The strain increment of a patch's pack. Its hourglass forces and its peak strain are brought up to date."""
    pack, first, step = sweep.first_pack + number, sweep.first_velocity, sweep.step
    shape_at = pack * SHAPE_SIZE
    (vx0, vx1, vx2, vx3), (vy0, vy1, vy2, vy3) = at_corners(velocity, first, elements, pack, number < sweep.row_packs)
    grad_vx, bending_x = _gradient(shape, vx0, vx1, vx2, vx3)
    grad_vy, bending_y = _gradient(shape, vy0, vy1, vy2, vy3)
    strain = Tensor(step * grad_vx.x, step * grad_vy.y, 0.0, (0.5 * step) * (grad_vx.y + grad_vy.x))
    _track_strain(elements.strain, pack * STRAIN_SIZE, strain)

    stiffness = step * load(elements.shape, shape_at + row.HOURGLASS_STIFFNESS)
    _accumulate(elements.hourglass, pack * HOURGLASS_SIZE + row.FORCE_X, stiffness * bending_x)
    _accumulate(elements.hourglass, pack * HOURGLASS_SIZE + row.FORCE_Y, stiffness * bending_y)
    if any_of(~(_in_plane_dot(strain, strain) < RUNAWAY_STRAIN**2)):
        patch.runaway_pack, strain = pack, zero()
    return strain


@inlined
def _in_plane_dot(a: Tensor, plane: Tensor) -> Lanes:
    """A:B for a B without a zz component."""
    return a.xx * plane.xx + a.yy * plane.yy + a.xy * (2.0 * plane.xy)


@inlined
def as_the_law_sees_it(sweep: Sweep, elements: Elements, number: int, strain: Tensor) -> Tensor:
    """The strain increment behind the damping filter, whose memory is brought up to date."""
    if not sweep.damped:
        return Tensor(strain.xx, strain.yy, 0.0, strain.xy)
    damping, memory = elements.filters[sweep.soil], elements.memory
    direct = _filter_weight(sweep, elements, number, row.DIRECT, damping.direct)
    xx, yy, xy = direct * strain.xx, direct * strain.yy, direct * strain.xy
    for branch in range(BRANCHES):
        at, decay = sweep.first_memory + number * MEMORY_SIZE + branch * row.BRANCH_SIZE, damping.decay[branch]
        gain = _filter_weight(sweep, elements, number, row.GAINS + branch * WIDTH, damping.gain[branch])
        xx += _remember(memory, at + row.XX, decay, gain * strain.xx)
        yy += _remember(memory, at + row.YY, decay, gain * strain.yy)
        xy += _remember(memory, at + row.XY, decay, gain * strain.xy)
    return Tensor(xx, yy, 0.0, xy)


@inlined
def skeleton_work(sweep: Sweep, elements: Elements, number: int, strain: Tensor) -> Lanes:
    """Of the present stress, per unit area. Before and after the law's step, it sums to twice the work in that."""
    return _in_plane_dot(load_tensor(elements.state, sweep.first_state + number * sweep.state_size), strain)


@inlined
def is_too_stiff(sweep: Sweep, elements: Elements, number: int, largest_modulus: Lanes) -> bool:
    """For the time step."""
    limit = load(elements.shape, (sweep.first_pack + number) * SHAPE_SIZE + row.MODULUS_LIMIT)
    return any_of(largest_modulus > limit)


@inlined
def limit_hourglass(sweep: Sweep, elements: Elements, number: int, area: Lanes, strength: Lanes) -> Lanes:
    """Let the hourglass forces yield where their bending stress would exceed what the element has left of its strength.

    A square of side h that is fully plastic in bending resists with h τ/2. Returns twice the work that is dissipated.
    """
    pack, stress = sweep.first_pack + number, load_tensor(elements.state, sweep.first_state + number * sweep.state_size)
    half_difference, available = 0.5 * (stress.xx - stress.yy), strength * strength
    reserve = available - (half_difference * half_difference + stress.xy * stress.xy)
    allowed = (0.25 * area) * maximum(reserve, LEAST_RESERVE**2 * available)
    at = pack * HOURGLASS_SIZE
    x, y = load(elements.hourglass, at + row.FORCE_X), load(elements.hourglass, at + row.FORCE_Y)
    squared, stiffness = x * x + y * y, load(elements.shape, pack * SHAPE_SIZE + row.HOURGLASS_STIFFNESS)
    yields = (squared > allowed) & (stiffness > 0.0)
    if not any_of(yields):
        return spread(0.0)
    kept = where(yields, sqrt(allowed / squared), 1.0)
    store(elements.hourglass, at + row.FORCE_X, kept * x)
    store(elements.hourglass, at + row.FORCE_Y, kept * y)
    return where(yields, 2.0 * kept * (1.0 - kept) * squared / stiffness, 0.0)


@inlined
def _compress_water(elements: Elements, pack: int, swelling: Lanes, paired: bool) -> tuple[Lanes, Lanes]:
    """Eq. 24. Returns the excess pore pressure, and twice the work on the water."""
    stiffness = load(elements.shape, pack * SHAPE_SIZE + row.WATER_STIFFNESS)
    rise = -stiffness * (swelling + partner(swelling) if paired else swelling)
    pressure = _accumulate(elements.pore_pressure, pack * WIDTH, rise)
    _keep_peak(elements.peak_pore_pressure, pack * WIDTH, pressure)
    _keep_peak(elements.peak_suction, pack * WIDTH, -pressure)
    return pressure, (rise - 2.0 * pressure) * swelling


@inlined
def _push_corners(elements: Elements, pack: int, is_row: bool, shape: Shape, stress: Tensor, force: np.ndarray) -> None:
    """Add the forces of a total stress and of the hourglass modes to the nodes."""
    at = pack * HOURGLASS_SIZE
    along_x = _corner_forces(shape, stress.xx, stress.xy, load(elements.hourglass, at + row.FORCE_X))
    along_y = _corner_forces(shape, stress.xy, stress.yy, load(elements.hourglass, at + row.FORCE_Y))
    add_to_corners(force, elements, pack, is_row, along_x, along_y)


@inlined
def push_pack(sweep: Sweep, elements: Elements, number: int, shape: Shape, strain: Tensor, scratch: Scratch) -> Lanes:
    """Compress the water, and add the pack's forces to `scratch.force`. Returns twice the work on the water."""
    pack, pore_pressure, work = sweep.first_pack + number, spread(0.0), spread(0.0)
    if sweep.undrained:
        swelling = shape.area * (strain.xx + strain.yy)
        pore_pressure, work = _compress_water(elements, pack, swelling, sweep.paired)
    effective = load_tensor(elements.state, sweep.first_state + number * sweep.state_size)
    stress = plus_unit(effective, -pore_pressure)  # eq. 23
    _push_corners(elements, pack, number < sweep.row_packs, shape, stress, scratch.force)
    if sweep.keep_stress:
        store(scratch.stress, number * row.STRESS_SIZE + row.XX, stress.xx)
        store(scratch.stress, number * row.STRESS_SIZE + row.YY, stress.yy)
        store(scratch.stress, number * row.STRESS_SIZE + row.XY, stress.xy)
        store(scratch.stress, number * row.STRESS_SIZE + row.PORE, pore_pressure)
    return work
