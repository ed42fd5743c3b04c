"""The units that titles and headings name. What may change a unit and is not understood is reported, never dropped."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from signals.units import Unit, parse_unit

LONGEST_TITLE = 300  # characters that are looked at
UNIT_LABEL = re.compile(
    r"(?i)(?:units?|einheit(?:en)?|unidad(?:es)?|unités?|unità|birim)\b"
    r"(?:[^:=]{0,25}[:=]|[;,\t\"]+|\s+(?:are|is|of|in)\b)\s*"
)
# From such a word to the end of its clause, a unit is that of some figure, not that of the data.
PEAK = re.compile(r"(?i)(?<![a-z])(?:peak|a?max|pg[avd]|spitze|pico)")
_FIGURE = re.compile(PEAK.pattern + r"|\b(?:range|full.?scale|trigger|threshold|rms|resolution|sensitiv|noise|contour)")
_FACTOR = (
    r"(?<![^\W\d])[x×*] ?(?:10|0[.,]\d|9[.,]?8|1e)|10 ?(?:\^|\*\*|⁻)|\b(?:multipl[iy]|divid|geteilt|mal 10|times 10)"
    r"|\b(?:thousand|hundred|ten)ths?\b|\b(?:tausend|hundert|zehn)tel|\b(?:thousands|hundreds) of"
)
_SCALED = re.compile(
    rf"(?i){_FACTOR}|(?:scal\w*|conversion|calibration|umrechnungs|skalierungs)[ _]?fa[ck]tor|exaggerat|überhöh"
    r"|^\W*(?:scale|fa[ck]tor|gain)\s*[:=](?!\s*1 ?:)|\bnormali[sz]ed\b|\bnormiert|scaled by (?:10+|0?\.0*1)\b"
)
_QUALIFIER = re.compile(
    rf"(?i){_FACTOR}|(?<![\d ])\s*%|^ *%|‰|per ?(?:cent|mil)|pro(?:zent|mille)|\bmilli|\bmi[ck]ro|fa[ck]tor"
    r"|\b(?:pct|kilo|mega|nano|[cz]enti|de[cz]i|tens?|hundred|thousand|half|twice)\b|\b(?:times|mal|over|x) [\d.]"
    r"|/ ?(?:10+|9[.,]?81?)\b(?!/)|\d ?[x×*](?![a-z\d])|\d\*|[*×] ?\d|\b10-\d\b(?!-)|\b1(?:\.0*)?e[-+]?\d|\be-\d"
    r"|normali[sz]ed|normiert"
)
# The only words that may stand right beside a unit of acceleration.
_HARMLESS = re.compile(
    r"(?i)in|en|of|and|und|or|are|is|at|for|from|with|on|vs|versus|the|all|units?|values?|data|a|t|time|zeit|acc\w*"
    r"|\w*beschl\w*|(?:un)?corr\w*|(?:un)?korr\w*|(?:ge|un)?filter\w*|raw|processed|recorded|sampled|scaled|absolute"
    r"|total|relative|baseline|positive?|horizontal|verti[ck]al|up|[nsewu]{1,2}|[xyz]|dt|npts|si"
)
_DATUM = re.compile(r"(?i)\b(?:NAVD|NGVD|DHHN|EGM|WGS|CGVD|NZVD|EVRF|RH|NN)[ -]?\d+")
# Units that are also common words: "distance from the foot".
COMMON_WORD = re.compile(r"(?i)\b(?:foot|fu(?:ß|ss)|yard|meter|second|in)\b\.?")
_TOKEN = re.compile(r"[^\s;:=()\[\]{}<>\",]+(?:,\d+)?")
_INTRODUCTION = re.compile(r"(?i)(?:\b(?:in|en|as|are)|[(\[])\s*$")


@dataclass(frozen=True)
class Mention:
    unit: Unit | None  # None if something beside it may change it
    text: str  # the line
    subject: str = ""  # the words before the unit, since the last unit
    labelled: bool = False  # whether the line is a statement of units


def has_qualifier(text: str) -> bool:
    """Whether what stands beside a unit holds a factor, a power of ten, a divisor or a per cent sign."""
    return bool(_QUALIFIER.search(text.replace("_", " ")))


def are_harmless(words: str) -> bool:
    return all(map(_HARMLESS.fullmatch, re.findall(r"[^\W\d_]+", words)))


def spelt_units(text: str) -> Iterator[tuple[int, int, Unit]]:
    """Start, end and value of each unit, with a number that stands before it."""
    tokens, at = list(_TOKEN.finditer(text)), 0
    while at < len(tokens):
        for last in range(min(at + 4, len(tokens) - 1), at - 1, -1):
            words = text[tokens[at].start() : tokens[last].end()]
            joined = last == at or re.search(r"(?i)[\d/%²]|\b(?:per|percent|prozent|survey|milli|us)\b", words)
            if joined and not re.search(r"(?i)\bin\b", words) and (unit := parse_unit(words)):
                yield tokens[at].start(), tokens[last].end(), unit
                at = last
                break
        at += 1


def units_in_phrase(text: str) -> tuple[list[Unit], str]:
    """The different units in a phrase such as "ft NAVD88", and its other words."""
    if unit := parse_unit(text):
        return [unit], ""
    text = _DATUM.sub(lambda datum: re.sub("[ -]", "", datum[0]), text)
    found = [each for each in spelt_units(text) if not text[each[0]].isdigit()]
    for start, end, _ in reversed(found):
        text = f"{text[:start]} {text[end:]}"
    return list(dict.fromkeys(unit for _, _, unit in found)), text


def about_the_data(title: str) -> str:
    """A title without what it says of peaks and of the instrument."""
    clauses = re.split(r"(?<=;)|(?<=,)(?=\s)", title[:LONGEST_TITLE])
    return "".join(_FIGURE.split(clause)[0] for clause in clauses)


def scale_remark(titles: Iterable[str]) -> str:
    """The first title that speaks of a factor on the numbers, other than one, or ""."""
    for title in titles:
        text = about_the_data(title)
        for start, end, _ in reversed(list(spelt_units(text)) if _SCALED.search(text) else []):
            text = f"{text[:start]} {text[end:]}"
        if _SCALED.search(text) and not re.search(r"[:=;,]\s*1(?:[.,]0*)?[\s;,\"]*$", text):
            return title
    return ""


def _is_meant_as_unit(letters: str, text: str, start: int) -> bool:
    """Letters may be an initial, a code or a word, as in "G. Smith", "Ouro Preto (MG)" or "foot of the slope"."""
    is_in_place = (
        letters.islower() or len(letters) > 2 or text.isupper() or re.search(r"(?i)acc|beschl|valu|data", text)
    )
    return text.strip() == letters or bool(_INTRODUCTION.search(text[:start]) and is_in_place)


def unit_mentions(titles: Iterable[str]) -> Iterator[Mention]:
    """The units that titles give for the data: in "Units: g" or "Acceleration in cm/s2", not in "scaled to 0.3 g"."""
    for title in titles:
        text = _DATUM.sub("datum", about_the_data(title)).rstrip(" \t;,\"'")
        label, previous = UNIT_LABEL.search(text), 0
        found = [*spelt_units(text), (len(text), len(text), None)]
        for (start, end, unit), (following, _, _) in pairwise(found):
            before, word, after = text[previous:start], text[start:end], text[end:following]
            previous, labelled = end, bool(label and label.end() <= start)
            clear = True
            if re.match(r"[.,]?\d", word):  # a multiple, or some figure
                is_power = re.match(r"1/10|10 ?[-−⁻^*]|1(?:\.0*)?[eE]|0?[.,]0*1(?!\d)", word)
                clear = bool(label and label.end() == start) or bool(is_power and re.search(r"(?i)\b[ie]n $", before))
                if not (clear or (is_power and re.search(r"(?i)[(\[x×*] ?$", before))):
                    continue
            elif not labelled and (
                re.match(r"[)\]]?[\s\"]*(?:[:=][\s\",;]*[-+.(]?\w|[;,\t]+\s*[-+.]?\d[\d.,]*$)", text[end:])
                or (
                    ((len(word) < 3 and word.lower() != "ft") or COMMON_WORD.fullmatch(word))
                    and not _is_meant_as_unit(word, text, start)
                )
            ):
                continue  # the label of a figure, or an initial
            beside = f"{before[label.end() :] if label and labelled else before} {after}"
            clear &= not has_qualifier(beside) and not re.match(r"\s*[-+x×*/^]?\s*[\d.]+\s*(?:[)\]]|$)", after)
            if unit and unit.quantity == "acceleration" and (labelled or _INTRODUCTION.search(text[:start])):
                neighbours = (
                    re.search(r"(\w*) *$", beside[: -len(after) - 1]),
                    re.match(r" *(\w*)", "" if word.endswith(".") else after),
                )
                clear &= all(are_harmless(word[1]) for word in neighbours if word)
            yield Mention(unit if clear else None, title, before, labelled)
