"""The time to an answer, and the solver beside OpenSees. Needs the extra `benchmark` and a quiet machine.

python benchmarks/speed.py [PART ...] [--against FOLDER] [--rounds N]

By default all parts run. FOLDER is a checkout of another version, which `answer`, `steps` and `start` then time too.
"""

import argparse
import json
import os
import platform
import sys
import tempfile
import time
from collections.abc import Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numba
import numpy as np
import psutil
from llvmlite import binding
from time_to_answer import answer, in_new_process, pulse, run_command, slope, study

import fewave
from fewave.dynamics.plan import plan_run
from fewave.solver.grid import Grid

SOILS = {
    "elastic": {"model": "elastic", "vs": 200, "nu": 0.3, "density": 2000},
    "hypoelastic": {"model": "hypoelastic", "kappa": 0.01, "phi_c": 30.7, "density": 1500},
    "hypoplastic": {"preset": "rhenish-dump", "void_ratio": 0.8, "density": 1500},
    "mohr-coulomb": {"model": "mohr-coulomb", "vs": 200, "nu": 0.3, "density": 2000, "friction_angle": 30},
    "iwan": {"model": "iwan", "vs": 200, "density": 2000, "friction_angle": 30, "cohesion": 5e3},
}
PEERS = {"elastic": "elastic", "hypoplastic": "sand", "iwan": "clay"}


def block_keys(soil: str, elements: float, duration: float = 2.0, mass: str | None = "lumped") -> dict[str, Any]:
    """Level ground, 300 m by 100 m, shaken throughout the run, with a slip body and a point recorded."""
    return {
        "section": {"surface": [[0, 0], [300, 0]], "base": -100},
        "materials": {"soil": SOILS[soil]},
        "mesh": {"size": 100 / round(np.sqrt(elements / 3))} | ({"mass": mass} if mass else {}),
        "motion": {"sine": 2.0, "duration": max(duration, 2.0), "pga": 1.0},
        "time": {"duration": duration},
        "slips": {"body": {"through": [[100, 0], [200, 0]], "radius": 90}},
        "points": {"A": [150, 0]},
        "output": {"chi_map": False, "report": False},
    }


def block(soil: str, elements: float, duration: float = 2.0, mass: str = "lumped") -> fewave.Model:
    return fewave.Model(**block_keys(soil, elements, duration, mass))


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


def median_and_range(ratios: Sequence[float], digits: int) -> str:
    return f"{np.median(ratios):.{digits}f} ({min(ratios):.{digits}f} to {max(ratios):.{digits}f})"


def peers(rounds: int) -> None:
    """Both sides of each ratio take turns, as a machine's speed drifts."""
    script = str(Path(__file__).with_name("peer_opensees.py"))
    print(f"One thread, 30 000 elements, lumped mass, ns per element-step (OpenSeesPy {version('openseespy')}):")
    for soil, peer in PEERS.items():
        model = block(soil, 30_000)
        ours, theirs = np.transpose(
            [(cost(best(model, 1, 1)), 1e9 * float(in_new_process(script, peer)[0].split()[0])) for _ in range(rounds)]
        )
        print(
            f"  {soil}: {np.median(ours):.1f}; OpenSees {peer} {np.median(theirs):.0f}; "
            f"{median_and_range(theirs / ours, 0)} times as fast",
            flush=True,
        )
    elastic = block("elastic", 30_000)
    others = {soil: block(soil, 30_000) for soil in SOILS if soil not in PEERS}
    for name, model in (others | {"elastic, corrected mass": block("elastic", 30_000, mass="corrected")}).items():
        own, plain = np.transpose([(cost(best(model, 1, 1)), cost(best(elastic, 1, 1))) for _ in range(rounds)])
        print(f"  {name}: {np.median(own):.1f}; {median_and_range(own / plain, 2)} elastic steps", flush=True)
    step, limit, size = np.transpose([(cost(best(elastic, 1, 1)), *streaming_limit(elastic)) for _ in range(rounds)])
    print(
        f"  streaming {size[0]:.0f} bytes: {np.median(limit):.2f}; "
        f"the elastic step takes {median_and_range(step / limit, 2)} times that"
    )


