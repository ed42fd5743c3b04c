"""The tables of a study, for the terminal, the report and the CSV files."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fewave.base.text import write_csv
from fewave.study.design import ALL_CASES
from fewave.study.published import with_published
from fewave.study.statistics import STATISTICS, kind_of

CSV_FILES = RUNS_CSV, STATISTICS_CSV, DESIGN_CSV = "runs.csv", "statistics.csv", "design.csv"
SYMBOLS = {"base": "χᵘ", "surface": "χ°"}
SIGNS = {"": "towards the toe", "_opposite": "opposite", "_both": "larger of both"}
_SHOWN = {"count": "runs", "mean": "mean", "sd": "sd", "p84": "84 %", "p95": "95 %", "max": "max"}
_INTERVAL = {"ci_low": "mean from", "ci_high": "mean to"}


class Sheet(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[Any]]


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _statistics(
    summary: Mapping[str, Any], title: str, labels: list[str], keys: Iterator[tuple[list[str], str]]
) -> Sheet:
    """`keys` yields the labels of a row, of which the first is the case, and its quantity."""
    columns, rows = _SHOWN | _INTERVAL, []
    for names, key in keys:
        if found := summary["cases"][names[0]]["quantities"].get(key):
            rows.append([*names, *(found[column] for column in columns)])
    return Sheet(title, [*labels, *columns.values()], rows)


def _slips(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    return ((name, slip) for name, case in summary["cases"].items() for slip in case["slips"])


def chi_sheet(summary: Mapping[str, Any]) -> Sheet:
    keys = (
        ([name, slip, sign], f"slips.{slip}.chi{end}") for name, slip in _slips(summary) for end, sign in SIGNS.items()
    )
    title = "χᵘ, referred to the peak at the base, with the 95 % confidence interval of the mean"
    return _statistics(summary, title, ["case", "slip", "F₁"], keys)


def surface_sheet(summary: Mapping[str, Any]) -> Sheet:
    keys = (
        ([name, slip, point, sign], f"slips.{slip}.chi_surface{end}.{point}")
        for name, slip in _slips(summary)
        for point in summary["cases"][name]["points"]
        for end, sign in SIGNS.items()
    )
    return _statistics(summary, "χ°, referred to the peak at a point", ["case", "slip", "point", "F₁"], keys)


def points_sheet(summary: Mapping[str, Any]) -> Sheet:
    shown = {"pga": "peak m/s²", "peak_displacement": "peak u m", "final_displacement": "final u m"}
    keys = (
        ([name, point, label], f"points.{point}.{key}")
        for name, case in summary["cases"].items()
        for point in case["points"]
        for key, label in shown.items()
    )
    return _statistics(summary, "Points", ["case", "point", "quantity"], keys)


def stability_sheet(summary: Mapping[str, Any]) -> Sheet:
    rows = [
        [name, key.removeprefix("stability."), *(found[column] for column in ("count", "min", "mean", "sd", "max"))]
        for name, case in summary["cases"].items()
        for key, found in case["quantities"].items()
        if key.startswith(("stability.slips.", "stability.critical."))
        and kind_of(key) in ("factor", "kh", "yield_coefficient", "displacement")
    ]
    return Sheet("Stability; displacements in m", ["case", "quantity", "runs", "min", "mean", "sd", "max"], rows)


def _design_rows(design: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [*design["rows"].items(), *([(ALL_CASES, design["envelope"])] if len(design["rows"]) > 1 else [])]


def design_sheet(summary: Mapping[str, Any]) -> Sheet:
    slips = summary["design"]["envelope"]["slips"]
    columns = [(slip, reference) for reference in SYMBOLS for slip in slips if slips[slip][reference]]
    rows = [
        [name, row["signals"], row["failed"]]
        + [(row["slips"].get(slip, {}).get(reference) or {}).get("chi") for slip, reference in columns]
        for name, row in _design_rows(summary["design"])
    ]
    rows = [row[:3] + [None if chi is None else f"{chi:.2f}" for chi in row[3:]] for row in rows]
    header = ["", "signals", "failed", *(f"{SYMBOLS[reference]} {slip}" for slip, reference in columns)]
    return Sheet("Design values", header, rows if columns else [])


def customary_sheet(summary: Mapping[str, Any]) -> Sheet:
    rows = [
        [each["source"], each["body"], f"{SYMBOLS[each['reference']]} = {each['chi']:.2f}"]
        for each in summary["design"]["customary"]
    ]
    return Sheet("Customary values", ["source", "slip body", "value"], rows if design_sheet(summary).rows else [])


def published_sheet(summary: Mapping[str, Any]) -> Sheet:
    words = {True: "in range", False: "MISS", None: "not computed"}
    columns = ["published", "mean", "min", "max"]
    rows = [
        [name, key, *map(found.get, columns), _percent(found["deviation"]), words[found["within_range"]]]
        for name, key, found in with_published(summary["cases"])
    ]
    header = ["case", "quantity", *columns, "deviation %", ""]
    return Sheet("Computed beside published; a miss lies outside the range of the signals", header, rows)


def agreement_sheet(summary: Mapping[str, Any]) -> Sheet:
    overall, counts = summary["published"], ("count", "within_range", "misses")
    rows = [
        [kind, *map(each.get, counts), _percent(each["median_deviation"]), _percent(each["largest_deviation"])]
        for kind, each in ([*overall["kinds"].items(), ("all", overall)] if overall else [])
    ]
    header = ["quantity", "published", "in range", "misses", "median %", "largest %"]
    return Sheet("Absolute deviation of the mean from the published value", header, rows)


def failures_sheet(summary: Mapping[str, Any]) -> Sheet:
    rows = [
        [name, each["signal"], each["error"]] for name, case in summary["cases"].items() for each in case["failures"]
    ]
    return Sheet("Failed runs", ["case", "signal", "reason"], rows)


def write_tables(folder: Path, summary: Mapping[str, Any], records: Sequence[Mapping[str, Any]]) -> None:
    facts = ["case", "signal", "status", "error", "folder"]
    keys = list(dict.fromkeys(key for record in records for key in record["quantities"]))
    rows = ([*(record[fact] for fact in facts), *map(record["quantities"].get, keys)] for record in records)
    write_csv(folder / RUNS_CSV, [*facts, *keys], rows)

    columns = [*STATISTICS, "published", "deviation", "within_range"]
    rows = (
        [name, key, *(found[column] for column in columns)]
        for name, case in summary["cases"].items()
        for key, found in case["quantities"].items()
    )
    write_csv(folder / STATISTICS_CSV, ["case", "quantity", *columns], rows)

    header = ["row", "slip", "reference", "chi", "unrounded", "case", "point", "signals", "failed", "basis"]
    write_csv(folder / DESIGN_CSV, header, _design_lines(summary["design"]))


def _design_lines(design: Mapping[str, Any]) -> Iterator[list[Any]]:
    for name, row in _design_rows(design):
        for slip, references in row["slips"].items():
            for reference, found in references.items():
                if found:
                    values = (found[key] for key in ("chi", "unrounded", "case", "point"))
                    yield [name, slip, reference, *values, row["signals"], row["failed"], design["statistic"]]
    for each in design["customary"]:
        yield ["customary", each["body"], each["reference"], each["chi"], *[None] * 5, each["source"]]
