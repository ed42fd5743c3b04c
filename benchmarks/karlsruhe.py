"""Hypoplasticity against the tests on Karlsruhe fine sand of Wichtmann & Triantafyllidis (2016).

python benchmarks/karlsruhe.py [monotonic] [cyclic] [fit]

The measurements are read from ../shared/reference/measured/karlsruhe-fine-sand. docs/validation.md and docs/lab.md
discuss the tables that this prints.
"""

import csv
import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import tomli_w

from fewave.cli.common import print_table
from fewave.jobs.lab import fit_lab, run_lab

DATA = Path(__file__).resolve().parents[2] / "shared" / "reference" / "measured" / "karlsruhe-fine-sand"
INTERGRANULAR = {"mR": 2.2, "mT": 1.1, "R": 1e-4, "beta_r": 0.1, "chi": 5.5}
PUBLISHED = {
    **{"model": "hypoplastic", "phi_c": 33.1, "hs": 4e9, "n": 0.27, "ed0": 0.677, "ec0": 1.054, "ei0": 1.212},
    **{"alpha": 0.14, "beta": 2.5, "intergranular": INTERGRANULAR},
}
MONOTONIC = ["TMD2", "TMD5", "TMD11", "TMD13", "TMD22", "TMD24", "OE1", "OE7", "OE12"]
HALVES = [["TMD2", "TMD13", "TMD24", "OE1", "OE12"], ["TMD5", "TMD11", "TMD22", "OE7"]]
STARTS = {
    "h_yy = −R": {},
    "h = 0": {"initial_intergranular_strain": [0, 0, 0, 0]},
    "isotropic h": {"initial_intergranular_strain": [-INTERGRANULAR["R"] / math.sqrt(3)] * 3 + [0]},
    "p_t = 0": {"p_t": 0},
    "without h": {"intergranular": False},
}


def published():
    return run_lab(PUBLISHED, measured=[DATA / f"{name}.csv" for name in MONOTONIC]).measured


def monotonic():
    rows = []
    for name, test in published().items():
        ((figure, value),) = test.measured.items()
        state = [test.void_ratio, test.pressure / 1e3]
        rows.append([name, *state, figure, test.simulated[figure] / value, 100 * test.misfit])
    print_table("The published set", ["test", "e", "kPa", "figure", "simulated/measured", "misfit [%]"], rows)


def cyclic():
    """Stress cycles go on to an axial strain of 10 %, as in the laboratory."""
    with (DATA / "tests.csv").open(encoding="utf-8") as file:
        tests = [row for row in csv.DictReader(file) if "cyclic" in row["kind"]]
    rows = []
    for test in tests:
        pressure, measured = 1e3 * float(test["initial_p_kpa"]), float(test["cycles_to_ru_0.95"])
        if test["q_amplitude_kpa"]:
            loading = {"csr": 500 * float(test["q_amplitude_kpa"]) / pressure, "strain": 0.1}
        else:
            loading = {"amplitude": float(test["axial_strain_amplitude_pct"]) / 100}
        options = {"void_ratio": float(test["initial_void_ratio"]), "pressure": pressure, **loading}
        for start, keys in STARTS.items():
            result = run_lab(PUBLISHED | keys, "cyclic-triaxial", cycles=int(2 * measured) + 40, **options)
            found, columns = result.tests["cyclic-triaxial"][0], result.columns["cyclic-triaxial"][0]
            reached = columns["cycle"][columns["pore_pressure_ratio"] >= 0.75]
            cycles = [found.cycles_to_liquefaction, float(reached[0]) if len(reached) else None]
            rows.append(
                [test["test"], measured, start, found.peak_pore_pressure_ratio, columns["p"].min() / 1e3, *cycles]
            )
    header = ["test", "measured cycles to 0.95", "start", "peak ru", "least p′ [kPa]", "cycles to 0.95", "to 0.75"]
    print_table("Undrained cycles", header, rows)


def held_out(groups, held):
    """Each test by the fit that was not given its group, which knows none of the eight parameters but `held`."""
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for group in groups:
            tests = [{"file": str(DATA / f"{name}.csv"), "fit": name not in group} for name in MONOTONIC]
            values = {"materials": {"sand": {"intergranular": INTERGRANULAR}}, "fit": held, "tests": tests}
            (path := Path(folder, "tests.toml")).write_text(tomli_w.dumps(values), encoding="utf-8")
            found |= {name: test for name, test in fit_lab(path).measured.items() if name in group}
    return found


def fit():
    index_tests = {key: PUBLISHED[key] for key in ("ed0", "ec0")}  # the sand's e_min and e_max
    sets = {
        "published": published(),
        "one left out": held_out([[name] for name in MONOTONIC], {}),
        "half left out": held_out(HALVES, {}),
        "half left out, with e_min and e_max": held_out(HALVES, index_tests),
    }
    rows = [[name, *(100 * found[name].misfit for found in sets.values())] for name in MONOTONIC]
    rows.append(["rms", *np.sqrt(np.mean(np.square([row[1:] for row in rows]), axis=0)).tolist()])
    for curve in ("q", "peak_q", "volumetric_strain", "axial_strain"):
        parts = [[test.misfits[curve] for test in found.values() if curve in test.misfits] for found in sets.values()]
        rows.append([f"rms of {curve}", *(100 * np.sqrt(np.mean(np.square(parts), axis=1))).tolist()])
    print_table("Misfit [%] of tests that the fit was not given", ["test", *sets], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (monotonic, cyclic, fit)}
    if not DATA.is_dir() or not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
