"""Three readings of Triantafyllidis (2013) that no study file can express. docs/inden.md gives the results.

python benchmarks/inden/readings.py offset    # the report's route to F₁, applied to the ground at rest
python benchmarks/inden/readings.py drift     # a signal that ends with a velocity
    python benchmarks/inden/readings.py columns tabelle-7-result    # cases c and e by linear theory
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import fewave
import meshes
import signals
from fewave.section.verticals import pieces_of

MODEL = Path(__file__).with_name("inden.toml")
SETTINGS = {"mesh.mass": "lumped", "output.chi_map": False}
LAKES = {"empty": -177, "full": 0}
PATH_POINTS = 40
SEEDS = (1, 2, 3)
PRINTED_AT_20_S = {"empty": 0.36, "full": 0.41}  # m towards the lake, for 1 m/s²


def forces_at_rest(result: fewave.Result, path: np.ndarray) -> list[float]:
    """F₁ [N/m] by section 8.2: effective stresses, averaged at the nodes, at 40 points, with nothing subtracted.

    The report gives each point the normal of a segment (eq. 36), and does not say of which. The results are those with
    the following one, the one before, and the exact normal of each segment.
    """
    mesh, stress = result.mesh, result.field("stress_at_rest").astype(float)
    corners = mesh.cells.ravel()
    sums = np.column_stack([np.bincount(corners, np.repeat(part, 4)) for part in stress.T])
    at_nodes = sums / np.bincount(corners)[:, None]
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(path, axis=0).T))]
    points = np.column_stack([np.interp(np.linspace(0, along[-1], PATH_POINTS), along, each) for each in path.T])
    cells, shape = meshes.locate(mesh, points)
    xx, _, _, xy = (at_nodes[mesh.cells[cells]] * shape[..., None]).sum(axis=1).T
    steps = np.diff(points, axis=0)
    lengths, slopes = np.hypot(*steps.T), np.arctan2(steps[:, 1], steps[:, 0])

    def integral(at_starts: np.ndarray, at_ends: np.ndarray) -> float:
        starts = xx[:-1] * np.sin(at_starts) - xy[:-1] * np.cos(at_starts)
        ends = xx[1:] * np.sin(at_ends) - xy[1:] * np.cos(at_ends)
        return float(lengths @ (starts + ends) / 2)

    following, before = np.r_[slopes[1:], slopes[-1]], np.r_[slopes[0], slopes[:-1]]
    return [integral(slopes, following), integral(before, slopes), integral(slopes, slopes)]


def offset() -> None:
    print("F₁/m at rest towards the toe, m/s², with the normals of the following, the previous and the own segment")
    for lake, level in LAKES.items():
        for method in ("excavate", "excavate-and-fill"):
            changes = {"section.water_level": level, "construction.method": method, "time.duration": 0.05}
            result = fewave.run(fewave.load(MODEL, SETTINGS | changes), threads=1)
            for number, (name, slip) in enumerate(result.slips.items()):
                forces = forces_at_rest(result, result.array(f"slip_paths/{number}"))
                print(f"{lake:6}{method:18}{name:8}", *(f"{-force / slip.mass:+.3f}" for force in forces))


def drift() -> None:
    """A constant is added to the acceleration, such that the base alone has moved as printed after 20 s."""
    print("displacement at mid-slope towards the lake after 10 and 20 s, m: against the base, and with the base's")
    for lake, level in LAKES.items():
        for seed in SEEDS:
            signal = signals.synthesize(signals.design_spectrum("din4149:A-R"), 5, seed, 1.0)
            velocity = PRINTED_AT_20_S[lake] / (20 - signal.duration / 2)
            with tempfile.TemporaryDirectory() as folder:
                record = Path(folder) / "record.txt"
                np.savetxt(record, np.c_[signal.times, signal.acceleration - velocity / signal.duration])
                changes = {
                    "section.water_level": level,
                    "time.duration": 20,
                    "motion": {"file": record, "unit": "m/s2"},
                }
                result = fewave.run(fewave.load(MODEL, SETTINGS | changes), threads=1)
            relative = -np.interp([10, 20], result.times, result.histories["M.ux"])
            total = relative + velocity * (np.array([10, 20]) - signal.duration / 2)
            figures = " ".join(f"{value:+.2f}" for value in (*relative, *total))
            print(f"{lake:6}seed {seed}, {velocity:.3f} m/s: {figures}, χᵘ deep {result.slips['deep'].chi:.3f}")


def linear_transfer(result: fewave.Result, omega: np.ndarray) -> np.ndarray:
    """The deep body's mean acceleration over the base's, in seven columns with the speeds at rest and 1 % damping."""
    mesh, path, density = result.mesh, result.array("slip_paths/1"), result.array("mesh/density")
    speed = result.field("shear_wave_speed") * np.sqrt(1 + 0.02j)
    force, mass = 0j * omega, 0.0
    for x in path[0, 0] + np.ptp(path[:, 0]) * (np.arange(7) + 0.4999) / 7:
        pieces = pieces_of(mesh, np.arange(len(mesh.cells)), np.array([x]), np.array([-np.inf]))
        level, motion, stress, at_path = np.interp(x, *path.T), 1 + 0j * omega, 0j * omega, 0j * omega
        for cell, (top, bottom) in zip(pieces.cell, pieces.levels, strict=True):
            cut, impedance = np.clip(level, bottom, top), omega * density[cell] * speed[cell]
            mass += density[cell] * (top - cut)
            for thickness, is_inside in ((top - cut, True), (cut - bottom, False)):
                sin, cos = np.sin(omega * thickness / speed[cell]), np.cos(omega * thickness / speed[cell])
                motion, stress = motion * cos + stress / impedance * sin, stress * cos - motion * impedance * sin
                at_path = stress if is_inside and thickness else at_path
        force -= at_path / (omega**2 * motion)
    return force / mass


def columns(folder: str) -> None:
    """Haskell's transfer matrices share only the moduli at rest with the runs: no elements, no time steps, no law."""
    study, count, chi = fewave.open_study(folder), 16_000, {}
    for case in "ce":
        results = [fewave.open_result(study.folder / run.folder) for run in study.records if run.case == case]
        dt, duration = results[0].signal().dt, results[0].duration
        transfer = np.r_[0, linear_transfer(results[0], 2 * np.pi * np.fft.rfftfreq(count, dt)[1:])]
        forces = [np.fft.irfft(transfer * np.fft.rfft(each.signal().acceleration, count)) for each in results]
        linear = [-force[: round(duration / dt)].min() for force in forces]
        chi[case] = np.array([linear, [each.slips["deep"].chi for each in results]])
    for name, ratios in zip(("linear theory", "the runs"), chi["c"] / chi["e"], strict=True):
        print(f"deep χᵘ, hypoplastic over hypoelastic dump, {name}: {ratios.mean():.2f} ± {ratios.std(ddof=1):.2f}")


if __name__ == "__main__":
    readings = {("offset", 2): offset, ("drift", 2): drift, ("columns", 3): columns}
    readings.get(("".join(sys.argv[1:2]), len(sys.argv)), lambda *_: sys.exit(__doc__))(*sys.argv[2:])
