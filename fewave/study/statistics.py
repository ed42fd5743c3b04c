"""The quantities of a run, and their statistics over the signals of a case."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

CONFIDENCE = 0.95
STATISTICS = ("count", "mean", "sd", "min", "p84", "p95", "max", "ci_low", "ci_high")
_BOOKKEEPING = ("format_version", "seconds", "resumed_from")  # they differ between two computations of one run
_OF_STABILITY = ("slips", "critical", "governing", "hynes_griffin")


def quantities_of(summary: Mapping[str, Any], stability: Mapping[str, Any] | None = None) -> dict[str, float]:
    """Every number by its dotted key. `chi_both` and `chi_surface_both` are the larger of the two signs of F₁."""
    values = {key: value for key, value in summary.items() if key not in _BOOKKEEPING}
    values["slips"] = {name: {**slip, **_both_signs(slip)} for name, slip in summary["slips"].items()}
    if stability is not None:
        values["stability"] = {key: stability.get(key) for key in _OF_STABILITY}
    return dict(_numbers(values))


def _both_signs(slip: Mapping[str, Any]) -> dict[str, Any]:
    def larger(*pair: float | None) -> float | None:
        return max((value for value in pair if value is not None), default=None)

    opposite = slip["chi_surface_opposite"]
    return {
        "chi_both": larger(slip["chi"], slip["chi_opposite"]),
        "chi_surface_both": {point: larger(chi, opposite[point]) for point, chi in slip["chi_surface"].items()},
    }


def _numbers(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _numbers(value, f"{prefix}{key}.")
        elif type(value) in (int, float) and math.isfinite(value):
            yield prefix + key, value


def kind_of(key: str) -> str:
    """What a quantity is, whichever slip or point it belongs to: "chi", "chi_surface", "pga", "area"."""
    by_point = re.match(r"slips\..+\.(chi_surface(?:_opposite|_both)?)\.", key)
    return by_point[1] if by_point else key.rpartition(".")[2]


def statistics(values: Sequence[float]) -> dict[str, Any]:
    """The sample's standard deviation, percentiles interpolated between ranks, and Student's interval of the mean."""
    if not values:
        return {**dict.fromkeys(STATISTICS), "count": 0}
    count, lowest, highest = len(values), min(values), max(values)
    mean = min(max(math.fsum(values) / count, lowest), highest)  # exact for a constant
    p84, p95 = np.percentile(values, [84, 95]).tolist() if highest > lowest else (mean, mean)
    found = {"count": count, "mean": mean, "sd": None, "min": lowest, "p84": p84, "p95": p95, "max": highest}
    if count == 1:
        return {**found, "ci_low": None, "ci_high": None}
    sd = math.sqrt(math.fsum((value - mean) ** 2 for value in values) / (count - 1))
    half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * sd / math.sqrt(count)
    return {**found, "sd": sd, "ci_low": mean - half, "ci_high": mean + half}
