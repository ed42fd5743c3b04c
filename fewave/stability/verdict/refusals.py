"""What a stability check cannot work with, and what it can but probably should not."""

from collections.abc import Iterator

import numpy as np

from fewave.model import Model
from fewave.results.result import Result
from fewave.stability.methods.strips import Geometry, geometry_of

NEED_FRICTION = ("borowicka", "froehlich")  # both turn cohesion into the pressure c cot φ


def refuse_bad_model(model: Model) -> None:
    settings = model.stability
    if model.analysis == "column":
        raise model.error("analysis", "a column has no slope to check; describe a section")
    if model.gravity == 0:
        raise model.error("gravity", "without weight a slope has no factor of safety; remove gravity = 0")
    if settings.search == "none" and not model.slips and "prater" not in settings.methods:
        raise model.error("stability.search", 'there is nothing to check; add [slips], or set search = "circles"')
    model.require("density", purpose="the stability check")
    used = {zone.material: model.materials[zone.material] for zone in model.layers}
    for name, material in used.items():
        has_none = not any(other.cohesion or other.friction_angle for other in used.values())
        if has_none or not material.given("cohesion", "friction_angle"):
            raise model.error(f"materials.{name}", "no strength is given; add friction_angle, cohesion or both")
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
    for name in dict.fromkeys(zone.material for zone in model.layers):
        if model.materials[name].friction_angle is None:
            yield f"materials.{name} has no friction_angle, so it is taken as 0; write friction_angle = 0 to confirm it"
    if settings.kh is None and result is None and model.motion is not None:
        yield 'this check is static, although the model has a [motion]; set stability.kh to a number, "rule" or "run"'
    if isinstance(settings.kh, float) and settings.kh > 1:
        yield f"stability.kh is {settings.kh:g}, which is more than gravity; it is a fraction of g, not m/s²"
    for number, load in enumerate(settings.surcharges, 1):
        if 0 < load.pressure < 200:
            remedy = f'Bare numbers are Pa; for kPa write "{load.pressure:g} kPa"'
            yield f"stability.surcharges[{number}].pressure is very low. {remedy}"
    if result is not None and (changed := _changed_since(model, result.model)):
        yield f"the run was made with other values of {', '.join(changed)}; its χ may not belong to this model"


def _changed_since(model: Model, shaken: Model) -> list[str]:
    """The tables that bear on the shaking and differ. One that this model leaves out does not count."""
    now, then = model.values(), shaken.values()
    changed: list[str] = [
        key for key in ("gravity", "section", "zones", "motion", "seepage") if key in now and now[key] != then.get(key)
    ]
    for name, material in now["materials"].items():
        before = then["materials"].get(name, {})
        strength = ("cohesion", "friction_angle", "ru", "pu")
        keys = set(material) - set(strength) if "model" in material else {"density", "saturated_density"}
        if any(material.get(key) != before.get(key) for key in keys):
            changed.append(f"materials.{name}")
    return changed
