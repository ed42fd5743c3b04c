"""The tables of a study, for the terminal, the report and the CSV files."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fewave.base.text import write_csv
from fewave.study.chart import RANGES, write_chart_table
from fewave.study.design import ALL_CASES
from fewave.study.published import with_published
from fewave.study.statistics import STATISTICS, UPPER_LIMITS, kind_of

CSV_FILES = RUNS_CSV, STATISTICS_CSV, DESIGN_CSV = "runs.csv", "statistics.csv", "design.csv"
SYMBOLS = {"base": "χᵘ", "surface": "χ°"}
_OF_SLIP = {"chi_design": "chi_design", "kh": "kh", "chi": "towards the toe", "chi_opposite": "opposite"}
SIGNS = {"_both": "larger of both", "": "towards the toe", "_opposite": "opposite"}
_SHOWN = {
    "count": "runs",
    "mean": "mean",
    "sd": "sd",
    "p84": "p84",
    "p84_upper": "p84 upper",
    "p95": "p95",
    "max": "max",
}
_RANGE = {True: "in range", False: "MISS", None: ""}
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
            rows.append([*names, *map(found.get, columns)])
    return Sheet(title, [*labels, *columns.values()], rows)


def _slips(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    return ((name, slip) for name, case in summary["cases"].items() for slip in case["slips"])


def chi_sheet(summary: Mapping[str, Any]) -> Sheet:
    keys = (
        ([name, slip, label], f"slips.{slip}.{key}")
        for name, slip in _slips(summary)
        for key, label in _OF_SLIP.items()
    )
    title = "χᵘ, referred to the peak at the base, and kh, with the 95 % confidence interval of the mean"
    return _statistics(summary, title, ["case", "slip", "value"], keys)


def surface_sheet(summary: Mapping[str, Any]) -> Sheet:
    keys = (
        ([name, slip, point, sign], f"slips.{slip}.chi_surface{end}.{point}")
        for name, slip in _slips(summary)
        for point in summary["cases"][name]["points"]
        for end, sign in SIGNS.items()
    )
    return _statistics(summary, "χ°, referred to the peak at a point", ["case", "slip", "point", "F₁"], keys)


def points_sheet(summary: Mapping[str, Any]) -> Sheet:
    """A chart's many slopes would fill pages with their crests and toes; the CSV files have them."""
    shown = {"pga": "peak m/s²", "peak_displacement": "peak u m", "final_displacement": "final u m"}
    keys = (
        ([name, point, label], f"points.{point}.{key}")
        for name, case in summary["cases"].items()
        for point in case["points"]
        if case["slips"] or not summary.get("chart")
        for key, label in shown.items()
    )
    return _statistics(summary, "Points", ["case", "point", "quantity"], keys)


def stability_sheet(summary: Mapping[str, Any]) -> Sheet:
    rows = [
        [name, key.removeprefix("stability."), *(found[column] for column in ("count", "min", "mean", "sd", "max"))]
        for name, case in summary["cases"].items()
        for key, found in case["quantities"].items()
        if key.startswith(("stability.slips.", "stability.critical.", "stability.static."))
        and kind_of(key) in ("factor", "kh", "yield_coefficient", "displacement")
    ]
    return Sheet("Stability; displacements in m", ["case", "quantity", "runs", "min", "mean", "sd", "max"], rows)


