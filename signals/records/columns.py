"""Accelerograms in tables: plain columns, wrapped rows, DEEPSOIL, SLAMMER csv and fewave's own files."""

import math
import re
from dataclasses import replace

import numpy as np

from signals.errors import SignalError, quote
from signals.limits import check_sample_count
from signals.records import titles
from signals.records.arrangement import TIME, Arrangement, arrange
from signals.records.channel import Channel, Given, is_vertical, require_acceleration
from signals.records.stamps import time_step
from signals.tables.headings import Heading, parse_heading
from signals.tables.numbers import digit_pattern
from signals.tables.table import Table
from signals.tables.wording import UNIT_LABEL, scale_remark, unit_mentions
from signals.units import GRAVITY
from signals.writing import FORMAT_VERSION, TITLE_PATTERN

_QUANTITIES = {
    "acceleration": rf"acc\w*|{titles.QUANTITY_WORDS['acceleration']}",
    "velocity": rf"{titles.QUANTITY_WORDS['velocity']}|^v[xyz]?$",
    "displacement": rf"{titles.QUANTITY_WORDS['displacement']}|^[ud]$|u[xyz]$",
    "spectrum": r"^p?s[avd]$|^spectral",
    **{quantity: rf"{quantity}(?: \w{{1,4}})?$" for quantity in titles.OTHER_QUANTITIES},
}
_OVERRULE = ", or set quantity (--quantity) to 'acceleration' if that is what the numbers are"
_ENOUGH = 20  # rows with equally many decimals, to call that the file's rule
_STRONGEST_IN_G = 3  # a bare DEEPSOIL file with a higher peak is hardly in g


def table_channels(table: Table, kind: str, given: Given) -> tuple[str, list[Channel]]:
    """The format's name and the channels."""
    check_sample_count(len(table.lines))
    _check_last_number(table)
    is_own, count = _check_own_count(table), titles.stated_count(table.titles)
    found = arrange(table, count, given)
    check_sample_count(len(found.samples.lines))
    if not given.quantity:
        _refuse_spectrum(found)
    step, notices = _column_step(found, given.dt) if found.stamps else _stated_step(table)
    headings, remarks = _headings_and_remarks(found)
    channels = [
        _channel(heading, headings, values, step, given)
        for heading, values in zip(headings, found.samples.values.T, strict=True)
    ]
    for channel, column in zip(channels, found.columns, strict=True):
        channel.column = column if len(table.headings) > 1 else None
        channel.name = channel.name or (f"column {column}" if len(channels) > 1 else "")
        channel.notices += notices
        if not is_own and count is None:
            channel.check_ending()
    _apply_quantity(channels, headings, remarks, given)
    _apply_unit(channels, headings, remarks)
    _apply_direction(channels, table.titles)
    if len(channels) > 1:
        return kind, channels
    if found.stamps and count and table.titles[-1].startswith("number of samples") and titles.stated_step(table.titles):
        return "DEEPSOIL", [channels[0] if given.unit else _in_g(channels[0], table)]
    if slammer := re.match(r'["# ]*Time Series:(?:.*-(\w+)[\s,;"]*$)?', "".join(table.titles[:1])[:200]):
        return "SLAMMER csv", [replace(channels[0], name=slammer[1] or "", vertical=is_vertical(slammer[1] or ""))]
    return "fewave signal" if is_own else kind, channels


def _in_g(channel: Channel, table: Table) -> Channel:
    """DEEPSOIL's unit, unless anything speaks against it."""
    if (
        channel.factor
        or channel.doubt
        or any(map(UNIT_LABEL.search, table.titles))
        or np.abs(channel.values).max() > _STRONGEST_IN_G
    ):
        return channel
    return replace(channel, factor=GRAVITY, notices=["read in g, as DEEPSOIL's format prescribes"])


def _check_own_count(table: Table) -> bool:
    """Whether fewave wrote the file; then it states its version and count."""
    own = re.match(TITLE_PATTERN, table.titles[0]) if table.titles else None
    if own and int(own[1]) > FORMAT_VERSION:
        raise SignalError(f"written in format {own[1]} by a newer fewave; upgrade to read it")
    if own and int(own[2]) != len(table.lines):
        raise SignalError(
            f"the first line announces {own[2]} samples, but {len(table.lines)} follow; "
            "the file is cut off, or was edited: then delete that line"
        )
    return bool(own)


