"""The summary and the CSV files of `fewave lab`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fewave.base.folder import REPORT, SUMMARY
from fewave.base.text import write_csv
from fewave.lab.comparison import Comparison
from fewave.lab.material import Choice
from fewave.lab.schedule import Run
from fewave.model import Material


def file_names(tests: Sequence[str]) -> list[str]:
    return [SUMMARY, REPORT, *(f"{name}.{kind}" for name in tests for kind in ("csv", "png"))]


def parameters_of(material: Material) -> dict[str, Any]:
    """As given, with the defaults that shape a test."""
    values = material.model_dump(mode="json", exclude_defaults=True) | {"k0": material.earth_pressure_at_rest}
    if any(resting := getattr(material.law, "starting_intergranular_strain", ())):
        values.setdefault("initial_intergranular_strain", resting)
    if hasattr(material.law, "p_t"):
        values["p_t"] = material.law.p_t
    return values


def summarise(choice: Choice, runs: Mapping[str, Sequence[Run]], warnings: Sequence[str]) -> dict[str, Any]:
    tests = {name: [_describe(name, run) for run in specimens] for name, specimens in runs.items()}
    return {"material": choice.name, "parameters": parameters_of(choice.material), "tests": tests, "warnings": warnings}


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


def write_comparisons(folder: Path, comparisons: Sequence[Comparison]) -> None:
    """A file for each kind of test, with the measured and then the simulated rows of each specimen."""
    for kind in {each.test.kind for each in comparisons}:
        chosen = [each for each in comparisons if each.test.kind == kind]
        names, rows = list(chosen[0].simulated), []
        for each in chosen:
            for source, columns in (("measured", each.test.columns), ("simulated", each.simulated)):
                table = np.column_stack(np.broadcast_arrays(*(columns.get(name, np.nan) for name in names))) + 0.0
                rows += [[each.test.name, source, *row] for row in table.tolist()]
        write_csv(folder / f"{kind}.csv", ["test", "source", *names], rows)
