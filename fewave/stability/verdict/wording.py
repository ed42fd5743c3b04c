"""A check's summary in words and tables, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

HEADER = ["surface", "method", "factor", "kh", "static factor", "yield coefficient", "displacement [m]", "verdict"]
_KEYS = ("factor", "kh", "static_factor", "yield_coefficient", "displacement")
_SECOND_FORMS = {
    ("borowicka", "factor_swedish"): "Swedish form",
    ("froehlich", "factor_fellenius"): "Fellenius' rule",
    ("vischer", "factor_fellenius"): "Fellenius form",
}
_READINGS = {
    "A": "A, from the vertical acceleration",
    "B": "B, from the horizontal acceleration",
    "B'": "B′, from the horizontal acceleration of the water alone",
}


def _rounded(value: float | None) -> str | None:
    return None if value is None else f"{value:.3f}"


def result_rows(summary: Mapping[str, Any]) -> list[list[str | None]]:
    groups = [("critical", summary["critical"]), *((f"slip {name}", group) for name, group in summary["slips"].items())]
    rows = []
    for name, group in groups:
        for method, entry in group.items():
            if method == "prater" and group is not summary["critical"]:
                continue
            rows.append([name, method, *(_rounded(entry[key]) for key in _KEYS), entry["verdict"]])
            forms = [
                (label, {"factor": entry[key]})
                for (owner, key), label in _SECOND_FORMS.items()
                if owner == method and key in entry
            ]
            for label, form in [*forms, *([("plane", entry["plane"])] if "plane" in entry else [])]:
                rows.append([name, f"{method}, {label}", *(_rounded(form.get(key)) for key in _KEYS), None])
    return rows


def conclusion(summary: Mapping[str, Any]) -> str:
    verdict, worst, limit = summary["verdict"], summary["governing"], summary["displacement_limit"]
    if worst is None or worst["verdict"] != verdict:
        return "Undecided: no method could judge one of the surfaces; see the warnings."
    if worst["factor"] is None:
        return "Safe: nothing drives the slip bodies."
    factor = f"{worst['factor']:.3f} ({worst['surface']}, {worst['method']})"
    if verdict == "safe":
        static = " No earthquake acts, and codes ask for a margin above 1 at rest." if not worst["kh"] else ""
        return f"Safe: the lowest factor, {factor}, is above 1.{static}"
    if verdict == "undecided":
        remedy = 'Set stability.kh = "run", or name a finished run as stability.result.'
        return f"Undecided: the factor {factor} is not above 1, so the displacement decides. {remedy}"
    if worst["displacement"] is None:
        return f"Unsafe: the factor is {factor}, and the body slides even without a horizontal earthquake load."
    within = "within" if verdict == "acceptable" else "beyond"
    slid = f"the body slides {worst['displacement']:.3f} m, {within} the limit of {limit:g} m"
    return f"{verdict.capitalize()}: the factor {factor} is not above 1, and {slid}."


def assumptions(summary: Mapping[str, Any]) -> list[str]:
    lines = []
    if summary["kh_source"] == "run":
        lines.append(f"Each surface has kh = χ · {summary['base_pga']:.3g} m/s² / g with its own χ from the run.")
    if summary["kh_source"] == "rule":
        pga = summary["surface_pga"]
        lines.append(f"kh = χ · {pga:.3g} m/s² / g with χ from 0.25 to 0.10, the rule for Rhenish spoil slopes.")
    if summary["pore_pressure"] == "seepage":
        lines.append("Pore pressures come from the seepage solution.")
    if summary["pu_reading"] is not None:
        lines.append(f"Excess pore pressure follows pu in reading {_READINGS[summary['pu_reading']]}.")
    if (compared := summary["hynes_griffin"]) is not None:
        line = f"For comparison, Hynes-Griffin and Franklin (1984) ask for a yield coefficient of {compared['kh']:.3f}"
        lowest = compared["lowest_yield_coefficient"]
        lines.append(line + ("." if lowest is None else f"; the lowest here is {lowest:.3f}."))
    return lines
