"""From a study to its runs: cases × sweep × signals, each with its own model."""

import itertools
import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fewave.base.errors import InputError
from fewave.model import Model
from fewave.model.fingerprint import KEY_LENGTH, digest, run_fingerprint, site_fingerprint
from fewave.model.overrides import with_overrides
from fewave.model.study import CaseTable, Study, anchored
from fewave.stability.verdict.refusals import refuse_bad_model
from fewave.study.chart_bodies import ChartBody, chart_bodies
from fewave.study.limits import check_size

ONLY_CASE = "base"  # the name of a study's case if it lists none
_CHECK_ONLY = {"stability", "reinforcement"}  # what a run's fingerprint leaves out


@dataclass(frozen=True)
class Run:
    signal: str  # "seed 3", or the record's name
    model: Model
    key: str  # equal for runs that are the same computation
    ground: str  # equal for those that have the same state at rest
    check: str | None  # the same for its stability check, if it has one


@dataclass(frozen=True)
class Case:
    name: str
    listed_as: str  # its name without the sweep
    swept: tuple[str, ...]  # such as "motion.pga=1.6"
    group: str
    changes: dict[str, Any]  # to the model, by the case and the sweep
    published: dict[str, float]
    runs: list[Run]
    chart_bodies: dict[str, ChartBody]  # slips of its models that count only in the chart


@dataclass
class Expansion:
    cases: list[Case] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def expand(study: Study) -> Expansion:
    table = study.table
    listed = table.cases or (CaseTable(name=ONLY_CASE),)
    sweep = {key: values for key, values in table.sweep.items() if key not in study.final_changes}
    combinations = math.prod(map(len, sweep.values()))
    signals = sum(len(case.seeds or case.records or table.seeds or table.records or [None]) for case in listed)
    check_size(study.path, combinations * len(listed), combinations * signals)

    expansion = Expansion()
    for case in listed:
        for key in sweep.keys() & case.set.keys():
            raise study.error(f'sweep."{key}"', f"case {case.name!r} sets it too; remove one of the two")
        for labels, swept in _combinations(sweep):
            name = ", ".join([case.name, *labels] if table.cases or not labels else labels)
            expansion.cases.append(_case(study, case, name, labels, swept, expansion.warnings))
    for name, count in Counter(case.name for case in expansion.cases).items():
        if count > 1:
            raise study.error("sweep", f"gives the case {name!r} {count} times; list each value once")
    if table.seeds and not any(case.seeds or case.records for case in listed):
        _refuse_unused_seeds(study, expansion.cases)
    return expansion


def _refuse_unused_seeds(study: Study, cases: list[Case]) -> None:
    """Cases that choose their own file or pulse run once. If it is the model that has none to seed, that is a slip."""
    motion = study.model_values.get("motion")
    has_spectrum = isinstance(motion, dict) and "spectrum" in motion
    if not has_spectrum and not any(case.runs[0].model.motion and case.runs[0].model.motion.spectrum for case in cases):
        raise study.error("seeds", "they need a model with motion.spectrum; set it, list records, or remove seeds")


def _combinations(sweep: Mapping[str, list[Any]]) -> Iterator[tuple[list[str], dict[str, Any]]]:
    for values in itertools.product(*sweep.values()):
        swept = dict(zip(sweep, values, strict=True))
        yield [f"{key}={_label(value)}" for key, value in swept.items()], swept


def _label(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _case(
    study: Study, case: CaseTable, name: str, labels: list[str], swept: dict[str, Any], warnings: list[str]
) -> Case:
    source, values = f"{study.path}: {study.model_path.name}, case {name!r}", study.model_values
    layers = (study.table.changes, case.changes, swept, study.final_changes)
    for changes in layers:
        values = with_overrides(values, anchored(changes, study.path.parent), source)
    signals = _signals(study, case, values, {key for changes in layers for key in changes})

    def model_for(signal: Mapping[str, Any], output: Mapping[str, Any]) -> Model:
        given = with_overrides(values, signal, source)
        if isinstance(given.setdefault("output", {}), dict):
            given["output"] = {**output, **given["output"]}
        return Model.from_values(given, study.model_path.parent, source)

    first = model_for(signals[0][1], {})
    is_checked = _is_checked(study, first, "stability" in values, warnings)
    check = digest(first.model_dump(mode="json", include=_CHECK_ONLY, exclude_defaults=True)) if is_checked else None
    bodies = {} if study.table.chart is None else chart_bodies(first, study.table.chart)
    slips = {f'slips."{slip}"': body.slip for slip, body in bodies.items()}
    runs = []
    for label, signal in signals:
        model = model_for(signal | slips, {"report": False, "chi_map": is_checked})
        runs.append(Run(label, model, run_fingerprint(model)[:KEY_LENGTH], site_fingerprint(model), check))
    warnings += _case_warnings(name, runs)
    changes = {**case.changes, **swept}
    return Case(name, case.name, tuple(labels), case.group or name, changes, case.published, runs, bodies)


def _signals(study: Study, case: CaseTable, values: dict[str, Any], changed: set[str]) -> list[tuple[str, dict]]:
    """Each signal's name, and the keys that select it."""
    chosen = case if case.seeds or case.records else study.table
    motion = values.get("motion")
    if chosen.records:
        for key in changed & {"motion.file", "motion.spectrum", "motion.sine", "motion.ricker"}:
            raise study.error(key, "the records take its place; remove one of the two")
        return [_record(study, record) for record in chosen.records]
    if chosen.seeds and (chosen is case or (isinstance(motion, dict) and "spectrum" in motion)):
        if "motion.seed" in changed:
            raise study.error("motion.seed", "the study's seeds take its place; write seeds = [3] for one seed")
        return [(f"seed {seed}", {"motion.seed": seed}) for seed in chosen.seeds]
    return [("the model's signal", {})]


def _record(study: Study, record: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    keys = anchored(record, study.path.parent)
    keys["file"] = str((study.path.parent / Path(record["file"]).expanduser()).absolute())
    label = " ".join(str(record[key]) for key in ("file", "component") if key in record)
    return str(keys.pop("name", label)), {f"motion.{key}": value for key, value in keys.items()}


def _is_checked(study: Study, model: Model, has_table: bool, warnings: list[str]) -> bool:
    """Whether the stability is checked after each run."""
    wanted = study.table.stability
    if wanted is False or (wanted is None and not has_table):
        return False

    try:
        refuse_bad_model(model)
    except InputError as error:
        if wanted:
            raise
        warnings.append(f"the stability is not checked: {error}")
        return False
    return True


def _case_warnings(name: str, runs: list[Run]) -> list[str]:
    found = []
    if (repeated := len(runs) - len({run.key for run in runs})) > 0:
        found.append(f"case {name!r}: {repeated} of its signals repeat another one, and count again in the statistics")
    verticals = [run.model.motion.vertical if run.model.motion else None for run in runs]
    if len(runs) > 1 and verticals[0] is not None and verticals.count(verticals[0]) == len(runs):
        found.append(f"case {name!r}: all signals have the same vertical component; a record may name its own")
    return found
