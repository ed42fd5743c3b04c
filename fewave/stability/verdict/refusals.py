"""What a stability check cannot work with, and what it can but probably should not."""

from collections.abc import Iterator

import numpy as np
import shapely

from fewave.model import Model
from fewave.model.material import LIGHTEST_SOIL, STEEPEST_FRICTION, Material
from fewave.model.plausibility import LIGHTEST_ROCK
from fewave.model.stability import OWN_SURFACE
from fewave.results.result import Result
from fewave.section.outline import slip_paths
from fewave.stability.methods.strips import Geometry, geometry_of

NEED_FRICTION = ("borowicka", "froehlich")  # both turn cohesion into the pressure c cot φ
STRENGTHS = ("cohesion", "friction_angle", "su", "su_ratio")
FREE_DRAINING = 1e-5  # m/s
LIGHTEST_FILL = 10.0  # kg/m³, as of foam


def _used(model: Model) -> dict[str, Material]:
    return {zone.material: model.materials[zone.material] for zone in model.layers}


def refuse_bad_model(model: Model) -> None:
    settings = model.stability
    if model.analysis == "column":
        raise model.error("analysis", "a column has no slope to check; describe a section")
    if model.gravity == 0:
        raise model.error("gravity", "without weight a slope has no factor of safety; remove gravity = 0")
    if settings.search == "none" and not model.slips and not set(OWN_SURFACE) & set(settings.methods):
        raise model.error("stability.search", 'there is nothing to check; add [slips], or remove search = "none"')
    model.require("density", purpose="the stability check")
    if settings.staged_drawdown is not None and model.uses_seepage and model.seepage and model.seepage.drawdown:
        raise model.error("stability.staged_drawdown", "[seepage.drawdown] lowers the lake too; remove one of the two")
    used = _used(model)
    for name, material in used.items():
        has_none = not any(other.strength.has_strength for other in used.values())
        if has_none or not material.given("cohesion", "friction_angle", "su", "su_ratio"):
            raise model.error(f"materials.{name}", "no strength is given; add friction_angle and cohesion, or su")
        if material.undrained_envelope is not None and not material.friction_angle:
            reason = "needs the drained strength beside it; add friction_angle and cohesion in place of su"
            raise model.error(f"materials.{name}.undrained_envelope", reason)
        for method in (
            method for method in settings.methods if method in NEED_FRICTION and not material.friction_angle
        ):
            raise model.error(
                f"materials.{name}.friction_angle",
                f"is 0, but {method} needs friction: it replaces cohesion by c·cot φ. Use bishop or spencer",
            )


def refuse_bad_places(model: Model, geometry: Geometry) -> None:
    settings, (left, right) = model.stability, geometry.surface[[0, -1], 0]
    spans = {f"surcharges[{number}].x": load.x for number, load in enumerate(settings.surcharges, 1)}
    for key, span in spans.items():
        if span[0] == span[1]:
            raise model.error(f"stability.{key}", "has no width; give the x of both edges of the load")
    spans |= {f"region.{key}": getattr(settings.region, key) for key in settings.region.given("toe", "head")}
    spans |= {} if settings.crest is None else {"crest": (settings.crest, settings.crest)}
    for key, (low, high) in spans.items():
        if high < left or low > right:
            raise model.error(f"stability.{key}", f"lies outside the section; keep it between {left:g} and {right:g}")
    for number, bar in enumerate(model.reinforcement, 1):
        if not geometry.outline.intersection(shapely.LineString(bar.line)).length:
            raise model.error(f"reinforcement[{number}].line", "lies nowhere in the ground; its ends are points [x, y]")
    if settings.region.lowest is not None and settings.region.lowest >= geometry.surface[:, 1].max():
        raise model.error("stability.region.lowest", "lies above the ground; it is a level y, not a depth")
    if settings.tension_crack is not None and settings.tension_crack.depth >= geometry.height:
        raise model.error("stability.tension_crack.depth", f"must be below the section's height, {geometry.height:g} m")


def refuse_bad_path(model: Model, name: str, points: np.ndarray, direction: int, rounding: float) -> None:
    """Only the last side of a path may be vertical."""
    corners = points[::-direction]
    run, rise = np.abs(np.diff(corners, axis=0)).T
    vertical = np.flatnonzero((run <= rounding) & (rise > 1000 * rounding))
    if any(run[side:].sum() > rounding * len(run) for side in vertical):
        x, y = corners[vertical[0]]
        raise model.error(
            f"slips.{name}",
            f"has a vertical side at ({x:g}, {y:g}); incline it. Only a crack at the head may be vertical",
        )


