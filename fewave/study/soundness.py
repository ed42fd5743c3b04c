"""What keeps a finished run from supporting a design value. The limits are those of its warnings and of a verdict."""

from collections.abc import Iterator

import numpy as np

from fewave.dynamics.premises import early_end, liquefaction, soft_rock, unmodelled_pore_pressure
from fewave.dynamics.warnings import LARGE_ENERGY_ERROR
from fewave.results.result import Result
from fewave.stability.verdict.premises import LARGEST_MESH_LOSS
from fewave.stability.verdict.resolution import WaveColumns
from fewave.stability.verdict.run_evidence import lost_motion

# What the runs that break each premise did, and the remedy.
BREACHES = {
    "liquefaction": ("liquefied", "the pseudo-static method does not hold for this ground under this shaking"),
    "pore_pressure": ("left out the pore pressure of sand", "give that soil a law that compacts under shear"),
    "duration": ("ended too early", "lengthen time.duration"),
    "resolution": ("had too coarse a mesh", "set a higher mesh.max_frequency"),
    "target": ("fell short of the surface motion", 'raise motion.pga, or give the motion at the rock as "outcrop"'),
    "rock": ("stood on rock far softer than their soil", "check boundaries.rock"),
    "energy": ("lost the energy balance", "set a smaller time.max_step"),
}


def broken_premises(result: Result) -> dict[str, str]:
    """The evidence against each premise of `BREACHES` that the run breaks."""
    broken = dict(_of_shaking(result)) if result.base_pga > 0 else {}
    if liquefied := liquefaction(result.model, result.array):
        broken["liquefaction"] = liquefied.statement
    if prone := unmodelled_pore_pressure(result.model, result.array):
        broken["pore_pressure"] = prone.statement
    if result.energy_error is None or result.energy_error > LARGE_ENERGY_ERROR:
        broken["energy"] = f"the energy balance is off by more than {LARGE_ENERGY_ERROR:.0%}"
    return broken


def _of_shaking(result: Result) -> Iterator[tuple[str, str]]:
    forces = [result.histories[f"{name}.force"] for name in result.slips]
    if early := early_end(result.array, result.duration, result.times, forces):
        yield "duration", f"{early.statement}; it needs {early.needed_duration:g} s"
    if lost := lost_motion(result):
        yield "target", lost
    if soft := soft_rock(result.model, result.array):
        yield "rock", soft
    columns = WaveColumns(result)
    for number, name in enumerate(result.slips):
        share, frequency = columns.loss(_path(result, number, name))
        if not share <= LARGEST_MESH_LOSS:
            yield (
                "resolution",
                f"the mesh loses an estimated {share:.0%} of χ of {name}, which needs {frequency:.2g} Hz",
            )
            return


def _path(result: Result, number: int, name: str) -> np.ndarray:
    if result.model.analysis != "column":
        return result.array(f"slip_paths/{number}")
    x, level = result.mesh.nodes[:, 0], result.model.slips[name].level
    return np.array([[x.min(), level], [x.max(), level]])
