"""What the lines around a table say of its samples: count, time step, quantity, unit and direction."""

import re
from collections.abc import Sequence

from signals.records.channel import is_vertical
from signals.records.reader import NUMBER
from signals.tables.cells import is_filled, uncommented
from signals.tables.wording import LONGEST_TITLE, PEAK, about_the_data, spelt_units
from signals.units import parse_unit

QUANTITY_WORDS = {
    "acceleration": r"acc(?:el|e?l?[nsxyz]?\b|\d)\w*|accél\w*|aceler\w*|\w*beschl\w*|ivme",
    "velocity": r"vel|veloc\w*|\w*geschw\w*|vitesse|speed",
    "displacement": r"dis|disp|displ\w*|\w*verschiebung\w*|weg|desplaz\w*|spostament\w*|déplac\w*",
}
OTHER_QUANTITIES = ("force", "pressure", "stress", "strain", "voltage", "rotation", "temperature")
RECORD_WORD = re.compile(r"(?i)\b(?:time|record|histor|series|zeitverlauf|zeitreihe)")
_SECONDS = r"ms|msec\w*|millise\w*|se[ck]\w*|s"
_LINK = r"[\s\"]*(?:[:=,;]|of|is|von)?[\s\",;]*"
_STEP = re.compile(
    r"(?i)(?:\b(?:dt|Δt|delta[ _]?t?|time[ _-]?(?:step|increment|interval)|sampl\w*[ _]?(?:interval|period|step)"
    r"|(?:equal )?spacing|spaced at|intervals? of|zeitschritt\w*|abtastintervall|intervalo de muestreo))"
    rf"(?:\s*[(\[_]({_SECONDS})\b[)\]]?)?{_LINK}({NUMBER})(?![\d/])\s*([^\W\d]+)?"
)
_RATE = re.compile(
    r"(?i)(?:\b(?:sampl\w*[ _]?(?:rate|freq\w*)|samples?(?: per |/)s\w*|sampled at|abtast(?:rate|frequenz)|fs|sps))"
    rf"(?:\s*[(\[_](?:hz|sps)[)\]]?)?{_LINK}({NUMBER})(?![\d.]|\s*(?:khz|(?:{_SECONDS})\b))"
    rf"|({NUMBER})\s*(?:sps|samples?(?: per |/)s|hz sampl)"
)
_COUNT = re.compile(
    r"(?i)(?:\b(?:npts|ndata|(?:number|no\.?|num\.?)[ _]of[ _](?:data[ _])?(?:points|samples|data|values)"
    r"|anzahl(?: der)? (?:werte|punkte))|^\W*(?:samples|points)(?=\s*[:=]))"
    rf"{_LINK}(\d{{1,9}})(?![.,]?\d{{3}}|\d)"
    r"|^\W*(\d{1,9}) (?:data )?(?:points|samples|pts|values|werte)\b(?! ?(?:per|/|to a|je|pro))"
)
_VERTICAL_TITLE = re.compile(r"(?i:\bverti[ck]al|\bsenkrecht|\bup-?down)|(?:^|[-_ (.])(?:UP|DWN|U-?D|[BEH][HLNG]Z)\b")
_COMPONENT = re.compile(r"(?i)\b(?:[ck]omp(?:onente?)?|orientation|direction|richtung|channel)\b[\s\":=,;.]+([\w+-]+)")
_COUNT_AND_STEP = re.compile(r"(\d{1,9})[\s,;]+(0|0?[.,]\d+(?:e-?\d+)?|\d(?:[.,]\d+)?e-\d+)(?:[\s,;]+[^\W\d].*)?", re.I)


def _numbers_with_points(title: str) -> str:
    """Only a comma after a lone zero is surely a decimal mark."""
    return re.sub(r"(?<![\d.])0,(?=\d)", "0.", title[:LONGEST_TITLE])


def stated_step(titles: Sequence[str]) -> float | None:
    """The time step [s], if the titles give one and only one, as a step or as a rate."""
    steps = []
    for title in titles:
        text = re.sub(r"(?i)\b(?:origin|raw|ursprüng)\w* [^,;)]*", "", _numbers_with_points(title))
        for before, number, after in _STEP.findall(text):
            unit = parse_unit(before or after)
            if unit and unit.quantity == "time":
                steps.append(float(number) * unit.factor)
            elif not unit and float(number) <= 0.1:  # no accelerogram has such a step in milliseconds
                steps.append(float(number))
        steps += [1 / rate for found in _RATE.findall(text) if (rate := float("".join(found))) >= 1]
    return steps[0] if steps and 0 < max(steps) < 1.01 * min(steps) else None


def stated_count(titles: Sequence[str]) -> int | None:
    counts = {int("".join(found)) for title in titles for found in _COUNT.findall(title[:LONGEST_TITLE])}
    return counts.pop() if len(counts) == 1 else None


