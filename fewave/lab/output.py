"""The summary and the CSV files of `fewave lab`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fewave.base.folder import REPORT, SUMMARY
from fewave.base.text import SUMMARY_VERSION, plain, write_csv
from fewave.lab.material import Choice
from fewave.lab.schedule import Run


def file_names(tests: Sequence[str]) -> list[str]:
    return [SUMMARY, REPORT, *(f"{name}.{kind}" for name in tests for kind in ("csv", "png"))]


def summarise(choice: Choice, runs: Mapping[str, Sequence[Run]], warnings: Sequence[str]) -> dict[str, Any]:
    material = choice.material
    values = material.model_dump(mode="json", exclude_defaults=True) | {"k0": material.earth_pressure_at_rest}
    if any(resting := getattr(material.law, "starting_intergranular_strain", ())):
        values.setdefault("initial_intergranular_strain", resting)
    if hasattr(material.law, "p_t"):
        values["p_t"] = material.law.p_t
    tests = {name: [_describe(name, run) for run in specimens] for name, specimens in runs.items()}
    summary = {"material": choice.name, "parameters": values, "tests": tests, "warnings": warnings}
    return {"format_version": SUMMARY_VERSION, **plain(summary)}


def _describe(name: str, run: Run) -> dict[str, Any]:
    curves = {"curves": run.outcome.columns} if name == "curves" else {}
    return {"pressure": run.pressure, **run.conditions, **run.outcome.figures, **curves}


def write_tables(folder: Path, runs: Mapping[str, Sequence[Run]]) -> None:
    """A file for each test, in which the specimens follow each other and differ in the first column."""
    for name, specimens in runs.items():
        tables = [
            np.column_stack(np.broadcast_arrays(run.pressure, *run.outcome.columns.values())) for run in specimens
        ]
        header = ["pressure", *specimens[0].outcome.columns]
        write_csv(folder / f"{name}.csv", header, np.concatenate(tables) + 0.0)  # the sum turns −0 into 0
