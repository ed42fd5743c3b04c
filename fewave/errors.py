"""The name under which tracebacks of earlier releases showed the two errors."""

from fewave.base.errors import ComputationError, InputError

__all__ = ["ComputationError", "InputError"]
