"""Limits on what is read or made. They lie far above real files; docs/records.md states them."""

from signals.errors import SignalError

MAX_BYTES = 128 * 2**20
MAX_SAMPLES = 2_000_000
MAX_LINES = MAX_SAMPLES + 10_000
MAX_LINE_LENGTH = 20_000
MAX_COLUMNS = 256
MAX_CELLS = 10_000_000


def check_sample_count(count: float) -> None:
    if count > MAX_SAMPLES:
        raise SignalError(
            f"{count:,.0f} samples are more than the limit of {MAX_SAMPLES:,}; "
            "use a shorter signal or a longer time step"
        )


def check_table_size(lines: int, cells: int = 0) -> None:
    if lines > MAX_LINES or cells > MAX_CELLS:
        raise SignalError(
            f"more than the limit of {MAX_LINES:,} lines or {MAX_CELLS:,} cells; keep only the part that you need"
        )
