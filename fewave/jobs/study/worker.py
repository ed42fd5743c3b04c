"""The loop of a worker process. This file imports little, so that the loop is in charge as soon as it starts."""

import multiprocessing
import os
import signal
import threading
from multiprocessing.connection import Connection

from fewave.base.errors import ComputationError, InputError


def describe(error: BaseException) -> str:
    is_expected = isinstance(error, InputError | ComputationError | OSError)
    return str(error) if is_expected else f"{type(error).__name__}: {error}"


def serve(connection: Connection) -> None:
    """Receive the name of a task and its arguments; answer None, or why it failed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the study decides what Ctrl-C means
    threading.Thread(target=_end_with_the_study, daemon=True).start()
    from fewave.jobs.study.tasks import Worker

    worker = Worker()
    while True:
        try:
            name, arguments = connection.recv()
        except (EOFError, OSError):
            return
        failure = None
        try:
            getattr(worker, name)(*arguments)
        except Exception as error:
            failure = describe(error)
        connection.send(failure)


def _end_with_the_study() -> None:
    study = multiprocessing.parent_process()
    assert study is not None
    study.join()
    os._exit(1)
