"""The CSV files of a run, made from its result. docs/results.md describes them."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from fewave.base.text import write_csv
from fewave.dynamics.recording.gauges import QUANTITIES
from fewave.results.result import HISTORIES, Result
from fewave.results.site_response import profiles, spectra

ROWS_AT_ONCE = 10_000


def write_histories(result: Result, path: Path) -> None:
    model, columns = result.model, list(result.histories)
    has_vertical = model.motion is not None and model.motion.vertical is not None
    header = [
        "time",
        "base.ax",
        *(f"{name}.force" for name in model.slips),
        *(f"{name}.{quantity}" for name in model.points for quantity in ("ax", "ay", "ux", "uy")),
        *(["base.ay", *(f"{name}.vertical_force" for name in model.slips)] if has_vertical else []),
    ]
    soil = (f"{name}.{quantity}" for name in model.points for quantity in QUANTITIES)
    header += [name for name in soil if name in columns]  # a run of an earlier release has not recorded them
    chosen = [columns.index(name) for name in header]

    def rows() -> Iterator[np.ndarray]:
        with result.opened() as file:
            table = file["histories"]
            for first in range(0, len(table), ROWS_AT_ONCE):
                yield from table[first : first + ROWS_AT_ONCE][:, chosen]

    write_csv(path, header, rows())


def _writer(table: Callable[[Result], dict[str, np.ndarray]]) -> Callable[[Result, Path], None]:
    def write(result: Result, path: Path) -> None:
        columns = table(result)
        write_csv(path, list(columns), zip(*(column.tolist() for column in columns.values()), strict=True))

    return write


# Every run writes each of them, so none is ever left over from an earlier run.
TABLES: dict[str, Callable[[Result, Path], None]] = {
    HISTORIES: write_histories,
    "spectra.csv": _writer(spectra),
    "profiles.csv": _writer(profiles),
}
