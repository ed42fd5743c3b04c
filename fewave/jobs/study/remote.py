"""The tasks of a dask worker. Each works in a scratch folder, and tells the study all it has through one queue."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Event, Queue, get_client, get_worker

from fewave import __version__
from fewave.base.errors import ComputationError
from fewave.base.progress import Progress
from fewave.dynamics.rest.construction import InitialState
from fewave.dynamics.scheme import Scheme
from fewave.jobs.study.shipping import CheckpointSender, Files, Parcel, results_in, unpack_files
from fewave.jobs.study.tasks import Worker
from fewave.jobs.study.worker import describe
from fewave.study.outcome import Job

CHECKPOINT, RESULT, FAILURE, INTERRUPTED = "checkpoint", "result", "failure", "interrupted"  # the kinds of message


@dataclass(frozen=True)
class Order:
    """A job as it travels."""

    key: str
    ground: str
    scheme: Scheme
    parcel: Parcel
    checks: dict[str, Parcel]
    threads: int


@contextmanager
def _scratch(version: str) -> Iterator[Path]:
    """Dask clears its own folder, also that of a worker which was killed."""
    if version != __version__:
        raise ComputationError(f"a worker has fewave {__version__} and the study {version}; install the same on all")
    with tempfile.TemporaryDirectory(prefix="fewave-", dir=get_worker().local_directory) as folder:
        yield Path(folder).absolute()


def _end_if_cancelled(task: str, share: float) -> None:
    """Dask cannot interrupt a task, so that of a stopped study would hold its worker to the end."""
    worker = get_worker()
    if worker.state.tasks[worker.get_current_task()].state == "cancelled":
        raise ComputationError("the study has stopped")


def build_ground(version: str, order: Order, contents: dict[str, Files]) -> InitialState | str:
    """A text says why there is none."""
    try:
        with _scratch(version) as folder:
            model = order.parcel.unpack(contents, folder)
            return Worker(_end_if_cancelled).build_ground(order.ground, model, order.scheme, order.threads)
    except Exception as error:
        return describe(error)


def shake(
    version: str,
    mailbox: str,
    attempt: str,
    order: Order,
    contents: dict[str, Files],
    ground: InitialState | str | None,
    earlier: Files,
) -> None:
    """`earlier` is the run's newest checkpoint, or its result if only a check is missing.

    When a worker dies, dask starts its task again with the same arguments. The study has a newer checkpoint by then, so
    the task asks it for a new attempt instead.
    """
    client = get_client()
    with closing(Queue(mailbox, client)) as queue:

        def tell(kind: str, content: Any = None) -> None:
            _end_if_cancelled(kind, 0.0)
            queue.put([attempt, kind, content])

        started = Event(attempt, client)
        if started.is_set():
            return tell(INTERRUPTED)
        started.set()
        if isinstance(ground, str):
            return tell(FAILURE, ground)
        try:
            with _scratch(version) as scratch:
                job = _unpacked(order, contents, earlier, scratch)
                sender = CheckpointSender(job.folder, lambda delivery: tell(CHECKPOINT, delivery))
                Worker(_with(sender)).carry_out(job, ground, order.threads)
                results = results_in(job.folder)
        except Exception as error:
            return tell(FAILURE, describe(error))
        return tell(RESULT, results)


def _unpacked(order: Order, contents: dict[str, Files], earlier: Files, scratch: Path) -> Job:
    model, *checked = (parcel.unpack(contents, scratch) for parcel in (order.parcel, *order.checks.values()))
    unpack_files(earlier, scratch / order.key)
    checks = dict(zip(order.checks, checked, strict=True))
    return Job(order.key, order.ground, model, scratch / order.key, order.scheme, checks)


def _with(sender: CheckpointSender) -> Progress:
    def progress(task: str, share: float) -> None:
        _end_if_cancelled(task, share)
        sender.send_if_new()

    return progress