def refuse_to_shake(model: Model) -> None:
    if model.motion is None or model.motion.pga == 0:
        raise model.error("stability.kh", '"run" needs an earthquake; add [motion], or name a finished run as result')
    if not model.output.chi_map:
        raise model.error("output.chi_map", 'must be true, because kh = "run" needs the accelerations that it keeps')


def refuse_other_ground(model: Model, geometry: Geometry, result: Result) -> None:
    if result.model.analysis == "column":
        raise model.error("stability.result", "that run is of a column, which has no slip bodies; run the section")
    if not result.base_pga:
        raise model.error("stability.result", "nothing was shaken in that run; add [motion] and run it again")
    other = geometry_of(result.model).outline
    if (other ^ geometry.outline).area > 1e-6 * geometry.outline.area:
        raise model.error("stability.result", "that run is of another section; run this model and name its folder")


def input_warnings(model: Model, result: Result | None) -> Iterator[str]:
    settings = model.stability
    for name, material in _used(model).items():
        if material.friction_angle is None and not material.strength.is_undrained:
            yield f"materials.{name} has no friction_angle, so it is taken as 0; write friction_angle = 0 to confirm it"
    if unused := [
        name for name, each in model.materials.items() if name not in _used(model) and each.given(*STRENGTHS)
    ]:
        yield f"no zone is of {', '.join(unused)}, so its strength does not count; add it to [[zones]], or remove it"
    level, base = model.section.water_level, model.section.base
    if level is not None and base is not None and level < base:
        yield f"section.water_level is {level:g}, below the base at {base:g}, so all is dry; it is a level, not a depth"
    if settings.kh is None and result is None and model.motion is not None:
        yield 'this check is static, although the model has a [motion]; set stability.kh to a number, "rule" or "run"'
    if isinstance(settings.kh, float) and settings.kh > 1:
        yield f"stability.kh is {settings.kh:g}, which is more than gravity; it is a fraction of g, not m/s²"
    for number, load in enumerate(settings.surcharges, 1):
        if 0 < (pressure := max(load.at_ends)) < 200:
            remedy = f'Bare numbers are Pa; for kPa write "{pressure:g} kPa"'
            yield f"stability.surcharges[{number}].pressure is very low. {remedy}"
    for number, bar in enumerate(model.reinforcement, 1):
        for key in (key for key in bar.given("strength", "pullout") if getattr(bar, key) < 1000):
            yield f'reinforcement[{number}].{key} is very low. Bare numbers are N/m; write "{getattr(bar, key):g} kN/m"'
    if settings.staged_drawdown is not None:
        for name, material in _used(model).items():
            if material.friction_angle and material.undrained_envelope is None and _is_tight(material):
                yield f"materials.{name} has no undrained_envelope, so it is taken to drain as fast as the lake falls"


def implausible(model: Model, geometry: Geometry) -> Iterator[str]:
    """Input that is surely a slip, and that makes a slope look safer."""
    used = _used(model)
    heaviest = max(material.dry_density for material in used.values())
    for name, material in used.items():
        if heaviest < LIGHTEST_SOIL or material.dry_density < LIGHTEST_FILL:
            yield f"materials.{name} weighs only {material.dry_density:.3g} kg/m³"
        if (material.friction_angle or 0) > STEEPEST_FRICTION:
            yield f"materials.{name} has a friction angle of {material.friction_angle:g}°"
    if (rock := model.boundaries.rock) is not None and rock.density < LIGHTEST_ROCK:
        yield f"boundaries.rock weighs only {rock.density:.3g} kg/m³"
    for name in _covered(model, geometry):
        yield f"materials.{name} is nowhere, because later zones cover its zone"


def _covered(model: Model, geometry: Geometry) -> list[str]:
    """The materials whose zones are drawn in the ground, but wholly hidden."""
    uncovered, least = geometry.outline, geometry.rounding * geometry.height
    drawn, seen = set[int](), set[int]()
    for material, region in reversed(geometry.regions):
        if least < region.intersection(geometry.outline).area < geometry.outline.area - least:
            drawn.add(material)
        if region.intersection(uncovered).area > least:
            seen.add(material)
        uncovered = uncovered.difference(region)
    return [name for number, name in enumerate(model.materials) if number in drawn - seen]


def _is_tight(material: Material) -> bool:
    return bool(material.cohesion) if material.permeability is None else min(material.permeability) < FREE_DRAINING


def check_input(model: Model) -> list[str]:
    """Refuse all that a check would refuse before it computes, and give its warnings."""
    refuse_bad_model(model)
    geometry = geometry_of(model)
    refuse_bad_places(model, geometry)
    for name, path in slip_paths(model, geometry.surface, geometry.base).items():
        refuse_bad_path(model, name, path.points, path.toe_direction, geometry.rounding)
    return list(input_warnings(model, None))
