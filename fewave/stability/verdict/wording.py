"""A check's summary in words and tables, for the terminal and the report alike."""

from collections.abc import Iterator, Mapping
from typing import Any

from fewave.dynamics.estimates import DISPLACEMENT_SOURCES
from fewave.model.stability import OWN_SURFACE

Summary = Mapping[str, Any]
Row = list[str | None]

_COLUMNS = {
    "factor": "factor",
    "utilisation": "utilisation",
    "kh": "kh",
    "kv": "kv",
    "static_factor": "static factor",
    "yield_coefficient": "yield coefficient",
    "displacement": "displacement [m]",
}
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
_DRAWDOWNS = {
    "meyer-peter": "Meyer-Peter",
    "morgenstern": "Morgenstern",
    "duncan-wright-wong": "Duncan, Wright and Wong",
}
_DRAWDOWN_PRESUMES = {
    "meyer-peter": 'a rigid skeleton. In compressible soil seepage.drawdown.method = "morgenstern" is safer',
    "morgenstern": "that the pore pressure falls only by the weight of the water that is gone",
    "duncan-wright-wong": "that all frictional soil without an undrained_envelope drains at once",
}
_SYMBOLS = {
    "friction": "on tan φ′",
    "cohesion": "on c′",
    "su": "on su",
    "permanent": "on permanent actions",
    "variable": "on variable actions",
    "effects": "on the effects of actions",
    "resistance": "on the resistance",
    "reinforcement": "on reinforcement",
}


def _rounded(value: float | None) -> str | None:
    return None if value is None else f"{value:.3f}"


def _after_drawdown(summary: Summary) -> str:
    return f", drawdown after {_DRAWDOWNS[method]}" if (method := summary["drawdown_method"]) else ""


def _entries(summary: Summary) -> Iterator[tuple[str, str, Summary]]:
    """Surface, method and values of each row. A search shows its static minimum, and each face where there are two."""
    faces = {f"{side} face": face for side, face in summary["faces"].items() if all(summary["faces"].values())}
    for name, group in {"critical": summary, **faces}.items():
        for method, entry in group["critical"].items():
            yield name, method, entry | {"static_factor": group["static"][method]["factor"]}
    if summary["non_circular"] is not None:
        yield "non-circular", "spencer", summary["non_circular"]
    for name, group in summary["slips"].items():
        yield from ((f"slip {name}", method, entry) for method, entry in group.items() if method not in OWN_SURFACE)


def _other_forms(method: str, entry: Summary) -> Iterator[tuple[str, Summary]]:
    for (owner, key), label in _SECOND_FORMS.items():
        if owner == method and key in entry:
            yield label, {"factor": entry[key]}
    if "factor_before_drawdown" in entry:
        yield "before the drawdown", {"factor": entry["factor_before_drawdown"]}
    if (plane := entry.get("plane")) is not None:
        yield "plane", plane
        for key, label in (("worst_direction", "plane, worst direction"), ("by_height", "plane, kh by height")):
            if plane.get(key) is not None:
                yield label, plane[key]
    if (design := entry.get("design")) is not None and design.get("displacement") is not None:
        yield "design values", design


def result_table(summary: Summary) -> tuple[list[str], list[Row]]:
    entries, rows = list(_entries(summary)), []
    keys = [key for key in _COLUMNS if key not in ("utilisation", "kv") or any(entry.get(key) for *_, entry in entries)]
    for name, method, entry in entries:
        values = [_rounded(entry.get(key)) for key in keys]
        rows.append([name, method + _after_drawdown(summary), *values, entry["verdict"]])
        for label, form in _other_forms(method, entry):
            rows.append([name, f"{method}, {label}", *(_rounded(form.get(key)) for key in keys), None])
    return ["surface", "method", *(_COLUMNS[key] for key in keys), "verdict"], rows


def factor_table(summary: Summary) -> tuple[list[str], list[Row]]:
    """Every partial factor that was used."""
    combinations = summary["partial_factors"]
    rows: list[Row] = [
        [
            f"{key}, {label}",
            *(f"{each[key]:.2f}{' (unconfirmed)' * (key in each['unconfirmed'])}" for each in combinations),
        ]
        for key, label in _SYMBOLS.items()
    ]
    return ["partial factor", *(each["name"] for each in combinations)], rows


