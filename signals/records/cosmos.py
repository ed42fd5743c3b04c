"""COSMOS V2c. Header values are counted from 1, as in the format's description."""

import re

from signals.records.channel import Channel, check_peak, is_vertical, named_quantity
from signals.records.reader import NUMBER, Reader

_TITLE = r"\(Format v[\d.]+ with\s*(\d{1,3}) text lines\)"
_WIDTH = r"Format\s*=\s*\(\s*\d*[IFEG]([1-9]\d?)"
_UNDEFINED = -999
_VERTICAL_CODES = (400, 401, 402)  # of integer 54, the azimuth


def recognise(reader: Reader) -> bool:
    return bool(re.search(_TITLE, reader.peek()[:500], re.IGNORECASE)) or "Integer-header values" in reader.peek(13)


def read(reader: Reader) -> list[Channel]:
    channels = []
    while not reader.at_end:
        channels.append(_read_channel(reader))
        reader.skip_blank_lines()
    return channels


def _read_channel(reader: Reader) -> Channel:
    text_lines = int(reader.expect(_TITLE, "the title '(Format v01.20 with 13 text lines)'")[1])
    text = [reader.take() for _ in range(text_lines - 1)]
    integers, _ = _header_values(reader, "Integer")
    reals, reals_line = _header_values(reader, "Real")
    text += [
        reader.expect(r"^\|.*", "a comment")[0] for _ in range(int(reader.expect(r"(\d+) Comment", "comments")[1]))
    ]
    data = reader.expect(
        rf"^\s*(\d+) (.+?) pts,\s*approx\s*({NUMBER}) secs,\s*units\s*=\s*([^(,]+).*{_WIDTH}",
        "the line 'N acceleration pts, approx … secs, units=…, Format=…'",
    )
    count, unit = reader.count(data[1]), reader.unit(data[4])
    dt = reader.positive(f"{reals.get(62, 0):.10g}", "the time step (real 62)", reals_line) / 1000
    if abs(count * dt - float(data[3])) > 1 + 0.01 * count * dt:
        raise reader.error(f"{count} samples at {dt:g} s do not span {data[3]} s")
    values = reader.fixed_block(count, int(data[5]))
    closing = reader.expect(r"^End-of-data.*", f"the line 'End-of-data' after {count} samples")[0]
    quantity = named_quantity(data[2]) if unit.quantity == "acceleration" else unit.quantity
    if reals.get(64, _UNDEFINED) != _UNDEFINED:
        check_peak(values, f"{reals[64]:.6f}", reals_line)
    names = _names("\n".join([*text, closing]))
    directions = [is_vertical(name) for name in names]
    vertical = integers.get(54) in _VERTICAL_CODES or any(directions) or (False if False in directions else None)
    return Channel(names[0] if names else "", values, dt, unit.factor, vertical, quantity)


def _header_values(reader: Reader, kind: str) -> tuple[dict[int, float], int]:
    opening = reader.expect(rf"^\s*(\d{{1,4}}) {kind}-header.*{_WIDTH}", f"the line 'N {kind}-header values follow'")
    line = reader.line
    return dict(enumerate(reader.fixed_block(int(opening[1]), int(opening[2]), "header values"), 1)), line


def _names(text: str) -> list[str]:
    """The orientation, unless it is "Other", and the SEED code of the channel."""
    patterns = (r"Sta Chan[ \d?]*: *(?!Other)(\w+(?: Deg)?)", r"<SCNL>\w*\.(\w{3})\.", r"for Chan *([A-Z]{2}\w)\b")
    return [found[1] for pattern in patterns if (found := re.search(pattern, text))]
