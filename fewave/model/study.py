"""The study file: its keys, and how the command line changes them."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictBool,
    ValidationError,
    field_validator,
    model_validator,
)

from fewave.base.errors import InputError
from fewave.base.limits import MAX_RUNS
from fewave.examples import example_path
from fewave.model import read_toml
from fewave.model.overrides import with_overrides
from fewave.model.table import BadKey, Table, explain, unknown
from fewave.model.units import Acceleration, Count, Number, Positive, Time

FORMAT_VERSION = 1
DESIGN_CONFIDENCE = 0.75
THICKNESSES, EXITS = (0.1, 0.2, 0.35, 0.5, 0.7, 1.0), (0.05, 0.4, 1.0, 2.0)
_PATH_KEYS = ("file", "spectrum", "surface", "piezometric_line", "result", "layers", "curves")


def dotted(table: Any, prefix: str = "") -> Any:
    """TOML reads motion.pga = 1 without quotes as nested tables; this makes it the same as "motion.pga" = 1."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        name = f'{prefix}"{key}"' if prefix and "." in key else prefix + key
        is_nested = isinstance(value, dict) and value and (prefix or "." not in key)
        flat |= dotted(value, f"{name}.") if is_nested else {name: value}
    return flat


def _as_text(name: Any) -> Any:
    return str(name) if type(name) in (int, float) else name


Name = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]


def _one_word(text: str) -> str:
    if not re.fullmatch(r"[\w.,:=+@/-]+", text):
        raise ValueError(f'expected one word without blanks, such as "short" or "--qos=high", not {text!r:.60}')
    return text


Word = Annotated[str, AfterValidator(_one_word)]


class _Variation(Table):
    """What the study and each of its cases may say."""

    seeds: Annotated[tuple[Annotated[Count, Field(ge=0)], ...], Field(min_length=1)] | None = None
    records: Annotated[tuple[dict[str, Any], ...], Field(min_length=1)] | None = None
    set: Annotated[dict[str, Any], BeforeValidator(dotted)] = Field(default_factory=dict)
    unset: tuple[str, ...] = ()

    @field_validator("seeds", mode="before")
    @classmethod
    def _count_or_list(cls, seeds: Any) -> Any:
        if seeds is None or isinstance(seeds, list):
            return seeds
        if type(seeds) is not int or seeds < 1:
            raise ValueError(f"expected a count of at least 1, or a list such as [3, 4], not {seeds!r:.60}")
        if seeds > MAX_RUNS:
            raise ValueError(f"gives {seeds:,} runs, and the limit is {MAX_RUNS:,}; use fewer")
        return list(range(1, seeds + 1))

    @field_validator("records", mode="before")
    @classmethod
    def _files_or_tables(cls, records: Any) -> Any:
        if records is None:
            return None
        tables = [
            {"file": each} if isinstance(each, str) else each
            for each in (records if isinstance(records, list) else [records])
        ]
        for table in tables:
            if not isinstance(table, dict) or not isinstance(table.get("file"), str):
                raise ValueError(f'expected "a.AT2" or {{ file = "a.txt", unit = "g" }}, not {table!r:.60}')
        return tables

    @model_validator(mode="after")
    def _one_kind_of_signal(self) -> "_Variation":
        if self.seeds and self.records:
            raise BadKey("records", "give either seeds or records; for both, give each to a case of its own")
        return self

    @property
    def changes(self) -> dict[str, Any]:
        return {**dict.fromkeys(self.unset), **self.set}


class CaseTable(_Variation):
    name: Name
    group: Name | None = None  # its row in the design table
    published: Annotated[dict[str, Number], BeforeValidator(dotted)] = Field(default_factory=dict)


class Design(Table):
    statistic: Literal["mean", "p84", "p95", "max"] = "p84"
    confidence: Annotated[Number, Field(ge=0.6, le=0.99)] = DESIGN_CONFIDENCE  # that a percentile is not too low
    points: tuple[str, ...] | None = None  # those that χ° may refer to; without it, all


class Comparison(Table):
    """A quantity of some cases, or its ratio to another one under the same signal, beside a published value."""

    title: Name
    quantity: str
    cases: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None  # without it, all
    to_case: Name | None = None
    to_quantity: str | None = None
    published: Number | str | None = None  # a value, or the quantity whose published value it is

    @property
    def is_ratio(self) -> bool:
        return bool(self.given("to_case", "to_quantity"))


class ChartSettings(Table):
    """The bodies of the chart are the circles from the toe with each of these sizes, as shares of the height."""

    thickness: Annotated[tuple[Annotated[Number, Positive], ...], Field(min_length=1, max_length=20)] = THICKNESSES
    behind_crest: Annotated[tuple[Number, ...], Field(min_length=1, max_length=20)] = EXITS


class SignalSet(Table):
    """What the signals of each case are held against, by the rules of Eurocode 8."""

    spectrum: str | None = None  # without it, that of the model
    pga: Annotated[Acceleration, Positive] | None = None  # a_g·S; likewise
    period: Time | tuple[Time, Time] | None = None  # T₁, or its range; without it, the periods of the slip bodies


class Slurm(Table):
    """The jobs of `--scheduler slurm`. Its texts go into a job's script, so each is a single word."""

    jobs: Annotated[Count, Field(ge=1, le=1000)] = 4
    workers: Annotated[Count, Field(ge=1, le=1000)] = 1  # of each job
    memory_gb: Annotated[Number, Field(gt=0)] = 2.0  # of each worker
    walltime: Annotated[str, Field(pattern=r"^[0-9][0-9:-]*$")] = "04:00:00"
    partition: Word | None = None
    account: Word | None = None
    interface: Word | None = None  # of the network, on the login node and the others
    directives: tuple[Word, ...] = ()  # further options of sbatch


