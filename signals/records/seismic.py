"""SAC and miniSEED, through the optional obspy."""

import io
import re
import warnings
from collections import Counter
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from signals.errors import SignalError, naming
from signals.limits import MAX_CELLS, check_sample_count
from signals.records.channel import Channel, check_peak, is_vertical
from signals.records.reader import REMEDY
from signals.text import read_bytes
from signals.units import parse_unit

_SAC_QUANTITIES = {6: "displacement", 7: "velocity", 8: "acceleration", 50: "voltage"}  # by the header value IDEP


def is_sac(content: bytes) -> bool:
    """Whether header version 6 or 7 stands at its place, in either byte order."""
    return content[304:308] in (b"\x06\0\0\0", b"\0\0\0\x06", b"\x07\0\0\0", b"\0\0\0\x07")


def is_miniseed(content: bytes) -> bool:
    return bool(re.match(rb"[\d \0]{6}[DRQM][ \0]", content)) and b"\0" in content[:64]


def read_sac(content: bytes) -> list[Channel]:
    (trace,) = _traces(content, "SAC")
    header = trace.stats.sac
    if header.get("iftype", 1) != 1 or header.get("leven", 1) != 1:
        raise SignalError("not an evenly sampled time series; use the record's accelerogram")
    channel = _channel(trace, trace.stats.channel, float(f"{header.delta:.7g}"))  # stored in single precision
    channel.quantity = _SAC_QUANTITIES.get(header.get("idep"), channel.quantity)
    if header.get("cmpinc") in (0, 180) and channel.vertical is None:
        channel.vertical = True
    if np.isfinite(extremes := [header.get("depmin", np.nan), header.get("depmax", np.nan)]).all():
        check_peak(channel.values, f"{np.abs(extremes).max():.6e}", None)
    if (scale := header.get("scale", 1)) not in (0, 1):  # SAC does not apply it, and writers disagree on its use
        channel.notices.append(
            f"the header has the scale {scale:g}, which was not applied; if the samples still need it, "
            f"put it into unit (--unit), as in '{scale:g} m/s2'"
        )
    channel.remove_offset()
    return [channel]


def read_miniseed(content: bytes, folder: Path) -> list[Channel]:
    traces = _traces(content, "MSEED")
    if sum(trace.stats.mseed.number_of_records * trace.stats.mseed.record_length for trace in traces) != len(content):
        raise SignalError(f"the last data record is incomplete; {REMEDY}")
    codes = Counter(trace.stats.channel for trace in traces)
    channels = []
    for index, trace in enumerate(traces):
        if any(earlier.id == trace.id for earlier in traces[:index]):
            raise SignalError(f"{trace.id} has a gap or an overlap at {trace.stats.starttime}; use an unbroken record")
        channel = _channel(
            trace, trace.stats.channel if codes[trace.stats.channel] == 1 else trace.id, trace.stats.delta
        )
        if trace.data.dtype.kind == "i":
            _calibrate(channel, trace, folder)
        channel.remove_offset()
        channel.check_ending()
        channels.append(channel)
    return channels


def _obspy() -> ModuleType:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import obspy
    except ImportError:
        raise SignalError("SAC and miniSEED files need obspy; install it with: pip install obspy") from None
    return obspy


def _traces(content: bytes, kind: str) -> list[Any]:
    obspy = _obspy()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if kind == "MSEED":  # it only warns of the records that it skips
                warnings.simplefilter("error", UserWarning)
            counts = [trace.stats.npts for trace in obspy.read(io.BytesIO(content), format=kind, headonly=True)]
            check_sample_count(max(counts) if sum(counts) <= MAX_CELLS else sum(counts))
            return list(obspy.read(io.BytesIO(content), format=kind))
    except SignalError:
        raise
    except Exception as error:  # obspy has no common base for its errors
        raise SignalError(f"not readable as {kind} ({' '.join(str(error).split())[:150]}); {REMEDY}") from error


def _channel(trace: Any, name: str, dt: float) -> Channel:
    if trace.data.dtype.kind not in "if" or trace.data.size < 2 or not np.isfinite(trace.data).all():
        raise SignalError(f"{trace.id} holds no series of finite numbers; {REMEDY}")
    code = trace.stats.channel
    seismometer = len(code) == 3 and code[1] == "H"  # the SEED instrument code
    vertical = True if code.endswith("Z") else is_vertical(code)
    return Channel(
        name, trace.data.astype(np.float64), dt, None, vertical, "velocity" if seismometer else "acceleration"
    )


def _calibrate(channel: Channel, trace: Any, folder: Path) -> None:
    """Take the sensitivity from the StationXML files beside the record."""
    found = {}
    for path in sorted(folder.glob("*.[xX][mM][lL]")):
        for entry in _inventory_channels(path, trace):
            sensitivity = entry.response.instrument_sensitivity if entry.response else None
            if sensitivity and sensitivity.value and (unit := parse_unit(sensitivity.input_units or "")):
                found[unit.quantity, unit.factor / sensitivity.value, abs(entry.dip or 0) > 45] = path.name
    if len(found) > 1:
        raise SignalError(
            f"{' and '.join(found.values())} disagree on the sensitivity of {trace.id}; keep the right one"
        )
    for (quantity, factor, steep), name in found.items():
        channel.quantity, channel.factor, channel.vertical = quantity, factor, channel.vertical or steep
        channel.notices.append(f"counts were converted with the sensitivity in {name}, {1 / factor:g} per m/s²")
    channel.in_counts = True


def _inventory_channels(path: Path, trace: Any) -> list[Any]:
    stats = trace.stats
    try:
        content = read_bytes(path)
    except SignalError:
        return []  # it need not have anything to do with the record
    if b"FDSNStationXML" not in content[:2000] or stats.station.encode() not in content:
        return []
    with naming(path.name), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            inventory = _obspy().read_inventory(io.BytesIO(content), format="STATIONXML")
        except Exception as error:
            raise SignalError(f"not readable as StationXML; {REMEDY}") from error
        matching = inventory.select(stats.network, stats.station, stats.location, stats.channel, time=stats.starttime)
    return [entry for network in matching for station in network for entry in station]
