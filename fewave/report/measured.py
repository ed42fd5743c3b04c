"""Measured tests over simulated ones: tables, plots, the page, and a calibrated material as text."""

from collections.abc import Mapping, Sequence
from typing import Any

import tomli_w
from matplotlib.figure import Figure, SubFigure

from constitutive.laboratory.replay import MONOTONIC
from fewave.lab.comparison import Comparison
from fewave.report.lab import SHEETS, finish_axes, label_of, panels_of, shown
from fewave.report.page import Page, new_figure, number

MISFIT = (
    "The misfit is the root mean square of simulated less measured values, each over its scale. It is taken of q, its "
    "peak and the volume or p′ in a triaxial test, of the strain in an oedometer's first loading, of the highest pore "
    "pressure ratio so far in cycles, and of G/G₀ and damping in curves."
)
MOST_DOTS = 80


def misfit_table(summary: Mapping[str, Any]) -> tuple[str, list[str], list[list[Any]]]:
    """The title, header and rows, with a row for each test."""
    is_fit, rows = "misfit" in summary, []
    has_start = any(test.get("start_misfit") for test in summary["measured"].values())
    for name, test in summary["measured"].items():
        row = [name, test["kind"], *["fitted" if test.get("fitted") else "held out"] * is_fit, 100 * test["misfit"]]
        row += [shown(test.get("start_misfit"), 100)] * has_start
        key = next(reversed(test["measured"]), "")
        label, scale = label_of(key)
        rows.append([*row, label, *(shown(test[source].get(key), scale) for source in ("measured", "simulated"))])
    header = ["test", "kind", *["use"] * is_fit, "misfit [%]", *["of the start [%]"] * has_start]
    return "Measured and simulated", [*header, "figure", "measured", "simulated"], rows


def material_text(summary: Mapping[str, Any]) -> str:
    """The calibrated material as a model file takes it, with the misfits as comments below it."""
    values: dict[str, Any] = dict(summary["parameters"]) | {"hs": f"{summary['parameters']['hs'] / 1e6:g} MPa"}
    plain = {key: value for key, value in values.items() if not isinstance(value, Mapping)}
    lines = tomli_w.dumps({"materials": {summary["material"]: plain}}).splitlines()
    for key in values.keys() - plain.keys():
        lines.append(f"{key} = {{ {', '.join(tomli_w.dumps(values[key]).splitlines())} }}")
    if missing := [key for key in ("void_ratio", "density") if key not in values]:
        lines.append(f"# Add the {' and '.join(missing)} of the ground.")
    _, header, rows = misfit_table(summary)
    cells = [[" ".join(number(cell).replace("−", "-").split()) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    comments = ["# " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    return "\n".join([*lines, "", *("".join(filter(str.isprintable, line)) for line in comments), ""])


def _groups(comparisons: Sequence[Comparison], is_fit: bool) -> dict[str, list[Comparison]]:
    """The tests of one kind that share a row of panels, by its title."""
    groups: dict[str, list[Comparison]] = {}
    for each in sorted(comparisons, key=lambda each: not each.fitted):
        role = ("Fitted" if each.fitted else "Not given to the fit") if is_fit else ""
        alone = each.test.name if each.test.kind.startswith("cyclic") else ""
        groups.setdefault(": ".join(filter(None, (role, alone))), []).append(each)
    return groups


def plot(kind: str, comparisons: Sequence[Comparison], is_fit: bool) -> Figure:
    groups = _groups(comparisons, is_fit)
    figure = new_figure(3.5 * len(groups))
    for row, (title, group) in zip(figure.subfigures(len(groups), squeeze=False)[:, 0], groups.items(), strict=True):
        _draw_row(row, kind, group)
        row.suptitle(title, x=0.01, horizontalalignment="left")
    return figure


def _draw_row(row: SubFigure, kind: str, group: Sequence[Comparison]) -> None:
    panels = [
        pair for pair in panels_of(kind, group[0].simulated) if any({*pair} <= {*each.test.columns} for each in group)
    ]
    for axes, (x, y) in zip(row.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        x_scale, y_scale = label_of(x)[1], label_of(y)[1]
        for colour, (test, simulated, _) in enumerate(group):
            is_cyclic = kind.startswith("cyclic")
            line: dict[str, Any] = {"color": f"C{colour}", "linewidth": 0.6 if is_cyclic else 1.4}
            axes.plot(simulated[x] * x_scale, simulated[y] * y_scale, label=f"{test.name}, simulated", **line)
            if x in test.columns and y in test.columns:
                rows = test.columns[x] >= simulated[x].min() if kind == "oedometer" else slice(None)
                dots = {
                    "linestyle": "",
                    "marker": "o",
                    "markersize": 3,
                    "markerfacecolor": "none",
                    "markeredgewidth": 0.6,
                }
                dots["markevery"] = len(test.columns[x]) // MOST_DOTS + 1 if kind in MONOTONIC else 1
                style = line | ({"color": "black"} if is_cyclic else dots)
                axes.plot(test.columns[x][rows] * x_scale, test.columns[y][rows] * y_scale, label="measured", **style)
        finish_axes(axes, kind, x, y)
    row.legend(
        *row.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=min(len(group), 5), frameon=False
    )


def measured_page(summary: Mapping[str, Any], comparisons: Sequence[Comparison]) -> Page:
    is_fit, name = "misfit" in summary, summary["material"]
    title = f"Calibration of {name}" if is_fit else f"{name} beside measured tests"
    page = Page(title, "Stresses are effective; compression is positive.")
    page.warnings(summary["warnings"])
    if is_fit:
        page.preformatted(material_text(summary).partition("\n\n")[0])
    page.table(*misfit_table(summary)[1:], MISFIT)
    for kind, sheet in SHEETS.items():
        if chosen := [each for each in comparisons if each.test.kind == kind]:
            figure = plot(kind, chosen, is_fit)
            page.heading(sheet.title)
            page.figure(kind, figure, "Each test is simulated from its own initial stress and void ratio.")
    return page
