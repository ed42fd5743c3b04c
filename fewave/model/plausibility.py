"""Values that no ground or earthquake has, and values that are possible but probably not meant."""

from collections.abc import Iterator, Mapping
from typing import Any

from constitutive import PRESETS
from constitutive.laws.law import forms_of
from fewave.model.geometry import Section
from fewave.model.layers import stacked
from fewave.model.table import BadKey

WEAKEST_PEAK, STRONGEST_PEAK = 1e-7, 1e3  # m/s²
LARGEST_COORDINATE = 1e8  # m
LIGHTEST_ROCK = 1000.0  # kg/m³
_PEAK, _FREQUENCY = (WEAKEST_PEAK, STRONGEST_PEAK, "m/s²"), (1e-4, 1e5, "Hz")
_TIME, _SIZE = (1e-8, 1e12, "s"), (1e-5, LARGEST_COORDINATE, "m")
_PLACE, _DENSITY, _STIFFNESS = (0, LARGEST_COORDINATE, "m"), (0.1, 1e5, "kg/m³"), (1.0, 1e14, "Pa")
_ANY = (1e-30, 1e30, "")

# The least and the greatest magnitude of a key's numbers other than zero.
_RANGES = {
    key: limits
    for keys, limits in (
        ("pga base_pga", _PEAK),
        ("gravity", (1e-3, 1e4, "m/s²")),
        ("sine ricker cutoff max_frequency reference_frequency frequencies", _FREQUENCY),
        ("duration dt resample max_step output_interval snapshot_interval", _TIME),
        ("size radius", _SIZE),
        ("points surface base water_level piezometric_line polygon polyline through centre below depth level", _PLACE),
        ("density saturated_density", _DENSITY),
        ("E g_max hs bulk_modulus", _STIFFNESS),
        ("cohesion su p_t", (1e-12, 1e12, "Pa")),
        ("k0 void_ratio", (1e-3, 100, "")),
        ("kappa", (1e-7, 1, "")),
        ("elements_per_wavelength", (1, 1e4, "")),
    )
    for key in keys.split()
} | {"rock.vs": (1.0, 1e7, "m/s"), "checkpoint_interval": (0, float("inf"), "s")}
_MEANT_IN_G = (0.02, 1.0)  # the bare peaks that would be usual in g
_PEAK_KEYS = (("motion", "pga"), ("motion", "base_pga"), ("stability", "pga"))
_OWN_NAMES = ("materials", "slips", "points")  # tables whose keys the user chooses


def refuse_absurd(values: Mapping[str, Any]) -> None:
    """`values` are those of a resolved model. Raises BadKey."""
    for path, value, is_in_list in _numbers(values, (), False):
        keys = [part for place, part in enumerate(path) if not (place == 1 and path[0] in _OWN_NAMES)]
        least, greatest, unit = _RANGES.get(".".join(keys[-2:])) or _RANGES.get(keys[-1]) or _ANY
        if abs(value) > greatest or (0 < abs(value) < least and (unit or not is_in_list)):
            span = f"from {least:g} to {greatest:g}" if least else f"up to {greatest:g}"
            reason = f"{value:g} {unit}".strip() + f" is beyond all that makes sense here, {span}"
            raise BadKey(".".join(path), f"{reason}; check the number and its unit")


def _numbers(value: Any, path: tuple[str, ...], is_in_list: bool) -> Iterator[tuple[tuple[str, ...], float, bool]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _numbers(item, (*path, key), False)
    elif isinstance(value, list):
        for item in value:
            yield from _numbers(item, path, True)
    elif isinstance(value, float):
        yield path, value, is_in_list


def written_warnings(written: Mapping[str, Any], section: Section) -> Iterator[str]:
    """Those that only the way of writing gives away, each with its key."""
    for table, key in _PEAK_KEYS:
        peak = written.get(table, {}).get(key)
        if isinstance(peak, float) and _MEANT_IN_G[0] <= peak < _MEANT_IN_G[1]:
            yield (
                f'{table}.{key}: a bare {peak:g} is in m/s², a tenth of "{peak:g} g". Write that if it was meant, or '
                f'else "{peak:g} m/s2"'
            )
    for name, keys in written.get("materials", {}).items():
        if (preset := PRESETS.get(keys.get("preset"))) is not None:
            own = [key for key in forms_of(preset) if getattr(preset, key) is not None and key != "p_t"]
            if all(key in keys for key in own):
                yield f"materials.{name}.preset: has no effect, because each of its parameters is given too"
    if "layers" in written and section.surface is not None and section.base is not None:
        depth, bottom = max(y for _, y in section.surface) - section.base, stacked(written["layers"])[-1].bottom
        if bottom is not None and bottom < 0.999 * depth:
            yield (
                f"layers: they are {bottom:g} m thick, and the last is continued to the base at a depth of {depth:g} "
                "m. Add layers, or leave out its thickness if that is meant"
            )


def with_peak_units(resolved: dict[str, Any]) -> dict[str, Any]:
    for table, key in _PEAK_KEYS:
        if key in resolved.get(table, {}):
            resolved[table][key] = f"{resolved[table][key]!r} m/s2"
    return resolved
