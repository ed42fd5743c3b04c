"""A study's folder. Each run has a folder named after its model's fingerprint, so a changed model is never mistaken."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from fewave.base.errors import InputError
from fewave.base.folder import REPORT, SUMMARY, check_destination, remove_files
from fewave.dynamics.scheme import CURRENT, Scheme, stored_scheme
from fewave.jobs.run import remove_run
from fewave.jobs.study.local import GROUNDS
from fewave.model.fingerprint import KEY_LENGTH
from fewave.model.study import Study
from fewave.results.checkpoints import sound_checkpoints
from fewave.results.result import RESULT, Result
from fewave.results.stopped import scheme_and_mesh_in
from fewave.study.chart import CHART_CSV, holds_chart_table
from fewave.study.outcome import INPUT, OUTCOME, RECORDS, read_json, write_json
from fewave.study.summary import RUNS
from fewave.study.tables import CSV_FILES

RESULTS = (SUMMARY, REPORT, RECORDS, *CSV_FILES)


def check_folder(folder: Path, study: Study, keys: Iterable[str], resume: bool, force: bool) -> None:
    """A study may resume with more or other cases and signals; only a stranger is kept out."""
    check_destination(folder, (*RESULTS, INPUT), force=True)
    if study.table.chart is not None and not holds_chart_table(folder):
        check_destination(folder, [CHART_CSV], force)
    earlier = None if force else read_json(folder / INPUT)
    if earlier is None and not force and _run_folders(folder):
        earlier = {"file": "its study.json is damaged"}
    if earlier is None:
        check_destination(folder, (*RESULTS, INPUT), force)
    elif not resume:
        state = "finished" if (folder / SUMMARY).exists() else "stopped"
        raise InputError(
            f"{folder} holds a {state} study; add --resume to keep its runs, or --force to start afresh, "
            "or choose another folder with --out"
        )
    elif earlier.get("file") != study.path.name and not any((folder / RUNS / key).is_dir() for key in keys):
        raise InputError(
            f"{folder} holds another study ({earlier.get('file')}); add --force to overwrite it, "
            "or choose another folder with --out"
        )


def _run_folders(folder: Path) -> list[Path]:
    named = (run for run in (folder / RUNS).glob("*") if re.fullmatch(f"[0-9a-f]{{{KEY_LENGTH}}}", run.name))
    return [run for run in named if run.is_dir() and not run.is_symlink()]


def scheme_of(folder: Path) -> Scheme:
    """That which the study in a folder began with. If its input is damaged, its runs tell."""
    if (earlier := read_json(folder / INPUT)) is not None:
        return stored_scheme(earlier.get("scheme", {}))
    for run in _run_folders(folder):
        for checkpoint in sound_checkpoints(run):
            return scheme_and_mesh_in(checkpoint)[0]
        if read_json(run / OUTCOME) and (run / RESULT).is_file():
            return Result(run / RESULT).scheme
    return CURRENT


def begin(folder: Path, study: Study, scheme: Scheme, resume: bool) -> None:
    """Remove what will not hold any longer, and store the input."""
    remove_files(folder, [*RESULTS, *[CHART_CSV] * holds_chart_table(folder)])
    if not resume:
        for run in _run_folders(folder):
            remove_files(run, [OUTCOME])
            remove_run(run)
            with suppress(OSError):  # it holds a file of the user's
                run.rmdir()
        remove_grounds(folder)
    (folder / RUNS).mkdir(exist_ok=True)
    inputs = {"study": study.given, "set": study.final_changes, "model": study.model_values, "scheme": asdict(scheme)}
    write_json(folder / INPUT, {"file": study.path.name, "model_file": study.model_path.name, **inputs})


def remove_grounds(folder: Path) -> None:
    for pattern in ("[0-9a-f]" * 64 + ".npz", ".fewave-unfinished-*"):
        remove_files(folder / GROUNDS, [path.name for path in (folder / GROUNDS).glob(pattern)])
    with suppress(OSError):
        (folder / GROUNDS).rmdir()
