"""The tables, plots and page of `fewave lab`."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from fewave.base.folder import REPORT, atomic
from fewave.lab.schedule import Run
from fewave.report.page import Page, new_figure

_SCALES = {"kPa": 1e-3, "MPa": 1e-6, "%": 100.0}
_QUANTITIES = {
    "pressure": ("initial stress", "kPa"),
    "strain": ("axial strain", "%"),
    "water_modulus": ("bulk modulus of the water", "MPa"),
    "load": ("load of stage", "kPa"),
    "modulus": ("secant constrained modulus of stage", "MPa"),
    "k0": ("σh/σv after stage 1", ""),
    "csr": ("cyclic stress ratio", ""),
    "strain_limit": ("strain limit", "%"),
    "amplitude": ("strain amplitude", "%"),
    "axial_strain": ("axial strain", "%"),
    "volumetric_strain": ("volumetric strain", "%"),
    "shear_strain": ("shear strain γ", "%"),
    "strain_at_peak": ("axial strain at the peak", "%"),
    "axial_stress": ("axial stress σ′v", "kPa"),
    "radial_stress": ("radial stress σ′h", "kPa"),
    "vertical_stress": ("vertical stress σ′v", "kPa"),
    "shear_stress": ("shear stress τ", "kPa"),
    "p": ("mean stress p′", "kPa"),
    "q": ("deviator q", "kPa"),
    "friction_angle": ("friction angle", "°"),
    "pore_pressure": ("excess pore pressure", "kPa"),
    "E50": ("secant modulus E50", "MPa"),
    "cycles_to_liquefaction": ("cycles to a pore pressure ratio of 0.95", ""),
    "small_strain_modulus": ("small-strain modulus G₀", "MPa"),
    "small_strain_damping": ("damping ratio at small strain", "%"),
    "modulus_ratio": ("G/G₀", ""),
    "damping_ratio": ("damping ratio", "%"),
}


class Sheet(NamedTuple):
    title: str
    method: str
    panels: tuple[tuple[str, str], ...]  # the columns x and y; a panel whose y is absent or empty is left out


SHEETS = {
    "drained-triaxial": Sheet(
        "Drained triaxial test",
        "From an isotropic state, at constant cell pressure.",
        (("axial_strain", "q"), ("axial_strain", "volumetric_strain"), ("axial_strain", "friction_angle")),
    ),
    "undrained-triaxial": Sheet(
        "Undrained triaxial test",
        "From an isotropic state, at constant cell pressure; at constant volume unless the water has a bulk modulus.",
        (("axial_strain", "q"), ("axial_strain", "pore_pressure"), ("p", "q")),
    ),
    "oedometer": Sheet(
        "Oedometer test",
        "From the state at rest, without lateral strain.",
        (("axial_stress", "axial_strain"), ("axial_stress", "void_ratio"), ("axial_stress", "radial_stress")),
    ),
    "cyclic-shear": Sheet(
        "Cyclic simple shear test",
        "From the state at rest; undrained at constant volume, or drained at constant vertical stress.",
        (
            ("shear_strain", "shear_stress"),
            ("p", "shear_stress"),
            ("cycle", "pore_pressure_ratio"),
            ("cycle", "volumetric_strain"),
        ),
    ),
    "cyclic-triaxial": Sheet(
        "Cyclic undrained triaxial test",
        "From an isotropic state, at constant volume and cell pressure. The cyclic stress ratio is q/(2p′₀). "
        "Hypoplastic soil can level off at a pore pressure ratio of 0.75 to 0.95 where real sand liquefies.",
        (("axial_strain", "q"), ("p", "q"), ("cycle", "pore_pressure_ratio")),
    ),
    "curves": Sheet(
        "Shear modulus and damping",
        "The last loop of simple shear from the state at rest. G₀ is the law's largest shear modulus in that state. "
        "Dashed curves, if any, start from zero intergranular strain instead of the material's. Dotted ones "
        "are the curves that an Iwan soil was given; its damping includes that at small strain.",
        (("amplitude", "modulus_ratio"), ("amplitude", "damping_ratio")),
    ),
}


def label_of(key: str) -> tuple[str, float]:
    """The words and unit for a column or a figure, and the factor from SI to that unit."""
    first, _, rest = key.partition("_")
    before, base, after = "", key, ""
    if first in ("final", "peak"):
        before, base = f"{first} ", rest
    elif rest.isdecimal():
        base, after = first, f" {rest}"
    words, unit = _QUANTITIES.get(base, (base.replace("_", " "), ""))
    return f"{before}{words}{after}" + (f" [{unit}]" if unit else ""), _SCALES.get(unit, 1)


def shown(value: Any, scale: float) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return None if value is None or math.isnan(value) else value * scale


def table(name: str, runs: Sequence[Run]) -> tuple[str, list[str], list[list[Any]]]:
    """The title, header and rows of a test's figures, with a column for each specimen."""
    values = [run.conditions | run.outcome.figures for run in runs]
    if name == "curves":
        for run, found in zip(runs, values, strict=True):
            found |= _decades(run.outcome.columns)
    rows = []
    for key in values[0]:
        label, scale = label_of(key)
        rows.append([label, *(shown(found[key], scale) for found in values)])
    return SHEETS[name].title, ["initial stress", *map(_specimen, runs)], rows


