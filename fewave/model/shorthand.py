"""From a model as it is written to the tables that its shorthand stands for."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from fewave.model.geometry import Section
from fewave.model.layers import Layer, layer_rows, stacked, with_absolute_curves, with_layers
from fewave.model.slope import Slope, follows_slope, with_slope
from fewave.model.table import BadKey, fault_of


def plain_values(value: Any, in_material: bool = False) -> Any:
    """A deep copy of dicts, lists, numbers and text. None is as good as no key, but in a material it beats a preset."""
    if isinstance(value, BaseModel):
        value = value.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    if isinstance(value, Mapping):
        given = {key: item for key, item in value.items() if item is not None or in_material}
        return {key: plain_values(item, in_material or key == "materials") for key, item in given.items()}
    if isinstance(value, list | tuple):
        return [plain_values(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def with_layers_read(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    if "layers" not in values:
        return values
    values = values | {"layers": layer_rows(values["layers"], folder)}
    if isinstance(materials := values.get("materials"), dict):
        values["materials"] = {
            name: with_absolute_curves(keys, folder) if isinstance(keys, dict) else keys
            for name, keys in materials.items()
        }
    return values


def expanded(written: dict[str, Any], folder: Path) -> tuple[dict[str, Any], list[Layer]]:
    """Without `layers` and `section.slope`, and the layers. Raises BadKey."""
    values = {key: value for key, value in written.items() if key != "layers"}
    layers = stacked(written["layers"]) if "layers" in written else []
    if not isinstance(section := values.get("section", {}), dict):
        return values, []
    if "slope" in section:
        slope = _validated(Slope, section["slope"], "section.slope", folder)
        values = with_slope(values, slope, layers[-1].bottom if layers else None)
    elif isinstance(slips := values.get("slips"), dict):
        for name in filter(lambda name: follows_slope(slips[name]), slips):
            raise BadKey(f"slips.{name}", "behind_crest and thickness need [section.slope]; give through and radius")
    if layers:
        values["section"] = ({"surface": 0} if values.get("analysis") == "column" else {}) | values.get("section", {})
        if "surface" not in values["section"]:
            raise BadKey("layers", "they start at the top of section.surface; add that, or use [[zones]] with a depth")
        surface = _validated(Section, {"surface": values["section"]["surface"]}, "section", folder).surface
        values = with_layers(values, layers, max(y for _, y in surface))
    return values, layers


def _validated(table: type[BaseModel], values: Any, key: str, folder: Path) -> Any:
    try:
        return table.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        inner, message = fault_of(error)
        raise BadKey(f"{key}.{inner}".rstrip("."), message) from None


def anchored(written: Any, resolved: Any) -> Any:
    """The written values, with the absolute path or the contents of each file that they name."""
    if isinstance(written, dict) and isinstance(resolved, dict):
        return {key: anchored(value, resolved.get(key)) for key, value in written.items()}
    return resolved if isinstance(written, str | dict) and isinstance(resolved, str | list) else written
