"""The time of a χ map on Inden, beside that of cutting the mesh for each body as a run does for a named one.

    python benchmarks/chi_map.py [RESULT] [--circles N]

Without RESULT the Inden example is run first. The peer clips the cells exactly (`meshes.cut`) and sums the same stored
accelerations, for a sample of the map's circles; that also gives the map's error. The report is timed too.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import fewave
import meshes
from fewave.chi.body_forces import BodyForces
from fewave.chi.frames import Frames
from fewave.chi.maps import chi_map
from fewave.examples import example_path
from fewave.report.run import write_run_report
from fewave.results.result import Result

SAMPLE = 30
TARGET_SECONDS, TARGET_CIRCLES = 10, 10_000


def chi_by_cutting(result: Result, rows: list[dict[str, float]]) -> np.ndarray:
    """(circles, 2): χ towards the toe and opposite."""
    mesh, density, frames, forces = result.mesh, result.array("mesh/density"), Frames(result), BodyForces(result)
    weights = np.zeros((len(rows), len(mesh.nodes)))
    for row, masses in zip(rows, weights, strict=True):
        centre, toe, end = ([row[f"{name}_x"], row[f"{name}_y"]] for name in ("centre", "toe", "exit"))
        cut = meshes.cut(mesh, meshes.circle_path(forces.surface, centre, row["radius"], [toe, end]))
        np.add.at(masses, mesh.cells[cut.cells], cut.weights * density[cut.cells, None])
    shares = (weights / weights.sum(axis=1, keepdims=True))[:, frames.nodes]
    histories = np.hstack([shares @ block for block in frames.blocks(np.arange(len(frames.nodes)), 128)])
    peaks = abs(forces.extremes(histories)) / result.base_pga
    return np.where([[row["toe_x"] < row["exit_x"]] for row in rows], peaks, peaks[:, ::-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result", nargs="?")
    parser.add_argument("--circles", type=int, default=TARGET_CIRCLES)
    options = parser.parse_args()
    result = fewave.open_result(options.result) if options.result else fewave.run(fewave.load(example_path("inden")))

    start = time.perf_counter()
    found = chi_map(result, options.circles)
    seconds = time.perf_counter() - start
    rows = [dict(zip(found.columns, row, strict=True)) for row in found.rows()]
    sample = [rows[number] for number in np.random.default_rng(1).permutation(len(rows))[:SAMPLE]]
    start = time.perf_counter()
    exact = chi_by_cutting(result, sample)
    peer = (time.perf_counter() - start) / len(sample)
    error = abs(np.array([[row["chi"], row["chi_opposite"]] for row in sample]) / exact - 1).max()
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        write_run_report(result, Path(folder, "report.html"))
        report = time.perf_counter() - start

    print(f"{result.elements} elements, {len(Frames(result).times)} frames")
    print(f"map: {len(rows)} circles in {seconds:.2f} s (wanted on Inden: {TARGET_CIRCLES} in {TARGET_SECONDS} s)")
    print(f"cutting the mesh: {1e3 * peer:.1f} ms a circle; the map is {peer * len(rows) / seconds:.0f} times as fast")
    print(f"largest difference in chi over {len(sample)} circles: {100 * error:.2g} %")
    print(f"report: {report:.2f} s")


if __name__ == "__main__":
    main()
