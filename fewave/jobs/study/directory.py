"""A study's folder. Each run has a folder named after its model's fingerprint, so a changed model is never mistaken."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from fewave.base.errors import InputError
from fewave.base.folder import REPORT, SUMMARY, check_destination, remove_files
from fewave.jobs.run import FILES as RUN_FILES
from fewave.jobs.study.local import GROUNDS
from fewave.model.study import Study
from fewave.results.checkpoints import remove_unfinished
from fewave.study.cases import KEY_LENGTH
from fewave.study.outcome import INPUT, OUTCOME, RECORDS, read_json, write_json
from fewave.study.summary import RUNS
from fewave.study.tables import CSV_FILES

RESULTS = (SUMMARY, REPORT, RECORDS, *CSV_FILES)


def check_folder(folder: Path, study: Study, keys: Iterable[str], resume: bool, force: bool) -> None:
    """A study may resume with more or other cases and signals; only a stranger is kept out."""
    check_destination(folder, (*RESULTS, INPUT), force=True)
    earlier = None if force else read_json(folder / INPUT)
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


def begin(folder: Path, study: Study, resume: bool) -> None:
    """Remove what will not hold any longer, and store the input."""
    remove_files(folder, RESULTS)
    if not resume:
        for run in (folder / RUNS).glob("*"):
            if re.fullmatch(f"[0-9a-f]{{{KEY_LENGTH}}}", run.name) and run.is_dir():
                remove_files(run, (OUTCOME, *RUN_FILES))
                remove_unfinished(run)
                with suppress(OSError):
                    run.rmdir()
        remove_grounds(folder)
    (folder / RUNS).mkdir(exist_ok=True)
    inputs = {"study": study.given, "set": study.final_changes, "model": study.model_values}
    write_json(folder / INPUT, {"file": study.path.name, "model_file": study.model_path.name, **inputs})


def remove_grounds(folder: Path) -> None:
    for pattern in ("[0-9a-f]" * 64 + ".npz", ".fewave-unfinished-*"):
        remove_files(folder / GROUNDS, [path.name for path in (folder / GROUNDS).glob(pattern)])
    with suppress(OSError):
        (folder / GROUNDS).rmdir()
