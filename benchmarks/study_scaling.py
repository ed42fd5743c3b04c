"""A study on two workers against one, and the peak memory of a run at ten times its duration.

    python benchmarks/study_scaling.py [--seeds N] [--size METRES] [--duration SECONDS] [--repeats N]

Both use the Inden example. A time is that of the whole command, from its start to its report, and the best one counts.
Memory is the largest resident size of the process. Run it on a machine that does nothing else.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

LEAST_SPEED_UP, MOST_GROWTH = 1.7, 0.2
FEWAVE = [sys.executable, "-m", "fewave"]


def time_study(study: Path, workers: int, *options: str) -> tuple[float, dict]:
    """Seconds, and the statistics of the cases."""
    command = [*FEWAVE, "study", str(study), "--out", str(study.parent / "study"), "--force", "--json", *options]
    start = time.perf_counter()
    ended = subprocess.run([*command, "--workers", str(workers)], capture_output=True, encoding="utf-8", check=False)
    if ended.returncode:
        sys.exit(ended.stderr)
    return time.perf_counter() - start, json.loads(ended.stdout)["cases"]


def peak_memory(folder: Path, size: float, duration: float) -> int:
    """Bytes, sampled every 5 ms, of a run with checkpoints, the χ map's frames and the report."""
    command = [*FEWAVE, "run", "--example", "inden", "--out", str(folder / "run"), "--force"]
    command += [
        "--set",
        f"mesh.size={size}",
        "--set",
        f"time.duration={duration}",
        "--set",
        "time.checkpoint_interval=2",
    ]
    peak = 0
    with (folder / "run.log").open("w") as log:
        process = psutil.Popen(command, stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.005)
    if process.returncode:
        sys.exit((folder / "run.log").read_text(errors="replace"))
    return peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--seeds", type=int, default=32)
    parser.add_argument("--size", type=float, default=10.0)
    parser.add_argument("--duration", type=float, default=20.0)
    parser.add_argument("--repeats", type=int, default=1)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        study = Path(name) / "study.toml"
        changes = f'{{ "mesh.size" = {given.size}, "time.duration" = {given.duration} }}'
        study.write_text(f'example = "inden"\nseeds = {given.seeds}\nset = {changes}\n')
        time_study(study, 1, "--set", "seeds=1", "--set", "time.duration=0.5")  # fills the kernels' cache
        pairs = [[time_study(study, workers) for workers in (1, 2)] for _ in range(given.repeats)]
        one, two = (min(pair[side][0] for pair in pairs) for side in (0, 1))
        print(f"{given.seeds} runs: one worker {one:.1f} s, two {two:.1f} s")
        print(f"speed-up {one / two:.2f} (target: at least {LEAST_SPEED_UP})")
        print("the numbers are", "identical" if all(pair[0][1] == pair[1][1] for pair in pairs) else "DIFFERENT")
        short, long = (peak_memory(Path(name), given.size, factor * given.duration) for factor in (1, 10))
        print(f"peak memory: {short / 1e6:.0f} MB at {given.duration:g} s, {long / 1e6:.0f} MB at ten times that")
        print(f"growth {long / short - 1:+.1%} (target: under {MOST_GROWTH:.0%})")


if __name__ == "__main__":
    main()
