"""The input of a stability check as tables, in the units that an office reads."""

from collections.abc import Iterator, Mapping
from typing import Any

from fewave.model import Model
from fewave.model.material import Material
from fewave.report.page import Page
from fewave.stability.verdict import wording


def add_input(page: Page, model: Model, summary: Mapping[str, Any]) -> None:
    page.heading("Input")
    names = dict.fromkeys(zone.material for zone in model.layers)
    rows = [[name, *_soil(model.materials[name], model.gravity)] for name in names]
    page.table(["soil", "γ [kN/m³]", "γ under water", "strength", "ru", "pu"], rows, "Characteristic values.")
    if loads := model.stability.surcharges:
        rows = [
            [number, *load.x, *(end / 1e3 for end in load.at_ends), "permanent" if load.permanent else "variable"]
            for number, load in enumerate(loads, 1)
        ]
        page.table(["surcharge", "from x [m]", "to x [m]", "at its left [kPa]", "at its right [kPa]", "action"], rows)
    if model.reinforcement:
        header = ["reinforcement", "ends [m]", "strength [kN/m]", "pullout [kN/m per m]", "direction", "mode"]
        rows = [
            [number, _points(bar.line), bar.strength / 1e3, bar.pullout and bar.pullout / 1e3, bar.direction, bar.mode]
            for number, bar in enumerate(model.reinforcement, 1)
        ]
        page.table(header, rows, "Passive forces are divided by the factor of safety, active ones are not.")
    page.table(["water and earthquake", ""], list(_conditions(model, summary)))
    if summary["partial_factors"]:
        caption = "Recommended values, which a national annex may replace. No source was seen for an unconfirmed one."
        page.table(*wording.factor_table(summary), caption)


def _points(points: Any) -> str:
    return ", ".join(f"({x:.4g}, {y:.4g})" for x, y in points)


def _soil(material: Material, gravity: float) -> list[Any]:
    if material.strength.is_undrained:
        parts = [f"su = {(material.su or 0) / 1e3:.3g} kPa"]
        if material.su_gradient:
            level = "its top" if material.su_level is None else f"y = {material.su_level:.4g} m"
            parts.append(f"growing by {material.su_gradient / 1e3:.3g} kPa/m below {level}")
        if material.su_ratio:
            parts.append(f"at least {material.su_ratio:g} σ′v")
    else:
        parts = [f"c′ = {(material.cohesion or 0) / 1e3:.3g} kPa", f"φ′ = {material.friction_angle or 0:g}°"]
    if (envelope := material.undrained_envelope) is not None:
        parts.append(f"undrained d = {envelope.d / 1e3:.3g} kPa, ψ = {envelope.psi:g}°")
    weights = (gravity * density / 1e3 for density in (material.dry_density, material.wet_density))
    return [*weights, ", ".join(parts), f"{material.ru:g}", f"{material.pu:g}"]


def _conditions(model: Model, summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    section, settings = model.section, model.stability
    if model.uses_seepage:
        yield "pore pressure", "from the seepage solution"
    elif section.piezometric_line is not None:
        yield "pore pressure", "hydrostatic under the piezometric line"
    elif section.water_level is None:
        yield "water", "none"
    if section.water_level is not None and not model.uses_seepage:
        yield "water level", f"{section.water_level:g} m"
    if settings.staged_drawdown is not None:
        yield "after the drawdown", f"{settings.staged_drawdown.water_level:g} m"
    if settings.lake_drop:
        yield "sudden drop of the lake", f"{settings.lake_drop:g} m"
    if (crack := settings.tension_crack) is not None:
        yield "tension crack", f"{crack.depth:.3g} m deep, {crack.water:.0%} filled"
    sources = {"run": "each body's own in the run", "rule": "by the rule", "height": "by height"}
    yield "kh", sources.get(summary["kh_source"]) or f"{settings.kh or 0:g}"
    yield "kv", sources.get(summary["kv_source"]) or f"{settings.kv:g}"
    if settings.required_static_factor is not None:
        yield "required static factor", f"{settings.required_static_factor:g}"
    yield "limit of displacement", f"{settings.displacement_limit:g} m"
