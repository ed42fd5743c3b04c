"""The signals of each case, held against Eurocode 8's rules for sets of accelerograms."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from fewave.base.errors import InputError
from fewave.model.study import SignalSet, Study, anchored
from fewave.results.result import RESULT, Result
from fewave.study.cases import Case
from signals import Signal, SignalError, Spectrum, check_set, design_spectrum

EUROCODE = "ec8:"  # how the names of its spectra begin


def target_of(study: Study, case: Case) -> tuple[Spectrum, float | None] | None:
    """The spectrum and its peak [m/s²]. Without [signal_set], only signals made for Eurocode 8 have one."""
    settings, model = study.table.signal_set, case.runs[0].model
    motion, key = model.motion, f"case {case.name!r}: signal_set"
    if settings is None:
        is_eurocode = motion and motion.built_in and motion.built_in.name.startswith(EUROCODE)
        if not (is_eurocode and model.slips and not case.chart_bodies):
            return None
        settings = SignalSet()
    if motion is None or (name := settings.spectrum or motion.spectrum) is None:
        raise study.error(f"{key}.spectrum", 'this value is missing; name the spectrum, as in "ec8:1:A"')
    if settings.period is None and not model.slips:
        raise study.error(f"{key}.period", "this value is missing; give T₁ in s, or a slip body whose period counts")
    try:
        spectrum = design_spectrum(anchored({"spectrum": name}, study.path.parent)["spectrum"])
    except SignalError as error:
        raise study.error(f"{key}.spectrum", error) from None
    pga = settings.pga or motion.peak or motion.base_pga
    if pga is None and spectrum.pga is None and study.table.signal_set is not None:
        raise study.error(f"{key}.pga", 'this value is missing; give a_g·S, as in "0.2 g"')
    return spectrum, pga


def set_check(study: Study, case: Case, records: Sequence[Mapping[str, Any]], folder: Path) -> dict[str, Any] | None:
    """Of the signals of the case's finished runs. `required` says that the study asked for it."""
    finished = [record for record in records if record["status"] == "finished"]
    if not finished or (target := target_of(study, case)) is None:
        return None
    (spectrum, pga), settings = target, study.table.signal_set
    about = {"spectrum": spectrum.name, "required": settings is not None}
    try:
        results = [Result(folder / record["folder"] / RESULT) for record in finished]
        period = (settings and settings.period) or _body_periods(results[0])
        is_artificial = case.runs[0].model.motion is not None and case.runs[0].model.motion.file is None
        found = check_set([_as_applied(result) for result in results], spectrum, pga, period, is_artificial)
    except (InputError, SignalError) as error:
        return about | {"passed": False, "failures": [f"it could not be checked: {error}"]}
    failures = found.failures
    if study.table.design.statistic == "mean" and found.design_value == "worst":
        failures = [*failures, 'the mean response needs seven signals; add some, or set design.statistic = "max"']
    return about | dataclasses.asdict(found) | {"failures": failures, "passed": not failures}


def _body_periods(result: Result) -> tuple[float, float]:
    if not (periods := [slip["period"] for slip in result.slips.values() if "period" in slip]):
        raise InputError("runs of fewave 0.2.0 hold no periods; give signal_set.period")
    return min(periods), max(periods)


def _as_applied(result: Result) -> Signal:
    """The horizontal motion where it was given, with the peak that it had in the run."""
    target, given = result.summary.get("deconvolution"), result.signal("given")
    assert given is not None
    return given.scaled_to(target["target_pga"] if target else result.base_pga) if given.pga else given


def set_warnings(cases: Mapping[str, Any]) -> Iterator[str]:
    for name, case in cases.items():
        if (found := case["signal_set"]) and found["required"] and not found["passed"]:
            yield f"case {name!r}: its signals do not meet Eurocode 8: {'; '.join(found['failures'])}"
