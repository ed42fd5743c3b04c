"""Worker processes on this machine. One that dies is replaced, and none outlives the study.

They are fresh interpreters on pipes. Unlike those of `multiprocessing` they do not import the caller's script again,
and Windows can wait for any number of them.
"""

import json
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from fewave.jobs.study.worker import STOP, send

ATTEMPTS = 3  # of a task whose worker dies
GRACE = 60.0  # s, for writing a checkpoint when the study is stopped
LIBRARY_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

# The study decides what Ctrl-C, Ctrl-Break and a closed terminal mean, and where modules are found.
_PROGRAM = """
import json, signal, sys
for name in {"SIGINT", "SIGBREAK", "SIGHUP"} & set(dir(signal)):
    signal.signal(getattr(signal, name), signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_DFL)
sys.path[:] = json.loads(sys.argv[1])
from fewave.jobs.study.worker import serve
serve()
"""
_DIED = object()


@dataclass
class Task:
    name: str  # of a method of tasks.Worker
    arguments: tuple[Any, ...] = ()
    subject: Any = None  # for the caller
    attempts: int = 0


class _Worker:
    def __init__(self, answers: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        command = [sys.executable, "-P", "-c", _PROGRAM, json.dumps(list(map(str, sys.path)))]
        environment = os.environ | dict.fromkeys(LIBRARY_THREADS, "1")
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self.task: Task | None = None
        threading.Thread(target=self._pass_on, args=(answers,), daemon=True).start()

    def _pass_on(self, answers: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        assert self.process.stdout is not None
        try:
            with self.process.stdout as pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
                while True:
                    answers.put((self, pickle.load(pipe)))
        finally:
            answers.put((self, _DIED))

    def send(self, message: bytes | None) -> None:
        with suppress(OSError):  # its death is noticed at the other pipe
            send(self.process.stdin, message)

    def kill(self) -> None:
        assert self.process.stdin is not None
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()


class Pool:
    def __init__(self) -> None:
        self._workers: list[_Worker] = []
        self._answers: queue.SimpleQueue[tuple[_Worker, Any]] = queue.SimpleQueue()

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *error: object) -> None:
        """Each run may write a checkpoint. A second Ctrl-C does not wait for that."""
        try:
            busy = [worker for worker in self._workers if worker.task is not None]
            for worker in busy:
                worker.send(STOP)
            deadline = time.monotonic() + GRACE
            while time.monotonic() < deadline and any(worker.process.poll() is None for worker in busy):
                time.sleep(0.02)
        finally:
            while self._workers:
                self._workers.pop().kill()

    @property
    def busy(self) -> int:
        return sum(worker.task is not None for worker in self._workers)

    def resize(self, count: int) -> None:
        """Start workers ahead of their tasks, or end idle ones."""
        while len(self._workers) < count:
            self._workers.append(_Worker(self._answers))
        for worker in self._workers[count:]:
            if worker.task is None:
                self._remove(worker)

    def start(self, task: Task) -> None:
        self.resize(max(len(self._workers), self.busy + 1))
        worker = next(worker for worker in self._workers if worker.task is None)
        worker.task = task
        task.attempts += 1
        worker.send(pickle.dumps((task.name, task.arguments)))

    def finished(self, timeout: float) -> Iterator[tuple[Task, str | None]]:
        """The next task to end, with None or why it failed; or nothing within `timeout` seconds."""
        try:
            worker, failure = self._answers.get(timeout=timeout)
        except queue.Empty:
            return
        task, worker.task = worker.task, None
        if failure is _DIED and worker in self._workers:
            with suppress(subprocess.TimeoutExpired):
                worker.process.wait(1)
            self._remove(worker)
            if task is not None and task.attempts < ATTEMPTS:
                self.start(task)
                return
            failure = (
                f"its worker died {ATTEMPTS} times, last with exit status {worker.process.returncode}; "
                "if the memory ran out, use fewer --workers"
            )
        if task is not None:
            yield task, failure

    def _remove(self, worker: _Worker) -> None:
        worker.kill()
        self._workers.remove(worker)