def _check_last_number(table: Table) -> None:
    """A file that is cut inside its last number may turn 9.6E-04 into 9.6."""
    if len(table.open_end) < 4 or table.open_end[-1] in ("0", "0.0", "0,0"):
        return
    *others, last = (digit_pattern(cell).lower() for cell in table.open_end[1:])
    size = np.abs([*table.values[1:-1, -1], table.values[-1, -1 - table.missing]])
    exponents = any("e" in pattern for pattern in others)
    uniform = len(set(others)) == 1 and (exponents or len(others) >= _ENOUGH)
    shorter = uniform and last != others[0] and others[0].startswith(last)
    if shorter or (exponents and not last.endswith("e+00") and size[-1] > 2 * size[:-1].max() > 0):
        raise SignalError(
            f"line {table.lines[-1]}: the file seems to be cut off inside the number {quote(table.open_end[-1])}; "
            "get it again or, if it is whole, end the line with a line break"
        )


def _refuse_spectrum(found: Arrangement) -> None:
    """The ground accelerates both ways; a response spectrum does not."""
    values = found.samples.values
    if found.stamps is None or found.stamps.headings[0].says("time|zeit") or len(values) < 10:
        return
    is_pulse = (values[0] <= 0).any() and values[-1].max() < 0.01 * values.max()
    if (values[1:] > 0).all() and not is_pulse and np.ptp(values[1:], axis=0).all():
        raise SignalError(f"every value is above zero, as in a spectrum; use an accelerogram{_OVERRULE}")


def _column_step(found: Arrangement, dt: float | None) -> tuple[float, list[str]]:
    assert found.stamps is not None
    stamps, heading, stated = found.stamps, found.stamps.headings[0], titles.stated_step(found.stamps.titles)
    named = (
        each.unit for each in unit_mentions(stamps.remarks) if re.search(rf"(?i)\b({TIME})\W+(in )?$", each.subject)
    )
    unit = next((each for each in (heading.unit, *named) if each and each.quantity == "time"), None)
    times, known = stamps.values[:, 0] * (unit.factor if unit else 1.0), dt or stated
    is_scaled = heading.unclear and heading.says(TIME)
    step, notices = time_step(times, stamps.lines, known and known * found.samples_per_stamp)
    if unit is None and (step >= 1 or is_scaled):  # no accelerogram has such a step in seconds
        if known is None:
            raise SignalError(
                f"line {stamps.lines[1]}: the first column rises by {step:g}, which may be seconds, milliseconds or a "
                "row count; head it 'time [s]' or 'time [ms]', or give dt (--dt)"
            )
        step /= found.samples_per_stamp
        return known if step == 1 or is_scaled or math.isclose(step, known, rel_tol=1e-3) else step / 1000, []
    step /= found.samples_per_stamp
    if stated and not math.isclose(step, stated, rel_tol=0.01):
        notices.append(f"a title gives the time step {stated:g} s, but that of the rows, {step:g} s, was taken")
    if abs(times[0]) > step / 2:
        notices.append(f"the first sample, at {times[0]:.10g} s in the file, is taken as t = 0")
    return step, notices


def _stated_step(table: Table) -> tuple[float | None, list[str]]:
    """Without stamps, a skipped row may have been a sample."""
    notices = []
    skipped = np.diff(table.lines) - 1
    if skipped.any():
        line = table.lines[int(np.argmax(skipped > 0))] + 1
        notices.append(
            f"line {line} holds no sample and was skipped ({skipped.sum()} in all); check that none is missing"
        )
    return titles.stated_step(table.titles), notices


def _headings_and_remarks(found: Arrangement) -> tuple[list[Heading], list[str]]:
    """A title may happen to have one word for each column. Then its words speak of all columns."""
    table = found.samples
    headings, remarks = table.headings, list(table.remarks)
    clock = found.stamps.headings[0] if found.stamps else None
    if clock and (clock.quantity == "time" or clock.says(TIME)) and not clock.says("|".join(_QUANTITIES.values())):
        return headings, remarks
    words = [each for each in headings if not (each.unit or each.is_label or _is_understood(each))]
    if len(headings) == 1 or 2 * len(words) > len(headings):
        remarks = [*table.titles, *remarks]
    if len(headings) == 1 and clock and len(clock.text) > 3 and any(unit_mentions(table.titles)):
        headings = [replace(headings[0], unit=None, unclear=False)]
    if len(headings) > 1 and 2 * len(words) > len(headings):
        names = titles.listed_names(table.titles, len(headings))
        headings = list(map(parse_heading, names)) if names else [Heading(each.text) for each in headings]
    return headings, remarks


def _is_understood(heading: Heading) -> bool:
    return is_vertical(heading.name) is not None or heading.says("|".join(_QUANTITIES.values()))


