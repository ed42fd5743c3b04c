"""K-NET and KiK-net ASCII."""

from signals.records.channel import Channel, check_peak
from signals.records.reader import NUMBER, Reader

_DIRECTIONS = ("N-S", "E-W", "U-D")


def recognise(reader: Reader) -> bool:
    starts = ("Origin Time", "Station Lat.", "Sampling Freq(Hz)", "Duration Time(s)", "Scale Factor", "Max. Acc. (gal)")
    return sum(reader.peek(ahead).startswith(starts) for ahead in range(17)) >= 3


def is_kik_net(reader: Reader) -> bool:
    return recognise(reader) and reader.peek(12).strip()[-1:].isdigit()


def read(reader: Reader) -> list[Channel]:
    for _ in range(10):
        reader.take()
    rate = reader.positive(reader.expect(rf"^Sampling Freq\S*\s+({NUMBER})\s*Hz", "the sampling rate")[1], "the rate")
    duration = reader.positive(reader.expect(rf"^Duration Time\S*\s+({NUMBER})\s*$", "the duration")[1], "the duration")
    count = reader.count(str(round(rate * duration)))
    name = reader.expect(r"^Dir\.\s+([1-6]|N-S|E-W|U-D)\s*$", "the direction")[1].upper()
    scale = reader.expect(rf"^Scale Factor\s+({NUMBER})\(gal\)/({NUMBER})\s*$", "the scale factor")
    gal_per_count = reader.positive(scale[1], "the scale") / reader.positive(scale[2], "the scale")
    peak, peak_line = reader.expect(rf"^Max\. Acc\. \(gal\)\s+({NUMBER})\s*$", "the peak")[1], reader.line
    reader.take()
    reader.expect("^Memo", "the line 'Memo.'")
    if name.isdigit():
        name = f"{name} ({'borehole' if int(name) <= 3 else 'surface'} {_DIRECTIONS[(int(name) - 1) % 3]})"
    channel = Channel(name, reader.final_block(count), 1 / rate, gal_per_count / 100, "U-D" in name)
    channel.remove_offset()
    check_peak(channel.values * gal_per_count, peak, peak_line)
    if "borehole" in name:
        channel.notices.append("a borehole record is the motion at depth (within), not that of an outcrop")
    return [channel]
