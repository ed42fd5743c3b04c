"""The design chart: one formula for χ of all bodies of a study, and its error on slopes that the fit has not seen."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fewave.base.text import write_csv
from fewave.study.design import rounded_up, run_reservations

CHART_CSV = "chart.csv"
HELD_OUT = 4  # one slope in so many
FEWEST_SLOPES = 8  # with fewer, the error on other slopes is itself little known
LEAST_VARIATION = 0.03  # a term needs this standard deviation, beyond what the terms before it explain
DECIMALS = 3  # of the coefficients. Errors are those of the formula as it is printed.

Records = Sequence[Mapping[str, Any]]
Table = dict[str, np.ndarray]


class Variable(NamedTuple):
    """ln χ is a sum of polynomials, each in the logarithm of one dimensionless number."""

    column: str
    label: str
    symbol: str
    degree: int
    reference: float = 1.0  # at which its factor is 1

    def logarithm(self, values: np.ndarray) -> np.ndarray:
        return np.log(values / self.reference)


VARIABLES = (
    Variable("period_ratio", "Ts/Tm", "s", 2),
    Variable("pga", "a/g", "p", 1, 0.1),
    Variable("thickness", "d/H", "t", 1),
)
RANGES = {
    **{each.column: each.label for each in VARIABLES},
    "behind_crest": "exit behind the crest / H",
    "height": "H [m]",
    "ratio": "inclination, 1 : n",
    "bedrock_depth": "bedrock under the toe / H",
    "mean_period": "Tm [s]",
}


def body_table(records: Records) -> Table:
    """A row for each body of each finished run; NaN stands for a missing value. Empty if there are none."""
    rows = [
        {"case": record["case"], "signal": record["signal"], **row}
        for record in records
        for row in record.get("chart", ())
    ]
    if not rows:
        return {}
    table = {key: np.array([np.nan if row[key] is None else row[key] for row in rows]) for key in rows[0]}
    table["period_ratio"] = table["period"] / table["mean_period"]
    return table


def held_out_slopes(slopes: set[str]) -> list[str]:
    """A quarter. Their names are digests of their outlines, so the choice owes nothing to their order or results."""
    return sorted(slopes)[: math.ceil(len(slopes) / HELD_OUT)] if len(slopes) > 1 else []


def factor(fit: Mapping[str, Any], variable: Variable, values: np.ndarray) -> np.ndarray:
    """By which one variable multiplies χ."""
    return np.exp(np.polyval([*fit["coefficients"][variable.symbol][::-1], 0], variable.logarithm(values)))


def mean_chi(fit: Mapping[str, Any], table: Table) -> np.ndarray:
    return math.exp(fit["constant"]) * np.prod([factor(fit, each, table[each.column]) for each in VARIABLES], axis=0)


def _fitted(table: Table) -> dict[str, Any]:
    """Least squares. A term that the study does not vary by itself is left out, the higher powers first."""
    columns, terms = [np.ones(len(table["chi"]))], []
    for power in range(1, 1 + max(each.degree for each in VARIABLES)):
        for variable in (each for each in VARIABLES if each.degree >= power):
            term, earlier = variable.logarithm(table[variable.column]) ** power, np.column_stack(columns)
            if np.std(term - earlier @ np.linalg.lstsq(earlier, term)[0]) >= LEAST_VARIATION:
                columns.append(term)
                terms.append((variable.symbol, power))
    constant, *found = np.linalg.lstsq(np.column_stack(columns), np.log(table["chi"]))[0].round(DECIMALS).tolist()
    by_term = dict(zip(terms, found, strict=True))
    coefficients = {
        each.symbol: [by_term.get((each.symbol, power), 0.0) for power in range(1, each.degree + 1)]
        for each in VARIABLES
    }
    return {"constant": constant, "coefficients": coefficients} | _written(constant, coefficients)


def _written(constant: float, coefficients: Mapping[str, list[float]]) -> dict[str, str]:
    terms = "".join(
        f" {value:+.{DECIMALS}f} {symbol}{power}".replace(" +", " + ").replace(" -", " - ")
        for symbol, values in coefficients.items()
        for power, value in zip(("", "²", "³"), values, strict=False)
        if value
    )
    meanings = (
        f"{each.symbol} = ln({'' if each.reference == 1 else f'{1 / each.reference:g} '}{each.label})"
        for each in VARIABLES
        if any(coefficients[each.symbol])
    )
    return {"formula": f"ln χ = {constant:.{DECIMALS}f}{terms}".replace("-", "−"), "symbols": ", ".join(meanings)}


def _p84_factor(residuals: np.ndarray) -> float:
    """On the formula, so that it covers 84 % of these bodies: by their count, and if they are lognormal."""
    lognormal = residuals.mean() + residuals.std()
    return rounded_up(math.exp(max(lognormal, np.quantile(residuals, 0.84, method="higher"))))


def _part(residuals: np.ndarray) -> dict[str, float | None]:
    """Of some values of ln(computed χ / formula). The error is taken about zero, and the bias is their mean."""
    if not len(residuals):
        return {"count": 0, **dict.fromkeys(("error", "bias", "error_without_bias", "p84_factor"))}
    return {
        "count": len(residuals),
        "error": float(np.sqrt(np.mean(residuals**2))),
        "bias": float(residuals.mean()),
        "error_without_bias": float(residuals.std()),
        "p84_factor": _p84_factor(residuals),
    }


def chart_of(records: Records, cases: Mapping[str, Any]) -> dict[str, Any]:
    """The study's `chart`. Runs that break a premise stay in it, and make it invalid."""
    table, reservations = body_table(records), list(run_reservations(cases))
    if not table:
        nothing = dict.fromkeys(("fit", "scatter", "held_out_error"))
        return {"count": 0, **nothing, "valid": False, "reservations": [*reservations, "no shaken run has finished"]}
    slopes = set(table["slope"].tolist())
    is_held_out = np.isin(table["slope"], held_out := held_out_slopes(slopes))
    seen = {key: values[~is_held_out] for key, values in table.items()}
    fit = _fitted(seen)
    residuals = np.log(table["chi"] / mean_chi(fit, table))
    fitted, unseen = _part(residuals[~is_held_out]), _part(residuals[is_held_out])
    fit["p84_factor"] = max(fitted["p84_factor"] or 1.0, unseen["p84_factor"] or 1.0)
    of_formula = np.log(table["chi"] / table["chi_rathje_antonakos"])
    in_range = is_held_out & np.isfinite(of_formula)
    motions = sorted(set(table["base_motion"].tolist()))
    if len(slopes) < FEWEST_SLOPES:
        reservations.append(f"it needs {FEWEST_SLOPES} different slopes or more, and has {len(slopes)}")
    if len(motions) > 1:
        reservations.append("χ refers to a rock outcrop in some runs, and to a rigid base in others")
    return {
        "count": len(residuals),
        "fit": fit,
        "scatter": fitted["error"],
        "held_out_error": unseen["error"],
        "valid": not reservations,
        "reservations": reservations,
        "slopes": len(slopes),
        "runs": sum(bool(record["chart"]) for record in records),
        "base_motion": " or ".join(motions),
        "range": {key: [float(seen[key].min()), float(seen[key].max())] for key in RANGES},
        "fitted": fitted,
        "held_out": {"slopes": held_out, **unseen},
        "soils": {soil: _part(residuals[table["soil"] == soil]) for soil in dict.fromkeys(table["soil"].tolist())},
        "comparison": {"chart": _part(residuals[in_range]), "rathje_antonakos": _part(of_formula[in_range])},
    }


