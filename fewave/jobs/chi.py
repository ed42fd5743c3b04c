"""`fewave.chi_map`: χ of further slip bodies, and the χ map, from a finished run."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fewave.base.errors import InputError
from fewave.base.folder import atomic, check_destination, claimed, remove_files
from fewave.base.summary import Summarised, Values, as_values
from fewave.base.text import SUMMARY_VERSION, plain, write_csv, write_text
from fewave.chi import maps
from fewave.chi.slips import further_slips
from fewave.dynamics.recording.coefficients import design_values
from fewave.model.files import read_toml
from fewave.report.chi_map import map_figure
from fewave.report.images import png
from fewave.results.result import Result, open_result

# No run writes files of these names, so even the run's own folder can take them.
SUMMARY, FORCES, TABLE, PICTURE = FILES = ("chi.json", "chi-forces.csv", "chi-map.csv", "chi-map.png")
CIRCLES = 5000


class ChiResult(Summarised):
    """The keys of `summary` are attributes too: `found.slips["wedge"].kh`, `found.map.faces[0].largest`."""

    title: str
    base_pga: float  # m/s²
    base_motion: str
    slips: Values  # for each further body: chi_design, kh, chi, chi_opposite, peak_force [N/m] and more
    map: Values | None
    warnings: list[str]

    def __init__(self, result: Result, overrides: Mapping[str, Any], circles: int | None, toe: float | None) -> None:
        self._result = result
        self._further = further_slips(result, overrides) if overrides else None
        self._map = None if circles is None else maps.chi_map(result, circles, toe)
        summary = {
            "format_version": SUMMARY_VERSION,
            **{key: result.summary[key] for key in ("title", "base_pga", "base_motion")},
            "slips": self._further.slips if self._further else {},
            "map": self._map.summary() if self._map else None,
            "warnings": [*result.warnings, *(self._map.warnings if self._map else [])],
        }
        self.summary = as_values(plain(summary))
        for part in self.map.get("faces", [self.map]) if self.map else []:
            for body in (part.largest, part.smallest):
                body |= self._design_values(body.chi, body.chi_opposite)

    def _figures(self) -> dict[str, Figure]:
        return {} if self._map is None else {"chi_map": self.figure()}

    def __repr__(self) -> str:
        return f"<fewave.ChiResult of {self._result.folder}>"

    def _design_values(self, chi: float, chi_opposite: float) -> dict[str, float | None]:
        return design_values(chi, chi_opposite, self.base_pga, self._result.model.gravity)

    @property
    def forces(self) -> dict[str, np.ndarray]:
        """The columns of chi-forces.csv: "time" [s], and "NAME.force" [N/m] of each further body."""
        if (further := self._further) is None:
            return {}
        return {
            "time": further.times,
            **dict(zip((f"{name}.force" for name in further.slips), further.forces, strict=True)),
        }

    @property
    def table(self) -> dict[str, np.ndarray]:
        """The columns of chi-map.csv, with a row for each body of the map."""
        if self._map is None:
            return {}
        header, *rows = self._rows(self._map)
        return dict(zip(header, np.array(rows).T, strict=True))

    def _rows(self, found: maps.ChiMap) -> Iterator[list[Any]]:
        """The header first."""
        yield [*found.columns, "chi_design", "kh"]
        chi, opposite = found.columns.index("chi"), found.columns.index("chi_opposite")
        yield from ([*row, *self._design_values(row[chi], row[opposite]).values()] for row in found.rows())

    def figure(self) -> Figure:
        """The picture of the map."""
        if self._map is None:
            raise InputError("there is no map to draw; give circles=N beside the slips")
        return map_figure(self._result, self._map, self._further.paths if self._further else {})

    def _write(self, folder: Path) -> None:
        remove_files(folder, _written_before(folder))
        if forces := self.forces:
            write_csv(folder / FORCES, list(forces), zip(*forces.values(), strict=True))
        if self._map is not None:
            rows = self._rows(self._map)
            write_csv(folder / TABLE, next(rows), rows)
            with atomic(folder / PICTURE) as temporary:
                temporary.write_bytes(png(self.figure()))
        write_text(folder / SUMMARY, json.dumps(self.summary, indent=2, allow_nan=False) + "\n")


def chi_map(
    result: Result | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    slips: Mapping[str, Mapping[str, Any]] | str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    circles: int | None = None,
    toe: float | None = None,
    force: bool = False,
) -> ChiResult:
    """χ of further slip bodies, or of a map of circles through the toe, without shaking again.

    result: a finished run, or its folder.
    out: a folder for chi.json, the tables and the picture. Without it nothing is written.
    slips: bodies by name, as under [slips] in a model (lengths in m), or a TOML file that has such a table.
    overrides: dotted keys that change the run's own bodies, such as {"slips.deep.radius": 1500}.
    circles: how many bodies the map has at least. Without `slips` and `overrides` a map of 5000 is made.
    toe: the x [m] at which the circles start, if not at the toe of each face.
    force: overwrite what an earlier call wrote to `out`.
    """
    result = result if isinstance(result, Result) else open_result(result)
    if slips is not None and not isinstance(slips, Mapping):
        slips = _slips_in(Path(slips))
    overrides = {**{f'slips."{name}"': slip for name, slip in (slips or {}).items()}, **(overrides or {})}
    if circles is None and (toe is not None or not overrides):
        circles = CIRCLES
    if out is not None:
        check_destination(Path(out), FILES, force)
    found = ChiResult(result, overrides, circles, toe)
    if out is not None:
        with claimed(Path(out), FILES, force) as folder:
            found._write(folder)
    return found


def _slips_in(path: Path) -> dict[str, Any]:
    slips = read_toml(path).get("slips")
    if not slips or not isinstance(slips, dict):
        raise InputError(f"{path}: slips: there is none; add a table [slips.NAME] as in a model file")
    return slips


def _written_before(folder: Path) -> list[str]:
    """The files that the summary in the folder speaks of, and first the summary itself."""
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        earlier = json.loads((folder / SUMMARY).read_bytes())
        return [SUMMARY, *([FORCES] if earlier["slips"] else []), *([TABLE, PICTURE] if earlier["map"] else [])]
    return []
