"""Ratios between cases or bodies, and other readings of a published value.

A source that used one signal shares that signal's luck among all its values. It largely cancels in a ratio, which is
therefore the sharper test.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from fewave.model.study import Comparison
from fewave.study.cases import Case
from fewave.study.published import compared
from fewave.study.statistics import statistics

Records = Sequence[Mapping[str, Any]]


def comparisons_of(
    comparisons: Sequence[Comparison], cases: Sequence[Case], records: Mapping[str, Records]
) -> tuple[list[dict[str, Any]], list[str]]:
    """The statistics of each comparison in each of its cases that was run, and warnings. `records` are by case."""
    by_place = {(case.listed_as, case.swept): case for case in cases}
    rows, warnings = [], []
    for comparison in comparisons:
        for case in cases:
            other = by_place.get((comparison.to_case or case.listed_as, case.swept))
            is_wanted = case.listed_as in comparison.cases if comparison.cases else case.listed_as != comparison.to_case
            if not is_wanted or other is None:
                continue
            found = statistics(_values(comparison, records[case.name], records[other.name]))
            if not found["count"]:
                warnings.append(f"comparison {comparison.title!r}: no signal of case {case.name!r} has its quantities")
            row = {**comparison.model_dump(exclude={"cases"}), "case": case.name, **found}
            rows.append(row | compared(found, _published(comparison, case, other)))
    return rows, warnings


def _by_signal(records: Records, quantity: str) -> dict[str, float]:
    return {record["signal"]: record["quantities"][quantity] for record in records if quantity in record["quantities"]}


def _values(comparison: Comparison, own: Records, others: Records) -> list[float]:
    values = _by_signal(own, comparison.quantity)
    if not comparison.is_ratio:
        return list(values.values())
    divisors = _by_signal(others, comparison.to_quantity or comparison.quantity)
    return [value / divisors[signal] for signal, value in values.items() if divisors.get(signal)]


def _published(comparison: Comparison, case: Case, other: Case) -> float | None:
    if isinstance(comparison.published, float | int):
        return comparison.published
    value = case.published.get(comparison.published or comparison.quantity)
    if value is None or not comparison.is_ratio:
        return value
    divisor = other.published.get(comparison.to_quantity or comparison.published or comparison.quantity)
    return value / divisor if divisor else None