def _design_rows(design: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [*design["rows"].items(), *([(ALL_CASES, design["envelope"])] if len(design["rows"]) > 1 else [])]


def design_sheet(summary: Mapping[str, Any]) -> Sheet:
    """A study that 0.2.0 stored has no kh and no reservations."""

    def cell(found: Mapping[str, Any] | None, key: str, decimals: int) -> str | None:
        return f"{found[key]:.{decimals}f}" if found and key in found else None

    rows = []
    for name, row in _design_rows(summary["design"]):
        reservations = row.get("reservations", ["computed by fewave 0.2.0; add --resume to judge its runs"])
        standing = f"NOT VALID: {'; '.join(reservations)}" if reservations else ""
        for slip, found in row["slips"].items():
            values = cell(found["base"], "chi", 2), cell(found["base"], "kh", 3), cell(found["surface"], "chi", 2)
            rows.append([name, slip, *values, row["signals"], standing])
    header = ["row", "slip", "chi_design (χᵘ)", "kh", "χ°", "signals", ""]
    return Sheet("Design values", header, rows if any(row[2] for row in rows) else [])


def customary_sheet(summary: Mapping[str, Any]) -> Sheet:
    rows = [
        [each["source"], each["body"], f"{SYMBOLS[each['reference']]} = {each['chi']:.2f}"]
        for each in summary["design"]["customary"]
    ]
    return Sheet("Customary values", ["source", "slip body", "value"], rows if design_sheet(summary).rows else [])


def published_sheet(summary: Mapping[str, Any]) -> Sheet:
    columns = ["published", "mean", "min", "max"]
    rows = [
        [
            name,
            key,
            *map(found.get, columns),
            _percent(found["deviation"]),
            _RANGE[found["within_range"]] or "not computed",
        ]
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


def comparisons_sheet(summary: Mapping[str, Any]) -> Sheet:
    columns = ["published", "count", "mean", "sd", "min", "max"]
    rows = [
        [
            each["title"],
            each["case"],
            *map(each.get, columns),
            _percent(each["deviation"]),
            _RANGE[each["within_range"]],
        ]
        for each in summary.get("comparisons", ())
    ]
    header = ["", "case", "published", "signals", *columns[2:], "deviation %", ""]
    return Sheet("Further comparisons; a ratio is taken for each signal", header, rows)


def verdicts_sheet(summary: Mapping[str, Any]) -> Sheet:
    rows = [
        [name, case.get("verdict"), ", ".join(f"{count} {verdict}" for verdict, count in case["verdicts"].items())]
        for name, case in summary["cases"].items()
        if case["verdicts"]
    ]
    return Sheet("Verdicts of the stability check; a failed run is undecided", ["case", "worst", "runs"], rows)


def chart_lines(chart: Mapping[str, Any]) -> list[str]:
    """The formula, and whether it may be used."""
    standing = [] if chart["valid"] else [f"NOT VALID: {'; '.join(chart['reservations'])}"]
    if (fit := chart["fit"]) is None:
        return standing
    symbols = [f"with {fit['symbols']}"] if fit["symbols"] else []
    upper = f"84 % of the bodies stay under {fit['p84_factor']:.2f} χ" + "".join(
        f"; in {soil} that takes {part['p84_factor']:.2f} χ"
        for soil, part in chart["soils"].items()
        if len(chart["soils"]) > 1 and part["p84_factor"] > fit["p84_factor"]
    )
    return [fit["formula"], *symbols, upper, *standing]


def chart_error_sheet(chart: Mapping[str, Any]) -> Sheet:
    parts = {}
    if chart["count"]:
        held_out, comparison, soils = chart["held_out"], chart["comparison"], chart["soils"]
        left_out = len(held_out["slopes"])
        parts = {
            f"the {chart['slopes'] - left_out} slopes in the fit": chart["fitted"],
            f"the {left_out} slopes left out": held_out,
            "those of them in Rathje & Antonakos' range": comparison["chart"],
            "the same, by Rathje & Antonakos' formula": comparison["rathje_antonakos"],
            **{f"all slopes of {soil}": found for soil, found in soils.items() if len(soils) > 1},
        }
    keys = ("count", "error", "bias", "error_without_bias", "p84_factor")
    rows = [[name, *map(part.get, keys)] for name, part in parts.items() if part["count"]]
    header = ["bodies of", "count", "error", "bias", "error without bias", "factor for 84 %"]
    return Sheet("Error of ln χ; a positive bias means that the formula is too low", header, rows)


def chart_range_sheet(chart: Mapping[str, Any]) -> Sheet:
    rows = [[RANGES[key], *ends] for key, ends in chart.get("range", {}).items()]
    return Sheet("Range of the fit; the formula holds only within it", ["", "from", "to"], rows)


def signal_sets_sheet(summary: Mapping[str, Any]) -> Sheet:
    rows = [
        [
            name,
            *map(found.get, ("spectrum", "count", "mean_pga", "required_pga")),
            _percent(found.get("lowest_ratio")),
            "{:.2g} to {:.2g}".format(*found["periods"]) if "periods" in found else None,
            "; ".join(found["failures"]) or "all are met",
        ]
        for name, case in summary["cases"].items()
        if (found := case.get("signal_set"))
    ]
    header = ["case", "spectrum", "signals", "mean peak", "a_g·S", "least % of the spectrum", "over periods", "rules"]
    return Sheet("The signals against the rules of Eurocode 8 for a set", header, rows)


def unsound_sheet(records: Sequence[Mapping[str, Any]]) -> Sheet:
    rows = [
        [record["case"], record["signal"], *broken]
        for record in records
        for broken in record.get("broken_premises", {}).items()
    ]
    return Sheet("Runs that break a premise of the method", ["case", "signal", "premise", "evidence"], rows)


def failures_sheet(summary: Mapping[str, Any]) -> Sheet:
    rows = [
        [name, each["signal"], each["error"]] for name, case in summary["cases"].items() for each in case["failures"]
    ]
    return Sheet("Failed runs", ["case", "signal", "reason"], rows)


def write_tables(folder: Path, summary: Mapping[str, Any], records: Sequence[Mapping[str, Any]]) -> None:
    facts = ["case", "signal", "status", "error", "folder"]
    keys = list(dict.fromkeys(key for record in records for key in record["quantities"]))
    rows = (
        [
            *map(record.get, facts),
            *map(record["quantities"].get, keys),
            record["verdict"],
            " ".join(record["broken_premises"]),
        ]
        for record in records
    )
    write_csv(folder / RUNS_CSV, [*facts, *keys, "verdict", "broken_premises"], rows)

    columns = [*STATISTICS, "published", "deviation", "within_range", *UPPER_LIMITS]
    rows = (
        [name, key, *(found[column] for column in columns)]
        for name, case in summary["cases"].items()
        for key, found in case["quantities"].items()
    )
    write_csv(folder / STATISTICS_CSV, ["case", "quantity", *columns], rows)

    header = ["row", "slip", "reference", "chi", "unrounded", "case", "point", "signals", "failed", "basis"]
    header += ["confidence", "kh", "reservations"]
    write_csv(folder / DESIGN_CSV, header, _design_lines(summary["design"]))
    if summary["chart"] is not None:
        write_chart_table(folder, summary["chart"], records)


def _design_lines(design: Mapping[str, Any]) -> Iterator[list[Any]]:
    for name, row in _design_rows(design):
        for slip, references in row["slips"].items():
            for reference, found in references.items():
                if found:
                    values = (found[key] for key in ("chi", "unrounded", "case", "point"))
                    basis = (row["signals"], row["failed"], design["statistic"], design["confidence"])
                    yield [name, slip, reference, *values, *basis, found.get("kh"), "; ".join(row["reservations"])]
    for each in design["customary"]:
        yield ["customary", each["body"], each["reference"], each["chi"], *[None] * 5, each["source"], *[None] * 3]
