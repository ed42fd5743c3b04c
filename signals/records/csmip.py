"""CSMIP volume 2: corrected acceleration, velocity and displacement of several channels."""

import re

from signals.errors import SignalError
from signals.records.channel import Channel, check_peak, is_vertical, require_acceleration
from signals.records.reader import NUMBER, Reader

_DATA = rf"^\s*(\d+) points of accel data equally spaced at\s*({NUMBER})\s*sec\W+(?:in|units:)\s+([\w/]+)"


def recognise(reader: Reader) -> bool:
    titled = re.match(r"(?i)((un)?corrected accelerogram|response and fourier)", reader.peek())
    return bool(titled and re.match(r"(?i)chan\s*\d+:", reader.peek(7) or "chan 1:")) or bool(
        re.search(_DATA, reader.peek(45)[:500], re.IGNORECASE)
        or re.match(r"(?i)uncorrected accelerogram data", reader.peek())
    )


def read(reader: Reader) -> list[Channel]:
    if reader.peek().lower().startswith(("uncorrected", "response")):
        raise SignalError("this is CSMIP volume 1 (uncorrected) or 3 (spectra); use the record's V2 file")
    stated = re.search(r"\(\s*(\d{1,3}) Chns of", reader.peek(5), re.IGNORECASE)
    channels = []
    while not reader.at_end:
        channels.append(_read_channel(reader))
        reader.skip_blank_lines()
    if stated and len(channels) < int(stated[1]):
        for channel in channels:
            channel.notices.append(f"the file holds {len(channels)} of the recorder's {stated[1]} channels")
    return channels


def _read_channel(reader: Reader) -> Channel:
    _skip(reader, 7)
    label = reader.expect(r"^chan\s*\d+:\s*(\S+(?: deg)?)", "the channel, such as 'Chan  1: 360 Deg'")
    _skip(reader, 8)
    step = reader.expect(rf"intervals of\s*({NUMBER})", "the time step")[1]
    peak, peak_line = reader.expect(rf"^peak acceleration\s*=\s*({NUMBER})", "the peak")[1], reader.line
    _skip(reader, 7 + 7 + 13)  # the rest of the text, the integers, the reals
    data = reader.expect(_DATA, "the line 'N points of accel data equally spaced at …'")
    count, dt, unit = reader.count(data[1]), reader.positive(data[2], "the time step"), reader.unit(data[3])
    require_acceleration(unit.quantity)
    if abs(dt - float(step)) > 0.00051:
        raise reader.error(f"the time step {dt:g} s is not the {float(step):g} s of the header")
    width = re.search(r"(?i)\(\d+[fe]([1-9]\d?)\.", data.string)
    values = reader.fixed_block(count, int(width[1]) if width else 10)
    check_peak(values, peak, peak_line)
    closing = reader.expect(r"points of veloc|^/&", f"the velocities after {count} samples")[0]
    while not closing.startswith("/&"):
        closing = reader.take("the line '/&' that closes the channel")
        if "accel" in closing.lower():
            raise reader.error("a new channel starts before the line '/&' that closes the last")
    vertical = is_vertical(label[1])
    return Channel(" ".join(label[0].split()), values, dt, unit.factor, vertical)


def _skip(reader: Reader, lines: int) -> None:
    for _ in range(lines):
        reader.take()
