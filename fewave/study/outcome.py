"""A computation of a study, and the file in its folder that says it is finished."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fewave import __version__
from fewave.base.errors import InputError
from fewave.base.text import plain, write_text
from fewave.dynamics.scheme import Scheme
from fewave.model import Model
from fewave.results.result import RESULT, DamagedResult, Result
from fewave.study.soundness import broken_premises

FORMAT_VERSION = 2  # version 1 has no checksums, and its outcomes no `broken_premises`
OUTCOME = "outcome.json"  # in the folder of a run
INPUT, RECORDS = "study.json", "runs.json"  # in that of the study


@dataclass(frozen=True)
class Job:
    """One shaking, however many cases it serves, with the stability checks that they ask of it."""

    key: str  # how the model's fingerprint began when the study started
    ground: str  # the fingerprint that its site had then
    model: Model
    folder: Path
    scheme: Scheme
    checks: dict[str, Model] = field(default_factory=dict)

    def is_finished(self) -> bool:
        return self._stored() is not None

    def outcome(self) -> dict[str, Any] | None:
        """None unless all of it is finished."""
        stored = self._stored()
        if stored is not None and stored["format_version"] == 1:
            stored["broken_premises"] = broken_premises(Result(self.folder / RESULT))
        return stored

    def _stored(self) -> dict[str, Any] | None:
        """Format 1 may be that of a record that was swapped, and its verdicts ignore the premises."""
        stored = read_json(self.folder / OUTCOME)
        if stored is None or stored.get("key") != self.key:
            return None
        if stored["format_version"] == 1:
            summary = self._summary_in_result()
            return None if self.checks or summary is None else stored | {"summary": summary, "stability": {}}
        return stored if self.checks.keys() <= stored["stability"].keys() else None

    def _summary_in_result(self) -> dict[str, Any] | None:
        if not (self.folder / RESULT).is_file():
            return None
        try:
            result = Result(self.folder / RESULT)
        except DamagedResult:
            return None
        return result.summary if result.fingerprint.startswith(self.key) else None

    def store(self, result: Result, stability: dict[str, Any]) -> None:
        outcome = {"key": self.key, "summary": result.summary, "stability": stability}
        write_json(self.folder / OUTCOME, outcome | {"broken_premises": broken_premises(result)})


Ended = tuple[Job, str | None]  # with why it failed


def checksum_of(values: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


def write_json(path: Path, values: dict[str, Any]) -> None:
    stored = {"format_version": FORMAT_VERSION, "program_version": __version__, **plain(values)}
    stored = json.loads(json.dumps(stored, allow_nan=False, default=str))
    write_text(path, json.dumps({**stored, "checksum": checksum_of(stored)}) + "\n")


def read_json(path: Path) -> dict[str, Any] | None:
    """None if the file is missing or damaged. An error of the drive is neither, and is raised."""
    try:
        content = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    try:
        stored = json.loads(content)
        version = stored["format_version"]
        is_newer = version > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        return None
    checksum = stored.pop("checksum", None)
    is_whole = checksum == checksum_of(stored)
    if is_newer and (is_whole or checksum is None):
        raise InputError(f"{path} is from a newer fewave; upgrade to read it")
    return stored if is_whole or (version == 1 and checksum is None) else None
