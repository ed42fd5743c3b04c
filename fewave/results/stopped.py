"""What a checkpoint holds of a simulation, and how one is taken up again."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from fewave.dynamics.rest.construction import InitialState, Stage
from fewave.dynamics.scheme import FORMAT_1, Scheme, stored_scheme
from fewave.dynamics.simulation import Simulation
from fewave.results.streams import Stream
from fewave.solver.shaking import Clock

REPORT_BYTES = 3e6
_INITIAL_ARRAYS = ("state", "hourglass", "load", "residual", "displacement")


def checkpoint_of(
    simulation: Simulation, streams: Mapping[str, Stream]
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Facts and arrays. The layout goes with them, so that a later release with another one can convert them."""
    grid, initial = simulation.grid, simulation.initial
    facts = {
        "clock": dataclasses.asdict(simulation.shaking.clock),
        "streams": {name: (stream.rows, stream.checksum) for name, stream in streams.items()},
        "scheme": dataclasses.asdict(simulation.plan.scheme),
        "stages": [dataclasses.asdict(stage) for stage in initial.stages],
    }
    layout = {name: getattr(grid.layout, name) for name in ("element_of_lane", "node_of_slot", "patches")}
    at_rest = {f"initial_{name}": getattr(initial, name) for name in _INITIAL_ARRAYS}
    return facts, {**simulation.changing_arrays(), **at_rest, **layout, "frame_nodes": simulation.recording.frame_nodes}


def scheme_in(facts: Mapping[str, Any]) -> Scheme:
    return stored_scheme(facts.get("scheme") or {"grading": facts.get("grading", FORMAT_1.grading)})


def initial_state_in(facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> InitialState:
    stages = tuple(Stage(**stage) for stage in facts["stages"])
    return InitialState(**{name: arrays[f"initial_{name}"] for name in _INITIAL_ARRAYS}, stages=stages)


def restore(simulation: Simulation, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    simulation.shaking.set_clock(Clock(**facts["clock"]))
    simulation.recording.snapshots_taken = facts["streams"].get("snapshots/times", [0])[0]
    for name, array in simulation.changing_arrays().items():
        array[...] = arrays.get(name, array)  # one that a later release has added keeps its start


def bytes_on_disk(simulation: Simulation) -> float:
    """The streams, their copies in the result, three checkpoints, and about as much as a fourth for the fields."""
    model, recording, step = simulation.plan.model, simulation.recording, simulation.shaking.clock.step
    intervals = {
        "histories": model.time.output_interval / 2,
        "frames": max(recording.frame_interval / 2, step),
        "snapshots": max(model.output.snapshot_interval or np.inf, step) / 2,
    }
    per_second = sum(
        np.prod(shape) * np.dtype(kind).itemsize / intervals.get(name.split("/")[0], np.inf)
        for name, (shape, kind) in recording.shapes.items()
    )
    checkpoint = sum(array.nbytes for array in checkpoint_of(simulation, {})[1].values())
    return float(REPORT_BYTES + 2 * per_second * simulation.excitation.duration + 4 * checkpoint)
