"""From the outcomes of the runs to the summary of the study."""

import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import Any

from fewave import __version__
from fewave.model.study import Study
from fewave.model.table import unknown
from fewave.stability.verdict.premises import VERDICTS
from fewave.study.cases import Case, Run
from fewave.study.chart import chart_of, chart_warnings
from fewave.study.chart_bodies import body_rows
from fewave.study.comparisons import comparisons_of
from fewave.study.design import design_table, design_warnings
from fewave.study.published import agreement, compared
from fewave.study.signal_sets import set_check, set_warnings
from fewave.study.statistics import quantities_of, statistics

RUNS = "runs"  # the folder
UNDECIDED = "undecided"


def record_of(case: Case, run: Run, outcome: Mapping[str, Any] | None, failure: str | None) -> dict[str, Any]:
    """A row of runs.json."""
    record = {"case": case.name, "signal": run.signal, "folder": f"{RUNS}/{run.key}"}
    if outcome is None:
        failed = {"status": "failed", "error": failure, "verdict": run.check and UNDECIDED}
        return {**record, **failed, "broken_premises": {}, "warnings": [], "quantities": {}, "chart": []}
    summary, stability = outcome["summary"], outcome["stability"].get(run.check)
    warnings = [*summary["warnings"], *(stability["warnings"] if stability else ())]
    if outcome["program_version"] != __version__:
        warnings.append(f"computed with fewave {outcome['program_version']}; --force computes it again")
    own_stability = stability and _without(case.chart_bodies, stability)
    return {
        **record,
        "status": "finished",
        "error": None,
        "verdict": stability and _verdict(stability["verdict"], outcome["broken_premises"]),
        "broken_premises": outcome["broken_premises"],
        "seconds": summary["seconds"],
        "resumed_from": summary["resumed_from"],
        "warnings": list(dict.fromkeys(warnings)),
        "quantities": quantities_of(_without(case.chart_bodies, summary), run.model.gravity, own_stability),
        "chart": body_rows(case.chart_bodies, summary, run.model) if case.chart_bodies else [],
    }


def _without(slips: Container[str], summary: Mapping[str, Any]) -> dict[str, Any]:
    return {**summary, "slips": {name: slip for name, slip in summary["slips"].items() if name not in slips}}


def _verdict(of_check: str, broken_premises: Mapping[str, str]) -> str:
    """A check with a given kh does not read the run, but the study has seen it."""
    return max(of_check, UNDECIDED, key=VERDICTS.index) if broken_premises else of_check


def _worst(verdicts: Iterable[str | None]) -> str | None:
    return max(filter(None, verdicts), key=VERDICTS.index, default=None)


def summary_of(
    study: Study, cases: list[Case], records: list[dict[str, Any]], warnings: list[str], folder: Path
) -> dict[str, Any]:
    by_case = defaultdict(list)
    for record in records:
        by_case[record["case"]].append(record)
    found = {case.name: _case_summary(case, by_case[case.name], study.table.design.confidence) for case in cases}
    for case in cases:
        found[case.name]["signal_set"] = set_check(study, case, by_case[case.name], folder)
    design = design_table(found, study.table.design)
    of_cases = [warning for name, case in found.items() for warning in _case_warnings(name, case)]
    of_cases += set_warnings(found)
    comparisons, unmatched = comparisons_of(study.table.comparisons, cases, by_case)
    chart = None if study.table.chart is None else chart_of(records, found)
    of_design = [*chart_warnings(chart), *design_warnings(design, found)]
    return {
        "title": study.table.title or cases[0].runs[0].model.title,
        "description": study.table.description,
        "runs": sum(case["runs"] for case in found.values()),
        "failed": sum(case["failed"] for case in found.values()),
        "unsound": sum(case["unsound"] for case in found.values()),
        "verdict": _worst(case["verdict"] for case in found.values()),
        "design": design,
        "cases": found,
        "published": agreement(found),
        "comparisons": comparisons,
        "chart": chart,
        "warnings": [*of_design, *warnings, *of_cases, *unmatched, *_run_warnings(records)],
    }


def _case_summary(case: Case, records: list[dict[str, Any]], confidence: float) -> dict[str, Any]:
    finished = [record for record in records if record["status"] == "finished"]
    values = defaultdict(list)
    for record in finished:
        for key, value in record["quantities"].items():
            values[key].append(value)
    quantities = {key: statistics(values[key], confidence) for key in {**values, **case.published}}
    verdicts = [record["verdict"] for record in records if record["verdict"]]
    return {
        "runs": len(finished),
        "failed": len(records) - len(finished),
        "failures": [{key: record[key] for key in ("signal", "error")} for record in records if record["error"]],
        "unsound": sum(bool(record["broken_premises"]) for record in finished),
        "broken_premises": dict(Counter(premise for record in finished for premise in record["broken_premises"])),
        "group": case.group,
        "set": case.changes,
        "slips": [name for name in case.runs[0].model.slips if name not in case.chart_bodies],
        "points": list(case.runs[0].model.points),
        "verdict": _worst(verdicts),
        "verdicts": dict(Counter(verdicts)),
        "quantities": {key: found | compared(found, case.published.get(key)) for key, found in quantities.items()},
    }


def _case_warnings(name: str, case: Mapping[str, Any]) -> list[str]:
    counts = {key: found["count"] for key, found in case["quantities"].items()}
    known = [key for key, count in counts.items() if count]
    of_cases = [
        f"case {name!r}: published: {unknown(key, known, 'quantity')}" for key in counts if known and not counts[key]
    ]
    if partial := [key for key in known if counts[key] < case["runs"]]:
        of_cases.append(
            f"case {name!r}: some runs have no value for {', '.join(partial[:4])}{' …' * (len(partial) > 4)}"
        )
    return of_cases


def _run_warnings(records: list[dict[str, Any]]) -> list[str]:
    """Those that differ only in their figures are told once."""
    alike = defaultdict(list)
    for record in records:
        for warning in record["warnings"]:
            text = warning.partition(f", case {record['case']!r}: ")[2] or warning
            alike[re.sub(r"[-−]?\d[\d.,]*(e[-+]?\d+)?", "", text)].append((record, text))
    told = []
    for found in alike.values():
        (first, text), count = found[0], len({id(record) for record, _ in found})
        told.append(f"{text} (case {first['case']!r}, {first['signal']}; in {count} of {len(records)} runs)")
    return told
