"""Computed against measured surface motion at five KiK-net borehole sites. docs/validation.md holds the results.

    python benchmarks/validation.py [--methods nonlinear linear equivalent-linear] [--picture FILE.png]

One rule makes the soil of every site, and nothing is fitted. The records are not part of the project.
"""

import argparse
import csv
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import fewave
from constitutive.laws.curves import Darendeli
from signals import Signal, resample, response_spectrum

RECORDS = Path(__file__).resolve().parents[2] / "shared" / "reference" / "measured" / "kiknet"
WATER_TABLES = {"FKSH11": 1.0, "FKSH14": 2.0, "KMMH14": 10.0, "KSRH09": 40.0, "TCGH16": 4.0}  # m deep
METHODS = ("nonlinear", "linear", "equivalent-linear")
PERIODS = np.geomspace(0.05, 2, 30)  # s
STRONG = 0.2 * 9.80665  # m/s² at the surface
GRAVITY, INTERVAL = 9.81, 0.0025

# The rule.
PLASTICITY_INDEX, DAMPING_FACTOR, K0 = 15, 3, 0.5
STRENGTH_PER_SPEED, STRENGTH_RATIO = 280.0, 0.7  # su = 280 kg/(m² s) · vs + 0.7 σ′v
ROCK_SPEED = 760.0  # m/s, from which the ground is elastic


def layers(site: Path) -> Iterator[dict[str, Any]]:
    """The log's strata, cut at the water table and wherever the depth doubles, so that Dmin can follow the pressure."""
    water_table, stress = WATER_TABLES[site.name], 0.0
    with (site / "profile.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        top, thickness, vs, density = (float(row[key]) for key in ("top_m", "thickness_m", "vs_m_s", "density_kg_m3"))
        cuts = [depth for depth in 2.0 ** np.arange(1, 9) if top + vs / 200 < depth < top + thickness - vs / 200]
        cuts = [depth for depth in cuts if abs(depth - water_table) > vs / 200]
        for upper, lower in pairwise(sorted({top, top + thickness, *cuts, np.clip(water_table, top, top + thickness)})):
            weight = GRAVITY * (density - 1000 * (upper >= water_table))
            pressure = np.array((stress + weight * (lower - upper) / 2) * (1 + 2 * K0) / 3)
            damping = DAMPING_FACTOR * float(Darendeli(PLASTICITY_INDEX).small_strain_damping(pressure))
            soil = {"model": "iwan", "curves": "darendeli", "plasticity_index": PLASTICITY_INDEX}
            soil |= {"su": STRENGTH_PER_SPEED * vs + STRENGTH_RATIO * stress, "su_gradient": STRENGTH_RATIO * weight}
            common = {"thickness": lower - upper, "vs": vs, "nu": 0.3, "density": density, "k0": K0, "damping": damping}
            yield common | (soil if vs < ROCK_SPEED else {"model": "elastic"})
            stress += weight * (lower - upper)


def computed(record: Path, borehole: Signal, method: str, folder: Path) -> fewave.Result:
    np.savetxt(folder / "borehole.txt", borehole.acceleration)
    model = fewave.Model(
        analysis="column",
        layers=list(layers(record.parent)),
        section={"water_level": -WATER_TABLES[record.parent.name]},
        water={"bulk_modulus": 0},  # shear waves in level ground do not compress it, and the steps are longer so
        mesh={"max_frequency": 1 / PERIODS[0]},
        response={"method": method},
        motion={"file": folder / "borehole.txt", "unit": "m/s2", "dt": borehole.dt, "resample": INTERVAL},
        time={"output_interval": INTERVAL},
        points={"top": [0, 0]},
        output={"chi_map": False},
    )
    return fewave.run(model, threads=1)


def draw(spectra: dict[str, dict[str, np.ndarray]], path: Path) -> None:
    figure = Figure(figsize=(10, 1.9 * -(-len(spectra) // 5) + 0.4), layout="constrained")
    grid = figure.subplots(-(-len(spectra) // 5), 5, sharex=True, squeeze=False)
    styles = {"measured": "k", "nonlinear": "C3", "linear": "C7:", "equivalent-linear": "C0--"}
    for axes, (name, lines) in zip(grid.flat, spectra.items(), strict=False):
        for label, values in lines.items():
            axes.semilogx(PERIODS, values, styles[label], label=label, linewidth=1.1)
        axes.set_title(name, size=8)
        axes.set(ylim=(0, None), xticks=[0.1, 1], xticklabels=["0.1", "1"])
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.supxlabel("period [s]", size=10)
    figure.supylabel("Sa [m/s²]", size=10)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=Path, default=RECORDS, help="a folder for each site")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--only", default="", help="part of a record's path")
    parser.add_argument("--picture", type=Path)
    options = parser.parse_args()
    files = [file for file in sorted(options.records.glob("*/2*.csv")) if options.only in file.as_posix()]
    if not files:
        raise SystemExit(f"skipped: there are no records in {options.records}")
    misfits: dict[str, list[list[float]]] = {"strong": [], "weak": []}
    spectra = {}
    print("Misfit (rms of the logarithm of computed over measured Sa), and in brackets the ratio of the peaks.\n")
    print(f"| record | peak [g] | {' | '.join(options.methods)} |\n|---|---|{'---|' * len(options.methods)}")
    for file in files:
        times, *both = np.loadtxt(file, delimiter=",", skiprows=1).T
        borehole, surface = (Signal(each, float(times[1] - times[0])) for each in both)
        name, cells, row = f"{file.parent.name} {file.stem}", [], []
        lines = spectra[name] = {"measured": response_spectrum(resample(surface, INTERVAL), PERIODS)}
        for method in options.methods:
            with TemporaryDirectory() as folder:
                result = computed(file, borehole, method, Path(folder))
            lines[method] = response_spectrum(Signal(result.histories["top.ax"], INTERVAL), PERIODS)
            row.append(float(np.sqrt(np.mean(np.log(lines[method] / lines["measured"]) ** 2))))
            mark = ", not converged" * (result.response["converged"] is False)
            cells.append(f"{row[-1]:.2f} ({result.points['top'].pga / surface.pga:.2f}){mark}")
        misfits["strong" if surface.pga > STRONG else "weak"].append(row)
        print(f"| {name} | {surface.pga / 9.80665:.2f} | {' | '.join(cells)} |", flush=True)
    for kind, rows in misfits.items():
        if rows:
            print(f"| mean of {len(rows)} {kind} | | {' | '.join(f'{mean:.3f}' for mean in np.mean(rows, axis=0))} |")
    if options.picture:
        draw(spectra, options.picture)


if __name__ == "__main__":
    main()
