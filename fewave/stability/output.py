"""The files of a stability check and of a sliding block."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fewave.results.folder import REPORT, SUMMARY, remove_files, write_csv, write_summary

if TYPE_CHECKING:
    from fewave.stability.check import Check
    from fewave.stability.finding import Finding
    from fewave.stability.newmark import Sliding

SLICES, SLIDING, CHART = "slices.csv", "sliding.csv", "prater_chart.csv"
FILES = (SUMMARY, REPORT, SLICES, SLIDING, CHART)
BLOCK_FILES = (SUMMARY, REPORT, SLIDING)
CHART_SLOPES = (15.0, 30.0, 45.0, 60.0, 75.0, 90.0)
CHART_FRICTIONS = np.linspace(0, 1, 21)


def slice_table(found: "Finding") -> dict[str, np.ndarray]:
    """The slices from the toe to the head, in the model's x. α is positive where the base rises towards the head."""
    slices, surface = found.slices, found.surface
    assert slices is not None and surface is not None
    return {
        "x": -surface.direction * slices["x"],
        "y": slices["y"],
        "width": slices["width"],
        "alpha": np.degrees(np.arcsin(slices["sin"])),
        "weight": slices["weight"],
        "vertical": slices["vertical"],
        "horizontal": slices["horizontal"],
        "pore_pressure": slices["pore"],
        "cohesion": slices["cohesion"],
        "friction_angle": np.degrees(np.arctan(slices["tan_phi"])),
    }


def chart_of(check: "Check") -> tuple[np.ndarray, np.ndarray] | None:
    """The slope angles, the model's among them, and Prater's Ns for them under the model's kh and kv."""
    found = check.critical["prater"].lowest if "prater" in check.critical else None
    if found is None or math.isnan(found.kh):
        return None
    from fewave.stability.prater import design_chart

    slopes = np.unique(np.round([*CHART_SLOPES, found.extras["slope_angle"]], 2))
    return slopes, design_chart(np.radians(slopes), CHART_FRICTIONS, found.kh, found.kv)


def _slice_rows(check: "Check") -> Iterator[list[Any]]:
    for name, found in check.findings():
        if found.slices is not None:
            yield from (
                [name, found.method, *row] for row in np.column_stack(list(slice_table(found).values())).tolist()
            )


def _sliding_rows(histories: "list[tuple[list[str], Sliding]]") -> Iterator[list[Any]]:
    for names, sliding in histories:
        columns = np.column_stack([sliding.times, sliding.driving, sliding.velocity, sliding.displacement])
        yield from ([*names, *row] for row in columns.tolist())


_HISTORY = ["time", "driving_acceleration", "velocity", "displacement"]


def write_check(folder: Path, check: "Check") -> dict[str, Any]:
    """Write the files of `FILES` that apply, and return the summary as stored."""
    summary, chart = check.summary, chart_of(check)
    remove_files(folder, FILES)
    if sliced := [found for _, found in check.findings() if found.slices is not None]:
        write_csv(folder / SLICES, ["surface", "method", *slice_table(sliced[0])], _slice_rows(check))
    if histories := [([name, found.method], found.sliding) for name, found in check.findings() if found.sliding]:
        write_csv(folder / SLIDING, ["surface", "method", *_HISTORY], _sliding_rows(histories))
    if chart is not None:
        header = ["mobilised_friction", *(f"slope_{slope:g}" for slope in chart[0])]
        write_csv(folder / CHART, header, np.column_stack([CHART_FRICTIONS, chart[1].T]))
    if check.model.output.report:
        from fewave.report.stability import stability_page

        stability_page(check, chart).write(folder / REPORT, check.model.values())
    return write_summary(folder, summary)


def write_block(folder: Path, summary: dict[str, Any], histories: "dict[str, Sliding]") -> dict[str, Any]:
    from fewave.report.stability import block_page

    rows = _sliding_rows([([name], sliding) for name, sliding in histories.items()])
    write_csv(folder / SLIDING, ["polarity", *_HISTORY], rows)
    block_page(summary, histories).write(folder / REPORT)
    return write_summary(folder, summary)
