"""Element tests of a material, its comparison with measured tests and its calibration, with their files."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from constitutive.laboratory.replay import Columns
from fewave.base.errors import InputError
from fewave.base.folder import SUMMARY, check_destination, claimed, remove_files
from fewave.base.progress import Progress, silent
from fewave.base.summary import Summarised, Values, as_values
from fewave.base.text import SUMMARY_VERSION, plain, write_summary, write_text
from fewave.lab.comparison import Comparison, compare, specimen_warnings
from fewave.lab.fitting import fit
from fewave.lab.material import Given, Source, choose, given_by, given_in
from fewave.lab.measured import Entry, checked_series, read_tests
from fewave.lab.output import file_names, parameters_of, summarise, write_comparisons, write_tables
from fewave.lab.schedule import TESTS, Settings, checked_settings, run_tests, warnings_for
from fewave.model import read_toml
from fewave.model.overrides import with_overrides
from fewave.model.table import unknown
from fewave.report import lab as lab_report
from fewave.report import measured as measured_report
from fewave.report.page import Page

MATERIAL = "material.toml"
File = str | os.PathLike[str]
PrintedTable = tuple[str, list[str], list[list[Any]]]  # title, header and rows
Warn = Callable[[Sequence[str]], None]


class LabResult(Summarised):
    """The keys of `summary` are attributes too: `result.tests["oedometer"][0].k0`, `result.parameters.phi_c`.

    `columns` holds every simulated step of each specimen, by the kind of test or by the name of the measured one.
    """

    material: str
    parameters: Values  # SI
    tests: Values  # without measured tests: for each kind, a list with each specimen's settings and figures
    measured: Values  # with them: for each, its misfit and its measured and simulated figures
    warnings: list[str]

    def __init__(
        self, summary: Values, columns: dict[str, list[Columns]], tables: list[PrintedTable], page: Callable[[], Page]
    ) -> None:
        self.summary, self.columns, self.tables, self._page = summary, columns, tables, page

    def _figures(self) -> dict[str, Figure]:
        return self._page().figures

    def __repr__(self) -> str:
        return f"<fewave.LabResult of {self.material}>"


def run_lab(
    source: Source,
    tests: str | Sequence[str] | None = None,
    out: File | None = None,
    *,
    material: str | None = None,
    void_ratio: float | None = None,
    measured: File | Sequence[File] | None = None,
    overrides: Mapping[str, Any] | None = None,
    force: bool = False,
    warn: Warn = lambda warnings: None,
    **options: Any,
) -> LabResult:
    """Simulate laboratory tests of one material, as `fewave lab` does.

    `source` is a preset's name, a model, a model file or the keys of a material; `material` names one of a model's
    materials, and `overrides` replaces its keys. `tests` are names such as "oedometer", by default all. `options` are
    the command's: pressure and load (Pa or text with a unit; one or a list), strain, amplitude, csr (ratios),
    water_modulus (Pa), depth (m), cycles, extension and drained. With `measured`, tables of readings or TOML files
    that list them, those tests are simulated instead. `out` is a folder for the files, and `warn` gets the warnings
    at the start.

        fewave.run_lab("karlsruhe-sand", "drained-triaxial", void_ratio=0.7, pressure=["100 kPa", "400 kPa"])
    """
    names = list(dict.fromkeys([tests] if isinstance(tests, str) else tests or TESTS))
    for name in (name for name in names if name not in TESTS):
        raise InputError(unknown(str(name), TESTS, "test"))
    given = given_by(source, material, _with_void_ratio(overrides, void_ratio))
    files = [measured] if isinstance(measured, str | os.PathLike) else list(measured or ())
    if not files and given.file is not None and "tests" in read_toml(given.file):
        files = [given.file]
    settings, folder = checked_settings(options, names), None if out is None else Path(out)
    if files:
        return _beside_measured(given, [Path(file) for file in files], names, settings, folder, force, warn)
    choice = choose(given)
    if folder is not None:
        check_destination(folder, file_names(names), force)
    warn(warnings := [*choice.warnings, *warnings_for(choice.material, settings, names)])
    runs = run_tests(choice.material, settings, names)
    summary = _values(summarise(choice, runs, warnings))
    if folder is not None:
        with _writing(folder, file_names(names), force, summary):
            write_tables(folder, runs)
            lab_report.write_report(folder, summary, lab_report.lab_page(summary, runs))
    columns = {name: [run.outcome.columns for run in specimens] for name, specimens in runs.items()}
    tables = [lab_report.table(name, specimens) for name, specimens in runs.items()]
    return LabResult(summary, columns, tables, partial(lab_report.lab_page, summary, runs))


def fit_lab(
    tests: File,
    out: File | None = None,
    *,
    material: str | None = None,
    void_ratio: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> LabResult:
    """Calibrate hypoplasticity to the measured tests that a TOML file lists, as `fewave lab fit` does.

    `overrides` replaces dotted keys of the file, or keys of its material. The result's `parameters` are the keys of a
    material, in SI; `measured` holds each test's misfit.
    """
    path, changes = Path(tests), _with_void_ratio(overrides, void_ratio)
    of_file = {key: changes.pop(key) for key in list(changes) if key.split(".")[0].split("[")[0] in ("fit", "tests")}
    series = checked_series(with_overrides(read_toml(path), of_file, str(path)), path)
    materials = series.materials or {material or "fitted": {}}
    given = given_in({"materials": materials}, material, changes, str(path))
    listed, folder = read_tests(list(series.tests)), None if out is None else Path(out)
    names = [MATERIAL, *file_names([each.test.kind for each in listed])]
    if folder is not None:
        check_destination(folder, names, force)
    found = fit(given, listed, series.fit, str(path), progress)
    summary = _values(found.summary())
    if folder is not None:
        with _writing(folder, names, force, summary):
            write_text(folder / MATERIAL, measured_report.material_text(summary))
            _write_comparisons(folder, summary, found.comparisons)
    return _compared(summary, found.comparisons)


def _with_void_ratio(overrides: Mapping[str, Any] | None, void_ratio: float | None) -> dict[str, Any]:
    return {**(overrides or {}), **({} if void_ratio is None else {"void_ratio": void_ratio})}


def _beside_measured(
    given: Given, files: list[Path], kinds: list[str], settings: Settings, folder: Path | None, force: bool, warn: Warn
) -> LabResult:
    for key in sorted(settings.model_fields_set - {"depth"} - ({"pressure"} if len(settings.pressure) == 1 else set())):
        raise InputError(f"--{key.replace('_', '-')}: measured tests are simulated as they were made; leave it out")
    pressure = settings.pressure[0] if "pressure" in settings.model_fields_set else None
    entries: list[Entry] = []
    for file in files:
        is_list = file.suffix.lower() == ".toml"
        values = read_toml(file) if is_list else {"tests": [{"file": file.name}]}
        entries += checked_series(values, file).tests
    tests = [each.test for each in read_tests(entries, pressure) if each.test.kind in kinds]
    if not tests:
        raise InputError(f"no measured test is {' or '.join(kinds)}; leave out that name")
    void_ratios = [test.void_ratio or 0 for test in tests]
    choice, names = choose(given, min(void_ratios) or None), file_names([test.kind for test in tests])
    if folder is not None:
        check_destination(folder, names, force)
    warn(warnings := [*choice.warnings, *specimen_warnings(choice.material, tests)])
    comparisons = compare(choice.material, tests, settings.depth)
    found = {each.test.name: each.summary() for each in comparisons}
    parameters = parameters_of(choice.material)
    summary = _values({"material": choice.name, "parameters": parameters, "measured": found, "warnings": warnings})
    if folder is not None:
        with _writing(folder, names, force, summary):
            _write_comparisons(folder, summary, comparisons)
    return _compared(summary, comparisons)


def _write_comparisons(folder: Path, summary: Values, comparisons: Sequence[Comparison]) -> None:
    write_comparisons(folder, comparisons)
    lab_report.write_report(folder, summary, measured_report.measured_page(summary, comparisons))


def _compared(summary: Values, comparisons: Sequence[Comparison]) -> LabResult:
    columns = {each.test.name: [each.simulated] for each in comparisons}
    page = partial(measured_report.measured_page, summary, comparisons)
    return LabResult(summary, columns, [measured_report.misfit_table(summary)], page)


def _values(summary: Mapping[str, Any]) -> Values:
    return as_values({"format_version": SUMMARY_VERSION, **plain(summary)})


@contextmanager
def _writing(folder: Path, names: Sequence[str], force: bool, summary: Values) -> Iterator[None]:
    """The summary goes first and comes back last: it marks a result as complete."""
    with claimed(folder, names, force):
        remove_files(folder, [SUMMARY])
        yield
        write_summary(folder, summary)
