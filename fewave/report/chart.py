"""The design chart on a study's page."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from fewave.report.page import Page
from fewave.report.panels import BLUE, GREY, ORANGE, legend_above, panels, plain_logarithmic
from fewave.study import tables
from fewave.study.chart import VARIABLES, Records, Table, Variable, body_table, factor, with_formula

RED = "#c0392b"
PEAKS = {"outcrop": "at a rock outcrop", "within": "at the rigid base"}


def add_chart(page: Page, chart: Mapping[str, Any], records: Records) -> None:
    page.heading("Design chart")
    page.preformatted("\n".join(tables.chart_lines(chart)))
    if not chart["count"]:
        return
    table = with_formula(body_table(records), chart)
    page.paragraph(
        f"χ is the peak horizontal force on a slip body, in either direction, over its mass and the peak acceleration "
        f"a {PEAKS.get(chart['base_motion'], 'of the base motion')}. The seismic coefficient is kh = χ · a/g, with no "
        "allowance for sliding. The body lies on a circle from the toe of a slope of height H, and its greatest "
        "vertical thickness is d. Ts = 4 d / vs is its period, where vs is the shear-wave speed at small strain, "
        "as d over the time of travel. Tm is the mean period of the base motion (Rathje et al. 1998)."
    )
    page.figure(
        "chart",
        _chart_figure(chart, table),
        "Read χ₀ from the large panel, and multiply it by the factors of the small ones. Each dot is one body in one "
        "run, divided by what the other panels give for it. Orange dots are slopes that were left out of the fit.",
    )
    page.heading("How well it fits", 3)
    held_out = chart["held_out"]
    page.paragraph(
        f"The chart rests on {chart['count']} bodies in {chart['runs']} runs of {chart['slopes']} slopes; chart.csv "
        f"lists them. {len(held_out['slopes'])} of the slopes were set aside with all their runs before the formula "
        "was fitted by least squares. The 84 % curve covers that share of the fitted bodies, and of those left out. "
        "The errors hold the scatter between signals, but no soil, water or shape that the study does not."
    )
    errors, ranges = tables.chart_error_sheet(chart), tables.chart_range_sheet(chart)
    page.table(errors.header, errors.rows, f"{errors.title}.")
    if held_out["count"]:
        page.figure(
            "chart_held_out",
            _held_out_figure(table),
            "The slopes that were left out. Rathje and Antonakos (2011) are given the base motion, as this formula is, "
            "and only bodies within their range. Their formula was made for the motion at the level of the slip.",
        )
    page.heading("Range", 3)
    page.table(ranges.header, ranges.rows, f"{ranges.title}.")


def _chart_figure(chart: Mapping[str, Any], table: Table) -> Figure:
    fit, (first, *others) = chart["fit"], VARIABLES
    others = [each for each in others if any(fit["coefficients"][each.symbol])]
    rows = [3.2, 1.7] if others else [3.2]
    figure, grid = panels(len(rows), max(len(others), 1), sum(rows) / len(rows), gap=0.7, height_ratios=rows)
    for axes in grid[0, 1:]:
        axes.remove()
    (main := grid[0, 0]).set_subplotspec(grid[0, 0].get_gridspec()[0, :])
    x, mean, lines = _draw_factor(main, chart, table, first, math.exp(fit["constant"]))
    lines.append((main.plot(x, fit["p84_factor"] * mean, color=RED, linewidth=1.8)[0], "84 %"))
    main.set_ylabel("χ₀")
    legend_above(main, lines)
    for axes, variable in zip(grid[-1], others, strict=False):
        _draw_factor(axes, chart, table, variable, 1.0)
        axes.set_ylabel("factor")
    return figure


def _draw_factor(
    axes: Axes, chart: Mapping[str, Any], table: Table, variable: Variable, scale: float
) -> tuple[np.ndarray, np.ndarray, list[Any]]:
    """Returns the curve, and the entries of a legend."""
    values, lines = table[variable.column], []
    dots = scale * factor(chart["fit"], variable, values) * table["chi"] / table["chi_mean"]
    for chosen, colour, name in ((~table["held_out"], GREY, "in the fit"), (table["held_out"], ORANGE, "left out")):
        _dots(axes, values[chosen], dots[chosen], colour, len(values))
        lines.append((axes.plot([], [], "o", color=colour, markersize=4)[0], name))
    low, high = chart["range"][variable.column]
    x = np.geomspace(low, high, 100)
    curve = scale * factor(chart["fit"], variable, x)
    lines.append((axes.plot(x, curve, color=BLUE, linewidth=1.8)[0], "mean"))
    _logarithmic(axes)
    axes.set_xlabel(variable.label)
    return x, curve, lines


def _held_out_figure(table: Table) -> Figure:
    figure, (row,) = panels(1, 2, 3.6, sharex=True, sharey=True)
    chosen = table["held_out"]
    computed = table["chi"][chosen]
    ends = computed.min() / 1.5, computed.max() * 1.5
    formulas = {"chi_mean": "this formula", "chi_rathje_antonakos": "Rathje & Antonakos"}
    for axes, (key, name) in zip(row, formulas.items(), strict=True):
        _dots(axes, table[key][chosen], computed, ORANGE, len(computed))
        axes.plot(ends, ends, color=BLUE, linewidth=1.2)
        _logarithmic(axes)
        axes.set_xlabel(f"χ by {name}")
    row[0].set_ylabel("computed χ")
    return figure


def _dots(axes: Axes, x: np.ndarray, y: np.ndarray, colour: str, crowd: int) -> None:
    size = float(np.clip(150 / math.sqrt(crowd), 1.6, 4))
    axes.plot(x, y, "o", color=colour, markersize=size, markeredgewidth=0, alpha=0.6, rasterized=True)


def _logarithmic(axes: Axes) -> None:
    axes.set(xscale="log", yscale="log")
    for axis in (axes.xaxis, axes.yaxis):
        decades = np.ptp(np.log10(axis.get_view_interval()))
        is_crowded = decades > (1.8 if axis is axes.xaxis and axes.get_position().width < 0.3 else 3.5)
        axis.set_major_locator(LogLocator(subs=(1,) if is_crowded else (1, 2, 5) if decades > 1 else (1, 2, 3, 5, 7)))
        plain_logarithmic(axis)
    axes.grid(linewidth=0.4, alpha=0.6)
