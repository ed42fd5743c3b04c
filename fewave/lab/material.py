"""The material under test: from a mapping, a preset or a model file."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from constitutive import LAWS, PRESETS
from fewave.base.errors import InputError
from fewave.model import Material, read_toml
from fewave.model.overrides import with_overrides
from fewave.model.table import explain, unknown


class Choice(NamedTuple):
    name: str
    material: Material
    warnings: list[str]


def checked_material(values: Any, prefix: str = "material.") -> Material:
    """The material of a model file's keys. Messages put `prefix` before the key."""
    if not isinstance(values, Mapping | Material):
        raise InputError(f"{prefix.rstrip('.')}: expected a table of keys such as preset, not {values!r:.60}")
    try:
        material = Material.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{prefix}{explain(error)}") from None
    if material.model is None:
        raise InputError(f"{prefix}model: this value is missing; add one of {', '.join(LAWS)}, or a preset")
    return material


def input_warnings(material: Material, pressures: Iterable[float], prefix: str = "material.") -> list[str]:
    """Values that are probably in the wrong unit, and a void ratio that the law does not know at a mean stress."""
    found = [f"{prefix}{key}: {reason}" for key, reason in material.input_warnings()]
    for pressure in pressures:
        densest, loosest = (float(bound[0]) for bound in material.law.void_ratio_bounds(np.array([pressure])))
        if material.void_ratio is not None and not densest <= material.void_ratio <= loosest:
            found.append(
                f"{prefix}void_ratio: {material.void_ratio:g} lies outside ed = {densest:.3f} to ei = {loosest:.3f} "
                f"at p = {pressure / 1e3:.3g} kPa; the law takes the nearer bound"
            )
    return found


def from_preset(name: str, overrides: Mapping[str, Any]) -> Choice:
    """A preset has no state of its own: unless a void ratio is set, it is tested halfway between ed0 and ec0."""
    if name not in PRESETS:
        raise InputError(f"--preset: {unknown(name, PRESETS, 'preset')}")
    values, notes = with_overrides({"preset": name}, overrides, name), []
    if "void_ratio" not in values:
        law: Any = checked_material(values | {"void_ratio": 1e-9}, f"{name}: ").law
        values["void_ratio"] = round((law.ed0 + law.ec0) / 2, 4)
        notes.append(f"no void ratio is given, so {values['void_ratio']:g} is used; choose one with --void-ratio")
    return Choice(name, checked_material(values, f"{name}: "), notes)


def from_file(path: Path, name: str | None, overrides: Mapping[str, Any], source: str) -> Choice:
    """Only [materials] is read. An override names a key of the material, or its whole path from `materials`."""
    whole = {key: value for key, value in overrides.items() if key.split(".")[0] == "materials"}
    materials = with_overrides(read_toml(path), whole, source).get("materials")
    if not isinstance(materials, dict) or not materials:
        raise InputError(f"{source}: materials: this table is missing; add a [materials.NAME]")
    if name is None and len(materials) > 1:
        raise InputError(f"{source} has several materials; choose with --material among {', '.join(materials)}")
    name = next(iter(materials)) if name is None else name
    if name not in materials:
        raise InputError(f"{source}: --material: {unknown(name, materials, 'material')}")
    own = {f"materials.tested.{key}": value for key, value in overrides.items() if key not in whole}
    values = with_overrides({"materials": {"tested": materials[name]}}, own, source)["materials"]["tested"]
    return Choice(name, checked_material(values, f"{source}: materials.{name}."), [])
