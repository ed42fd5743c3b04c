"""The sums over all nodes and elements that the energy balance needs after each block of steps."""

import numpy as np

from constitutive.simd.compiled import cached
from constitutive.simd.lanes import load, spread, total, where
from constitutive.simd.width import WIDTH
from fewave.solver.storage import arrays as row
from fewave.solver.storage.arrays import Elements, Slots


@cached
def sum_energies(elements: Elements, slots: Slots, mass: np.ndarray) -> tuple[float, float, float]:
    """The kinetic energy, the work of the static loads, and the energy F²/2k of the hourglass modes.

    `mass` has the shape of the slots' arrays, and a node's mass in only one of its slots.
    """
    kinetic = load_work = hourglass = spread(0.0)
    for at in range(0, mass.size, WIDTH):
        velocity = 0.5 * (load(slots.velocity, at) + load(slots.earlier_velocity, at))
        kinetic += load(mass, at) * velocity * velocity
        load_work += load(slots.load, at) * load(slots.displacement, at)
    for pack in range(len(elements.hourglass)):
        at, stiffness = pack * row.HOURGLASS_SIZE, load(elements.shape, pack * row.SHAPE_SIZE + row.HOURGLASS_STIFFNESS)
        x, y = load(elements.hourglass, at + row.FORCE_X), load(elements.hourglass, at + row.FORCE_Y)
        hourglass += where(stiffness > 0.0, (x * x + y * y) / stiffness, 0.0)
    return 0.5 * total(kinetic), total(load_work), 0.5 * total(hourglass)
