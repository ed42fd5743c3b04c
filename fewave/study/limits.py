"""The largest study that is taken on, and how many runs this machine holds at a time."""

from fewave.base.errors import InputError
from fewave.base.limits import MAX_RUNS, available_memory, memory_needed
from fewave.model import Model

MAX_CASES = 5_000  # after the sweep
BYTES_PER_RUN = 60e3  # of memory, for its model and its values

RESULT_BYTES = 60e3  # of any result.h5
RESULT_BYTES_PER_ELEMENT = 130
BYTES_PER_SAMPLE = 11  # in result.h5, and its share of histories.csv
CHANNELS_PER_SLIP, CHANNELS_PER_POINT = 10, 12


def check_size(source: object, cases: int, runs: int) -> None:
    for count, limit, what in ((runs, MAX_RUNS, "runs"), (cases, MAX_CASES, "cases")):
        if count > limit:
            raise InputError(
                f"{source}: the study has {count:,} {what}, and the limit is {limit:,}; "
                "use fewer signals or sweep values, or split it"
            )
    needed, present = memory_needed(0) + BYTES_PER_RUN * runs, available_memory()
    if needed > present:
        raise InputError(
            f"{source}: keeping track of {runs:,} runs needs about {needed / 1e9:.1f} GB, and this machine has "
            f"{present / 1e9:.1f} GB; split the study"
        )


def workers_that_fit(workers: int, is_demanded: bool, each: float) -> int:
    """Fewer than `workers` if the memory does not hold that many runs of `each` bytes; refuses if demanded."""
    present = available_memory()
    fitting = max(int(present // each), 1)
    if is_demanded and workers > fitting:
        raise InputError(
            f"--workers: {workers} runs at a time need about {workers * each / 1e9:.1f} GB, and this machine has "
            f"{present / 1e9:.1f} GB; use at most {fitting}"
        )
    return min(workers, fitting)


def stored_bytes(model: Model, elements: int, duration: float, frame_bytes: float) -> float:
    """About what a finished run leaves on disk."""
    per_slip = CHANNELS_PER_SLIP + (model.lamellae.count if model.analysis == "lamellae" else 0)
    channels = 5 + per_slip * len(model.slips) + CHANNELS_PER_POINT * len(model.points)
    histories = BYTES_PER_SAMPLE * channels * duration / model.time.output_interval
    snapshots = 40 * elements * duration / (model.output.snapshot_interval or float("inf"))
    return RESULT_BYTES + RESULT_BYTES_PER_ELEMENT * elements + histories + snapshots + frame_bytes
