"""The loop of a worker process. This file imports little, so that the loop is in charge as soon as it starts."""

import os
import pickle
import queue
import signal
import threading
from typing import Any, BinaryIO

from fewave.base.errors import ComputationError, InputError

STOP = None  # the message that asks for a checkpoint and the end


def describe(error: BaseException) -> str:
    is_expected = isinstance(error, InputError | ComputationError | OSError)
    return str(error) if is_expected else f"{type(error).__name__}: {error}"


def send(pipe: Any, message: Any) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def serve() -> None:
    """Receive each task's name and arguments on standard input; answer None, or why it failed, on standard output."""
    requests, answers = _private_pipes()
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    from fewave.jobs.study.tasks import Worker

    worker = Worker()
    while True:
        task, failure = tasks.get(), None
        try:
            name, arguments = pickle.loads(task)
            getattr(worker, name)(*arguments)
        except Exception as error:
            failure = describe(error)
        send(answers, failure)


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Take the pipes away from libraries that print. Windows also hangs in loading one while standard input is read."""
    nothing = os.open(os.devnull, os.O_RDWR)
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for standard in (0, 1):
        os.dup2(nothing, standard)
    return pipes


def _listen(requests: BinaryIO, tasks: "queue.SimpleQueue[bytes]") -> None:
    """The worker signals itself, because Windows can only kill another process. It never outlives the study."""
    try:
        while True:
            if (task := pickle.load(requests)) is STOP:
                signal.raise_signal(signal.SIGTERM)
            else:
                tasks.put(task)
    finally:
        os._exit(1)
