"""The summary of a stability check: plain SI values, and None where a method has no value."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from fewave.base.text import plain
from fewave.model import Model
from fewave.stability.verdict.analysis import Analysis
from fewave.stability.verdict.assessment import Assessment
from fewave.stability.verdict.critical import FACES, Critical
from fewave.stability.verdict.finding import Finding
from fewave.stability.verdict.wording import conclusion

HYNES_GRIFFIN = 0.5  # of the bedrock's peak: the yield acceleration that keeps the displacement below 1 m
_OF_DESIGN = ("factor", "kh", "yield_coefficient", "displacement", "surface")

Chooser = Callable[[Analysis], Critical | None]


def summary_of(check: Assessment) -> dict[str, Any]:
    model, earthquake, analysis = check.model, check.earthquake, check.characteristic
    settings, run = model.stability, check.evidence.run
    summary = {
        "title": model.title,
        "verdict": check.verdict.word,
        "governing": _governing(check),
        "premises": [asdict(premise) | ({"remedy": ""} if premise.holds else {}) for premise in check.verdict.premises],
        "slips": {name: {method: _slip(check, name, method) for method in by} for name, by in analysis.slips.items()},
        **_searched(check, None),
        "faces": {side: _face(check, direction) for direction, side in FACES.items()},
        "non_circular": _critical(check, lambda each: each.non_circular),
        "kh_source": earthquake.source,
        "kv_source": "run" if earthquake.has_vertical and earthquake.source == "run" else "number",
        "surface_pga": earthquake.surface_pga,
        "base_pga": earthquake.base_pga,
        "hynes_griffin": _hynes_griffin(check),
        "pore_pressure": "seepage" if model.uses_seepage else "hydrostatic",
        "drawdown_method": drawdown_method(model),
        "pu_reading": settings.pu_reading if check.slope.strata[-1].layers["pu"].any() else None,
        "sliding": settings.sliding,
        "displacement_limit": settings.displacement_limit,
        "ground_displacement": run and run.ground_displacement,
        "required_static_factor": settings.required_static_factor,
        "code": settings.code,
        "partial_factors": [
            {"name": each.name, **each.factors, "unconfirmed": each.unconfirmed} for each in settings.combinations
        ],
        "warnings": check.warnings,
    }
    summary = plain(summary)
    return summary | {"conclusion": conclusion(summary)}


def drawdown_method(model: Model) -> str | None:
    if model.stability.staged_drawdown is not None:
        return "duncan-wright-wong"
    if model.uses_seepage and model.seepage is not None and model.seepage.drawdown is not None:
        return model.seepage.drawdown.method
    return None


def _utilisation(factor: float) -> float:
    """μ of DIN 4084, from the factor with design values."""
    return 1 / factor if factor else math.inf


def _with_design(entry: dict[str, Any], designs: list[dict[str, Any]]) -> dict[str, Any]:
    """Of several combinations the worst counts, and one without a factor is the worst."""
    if not designs:
        return entry
    worst = min(designs, key=lambda design: (not math.isnan(design["factor"]), design["factor"]))
    design = {key: worst[key] for key in _OF_DESIGN if key in worst}
    return entry | {"utilisation": _utilisation(worst["factor"]), "design": design}


def _slip(check: Assessment, name: str, method: str) -> dict[str, Any]:
    entry, *designs = (each.slips[name][method].summary() for each in (check.characteristic, *check.designs))
    return _with_design(entry, designs) | {"verdict": check.verdict_on(lambda each: [each.slips[name][method]])}


def _critical(check: Assessment, choose: Chooser) -> dict[str, Any] | None:
    def findings(analysis: Analysis) -> list[Finding]:
        return found.candidates if (found := choose(analysis)) else []

    if (critical := choose(check.characteristic)) is None:
        return None
    designs = [found.summary() for each in check.designs if (found := choose(each))]
    return _with_design(critical.summary(), designs) | {"verdict": check.verdict_on(findings)}


def _searched(check: Assessment, direction: int | None) -> dict[str, dict[str, Any]]:
    """`critical` and `static`, of the whole section or of one face."""
    found: dict[str, dict[str, Any]] = {"critical": {}, "static": {}}
    for method in check.characteristic.critical:

        def choose(analysis: Analysis, method: str = method) -> Critical | None:
            critical = analysis.critical.get(method)
            return critical if critical is None or direction is None else critical.facing(direction)

        if (critical := choose(check.characteristic)) is not None:
            designs = [design.static_summary() for each in check.designs if (design := choose(each))]
            found["critical"][method] = _critical(check, choose)
            found["static"][method] = _with_design(critical.static_summary(), designs)
    return found


def _face(check: Assessment, direction: int) -> dict[str, Any] | None:
    found = _searched(check, direction)
    return found if found["critical"] else None


def _governing(check: Assessment) -> dict[str, Any] | None:
    """With partial factors, its values are those of the design."""
    if (body := check.verdict.governing) is None:
        return None
    found = body.finding
    entry = {"surface": body.name, "method": found.method, **found.summary(), "verdict": check.verdict.word}
    return entry | ({"utilisation": _utilisation(found.factor)} if check.designs else {})


def _hynes_griffin(check: Assessment) -> dict[str, Any] | None:
    if not check.earthquake.base_pga:
        return None
    kh = HYNES_GRIFFIN * check.earthquake.base_pga / check.model.gravity
    coefficients = (body.finding.yield_coefficient for body in check.characteristic.bodies())
    lowest = min((value for value in coefficients if not math.isnan(value)), default=None)
    return {"kh": kh, "lowest_yield_coefficient": lowest, "met": None if lowest is None else lowest > kh}
