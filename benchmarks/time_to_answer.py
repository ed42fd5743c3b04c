"""The parts of speed.py that ask how long a converged answer takes."""

import json
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

import fewave
from fewave.examples import example_path

MASSES = ("lumped", "corrected")
SLOPE_BY_OPENSEES = Path(__file__).parents[1] / "tests/reference/waves/elastic_slope.csv"
PIT = {
    "section": {"surface": [[-500, -60], [0, -60], [180, 0], [700, 0]], "base": -250, "water_level": 0},
    "zones": [{"material": "ground"}, {"material": "dump", "polygon": [[0, -60], [120, -60], [300, 0], [180, 0]]}],
    "slips": {
        "shallow": {"through": [[0, -60], [190, 0]], "radius": 400},
        "deep": {"through": [[0, -60], [240, 0]], "radius": 300},
    },
    "points": {"A": [190, 0], "B": [240, 0]},
    "time": {"duration": 10},
}


def in_new_process(*arguments: str, cwd: str | None = None, **environment: str) -> tuple[str, float]:
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=os.environ | environment, cwd=cwd, check=False
    )
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout, time.perf_counter() - start


def run_command(model: dict[str, Any], *flags: str, code: Path | None = None) -> tuple[dict[str, Any], float]:
    """The summary of `fewave run`, and the seconds from the command to its end. `code` is another version's folder."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.toml").write_text(tomli_w.dumps(model), encoding="utf-8")
        path = {} if code is None else {"PYTHONPATH": str(code)}
        summary, seconds = in_new_process("-m", "fewave", "run", "model.toml", "--json", *flags, cwd=folder, **path)
        stored = sum(file.stat().st_size for file in Path(folder).rglob("*"))
    return json.loads(summary) | {"bytes": stored}, seconds


def largest_error(computed: np.ndarray, expected: np.ndarray) -> float:
    count = min(len(computed), len(expected))
    return abs(computed[:count] - expected[:count]).max() / abs(expected).max()


def show(mass: str, size: float, error: float, result: fewave.Result) -> None:
    print(
        f"  {mass:9} {size:5g} m: error {100 * error:6.3g} %, {result.element_steps:.2e} element-steps, "
        f"{1e3 * result.seconds.shaking:.0f} ms",
        flush=True,
    )


def fastest(model: fewave.Model) -> fewave.Result:
    return min((fewave.run(model, threads=1) for _ in range(3)), key=lambda result: result.seconds.shaking)


def pulse() -> None:
    """A strip and not a column, so that the number of elements grows as it does in a slope."""
    print("A Ricker pulse of 2 Hz through 800 m of ground with vs = 400 m/s, 400 m wide, against the closed form:")
    model = fewave.Model(
        gravity=0,
        section={"surface": [[0, 0], [400, 0]], "base": -800},
        materials={"soil": {"model": "elastic", "vs": 400, "nu": 0.3, "density": 2000}},
        boundaries={"sides": "shear"},
        motion={"ricker": 2.0, "pga": 1.0},
        time={"duration": 3.6},
        points={"top": [200, 0]},
        output={"chi_map": False},
    )
    for mass in MASSES:
        for size in (12.5, 10, 5, 2.5):
            result = fastest(model.replace({"mesh": {"size": size, "mass": mass}}))
            phase = (2 * np.pi * (result.times - 800 / 400 - 0.6)) ** 2
            show(mass, size, largest_error(result.histories["top.ax"], 2 * (1 - 2 * phase) * np.exp(-phase)), result)


def slope() -> None:
    print("An elastic slope 40 m high under that pulse, the worst of seven histories against OpenSees on a fine mesh:")
    rows = [line for line in SLOPE_BY_OPENSEES.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
    expected = np.genfromtxt(rows, delimiter=",", names=True)
    model = fewave.Model(
        gravity=0,
        section={"surface": [[-400, -40], [0, -40], [80, 0], [480, 0]], "base": -120},
        materials={"soil": {"model": "elastic", "E": "300 MPa", "nu": 0.3, "density": 2000}},
        boundaries={"sides": "shear"},
        motion={"ricker": 2.0, "pga": 1.0},
        time={"duration": 3.0},
        slips={"wedge": {"polyline": [[0, -40], [140, 0]]}},
        points={"toe": [0, -40], "mid": [40, -20], "crest": [80, 0]},
        output={"chi_map": False},
    )
    for mass in MASSES:
        for size in (10, 7, 5, 2):
            result = fastest(model.replace({"mesh": {"size": size, "mass": mass}}))
            curves = {f"{at}_{axis}": result.histories[f"{at}.{axis}"] for at in result.points for axis in ("ax", "ay")}
            curves["wedge_ax"] = result.histories["wedge.force"] / result.slips["wedge"].mass
            show(mass, size, max(largest_error(curve, expected[name]) for name, curve in curves.items()), result)


def resolved_inden() -> dict[str, Any]:
    """With a full lake, 2 % damping and a mesh for 4 Hz."""
    model = tomllib.loads(example_path("inden").read_text(encoding="utf-8"))
    model["section"]["water_level"] = 0
    for material in model["materials"].values():
        material["damping"] = 0.02
    return model | {"mesh": {"max_frequency": 4}}


def answer(earlier: Path | None, chi_map: bool = True) -> None:
    """From the command to the result and its report, on two threads, with the kernels compiled."""
    print(f"{'With' if chi_map else 'Without'} the frames for the χ map:")
    inden = resolved_inden() | {"output": {"chi_map": chi_map}}
    versions = {"this version": None} | ({"earlier": earlier} if earlier else {})
    for code in versions.values():
        run_command(inden | PIT | {"mesh": {"size": 20}, "time": {"duration": 0.1}}, code=code)
    for name, model in (("A pit 60 m deep", inden | PIT), ("Inden", inden)):
        times = []
        for version, code in versions.items():
            summary, seconds = run_command(model, "--threads=2", code=code)
            times.append(seconds)
            chi = [f"{slip['chi']:.4f} and {slip['chi_opposite']:.4f}" for slip in summary["slips"].values()]
            print(
                f"{name}, {version}: {seconds:.1f} s, of which shaking {summary['seconds']['shaking']:.1f} s; "
                f"{summary['elements']} elements, step {1e3 * summary['time_step']:.2f} ms; χ {' / '.join(chi)}; "
                f"peak at A {summary['points']['A']['pga']:.3f} m/s²; {summary['bytes'] / 1e6:.0f} MB",
                flush=True,
            )
        if earlier:
            print(f"  {times[1] / times[0]:.1f} times as fast")


def study(signals: int = 16) -> None:
    with tempfile.TemporaryDirectory() as folder:
        plan = {"model": "model.toml", "seeds": signals}
        for name, content in (("model", resolved_inden()), ("study", plan)):
            Path(folder, f"{name}.toml").write_text(tomli_w.dumps(content), encoding="utf-8")
        _, seconds = in_new_process("-m", "fewave", "study", "study.toml", "--workers=2", cwd=folder)
    print(f"A study of Inden for 4 Hz with {signals} signals, on two workers: {seconds:.0f} s")
