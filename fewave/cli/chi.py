"""`fewave chi`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from fewave.base.errors import InputError
from fewave.cli.common import Force, Json, Out, Set, Threads, print_json, print_table, print_warnings


def _shape(name: str, numbers: str, text: str) -> Any:
    return typer.Option(f"--{name}", metavar=numbers, help=f"{text} Repeatable.")


def command(
    path: Annotated[Path, typer.Argument(metavar="RESULT", help="The folder of a finished run.")],
    through: Annotated[list[str] | None, _shape("through", "X,Y,X,Y,R", "A circle by two points and radius.")] = None,
    circle: Annotated[list[str] | None, _shape("circle", "X,Y,R", "A circle by centre and radius.")] = None,
    polyline: Annotated[list[str] | None, _shape("polyline", "X,Y,X,Y,...", "A slip path by its corners.")] = None,
    level: Annotated[list[str] | None, _shape("level", "Y", "A slip level in a column.")] = None,
    slips: Annotated[Path | None, typer.Option(metavar="FILE", help="Take the [slips] of this TOML file.")] = None,
    assignments: Set = None,
    wants_map: Annotated[bool, typer.Option("--map", help="Draw the χ map; the default without a body.")] = False,
    circles: Annotated[int | None, typer.Option(metavar="N", help="Circles of the map; default 5000.")] = None,
    toe: Annotated[float | None, typer.Option(metavar="X", help="Where the map's circles start.")] = None,
    out: Out = None,
    as_json: Json = False,
    threads: Threads = None,  # one is used
    force: Force = False,
) -> None:
    """Find χ of further slip bodies, or the χ map, without shaking again. The map goes to RESULT-chi or to --out."""
    from fewave.jobs.chi import CIRCLES, chi_map
    from fewave.model.overrides import parse_assignments
    from fewave.results.result import open_result

    result = open_result(path)
    shapes = {"through": through, "circle": circle, "polyline": polyline, "level": level}
    overrides = {**_from_options(shapes), **parse_assignments(assignments or [])}
    if circles is None and (wants_map or toe is not None or not (overrides or slips)):
        circles = CIRCLES
    folder = out or (None if circles is None else Path(f"{result.folder.resolve().name}-chi"))
    summary = chi_map(result, folder, slips=slips, overrides=overrides, circles=circles, toe=toe, force=force).summary
    print_warnings(summary["warnings"])
    if as_json:
        print_json(summary)
        return
    _print_tables(summary, list(result.summary["points"]))
    if folder is not None:
        print(f"The results are in {folder}.")


def _from_options(shapes: Mapping[str, list[str] | None]) -> dict[str, Any]:
    """Bodies are named after their option: circle, circle-2, and so on."""
    return {
        f"slips.{option}" + (f"-{number}" if number > 1 else ""): _slip(option, text)
        for option, texts in shapes.items()
        for number, text in enumerate(texts or [], 1)
    }


def _slip(option: str, text: str) -> dict[str, Any]:
    try:
        values = [float(word) for word in re.findall(r"[^\s,;()\[\]]+", text)]
    except ValueError:
        values = []
    points = [values[first : first + 2] for first in range(0, len(values) - 1, 2)]
    match option, len(values):
        case "through", 5:
            return {"through": points, "radius": values[-1]}
        case "circle", 3:
            return {"centre": points[0], "radius": values[-1]}
        case "polyline", count if count >= 4 and count % 2 == 0:
            return {"polyline": points}
        case "level", 1:
            return {"level": values[0]}
    form = {"through": "X,Y,X,Y,RADIUS", "circle": "X,Y,RADIUS", "polyline": "X,Y,X,Y,...", "level": "Y"}[option]
    raise InputError(f"--{option} {text}: write {form} in metres, with decimal points")


def _print_tables(summary: Mapping[str, Any], points: list[str]) -> None:
    place = "at the rock outcrop" if summary["base_motion"] == "outcrop" else "at the base"
    reference = f"referred to the peak of {summary['base_pga']:.3g} m/s² {place}"
    if summary["slips"]:
        print_table(
            f"χᵘ, {reference}, and χ°, referred to each point's peak towards the toe",
            ["slip", "χ design", "kh", "χ", "χ opposite", "χ rms", "F₁ kN/m", "area m²"]
            + [f"χ° {name}" for name in points],
            [
                [name, *(s[key] for key in ("chi_design", "kh", "chi", "chi_opposite", "chi_rms"))]
                + [s["peak_force"] / 1e3, s["area"]]
                + [s["chi_surface"][point] for point in points]
                for name, s in summary["slips"].items()
            ],
        )
    if (found := summary["map"]) is None:
        return
    keys = {"chi_design": "χ design", "kh": "kh", "chi": "χ", "chi_opposite": "χ opposite", "depth": "depth m"}
    if "faces" in found:
        parts = {f"{f['circles']} circles from the toe at x = {round(f['toe'][0], 2) + 0:g}": f for f in found["faces"]}
        keys = {**keys, "exit_x": "exit x m", "radius": "radius m"}
    else:
        parts = {f"{found['levels']} levels": found}
    for title, part in parts.items():
        rows = [[which, *(part[which][key] for key in keys)] for which in ("largest", "smallest")]
        print_table(f"χᵘ of {title}, {reference}", ["", *keys.values()], rows)
