"""The one error of this package."""

import math
from collections.abc import Iterator
from contextlib import contextmanager


class SignalError(ValueError):
    """Bad input. The message names the file and line, if any, the cause and the remedy."""


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of a file before the message of any error raised inside."""
    try:
        yield
    except SignalError as error:
        raise SignalError(f"{source}: {error}") from error.__cause__


def require_positive(name: str, value: float) -> None:
    if not (math.isfinite(value) and value > 0):
        raise SignalError(f"{name} must be a finite number above zero, not {value}")


def quote(text: str) -> str:
    """A piece of a file, short and printable enough for a message."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