def steps(rounds: int, earlier: Path | None) -> None:
    """With lumped mass, beside a version whose default that is."""

    def step_cost(soil: str, mass: str | None, code: Path | None) -> float:
        duration = 10.0 if soil == "elastic" else 2.0  # about a second of work, as a shorter time is mostly noise
        summary, _ = run_command(block_keys(soil, 30_000, duration, mass), "--threads=1", code=code)
        return 1e9 * summary["seconds"]["shaking"] / summary["element_steps"]

    for soil in ("elastic", "hypoplastic") if earlier else ():
        ours, theirs = np.transpose(
            [(step_cost(soil, "lumped", None), step_cost(soil, None, earlier)) for _ in range(rounds)]
        )
        print(f"A step of {soil} soil costs {median_and_range(ours / theirs, 2)} of the earlier version's", flush=True)


def threads(rounds: int) -> None:
    """Long enough that the first block of steps, which one thread takes alone, hardly counts."""
    for soil, duration in (("elastic", 3.0), ("hypoplastic", 1.5)):
        model = block(soil, 100_000, duration, "corrected")
        pairs = [[fewave.run(model, threads=count) for count in (1, 2)] for _ in range(rounds)]
        gain, (one, two) = median_and_range([cost(one) / cost(two) for one, two in pairs], 2), pairs[0]
        same = np.array_equal(one.field("displacement"), two.field("displacement")) and one.slips == two.slips
        print(f"Two threads, 100 000 {soil} elements: {gain} times one; identical results: {same}", flush=True)


def one_size(soil: str, elements: str) -> None:
    import resource

    def peak() -> int:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

    fewave.run(block(soil, 300, 0.01))
    before = psutil.Process().memory_info().rss  # the peak so far may be that of the parent process
    result = best(block(soil, float(elements), 2.0 if float(elements) < 1e5 else 0.04, "corrected"), 1, 1)
    print(json.dumps([cost(result), (peak() - before) / result.elements, before]))


def sizes() -> None:
    for soil in PEERS:
        small, large = (json.loads(in_new_process(__file__, "--one-size", soil, count)[0]) for count in ("3e4", "1e6"))
        print(
            f"From 30 000 to a million {soil} elements: {small[0]:.1f} to {large[0]:.1f} ns, {large[0] / small[0]:.2f} "
            f"times; peak memory {large[1]:.0f} bytes per element beyond the {large[2] / 1e6:.0f} MB of a tiny run"
        )


def one_processor() -> None:
    print("ns per element-step:", ", ".join(f"{soil} {cost(best(block(soil, 30_000), 1, 2)):.1f}" for soil in SOILS))


def vectors() -> None:
    """On x86-64: the kernels compiled for this processor, and for one that has only AVX2."""
    for name, target in (
        ("This processor", {}),
        ("AVX2 only", {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}),
    ):
        with tempfile.TemporaryDirectory() as cache:
            print(f"{name}:", in_new_process(__file__, "--one-processor", NUMBA_CACHE_DIR=cache, **target)[0], end="")


def start(earlier: Path | None) -> None:
    print(f"fewave --help: {in_new_process('-m', 'fewave', '--help')[1]:.2f} s")
    for name, path in {"This version": {}, **({"Earlier": {"PYTHONPATH": str(earlier)}} if earlier else {})}.items():
        with tempfile.TemporaryDirectory() as folder:
            inden = ["-m", "fewave", "run", "--example", "inden", "--force"]
            first, second = (in_new_process(*inden, cwd=folder, NUMBA_CACHE_DIR=folder, **path)[1] for _ in range(2))
        print(f"{name}: the example inden takes {second:.1f} s with its report, and {first:.1f} s with compiling")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--against", type=lambda folder: Path(folder).resolve())
    parser.add_argument("--rounds", type=int, default=7)
    given = parser.parse_args()
    parts = {
        "pulse": pulse,
        "slope": slope,
        "answer": partial(answer, given.against),
        "answer-without-map": partial(answer, given.against, chi_map=False),
        "study": study,
        "peers": partial(peers, given.rounds),
        "steps": partial(steps, given.rounds, given.against),
        "threads": partial(threads, given.rounds),
        "sizes": sizes,
        "vectors": vectors,
        "start": partial(start, given.against),
    }
    if set(given.parts) - set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    processor = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy"))
    print(f"{processor}, {os.cpu_count()} cores")
    print(f"fewave {fewave.__version__}, Python {platform.python_version()}, {libraries}")
    for name in given.parts or parts:
        parts[name]()


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one-size"]:
        one_size(*sys.argv[2:])
    elif sys.argv[1:2] == ["--one-processor"]:
        one_processor()
    else:
        main()
