"""Profiles of the ground or of the water table, as surveyors' tables and drawings give them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from signals.errors import SignalError, naming, quote
from signals.series import Array
from signals.tables.drawing import is_dxf, read_polylines
from signals.tables.headings import Heading
from signals.tables.table import Table, read_table
from signals.tables.wording import COMMON_WORD, UNIT_LABEL, scale_remark, spelt_units, unit_mentions, units_in_phrase
from signals.text import read_bytes
from signals.units import UNITS, parse_unit

_ALONG = (
    r"^s$|sta|stat|station\w*|chainage|ch|dist\w*|offset|abstand|entfernung|l(?:ä|ae)nge|length|progressiv\w*|abscis\w*"
)
_UP = r"z|h|el|elev\w*|height|level|altitude|rl|\w*h(?:ö|oe|o|.)he|kote|cota|quota|nhn|nn|\w*oberkante"
_GROUND = r"ground|surface|terrain|terreno|topo\w*|gok|gel(?:ä|ae|a|.)nde\w*|[eon]?gl|dgm|dtm|dem"
_WATER = r"water\w*|\w*water|\w*wasser\w*|gwl?|gwt|wl|wt|wsp|wse|piez\w*|phreatic|sicker\w*|nappe|lake|reservoir"
_MAP = r"easting|northing|^(?:east|north|e|n)$|rechts\w*|hoch(?:wert)?|ostwert|nordwert|utm\w*|lat|lon|l\w+itude"
_BENEATH = r"\w*rock|base|bottom|layer|fels\w*|schicht\w*|sohle"
_DEPTH = r"depths?|\w*tiefen?|teufe|below|unter|bgl|down\w*|abwärts"
_NO_LENGTH = r"slope|gradient|grade|neigung|angle|code|error|accuracy"
# Words beside a unit, or beside the word for an elevation, that change nothing.
_DATUM = r"m?[ _]?(?:ü|u|ue)?(?:nn|nhn|aod|od|ahd|a?msl|asl|nap|ngf|slm|s?nm|snmm|üa|üm)|dhhn\d*|egm\d*|navd\d*|ngvd\d*"
_PLAIN = re.compile(
    rf"{_UP}|{_GROUND}|{_DATUM}|y|existing|natural|reduced|above|über|sea|mean|datum|of|in|the|line|\w|\d+"
)
_STATION = re.compile(r"(?<![\w.+])(\d{1,4})\+(\d{2,3})(?!\d)")
_EXAMPLE = "as in { file = ..., %s }"
_STATE_UNIT = "state it, " + _EXAMPLE % 'unit = "m"'


@dataclass(frozen=True)
class Profile:
    points: Array  # (n, 2): x and y [m], in the file's order
    reading: str  # which columns or layer gave them, and in what unit


def read_profile(path: str | Path) -> Array:
    """The (n, 2) points x, y [m] of the ground in a table or drawing that needs none of `read_survey`'s options."""
    return read_survey(path).points


def read_survey(
    path: str | Path,
    *,
    water: bool = False,
    columns: Sequence[str | int] | None = None,
    unit: str | Sequence[str] | None = None,
    layer: str | None = None,
) -> Profile:
    """The ground, or with `water` the water table, from a table or a DXF drawing.

    `columns` are the headings or numbers of distance and elevation, and `layer` names that of a drawing. `unit` is that
    of both coordinates, or a pair; it must agree with what a table states clearly.
    """
    with naming(path):
        content, given = read_bytes(Path(path)), _given_units(unit)
        if (columns is not None) if is_dxf(content) else (layer is not None):
            raise SignalError("columns belongs to a table and layer to a DXF drawing; remove the other")
        return (
            _from_drawing(content, water, given, layer)
            if is_dxf(content)
            else _from_table(content, water, given, columns)
        )


