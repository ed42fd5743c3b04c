"""Running a study: check everything, compute what is missing, and write the statistics."""

import signal
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fewave.base.folder import locked
from fewave.base.limits import check_disk
from fewave.base.progress import Progress, silent
from fewave.base.text import write_summary
from fewave.jobs.study.directory import begin, check_folder, remove_grounds
from fewave.jobs.study.local import Local
from fewave.jobs.study.pool import Pool
from fewave.jobs.study.review import check_names, review
from fewave.model.fingerprint import site_fingerprint
from fewave.model.study import Study
from fewave.report.study import write_study_report
from fewave.study.cases import Case, expand
from fewave.study.outcome import RECORDS, Job, write_json
from fewave.study.summary import RUNS, record_of, summary_of
from fewave.study.tables import write_tables

if TYPE_CHECKING:
    from fewave.jobs.study.cluster import Cluster


def run_study(
    study: Study,
    folder: Path,
    *,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Returns the summary, which counts the failed runs. Raises InputError before anything is written."""
    start = time.perf_counter()
    expansion = expand(study)
    check_names(study, expansion.cases)
    jobs = _distinct_jobs(expansion.cases, folder)
    check_folder(folder, study, jobs, resume, force)

    def missing() -> list[Job]:
        return [job for job in jobs.values() if not resume or job.outcome() is None]

    with _orderly_termination(), ExitStack() as lock, ExitStack() as stack:
        pending = missing()
        engine = _engine(stack, len(pending), workers, threads, scheduler)
        sizes = [size for _, size in review({job.key: job.model for job in pending}, progress)]
        engine.make_room(max((size.elements for size in sizes), default=0))
        check_disk(folder, sum(size.stored_bytes for size in sizes))
        lock.enter_context(locked(folder))
        check_folder(folder, study, jobs, resume, force)  # another study may have ended in between
        begin(folder, study, resume)
        pending = missing()
        failures = _compute(engine, pending, len(jobs), folder, progress)
        stack.close()
        remove_grounds(folder)

        progress("writing the tables and the report", 1.0)
        outcomes = {key: job.outcome() for key, job in jobs.items()}
        records = [
            record_of(case, run, outcomes[run.key], failures.get(run.key, "its result is missing; add --resume"))
            for case in expansion.cases
            for run in case.runs
        ]
        summary = summary_of(study, expansion.cases, records, expansion.warnings)
        effort = {"computed": len(pending), "reused": len(jobs) - len(pending), "seconds": time.perf_counter() - start}
        return _store(folder, summary | effort, records)


def _distinct_jobs(cases: list[Case], folder: Path) -> dict[str, Job]:
    jobs: dict[str, Job] = {}
    for run in (run for case in cases for run in case.runs):
        job = jobs.setdefault(run.key, Job(run.key, run.model, folder.absolute() / RUNS / run.key))
        if run.check is not None:
            job.checks.setdefault(run.check, run.model)
    return jobs


def _engine(
    stack: ExitStack, jobs: int, workers: int | None, threads: int | None, scheduler: str | None
) -> "Local | Cluster":
    if scheduler is None:
        return Local(stack.enter_context(Pool()), jobs, workers, threads)
    from fewave.jobs.study.cluster import Cluster, connected

    return Cluster(stack.enter_context(connected(scheduler)), threads or 1)


def _compute(
    engine: "Local | Cluster", jobs: list[Job], total: int, folder: Path, progress: Progress
) -> dict[str, str]:
    """Returns why each job that failed did so."""
    grounds = defaultdict(list)
    for job in jobs:
        grounds[site_fingerprint(job.model)].append(job)
    if len(jobs) < total:
        progress(f"note: {total - len(jobs)} of {total} runs are finished already", 0.0)
    failures: dict[str, str] = {}
    done = 0
    for ended in engine.carry_out(grounds, folder, progress):
        if ended is not None:
            done += 1
            if (failure := ended[1]) is not None:
                if failure not in failures.values():
                    progress(f"note: a run failed: {failure}", done / len(jobs))
                failures[ended[0].key] = failure
        progress(f"computing {len(jobs)} runs", done / max(len(jobs), 1))
    return failures


def _store(folder: Path, summary: dict[str, Any], records: list[dict[str, Any]]) -> dict[str, Any]:

    write_json(folder / RECORDS, {"runs": records})
    write_tables(folder, summary, records)
    write_study_report(folder, summary, records)
    return write_summary(folder, summary)


@contextmanager
def _orderly_termination() -> Iterator[None]:
    """SIGTERM unwinds like Ctrl-C, so that the workers are told to stop and to write their checkpoints."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return

    def leave(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
