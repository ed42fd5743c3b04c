"""From a file of measured tests to a calibrated material."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from constitutive import Hypoplastic, ParameterError
from constitutive.laboratory.calibration import RANGES, Calibration, Range, calibrate, typical_parameters
from constitutive.laboratory.control import ControlError
from constitutive.laboratory.programmes import Soil
from constitutive.laws.law import forms_of
from fewave.base.errors import ComputationError, InputError
from fewave.base.progress import Progress
from fewave.lab.comparison import Comparison, compare
from fewave.lab.material import Given, checked_material
from fewave.lab.measured import Listed
from fewave.model import Material
from fewave.model.parameters import converted
from fewave.model.table import BadKey, explain, unknown

DIGITS = 4
POOR_FIT = 0.15


class Fit(NamedTuple):
    name: str
    values: dict[str, Any]  # the keys of the calibrated material
    comparisons: list[Comparison]
    start: dict[str, Comparison]  # by the test's name, if the file gives a whole set to start from
    warnings: list[str]

    def summary(self) -> dict[str, Any]:
        tests = {each.test.name: each.summary() | {"fitted": each.fitted} for each in self.comparisons}
        for name, test in tests.items():
            test["start_misfit"] = self.start[name].misfit if name in self.start else None
        misfit = {
            role: _root_mean_square([test["misfit"] for test in tests.values() if test["fitted"] == is_fitted])
            for role, is_fitted in (("fitted", True), ("held_out", False))
        }
        return {
            "material": self.name,
            "parameters": self.values,
            "misfit": misfit,
            "measured": tests,
            "warnings": self.warnings,
        }


def _root_mean_square(values: Sequence[float]) -> float | None:
    return float(np.sqrt(np.mean(np.square(values)))) if values else None


def fit(given: Given, listed: Sequence[Listed], table: Mapping[str, Any], source: str, progress: Progress) -> Fit:
    """`table` holds the keys of [fit]."""
    ranges = _ranges(table, source)
    if not isinstance(given.values, Mapping) or given.values.get("model", Hypoplastic.name) != Hypoplastic.name:
        raise InputError(f'{given.prefix}model: only "hypoplastic" is calibrated; compare others with --measured')
    if not any(each.fitted for each in listed):
        raise InputError(f"{source}: tests: none is left to fit; add an oedometer or a monotonic triaxial test")
    try:
        ground = Material(void_ratio=given.values.get("void_ratio")).void_ratio
    except ValidationError as error:
        raise InputError(f"{given.prefix}{explain(error)}") from None
    tests = [each.test._replace(void_ratio=each.test.void_ratio or ground) for each in listed]
    for test in (test for test in tests if not test.void_ratio):
        raise InputError(f"{source}: {test.name}: void_ratio is missing; add it to this test, or a column of that name")
    fitted = [test for test, each in zip(tests, listed, strict=True) if each.fitted]
    void_ratios = [value for value in (*(test.void_ratio for test in tests), ground) if value]
    values = _completed(given.values, [test.void_ratio or 0 for test in fitted])
    start = checked_material(values | {"void_ratio": 1e-9}, given.prefix)
    assert isinstance(start.law, Hypoplastic)

    def soil_of(law: Hypoplastic) -> Soil:
        return Soil(law, start.k0 or law.k0)

    try:
        found = calibrate(start.law, fitted, ranges, soil_of, void_ratios, lambda share: progress("fitting", share))
    except ParameterError as error:
        raise InputError(f"{source}: fit.{error}; widen the ranges, or check the void ratios") from None
    except ControlError as error:
        raise ComputationError(f"{source}: {error}; check their units") from None

    values = start.model_dump(mode="json", exclude_defaults=True) | _rounded(found.law) | {"void_ratio": ground}
    values = {key: value for key, value in values.items() if value is not None}
    calibrated = checked_material(values | {"void_ratio": min(void_ratios)}, given.prefix)
    comparisons = [
        each._replace(fitted=its.fitted) for each, its in zip(compare(calibrated, tests), listed, strict=True)
    ]
    before: dict[str, Comparison] = {}
    for test in tests if _is_whole(given.values) else ():
        with suppress(InputError, ComputationError):  # the start need not be valid for every specimen
            before[test.name] = compare(start, [test])[0]
    return Fit(given.name, values, comparisons, before, list(_warnings(found, comparisons, ranges)))


def _is_whole(values: Mapping[str, Any]) -> bool:
    return "preset" in values or RANGES.keys() <= values.keys()


def _completed(values: Mapping[str, Any], void_ratios: Sequence[float]) -> dict[str, Any]:
    """With typical parameters in place of those that are not given."""
    if _is_whole(values):
        return {"model": Hypoplastic.name, **values}
    ec0 = values.get("ec0") if isinstance(values.get("ec0"), float) else None
    return {"model": Hypoplastic.name, **typical_parameters(void_ratios, ec0), **values}


def _rounded(law: Hypoplastic) -> dict[str, float]:
    """ei0 is rounded up, so that it stays above the loosest specimen."""
    values = {name: getattr(law, name) for name in RANGES}
    values["ei0"] += 0.499 * 10.0 ** (np.floor(np.log10(law.ei0)) + 1 - DIGITS)
    return {name: float(f"{value:.{DIGITS}g}") for name, value in values.items()}


def _ranges(table: Mapping[str, Any], source: str) -> dict[str, Range]:
    """A value holds a parameter, and [low, high] is its range."""
    ranges = {}
    try:
        for key, value in table.items():
            if key not in RANGES:
                raise BadKey(key, unknown(key, RANGES, "parameter"))
            ends = value if isinstance(value, list | tuple) else [value, value]
            numbers = [converted(key, end, forms_of(Hypoplastic)[key].dimension or "number") for end in ends]
            if len(numbers) != 2 or not 0 < numbers[0] <= numbers[1]:
                raise BadKey(key, "give a value above zero to hold it, or its range as [low, high]")
            ranges[key] = numbers[0], numbers[1]
    except BadKey as error:
        raise InputError(f"{source}: fit.{error.key}: {error}") from None
    return ranges


def _warnings(found: Calibration, comparisons: Sequence[Comparison], ranges: Mapping[str, Range]) -> Iterator[str]:
    kinds = {each.test.kind for each in comparisons if each.fitted}
    for names, needed in (
        (("hs", "n"), {"oedometer"}),
        (("phi_c", "alpha"), {"drained-triaxial", "undrained-triaxial"}),
    ):
        if not kinds & needed and (loose := [name for name in names if name not in ranges]):
            yield f"no {min(needed)} test is fitted, so {' and '.join(loose)} are poorly known; add one, or set [fit]"
    for name, (low, high) in found.at_bounds.items():
        yield f"{name} = {getattr(found.law, name):.4g} lies at an end of its range, {low:.4g} to {high:.4g}"
    if not found.converged:
        yield "the fit was still improving when it stopped; start it again from the printed parameters"
    for each in comparisons:
        if each.fitted and each.misfit > POOR_FIT:
            yield f"{each.test.name} is missed by {each.misfit:.0%}; check its units, void ratio and kind"
    if all(each.fitted for each in comparisons):
        yield "every test was fitted, so nothing shows how well the set predicts; give some of them fit = false"
    if found.law.intergranular is None:
        yield (
            "the set has no intergranular strain. Monotonic tests cannot give it, and without it cycles ratchet "
            "strongly: add intergranular to the material before you shake it"
        )
