"""Reading a finished study."""

import json
import os
from functools import cached_property
from pathlib import Path

from fewave.base.errors import InputError
from fewave.base.folder import SUMMARY
from fewave.base.summary import Summarised, Values, html_table
from fewave.study.outcome import INPUT, RECORDS, checksum_of, read_json
from fewave.study.tables import design_sheet


class StudyResult(Summarised):
    """A finished study. The keys of `summary` are attributes too: `study.design.envelope.slips["deep"].base.kh`."""

    title: str
    runs: int  # that finished
    failed: int
    unsound: int  # of the finished ones, those that break a premise of the method
    verdict: str | None  # the worst of all stability checks
    design: Values
    cases: Values
    published: Values | None
    comparisons: list[Values]
    chart: Values | None  # count, fit, scatter, held_out_error and more
    warnings: list[str]

    def __init__(self, folder: Path, keep_alive: object = None) -> None:
        self.folder, self._keep_alive = folder.absolute(), keep_alive
        if not (folder / SUMMARY).is_file() or not (folder / RECORDS).is_file():
            is_stopped = (folder / INPUT).is_file()
            remedy = "finish it with `fewave study --resume`" if is_stopped else "give the folder of one"
            raise InputError(f"{folder} holds no finished study; {remedy}")
        self._stored = read_json(folder / RECORDS) or {}
        text = (folder / SUMMARY).read_bytes()
        try:
            summary = json.loads(text, object_hook=Values)
        except ValueError:
            summary = None
        is_whole = isinstance(summary, dict) and "cases" in summary
        if not self._stored or not is_whole or self._stored.get("summary_checksum") not in (None, checksum_of(summary)):
            raise InputError(
                f"{folder / (SUMMARY if self._stored else RECORDS)} is damaged; `fewave study --resume` writes it "
                "again from the runs"
            )
        self.summary, self.chart = summary, summary.get("chart")

    def __repr__(self) -> str:
        return f"<fewave.StudyResult {self.folder}>"

    def _repr_html_(self) -> str:
        design = design_sheet(self.summary)
        rows = {str(number): dict(zip(design.header, row, strict=True)) for number, row in enumerate(design.rows, 1)}
        return html_table(rows, f"{self.title}: {self.runs} runs finished and {self.failed} failed")

    @cached_property
    def records(self) -> list[Values]:
        """Each run's `case`, `signal`, `status`, `quantities` and its `folder` inside the study's."""
        return [Values(record) for record in self._stored["runs"]]


def open_study(path: str | os.PathLike[str]) -> StudyResult:
    """The study that was stored in a folder. Nothing is computed or changed."""
    return StudyResult(Path(path))
