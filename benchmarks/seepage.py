"""Time the seepage of two dams, beside one linear solve of the same size by SciPy.

python benchmarks/seepage.py [ELEMENTS]
"""

import sys
import time

import numpy as np
from scipy.sparse import diags_array, kronsum
from scipy.sparse.linalg import spsolve

from fewave.model import Model, load_for_command
from fewave.seepage.solution import solve


def models() -> dict[str, Model]:
    rectangular = Model(
        section={"surface": [[0, 10], [10, 10]], "base": 0},
        materials={"fill": {"permeability": 1e-5}},
        seepage={"left_level": 10, "right_level": 2},
    )
    zoned = load_for_command(None, "dam", None)
    tight = zoned.replace({"materials.core.permeability": 1e-11})
    return {"rectangular": rectangular, "zoned": zoned, "zoned, contrast 1e6": tight}


def with_elements(model: Model, elements: int) -> Model:
    x, y = np.array(model.section.surface).T
    return model.replace({"mesh.size": float(np.sqrt(np.trapezoid(y - model.section.base, x) / elements))})


def linear_solve_seconds(unknowns: int) -> float:
    """Laplace's equation on a square grid: the cost of a problem without a free surface."""
    side = round(unknowns**0.5)
    line = diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    matrix = kronsum(line, line, format="csc")
    start = time.perf_counter()
    spsolve(matrix, np.ones(side**2))
    return time.perf_counter() - start


def main(elements: int) -> None:
    peer = linear_solve_seconds(elements)
    print(f"one linear solve by SciPy: {peer:.2f} s")
    print(f"{'dam':20} {'elements':>9} {'triangles':>9} {'iterations':>10} {'seconds':>8} {'linear solves':>13}")
    for name, model in models().items():
        start = time.perf_counter()
        summary = solve(with_elements(model, elements)).summary
        seconds = time.perf_counter() - start
        counts = f"{summary['elements']:9} {summary['triangles']:9} {summary['iterations']:10}"
        print(f"{name:20} {counts} {seconds:8.1f} {seconds / peer:13.1f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
