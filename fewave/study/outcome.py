"""A computation of a study, and the file in its folder that says it is finished."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fewave import __version__
from fewave.base.errors import InputError
from fewave.base.text import plain, write_text
from fewave.model import Model

FORMAT_VERSION = 1
OUTCOME = "outcome.json"  # in the folder of a run
INPUT, RECORDS = "study.json", "runs.json"  # in that of the study


@dataclass(frozen=True)
class Job:
    """One shaking, however many cases it serves, with the stability checks that they ask of it."""

    key: str
    model: Model
    folder: Path
    checks: dict[str, Model] = field(default_factory=dict)

    def outcome(self) -> dict[str, Any] | None:
        """None unless all of it is finished."""
        stored = read_json(self.folder / OUTCOME)
        is_complete = stored and stored.get("key") == self.key and self.checks.keys() <= stored["stability"].keys()
        return stored if is_complete else None

    def store(self, summary: dict[str, Any], stability: dict[str, Any]) -> None:
        outcome = {"key": self.key, "summary": summary, "stability": stability}
        write_json(self.folder / OUTCOME, outcome)


Ended = tuple[Job, str | None]  # with why it failed


def write_json(path: Path, values: dict[str, Any]) -> None:
    stored = {"format_version": FORMAT_VERSION, "program_version": __version__, **plain(values)}
    write_text(path, json.dumps(stored, allow_nan=False, default=str) + "\n")


def read_json(path: Path) -> dict[str, Any] | None:
    """None if the file is missing or damaged."""
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        is_newer = stored["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if is_newer:
        raise InputError(f"{path} is from a newer fewave; upgrade to read it")
    return stored
