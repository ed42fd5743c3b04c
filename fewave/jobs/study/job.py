"""`fewave.run_study`: check everything, compute what is missing, and write the statistics."""

import os
import signal
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from fewave.base.errors import InputError
from fewave.base.folder import TemporaryFolder, locked
from fewave.base.limits import check_disk
from fewave.base.progress import Progress, silent
from fewave.base.stops import STOP_SIGNALS
from fewave.base.text import SUMMARY_VERSION, plain, write_summary
from fewave.dynamics.scheme import CURRENT, Scheme
from fewave.examples.studies import study_path
from fewave.jobs.study.directory import begin, check_folder, remove_grounds, scheme_of
from fewave.jobs.study.local import Local
from fewave.jobs.study.pool import Pool
from fewave.jobs.study.review import check_names, review
from fewave.model.study import Study, load_study
from fewave.report.study import write_study_report
from fewave.study.cases import Case, Expansion, expand
from fewave.study.outcome import RECORDS, Ended, Job, checksum_of, write_json
from fewave.study.result import StudyResult
from fewave.study.summary import RUNS, record_of, summary_of
from fewave.study.tables import write_tables

SLURM = "slurm"
WAIT = 45.0  # s
EARLIER_SCHEME = (
    "this study goes on with the mesh, the mass and the motion of the fewave that began it, so that all its runs "
    "agree; --force computes it afresh with the present ones"
)


class Engine(Protocol):
    def carry_out(self, grounds: dict[str, list[Job]], folder: Path, progress: Progress) -> Iterator[Ended | None]:
        """Yields each job when it has ended, and None now and then."""


@dataclass(frozen=True)
class _Machines:
    workers: int | None
    threads: int | None
    scheduler: str | None
    listen: str | None
    wait: float | None

    def __post_init__(self) -> None:
        chosen = [f"--{name}" for name in ("workers", "scheduler", "listen") if getattr(self, name) is not None]
        if len(chosen) > 1:
            raise InputError(f"{chosen[0]} and {chosen[1]} both say where the runs are computed; give one of the two")
        for name in ("workers", "threads"):
            if (count := getattr(self, name)) is not None and (not isinstance(count, int) or count < 1):
                raise InputError(f"{name} must be a whole number of at least 1, not {count!r}")
        if self.wait is not None and (self.is_local or self.scheduler == SLURM or not self.wait >= 0):
            raise InputError("--wait takes the seconds for which --listen or --scheduler ADDRESS waits for new workers")

    @property
    def is_local(self) -> bool:
        return self.scheduler is None and self.listen is None

    def cluster(self, stack: ExitStack, study: Study, folder: Path, runs: int, progress: Progress) -> Engine:
        from fewave.jobs.study import schedulers  # dask is an extra

        threads, wait = self.threads or 1, WAIT if self.wait is None else self.wait
        if self.listen is not None:
            scheduler = schedulers.listening(self.listen, folder, wait, progress)
        elif self.scheduler == SLURM:
            scheduler = schedulers.on_slurm(study.table.slurm, folder, threads, runs, progress)
        else:
            scheduler = schedulers.connected(str(self.scheduler), wait, progress)
        return schedulers.Cluster(stack.enter_context(scheduler), threads)


def run_study(
    study: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    example: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    cases: str | Sequence[str] | None = None,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | os.PathLike[str] | None = None,
    listen: str | None = None,
    wait: float | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Progress = silent,
) -> StudyResult:
    """Run the study in a file, or a bundled `example` such as "tabelle-6", and store it in the folder `out`.

    Without `out` the study lives in a temporary folder as long as the returned object. `overrides` are the dotted keys
    of --set, and `cases` names those to run. `workers` runs at a time share `threads` cores of this machine. In their
    place `scheduler` is a dask scheduler's address or file, or "slurm"; or `listen` is this machine's name, at which
    workers join. When all of those are lost, the study waits `wait` seconds for new ones. `resume` keeps what `out`
    holds, and `force` deletes it.

    Raises InputError before anything is written. Runs that fail raise nothing: `failed` counts them, and they make
    `design.envelope.valid` false.

    >>> fewave.run_study("lake.toml", "lake-result").design.envelope.slips["deep"].base.kh
    """
    if (study is None) == (example is None):
        raise InputError("give either a study file or --example NAME")
    if study is not None and not isinstance(study, str | os.PathLike):
        raise InputError(f"run_study takes the path of a study file, not {type(study).__name__}")
    machines = _Machines(workers, threads, None if scheduler is None else os.fspath(scheduler), listen, wait)
    loaded = load_study(study_path(str(example)) if study is None else Path(study), overrides, cases)
    temporary = TemporaryFolder() if out is None else None
    folder = Path(temporary.path if temporary else out)  # type: ignore[arg-type]
    with _orderly_termination():
        return _run(loaded, folder, machines, resume, force, progress, temporary)


