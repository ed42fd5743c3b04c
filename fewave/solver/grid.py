"""A body's state in the kernels' layout, read and written in the body's own numbering."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from constitutive.laws.kernel import kernel_of
from constitutive.laws.law import Law, Moduli, Points
from constitutive.laws.specimens import pack_moduli
from constitutive.simd.width import WIDTH, aligned_zeros
from fewave.solver.kernels.coarse_correction import NO_CORRECTION, CoarseCorrection
from fewave.solver.kernels.implicit import all_explicit
from fewave.solver.kernels.mass_correction import LUMPED
from fewave.solver.kernels.probes import Probes, arrange_probes
from fewave.solver.kernels.stepping import Team
from fewave.solver.storage import arrays as row
from fewave.solver.storage.arrays import Elements, Shared, Slots, Steps
from fewave.solver.storage.body import Body
from fewave.solver.storage.layout import lay_out


@dataclass(frozen=True)
class Supports:
    """What acts on the nodes of `Grid.rim`. Symmetric 2 × 2 matrices are (rim, 3): xx, yy, xy."""

    held: np.ndarray  # (rim, 2): whether x and y follow the ground
    added_mass: np.ndarray | float = 0.0
    base_dashpot: np.ndarray | float = 0.0
    side_dashpot: np.ndarray | float = 0.0
    free_field: bool = False  # whether the columns act on the sides


class Grid:
    def __init__(self, body: Body, threads: int) -> None:
        self.body, self.layout = body, lay_out(body)
        layout = self.layout
        self.patches, self.rim = layout.patches, layout.shared_nodes[: layout.rim_count]
        self.elements, self.slots, self.shared = self._new_elements(), self._new_slots(), self._new_shared()
        self.implicit, self.mass_correction = all_explicit(), LUMPED
        self._team = Team(threads, layout)
        self._no_probes = arrange_probes(layout, [], [], np.zeros(0, int), 1)
        self.is_real = layout.lane_of_element[layout.element_of_lane] == np.arange(len(layout.element_of_lane))
        for at, skew in zip((row.SKEW_X, row.SKEW_Y), body.skew.T, strict=True):
            self.set_shape_row(at, skew)
        self.set_active(np.ones(len(body.cells), bool))

    def _new_elements(self) -> Elements:
        packs, soils = len(self.layout.corners), self.body.soils
        damped = np.array([soil.damping.ratio > 0 for soil in soils])[self.patches["soil"]]
        own_damping = self.patches["packs"][self.patches["weights_at"] >= 0]
        constants = [soil.constants or soil.law.constants() for soil in soils]

        def rows(size: int, dtype: type) -> np.ndarray:
            return aligned_zeros((packs, size // WIDTH, WIDTH), dtype)

        return Elements(
            corners=self.layout.corners,
            shape=rows(row.SHAPE_SIZE, np.float32),
            state=aligned_zeros(int((self.patches["packs"] * self.patches["state_size"]).sum())),
            hourglass=rows(row.HOURGLASS_SIZE, np.float64),
            pore_pressure=rows(WIDTH, np.float64),
            peak_pore_pressure=rows(WIDTH, np.float32),
            peak_suction=rows(WIDTH, np.float32),
            strain=rows(row.STRAIN_SIZE, np.float32),
            memory=aligned_zeros(int(self.patches["packs"][damped].sum()) * row.MEMORY_SIZE, np.float32),
            filter_weights=aligned_zeros(int(own_damping.sum()) * row.WEIGHTS_SIZE, np.float32),
            kernels=np.array([kernel_of(soil.law) for soil in soils]),
            constants=np.array([[*each, *[0] * (max(map(len, constants)) - len(each))] for each in constants], float),
            filters=np.zeros(len(soils), row.FILTER),
        )

    def _new_slots(self) -> Slots:
        shape = (len(self.layout.node_of_slot), 2)
        return Slots(*(aligned_zeros(shape, np.float32 if name == "inverse_mass" else float) for name in Slots._fields))

    def _new_shared(self) -> Shared:
        layout = self.layout
        nodes, count = layout.node_of_slot[layout.shared_slots], len(layout.shared_nodes)
        is_left = np.where(self.body.owner[nodes] == nodes, 1.0, -1.0)
        rim = np.zeros(layout.rim_count, row.RIM_NODE)
        rim["held_x"] = rim["held_y"] = True
        return Shared(
            start=layout.shared_start,
            slot=layout.shared_slots,
            is_left=is_left,
            node=np.repeat(np.arange(count, dtype=np.uint32), np.diff(layout.shared_start)),
            force=aligned_zeros((len(nodes), 2)),
            by_patch=np.argsort(layout.shared_slots).astype(np.uint32),
            inverse_mass=np.zeros(count),
            drag=np.zeros(count),
            drag_work=np.zeros(count),
            rim=rim,
            batches=layout.batches,
        )

    def take_steps(
        self, steps: Steps, probes: Probes | None = None, correction: CoarseCorrection = NO_CORRECTION
    ) -> tuple[int, bool]:
        """Returns the number of steps taken, and whether the last one was sound."""
        arrays = (self.patches, self.elements, self.slots, self.shared, probes or self._no_probes)
        return self._team.take_steps(*arrays, self.mass_correction, self.implicit, correction, steps=steps)

    def runaway_element(self) -> int | None:
        """The element whose strain has left all bounds, if there is one."""
        packs = self.patches["runaway_pack"][self.patches["runaway_pack"] >= 0]
        if not len(packs):
            return None
        strain = np.nan_to_num(self.elements.strain[packs, row.PEAK_SQUARED // WIDTH], nan=np.inf)
        pack, lane = np.unravel_index(np.argmax(strain), strain.shape)
        return int(self.layout.element_of_lane[packs[pack] * WIDTH + lane])

    # Elements

    def element_row(self, array: np.ndarray, at: int = 0) -> np.ndarray:
        """One row of one of the `elements` arrays, for each element."""
        return array[:, at // WIDTH].ravel()[self.layout.lane_of_element].astype(np.float32, copy=False)

    def set_shape_row(self, at: int, values: np.ndarray, filler: float = 0.0) -> None:
        lanes = np.where(self.is_real, values[self.layout.element_of_lane], filler)
        self.elements.shape[:, at // WIDTH] = lanes.reshape(-1, WIDTH)

    def set_active(self, active: np.ndarray) -> None:
        """An element that is not active is not strained and exerts no force."""
        self.set_shape_row(row.AREA, active * self.body.areas)
        for at, values in zip(
            (row.N0_X, row.N0_Y, row.N1_X, row.N1_Y), self.body.gradients.reshape(-1, 4).T, strict=True
        ):
            self.set_shape_row(at, active * values)

    def peak_shear_strain(self) -> np.ndarray:
        """The largest γ on any plane that each element has had."""
        return np.sqrt(self.element_row(self.elements.strain, row.PEAK_SQUARED))

    def _patch_states(self) -> Iterator[tuple[int, slice, np.ndarray]]:
        """For each patch: its soil, its lanes, and a (packs, rows, WIDTH) view of its state."""
        for soil, first, packs, at, size in self.patches[
            ["soil", "first_pack", "packs", "state_at", "state_size"]
        ].tolist():
            state = self.elements.state[at : at + packs * size].reshape(packs, -1, WIDTH)
            yield soil, slice(first * WIDTH, (first + packs) * WIDTH), state

    def start_state(self, points: Points, where: np.ndarray | None = None) -> None:
        """Let the laws start from one of the `points` in each element, or only `where` it says."""
        for soil, lanes, state in self._patch_states():
            elements = self.layout.element_of_lane[lanes].reshape(-1, WIDTH)
            chosen = np.ones(elements.shape, bool) if where is None else where[elements]
            state.swapaxes(1, 2)[chosen] = self.body.soils[soil].law.initial_state(points[elements[chosen]])

    def revise_state(self, fields: Callable[[Law, np.ndarray, np.ndarray], Mapping[str, ArrayLike]]) -> None:
        """Set the fields that a function gives for a law, some elements of it, and their present stress."""
        for soil, lanes, state in self._patch_states():
            law, by_lane = self.body.soils[soil].law, state.swapaxes(1, 2).reshape(-1, state.shape[1])
            law.fields.put(by_lane, fields(law, self.layout.element_of_lane[lanes], law.fields.of(by_lane, "stress")))
            state[...] = by_lane.reshape(len(state), WIDTH, -1).swapaxes(1, 2)

    def state_field(self, name: str, length: int) -> np.ndarray:
        """(elements, length): a field of the laws' state in single precision; NaN where a law has none of that name."""
        values = np.full((len(self.layout.element_of_lane), length), np.nan, np.float32)
        for soil, lanes, state in self._patch_states():
            if name in (fields := self.body.soils[soil].law.fields):
                values[lanes] = fields.of(state.swapaxes(1, 2), name).reshape(-1, length)
        return values[self.layout.lane_of_element]

    def stress(self) -> np.ndarray:
        """(elements, 4) effective, in single precision."""
        return self.state_field("stress", 4)

    def moduli(self) -> Moduli:
        values = np.empty((len(Moduli._fields), len(self.layout.element_of_lane)))
        for soil, lanes, state in self._patch_states():
            values[:, lanes] = pack_moduli(self.body.soils[soil].law, state)
        return Moduli(*values.take(self.layout.lane_of_element, axis=1))

    def water_stiffness(self, modulus: np.ndarray) -> np.ndarray:
        """The bulk modulus over the area of each element, or of its pair of triangles."""
        areas, partner = self.body.areas, self.layout.water_partner
        is_paired = partner != np.arange(len(partner))
        return (modulus * areas + is_paired * (modulus * areas)[partner]) / (areas + is_paired * areas[partner]) ** 2

    def set_water(self, modulus: np.ndarray) -> None:
        """Make the elements undrained with this bulk modulus [Pa]."""
        self.set_shape_row(row.WATER_STIFFNESS, self.water_stiffness(modulus))
        self.patches["undrained"] = modulus[self.layout.element_of_lane[self.patches["first_pack"] * WIDTH]] > 0

    # Nodes

    def at_nodes(self, array: np.ndarray) -> np.ndarray:
        """The (nodes, 2) values of a `slots` array that is the same in all slots of a node."""
        return array.take(self.layout.slot_of_node, axis=0)

    def to_slots(self, values: np.ndarray) -> np.ndarray:
        """Nodal values in every slot of their node, and zero in the slots that have none."""
        return np.concatenate([values, np.zeros_like(values[:1])]).take(self.layout.node_of_slot, axis=0)

    def set_forces(self, array: np.ndarray, forces: np.ndarray) -> None:
        """Put (nodes, 2) forces into `slots.load` or `slots.relief`."""
        for axis in range(2):
            array[:, axis] = np.bincount(self.layout.slot_of_node, forces[:, axis], len(array))

    def unbalanced_forces(self) -> np.ndarray:
        """(nodes, 2) loads less internal forces in the last step of the last complete call."""
        nodes, count = self.layout.node_of_slot + 1, len(self.body.points) + 1
        return np.stack([np.bincount(nodes, force, count)[1:] for force in self.slots.force.T], axis=1)

    def set_inertia(self, mass: np.ndarray, supports: Supports) -> None:
        """`mass` is that of each node with all that are tied to it. A node without mass stays where it is."""
        inverse = np.divide(1, mass, out=np.zeros_like(mass), where=mass > 0)
        self.slots.inverse_mass[:] = self.to_slots(inverse)[:, None]
        self.slots.inverse_mass[self.shared.slot] = 0
        self.shared.inverse_mass[:] = inverse[self.layout.shared_nodes]
        rim, outward = self.shared.rim, self.body.free_field.outward
        rim["mass"] = mass[self.rim, None] * [1, 1, 0] + supports.added_mass
        rim["held_x"], rim["held_y"] = (supports.held | (mass[self.rim, None] == 0)).T
        rim["base_dashpot"], rim["side_dashpot"] = supports.base_dashpot, supports.side_dashpot
        rim["outward"][1 : 2 * len(outward) : 2] = outward * supports.free_field

    # Saving

    def clear(self) -> None:
        """Back to rest, with no stress, water or damping, and with every element active."""
        for array in self.changing_arrays().values():
            array[...] = 0
        self.patches["undrained"] = self.patches["damped"] = False
        self.implicit, self.mass_correction = all_explicit(), LUMPED
        self.slots = self.slots._replace(relief=aligned_zeros(self.slots.relief.shape))  # takes no memory until used
        self.set_active(np.ones(len(self.body.cells), bool))

    def changing_arrays(self) -> dict[str, np.ndarray]:
        """The arrays that stepping changes, by name. They are the grid's own, not copies."""
        names = ("state", "hourglass", "pore_pressure", "peak_pore_pressure", "peak_suction", "strain", "memory")
        return {
            **{name: getattr(self.elements, name) for name in names},
            **{name: getattr(self.slots, name) for name in ("velocity", "displacement")},
            **{f"patch_{name}": self.patches[name] for name in ("soil_work", "drag_work")},
            **{f"rim_{name}": self.shared.rim[name] for name in ("base_work", "side_work", "drag_work")},
            "seam_drag_work": self.shared.drag_work,
        }
