"""The solver beside OpenSees and the machine's memory, in one run. Needs the extra `benchmark` and a quiet machine.

python benchmarks/speed.py [PART ...]

The parts are peers, threads, sizes, vectors, graded and start; by default all run.
"""

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import numba
import numpy as np
import psutil
from llvmlite import binding
from scipy.signal import butter, sosfilt, sosfiltfilt

import fewave
from fewave.dynamics.excitation.ground_motion import given_motion
from fewave.dynamics.plan import build_initial_state, plan_run
from fewave.examples import example_path
from fewave.solver.grid import Grid

ROUNDS = 7  # in which both sides of a ratio take turns, as a machine's speed drifts
SOILS = {
    "elastic": {"model": "elastic", "vs": 200, "nu": 0.3, "density": 2000},
    "hypoelastic": {"model": "hypoelastic", "kappa": 0.01, "phi_c": 30.7, "density": 1500},
    "hypoplastic": {"preset": "rhenish-dump", "void_ratio": 0.8, "density": 1500},
}


def block(soil: str, elements: float, duration: float = 2.0) -> fewave.Model:
    """Level ground, 300 m by 100 m, shaken throughout the run, with a slip body and a point recorded."""
    return fewave.Model(
        section={"surface": [[0, 0], [300, 0]], "base": -100},
        materials={"soil": SOILS[soil]},
        mesh={"size": 100 / round(np.sqrt(elements / 3))},
        motion={"sine": 2.0, "duration": max(duration, 2.0), "pga": 1.0},
        time={"duration": duration},
        slips={"body": {"through": [[100, 0], [200, 0]], "radius": 90}},
        points={"A": [150, 0]},
        output={"chi_map": False},
    )


def cost(result: fewave.Result) -> float:
    """Nanoseconds for each element and step, of the whole shaking with its boundaries and recorders."""
    return 1e9 * result.seconds.shaking / result.element_steps


def best(model: fewave.Model, threads: int, repeats: int = 3) -> fewave.Result:
    return min((fewave.run(model, threads=threads) for _ in range(repeats)), key=cost)


@numba.njit
def _stream(read: np.ndarray, changed: np.ndarray, repeats: int) -> int:
    total = 0
    for _ in range(repeats):
        for index in range(len(read)):
            total ^= read[index]
        for index in range(len(changed)):
            changed[index] += 1
    return total