def _run(
    study: Study, folder: Path, machines: _Machines, resume: bool, force: bool, progress: Progress, keep_alive: object
) -> StudyResult:
    start = time.perf_counter()
    expansion = expand(study)
    check_names(study, expansion.cases)
    keys = {run.key for case in expansion.cases for run in case.runs}

    def survey() -> tuple[Scheme, dict[str, Job], list[Job]]:
        check_folder(folder, study, keys, resume, force)
        scheme = scheme_of(folder) if resume else CURRENT
        jobs = _distinct_jobs(expansion.cases, folder, scheme)
        return scheme, jobs, [job for job in jobs.values() if not (resume and job.is_finished())]

    with ExitStack() as lock, ExitStack() as stack:
        scheme, jobs, pending = survey()
        local = Local(stack.enter_context(Pool()), len(pending) * machines.is_local, machines.workers, machines.threads)
        sizes = list(review(pending, progress))
        local.make_room(max((size.memory for size in sizes), default=1.0))
        check_disk(folder, sum(size.stored_bytes for size in sizes))
        lock.enter_context(locked(folder))
        scheme, jobs, pending = survey()  # another study may have ended in between
        is_remote = pending and not machines.is_local
        engine = machines.cluster(stack, study, folder, len(pending), progress) if is_remote else local
        begin(folder, study, scheme, resume)
        failures = _compute(engine, pending, len(jobs), folder, progress)
        stack.close()
        remove_grounds(folder)

        progress("writing the tables and the report", 1.0)
        records = _records(expansion, jobs, failures)
        warnings = [*expansion.warnings, *[EARLIER_SCHEME] * (scheme != CURRENT)]
        summary = summary_of(study, expansion.cases, records, warnings, folder)
        effort = {"computed": len(pending), "reused": len(jobs) - len(pending), "seconds": time.perf_counter() - start}
        _store(folder, summary | effort, records)
        return StudyResult(folder, keep_alive)


def _distinct_jobs(cases: list[Case], folder: Path, scheme: Scheme) -> dict[str, Job]:
    jobs: dict[str, Job] = {}
    for run in (run for case in cases for run in case.runs):
        job = jobs.setdefault(run.key, Job(run.key, run.ground, run.model, folder.absolute() / RUNS / run.key, scheme))
        if run.check is not None:
            job.checks.setdefault(run.check, run.model)
    return jobs


def _compute(engine: Engine, jobs: list[Job], total: int, folder: Path, progress: Progress) -> dict[str, str]:
    """Returns why each job that failed did so."""
    grounds = defaultdict(list)
    for job in jobs:
        grounds[job.ground].append(job)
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


def _records(expansion: Expansion, jobs: dict[str, Job], failures: dict[str, str]) -> list[dict[str, Any]]:
    outcomes = {key: None if key in failures else job.outcome() for key, job in jobs.items()}
    return [
        record_of(case, run, outcomes[run.key], failures.get(run.key, "its result is missing; add --resume"))
        for case in expansion.cases
        for run in case.runs
    ]


def _store(folder: Path, summary: dict[str, Any], records: list[dict[str, Any]]) -> None:
    checksum = checksum_of({"format_version": SUMMARY_VERSION, **plain(summary)})
    write_json(folder / RECORDS, {"runs": records, "summary_checksum": checksum})
    write_tables(folder, summary, records)
    write_study_report(folder, summary, records)
    write_summary(folder, summary)


@contextmanager
def _orderly_termination() -> Iterator[None]:
    """All signals that ask for a stop unwind like Ctrl-C, so that the workers are told to write checkpoints."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [number for number in STOP_SIGNALS if is_main and signal.getsignal(number) == signal.SIG_DFL]

    def leave(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    for number in numbers:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