def _decades(columns: Mapping[str, np.ndarray]) -> dict[str, float]:
    found = {}
    for key in ("modulus_ratio", "damping_ratio"):
        label, scale = label_of(key)
        for amplitude in (1e-5, 1e-4, 1e-3, 1e-2):
            value = np.interp(amplitude, columns["amplitude"], columns[key])
            found[f"{label} at γ = {100 * amplitude:g} %"] = round(float(value) * scale, 6) + 0.0
    return found


def _specimen(run: Run) -> str:
    return f"{run.pressure / 1e3:g} kPa"


def panels_of(name: str, columns: Mapping[str, np.ndarray]) -> list[tuple[str, str]]:
    return [(x, y) for x, y in SHEETS[name].panels if y in columns and not np.isnan(columns[y]).all()][:3]


def plot(name: str, runs: Sequence[Run]) -> Figure:
    figure, panels = new_figure(3.4), panels_of(name, runs[0].outcome.columns)
    for axes, (x, y) in zip(figure.subplots(1, len(panels)), panels, strict=True):
        _draw(axes, runs, x, y)
        finish_axes(axes, name, x, y)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw(axes: Axes, runs: Sequence[Run], x: str, y: str) -> None:
    x_scale, y_scale = label_of(x)[1], label_of(y)[1]
    lines = ((y, "-", ""), (f"{y}_from_zero_h", "--", ", from h = 0"), (f"{y}_target", ":", ", target"))
    for number, run in enumerate(runs):
        columns = run.outcome.columns
        style: dict[str, Any] = {"color": f"C{number}", "linewidth": 0.7 if "cycle" in columns else 1.4}
        for key, dashes, note in lines:
            if key in columns:
                ordinates = np.round(columns[key] * y_scale, 9)  # a constant is not drawn as its rounding errors
                axes.plot(columns[x] * x_scale, ordinates, dashes, label=_specimen(run) + note, **style)


def finish_axes(axes: Axes, name: str, x: str, y: str) -> None:
    """Once the curves of the test `name` are drawn."""
    if x == "amplitude":
        axes.set_ylim(min(0, axes.dataLim.y0), max(1.05, 1.05 * axes.dataLim.y1))
    if x == "amplitude" or (name == "oedometer" and y != "radial_stress"):
        _logarithmic(axes)
    if y == "volumetric_strain" or (name == "oedometer" and y == "axial_strain"):
        axes.invert_yaxis()  # the specimen settles downwards
    axes.set(xlabel=label_of(x)[0], ylabel=label_of(y)[0])
    axes.grid(alpha=0.3)


def _logarithmic(axes: Axes) -> None:
    axes.set_xscale("log")
    span = axes.dataLim.x1 / axes.dataLim.x0
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 30 else (1, 3) if span < 300 else (1,)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def lab_page(summary: Mapping[str, Any], runs: Mapping[str, Sequence[Run]]) -> Page:
    page = Page(
        f"Element tests of {summary['material']}", "Simulated. Stresses are effective; compression is positive."
    )
    page.warnings(summary["warnings"])
    for name, specimens in runs.items():
        figure, (title, header, rows) = plot(name, specimens), table(name, specimens)
        figure.suptitle(f"{title}: {summary['material']}", x=0.01, horizontalalignment="left")
        page.heading(title)
        page.figure(name, figure, SHEETS[name].method)
        page.table(header, rows)
    return page


def write_report(folder: Path, summary: Mapping[str, Any], page: Page) -> None:
    """Write the page, and each of its figures as a PNG file."""
    for name in page.figures:
        with atomic(folder / f"{name}.png") as temporary:
            temporary.write_bytes(page.image(name))
    page.write(folder / REPORT, {"materials": {summary["material"]: summary["parameters"]}})
