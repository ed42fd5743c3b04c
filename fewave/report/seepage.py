"""The report of `fewave seepage`: results, flow net, pore pressures and seepage forces."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from fewave.report.page import Page, number
from fewave.report.section import INK, WATER, add_legend, draw_lakes, draw_mesh, draw_section, in_legend, section_figure
from fewave.seepage.flow import Flow
from fewave.seepage.forces import positive_share
from fewave.seepage.lines import free_surface, streamlines
from fewave.seepage.solution import Solution

STEPS, TUBES = 12, 8  # of the flow net
_RED = "#b5352a"
_STATES = {
    "steady": "Steady seepage",
    "meyer-peter": "Rapid drawdown after Meyer-Peter",
    "morgenstern": "Rapid drawdown by Morgenstern's rule",
}


def result_table(summary: Mapping[str, Any]) -> tuple[list[str], list[list[object]]]:
    """The header and rows of the main results, for the page and the terminal."""
    before = summary.get("before_drawdown")
    states = [summary] if before is None else [before, summary]

    def row(label: str, key: str, item: int | None = None) -> list[object]:
        values = [state[key] for state in states]
        return [label, *(value if item is None else value[item] if value else None for value in values)]

    rows = [
        row("discharge [m³/s per m]", "discharge"),
        *(row(f"  into drain {n + 1} [m³/s per m]", "drains", n) for n in range(len(states[0]["drains"]))),
        row("exit point, x [m]", "exit_point", 0),
        row("exit point, y [m]", "exit_point", 1),
        row("exit gradient", "exit_gradient"),
        row("  at x [m]", "exit_gradient_point", 0),
        row("  at y [m]", "exit_gradient_point", 1),
        row("  as the mean over [m]", "exit_length"),
    ]
    return ["", "steady"] if before is None else ["", "before", "after drawdown"], rows


def seepage_page(solution: Solution) -> Page:
    model, summary = solution.problem.model, solution.summary
    page = Page(model.title or "Seepage", f"{_STATES[solution.method]} · {model.source}")
    page.warnings(summary["warnings"])
    page.heading("Results")
    note = "The exit gradient is the largest |grad h| where water leaves the outline; drains do not count."
    page.table(*result_table(summary), note, digits=4)
    _add_points(page, solution)
    page.heading("Flow net")
    _add_flow_net(page, solution, "steady", solution.steady)
    if solution.drawn is not None:
        _add_flow_net(page, solution, "meyer-peter", solution.drawn)
    page.heading("Pore pressure")
    for state in solution.heads:
        used = ", as used for stability and shaking" if state == solution.method else ", for comparison"
        page.figure(
            f"pore_pressure_{state}", _pressures(solution, state), f"{_STATES[state]}{used}: lines of equal pressure."
        )
    _add_forces(page, solution)
    _add_ground(page, solution)
    return page


def _add_points(page: Page, solution: Solution) -> None:
    rows = [
        [name, *solution.problem.model.points[name], found["head"], found["pore_pressure"] / 1e3]
        for name, found in solution.summary["points"].items()
    ]
    if rows:
        page.table(["point", "x [m]", "y [m]", "head [m]", "pore pressure [kPa]"], rows, digits=4)


def _drawing(solution: Solution, state: str) -> tuple[Figure, Axes]:
    """The section with its lakes, drains and steady free surface."""
    problem, section = solution.problem, solution.section
    figure, axes = section_figure(section.surface, section.base)
    draw_section(axes, problem.model, section, points=problem.model.points, legend=False)
    draw_lakes(axes, problem.lakes if state == "steady" else problem.lowered_lakes, section.surface)
    _draw_lines(
        axes, free_surface(solution.steady), "free surface" if state == "steady" else "old water table", WATER, 2
    )
    _draw_lines(axes, [np.array(drain.line) for drain in problem.settings.drains if drain.line], "drain", INK, 2.5)
    return figure, axes


def _draw_lines(axes: Axes, lines: list[np.ndarray], name: str, colour: str, width: float) -> None:
    if lines:
        joined = np.vstack([np.vstack([line, [np.nan, np.nan]]) for line in lines])
        in_legend(axes.plot(*joined.T, color=colour, linewidth=width, zorder=3)[0], name)


def _saturated(solution: Solution, state: str) -> Triangulation | None:
    mesh = solution.mesh
    dry = positive_share((solution.heads[state] - mesh.nodes[:, 1])[mesh.corners]) < 0.3
    return None if dry.all() else Triangulation(mesh.nodes[:, 0], mesh.nodes[:, 1], mesh.corners[~dry])


def _add_flow_net(page: Page, solution: Solution, state: str, flow: Flow) -> None:
    figure, axes = _drawing(solution, state)
    caption = f"{_STATES[state]}. The water is at rest."
    if flow.discharge and (wet := _saturated(solution, state)) is not None:
        step = flow.head_difference / STEPS
        levels = flow.head[flow.outflow != 0].min() + step * np.arange(1, STEPS)
        axes.tricontour(wet, solution.heads[state], levels=levels, colors=_RED, linewidths=0.7, linestyles="solid")
        in_legend(axes.plot([], [], color=_RED, linewidth=0.7)[0], "equipotential")
        _draw_lines(axes, streamlines(flow, TUBES), "streamline", WATER, 0.7)
        caption = (
            f"{_STATES[state]}. The head falls by {number(step)} m from one equipotential to the next, "
            f"and {number(flow.discharge / TUBES)} m³/s per m flow between two streamlines."
        )
    results = solution.summary if state == solution.method else solution.summary.get("before_drawdown", {})
    if results.get("exit_point") and (state == "steady" or state == solution.method):
        in_legend(axes.plot(*results["exit_point"], "v", color=_RED, markersize=6, zorder=6)[0], "exit point")
    add_legend(axes)
    page.figure(f"flow_net_{state}", figure, caption)


def _colour_bar(axes: Axes, colours: ScalarMappable, label: str) -> None:
    axes.figure.colorbar(colours, ax=axes, location="bottom", shrink=0.5, aspect=35, label=label)


def _pressures(solution: Solution, state: str) -> Figure:
    figure, axes = _drawing(solution, state)
    height = solution.mesh.nodes[:, 1]
    if (wet := _saturated(solution, state)) is not None:
        highest = solution.pore_pressure(solution.heads["steady"] - height).max() / 1e3
        levels = MaxNLocator(12).tick_values(0, highest)
        pressure = solution.pore_pressure(solution.heads[state] - height) / 1e3
        _colour_bar(axes, axes.tricontourf(wet, pressure, levels=levels, cmap="Blues"), "pore pressure [kPa]")
        axes.tricontour(wet, pressure, levels=levels[1:], colors=INK, linewidths=0.4)
    return figure


def _add_forces(page: Page, solution: Solution) -> None:
    mesh, forces = solution.mesh, solution.body_forces
    page.heading("Body forces")
    page.paragraph(
        "Below the free surface the skeleton carries its buoyant weight and the seepage force γw·i, with the gradient "
        "i = −grad h. That is the sum of weight, drag and inclined buoyancy in eq. 19–23 of Meyer-Peter, Favre and "
        "Müller (1936). Above the free surface it carries its moist weight."
    )
    if solution.steady.discharge or solution.drawn is not None:
        page.figure("seepage_force", _seepage_forces(solution), "Size and direction of the seepage force.")
    rows = []
    for index, name in enumerate(solution.problem.model.materials):
        if (areas := mesh.areas * (mesh.material == index)).any():
            inside = areas > 0
            sums = np.r_[areas @ forces.seepage, areas[inside] @ forces.total[inside]] / 1e3
            rows.append([name, areas @ forces.saturated, *sums.round(1)])
    header = ["material", "saturated area [m²]", "seepage force x", "seepage force y", "body force x", "body force y"]
    page.table(header, rows, "Resultants in kN per metre; x is to the right and y up. Body forces need a density.")


def _seepage_forces(solution: Solution) -> Figure:
    figure, axes = _drawing(solution, solution.method)
    mesh, forces = solution.mesh, solution.body_forces
    size = np.linalg.norm(forces.seepage, axis=1) / 1e3
    wet = np.flatnonzero(forces.saturated > 0.5)
    if not wet.size:
        return figure
    top = max(np.percentile(size[wet], 98, weights=mesh.areas[wet], method="inverted_cdf"), 1e-3)
    cells = Triangulation(mesh.nodes[:, 0], mesh.nodes[:, 1], mesh.corners[wet])
    colours = axes.tripcolor(cells, facecolors=size[wet], cmap="YlOrBr", vmin=0, vmax=top)
    _colour_bar(axes, colours, "seepage force [kN/m³]; the darkest colour includes all above")
    pitch = np.ptp(mesh.nodes, axis=0).max() / 55
    places = mesh.centroids[wet] / pitch
    wet = wet[np.argsort(np.abs(places % 1 - 0.5).max(axis=1))]
    shown = wet[np.unique(mesh.centroids[wet] // pitch, axis=0, return_index=True)[1]]
    shown = shown[size[shown] > 0.01 * top]
    if shown.size:
        arrows = 0.8 * pitch * forces.seepage[shown] / (1e3 * size[shown, None])
        axes.quiver(
            *mesh.centroids[shown].T, *arrows.T, scale_units="xy", scale=1, pivot="mid", width=0.0011, color=INK
        )
    return figure


def _add_ground(page: Page, solution: Solution) -> None:
    problem, summary, section = solution.problem, solution.summary, solution.section
    page.heading("Ground and mesh")
    rows = [
        [name, *(("impervious",) * 2 if name in problem.settings.impervious else material.permeability or (None, None))]
        for name, material in problem.model.materials.items()
    ]
    page.table(["material", "horizontal permeability [m/s]", "vertical permeability [m/s]"], rows)
    figure, axes = section_figure(section.surface, section.base)
    draw_section(axes, problem.model, section, legend=False)
    draw_mesh(axes, solution.mesh.nodes, solution.mesh.corners)
    add_legend(axes)
    steady = summary.get("before_drawdown", summary)
    page.figure(
        "mesh",
        figure,
        f"The section's {number(summary['elements'])} elements, refined to {number(summary['triangles'])} triangles. "
        f"The free surface took {summary['iterations']} iterations. The steady inflow is "
        f"{number(steady['inflow'], 6)} and the outflow {number(steady['outflow'], 6)} m³/s per m.",
    )
