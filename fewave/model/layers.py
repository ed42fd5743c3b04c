"""`layers`: level strata from the top of the section down, which stand for materials, zones and the base."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fewave.model.layer_table import LAYER_KEYS, read_layers
from fewave.model.parameters import converted
from fewave.model.table import BadKey, path_as_text, unknown
from signals import SignalError


class Layer(NamedTuple):
    name: str  # of its material
    top: float  # m below the top of the section
    bottom: float | None  # None for a last layer that reaches down to the base
    keys: dict[str, Any]  # its own, of a material
    soil: str | None  # the material that gives the other keys


def layer_rows(given: Any, folder: Path) -> list[Mapping[str, Any]]:
    """The tables of [[layers]], or those that a file holds. A file of curves lies beside what names it."""
    if isinstance(given := path_as_text(given), str):
        path = folder / Path(given).expanduser()
        try:
            given, folder = read_layers(path), path.parent
        except SignalError as error:
            raise BadKey("layers", f"{path}: {error}") from None
    if not (isinstance(given, list | tuple) and given and all(isinstance(row, Mapping) for row in given)):
        raise BadKey("layers", "expected the name of a table, or [[layers]] with a thickness and a material's keys")
    return [with_absolute_curves(row, folder) for row in given]


def with_absolute_curves(material: Mapping[str, Any], folder: Path) -> Mapping[str, Any]:
    curves = path_as_text(material.get("curves"))
    if isinstance(curves, str) and "." in curves and (folder / curves).is_file():
        return {**material, "curves": str((folder / curves).absolute())}
    return material


def stacked(rows: list[Mapping[str, Any]]) -> list[Layer]:
    layers: list[Layer] = []
    for number, row in enumerate(rows, 1):
        key, top = f"layers[{number}]", layers[-1].bottom if layers else 0.0
        if top is None:
            raise BadKey(f"layers[{number - 1}].thickness", "this value is missing; only the last layer may go without")
        sizes = {name: converted(f"{key}.{name}", row[name], "length") for name in LAYER_KEYS[:3] if name in row}
        bottom = top + sizes["thickness"] if "thickness" in sizes else sizes.get("bottom")
        for name, depth in (("top", top), ("bottom", bottom)):
            if name in sizes and abs(sizes[name] - (depth or 0)) > 0.011:
                raise BadKey(f"{key}.{name}", f"is {sizes[name]:g} m, but the thicknesses give a depth of {depth:g} m")
        if bottom is not None and bottom <= top:
            raise BadKey(f"{key}.thickness", "must be greater than 0; for a last layer without end, leave it out")
        own = {name: value for name, value in row.items() if name not in LAYER_KEYS}
        soil = None if row.get("material") is None else str(row["material"])
        name = str(row.get("name") or (soil if soil and not own else f"layer{number}"))
        if any(name == other.name and (own, soil) != (other.keys, other.soil) for other in layers):
            name = f"{name} ({number})"
        layers.append(Layer(name, top, bottom, own, soil))
    return layers


def with_layers(values: dict[str, Any], layers: list[Layer], top: float) -> dict[str, Any]:
    """`top` is the level of the first layer's top. The model's own zones cover the layers."""
    given, zones, section = values.get("materials", {}), values.get("zones", []), dict(values["section"])
    if not isinstance(given, Mapping) or not isinstance(zones, list | tuple):
        return values
    materials = {layer.name: _material(layer, number, given) for number, layer in enumerate(layers, 1)}
    if section.get("base") is None:
        if (bottom := layers[-1].bottom) is None:
            raise BadKey(
                f"layers[{len(layers)}].thickness",
                "this value is missing; add it, or give section.base. Rock below the base belongs in boundaries.rock",
            )
        section["base"] = top - bottom
    strata = [{"material": layer.name} | ({"below": top - layer.top} if layer.top else {}) for layer in layers]
    # A material that only lends its keys to layers need not be complete.
    lent = {layer.soil for layer in layers} - {zone.get("material") for zone in zones if isinstance(zone, Mapping)}
    materials |= {name: keys for name, keys in given.items() if name not in materials and name not in lent}
    return values | {"section": section, "materials": materials, "zones": [*strata, *zones]}


def _material(layer: Layer, number: int, given: Mapping[str, Any]) -> Any:
    """Its own keys replace those of its soil, and a [materials] table of its name replaces both."""
    if layer.soil is not None and layer.soil not in given:
        reason = (
            unknown(layer.soil, given, "material") if given else "names a table under [materials], and there is none"
        )
        raise BadKey(f"layers[{number}].material", reason)
    parts = [given.get(layer.soil or "", {}), layer.keys, {} if layer.name == layer.soil else given.get(layer.name, {})]
    if not all(isinstance(part, Mapping) for part in parts):
        raise BadKey(f"materials.{layer.soil or layer.name}", "expected a table of keys")
    keys = {key: value for part in parts for key, value in part.items()}
    return {"model": "iwan"} | keys if "curves" in keys and "preset" not in keys else keys


def as_written(message: str, layers: Sequence[Layer]) -> str:
    """A message that starts with a resolved key, with the key that the user wrote."""
    for number, layer in enumerate(layers, 1):
        if layer.keys and message.startswith(prefix := f"materials.{layer.name}."):
            return f"layers[{number}].{message.removeprefix(prefix)}"
    return re.sub(r"^zones\[(\d+)\]", lambda zone: f"zones[{int(zone[1]) - len(layers)}]", message)
