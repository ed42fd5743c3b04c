"""The pictures of a site-response study: spectra, profiles, and what the soil at the points went through."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from fewave.dynamics.soil_curves import CURVE_COLUMNS
from fewave.report.histories import MAX_LINES, thinned
from fewave.report.panels import BLUE, GREY, legend_above, panels, plain_logarithmic
from fewave.report.section import SLIP_COLOURS
from fewave.results.result import Result
from fewave.results.site_response import profiles, spectra

COLOURS = (BLUE, *SLIP_COLOURS)
MAX_LOOP_SAMPLES = 40_000
# The column, its label, and its scale.
_PROFILES = (
    ("pga", "peak a [m/s²]", 1),
    ("peak_shear_strain", "peak γ [%]", 100),
    ("peak_stress_ratio", "peak τ / σ′v", 1),
    ("peak_excess_pore_pressure_ratio", "peak Δu / σ′v", 1),
)


def spectra_figure(result: Result) -> Figure | None:
    """Response spectra of the base and the points, and the points' amplification. None if there are none."""
    table, names = spectra(result), list(result.summary["points"])[:MAX_LINES]
    if not (names and len(periods := table["period"])):
        return None
    figure, ((absolute, relative),) = panels(1, 2, 2.1)
    lines = [(absolute.plot(periods, table["base.sa"], color=GREY)[0], "base")]
    for name, colour in zip(names, COLOURS, strict=False):
        absolute.plot(periods, table[f"{name}.sa"], color=colour)
        lines.append((relative.plot(periods, table[f"{name}.amplification"], color=colour)[0], f"{name:.16}"))
    relative.axhline(1, color=GREY, linewidth=0.8)
    for axes, label in ((absolute, "Sa [m/s²]"), (relative, "amplification")):
        axes.axvline(1 / result.summary["resolved_frequency"], color=GREY, linestyle=":")
        axes.set(xscale="log", xlim=periods[[0, -1]], ylim=(0, None), xlabel="T [s]", ylabel=label)
        plain_logarithmic(axes.xaxis)
    legend_above(relative, lines, MAX_LINES + 1)
    return figure


def profiles_figure(result: Result) -> Figure | None:
    """The peaks along the verticals. A quantity that is zero throughout is left out."""
    table = profiles(result)
    shown = [each for each in _PROFILES if (abs(table[each[0]]) > 1e-9).any()]
    if not shown:
        return None
    figure, (row,) = panels(1, len(shown), 3.0, sharey=True)
    for axes, (key, label, scale) in zip(row, shown, strict=True):
        lines = []
        for name, colour in zip(result.summary["profile_names"], COLOURS, strict=False):
            own = table["profile"] == name
            lines.append((axes.plot(scale * table[key][own], table["depth"][own], color=colour)[0], f"{name:.16}"))
        axes.set(xlabel=label, xlim=(0, None))
        axes.locator_params(axis="x", nbins=4)
    row[0].set(ylabel="depth [m]", ylim=(table["depth"].max(), 0))
    if len(lines) > 1:
        legend_above(row[-1], lines, MAX_LINES)
    return figure


def loops_figure(result: Result) -> Figure | None:
    """Shear stress against strain at each point and, where there is any, the excess pore pressure in time."""
    histories = result.histories
    names = [name for name in result.summary["points"] if f"{name}.shear_strain" in histories][:MAX_LINES]
    if not names:
        return None
    pressures: Mapping[str, np.ndarray] = {name: histories[f"{name}.excess_pore_pressure"] / 1e3 for name in names}
    is_wet = any(abs(values).max() > 1e-6 for values in pressures.values())
    count = len(names) + is_wet
    columns = min(count, 3)
    figure, grid = panels(-(-count // columns), columns, 1.9, gap=0.85)
    figure.subplots_adjust(wspace=0.35)
    for axes, name, colour in zip(grid.flat, names, COLOURS, strict=False):
        strain, stress = (histories[f"{name}.{key}"] for key in ("shear_strain", "shear_stress"))
        stride = 1 + len(strain) // MAX_LOOP_SAMPLES
        axes.plot(100 * strain[::stride], stress[::stride] / 1e3, color=colour, linewidth=0.6)
        axes.set(xlabel="γ [%]", ylabel="τ [kPa]")
        axes.set_title(f"{name:.30}", loc="left", size=10, y=1)
        axes.locator_params(axis="x", nbins=4)
    if is_wet:
        axes = grid.flat[len(names)]
        for name, colour in zip(names, COLOURS, strict=False):
            axes.plot(*thinned(result.times, pressures[name]), color=colour, linewidth=0.7)
        axes.set(xlabel="t [s]", ylabel="Δu [kPa]", xmargin=0)
    for axes in grid.flat[count:]:
        axes.remove()
    return figure


def curves_figure(result: Result) -> Figure:
    """Target and achieved curves of the most strained soils, with a dot at the peak strain."""
    soils = list(enumerate(result.summary["soils"].items()))
    soils = sorted(sorted(soils, key=lambda soil: -soil[1][1]["peak_shear_strain"])[:MAX_LINES])
    figure, (row,) = panels(1, 2, 2.3)
    lines = []
    for (number, (name, soil)), colour in zip(soils, COLOURS, strict=False):
        table = dict(zip(CURVE_COLUMNS, result.array(f"curves/{number}").T, strict=True))
        strain, peak = 100 * table["strain"], 100 * soil["peak_shear_strain"]
        for axes, key, scale in zip(row, ("modulus", "damping"), (1, 100), strict=True):
            axes.plot(strain, scale * table[f"target_{key}"], "--", color=colour, linewidth=0.9)
            (line,) = axes.plot(strain, scale * table[key], color=colour, linewidth=1.2)
            axes.plot(peak, scale * np.interp(peak, strain, table[key]), "o", color=colour, markersize=4)
        lines.append((line, f"{name:.16}"))
    for axes, label in zip(row, ("G / Gmax", "damping [%]"), strict=True):
        axes.set(xscale="log", xlim=strain[[0, -1]], ylim=(0, None), xlabel="γ [%]", ylabel=label)
        plain_logarithmic(axes.xaxis)
    legend_above(row[1], lines, MAX_LINES)
    return figure
