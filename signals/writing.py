"""Signals as CSV text that `read_record` reads back exactly, without being told a unit or a time step."""

from signals.series import Signal

FORMAT_VERSION = 1
TITLE_PATTERN = r"fewave signal, format (\d{1,9}), (\d{1,9}) samples"


def as_csv(signal: Signal, vertical: bool = False) -> str:
    header = (
        f"# fewave signal, format {FORMAT_VERSION}, {signal.acceleration.size} samples\n"
        f"# time [s],{'vertical ' if vertical else ''}acceleration [m/s2]\n"
    )
    rows = zip(signal.times.tolist(), signal.acceleration.tolist(), strict=True)
    return header + "".join(f"{time:.15g},{value!r}\n" for time, value in rows)
