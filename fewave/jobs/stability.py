"""`fewave.check_stability`: the stability check, with its folder."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fewave.base.errors import InputError
from fewave.base.folder import REPORT, SUMMARY, check_destination, claimed, remove_files, remove_own_files
from fewave.base.limits import available_cores
from fewave.base.progress import Progress, silent
from fewave.base.summary import Summarised, Values, as_values
from fewave.base.text import write_csv, write_summary
from fewave.jobs.newmark import HISTORY, SLIDING, sliding_rows
from fewave.jobs.run import run
from fewave.model import Model, load
from fewave.report.stability import stability_page
from fewave.results.result import Result
from fewave.stability.verdict.assessment import Assessment, assess
from fewave.stability.verdict.summary import summary_of
from fewave.stability.verdict.tables import CHART_FRICTIONS, chart_of, slice_table

SLICES, CHART, RUN_FOLDER = "slices.csv", "prater_chart.csv", "run"
FILES = (SUMMARY, REPORT, SLICES, SLIDING, CHART)
_FIRST_HEADING = {SLICES: "surface", SLIDING: "surface", CHART: "mobilised_friction"}


class StabilityResult(Summarised):
    """The keys of `summary` are attributes too: `found.verdict`, `found.critical["bishop"].factor`."""

    verdict: str  # "safe", "acceptable", "undecided" or "unsafe"
    conclusion: str
    premises: list[Values]  # each with name, holds, statement and remedy
    governing: Values | None
    critical: Values  # by method: factor, kh, yield_coefficient, displacement [m], surface and more
    static: Values  # by method: factor and surface without the earthquake
    faces: Values  # left and right, each with critical and static; None where the section has no such face
    slips: Values  # by name, then by method
    warnings: list[str]

    def __init__(self, assessment: Assessment) -> None:
        self._assessment, self.summary = assessment, as_values(summary_of(assessment))

    def _figures(self) -> dict[str, Figure]:
        return stability_page(self._assessment, self.summary, chart_of(self._assessment)).figures

    def __repr__(self) -> str:
        return f"<fewave.StabilityResult: {self.verdict}>"


def check_stability(
    model: Model | str | os.PathLike[str],
    result: Result | str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    threads: int | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> StabilityResult:
    """Factors of safety, yield coefficients, sliding displacements and the verdict, for slips and critical surfaces.

    model: a model, or the path of its file.
    result: a finished run of this model, or its folder. It takes the place of `stability.result`. If kh is to come
        from a run and there is none, the section is shaken first, into the subfolder "run" of `out`.
    out: a folder for the summary, the tables and the report. Without it nothing is kept.
    threads: by default all cores.
    force: overwrite what an earlier call wrote to `out`.
    progress: is called with what is being done, and the share of it that is.
    """
    checked, folder = model if isinstance(model, Model) else load(model), None if out is None else Path(out)
    if threads is not None and threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}")
    if result is not None and not isinstance(result, Result):
        checked, result = checked.replace({"stability.result": os.fspath(result)}), None
    if folder is not None:
        check_destination(folder, FILES, force)
        named = result.folder if result is not None else checked.stability.result
        if named is not None and Path(named).resolve() == folder.resolve():
            raise InputError(f"{folder} holds the run, whose summary and report would be lost; choose another --out")

    def shake() -> Result:
        if folder is not None:
            progress(f"note: shaking the section; the run goes to {folder / RUN_FOLDER}", 0.0)
        shaken = run(checked, folder and folder / RUN_FOLDER, threads=threads, force=force, progress=progress)
        progress("checking the slip surfaces", 0.0)
        return shaken

    progress("checking the slip surfaces; the first check compiles its kernels", 0.0)
    found = StabilityResult(assess(checked, result, threads or available_cores(), shake))
    if folder is not None:
        with claimed(folder, FILES, force):
            found.summary = as_values(_write(folder, found._assessment, found.summary))
    return found


def _slice_rows(check: Assessment) -> Iterator[list[Any]]:
    for name, found in check.all_bodies():
        if found.slices is not None:
            rows = np.column_stack(list(slice_table(found).values())).tolist()
            yield from ([name, found.method, *row] for row in rows)


def _own_tables(folder: Path) -> Iterator[str]:
    for name, heading in _FIRST_HEADING.items():
        if (folder / name).is_file():
            with (folder / name).open(encoding="utf-8-sig", errors="replace") as file:
                if file.read(len(heading) + 1)[:-1] == heading:
                    yield name


def _write(folder: Path, check: Assessment, summary: dict[str, Any]) -> dict[str, Any]:
    """The files of `FILES` that apply. Returns the summary as stored."""
    chart, bodies = chart_of(check), list(check.all_bodies())
    remove_files(folder, [SUMMARY, *_own_tables(folder)])
    remove_own_files(folder, [REPORT])
    if sliced := [found for _, found in bodies if found.slices is not None]:
        write_csv(folder / SLICES, ["surface", "method", *slice_table(sliced[0])], _slice_rows(check))
    if histories := [([name, found.method], found.sliding) for name, found in bodies if found.sliding]:
        write_csv(folder / SLIDING, ["surface", "method", *HISTORY], sliding_rows(histories))
    if chart is not None:
        header = ["mobilised_friction", *(f"slope_{slope:g}" for slope in chart[0])]
        write_csv(folder / CHART, header, np.column_stack([CHART_FRICTIONS, chart[1].T]))
    if check.model.output.report:
        stability_page(check, summary, chart).write(folder / REPORT, check.model.values())
    return write_summary(folder, summary)