def _given_units(unit: str | Sequence[str] | None) -> list[float] | None:
    if unit is None:
        return None
    units = [parse_unit(str(each)) for each in ([unit] * 2 if isinstance(unit, str) else unit)]
    if len(units) != 2 or not all(each and each.quantity == "displacement" for each in units):
        raise SignalError(f"unit is a length such as 'm', 'mm' or 'ft', or a pair of them, not {unit!r}")
    return [each.factor for each in units if each]


def _unit_name(factor: float) -> str:
    return next((name for name, each in UNITS["length"].items() if math.isclose(each, factor)), f"{factor:g} m")


def _from_drawing(content: bytes, water: bool, given: list[float] | None, layer: str | None) -> Profile:
    lines, metres = read_polylines(content)
    headings = [Heading(name, " ".join(re.findall(r"[^\W_]+", name.lower()))) for name, _ in lines]
    if layer is not None:
        fitting = [index for index, each in enumerate(headings) if each.text.lower() == layer.lower()]
    else:
        fitting = [index for index, each in enumerate(headings) if water or not each.says(f"{_WATER}|{_BENEATH}")]
        if len(lines) > 1:
            fitting = [i for i in fitting if (headings[i].says(_WATER) if water else headings[i].says(_GROUND))]
    if len(fitting) != 1:
        names = ", ".join(f"{name!r}" for name in dict.fromkeys(each.text for each in headings)) or "none"
        raise SignalError(
            f"the DXF drawing has {len(lines)} open line(s), on the layers {names}; put the profile alone on a layer, "
            f"and name that {_EXAMPLE % 'layer = ...'}"
        )
    name, points = lines[fitting[0]]
    width = np.ptp(points[:, 0]) * (metres or 1.0)
    # Templates set inches or millimetres, whatever is then drawn.
    if given is None and (metres == UNITS["length"]["in"] or not 5 <= width <= (20_000 if metres else 5000)):
        raise SignalError(
            f"the DXF drawing's unit is {_unit_name(metres) if metres else 'not set'}, and the profile would be "
            f"{width:.6g} m wide; {_STATE_UNIT}"
        )
    factors = given or [metres or 1.0] * 2
    return Profile(points * factors, f"DXF, layer {name}, in {' and '.join(dict.fromkeys(map(_unit_name, factors)))}")


def _from_table(content: bytes, water: bool, given: list[float] | None, columns: Sequence[str | int] | None) -> Profile:
    station_digits: set[int] = set()

    def without_plus(station: re.Match[str]) -> str:
        """1+40 is 140, and 1+040 is 1040."""
        station_digits.add(len(station[2]))
        return str(int(station[1] + station[2]))

    table = read_table(content, 2, lambda lines: [_STATION.sub(without_plus, line) for line in lines])
    if len(station_digits) > 1:
        raise SignalError("some stations have two digits after the + and some three; write them as plain distances")
    # Here a bare s is the distance, not seconds.
    table = replace(
        table, headings=[Heading(each.text, "s") if each.text in ("s", "S") else each for each in table.headings]
    )
    chosen = _guessed_columns(table, water) if columns is None else _named_columns(table, columns)
    headings = [table.headings[index] for index in chosen]
    if columns is None:
        _check_titles(table, headings[1], water)
    if deep := next((each for each in headings if each.says(_DEPTH)), None):
        raise SignalError(f"the column {quote(deep.text)} holds depths; give elevations, which grow upwards")
    factors = _factors(table, headings, given, station_digits)
    parts = [
        f"{axis} from column {index + 1}{f' ({heading.text})' if heading.text else ''} in {_unit_name(factor)}"
        for axis, index, heading, factor in zip("xy", chosen, headings, factors, strict=True)
    ]
    return Profile(table.values[:, chosen] * factors, ", ".join(parts))


