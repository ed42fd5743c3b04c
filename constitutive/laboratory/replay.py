"""Measured tests: simulating each under its own conditions, and how far the simulation is off.

Columns have the names and signs of `programmes`, and their first row is the state that the test starts from.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from constitutive.laboratory import programmes
from constitutive.laboratory.programmes import LEG_STEPS, Cycles, Soil

Columns = dict[str, np.ndarray]

STATIONS = np.linspace(0, 1, 41)[1:]  # at which two curves are compared, however the laboratory has spaced its rows
LEAST_VOLUME_SCALE = 0.02  # a specimen near its critical density hardly changes its volume
VOLUME_WEIGHT, PEAK_WEIGHT = 0.5, 2.0  # against the curve of q: a slope depends on strength more than on dilatancy
DAMPING_SCALE = 0.25
LEAST_UNLOADING = 0.1  # in ln σ: less is noise
LOWEST_LOAD = 1e3  # Pa; an oedometer that is unloaded further is simulated down to this
CURVE_CYCLES = 3

_WATER_MODULI = {"drained-triaxial": 0.0, "undrained-triaxial": math.inf}
MONOTONIC = (*_WATER_MODULI, "oedometer")


class Measurement(NamedTuple):
    name: str
    kind: str  # a test of `fewave lab`
    pressure: float  # Pa: the effective cell pressure, or the vertical stress at the start
    void_ratio: float | None
    columns: Columns
    cycles: Cycles = Cycles(CURVE_CYCLES)
    drained: bool = False  # of simple shear


def replay(soil: Soil, measurements: Sequence[Measurement]) -> list[Columns]:
    """The simulated columns of each test."""
    soils = [soil.with_void_ratio(test.void_ratio) for test in measurements]
    found: dict[int, programmes.Outcome] = {}
    for kind, water_modulus in _WATER_MODULI.items():
        if chosen := {number: test for number, test in enumerate(measurements) if test.kind == kind}:
            pressures = [test.pressure for test in chosen.values()]
            strains = [first_loading(test)["axial_strain"][-1] for test in chosen.values()]
            own = [soils[number] for number in chosen]
            found |= zip(chosen, programmes.triaxials(own, pressures, strains, water_modulus, quick=True), strict=True)
    return [(found.get(number) or _alone(soils[number], test)).columns for number, test in enumerate(measurements)]


def _alone(soil: Soil, test: Measurement) -> programmes.Outcome:
    if test.kind == "oedometer":
        stress = test.columns["axial_stress"]
        return programmes.oedometer(soil, test.pressure, np.maximum(stress[_stage_ends(stress)], LOWEST_LOAD).tolist())
    if test.kind == "cyclic-triaxial":
        return programmes.cyclic_triaxial(soil, test.pressure, test.cycles)
    if test.kind == "cyclic-shear":
        return programmes.cyclic_shear(soil, test.pressure, test.cycles, test.drained)
    amplitudes = np.geomspace(test.columns["amplitude"].min(), test.columns["amplitude"].max(), 21)
    return programmes.curves(soil, test.pressure, amplitudes, test.cycles.loops, test.drained)


def _stage_ends(stress: np.ndarray) -> np.ndarray:
    level = np.log(np.maximum(stress, LOWEST_LOAD))
    turns = [find_peaks(sign * level, prominence=LEAST_UNLOADING)[0] for sign in (1, -1)]
    return np.sort(np.concatenate([*turns, [len(stress) - 1]]))


def first_loading(test: Measurement) -> Columns:
    """The rows of a monotonic test that go further than all before them: of an oedometer, up to its first unloading."""
    if test.kind == "oedometer":
        stress = test.columns["axial_stress"]
        driven = stress[: _stage_ends(stress)[0] + 1]
    else:
        driven = np.abs(test.columns["axial_strain"])
    rows = np.flatnonzero(np.diff(np.maximum.accumulate(driven), prepend=-1) > 0)
    return {name: values[rows] for name, values in test.columns.items()}


def errors(test: Measurement, simulated: Columns) -> Columns:
    """Simulated less measured for each curve or figure that is compared, over its scale."""
    measured = first_loading(test) if test.kind in MONOTONIC else test.columns
    if test.kind == "oedometer":
        simulated = {name: values[: LEG_STEPS + 1] for name, values in simulated.items()}
    axis, spacing, names = _compared(test)
    along_measured, along_simulated = (spacing(np.abs(each[axis])) for each in (measured, simulated))
    stations, found = along_measured[0] + np.ptp(along_measured) * STATIONS, {}
    for name in (name for name in names if name in measured):
        ours, theirs = simulated[name], measured[name]
        if axis == "cycle":  # two tests are never in step for long, so their envelopes are compared
            ours, theirs = np.maximum.accumulate(ours), np.maximum.accumulate(theirs)
        difference = np.interp(stations, along_simulated, ours) - np.interp(stations, along_measured, theirs)
        found[name] = difference / _scale(test.kind, name, float(np.abs(theirs).max()))
    if "q" in found:
        ours, theirs = (np.abs(each["q"]).max(keepdims=True) for each in (simulated, measured))
        found["peak_q"] = PEAK_WEIGHT * (ours / theirs - 1)
    return found


def _compared(test: Measurement) -> tuple[str, Callable[[np.ndarray], np.ndarray], tuple[str, ...]]:
    """The driven column, the function of it in which the stations are even, and the columns that respond."""
    if test.kind == "oedometer":
        return "axial_stress", np.log, ("axial_strain",)
    if test.kind == "curves":
        return "amplitude", np.log, ("modulus_ratio", "damping_ratio")
    if test.kind in _WATER_MODULI:
        return "axial_strain", np.sqrt, ("q", "volumetric_strain" if test.kind == "drained-triaxial" else "p")
    return "cycle", np.positive, ("volumetric_strain" if test.drained else "pore_pressure_ratio",)


def _scale(kind: str, name: str, largest: float) -> float:
    if (kind, name) == ("drained-triaxial", "volumetric_strain"):
        return max(largest, LEAST_VOLUME_SCALE) / VOLUME_WEIGHT
    return {"modulus_ratio": 1.0, "pore_pressure_ratio": 1.0, "damping_ratio": DAMPING_SCALE}.get(name, largest)


def residuals(test: Measurement, simulated: Columns) -> np.ndarray:
    """Their norm is the test's misfit: the root mean square of its `errors`, each of which counts alike."""
    found = errors(test, simulated).values()
    return np.concatenate([values / math.sqrt(len(values) * len(found)) for values in found])
