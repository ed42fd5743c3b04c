"""The table `[seepage]`: open water, drains, impervious materials and a rapid drawdown."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from fewave.model.table import BadKey, Table
from fewave.model.units import Length, Point, Positive


class Lake(Table):
    """Open water that fills the hollow at `x` up to `level`."""

    x: Length
    level: Length


class Drain(Table):
    """Above `level` a drain only takes water, at the pressure of the air; below it, it holds that head."""

    line: Annotated[tuple[Point, ...], Field(min_length=2)] | None = None
    material: str | None = None
    level: Length | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> "Drain":
        if len(self.given("line", "material")) != 1:
            raise ValueError("give exactly one of: line = [[x, y], ...], material")
        return self


class Drawdown(Table):
    """The levels just after the drop. `cover` names materials that empty as fast as the lake."""

    left_level: Length | None = None
    right_level: Length | None = None
    method: Literal["meyer-peter", "morgenstern"] = "meyer-peter"
    cover: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _has_a_level(self) -> "Drawdown":
        if not self.given("left_level", "right_level"):
            raise ValueError("give left_level or right_level, the level of that lake after the drawdown")
        return self


class Seepage(Table):
    left_level: Length | None = None
    right_level: Length | None = None
    lakes: tuple[Lake, ...] = ()
    drains: tuple[Drain, ...] = ()
    impervious: tuple[str, ...] = ()
    closed_ends: tuple[Literal["left", "right"], ...] | None = None  # the level there acts on the surface alone
    exit_length: Annotated[Length, Positive] | None = None  # over which the exit gradient is averaged
    drawdown: Drawdown | None = None

    @model_validator(mode="after")
    def _check(self) -> "Seepage":
        for key in [] if self.drawdown is None else self.drawdown.given("left_level", "right_level"):
            before, after = getattr(self, key), getattr(self.drawdown, key)
            if before is None:
                raise BadKey(key, f"this value is missing; drawdown.{key} needs the level before the drawdown")
            if after > before:
                raise BadKey(f"drawdown.{key}", f"{after:g} lies above the level before, {before:g}; lower it")
        for drain in self.drains:
            if drain.material in self.impervious:
                raise BadKey("impervious", f"{drain.material!r} is also a drain; remove one of the two")
        return self

    def named_materials(self) -> list[tuple[str, str]]:
        """Each material that this table names, after the key that names it."""
        drains = [(f"drains[{number}].material", drain.material) for number, drain in enumerate(self.drains, 1)]
        return [
            *(("impervious", name) for name in self.impervious),
            *((key, name) for key, name in drains if name is not None),
            *(("drawdown.cover", name) for name in (self.drawdown.cover if self.drawdown else ())),
        ]
