"""Measured tests: the file that lists them, and from each table of readings the test that was made."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, ValidationError

from constitutive.laboratory.programmes import Cycles
from constitutive.laboratory.replay import MONOTONIC, Columns, Measurement, first_loading
from fewave.base.errors import InputError
from fewave.lab.readings import STRAINS, read_columns, specimens_in
from fewave.lab.schedule import TESTS, Load
from fewave.model.table import BadKey, FilePath, Table, explain
from fewave.model.units import Count, Number, Positive

SEATING_STRESS = 1e4  # Pa; below it an oedometer measures mostly the bedding of its plates
LARGEST_DEVIATOR = 0.2  # of the mean stress, at the start of a test that counts as isotropic
CONSTANT_VOLUME = 1e-3  # of the largest axial or shear strain
LEAST_ROWS = 4
NEEDED = {
    "drained-triaxial": ("axial_strain", "q"),
    "undrained-triaxial": ("axial_strain", "q"),
    "oedometer": ("axial_stress", "axial_strain"),
    "cyclic-triaxial": ("cycle", "axial_strain", "q", "pore_pressure_ratio"),
    "cyclic-shear": ("cycle", "shear_strain", "shear_stress"),
    "curves": ("amplitude", "modulus_ratio"),
}


class Entry(Table):
    """One of the [[tests]]. What is None is taken from the readings."""

    file: FilePath
    name: str | None = None
    kind: Literal[tuple(TESTS)] | None = None  # type: ignore[valid-type]
    columns: tuple[str, ...] | None = None
    pressure: Load | None = None
    void_ratio: Annotated[Number, Positive] | None = None
    fit: bool | None = None


class Series(Table):
    format_version: Annotated[Count, Field(ge=1, le=1)] = 1
    materials: dict[str, Any] | None = None
    fit: dict[str, Any] = Field(default_factory=dict)
    tests: Annotated[tuple[Entry, ...], Field(min_length=1)]


class Listed(NamedTuple):
    test: Measurement
    fitted: bool


def checked_series(values: Mapping[str, Any], path: Path) -> Series:
    try:
        return Series.model_validate(values, context={"folder": path.parent})
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None


def read_tests(entries: list[Entry], pressure: float | None = None) -> list[Listed]:
    """A file with several specimens gives a test for each. `pressure` serves those that state none."""
    listed: dict[str, Listed] = {}
    for entry in entries:
        specimens = specimens_in(read_columns(Path(entry.file), entry.columns))
        for columns in specimens:
            name = entry.name or Path(entry.file).stem
            name += f" at {columns['pressure'][0] / 1e3:g} kPa" if len(specimens) > 1 else ""
            name += f" ({len(listed) + 1})" * (name in listed)
            try:
                test = _measurement(name, entry, columns, pressure)
            except BadKey as error:
                raise InputError(f"{entry.file}: {error.key}: {error}") from None
            if entry.fit and test.kind not in MONOTONIC:
                raise InputError(f"{entry.file}: fit: {test.kind} only checks a fit; fitted are {', '.join(MONOTONIC)}")
            listed[name] = Listed(test, test.kind in MONOTONIC and entry.fit is not False)
    return list(listed.values())


def _measurement(name: str, entry: Entry, columns: Columns, fallback: float | None) -> Measurement:
    if "q" not in columns and {"axial_stress", "radial_stress"} <= columns.keys():
        columns["q"] = columns["axial_stress"] - columns["radial_stress"]
    if "modulus_ratio" in columns and "shear_strain" in columns:
        columns.setdefault("amplitude", columns.pop("shear_strain"))
    kind = entry.kind or _kind(columns)
    void_ratio = entry.void_ratio or (float(columns["void_ratio"][0]) if "void_ratio" in columns else None)
    if void_ratio is not None and not 0.1 < void_ratio < 10:
        raise BadKey("void_ratio", f"{void_ratio:g} is no void ratio of a soil; give the ratio, as in 0.75")
    if kind == "oedometer":
        columns = _seated(columns, void_ratio, entry.pressure)
        void_ratio = void_ratio and float(columns["void_ratio"][0])
        pressure = float(columns["axial_stress"][0])
    else:
        pressure = entry.pressure or _initial_stress(kind, columns, fallback)
        columns = _with_pore_pressure(kind, columns, pressure)
    _require(kind, columns, NEEDED[kind])
    columns |= {key: columns[key] - columns[key][0] for key in STRAINS if key in columns}
    test = Measurement(name, kind, pressure, void_ratio, columns, drained=kind == "curves")
    if kind.startswith("cyclic"):
        return _with_cycles(test)
    if kind == "curves":
        if columns["amplitude"][0] <= 0 or (np.diff(columns["amplitude"]) <= 0).any():
            raise BadKey("amplitude", "must be above zero and rise from row to row")
    else:
        _check_loading(test)
    return test


def _require(kind: str, columns: Columns, names: tuple[str, ...]) -> None:
    for name in names:
        if name not in columns:
            found = ", ".join(columns) or "no known heading"
            raise BadKey(name, f"{kind} needs this column, and the file has {found}; head it so, or give columns")


def _changes_volume(columns: Columns, strain: str) -> bool:
    volume = columns.get("volumetric_strain", columns.get("void_ratio", np.zeros(1)))
    return bool(np.ptp(volume) > CONSTANT_VOLUME * np.ptp(columns.get(strain, np.zeros(1))))


def _kind(columns: Columns) -> str:
    if "modulus_ratio" in columns:
        return "curves"
    if "shear_stress" in columns:
        return "cyclic-shear"
    if "cycle" in columns:
        return "cyclic-triaxial"
    if "axial_stress" in columns:
        axial, volumetric = columns.get("axial_strain"), columns.get("volumetric_strain")
        if "q" not in columns or (axial is not None and volumetric is not None and np.allclose(axial, volumetric)):
            return "oedometer"
    if "q" in columns and _changes_volume(columns, "axial_strain"):
        return "drained-triaxial"
    if "q" in columns and "pore_pressure" in columns and np.ptp(columns["pore_pressure"]) > 0.01 * np.ptp(columns["q"]):
        return "undrained-triaxial"
    if "q" in columns and "p" in columns:
        is_held = np.ptp(columns["p"] - columns["q"] / 3) < 0.1 * columns["p"][0]
        return "drained-triaxial" if is_held else "undrained-triaxial"
    found = ", ".join(columns) or "no known heading"
    raise BadKey(
        "kind", f"cannot be told from the columns ({found}); list the file under [[tests]] with kind or columns"
    )


def _seated(columns: Columns, void_ratio: float | None, start: float | None) -> Columns:
    """An oedometer test from its first row at or above `start`, with both its strain and its void ratio if known."""
    if "axial_strain" not in columns and "void_ratio" in columns:
        columns["axial_strain"] = (columns["void_ratio"][0] - columns["void_ratio"]) / (1 + columns["void_ratio"][0])
    _require("oedometer", columns, NEEDED["oedometer"])
    stress, strain = columns["axial_stress"], columns["axial_strain"] - columns["axial_strain"][0]
    if stress.max() <= 0:
        raise BadKey("axial_stress", "is never above zero; compression is positive here")
    if "void_ratio" in columns and np.ptp(strain) > 2 * np.ptp(columns["void_ratio"]) > 0:
        raise BadKey(
            "axial_strain", 'is far larger than the void ratios allow; for per cent head it "axial_strain [%]"'
        )
    if void_ratio is not None:
        fall = (
            columns["void_ratio"][0] - columns["void_ratio"] if "void_ratio" in columns else (1 + void_ratio) * strain
        )
        columns["void_ratio"] = void_ratio - fall
    start = start or min(SEATING_STRESS, stress.max() / 10)
    first = int(np.argmax(stress >= start * (1 - 1e-9))) if stress.max() > start else len(stress) - 1
    return {name: values[first:] for name, values in columns.items()}


def _initial_stress(kind: str, columns: Columns, fallback: float | None) -> float:
    for name in ("pressure", *(("radial_stress", "p") if "triaxial" in kind else ("axial_stress",))):
        if name in columns and columns[name][0] > 0:
            return float(columns[name][0])
    if fallback is None:
        raise BadKey("pressure", "the file gives no effective stress at the start; give it to the test, or --pressure")
    return fallback


def _with_pore_pressure(kind: str, columns: Columns, pressure: float) -> Columns:
    """Of an undrained test the excess pore pressure, its ratio and p follow from any one of them."""
    columns, is_triaxial = dict(columns), "triaxial" in kind and "q" in columns
    if is_triaxial and abs(columns["q"][0]) > LARGEST_DEVIATOR * pressure:
        raise BadKey("q", f"starts at {columns['q'][0] / 1e3:.3g} kPa, but only isotropic consolidation is simulated")
    if kind in ("drained-triaxial", "curves") or (kind == "cyclic-shear" and _changes_volume(columns, "shear_strain")):
        return columns
    if "pore_pressure_ratio" in columns:
        pore = columns["pore_pressure_ratio"] * pressure
    elif "pore_pressure" in columns:
        pore = columns["pore_pressure"] - columns["pore_pressure"][0]
    elif (held := "radial_stress" if is_triaxial else "axial_stress") in columns:
        pore = pressure - columns[held]
    elif is_triaxial and "p" in columns:
        pore = pressure + columns["q"] / 3 - columns["p"]
    else:
        return columns
    if is_triaxial:
        columns.setdefault("p", pressure + columns["q"] / 3 - pore)
    return columns | {"pore_pressure": pore, "pore_pressure_ratio": pore / pressure}


def _check_loading(test: Measurement) -> None:
    loading = first_loading(test)
    stress = loading["axial_stress" if test.kind == "oedometer" else "q"]
    if len(stress) < LEAST_ROWS:
        raise BadKey("axial_strain", f"the first loading has {len(stress)} rows, and {LEAST_ROWS} are needed")
    if loading["axial_strain"][-1] * (stress[np.argmax(np.abs(stress))] - stress[0]) <= 0:
        raise BadKey("axial_strain", "does not grow with the stress; compression is positive in all columns")
    volume, void_ratio = loading.get("volumetric_strain"), loading.get("void_ratio")
    if volume is not None and void_ratio is not None and volume @ (void_ratio - void_ratio[0]) > 1e-6:
        raise BadKey("volumetric_strain", "grows with the void ratio, but compression is positive; change its sign")


def _with_cycles(test: Measurement) -> Measurement:
    """The test has cycled whichever of stress and strain keeps the steadier amplitude."""
    columns, is_shear = test.columns, test.kind == "cyclic-shear"
    cycle, strain, stress = (columns[name] for name in NEEDED[test.kind][:3])
    drained = is_shear and _changes_volume(columns, "shear_strain")
    _require(test.kind, columns, ("volumetric_strain" if drained else "pore_pressure_ratio",))
    if (np.diff(cycle) < 0).any() or not cycle[0] < cycle[-1] <= 10_000:
        raise BadKey("cycle", "must rise from row to row, to 10 000 at most")
    columns["cycle"] = cycle = cycle - cycle[0]
    firsts = np.unique(np.floor(2 * cycle), return_index=True)[1]  # of each half cycle; the last is seldom whole
    peaks = np.maximum.reduceat(np.abs([strain, stress]), firsts, axis=1)
    strains, stresses = peaks[:, : max(len(firsts) - 1, 2)]
    loops = max(math.ceil(cycle[-1] - 0.25 - 1e-6), 1)
    if drained or np.std(strains) * np.mean(stresses) <= np.std(stresses) * np.mean(strains):
        return test._replace(cycles=Cycles(loops, float(np.median(strains))), drained=drained)
    ratio = float(np.median(stresses)) / (test.pressure if is_shear else 2 * test.pressure)
    return test._replace(
        cycles=Cycles(2 * loops + 20, stress_ratio=ratio, limit=max(float(np.abs(strain).max()), 0.05))
    )