def with_counts_as_titles(lines: list[str]) -> list[str]:
    """Turn a first row `count` or `count step` into a title, and mark titles with such figures as comments."""
    lines = list(lines)
    filled = [index for index, line in enumerate(lines) if is_filled(line) and uncommented(line) is None]
    for at, index in enumerate(filled[:-1][:100]):
        text, below = lines[index].replace('"', "").strip(" \t;,"), len(filled) - at - 1
        following = lines[filled[at + 1]].replace('"', "").strip(" \t;,")
        cells = re.split(r"[\s;,]+" if "." in following else r"[\s;]+", following)
        first = abs(float(found[0])) if (found := re.fullmatch(NUMBER, cells[0].replace(",", "."))) else 0.0
        if reverse := re.fullmatch(rf"(0?[.,]\d+)[\s;,]+({below})", text):
            text = f"{reverse[2]} {reverse[1]}"
        elif re.fullmatch(r"0?[.,]\d+", text) and following == str(below - 1) and below > 10:
            lines[index], lines[filled[at + 1]] = f"# dt = {text} s", f"# number of samples: {following}"
            break
        if pair := _COUNT_AND_STEP.fullmatch(text):
            count, step = int(pair[1]), float(pair[2].replace(",", "."))
            if step < 1 and count > max(first, 1) and (count == below or (count >= 10 and step > 0)):
                lines[index] = f"# number of samples: {count} dt = {step} s {text[pair.end(2) :]}"
            break
        if re.fullmatch(r"\d{1,9}", text):
            count = int(text)
            if count == below - 1 and len(cells) == 1 and 0 < first <= 0.1:
                lines[filled[at + 1]] = f"# dt = {first} s"
            elif count < 10 or not (
                count == below or len(cells) > 1 or (found and "." in found[0] and count > 20 * first)
            ):
                break
            lines[index] = f"# number of samples: {count}"
            break
        if not re.search(r"[^\W\deEdD]", text):
            if re.search(r"\d", text):
                break
        elif stated_count([text]) or stated_step([text]):
            lines[index] = f"# {lines[index]}"
    return lines


def other_quantity(titles: Sequence[str]) -> tuple[str, str] | None:
    """Another quantity than acceleration, and the title that names it first. "Wave velocity" does not count."""
    pattern = "(?i)" + "|".join(rf"\b(?P<{quantity}>{words})\b" for quantity, words in QUANTITY_WORDS.items())
    pattern += "".join(rf"|\b(?P<{word}>{word})(?= (?:time|record|histor|series))" for word in OTHER_QUANTITIES)
    for title in titles:
        text = re.sub(
            r"(?i)(?:wave|wellen|shear(?= vel)|final|initial|residual)[ -]?\w+",
            "",
            about_the_data(title).replace("_", " "),
        )
        found = re.search(pattern, text)
        is_figure = found and re.match(r"[^:=\d]{0,30}[:=][\s/]*[-+.]?\d|(?: of)? [\d.]+ ?[cm]*m", text[found.end() :])
        if found and found.lastgroup != "acceleration" and not is_figure:
            return str(found.lastgroup), title
    return None


def stated_direction(titles: Sequence[str]) -> bool | None:
    """Whether the titles call a lone component vertical; None if they do not, or also speak of a horizontal one."""
    text = "\n".join(title[:LONGEST_TITLE] for title in titles)
    names = _COMPONENT.findall(text) + re.findall(r"(?i)\b([^\W\d]+(?:-[^\W\d])?)[ -][ck]omp(?:onente?)?\b", text)
    named = {name.upper() == "U" or is_vertical(name) for name in names if name.lower() != "s"} - {None}
    if len(named) == 1:
        return named.pop() or None
    return True if _VERTICAL_TITLE.search(text) and not re.search(r"(?i)horizontal", text) else None


def listed_names(titles: Sequence[str], count: int) -> list[str] | None:
    """The names in a title such as "Components: UD, NS, EW", if it lists as many as there are columns."""
    lists = set()
    for title in titles:
        words = re.findall(r"[^\W_]+(?:-[^\W_]+)?", re.sub(r"[(\[].*?[)\]]", "", about_the_data(title)))
        directions = [word for word in words if word == "U" or word in "YD" or is_vertical(word) is not None]
        quantities = [word for word in words if re.fullmatch("|".join(QUANTITY_WORDS.values()), word.lower())]
        for names in ([word for word in directions if not word.isdecimal()], quantities):
            if len({name.lower() for name in names}) == len(names) == count and not re.search(
                r"\d\.\d+ ?[NSEW]\b", title
            ):
                lists.add(tuple(names))
                break
    return list(lists.pop()) if len(lists) == 1 else None


def unit_of_peak(titles: Sequence[str], peaks: Sequence[float]) -> float | None:
    """The value [m/s²] of the unit in which a title gives the very peak that the numbers have."""
    for title in titles:
        text = _numbers_with_points(title)
        if found := PEAK.search(text):
            text = re.sub(rf"({NUMBER})", r"\1,", re.sub(r"(?<=s)\^?2|\*\*2", "²", text[found.start() :]))
            units = {unit for _, _, unit in spelt_units(text) if unit.quantity == "acceleration"}
            stated = [abs(float(number)) for number in re.findall(NUMBER, text)]
            if len(units) == 1 and any(abs(each - peak) < 0.005 * peak for each in stated for peak in peaks):
                return units.pop().factor
    return None
