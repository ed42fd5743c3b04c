"""Design values of χ and kh, in the form of Tabelle 13 of Triantafyllidis (2013)."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from fewave.model.study import Design
from fewave.study.soundness import BREACHES
from fewave.study.statistics import PERCENTILES

FEWEST_SIGNALS = 7  # with fewer, the scatter itself is little known
ALL_CASES = "all cases"

CUSTOMARY = [
    {"source": "Hynes-Griffin and Franklin (1984)", "body": "any", "reference": "base", "chi": 0.5},
    {"source": "Eurocode 8 (EN 1998-5, 4.1.3.3)", "body": "any", "reference": "surface", "chi": 0.5},
    {"source": "Triantafyllidis (2013), Tabelle 13", "body": "shallow", "reference": "surface", "chi": 0.25},
    {"source": "Triantafyllidis (2013), Tabelle 13", "body": "deep", "reference": "surface", "chi": 0.10},
]
_WORDS = {"mean": "mean", "p84": "84th percentile", "p95": "95th percentile", "max": "maximum"}


def rule(settings: Design) -> str:
    estimate = f"the {_WORDS[settings.statistic]} over its signals"
    if settings.statistic in PERCENTILES:
        estimate = (
            f"a value that is not below {estimate} with {100 * settings.confidence:g} % confidence (a lognormal "
            "tolerance limit, which needs two signals or more)"
        )
    return (
        f"Each run gives chi_design, the larger χ of the two signs of F₁. A case takes {estimate}, and a row the "
        "largest of its cases, rounded up. χᵘ refers to the peak at the base or the rock outcrop, χ° to the peak at "
        "the surface point that gives the largest value. kh = χ·peak/g is found from the runs in the same way."
    )


def design_statistic(statistic: str) -> str:
    """The key, among the statistics of a quantity, that `design.statistic` stands for."""
    return f"{statistic}_upper" if statistic in PERCENTILES else statistic


def rounded_up(value: float, decimals: int = 2) -> float:
    return math.ceil(round(10**decimals * value, 9)) / 10**decimals


def design_table(cases: Mapping[str, Any], settings: Design) -> dict[str, Any]:
    """A row for each group of cases, and their envelope."""
    groups: dict[str, dict[str, Any]] = defaultdict(dict)
    for name, case in cases.items():
        groups[case["group"]][name] = case
    return {
        "statistic": settings.statistic,
        "confidence": settings.confidence if settings.statistic in PERCENTILES else None,
        "rule": rule(settings),
        "rows": {group: _row(members, settings) for group, members in groups.items()},
        "envelope": _row(cases, settings),
        "customary": CUSTOMARY,
    }


def _row(cases: Mapping[str, Any], settings: Design) -> dict[str, Any]:
    slips = dict.fromkeys(slip for case in cases.values() for slip in case["slips"])
    reservations = list(_reservations(cases, settings))
    return {
        "signals": min(case["runs"] for case in cases.values()),
        "failed": sum(case["failed"] for case in cases.values()),
        "unsound": sum(case["unsound"] for case in cases.values()),
        "valid": not reservations,
        "reservations": reservations,
        "slips": {slip: _values(cases, slip, settings) for slip in slips},
    }


def run_reservations(cases: Mapping[str, Any]) -> Iterator[str]:
    """Why the runs of these cases are not fit for design."""
    total = sum(case["runs"] + case["failed"] for case in cases.values())
    if failed := sum(case["failed"] for case in cases.values()):
        yield f"{failed} of {total} runs failed"
    for premise, (deed, _) in BREACHES.items():
        if count := sum(case["broken_premises"].get(premise, 0) for case in cases.values()):
            yield f"{count} of {total} runs {deed}"
    sets = [case["signal_set"] for case in cases.values() if case.get("signal_set")]
    if any(found["required"] and not found["passed"] for found in sets):
        yield "the signals do not meet Eurocode 8"


def _reservations(cases: Mapping[str, Any], settings: Design) -> Iterator[str]:
    yield from run_reservations(cases)
    if settings.statistic in PERCENTILES and any(case["runs"] == 1 for case in cases.values()):
        yield "one signal gives no percentile"


def _values(cases: Mapping[str, Any], slip: str, settings: Design) -> dict[str, Any]:
    points = dict.fromkeys(settings.points or (point for case in cases.values() for point in case["points"]))

    def governing(keys: Mapping[Any, str]) -> dict[str, Any] | None:
        candidates = []
        for name, case in cases.items():
            for point, key in keys.items():
                found = case["quantities"].get(f"slips.{slip}.{key}", {})
                if (value := found.get(design_statistic(settings.statistic))) is not None:
                    candidates.append({"chi": rounded_up(value), "unrounded": value, "case": name, "point": point})
        return max(candidates, key=lambda candidate: candidate["unrounded"], default=None)

    base, kh = governing({None: "chi_design"}), governing({None: "kh"})
    if base and kh:
        base |= {"chi_design": base["chi"], "kh": rounded_up(kh["unrounded"], 3), "kh_case": kh["case"]}
    return {"base": base, "surface": governing({point: f"chi_surface_both.{point}" for point in points})}


def design_warnings(design: Mapping[str, Any], cases: Mapping[str, Any]) -> Iterator[str]:
    envelope = design["envelope"]
    if not any(slip["base"] for slip in envelope["slips"].values()):
        return
    if envelope["failed"]:
        yield "the design values leave out the failed runs, which may be the most severe ones"
    for premise, (deed, remedy) in BREACHES.items():
        if names := [repr(name) for name, case in cases.items() if premise in case["broken_premises"]]:
            listed = ", ".join(names[:4]) + " …" * (len(names) > 4)
            yield f"the design values of {listed} are not valid, because runs {deed}; {remedy}"
    if envelope["signals"] < FEWEST_SIGNALS:
        yield f"design values should rest on {FEWEST_SIGNALS} signals or more, and a case has {envelope['signals']}"
