"""PEER AT2: pre-NGA, NGA and NGA-West2."""

import re

from signals.records.channel import Channel, is_vertical, named_quantity, require_acceleration
from signals.records.reader import NUMBER, Reader
from signals.tables.wording import unit_mentions
from signals.units import parse_unit

_SIZES = (
    rf"NPTS\s*=\s*(\d+)[\s,]*DT\s*=\s*({NUMBER})(?=[\s,]*$|[\s,]*S|,?\s)|^\s*(\d+)[\s,]+({NUMBER})[\s,]+NPTS\s*,\s*DT"
)


def _header_length(reader: Reader) -> int:
    """The number of lines before the one with the count and the time step; 0 if this is no AT2 file."""
    for ahead in range(1, 8):
        if re.search(r"(?i)NPTS.{0,40}DT", reader.peek(ahead)) and not reader.peek(ahead).startswith("#"):
            return ahead
    return 0


def recognise(reader: Reader) -> bool:
    named = re.search(r"(?i)TIME (HISTORY|SERIES) IN UNITS OF", reader.peek(2)) and not reader.peek(2).startswith("#")
    return bool(named) or _header_length(reader) >= 3 or reader.peek().startswith(("PEER NGA S", "PEER STRONG M"))


def read(reader: Reader) -> list[Channel]:
    header = [reader.take() for _ in range(max(3, _header_length(reader)))]
    header = [text for text in header if text.strip()] if sum(map(bool, header)) >= 3 else header
    require_acceleration(named_quantity(header[-1]))
    stated = re.search(r"(?i)UNITS OF\s+(.+?)(?:[.,;]\s|\s{2}|\sFILTER|$)", header[-1])
    unit = parse_unit(stated[1]) if stated else None
    if stated and not unit:
        unit = next((mention.unit for mention in unit_mentions([stated[0]])), None)
    if unit:
        require_acceleration(unit.quantity)
    sizes = reader.expect(_SIZES, "the count and the time step (NPTS, DT)")
    count, dt = reader.count(sizes[1] or sizes[3]), reader.positive(sizes[2] or sizes[4], "the time step")
    name = _component(header[1] if len(header) > 1 else "")
    doubt = stated[0] if stated and not unit else ""
    return [Channel(name, reader.final_block(count), dt, unit.factor if unit else None, is_vertical(name), doubt=doubt)]


def _component(title: str) -> str:
    """The last field of "event, date, station, component (agency)"."""
    title = re.sub(r"\([^()]*\)?\s*$", "", title[:500]).strip(" ,")
    if "," in title:
        return title.rpartition(",")[2].strip()
    return next((word for word in title.split()[-1:] if is_vertical(word)), "")
