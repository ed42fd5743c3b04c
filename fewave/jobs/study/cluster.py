"""Sharing a study's jobs between the workers of a dask scheduler."""

import queue
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Client, Event, Future, KilledWorker, Queue

from fewave import __version__
from fewave.base.errors import ComputationError
from fewave.base.progress import Progress
from fewave.jobs.study import remote
from fewave.jobs.study.pool import ATTEMPTS
from fewave.jobs.study.shipping import Parcel, checkpoint_in, receive_checkpoint, receive_result, results_in
from fewave.jobs.study.worker import describe
from fewave.model.inputs import files_of
from fewave.study.outcome import Ended, Job

POLL = 0.2  # s
ROLL_CALL = 2.0  # s between two looks at the workers
SILENCE = 40.0  # s without a heartbeat, after which the study says so. Dask gives such a worker up after five minutes
KEPT = "The finished runs and the checkpoints are kept; continue with --resume"
DIED = "its worker died each time it was tried; if the memory ran out, give the workers more"


@dataclass(frozen=True)
class Scheduler:
    client: Client
    why_none_will_come: Callable[[float | None], str | None]  # of the seconds since the last worker left, if one has


@dataclass
class _Attempt:
    job: Job
    ground: Future | None
    future: Future
    deaths: int  # of its workers, since its last checkpoint


class Cluster:
    """Everything is a task, never scattered data, so dask can make again whatever a dead worker held."""

    def __init__(self, scheduler: Scheduler, threads: int) -> None:
        self._scheduler, self._client, self._threads = scheduler, scheduler.client, threads
        self._mailbox = f"fewave-{uuid.uuid4().hex}"
        self._files: dict[str, Future] = {}
        self._attempts: dict[str, _Attempt] = {}
        self._done: queue.SimpleQueue[Future] = queue.SimpleQueue()

    def carry_out(self, grounds: dict[str, list[Job]], folder: Path, progress: Progress) -> Iterator[Ended | None]:
        """Yields each job when it has ended, and None now and then."""
        roll = _Roll(self._scheduler, progress)
        with self._connection():
            mailbox = Queue(self._mailbox, self._client)
        with closing(mailbox):
            for jobs in grounds.values():
                self._submit_on_one_ground(jobs)
            while self._attempts:
                yield None
                with self._connection():
                    messages = mailbox.get(batch=True)
                for name, kind, content in messages:
                    if name in self._attempts:
                        yield from self._received(name, kind, content, progress)
                yield from self._failed_tasks()
                if self._attempts and not messages:
                    with self._connection():
                        roll.call()
                    time.sleep(POLL)

    @contextmanager
    def _connection(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise CancelledError
            yield
        except (OSError, CancelledError, AttributeError):  # a client that has just lost it has `scheduler` = None
            raise ComputationError(f"the scheduler is gone. {KEPT}") from None

    def _submit(self, function: Callable[..., Any], *arguments: Any, key: str | None = None, **options: Any) -> Future:
        with self._connection(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            key = key or f"{function.__name__}-{uuid.uuid4().hex}"
            return self._client.submit(function, *arguments, key=key, **options)

    def _order(self, job: Job) -> tuple[remote.Order, dict[str, Future]]:
        """With the contents of its files, each of which travels once."""
        parcel, checks = Parcel.of(job.model), {check: Parcel.of(model) for check, model in job.checks.items()}
        paths = {path for each in (parcel, *checks.values()) for path in each.paths}
        for path in paths - self._files.keys():
            self._files[path] = self._submit(dict, files_of(path))
        order = remote.Order(job.key, job.ground, job.scheme, parcel, checks, self._threads)
        return order, {path: self._files[path] for path in paths}

    def _submit_on_one_ground(self, jobs: list[Job]) -> None:
        ground = None
        for job in jobs:
            earlier = results_in(job.folder) or checkpoint_in(job.folder)
            if ground is None and len(jobs) > 1 and not earlier:
                ground = self._submit(remote.build_ground, __version__, *self._order(job))
            self._attempt(job, ground, earlier, 0)

    def _attempt(self, job: Job, ground: Future | None, earlier: dict[str, bytes], deaths: int) -> None:
        name = f"shake-{uuid.uuid4().hex}"
        arguments = (__version__, self._mailbox, name, *self._order(job), ground, earlier)
        future = self._submit(remote.shake, *arguments, key=name, priority=int(bool(earlier)))
        future.add_done_callback(self._done.put)
        self._attempts[name] = _Attempt(job, ground, future, deaths)

    def _end(self, name: str) -> _Attempt:
        attempt = self._attempts.pop(name)
        attempt.future.release()
        with suppress(ComputationError), self._connection():
            Event(name, self._client).clear()
        return attempt

    def _received(self, name: str, kind: str, content: Any, progress: Progress) -> Iterator[Ended]:
        if kind == remote.CHECKPOINT:
            receive_checkpoint(self._attempts[name].job.folder, content)
            self._attempts[name].deaths = 0
            return
        attempt = self._end(name)
        if kind == remote.RESULT:
            receive_result(attempt.job, content)
            yield attempt.job, None
        elif kind == remote.FAILURE:
            yield attempt.job, content
        elif attempt.deaths + 1 >= ATTEMPTS:
            yield attempt.job, DIED
        else:
            earlier = results_in(attempt.job.folder) or checkpoint_in(attempt.job.folder)
            progress(
                f"note: a worker is lost; its run {'goes on from its checkpoint' if earlier else 'starts again'}", 0.0
            )
            self._attempt(attempt.job, attempt.ground, earlier, attempt.deaths + 1)

    def _failed_tasks(self) -> Iterator[Ended]:
        """Those that could not even send a message."""
        while not self._done.empty():
            future = self._done.get()
            if (name := str(future.key)) in self._attempts and future.status in ("error", "cancelled"):
                with self._connection():
                    error = future.exception()
                    if error is None or isinstance(error, CancelledError):
                        raise CancelledError
                yield self._end(name).job, DIED if isinstance(error, KilledWorker) else describe(error)


class _Roll:
    """Says when the workers are missing or silent, and ends the study when no more are to be expected."""

    def __init__(self, scheduler: Scheduler, progress: Progress) -> None:
        self._scheduler, self._progress = scheduler, progress
        self._heartbeats: list[float] | None = None
        self._changed = self._called = -ROLL_CALL
        self._has_had_workers = self._has_told_of_silence = False

    def call(self) -> None:
        if (now := time.monotonic()) < self._called + ROLL_CALL:
            return
        self._called = now
        heartbeats = [worker["last_seen"] for worker in self._scheduler.client.scheduler_info()["workers"].values()]
        if heartbeats != self._heartbeats:
            self._heartbeats, self._changed, self._has_told_of_silence = heartbeats, now, False
            self._has_had_workers |= bool(heartbeats)
            if not heartbeats:
                state = "all workers are lost" if self._has_had_workers else "the scheduler has no workers yet"
                self._progress(f"note: {state}; the study waits for workers", 0.0)
        if not heartbeats:
            if reason := self._scheduler.why_none_will_come(now - self._changed if self._has_had_workers else None):
                raise ComputationError(f"{reason}. {KEPT}")
        elif now - self._changed > SILENCE and not self._has_told_of_silence:
            self._has_told_of_silence = True
            self._progress(f"note: no worker has answered for {SILENCE:g} s; they or the network may be lost", 0.0)
