"""`fewave.solve_seepage`: steady seepage or a rapid drawdown, with its folder."""

import os
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from fewave.base.folder import REPORT, SUMMARY, check_destination, claimed, remove_files, remove_own_files
from fewave.base.summary import Summarised, Values, as_values
from fewave.base.text import plain, write_summary
from fewave.model import Model, load
from fewave.report.seepage import seepage_page
from fewave.seepage.solution import Solution, solve
from fewave.seepage.tables import TABLES, write_tables

FILES = (SUMMARY, REPORT, *TABLES)


class SeepageResult(Summarised):
    """The keys of `summary` are attributes too: `found.discharge`, `found.points["toe"].head`."""

    method: str  # "steady", or that of the drawdown
    discharge: float | None  # m³/s for each metre of the dam's length
    exit_point: list[float] | None
    exit_gradient: float | None
    points: Values  # by name: head [m] and pore_pressure [Pa]
    warnings: list[str]

    def __init__(self, solution: Solution) -> None:
        self._solution, self.summary = solution, as_values(plain(solution.summary))

    def _figures(self) -> dict[str, Figure]:
        return seepage_page(self._solution).figures

    def __repr__(self) -> str:
        return f"<fewave.SeepageResult: {self.method}>"

    def pore_pressure(self, points: ArrayLike) -> np.ndarray:
        """[Pa] at points [x, y] in the ground; zero above the free surface."""
        return self._solution.pore_pressure(self._solution.pressure_head(np.asarray(points)))


def solve_seepage(
    model: Model | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    threads: int | None = None,
    force: bool = False,
) -> SeepageResult:
    """The flow that `[seepage]` describes. Raises InputError, or ComputationError if it does not converge.

    model: a model, or the path of its file.
    out: a folder for the summary, the tables and the report. Without it nothing is written.
    threads: is taken as by the other jobs; the sparse solver uses one.
    force: overwrite what an earlier call wrote to `out`.
    """
    model = model if isinstance(model, Model) else load(model)
    if out is not None:
        check_destination(Path(out), FILES, force)
    solution = solve(model)
    found = SeepageResult(solution)
    if out is not None:
        with claimed(Path(out), FILES, force) as folder:
            remove_files(folder, [SUMMARY])  # it and the report must never describe other tables than those beside them
            remove_own_files(folder, [REPORT])
            write_tables(solution, folder)
            if model.output.report:
                seepage_page(solution).write(folder / REPORT, model.values())
            found.summary = as_values(write_summary(folder, found.summary))
    return found
