"""The tables that grow by some rows after each block of steps: histories, energies, frames and snapshots."""

import numpy as np

from fewave.dynamics.excitation.base_motion import Excitation
from fewave.dynamics.excitation.ground_motion import Interpolated
from fewave.dynamics.plan import Plan
from fewave.dynamics.recording.bodies import base_probe
from fewave.dynamics.recording.frames import frame_interval, frame_tables, kept_region, nodes_in_region
from fewave.dynamics.recording.gauges import gauges_of
from fewave.dynamics.recording.recorder import Channel, Recorder
from fewave.dynamics.site.site import Site
from fewave.solver.grid import Grid
from fewave.solver.shaking import Block, Clock, Energies, Watch

SURFACE_STATIONS = 120
LEADING_COLUMNS = ("time", "base.ax", "base.ay")  # of the histories, before the recorder's channels

Rows = dict[str, np.ndarray]  # by the name of their table
Shapes = dict[str, tuple[tuple[int, ...], type]]  # of one row of each table, and the type of its numbers


class Recording:
    """The nodes of the frames are sorted by their rank in `frame_order`."""

    def __init__(
        self, plan: Plan, grid: Grid, excitation: Excitation, clock: Clock, cutoff: float, frame_order: np.ndarray
    ) -> None:
        site, model = plan.site, plan.model
        self._grid, self._mesh, self._duration = grid, site.mesh, excitation.duration
        self._ground, self._base = Interpolated(excitation.motion), base_probe(site)
        self._snapshot_interval, self.snapshots_taken = model.output.snapshot_interval, 0
        self.surface_nodes, self.gauges = _surface_stations(site), gauges_of(site)
        self.recorder = Recorder(
            plan.bodies,
            plan.points,
            self._base,
            self.surface_nodes,
            self._duration,
            model.time.output_interval,
            self.gauges,
        )
        self._frame_tables = frame_tables(plan.scheme, excitation.motion)
        self.frame_interval = frame_interval(excitation.motion, cutoff)
        self.region = kept_region(site, plan.given, self._duration / (clock.step * clock.stride(self.frame_interval)))
        self.frame_nodes = nodes_in_region(site.mesh, self.region, frame_order)
        self.end = self._duration + 2 * self.frame_interval * bool(len(self.frame_nodes))  # frames reach past the end

    @property
    def watch(self) -> Watch:
        recorder = self.recorder
        return Watch(
            recorder.velocity_probes,
            recorder.traction_probes,
            self.frame_nodes,
            self.frame_interval,
            len(self._frame_tables),
        )

    @property
    def columns(self) -> dict[str, list[str]]:
        """Of the two tables whose columns have names."""
        channels = [
            f"{name}.{quantity}" if group != "deconvolution" else f"target_{quantity}"
            for group, name, quantity in self.recorder.channels
        ]
        return {"histories": [*LEADING_COLUMNS, *channels], "energy": ["time", *Energies._fields]}

    def column_of(self, channel: Channel) -> int:
        """In the histories."""
        return len(LEADING_COLUMNS) + self.recorder.channels.index(channel)

    @property
    def shapes(self) -> Shapes:
        nodes, cells = len(self._mesh.nodes), len(self._mesh.cells)
        shapes: Shapes = {name: ((len(names),), float) for name, names in self.columns.items()}
        if len(self.frame_nodes):
            shapes |= {"frames/times": ((), float)}
            shapes |= dict.fromkeys(self._frame_tables, ((len(self.frame_nodes),), np.float32))
        if self._snapshot_interval is not None:
            shapes |= {f"snapshots/{name}": ((nodes, 2), np.float32) for name in ("displacement", "velocity")}
            shapes |= {"snapshots/excess_pore_pressure": ((cells,), np.float32), "snapshots/times": ((), float)}
        return shapes

    @property
    def next_snapshot(self) -> float:
        """Its time; infinite if none is left."""
        due = np.inf if self._snapshot_interval is None else self._snapshot_interval * self.snapshots_taken
        return due if due <= self._duration * (1 + 1e-9) else np.inf

    def take_in(self, block: Block, energies: Energies | None, step: float) -> Rows:
        now, recorded = block.times[-1], self.recorder.record(block)
        times = recorded[:, 0]
        rows = {"histories": np.column_stack([times, self._ground.acceleration(times), recorded[:, 1:]])}
        if energies is not None:
            rows["energy"] = np.array([[now, *energies]])
        if len(self.frame_nodes):
            rows |= {"frames/times": block.frame_times, self._frame_tables[0]: block.frames}
            if block.vertical_frames is not None:
                rows[self._frame_tables[1]] = block.vertical_frames
        if now + step / 2 >= self.next_snapshot:
            rows |= {f"snapshots/{name}": values[None] for name, values in self._snapshot(now).items()}
            self.snapshots_taken += 1
        return rows

    def relative_displacement(self) -> np.ndarray:
        """Of the mesh's nodes, less its mean over the base."""
        values, base = self._grid.at_nodes(self._grid.slots.displacement), self._base
        return values[: len(self._mesh.nodes)] - (base.weights[:, None] * values[base.nodes]).sum(axis=0)

    def _snapshot(self, time: float) -> Rows:
        grid = self._grid
        return {
            "times": np.array(time),
            "displacement": self.relative_displacement(),
            "velocity": grid.at_nodes(grid.slots.velocity)[: len(self._mesh.nodes)],
            "excess_pore_pressure": grid.element_row(grid.elements.pore_pressure)[: len(self._mesh.cells)],
        }


def _surface_stations(site: Site) -> np.ndarray:
    """Surface nodes from left to right, closer together where the ground rises."""
    nodes = np.unique(site.body.owner[site.surface_edges.nodes] if site.section is None else site.surface_edges.nodes)
    nodes = nodes[nodes < len(site.mesh.nodes)]
    nodes = nodes[np.lexsort(site.true_points[nodes].T[::-1])]
    along = np.cumsum(np.append(0, abs(np.diff(site.true_points[nodes], axis=0)) @ [1, 8]))
    return nodes[np.unique(np.searchsorted(along, np.linspace(0, along[-1], SURFACE_STATIONS)))]
