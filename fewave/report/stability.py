"""The reports of a stability check and of a sliding block."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from fewave.report.page import Page, new_figure
from fewave.report.section import INK, SLIP_COLOURS, add_legend, draw_section, in_legend, section_figure
from fewave.stability.methods.newmark import Sliding
from fewave.stability.verdict import wording
from fewave.stability.verdict.assessment import Check
from fewave.stability.verdict.finding import Finding
from fewave.stability.verdict.tables import CHART_FRICTIONS, slice_table

_SLICE_COLUMNS = {
    "x": ("x [m]", 1),
    "y": ("y [m]", 1),
    "width": ("b [m]", 1),
    "alpha": ("α [°]", 1),
    "weight": ("W [kN/m]", 1e-3),
    "vertical": ("V [kN/m]", 1e-3),
    "horizontal": ("H [kN/m]", 1e-3),
    "pore_pressure": ("u [kPa]", 1e-3),
    "cohesion": ("c [kPa]", 1e-3),
    "friction_angle": ("φ [°]", 1),
}
_COLOURS = (*SLIP_COLOURS, "#0b7f8c", "#8c6d1f", "#3949ab")


def stability_page(check: Check, chart: tuple[np.ndarray, np.ndarray] | None) -> Page:
    summary = check.summary
    page = Page(check.model.title or "Stability check", "Factors of safety, yield coefficients and sliding")
    page.paragraph(wording.conclusion(summary))
    page.warnings(summary["warnings"])
    caption = (
        "The static factor belongs to the same surface. A search's yield coefficient is the lowest of all surfaces."
    )
    page.table(wording.HEADER, wording.result_rows(summary), caption)
    for line in wording.assumptions(summary):
        page.paragraph(line)
    page.heading("Section")
    page.figure(_section(check), "The critical surface of each method, and the given slips dashed.")
    _add_search(page, check)
    if slid := [(name, found) for name, found in check.findings() if found.sliding is not None]:
        name, found = max(slid, key=lambda named: abs(named[1].displacement))
        assert found.sliding is not None
        page.heading("Sliding")
        caption = f"The body that slides farthest ({name}, {found.method}), driven by its own −F₁(t)/m towards the toe."
        page.figure(_sliding({"body": found.sliding}), caption)
    if chart is not None:
        page.heading("Design chart")
        caption = "Prater's stability number of the log spiral. The curves begin where a global maximum exists."
        page.figure(_chart(*chart, check.critical["prater"].lowest), caption)
    _add_slices(page, check)
    return page


def block_page(summary: Mapping[str, Any], histories: Mapping[str, "Sliding"]) -> Page:
    page = Page("Sliding block", summary["file"])
    page.warnings(summary["warnings"])
    page.table(["polarity", "permanent displacement [m]"], [(name, summary[name]) for name in histories])
    page.figure(_sliding(histories), "In the normal polarity the block slides downhill where the record exceeds +ky·g.")
    return page


def _ground(check: Check) -> tuple[Figure, Axes]:
    geometry = check.slope.geometry
    figure, axes = section_figure(geometry.surface, geometry.base)
    draw_section(axes, check.model, geometry.meshed, water=check.slope.water, legend=False)
    for load in check.model.stability.surcharges:
        x = np.linspace(load.x[0], load.x[1], 50).clip(*geometry.surface[[0, -1], 0])
        top = np.interp(x, *geometry.surface.T)
        band = axes.fill_between(x, top, top + 0.04 * geometry.height, facecolor="none", edgecolor=INK, hatch="|||")
        in_legend(band, f"{load.pressure / 1e3:g} kPa")
    return figure, axes


def _outline(found: Finding) -> np.ndarray:
    """The surface as it was computed, with its crack."""
    assert found.surface is not None
    if found.slices is None:
        return found.surface.points[0]
    slices = found.slices
    x = np.r_[slices["x"] - slices["width"] / 2, [slices["x"][-1] + slices["width"][-1] / 2] * 2]
    tip = slices["y"][-1] + slices["rise"][-1] / 2
    y = np.r_[slices["y"] - slices["rise"] / 2, tip, tip + slices["depth_right"][-1]]
    return np.column_stack([-found.surface.direction * x, y])


def _section(check: Check) -> Figure:
    figure, axes = _ground(check)
    drawn = [
        (f"{name}: {critical.lowest.factor:.3f}", critical.lowest, "-") for name, critical in check.critical.items()
    ]
    for name, by_method in check.slips.items():
        drawn += [(name, found, "--") for found in by_method.values() if found.surface is not None][:1]
    for index, (label, found, style) in enumerate(entry for entry in drawn if entry[1].surface is not None):
        (line,) = axes.plot(*_outline(found).T, style, color=_COLOURS[index % len(_COLOURS)], lw=1.5, zorder=4)
        in_legend(line, label)
    add_legend(axes)
    return figure


def _add_search(page: Page, check: Check) -> None:
    tried = {name: critical.trials.admissible for name, critical in check.critical.items() if critical.trials}
    if not (tried := {name: rows for name, rows in tried.items() if len(rows)}):
        return
    page.heading("Trial surfaces")
    lines = -(-len(tried) // 2)
    figure = new_figure(3.2 * lines, 9.0 if len(tried) > 1 else 5.5)
    for number, (name, rows) in enumerate(tried.items(), 1):
        _draw_trials(figure.add_subplot(lines, min(len(tried), 2), number), name, rows)
    page.figure(figure, "The factor of every admissible trial surface by the place of its ends; the lowest lie on top.")
    keys = ("total", "admissible", "inadmissible", "not_converged")
    counts = [[name, *(check.summary["critical"][name]["trials"][key] for key in keys)] for name in tried]
    page.table(["method", "tried", "admissible", "inadmissible", "not converged"], counts)


def _draw_trials(axes: Axes, name: str, rows: np.ndarray) -> None:
    rows = rows[np.argsort(rows[:, 2])]
    spots = (rows[:, :2] / (np.ptp(rows[:, :2]) or 1.0) * 150).round()
    lowest_on_spot = np.unique(spots[:, 0] + 1j * spots[:, 1], return_index=True)[1]
    toe, head, factor = rows[np.sort(lowest_on_spot)[::-1]].T
    colours = Normalize(factor[-1], max(2 * factor[-1], factor[-1] + 0.5))
    dots = axes.scatter(toe, head, c=factor, s=14, norm=colours, cmap="viridis", linewidths=0)
    axes.plot(toe[-1], head[-1], "+", color="#e02020", markersize=12, markeredgewidth=1.6)
    axes.set(title=name, xlabel="x of the toe [m]", ylabel="x of the head [m]")
    axes.figure.colorbar(dots, ax=axes, extend="max", label="factor of safety")


def _sliding(histories: Mapping[str, "Sliding"]) -> Figure:
    figure = new_figure(5.2)
    driving, velocity, displacement = figure.subplots(3, sharex=True)
    first = next(iter(histories.values()))
    driving.plot(first.times, first.driving, color=INK, linewidth=0.8)
    for (name, sliding), colour, sign in zip(histories.items(), _COLOURS, (1, -1), strict=False):
        for threshold in (sliding.downhill, -sliding.uphill):
            if math.isfinite(threshold) and abs(threshold) < 3 * np.abs(first.driving).max():
                driving.axhline(sign * threshold, color=colour, linestyle="--", linewidth=1)
        velocity.plot(sliding.times, sliding.velocity, color=colour, linewidth=1)
        displacement.plot(sliding.times, sliding.displacement, color=colour, label=name)
    driving.set_ylabel("driving and yield\nacceleration [m/s²]")
    velocity.set_ylabel("velocity [m/s]")
    displacement.set(xlabel="time [s]", ylabel="displacement [m]")
    if len(histories) > 1:
        displacement.legend(frameon=False)
    return figure


def _chart(slopes: np.ndarray, numbers: np.ndarray, found: Finding) -> Figure:
    figure = new_figure(4.2, 7.0)
    axes = figure.add_subplot()
    for slope, curve in zip(slopes, numbers, strict=True):
        is_own = abs(slope - found.extras["slope_angle"]) < 0.01
        axes.plot(CHART_FRICTIONS, curve, linewidth=2.6 if is_own else 1.1, label=f"{slope:g}°")
    point = np.array([found.extras["mobilised_friction"], found.extras["stability_number"]])
    if np.isfinite(point).all():
        axes.plot([0, point[0]], [0, point[1]], "o:", color=INK, markevery=[1], label="this slope")
    axes.set(xlabel="tan φ / F", ylabel="Ns = c / (F γ H)", title=f"kh = {found.kh:.3g}, kv = {found.kv:g}")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.grid(linewidth=0.4)
    axes.legend(frameon=False, title="slope", ncols=2)
    return figure


def _add_slices(page: Page, check: Check) -> None:
    """Of the surface that governs, or else of the first that has slices."""
    candidates = [*([check.governing] if check.governing else []), *check.findings()]
    name, found = next((named for named in candidates if named[1].slices is not None), ("", None))
    if found is None:
        return
    table = slice_table(found)
    page.heading(f"Slices: {name}, {found.method}")
    page.paragraph(_place(found))
    columns = np.column_stack([table[key] * scale for key, (_, scale) in _SLICE_COLUMNS.items()]).round(2)
    rows = [[number, *(f"{value + 0.0:.2f}" for value in row)] for number, row in enumerate(columns, 1)]
    caption = "From the toe to the head. x and y are the middle of the base. V and H are all loads, H out of the slope."
    page.table(["slice", *(label for label, _ in _SLICE_COLUMNS.values())], rows, caption)


def _place(found: Finding) -> str:
    assert found.surface is not None
    surface = found.surface.describe()
    corners = ", ".join(f"({x:.2f}, {y:.2f})" for x, y in surface.get("through") or surface["polyline"])
    shape = "Polyline"
    if "centre" in surface:
        shape = "Circle with centre ({:.2f}, {:.2f}) and radius {:.2f} m".format(*surface["centre"], surface["radius"])
    return f"{shape} through {corners}, under kh = {found.kh:.4g} and kv = {found.kv:g}."