def conclusion(summary: Summary) -> str:
    """The verdict, and either what it rests on or each premise that failed with its remedy."""
    verdict, worst, premises = summary["verdict"], summary["governing"], summary["premises"]
    if failed := [premise for premise in premises if not premise["holds"]]:
        failed.sort(key=lambda premise: premise["otherwise"] != verdict)
        text = " Also, ".join(f"{premise['statement']}. {premise['remedy']}." for premise in failed)
        is_named = worst is None or worst["factor"] is None or f"{worst['factor']:.3f}" in text
        return f"{verdict.capitalize()}: {text}" + ("" if is_named else f" The {_measure(summary)} governs.")
    if worst["factor"] is None:
        return "Safe: nothing drives the slip bodies."
    moved = [premise["statement"] for premise in premises if premise["name"].endswith("_displacement")]
    has_code = "utilisation" in worst
    is_searched = summary["critical"] or summary["non_circular"]
    scope = "" if is_searched else " Only the given slips were checked, and a search may find a worse one."
    if verdict == "acceptable":
        side = "not below" if has_code else "not above"
        return f"Acceptable: the {_measure(summary)} is {side} 1, and {'; '.join(moved)}.{scope}"
    text = (
        f"Safe: the {'highest' if has_code else 'lowest'} {_measure(summary)} is {'below' if has_code else 'above'} 1."
    )
    if not (worst["kh"] or has_code or summary["required_static_factor"]):
        text += " No earthquake acts, and codes ask for a margin at rest; see stability.code."
    if summary["ground_displacement"] is not None:
        text += f" The ground in the run moves {summary['ground_displacement']:.3f} m."
    return text + scope


def _measure(summary: Summary) -> str:
    worst = summary["governing"]
    key = "utilisation" if worst.get("utilisation") is not None else "factor"
    return f"{key} {worst[key]:.3f} ({worst['surface']}, {worst['method']}{_after_drawdown(summary)})"


def assumptions(summary: Summary) -> list[str]:
    lines = []
    if summary["kh_source"] == "run":
        lines.append(f"Each surface has kh = χ · {summary['base_pga']:.3g} m/s² / g with its own χ from the run.")
    if summary["kv_source"] == "run":
        lines.append("Its own vertical peak in the run acts at the same time, down and up.")
    if summary["kh_source"] == "rule":
        pga = summary["surface_pga"]
        lines.append(f"kh = χ · {pga:.3g} m/s² / g with χ from 0.25 to 0.10, the rule for Rhenish spoil slopes.")
    if summary["kh_source"] == "height":
        lines.append("Each surface has the mean of kh over its body.")
    if summary["pore_pressure"] == "seepage":
        lines.append("Pore pressures come from the seepage solution.")
    if (method := summary["drawdown_method"]) is not None:
        lines.append(f"The drawdown after {_DRAWDOWNS[method]} presumes {_DRAWDOWN_PRESUMES[method]}.")
    if summary["pu_reading"] is not None:
        lines.append(f"Excess pore pressure follows pu in reading {_READINGS[summary['pu_reading']]}.")
    if summary["partial_factors"]:
        lines.append("Factors have characteristic values. Utilisation and verdict have design values.")
    if any(each["unconfirmed"] for each in summary["partial_factors"]):
        lines.append("Check the unconfirmed partial factors against the standard and its national annex.")
    estimates = (summary["governing"] or {}).get("displacement_estimates", {})
    if known := [f"{DISPLACEMENT_SOURCES[key]} {value:.3f} m" for key, value in estimates.items() if value]:
        lines.append(f"For comparison, the median displacement of the governing body by formula: {'; '.join(known)}.")
    if (compared := summary["hynes_griffin"]) is not None:
        line = f"For comparison, Hynes-Griffin and Franklin (1984) ask for a yield coefficient of {compared['kh']:.3f}"
        lowest = compared["lowest_yield_coefficient"]
        lines.append(line + ("." if lowest is None else f"; the lowest here is {lowest:.3f}."))
    return lines