def _channel(heading: Heading, headings: list[Heading], values: np.ndarray, dt: float | None, given: Given) -> Channel:
    quantity = next((quantity for quantity, words in _QUANTITIES.items() if heading.says(words)), "acceleration")
    vertical = _direction(heading, headings)
    if given.quantity or (vertical and len(heading.name) == 1):
        quantity = "acceleration"
    if heading.unit and quantity != "spectrum":
        quantity = heading.unit.quantity
    factor, doubt = heading.unit.factor if heading.unit else None, heading.text if heading.unclear else ""
    return Channel(heading.text, values, dt, factor, vertical, quantity, doubt=doubt)


def _axis(heading: Heading) -> str:
    """The name without its word for acceleration: "acc_U", "AccUD" and "a_z" leave their direction."""
    return re.sub(r"(?:acc|beschl)\w*?(?=(?:[xyzuv]|ud|ns|ew)?\b)|^a(?=[uv]$)|^a ", " ", heading.name).strip()


def _direction(heading: Heading, headings: list[Heading]) -> bool | None:
    axis, others = _axis(heading), [_axis(other) for other in headings if other is not heading]
    if re.search(r"\ba?y$", axis):  # in a plane, as in fewave's own histories, y is up; beside a z it is horizontal
        if any(is_vertical(other) or other == "u" for other in others):
            return False
        return True if any(re.search(r"\ba?x$", other) for other in others) else None
    if axis in ("u", "v", "d"):  # up, vertical and down; but also displacement and velocity
        beside_horizontal = any(is_vertical(other) is False and other not in ("w", "s", "x") for other in others)
        beside_horizontal |= {"x", "y"} <= set(others) or sum(other.isdecimal() for other in others) == 2
        return True if beside_horizontal or heading.quantity == "acceleration" or axis != heading.name else None
    return None if axis.isdecimal() else is_vertical(axis)


def _apply_quantity(channels: list[Channel], headings: list[Heading], remarks: list[str], given: Given) -> None:
    """A title that speaks of velocities or displacements holds for columns that do not say what they are."""
    mentions = [each for each in unit_mentions(remarks) if each.unit]
    stated = {each.unit.quantity: each.text for each in mentions if each.unit and (each.labelled or "/" in each.text)}
    if given.quantity:
        return
    if any(each.unit and each.unit.quantity == "acceleration" for each in mentions):
        stated, remarks = {}, [title for title in remarks if titles.RECORD_WORD.search(title)]
    by_unit = next(((kind, stated[kind]) for kind in ("velocity", "displacement") if kind in stated), None)
    if by_unit and by_unit[0] == "displacement" and not any(each.labelled for each in mentions):
        by_unit = None
    for channel, heading in zip(channels, headings, strict=True):
        if heading.unit or channel.quantity != "acceleration":
            continue
        is_named = heading.says(_QUANTITIES["acceleration"]) and not any(heading.text in remark for remark in remarks)
        if claim := by_unit or (None if is_named else titles.other_quantity(remarks)):
            require_acceleration(claim[0], f"{_OVERRULE}, in spite of the title {quote(claim[1])}")


def _apply_unit(channels: list[Channel], headings: list[Heading], remarks: list[str]) -> None:
    """The titles supply a unit that a heading lacks. A factor in them, or a second unit, leaves it in doubt."""
    mentions = [each for each in unit_mentions(remarks) if each.unit is None or each.unit.quantity == "acceleration"]
    scaled = scale_remark(remarks)
    by_peak = titles.unit_of_peak(remarks, [float(np.abs(channel.values).max()) for channel in channels])
    for channel, heading in zip(channels, headings, strict=True):
        if channel.quantity != "acceleration":
            continue
        factors = [channel.factor] if channel.factor else []
        unknown = [text for text in heading.brackets if text not in ("+", "-") and is_vertical(text) is None]
        if not factors and unknown and not any(heading.text in remark for remark in remarks):
            channel.doubt = heading.text
        factors += [each.unit.factor for each in mentions if each.unit] or (
            [by_peak] if by_peak and not factors else []
        )
        doubts = [each.text for each in mentions if not (each.unit and math.isclose(each.unit.factor, factors[0]))]
        channel.doubt = channel.doubt or next(iter(doubts), scaled)
        channel.factor = factors[0] if factors and not channel.doubt else None
        if scaled and not any(each.text == scaled for each in mentions):
            channel.notices.append(f"the title {quote(scaled)} was not applied; only unit (--unit) was")


def _apply_direction(channels: list[Channel], lines: list[str]) -> None:
    if not any(channel.vertical is not None for channel in channels) and titles.stated_direction(lines):
        for channel in channels:
            if len(channels) == 1:
                channel.vertical = True
            else:
                channel.notices.append("a title speaks of a vertical component, but no heading says which it is")
