"""Computed beside published values. Nothing here flows back into a computation."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from statistics import median
from typing import Any

from fewave.study.statistics import kind_of


def compared(found: Mapping[str, Any], published: float | None) -> dict[str, Any]:
    """The deviation of the mean as a share of the published value, and whether the signals' range holds that value."""
    if published is None or not found["count"]:
        return {"published": published, "deviation": None, "within_range": None}
    rounding = 1e-9 * abs(published)
    return {
        "published": published,
        "deviation": (found["mean"] - published) / abs(published) if published else None,
        "within_range": found["min"] - rounding <= published <= found["max"] + rounding,
    }


def with_published(cases: Mapping[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The case, the key and the statistics of each quantity that has a published value."""
    for name, case in cases.items():
        yield from ((name, key, found) for key, found in case["quantities"].items() if found["published"] is not None)


def agreement(cases: Mapping[str, Any]) -> dict[str, Any] | None:
    """Of all published values, and of each kind of quantity."""
    kinds = defaultdict(list)
    for _, key, found in with_published(cases):
        kinds[kind_of(key)].append(found)
    if not kinds:
        return None
    everything = [found for of_kind in kinds.values() for found in of_kind]
    return {**_tally(everything), "kinds": {kind: _tally(of_kind) for kind, of_kind in kinds.items()}}


def _tally(quantities: list[dict[str, Any]]) -> dict[str, Any]:
    deviations = [abs(found["deviation"]) for found in quantities if found["deviation"] is not None]
    return {
        "count": len(quantities),
        "within_range": sum(found["within_range"] is True for found in quantities),
        "misses": sum(found["within_range"] is False for found in quantities),
        "median_deviation": median(deviations) if deviations else None,
        "largest_deviation": max(deviations, default=None),
    }
