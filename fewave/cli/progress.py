"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

LOG_INTERVAL = 10.0  # s


@contextmanager
def shown_progress() -> Iterator[Callable[[str, float], None]]:
    """Yields a function of what is being done and the share that is. A text that starts with "note:" stays."""
    if not sys.stderr.isatty():
        yield _Log()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("preparing", total=1.0)

        def show(text: str, share: float) -> None:
            if text.startswith("note:"):
                bar.console.print(text, markup=False)
                bar.console.show_cursor()  # a signal may end the process next
            elif text == bar.tasks[0].description:
                bar.update(task, completed=share)
            else:
                bar.reset(task, description=text)

        yield show


class _Log:
    def __init__(self) -> None:
        self._text, self._time = "", 0.0

    def __call__(self, text: str, share: float) -> None:
        if text != self._text or time.monotonic() > self._time + LOG_INTERVAL:
            print(text if text != self._text else f"{text}: {share:.0%}", file=sys.stderr, flush=True)
            self._text, self._time = text, time.monotonic()
