"""Whether a finished run belongs to a model."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from constitutive.laws.law import forms_of
from constitutive.laws.strength import Strength
from fewave.model import Model
from fewave.model.fingerprint import run_fingerprint
from fewave.model.material import Material
from fewave.results.result import Result

# All else bears on the shaking, so that a key which is added later counts until it is listed here.
_NO_BEARING = ("format_version", "title", "stability", "reinforcement", "output", "slips", "points", "materials")
_ONLY_RECORDED = ("output_interval", "checkpoint_interval")
_OF_THE_CHECK = (*forms_of(Strength), "undrained_envelope", "ru", "pu")  # unless the law takes them


def changed_since(model: Model, result: Result) -> list[str]:
    """The keys that bear on the shaking and differ from the run's.

    A model without a motion describes the slope for the check alone. It is compared in what it gives.
    """
    shaken, is_whole = result.model, model.motion is not None
    now, then = _tables(model), _tables(shaken)
    keys = dict.fromkeys([*now, *then] if is_whole else [*now, "section", "zones", "seepage", "gravity"])
    changed = [key for name in keys for key in _differences(name, now.get(name), then.get(name))]
    for name in dict.fromkeys(zone.material for zone in model.layers):
        material, before = model.materials[name], shaken.materials.get(name)
        if before is None:
            changed.append(f"materials.{name}")
            continue
        own, others = _soil(material, model), _soil(before, shaken)
        if material.model is None and not is_whole:
            own, others = ({key: soil[key] for key in ("density", "saturated_density")} for soil in (own, others))
        changed += _differences(f"materials.{name}", own, others)
    return changed or _changed_files(model, result)


def _tables(model: Model) -> dict[str, Any]:
    """Without defaults, and with a mark in the place of each path."""
    values = model.model_dump(mode="json", exclude_none=True, exclude_defaults=True, exclude=set(_NO_BEARING))
    values["time"] = {key: value for key, value in values.get("time", {}).items() if key not in _ONLY_RECORDED}
    for table, key in _paths(values):
        table[key] = "a file"
    return {name: table for name, table in values.items() if table != {}}


def _paths(table: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _paths(value)
        elif isinstance(value, str) and Path(value).is_absolute():
            yield table, key


def _soil(material: Material, model: Model) -> dict[str, Any]:
    values = {key: getattr(material, key) for key in Material.model_fields if key not in _OF_THE_CHECK}
    values["saturated_density"] = material.saturated_density or material.density
    values["permeability"] = material.permeability if model.uses_seepage else None
    return values if material.model is None else values | asdict(material.law)  # type: ignore[call-overload]


def _differences(key: str, now: Any, then: Any) -> Iterator[str]:
    if isinstance(now, dict) and isinstance(then, dict):
        for inner in dict.fromkeys([*now, *then]):
            yield from _differences(f"{key}.{inner}", now.get(inner), then.get(inner))
    elif isinstance(now, list | tuple) and isinstance(then, list | tuple) and len(now) == len(then):
        if any(any(_differences(key, *pair)) for pair in zip(now, then, strict=True)):
            yield key
    elif not (math.isclose(now, then) if isinstance(now, float) and isinstance(then, float) else now == then):
        yield key


def _changed_files(model: Model, result: Result) -> list[str]:
    """The run's fingerprint holds the contents of its files, wherever they lie now."""
    values = model.model_dump(mode="json", exclude_none=True, exclude=set(_NO_BEARING))
    tables = [name for name, table in values.items() if isinstance(table, dict) and any(_paths(table))]
    if not tables:
        return []
    with_present_files = result.model.model_copy(update={name: getattr(model, name) for name in tables})
    if run_fingerprint(with_present_files) == result.fingerprint:
        return []
    return [f"the contents of the file of {' or '.join(tables)}"]
