"""The Engineering Strong-Motion database (ESM, header format DYNA 1.2) and the older corrected files of ITACA."""

import re

from signals.records.channel import Channel, check_peak, is_vertical, named_quantity, require_acceleration
from signals.records.reader import Fields, Reader


def recognise_esm(reader: Reader) -> bool:
    labels = {reader.peek(ahead).partition(":")[0] for ahead in range(70)}
    return len(labels & {"EVENT_NAME", "EVENT_ID", "SAMPLING_INTERVAL_S", "NDATA", "HEADER_FORMAT"}) >= 2


def read_esm(reader: Reader) -> list[Channel]:
    if ":" not in reader.peek():  # Turkey's TADAS puts a title first
        reader.take()
    fields = Fields(reader)
    kind = fields.require("DATA_TYPE")[0]
    require_acceleration("spectrum" if "SPECTR" in kind.upper() else named_quantity(kind))
    unit = reader.unit(*fields.require("UNITS"))
    require_acceleration(unit.quantity)
    dt, name = fields.step("SAMPLING_INTERVAL_S"), fields.require("STREAM")[0]
    channel = Channel(
        name, reader.final_block(reader.count(*fields.require("NDATA"))), dt, unit.factor, is_vertical(name)
    )
    if peak := fields.peak("PGA_CM/S"):
        # TADAS states a peak that is up to a quarter off that of the filtered data.
        check_peak(channel.values * unit.factor * 100, *peak, tolerance=0.5 if fields.get("AAD_")[1] else 0.005)
    if "NOT REMOVED" in fields.get("BASELINE_CORRECTION")[0].upper():
        channel.remove_offset()
    return [channel]


def recognise_itaca(reader: Reader) -> bool:
    pattern = r"(?i)(Event Date & Time|Station Code / Name|Time Increment \(s\)|Number of Data)\s*:"
    return sum(bool(re.match(pattern, reader.peek(ahead))) for ahead in range(12)) >= 2


def read_itaca(reader: Reader) -> list[Channel]:
    fields = Fields(reader)
    kind = reader.expect(r"(.*) in (\S+)\s*$", "a line such as 'Acceleration time series in m/s/s'")
    require_acceleration(named_quantity(kind[1]))
    unit = reader.unit(kind[2])
    require_acceleration(unit.quantity)
    dt, name = fields.step("TIME INCREMENT"), fields.require("ORIENTATION")[0]
    values = reader.final_block(reader.count(*fields.require("NUMBER OF DATA")))
    if peak := fields.peak("PGA"):
        check_peak(values, *peak)
    return [Channel(name, values, dt, unit.factor, is_vertical(name))]
