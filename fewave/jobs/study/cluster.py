"""Sharing a study's jobs between the workers of a dask scheduler."""

import queue
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fewave import __version__
from fewave.base.errors import ComputationError, InputError
from fewave.base.progress import Progress
from fewave.jobs.study.shipping import Parcel, receive, results_in
from fewave.jobs.study.worker import describe
from fewave.model.inputs import files_of
from fewave.study.outcome import Ended, Job

try:
    from distributed import Client, Future, KilledWorker
except ImportError:
    raise InputError('--scheduler needs dask; install it with pip install "fewave[cluster]"') from None

from fewave.jobs.study import remote

CONNECT_TIMEOUT = 10  # s
POLL = 1.0  # s


@contextmanager
def connected(address: str) -> Iterator[Client]:
    """Closing the client cancels its tasks."""
    if not address.strip():
        raise InputError("--scheduler: the address is empty; give the one that `dask scheduler` prints")
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--scheduler: nothing answers at {address} ({error}); give the address that `dask scheduler` prints"
        ) from None
    try:
        yield client
    finally:
        client.close()


class Cluster:
    """Everything is a task, never scattered data, so dask can make again whatever a dead worker held."""

    def __init__(self, client: Client, threads: int) -> None:
        self._client, self._threads = client, threads
        self._files: dict[str, Future] = {}

    def make_room(self, elements: int) -> None:
        """The workers' memory is dask's to manage."""

    def carry_out(self, grounds: dict[str, list[Job]], folder: Path, progress: Progress) -> Iterator[Ended | None]:
        """Yields each job when it has ended, and None now and then."""
        if grounds and not self._client.nthreads():
            progress("note: the scheduler has no workers yet; the study waits for them", 0.0)
        ended: queue.SimpleQueue[Future] = queue.SimpleQueue()
        waiting = {}
        for jobs in grounds.values():
            for job, future in self._submitted(jobs):
                waiting[future.key] = job
                future.add_done_callback(ended.put)
        while waiting:
            yield None
            try:
                future = ended.get(timeout=POLL)
            except queue.Empty:
                if self._client.status != "running":
                    raise _lost() from None
                continue
            job = waiting.pop(future.key)
            yield job, _collect(job, future)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        return self._client.submit(function, *arguments, key=f"{function.__name__}-{uuid.uuid4().hex}")

    def _contents(self, parcel: Parcel) -> dict[str, Future]:
        """Each file travels once."""
        for path in parcel.paths:
            if path not in self._files:
                self._files[path] = self._submit(dict, files_of(path))
        return {path: self._files[path] for path in parcel.paths}

    def _submitted(self, jobs: list[Job]) -> Iterator[tuple[Job, Future]]:
        """Of jobs that share their ground. One that lacks only a stability check takes its result along."""
        ground = None
        for job in jobs:
            parcel, earlier = Parcel.of(job.model), results_in(job.folder)
            contents = self._contents(parcel)
            if ground is None and len(jobs) > 1 and not earlier:
                ground = self._submit(remote.build_ground, __version__, parcel, contents, self._threads)
            checks = {check: Parcel.of(model) for check, model in job.checks.items()}
            for other in checks.values():
                contents |= self._contents(other)
            arguments = (job.key, (parcel, checks), contents, ground, earlier, self._threads)
            yield job, self._submit(remote.shake, __version__, *arguments)


def _collect(job: Job, future: Future) -> str | None:
    """Store a job's result, or say why there is none."""
    try:
        results = future.result()
    except (CancelledError, OSError):
        raise _lost() from None
    except KilledWorker:
        return "its worker died each time it was tried; if the memory ran out, give the workers more"
    except Exception as error:
        return describe(error)
    finally:
        future.release()
    if isinstance(results, str):
        return results
    receive(job, results)
    return None


def _lost() -> ComputationError:
    return ComputationError("the scheduler is gone. The finished runs are kept; continue with --resume")