def _check_titles(table: Table, elevation: Heading, water: bool) -> None:
    """Refuse a title that makes something else of the second coordinate."""
    patterns = [r"positive? (?:down|nach unten)|(?:downwards?|abwärts) positiv"]
    if not elevation.says(f"{_UP}|{_GROUND}"):
        patterns.append(r"\b(?:depths?|tiefen?|teufen?)\b(?!\W*\d)")
    if not (water or elevation.says(_GROUND)):
        patterns.append(
            r"^\W*(?:(?:ground ?)?water (?:table|level)|phreatic|piezom|grundwasser|wassersp|sickerl)(?!.*\d)"
        )
    if title := next((each for each in table.remarks if re.search("|".join(patterns), each, re.IGNORECASE)), None):
        raise _column_error(table, f"by the title {quote(title)} these may be depths or water levels")


def _column_error(table: Table, cause: str) -> SignalError:
    names = ", ".join(quote(each.text) if each.text else str(at) for at, each in enumerate(table.headings, 1))
    return SignalError(
        f"line {table.lines[0]}: {cause}; name those of the distance and the elevation among {names}, "
        f"{_EXAMPLE % 'columns = [1, 2]'}"
    )


def _named_columns(table: Table, columns: Sequence[str | int]) -> list[int]:
    chosen = []
    for wanted in [] if isinstance(columns, str) else columns:
        text = str(wanted).strip().lower()
        found = [at for at, each in enumerate(table.headings) if text in (each.text.lower(), each.name)]
        found = [at for at in range(len(table.headings)) if str(at + 1) == text] or found
        if len(found) != 1:
            raise _column_error(table, f"there is no single column {wanted!r}")
        chosen += found
    if len(set(chosen)) != 2 or len(chosen) != 2:
        raise _column_error(table, "columns takes two different columns")
    return chosen


def _guessed_columns(table: Table, water: bool) -> list[int]:
    """Only columns whose headings leave no doubt."""
    if len(table.headings) < 2:
        raise SignalError(f"line {table.lines[0]}: one column of numbers, but a profile has two; add the other")
    width, counts = len(table.headings), (np.diff(table.values, axis=0) == 1).all(axis=0)
    headings = {
        at: each for at, each in enumerate(table.headings) if width == 2 or not (each.is_counter and counts[at])
    }

    def saying(pattern: str, unless: str = "$^") -> list[int]:
        return [at for at, each in headings.items() if each.says(pattern) and not (each.name and each.says(unless))]

    wet, on_map, plain_x, plain_y = (
        saying(_WATER),
        saying(_MAP, _UP),
        saying("x"),
        saying("y", f"{_UP}|{_GROUND}|{_WATER}"),
    )
    along = [at for at in saying(_ALONG) if np.ptp(table.values[:, at])]
    up = [at for at in saying(f"{_UP}|{_GROUND}", f"{_WATER}|{_BENEATH}|{_NO_LENGTH}") if at not in along + plain_x]
    if len(headings) == 2:
        if on_map or (wet and not water) or saying(_BENEATH):
            named = headings[[*on_map, *wet, *saying(_BENEATH)][0]]
            raise _column_error(
                table, f"the column {quote(named.text)} seems no {'distance' if on_map else 'ground level'}"
            )
        first, second = headings
        return [second, first] if along + plain_x == [second] or up + plain_y + wet == [first] else [first, second]
    if up and plain_y:  # then x and y lie in the plan
        on_map, plain_x, plain_y = on_map + plain_x + plain_y, [], []
    if not up and set(headings) - {*along, *plain_x, *plain_y, *wet, *saying(f"{_BENEATH}|{_NO_LENGTH}")}:
        plain_y = []  # an unknown column may be the elevation
    along, up = list(dict.fromkeys(along + plain_x)), wet if water and wet else up or plain_y
    if len(along) != 1 or len(up) != 1 or not (up == wet or all(map(_PLAIN.fullmatch, headings[up[0]].name.split()))):
        raise _column_error(table, f"{width} columns of numbers, but a profile has two")
    if len(on_map) == 2:
        in_plan, steps = (
            np.hypot(*np.diff(table.values[:, on_map], axis=0).T),
            np.abs(np.diff(table.values[:, along[0]])),
        )
        if counts[along[0]] and not np.allclose(in_plan, steps, rtol=0.1):
            raise _column_error(table, f"the column {quote(headings[along[0]].text)} seems to number the points")
    return along + up


