"""Circles per second of the Bishop search beside pyslope's, on ACADS problem 1(a) with 50 slices.

    python benchmarks/stability_search.py [--repeats N]

Both run on one thread, in turn, and the best time of each counts. A time covers a whole search, from making the trial
circles to the minimum, and only circles that got a factor of safety are counted. Needs the `benchmark` extra.
"""

import argparse
import contextlib
import io
import time

import numpy as np
import pyslope

import fewave
from fewave.section.water import DRY
from fewave.stability.methods.slope import Slope
from fewave.stability.methods.terms import Method, Status
from fewave.stability.search.minimum import Search
from fewave.stability.search.region import Region

SLICES = 50
TARGET = 50


def search_with_fewave() -> tuple[int, float, float]:
    """Circles with a factor, seconds, and the lowest factor."""
    model = fewave.Model(
        section={"surface": [[20, 25], [30, 25], [50, 35], [70, 35]], "base": 20},
        materials={"soil": {"density": 20e3 / 9.81, "cohesion": 3e3, "friction_angle": 19.6}},
        stability={"slices": SLICES},
    )
    slope = Slope(model, DRY)
    start = time.perf_counter()
    search = Search(slope, Method.BISHOP, lambda surfaces: np.zeros(len(surfaces)))
    minimum = search.circles([Region(slope, direction) for direction in (-1, 1)])[-1]
    seconds = time.perf_counter() - start
    return int(search.trials.counts[Status.OK]), seconds, minimum.value


def search_with_pyslope() -> tuple[int, float, float]:
    slope = pyslope.Slope(height=10, angle=None, length=20)
    slope.set_materials(pyslope.Material(unit_weight=20, friction_angle=19.6, cohesion=3, depth_to_bottom=15))
    slope.update_analysis_options(slices=SLICES, iterations=2500)
    with contextlib.redirect_stderr(io.StringIO()):  # its progress bar
        start = time.perf_counter()
        slope.analyse_slope()
        seconds = time.perf_counter() - start
    return len(slope._search), seconds, slope.get_min_FOS()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    search_with_fewave()  # compiles
    runs = [(search_with_fewave(), search_with_pyslope()) for _ in range(repeats)]
    rates = []
    for name, own in zip(("fewave", "pyslope"), zip(*runs, strict=True), strict=True):
        circles, seconds, factor = min(own, key=lambda run: run[1])
        rates.append(circles / seconds)
        print(
            f"{name:8} {circles:6} circles in {seconds:6.3f} s, {rates[-1]:8.0f} per second, lowest factor {factor:.4f}"
        )
    print(f"ratio {rates[0] / rates[1]:.0f} (target: at least {TARGET})")


if __name__ == "__main__":
    main()
