"""OpenSees on a level block, with its fastest explicit settings. Prints the seconds per element and step.

python benchmarks/peer_opensees.py elastic|sand|clay
"""

import sys
import time

import numpy as np
import openseespy.opensees as ops

SIZE, DENSITY = 1.0, 2.0  # m and t/m³: the multi-yield soils are calibrated in kPa


def build(soil: str, columns: int, rows: int) -> None:
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 2)
    if soil == "elastic":
        ops.nDMaterial("ElasticIsotropic", 1, 208e3, 0.3, 0.0)
    elif (
        soil == "clay"
    ):  # twenty von Mises surfaces, as in PressureIndependMultiYield, which this OpenSeesPy cannot read
        ops.nDMaterial("MultiYieldSurfaceClay", 1, 2, 0.0, 8e4, 1.73e5, 60.0, 0.1)
    else:  # medium sand
        ops.nDMaterial(
            "PressureDependMultiYield02", 1, 2, 0.0, 1e5, 2.33e5, 33.5, 0.1, 101, 0.5, 25.5, 0.045, 0.15, 0.06, 0.15
        )

    def node(i: int, j: int) -> int:
        return 1 + i * (rows + 1) + j

    for i in range(columns + 1):
        for j in range(rows + 1):
            mass = DENSITY * SIZE**2 / (1 + (i in (0, columns))) / (1 + (j in (0, rows)))
            ops.node(node(i, j), i * SIZE, j * SIZE, "-mass", mass, mass)
            if j == 0 or i in (0, columns):
                ops.fix(node(i, j), int(j == 0), 1)
    for i in range(columns):
        for j in range(rows):
            corners = node(i, j), node(i + 1, j), node(i + 1, j + 1), node(i, j + 1)
            ops.element(
                "SSPquad", 1 + i * rows + j, *corners, 1, "PlaneStrain", 1.0, 0.0, -9.81 * DENSITY * (soil == "sand")
            )
    ops.constraints("Plain")


def settle() -> None:
    """Gravity on the elastic soil, which then turns plastic."""
    ops.numberer("RCM")
    ops.system("ProfileSPD")
    ops.test("NormDispIncr", 1e-6, 30)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if ops.analyze(1):
        raise RuntimeError("OpenSees found no equilibrium under gravity")
    ops.updateMaterialStage("-material", 1, "-stage", 1)
    ops.wipeAnalysis()
    ops.setTime(0.0)
    ops.constraints("Plain")


def seconds_per_element_step(soil: str, columns: int = 100, rows: int = 30, steps: int = 200) -> float:
    build(soil, columns, rows)
    if soil == "sand":
        settle()
    step = 5e-4
    ops.timeSeries("Path", 1, "-dt", step, "-values", *np.sin(4 * np.pi * step * np.arange(10 * steps)))
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.numberer("Plain")
    ops.system("Diagonal")
    ops.algorithm("Linear", "-factorOnce")
    ops.integrator("CentralDifference" if soil == "elastic" else "ExplicitDifference")
    ops.analysis("Transient")
    ops.analyze(10, step)
    times = []
    for _ in range(3):
        start = time.perf_counter()
        if ops.analyze(steps, step):
            raise RuntimeError("OpenSees failed")
        times.append(time.perf_counter() - start)
    if not 0 < abs(ops.nodeDisp(rows + 1, 1)) < 1:
        raise RuntimeError("OpenSees did not move, or blew up")
    return min(times) / (steps * columns * rows)


if __name__ == "__main__":
    print(seconds_per_element_step(sys.argv[1], steps=200 if sys.argv[1] == "elastic" else 60))
