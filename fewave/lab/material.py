"""The material under test: from its keys, a preset, a model or its file."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from constitutive import LAWS, PRESETS
from constitutive.laboratory.programmes import Soil
from fewave.base.errors import InputError
from fewave.model import Material, Model, read_toml
from fewave.model.overrides import with_overrides
from fewave.model.table import explain, unknown


class Choice(NamedTuple):
    name: str
    material: Material
    warnings: list[str]


class Given(NamedTuple):
    """The keys of a material, not yet checked."""

    name: str
    values: Any
    prefix: str  # of a key in a message
    file: Path | None = None
    is_preset: bool = False


Source = str | os.PathLike[str] | Model | Material | Mapping[str, Any]


def checked_material(values: Any, prefix: str = "material.", folder: Path = Path()) -> Material:
    """The material of a model file's keys. Messages put `prefix` before the key."""
    if not isinstance(values, Mapping | Material):
        raise InputError(f"{prefix.rstrip('.')}: expected a table of keys such as preset, not {values!r:.60}")
    try:
        material = Material.model_validate(values, context={"folder": folder})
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


def soil_of(material: Material, depth: float | None = None) -> Soil:
    density = material.density or np.nan
    return Soil(material.law, material.earth_pressure_at_rest, material.void_ratio, density, depth or 0.0)


def given_by(source: Source, name: str | None, overrides: Mapping[str, Any]) -> Given:
    """Of a model or its file, the material `name`."""
    if isinstance(source, Model):
        return given_in(source.values(), name, overrides, source.source)
    if isinstance(source, os.PathLike) or (isinstance(source, str) and (Path(source).suffix or Path(source).is_file())):
        return given_in(read_toml(Path(source)), name, overrides, str(source), Path(source))
    if name is not None:
        raise InputError("--material chooses among the materials of a model file; leave it out with a preset")
    if isinstance(source, str):
        if source not in PRESETS:
            raise InputError(f"--preset: {unknown(source, PRESETS, 'preset')}")
        return Given(source, with_overrides({"preset": source}, overrides, source), f"{source}: ", is_preset=True)
    values = source.model_dump(exclude_defaults=True) if isinstance(source, Material) else source
    if not isinstance(values, Mapping):
        raise InputError(f"expected a preset, a model, its file or the keys of a material, not {source!r:.60}")
    return Given("material", with_overrides(values, overrides, "material"), "material.")


def given_in(
    file: Mapping[str, Any], name: str | None, overrides: Mapping[str, Any], source: str, path: Path | None = None
) -> Given:
    """Only [materials] is read. An override names a key of the material, or its whole path from `materials`."""
    whole = {key: value for key, value in overrides.items() if key.split(".")[0] == "materials"}
    materials = with_overrides(file, whole, source).get("materials")
    if not isinstance(materials, dict) or not materials:
        raise InputError(f"{source}: materials: this table is missing; add a [materials.NAME]")
    if name is None and len(materials) > 1:
        raise InputError(f"{source} has several materials; choose with --material among {', '.join(materials)}")
    name = next(iter(materials)) if name is None else name
    if name not in materials:
        raise InputError(f"{source}: --material: {unknown(name, materials, 'material')}")
    own = {f"materials.tested.{key}": value for key, value in overrides.items() if key not in whole}
    values = with_overrides({"materials": {"tested": materials[name]}}, own, source)["materials"]["tested"]
    return Given(name, values, f"{source}: materials.{name}.", path)


def choose(given: Given, void_ratio: float | None = None) -> Choice:
    """`void_ratio` serves a material that has none. Else a preset by itself is tested halfway between ed0 and ec0."""
    values, notes = given.values, []
    if isinstance(values, Mapping) and "void_ratio" not in values:
        if void_ratio is None and given.is_preset:
            law: Any = checked_material({**values, "void_ratio": 1e-9}, given.prefix).law
            void_ratio = round((law.ed0 + law.ec0) / 2, 4)
            notes.append(f"no void ratio is given, so {void_ratio:g} is used; choose one with --void-ratio")
        values = {**values, "void_ratio": void_ratio}
    folder = given.file.parent if given.file else Path()
    return Choice(given.name, checked_material(values, given.prefix, folder), notes)