def streaming_limit(model: fewave.Model) -> tuple[float, float]:
    """The ns and the bytes per element of a loop that only reads, or reads and writes, what a dry elastic step must."""
    grid = Grid(plan_run(model).site.body, 1)
    elements, slots, count = grid.elements, grid.slots, len(grid.body.cells)
    only_read = sum(
        array.nbytes for array in (elements.corners, elements.shape[:, :-2], slots.load, slots.inverse_mass)
    )
    written = sum(
        array.nbytes
        for array in (elements.state, elements.hourglass, elements.strain, slots.velocity, slots.displacement)
    )
    read, changed = np.ones(only_read // 8, np.int64), np.ones(written // 8, np.int64)
    repeats, times = int(2e9 // written) + 1, []
    for _ in range(4):
        start = time.perf_counter()
        _stream(read, changed, repeats)
        times.append(time.perf_counter() - start)
    return 1e9 * min(times) / (repeats * count), (only_read + written) / count


def in_new_process(*arguments: str, **environment: str) -> tuple[str, float]:
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=os.environ | environment, check=False
    )
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout, time.perf_counter() - start


def median_and_range(ratios: Sequence[float], digits: int) -> str:
    return f"{np.median(ratios):.{digits}f} ({min(ratios):.{digits}f} to {max(ratios):.{digits}f})"


def peers() -> None:
    script = str(Path(__file__).with_name("peer_opensees.py"))
    models = {soil: block(soil, 30_000, 4.0) for soil in SOILS}
    print(f"One thread, 30 000 elements, ns per element-step (OpenSeesPy {version('openseespy')}):")
    for soil, peer in (("elastic", "elastic"), ("hypoplastic", "sand")):
        ours, theirs = np.transpose(
            [
                (cost(best(models[soil], 1)), 1e9 * float(in_new_process(script, peer)[0].split()[0]))
                for _ in range(ROUNDS)
            ]
        )
        print(
            f"  {soil}: {np.median(ours):.1f}; OpenSees {peer} {np.median(theirs):.0f}; "
            f"{median_and_range(theirs / ours, 0)} times as fast"
        )
    print(f"  hypoelastic: {cost(best(models['hypoelastic'], 1)):.1f}")
    elastic = models["elastic"]
    step, limit, size = np.transpose([(cost(best(elastic, 1)), *streaming_limit(elastic)) for _ in range(ROUNDS)])
    print(
        f"  streaming {size[0]:.0f} bytes: {np.median(limit):.2f}; "
        f"the elastic step takes {median_and_range(step / limit, 2)} times that"
    )


def threads() -> None:
    """Long enough that the first block of steps, which one thread takes alone, hardly counts."""
    for soil, duration in (("elastic", 10.0), ("hypoplastic", 4.0)):
        model = block(soil, 100_000, duration)
        rounds = [[fewave.run(model, threads=count) for count in (1, 2)] for _ in range(ROUNDS)]
        gain, (one, two) = median_and_range([cost(one) / cost(two) for one, two in rounds], 2), rounds[0]
        same = np.array_equal(one.field("displacement"), two.field("displacement")) and one.slips == two.slips
        print(f"Two threads, 100 000 {soil} elements: {gain} times one; identical results: {same}")


def one_size(soil: str, elements: str) -> None:
    import resource

    def peak() -> int:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

    fewave.run(block(soil, 300, 0.01))
    before = psutil.Process().memory_info().rss  # the peak so far may be that of the parent process
    result = best(
        block(soil, float(elements), 2.0 if float(elements) < 1e5 else 0.04), 1, 1 + 2 * (float(elements) < 1e5)
    )
    print(json.dumps([cost(result), (peak() - before) / result.elements, before]))


def sizes() -> None:
    for soil in ("elastic", "hypoplastic"):
        small, large = (json.loads(in_new_process(__file__, "--one-size", soil, count)[0]) for count in ("3e4", "3e6"))
        print(
            f"From 30 000 to 3 million {soil} elements: {small[0]:.1f} to {large[0]:.1f} ns, {large[0] / small[0]:.2f} "
            f"times; peak memory {large[1]:.0f} bytes per element beyond the {large[2] / 1e6:.0f} MB of a tiny run"
        )


def one_processor() -> None:
    from fewave.solver.kernels.stepping import _take_steps

    costs = ", ".join(f"{soil} {cost(best(block(soil, 30_000), 1, 2)):.1f}" for soil in SOILS)
    code = _take_steps.inspect_asm(_take_steps.signatures[0])
    packed = {name: len(re.findall(rf"\bv(?:add|sub|mul|div|sqrt|f)\w*pd\b.*%{name}", code)) for name in ("zmm", "ymm")}
    library = len(re.findall(r"\$(?:exp|log|pow|sqrt)\b", code))
    print(f"packed arithmetic {packed}, {library} calls of the maths library; ns per element-step: {costs}")


def vectors() -> None:
    """On x86-64: what the time loop compiles to for this processor, and for one that has only AVX2."""
    for name, target in (
        ("This processor", {}),
        ("AVX2 only", {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}),
    ):
        with tempfile.TemporaryDirectory() as cache:
            print(f"{name}:", in_new_process(__file__, "--one-processor", NUMBA_CACHE_DIR=cache, **target)[0], end="")


def seconds_until_shaking(arguments: list[str]) -> float:
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as run:
        return min([time.perf_counter() - start for line in run.stderr if line.startswith("shaking")])


def accuracy_figures(result: fewave.Result, band: float) -> dict[str, np.ndarray]:
    low_pass = butter(4, band, fs=1 / result.model.time.output_interval, output="sos")
    in_band = [abs(sosfiltfilt(low_pass, result.histories[f"{name}.ax"])).max() for name in result.points]
    return {
        "χ": np.array([slip.chi for slip in result.slips.values()]),
        "opposite χ": np.array([slip.chi_opposite for slip in result.slips.values()]),
        "peaks": np.array([point.pga for point in result.points.values()]),
        f"peaks under {band:g} Hz": np.array(in_band),
    }


def low_passed(model: fewave.Model, band: float, path: Path) -> dict[str, object]:
    """The model's motion without what lies above a frequency."""
    signal = given_motion(model).horizontal
    padded = np.append(signal.acceleration, np.zeros(round(1 / signal.dt)))
    np.savetxt(path, sosfilt(butter(8, band, fs=1 / signal.dt, output="sos"), padded))
    return {"file": str(path), "unit": "m/s2", "dt": signal.dt}


def graded(band: float = 5.0) -> None:
    """With near sides and for the 9 s in which the peaks occur, to keep the uniform mesh affordable."""
    surface = [[-300, -177], [0, -177], [761.1, 0], [1300, 0]]
    changes = {"section.surface": surface, "time.duration": 9, "output.chi_map": False, "mesh.max_frequency": band}
    model = fewave.load(example_path("inden"), changes)
    mesh = plan_run(model).site.mesh
    size = round(float(np.quantile(np.sqrt(mesh.areas[~mesh.is_triangle]), 0.02)), 2)
    grounds = [(each, build_initial_state(each)) for each in (model, model.replace({"mesh.size": size}))]
    with tempfile.TemporaryDirectory() as folder:
        for name, case in {
            f"cut at {band:g} Hz": {"motion": low_passed(model, band, Path(folder, "signal.txt"))},
            "whole, 2 % damping": {f"materials.{soil}.damping": 0.02 for soil in model.materials},
            "whole": {},
        }.items():
            ours, uniform = (fewave.run(each.replace(case), initial=initial) for each, initial in grounds)
            print(
                f"Inden, signal {name}: {ours.elements} elements for {band:g} Hz against {uniform.elements} of {size} "
                f"m; {ours.seconds.shaking:.0f} s, {uniform.seconds.shaking / ours.seconds.shaking:.1f} times as fast"
            )
            found, expected = accuracy_figures(ours, band), accuracy_figures(uniform, band)
            for key, values in found.items():
                print(f"  {key}:", " / ".join(f"{change:+.1%}" for change in values / expected[key] - 1), flush=True)


def start() -> None:
    for method in ("excavate", "excavate-and-fill"):
        changes = {"construction": {"method": method, "fill": ["dump"]}}
        for name, mesh, repeats in (("at 10 m", {}, 5), ("graded for 2 Hz", {"mesh.max_frequency": 2}, 1)):
            model = fewave.load(example_path("inden"), changes | mesh)
            runs = [fewave.run(model, threads=2).seconds for _ in range(repeats)]
            share = np.median([seconds.construction / seconds.shaking for seconds in runs])
            print(f"Inden {name}, {method}: construction takes {share:.2f} times 20 s of shaking")
    with tempfile.TemporaryDirectory() as folder:
        inden = ["-m", "fewave", "run", "--example", "inden", "--force", "--out", folder]
        small = [*inden, "--set=analysis=lamellae", "--set=time.duration=0.1", "--set=output.report=false"]
        compiled = min(in_new_process(*small)[1] for _ in range(2))
        waited = min(seconds_until_shaking(small) for _ in range(3))
        print(f"fewave --help: {in_new_process('-m', 'fewave', '--help')[1]:.2f} s")
        print(f"A small run shakes after {waited:.1f} s and ends after {compiled:.1f} s")
        print(f"Compiling: {in_new_process(*small, NUMBA_CACHE_DIR=str(Path(folder, 'cache')))[1] - compiled:.0f} s")
        print(f"fewave run --example inden, with its report: {min(in_new_process(*inden)[1] for _ in range(2)):.1f} s")


PARTS = {part.__name__: part for part in (peers, threads, sizes, vectors, graded, start)}

if __name__ == "__main__":
    if sys.argv[1:2] == ["--one-size"]:
        one_size(*sys.argv[2:])
    elif sys.argv[1:2] == ["--one-processor"]:
        one_processor()
    elif set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"the parts are {', '.join(PARTS)}")
    else:
        processor = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
        libraries = ", ".join(f"{name} {version(name)}" for name in ("fewave", "numba", "numpy"))
        print(f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {libraries}")
        for name in sys.argv[1:] or PARTS:
            PARTS[name]()
