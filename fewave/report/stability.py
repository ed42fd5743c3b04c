"""The report of a stability check."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from fewave.model.stability import REDUCTION
from fewave.report.page import Page, new_figure
from fewave.report.section import INK, SLIP_COLOURS, add_legend, draw_section, in_legend, section_figure, style_axes
from fewave.report.sliding import sliding_figure
from fewave.report.stability_input import add_input
from fewave.stability.verdict import wording
from fewave.stability.verdict.assessment import Assessment
from fewave.stability.verdict.critical import FACES
from fewave.stability.verdict.finding import Finding
from fewave.stability.verdict.tables import CHART_FRICTIONS, slice_table

_SLICE_COLUMNS = {  # heading, scale, and decimals
    "x": ("x [m]", 1, 2),
    "y": ("y [m]", 1, 2),
    "width": ("b [m]", 1, 2),
    "alpha": ("α [°]", 1, 1),
    "weight": ("W", 1e-3, 1),
    "vertical": ("V", 1e-3, 1),
    "horizontal": ("H", 1e-3, 1),
    "reinforcement": ("T", 1e-3, 1),
    "pore_pressure": ("u [kPa]", 1e-3, 1),
    "cohesion": ("c [kPa]", 1e-3, 1),
    "friction_angle": ("φ [°]", 1, 1),
    "effective_normal": ("N′", 1e-3, 1),
    "shear": ("S", 1e-3, 1),
    "side_force": ("E", 1e-3, 1),
}
_COLOURS = (*SLIP_COLOURS, "#0b7f8c", "#8c6d1f", "#3949ab")


def stability_page(check: Assessment, summary: Mapping[str, Any], chart: tuple[np.ndarray, np.ndarray] | None) -> Page:
    page = Page(check.model.title or "Stability check", "Factors of safety, yield coefficients and sliding")
    page.paragraph(summary["conclusion"])
    page.warnings(summary["warnings"])
    caption = (
        "A search's static factor and yield coefficient are the lowest of all its surfaces, each from its own search."
    )
    page.table(*wording.result_table(summary), caption)
    for line in wording.assumptions(summary):
        page.paragraph(line)
    page.figure(
        "surfaces",
        _section(check),
        "The critical surface of each method. Dotted: the lowest at rest. Dashed: given slips.",
    )
    page.heading("Premises of the verdict")
    rows = [[each["statement"][0].upper() + each["statement"][1:], each["holds"]] for each in summary["premises"]]
    page.table(["found", "premise holds"], rows, "Safe and acceptable need every premise.")
    add_input(page, check.model, summary)
    _add_slices(page, check)
    _add_mechanism(page, check)
    _add_sliding(page, check)
    _add_search(page, check, summary)
    if chart is not None:
        page.heading("Design chart")
        caption = "Prater's stability number of the log spiral. The curves begin where a global maximum exists."
        page.figure("prater_chart", _chart(*chart, check.characteristic.critical["prater"].lowest), caption)
    return page


def _add_mechanism(page: Page, check: Assessment) -> None:
    critical = check.characteristic.critical.get(REDUCTION)
    if critical is None or (mechanism := critical.lowest.mechanism) is None:
        return
    found, mesh = critical.lowest, mechanism.mesh
    page.heading("Strength reduction")
    figure, axes = section_figure(check.slope.geometry.surface, check.slope.geometry.base)
    rate = mechanism.shear_rate / (np.percentile(mechanism.shear_rate, 99.5) or 1)
    cells = PolyCollection(
        list(mesh.nodes[mesh.cells]), array=rate, cmap="YlOrRd", clim=(0, 1), edgecolors="face", lw=0.2
    )
    axes.add_collection(cells)
    axes.plot(*check.slope.geometry.surface.T, color=INK, linewidth=0.8)
    (line,) = axes.plot(*_outline(found).T, "--", color=_COLOURS[0], linewidth=1.2)
    in_legend(line, f"critical surface of {found.extras['compared_with']}")
    style_axes(axes)
    add_legend(axes)
    page.figure(
        "mechanism", figure, f"The mechanism: the rate of shear in the {len(mesh.cells)} elements as the ground flows."
    )
    figure = new_figure(2.6, 5.0)
    axes = figure.add_subplot(xlabel="displacement over that at the end", ylabel="F, that divides the strengths")
    axes.plot(*mechanism.curve.T, color=INK, linewidth=1.2)
    axes.axhline(mechanism.value, color=_COLOURS[0], linestyle="--", linewidth=0.8)
    page.figure("strength_reduction", figure, f"The factor, {mechanism.value:.3f}, is where this curve levels off.")


def _add_sliding(page: Page, check: Assessment) -> None:
    if slid := [body for body in check.evidence.bodies if body.finding.sliding is not None]:
        name, found = max(slid, key=lambda body: abs(body.finding.displacement))
        assert found.sliding is not None and found.history is not None
        page.heading("Sliding")
        caption = (
            f"The body that slides farthest ({name}, {found.method}), driven by its own F₁(t)/m in the worse polarity."
        )
        if found.history.kv is not None:
            caption += " What the vertical motion takes from the yield acceleration is added to the driving one."
        page.figure("sliding", sliding_figure({"body": found.sliding}), caption)


def _drawn_ground(check: Assessment) -> tuple[Figure, Axes]:
    geometry, model = check.slope.geometry, check.model
    figure, axes = section_figure(geometry.surface, geometry.base)
    draw_section(axes, model, geometry.meshed, water=check.slope.water, legend=False)
    largest = max((max(load.at_ends) for load in model.stability.surcharges), default=0) or 1
    for number, load in enumerate(model.stability.surcharges):
        x = np.linspace(load.x[0], load.x[1], 50).clip(*geometry.surface[[0, -1], 0])
        top, height = np.interp(x, *geometry.surface.T), np.interp(x, load.x, load.at_ends) / largest
        band = axes.fill_between(x, top, top + 0.08 * geometry.height * height, fc="none", ec=INK, hatch="|||", lw=0.6)
        if not number:
            in_legend(band, f"surcharge, up to {largest / 1e3:.3g} kPa")
    for number, bar in enumerate(model.reinforcement):
        (line,) = axes.plot(*np.transpose(bar.line), color=INK, linewidth=1.8, zorder=3)
        if not number:
            in_legend(line, "reinforcement")
    if (drawdown := model.stability.staged_drawdown) is not None:
        x = np.linspace(geometry.surface[0, 0], geometry.surface[-1, 0], 1000)
        level = np.where(np.interp(x, *geometry.surface.T) < drawdown.water_level, drawdown.water_level, np.nan)
        in_legend(axes.plot(x, level, "-.", color="#1f5c8b", linewidth=1.2, zorder=3)[0], "lake after the drawdown")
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


def _section(check: Assessment) -> Figure:
    figure, axes = _drawn_ground(check)
    analysis, drawn = check.characteristic, []
    searches = analysis.critical | ({"non-circular": analysis.non_circular} if analysis.non_circular else {})
    for index, (name, critical) in enumerate(searches.items()):
        faces = [face for direction in FACES if (face := critical.facing(direction))]
        if critical.lowest.surface is not None and not critical.lowest.on_face:
            faces.append(critical)
        if critical.lowest.mechanism is None:
            factors = " and ".join(f"{face.lowest.factor:.3f}" for face in faces)
            drawn += [
                (index, None if number else f"{name}: {factors}", face.lowest, "-") for number, face in enumerate(faces)
            ]
            drawn += [(index, None, face.at_rest, ":") for face in faces if face.at_rest is not face.lowest]
    for index, (name, by_method) in enumerate(analysis.slips.items(), len(searches)):
        drawn += [(index, name, found, "--") for found in by_method.values() if found.surface is not None][:1]
    for index, label, found, style in drawn:
        (line,) = axes.plot(*_outline(found).T, style, color=_COLOURS[index % len(_COLOURS)], lw=1.5, zorder=4)
        if label is not None:
            in_legend(line, label)
    add_legend(axes)
    return figure


def _add_search(page: Page, check: Assessment, summary: Mapping[str, Any]) -> None:
    searches = check.characteristic.critical
    tried = {name: each.trials.admissible for name, each in searches.items() if each.trials and each.trials.ends}
    if not (tried := {name: rows for name, rows in tried.items() if len(rows)}):
        return
    page.heading("Trial surfaces")
    lines = -(-len(tried) // 2)
    figure = new_figure(3.2 * lines, 9.0 if len(tried) > 1 else 5.5)
    for number, (name, rows) in enumerate(tried.items(), 1):
        _draw_trials(figure.add_subplot(lines, min(len(tried), 2), number), name, rows)
    page.figure(
        "trial_surfaces",
        figure,
        "The factor of every admissible trial surface by the place of its ends; the lowest lie on top.",
    )
    keys = ("total", "admissible", "inadmissible", "not_converged")
    counts = [[name, *(summary["critical"][name]["trials"][key] for key in keys)] for name in tried]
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


def _add_slices(page: Page, check: Assessment) -> None:
    """Of the surface that governs, or else of the first that has slices."""
    candidates = [*([check.verdict.governing] if check.verdict.governing else []), *check.evidence.bodies]
    name, found = next((body for body in candidates if body.finding.slices is not None), ("", None))
    if found is None:
        return
    table = slice_table(found)
    page.heading(f"Slices: {name}, {found.method}")
    page.paragraph(" ".join([_place(found), *_equilibrium(found, bool(check.designs))]))
    page.figure(
        "slices", _drawn_slices(check, found, table), "The slices and, where the method gives one, the line of thrust."
    )
    shown = {key: form for key, form in _SLICE_COLUMNS.items() if np.nan_to_num(table[key]).any()}
    columns = [
        [f"{value + 0.0:.{decimals}f}".replace("-", "−") for value in (table[key] * scale).round(decimals)]
        for key, (_, scale, decimals) in shown.items()
    ]
    caption = (
        "From the toe to the head; forces in kN/m. x and y are the middle of the base. V and H are all loads, H out of "
        "the slope; they include the reinforcement, whose full strength is T. N′ and S act on the base, and E on the "
        "side towards the head. Columns of zeros are left out."
    )
    rows = [[number, *row] for number, row in enumerate(zip(*columns, strict=True), 1)]
    page.table(["slice", *(label for label, *_ in shown.values())], rows, caption)


def _drawn_slices(check: Assessment, found: Finding, table: Mapping[str, np.ndarray]) -> Figure:
    assert found.slices is not None
    figure, axes = _drawn_ground(check)
    outline = _outline(found)
    x, y = outline[1:-1].T
    axes.vlines(x, y, y + found.slices["depth_right"], color=INK, linewidth=0.3, zorder=4)
    axes.plot(*outline.T, color=_COLOURS[0], linewidth=1.5, zorder=4)
    heights = table["thrust_height"]
    if np.isfinite(heights).any():
        is_near = np.abs(heights - found.slices["depth_right"] / 2) < found.slices["depth_right"]
        (line,) = axes.plot(x, np.where(is_near, y + heights, np.nan), "--", color=_COLOURS[1], lw=1.2, zorder=5)
        in_legend(line, "line of thrust")
    margin = 0.25 * np.ptp(outline[:, 0])
    left, right = axes.get_xlim()
    axes.set_xlim(max(left, outline[:, 0].min() - margin), min(right, outline[:, 0].max() + margin))
    axes.set_ylim(bottom=max(axes.get_ylim()[0], outline[:, 1].min() - margin / 3))
    figure.set_figheight(4.2)
    add_legend(axes)
    return figure


def _equilibrium(found: Finding, is_design: bool) -> list[str]:
    extras, lines = found.extras, []
    if is_design and found.factor > 0:
        lines.append(
            f"With design values its factor is {found.factor:.3f}, and its utilisation {1 / found.factor:.3f}."
        )
    if "interslice_angle" in extras:
        lines.append(f"The forces between slices rise at {extras['interslice_angle']:.1f}°.")
    if "lambda" in extras:
        lines.append(f"The half sine is scaled by λ = {extras['lambda']:.3f}.")
    if "closing_error" in extras:
        lines.append(f"The force polygon has the closing error {extras['closing_error'] / 1e3:.1f} kN/m.")
    if "tension_share" in extras:
        lines.append(f"The share of slices in tension is {extras['tension_share']:.0%}.")
    return lines


def _place(found: Finding) -> str:
    assert found.surface is not None
    surface = found.surface.describe()
    corners = ", ".join(f"({x:z.2f}, {y:z.2f})" for x, y in surface.get("through") or surface["polyline"])
    shape = "Polyline"
    if "centre" in surface:
        shape = "Circle with centre ({:z.2f}, {:z.2f}) and radius {:z.2f} m".format(
            *surface["centre"], surface["radius"]
        )
    return f"{shape} through {corners}, under kh = {found.kh:.4g} and kv = {found.kv:g}."
