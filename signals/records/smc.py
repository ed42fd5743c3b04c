"""USGS SMC, in cm/s². Header values are counted from 1, as in the format's description."""

import re

from signals.records.channel import Channel, check_peak, is_vertical, named_quantity, require_acceleration
from signals.records.reader import NUMBER, Reader

_KIND = r"(?i)\s*\d ((UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER AMP.*|UNKNOWN)\s*$"
_UNDEFINED_REAL = 1e38


def recognise(reader: Reader) -> bool:
    return bool(re.match(_KIND, reader.peek())) or (
        reader.peek(5).startswith("station =") and "-32768" in reader.peek(11)
    )


def read(reader: Reader) -> list[Channel]:
    top = reader.line
    kind = reader.expect(_KIND[4:], "the kind of data, such as '2 CORRECTED ACCELEROGRAM'")[1].upper()
    require_acceleration("spectrum" if "FOURIER" in kind else named_quantity(kind.replace("UNKNOWN", "")))
    text = "\n".join(reader.take() for _ in range(10))
    integers = dict(enumerate(reader.fixed_block(48, 10, "header integers"), 1))
    reals = dict(enumerate(reader.fixed_block(50, 15, "header reals"), 1))
    if not 0 < reals[2] < _UNDEFINED_REAL:
        raise reader.error("no sampling rate (an unevenly sampled record cannot be used)", top + 18)
    count = reader.count(f"{integers[17]:.0f}", top + 14)
    for _ in range(int(integers[16])):
        reader.expect(r"^\|", "a comment line")
    values = reader.fixed_block(count, 10)
    reader.finish(count)
    extremes = [abs(reals[index]) for index in (30, 32) if abs(reals[index]) < _UNDEFINED_REAL]
    if len(extremes) == 2:
        check_peak(values, f"{max(extremes):.6e}", top + 23)
    elif rounded := re.search(rf"pk(?: acc)?\s*=[ ]*({NUMBER})", text, re.ASCII):
        check_peak(values, rounded[1], top + 7)
    named = re.search(r"component=[ ]*(\S*)", text)
    name = named[1] if named else ""
    vertical = True if integers[13] in (0, 180) else is_vertical(name)  # integer 13 is the angle from straight up
    channel = Channel(name, values, 1 / reals[2], None if kind == "UNKNOWN" else 0.01, vertical)
    if kind.startswith("UNCORRECTED"):
        channel.remove_offset()
    return [channel]
