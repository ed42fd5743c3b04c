"""`fewave.run`: a simulation with its folder, its checkpoints and its result."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from fewave.base.errors import ComputationError, InputError
from fewave.base.folder import (
    REPORT,
    SUMMARY,
    TemporaryFolder,
    atomic,
    check_destination,
    locked,
    remove_files,
    remove_own_files,
)
from fewave.base.limits import available_cores, check_disk
from fewave.base.progress import Progress, silent
from fewave.base.stops import deferred_stops
from fewave.base.text import write_summary
from fewave.dynamics.equivalent_linear import strain_compatible
from fewave.dynamics.plan import Plan, SiteCache, plan_run
from fewave.dynamics.rest.construction import InitialState, construct
from fewave.dynamics.scheme import CURRENT, Scheme
from fewave.dynamics.simulation import Simulation
from fewave.model import Model
from fewave.model.fingerprint import run_fingerprint
from fewave.report.run import write_run_report
from fewave.results.checkpoints import checkpoint_files, remove_unfinished, sound_checkpoints, write_checkpoint
from fewave.results.migration import fits_mesh
from fewave.results.outcome import arrays_of, fields_of, summary_of
from fewave.results.paraview import write_snapshots
from fewave.results.result import RESULT, DamagedResult, Result
from fewave.results.stopped import bytes_on_disk, checkpoint_of, scheme_and_mesh_in, streams_for, taken_up
from fewave.results.streams import Streams
from fewave.results.tables import TABLES
from fewave.results.writing import write_result
from fewave.solver.grid import Grid
from fewave.solver.statics import coarse_grid as coarse
from fewave.solver.statics.relaxation import evaluate_forces

SNAPSHOTS, ANIMATION, REFINEMENT = "snapshots.vtkhdf", "animation.gif", "refinement.csv"
# A user may have a file of such a name beside a run that has none.
OPTIONAL_FILES = (REPORT, SNAPSHOTS, ANIMATION, REFINEMENT)
FILES = (SUMMARY, RESULT, *TABLES, *OPTIONAL_FILES)


def run(
    model: Model,
    out: str | os.PathLike[str] | None = None,
    *,
    threads: int | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Progress = silent,
    initial: InitialState | None = None,
    sites: SiteCache | None = None,
    scheme: Scheme = CURRENT,
) -> Result:
    """Build the ground, shake it, and store the result in the folder `out`.

    Without `out` there is no report, and the result lives in a temporary folder as long as the returned object.
    `resume` continues from a checkpoint in `out`, and `force` overwrites what is there. `progress` is called with what
    is being done and the share of it that is. A stopped run goes on with its own `scheme`. Raises InputError
    before anything is written, or ComputationError.
    """
    if not isinstance(model, Model):
        raise InputError(f"run takes a model, not {type(model).__name__}; use fewave.load(path) or fewave.Model(...)")
    if threads is not None and threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}")
    temporary = TemporaryFolder() if out is None else None
    folder = Path(temporary.path if temporary else out)  # type: ignore[arg-type]
    options = _Options(threads or available_cores(), resume, force, progress, initial, sites, scheme, out is not None)
    job = _Job(model, folder, options)
    if not job.is_finished():
        job.check_folder()
        plan = None if resume and checkpoint_files(folder) else job.plan()
        # After each small product of matrices, BLAS would leave its threads spinning on the solver's cores.
        with locked(folder), threadpool_limits(1, "blas"):
            if not job.is_finished():  # another job may have finished in between
                job.check_folder()
                job.carry_out(plan)
    return Result(folder / RESULT, temporary)


def remove_run(folder: Path) -> None:
    """Remove all that a run has written into a folder, and nothing else."""
    remove_files(folder, (SUMMARY, RESULT, *TABLES))
    remove_own_files(folder, OPTIONAL_FILES)
    remove_unfinished(folder)


@dataclass(frozen=True)
class _Options:
    threads: int
    resume: bool
    force: bool
    progress: Progress
    initial: InitialState | None
    sites: SiteCache | None
    scheme: Scheme
    is_kept: bool


class _Job:
    def __init__(self, model: Model, folder: Path, options: _Options) -> None:
        self._model, self._folder, self._options, self._progress = model, folder, options, options.progress
        check_destination(folder, (), force=True)
        self._fingerprint = run_fingerprint(model)
        self._seconds = {"construction": 0.0, "shaking": 0.0}
        self._resumed_from = 0.0

    def _has_own_result(self) -> bool:
        if not (self._folder / RESULT).is_file():
            return False
        try:
            return Result(self._folder / RESULT).fingerprint == self._fingerprint
        except DamagedResult:
            if self._options.force:
                return False
            raise

    def is_finished(self) -> bool:
        """A stopped run goes before a result beside it, which is that of the run before."""
        if not self._options.resume or checkpoint_files(self._folder):
            return False
        return (self._folder / SUMMARY).is_file() and self._has_own_result()

    def check_folder(self) -> None:
        resume, force, is_stopped = self._options.resume, self._options.force, bool(checkpoint_files(self._folder))
        if is_stopped and not (resume or force):
            raise InputError(
                f"{self._folder} holds a stopped run; add --resume to continue it, or --force to start afresh"
            )
        check_destination(self._folder, FILES, force or (resume and (is_stopped or self._has_own_result())))

    def plan(self) -> Plan:
        """For a fresh start."""
        return self._unchanged(plan_run(self._model, self._options.scheme, self._options.sites))

    def _unchanged(self, plan: Plan) -> Plan:
        """The plan holds all that was read, so the fingerprint must still be that of the files."""
        if run_fingerprint(self._model) != self._fingerprint:
            raise InputError(f"{self._model.source}: a file that it names changed while it was being read; run again")
        return plan

    def carry_out(self, plan: Plan | None) -> None:
        """Without a plan, a stopped run is tried first."""
        try:
            simulation, streams = (None if plan else self._resumed()) or self._started(plan or self.plan())
            while True:  # the caller's own handler may let a signal pass
                with deferred_stops(self._options.is_kept) as stops:
                    self._shake(simulation, streams, stops)
                    if simulation.finished:
                        return self._finish(simulation, streams)
        except OSError as error:
            remedy = f"The last checkpoint in {self._folder} is kept; continue with --resume"
            raise ComputationError(f"{error}. {remedy}" if checkpoint_files(self._folder) else str(error)) from error

    def _grid(self, plan: Plan) -> Grid:
        self._progress("loading the kernels; the first run compiles them", 0.0)
        grid = Grid(plan.site.body, self._options.threads)
        grid.moduli()
        evaluate_forces(grid)
        coarse.load_kernels()
        return grid

    def _started(self, plan: Plan) -> tuple[Simulation, Streams]:
        grid, start = self._grid(plan), time.perf_counter()
        initial = self._options.initial or construct(plan.site, grid, self._progress)
        initial = strain_compatible(plan, grid, initial, self._progress)
        self._seconds["construction"] = time.perf_counter() - start
        simulation = Simulation(plan, grid, initial)
        check_disk(self._folder, bytes_on_disk(simulation))
        remove_unfinished(self._folder)
        streams = streams_for(simulation, self._folder)
        streams.keep({})
        return simulation, streams

    def _resumed(self) -> tuple[Simulation, Streams] | None:
        """From the newest checkpoint that is sound and whose rows are. None if the run has to start afresh."""
        resumed, plan, passed_over = None, None, checkpoint_files(self._folder)
        for checkpoint in sound_checkpoints(self._folder):
            path, facts = checkpoint.path, checkpoint.facts
            if facts["fingerprint"] != self._fingerprint:
                self._refuse_unless_forced(
                    f"{path} is the checkpoint of another model; resume with the model, the --set and the files that "
                    "it was started with"
                )
                return None
            if plan is None:
                scheme, meshed = scheme_and_mesh_in(checkpoint)
                plan = self._unchanged(plan_run(self._model, scheme, self._options.sites, meshed))
                grid = self._grid(plan)
            if not fits_mesh(grid, checkpoint.arrays):
                self._refuse_unless_forced(
                    f"{path} is the checkpoint of another model, or of a mesh that this version makes otherwise; "
                    "finish the run with the version that began it"
                )
                return None
            simulation, streams = taken_up(checkpoint, plan, grid)
            if missing := streams.missing(facts["streams"]):
                self._refuse_unless_forced(f"{missing[0]} is missing, which belongs to the stopped run; put it back")
                return None
            if streams.hold(facts["streams"]):
                resumed, passed_over = (simulation, streams), [each for each in passed_over if each > path]
                break
        for path in passed_over:
            self._progress(f"note: {path.name} is damaged and passed over", 0.0)
        if resumed is not None:
            remove_files(self._folder, [path.name for path in passed_over])  # their rows are written anew
            streams.keep(facts["streams"])
            self._seconds, self._resumed_from = facts["seconds"], simulation.shaking.clock.time
            if simulation.plan.scheme != self._options.scheme:
                self._progress("note: this run goes on as the earlier version that began it would have", 0.0)
        return resumed

    def _refuse_unless_forced(self, reason: str) -> None:
        if not self._options.force:
            raise InputError(f"{reason}, or add --force to start afresh")

    def _shake(self, simulation: Simulation, streams: Streams, stops: list[int]) -> None:
        """Until the end, or until a stop is asked for."""
        clock, interval = simulation.shaking.clock, self._model.time.checkpoint_interval
        next_checkpoint = time.perf_counter() + interval - (0 if self._resumed_from else self._seconds["construction"])
        while not simulation.finished:
            is_stopping = bool(stops)
            if is_stopping or (clock.steps_taken and time.perf_counter() >= next_checkpoint):
                self._save(simulation, streams)
                next_checkpoint = time.perf_counter() + interval
            if is_stopping:
                return self._progress(f"note: stopped at t = {clock.time:.2f} s; continue with --resume", 0.0)
            start = time.perf_counter()
            try:
                rows = simulation.advance()
            except ComputationError:
                remove_unfinished(self._folder)  # they lead to this failure again
                raise
            streams.append(rows)
            self._seconds["shaking"] += time.perf_counter() - start
            with self._saved_on_failure(simulation, streams):
                self._progress("shaking", min(clock.time / simulation.excitation.duration, 1.0))

    @contextmanager
    def _saved_on_failure(self, simulation: Simulation, streams: Streams) -> Iterator[None]:
        """For work that leaves the simulation as it is."""
        try:
            yield
        except BaseException:
            with suppress(OSError):  # the first failure is the one to report
                self._save(simulation, streams)
            raise

    def _save(self, simulation: Simulation, streams: Streams) -> None:
        if self._options.is_kept:
            streams.flush()
            facts, arrays = checkpoint_of(simulation, streams)
            facts |= {"fingerprint": self._fingerprint, "seconds": self._seconds}
            write_checkpoint(self._folder, simulation.shaking.clock.steps_taken, facts, arrays)

    def _finish(self, simulation: Simulation, streams: Streams) -> None:
        streams.finish()
        with self._saved_on_failure(simulation, streams):
            self._store(simulation, streams)
        remove_unfinished(self._folder)

    def _store(self, simulation: Simulation, streams: Streams) -> None:
        """An earlier result stays whole until the new one is on the disk. The summary comes last."""
        self._progress("writing the result", 1.0)
        folder, fields, columns = self._folder, fields_of(simulation), simulation.recording.columns
        summary = summary_of(simulation, streams, fields, self._seconds, self._resumed_from)
        with atomic(folder / RESULT) as temporary:
            arrays = arrays_of(simulation, fields)
            write_result(temporary, simulation.plan, summary, self._fingerprint, arrays, streams, columns)
            remove_files(folder, (SUMMARY, *TABLES))
            remove_own_files(folder, OPTIONAL_FILES)
        if self._options.is_kept:
            self._present(Result(folder / RESULT))
        write_summary(folder, summary)

    def _present(self, result: Result) -> None:
        for name, write in TABLES.items():
            write(result, self._folder / name)
        others = set(OPTIONAL_FILES)
        if self._model.output.snapshot_interval is not None:
            write_snapshots(result, self._folder / SNAPSHOTS)
            others.remove(SNAPSHOTS)
        if self._model.output.report:
            self._progress("drawing the report", 1.0)
            write_run_report(result, self._folder / REPORT)
            others.remove(REPORT)
        for name in sorted(name for name in others if (self._folder / name).exists()):
            self._progress(f"note: {name} is not of this run, and is left as it is", 1.0)
