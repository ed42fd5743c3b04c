"""The stability check and the sliding block, with their files."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fewave.base.folder import REPORT, SUMMARY, remove_files
from fewave.base.text import write_csv, write_summary
from fewave.jobs.run import run
from fewave.model import Model
from fewave.report.stability import block_page, stability_page
from fewave.results.result import Result
from fewave.stability.methods.newmark import Sliding
from fewave.stability.verdict.assessment import Check, assess
from fewave.stability.verdict.tables import CHART_FRICTIONS, chart_of, slice_table

SLICES, SLIDING, CHART = "slices.csv", "sliding.csv", "prater_chart.csv"
FILES = (SUMMARY, REPORT, SLICES, SLIDING, CHART)
BLOCK_FILES = (SUMMARY, REPORT, SLIDING)


def check_stability(
    model: Model, result: Result | None = None, *, threads: int = 1, shake: Callable[[], Result] | None = None
) -> Check:
    """Judge the model's slips and search for its critical surfaces; `.summary` holds the figures.

    `result` is a finished run of the same ground and takes the place of `stability.result`. If kh is to come from a run
    and there is none, `shake` makes it; by default it is made in a temporary folder.
    """
    return assess(model, result, threads, shake or partial(run, model, threads=threads))


def _slice_rows(check: Check) -> Iterator[list[Any]]:
    for name, found in check.findings():
        if found.slices is not None:
            yield from (
                [name, found.method, *row] for row in np.column_stack(list(slice_table(found).values())).tolist()
            )


def _sliding_rows(histories: list[tuple[list[str], Sliding]]) -> Iterator[list[Any]]:
    for names, sliding in histories:
        columns = np.column_stack([sliding.times, sliding.driving, sliding.velocity, sliding.displacement])
        yield from ([*names, *row] for row in columns.tolist())


_HISTORY = ["time", "driving_acceleration", "velocity", "displacement"]


def write_check(folder: Path, check: Check) -> dict[str, Any]:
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
        stability_page(check, chart).write(folder / REPORT, check.model.values())
    return write_summary(folder, summary)


def write_block(folder: Path, summary: dict[str, Any], histories: dict[str, Sliding]) -> dict[str, Any]:

    rows = _sliding_rows([([name], sliding) for name, sliding in histories.items()])
    write_csv(folder / SLIDING, ["polarity", *_HISTORY], rows)
    block_page(summary, histories).write(folder / REPORT)
    return write_summary(folder, summary)
