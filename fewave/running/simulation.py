"""One shaking of the ground at rest, with what it records on the way."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from constitutive import Moduli
from constitutive.law import STRESS
from fewave.forces.bodies import base_probe
from fewave.forces.recorder import Channel, Recorder
from fewave.results.streams import new_streams
from fewave.running.plan import Plan, frame_interval, kept_region
from fewave.site.construction import InitialState, Stage
from fewave.site.deconvolution import Deconvolution, deconvolve
from fewave.site.limits import check_duration
from fewave.site.motion import Interpolated
from fewave.site.resolution import Resolution, vertical_at
from fewave.site.supports import shaking_supports
from fewave.solver.grid import Grid
from fewave.solver.shaking import Clock, Energies, Shaking, Watch

LONGEST_STEP = 0.01  # s
SURFACE_STATIONS = 120
REPORT_BYTES = 3e6
BLOCK_WORK, BLOCK_TIME, BLOCK_STEPS = 1.5e7, 0.25, (32, 2000)  # element-steps, seconds and steps between two pauses


class Simulation:
    """The nodes of the frames are sorted by their rank in `frame_order`, by default that of their slots."""

    def __init__(
        self, plan: Plan, grid: Grid, initial: InitialState, stream_folder: Path, frame_order: np.ndarray | None = None
    ) -> None:
        self.plan, self.grid, self.initial = plan, grid, initial
        site, model = plan.site, plan.model
        initial.put_into(grid)
        self.stress_at_rest = grid.state_rows(STRESS, 4)[: site.elements]
        moduli = grid.moduli()
        self.resolution = Resolution(site, moduli.shear)
        supports = shaking_supports(site, grid.rim, moduli)
        self.shaking = Shaking(grid, supports, moduli, model.time.max_step or LONGEST_STEP)
        self._prepare_motion(moduli)
        self._start_recording(grid.layout.slot_of_node if frame_order is None else frame_order)
        self.streams = new_streams(stream_folder, self._stream_shapes())

    def _prepare_motion(self, moduli: Moduli) -> None:
        """The motion at the base, and how long to follow it."""
        plan, site, model, step = self.plan, self.plan.site, self.plan.model, self.shaking.clock.step
        self.motion = plan.given
        self.deconvolution: Deconvolution | None = None
        if model.motion is not None and model.motion.location == "surface":
            self.motion, self.deconvolution = deconvolve(site, plan.given, moduli, step)
        self.scale = 1.0  # of the given motion, by base_pga
        if model.motion is not None and model.motion.base_pga is not None and self.motion.horizontal is not None:
            self.scale = model.motion.base_pga / self.motion.horizontal.pga
            self.motion = self.motion.scaled_to(model.motion.base_pga)
        column = vertical_at(site, site.surface[np.argmax(site.surface[:, 1]), 0])
        self.travel_time = float((column.thickness / self.resolution.speed[column.cells]).sum())
        # From the time of the given signal to its arrival at the surface.
        self.delay = self.travel_time if self.deconvolution is None else self.deconvolution.delay
        enough = plan.given.duration + self.delay + self.travel_time
        self.duration = model.time.duration or float(np.ceil(10 * enough) / 10)
        check_duration(model, self.duration, step)
        self._ground = Interpolated(self.motion)

    def _start_recording(self, frame_order: np.ndarray) -> None:
        plan, site, model, step = self.plan, self.plan.site, self.plan.model, self.shaking.clock.step
        self._base = base_probe(site)
        self.surface_nodes = self._surface_stations()
        self.recorder = Recorder(
            plan.bodies, plan.points, self._base, self.surface_nodes, self.duration, model.time.output_interval
        )
        self.frame_interval = frame_interval(self.motion, self.resolution.frequency)
        self.region = kept_region(plan, self.duration / (step * self.shaking.clock.stride(self.frame_interval)))
        self.frame_nodes = self._nodes_in_region(frame_order)
        self._end = self.duration + 2 * self.frame_interval * bool(len(self.frame_nodes))  # frames reach past the end
        block_time = min(BLOCK_TIME, (self.motion.duration or np.inf) / 10)
        self._block_steps = int(np.clip(min(BLOCK_WORK / len(site.body.cells), block_time / step), *BLOCK_STEPS))
        watch = Watch(
            self.recorder.velocity_probes, self.recorder.traction_probes, self.frame_nodes, self.frame_interval
        )
        self.shaking.start(self._ground.velocity, watch, self._block_steps)

    def _surface_stations(self) -> np.ndarray:
        """Surface nodes from left to right, closer together where the ground rises."""
        site = self.plan.site
        nodes = np.unique(
            site.body.owner[site.surface_edges.nodes] if site.section is None else site.surface_edges.nodes
        )
        nodes = nodes[nodes < len(site.mesh.nodes)]
        nodes = nodes[np.lexsort(site.true_points[nodes].T[::-1])]
        along = np.cumsum(np.append(0, abs(np.diff(site.true_points[nodes], axis=0)) @ [1, 8]))
        return nodes[np.unique(np.searchsorted(along, np.linspace(0, along[-1], SURFACE_STATIONS)))]

    def _nodes_in_region(self, order: np.ndarray) -> np.ndarray:
        """All nodes of the cells that reach into it."""
        if self.region is None:
            return np.zeros(0, int)
        mesh = self.plan.site.mesh
        apart = np.zeros(len(mesh.cells), bool)
        for beyond in (*(mesh.nodes < self.region[0]).T, *(mesh.nodes > self.region[1]).T):
            apart |= beyond[mesh.cells].all(axis=1)
        nodes = np.flatnonzero(np.bincount(mesh.cells[~apart].ravel(), minlength=1))
        return nodes[np.argsort(order[nodes], kind="stable")]

    def _stream_shapes(self) -> dict[str, tuple[tuple[int, ...], type]]:
        mesh = self.plan.site.mesh
        shapes: dict[str, tuple[tuple[int, ...], type]] = {
            name: ((len(names),), float) for name, names in self.columns.items()
        }
        if len(self.frame_nodes):
            shapes |= {"frames/times": ((), float), "frames/velocity": ((len(self.frame_nodes),), np.float32)}
        if self.plan.model.output.snapshot_interval is not None:
            shapes |= {f"snapshots/{name}": ((len(mesh.nodes), 2), np.float32) for name in ("displacement", "velocity")}
            shapes |= {
                "snapshots/excess_pore_pressure": ((len(mesh.cells),), np.float32),
                "snapshots/times": ((), float),
            }
        return shapes

    @property
    def columns(self) -> dict[str, list[str]]:
        """Of the two streams that are tables."""
        channels = [
            f"{name}.{quantity}" if group != "deconvolution" else f"target_{quantity}"
            for group, name, quantity in self.recorder.channels
        ]
        return {"histories": ["time", "base.ax", "base.ay", *channels], "energy": ["time", *Energies._fields]}

    def history(self, channel: Channel) -> tuple[np.ndarray, np.ndarray]:
        stream = self.streams["histories"]
        return stream.column(0), stream.column(3 + self.recorder.channels.index(channel))

    def bytes_on_disk(self) -> float:
        """The streams, their copies in the result, three checkpoints, and about as much as a fourth for the fields."""
        model = self.plan.model
        intervals = {
            "histories": model.time.output_interval / 2,
            "frames": max(self.frame_interval / 2, self.shaking.clock.step),
        }
        intervals["snapshots"] = max(model.output.snapshot_interval or np.inf, self.shaking.clock.step) / 2
        streamed = sum(
            s.row_bytes * self.duration / intervals.get(name.split("/")[0], np.inf) for name, s in self.streams.items()
        )
        return REPORT_BYTES + 2 * streamed + 4 * sum(array.nbytes for array in self.checkpoint()[1].values())

    @property
    def finished(self) -> bool:
        return self.recorder.finished and self.shaking.clock.time > self._end

    def advance(self) -> None:
        """Take one block of steps."""
        clock, streams = self.shaking.clock, self.streams
        count = min(self._block_steps, max(int((self._end - clock.time) / clock.step), 0) + 4)
        snapshot_interval = self.plan.model.output.snapshot_interval
        due = np.inf if snapshot_interval is None else snapshot_interval * streams["snapshots/times"].rows
        if due <= self.duration * (1 + 1e-9):
            count = min(count, max(round((due - clock.time) / clock.step), 0) + 1)
        block, energies = self.shaking.advance(count)
        now, rows = block.times[-1], self.recorder.record(block)
        streams["histories"].append(np.column_stack([rows[:, 0], self._ground.acceleration(rows[:, 0]), rows[:, 1:]]))
        if energies is not None:
            streams["energy"].append(np.array([[now, *energies]]))
        if len(self.frame_nodes):
            streams["frames/times"].append(block.frame_times)
            streams["frames/velocity"].append(block.frames)
        if due <= self.duration * (1 + 1e-9) and now + clock.step / 2 >= due:
            self._snapshot(now)

    def relative(self, array: np.ndarray) -> np.ndarray:
        """A `slots` array at the mesh's nodes, less its mean over the base."""
        values = self.grid.at_nodes(array)
        return values[: len(self.plan.site.mesh.nodes)] - (self._base.weights[:, None] * values[self._base.nodes]).sum(
            axis=0
        )

    def _snapshot(self, time: float) -> None:
        grid = self.grid
        for name, values in {
            "times": np.array(time),
            "displacement": self.relative(grid.slots.displacement),
            "velocity": grid.at_nodes(grid.slots.velocity)[: len(self.plan.site.mesh.nodes)],
            "excess_pore_pressure": grid.element_row(grid.elements.pore_pressure)[: len(self.plan.site.mesh.cells)],
        }.items():
            self.streams[f"snapshots/{name}"].append(values[None])

    def _changing_arrays(self) -> dict[str, np.ndarray]:
        return {
            **self.shaking.changing_arrays(),
            **{f"recorder_{name}": array for name, array in self.recorder.state.items()},
        }

    def checkpoint(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Facts and arrays. The layout goes with them, so that a later release with another one can convert them."""
        facts = {
            "clock": dataclasses.asdict(self.shaking.clock),
            "streams": {name: (stream.rows, stream.checksum) for name, stream in self.streams.items()},
            "grading": self.plan.grading,
            "stages": [dataclasses.asdict(stage) for stage in self.initial.stages],
        }
        layout = {name: getattr(self.grid.layout, name) for name in ("element_of_lane", "node_of_slot")}
        initial = {f"initial_{name}": getattr(self.initial, name) for name in _INITIAL_ARRAYS}
        layout |= {"patches": self.grid.patches, "frame_nodes": self.frame_nodes}
        return facts, {**self._changing_arrays(), **initial, **layout}

    def restore(self, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
        self.shaking.set_clock(Clock(**facts["clock"]))
        for name, array in self._changing_arrays().items():
            array[...] = arrays[name]

    def streams_hold(self, marks: Mapping[str, tuple[int, int]]) -> bool:
        return all(stream.holds(*marks[name]) for name, stream in self.streams.items())


_INITIAL_ARRAYS = ("state", "hourglass", "load", "residual", "displacement")


def initial_state_in(facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> InitialState:
    stages = tuple(Stage(**stage) for stage in facts["stages"])
    return InitialState(**{name: arrays[f"initial_{name}"] for name in _INITIAL_ARRAYS}, stages=stages)
