"""`fewave.sliding_displacement`: Newmark's rigid block on a record alone."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from matplotlib.figure import Figure

from fewave.base.errors import InputError
from fewave.base.folder import REPORT, SUMMARY, claimed
from fewave.base.summary import Summarised, as_values
from fewave.base.text import write_csv, write_summary
from fewave.jobs.signal import RecordOptions
from fewave.model.units import STANDARD_GRAVITY, to_si
from fewave.report.sliding import block_page
from fewave.stability.methods.newmark import Sliding, slide
from signals import Signal, SignalError, read_record

SLIDING = "sliding.csv"
FILES = (SUMMARY, REPORT, SLIDING)
HISTORY = ["time", "driving_acceleration", "velocity", "displacement"]


class SlidingResult(Summarised):
    """The keys of `summary` are attributes too. `histories` has the motion for "normal" and "inverse"."""

    displacement: float  # m, the larger of the next two
    normal: float
    inverse: float
    pga: float  # m/s²
    warnings: list[str]

    def __init__(self, summary: dict[str, Any], histories: dict[str, Sliding]) -> None:
        self.summary, self.histories = as_values(summary), histories

    def _figures(self) -> dict[str, Figure]:
        return block_page(self.summary, self.histories).figures

    def __repr__(self) -> str:
        return f"<fewave.SlidingResult: {self.displacement:.3g} m>"


def sliding_displacement(
    record: Any,
    ky: float,
    out: str | os.PathLike[str] | None = None,
    *,
    ky_uphill: float | None = None,
    pga: float | str | None = None,
    force: bool = False,
    **options: Unpack[RecordOptions],
) -> SlidingResult:
    """Slide a rigid block on a record, in both of its polarities.

    record: the path of a file, or what `read_record` or `generate_signal` returned.
    ky, ky_uphill: the yield coefficients, as fractions of g. Without the second the block slides only downhill.
    out: a folder for the summary, the histories and a report. Without it nothing is written.
    pga: the peak to scale the record to, in m/s² or as text such as "0.3 g".
    force: overwrite what an earlier call wrote to `out`.
    options: what a file leaves open, such as `unit` and `dt`; see `read_record`.
    """
    for option, value in (("--ky", ky), ("--ky-uphill", ky_uphill)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{option} must be a number above 0, not {value:g}; at 0 the block slides without shaking")
    is_file = isinstance(record, str | os.PathLike)
    try:
        peak = None if pga is None else to_si(pga, "acceleration")
    except ValueError as error:
        raise InputError(f"--pga: {error}") from None
    try:
        read = read_record(record, **options) if is_file else record
        if not isinstance(signal := getattr(read, "signal", read), Signal):
            raise InputError(f"the record must be a file or a signal, not {type(record).__name__}; use read_record")
        signal = signal if peak is None else signal.scaled_to(peak)
    except SignalError as error:
        raise InputError(str(error)) from error
    thresholds = STANDARD_GRAVITY * ky, STANDARD_GRAVITY * (ky_uphill or math.inf)
    polarities = {"normal": signal.acceleration, "inverse": -signal.acceleration}
    histories = {name: slide(signal.times, driving, *thresholds) for name, driving in polarities.items()}
    slid = {name: sliding.permanent for name, sliding in histories.items()}
    summary = {"file": os.fspath(record) if is_file else None, "pga": signal.pga, "yield_coefficient": ky}
    summary |= {"yield_coefficient_uphill": ky_uphill, "displacement": max(slid.values(), key=abs), **slid}
    summary["warnings"] = [*getattr(read, "notices", ()), *_unit_warnings(ky, pga)]
    if out is not None:
        with claimed(Path(out), FILES, force) as folder:
            rows = sliding_rows([([name], sliding) for name, sliding in histories.items()])
            write_csv(folder / SLIDING, ["polarity", *HISTORY], rows)
            block_page(summary, histories).write(folder / REPORT)
            summary = write_summary(folder, summary)
    return SlidingResult(summary, histories)


def _unit_warnings(ky: float, pga: float | str | None) -> Iterator[str]:
    """Both slips make the block seem to hold."""
    if ky > 1:
        yield f"the yield coefficient {ky:g} is more than gravity; it is a fraction of g, not m/s²"
    if pga is not None and str(pga).strip()[-1].isdigit() and "/" not in str(pga) and float(pga) < 1:
        yield f'the peak {pga} has no unit, so it is m/s²; for a fraction of gravity write "{pga} g"'


def sliding_rows(histories: list[tuple[list[str], Sliding]]) -> Iterator[list[Any]]:
    for names, sliding in histories:
        columns = np.column_stack([sliding.times, sliding.driving, sliding.velocity, sliding.displacement])
        yield from ([*names, *row] for row in columns.tolist())
