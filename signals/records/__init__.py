"""Accelerograms, recognised by their content."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from signals.errors import SignalError
from signals.series import Array, Signal
from signals.text import read_text


@dataclass(frozen=True)
class Record:
    signal: Signal
    format: str
    components: list[str]
    notices: list[str]


def read_record(
    path: str | Path,
    *,
    unit: str | None = None,
    dt: float | None = None,
    component: str | int | None = None,
    vertical: bool = False,
) -> Record:
    lines = read_text(path).splitlines()
    try:
        if len(lines) > 4 and "NPTS" in lines[3]:
            step = float(re.findall(r"[\d.]+", lines[3])[1])
            return Record(Signal(np.array(" ".join(lines[4:]).split(), float) * 9.80665, step), "PEER AT2", [], [])
        table = np.loadtxt([line.replace(",", " ") for line in lines], ndmin=2)
    except ValueError as error:
        raise SignalError(f"{path}: {error}") from error
    factor = {"g": 9.80665, "m/s2": 1.0, "cm/s2": 0.01}.get(unit or "")
    dt = table[1, 0] - table[0, 0] if table.shape[1] > 1 else dt
    if factor is None or dt is None:
        raise SignalError(f"{path}: give unit and dt")
    return Record(Signal(table[:, -1] * factor, dt), "table", [], [])


def read_profile(path: str | Path) -> Array:
    return np.loadtxt(read_text(path).replace(",", " ").splitlines(), ndmin=2)
