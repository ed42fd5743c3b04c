"""Sharing a study's jobs between the cores of this machine."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fewave.base.limits import available_cores, memory_needed
from fewave.base.progress import Progress
from fewave.jobs.study.pool import Pool, Task
from fewave.study.limits import workers_that_fit
from fewave.study.outcome import Ended, Job

GROUNDS = "grounds"
POLL = 1.0  # s


@dataclass
class _Ground:
    path: Path
    jobs: list[Job]
    unfinished: int


class Local:
    """`workers` runs at a time share `threads` cores. Either defaults to the other, and both to all cores."""

    def __init__(self, pool: Pool, jobs: int, workers: int | None, threads: int | None) -> None:
        self._pool, self._is_demanded = pool, workers is not None
        self._cores = threads or workers or available_cores()
        self._width = workers_that_fit(min(workers or self._cores, jobs), self._is_demanded, memory_needed(0))
        if jobs:  # the workers load their libraries while the models are checked
            pool.resize(self._width)
            pool.start(Task("compile_kernels"))

    def make_room(self, bytes_per_run: float) -> None:
        self._width = workers_that_fit(self._width, self._is_demanded, bytes_per_run)
        self._pool.resize(self._width)

    def carry_out(self, grounds: dict[str, list[Job]], folder: Path, progress: Progress) -> Iterator[Ended | None]:
        """Yields each job when it has ended, and None now and then."""
        while self._pool.busy:
            progress("loading the kernels; the first run compiles them", 0.0)
            list(self._pool.finished(POLL))  # if this fails, each run will say why
        unbuilt = deque(_Ground(folder / GROUNDS / f"{key}.npz", jobs, len(jobs)) for key, jobs in grounds.items())
        ready: deque[Task] = deque()
        in_use = 0
        while unbuilt or ready or self._pool.busy:
            while self._pool.busy < self._width and (unbuilt or ready):
                builds = unbuilt and (not ready or in_use <= self._width)  # a few ahead, so that no worker waits
                in_use += bool(builds)
                self._pool.start(self._first_task(unbuilt.popleft(), len(grounds)) if builds else ready.popleft())
            yield None
            for task, failure in self._pool.finished(POLL):
                ground, jobs = task.subject
                if task.name == "store_ground" and failure is None:
                    ready += (self._shaking(ground, job) for job in jobs)
                    continue
                yield from ((job, failure) for job in jobs)
                ground.unfinished -= len(jobs)
                if not ground.unfinished:
                    in_use -= 1
                    ground.path.unlink(missing_ok=True)

    def _first_task(self, ground: _Ground, grounds: int) -> Task:
        if len(ground.jobs) == 1:
            return self._shaking(ground, ground.jobs[0])
        threads = max(self._cores // min(grounds, self._width), 1)
        return Task("store_ground", (ground.jobs[0], ground.path, threads), (ground, ground.jobs))

    def _shaking(self, ground: _Ground, job: Job) -> Task:
        return Task("shake_stored_ground", (job, ground.path, max(self._cores // self._width, 1)), (ground, [job]))
