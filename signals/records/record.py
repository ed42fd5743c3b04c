"""Recognise an accelerogram by its content, choose a component and convert it to SI."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from signals.errors import SignalError, naming, require_positive
from signals.records import cosmos, csmip, european, knet, peer, seismic, smc
from signals.records.channel import Channel, require_acceleration
from signals.records.columns import table_channels
from signals.records.reader import Reader
from signals.series import Signal
from signals.tables.table import is_workbook, sheet_table, text_table
from signals.text import decode, read_bytes, split_lines
from signals.units import GRAVITY, acceleration_factor

_TEXT_FORMATS: Sequence[tuple[str, Callable[[Reader], bool], Callable[[Reader], list[Channel]]]] = (
    ("ESM", european.recognise_esm, european.read_esm),
    ("ITACA", european.recognise_itaca, european.read_itaca),
    ("KiK-net", knet.is_kik_net, knet.read),
    ("K-NET", knet.recognise, knet.read),
    ("COSMOS V2c", cosmos.recognise, cosmos.read),
    ("USGS SMC", smc.recognise, smc.read),
    ("CSMIP V2", csmip.recognise, csmip.read),
    ("PEER AT2", peer.recognise, peer.read),
)
_IMPLAUSIBLE_PEAK = 5 * GRAVITY  # more than any earthquake has been recorded with


@dataclass(frozen=True)
class Record:
    """One component of an accelerogram file."""

    signal: Signal
    format: str
    components: list[str]  # the names of all accelerations in the file
    notices: list[str]  # what the user should know about how it was read
    component: str  # the name of this one
    vertical: bool | None  # None if the file does not say


def read_record(
    path: str | Path,
    *,
    unit: str | None = None,
    dt: float | None = None,
    component: str | int | None = None,
    vertical: bool | None = False,
) -> Record:
    """Read a horizontal component, with `vertical=True` a vertical one, or with `vertical=None` either.

    `unit` and `dt` [s] supply what the file omits, and must agree with what it states. `component` is a name from
    `Record.components`, a word that only one of them has, or a position counted from 1.
    """
    with naming(path):
        file = _File(Path(path), unit, dt)
        return file.record(file.choose(component, vertical))


def read_components(path: str | Path, *, unit: str | None = None, dt: float | None = None) -> list[Record]:
    """Every acceleration in a file, whatever its direction."""
    with naming(path):
        file = _File(Path(path), unit, dt)
        return [file.record(channel) for channel in file.channels]


class _File:
    def __init__(self, path: Path, unit: str | None, dt: float | None) -> None:
        if dt is not None:
            require_positive("dt", dt)
        self.unit, self.dt = unit, dt
        with np.errstate(all="ignore"):  # absurd numbers in a damaged file fail the checks that follow
            self.format, found = self.parse(path)
        self.channels = [channel for channel in found if channel.quantity == "acceleration"]
        self.others = [channel for channel in found if channel.quantity != "acceleration"]
        if not self.channels:
            require_acceleration(found[0].quantity)
        self.unnamed = not any(channel.name for channel in self.channels)
        names = [channel.name for channel in self.channels]
        for position, channel in enumerate(self.channels, 1):
            if not channel.name or names.count(channel.name) > 1:
                channel.name = f"{position}: {channel.name}" if channel.name else str(position)

    def parse(self, path: Path) -> tuple[str, list[Channel]]:
        content = read_bytes(path)
        if is_workbook(content):
            return table_channels(sheet_table(content), "Excel sheet", self.dt, self.unit is not None)
        if seismic.is_miniseed(content):
            return "miniSEED", seismic.read_miniseed(content, path.parent)
        if seismic.is_sac(content):
            return "SAC", seismic.read_sac(content)
        lines = split_lines(decode(content))
        reader = Reader(lines)
        for name, recognise, read in _TEXT_FORMATS:
            if recognise(reader):
                return name, read(reader)
        return table_channels(text_table(lines, min_columns=1), "table", self.dt, self.unit is not None)

    @property
    def menu(self) -> str:
        return ", ".join(f"{each.name!r}{' (vertical)' if each.vertical else ''}" for each in self.channels)

    def choose(self, component: str | int | None, vertical: bool | None) -> Channel:
        named = self.channels if component is None else self.matching(str(component))
        fitting = [each for each in named if None in (vertical, each.vertical) or each.vertical == vertical]
        if vertical:
            fitting = [each for each in fitting if each.vertical] or fitting
        if not fitting:
            found, wanted = ("horizontal", "vertical") if vertical else ("vertical", "horizontal")
            remedy = (
                f"choose among {self.menu}" if len(named) < len(self.channels) else "use another file of the record"
            )
            raise SignalError(f"the component {named[0].name!r} is {found}, but a {wanted} one is needed; {remedy}")
        if len(fitting) > 1:
            raise SignalError(f"the file holds several components; set component (--component) to one of {self.menu}")
        if len(named) > 1:
            fitting[0].notices.append(f"the component {fitting[0].name!r} was taken, of {self.menu}")
        return fitting[0]

    def matching(self, component: str) -> list[Channel]:
        wanted = _words(component)
        if self.unnamed and len(self.channels) == 1 and wanted != ["1"]:
            self.channels[0].notices.append(f"the file names no component; {component!r} could not be checked")
            return self.channels
        everything = self.channels + self.others
        found = [each for each in everything if "".join(_words(each.name)) == "".join(wanted)]
        found = found or [each for each in everything if wanted and _contains(_words(each.name), wanted)]
        numbered = any(re.match(r"(?i)(chan|column) *\d", each.name) for each in self.channels)
        if not found and not numbered and wanted in [[str(place + 1)] for place in range(len(self.channels))]:
            found = [self.channels[int(wanted[0]) - 1]]
        if not found:
            raise SignalError(f"no component {component!r}; set component (--component) to one of {self.menu}")
        accelerations = [each for each in found if each.quantity == "acceleration"]
        if not accelerations:
            require_acceleration(found[0].quantity)
        return accelerations

    def record(self, channel: Channel) -> Record:
        unit = None if channel.in_counts and self.unit == "counts" else self.unit
        factor = _agreed("unit", "m/s²", channel.factor, None if unit is None else acceleration_factor(unit))
        dt = _agreed("dt", "s", channel.dt, self.dt)
        if factor is None or dt is None:
            raise _missing(channel, factor, dt)
        with np.errstate(over="ignore"):
            signal = Signal(channel.values * factor, dt)
        notices = list(channel.notices)
        if signal.pga > _IMPLAUSIBLE_PEAK:
            notices.append(f"the peak is {signal.pga / GRAVITY:.3g} g, more than any earthquake's; check the unit")
        names = [each.name for each in self.channels]
        return Record(signal, self.format, names, notices, channel.name, channel.vertical)


def _words(name: str) -> list[str]:
    return [word.lstrip("0") or "0" for word in re.findall(r"[^\W_]+", name.lower())]


def _contains(words: list[str], wanted: list[str]) -> bool:
    return any(words[start : start + len(wanted)] == wanted for start in range(len(words)))


def _agreed(key: str, si: str, stated: float | None, given: float | None) -> float | None:
    if stated is not None and given is not None and not math.isclose(stated, given, rel_tol=1e-3):
        raise SignalError(
            f"the file's own {key} is {stated:.6g} {si}, but {given:.6g} {si} was given; leave out {key} (--{key})"
        )
    return given if stated is None else stated


def _missing(channel: Channel, factor: float | None, dt: float | None) -> SignalError:
    if channel.in_counts:
        return SignalError(
            "the samples are raw counts; put the station's StationXML file into the same folder, "
            "or set unit (--unit) to the value of one count, such as '4.7e-6 m/s2'"
        )
    lacking = {"unit": "unit (--unit) to g, m/s2 or cm/s2"} if factor is None else {}
    lacking |= {"time step": "dt (--dt) in seconds"} if dt is None else {}
    return SignalError(f"the file does not state its {' or its '.join(lacking)}; set {' and '.join(lacking.values())}")