class StudyTable(_Variation):
    format_version: Annotated[Count, Field(ge=1)] = FORMAT_VERSION
    title: str = ""
    description: str = ""
    model: Annotated[str, AfterValidator(os.path.expanduser)] | None = None
    example: str | None = None
    cases: tuple[CaseTable, ...] = ()
    sweep: Annotated[dict[str, Any], BeforeValidator(dotted)] = Field(default_factory=dict)
    stability: StrictBool | None = None
    design: Design = Field(default_factory=Design)
    comparisons: tuple[Comparison, ...] = ()
    chart: ChartSettings | None = None
    signal_set: SignalSet | None = None
    slurm: Slurm = Field(default_factory=Slurm)

    @model_validator(mode="after")
    def _is_complete(self) -> "StudyTable":
        if len(self.given("model", "example")) != 1:
            raise BadKey("model", 'give either model = "FILE.toml" or example = "NAME"')
        for name, count in Counter(case.name for case in self.cases).items():
            if count > 1:
                raise BadKey("cases", f"{count} cases are named {name!r}; give each its own name")
        names = [case.name for case in self.cases]
        for number, comparison in enumerate(self.comparisons, 1):
            for name in (*(comparison.cases or ()), *filter(None, [comparison.to_case])):
                if name not in names:
                    reason = unknown(name, names, "case") if names else "there are no [[cases]]"
                    raise BadKey(f"comparisons[{number}]", reason)
        for key, values in self.sweep.items():
            if not isinstance(values, list) or not values:
                raise BadKey(f'sweep."{key}"', f"expected a list of values such as [27, 30], not {values!r:.60}")
        return self


@dataclass(frozen=True)
class Study:
    path: Path
    table: StudyTable
    given: dict[str, Any]  # the file's keys after --set
    model_path: Path
    model_values: dict[str, Any]  # as in the model's file
    final_changes: dict[str, Any]  # from the command line, for every model

    def error(self, key: str, message: object) -> InputError:
        return InputError(f"{self.path}: {key}: {message}")


def anchored(changes: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Values that name a file in `folder` become absolute paths; any other path stays relative to the model."""

    def anchor(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return anchored(value, folder)
        is_path = isinstance(value, str) and key.rpartition(".")[2] in _PATH_KEYS and os.path.exists(folder / value)
        return str((folder / value).absolute()) if is_path else value

    return {key: anchor(key, value) for key, value in changes.items()}


def load_study(
    path: Path, overrides: Mapping[str, Any] | None = None, cases: str | Sequence[str] | None = None
) -> Study:
    """`overrides` are those of --set, for the study or its models. `cases` are names, or one text with commas."""
    overrides = overrides or {}
    own = {key: value for key, value in overrides.items() if _is_study_key(key, value)}
    final_changes = anchored({key: value for key, value in overrides.items() if key not in own}, Path())
    values = _overridden(read_toml(path), own, path)
    table = _validated(values, path)
    if cases is not None:
        table = table.model_copy(update={"cases": _selected(table, cases, path)})
    try:
        model_path = example_path(str(table.example)) if table.model is None else path.parent / table.model
        model_values = read_toml(model_path)
    except InputError as error:
        raise InputError(f"{path}: {table.given('model', 'example')[0]}: {error}") from None
    return Study(path, table, values, model_path, model_values, anchored(final_changes, path.parent))


def _is_study_key(key: str, value: Any) -> bool:
    """`stability = true` is the study's, and the table of that name is the model's."""
    first = key.replace("[", ".").partition(".")[0]
    return first in StudyTable.model_fields and (first != "stability" or (key == first and not isinstance(value, dict)))


def _overridden(values: dict[str, Any], overrides: dict[str, Any], path: Path) -> dict[str, Any]:
    """Setting one of two alternatives removes the other. Seeds and records also replace those of a case."""
    for pair in (("seeds", "records"), ("model", "example")):
        if overrides.keys() & set(pair):
            values = {key: value for key, value in values.items() if key not in pair}
    for case in values["cases"] if isinstance(values.get("cases"), list) else ():
        if isinstance(case, dict):
            case |= {key: overrides[key] for key in ("seeds", "records") if key in overrides and key in case}
    others = {}
    for key, value in overrides.items():
        table, _, inner = key.partition(".")
        if table in ("sweep", "set") and inner and isinstance(values.get(table, {}), dict):
            values[table] = {**dotted(values.get(table, {})), inner.strip('"'): value}
        else:
            others[key] = value
    return with_overrides(values, others, str(path))


def _validated(values: dict[str, Any], path: Path) -> StudyTable:
    version = values.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path}: format_version: {version} is from a newer fewave; upgrade to read it")
    if "materials" in values and "model" not in values:
        raise InputError(f'{path} is a model, not a study; use `fewave run`, or name it in a study as its "model"')
    try:
        return StudyTable.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None


def _selected(table: StudyTable, wanted: str | Sequence[str], path: Path) -> tuple[CaseTable, ...]:
    known = [case.name for case in table.cases]
    if not known:
        raise InputError(f"--cases: {path} has no [[cases]] to choose from; leave the option out")
    if isinstance(wanted, str):
        wanted = [wanted] if wanted in known else [name.strip() for name in wanted.split(",")]
    names = list(map(str, wanted))
    for name in names or [""]:
        if name not in known:
            raise InputError(f"--cases: {unknown(name, known, 'case')}")
    return tuple(case for case in table.cases if case.name in names)
