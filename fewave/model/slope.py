"""`[section.slope]`: a slope or a dam from a few numbers, with slips and points that follow it."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

import meshes
from fewave.model.parameters import converted
from fewave.model.table import BadKey, Table
from fewave.model.units import Angle, Count, Length, NotNegative, Number, Positive

MARGIN = 8.0  # times the height of the crest above the bedrock


def _in_metres(key: str, value: Any, height: float) -> float:
    """Of a length, or of a share of the height such as "0.5 H"."""
    if isinstance(value, str) and (share := re.fullmatch(r"(.*?)\s*\*?\s*H\s*", value)):
        return converted(key, share[1] or 1, "number") * height
    return converted(key, value, "length")


class Berms(Table):
    count: Annotated[Count, Field(ge=0, le=100)]
    width: Annotated[Length, Positive]


class Slope(Table):
    """The toe is at (0, 0) and the crest towards +x. `ratio` and `angle` are those of the faces between the berms."""

    height: Annotated[Length, Positive]
    ratio: Annotated[Number, NotNegative] | None = None
    angle: Annotated[Angle, Field(gt=0, le=90)] | None = None
    bedrock_depth: Annotated[Length, NotNegative] | None = None
    margin: Annotated[Length, Positive] | None = None
    berms: Berms | None = None
    crest_width: Annotated[Length, NotNegative] | None = None

    @model_validator(mode="before")
    @classmethod
    def _shares_of_the_height(cls, values: Any) -> Any:
        if not isinstance(values, Mapping) or "height" not in values:
            return values
        height = converted("height", values["height"], "length")
        lengths = [key for key in ("bedrock_depth", "margin", "crest_width") if values.get(key) is not None]
        return {**values, **{key: _in_metres(key, values[key], height) for key in lengths}}

    @model_validator(mode="after")
    def _one_inclination(self) -> "Slope":
        if len(self.given("ratio", "angle")) != 1:
            raise BadKey("ratio", "give either ratio (horizontal to one vertical) or angle")
        return self

    @property
    def face(self) -> np.ndarray:
        """(k, 2), from the toe to the crest."""
        ratio = self.ratio if self.angle is None else round(math.tan(math.radians(90 - self.angle)), 14)
        count, width = (0, 0.0) if self.berms is None else (self.berms.count, self.berms.width)
        corner = np.arange(2 * count + 2)
        level = self.height * ((corner + 1) // 2 / (count + 1))
        return np.column_stack([level * (ratio or 0) + width * (corner // 2), level])

    def surface(self, depth: float) -> np.ndarray:
        """Over bedrock at this depth below the toe. Where that is the level of the toe, the ground ends there."""
        face, margin = self.face, self.margin or MARGIN * (self.height + depth)
        if self.crest_width is not None:
            back = face[::-1] * [-1, 1] + [2 * face[-1, 0] + self.crest_width, 0]
            face = np.vstack([face, back if self.crest_width else back[1:]])
        left, right = face[0] - [margin, 0], face[-1] + [margin, 0]
        return np.vstack([*[left] * (depth > 0), face, *[right] * bool(right[1] + depth > 0)])


def with_slope(values: dict[str, Any], slope: Slope, layered_depth: float | None) -> dict[str, Any]:
    """`layered_depth` is the thickness of all layers, which gives the bedrock unless the slope does."""
    section = {key: value for key, value in values["section"].items() if key != "slope"}
    for key in ("surface", "base"):
        if section.get(key) is not None:
            raise BadKey(f"section.{key}", "section.slope gives the surface and the base; remove one of the two")
    depth = (layered_depth or 0) - slope.height if slope.bedrock_depth is None else slope.bedrock_depth
    if depth < 0:
        raise BadKey("section.slope.bedrock_depth", "this value is missing; add it, or layers that reach below the toe")
    surface, crest = slope.surface(depth), slope.face[-1]
    values = values | {"section": section | {"surface": surface.tolist(), "base": 0.0 - depth}}
    if isinstance(points := values.get("points", {}), Mapping):
        values["points"] = {**points, "crest": crest.tolist(), "toe": [0.0, 0.0], **points}
    if isinstance(slips := values.get("slips"), Mapping):
        values["slips"] = {
            name: _toe_circle(f"slips.{name}", slip, surface, crest) if follows_slope(slip) else slip
            for name, slip in slips.items()
        }
    return values


def follows_slope(slip: Any) -> bool:
    return isinstance(slip, Mapping) and not {"behind_crest", "thickness"}.isdisjoint(slip)


def _toe_circle(key: str, slip: Mapping[str, Any], surface: np.ndarray, crest: np.ndarray) -> dict[str, Any]:
    if set(slip) != {"behind_crest", "thickness"}:
        raise BadKey(key, "give behind_crest and thickness together, and no other key")
    behind, thickness = (_in_metres(f"{key}.{name}", slip[name], crest[1]) for name in ("behind_crest", "thickness"))
    if not 0 < (exit_x := crest[0] + behind) < surface[-1, 0]:
        raise BadKey(f"{key}.behind_crest", f"x = {exit_x:g} lies outside the section; reduce it, or widen the margin")
    end = np.array([exit_x, np.interp(exit_x, *surface.T)])
    _, (radius,) = meshes.circles_by_thickness(surface, np.zeros(2), end, np.array([thickness]))
    x, y = meshes.ground_between(surface, 0, exit_x, samples=1).T
    if thickness <= (least := (y - x * end[1] / end[0]).max()) + 1e-6 * exit_x:
        raise BadKey(f"{key}.thickness", f"must exceed {least:.4g} m, the thickness over a straight line to that exit")
    if np.isnan(radius):
        reason = f"a circle {thickness:g} m thick overhangs at that exit, or comes out of the face; choose another"
        raise BadKey(f"{key}.thickness", reason)
    return {"through": [[0.0, 0.0], end.tolist()], "radius": float(radius)}
