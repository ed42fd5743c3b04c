"""The report of a study."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fewave.base.folder import REPORT
from fewave.report.chart import add_chart
from fewave.report.page import FIGURE_WIDTH, Page, new_figure
from fewave.study import tables
from fewave.study.design import design_statistic
from fewave.study.outcome import INPUT, read_json
from fewave.study.published import with_published
from fewave.study.result import open_study
from fewave.study.statistics import kind_of

MOST_ROWS = 600  # of a table; the CSV files hold all
MOST_CASES, MOST_PANELS = 60, 6  # of a figure
BLUE, RED, GREY = "#1f5c8b", "#c0392b", "#8a96a3"

Records = Sequence[Mapping[str, Any]]


def rewrite_study_report(folder: Path) -> Path:
    """Write the report of a finished study again, from what its folder holds."""
    study = open_study(folder)
    return write_study_report(folder, study.summary, study.records)


def write_study_report(folder: Path, summary: Mapping[str, Any], records: Records) -> Path:
    study_page(folder, summary, records).write(folder / REPORT)
    return folder / REPORT


def study_page(folder: Path, summary: Mapping[str, Any], records: Records) -> Page:
    counts = f"{len(summary['cases'])} cases, {summary['runs']} finished and {summary['failed']} failed runs"
    page = Page(summary["title"] or "Study", f"Study of the pseudo-static coefficient: {counts}")
    for paragraph in filter(str.strip, summary.get("description", "").split("\n\n")):
        page.paragraph(paragraph)
    if chart := summary.get("chart"):
        add_chart(page, chart, records)
    _add(page, tables.design_sheet(summary), summary["design"]["rule"])
    _add(page, tables.verdicts_sheet(summary))
    _add(page, tables.signal_sets_sheet(summary), "The peaks are in m/s², and the periods in s.")
    page.warnings(summary["warnings"])
    _add(page, tables.failures_sheet(summary), "They are counted, and left out of every statistic.")
    _add(page, tables.customary_sheet(summary), "Only values that refer to the same peak can be compared.", 3)
    _add_comparison(page, summary)
    _add(page, tables.comparisons_sheet(summary))
    if tables.chi_sheet(summary).rows:
        page.heading("Scatter between the signals")
        page.figure(
            "scatter",
            _scatter(summary, records),
            "χᵘ of each run, the larger of the two signs of F₁ (dots), with the mean and its 95 % confidence interval "
            "(blue) and the case's design value (red).",
        )
    _add_statistics(page, summary)
    _add(page, tables.unsound_sheet(records), "They stay in the statistics, and make the design values invalid.")
    _add_input(page, summary, records, read_json(folder / INPUT))
    return page


def _add_statistics(page: Page, summary: Mapping[str, Any]) -> None:
    makers = (tables.chi_sheet, tables.surface_sheet, tables.points_sheet, tables.stability_sheet)
    if not (sheets := [sheet for make in makers if (sheet := make(summary)).rows]):
        return
    page.heading("Statistics")
    page.paragraph(
        "sd is the sample's standard deviation. p84 and p95 are interpolated between the sorted values, and are too "
        "low with few signals; p84 upper is the tolerance limit that design values take instead. The last two columns "
        "bound the mean with 95 % confidence (Student's t). The scatter is that between the signals alone: it holds "
        "no uncertainty of the soil, the geometry or the mesh."
    )
    for sheet in sheets:
        _add(page, sheet, level=3)


def _add(page: Page, sheet: tables.Sheet, text: str = "", level: int = 2) -> None:
    if not sheet.rows:
        return
    page.heading(sheet.title, level)
    if text:
        page.paragraph(text)
    is_cut = len(sheet.rows) > MOST_ROWS
    caption = f"The first {MOST_ROWS} of {len(sheet.rows)} rows; the CSV files hold all." if is_cut else ""
    page.table(sheet.header, sheet.rows[:MOST_ROWS], caption)


def _add_comparison(page: Page, summary: Mapping[str, Any]) -> None:
    if summary["published"] is None:
        return
    page.heading("Comparison with published values")
    kinds = defaultdict(list)
    for _, key, found in with_published(summary["cases"]):
        if found["count"]:
            kinds[kind_of(key)].append(found)
    if kinds:
        caption = (
            "Mean and range over the signals, in SI units. Open red marks are misses: the range excludes the line."
        )
        page.figure("published", _against_published(kinds), caption)
    _add(page, tables.agreement_sheet(summary), level=3)
    _add(page, tables.published_sheet(summary), level=3)


def _add_input(page: Page, summary: Mapping[str, Any], records: Records, given: Mapping[str, Any] | None) -> None:
    signals = defaultdict(list)
    for record in records:
        signals[record["case"]].append(record["signal"])
    rows = [
        [name, case["runs"], case["failed"], _listed(signals[name]), _changes(case["set"])]
        for name, case in summary["cases"].items()
    ]
    _add(page, tables.Sheet("Cases", ["case", "finished", "failed", "signals", "changes to the model"], rows))
    if given is None:
        return
    page.heading("Input")
    page.paragraph(f"Computed with fewave {given['program_version']}. Each run's result.h5 holds its resolved model.")
    parts = {given["file"]: "study", "Set on the command line": "set", given["model_file"]: "model"}
    for heading, key in parts.items():
        if given[key]:
            page.heading(heading, 3)
            page.preformatted(tomli_w.dumps(given[key]))


def _listed(names: list[str]) -> str:
    return ", ".join(names if len(names) <= 4 else [*names[:2], "…", names[-1]])


def _changes(changes: Mapping[str, Any]) -> str:
    return "; ".join(f"{key} removed" if value is None else f"{key} = {value}" for key, value in changes.items())


def _short(name: str, length: int = 44) -> str:
    return name if len(name) <= length else f"{name[: length // 2 - 1]}…{name[-length // 2 :]}"


def _scatter(summary: Mapping[str, Any], records: Records) -> Figure:
    cases = dict(list(summary["cases"].items())[:MOST_CASES])
    slips = list(summary["design"]["envelope"]["slips"])[:MOST_PANELS]
    figure = new_figure(1.2 + 0.34 * len(cases))
    panels = figure.subplots(1, len(slips), sharey=True, sharex=True, squeeze=False)[0]
    for axes, slip in zip(panels, slips, strict=True):
        key = f"slips.{slip}.chi_both"
        for row, (name, case) in enumerate(cases.items()):
            if found := case["quantities"].get(key):
                values = [record["quantities"].get(key, np.nan) for record in records if record["case"] == name]
                _draw_case(axes, row, values, found, summary["design"]["statistic"])
        axes.set(title=_short(slip), xlabel="χᵘ")
        axes.grid(axis="x", alpha=0.3)
    panels[0].set_xlim(left=0)
    panels[0].set_yticks(range(len(cases)), [_short(name) for name in cases])
    panels[0].set_ylim(len(cases) - 0.5, -0.5)
    if len(cases) < len(summary["cases"]):
        figure.suptitle(f"The first {len(cases)} of {len(summary['cases'])} cases")
    return figure


def _draw_case(axes: Axes, row: int, values: list[float], found: Mapping[str, Any], statistic: str) -> None:
    axes.plot(values, np.full(len(values), row - 0.14), ".", color=GREY)
    if found["ci_low"] is not None:
        axes.plot([found["ci_low"], found["ci_high"]], [row + 0.14] * 2, color=BLUE)
    axes.plot(found["mean"], row + 0.14, "o", color=BLUE, markersize=5)
    design = found.get(design_statistic(statistic), found[statistic])  # 0.2.0 took the plain percentile
    axes.plot(design, row, "|", color=RED, markersize=14, markeredgewidth=1.5)


def _against_published(kinds: Mapping[str, list[dict[str, Any]]]) -> Figure:
    shown = sorted(kinds, key=lambda kind: -len(kinds[kind]))[:MOST_PANELS]
    columns = min(len(shown), 3)
    rows = -(-len(shown) // columns)
    figure = new_figure(3.2 * rows, min(FIGURE_WIDTH, 3.6 * columns))
    for number, kind in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, number)
        published, mean, low, high, within = (
            np.array([found[key] for found in kinds[kind]])
            for key in ("published", "mean", "min", "max", "within_range")
        )
        for chosen, colour, face in ((within, BLUE, BLUE), (~within, RED, "white")):
            axes.vlines(published[chosen], low[chosen], high[chosen], color=colour, linewidth=0.8)
            axes.plot(published[chosen], mean[chosen], "o", color=colour, markerfacecolor=face, markersize=4)
        ends = 1.08 * min(0, published.min(), low.min()), 1.08 * max(0, published.max(), high.max()) or 1e-3
        axes.plot(ends, ends, color=GREY, linewidth=0.8, zorder=0)
        axes.set(title=_short(kind), xlabel="published", ylabel="computed", xlim=ends, ylim=ends, aspect="equal")
    return figure
