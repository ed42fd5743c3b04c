"""A material: its law for shaking, its weight, its strength for the stability check and its permeability."""

import dataclasses
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from constitutive import LAWS, PRESETS, Law, ParameterError
from constitutive.laws.law import forms_of
from constitutive.laws.strength import Strength
from fewave.model.curves import curves_in
from fewave.model.parameters import build, converted, parameters_in_si
from fewave.model.table import BadKey, Table, folder_of, unknown
from fewave.model.units import (
    Angle,
    Density,
    Length,
    NotNegative,
    Number,
    Positive,
    Speed,
    Stress,
    StressGradient,
    to_si,
)

MAX_DAMPING = 0.2  # beyond it, the relaxed stiffness of a constant-damping solid nears zero
LIGHTEST_SOIL, STEEPEST_FRICTION = 250.0, 65.0  # kg/m³ and degrees
WEIGHING_GRAVITY = 9.81  # m/s², under which a unit weight holds: a model's default
_DENSITY_OF = {"unit_weight": "density", "saturated_unit_weight": "saturated_density"}
_OTHER_KEYS = ("preset", *_DENSITY_OF)  # which stand for others


def _pair(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


class UndrainedEnvelope(Table):
    """τff = d + σ′fc tan ψ of isotropically consolidated specimens, for a drawdown in three stages."""

    d: Annotated[Stress, NotNegative]
    psi: Annotated[Angle, Field(ge=0, lt=90)]


class Material(Table):
    """Keys that are not listed here are the parameters of the law that `model` names.

    The law also gets each of the listed keys that it has a parameter of that name for.
    """

    model_config = ConfigDict(extra="allow")

    model: str | None = None
    density: Density | None = None
    saturated_density: Density | None = None
    void_ratio: Annotated[Number, Positive] | None = None
    k0: Annotated[Number, Positive] | None = None
    damping: float | Literal["curves"] = 0.0
    initial_intergranular_strain: tuple[Number, Number, Number, Number] | None = None
    cohesion: Annotated[Stress, NotNegative] | None = None
    friction_angle: Annotated[Angle, Field(ge=0, lt=90)] | None = None
    su: Annotated[Stress, NotNegative] | None = None
    su_level: Length | None = None
    su_gradient: Annotated[StressGradient, NotNegative] | None = None
    su_ratio: Annotated[Number, Field(ge=0, le=10)] | None = None
    undrained_envelope: UndrainedEnvelope | None = None
    ru: Annotated[Number, Field(ge=0, le=1)] = 0.0
    pu: Annotated[Number, Field(ge=0, le=1)] = 0.0
    permeability: Annotated[tuple[Speed, Speed], BeforeValidator(_pair)] | None = None  # horizontal, vertical

    @model_validator(mode="before")
    @classmethod
    def _resolve_law(cls, values: Any, info: ValidationInfo) -> Any:
        """Expand a preset and convert the law's parameters to SI."""
        if not isinstance(values, Mapping):
            return values
        values = _speed_to_modulus(_weights_to_densities(_with_preset(values)))
        common = {key: value for key, value in values.items() if key in cls.model_fields}
        rest = {key: value for key, value in values.items() if key not in common}
        name = values.get("model")
        if name is None:
            for key in rest:
                if any(key in forms_of(law) for law in LAWS.values()):
                    raise BadKey("model", f"this value is missing, yet {key} is given; add one of {', '.join(LAWS)}")
                raise BadKey(key, unknown(key, [*cls.model_fields, *_OTHER_KEYS]))
            return common
        if not isinstance(name, str) or name not in LAWS:
            raise BadKey("model", unknown(str(name), LAWS, "model"))
        if "curves" in forms_of(LAWS[name]):
            common.setdefault("damping", "curves")
            rest |= {"curves": curves_in(rest["curves"], folder_of(info))} if "curves" in rest else {}
        return common | parameters_in_si(LAWS[name], rest, others=[*cls.model_fields, *_OTHER_KEYS])

    @field_validator("damping", mode="plain")
    @classmethod
    def _ratio_or_curves(cls, value: Any) -> float | str:
        if value == "curves":
            return "curves"
        if not 0 <= (ratio := to_si(value, "number")) <= MAX_DAMPING:
            raise ValueError(f'must lie between 0 and {MAX_DAMPING:g}, not {ratio:g}; for per cent write "{ratio:g} %"')
        return ratio

    @model_validator(mode="after")
    def _check(self) -> "Material":
        if self.density is not None and self.wet_density < self.density:
            raise BadKey("saturated_density", f"must not be below density ({self.density:g} kg/m³)")
        if self.damping == "curves" and (self.model is None or "curves" not in forms_of(LAWS[self.model])):
            raise BadKey("damping", "this soil has no curves; give a ratio, as in damping = 0.02")
        if self.model is not None and self.density is None and "vs" in (self.model_extra or {}):
            raise BadKey("density", "this value is missing; vs needs it, or a unit_weight")
        try:
            _ = self.strength
            if self.model is not None:
                self.law.check_complete()
        except ParameterError as error:
            raise BadKey(error.key, error.reason) from None
        return self

    @cached_property
    def law(self) -> Law:
        assert self.model is not None
        return build(LAWS[self.model], dict(self))

    @cached_property
    def strength(self) -> Strength:
        return build(Strength, dict(self))

    def ignored_keys(self) -> list[str]:
        """Those that are given and describe the skeleton, but that its law does not use while the ground shakes."""
        keys = self.given(*forms_of(Strength), "undrained_envelope", "initial_intergranular_strain", "void_ratio")
        keys += [key for key in ("ru", "pu") if getattr(self, key)]
        return [key for key in keys if self.model is not None and key not in forms_of(self.law)]

    @property
    def dry_density(self) -> float:
        """Density above the water table, kg/m³."""
        assert self.density is not None
        return self.density

    @property
    def wet_density(self) -> float:
        """Density below the water table, kg/m³."""
        return self.saturated_density or self.dry_density

    @property
    def earth_pressure_at_rest(self) -> float:
        return self.law.k0 if self.k0 is None else self.k0

    def input_warnings(self) -> list[tuple[str, str]]:
        """Keys whose value is possible but probably in the wrong unit, each with the reason."""
        found = []
        for key in self.given("density", "saturated_density"):
            if getattr(self, key) < LIGHTEST_SOIL:
                found.append((key, f"{getattr(self, key):g} kg/m³ is lighter than any soil; was t/m³ or kN/m³ meant?"))
        if (self.friction_angle or 0) > STEEPEST_FRICTION:
            found.append(("friction_angle", f"{self.friction_angle:g}° is more than any soil has"))
        stresses = [(key, getattr(self, key), 200.0) for key in self.given("cohesion", "su")]
        if self.undrained_envelope is not None:
            stresses.append(("undrained_envelope.d", self.undrained_envelope.d, 200.0))
        if self.model is not None:
            limits = {key: form.warn_below for key, form in forms_of(self.law).items() if form.warn_below}
            stresses += [(key, getattr(self.law, key) or 0.0, limit) for key, limit in limits.items()]
        if 0 < (gradient := self.su_gradient or 0) < 50:
            found.append(("su_gradient", f'{gradient:g} Pa/m is very low; for kPa/m write "{gradient:g} kPa/m"'))
        for key, value, limit in stresses:
            if 0 < value < limit:
                found.append((key, f'{value:g} Pa is very low. Bare numbers are Pa; for kPa write "{value:g} kPa"'))
        return found


def _with_preset(values: Mapping[str, Any]) -> dict[str, Any]:
    values = dict(values)
    name = values.pop("preset", None)
    if name is None:
        return values
    if not isinstance(name, str) or name not in PRESETS:
        raise BadKey("preset", unknown(str(name), PRESETS, "preset"))
    preset = {"model": PRESETS[name].name, **dataclasses.asdict(PRESETS[name])}
    preset = {key: value for key, value in preset.items() if value is not None}
    for key, value in values.items():
        both_tables = isinstance(value, Mapping) and isinstance(preset.get(key), dict)
        preset[key] = preset[key] | dict(value) if both_tables else value
    return preset


def _weights_to_densities(values: dict[str, Any]) -> dict[str, Any]:
    for key, density in _DENSITY_OF.items():
        if (given := values.pop(key, None)) is None:
            continue
        if density in values:
            raise BadKey(key, f"give either {density} or {key}, not both")
        if (weight := converted(key, given, "unit_weight")) < 100:
            raise BadKey(key, f'{weight:g} N/m³ is no soil. Bare numbers are N/m³; for kN/m³ write "{weight:g} kN/m3"')
        values[density] = weight / WEIGHING_GRAVITY
    return values


def _speed_to_modulus(values: dict[str, Any]) -> dict[str, Any]:
    if values.get("model") != "elastic" or "vs" not in values:
        return values
    if "E" in values:
        raise BadKey("vs", "give either E or vs, not both")
    for key in ("density", "nu"):
        if key not in values:
            raise BadKey(key, "this value is missing; vs needs it")
    speed = converted("vs", values.pop("vs"), "speed")
    if speed <= 0:
        raise BadKey("vs", "must be greater than 0")
    shear_modulus = abs(converted("density", values["density"], "density")) * math.pow(speed, 2)
    return values | {"E": 2 * shear_modulus * (1 + converted("nu", values["nu"], "number"))}