def chart_warnings(chart: Mapping[str, Any] | None) -> Iterator[str]:
    if chart is not None and not chart["valid"]:
        yield f"the chart is not valid for design: {'; '.join(chart['reservations'])}"


def with_formula(table: Table, chart: Mapping[str, Any]) -> Table:
    mean, held_out = mean_chi(chart["fit"], table), np.isin(table["slope"], chart["held_out"]["slopes"])
    return table | {"chi_mean": mean, "chi_p84": chart["fit"]["p84_factor"] * mean, "held_out": held_out}


def write_chart_table(folder: Path, chart: Mapping[str, Any], records: Records) -> None:
    table = (
        with_formula(body_table(records), chart)
        if chart["count"]
        else dict.fromkeys(("case", "signal", "slope"), np.zeros(0))
    )
    broken = [" ".join(record["broken_premises"]) for record in records for _ in record["chart"]]
    rows = zip(*(column.tolist() for column in table.values()), broken, strict=True)
    write_csv(folder / CHART_CSV, [*table, "broken_premises"], rows)


def holds_chart_table(folder: Path) -> bool:
    """Whether its chart.csv is a study's, and not a file of the user's."""
    if not (folder / CHART_CSV).is_file():
        return False
    with (folder / CHART_CSV).open(encoding="utf-8-sig", errors="replace") as file:
        return bool(re.match("case.signal.slope", file.read(20)))
