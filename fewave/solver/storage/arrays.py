"""The arrays that the kernels work on.

Elements of one soil that lie together form a patch, small enough for its nodal forces to stay in the first-level
cache. A patch stores its elements in packs of WIDTH, and its own copy (a slot) of every node that it touches. Most
packs are rows (see `rows`), whose slots are read and written as whole vectors; the others go node by node.

A patch moves its private nodes itself. Nodes on a seam between patches, or on the rim, are moved afterwards from the
sum over their slots. Patches and the order of all sums depend on the mesh alone, so results do not depend on the
number of threads.
"""

from typing import NamedTuple

import numpy as np

from constitutive.simd.width import WIDTH
from fewave.solver.storage.damping import BRANCHES

# Rows of a pack in `Elements.shape`, as offsets.
N0_X, N0_Y, N1_X, N1_Y, AREA, SKEW_X, SKEW_Y, HOURGLASS_STIFFNESS, MODULUS_LIMIT, WATER_STIFFNESS, SHAPE_SIZE = range(
    0, 11 * WIDTH, WIDTH
)
# Rows in `Elements.hourglass`.
FORCE_X, FORCE_Y, HOURGLASS_SIZE = range(0, 3 * WIDTH, WIDTH)
# Rows in `Elements.strain`: ε_xx − ε_yy, γ_xy, and the peak of the sum of their squares.
STRETCH, SHEAR, PEAK_SQUARED, STRAIN_SIZE = range(0, 4 * WIDTH, WIDTH)
# Rows of one branch in `Elements.memory`, and of a pack in `Scratch.stress`, which adds the pore pressure.
XX, YY, XY, PORE, STRESS_SIZE = range(0, 5 * WIDTH, WIDTH)
BRANCH_SIZE = 3 * WIDTH
MEMORY_SIZE = BRANCHES * BRANCH_SIZE
# Rows in `Elements.filter_weights`: the direct share, then the gain of each branch.
DIRECT, GAINS, WEIGHTS_SIZE = 0, WIDTH, (1 + BRANCHES) * WIDTH
CORNERS_SIZE = 4 * WIDTH
PACKS_AT_ONCE = 8
NODAL_SIZE = 2 * WIDTH  # a pack's share of a nodal array: a patch has about as many nodes as elements


def _record(**fields: object) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


PATCH = _record(
    first_pack="i8",
    packs="i8",
    row_packs="i8",  # the first packs are rows
    first_slot="i8",
    slots="i8",
    first_shared="i8",  # in `Shared.by_patch`
    shared_slots="i8",
    soil="i8",
    state_at="i8",
    state_size="i8",  # of one pack
    memory_at="i8",
    weights_at="i8",  # −1 unless each element has a damping of its own
    drag="f8",
    soil_work="f8",
    drag_work="f8",
    runaway_pack="i8",  # −1, or a pack whose strain has left all bounds
    hooke="?",  # whose law is part of the time loop
    limits_hourglass="?",
    damped="?",
    undrained="?",
    paired="?",  # neighbouring lanes are triangles that share their pore water
    padding="5f8",  # keeps two threads from writing to one cache line
)

FILTER = _record(direct="f8", decay=f"{BRANCHES}f8", gain=f"{BRANCHES}f8")

# Symmetric 2 × 2 matrices are stored as xx, yy, xy.
RIM_NODE = _record(
    mass="3f8",
    base_dashpot="3f8",
    side_dashpot="3f8",
    held_x="?",
    held_y="?",
    outward="f8",  # ±1 for a side node that follows the column node just before it in the list, else 0
    base_work="f8",
    side_work="f8",
    drag_work="f8",
    last_work="f8",  # of all three in the last step
)


class Elements(NamedTuple):
    corners: np.ndarray  # (packs, 4, WIDTH) twice the slot within the patch
    shape: np.ndarray  # (packs, rows, WIDTH) float32: constant while stepping
    state: np.ndarray  # the laws' states, patch after patch
    hourglass: np.ndarray
    pore_pressure: np.ndarray  # (packs, WIDTH) in excess of that at rest
    peak_pore_pressure: np.ndarray
    peak_suction: np.ndarray  # the furthest that it has fallen below that at rest
    strain: np.ndarray
    memory: np.ndarray  # of the damping filter, for damped patches only
    filter_weights: np.ndarray  # float32, for patches whose elements differ in damping
    kernels: np.ndarray  # (soils,) the address of each law's machine code
    constants: np.ndarray  # (soils, as many as any law has)
    filters: np.ndarray  # (soils,) FILTER


class Slots(NamedTuple):
    """Each is (slots, 2). Velocities and displacements are total, not relative to the base."""

    velocity: np.ndarray  # half a step ahead of the stresses
    earlier_velocity: np.ndarray  # half a step behind them, after the last step of a call
    displacement: np.ndarray
    inverse_mass: np.ndarray  # zero for shared nodes
    load: np.ndarray
    relief: np.ndarray  # a further load, times `Steps.relief`
    force: np.ndarray  # load less internal force, after the last step of a call


class Shared(NamedTuple):
    """Nodes that no patch moves itself: first those on the rim, then those on seams."""

    start: np.ndarray  # (nodes + 1,) into `slot`
    slot: np.ndarray
    is_left: np.ndarray  # for each entry of `slot`: +1 for the owner's own, −1 for one tied to it
    node: np.ndarray  # for each entry, its position among these nodes
    force: np.ndarray  # (entries, 2) what the patches hand on
    by_patch: np.ndarray  # the entries in the order of their slots
    inverse_mass: np.ndarray
    drag: np.ndarray
    drag_work: np.ndarray  # on seams
    rim: np.ndarray  # RIM_NODE
    batches: np.ndarray  # (batches + 1,) the nodes that one task moves


class Steps(NamedTuple):
    """What changes from step to step within one call."""

    strain_time: np.ndarray  # s, from the last stresses to these
    force_time: np.ndarray  # s, from the last velocities to the next
    relief: np.ndarray
    ground_velocity: np.ndarray  # (steps + 1, WIDTH) x and y in turn, before each step and after the last
    frame: np.ndarray  # the row of `Probes.frames` that this step fills, or −1


class Scratch(NamedTuple):
    """One thread's own."""

    force: np.ndarray
    velocity: np.ndarray
    strain: np.ndarray
    seen_strain: np.ndarray  # as the law sees it
    moduli: np.ndarray
    stress: np.ndarray
