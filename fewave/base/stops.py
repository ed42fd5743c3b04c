"""Putting off a request to stop until the work is safe."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Ctrl-C, a batch system's time limit, a closed terminal, and Ctrl-Break on Windows.
STOP_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
)


@contextmanager
def deferred_stops(wanted: bool = True) -> Iterator[list[int]]:
    """Collect the signals that ask for a stop, and deliver the first of them at the end."""
    stops: list[int] = []
    numbers = STOP_SIGNALS if wanted and threading.current_thread() is threading.main_thread() else ()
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
