"""`fewave.run`: a simulation with its folder, its checkpoints and its result."""

import os
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fewave.base.errors import ComputationError, InputError
from fewave.base.folder import REPORT, SUMMARY, check_destination, locked, remove_files
from fewave.base.limits import available_cores, check_disk
from fewave.base.progress import Progress, silent
from fewave.base.text import write_summary
from fewave.dynamics.plan import Plan, SiteCache, plan_run
from fewave.dynamics.rest.construction import InitialState, construct
from fewave.dynamics.scheme import CURRENT, Scheme
from fewave.dynamics.simulation import Simulation
from fewave.model import Model
from fewave.model.fingerprint import run_fingerprint
from fewave.report.run import write_run_report
from fewave.results import checkpoints
from fewave.results.migration import fits_mesh, frame_order, in_layout_of
from fewave.results.outcome import arrays_of, fields_of, summary_of
from fewave.results.paraview import write_snapshots
from fewave.results.result import HISTORIES, RESULT, Result
from fewave.results.stopped import bytes_on_disk, checkpoint_of, initial_state_in, restore, scheme_in
from fewave.results.streams import Stream, new_streams
from fewave.results.writing import write_histories, write_result
from fewave.solver.grid import Grid
from fewave.solver.statics import coarse_grid as coarse
from fewave.solver.statics.relaxation import evaluate_forces

SNAPSHOTS = "snapshots.vtkhdf"
FILES = (SUMMARY, RESULT, HISTORIES, REPORT, SNAPSHOTS, "animation.gif")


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
    temporary = tempfile.TemporaryDirectory(prefix="fewave-") if out is None else None
    folder = Path(temporary.name if temporary else out)  # type: ignore[arg-type]
    job = _Job(model, folder, resume, force, progress, is_kept=out is not None)
    job.check_folder()
    plan = plan_run(model, job.stopped_scheme() or scheme, sites)
    with locked(folder):
        job.check_folder()  # another job may have finished in between
        if not job.is_finished():
            job.carry_out(plan, threads or available_cores(), initial if plan.scheme == scheme else None)
        checkpoints.remove_unfinished(folder)
    return Result(folder / RESULT, temporary)


