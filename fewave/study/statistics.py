"""The quantities of a run, and their statistics over the signals of a case."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from scipy.special import nctdtrit, ndtri, stdtrit

from fewave.dynamics.recording.coefficients import design_values
from fewave.model.study import DESIGN_CONFIDENCE

CONFIDENCE = 0.95  # of the interval of the mean
PERCENTILES = {"p84": 0.84, "p95": 0.95}
STATISTICS = ("count", "mean", "sd", "min", "p84", "p95", "max", "ci_low", "ci_high")
UPPER_LIMITS = tuple(f"{name}_upper" for name in PERCENTILES)
_LARGEST_EXPONENT = 700  # a float holds no more
_BOOKKEEPING = ("format_version", "seconds", "resumed_from")  # they differ between two computations of one run
_OF_STABILITY = ("slips", "critical", "static", "faces", "governing", "hynes_griffin")


def quantities_of(
    summary: Mapping[str, Any], gravity: float, stability: Mapping[str, Any] | None = None
) -> dict[str, float]:
    """Every number by its dotted key. `chi_both` and `chi_surface_both` are the larger of the two signs of F₁."""
    values = {key: value for key, value in summary.items() if key not in _BOOKKEEPING}
    values["slips"] = {name: _completed(slip, summary["base_pga"], gravity) for name, slip in summary["slips"].items()}
    if stability is not None:
        values["stability"] = {key: stability.get(key) for key in _OF_STABILITY}
    return dict(_numbers(values))


def _completed(slip: Mapping[str, Any], base_pga: float, gravity: float) -> dict[str, Any]:
    """The design values come first. Runs of 0.2.0 do not hold them."""
    design, opposite = design_values(slip["chi"], slip["chi_opposite"], base_pga, gravity), slip["chi_surface_opposite"]
    at_points = {
        point: max((value for value in (chi, opposite[point]) if value is not None), default=None)
        for point, chi in slip["chi_surface"].items()
    }
    return {**design, **slip, "chi_both": design["chi_design"], "chi_surface_both": at_points}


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


def statistics(values: Sequence[float], confidence: float = DESIGN_CONFIDENCE) -> dict[str, Any]:
    """The sample's standard deviation, percentiles interpolated between ranks, and Student's interval of the mean.

    `p84_upper` and `p95_upper` are not below the true percentiles with that `confidence`.
    """
    if not values:
        return {**dict.fromkeys(STATISTICS + UPPER_LIMITS), "count": 0}
    ordered = sorted(values)
    count, (mean, sd) = len(values), _mean_and_sd(ordered)
    found: dict[str, Any] = {"count": count, "mean": mean, "sd": sd, "min": ordered[0], "max": ordered[-1]}
    for name, share in PERCENTILES.items():
        rank, rest = divmod(share * (count - 1), 1)
        below, above = ordered[int(rank)], ordered[min(int(rank) + 1, count - 1)]
        found[name] = below + rest * (above - below)
        found[f"{name}_upper"] = max(found[name], _tolerance_limit(ordered, share, confidence)) if sd else mean
    if count == 1:
        return {**found, "sd": None, "ci_low": None, "ci_high": None}
    half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * sd / math.sqrt(count)
    return {**found, "ci_low": mean - half, "ci_high": mean + half}


def _mean_and_sd(ordered: Sequence[float]) -> tuple[float, float]:
    mean = min(max(math.fsum(ordered) / len(ordered), ordered[0]), ordered[-1])  # exact for a constant
    return mean, math.sqrt(math.fsum((value - mean) ** 2 for value in ordered) / max(len(ordered) - 1, 1))


def _tolerance_limit(ordered: Sequence[float], share: float, confidence: float) -> float:
    """The one-sided limit of a lognormal population, or of a normal one if the quantity is not positive."""
    is_positive = ordered[0] > 0
    mean, sd = _mean_and_sd([math.log(value) for value in ordered] if is_positive else ordered)
    limit = mean + tolerance_factor(len(ordered), share, confidence) * sd
    return math.exp(min(limit, _LARGEST_EXPONENT)) if is_positive else limit


@cache
def tolerance_factor(count: int, share: float, confidence: float) -> float:
    """The k for which mean + k·sd of `count` normal values exceeds that `share` of all, with that `confidence`."""
    root = math.sqrt(count)
    return float(nctdtrit(count - 1, ndtri(share) * root, confidence)) / root
