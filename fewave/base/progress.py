"""How a long job tells what it is doing."""

from collections.abc import Callable

Progress = Callable[[str, float], None]  # what is being done, and the share of it that is


def silent(task: str, share: float) -> None:
    """Shows no progress."""
