"""What a checkpoint holds of a simulation, and how one is taken up again."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fewave.dynamics.plan import Plan
from fewave.dynamics.recording.frames import VELOCITIES
from fewave.dynamics.rest.construction import InitialState, Stage
from fewave.dynamics.scheme import FORMAT_1, Scheme, stored_scheme
from fewave.dynamics.simulation import Simulation
from fewave.dynamics.site.site import Meshed
from fewave.results.checkpoints import WORK_FOLDER, Checkpoint
from fewave.results.frames import FramePacker
from fewave.results.migration import frame_order, in_layout_of
from fewave.results.stored_mesh import mesh_in, stored_mesh
from fewave.results.streams import Streams
from fewave.solver.grid import Grid
from fewave.solver.shaking import Clock

REPORT_BYTES = 3e6
PACKED_SHARE = 0.2  # of the frames' bytes; a little more than most runs come to


def streams_for(simulation: Simulation, folder: Path) -> Streams:
    """No file is touched yet."""
    recording, horizontal = simulation.recording, simulation.excitation.motion.horizontal
    packers = {}
    if simulation.plan.scheme.compact_frames and horizontal is not None:
        increment = horizontal.pga * recording.frame_interval
        names = [name for name in VELOCITIES if name in recording.shapes]
        packers = {name: FramePacker(len(recording.frame_nodes), increment) for name in names}
    return Streams(folder / WORK_FOLDER, recording.shapes, packers)


def checkpoint_of(simulation: Simulation, streams: Streams) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Facts and arrays. The layout goes with them, so that a later release with another one can convert them."""
    mesh_facts, mesh = stored_mesh(simulation.plan.site.meshed)
    initial = {field.name: getattr(simulation.initial, field.name) for field in dataclasses.fields(InitialState)}
    facts = {
        "clock": dataclasses.asdict(simulation.shaking.clock),
        "streams": streams.marks(),
        "scheme": dataclasses.asdict(simulation.plan.scheme),
        "mesh": mesh_facts,
        "stages": [dataclasses.asdict(stage) for stage in initial.pop("stages")],
        "initial": {name: value for name, value in initial.items() if not isinstance(value, np.ndarray)},
    }
    at_rest = {f"initial_{name}": value for name, value in initial.items() if isinstance(value, np.ndarray)}
    layout = {name: getattr(simulation.grid.layout, name) for name in ("element_of_lane", "node_of_slot", "patches")}
    changing = simulation.changing_arrays() | streams.changing_arrays()
    return facts, {**changing, **at_rest, **layout, **mesh, "frame_nodes": simulation.recording.frame_nodes}


def scheme_and_mesh_in(checkpoint: Checkpoint) -> tuple[Scheme, Meshed | None]:
    """Formats 1 and 2 hold no mesh; their scheme makes it again."""
    facts = checkpoint.facts
    scheme = stored_scheme(facts.get("scheme") or {"grading": facts.get("grading", FORMAT_1.grading)})
    return scheme, mesh_in(facts["mesh"], checkpoint.arrays) if "mesh" in facts else None


def taken_up(checkpoint: Checkpoint, plan: Plan, grid: Grid) -> tuple[Simulation, Streams]:
    """The checkpoint must fit the mesh. The streams' files are not touched."""
    facts, arrays = checkpoint.facts, in_layout_of(grid, checkpoint.arrays)
    at_rest = {name.removeprefix("initial_"): value for name, value in arrays.items() if name.startswith("initial_")}
    stages = tuple(Stage(**stage) for stage in facts["stages"])
    initial = InitialState(**at_rest, **facts.get("initial", {}), stages=stages)
    simulation = Simulation(plan, grid, initial, frame_order(grid, checkpoint.arrays))
    streams = streams_for(simulation, checkpoint.path.parent)
    simulation.shaking.set_clock(Clock(**facts["clock"]))
    simulation.recording.snapshots_taken = facts["streams"].get("snapshots/times", [0])[0]
    for name, array in (simulation.changing_arrays() | streams.changing_arrays()).items():
        array[...] = arrays.get(name, array)  # one that a later release has added keeps its start
    return simulation, streams


def bytes_on_disk(simulation: Simulation) -> float:
    """The streams, their copies in the result, three checkpoints, and about as much as a fourth for the fields."""
    model, recording, clock = simulation.plan.model, simulation.recording, simulation.shaking.clock
    streams = streams_for(simulation, Path())
    intervals: Mapping[str, float] = {
        "histories": model.time.output_interval / 2,
        "frames": clock.step * clock.stride(recording.frame_interval),
        "snapshots": max(model.output.snapshot_interval or np.inf, clock.step) / 2,
    }
    per_second = sum(
        np.prod(shape)
        * np.dtype(kind).itemsize
        / intervals.get(name.split("/")[0], np.inf)
        * (1 if name in streams else PACKED_SHARE)
        for name, (shape, kind) in recording.shapes.items()
    )
    checkpoint = sum(array.nbytes for array in checkpoint_of(simulation, streams)[1].values())
    return float(REPORT_BYTES + 2 * per_second * simulation.excitation.duration + 4 * checkpoint)
