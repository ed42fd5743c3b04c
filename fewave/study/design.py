"""Design values of χ, in the form of Tabelle 13 of Triantafyllidis (2013)."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from fewave.model.study import Design

FEWEST_SIGNALS = 7  # with fewer, the 84th percentile is little more than the largest value
ALL_CASES = "all cases"

CUSTOMARY = [
    {"source": "Hynes-Griffin and Franklin (1984)", "body": "any", "reference": "base", "chi": 0.5},
    {"source": "Eurocode 8 (EN 1998-5, 4.1.3.3)", "body": "any", "reference": "surface", "chi": 0.5},
    {"source": "Triantafyllidis (2013), Tabelle 13", "body": "shallow", "reference": "surface", "chi": 0.25},
    {"source": "Triantafyllidis (2013), Tabelle 13", "body": "deep", "reference": "surface", "chi": 0.10},
]
_WORDS = {"mean": "mean", "p84": "84th percentile", "p95": "95th percentile", "max": "maximum"}


def rule(statistic: str) -> str:
    return (
        f"Each run gives the larger χ of the two signs of F₁. A case takes the {_WORDS[statistic]} over its signals, "
        "and a row the largest of its cases, rounded up to 0.01. χᵘ refers to the peak at the base or the rock "
        "outcrop, χ° to the peak at the surface point that gives the largest value. kh = χ·peak/g."
    )


def rounded_up(chi: float) -> float:
    return math.ceil(round(100 * chi, 9)) / 100


def design_table(cases: Mapping[str, Any], settings: Design) -> dict[str, Any]:
    """A row for each group of cases, and their envelope."""
    groups: dict[str, dict[str, Any]] = defaultdict(dict)
    for name, case in cases.items():
        groups[case["group"]][name] = case
    return {
        "statistic": settings.statistic,
        "rule": rule(settings.statistic),
        "rows": {group: _row(members, settings) for group, members in groups.items()},
        "envelope": _row(cases, settings),
        "customary": CUSTOMARY,
    }


def _row(cases: Mapping[str, Any], settings: Design) -> dict[str, Any]:
    slips = dict.fromkeys(slip for case in cases.values() for slip in case["slips"])
    return {
        "signals": min(case["runs"] for case in cases.values()),
        "failed": sum(case["failed"] for case in cases.values()),
        "slips": {
            slip: {reference: _governing(cases, slip, reference, settings) for reference in ("base", "surface")}
            for slip in slips
        },
    }


def _governing(cases: Mapping[str, Any], slip: str, reference: str, settings: Design) -> dict[str, Any] | None:
    candidates = []
    for name, case in cases.items():
        points = [point for point in case["points"] if settings.points is None or point in settings.points]
        keys = {None: "chi_both"} if reference == "base" else {point: f"chi_surface_both.{point}" for point in points}
        for point, key in keys.items():
            chi = case["quantities"].get(f"slips.{slip}.{key}", {}).get(settings.statistic)
            if chi is not None:
                candidates.append({"chi": rounded_up(chi), "unrounded": chi, "case": name, "point": point})
    return max(candidates, key=lambda candidate: candidate["unrounded"], default=None)


def design_warnings(design: Mapping[str, Any]) -> list[str]:
    envelope = design["envelope"]
    if not any(slip["base"] for slip in envelope["slips"].values()):
        return []
    input_warnings = []
    if envelope["failed"]:
        input_warnings.append("the design values leave out the failed runs, which may be the most severe ones")
    if envelope["signals"] < FEWEST_SIGNALS:
        input_warnings.append(
            f"design values should rest on {FEWEST_SIGNALS} signals or more, and a case has {envelope['signals']}"
        )
    return input_warnings
