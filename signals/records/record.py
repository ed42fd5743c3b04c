"""Recognise an accelerogram by its content, choose a component and convert it to SI."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from signals.errors import SignalError, naming, quote, require_positive
from signals.records import cosmos, csmip, european, knet, national, peer, seismic, smc
from signals.records.channel import Channel, Given, require_acceleration
from signals.records.columns import table_channels
from signals.records.reader import Reader
from signals.records.titles import with_counts_as_titles
from signals.series import Signal
from signals.tables.arrays import array_format, array_table
from signals.tables.table import is_workbook, read_table, text_table
from signals.text import decode, read_bytes, split_lines
from signals.units import GRAVITY, UNITS, acceleration_factor

_TEXT_FORMATS: Sequence[tuple[str, Callable[[Reader], bool], Callable[[Reader], list[Channel]]]] = (
    ("ESM", european.recognise_esm, european.read_esm),
    ("ITACA", european.recognise_itaca, european.read_itaca),
    ("KiK-net", knet.is_kik_net, knet.read),
    ("K-NET", knet.recognise, knet.read),
    ("COSMOS V2c", cosmos.recognise, cosmos.read),
    ("USGS SMC", smc.recognise, smc.read),
    ("CSMIP V2", csmip.recognise, csmip.read),
    ("UNAM ASA", national.recognise_unam, national.read_unam),
    ("GeoNet", national.recognise_geonet, national.read_geonet),
    ("BHRC V1", national.recognise_bhrc, national.read_bhrc),
    ("PEER AT2", peer.recognise, peer.read),
)
Layout = Literal["rows", "columns"]
Quantity = Literal["acceleration"]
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
    unit: str = "m/s2"  # of the numbers in the file
    column: int | None = None  # of a table, counted from 1

    @property
    def reading(self) -> str:
        """How the file was read, in a few words."""
        unnamed = self.component in ("1", f"column {self.column}")
        parts = [self.format, "" if unnamed else f"component {self.component}", self.column and f"column {self.column}"]
        parts += [f"in {self.unit}", f"{self.signal.acceleration.size} samples at {self.signal.dt:.6g} s"]
        return ", ".join(str(part) for part in parts if part)


def read_record(
    path: str | Path,
    *,
    unit: str | None = None,
    dt: float | None = None,
    component: str | int | None = None,
    vertical: bool | None = False,
    layout: Layout | None = None,
    quantity: Quantity | None = None,
) -> Record:
    """Read a horizontal component, with `vertical=True` a vertical one, or with `vertical=None` either.

    `unit` and `dt` [s] supply what the file omits, and must agree with what it states. `component` is a name from
    `Record.components`, a word that only one of them has, or a position counted from 1. For tables, `layout` says
    whether one signal runs along the "rows" or each of the "columns" is a component, and `quantity` overrules a title
    or a shape that suggests velocities, displacements or a spectrum.
    """
    with naming(path):
        file = _File(Path(path), Given(unit, dt, component, layout, quantity))
        return file.record(file.choose(component, vertical))


def read_components(
    path: str | Path,
    *,
    unit: str | None = None,
    dt: float | None = None,
    layout: Layout | None = None,
    quantity: Quantity | None = None,
) -> list[Record]:
    """Every acceleration in a file, whatever its direction."""
    with naming(path):
        file = _File(Path(path), Given(unit, dt, None, layout, quantity))
        return [file.record(channel) for channel in file.channels]


class _File:
    def __init__(self, path: Path, given: Given) -> None:
        if given.dt is not None:
            require_positive("dt", given.dt)
        if given.layout not in (None, "rows", "columns"):
            raise SignalError(f"layout (--layout) is 'rows' or 'columns', not {given.layout!r}")
        if given.quantity not in (None, "acceleration"):
            raise SignalError(f"quantity (--quantity) can only be 'acceleration', not {given.quantity!r}")
        self.given = given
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
        if kind := array_format(content):
            return table_channels(array_table(content, kind), kind, self.given)
        if is_workbook(content):
            return table_channels(read_table(content, 1, with_counts_as_titles, ragged=True), "Excel sheet", self.given)
        if seismic.is_miniseed(content):
            return "miniSEED", seismic.read_miniseed(content, path.parent)
        if seismic.is_sac(content):
            return "SAC", seismic.read_sac(content)
        lines = split_lines(decode(content))
        reader = Reader(lines)
        for name, recognise, read in _TEXT_FORMATS:
            if recognise(reader):
                return name, read(reader)
        return table_channels(text_table(with_counts_as_titles(lines), 1, ragged=True), "table", self.given)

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
        found = found or [each for each in everything if wanted and _words(re.split(r"[(\[]", each.name)[0]) == wanted]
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
        unit = None if channel.in_counts and self.given.unit == "counts" else self.given.unit
        factor = _agreed("unit", "m/s²", channel.factor, None if unit is None else acceleration_factor(unit))
        dt = _agreed("dt", "s", channel.dt, self.given.dt)
        if factor is None or dt is None:
            raise _missing(channel, factor, dt)
        with np.errstate(over="ignore"):
            signal = Signal(channel.values * factor, dt)
        notices = list(channel.notices)
        if signal.pga > _IMPLAUSIBLE_PEAK:
            notices.append(f"the peak is {signal.pga / GRAVITY:.3g} g, more than any earthquake's; check the unit")
        names = [each.name for each in self.channels]
        return Record(
            signal, self.format, names, notices, channel.name, channel.vertical, _unit_name(factor), channel.column
        )


def _unit_name(factor: float) -> str:
    return next(
        (name for name, each in UNITS["acceleration"].items() if math.isclose(each, factor)), f"{factor:.6g} m/s2"
    )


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
    if factor is None and channel.doubt:
        return SignalError(
            f"{quote(channel.doubt)} leaves the unit in doubt; set unit (--unit) to the value of one in the file, "
            "such as g, cm/s2 or '0.001 g'"
        )
    lacking = {"unit": "unit (--unit) to g, m/s2 or cm/s2"} if factor is None else {}
    lacking |= {"time step": "dt (--dt) in seconds"} if dt is None else {}
    return SignalError(f"the file does not state its {' or its '.join(lacking)}; set {' and '.join(lacking.values())}")