def _factors(table: Table, headings: list[Heading], given: list[float] | None, station_digits: set[int]) -> list[float]:
    """The metres in one of each coordinate. Without any word on it that is one."""
    is_header = any(each.says(f"{_ALONG}|{_UP}|{_GROUND}|{_WATER}|x|y") for each in headings) or all(
        each.unit for each in headings
    )
    titles = list(table.remarks) if is_header else [*table.titles, *table.remarks]  # a title may split into two
    stated = [_stated_units(each if is_header else Heading(), titles, axis) for axis, each in enumerate(headings)]
    if station_digits and stated[0][0] == {1000.0}:  # "km 1+040" counts metres
        stated[0] = {1.0}, ""
    if given:
        for (factors, doubt), factor in zip(stated, given, strict=True):
            if len(factors) == 1 and not doubt and not math.isclose(min(factors), factor, rel_tol=1e-5):
                raise SignalError(f"the file's own unit is {_unit_name(min(factors))}; leave out unit")
        return given
    known = {factor for factors, _ in stated for factor in factors}
    for heading, (factors, doubt) in zip(headings, stated, strict=True):
        if not doubt and not factors and (known - {1.0, 1000.0} or (station_digits == {2} and not known)):
            doubt = heading.text or " ".join(titles) or "1+40"
        if doubt:
            raise SignalError(f"{quote(doubt)} leaves the unit of a column in doubt; {_STATE_UNIT}")
    return [min(factors, default=1.0) for factors, _ in stated]


def _stated_units(heading: Heading, titles: list[str], axis: int) -> tuple[set[float], str]:
    """The units that a heading and the titles give a coordinate, and the words that leave it in doubt."""
    if heading.unit and heading.quantity != "displacement" and heading.name:
        raise SignalError(f"the column {quote(heading.text)} holds no length; a profile has x and y in metres")
    units = [heading.unit] if heading.unit else units_in_phrase("of " + COMMON_WORD.sub("", heading.name))[0]
    factors = {unit.factor for unit in units if unit.quantity == "displacement"}
    words = [re.sub(r"[\W_]", "", text.lower()) for text in heading.brackets if text != "-"]
    unknown = not factors and not all(re.fullmatch(rf"{_DATUM}|{_GROUND}|[xyz]", word) for word in words)
    doubts = [heading.text] if heading.unclear or unknown else []
    own, other = (f"(?!length|länge)(?:{_ALONG})|x|horizontal\\w*", f"{_UP}|{_GROUND}|y|verti[ck]al\\w*")[
        :: 1 - 2 * axis
    ]
    for mention in unit_mentions(titles):
        names = [bool(re.search(rf"(?i)\b(?:{pattern})[sn]?\b", mention.subject)) for pattern in (own, other)]
        if mention.unit is None:
            doubts.append(mention.text)
        elif mention.unit.quantity == "displacement" and names != [False, True]:
            factors.add(mention.unit.factor)
            doubts += [mention.text] * (len(factors) > 1)
    for title in [*titles, heading.text]:
        # Feet are never far where a figure, a datum or the system of units is American.
        imperial = re.search(
            r"(?i)(?<![^\W\d_])(?:ft|feet|\d[ -]foot|inch(?:es)?|navd|ngvd|imperial|customary)(?![^\W\d_])", title
        )
        label = UNIT_LABEL.search(title)
        strange = label and not any(spelt_units(title)) and not re.match(r"(?i)si\b|metri", title[label.end() :])
        doubts += [title] * bool(not factors and (imperial or strange))
    return factors, next(iter(doubts), scale_remark(titles))
