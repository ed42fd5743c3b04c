"""The text formats of Mexico (UNAM's ASA 2.0), New Zealand (GeoNet's V1A and V2A) and Iran (BHRC's V1)."""

import re
from collections.abc import Callable

from signals.records.channel import Channel, check_peak, is_vertical, require_acceleration
from signals.records.reader import NUMBER, Reader
from signals.tables.wording import has_qualifier, units_in_phrase

_UNCORRECTED = "the record is uncorrected; check its baseline"


def recognise_unam(reader: Reader) -> bool:
    return any(reader.peek(ahead).startswith("ARCHIVO ESTANDAR DE ACELERACION") for ahead in range(20))


def read_unam(reader: Reader) -> list[Channel]:
    header = []
    while not (text := reader.take("the line 'DATOS DE ACELERACION:'")).startswith("DATOS DE ACELERACION"):
        header.append(text)

    def entries(label: str) -> list[str]:
        """What follows the label in the lines for channels 1 to 6 and 7 to 12."""
        return [line.partition(":")[2].strip() for line in header if re.match(label, line)]

    def by_channel(label: str, count: int | None = None) -> list[str]:
        values = [value.strip() for entry in entries(label) for value in entry.split("/") if value.strip()]
        if not values or len(values) != (count or len(values)):
            raise reader.error(f"the header's {label.rstrip('[( ')} lacks a value for a channel")
        return values

    names = by_channel("ORIENTACION")
    steps = [reader.positive(text, "the time step") for text in by_channel("INTERVALO DE MUESTREO", len(names))]
    counts = [reader.count(text) for text in by_channel("NUM. TOTAL DE MUESTRAS", len(names))]
    stated = " ".join(entries("UNIDADES DE LOS DATOS"))
    units, rest = units_in_phrase(stated)
    unit = units[0] if len(units) == 1 and not has_qualifier(rest) else None
    require_acceleration(unit.quantity if unit else "acceleration")
    reader.expect(r"^-----", "the ruler above the channels' names")
    while not reader.take("the ruler below the channels' names").startswith("-----"):
        pass
    width = re.search(r"\d[FE]([1-9]\d?)\.", " ".join(entries("FORMATO DATOS")))
    values = reader.fixed_block(max(counts) * len(names), int(width[1]) if width else 10).reshape(-1, len(names))
    reader.finish(max(counts))
    channels = []
    for name, column, count, dt in zip(names, values.T, counts, steps, strict=True):
        factor, doubt = (unit.factor, "") if unit else (None, stated)
        channels.append(Channel(name, column[:count], dt, factor, is_vertical(name), doubt=doubt))
    peaks = re.findall(NUMBER, " ".join(entries(r"ACEL\. MAX\. ?\(Gal")))
    for channel, peak in zip(channels, peaks, strict=False) if unit else ():
        check_peak(channel.values * (channel.factor or 0) * 100, peak, None)
    return channels


def _in_turn(reader: Reader, read_one: Callable[[Reader], Channel]) -> list[Channel]:
    channels = []
    while not reader.at_end:
        channels.append(read_one(reader))
        reader.skip_blank_lines()
    return channels


def recognise_geonet(reader: Reader) -> bool:
    return "GNS Science" in reader.peek() and reader.peek(12).startswith("Component")


def read_geonet(reader: Reader) -> list[Channel]:
    return _in_turn(reader, _geonet_channel)


def _geonet_channel(reader: Reader) -> Channel:
    """Sixteen lines of text, 40 integers, 60 reals, then accelerations [mm/s²], velocities and displacements."""
    text = [reader.expect(".*GNS Science", "GeoNet's title")[0], *(reader.take() for _ in range(11))]
    name = reader.expect(r"^Component\s+(\S+)", "the component")[1]
    peak = re.search(rf"(?i)^Acceleration:\s*peak\s*({NUMBER})\s*mm/s/s", reader.take())
    peak_line = reader.line
    reader.take(), reader.take()
    integers = reader.fixed_block(40, 8, "header integers")
    dt = reader.positive(f"{reader.fixed_block(60, 8, 'header reals')[25]:g}", "the time step")
    values = reader.fixed_block(reader.count(f"{integers[33] or integers[30]:.0f}"), 8)
    for count in integers[34:36]:
        reader.fixed_block(max(int(count), 0), 8, "velocities or displacements")
    if peak:
        check_peak(values, peak[1], peak_line)
    notices = [_UNCORRECTED] if text[0].lower().startswith("uncorrected") else []
    return Channel(name, values, dt, 1e-3, is_vertical(name), notices=notices)


def recognise_bhrc(reader: Reader) -> bool:
    return reader.peek().startswith("* VOL1DS")


def read_bhrc(reader: Reader) -> list[Channel]:
    return _in_turn(reader, _bhrc_channel)


def _bhrc_channel(reader: Reader) -> Channel:
    """Thirteen lines of text, seven of integers and seven of reals, then the samples."""
    reader.expect(r"^\* VOL1DS", "BHRC's title '* VOL1DS'")
    for _ in range(5):
        reader.take()
    name = reader.expect(r"^COMP\s+(\S+)", "the component")[1]
    for _ in range(3):
        reader.take()
    count = reader.count(reader.expect(r"NO\. OF POINTS\s*=\s*(\d+)", "the number of samples")[1])
    unit = reader.unit(reader.expect(r"UNITS ARE SECONDS AND (.+)", "the unit")[1])
    require_acceleration(unit.quantity)
    for _ in range(9):
        reader.take()
    rate = reader.positive(reader.expect(rf"^\s*({NUMBER})", "the sampling rate")[1], "the sampling rate")
    for _ in range(5):
        reader.take()
    values = reader.fixed_block(count, 13)
    reader.expect("^/&", f"the line '/&' after {count} samples")
    return Channel(name, values, 1 / rate, unit.factor, is_vertical(name), notices=[_UNCORRECTED])
