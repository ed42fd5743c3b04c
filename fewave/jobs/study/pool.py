"""Worker processes on this machine. One that dies is replaced, and none outlives the study."""

import multiprocessing
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any

from fewave.jobs.study.worker import serve

ATTEMPTS = 3  # of a task whose worker dies
GRACE = 60.0  # s, for writing a checkpoint when the study is stopped
LIBRARY_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@dataclass
class Task:
    name: str  # of a function in fewave.study.tasks
    arguments: tuple[Any, ...] = ()
    subject: Any = None  # for the caller
    attempts: int = 0


@contextmanager
def _single_threaded_libraries() -> Iterator[None]:
    earlier = {name: os.environ[name] for name in LIBRARY_THREADS if name in os.environ}
    os.environ.update(dict.fromkeys(LIBRARY_THREADS, "1"))
    try:
        yield
    finally:
        for name in LIBRARY_THREADS:
            del os.environ[name]
        os.environ.update(earlier)


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=serve, args=(theirs,), daemon=True)
        with _single_threaded_libraries():
            self.process.start()
        theirs.close()
        self.task: Task | None = None


class Pool:
    def __init__(self) -> None:
        self._workers: list[_Worker] = []

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *error: object) -> None:
        """SIGTERM lets a run write a checkpoint. A second Ctrl-C does not wait for that."""
        try:
            for worker in self._workers:
                worker.process.terminate()
            deadline = time.monotonic() + GRACE
            for worker in self._workers:
                worker.process.join(max(deadline - time.monotonic(), 0))
        finally:
            for worker in self._workers[:]:
                self._remove(worker)

    @property
    def busy(self) -> int:
        return sum(worker.task is not None for worker in self._workers)

    def resize(self, count: int) -> None:
        """Start workers ahead of their tasks, or end idle ones."""
        while len(self._workers) < count:
            self._workers.append(_Worker())
        for worker in self._workers[count:]:
            if worker.task is None:
                self._remove(worker)

    def start(self, task: Task) -> None:
        self.resize(max(len(self._workers), self.busy + 1))
        worker = next(worker for worker in self._workers if worker.task is None)
        worker.task = task
        task.attempts += 1
        with suppress(OSError):  # a dead worker is noticed while waiting
            worker.connection.send((task.name, task.arguments))

    def finished(self, timeout: float) -> Iterator[tuple[Task, str | None]]:
        """The tasks that have ended, each with None or why it failed."""
        busy = {worker.connection: worker for worker in self._workers if worker.task is not None}
        ready = wait(list(busy), timeout)
        for worker in (worker for connection, worker in busy.items() if connection in ready):
            task, worker.task = worker.task, None
            assert task is not None
            try:
                failure = worker.connection.recv()
            except (EOFError, OSError):
                worker.process.join(1)
                self._remove(worker)
                if task.attempts < ATTEMPTS:
                    self.start(task)
                    continue
                failure = (
                    f"its worker died {ATTEMPTS} times, last with exit status {worker.process.exitcode}; "
                    "if the memory ran out, use fewer --workers"
                )
            yield task, failure

    def _remove(self, worker: _Worker) -> None:
        worker.process.kill()
        worker.process.join()
        worker.connection.close()
        self._workers.remove(worker)
