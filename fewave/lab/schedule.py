"""The tests of `fewave lab`: their settings, and running them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field, ValidationError, model_validator

from constitutive import Hypoplastic, Iwan
from constitutive.laboratory import programmes
from constitutive.laboratory.control import ControlError
from constitutive.laboratory.programmes import Cycles, Outcome, Soil
from constitutive.laws.mohr_coulomb import Elastoplastic
from fewave.base.errors import ComputationError, InputError
from fewave.lab.material import input_warnings, soil_of
from fewave.model import Material
from fewave.model.table import BadKey, Table, explain
from fewave.model.units import Count, Length, NotNegative, Number, Positive, Stress

AMPLITUDES = np.geomspace(1e-6, 1e-2, 21)
Load = Annotated[Stress, Field(gt=0, le=1e8)]
Strain = Annotated[Number, Field(ge=1e-9)]


class Settings(Table):
    """The options of the command, by name. What is None is left to each test."""

    pressure: Annotated[tuple[Load, ...], Field(min_length=1)] = (100e3,)
    depth: Annotated[Length, NotNegative] | None = None
    strain: Strain | None = None
    extension: bool | None = None
    water_modulus: Annotated[Stress, Positive] | None = None
    load: Annotated[tuple[Load, ...], Field(min_length=1)] | None = None
    amplitude: Strain | None = None
    csr: Annotated[Number, Positive] | None = None
    cycles: Annotated[Count, Field(ge=1, le=10_000)] | None = None
    drained: bool | None = None

    @model_validator(mode="after")
    def _check(self) -> "Settings":
        for key, limit in (("strain", 1.0), ("amplitude", 0.2)):
            if (value := getattr(self, key) or 0) >= limit:
                raise BadKey(key, f'must be below {limit:g}. Bare numbers are ratios; for per cent write "{value:g} %"')
        if self.amplitude and self.csr:
            raise BadKey("csr", "a test is controlled by stress or by strain; leave out --csr or --amplitude")
        for pressure in self.pressure if self.load else ():
            if 0 in np.diff([pressure, *(self.load or ())]):
                raise BadKey("load", "each load must differ from the one before it, and the first from --pressure")
        return self


class Run(NamedTuple):
    """One specimen of a test."""

    pressure: float
    conditions: dict[str, Any]
    outcome: Outcome


def _triaxial(soil: Soil, pressure: float, settings: Settings, water_modulus: float = 0.0) -> Run:
    usual = 0.2 if isinstance(soil.law, Hypoplastic) else 0.1 if getattr(soil.law, "has_strength", False) else 0.005
    strain = (settings.strain or usual) * (-1 if settings.extension else 1)
    conditions = {"strain": strain} | ({"water_modulus": water_modulus} if 0 < water_modulus < math.inf else {})
    return Run(pressure, conditions, programmes.triaxial(soil, pressure, strain, water_modulus))


def _undrained_triaxial(soil: Soil, pressure: float, settings: Settings) -> Run:
    return _triaxial(soil, pressure, settings, settings.water_modulus or math.inf)


def _oedometer(soil: Soil, pressure: float, settings: Settings) -> Run:
    loads = settings.load or (4 * pressure, pressure / 2, 8 * pressure)
    conditions = {f"load_{stage}": load for stage, load in enumerate(loads, 1)}
    return Run(pressure, conditions, programmes.oedometer(soil, pressure, loads))


def _cycles(settings: Settings, by_stress: bool) -> tuple[Cycles, dict[str, Any]]:
    if settings.csr or (by_stress and not settings.amplitude):
        cycles = Cycles(settings.cycles or 30, stress_ratio=settings.csr or 0.1, limit=settings.strain or 0.05)
        return cycles, {"csr": cycles.stress_ratio, "strain_limit": cycles.limit, "cycles": cycles.loops}
    cycles = Cycles(settings.cycles or 10, settings.amplitude or 1e-3)
    return cycles, {"amplitude": cycles.amplitude, "cycles": cycles.loops}


def _cyclic_shear(soil: Soil, pressure: float, settings: Settings) -> Run:
    (cycles, conditions), drained = _cycles(settings, by_stress=False), bool(settings.drained)
    return Run(pressure, conditions | {"drained": drained}, programmes.cyclic_shear(soil, pressure, cycles, drained))


def _cyclic_triaxial(soil: Soil, pressure: float, settings: Settings) -> Run:
    cycles, conditions = _cycles(settings, by_stress=True)
    return Run(pressure, conditions, programmes.cyclic_triaxial(soil, pressure, cycles))


def _curves(soil: Soil, pressure: float, settings: Settings) -> Run:
    """The initial intergranular strain governs the small-strain end, so the curves from h = 0 stand beside them."""
    count, drained = settings.cycles or 3, settings.drained is not False
    outcome = programmes.curves(soil, pressure, AMPLITUDES, count, drained)
    law = soil.law
    if isinstance(law, Hypoplastic) and law.intergranular and any(law.starting_intergranular_strain):
        fresh = soil._replace(law=replace(law, initial_intergranular_strain=(0.0, 0.0, 0.0, 0.0)))
        columns = programmes.modulus_and_damping(fresh, pressure, AMPLITUDES, count, drained).columns
        outcome.columns.update({f"{name}_from_zero_h": columns[name] for name in ("modulus_ratio", "damping_ratio")})
    return Run(pressure, {"cycles": count, "drained": drained}, outcome)


class Test(NamedTuple):
    run: Callable[[Soil, float, Settings], Run]
    options: tuple[str, ...]
    isotropic: bool = False


TESTS = {
    "drained-triaxial": Test(_triaxial, ("strain", "extension"), isotropic=True),
    "undrained-triaxial": Test(_undrained_triaxial, ("strain", "extension", "water_modulus"), isotropic=True),
    "oedometer": Test(_oedometer, ("load",)),
    "cyclic-shear": Test(_cyclic_shear, ("amplitude", "csr", "cycles", "strain", "drained")),
    "cyclic-triaxial": Test(_cyclic_triaxial, ("amplitude", "csr", "cycles", "strain"), isotropic=True),
    "curves": Test(_curves, ("cycles", "drained")),
}


def checked_settings(options: Mapping[str, Any], tests: Sequence[str]) -> Settings:
    """The settings of the options that were given. One that none of the tests uses is refused."""
    given = {key: value for key, value in options.items() if value is not None}
    for key in given.keys() & {"pressure", "load"}:
        given[key] = tuple(np.atleast_1d(np.array(given[key], object)))
    try:
        settings = Settings(**given)
    except ValidationError as error:
        key, _, reason = explain(error).partition(": ")
        raise InputError(f"{_option(key.partition('[')[0])}: {reason}") from None
    for key in given:
        users = [name for name, test in TESTS.items() if key in ("pressure", "depth", *test.options)]
        if not set(users) & set(tests):
            option = "--drained or --undrained" if key == "drained" else _option(key)
            raise InputError(f"{option} has no meaning for {', '.join(tests)}; it belongs to {', '.join(users)}")
    if "cyclic-shear" in tests and settings.drained and settings.csr:
        raise InputError("--csr: drained cyclic shear is controlled by strain; give --amplitude instead")
    return settings


def _option(key: str) -> str:
    return "--" + key.replace("_", "-")


def warnings_for(material: Material, settings: Settings, tests: Sequence[str]) -> list[str]:
    ratios = {1.0 if TESTS[name].isotropic else (1 + 2 * material.earth_pressure_at_rest) / 3 for name in tests}
    found = input_warnings(material, [pressure * max(ratios) for pressure in settings.pressure], prefix="")
    stresses = [("pressure", value, 1e3) for value in settings.pressure]
    stresses += [("load", value, 1e3) for value in settings.load or ()]
    for key, value, limit in [*stresses, ("water_modulus", settings.water_modulus or math.inf, 1e5)]:
        if value <= limit:
            found.append(f'{_option(key)}: {value:g} Pa is very low. Bare numbers are Pa; give a unit, as in "100 kPa"')
    by_depth = material.su_gradient or isinstance(getattr(material.law, "vs", None), tuple)
    if by_depth and settings.depth is None:
        found.append("this soil changes with depth, and the specimen is from its top; choose another with --depth")
    is_undrained = "cyclic-triaxial" in tests or ("cyclic-shear" in tests and not settings.drained)
    if is_undrained and isinstance(material.law, Elastoplastic):
        found.append(f"{material.model} soil builds up no pore pressure in cycles, so they say nothing of liquefaction")
    if material.damping and "curves" in tests and not isinstance(material.law, Iwan):
        found.append(f"the curves show the law's hysteresis alone; a run adds damping = {material.damping:g} to it")
    return found


def run_tests(material: Material, settings: Settings, tests: Sequence[str]) -> dict[str, list[Run]]:
    """Each test at each pressure."""
    soil = soil_of(material, settings.depth)
    runs: dict[str, list[Run]] = {name: [] for name in tests}
    for name in tests:
        for pressure in settings.pressure:
            try:
                runs[name].append(TESTS[name].run(soil, pressure, settings))
            except ControlError as error:
                raise ComputationError(
                    f"{name} at {pressure / 1e3:g} kPa: {error}; check the parameters, or ask for less strain or load"
                ) from None
    return runs
