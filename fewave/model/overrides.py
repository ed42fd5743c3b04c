"""Replacing values by dotted key, for `--set` and for the cases of a study."""

import copy
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from fewave.base.errors import InputError
from fewave.model.motion import SOURCES

_SIGNAL = [
    (source, *(key for key in keys if source != "file" or key != "duration")) for source, keys in SOURCES.items()
]

_UNDRAINED = ("su_level", "su_gradient", "su_ratio")
_MATERIAL: list[list[tuple[str, ...]]] = [
    [("E",), ("vs",), ("g_max",)],
    [("density",), ("unit_weight",)],
    [("saturated_density",), ("saturated_unit_weight",)],
    [("su", *_UNDRAINED), ("cohesion", "friction_angle"), ("friction_angle", "cohesion")],
    [("su_ratio", "su", *_UNDRAINED), ("cohesion", "friction_angle")],
]

# Alternatives within a table: setting the first key of one removes the keys of the others.
ALTERNATIVES: dict[str, list[list[tuple[str, ...]]]] = {
    "motion": [[*_SIGNAL[:3], ("ricker",)], [("pga",), ("base_pga",)]],
    "mesh": [[("size",), ("max_frequency",), ("file", "unit", "base_group", "side_groups", "surface_group")]],
    "materials": _MATERIAL,
    "layers": _MATERIAL,
    "section": [[("ratio",), ("angle",)], [("slope",), ("surface", "base")]],
    "slips": [[("through", "radius"), ("centre", "radius"), ("polyline",), ("level",), ("behind_crest", "thickness")]],
}


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read KEY=VALUE pairs. A value that is not TOML, such as a bare path, is taken as text."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in --set motion.pga=1.6")
        try:
            overrides[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            if text.strip()[:1] in ("[", "{", ""):
                raise InputError(f"--set {assignment}: the value is not valid TOML ({error})") from None
            overrides[key.strip()] = text.strip()
    return overrides


def with_overrides(values: Mapping[str, Any], overrides: Mapping[str, Any], source: str) -> dict[str, Any]:
    """A copy of `values` with each dotted key set. None removes a key; list items count from 1."""
    result = copy.deepcopy(dict(values))
    paths = {key: _split(key) for key in overrides}
    for key, value in overrides.items():
        *parents, last = paths[key]
        table: Any = result
        for part in parents:
            slot = _slot(table, part, key, source)
            table = table.setdefault(slot, {}) if isinstance(table, dict) else table[slot]
        slot = _slot(table, last, key, source)
        kept = {path[-1] for path in paths.values() if path[:-1] == parents}
        if value is None and isinstance(table, dict):
            # E goes also where it was given in another form.
            stands_for = ("vs", "g_max") if (parents[:1], last) == (["materials"], "E") and last not in table else ()
            for removed in (slot, *(each for each in stands_for if each not in kept)):
                table.pop(removed, None)
            continue
        table[slot] = copy.deepcopy(value)
        if parents and isinstance(table, dict):
            for displaced in _displaced(parents[0], last) - kept:
                table.pop(displaced, None)
    return result


def _split(key: str) -> list[str]:
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^.\[\]]+)', key)] or [key]


def _slot(table: Any, part: str, key: str, source: str) -> Any:
    if isinstance(table, dict):
        return part
    if isinstance(table, list) and part.isdecimal() and 1 <= int(part) <= len(table):
        return int(part) - 1
    holds = f"a list with items 1 to {len(table)}" if isinstance(table, list) else "a single value"
    raise InputError(f"{source}: {key}: cannot set {part!r} inside {holds}; set the whole value")


def _displaced(table: str, key: str) -> set[str]:
    for choices in ALTERNATIVES.get(table, []):
        for chosen in choices:
            if chosen[0] == key:
                return {other for choice in choices for other in choice} - set(chosen)
    return set()
