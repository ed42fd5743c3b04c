"""Signals as CSV text that `read_record` reads back exactly, without being told a unit or a time step."""

from signals.series import Signal

FORMAT_VERSION = 1
TITLE_PATTERN = r"fewave signal, format (\d{1,9}), (\d{1,9}) samples"


def as_csv(signal: Signal, vertical: bool = False, german: bool = False) -> str:
    """With `german` it has semicolons and decimal commas."""
    rows = zip(signal.times.tolist(), signal.acceleration.tolist(), strict=True)
    lines = [f"# time [s],{'vertical ' if vertical else ''}acceleration [m/s2]"]
    lines += [f"{time:.15g},{value!r}" for time, value in rows]
    return csv_text(f"fewave signal, format {FORMAT_VERSION}, {signal.acceleration.size} samples", lines, german)


def csv_text(title: str, lines: list[str], german: bool) -> str:
    body = "\n".join(lines)
    return f"# {title}\n{body.translate(str.maketrans(',.', ';,')) if german else body}\n"
