"""Which numbers of a table are times, and whether its samples run down the columns or along the rows."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from signals.errors import SignalError, quote
from signals.records.channel import Given
from signals.records.reader import REMEDY
from signals.series import Array
from signals.tables.headings import Heading
from signals.tables.table import Table, missing_value

TIME = r"t|time\w*|zeit\w*|tempo|tiempo|temps|zaman"
_ENOUGH = 12  # rows, to tell anything from their course
_SURE = 4  # standard errors


@dataclass(frozen=True)
class Arrangement:
    samples: Table  # one column for each component
    columns: list[int | None]  # their places in the file, counted from 1
    stamps: Table | None = None  # the column of times
    samples_per_stamp: int = 1


def arrange(table: Table, count: int | None, given: Given) -> Arrangement:
    """`count` is the number of samples that the file announces."""
    for heading in table.headings if len(table.headings) > 1 else ():
        if heading.quantity == "frequency" or heading.says(r"^period\w*|^freq\w*"):
            raise SignalError(f"the column {quote(heading.text)} belongs to a spectrum; use an accelerogram")
    found = (given.layout != "columns" and _pairs(table)) or _by_time_column(table, count, given)
    samples = found.samples
    if (
        count is not None
        and count < len(samples.lines)
        and found.columns == [None]
        and not samples.values[count:].any()
    ):
        samples = replace(samples, values=samples.values[:count], lines=samples.lines[:count])  # zeros fill the card
    if count is not None and count != len(samples.lines):
        raise SignalError(
            f"the file announces {count} samples, but {len(samples.lines)} follow; {REMEDY}, "
            "or correct the number if the file was shortened on purpose"
        )
    return replace(found, samples=samples)


def _rises(table: Table) -> Array:
    return (np.diff(_whole_rows(table), axis=0) >= 0).mean(axis=0) > 0.9


def _whole_rows(table: Table) -> Array:
    return table.values[:-1] if table.missing and len(table.lines) > 2 else table.values


def _joined(table: Table, heading: Heading, size: int, order: Literal["C", "F"] = "C") -> Table:
    """The first `size` values as one column, in reading order or ("F") column by column."""
    lines = np.broadcast_to(np.c_[table.lines], table.values.shape).ravel(order)[:size]
    values = table.values.ravel(order)[:size, None]
    return replace(table, values=values, lines=lines.tolist(), headings=[heading], missing=0)


def _pairs(table: Table) -> Arrangement | None:
    """Several pairs of time and value to a row, in reading order or in blocks side by side."""
    width, rises = len(table.headings), _rises(table)
    if width < 4 or width % 2 or table.missing % 2 or not rises[::2].all() or rises[1::2].all():
        return None
    times, values = table.columns(range(0, width, 2)), table.columns(range(1, width, 2))
    size = times.values.size - table.missing // 2
    alike = len({heading.text for heading in values.headings}) == 1
    headings = table.headings[:2] if alike else [Heading(), Heading()]
    for order in ("C", "F"):
        stamps = _joined(times, headings[0], size, order)
        if (np.diff(stamps.values[:, 0]) > 0).mean() > 0.999:
            return Arrangement(_joined(values, headings[1], size, order), [None], stamps)
    return None


def _by_time_column(table: Table, count: int | None, given: Given) -> Arrangement:
    clock, others = _time_and_other_columns(table)
    if not others:
        raise SignalError(f"the only column is {quote(table.headings[0].text)}; add the accelerations")
    samples, stamps = table.columns(others), None if clock is None else table.columns([clock])
    if len(others) > 1 and _runs_along_rows(samples, count, given, timed=clock is not None):
        if stamps and not stamps.headings[0].unit and np.isin(np.diff(stamps.values[:, 0]), [1, len(others)]).all():
            stamps = None  # they number the rows or the samples
        remarks = [*table.titles, *table.remarks]  # a title's words are no headings
        joined = _joined(replace(samples, remarks=remarks), Heading(), samples.values.size - table.missing)
        return Arrangement(joined, [None], stamps, len(others))
    if table.missing:
        raise missing_value(table.lines[-1], len(table.headings))
    return Arrangement(samples, [index + 1 for index in others], stamps)


def _time_and_other_columns(table: Table) -> tuple[int | None, list[int]]:
    """Columns that number the rows, or repeat the time, are neither."""
    headings, rises, values = table.headings, _rises(table), _whole_rows(table)
    if len(headings) == 1:
        return (0, []) if headings[0].name in ("t", "time", "zeit") else (None, [0])
    steps, many = np.diff(values, axis=0), len(values) >= _ENOUGH
    counts = (steps == 1).all(axis=0)
    places = [index for index, each in enumerate(headings) if not (each.is_counter and counts[index])] or [0]
    # An even ramp is no accelerogram, whatever its heading.
    even = many & (steps.min(axis=0) > 0) & (steps.max(axis=0) < 1.5 * steps.min(axis=0))
    ramps = [index for index in places if even[index] and headings[index].quantity != "acceleration"]
    first = headings[places[0]]
    # What looks like a header may be a title, and T may be the transverse component.
    named = [
        index
        for index in places
        if (headings[index].quantity == "time" and (rises[index] or headings[index].says(TIME)))
        or (not headings[index].unit and headings[index].says(TIME) and rises[index])
        or (headings[index].name in ("time", "zeit") and len(places) == 2 and not rises[places[0]])
    ]
    leading = [places[0]] if rises[places[0]] and first.quantity != "acceleration" and len(places) > 1 else []
    clock = next(iter([*named, *(index for index in ramps if not counts[index]), *leading]), None)
    clock = 0 if clock is None and even[0] else clock
    return clock, [index for index in places if index != clock and index not in ramps] or [
        index for index in places if index != clock
    ]


def _runs_along_rows(samples: Table, count: int | None, given: Given, timed: bool) -> bool:
    rows, width = samples.values.shape
    if given.layout:
        return given.layout == "rows"
    if count is not None and (count == rows or (rows - 1) * width < count <= rows * width):
        return count != rows
    along = _is_continuous_along_rows(_whole_rows(samples))
    if along is not None:
        return along
    headed = all(each.unit or each.is_label for each in samples.headings)
    if timed or headed or given.component is not None:
        return False
    if samples.missing:
        return True
    raise SignalError(
        f"line {samples.lines[0]}: each row holds {width} numbers and no time; set layout (--layout) to 'rows' if "
        "they follow each other in one signal, or to 'columns' if each column is a component"
    )


def _is_continuous_along_rows(values: Array) -> bool | None:
    """Neighbouring samples of a signal differ less than others. None if the numbers do not tell."""
    if len(values) < _ENOUGH:
        return None
    width, series = values.shape[1], values.ravel()
    below = np.abs(series[width:] - series[:-width])
    count = (len(values) - 2) * width
    along = np.abs(np.diff(series))[:count].reshape(-1, width)  # the last of each row leads on to the next row
    down = (below[:count] + below[1 : count + 1]).reshape(-1, width) / 2
    # Weigh weak and strong shaking alike, but not the recorder's noise.
    level = np.convolve((along + down).mean(axis=1), np.ones(5), "same")
    gain = (down - along)[level > 0] / (level + 0.05 * level.mean())[level > 0, None]
    if len(gain) < _ENOUGH - 2:
        return None
    within, across = gain[:, :-1].mean(axis=1), gain[:, -1]
    overall, at_ends = (each.mean() / (each.std() + 1e-9) * np.sqrt(len(each)) for each in (gain.mean(axis=1), across))
    # Similar components also differ little within a row, but not from its end to the next.
    if overall > _SURE and at_ends > _SURE / 2 and across.mean() > within.mean() / 2:
        return True
    # By the correlation of neighbours. A tone whose period fits a row also changes little down the columns.
    in_rows, in_columns = (1 - (steps**2).mean() / (2 * series.var()) for steps in (np.diff(series), below))
    return False if overall < -_SURE and -0.3 < in_rows < 0.5 < in_columns else None