class _Job:
    def __init__(
        self, model: Model, folder: Path, resume: bool, force: bool, progress: Progress, is_kept: bool
    ) -> None:
        self._model, self._folder, self._resume, self._force = model, folder, resume, force
        self._progress, self._is_kept = progress, is_kept
        self._fingerprint = run_fingerprint(model)
        self._seconds = {"construction": 0.0, "shaking": 0.0}
        self._resumed_from = 0.0
        self._streams: dict[str, Stream] = {}

    def _has_own_result(self) -> bool:
        try:
            return (self._folder / RESULT).is_file() and Result(self._folder / RESULT).fingerprint == self._fingerprint
        except InputError:
            return False

    def is_finished(self) -> bool:
        return self._resume and (self._folder / SUMMARY).is_file() and self._has_own_result()

    def stopped_scheme(self) -> Scheme | None:
        """That of the stopped run, if this job continues one."""
        facts = checkpoints.newest_facts(self._folder) if self._resume else None
        if facts is None or facts["fingerprint"] != self._fingerprint:
            return None
        return scheme_in(facts)

    def check_folder(self) -> None:
        check_destination(self._folder, FILES, force=True)
        is_stopped = bool(checkpoints.checkpoint_files(self._folder))
        if is_stopped and not (self._resume or self._force):
            raise InputError(
                f"{self._folder} holds a stopped run; add --resume to continue it, or --force to start afresh"
            )
        check_destination(self._folder, FILES, self._force or (self._resume and (is_stopped or self._has_own_result())))

    def carry_out(self, plan: Plan, threads: int, initial: InitialState | None) -> None:
        self._progress("loading the kernels; the first run compiles them", 0.0)
        grid = Grid(plan.site.body, threads)
        grid.moduli()
        evaluate_forces(grid)
        coarse.load_kernels()
        try:
            simulation = (self._resumed(plan, grid) if self._resume else None) or self._started(plan, grid, initial)
            self._shake(simulation)
            self._store(simulation)
        except ComputationError:
            checkpoints.remove_unfinished(self._folder)
            raise
        except OSError as error:
            raise ComputationError(
                f"{error}. The last checkpoint in {self._folder} is kept; continue with --resume"
            ) from error

    def _started(self, plan: Plan, grid: Grid, initial: InitialState | None) -> Simulation:
        start = time.perf_counter()
        if initial is None:
            initial = construct(plan.site, grid, self._progress)
        self._seconds["construction"] = time.perf_counter() - start
        simulation = Simulation(plan, grid, initial)
        self._streams = new_streams(self._folder / checkpoints.WORK_FOLDER, simulation.recording.shapes)
        check_disk(self._folder, bytes_on_disk(simulation))
        checkpoints.remove_unfinished(self._folder)
        (self._folder / checkpoints.WORK_FOLDER).mkdir(exist_ok=True)
        for stream in self._streams.values():
            stream.keep()
        return simulation

    def _resumed(self, plan: Plan, grid: Grid) -> Simulation | None:
        damaged: list[Path] = []
        resumed = None
        for checkpoint in checkpoints.sound_checkpoints(self._folder, damaged):
            facts, stored = checkpoint.facts, checkpoint.arrays
            if facts["fingerprint"] != self._fingerprint or not fits_mesh(grid, stored):
                if self._force:
                    return None
                raise InputError(
                    f"{checkpoint.path} is the checkpoint of another model; resume with the model and the files that "
                    "it was started with, or add --force to start afresh"
                )
            arrays, work_folder = in_layout_of(grid, stored), self._folder / checkpoints.WORK_FOLDER
            simulation = Simulation(plan, grid, initial_state_in(facts, arrays), frame_order(grid, stored))
            self._streams = new_streams(work_folder, simulation.recording.shapes)
            if all(stream.holds(*facts["streams"][name]) for name, stream in self._streams.items()):
                restore(simulation, facts, arrays)
                self._seconds, self._resumed_from, resumed = facts["seconds"], simulation.shaking.clock.time, simulation
                break
            damaged.append(checkpoint.path)
        for path in damaged:
            self._progress(f"note: {path.name} is damaged and passed over", 0.0)
            path.unlink()
        if resumed is not None:
            (self._folder / checkpoints.WORK_FOLDER).mkdir(exist_ok=True)
            for name, stream in self._streams.items():
                stream.keep(*facts["streams"][name])
        return resumed

    def _shake(self, simulation: Simulation) -> None:
        interval = self._model.time.checkpoint_interval if self._is_kept else np.inf
        next_checkpoint = time.perf_counter() + interval - (0 if self._resumed_from else self._seconds["construction"])
        with _deferred_stops(self._is_kept) as stops:
            while not simulation.finished and not stops:
                start = time.perf_counter()
                for name, rows in simulation.advance().items():
                    self._streams[name].append(rows)
                self._seconds["shaking"] += time.perf_counter() - start
                self._progress("shaking", min(simulation.shaking.clock.time / simulation.excitation.duration, 1.0))
                if time.perf_counter() >= next_checkpoint and not stops:
                    self._save(simulation)
                    next_checkpoint = time.perf_counter() + interval
            if stops:
                self._save(simulation)
                self._progress(
                    f"note: stopped at t = {simulation.shaking.clock.time:.2f} s; continue with --resume", 0.0
                )
        if not simulation.finished:  # the caller's own handler has let the signal pass
            self._shake(simulation)

    def _save(self, simulation: Simulation) -> None:
        for stream in self._streams.values():
            stream.flush()
        facts, arrays = checkpoint_of(simulation, self._streams)
        facts |= {"fingerprint": self._fingerprint, "seconds": self._seconds}
        checkpoints.write_checkpoint(self._folder, simulation.shaking.clock.steps_taken, facts, arrays)

    def _store(self, simulation: Simulation) -> None:
        self._progress("writing the result", 1.0)
        folder, model, fields = self._folder, self._model, fields_of(simulation)
        summary = summary_of(simulation, self._streams, fields, self._seconds, self._resumed_from)
        remove_files(folder, [name for name in FILES if name != RESULT])
        write_result(
            folder,
            model,
            simulation.plan.scheme,
            summary,
            self._fingerprint,
            arrays_of(simulation, fields),
            self._streams,
            simulation.recording.columns,
        )
        if self._is_kept:
            write_histories(folder, model, self._streams["histories"], simulation.recording.columns["histories"])
            self._present(Result(folder / RESULT))
        write_summary(folder, summary)

    def _present(self, result: Result) -> None:
        if self._model.output.snapshot_interval is not None:
            write_snapshots(result, self._folder / SNAPSHOTS)
        if self._model.output.report:
            self._progress("drawing the report", 1.0)
            write_run_report(result, self._folder / REPORT)


@contextmanager
def _deferred_stops(wanted: bool) -> Iterator[list[int]]:
    """Collect Ctrl-C and SIGTERM, and deliver the first of them at the end."""
    stops: list[int] = []
    numbers = (
        (signal.SIGINT, signal.SIGTERM) if wanted and threading.current_thread() is threading.main_thread() else ()
    )
    earlier = {
        number: signal.signal(number, lambda number, _: stops.append(number))
        for number in numbers
        if signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield stops
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
    if stops:
        signal.raise_signal(stops[0])
