"""Limits on what is read or made. They lie far above real files; docs/records.md states them."""

from signals.errors import SignalError

MAX_BYTES = 128 * 2**20
MAX_SAMPLES = 2_000_000
MAX_LINES = MAX_SAMPLES + 10_000
MAX_COLUMNS = 256
MAX_CELLS = 10_000_000


def check_sample_count(count: float) -> None:
    if count > MAX_SAMPLES:
        raise SignalError(
            f"{count:,.0f} samples are more than the limit of {MAX_SAMPLES:,}; "
            "use a shorter signal or a longer time step"
        )
