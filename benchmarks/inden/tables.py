"""The tables and the plot of docs/inden.md, from finished studies.

python benchmarks/inden/tables.py FOLDER PICTURE.png

FOLDER holds the output of each study under its name: tabelle_6, tabelle_7, tabelle_12, sensitivity.
"""

import json
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

SLIPS, POINTS = ("shallow", "deep"), "ABCDE"
BASE_REFERRED = [f"slips.{slip}.chi" for slip in SLIPS]
SURFACE_REFERRED = [f"slips.{slip}.chi_surface.{point}" for slip in SLIPS for point in POINTS]
SCORED = {"tabelle_6": BASE_REFERRED, "tabelle_7": BASE_REFERRED, "tabelle_12": SURFACE_REFERRED}


def cases_of(folder: Path) -> dict[str, dict]:
    cases = json.loads((folder / "summary.json").read_text())["cases"]
    return {name: case["quantities"] for name, case in cases.items()}


def compared(cases: dict[str, dict], keys: list[str]) -> list[dict]:
    return [case[key] for case in cases.values() for key in keys if case[key].get("published") is not None]


def cell(quantity: dict, digits: int) -> str:
    if quantity.get("published") is None:
        return f"– / {quantity['mean']:.{digits}f}"
    published, mean, low, high = (f"{quantity[key]:.{digits}f}" for key in ("published", "mean", "min", "max"))
    return f"{published} / {mean} ({low} to {high}){'' if quantity['within_range'] else ' **miss**'}"


def print_table(cases: dict[str, dict], columns: dict[str, tuple[str, int]]) -> None:
    print("\n| case | " + " | ".join(columns) + " |\n|" + "---|" * (len(columns) + 1))
    for name, case in cases.items():
        if any(case[key].get("published") is not None for key, _ in columns.values()):
            print(f"| {name} | " + " | ".join(cell(case[key], digits) for key, digits in columns.values()) + " |")


def print_score(name: str, values: list[dict]) -> None:
    median, within = (
        np.median([abs(each["deviation"]) for each in values]),
        sum(each["within_range"] for each in values),
    )
    print(f"{name}: median deviation {median:.1%}; {within} of {len(values)} inside the range")


def print_ranking(cases: dict[str, dict]) -> None:
    """Each variation's mean over the reference's, for the empty and the full lake."""
    keys = [*BASE_REFERRED, "points.A.pga"]
    names = list(cases)
    reference, rows = [cases[name] for name in names[:2]], []
    for pair in zip(names[2::2], names[3::2], strict=True):
        changes = [
            cases[name][key]["mean"] / base[key]["mean"] - 1
            for key in keys
            for name, base in zip(pair, reference, strict=True)
        ]
        moved = " / ".join(f"{-100 * cases[name]['points.M.final_displacement']['mean']:.0f}" for name in pair)
        cells = [f"{empty:+.0%} / {full:+.0%}" for empty, full in zip(changes[::2], changes[1::2], strict=True)]
        rows.append((max(map(abs, changes[:4])), f"| {pair[0]} | {' | '.join(cells)} | {moved} |"))
    print("", *(row for _, row in sorted(rows, reverse=True)), sep="\n")
    others = [
        "slips.shallow_1500.chi",
        "slips.shallow_4500.chi",
        *(f"slips.{slip}.chi_effective_stress" for slip in SLIPS),
    ]
    for key in (*keys, *others, "points.M.final_displacement"):
        print(key, *(f"{base[key]['mean']:.3f}" for base in reference))


def draw(studies: dict[str, dict[str, dict]], picture: Path) -> None:
    figure = Figure(figsize=(10.5, 3.8), layout="constrained")
    for axes, (name, keys) in zip(figure.subplots(1, 3), SCORED.items(), strict=True):
        for slip, marker in zip(SLIPS, "os", strict=True):
            values = compared(studies[name], [key for key in keys if slip in key])
            published, mean, low, high = (
                np.array([v[key] for v in values]) for key in ("published", "mean", "min", "max")
            )
            axes.errorbar(published, mean, [mean - low, high - mean], fmt=marker, ms=4, lw=0.7, label=slip)
        top = 1.05 * max(axes.get_xlim()[1], axes.get_ylim()[1])
        axes.plot([0, top], [0, top], color="grey", lw=0.8, zorder=0)
        symbol = "χ°" if keys is SURFACE_REFERRED else "χᵘ"
        axes.set(xlim=(0, top), ylim=(0, top), aspect="equal", title=name.replace("_", " ").title())
        axes.set(xlabel=f"published {symbol}", ylabel=f"computed {symbol}: mean and range")
    figure.axes[0].legend(loc="lower right", frameon=False)
    figure.savefig(picture, dpi=110)


def main(folder: Path, picture: Path) -> None:
    studies = {name: cases_of(folder / name) for name in SCORED}
    for name, keys in SCORED.items():
        print_score(name, compared(studies[name], keys))
    print_score("tabelle_12, base-referred", compared(studies["tabelle_12"], BASE_REFERRED))
    chi = {f"χᵘ {slip}": (f"slips.{slip}.chi", 3) for slip in SLIPS}
    for name in SCORED:
        print_table(studies[name], chi)
    surface = {"peak at A, m/s²": ("points.A.pga_negative", 2), "χ° shallow": ("slips.shallow.chi_surface.A", 3)}
    print_table(studies["tabelle_7"], surface | {"peak displacement, m": ("points.M.peak_displacement", 2)})
    print_table(studies["tabelle_7"], {"late displacement, m": ("points.M.final_displacement", 2)})
    for slip in SLIPS:
        print_table(studies["tabelle_12"], {f"χ° {slip} {p}": (f"slips.{slip}.chi_surface.{p}", 2) for p in POINTS})
    print_table(studies["tabelle_12"], {f"peak {p}": (f"points.{p}.pga_negative", 1) for p in POINTS})
    print_ranking(cases_of(folder / "sensitivity"))
    draw(studies, picture)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
